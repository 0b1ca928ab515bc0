//! Headings in one row or in several, and the column that a user's words name.

use super::Line;
use crate::diagnostic::did_you_mean;
use crate::input::tabular::{Cell, Choices, Problem, column_letters, lettered_column, normal};

#[derive(Clone, Default)]
pub struct Heading {
    /// From the top. An empty cell of an upper row has the text to its left.
    pub parts: Vec<String>,
    /// How many of those come from the rows above the main one.
    pub upper: usize,
    /// Some cell of this very column has a text.
    pub is_written: bool,
}

impl Heading {
    pub fn full(&self) -> String {
        self.parts.join(" ")
    }

    /// Without the rows above the main one, unless only those have a text.
    pub fn own(&self) -> String {
        self.parts[if self.upper == self.parts.len() { self.upper.saturating_sub(1) } else { self.upper }..].join(" ")
    }

    pub fn lowest(&self) -> &str {
        self.parts.last().map_or("", String::as_str)
    }
}

#[derive(Clone, Default)]
pub struct Headings {
    /// That of the main row.
    pub line: u64,
    columns: Vec<Heading>,
}

/// A heading up to its first bracket, or its unit: `q` of `q(x) in ‰`.
pub fn stem(heading: &str) -> String {
    let heading = normal(heading);
    let stem = heading.split(['(', '%', '‰']).next().unwrap_or_default().trim_end_matches(['_', '[']);
    stem.trim_end_matches("_in").trim_start_matches("1000").trim_start_matches(['_', '*']).into()
}

impl Headings {
    /// `main` is the place among `rows` of the one that names the keys. Nothing is continued from or into a column that
    /// `stands_apart`, nor past a new text in a row above.
    pub fn of(rows: &[&Line], main: usize, width: usize, stands_apart: impl Fn(usize) -> bool) -> Self {
        let mut columns = vec![Heading::default(); width];
        for (at, row) in rows.iter().enumerate() {
            let mut carried = None;
            for (column, heading) in columns.iter_mut().enumerate() {
                let own = Some(row.cell(column).text().split_whitespace().collect::<Vec<_>>().join(" "));
                let own = own.filter(|text| !text.is_empty());
                let goes_on = at + 1 < rows.len() && !heading.is_written && !stands_apart(column);
                heading.is_written |= own.is_some();
                let text = own.or(carried.take().filter(|_| goes_on));
                heading.parts.extend(text.clone());
                heading.upper = if at < main { heading.parts.len() } else { heading.upper };
                carried = text.filter(|_| !stands_apart(column));
            }
        }
        Self { line: rows.get(main).map_or(1, |row| row.number), columns }
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn get(&self, column: usize) -> &Heading {
        const NONE: &Heading = &Heading { parts: Vec::new(), upper: 0, is_written: false };
        self.columns.get(column).unwrap_or(NONE)
    }

    /// As a message names a column.
    pub fn name(&self, column: usize) -> String {
        Some(self.get(column).full()).filter(|name| !name.is_empty()).unwrap_or_else(|| column_letters(column))
    }

    pub fn problem(
        &self,
        line: &Line,
        column: usize,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> Box<Problem> {
        let cell: Cell = line.cell(column);
        Problem::of_cell(line.number, &self.name(column), cell, message, hint)
    }

    /// The columns that are so headed: in full, in the main row, or but for case and unit.
    pub fn headed(&self, wanted: &str, among: &[usize]) -> Vec<usize> {
        let tests: [&dyn Fn(&str) -> bool; 3] =
            [&|text| text == wanted, &|text| normal(text) == normal(wanted), &|text| stem(text) == normal(wanted)];
        let fitting = |is_it: &dyn Fn(&str) -> bool| {
            let fits = |own: &Heading| own.is_written && [&own.full(), &own.own(), own.lowest()].into_iter().any(is_it);
            among.iter().copied().filter(|column| fits(self.get(*column))).collect::<Vec<_>>()
        };
        tests.into_iter().map(fitting).find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// The same; or else a letter, a range of letters, or the columns whose headings have all these words.
    pub fn find(&self, wanted: &str, among: &[usize]) -> Vec<usize> {
        let (first, last) = wanted.split_once(':').unwrap_or((wanted, wanted));
        let range = lettered_column(first).zip(lettered_column(last)).map(|(first, last)| first..=last);
        let lettered =
            among.iter().copied().filter(|column| range.as_ref().is_some_and(|range| range.contains(column)));
        let words =
            |text: &str| normal(text).split(|sign: char| !sign.is_alphanumeric()).map(String::from).collect::<Vec<_>>();
        let has_words = |column: &usize| {
            let own = words(&self.get(*column).full());
            self.get(*column).parts.len() > 1 && words(wanted).iter().all(|word| word.is_empty() || own.contains(word))
        };
        let ways = [self.headed(wanted, among), lettered.collect(), among.iter().copied().filter(has_words).collect()];
        ways.into_iter().find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// The option that picks a column: by its heading if that is short and tells it from the others, or else by its letter.
    pub fn option(&self, choices: &Choices, choice: &str, column: usize, among: &[usize]) -> String {
        let heading = self.get(column);
        let is_telling = |name: &String| {
            name.len() <= 40
                && !name.contains(['"', '=', '`', '$', '\\', '!'])
                && !name.starts_with('-')
                && self.find(name, among) == [column]
        };
        let name = [heading.own(), heading.full()].into_iter().find(is_telling);
        choices.wording(choice, &name.unwrap_or_else(|| column_letters(column)))
    }

    pub fn no_such_column(&self, wanted: &str, among: &[usize]) -> Box<Problem> {
        let names: Vec<String> = among.iter().map(|column| self.name(*column)).collect();
        let hint = did_you_mean(wanted, names.iter().map(String::as_str));
        Problem::of_row(self.line, format!("there is no column `{wanted}`"), hint)
    }
}
