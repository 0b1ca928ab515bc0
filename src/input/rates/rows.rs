//! The rows of one table: each age once, in order.

use super::ages::{Reach, Sureness, age_of, axis_of};
use super::blocks::{Block, KeyColumn};
use super::stacked::Stacked;
use crate::actuarial::Axis;
use crate::diagnostic::one_of;
use crate::input::grid::Line;
use crate::input::tabular::{Cell, Problem, Reading, Store, column_letters, is_number, shortened};
use crate::input::{Remarks, TableChoices, out_of_step};

/// A block's rows as one of its columns of ages has them.
pub struct AgeRows<'a> {
    pub block: &'a Block<'a>,
    pub choices: &'a TableChoices,
    pub store: &'a Store,
    pub key: usize,
    pub axis: Axis,
    pub first: u32,
    /// The first row is also for all younger ages.
    pub is_open_below: bool,
    pub lines: Vec<&'a Line>,
}

pub fn has_fraction(cell: Cell) -> bool {
    is_number(cell) && cell.text().contains(['.', ','])
}

impl<'a> AgeRows<'a> {
    /// `columns` are those whose figures will be read.
    pub fn of(
        block: &'a Block<'a>,
        key: KeyColumn,
        columns: &[usize],
        (store, choices): (&'a Store, &'a TableChoices),
        remarks: &mut Remarks,
    ) -> Reading<Self> {
        let (headings, column) = (&block.headings, key.column);
        let (axis, counts_from_one) = axis(block, key, choices, remarks)?;
        let what = if axis == Axis::Age { "age" } else { "duration" };
        let not_an_age = |line: &Line| {
            headings.problem(line, column, format!("this is not a whole {what}"), "write it in plain digits, as in 30")
        };
        let is_data = |line: &Line| {
            columns.iter().any(|column| is_number(line.cell(*column)) || line.cell(*column).flaw().is_some())
        };
        let mut lines: Vec<&Line> = Vec::new();
        let last = block
            .rows
            .iter()
            .rposition(|line| age_of(line.cell(column)).is_some() && (is_data(line) || lines_follow(block, line)));
        for (at, line) in block.rows.iter().enumerate() {
            let is_under = last.is_none_or(|last| at > last);
            match age_of(line.cell(column)) {
                Some(_) if !is_under => lines.push(line),
                _ if block.heading_texts.contains(&line.text()) => {}
                _ if is_data(line) && (!is_under || lines_follow(block, line)) => return Err(not_an_age(line)),
                _ if line.cell(column).flaw().is_some() => return Err(not_an_age(line)),
                _ if line.cell(column).is_empty() || remarks.notes.len() > 20 => {}
                _ => remarks.notes.push(format!(
                    "Line {} is taken as a remark: {}",
                    line.number,
                    shortened(&line.text())
                )),
            }
        }
        check_headings(block, key, columns, not_an_age)?;
        if let Some(condition) = &choices.condition {
            condition.apply(&mut lines, headings, &choices.file)?;
        }
        let ages: Vec<(u32, Reach)> = lines.iter().filter_map(|line| age_of(line.cell(column))).collect();
        let &(first, reach) = ages
            .first()
            .ok_or_else(|| Problem::of_file("it has no rates", format!("write one row for each {what}")))?;
        let mut steps = ages.windows(2).zip(&lines[1..]);
        if let Some(((message, hint), line)) =
            steps.find_map(|(pair, line)| Some((out_of_step(what, pair[0].0, pair[1].0)?, line)))
        {
            return Err(Stacked::among(&lines, headings, column, choices).map_or_else(
                || Problem::of_row(line.number, message, hint),
                |stacked| stacked.refusal(headings, choices),
            ));
        }
        for (at, (line, (age, reach))) in lines.iter().zip(&ages).enumerate() {
            let text = line.cell(column).text();
            match reach {
                Reach::Single => {}
                Reach::AndOlder if at + 1 == ages.len() => {
                    remarks.notes.push(format!("The row `{text}` is read as {what} {age}."))
                }
                Reach::AndYounger if at == 0 => {
                    remarks.notes.push(format!("The row `{text}` is read for each {what} up to {age}."))
                }
                _ => return Err(not_an_age(line)),
            }
        }
        let is_shifted = counts_from_one && first == 1;
        remarks
            .notes
            .extend(is_shifted.then(|| "The file counts the first policy year as 1; here it is duration 0.".into()));
        let first = first - u32::from(is_shifted);
        let rows =
            Self { block, choices, store, key: column, axis, first, is_open_below: reach == Reach::AndYounger, lines };
        rows.check_commas().map(|()| rows)
    }

    /// Fails where a decimal comma has split a figure in two, so that its second half has no heading.
    fn check_commas(&self) -> Reading<()> {
        let headings = &self.block.headings;
        let headed = (0..headings.width()).rfind(|column| headings.get(*column).is_written).map_or(2, |last| last + 1);
        let is_split = |line: &&&Line| line.width() > headed && !line.cells().any(has_fraction);
        match self
            .lines
            .iter()
            .find(is_split)
            .filter(|_| self.store.is_comma_delimited() && self.block.lowest_heading.is_some())
        {
            Some(line) => {
                let message = format!("this row has {} cells, but there are {headed} headings", line.width());
                Err(Problem::of_row(line.number, message, "with commas between the cells, decimals need a point"))
            }
            None => Ok(()),
        }
    }

    /// All that stands above the table.
    pub fn title(&self) -> String {
        self.block.titles.iter().map(|line| line.text()).collect::<Vec<_>>().join("\n")
    }
}

/// Whether a row stands right under another of its block, or is the first.
fn lines_follow(block: &Block, line: &Line) -> bool {
    let at = block.rows.partition_point(|row| row.number < line.number);
    at == 0 || block.rows[at - 1].number + 1 == line.number && block.rows[at - 1].cells().any(is_number)
}

/// Fails if the lowest heading is in truth the first row of figures, whose age cannot be read.
fn check_headings(
    block: &Block,
    key: KeyColumn,
    columns: &[usize],
    not_an_age: impl Fn(&Line) -> Box<Problem>,
) -> Reading<()> {
    let is_figures = |line: &&Line| {
        let is_heading = line.cell(key.column).is_empty() || axis_of(&line.cell(key.column).text()).is_some();
        !is_heading && columns.iter().any(|column| has_fraction(line.cell(*column)))
    };
    block.lowest_heading.filter(is_figures).map_or(Ok(()), |line| Err(not_an_age(line)))
}

/// What a column of keys goes by, and whether it may count durations from 1.
fn axis(block: &Block, key: KeyColumn, choices: &TableChoices, remarks: &mut Remarks) -> Reading<(Axis, bool)> {
    if let Some((axis, sureness)) = key.named {
        return Ok((axis, axis == Axis::Duration && sureness != Sureness::Plain));
    }
    // Above the table, a list of its properties may name the axis.
    let plain = |cell: Cell| {
        axis_of(&cell.text()).filter(|(_, sureness)| *sureness == Sureness::Plain && cell.text().len() > 2)
    };
    if let Some((axis, _)) = block.titles.iter().rev().find_map(|line| line.cells().skip(1).take(1).find_map(plain)) {
        return Ok((axis, axis == Axis::Duration));
    }
    let cells = || block.rows.iter().map(|line| line.cell(key.column));
    let is_worded = cells().any(|cell| age_of(cell).is_some() && !is_number(cell));
    let (letters, first) = (column_letters(key.column), cells().find_map(age_of).map_or(0, |(age, _)| age));
    let option = choices.file.wording("ages", &letters);
    let has_twin = |column: usize| {
        block.rows.len() > 2
            && block.rows.windows(2).take(20).all(|pair| {
                age_of(pair[0].cell(column))
                    .zip(age_of(pair[1].cell(column)))
                    .is_some_and(|((a, _), (b, _))| b == a + 1 && pair[0].cell(column) != pair[0].cell(key.column))
            })
    };
    if block.lowest_heading.is_none() && block.headings.width() == 2 || is_worded {
        return Ok((Axis::Age, false));
    }
    if has_twin(key.column + 1) {
        let options = [choices.file.wording("ages", &column_letters(key.column + 1)), option];
        return Err(Problem::of_file("two of its columns could hold the ages", format!("add {}", one_of(&options))));
    }
    let message =
        format!("no heading says that column {letters} holds ages, and it may only count the rows or the years");
    match first {
        1 => return Err(Problem::of_file(message, format!("if they are ages, add {option}"))),
        0 => remarks.doubts.push((message, format!("it is read as ages; to say so, add {option}"))),
        _ => remarks.notes.push(format!("Column {letters} is taken for the ages.")),
    }
    Ok((Axis::Age, false))
}
