//! What a row of a table or a look-up must meet to count.

use std::cmp::Ordering;

use super::{Headings, Line, Numbers};
use crate::decimal::in_full;
use crate::input::tabular::{Choices, Problem, Reading};

/// It is settled when the file is read, before any value of the spec is. So it holds only comparisons.
#[derive(Clone, Debug)]
pub enum RowCondition {
    /// It holds if the two stand in one of these orders.
    Compare([Operand; 2], &'static [Ordering]),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

#[derive(Clone, Debug)]
pub enum Operand {
    Number(f64),
    Text(String),
    /// A column; or if the file has none of this name, the constant of the spec.
    Name(String, Option<Box<Self>>),
}

enum Side<'a> {
    Number(f64),
    Text(&'a str),
    Column(usize),
}

impl Operand {
    fn side(&self, headings: &Headings) -> Reading<Side<'_>> {
        let all: Vec<usize> = (0..headings.width()).collect();
        Ok(match self {
            Self::Number(number) => Side::Number(*number),
            Self::Text(text) => Side::Text(text),
            Self::Name(name, constant) => match (&headings.headed(name, &all)[..], constant) {
                ([], Some(constant)) => constant.side(headings)?,
                _ => match headings.find(name, &all)[..] {
                    [column] => Side::Column(column),
                    [] => return Err(headings.no_such_column(name, &all)),
                    _ => {
                        let message = format!("several columns are headed `{name}`");
                        return Err(Problem::of_row(headings.line, message, "name one by its letter"));
                    }
                },
            },
        })
    }

    fn constant(&self) -> Option<&Self> {
        if let Self::Name(_, constant) = self { constant.as_deref() } else { None }
    }
}

impl RowCondition {
    /// Keeps the rows that meet it, and fails if none does.
    pub fn apply(&self, rows: &mut Vec<&Line>, headings: &Headings, choices: &Choices) -> Reading<()> {
        let mut holds = self.of_each(rows, headings, choices)?.into_iter();
        let found = self.columns(headings).into_iter().map(|column| {
            let mut values: Vec<String> = Vec::new();
            for value in rows.iter().map(|row| format!("`{}`", row.cell(column).text())) {
                values.extend((values.len() <= 12 && !values.contains(&value)).then_some(value));
            }
            values.iter_mut().skip(12).for_each(|value| *value = "and more".into());
            format!("`{}` has {}", headings.name(column), values.join(", "))
        });
        let hint = found.collect::<Vec<_>>().join("; ");
        rows.retain(|_| holds.next() == Some(true));
        if rows.is_empty() { Err(Problem::of_file("no row meets the condition", hint)) } else { Ok(()) }
    }

    /// Those that it reads.
    pub fn columns(&self, headings: &Headings) -> Vec<usize> {
        let column =
            |operand: &Operand| if let Ok(Side::Column(column)) = operand.side(headings) { Some(column) } else { None };
        let mut columns: Vec<usize> = match self {
            Self::Compare(operands, _) => operands.iter().filter_map(column).collect(),
            Self::Not(inner) => inner.columns(headings),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(|part| part.columns(headings)).collect(),
        };
        columns.dedup();
        columns
    }

    fn of_each(&self, rows: &[&Line], headings: &Headings, choices: &Choices) -> Reading<Vec<bool>> {
        let joined = |parts: &[Self], start: bool| {
            parts.iter().try_fold(vec![start; rows.len()], |all, part| {
                let own = part.of_each(rows, headings, choices)?;
                Ok(all.into_iter().zip(own).map(|(all, own)| if start { all && own } else { all || own }).collect())
            })
        };
        let ([left, right], orders) = match self {
            Self::Not(inner) => {
                return Ok(inner.of_each(rows, headings, choices)?.into_iter().map(|holds| !holds).collect());
            }
            Self::All(parts) => return joined(parts, true),
            Self::Any(parts) => return joined(parts, false),
            Self::Compare(operands, orders) => (operands, orders),
        };
        let mut sides = [left.side(headings)?, right.side(headings)?];
        // In `Year == year` and `sex == sex`, the second is the spec's.
        if let ([Side::Column(a), Side::Column(b)], Some(constant)) = (&sides, right.constant())
            && a == b
        {
            sides[1] = constant.side(headings)?;
        }
        let columns =
            sides.iter().filter_map(|side| if let Side::Column(column) = side { Some(*column) } else { None });
        let numbers = Numbers::among(columns.flat_map(|column| rows.iter().map(move |row| row.cell(column))), choices);
        let value = |side: &Side, row: &Line| match *side {
            Side::Number(number) => Ok((Some(number), in_full(number))),
            Side::Text(text) => Ok((None, text.to_lowercase())),
            Side::Column(column) => match (row.cell(column).flaw(), numbers.read(row.cell(column))) {
                (Some((message, hint)), _) => Err(headings.problem(row, column, message, hint)),
                (_, Err((message, hint))) => Err(headings.problem(row, column, message, hint)),
                (_, Ok(number)) => Ok((number, row.cell(column).text().to_lowercase())),
            },
        };
        let holds = |row: &&Line| {
            Ok(match (value(&sides[0], row)?, value(&sides[1], row)?) {
                ((Some(a), _), (Some(b), _)) => a.partial_cmp(&b).is_some_and(|order| orders.contains(&order)),
                // Texts are equal or not, but have no order. `110+` counts as its number where an order is asked for.
                ((_, a), (_, b)) if **orders == [Ordering::Equal] => a == b,
                ((_, a), (_, b)) => {
                    let [a, b] = [a, b].map(|text| text.trim_end_matches('+').parse::<f64>().ok());
                    a.zip(b).and_then(|(a, b)| a.partial_cmp(&b)).is_some_and(|order| orders.contains(&order))
                }
            })
        };
        rows.iter().map(holds).collect()
    }
}
