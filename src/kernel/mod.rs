//! A projection, compiled once and run for many policies at a time; and the same for the [`formulas`] of rates and solves.
//!
//! Its lines become a [`graph`] of operations on numbers, which [`schedule`] sorts into passes over the rows. The
//! [`machine`] runs those for a batch of policies, one in each lane, and skips an operation whose inputs have not changed
//! since the row before. What is no arithmetic, such as a look-up, is a question to the evaluator, whose answer is kept.
//!
//! The kernel words no error. A lane that meets one holds a number that is not finite, which an `if` may yet drop. If it
//! reaches a result, the evaluator works out that policy.

mod formulas;
mod graph;
mod handles;
mod history;
mod lanes;
mod lowering;
mod machine;
mod memo;
mod premiums;
mod questions;
mod registers;
mod rounding;
mod rows;
mod schedule;
mod steps;
mod sweep;

pub use formulas::FormulaMachines;
pub use lanes::{GROUP, LANES};
pub use machine::{Machine, Policies};
pub use memo::hash_words;

use crate::compile::program::{Body, Program, Projection, Questions};
use crate::diagnostic::Span;
use graph::Graph;
use schedule::Schedule;

/// A projection with more rows runs in the evaluator.
pub const MOST_ROWS: u64 = 10_000;

pub struct Kernel<'p> {
    schedule: Schedule,
    questions: &'p [Body],
    is_projection: bool,
}

/// What keeps a projection out of the kernel.
#[derive(Clone, Copy, Debug)]
pub struct Obstacle {
    pub place: Span,
    pub reason: &'static str,
}

impl<'p> Kernel<'p> {
    /// Unless it `sums_rows`, the sums of its batches mean nothing.
    pub fn compile(program: &'p Program, projection: &'p Projection, sums_rows: bool) -> Result<Self, Obstacle> {
        let (mut graph, questions) = rows::lower(program, projection)?;
        if !sums_rows {
            graph.drop_columns();
        }
        let kernel = Self::of(graph, questions, &projection.questions, projection.lines[0].name.span)?;
        Ok(Self { is_projection: true, ..kernel })
    }

    fn of(graph: Graph, questions: Vec<Body>, kept: &'p Questions, place: Span) -> Result<Self, Obstacle> {
        let schedule = Schedule::of(graph)?;
        if schedule.operations.len() >= registers::MOST_REGISTERS {
            return Err(Obstacle { place, reason: lowering::TOO_LONG });
        }
        Ok(Self { schedule, questions: kept.0.get_or_init(|| questions), is_projection: false })
    }

    /// The operations of one row.
    pub fn size(&self) -> usize {
        self.schedule.passes.iter().map(|pass| pass.each_row.len()).sum()
    }
}
