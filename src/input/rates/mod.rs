//! A rate table from rows: an age, and rates or survivors.

mod figures;
mod select;
mod sheet;

use super::tabular::{Input, Problem, Reading, Store};
use super::{TableChoices, TableFile};
use crate::actuarial::RateTable;
use figures::RateFigures;
use sheet::{RateSheet, recognise};

pub fn of_text(text: &'static str, choices: &TableChoices) -> Reading<TableFile> {
    read(&Store::of_text(text, &recognise)?, choices)
}

pub fn of_file(input: Input, choices: &TableChoices) -> Reading<TableFile> {
    read(&Store::open(input, &choices.file, &recognise)?, choices)
}

fn read(store: &Store, choices: &TableChoices) -> Reading<TableFile> {
    let (mut grid, mut notes) = (RateSheet::of(store, choices)?, Vec::new());
    if choices.part.is_some_and(|part| part != 1) {
        return Err(Problem::of_file("only an XTbML file has parts", "pick a column or a sheet instead"));
    }
    let first = grid.ages(&mut notes)?;
    let columns: Vec<usize> = (0..grid.headings.len())
        .filter(|column| *column != grid.age_column && !grid.headings[*column].is_empty())
        .collect();
    if choices.column.is_none()
        && let Some(file) = select::read(&grid, &columns, first, &mut notes)?
    {
        return Ok(file);
    }
    if choices.rows.is_some() {
        return Err(Problem::of_file("it is no select table", "leave out `by`"));
    }
    let column = grid.pick(&columns)?;
    let (skipped, rates) = RateFigures::of(&grid, &[column])?.column(0, &mut notes)?;
    let table = RateTable { axis: grid.axis, ..RateTable::by_age(first + skipped, rates) };
    Ok(TableFile { table, title: None, notes, doubt: None })
}
