//! `assert`.

use super::{Cause, Eval, Evaluator, Fault, Frame, Value};
use crate::compile::program::{Assertion, Comparison, Expr, Node};
use crate::decimal::{brief, in_full, is_within};
use crate::diagnostic::{Code, Diagnostic};

impl<'p> Evaluator<'p> {
    /// A failure is reported here; the fault is that of a side that cannot be evaluated.
    pub fn assert(&mut self, assertion: &'p Assertion, frame: Frame<'_, 'p>) -> Eval<()> {
        self.log.assertions += 1;
        let tolerance = assertion.tolerance.as_ref().map(|tolerance| self.tolerance(tolerance, frame)).transpose()?;
        for condition in assertion.condition.conjuncts() {
            let failure = match &condition.node {
                Node::Compare(sign, sides) => {
                    self.test_comparison(*sign, sides, tolerance.map(|size| (size, assertion.relative)), frame)?
                }
                _ => self.test_condition(condition, frame)?,
            };
            if let Some(failure) = failure {
                // What follows an `and` may make sense only if this part holds.
                self.report(Fault::new(Cause::Unsolved, failure));
                break;
            }
        }
        Ok(())
    }

    fn tolerance(&mut self, tolerance: &'p Expr, frame: Frame<'_, 'p>) -> Eval<f64> {
        match self.value(tolerance, frame)? {
            Value::Number(size) if (0.0..f64::INFINITY).contains(&size) => Ok(size),
            other => Err(self
                .out_of_range(tolerance.span, "give a number from 0 on", || format!("a tolerance cannot be {other}"))),
        }
    }

    fn test_condition(&mut self, condition: &'p Expr, frame: Frame<'_, 'p>) -> Eval<Option<Diagnostic>> {
        let outcome = match self.truth(condition, frame) {
            Ok(true) => return Ok(None),
            Ok(false) => "false",
            Err(Fault::Missing) => "none",
            Err(fault) => return Err(fault),
        };
        let mut failure = Diagnostic::failure(Code::AssertionFailed, condition.span, "assertion failed")
            .hint(format!("this is {outcome}"));
        for side in compared(condition).into_iter().filter(|side| !matches!(side.node, Node::Number(_))) {
            // A side that `or` or `and` never reached may have no value.
            let circumstances = super::Circumstances { trial: true, ..self.circumstances };
            if let Ok(value) = self.under(circumstances, |evaluator| evaluator.value(side, frame)) {
                failure = failure.related(side.span, format!("this is {value}"));
            }
        }
        Ok(Some(failure))
    }

    /// `tolerance` is its size and whether it is relative.
    fn test_comparison(
        &mut self,
        sign: Comparison,
        sides: &'p [Expr; 2],
        tolerance: Option<(f64, bool)>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Option<Diagnostic>> {
        let places = [sides[0].span, sides[1].span];
        let values = [self.value(&sides[0], frame)?, self.value(&sides[1], frame)?];
        let numbers = if let [Value::Number(a), Value::Number(b)] = values { Some((a, b)) } else { None };
        let holds = match (numbers, tolerance) {
            (Some((a, b)), Some((size, relative))) => {
                is_within(a, b, if relative { size * a.abs().max(b.abs()) } else { size })
            }
            _ => match self.compare(sign, &values, places) {
                Err(Fault::Missing) => false,
                holds => holds?,
            },
        };
        if holds {
            return Ok(None);
        }
        let [left, right] = match numbers {
            Some((a, b)) if brief(a) == brief(b) => [in_full(a), in_full(b)],
            _ => values.each_ref().map(Value::to_string),
        };
        let relation = match sign {
            Comparison::Equal => "is not",
            Comparison::Unequal => "is equal to",
            Comparison::Less => "is not less than",
            Comparison::LessOrEqual => "is not at most",
            Comparison::Greater => "is not greater than",
            Comparison::GreaterOrEqual => "is not at least",
        };
        let hint = match (numbers.filter(|_| sign == Comparison::Equal), tolerance) {
            (Some((a, b)), Some((size, true))) => format!(
                "they differ by {} relative; {} is allowed",
                brief((a - b).abs() / a.abs().max(b.abs())),
                brief(size)
            ),
            (Some((a, b)), Some((size, false))) => {
                format!("they differ by {}; {} is allowed", brief((a - b).abs()), brief(size))
            }
            (Some((a, b)), None) => {
                format!("they differ by {}; to allow for rounding, add `within`", brief((a - b).abs()))
            }
            _ => "this does not hold".into(),
        };
        Ok(Some(
            Diagnostic::failure(
                Code::AssertionFailed,
                places[0].to(places[1]),
                format!("assertion failed: {left} {relation} {right}"),
            )
            .hint(hint),
        ))
    }
}

/// The sides of the comparisons that a condition is made of.
fn compared(condition: &Expr) -> Vec<&Expr> {
    match condition.node {
        Node::Compare(..) => condition.parts(),
        Node::And(_) | Node::Or(_) | Node::Not(_) => condition.parts().into_iter().flat_map(compared).collect(),
        _ => Vec::new(),
    }
}
