//! A second opinion on a valuation: evalexpr evaluates its formula as it is printed.

use std::collections::BTreeMap;

use evalexpr::{
    ContextWithMutableFunctions, ContextWithMutableVariables, EvalexprError, Function, HashMapContext, Value,
};

use crate::actuarial::{Reading, Working};
use crate::decimal::in_full;

const TOLERANCE: f64 = 1e-10;

/// The value of the last step, from nothing but the text of the steps and of the column values.
pub fn evaluate(working: &Working) -> Result<f64, String> {
    steps(working).map_err(|error| format!("an error: {error}"))
}

fn steps(working: &Working) -> Result<f64, EvalexprError> {
    let mut context = HashMapContext::new();
    let mut columns: BTreeMap<&str, Vec<Reading>> = BTreeMap::new();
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

fn read(readings: &[Reading], ages: &Value) -> Result<Value, EvalexprError> {
    let ages = ages.as_tuple().unwrap_or_else(|_| vec![ages.clone()]);
    let ages = ages.iter().map(Value::as_number).collect::<Result<Vec<f64>, _>>()?;
    let printed = readings.iter().find(|reading| reading.ages == ages).map(|reading| in_full(reading.value));
    let value = printed.and_then(|printed| printed.parse().ok());
    value
        .map(Value::Float)
        .ok_or_else(|| EvalexprError::CustomMessage(format!("no column value is listed at {ages:?}")))
}

/// To 1e-10 of the value. A value of 0 has no size, so it is measured against the largest step.
pub fn agrees(working: &Working, value: f64, audited: f64) -> bool {
    let largest = working.steps.iter().map(|(.., value)| value.abs()).fold(0.0, f64::max);
    (value - audited).abs() <= (TOLERANCE * value.abs()).max(1e-14 * largest)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn working(formula: &str) -> Working {
        let reading = |column: &str, age: f64, value: f64| Reading { column: column.into(), ages: vec![age], value };
        Working {
            steps: vec![("annuity".into(), formula.into(), 2.0), ("premium".into(), "1.0 / annuity".into(), 0.5)],
            readings: vec![reading("N", 30.0, 9.0), reading("N", 50.5, 1.0), reading("D", 30.0, 4.0)],
        }
    }

    #[test]
    fn a_wrong_formula_is_caught() {
        let right = working("(N(30) - N(50.5)) / D(30)");
        assert!(agrees(&right, 0.5, evaluate(&right).unwrap()));
        assert!(!agrees(&right, 0.500_000_001, evaluate(&right).unwrap()));
        let unbracketed = working("N(30) - N(50.5) / D(30)");
        assert!(!agrees(&unbracketed, 0.5, evaluate(&unbracketed).unwrap()));
        assert!(evaluate(&working("N(31)")).is_err());
    }
}
