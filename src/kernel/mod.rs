//! A projection, compiled once and run for many policies at a time.
//!
//! Its lines become a [`graph`] of operations on numbers, which [`schedule`] sorts into passes over the rows. The
//! [`machine`] runs those for a batch of policies, one in each lane, and skips an operation whose inputs have not changed
//! since the row before. What is no arithmetic, such as a look-up, is a question to the evaluator, whose answer is kept.
//!
//! The kernel words no error. A lane that meets one holds a number that is not finite, which an `if` may yet drop. If it
//! reaches a result, the evaluator works out that policy.

mod graph;
mod handles;
mod history;
mod lanes;
mod lowering;
mod machine;
mod memo;
mod questions;
mod registers;
mod schedule;

pub use lanes::LANES;
pub use machine::{Machine, Policies};

use crate::compile::program::{Body, Program, Projection};
use crate::diagnostic::Span;
use schedule::Schedule;

/// A projection with more rows runs in the evaluator.
pub const MOST_ROWS: u64 = 10_000;

pub struct Kernel<'p> {
    schedule: Schedule,
    questions: &'p [Body],
}

/// What keeps a projection out of the kernel.
#[derive(Clone, Copy, Debug)]
pub struct Obstacle {
    pub place: Span,
    pub reason: &'static str,
}

impl<'p> Kernel<'p> {
    pub fn compile(program: &'p Program, projection: &'p Projection) -> Result<Self, Obstacle> {
        let (graph, questions) = lowering::lower(program, projection)?;
        Ok(Self { schedule: Schedule::of(graph)?, questions: projection.questions.get_or_init(|| questions) })
    }

    /// The operations of one row.
    pub fn size(&self) -> usize {
        self.schedule.passes.iter().map(|pass| pass.each_row.len()).sum()
    }
}
