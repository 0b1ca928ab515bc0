//! Some steps in one row after another, as one function for the processor's vector instructions.

use std::ops::Range;

use pulp::Simd;
use smallvec::SmallVec;

use super::graph::{Action, LegFlow, Operation, Register, Type};
use super::handles::{FALSE, POISON, TRUE, UNSET, is_handle};
use super::lanes::{self, GROUP, LANES, Operand};
use super::machine::{Batch, Machine, Policies};
use super::registers::Held;
use super::steps::{Step, Task};
use crate::actuarial::{Flow, cancels, snap};
use crate::compile::program::Builtin;
use crate::evaluate::{Evaluator, Sequence, Value, apply};

const ZERO: Held = Held::Same(0);
const ONE: Held = Held::Same(1_f64.to_bits());

pub struct Sweep<'s, 'a, 'p> {
    pub machine: &'s mut Machine<'p>,
    pub steps: &'s [Step],
    pub batch: &'s mut Batch<'a, 'p>,
    /// Counted from the last one if it runs backwards.
    pub rows: Range<usize>,
    pub backwards: bool,
    pub fetched: &'s [Register],
}

impl Sweep<'_, '_, '_> {
    #[inline(never)]
    pub fn run(self) {
        self.machine.instructions.dispatch(self);
    }
}

impl pulp::WithSimd for Sweep<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { machine, steps, batch, rows, backwards, fetched } = self;
        for turn in rows.clone() {
            let row = if backwards { rows.end - 1 - turn } else { turn };
            machine.registers.start_row(turn == 0);
            for (register, held) in fetched.iter().zip(&machine.shared.values[row * fetched.len()..]) {
                machine.registers.set(*register, *held, false);
            }
            for step in steps {
                let has_changed = |at: usize| machine.registers.has_changed(step.inputs[at].into());
                if has_changed(0) || has_changed(2) || has_changed(1) {
                    machine.step(simd, step, batch, row, turn == 0);
                }
            }
        }
    }
}

/// A result that would hide a poisoned input is poisoned again.
#[inline(always)]
fn unless_poisoned(result: f64, a: f64, b: f64) -> f64 {
    result + (a * 0.0 + b * 0.0)
}

#[inline(always)]
fn truth(holds: bool) -> f64 {
    if holds { 1.0 } else { 0.0 }
}

impl<'p> Machine<'p> {
    #[inline(always)]
    fn step<S: Simd>(&mut self, simd: S, step: &Step, batch: &mut Batch<'_, 'p>, row: usize, is_first: bool) {
        let (registers, output) = (&mut self.registers, usize::from(step.output));
        let (first, second) = (usize::from(step.inputs[0]), usize::from(step.inputs[1]));
        let pair @ [a, b] = [registers.held(first), registers.held(second)];
        match step.task {
            Task::Add if b == ZERO => registers.alias(output, first),
            Task::Add if a == ZERO => registers.alias(output, second),
            Task::Add => registers.map(output, pair, |a, b| a + b),
            Task::Subtract if b == ZERO => registers.alias(output, first),
            Task::Subtract => registers.map(output, pair, |a, b| a - b),
            Task::Multiply if b == ONE => registers.alias(output, first),
            Task::Multiply => registers.map(output, pair, |a, b| a * b),
            Task::Divide => registers.map(output, pair, |a, b| a / b + b * 0.0),
            Task::Equal => registers.map_coarsely(output, pair, |a, b| unless_poisoned(truth(a == b), a, b)),
            Task::Unequal => registers.map_coarsely(output, pair, |a, b| unless_poisoned(truth(a != b), a, b)),
            Task::Less => registers.map_coarsely(output, pair, |a, b| unless_poisoned(truth(a < b), a, b)),
            Task::LessOrEqual => registers.map_coarsely(output, pair, |a, b| unless_poisoned(truth(a <= b), a, b)),
            Task::Min => registers.map_coarsely(output, pair, |a, b| unless_poisoned(if a < b { a } else { b }, a, b)),
            Task::Max => registers.map_coarsely(output, pair, |a, b| unless_poisoned(if a > b { a } else { b }, a, b)),
            Task::Floor => registers.map_coarsely(output, [a, ZERO], |a, _| a.floor()),
            Task::Ceil => registers.map_coarsely(output, [a, ZERO], |a, _| a.ceil()),
            Task::Abs => registers.map(output, [a, ZERO], |a, _| a.abs()),
            Task::Sqrt => registers.map(output, [a, ZERO], |a, _| a.sqrt()),
            Task::AsTruth => registers.map_coarsely(output, [a, ZERO], |a, _| match a.to_bits() {
                TRUE | FALSE => truth(a.to_bits() == TRUE),
                _ => POISON,
            }),
            Task::IsUnset => registers.map_coarsely(output, [a, ZERO], |a, _| truth(a.to_bits() == UNSET)),
            Task::IsSound => registers
                .map_coarsely(output, [a, ZERO], |a, _| if a.is_finite() || is_handle(a) { 1.0 } else { POISON }),
            Task::Select if a == ONE => registers.alias(output, second),
            Task::Select if a == ZERO => registers.alias(output, step.inputs[2].into()),
            Task::Select => {
                let c = registers.held(step.inputs[2].into());
                let (out, others) = registers.split(output);
                match others.get(a) {
                    Operand::Each(conditions) => lanes::select(out, conditions, others.get(b), others.get(c)),
                    Operand::Same(_) => out.as_flattened_mut().fill(POISON),
                }
                registers.settle(output, true);
            }
            Task::Total => {
                if is_first {
                    registers.split(output).0.as_flattened_mut().fill(0.0);
                    registers.set(output, Held::Each(output), true);
                }
                let (out, others) = registers.split(output);
                match (others.get(a), others.get(b)) {
                    (Operand::Same(a), Operand::Same(b)) if a * b == 0.0 => {}
                    (a, b) => lanes::each(out, a, b, |sum, a, b| sum + a * b),
                }
            }
            Task::Key => match batch.keys.get(row as u64) {
                Value::Number(key) => registers.set(output, Held::same(key), true),
                _ => registers.set(output, Held::same(POISON), true),
            },
            Task::Constant(bits) => registers.set(output, Held::Same(bits), true),
            Task::Argument(slot) => self.load(slot as usize, output, batch.policies),
            Task::Round => self.round(output, pair),
            Task::Leg(flow) => self.leg(flow as usize, output, batch.evaluator),
            Task::Costly => self.lane_by_lane(output, pair, batch.evaluator),
            Task::Read { history, shift: Some(shift) } if batch.has_unit_step => {
                registers.set(
                    output,
                    self.histories[history as usize].at(row.checked_add_signed(shift as isize)),
                    false,
                );
            }
            Task::Read { history, .. } => self.read_by_key(history as usize, output, a, batch.keys),
            Task::Recall(history) => registers.set(output, self.histories[history as usize].at(Some(row)), false),
            Task::Keep(history) => self.histories[history as usize].keep(registers, first, row),
            Task::Sum(column) => {
                let sum = match registers.get(first) {
                    values if !batch.policies.weights.is_empty() => lanes::weighted_sum(values, batch.policies.weights),
                    Operand::Same(value) => value * batch.policies.count as f64,
                    Operand::Each(values) => lanes::sum(simd, values, &batch.weights_of_last_group),
                };
                self.results.sums[row * self.kernel.schedule.outputs.columns.len() + column as usize] = sum;
                if !sum.is_finite() {
                    self.leave_unless(first, f64::is_finite);
                }
            }
            Task::Check if a == ONE => {}
            Task::Check => self.leave_unless(first, |truth| truth == 1.0),
        }
    }

    #[inline(never)]
    fn load(&mut self, slot: usize, output: Register, policies: &Policies<'_, 'p>) {
        let (own, spare) = self.registers.split(output).0.as_flattened_mut().split_at_mut(policies.count);
        if !(policies.numbers)(slot, own) {
            let word = self.handles.word(&(policies.argument)(0, slot));
            return self.registers.set(output, Held::same(word), true);
        }
        if own.iter().fold(false, |any, word| any | !word.is_finite()) {
            for (lane, out) in own.iter_mut().enumerate().filter(|(_, out)| !out.is_finite()) {
                *out = self.handles.word(&(policies.argument)(lane, slot));
            }
        }
        spare.fill(own[own.len() - 1]);
        self.registers.settle(output, true);
    }

    #[inline(never)]
    fn read_by_key(&mut self, history: usize, output: Register, key: Held, keys: &Sequence) {
        let held = |key| self.histories[history].at(keys.position(&Value::Number(key)));
        if let Held::Same(key) = key {
            return self.registers.set(output, held(f64::from_bits(key)), false);
        }
        let (out, others) = self.registers.split(output);
        for (lane, out) in out.as_flattened_mut().iter_mut().enumerate() {
            *out = others.get(held(others.get(key).at(lane))).at(lane);
        }
        self.registers.settle(output, true);
    }

    #[inline(never)]
    fn round(&mut self, output: Register, pair: [Held; 2]) {
        let given = self.kernel.schedule.operations[output].inputs.len();
        self.registers.map_coarsely(output, pair, |a, b| {
            unless_poisoned(apply(Builtin::Round, &[a, b][..given]).unwrap_or(POISON), a, b)
        });
    }

    #[inline(never)]
    fn leg(&mut self, flow: usize, output: Register, evaluator: &mut Evaluator<'p>) {
        let (schedule, registers) = (&self.kernel.schedule, &mut self.registers);
        let (LegFlow { cause, frequency, place }, inputs) =
            (&schedule.flows[flow], &schedule.operations[output].inputs);
        let [from, to, term, basis, age] = std::array::from_fn(|at| registers.held(inputs[at]));
        let mut find_life = || {
            let (Held::Same(basis), Held::Same(age)) = (basis, age) else { return None };
            let basis = Some(f64::from_bits(basis)).filter(|word| is_handle(*word))?;
            let basis = evaluator.as_basis(&self.handles.value(basis, Type::Any), *place).ok()?;
            let flow = match cause {
                Some(cause) => Flow::Exit(Some(basis.cause(cause, *place).ok()? as u32), *frequency),
                None => Flow::InForce(*frequency),
            };
            Some((flow, evaluator.life_from(&basis, snap(f64::from_bits(age)), *place).ok()?))
        };
        let Some((flow, (lifespan, entry))) = find_life() else {
            return registers.set(output, Held::same(POISON), true);
        };
        // The last year of a life may be one that no cover is allowed to reach.
        let (tail, longest) = (lifespan.life.tail_values(flow, entry), (lifespan.life.end() - entry) as f64 - 2.0);
        let (out, others) = registers.split(output);
        let mut later = [[0.0; GROUP]; LANES / GROUP];
        let used = out.len();
        for (tails, times) in [(&mut *out, from), (&mut later[..used], to)] {
            match others.get(times) {
                Operand::Same(time) => tails.fill([tail(time); GROUP]),
                Operand::Each(times) => tails
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(times.as_flattened())
                    .for_each(|(value, time)| *value = tail(*time)),
            }
        }
        lanes::each(out, Operand::Each(&later), others.get(term), |first, later, term| {
            if cancels(first, later) | !(0.0..=longest).contains(&term) { POISON } else { first - later }
        });
        registers.settle(output, true);
    }

    #[cold]
    fn leave_unless(&mut self, register: Register, is_sound: fn(f64) -> bool) {
        let values = self.registers.get(register);
        for (lane, is_left_over) in self.results.is_left_over.iter_mut().enumerate() {
            *is_left_over |= !is_sound(values.at(lane));
        }
    }

    /// A costly function or a question, which is worked out once for each set of inputs. `pair` holds the first two.
    #[inline(never)]
    fn lane_by_lane(&mut self, output: Register, pair: [Held; 2], evaluator: &mut Evaluator<'p>) {
        let Self { kernel, registers, memos, handles, .. } = self;
        let Operation { action, inputs, .. } = &kernel.schedule.operations[output];
        let work_out = &mut |words: &[f64]| {
            let words = &words[..inputs.len()];
            let typed = words.iter().zip(inputs.iter().map(|input| kernel.schedule.operations[*input].result));
            match *action {
                Action::Ask(question)
                    if typed
                        .clone()
                        .all(|(word, of_type)| word.is_finite() || of_type == Type::Any && is_handle(*word)) =>
                {
                    let given = typed.map(|(word, of_type)| handles.value(*word, of_type));
                    let answer = |evaluator: &mut Evaluator<'p>| evaluator.answer(&kernel.questions[question], given);
                    let answer = if kernel.is_projection { evaluator.as_cell(answer) } else { answer(evaluator) };
                    answer.map_or(POISON, |answer| handles.word(&answer))
                }
                _ if !words.iter().all(|word| word.is_finite()) => POISON,
                Action::Arithmetic(sign) => sign.apply(words[0], words[1]),
                Action::Builtin(builtin) => apply(builtin, words).unwrap_or(POISON),
                _ => POISON,
            }
        };
        let held: SmallVec<[Held; 4]> = match inputs.len() {
            1 | 2 => SmallVec::from_slice(&[pair[0], if inputs.len() == 2 { pair[1] } else { ZERO }]),
            _ => inputs.iter().map(|input| registers.held(*input)).collect(),
        };
        let (is_same, (out, others)) = (held.iter().all(|held| matches!(held, Held::Same(_))), registers.split(output));
        let out = if is_same { &mut out[0][..1] } else { out.as_flattened_mut() };
        if let [a, b] = held[..] {
            memos[output].results(out, [others.get(a), others.get(b)], work_out);
        } else {
            let mut words: SmallVec<[f64; 8]> = SmallVec::from_elem(0.0, held.len());
            for (lane, out) in out.iter_mut().enumerate() {
                words.iter_mut().zip(&held).for_each(|(word, held)| *word = others.get(*held).at(lane));
                *out = memos[output].result(&words, work_out);
            }
        }
        match Held::same(out[0]) {
            only if is_same => registers.set(output, only, false),
            _ => registers.settle(output, true),
        }
    }
}
