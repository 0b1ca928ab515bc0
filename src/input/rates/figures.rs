//! The figures of a table as rates: their decimal mark, their unit, and survivors.

use super::rows::AgeRows;
use crate::diagnostic::one_of;
use crate::input::grid::{Line, Numbers, is_blank, stem};
use crate::input::tabular::{Cell, Problem, Reading, normal};
use crate::input::{Measured, Remarks};

/// Words for rates that are no probabilities, and may be below 0.
const SIGNED: [&str; 9] =
    ["scale", "improvement", "improvements", "trend", "spot", "forward", "yield", "interest", "zins"];
/// A longer line above a table is prose, in which a unit may be that of anything.
const LONGEST_TITLE: usize = 200;

/// Some columns of a table, all in one unit.
pub struct RateFigures<'a> {
    rows: &'a AgeRows<'a>,
    columns: &'a [usize],
    /// By column and row; `None` for an empty cell.
    values: Vec<Vec<Option<f64>>>,
    measured: Measured,
    pub may_be_negative: bool,
}

/// Whether a heading or a title names rates of improvement or of interest.
pub fn names_signed_rates(text: &str) -> bool {
    normal(text).split(|sign: char| !sign.is_alphabetic()).any(|word| SIGNED.contains(&word))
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

pub fn unit_in(text: &str, is_title: bool) -> Option<Measured> {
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
    pub fn of(rows: &'a AgeRows<'a>, columns: &'a [usize], remarks: &mut Remarks) -> Reading<Self> {
        let (headings, choices) = (&rows.block.headings, rows.choices);
        let cells = || rows.lines.iter().flat_map(|line| columns.iter().map(move |column| line.cell(*column)));
        let numbers = Numbers::among(cells(), &choices.file);
        let read = |line: &Line, column: usize| match numbers.read(line.cell(column)) {
            _ if is_blank(line.cell(column)) => Ok(None),
            Ok(None) => Err(headings.problem(line, column, "this is not a rate", "write it in digits, as in 0.0012")),
            read => read.map_err(|(message, hint)| headings.problem(line, column, message, hint)),
        };
        let values = columns.iter().map(|column| rows.lines.iter().map(|line| read(line, *column)).collect());
        let may_be_negative = names_signed_rates(&headings.get(columns[0]).full())
            || rows.title().lines().any(|line| line.len() <= LONGEST_TITLE && names_signed_rates(line));
        let mut figures =
            Self { rows, columns, values: values.collect::<Reading<_>>()?, measured: Measured::Units, may_be_negative };
        // A figure with its own sign, written or as its format, is not scaled again.
        let shows_percent = rows.store.shows_percent(columns[0]);
        if shows_percent != Some(true) && !cells().any(|cell| cell.text().ends_with(['%', '‰'])) {
            figures.measured = choices.measured.map_or_else(|| figures.tell_measure(), Ok)?;
        }
        let may_be_formatted = shows_percent.is_none() && cells().any(|cell| matches!(cell, Cell::Number(_)));
        if may_be_formatted
            && choices.measured.is_none()
            && figures.measured == Measured::Percent
            && !figures.exceed_one()
        {
            let message = "its figures are read as per cent, but a format of the cells may have made them so already";
            remarks.doubts.push((message.into(), figures.options(&["percent", "units"])));
        }
        Ok(figures)
    }

    fn exceed_one(&self) -> bool {
        self.values.iter().flatten().flatten().any(|value| *value > 1.0)
    }

    fn tell_measure(&self) -> Reading<Measured> {
        const SURVIVORS: [&str; 6] = ["l", "lx", "ly", "survivors", "lives", "überlebende"];
        let heading = self.rows.block.headings.get(self.columns[0]);
        let values: Vec<f64> = self.values[0].iter().flatten().copied().collect();
        let falls = values.len() > 2 && values.is_sorted_by(|a, b| a >= b) && values[1] < values[0];
        let is_headed = |part: &String| stem(part).split('_').next().is_some_and(|word| SURVIVORS.contains(&word));
        if heading.parts[heading.upper..].iter().any(is_headed)
            || falls && (values[0] > 1000.0 || values[0] == 1.0 && values[1] > 0.5)
        {
            return Ok(Measured::Survivors);
        }
        let title = [heading.parts[..heading.upper].join(" "), self.rows.title()].join("\n");
        let is_telling = || title.lines().any(|line| line.len() <= LONGEST_TITLE && unit_in(line, true).is_some());
        let upper = heading.parts[..heading.upper].iter().rev().find_map(|part| unit_in(part, true));
        match (unit_in(&heading.own(), false), upper.or(unit_in(&title, true))) {
            (Some(unit), _) => Ok(unit),
            (None, Some(unit)) if self.exceed_one() => Ok(unit),
            (None, Some(_)) if is_telling() => Err(Problem::of_file(
                "its title speaks of a unit that its figures do not show",
                self.options(&["units", "percent", "permille", "survivors"]),
            )),
            (None, _) => Ok(Measured::Units),
        }
    }

    fn options(&self, units: &[&str]) -> String {
        let options: Vec<String> = units.iter().map(|unit| self.rows.choices.file.wording("in", unit)).collect();
        format!("say what the figures are with {}", one_of(&options))
    }

    /// The rate in one cell of a table that does not hold survivors.
    fn rate(&self, column: usize, row: usize) -> Reading<Option<f64>> {
        let least = if self.may_be_negative { -1.0 } else { 0.0 };
        match self.values[column][row].map(|value| self.measured.in_units(value)) {
            Some(rate) if !(least..=1.0).contains(&rate) => {
                let hint = match rate < 0.0 {
                    true => "correct it, or read such figures with `lookup`".into(),
                    false => format!("correct it, or {}", self.options(&["units", "percent", "permille", "survivors"])),
                };
                Err(self.refuse(column, row, &format!("a rate lies between {least} and 1"), &hint))
            }
            rate => Ok(rate),
        }
    }

    fn refuse(&self, column: usize, row: usize, message: &str, hint: &str) -> Box<Problem> {
        self.rows.block.headings.problem(self.rows.lines[row], self.columns[column], message, hint)
    }

    /// The age of a column's first rate, and its rates. It may be shorter than the others, with no gap.
    pub fn column(&self, column: usize, notes: &mut Vec<String>) -> Reading<(u32, Vec<f64>)> {
        let values = &self.values[column];
        let is_spare = |row: &usize| {
            let others = self.rows.lines[*row].cells().filter(|cell| !cell.is_empty());
            values[*row].is_none() && others.count() > 1
        };
        let first = (0..values.len()).take_while(is_spare).count();
        let end = values.len() - (first..values.len()).rev().take_while(is_spare).count();
        if let Some(row) = (first..end).find(|row| values[*row].is_none()).or((first == end).then_some(0)) {
            return Err(self.refuse(column, row, "this row has no rate", "fill it in"));
        }
        let rates: Vec<f64> = if self.measured == Measured::Survivors {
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
        let Some(&youngest) = rates.first() else {
            return Err(self.refuse(column, first, "these survivors give no rate", "give them for two ages or more"));
        };
        let age = self.rows.first + first as u32;
        let is_open = self.rows.is_open_below && first == 0;
        Ok(if is_open { (0, [vec![youngest; age as usize], rates].concat()) } else { (age, rates) })
    }
}
