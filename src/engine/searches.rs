//! `solve`, `minimize` and `maximize`.

use std::rc::Rc;

use super::exhibits::{MOST_SHOWN, SearchExhibit};
use super::trace::{Solved, Step};
use super::{Cause, Engine, Eval, Fault, Frame, Setting, Value};
use crate::compile::program::{Expr, Goal, Node, Search};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span, one_of};
use crate::solve::{self, Interval, Sides};

/// Other solutions that a warning names.
const MOST_NAMED: usize = 10;

/// One search under way.
struct Task<'a, 'p> {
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

impl Task<'_, '_> {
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

impl<'p> Engine<'p> {
    pub(super) fn search(&mut self, search: &'p Search, place: Span, frame: Frame<'_, 'p>) -> Eval<Value<'p>> {
        Ok(match self.all_unknowns(search, place, frame)? {
            None => Value::None,
            Some(answer) if search.gives_all => Value::List(Rc::new(answer.into_iter().map(Value::Number).collect())),
            Some(answer) => Value::Number(answer[0]),
        })
    }

    pub(super) fn all_unknowns(
        &mut self,
        search: &'p Search,
        place: Span,
        frame: Frame<'_, 'p>,
    ) -> Eval<Option<Vec<f64>>> {
        let task = self.task(search, place, frame)?;
        if self.rehearsal {
            return Err(Fault::Reported);
        }
        let found = self.nested(place, |engine| match (search.goal, task.ranges.len()) {
            (Goal::Solve, 1) => engine.root(&task),
            (Goal::Solve, _) => engine.system(&task),
            (Goal::SolveWhole, _) => engine.whole(&task),
            (Goal::Minimize, _) => engine.optimum(&task, 1.0),
            (Goal::Maximize, _) => engine.optimum(&task, -1.0),
        });
        found?.map(|found| self.put_back(&task, found)).transpose()
    }

    fn task<'a>(&mut self, search: &'p Search, place: Span, frame: Frame<'a, 'p>) -> Eval<Task<'a, 'p>> {
        let mut task = Task { search, place, frame, ranges: Vec::new(), equations: Vec::new() };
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
    fn sides(&mut self, task: &Task<'_, 'p>, equation: usize) -> Eval<Sides> {
        let mut side = |(side, fixed): (&'p Expr, Option<f64>)| fixed.map_or_else(|| self.side(side, task.frame), Ok);
        let [left, right] = task.equations[equation];
        Ok(Sides { left: side(left)?, right: side(right)? })
    }

    fn all_sides(&mut self, task: &Task<'_, 'p>) -> Eval<Vec<Sides>> {
        (0..task.equations.len()).map(|equation| self.sides(task, equation)).collect()
    }

    #[inline]
    fn set_unknowns(&mut self, task: &Task, values: &[f64]) {
        for (unknown, value) in task.search.unknowns.iter().zip(values) {
            self.stack[task.frame.base + unknown.slot] = Value::Number(*value);
        }
    }

    /// Evaluates at a point, giving `None` if that point is to be skipped.
    #[inline]
    fn try_at<T>(
        &mut self,
        task: &Task,
        values: &[f64],
        evaluate: impl FnOnce(&mut Self) -> Eval<T>,
    ) -> Eval<Option<T>> {
        self.spend(4, task.place)?;
        self.set_unknowns(task, values);
        match self.with_setting(Setting { trial: true, in_cell: false, ..self.setting }, evaluate) {
            Err(fault) if fault.is_local() => Ok(None),
            result => result.map(Some),
        }
    }

    fn root(&mut self, task: &Task<'_, 'p>) -> Eval<Option<Found>> {
        let roots = solve::roots(task.ranges[0], &mut |at| self.try_at(task, &[at], |engine| engine.sides(task, 0)))?;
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

    fn system(&mut self, task: &Task<'_, 'p>) -> Eval<Option<Found>> {
        let solutions =
            solve::solutions(&task.ranges, &mut |at| self.try_at(task, at, |engine| engine.all_sides(task)))?;
        let mut found = solutions.found.into_iter();
        let Some((answer, iterations)) = found.next() else { return self.unsolved(task, solutions.closest, None) };
        self.warn_of_others(task, &answer, found.map(|(other, _)| other).collect());
        Ok(Some(Found { answer, bracket: None, iterations }))
    }

    fn whole(&mut self, task: &Task<'_, 'p>) -> Eval<Option<Found>> {
        let (first, last) =
            (crate::actuarial::snap(task.ranges[0].low).ceil(), crate::actuarial::snap(task.ranges[0].high).floor());
        let mut evaluated = first > last;
        for tried in 0..(last - first + 1.0) as u64 {
            let at = first + tried as f64;
            match self.try_at(task, &[at], |engine| engine.truth(&task.search.target, task.frame))? {
                Some(true) => return Ok(Some(Found { answer: vec![at], bracket: None, iterations: tried + 1 })),
                holds => evaluated |= holds.is_some(),
            }
        }
        self.unsolved(task, evaluated.then(Vec::new), None)
    }

    fn optimum(&mut self, task: &Task<'_, 'p>, sign: f64) -> Eval<Option<Found>> {
        let mut height =
            |at| self.try_at(task, &[at], |engine| Ok(sign * engine.side(&task.search.target, task.frame)?));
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

    fn warn_of_others(&mut self, task: &Task, answer: &[f64], others: Vec<Vec<f64>>) {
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

    /// Evaluates the target once more at the answer, this time with warnings and with the trace.
    fn put_back(&mut self, task: &Task<'_, 'p>, found: Found) -> Eval<Vec<f64>> {
        if self.gallery.is_some() {
            self.exhibit_search(task, &found.answer);
        }
        self.set_unknowns(task, &found.answer);
        let (sides, best) = match task.search.goal {
            Goal::Solve => (self.all_sides(task)?, None),
            Goal::SolveWhole => (self.truth(&task.search.target, task.frame).map(|_| Vec::new())?, None),
            Goal::Minimize | Goal::Maximize => (Vec::new(), Some(self.side(&task.search.target, task.frame)?)),
        };
        self.trace_step(|| {
            Step::Search(Solved {
                place: task.place,
                goal: task.search.goal,
                range: task.region(),
                answer: Some(task.point(&found.answer)),
                bracket: found.bracket.map(|bracket| [bracket.low, bracket.high]),
                iterations: found.iterations,
                sides: sides.iter().map(|sides| [sides.left, sides.right]).collect(),
                best,
            })
        });
        Ok(found.answer)
    }

    /// Keeps the curve along the first unknown, with the others at their answers. Of a grid, one row is enough.
    fn exhibit_search(&mut self, task: &Task<'_, 'p>, answer: &[f64]) {
        const STEPS: u32 = 120;
        let Some(exhibits) = self.open_gallery().map(|gallery| &mut gallery.exhibits) else { return };
        if exhibits.searches.iter().any(|each| each.place == task.place) {
            return;
        }
        if exhibits.searches.len() == MOST_SHOWN {
            exhibits.has_more = true;
            return;
        }
        let (Interval { low, high }, goal, work_left) = (task.ranges[0], task.search.goal, self.work_left);
        let mut at = |first: f64| {
            self.work_left = work_left;
            self.try_at(task, &[&[first], &answer[1..]].concat(), |engine| match (goal, &task.search.target.node) {
                (Goal::Solve, _) => engine.sides(task, 0).map(Sides::residual),
                (Goal::SolveWhole, Node::Compare(_, sides)) => {
                    Ok(engine.side(&sides[0], task.frame)? - engine.side(&sides[1], task.frame)?)
                }
                (Goal::SolveWhole, _) => Err(Fault::Skipped),
                (Goal::Minimize | Goal::Maximize, _) => engine.side(&task.search.target, task.frame),
            })
            .ok()
            .flatten()
            .filter(|value| value.is_finite())
        };
        let mut points: Vec<f64> =
            (0..=STEPS).map(|step| low + (high - low) * f64::from(step) / f64::from(STEPS)).collect();
        if goal == Goal::SolveWhole {
            points.iter_mut().for_each(|point| *point = point.round());
        }
        points.push(answer[0]);
        points.sort_by(f64::total_cmp);
        points.dedup();
        let (curve, there) = (points.into_iter().map(|point| (point, at(point))).collect(), at(answer[0]));
        let (row, unknown) = (self.row.as_ref().map(ToString::to_string), task.search.unknowns[0].name.clone());
        let exhibit = there.map(|there| SearchExhibit {
            place: task.place,
            row,
            unknown,
            curve,
            answer: (answer[0], there),
            is_root: matches!(goal, Goal::Solve | Goal::SolveWhole),
        });
        self.open_gallery()
            .into_iter()
            .zip(exhibit)
            .for_each(|(gallery, exhibit)| gallery.exhibits.searches.push(exhibit));
    }

    /// `none` in a grid, and a failure elsewhere. `closest` is `None` if no point could be
    /// evaluated, and empty if closeness means nothing.
    fn unsolved(
        &mut self,
        task: &Task<'_, 'p>,
        closest: Option<Vec<f64>>,
        remark: Option<String>,
    ) -> Eval<Option<Found>> {
        if self.setting.trial {
            return Err(Fault::Skipped);
        }
        let (place, goal) = (task.place, task.search.goal);
        self.trace_step(|| {
            Step::Search(Solved {
                place,
                goal,
                range: task.region(),
                answer: None,
                bracket: None,
                iterations: 0,
                sides: Vec::new(),
                best: None,
            })
        });
        if self.setting.in_cell && closest.is_some() {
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
                let sides = self.try_at(task, &point, |engine| engine.all_sides(task))?.unwrap_or_default();
                let sides: Vec<String> =
                    sides.iter().map(|sides| format!("{} against {}", brief(sides.left), brief(sides.right))).collect();
                failure.notes.push(format!("closest approach: {} at {}", sides.join(" and "), task.point(&point)));
            }
            None => match self.why_nowhere(task) {
                Err(Fault::Missing) => return Ok(None),
                Err(Fault::Raised(raised)) => {
                    failure.message +=
                        &format!(", where the target can never be evaluated: {}", raised.diagnostic.message);
                    failure.related.extend(raised.diagnostic.place.map(|place| (place, raised.diagnostic.hint)));
                }
                _ => {}
            },
        }
        failure.notes.extend(remark);
        if self.setting.in_cell {
            self.warn(place, || Diagnostic { severity: crate::diagnostic::Severity::Warning, ..failure });
            return Ok(None);
        }
        Err(Fault::new(Cause::Unsolved, failure))
    }

    /// The fault in the middle of the range.
    fn why_nowhere(&mut self, task: &Task<'_, 'p>) -> Eval<()> {
        let middle = |range: &Interval| f64::midpoint(range.low, range.high);
        let round = if task.search.goal == Goal::SolveWhole { f64::ceil } else { std::convert::identity };
        self.set_unknowns(task, &task.ranges.iter().map(middle).map(round).collect::<Vec<_>>());
        self.with_setting(Setting { in_cell: false, ..self.setting }, |engine| match task.search.goal {
            Goal::Solve => engine.all_sides(task).map(drop),
            Goal::SolveWhole => engine.truth(&task.search.target, task.frame).map(drop),
            Goal::Minimize | Goal::Maximize => engine.side(&task.search.target, task.frame).map(drop),
        })
    }
}
