//! The kernel for the evaluator: a rate in all the years of a life, and an equation at all the first points of a solve.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::graph::{Action, Type};
use super::lanes::Operand;
use super::lowering::Lowering;
use super::{Kernel, LANES, Machine, Policies};
use crate::compile::program::{Expr, Program, Questions, Rate, Search};
use crate::evaluate::{Evaluator, Formulas, Value};

/// A formula is compiled when it has been asked for so many times.
const WORTH_COMPILING: u32 = 4;
const MOST_MACHINES: usize = 64;

#[derive(Default)]
pub struct FormulaMachines<'p> {
    /// By the address of each formula's questions.
    states: RefCell<FxHashMap<*const Questions, State<'p>>>,
    machines: std::cell::Cell<usize>,
}

enum State<'p> {
    Asked(u32),
    Ready(Box<Machine<'p>>),
    /// It cannot be compiled, or it is running.
    Barred,
}

/// Some expressions in one frame.
struct Formula<'a, 'p> {
    results: &'a [&'p Expr],
    questions: &'p Questions,
    /// The slots that are given, of all.
    given: usize,
    slots: usize,
    /// That of the unknown. Nothing is gained if the evaluator has to be asked for each of its values.
    unknown: Option<usize>,
}

impl<'p> Formula<'_, 'p> {
    fn compile(&self, program: &'p Program) -> Option<Kernel<'p>> {
        let mut lowering = Lowering::new(program, None);
        lowering.estimates = self.unknown.is_some();
        let slots: Vec<_> = (0..self.slots)
            .map(|slot| (slot < self.given).then(|| lowering.graph.add(Action::Argument(slot), &[], Type::Any)))
            .collect();
        for result in self.results {
            let result = lowering.expr(result, &slots).ok()?;
            let result = lowering.graph.as_number(result);
            lowering.graph.outputs.figures.push(result);
        }
        let mut varies = Vec::new();
        for operation in &lowering.graph.operations {
            let from = |first: usize| operation.inputs[first..].iter().any(|input| varies[*input]);
            match operation.action {
                Action::Ask(_) if from(0) => return None,
                Action::Leg(_) if from(3) => return None,
                action => varies.push(from(0) || Some(action) == self.unknown.map(Action::Argument)),
            }
        }
        Kernel::of(lowering.graph, lowering.questions, self.questions, self.results.first()?.span).ok()
    }
}

impl<'p> FormulaMachines<'p> {
    /// Runs `work` if the formula has a machine.
    fn with_machine(
        &self,
        program: &'p Program,
        formula: Formula<'_, 'p>,
        work: impl FnOnce(&mut Machine<'p>),
    ) -> bool {
        let put = |state| self.states.borrow_mut().insert(formula.questions, state);
        let mut machine = match put(State::Barred).unwrap_or(State::Asked(0)) {
            State::Ready(machine) => machine,
            State::Asked(times) if times < WORTH_COMPILING => {
                put(State::Asked(times + 1));
                return false;
            }
            State::Asked(_) if self.machines.get() < MOST_MACHINES => {
                let Some(kernel) = formula.compile(program) else { return false };
                self.machines.set(self.machines.get() + 1);
                Box::new(Machine::new(Rc::new(kernel)))
            }
            _ => return false,
        };
        work(&mut machine);
        put(State::Ready(machine));
        true
    }
}

/// Adds each result for so many lanes. `value` gives a slot that follows the `same` ones, in a lane.
fn run<'p>(
    machine: &mut Machine<'p>,
    evaluator: &mut Evaluator<'p>,
    same: &[Value<'p>],
    lanes: usize,
    value: impl Fn(usize, usize) -> f64,
    results: &mut Vec<f64>,
) {
    let start = results.len();
    for first in (0..lanes).step_by(LANES) {
        let numbers = &|slot: usize, out: &mut [f64]| {
            let own = slot.checked_sub(same.len());
            own.inspect(|own| out.iter_mut().zip(first..).for_each(|(out, lane)| *out = value(*own, lane))).is_some()
        };
        let argument = &|_, slot: usize| same.get(slot).cloned().unwrap_or(Value::None);
        let policies = Policies { count: LANES.min(lanes - first), weights: &[], numbers, argument };
        for (place, values) in machine.run_once(evaluator, &policies).enumerate() {
            let at = start + place * lanes + first;
            results.resize(results.len().max(start + (place + 1) * lanes), 0.0);
            match values {
                Operand::Same(value) => results[at..][..policies.count].fill(value),
                Operand::Each(values) => {
                    results[at..][..policies.count].copy_from_slice(&values.as_flattened()[..policies.count])
                }
            }
        }
    }
}

impl<'p> Formulas<'p> for FormulaMachines<'p> {
    fn rates(
        &self,
        evaluator: &mut Evaluator<'p>,
        rate: &'p Rate,
        arguments: &[Value<'p>],
        entry: f64,
        years: usize,
        rates: &mut Vec<f64>,
    ) -> bool {
        let formula = Formula {
            results: &[&rate.body.expr],
            questions: &rate.questions,
            given: arguments.len() + 2,
            slots: rate.body.slots,
            unknown: None,
        };
        let age_or_duration = |slot: usize, year: usize| [entry, 0.0][slot] + f64::from(year as u32);
        self.with_machine(evaluator.program, formula, |machine| {
            run(machine, evaluator, arguments, years, age_or_duration, rates)
        })
    }

    fn sides(
        &self,
        evaluator: &mut Evaluator<'p>,
        search: &'p Search,
        frame: usize,
        points: &[f64],
        sides: &mut Vec<f64>,
    ) -> bool {
        let (Some(both), unknown) = (search.target.equation(), search.unknowns[0].slot) else { return false };
        let results: SmallVec<[&Expr; 2]> =
            both.iter().zip(search.fixed[0]).filter(|(_, is_fixed)| !is_fixed).map(|(side, _)| side).collect();
        let slots = evaluator.slots_from(frame).len();
        let formula = Formula {
            results: &results,
            questions: &search.questions,
            given: unknown + 1,
            slots,
            unknown: Some(unknown),
        };
        self.with_machine(evaluator.program, formula, |machine| {
            let same: SmallVec<[Value; 8]> = evaluator.slots_from(frame)[..unknown].iter().cloned().collect();
            run(machine, evaluator, &same, points.len(), |_, lane| points[lane], sides);
        })
    }
}
