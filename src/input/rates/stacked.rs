//! Several tables in the same columns, which other columns tell apart.

use std::cmp::Ordering;

use rustc_hash::FxHashSet;

use super::rows::has_fraction;
use crate::diagnostic::one_of;
use crate::input::TableChoices;
use crate::input::grid::{Headings, Line, Operand, RowCondition};
use crate::input::tabular::{Problem, column_letters, in_expression, is_number};

pub struct Stacked {
    /// The columns that tell them apart, and how many they are.
    names: Vec<String>,
    count: usize,
    /// For each table, or for the first and the last few, the option that picks it.
    pub options: Vec<String>,
    /// What the rows of the first meet.
    pub first: RowCondition,
}

impl Stacked {
    /// `None` if the rows are one table, or if nothing tells their tables apart.
    pub fn among(lines: &[&Line], headings: &Headings, key: usize, choices: &TableChoices) -> Option<Self> {
        let labels = labels(lines, headings, key)?;
        let all: Vec<usize> = (0..headings.width()).collect();
        let name = |column: usize| Some(headings.get(column).own()).filter(|own| headings.find(own, &all) == [column]);
        let option = |line: &&Line| {
            let test = |column: &usize| {
                let (name, text) = (
                    name(*column).map_or(column_letters(*column), |own| in_expression(&own)),
                    line.cell(*column).text(),
                );
                let is_plain = text.bytes().all(|byte| byte.is_ascii_digit()) && !text.is_empty();
                if is_plain { format!("{name} == {text}") } else { format!("{name} == \"{text}\"") }
            };
            choices.file.with_expression("where", &labels.iter().map(test).collect::<Vec<_>>().join(" and "))
        };
        let mut seen = FxHashSet::default();
        let mut options: Vec<String> = lines.iter().map(option).filter(|option| seen.insert(option.clone())).collect();
        let count = options.len();
        if count > 6 {
            options.drain(3..count - 2);
        }
        let is_as_first = |column: &usize| {
            let name = Operand::Name(name(*column).unwrap_or(column_letters(*column)), None);
            RowCondition::Compare([name, Operand::Text(lines[0].cell(*column).text().into())], &[Ordering::Equal])
        };
        let first = RowCondition::All(labels.iter().map(is_as_first).collect());
        Some(Self {
            names: labels.iter().map(|column| format!("`{}`", headings.name(*column))).collect(),
            count,
            options,
            first,
        })
    }

    pub fn message(&self) -> String {
        format!("its rows are {} tables, told apart by {}", self.count, self.names.join(" and "))
    }

    pub fn refusal(&self, headings: &Headings, choices: &TableChoices) -> Box<Problem> {
        let such = if self.count > self.options.len() { "a condition such as " } else { "" };
        let add = if choices.condition.is_some() { "narrow the rows with" } else { "add" };
        let hint = format!("{add} {such}{}; or read them all with `lookup`", one_of(&self.options));
        Problem::of_row(headings.line, self.message(), hint)
    }
}

/// The fewest columns that, with the ages, tell each row from all others.
fn labels(lines: &[&Line], headings: &Headings, key: usize) -> Option<Vec<usize>> {
    let distinct = |columns: &[usize]| {
        let of_row =
            |line: &&Line| columns.iter().map(|column| line.cell(*column).text().into_owned()).collect::<Vec<_>>();
        lines.iter().map(of_row).collect::<FxHashSet<_>>().len()
    };
    let is_label = |column: &usize| {
        *column != key
            && !lines.iter().any(|line| has_fraction(line.cell(*column)))
            && (2..=lines.len() / 2).contains(&distinct(&[*column]))
    };
    let mut labels: Vec<usize> = (0..headings.width()).filter(is_label).collect();
    labels.sort_by_cached_key(|column| (lines.iter().all(|line| is_number(line.cell(*column))), distinct(&[*column])));
    let mut telling = vec![key];
    for label in labels.into_iter().take(8) {
        let (before, with) = (distinct(&telling), [&telling[..], &[label]].concat());
        // A label parts whole tables; a column of counts only happens to differ.
        if before < lines.len() && 2 * distinct(&with[1..]) <= lines.len() && distinct(&with) > before {
            telling = with;
        }
    }
    (telling.len() > 1 && distinct(&telling) == lines.len()).then(|| telling[1..].into())
}
