//! The figures of a table as rates: their decimal mark, their unit, and survivors.

use super::sheet::{RateSheet, TableRow, stem};
use crate::diagnostic::one_of;
use crate::input::Measured;
use crate::input::tabular::{GivenAs, Mark, Problem, Reading, Size, evidence, number_with};

/// Some columns of a grid, all in one unit.
pub struct RateFigures<'a> {
    grid: &'a RateSheet<'a>,
    columns: &'a [usize],
    /// By column and row; `None` for an empty cell.
    values: Vec<Vec<Option<f64>>>,
    measured: Measured,
}

/// The k of a 10^k in the text: `1000`, `100,000`, `10^5`, `1e5`. In a title it counts only after `per`.
fn power_in(text: &str, is_title: bool) -> Option<usize> {
    let starts = text.match_indices('1').map(|(at, _)| text.split_at(at));
    starts.filter(|(before, _)| !before.ends_with(|sign: char| sign.is_ascii_digit() || sign == '.')).find_map(
        |(before, rest)| {
            let leading = |text: &str| {
                text.trim_start_matches('-').split(|sign: char| !sign.is_ascii_digit()).next()?.parse().ok()
            };
            let after = rest[1..].trim_start_matches(['0', ',', '.', '\'', '’', ' ', '\u{a0}']);
            let zeros = rest[..rest.len() - after.len()].matches('0').count();
            let is_number = !after.starts_with(|sign: char| sign.is_ascii_digit() || sign == '%');
            let power =
                rest.strip_prefix("10^").or(rest.strip_prefix("1e")).map_or(is_number.then_some(zeros), leading)?;
            let is_unit = !is_title || ["per", "pro", "je"].iter().any(|word| before.trim_end().ends_with(word));
            (is_unit && (2..=9).contains(&power)).then_some(power)
        },
    )
}

fn unit_in(text: &str, is_title: bool) -> Option<Measured> {
    const WORDS: [(&str, usize); 14] = [
        ("hundred thousand", 5),
        ("ten thousand", 4),
        ("per million", 6),
        ("‰", 3),
        ("o/oo", 3),
        ("0/00", 3),
        ("permille", 3),
        ("per mille", 3),
        ("promille", 3),
        ("per thousand", 3),
        ("1000q", 3),
        ("percent", 2),
        ("per cent", 2),
        ("prozent", 2),
    ];
    let text = text.to_lowercase().replace('_', " ");
    let has_sign =
        text.match_indices('%').any(|(at, _)| !text[..at].trim_end().ends_with(|sign: char| sign.is_ascii_digit()));
    let in_words = || WORDS.iter().find(|(words, _)| text.contains(words)).map(|(_, power)| *power);
    Some(match power_in(&text, is_title).or_else(in_words).or(has_sign.then_some(2))? {
        2 => Measured::Percent,
        3 => Measured::Permille,
        power => Measured::Per(power),
    })
}

impl<'a> RateFigures<'a> {
    pub fn of(grid: &'a RateSheet, columns: &'a [usize]) -> Reading<Self> {
        let cells = || grid.lines.iter().flat_map(|line| columns.iter().map(move |column| line.cell(*column)));
        let mark = grid.wording.decimal.or_else(|| cells().find_map(|cell| evidence(cell, Size::Any)));
        let read = |line: &TableRow, column: usize| {
            let cell = line.cell(column);
            let [point, comma] = [Mark::Point, Mark::Comma].map(|mark| number_with(cell, mark, Size::Any));
            let (message, hint) = match (mark.map(|mark| number_with(cell, mark, Size::Any)), point.or(comma)) {
                _ if cell.is_empty() => return Ok(None),
                (Some(Some(number)), _) => return Ok(Some(number)),
                (None, Some(number)) if point == comma => return Ok(Some(number)),
                (_, None) => ("this is not a rate", "write it in digits, as in 0.0012".into()),
                (Some(None), _) => {
                    ("this has another decimal mark than the file", "write all numbers in one way".into())
                }
                (None, _) => (
                    "nothing in the file tells whether this is a decimal mark or groups thousands",
                    format!("add {}", one_of(&["point", "comma"].map(|mark| grid.wording.wording("decimal", mark)))),
                ),
            };
            Err(grid.of_cell(line, column, message, hint))
        };
        let values = columns.iter().map(|column| grid.lines.iter().map(|line| read(line, *column)).collect());
        let mut figures = Self { grid, columns, values: values.collect::<Reading<_>>()?, measured: Measured::Units };
        let has_signs = cells().any(|cell| cell.text().ends_with(['%', '‰']));
        if !has_signs {
            figures.measured = grid.choices.measured.map_or_else(|| figures.tell_measure(), Ok)?;
        }
        Ok(figures)
    }

    fn tell_measure(&self) -> Reading<Measured> {
        let heading = &self.grid.headings[self.columns[0]];
        let values: Vec<f64> = self.values[0].iter().flatten().copied().collect();
        let falls = values.len() > 2 && values.is_sorted_by(|a, b| a >= b) && values[1] < values[0];
        let first_word = stem(heading).split('_').next().map(String::from).unwrap_or_default();
        let is_headed = matches!(first_word.as_str(), "l" | "lx" | "ly" | "survivors" | "lives" | "überlebende");
        if is_headed || falls && (values[0] > 1000.0 || values[0] == 1.0 && values[1] > 0.5) {
            return Ok(Measured::Survivors);
        }
        match (unit_in(heading, false), unit_in(&self.grid.title, true)) {
            (Some(unit), _) => Ok(unit),
            (None, Some(unit)) if self.values.iter().flatten().flatten().any(|value| *value > 1.0) => Ok(unit),
            (None, Some(_)) => {
                Err(Problem::of_file("its title speaks of a unit that its figures do not show", self.options()))
            }
            (None, None) => Ok(Measured::Units),
        }
    }

    fn options(&self) -> String {
        let option = |unit| {
            if self.grid.wording.given_as == GivenAs::Clauses {
                format!("`in {unit}`")
            } else {
                format!("`--in {unit}`")
            }
        };
        format!("say what the figures are with {}", one_of(&["units", "percent", "permille", "survivors"].map(option)))
    }

    /// The rate in one cell of a table that does not hold survivors.
    pub fn rate(&self, column: usize, row: usize) -> Reading<Option<f64>> {
        let places = match self.measured {
            Measured::Percent => 2,
            Measured::Permille => 3,
            Measured::Per(power) => power,
            Measured::Units | Measured::Survivors => 0,
        };
        // By way of the digits, so that 3.59 per mille is the very number 0.00359.
        let shifted = |value: f64| if places == 0 { Some(value) } else { format!("{value}e-{places}").parse().ok() };
        match self.values[column][row].and_then(shifted) {
            Some(rate) if !(0.0..=1.0).contains(&rate) => Err(self.refuse(
                column,
                row,
                "a rate lies between 0 and 1",
                &format!("correct it, or {}", self.options()),
            )),
            rate => Ok(rate),
        }
    }

    fn refuse(&self, column: usize, row: usize, message: &str, hint: &str) -> Box<Problem> {
        self.grid.of_cell(&self.grid.lines[row], self.columns[column], message, hint)
    }

    /// How many rows come before a column's first rate, and its rates. It may be shorter than the others, with no gap.
    pub fn column(&self, column: usize, notes: &mut Vec<String>) -> Reading<(u32, Vec<f64>)> {
        let values = &self.values[column];
        let is_spare = |row: &usize| {
            let others = self.grid.lines[*row].entries.iter().filter(|entry| !entry.cell().is_empty());
            values[*row].is_none() && others.count() > 1
        };
        let first = (0..values.len()).take_while(is_spare).count();
        let end = values.len() - (first..values.len()).rev().take_while(is_spare).count();
        if let Some(row) = (first..end).find(|row| values[*row].is_none()).or((first == end).then_some(0)) {
            return Err(self.refuse(column, row, "this row has no rate", "fill it in"));
        }
        let rates = if self.measured == Measured::Survivors {
            notes.push("The file holds survivors; the rates are 1 - l(x + 1) / l(x).".into());
            let survivors: Vec<f64> = values.iter().flatten().copied().collect();
            crate::input::rates_of_survivors(&survivors).map_err(|index| {
                self.refuse(
                    column,
                    first + index,
                    "the number of survivors can only fall, and not below 0",
                    "correct the figure",
                )
            })?
        } else {
            let unit = match self.measured {
                Measured::Percent => Some("cent".into()),
                Measured::Permille => Some("mille".into()),
                Measured::Per(power) => Some(format!("1{}", "0".repeat(power))),
                Measured::Units | Measured::Survivors => None,
            };
            notes.extend(unit.map(|words| format!("The file's figures are per {words}.")));
            (first..end).filter_map(|row| self.rate(column, row).transpose()).collect::<Reading<_>>()?
        };
        if rates.is_empty() {
            return Err(self.refuse(column, first, "these survivors give no rate", "give them for two ages or more"));
        }
        Ok((first as u32, rates))
    }
}
