//! The kernel for the evaluator: a rate in all the years of a life, and an equation at all the first points of a solve.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::graph::{Action, Type};
use super::lanes::Operand;
use super::lowering::Lowering;
use super::{Kernel, LANES, Machine, Policies, rounding};
use crate::compile::program::{Arithmetic, Definition, Expr, Item, Node, Program, Questions, Rate, Search};
use crate::evaluate::{Evaluator, Formulas, Frame, Value};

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
    /// The first slots, which are the same in all lanes; all that are given; and all of the frame.
    same: usize,
    given: usize,
    slots: usize,
    /// It is a solve's. Nothing is gained there if the evaluator has to be asked for each value of the unknown.
    estimates: bool,
}

impl<'p> Formula<'_, 'p> {
    fn compile(&self, program: &'p Program) -> Option<Kernel<'p>> {
        let mut lowering = Lowering::new(program, None);
        lowering.estimates = self.estimates;
        let slots: Vec<_> = (0..self.slots)
            .map(|slot| (slot < self.given).then(|| lowering.graph.add(Action::Argument(slot), &[], Type::Any)))
            .collect();
        for result in self.results {
            let result = lowering.expr(result, &slots).ok()?;
            let result = lowering.graph.as_number(result);
            lowering.graph.outputs.figures.push(result);
        }
        let (mut varies, operations) = (Vec::new(), &lowering.graph.operations);
        for operation in operations {
            let from = |first: usize| operation.inputs[first..].iter().any(|input| varies[*input]);
            // The years run on past the end of a table, where the evaluator would not go.
            let is_safe = |question: &Expr| {
                let calls_argument = matches!(&question.node, Node::Call(callee, _) if matches!(callee.node, Node::Local(_)))
                    && matches!(operations[operation.inputs[0]].action, Action::Argument(_));
                !self.estimates && (calls_argument || lowering.is_harmless(question))
            };
            match operation.action {
                Action::Ask(question) if from(0) && !is_safe(&lowering.questions[question].expr) => return None,
                Action::Leg(_) if from(3) => return None,
                Action::Argument(slot) => varies.push(slot >= self.same),
                _ => varies.push(from(0)),
            }
        }
        if self.estimates {
            let results = lowering.graph.outputs.figures.clone();
            let sizes = rounding::sizes(&mut lowering.graph, &results)?.into_iter();
            let size = sizes.reduce(|a, b| lowering.graph.numeric(Action::Arithmetic(Arithmetic::Add), &[a, b]))?;
            lowering.graph.outputs.figures.push(size);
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
            same: arguments.len(),
            estimates: false,
        };
        if arguments
            .iter()
            .any(|argument| matches!(argument, Value::Item(_, Item { definition: Definition::Function(_), .. })))
        {
            return false;
        }
        let age_or_duration = |slot: usize, year: usize| [entry, 0.0][slot] + f64::from(year as u32);
        self.with_machine(evaluator.program, formula, |machine| {
            run(machine, evaluator, arguments, years, age_or_duration, rates)
        })
    }

    fn sides(
        &self,
        evaluator: &mut Evaluator<'p>,
        search: &'p Search,
        frame: Frame<'_, 'p>,
        points: &[f64],
        sides: &mut Vec<f64>,
    ) -> bool {
        let (Some(both), unknown) = (search.target.equation(), search.unknowns[0].slot) else { return false };
        let results: SmallVec<[&Expr; 2]> =
            both.iter().zip(search.fixed[0]).filter(|(_, is_fixed)| !is_fixed).map(|(side, _)| side).collect();
        let slots = evaluator.slots(frame).len();
        let formula = Formula {
            results: &results,
            questions: &search.questions,
            given: unknown + 1,
            slots,
            same: unknown,
            estimates: true,
        };
        self.with_machine(evaluator.program, formula, |machine| {
            let same: SmallVec<[Value; 8]> = evaluator.slots(frame)[..unknown].iter().cloned().collect();
            run(machine, evaluator, &same, points.len(), |_, lane| points[lane], sides);
        })
    }
}
