//! Reading a table of rates.

use super::{Call, Cause, Eval, Evaluator, Fault, Frame};
use crate::actuarial::{Axis, MissingRate};
use crate::compile::members;
use crate::compile::program::{Argument, ItemId, Table};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};

impl<'p> Evaluator<'p> {
    #[inline]
    pub(super) fn table_rate(&mut self, id: ItemId, table: &Table, call: Call<'p>, caller: Frame<'_, 'p>) -> Eval<f64> {
        self.budget.count_operation();
        let (age, second) = if let [Argument { label: None, value, .. }] = call.arguments {
            (self.number(value, caller)?, None)
        } else {
            let [age, second] = self.given(members::table_signature(), call, caller)?;
            (self.as_number(&age, call.place)?, self.optional_number(&second, call.place)?)
        };
        // A force acts at each moment, and the rate of a moment is that of its year of age.
        let age = if self.circumstances.as_force { age.floor() } else { crate::actuarial::snap(age) };
        if let (Some(durations), Some(duration)) = (&table.durations, second)
            && !durations.contains(&(duration as u32))
        {
            self.warn_of_spec(call.place, || {
                let message =
                    format!("the table {} is one column of a select table, so this duration is ignored", table.source);
                Diagnostic::warning(Code::Doubtful, call.place, message)
                    .hint("to read the whole table, leave out its `column`")
            });
        }
        if !table.rates.extended {
            self.bases.oldest_read = self.bases.oldest_read.max(table.rates.last());
        }
        table.rates.rate(age, second).map_err(|miss| self.table_miss(id, table, miss, age, call.place))
    }

    #[cold]
    fn table_miss(&self, id: ItemId, table: &Table, miss: MissingRate, age: f64, place: Span) -> Fault {
        let (rates, name) = (&table.rates, &table.source);
        let closing = age < f64::from(rates.last()) + 2.0 && rates.last_rate() < 1.0;
        let cause = match miss {
            MissingRate::Before => Cause::BeforeTable,
            MissingRate::After => Cause::AfterTable { table: Some(id), closing },
            _ => Cause::OutOfRange,
        };
        self.raise(cause, || {
            let what = if rates.axis == Axis::Age { "age" } else { "duration" };
            let (message, hint) = match miss {
                MissingRate::Before | MissingRate::After => (
                    format!("{what} {} is outside the table {name}", brief(age)),
                    format!("it runs from {what} {} to {}", rates.first, rates.last()),
                ),
                MissingRate::NoSelectRate { entry } => (
                    format!("the table {name} has no select rate at age {} for entry at {}", brief(age), brief(entry)),
                    "`tetens table` shows the entry ages that it has; `name(x)` is the ultimate rate".into(),
                ),
                MissingRate::BeforeFirstYear(year) => {
                    (format!("the table {name} starts with the year {year}"), format!("write `max(year, {year})`"))
                }
                MissingRate::AfterLastYear(year) => {
                    (format!("the table {name} ends with the year {year}"), "declare it `extended`".into())
                }
                MissingRate::NeedsYear => {
                    (format!("the table {name} goes by age and calendar year"), "write `name(x, year)`".into())
                }
                MissingRate::NeedsPeriod(period) => (
                    format!("the table {name} goes by the age at which a claim begins, and by its {period}"),
                    format!("write `name(x, {period})`"),
                ),
                MissingRate::NoClaimRate { period, number } => (
                    format!(
                        "the table {name} has no rate for {period} {} of a claim from age {}",
                        brief(number),
                        brief(age)
                    ),
                    "`tetens table` shows what it has; another `part` may have other periods".into(),
                ),
                MissingRate::NegativeDuration => {
                    ("a duration cannot be negative".into(), "the second argument is the completed policy years".into())
                }
            };
            let is_of_age = matches!(miss, MissingRate::Before | MissingRate::After) && rates.axis == Axis::Age;
            let code = if is_of_age { Code::AgeOutOfRange } else { Code::OutOfRange };
            Diagnostic::error(code, place, message).hint(hint)
        })
    }
}
