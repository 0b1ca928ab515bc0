//! Rates that can be evaluated, but are most likely not what was meant.

use crate::actuarial::Flow;
use crate::compile::program::{self, Definition, Item};
use crate::compile::wrong_axis;
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::values::{BoundDecrement, End, Lifespan, RateAboveOne};
use crate::evaluate::{Evaluator, Value};

/// Below this age no rating explains a rate above 1.
const OLD_AGE: f64 = 50.0;
/// A rate that is above this, and in the next year above 1, has risen there gradually.
const GRADUAL: f64 = 0.25;
/// The value of 1 for each who reaches the `limit`, from which on the cut moves a result.
pub(super) const NOTICEABLE: f64 = 1e-5;

impl<'p> Evaluator<'p> {
    /// Warns of a table among the arguments that a rate reads on the wrong axis.
    pub(super) fn doubt_table_arguments(&mut self, written: &program::Basis, arguments: &[Value]) {
        for read in written.rates().flat_map(|rate| &rate.reads) {
            if let Some(Value::Item(_, Item { definition: Definition::Table(table), .. })) = arguments.get(read.slot)
                && let Some(warning) = wrong_axis(table, read.at, read.place)
            {
                self.warn_of_spec(read.place, || warning);
            }
        }
    }

    /// Keeps a rate above 1 for a warning, unless it rises with old age, as a rated table or a law does.
    #[cold]
    pub(super) fn doubt_rate(&mut self, decrement: &BoundDecrement<'p>, x: f64, t: f64, rate: f64) {
        // If it was above 1 in the year before too, it has been judged then.
        let judged = self.bases.judged.replace((decrement.line.rate.body.expr.span, x));
        if let Some((place, _)) = judged.filter(|judged| *judged == (decrement.line.rate.body.expr.span, x - 1.0)) {
            let was_doubted =
                self.bases.above_one.last().is_some_and(|last| (last.place, last.age) == (place, x - 1.0));
            return self.bases.above_one.extend(was_doubted.then_some(RateAboveOne { age: x, rate, place }));
        }
        let (line, budget, oldest_read) = (&decrement.line, self.budget, self.bases.oldest_read);
        // Such a rate is high already in the year before it passes 1; one that is stated has jumped there, or always been.
        let mut earlier = (1..=x as u32).map(|years| self.rate(line, x - f64::from(years), t).unwrap_or(1.0));
        let has_risen =
            line.rate.uses_age && x >= OLD_AGE && earlier.find(|rate| *rate <= 1.0).is_some_and(|rate| rate > GRADUAL);
        (self.budget, self.bases.oldest_read) = (budget, oldest_read);
        if !has_risen {
            self.bases.above_one.push(RateAboveOne { age: x, rate, place: line.rate.body.expr.span });
        }
    }

    /// Warns of what is doubtful in the years that a value needs, from the life's index `from` on.
    #[inline]
    pub(super) fn doubt_years(&mut self, lifespan: &Lifespan, from: usize, years: f64, place: Span) {
        let life = &lifespan.life;
        let ages = life.age(from).floor()..life.age(from) + years;
        for RateAboveOne { rate, place, .. } in lifespan.above_one.iter().filter(|each| ages.contains(&each.age)) {
            if !self.circumstances.trial {
                self.warn_of_spec(*place, || {
                    let message =
                        format!("this rate is {}, and is taken as 1: all leave within the year", brief(*rate));
                    let hint =
                        format!("for {0} per cent, write {0}%; to mean the cap, write `min(1, ...)`", brief(*rate));
                    Diagnostic::warning(Code::Doubtful, *place, message).hint(hint)
                });
            }
        }
        let last = life.end() - 1;
        if matches!(lifespan.end, End::Limit) && from as f64 + years > last as f64 && !self.circumstances.trial {
            let (discounted, age) = (life.series(Flow::D).0, life.age(last).ceil());
            if from <= last && discounted[last] > NOTICEABLE * discounted[from] {
                self.doubt_limit(age, life.survivors(last) / life.survivors(from), place);
            }
        }
    }

    pub(super) fn doubt_limit(&mut self, age: f64, share: f64, place: Span) {
        self.warn_of_spec(place, || {
            let alive = brief(crate::decimal::round(100.0 * share, 4));
            let message = format!("the basis cuts all lives off at its limit, age {age}, which {alive}% still reach");
            let hint = format!("give the basis a higher `limit`, or write `limit = {age} closed` to mean this");
            Diagnostic::warning(Code::Doubtful, place, message).hint(hint)
        });
    }
}
