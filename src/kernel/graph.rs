//! Operations on numbers, each of which gives the value of one register.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::handles::POISON;
use crate::actuarial::Frequency;
use crate::compile::program::{Arithmetic, Builtin, Comparison};
use crate::diagnostic::Span;

/// The place of an operation. Its inputs come before it.
pub type Register = usize;

/// How the bits in a register are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// All that is not finite is poison.
    Number,
    /// 1, 0 or poison.
    Truth,
    /// A finite number, a handle or poison. It may be read as a `Number`, and a handle is then poison.
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    /// With the bits of its value.
    Constant(u64),
    Argument(usize),
    Key,
    Arithmetic(Arithmetic),
    Compare(Comparison),
    Builtin(Builtin),
    /// The second input if the first is true, and the third if it is false.
    Select,
    /// Of a value of any type: the same as a `Truth`; whether it is no argument; true unless it is poison.
    AsTruth,
    IsUnset,
    IsSound,
    /// With the place of the question.
    Ask(usize),
    /// With the place of its flow: the value of 1 a year from one time to another, for a term, a basis and an entry age.
    Leg(usize),
    /// A line's value in the row whose key is the input. That may be known to lie so far from this row's.
    Read {
        line: usize,
        shift: Option<i32>,
    },
    /// The sum over all rows of the product of its two inputs.
    Total,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Operation {
    pub action: Action,
    pub inputs: SmallVec<[Register; 3]>,
    pub result: Type,
}

#[derive(Default)]
pub struct Graph {
    pub operations: Vec<Operation>,
    known: FxHashMap<Operation, Register>,
    /// By line, its register if it has been lowered.
    pub lines: Vec<Option<Register>>,
    /// Where each total stands in the spec.
    pub places: FxHashMap<Register, Span>,
    pub flows: Vec<LegFlow>,
    pub outputs: Outputs,
}

/// It is paid on exit by its cause, or without one while in force.
pub struct LegFlow {
    pub cause: Option<String>,
    pub frequency: Frequency,
    pub place: Span,
}

#[derive(Clone, Default)]
pub struct Outputs {
    /// The first key, the last key and the step.
    pub range: [Register; 3],
    /// Those that can be added up.
    pub columns: Vec<Register>,
    pub figures: Vec<Register>,
    /// Conditions that hold for each policy that the kernel may finish.
    pub checks: Vec<Register>,
}

impl Graph {
    /// An operation that is there already is not added again.
    pub fn add(&mut self, action: Action, inputs: &[Register], result: Type) -> Register {
        let operation = Operation { action, inputs: inputs.into(), result };
        *self.known.entry(operation).or_insert_with_key(|operation| {
            self.operations.push(operation.clone());
            self.operations.len() - 1
        })
    }

    pub fn constant(&mut self, value: f64, result: Type) -> Register {
        self.add(Action::Constant(value.to_bits()), &[], result)
    }

    pub fn poison(&mut self, result: Type) -> Register {
        self.constant(POISON, result)
    }

    pub fn type_of(&self, register: Register) -> Type {
        self.operations[register].result
    }

    pub fn constant_in(&self, register: Register) -> Option<f64> {
        if let Action::Constant(bits) = self.operations[register].action { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn as_number(&mut self, register: Register) -> Register {
        if self.type_of(register) == Type::Truth { self.poison(Type::Number) } else { register }
    }

    pub fn as_truth(&mut self, register: Register) -> Register {
        match self.type_of(register) {
            Type::Truth => register,
            Type::Any => self.add(Action::AsTruth, &[register], Type::Truth),
            Type::Number => self.poison(Type::Truth),
        }
    }

    /// True, unless the register holds poison.
    pub fn is_sound(&mut self, register: Register) -> Register {
        match self.type_of(register) {
            Type::Any => self.add(Action::IsSound, &[register], Type::Truth),
            _ => self.add(Action::Compare(Comparison::Equal), &[register; 2], Type::Truth),
        }
    }

    pub fn numeric(&mut self, action: Action, inputs: &[Register]) -> Register {
        let inputs: Vec<Register> = inputs.iter().map(|input| self.as_number(*input)).collect();
        self.add(action, &inputs, if let Action::Compare(_) = action { Type::Truth } else { Type::Number })
    }

    /// Where the branches differ in type, a value of the other type is poison.
    pub fn select(&mut self, condition: Register, branches: [Register; 2]) -> Register {
        let (condition, types) = (self.as_truth(condition), branches.map(|branch| self.type_of(branch)));
        let (result, [first, second]) = match types {
            [Type::Any, Type::Any] => (Type::Any, branches),
            [Type::Number, _] | [_, Type::Number] => (Type::Number, branches.map(|branch| self.as_number(branch))),
            _ => (Type::Truth, branches.map(|branch| self.as_truth(branch))),
        };
        self.add(Action::Select, &[condition, first, second], result)
    }

    /// The value of `result`, but poison if `input` is.
    pub fn depending_on(&mut self, result: Register, input: Register) -> Register {
        let is_safe = matches!(self.operations[input].action, Action::Key | Action::Argument(_))
            || self.constant_in(input).is_some_and(f64::is_finite);
        if is_safe || self.passes_poison(input, result, &mut 100) {
            return result;
        }
        let sound = self.is_sound(input);
        self.select(sound, [result; 2])
    }

    /// Leaves out the columns whose poison reaches a figure. The others are still added up, only to find theirs.
    pub fn drop_columns(&mut self) {
        let reaches = |column: &Register| {
            self.outputs.figures.iter().any(|figure| self.passes_poison(*column, *figure, &mut 1000))
        };
        self.outputs.columns = self.outputs.columns.iter().copied().filter(|column| !reaches(column)).collect();
    }

    /// Whether that is sure, as far as so many steps show.
    fn passes_poison(&self, from: Register, to: Register, steps: &mut u32) -> bool {
        *steps = steps.saturating_sub(1);
        let Operation { action, inputs, .. } = &self.operations[to];
        let always_read = &inputs[..if *action == Action::Select { 1 } else { inputs.len() }];
        from == to || from < to && *steps > 0 && always_read.iter().any(|input| self.passes_poison(from, *input, steps))
    }

    /// Makes `a(t - 1) - b(t - 1)` one read of `a - b`, so that one history serves for both.
    pub fn join_reads(&mut self) {
        for register in 0..self.operations.len() {
            let Operation { action: action @ Action::Arithmetic(_), inputs, .. } = self.operations[register].clone()
            else {
                continue;
            };
            let read = |input: Register| match &self.operations[input] {
                Operation { action: Action::Read { line, shift: shift @ Some(_) }, inputs, .. } => {
                    Some((self.lines[*line]?, *shift, inputs[0]))
                }
                _ => None,
            };
            if let (Some((first, shift, key)), Some((second, _, same_key))) = (read(inputs[0]), read(inputs[1]))
                && key == same_key
            {
                let joined = self.numeric(action, &[first, second]);
                self.lines.push(Some(joined));
                let action = Action::Read { line: self.lines.len() - 1, shift };
                self.operations[register] = Operation { action, inputs: [key][..].into(), result: Type::Number };
            }
        }
    }

    /// How far a register's value lies from the key, if that is a whole number that the spec writes out.
    pub fn shift_of(&self, register: Register) -> Option<i32> {
        let whole = |register| self.constant_in(register).filter(|number| number.fract() == 0.0 && number.abs() < 1e4);
        let moved = |key, by, sign: f64| whole(by).and_then(|by| self.shift_of(key)?.checked_add((sign * by) as i32));
        let Operation { action, inputs, .. } = &self.operations[register];
        match (action, &inputs[..]) {
            (Action::Key, _) => Some(0),
            (Action::Arithmetic(Arithmetic::Add), &[a, b]) => moved(a, b, 1.0).or_else(|| moved(b, a, 1.0)),
            (Action::Arithmetic(Arithmetic::Subtract), &[a, b]) => moved(a, b, -1.0),
            _ => None,
        }
    }
}
