//! A table with a column for each calendar year, as an improvement scale has.

use super::figures::{RateFigures, names_signed_rates};
use super::rows::AgeRows;
use crate::actuarial::{RateTable, SecondAxis};
use crate::input::Remarks;
use crate::input::grid::Headings;
use crate::input::tabular::{Problem, Reading};

/// `2020`, and for the last column also `2030+` or `2030 and later`.
pub fn year(headings: &Headings, column: usize) -> Option<u32> {
    let (digits, rest) = headings.get(column).lowest().split_at_checked(4)?;
    let is_year = ["", "+", "and later", "and after", "& later", "onwards", "ff."].contains(&rest.trim());
    digits.parse().ok().filter(|year| is_year && (1700..=2400).contains(year))
}

/// The runs of two years or more among some columns.
pub fn find(headings: &Headings, columns: &[usize]) -> Vec<Vec<usize>> {
    let follows =
        |a: &usize, b: &usize| year(headings, *a).is_some_and(|before| year(headings, *b) == Some(before + 1));
    columns.chunk_by(follows).filter(|run| run.len() > 1).map(Vec::from).collect()
}

pub fn read(rows: &AgeRows, columns: &[usize], remarks: &mut Remarks) -> Reading<RateTable> {
    let (headings, mut figures) = (&rows.block.headings, RateFigures::of(rows, columns, remarks)?);
    figures.may_be_negative = true;
    let (youngest, last) = figures.column(columns.len() - 1, &mut remarks.notes)?;
    let mut by_age = vec![Vec::new(); last.len()];
    for (at, column) in columns.iter().enumerate() {
        let (first, rates) = figures.column(at, &mut Vec::new())?;
        if (first, rates.len()) != (youngest, last.len()) {
            let message = format!("the year `{}` does not have the same ages as the last", headings.name(*column));
            let one = rows.choices.file.wording("column", headings.get(*column).lowest());
            return Err(Problem::of_row(
                headings.line,
                message,
                format!("take one year with {one}, or read all with `lookup`"),
            ));
        }
        by_age.iter_mut().zip(rates).for_each(|(row, rate)| row.push(rate));
    }
    let is_open = headings.get(columns[columns.len() - 1]).lowest().len() > 4;
    let extended = is_open || names_signed_rates(&rows.title()) || by_age.iter().flatten().any(|rate| *rate < 0.0);
    let second = year(headings, columns[0]).map(|first| SecondAxis::Years { first, rows: by_age });
    Ok(RateTable { second, extended, ..RateTable::by_age(youngest, last) })
}
