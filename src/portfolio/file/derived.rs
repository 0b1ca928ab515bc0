//! The columns that are worked out from a file's own, and the conditions that a row must meet.

use std::sync::Arc;

use chrono::NaiveDate;
use smallvec::SmallVec;

use super::ages;
use super::spelling::spelt_as;
use crate::compile::program::{Dates, DurationRule, ItemId, Node, OpenExpr, OpenName, Program, RowRules};
use crate::compile::texts;
use crate::diagnostic::{Code, Diagnostic, did_you_mean};
use crate::evaluate::{Evaluator, Fault, Value};
use crate::input::tabular::{Cell, Problem, Reading, Records, Row, Size};

/// The rules, with their names bound to the columns of one file.
#[derive(Default)]
pub struct BoundRules<'p> {
    /// Their columns follow the file's own. One that only names another column is not among them.
    derived: Vec<BoundExpr<'p>>,
    conditions: Vec<BoundExpr<'p>>,
    width: usize,
    dates: Dates,
    /// All columns that some rule reads.
    pub read: Vec<usize>,
}

struct BoundExpr<'p> {
    /// As a message names it.
    label: String,
    open: &'p OpenExpr,
    sources: Vec<Source<'p>>,
}

enum Source<'p> {
    /// With the texts that it is compared with. If there are any, its cells are texts.
    Column(usize, Vec<&'p str>),
    /// The column of statuses, in which an empty cell is `active`.
    Status(usize, Vec<&'p str>),
    /// From this column of start dates up to the valuation date; `none` for a policy that starts later.
    Duration(usize, NaiveDate, Option<DurationRule>),
    Spec(ItemId),
}

impl<'p> BoundRules<'p> {
    /// Gives the file the names of the new columns.
    pub fn new(
        program: &'p Program,
        rules: &'p RowRules,
        dates: Dates,
        records: &mut Records,
    ) -> Result<Self, Diagnostic> {
        let mut bound = Self { width: records.headings().len(), dates, ..Self::default() };
        for (name, open) in &rules.derived {
            let expr = bound.bind(program, format!("`{}`", name.text), open, records)?;
            let column = match (&open.expr.node, &expr.sources[..]) {
                (Node::Local(_), [Source::Column(column, _) | Source::Status(column, _)]) => *column,
                _ => {
                    bound.derived.push(expr);
                    bound.width + bound.derived.len() - 1
                }
            };
            records.add_name(&name.text, column);
        }
        for open in &rules.conditions {
            let expr = bound.bind(program, "the condition".into(), open, records)?;
            bound.conditions.push(expr);
        }
        let sources = bound.derived.iter().chain(&bound.conditions).flat_map(|expr| &expr.sources);
        for source in sources {
            if let Source::Column(column, texts) = source
                && texts.is_empty()
            {
                records.expect_numbers(*column, Size::Any);
            }
        }
        Ok(bound)
    }

    fn bind(
        &mut self,
        program: &'p Program,
        label: String,
        open: &'p OpenExpr,
        records: &Records,
    ) -> Result<BoundExpr<'p>, Diagnostic> {
        let in_file = |problem: Box<Problem>| problem.in_file(&records.name);
        let source = |OpenName { name, slot, otherwise }: &OpenName| {
            let by_heading = records.headings().iter().position(|heading| *heading == name.text);
            let texts = texts::of_local(program, &open.expr, *slot);
            if name.text == "duration" && by_heading.is_none() && matches!(records.column("duration"), Ok(None)) {
                let start = records.column("start_date").map_err(in_file)?.filter(|start| *start < self.width);
                if let Some((start, valuation)) = start.zip(self.dates.valuation) {
                    return Ok(Source::Duration(start, valuation, self.dates.duration_rule));
                }
            }
            match (records.column(&name.text).map_err(in_file)?.or(by_heading), otherwise) {
                (Some(column), _) if records.column("status").map_err(in_file)? == Some(column) => {
                    Ok(Source::Status(column, texts))
                }
                (Some(column), _) => Ok(Source::Column(column, texts)),
                (None, Some(id)) => Ok(Source::Spec(*id)),
                (None, None) => {
                    let message = format!("{} has no column `{}`", records.name, name.text);
                    let hint = did_you_mean(&name.text, records.headings().iter().map(String::as_str));
                    let mistake = Diagnostic::error(Code::UnknownName, name.span, message).hint(hint);
                    Err(mistake.note(
                        "a text stands in double quotes, and a heading that is no name is read with `cell(\"...\")`",
                    ))
                }
            }
        };
        let expr = BoundExpr { label, open, sources: open.names.iter().map(source).collect::<Result<_, _>>()? };
        self.read.extend(expr.columns());
        Ok(expr)
    }

    pub fn is_empty(&self) -> bool {
        self.derived.is_empty() && self.conditions.is_empty()
    }

    pub fn has_conditions(&self) -> bool {
        !self.conditions.is_empty()
    }

    /// The file's own columns that a column comes from.
    pub fn origins(&self, column: usize) -> Vec<usize> {
        match column.checked_sub(self.width) {
            Some(derived) => self.derived[derived].columns().flat_map(|column| self.origins(column)).collect(),
            None => vec![column],
        }
    }

    /// Gives `visit` the row with its new columns, and whether it meets the conditions. In one that does not, a column that
    /// cannot be worked out is empty.
    pub fn apply<T>(
        &self,
        evaluator: &mut Evaluator<'p>,
        records: &Records,
        row: &Row,
        visit: impl FnOnce(&Row, bool) -> Reading<T>,
    ) -> Reading<T> {
        evaluator.refill_work();
        let mut values: SmallVec<[Reading<Value>; 4]> = SmallVec::new();
        for expr in &self.derived {
            values.push(self.evaluate(expr, evaluator, records, row, &values));
        }
        let mut counts = true;
        for condition in &self.conditions {
            counts = counts
                && match self.evaluate(condition, evaluator, records, row, &values)? {
                    Value::Truth(holds) => holds,
                    other => {
                        return Err(condition.problem(
                            records,
                            row,
                            &format!("it is {other}"),
                            "for an empty cell, compare with `none`",
                        ));
                    }
                };
        }
        let mut cells: SmallVec<[Cell; 24]> = (0..self.width).map(|column| row.cell(column)).collect();
        for (value, expr) in values.iter().zip(&self.derived) {
            cells.push(match value {
                Ok(Value::Number(f64::INFINITY)) => Cell::Text(b"life"),
                Ok(Value::Number(number)) => Cell::Number(*number),
                Ok(Value::Text(text)) => Cell::Text(text.as_bytes()),
                Ok(Value::Truth(truth)) => Cell::Text(if *truth { b"true" } else { b"false" }),
                Ok(Value::Item(_, item)) => Cell::Text(item.name.text.as_bytes()),
                Ok(Value::None) => Cell::EMPTY,
                _ if !counts => Cell::EMPTY,
                Ok(other) => {
                    let message = format!("it is {}", other.kind().noun());
                    return Err(expr
                        .problem(records, row, &message, "a cell holds a number, a text or a name")
                        .fatal());
                }
                Err(problem) => return Err(problem.clone()),
            });
        }
        visit(&Row { cells: &cells, ..*row }, counts)
    }

    fn evaluate(
        &self,
        expr: &BoundExpr<'p>,
        evaluator: &mut Evaluator<'p>,
        records: &Records,
        row: &Row,
        derived: &[Reading<Value<'p>>],
    ) -> Reading<Value<'p>> {
        evaluator.in_frame(expr.open.slots, None, |evaluator, frame| {
            let failed = |fault| match fault {
                Fault::Raised(raised) => {
                    expr.problem(records, row, &raised.diagnostic.message, &raised.diagnostic.hint)
                }
                _ => expr
                    .problem(records, row, "it needs a value of the spec that has a mistake", "`tetens run` shows it")
                    .fatal(),
            };
            for (name, source) in expr.open.names.iter().zip(&expr.sources) {
                evaluator.slots(frame)[name.slot] = match source {
                    Source::Spec(id) => evaluator.named(*id).map_err(failed)?,
                    Source::Duration(column, valuation, rule) => {
                        ages::duration(records.date(row, *column)?, *valuation, *rule)
                            .map_or(Value::None, Value::Number)
                    }
                    Source::Column(column, _) | Source::Status(column, _) if *column >= self.width => {
                        derived[column - self.width].clone()?
                    }
                    Source::Status(column, _) if row.cell(*column).is_empty() => Value::Text(Arc::new("active".into())),
                    Source::Column(column, texts) | Source::Status(column, texts) => {
                        value_of(records, row, *column, texts)?
                    }
                };
            }
            evaluator.value(&expr.open.expr, frame).map_err(failed)
        })
    }
}

impl BoundExpr<'_> {
    fn columns(&self) -> impl Iterator<Item = usize> {
        self.sources.iter().filter_map(|source| match source {
            Source::Column(column, _) | Source::Status(column, _) | Source::Duration(column, ..) => Some(*column),
            Source::Spec(_) => None,
        })
    }

    /// It names the cell, if the expression reads only one.
    fn problem(&self, records: &Records, row: &Row, reason: &str, hint: &str) -> Box<Problem> {
        let message = format!("{} cannot be worked out: {reason}", self.label);
        match self.columns().collect::<Vec<_>>()[..] {
            [only] if only < records.headings().len() => records.of_cell(row, only, message, hint),
            _ => Problem::of_row(row.line, message, hint),
        }
    }
}

fn value_of<'p>(records: &Records, row: &Row, column: usize, texts: &[&str]) -> Reading<Value<'p>> {
    records.check_sound(row, column)?;
    let cell = row.cell(column);
    if cell.is_empty() && !texts.contains(&"") {
        return Ok(Value::None);
    }
    if let Some(number) = if texts.is_empty() { records.try_number(row, column, Size::Any)? } else { None } {
        return Ok(Value::Number(number));
    }
    let text = cell.text();
    let spelt = spelt_as(&text, texts.iter().copied())
        .map_err(|choice| records.of_cell(row, column, choice.message, choice.hint))?;
    Ok(match spelt {
        Some(known) => Value::Text(Arc::new(known.into())),
        None if !texts.is_empty() => Value::Text(Arc::new(text.into())),
        None if text.eq_ignore_ascii_case("life") => Value::Number(f64::INFINITY),
        None => super::spelling::truth(&text).map_or_else(|| Value::Text(Arc::new(text.into())), Value::Truth),
    })
}
