//! Ranges, totals and integrals.

use std::rc::Rc;

use super::{Cause, Eval, Evaluator, Fault, Frame, Value};
use crate::actuarial::curve::Curve;
use crate::compile::Kind;
use crate::compile::program::{Expr, Loop, Unknown};
use crate::decimal::{brief, tidy};
use crate::diagnostic::{Code, Diagnostic, Span};

/// An integral is cut at each whole number, where rates jump, if it spans no more than this many.
const MOST_CUTS: f64 = 1000.0;

/// The values that a loop goes through.
pub enum Sequence<'p> {
    Range { first: f64, step: f64, count: u64 },
    List(Rc<Vec<Value<'p>>>),
}

impl<'p> Sequence<'p> {
    /// The last value counts even if rounding puts it a hair beyond the end.
    pub fn range(first: f64, last: f64, step: f64) -> Self {
        Self::Range { first, step, count: ((last - first) / step + 1.0 + 1e-9).floor() as u64 }
    }

    pub fn count(&self) -> u64 {
        match self {
            Self::Range { count, .. } => *count,
            Self::List(items) => items.len() as u64,
        }
    }

    /// The place of one of its values.
    pub fn position(&self, key: &Value) -> Option<usize> {
        match (self, key) {
            (&Self::Range { first, step, count }, Value::Number(key)) => {
                let steps = (key - first) / step;
                ((steps - steps.round()).abs() < 1e-9 && (0.0..count as f64).contains(&steps.round()))
                    .then(|| steps.round() as usize)
            }
            (Self::List(items), _) => items.iter().position(|item| item.key() == key.key()),
            _ => None,
        }
    }

    #[inline]
    pub fn get(&self, index: u64) -> Value<'p> {
        match *self {
            Self::Range { first, step, .. } if index == 0 || first.fract() == 0.0 && step.fract() == 0.0 => {
                Value::Number(first + index as f64 * step)
            }
            // Three steps of 0.1 from -0.3 are 0, and from 0 they are 0.3.
            Self::Range { first, step, .. } => {
                let (offset, value) = (index as f64 * step, first + index as f64 * step);
                let larger = first.abs().max(offset.abs());
                let cancels = value.abs() < larger;
                Value::Number(if cancels {
                    crate::decimal::round(value, 13 - larger.log10().floor() as i32)
                } else {
                    tidy(value)
                })
            }
            Self::List(ref items) => items[index as usize].clone(),
        }
    }
}

impl<'p> Evaluator<'p> {
    pub fn sequence(&mut self, looping: &'p Loop, frame: Frame<'_, 'p>) -> Eval<Sequence<'p>> {
        let Some(last) = &looping.last else { return self.list(&looping.first, frame).map(Sequence::List) };
        let (first, last) = (self.range_end(&looping.first, frame)?, self.range_end(last, frame)?);
        let step = looping.step.as_ref().map_or(Ok(1.0), |step| match self.range_end(step, frame)? {
            0.0 => {
                Err(self.out_of_range(step.span, "give a positive or a negative step", || "a step cannot be 0".into()))
            }
            step => Ok(step),
        })?;
        Ok(Sequence::range(first, last, step))
    }

    pub fn range_end(&mut self, end: &'p Expr, frame: Frame<'_, 'p>) -> Eval<f64> {
        let value = self.number(end, frame)?;
        if value.abs() < 1e300 {
            return Ok(value);
        }
        Err(self.out_of_range(end.span, "give a number, such as the years to the end of the table", || {
            format!("a range needs finite ends, but this is {}", brief(value))
        }))
    }

    pub fn total(&mut self, body: &'p Expr, loops: &'p [Loop], place: Span, frame: Frame<'_, 'p>) -> Eval<f64> {
        let Some((looping, inner)) = loops.split_first() else { return self.number(body, frame) };
        // Neumaier's summation: `lost` collects what each addition rounds away.
        let (mut sum, mut lost) = (0_f64, 0.0);
        let mut add = |evaluator: &mut Self, item: Value<'p>, weight: f64| {
            evaluator.spend(0, place)?;
            evaluator.stack[frame.base + looping.slot] = item.clone();
            let term = crate::stack::with_room(|| evaluator.total(body, inner, place, frame));
            let term = weight * term.map_err(|fault| at_point(fault, &looping.name, || item.to_string()))?;
            let next = sum + term;
            lost += if sum.abs() >= term.abs() { sum - next + term } else { term - next + sum };
            sum = next;
            Ok(())
        };
        let items = if looping.last.is_none() { Some(self.value(&looping.first, frame)?) } else { None };
        let of_object =
            if let Some(Value::Object(object)) = &items { object.each(self, place, &mut add) } else { None };
        of_object.unwrap_or_else(|| {
            let sequence = match items {
                Some(Value::List(items)) => Sequence::List(items),
                Some(other) => return Err(self.wrong_kind(&other, Kind::List, looping.first.span)),
                None => self.sequence(looping, frame)?,
            };
            self.spend(sequence.count(), place)?;
            (0..sequence.count()).try_for_each(|index| add(self, sequence.get(index), 1.0))
        })?;
        self.finite(sum + lost, place)
    }

    pub fn integral(&mut self, body: &'p Expr, over: &'p Unknown, place: Span, frame: Frame<'_, 'p>) -> Eval<f64> {
        let (from, to) = (self.range_end(&over.low, frame)?, self.range_end(&over.high, frame)?);
        let (low, high) = (from.min(to), from.max(to));
        if low == high {
            return Ok(0.0);
        }
        let curve = Curve::fit(&cuts(low, high), |at| {
            self.spend(2, place)?;
            self.stack[frame.base + over.slot] = Value::Number(at);
            let value = self.number(body, frame).and_then(|value| self.finite(value, body.span));
            value.map_err(|fault| at_point(fault, &over.name, || brief(at)))
        })?;
        if !curve.is_accurate() {
            return Err(self.raise(Cause::Undefined, || {
                Diagnostic::error(Code::Undefined, place, "this integral does not settle to 1e-10")
                    .hint("does the integrand have a pole in the range?")
            }));
        }
        self.finite(curve.integral() * (to - from).signum(), place)
    }

    #[inline]
    pub fn finite(&self, value: f64, place: Span) -> Eval<f64> {
        if value.is_finite() {
            return Ok(value);
        }
        Err(self.raise(Cause::Undefined, || {
            Diagnostic::error(Code::Undefined, place, "this has no finite value")
                .hint("look for `life` used as an amount, or for an extreme rate")
        }))
    }
}

/// Where an integral from `low` to `high` is cut before it is refined, the ends included.
fn cuts(low: f64, high: f64) -> Vec<f64> {
    let mut cuts: Vec<f64> = if high - low <= MOST_CUTS {
        (1..=(high - low) as u32 + 1).map(|whole| low.floor() + f64::from(whole)).collect()
    } else {
        // Far more than a lifetime: what happens near either end, or near 0, must not be missed.
        let distances = std::iter::successors(Some(1.0), |distance| Some(distance * 2.0));
        let distances = distances.take_while(|distance| *distance < high - low);
        distances.flat_map(|distance| [low + distance, high - distance, distance, -distance]).collect()
    };
    cuts.retain(|cut| low + 1e-9 < *cut && *cut < high - 1e-9);
    cuts.extend([low, high]);
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    cuts
}

pub(super) fn at_point(fault: Fault, name: &str, value: impl FnOnce() -> String) -> Fault {
    fault.reworded(|diagnostic| {
        if diagnostic.notes.len() < 3 {
            diagnostic.notes.push(format!("at {name} = {}", value()));
        }
    })
}
