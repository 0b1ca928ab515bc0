//! The transitions of a basis with states: their lines, and the value of one at a moment.

use std::convert::Infallible;
use std::rc::Rc;

use crate::actuarial::curve::Curve;
use crate::actuarial::states::{Moves, StayBreaks};
use crate::compile::program::{self, Builtin, Definition, Expr, ItemId, Node, Program};
use crate::compile::states::graph_of;
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic};
use crate::evaluate::values::{Basis, BoundRate, BoundStates};
use crate::evaluate::{Cause, Circumstances, Eval, Evaluator, Fault, Frame, Value};

/// Two durations at which a stay begins, such that nothing is likely to be special about them.
const SAMPLE_STARTS: [f64; 2] = [0.013_71, 0.071_13];
/// Two breaks that are this near are the same.
const SAME_BREAK: f64 = 2e-5;

impl<'p> Evaluator<'p> {
    pub(super) fn bound_states(
        &mut self,
        id: ItemId,
        written: &'p program::Basis,
        parent: Option<&Basis<'p>>,
        has_causes: bool,
        arguments: &Rc<[Value<'p>]>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Option<Box<BoundStates<'p>>>> {
        let inherited = parent.and_then(|parent| parent.states.as_deref());
        let graph = match written.causes {
            Some(_) => written.graph.clone(),
            None => {
                graph_of(inherited.map(|states| &states.graph), has_causes, written, self.program.item(id).name.span)
                    .map_err(|mistakes| mistakes.into_iter().next().map_or(Fault::Reported, Fault::misuse))?
            }
        };
        let Some(graph) = graph else { return Ok(None) };
        // A transition keeps its place in each basis that extends this one.
        let rate = |(index, ends): (usize, &[usize; 2])| {
            let [from, to] = ends.map(|state| &graph.names[state]);
            let mut lines = written.states.transitions.iter();
            let own = lines.find(|line| {
                line.arrow.target.text == *to && line.arrow.sources.iter().any(|source| source.text == *from)
            });
            own.map(|line| BoundRate { rate: &line.rate, arguments: arguments.clone() })
                .or_else(|| inherited?.rates.get(index).cloned())
        };
        let rates = graph.transitions.iter().enumerate().filter_map(rate).collect();
        let lives = match &written.states.lives {
            Some(([first, second], _)) => Some([self.one_of_two(first, frame)?, self.one_of_two(second, frame)?]),
            None => inherited.and_then(|states| states.lives.clone()),
        };
        Ok(Some(BoundStates { graph, rates, lives }.into()))
    }

    fn one_of_two(&mut self, life: &'p Expr, frame: Frame<'_, 'p>) -> Eval<Rc<Basis<'p>>> {
        let basis = self.value(life, frame).and_then(|value| self.as_basis(&value, life.span))?;
        if basis.states.is_some() {
            return Err(basis.not_one_life(life.span));
        }
        if basis.decrements.len() > 1 {
            self.warn_of_spec(life.span, || {
                let message = format!("every exit of this life counts as its death: {}", basis.causes().join(", "));
                Diagnostic::warning(Code::Doubtful, life.span, message)
                    .hint("for other causes, such as lapse, write the model with `states`")
            });
        }
        Ok(basis)
    }

    /// The rate of a transition at a duration and a stay, for lives of these ages at issue.
    #[inline]
    pub fn transition_rate(
        &mut self,
        states: &BoundStates<'p>,
        transition: usize,
        ages: [f64; 2],
        duration: f64,
        stay: f64,
    ) -> Eval<f64> {
        let (BoundRate { rate, arguments }, base) = (&states.rates[transition], self.stack.len());
        let (values, is_force) =
            ([ages[0] + duration, duration, stay, ages[1] + duration], states.graph.moves == Moves::Forces);
        self.stack.extend(arguments.iter().cloned().chain(values.map(Value::Number)));
        self.stack.resize_with(base + rate.body.slots, || Value::Unset);
        let circumstances = Circumstances { in_rates: true, as_force: is_force, ..self.circumstances };
        let value =
            self.under(circumstances, |evaluator| evaluator.number(&rate.body.expr, Frame { base, this: None }));
        self.close_frame(base);
        let when = || {
            let used = [true, rate.uses_duration, rate.uses_stay, rate.uses_second_age];
            let named = ["x", "t", "u", "y"].iter().zip(values).zip(used).filter(|(_, is_used)| *is_used);
            named
                .map(|((name, value), _)| format!("{name} = {}", brief(crate::decimal::round(value, 4))))
                .collect::<Vec<_>>()
                .join(", ")
        };
        match value {
            Ok(value) if value >= 0.0 => self.finite(value, rate.body.expr.span),
            Ok(value) => {
                Err(self.out_of_range(rate.body.expr.span, "if it should stop at 0, write `max(0, ...)`", || {
                    let what = if is_force { "intensity" } else { "probability" };
                    format!(
                        "the {what} of `{}` is negative: {} at {}",
                        states.graph.arrow(transition),
                        brief(value),
                        when()
                    )
                }))
            }
            Err(fault) if fault.cause() == Some(Cause::Undefined) => {
                Err(fault.reworded(|diagnostic| diagnostic.notes.push(format!("at {}", when()))))
            }
            Err(fault) => Err(fault),
        }
    }

    /// `values` are the age, the duration and the stay.
    #[cold]
    pub fn more_than_all(
        &self,
        states: &BoundStates,
        state: usize,
        total: f64,
        [age, duration, stay]: [f64; 3],
    ) -> Fault {
        let lines: Vec<_> = states.graph.exits[state].iter().map(|exit| states.rates[*exit].rate).collect();
        self.raise(Cause::OutOfRange, || {
            let stay = if lines.iter().any(|line| line.uses_stay) { format!(", u = {}", brief(stay)) } else { String::new() };
            let (name, total, age) = (&states.graph.names[state], brief(total), brief(age));
            let message = format!("the probabilities of leaving `{name}` add up to {total}, more than 1, at x = {age}, t = {duration}{stay}");
            let hint = "each is that of being in the new state at the next anniversary; for a rate among survivors, multiply it by `1 - q`";
            let mistake = Diagnostic::error(Code::OutOfRange, lines[0].body.expr.span, message).hint(hint);
            lines[1..].iter().fold(mistake, |mistake, line| mistake.related(line.body.expr.span, "with this"))
        })
    }
}

/// Whether an expression is sure to have no jump or bend, at a birthday or elsewhere.
pub(super) fn is_smooth(program: &Program, expr: &Expr, depth: usize) -> bool {
    let is_own_smooth = match &expr.node {
        Node::Number(_) | Node::Local(_) | Node::Global(_) | Node::Negate(_) | Node::Arithmetic(..) => true,
        Node::Builtin(Builtin::Exp | Builtin::Ln | Builtin::Sqrt, _) => true,
        Node::Call(callee, _) => matches!(callee.node, Node::Item(_)),
        Node::Item(id) if depth < 4 => {
            let definition = &program.item(*id).definition;
            matches!(definition, Definition::Function(_))
                && definition.expressions().iter().all(|expr| is_smooth(program, expr, depth + 1))
        }
        _ => false,
    };
    is_own_smooth && expr.parts().iter().all(|part| is_smooth(program, part, depth))
}

/// Where a function of the duration and the stay jumps or bends, apart from the rising durations `cuts`.
///
/// It is followed along two stays. What both show at the same length is a break of the stay, and at the same duration one of that.
pub fn find_breaks(cuts: &[f64], mut function: impl FnMut(f64, f64) -> f64) -> StayBreaks {
    let [first, second] = SAMPLE_STARTS.map(|start| {
        let (mut along, mut found) = (|stay: f64| function(start + stay, stay), Vec::new());
        for ends in cuts.windows(2).filter(|ends| ends[1] > start) {
            let (from, to) = ((ends[0] - start).max(0.0), ends[1] - start);
            // A jump at each whole year is common, and quick to see.
            let whole = Some(to.floor()).filter(|whole| from < *whole && *whole < to).filter(|whole| {
                let [before, after] = [whole - 1e-11, whole + 1e-11].map(&mut along);
                (before - after).abs() > 1e-8 * before.abs()
            });
            let cuts: Vec<f64> = [from].into_iter().chain(whole).chain([to]).collect();
            let Ok(curve) = Curve::fit(&cuts, |stay| Ok::<_, Infallible>(along(stay)));
            found.extend(whole.into_iter().chain(curve.breaks()));
        }
        found
    });
    let shared = |shift: f64| {
        first
            .iter()
            .copied()
            .filter(|stay| second.iter().any(|other| (other + shift - stay).abs() < SAME_BREAK))
            .collect::<Vec<_>>()
    };
    let tidy =
        |time: f64| Some((12.0 * time).round() / 12.0).filter(|month| (month - time).abs() < 2e-6).unwrap_or(time);
    let mut stays: Vec<f64> = shared(0.0).into_iter().map(tidy).collect();
    // A power of the stay, as in Weibull's law, is followed in ever shorter steps towards 0.
    if stays.first().is_some_and(|stay| *stay < SAME_BREAK) {
        stays.splice(..1, (0..=34).map(|halvings| 0.5_f64.powi(halvings)));
    }
    let durations = shared(SAMPLE_STARTS[1] - SAMPLE_STARTS[0]).into_iter().map(|stay| tidy(SAMPLE_STARTS[0] + stay));
    StayBreaks { stays, durations: durations.collect() }
}
