//! A select table as a grid: a row for each age, a column for each duration, and the ultimate rates last.

use std::collections::BTreeMap;

use super::figures::RateFigures;
use super::sheet::{RateSheet, axis_of};
use crate::actuarial::{Axis, RateTable, SecondAxis};
use crate::input::tabular::{GivenAs, Problem, Reading, normal};
use crate::input::{SelectRows, TableFile};

/// The duration that a heading names: `1`, `duration 1`, `q[x]+1`, `2+`; `q[x]` is 0.
fn duration(heading: &str) -> Option<u32> {
    let heading = normal(heading).replace('_', "");
    let (words, digits) = heading
        .trim_end_matches(['+', ')'])
        .split_at(heading.trim_end_matches(['+', ')']).trim_end_matches(|sign: char| sign.is_ascii_digit()).len());
    let is_known = words.contains("x]")
        || words.contains("[x")
        || matches!(words, "" | "t" | "t=" | "d" | "q" | "dur" | "duration" | "year" | "select" | "sel");
    if digits.is_empty() {
        words.ends_with("[x]").then_some(0)
    } else {
        digits.parse().ok().filter(|years| is_known && *years <= 100)
    }
}

fn is_ultimate(heading: &str) -> bool {
    let heading = normal(heading).replace(['_', '(', ')', '{', '}'], "");
    heading.contains("ult") || heading.starts_with("qx")
}

/// `None` if the headings are not those of a select table.
pub fn read(grid: &RateSheet, columns: &[usize], first: u32, notes: &mut Vec<String>) -> Reading<Option<TableFile>> {
    // Printed tables repeat the attained age beside the ultimate rates.
    let is_rates = |column: &usize| {
        axis_of(&grid.headings[*column]) != Some(Axis::Age) && !normal(&grid.headings[*column]).starts_with("x+")
    };
    let columns: Vec<usize> = columns.iter().copied().filter(is_rates).collect();
    let headings: Vec<&str> = columns.iter().map(|column| grid.headings[*column].as_str()).collect();
    let Some((last, select)) = headings.split_last() else { return Ok(None) };
    let Some(durations) = select.iter().map(|heading| duration(heading)).collect::<Option<Vec<u32>>>() else {
        return Ok(None);
    };
    if durations.is_empty() || !is_ultimate(last) && duration(last).is_none() {
        return Ok(None);
    }
    let period = durations.len() as u32;
    let counted = durations.iter().copied().chain(duration(last).filter(|_| !is_ultimate(last)));
    if durations[0] > 1 || !counted.zip(durations[0]..).all(|(duration, expected)| duration == expected) {
        let hint = "head them 0, 1, 2 and so on, or 1, 2, 3, and then `ultimate`";
        return Err(Problem::of_row(
            grid.header_line,
            "the durations of this select table do not rise one by one",
            hint,
        ));
    }
    let ages = normal(&grid.headings[grid.age_column]);
    let told = match select.last().copied().unwrap_or_default() {
        heading if ages.contains("attained") || heading.contains("[x-") => Some(SelectRows::AttainedAge),
        heading
            if heading.contains("]+")
                || ["entry", "issue", "select", "eintritt", "["].iter().any(|word| ages.contains(word)) =>
        {
            Some(SelectRows::EntryAge)
        }
        _ => None,
    };
    let rows = grid.choices.rows.or(told);
    let by_entry = rows != Some(SelectRows::AttainedAge);
    let figures = RateFigures::of(grid, &columns)?;
    let mut rates = BTreeMap::new();
    for years in 0..period {
        let (skipped, column) = figures.column(years as usize, &mut Vec::new())?;
        let entries = (first + skipped..).map(|age| if by_entry { Some(age) } else { age.checked_sub(years) });
        rates.extend(entries.zip(column).filter_map(|(entry, rate)| Some(((entry?, years), rate))));
    }
    let (skipped, ultimate) = figures.column(select.len(), notes)?;
    notes.push(format!("The column `{last}` holds the ultimate rates."));
    let table = RateTable {
        second: Some(SecondAxis::Select { period, rates }),
        ..RateTable::by_age(first + skipped + if by_entry { period } else { 0 }, ultimate)
    };
    let by = if grid.wording.given_as == GivenAs::Clauses { "by" } else { "--by" };
    let doubt = rows.is_none().then(|| {
        let message = "the file does not say what the rows of its select table are; they are read as entry ages";
        (message.into(), format!("add `{by} entry_age` or `{by} attained_age`"))
    });
    Ok(Some(TableFile { table, title: None, notes: std::mem::take(notes), doubt }))
}
