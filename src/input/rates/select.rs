//! A select table as a grid: a row for each age and a column for each duration. The ultimate rates are in the last column,
//! or in a table of their own below.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::figures::RateFigures;
use super::rows::AgeRows;
use crate::actuarial::{RateTable, SecondAxis};
use crate::input::grid::Headings;
use crate::input::tabular::{Problem, Reading, normal};
use crate::input::{Remarks, SelectRows, wears_off};

/// The duration that a heading names: `1`, `duration 1`, `q[x]+1`, `2+`; `q[x]` is 0.
fn duration(heading: &str) -> Option<u32> {
    const WORDS: [&str; 15] = [
        "",
        "t",
        "t=",
        "d",
        "q",
        "dur",
        "dur.",
        "duration",
        "durations",
        "year",
        "years",
        "policyyear",
        "jahr",
        "select",
        "sel",
    ];
    let heading = normal(heading).replace('_', "");
    let heading = heading.trim_end_matches("andover").trim_end_matches(['+', ')']);
    let (words, digits) = heading.split_at(heading.trim_end_matches(|sign: char| sign.is_ascii_digit()).len());
    let is_known = words.contains("x]") || words.contains("[x") || WORDS.contains(&words);
    if digits.is_empty() {
        words.ends_with("[x]").then_some(0)
    } else {
        digits.parse().ok().filter(|years| is_known && *years <= 100)
    }
}

fn is_ultimate(heading: &str) -> bool {
    let heading = normal(heading).replace(['_', '(', ')', '{', '}'], "");
    let is_open = (heading.ends_with('+') || heading.ends_with("andover")) && duration(&heading).is_some();
    is_open
        || heading.split(|sign: char| !sign.is_alphabetic()).any(|word| word.contains("ult") && !word.contains("adult"))
        || heading.starts_with("qx")
}

/// The columns of one select table.
#[derive(Clone)]
pub struct SelectColumns {
    pub columns: Vec<usize>,
    /// The last is headed as that of the ultimate rates.
    pub has_ultimate: bool,
}

impl SelectColumns {
    /// The durations for which one of its columns holds.
    pub fn durations_of(&self, column: usize) -> Option<RangeInclusive<u32>> {
        let at = self.columns.iter().position(|own| *own == column)?;
        Some(at as u32..=if at + 1 == self.columns.len() { u32::MAX } else { at as u32 })
    }
}

/// The select tables among some columns: runs that are headed with durations from 0 or 1 on.
pub fn find(headings: &Headings, columns: &[usize]) -> Vec<SelectColumns> {
    let heading = |column: &usize| headings.get(*column).lowest();
    // Printed tables repeat the attained age beside the ultimate rates.
    let columns: Vec<usize> =
        columns.iter().copied().filter(|column| !normal(heading(column)).starts_with("x+")).collect();
    let (mut found, mut rest) = (Vec::new(), &columns[..]);
    while let Some(first) = rest.first() {
        let start = duration(heading(first)).filter(|start| *start <= 1).unwrap_or(u32::MAX - 500);
        let is_next = |(column, expected): &(&usize, u32)| {
            duration(heading(column)) == Some(*expected) && !is_ultimate(heading(column))
        };
        let years = rest.iter().zip(start..).take_while(is_next).count();
        let has_ultimate = years > 0 && rest.get(years).is_some_and(|column| is_ultimate(heading(column)));
        let count = years + usize::from(has_ultimate);
        found.extend((count > 1).then(|| SelectColumns { columns: rest[..count].into(), has_ultimate }));
        rest = &rest[count.max(1)..];
    }
    found
}

/// Fails if all columns are headed as durations, but do not make a select table.
pub fn check_steps(headings: &Headings, columns: &[usize]) -> Reading<()> {
    let is_duration = |column: &usize| duration(headings.get(*column).lowest()).is_some();
    match columns.split_last() {
        Some((last, select @ [_, ..]))
            if select.iter().all(is_duration) && (is_duration(last) || is_ultimate(headings.get(*last).lowest())) =>
        {
            let hint = "head them 0, 1, 2 and so on, or 1, 2, 3, and then `ultimate`; or pick one with `column`";
            Err(Problem::of_row(headings.line, "the durations of this select table do not rise one by one", hint))
        }
        _ => Ok(()),
    }
}

/// `below` are the ultimate rates, if they are a table of their own.
pub fn read(
    rows: &AgeRows,
    select: &SelectColumns,
    below: Option<RateTable>,
    remarks: &mut Remarks,
) -> Reading<RateTable> {
    let (headings, figures) = (&rows.block.headings, RateFigures::of(rows, &select.columns, remarks)?);
    let period = select.columns.len() - usize::from(below.is_none());
    let columns = (0..period).map(|years| figures.column(years, &mut Vec::new())).collect::<Reading<Vec<_>>>()?;
    let last = headings.get(select.columns[select.columns.len() - 1]).lowest();
    let own = below.is_none().then(|| figures.column(period, &mut remarks.notes)).transpose()?;
    let table = |meaning: SelectRows| {
        let (by_entry, mut rates) = (meaning == SelectRows::EntryAge, BTreeMap::new());
        for (years, (first, column)) in (0..).zip(&columns) {
            let entries = (*first..).map(|age| if by_entry { Some(age) } else { age.checked_sub(years) });
            rates.extend(entries.zip(column).filter_map(|(entry, rate)| Some(((entry?, years), *rate))));
        }
        let beside = |(first, rates): (u32, Vec<f64>)| {
            RateTable::by_age(first + if by_entry { period as u32 } else { 0 }, rates)
        };
        let ultimate = own.clone().map(beside).or(below.clone()).unwrap_or(RateTable::by_age(0, vec![0.0]));
        RateTable { second: Some(SecondAxis::Select { period: period as u32, rates }), ..ultimate }
    };
    let by = |meaning: &str| rows.choices.file.wording("by", meaning);
    let (meaning, doubt) = match rows.choices.rows.or(told(rows, select, &columns)) {
        Some(meaning) => (meaning, None),
        // Where the ultimate rates stand apart, the rows are entry ages unless the figures speak against it.
        None if below.is_some() => match [SelectRows::EntryAge, SelectRows::AttainedAge].map(|meaning| {
            let table = table(meaning);
            table.second.as_ref().is_some_and(|select| wears_off(select, &table))
        }) {
            [false, true] => {
                (SelectRows::AttainedAge, Some("attained ages, because only then does selection wear off"))
            }
            _ => (SelectRows::EntryAge, None),
        },
        None if normal(last).starts_with("durations") => {
            (SelectRows::AttainedAge, Some("attained ages, as such headings most often mean"))
        }
        None => (SelectRows::EntryAge, Some("entry ages")),
    };
    remarks.doubts.extend(doubt.map(|reading| {
        let message =
            format!("the file does not say what the rows of its select table are; they are read as {reading}");
        let options =
            if meaning == SelectRows::EntryAge { ["entry_age", "attained_age"] } else { ["attained_age", "entry_age"] };
        (message, format!("add {} or {}", by(options[0]), by(options[1])))
    }));
    match (&below, select.has_ultimate) {
        (Some(_), _) => remarks.notes.push("The table under the select rates holds the ultimate rates.".into()),
        (None, true) => remarks.notes.push(format!("The column `{last}` holds the ultimate rates.")),
        (None, false) => remarks.doubts.push((
            format!(
                "the file has no ultimate rates, so its last select year `{last}` is taken for all later durations"
            ),
            format!("if that is meant, head it `{last}+`; if not, add the ultimate rates"),
        )),
    }
    Ok(table(meaning))
}

/// What the headings, the title or the shape say of the rows.
fn told(rows: &AgeRows, select: &SelectColumns, columns: &[(u32, Vec<f64>)]) -> Option<SelectRows> {
    let headings = &rows.block.headings;
    let ages = normal(&headings.get(rows.key).full());
    let texts: Vec<String> = select.columns.iter().map(|column| headings.get(*column).full()).collect();
    let [texts, title] = [texts.concat(), rows.title()].map(|text| text.replace(['–', '−'], "-").replace(' ', ""));
    let ends: Vec<usize> = columns.iter().map(|(first, rates)| *first as usize + rates.len()).collect();
    if ages.contains("attained") || texts.contains("[x-") {
        Some(SelectRows::AttainedAge)
    } else if texts.contains("]+")
        || ["entry", "issue", "select", "eintritt", "["].iter().any(|word| ages.contains(word))
    {
        Some(SelectRows::EntryAge)
    } else {
        // By attained age, the last entrants make each column one row longer than the one before.
        let is_stepped = ends.len() > 1 && ends.windows(2).all(|pair| pair[1] == pair[0] + 1);
        (title.contains("[x-") || is_stepped).then_some(SelectRows::AttainedAge)
    }
}
