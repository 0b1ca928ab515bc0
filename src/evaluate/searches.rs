//! `solve`, `minimize` and `maximize`.

use std::rc::Rc;

use super::{Answer, Cause, Circumstances, Eval, Evaluator, Event, Fault, Frame, SearchOutcome, Value};
use crate::compile::program::{Expr, Goal, Node, Search};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Relation, Span, one_of};
use crate::solve::{self, FirstPass, Interval, Sides};

/// Other solutions that a warning names.
const MOST_NAMED: usize = 10;

/// One search under way.
struct SearchTask<'a, 'p> {
    search: &'p Search,
    place: Span,
    frame: Frame<'a, 'p>,
    ranges: Vec<Interval>,
    /// Each side that does not depend on the unknowns is evaluated once.
    equations: Vec<[(&'p Expr, Option<f64>); 2]>,
}

/// What a method found, before it is put back into the target.
struct Found {
    answer: Vec<f64>,
    bracket: Option<Interval>,
    iterations: u64,
}

impl SearchTask<'_, '_> {
    /// `k = 1.5`, or `a = 1, b = 2`.
    fn point(&self, values: &[f64]) -> String {
        let named = self
            .search
            .unknowns
            .iter()
            .zip(values)
            .map(|(unknown, value)| format!("{} = {}", unknown.name, brief(*value)));
        named.collect::<Vec<_>>().join(", ")
    }

    fn region(&self) -> String {
        let ranges = self.search.unknowns.iter().zip(&self.ranges);
        ranges
            .map(|(unknown, range)| format!("{} in {}..{}", unknown.name, brief(range.low), brief(range.high)))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

impl<'p> Evaluator<'p> {
    pub fn search(&mut self, search: &'p Search, place: Span, frame: Frame<'_, 'p>) -> Eval<Value<'p>> {
        Ok(match self.all_unknowns(search, place, frame)? {
            None => Value::None,
            Some(answer) if search.gives_all => Value::List(Rc::new(answer.into_iter().map(Value::Number).collect())),
            Some(answer) => Value::Number(answer[0]),
        })
    }

    pub fn all_unknowns(&mut self, search: &'p Search, place: Span, frame: Frame<'_, 'p>) -> Eval<Option<Vec<f64>>> {
        let task = self.task(search, place, frame)?;
        if self.is_dry_run() {
            return Err(Fault::Reported);
        }
        let found = self.nested(place, |evaluator| match (search.goal, task.ranges.len()) {
            (Goal::Solve, 1) => evaluator.root(&task),
            (Goal::Solve, _) => evaluator.system(&task),
            (Goal::SolveWhole, _) => evaluator.whole(&task),
            (Goal::Minimize, _) => evaluator.optimum(&task, 1.0),
            (Goal::Maximize, _) => evaluator.optimum(&task, -1.0),
        });
        found?.map(|found| self.put_back(&task, found)).transpose()
    }

    fn task<'a>(&mut self, search: &'p Search, place: Span, frame: Frame<'a, 'p>) -> Eval<SearchTask<'a, 'p>> {
        let mut task = SearchTask { search, place, frame, ranges: Vec::new(), equations: Vec::new() };
        for unknown in &search.unknowns {
            let (low, high) = (self.range_end(&unknown.low, frame)?, self.range_end(&unknown.high, frame)?);
            if low > high {
                let backwards = || format!("the range {}..{} runs backwards", brief(low), brief(high));
                return Err(self.out_of_range(
                    unknown.low.span.to(unknown.high.span),
                    "write the lower end first",
                    backwards,
                ));
            }
            task.ranges.push(Interval { low, high });
        }
        if search.goal == Goal::Solve {
            for (sides, fixed) in search.target.conjuncts().into_iter().filter_map(Expr::equation).zip(&search.fixed) {
                let mut side =
                    |side: usize| Ok((&sides[side], fixed[side].then(|| self.side(&sides[side], frame)).transpose()?));
                task.equations.push([side(0)?, side(1)?]);
            }
        }
        Ok(task)
    }

    fn side(&mut self, side: &'p Expr, frame: Frame<'_, 'p>) -> Eval<f64> {
        self.number(side, frame).and_then(|value| self.finite(value, side.span))
    }

    #[inline]
    fn sides(&mut self, task: &SearchTask<'_, 'p>, equation: usize) -> Eval<Sides> {
        let mut side = |(side, fixed): (&'p Expr, Option<f64>)| fixed.map_or_else(|| self.side(side, task.frame), Ok);
        let [left, right] = task.equations[equation];
        Ok(Sides { left: side(left)?, right: side(right)? })
    }

    fn all_sides(&mut self, task: &SearchTask<'_, 'p>) -> Eval<Vec<Sides>> {
        (0..task.equations.len()).map(|equation| self.sides(task, equation)).collect()
    }

    #[inline]
    fn set_unknowns(&mut self, task: &SearchTask, values: &[f64]) {
        for (unknown, value) in task.search.unknowns.iter().zip(values) {
            self.stack[task.frame.base + unknown.slot] = Value::Number(*value);
        }
    }

    /// Evaluates at a point, giving `None` if that point is to be skipped.
    #[inline]
    fn try_at<T>(
        &mut self,
        task: &SearchTask,
        values: &[f64],
        evaluate: impl FnOnce(&mut Self) -> Eval<T>,
    ) -> Eval<Option<T>> {
        self.spend(4, task.place)?;
        self.set_unknowns(task, values);
        match self.under(Circumstances { trial: true, in_cell: false, ..self.circumstances }, evaluate) {
            Err(fault) if fault.is_local() => Ok(None),
            result => result.map(Some),
        }
    }

    fn first_pass(&mut self, task: &SearchTask<'_, 'p>) -> Eval<FirstPass> {
        let (mut first, formulas) = (FirstPass::over(task.ranges[0]), self.formulas.clone());
        let points = first.points();
        let mut sides = Vec::with_capacity(3 * points.len());
        let circumstances = Circumstances { trial: true, in_cell: false, ..self.circumstances };
        if self
            .under(circumstances, |evaluator| formulas.sides(evaluator, task.search, task.frame, &points, &mut sides))
        {
            let ([(_, left), (_, right)], (sides, sizes)) =
                (task.equations[0], sides.split_at(sides.len() - points.len()));
            let both = sides.iter().zip(&sides[sides.len() - points.len()..]);
            let both = both.map(|(first, last)| Sides { left: left.unwrap_or(*first), right: right.unwrap_or(*last) });
            first.estimate(both.zip(sizes.iter().copied()));
            self.spend(10, task.place)?;
        }
        Ok(first)
    }

    fn root(&mut self, task: &SearchTask<'_, 'p>) -> Eval<Option<Found>> {
        let first = self.first_pass(task)?;
        let roots = solve::roots(task.ranges[0], first, &mut |at| {
            self.try_at(task, &[at], |evaluator| evaluator.sides(task, 0))
        })?;
        let Some((first, others)) = roots.found.split_first() else {
            let leap = roots.leaps.first().map(|at| {
                format!("the sides change places at {} without meeting: a pole or a jump", task.point(&[*at]))
            });
            return self.unsolved(task, roots.closest.map(|at| vec![at]), leap);
        };
        self.warn_of_others(task, &[first.at], others.iter().map(|other| vec![other.at]).collect());
        if let Some(until) = first.holds_until {
            self.warn(task.place, || {
                let message = format!(
                    "the equation holds all the way from {} to at least {}",
                    task.point(&[first.at]),
                    brief(until)
                );
                Diagnostic::warning(Code::SeveralRoots, task.place, message).hint("the smallest root is the answer")
            });
        }
        Ok(Some(Found { answer: vec![first.at], bracket: Some(first.bracket), iterations: first.iterations }))
    }

    fn system(&mut self, task: &SearchTask<'_, 'p>) -> Eval<Option<Found>> {
        let solutions =
            solve::solutions(&task.ranges, &mut |at| self.try_at(task, at, |evaluator| evaluator.all_sides(task)))?;
        let mut found = solutions.found.into_iter();
        let Some((answer, iterations)) = found.next() else { return self.unsolved(task, solutions.closest, None) };
        self.warn_of_others(task, &answer, found.map(|(other, _)| other).collect());
        Ok(Some(Found { answer, bracket: None, iterations }))
    }

    fn whole(&mut self, task: &SearchTask<'_, 'p>) -> Eval<Option<Found>> {
        let (first, last) =
            (crate::actuarial::snap(task.ranges[0].low).ceil(), crate::actuarial::snap(task.ranges[0].high).floor());
        let mut evaluated = first > last;
        for tried in 0..(last - first + 1.0) as u64 {
            let at = first + tried as f64;
            match self.try_at(task, &[at], |evaluator| evaluator.truth(&task.search.target, task.frame))? {
                Some(true) => return Ok(Some(Found { answer: vec![at], bracket: None, iterations: tried + 1 })),
                holds => evaluated |= holds.is_some(),
            }
        }
        self.unsolved(task, evaluated.then(Vec::new), None)
    }

    fn optimum(&mut self, task: &SearchTask<'_, 'p>, sign: f64) -> Eval<Option<Found>> {
        let mut height =
            |at| self.try_at(task, &[at], |evaluator| Ok(sign * evaluator.side(&task.search.target, task.frame)?));
        match solve::minimum(task.ranges[0], &mut height)? {
            Some(best) if best.is_pole => {
                self.unsolved(task, Some(Vec::new()), Some(format!("it has no bound near {}", task.point(&[best.at]))))
            }
            Some(best) => {
                Ok(Some(Found { answer: vec![best.at], bracket: Some(best.bracket), iterations: best.iterations }))
            }
            None => self.unsolved(task, None, None),
        }
    }

    fn warn_of_others(&mut self, task: &SearchTask, answer: &[f64], others: Vec<Vec<f64>>) {
        if others.is_empty() {
            return;
        }
        self.warn(task.place, || {
            let shown = |values: &Vec<f64>| {
                if let [only] = values[..] { brief(only) } else { format!("({})", task.point(values)) }
            };
            let mut named: Vec<String> = others.iter().take(MOST_NAMED).map(shown).collect();
            named.extend((others.len() > MOST_NAMED).then(|| format!("{} more", others.len() - MOST_NAMED)));
            let named = one_of(&named).replace(" or ", " and ");
            let are = if others.len() == 1 { "another root is" } else { "other roots are" };
            Diagnostic::warning(
                Code::SeveralRoots,
                task.place,
                format!("{} is the smallest root; {are} {named}", task.point(answer)),
            )
            .hint("narrow the range to choose")
        });
    }

    /// Evaluates the target once more at the answer, this time with warnings and observed.
    fn put_back(&mut self, task: &SearchTask<'_, 'p>, found: Found) -> Eval<Vec<f64>> {
        if self.is_observed() {
            self.offer_target(task, &found.answer);
        }
        self.set_unknowns(task, &found.answer);
        let (sides, best) = match task.search.goal {
            Goal::Solve => (self.all_sides(task)?, None),
            Goal::SolveWhole => (self.truth(&task.search.target, task.frame).map(|_| Vec::new())?, None),
            Goal::Minimize | Goal::Maximize => (Vec::new(), Some(self.side(&task.search.target, task.frame)?)),
        };
        if self.is_observed() {
            self.notify(Event::Searched(SearchOutcome {
                place: task.place,
                goal: task.search.goal,
                range: task.region(),
                answer: Some(task.point(&found.answer)),
                bracket: found.bracket.map(|bracket| [bracket.low, bracket.high]),
                iterations: found.iterations,
                sides: sides.iter().map(|sides| [sides.left, sides.right]).collect(),
                best,
            }));
        }
        Ok(found.answer)
    }

    /// Lets the observer evaluate the target along the first unknown, at no cost to the value's work.
    fn offer_target(&mut self, task: &SearchTask<'_, 'p>, answer: &[f64]) {
        let (search, budget, row) = (task.search, self.budget, self.row.as_ref().map(ToString::to_string));
        let height = |evaluator: &mut Self| match (search.goal, &search.target.node) {
            (Goal::Solve, _) => evaluator.sides(task, 0).map(Sides::residual),
            (Goal::SolveWhole, Node::Compare(_, sides)) => {
                Ok(evaluator.side(&sides[0], task.frame)? - evaluator.side(&sides[1], task.frame)?)
            }
            (Goal::SolveWhole, _) => Err(Fault::Skipped),
            (Goal::Minimize | Goal::Maximize, _) => evaluator.side(&search.target, task.frame),
        };
        self.notify_with(|evaluator, observe| {
            let target = &mut |first: f64| {
                let found = evaluator.try_at(task, &[&[first], &answer[1..]].concat(), height);
                evaluator.budget = budget;
                found.ok().flatten().filter(|value| value.is_finite())
            };
            observe(Event::Answered(Answer {
                search,
                place: task.place,
                row,
                range: task.ranges[0],
                value: answer[0],
                target,
            }));
        });
    }

    /// `none` in a grid, and a failure elsewhere. `closest` is `None` if no point could be
    /// evaluated, and empty if closeness means nothing.
    fn unsolved(
        &mut self,
        task: &SearchTask<'_, 'p>,
        closest: Option<Vec<f64>>,
        remark: Option<String>,
    ) -> Eval<Option<Found>> {
        if self.circumstances.trial {
            return Err(Fault::Skipped);
        }
        let (place, goal) = (task.place, task.search.goal);
        if self.is_observed() {
            self.notify(Event::Searched(SearchOutcome {
                place,
                goal,
                range: task.region(),
                answer: None,
                bracket: None,
                iterations: 0,
                sides: Vec::new(),
                best: None,
            }));
        }
        if self.circumstances.in_cell && closest.is_some() {
            return Ok(None);
        }
        let what = match goal {
            Goal::Solve => "no solution",
            Goal::SolveWhole => "no whole number meets the condition",
            Goal::Minimize | Goal::Maximize => "no best value",
        };
        let mut failure = Diagnostic::failure(Code::Unsolved, place, format!("{what} for {}", task.region()))
            .hint("widen the range, or check the target");
        match closest {
            Some(point) if point.is_empty() => {}
            Some(point) => {
                let sides = self.try_at(task, &point, |evaluator| evaluator.all_sides(task))?.unwrap_or_default();
                let sides: Vec<String> =
                    sides.iter().map(|sides| format!("{} against {}", brief(sides.left), brief(sides.right))).collect();
                failure.notes.push(format!("closest approach: {} at {}", sides.join(" and "), task.point(&point)));
            }
            None => match self.why_nowhere(task) {
                Err(Fault::Missing) => return Ok(None),
                Err(Fault::Raised(raised)) => {
                    failure.message +=
                        &format!(", where the target can never be evaluated: {}", raised.diagnostic.message);
                    failure
                        .related
                        .extend(raised.diagnostic.place.map(|place| (place, Relation::Remark(raised.diagnostic.hint))));
                }
                _ => {}
            },
        }
        failure.notes.extend(remark);
        if self.circumstances.in_cell {
            self.warn(place, || Diagnostic { severity: crate::diagnostic::Severity::Warning, ..failure });
            return Ok(None);
        }
        Err(Fault::new(Cause::Unsolved, failure))
    }

    /// The fault in the middle of the range.
    fn why_nowhere(&mut self, task: &SearchTask<'_, 'p>) -> Eval<()> {
        let middle = |range: &Interval| f64::midpoint(range.low, range.high);
        let round = if task.search.goal == Goal::SolveWhole { f64::ceil } else { std::convert::identity };
        self.set_unknowns(task, &task.ranges.iter().map(middle).map(round).collect::<Vec<_>>());
        self.under(Circumstances { in_cell: false, ..self.circumstances }, |evaluator| match task.search.goal {
            Goal::Solve => evaluator.all_sides(task).map(drop),
            Goal::SolveWhole => evaluator.truth(&task.search.target, task.frame).map(drop),
            Goal::Minimize | Goal::Maximize => evaluator.side(&task.search.target, task.frame).map(drop),
        })
    }
}
