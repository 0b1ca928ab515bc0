//! A second opinion on a valuation: evalexpr evaluates its formula as it is printed.

use std::collections::BTreeMap;

use evalexpr::{
    ContextWithMutableFunctions, ContextWithMutableVariables, EvalexprError, Function, HashMapContext, Value,
};

use crate::actuarial::{ColumnValue, Formula, Working, step_name};
use crate::decimal::in_full;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::{Event, Observer, Valued, ValuedInStates, Within};

const TOLERANCE: f64 = 1e-10;

/// Checks every valuation against its printed formula.
#[derive(Default)]
pub struct Audit {
    pub valuations: usize,
}

impl<'p> Observer<'p> for Audit {
    fn observe(&mut self, event: Event<'_, 'p>, _: Within) -> Option<Diagnostic> {
        self.valuations += usize::from(matches!(event, Event::Valued(_) | Event::ValuedInStates(_)));
        finding(&event)
    }

    fn audits(&self) -> bool {
        true
    }
}

/// A valuation with its printed formula.
#[derive(Debug)]
pub struct Audited {
    pub working: Working,
    pub value: f64,
    /// What evalexpr makes of the formula.
    pub recomputed: Result<f64, String>,
    /// On a basis with states, how the present values are found.
    pub method: Option<String>,
}

impl Audited {
    pub fn of(&Valued { valuation, measure, duration, value, basis, .. }: &Valued) -> Self {
        let name = if measure.takes_duration() { step_name(measure.name(), duration) } else { measure.name().into() };
        let working = valuation.measure::<Formula>(measure, duration).working(&name, &basis.causes());
        Self { recomputed: evaluate(&working), working, value, method: None }
    }

    pub fn in_states(&ValuedInStates { working, value, .. }: &ValuedInStates) -> Self {
        let (working, method) = working();
        Self { recomputed: evaluate(&working), working, value, method: Some(method) }
    }

    pub fn finding(&self, place: Span) -> Option<Diagnostic> {
        let recomputed = match &self.recomputed {
            Ok(recomputed) if agrees(&self.working, self.value, *recomputed, self.method.is_some()) => return None,
            other => other.clone().map_or_else(|reason| reason, in_full),
        };
        Some(failed(
            place,
            format!("the engine gives {}, but its printed formula gives {recomputed}", in_full(self.value)),
        ))
    }
}

/// What is wrong with an event's figures, if anything.
pub fn finding(event: &Event) -> Option<Diagnostic> {
    match event {
        Event::Valued(valued) => Audited::of(valued).finding(valued.place),
        Event::ValuedInStates(valued) => Audited::in_states(valued).finding(valued.place),
        Event::Shortcut { figures, direct, place } => {
            let size = direct.iter().fold(0.0, |size, figure| figure.abs().max(size));
            let (ours, theirs) =
                figures.iter().zip(*direct).find(|(ours, theirs)| (*ours - *theirs).abs() > TOLERANCE * size)?;
            Some(failed(*place, format!("a portfolio has {ours} for a policy whose contract gives {theirs}")))
        }
        _ => None,
    }
}

fn failed(place: Span, message: String) -> Diagnostic {
    Diagnostic::failure(Code::AuditFailed, place, format!("audit failed: {message}"))
        .hint("this is a fault in Tetens; please report it with this spec")
}

/// The value of the last step, from nothing but the text of the steps and of the column values.
fn evaluate(working: &Working) -> Result<f64, String> {
    steps(working).map_err(|error| format!("an error: {error}"))
}

fn steps(working: &Working) -> Result<f64, EvalexprError> {
    let mut context = HashMapContext::new();
    let mut columns: BTreeMap<&str, Vec<ColumnValue>> = BTreeMap::new();
    for reading in &working.readings {
        columns.entry(&reading.column).or_default().push(reading.clone());
    }
    for (name, readings) in columns {
        context.set_function(name.into(), Function::new(move |ages| read(&readings, ages)))?;
    }
    let mut value = f64::NAN;
    for (name, formula, _) in &working.steps {
        value = evalexpr::eval_number_with_context(formula, &context)?;
        context.set_value(name.clone(), Value::Float(value))?;
    }
    Ok(value)
}

fn read(readings: &[ColumnValue], ages: &Value) -> Result<Value, EvalexprError> {
    let ages = ages.as_tuple().unwrap_or_else(|_| vec![ages.clone()]);
    let ages = ages.iter().map(Value::as_number).collect::<Result<Vec<f64>, _>>()?;
    let printed = readings.iter().find(|reading| reading.ages == ages).map(|reading| in_full(reading.value));
    let value = printed.and_then(|printed| printed.parse().ok());
    value
        .map(Value::Float)
        .ok_or_else(|| EvalexprError::CustomMessage(format!("no column value is listed at {ages:?}")))
}

/// To 1e-10 of the value. A value of 0 has no size, so it is measured against the largest step. So is one on states,
/// whose formula is a second calculation and not the engine's own.
fn agrees(working: &Working, value: f64, audited: f64, is_on_states: bool) -> bool {
    let largest = working.steps.iter().map(|(.., value)| value.abs()).fold(0.0, f64::max);
    (value - audited).abs() <= (TOLERANCE * value.abs()).max(if is_on_states { TOLERANCE } else { 1e-14 } * largest)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn working(formula: &str) -> Working {
        let reading =
            |column: &str, age: f64, value: f64| ColumnValue { column: column.into(), ages: vec![age], value };
        Working {
            steps: vec![("annuity".into(), formula.into(), 2.0), ("premium".into(), "1.0 / annuity".into(), 0.5)],
            readings: vec![reading("N", 30.0, 9.0), reading("N", 50.5, 1.0), reading("D", 30.0, 4.0)],
        }
    }

    #[test]
    fn a_wrong_formula_is_caught() {
        let right = working("(N(30) - N(50.5)) / D(30)");
        assert!(agrees(&right, 0.5, evaluate(&right).unwrap(), false));
        assert!(!agrees(&right, 0.500_000_001, evaluate(&right).unwrap(), true));
        let unbracketed = working("N(30) - N(50.5) / D(30)");
        assert!(!agrees(&unbracketed, 0.5, evaluate(&unbracketed).unwrap(), false));
        assert!(evaluate(&working("N(31)")).is_err());
    }
}
