//! What the machine does in one step.

use super::graph::{Action, Register};
use super::handles::POISON;
use super::registers::CLOCK;
use crate::compile::program::{Arithmetic, Builtin, Comparison};

/// An [`Action`] without a second choice to make, or some work for the histories and the results.
#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub enum Task {
    Add,
    Subtract,
    Multiply,
    Divide,
    Equal,
    Unequal,
    Less,
    LessOrEqual,
    Min,
    Max,
    Floor,
    Ceil,
    Abs,
    Sqrt,
    Round,
    Select,
    AsTruth,
    IsUnset,
    IsSound,
    Total,
    Key,
    Constant(u64),
    Argument(u32),
    /// Its action is worked out lane by lane, and its results are kept.
    Costly,
    Leg(u32),
    /// From a history: the row that the input names, which may be known to lie so far from this one.
    Read {
        history: u32,
        shift: Option<i32>,
    },
    /// This row's value of an earlier pass.
    Recall(u32),
    Keep(u32),
    /// Adds up the lanes, for the column of this place.
    Sum(u32),
    Check,
}

/// It runs in a row in which one of its inputs has changed.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub task: Task,
    pub output: u16,
    /// The first three; one that it lacks is the same as its first.
    pub inputs: [u16; 3],
}

impl Step {
    pub fn new(task: Task, output: Register, inputs: [Register; 3]) -> Self {
        Self { task, output: output as u16, inputs: inputs.map(|input| input as u16) }
    }

    pub fn in_each_row(task: Task, output: Register, input: Register) -> Self {
        Self::new(task, output, [input, input, CLOCK])
    }

    pub fn computing(output: Register, action: Action, inputs: &[Register]) -> Self {
        let [a, b, c] = [0, 1, 2].map(|at| inputs.get(at).or(inputs.first()).copied().unwrap_or(output));
        let task = match action {
            Action::Arithmetic(Arithmetic::Add) => Task::Add,
            Action::Arithmetic(Arithmetic::Subtract) => Task::Subtract,
            Action::Arithmetic(Arithmetic::Multiply) => Task::Multiply,
            Action::Arithmetic(Arithmetic::Divide) => Task::Divide,
            Action::Compare(Comparison::Equal) => Task::Equal,
            Action::Compare(Comparison::Unequal) => Task::Unequal,
            Action::Compare(Comparison::Less) => Task::Less,
            Action::Compare(Comparison::LessOrEqual) => Task::LessOrEqual,
            Action::Compare(Comparison::Greater) => return Self::new(Task::Less, output, [b, a, a]),
            Action::Compare(Comparison::GreaterOrEqual) => return Self::new(Task::LessOrEqual, output, [b, a, a]),
            Action::Builtin(Builtin::Min) => Task::Min,
            Action::Builtin(Builtin::Max) => Task::Max,
            Action::Builtin(Builtin::Floor) => Task::Floor,
            Action::Builtin(Builtin::Ceil) => Task::Ceil,
            Action::Builtin(Builtin::Abs) => Task::Abs,
            Action::Builtin(Builtin::Sqrt) => Task::Sqrt,
            Action::Builtin(Builtin::Round) => Task::Round,
            Action::Select => Task::Select,
            Action::AsTruth => Task::AsTruth,
            Action::IsUnset => Task::IsUnset,
            Action::IsSound => Task::IsSound,
            Action::Total => Task::Total,
            Action::Key => Task::Key,
            Action::Constant(bits) => Task::Constant(bits),
            Action::Argument(slot) => Task::Argument(slot as u32),
            Action::Arithmetic(_) | Action::Builtin(_) | Action::Ask(_) => Task::Costly,
            Action::Leg(flow) => Task::Leg(flow as u32),
            Action::Read { .. } => Task::Constant(POISON.to_bits()),
        };
        let runs_always = matches!(task, Task::Key | Task::Total) || inputs.len() > 3;
        Self::new(task, output, [a, b, if runs_always { CLOCK } else { c }])
    }
}
