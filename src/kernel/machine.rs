//! Running a kernel for one batch of policies after another, on one thread.

use std::rc::Rc;

use smallvec::SmallVec;

use super::Kernel;
use super::graph::{Action, Register, Type};
use super::handles::{FALSE, Handles, POISON, TRUE, UNSET, is_handle};
use super::history::History;
use super::lanes::{self, LANES, Operand};
use super::memo::Memo;
use super::registers::{Held, Registers};
use super::schedule::{Step, Task};
use crate::compile::program::{Arithmetic, Builtin, Comparison};
use crate::evaluate::{Evaluator, Sequence, Value, apply};

/// With more than this, they are forgotten before the next batch, and so are all answers.
const MOST_HANDLES: usize = 30_000;

/// Those of a batch: at least one, and at most [`LANES`].
pub struct Policies<'a, 'p> {
    pub count: usize,
    /// Of a lane and a parameter.
    pub argument: &'a dyn Fn(usize, usize) -> Value<'p>,
}

/// Of the lines that can be added up.
#[derive(Default)]
pub struct BatchResults {
    /// By row and column, the sum over the policies. It is of no use if any policy is left over.
    pub sums: Vec<f64>,
    /// By policy and figure.
    pub figures: Vec<f64>,
    /// By policy, whether it is left to the evaluator.
    pub is_left_over: Vec<bool>,
}

pub struct Machine<'p> {
    kernel: Rc<Kernel<'p>>,
    instructions: pulp::Arch,
    registers: Registers,
    histories: Vec<History>,
    /// By register.
    memos: Vec<Memo>,
    handles: Handles<'p>,
    results: BatchResults,
}

struct Batch<'a, 'p> {
    evaluator: &'a mut Evaluator<'p>,
    policies: &'a Policies<'a, 'p>,
    keys: &'a Sequence<'p>,
    has_unit_step: bool,
    row: usize,
}

/// A result that would hide a poisoned input is poisoned again.
#[inline(always)]
fn unless_poisoned(result: f64, a: f64, b: f64) -> f64 {
    result + (a * 0.0 + b * 0.0)
}

impl<'p> Machine<'p> {
    pub fn new(kernel: Rc<Kernel<'p>>) -> Self {
        let count = kernel.schedule.operations.len();
        Self {
            instructions: pulp::Arch::new(),
            registers: Registers::new(count),
            histories: kernel.schedule.reaches.iter().map(|_| History::default()).collect(),
            memos: (0..count).map(|_| Memo::default()).collect(),
            handles: Handles::default(),
            results: BatchResults::default(),
            kernel,
        }
    }

    /// The parameters on which the range depends.
    pub fn parameters_of_range(&self) -> Vec<usize> {
        let slot = |step: &Step| if let Task::Compute(Action::Argument(slot)) = step.task { Some(slot) } else { None };
        self.kernel.schedule.of_range.iter().filter_map(slot).collect()
    }

    /// For each policy its first key, its last key and its step. They are not all finite if it is left to the evaluator.
    pub fn ranges(&mut self, evaluator: &mut Evaluator<'p>, policies: &Policies<'_, 'p>) -> Vec<[f64; 3]> {
        let (kernel, keys) = (self.kernel.clone(), &Sequence::range(0.0, 0.0, 1.0));
        self.start(policies);
        self.once(&kernel.schedule.of_range, &mut Batch { evaluator, policies, keys, has_unit_step: true, row: 0 });
        let range = kernel.schedule.outputs.range.map(|end| self.registers.get(end));
        (0..policies.count).map(|lane| range.map(|end| end.at(lane))).collect()
    }

    /// For policies whose rows have these keys.
    pub fn run(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        policies: &Policies<'_, 'p>,
        keys: &Sequence<'p>,
    ) -> &BatchResults {
        let (kernel, rows) = (self.kernel.clone(), keys.count() as usize);
        let (schedule, has_unit_step) = (&kernel.schedule, matches!(keys, Sequence::Range { step: 1.0, .. }));
        self.start(policies);
        self.results.sums.resize(rows * schedule.outputs.columns.len(), 0.0);
        for (history, reach) in self.histories.iter_mut().zip(&schedule.reaches) {
            history.start(rows, reach.filter(|_| has_unit_step));
        }
        let batch = &mut Batch { evaluator, policies, keys, has_unit_step, row: 0 };
        for (number, pass) in schedule.passes.iter().enumerate() {
            self.once(&pass.once, batch);
            if !pass.each_row.is_empty() {
                self.sweep(&pass.each_row, batch, rows, number % 2 == 1);
            }
        }
        let BatchResults { figures, is_left_over, .. } = &mut self.results;
        figures.clear();
        for (lane, is_left_over) in is_left_over.iter_mut().enumerate() {
            for figure in schedule.outputs.figures.iter().map(|figure| self.registers.get(*figure).at(lane)) {
                *is_left_over |= !figure.is_finite();
                figures.push(figure);
            }
        }
        &self.results
    }

    fn start(&mut self, policies: &Policies) {
        if self.handles.count() > MOST_HANDLES {
            self.handles = Handles::default();
            self.memos.fill_with(Memo::default);
        }
        self.registers.start_batch(policies.count);
        self.results.is_left_over.clear();
        self.results.is_left_over.resize(policies.count, false);
    }

    fn once(&mut self, steps: &[Step], batch: &mut Batch<'_, 'p>) {
        self.sweep(steps, batch, 1, false);
    }

    #[inline(never)]
    fn sweep(&mut self, steps: &[Step], batch: &mut Batch<'_, 'p>, rows: usize, backwards: bool) {
        let instructions = self.instructions;
        instructions.dispatch(
            #[inline(always)]
            || {
                for turn in 0..rows {
                    batch.row = if backwards { rows - 1 - turn } else { turn };
                    self.registers.start_row(turn == 0);
                    for step in steps {
                        let [a, b, c] = step.inputs;
                        let registers = &self.registers;
                        if step.always || registers.has_changed(a) | registers.has_changed(b) | registers.has_changed(c)
                        {
                            self.step(step, batch);
                        }
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn step(&mut self, step: &Step, batch: &mut Batch<'_, 'p>) {
        let (registers, [input, ..], row) = (&mut self.registers, step.inputs, batch.row);
        match step.task {
            Task::Compute(action) => self.compute(action, step, batch),
            Task::Read { history, shift: Some(shift) } if batch.has_unit_step => {
                registers.set(step.output, self.histories[history].at(row.checked_add_signed(shift as isize)), false);
            }
            Task::Read { history, .. } => self.read_by_key(history, step, batch.keys),
            Task::Recall(history) => registers.set(step.output, self.histories[history].at(Some(row)), false),
            Task::Keep(history) => self.histories[history].keep(registers, input, row),
            Task::Sum(column) => {
                let sum = match registers.get(input) {
                    Operand::Same(value) => value * batch.policies.count as f64,
                    Operand::Each(values) => lanes::sum(&values[..batch.policies.count]),
                };
                self.results.sums[row * self.kernel.schedule.outputs.columns.len() + column] = sum;
                if !sum.is_finite() {
                    self.leave_unless(input, f64::is_finite);
                }
            }
            Task::Check if registers.held[input] == Held::same(1.0) => {}
            Task::Check => self.leave_unless(input, |truth| truth == 1.0),
        }
    }

    #[inline(always)]
    fn compute(&mut self, action: Action, &Step { output, inputs: [a, b, c], .. }: &Step, batch: &mut Batch<'_, 'p>) {
        use Arithmetic::{Add, Divide, Multiply, Subtract};
        let (registers, pair) = (&mut self.registers, [a, b]);
        let (holds, truth) = (
            |register: Register, value| registers.held[register] == Held::same(value),
            |truth| f64::from(u8::from(truth)),
        );
        let compare = |sign: Comparison| move |a, b| unless_poisoned(if sign.holds(a, b) { 1.0 } else { 0.0 }, a, b);
        match action {
            Action::Arithmetic(Add | Subtract) if holds(b, 0.0) => registers.alias(output, a),
            Action::Arithmetic(Add) if holds(a, 0.0) => registers.alias(output, b),
            Action::Arithmetic(Multiply) if holds(b, 1.0) => registers.alias(output, a),
            Action::Arithmetic(Add) => registers.map(output, pair, |a, b| a + b),
            Action::Arithmetic(Subtract) => registers.map(output, pair, |a, b| a - b),
            Action::Arithmetic(Multiply) => registers.map(output, pair, |a, b| a * b),
            Action::Arithmetic(Divide) => registers.map(output, pair, |a, b| a / b + b * 0.0),
            Action::Compare(Comparison::Equal) => registers.map_coarsely(output, pair, compare(Comparison::Equal)),
            Action::Compare(Comparison::Unequal) => registers.map_coarsely(output, pair, compare(Comparison::Unequal)),
            Action::Compare(Comparison::Less) => registers.map_coarsely(output, pair, compare(Comparison::Less)),
            Action::Compare(Comparison::Greater) => registers.map_coarsely(output, [b, a], compare(Comparison::Less)),
            Action::Compare(sign) => {
                let pair = if sign == Comparison::LessOrEqual { pair } else { [b, a] };
                registers.map_coarsely(output, pair, compare(Comparison::LessOrEqual));
            }
            Action::Builtin(Builtin::Min) => {
                registers.map_coarsely(output, pair, |a, b| unless_poisoned(if a < b { a } else { b }, a, b));
            }
            Action::Builtin(Builtin::Max) => {
                registers.map_coarsely(output, pair, |a, b| unless_poisoned(if a > b { a } else { b }, a, b));
            }
            Action::Builtin(Builtin::Floor) => registers.map_coarsely(output, pair, |a, _| a.floor()),
            Action::Builtin(Builtin::Ceil) => registers.map_coarsely(output, pair, |a, _| a.ceil()),
            Action::Builtin(Builtin::Abs) => registers.map(output, pair, |a, _| a.abs()),
            Action::Builtin(Builtin::Sqrt) => registers.map(output, pair, |a, _| a.sqrt()),
            Action::AsTruth => registers.map_coarsely(output, pair, |a, _| match a.to_bits() {
                TRUE | FALSE => truth(a.to_bits() == TRUE),
                _ => POISON,
            }),
            Action::IsUnset => registers.map_coarsely(output, pair, |a, _| truth(a.to_bits() == UNSET)),
            Action::IsSound => {
                registers.map_coarsely(output, pair, |a, _| if a.is_finite() || is_handle(a) { 1.0 } else { POISON });
            }
            Action::Select if holds(a, 1.0) => registers.alias(output, b),
            Action::Select if holds(a, 0.0) => registers.alias(output, c),
            Action::Select => {
                let (out, others) = registers.split(output);
                match others.get(a) {
                    Operand::Each(conditions) => lanes::select(out, conditions, others.get(b), others.get(c)),
                    Operand::Same(_) => out.fill(POISON),
                }
                registers.settle(output, true);
            }
            Action::Total => {
                if registers.is_fresh() {
                    registers.split(output).0.fill(0.0);
                    registers.set(output, Held::Each(output), true);
                }
                let (out, others) = registers.split(output);
                match (others.get(a), others.get(b)) {
                    (Operand::Same(a), Operand::Same(b)) if a * b == 0.0 => {}
                    (a, b) => lanes::each(out, a, b, |out, a, b| *out += a * b),
                }
            }
            Action::Key => match batch.keys.get(batch.row as u64) {
                Value::Number(key) => registers.set(output, Held::same(key), true),
                _ => registers.set(output, Held::same(POISON), true),
            },
            Action::Constant(bits) => registers.set(output, Held::Same(bits), true),
            Action::Argument(slot) => self.load(slot, output, batch.policies),
            Action::Ask(question) => self.ask(question, output, batch.evaluator),
            Action::Arithmetic(sign) => self.recall_or(output, pair, &|a, b| sign.apply(a, b)),
            Action::Builtin(builtin) => {
                let given = self.kernel.schedule.operations[output].inputs.len();
                self.recall_or(output, pair, &|a, b| apply(builtin, &[a, b][..given]).unwrap_or(POISON));
            }
            Action::Read { .. } => registers.set(output, Held::same(POISON), true),
        }
    }

    #[inline(never)]
    fn load(&mut self, slot: usize, output: Register, policies: &Policies<'_, 'p>) {
        let (out, _) = self.registers.split(output);
        for (lane, out) in out.iter_mut().enumerate() {
            *out = self.handles.word(&(policies.argument)(lane.min(policies.count - 1), slot));
        }
        self.registers.settle(output, true);
    }

    #[inline(never)]
    fn read_by_key(&mut self, history: usize, step: &Step, keys: &Sequence) {
        let held = |key| self.histories[history].at(keys.position(&Value::Number(key)));
        if let Operand::Same(key) = self.registers.get(step.inputs[0]) {
            return self.registers.set(step.output, held(key), false);
        }
        let (out, others) = self.registers.split(step.output);
        for (lane, out) in out.iter_mut().enumerate() {
            *out = others.operand(held(others.get(step.inputs[0]).at(lane))).at(lane);
        }
        self.registers.settle(step.output, true);
    }

    #[cold]
    fn leave_unless(&mut self, register: Register, is_sound: fn(f64) -> bool) {
        let values = self.registers.get(register);
        for (lane, is_left_over) in self.results.is_left_over.iter_mut().enumerate() {
            *is_left_over |= !is_sound(values.at(lane));
        }
    }

    /// A costly function is worked out once for each pair of numbers.
    #[inline(never)]
    fn recall_or(&mut self, output: Register, pair: [Register; 2], function: &dyn Fn(f64, f64) -> f64) {
        let memo = &mut self.memos[output];
        lane_by_lane(&mut self.registers, output, &pair, |inputs| match *inputs {
            [a, b] if a.is_finite() && b.is_finite() => memo.result(&[a, b], || function(a, b)),
            _ => POISON,
        });
    }

    #[inline(never)]
    fn ask(&mut self, question: usize, output: Register, evaluator: &mut Evaluator<'p>) {
        let (operations, question) = (&self.kernel.schedule.operations, &self.kernel.questions[question]);
        let (memo, handles, inputs) = (&mut self.memos[output], &mut self.handles, &operations[output].inputs);
        let types: SmallVec<[Type; 4]> = inputs.iter().map(|input| operations[*input].result).collect();
        lane_by_lane(&mut self.registers, output, inputs, |words| {
            let typed = words.iter().zip(&types);
            if !typed.clone().all(|(word, of_type)| word.is_finite() || *of_type == Type::Any && is_handle(*word)) {
                return POISON;
            }
            memo.result(words, || {
                let answer = evaluator.answer(question, typed.map(|(word, of_type)| handles.value(*word, *of_type)));
                answer.map_or(POISON, |answer| handles.word(&answer))
            })
        });
    }
}

#[inline(always)]
fn lane_by_lane(
    registers: &mut Registers,
    output: Register,
    inputs: &[Register],
    mut function: impl FnMut(&[f64]) -> f64,
) {
    let (out, others) = registers.split(output);
    let mut words: SmallVec<[f64; 4]> = inputs.iter().map(|input| others.get(*input).at(0)).collect();
    let of_lanes = |(at, input): (usize, &Register)| {
        if let Operand::Each(values) = others.get(*input) { Some((at, values)) } else { None }
    };
    let (varying, words): (SmallVec<[(usize, &[f64]); 4]>, &mut [f64]) =
        (inputs.iter().enumerate().filter_map(of_lanes).collect(), &mut words);
    for (lane, out) in out.iter_mut().enumerate().take(if varying.is_empty() { 1 } else { LANES }) {
        varying.iter().for_each(|(at, values)| words[*at] = values[lane]);
        *out = function(words);
    }
    let only = varying.is_empty().then_some(Held::same(out[0]));
    drop(varying);
    match only {
        Some(only) => registers.set(output, only, false),
        None => registers.settle(output, true),
    }
}
