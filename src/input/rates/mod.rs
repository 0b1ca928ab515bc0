//! A rate table from a sheet as it was published: ages, and rates or survivors.

mod ages;
mod blocks;
mod choice;
mod figures;
mod rows;
mod select;
mod stacked;
mod years;

pub use ages::age_of;
pub use figures::unit_in;

use super::grid::{self, stem};
use super::tabular::{Choices, Input, Problem, Reading, Row, Store, is_number, shortened};
use super::{Remarks, TableChoices, TableFile, drop_zeros_after_life};
use crate::actuarial::{Axis, RateTable};
use crate::diagnostic::{count_of, one_of};
use ages::{Sureness, axis_of};
use blocks::Block;
use choice::{Offers, Pick};
use figures::RateFigures;
use rows::AgeRows;
use stacked::Stacked;

/// A row of headings that names the ages counts for more than a row of figures.
fn recognise(row: &Row) -> usize {
    let filled = row.cells.iter().filter(|cell| !cell.is_empty());
    let names_ages = filled.clone().any(|cell| matches!(axis_of(&cell.text()), Some((_, Sureness::Plain))));
    let figures = filled.clone().filter(|cell| is_number(**cell) || age_of(**cell).is_some());
    if names_ages && filled.count() > 1 { 2 } else { usize::from(figures.count() > 1) }
}

pub fn of_text(text: &'static str, choices: &TableChoices) -> Reading<TableFile> {
    read(&Store::of_text(text, &recognise)?, choices)
}

pub fn of_file(input: Input, choices: &TableChoices) -> Reading<TableFile> {
    read(&Store::open(input, &Choices { heeds_formats: true, ..choices.file.clone() }, &recognise)?, choices)
}

fn read(store: &Store, choices: &TableChoices) -> Reading<TableFile> {
    let lines = grid::lines(store, &choices.file)?;
    let blocks = blocks::find(&lines, choices)?;
    // Select rates with none for later years, and one column under them, are one table.
    let belong_together = |first: &Block, next: &Block| {
        let picks = first.picks(&first.value_columns(choices));
        matches!(&picks[..], [Pick::Select(select)] if !select.has_ultimate) && next.value_columns(choices).len() == 1
    };
    let parts: Vec<&[Block]> = blocks.chunk_by(belong_together).collect();
    let chosen = choices.part.or((parts.len() == 1).then_some(1)).and_then(|part| parts.get(part.checked_sub(1)?));
    let part = chosen.ok_or_else(|| which_part(&parts, choices))?;
    let (block, key) = (&part[0], part[0].keys[0].column);
    let with_ages: Vec<_> = block.rows.iter().copied().filter(|line| age_of(line.cell(key)).is_some()).collect();
    let stacked =
        choices.condition.is_none().then(|| Stacked::among(&with_ages, &block.headings, key, choices)).flatten();
    let trial = TableChoices {
        condition: stacked.as_ref().map(|all| all.first.clone()).or(choices.condition.clone()),
        ..choices.clone()
    };
    // A column that is refused for its rows alone may still be the one that is meant.
    let is_readable = |pick: &Pick| {
        let rows = AgeRows::of(
            block,
            block.key_of(pick.columns()[0]),
            pick.columns(),
            (store, &trial),
            &mut Remarks::default(),
        );
        rows.is_err() || of_pick(store, part, pick, &trial).is_ok()
    };
    let pick = block.pick(choices, Offers { is_readable: &is_readable, stacked: stacked.as_ref() })?;
    let mut file = of_pick(store, part, &pick, choices)?;
    file.remarks.notes.extend(store.notes(&choices.file).map(|note| format!("Of the file: {note}.")));
    Ok(file)
}

fn of_pick(store: &Store, part: &[Block], pick: &Pick, choices: &TableChoices) -> Reading<TableFile> {
    let (block, mut remarks, mut durations) = (&part[0], Remarks::default(), None);
    let rows = AgeRows::of(block, block.key_of(pick.columns()[0]), pick.columns(), (store, choices), &mut remarks)?;
    let table = match pick {
        Pick::Select(select) => {
            let below = part.get(1).map(|below| {
                let column = &below.value_columns(choices)[..1];
                let rows = AgeRows::of(below, below.key_of(column[0]), column, (store, choices), &mut remarks)?;
                one_column(&rows, column[0], &mut remarks)
            });
            select::read(&rows, select, below.transpose()?, &mut remarks)?
        }
        _ if choices.rows.is_some() => return Err(Problem::of_file("it is no select table", "leave out `by`")),
        Pick::Years(columns) => years::read(&rows, columns, &mut remarks)?,
        Pick::One(column) => {
            let selects = select::find(&block.headings, &block.value_columns(choices));
            durations = selects.iter().find_map(|select| select.durations_of(*column));
            one_column(&rows, *column, &mut remarks)?
        }
    };
    Ok(TableFile { table, title: None, remarks, durations })
}

fn one_column(rows: &AgeRows, column: usize, remarks: &mut Remarks) -> Reading<RateTable> {
    let (headings, columns) = (&rows.block.headings, [column]);
    let mut figures = RateFigures::of(rows, &columns, remarks)?;
    figures.may_be_negative |= years::year(headings, column).is_some();
    let (first, mut rates) = figures.column(0, &mut remarks.notes)?;
    if rows.axis == Axis::Age && !figures.may_be_negative {
        drop_zeros_after_life(first, &mut rates, &mut remarks.notes);
    }
    if matches!(stem(headings.get(column).lowest()).as_str(), "p" | "px")
        || headings.get(column).full().contains("p(x)")
    {
        let message = format!("the column `{}` seems to hold the chances to survive", headings.name(column));
        remarks.doubts.push((message, "for a rate of exit, take 1 less these".into()));
    }
    Ok(RateTable { axis: rows.axis, ..RateTable::by_age(first, rates) })
}

fn which_part(parts: &[&[Block]], choices: &TableChoices) -> Box<Problem> {
    let line = |(number, part): (usize, &&[Block])| {
        let (block, first) = (&part[0], part[0].rows[0].number);
        let is_telling = |text: &String| {
            parts.iter().filter(|other| other[0].titles.iter().any(|line| line.text() == *text)).count() == 1
        };
        let title = block
            .titles
            .iter()
            .rev()
            .take(12)
            .map(|line| line.text())
            .filter(is_telling)
            .max_by_key(|text| text.len().min(40));
        let title = title.or(block.heading_texts.first().cloned()).unwrap_or_default();
        format!("\n  part {number}, from line {first}: {}", shortened(&title))
    };
    let list: String = (1..).zip(parts).take(40).map(line).collect();
    let options: Vec<String> =
        (1..=parts.len().min(3)).map(|part| choices.file.wording("part", &part.to_string())).collect();
    let more = if parts.len() > 3 { ", and so on" } else { "" };
    Problem::of_file(
        format!("it holds {}:{list}", count_of(parts.len(), "table")),
        format!("add {}{more}", one_of(&options)),
    )
}
