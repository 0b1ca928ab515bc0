//! The built-in functions.

use std::f64::consts::{SQRT_2, TAU};

use smallvec::SmallVec;

use super::{Cause, Eval, Evaluator, Frame};
use crate::compile::program::{Builtin, Expr};
use crate::decimal::{self, brief};
use crate::diagnostic::{Code, Diagnostic, Span};

impl<'p> Evaluator<'p> {
    pub fn builtin(&mut self, builtin: Builtin, arguments: &'p [Expr], place: Span, frame: Frame<'_, 'p>) -> Eval<f64> {
        self.spend(if matches!(builtin, Builtin::Round | Builtin::RoundTo) { 10 } else { 1 }, place)?;
        let numbers: SmallVec<[f64; 4]> = match (builtin, arguments) {
            (Builtin::Min | Builtin::Max | Builtin::Total, [list]) => {
                let items = self.list(list, frame)?;
                self.spend(items.len() as u64, place)?;
                items.iter().map(|item| self.as_number(item, list.span)).collect::<Eval<_>>()?
            }
            _ => arguments.iter().map(|argument| self.number(argument, frame)).collect::<Eval<_>>()?,
        };
        if let Some(decisions) = self.decisions.get_mut() {
            decisions.call(builtin, &numbers, place);
        }
        let result = apply(builtin, &numbers).and_then(|result| {
            let endless = result.is_infinite() && numbers.iter().any(|number| number.is_infinite());
            if result.is_finite() || endless {
                Ok(result)
            } else {
                Err(("the result is too large for a number", "numbers reach about 1e308"))
            }
        });
        result.map_err(|(message, hint)| {
            self.raise(Cause::Undefined, || {
                let given: Vec<String> = numbers.iter().take(2).map(|number| brief(*number)).collect();
                let here = if given.is_empty() { String::new() } else { format!(" (here of {})", given.join(" and ")) };
                Diagnostic::error(Code::Undefined, place, format!("{message}{here}")).hint(hint)
            })
        })
    }
}

/// The result, or a message and a hint.
pub fn apply(builtin: Builtin, numbers: &[f64]) -> Result<f64, (&'static str, &'static str)> {
    const GUARD: &str = "guard it with an `if`";
    let (Some(&value), second) = (numbers.first(), numbers.get(1).copied().unwrap_or(0.0)) else {
        return if builtin == Builtin::Total {
            Ok(0.0)
        } else {
            Err(("an empty list has no smallest or largest item", GUARD))
        };
    };
    Ok(match builtin {
        Builtin::Min => numbers.iter().copied().fold(value, f64::min),
        Builtin::Max => numbers.iter().copied().fold(value, f64::max),
        Builtin::Total => numbers.iter().sum(),
        Builtin::Abs => value.abs(),
        Builtin::Exp => value.exp(),
        Builtin::Ln if value <= 0.0 => return Err(("only a positive number has a logarithm", GUARD)),
        Builtin::Ln => value.ln(),
        Builtin::Sqrt if value < 0.0 => return Err(("a negative number has no square root", GUARD)),
        Builtin::Sqrt => value.sqrt(),
        Builtin::Floor => value.floor(),
        Builtin::Ceil => value.ceil(),
        Builtin::Round if second.fract() != 0.0 => {
            return Err(("`round` takes a whole number of digits", "for a step, use `round_to`"));
        }
        Builtin::Round => decimal::round(value, second.clamp(-400.0, 400.0) as i32),
        Builtin::RoundTo if second <= 0.0 || second.is_infinite() => {
            return Err(("`round_to` takes a positive step", "write one such as 0.05"));
        }
        Builtin::RoundTo => decimal::round_to(value, second),
        Builtin::Normal => normal(value),
        Builtin::NormalQuantile if value <= 0.0 || value >= 1.0 => {
            return Err(("`normal_quantile` takes a probability between 0 and 1", "write one such as 0.95 or 95%"));
        }
        Builtin::NormalQuantile => normal_quantile(value),
        Builtin::Length => return Err(("a number has no length", "`length` takes a list")),
        Builtin::Error => return Err(("this gives no number", "`error` takes a text")),
    })
}

fn normal(z: f64) -> f64 {
    libm::erfc(-z / SQRT_2) / 2.0
}

/// By Newton's method on the logarithm of the lower tail, which is concave, so that it closes in from one side.
fn normal_quantile(probability: f64) -> f64 {
    let tail = probability.min(1.0 - probability).max(1e-307);
    let mut z = -(-2.0 * (2.0 * tail).ln()).sqrt();
    for _ in 0..8 {
        z -= (normal(z) / tail).ln() * normal(z) * TAU.sqrt() * (z * z / 2.0).exp();
    }
    if probability < 0.5 { z } else { 0.0 - z }
}
