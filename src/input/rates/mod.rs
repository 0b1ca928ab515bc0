//! A rate table from rows: an age, and rates or survivors.

mod figures;
mod select;

use super::tabular::{Cell, Choices, Input, Problem, Reading, Row, Store, normal, shortened};
use super::{OLDEST, TableChoices, TableFile, out_of_step};
use crate::actuarial::{Axis, RateTable};
use crate::diagnostic::{did_you_mean, one_of};
use figures::Figures;

const AGE_HEADINGS: [&str; 14] = [
    "age",
    "x",
    "y",
    "[x]",
    "alter",
    "âge",
    "età",
    "edad",
    "leeftijd",
    "entry_age",
    "issue_age",
    "attained_age",
    "select_age",
    "eintrittsalter",
];
const DURATION_HEADINGS: [&str; 2] = ["duration", "t"];
const RATE_HEADINGS: [&str; 7] = ["q", "qx", "q_x", "qy", "q_y", "rate", "rates"];
/// The other columns of a life table.
const NO_RATES: [&str; 12] = ["p", "px", "d", "dx", "e", "ex", "m", "mx", "mu", "mux", "tx", "ax"];
const MOST_ROWS: usize = 5000;
const MOST_COLUMNS: usize = 500;

/// A cell that outlives its block.
#[derive(Clone)]
enum Entry {
    Text(String),
    Number(f64),
}

impl Entry {
    fn cell(&self) -> Cell<'_> {
        match self {
            Self::Text(text) => Cell::Text(text.as_bytes()),
            Self::Number(number) => Cell::Number(*number),
        }
    }
}

struct Line {
    number: u64,
    /// Up to the last that is not empty.
    entries: Vec<Entry>,
}

impl Line {
    fn cell(&self, column: usize) -> Cell<'_> {
        self.entries.get(column).map_or(Cell::EMPTY, Entry::cell)
    }

    fn text(&self) -> String {
        self.entries.iter().map(|entry| entry.cell().text()).collect::<Vec<_>>().join(" ")
    }
}

/// A table's rows under their headings.
struct Grid<'a> {
    choices: &'a TableChoices,
    wording: Choices,
    /// The text above the headings.
    title: String,
    header_line: u64,
    headings: Vec<String>,
    age_column: usize,
    axis: Axis,
    lines: Vec<Line>,
}

/// A heading up to its first bracket, or its unit: `q` of `q(x) in ‰`.
fn stem(heading: &str) -> String {
    let heading = normal(heading);
    let stem = heading.split(['(', '%', '‰']).next().unwrap_or_default().trim_end_matches(['_', '[']);
    stem.trim_end_matches("_in").trim_start_matches("1000").trim_start_matches(['_', '*']).into()
}

fn axis_of(heading: &str) -> Option<Axis> {
    let stem = stem(heading);
    let is_age = AGE_HEADINGS.contains(&stem.as_str()) || matches!(stem.as_str(), "age_x" | "alter_x" | "age_[x]");
    if is_age { Some(Axis::Age) } else { DURATION_HEADINGS.contains(&stem.as_str()).then_some(Axis::Duration) }
}

fn recognise(row: &Row) -> usize {
    let filled = row.cells.iter().filter(|cell| !cell.is_empty()).count();
    2 * usize::from(filled > 1 && row.cells.iter().any(|cell| axis_of(&cell.text()).is_some()))
}

pub fn of_text(text: &'static str, choices: &TableChoices) -> Reading<TableFile> {
    read(&Store::of_text(text, &recognise)?, choices)
}

pub fn of_file(input: Input, choices: &TableChoices) -> Reading<TableFile> {
    read(&Store::open(input, &choices.file, &recognise)?, choices)
}

fn read(store: &Store, choices: &TableChoices) -> Reading<TableFile> {
    let (mut grid, mut notes) = (Grid::of(store, choices)?, Vec::new());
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
    let (skipped, rates) = Figures::of(&grid, &[column])?.column(0, &mut notes)?;
    let table = RateTable { axis: grid.axis, ..RateTable::by_age(first + skipped, rates) };
    Ok(TableFile { table, title: None, notes, doubt: None })
}

impl<'a> Grid<'a> {
    fn of(store: &Store, choices: &'a TableChoices) -> Reading<Self> {
        let (mut lines, mut header) = (Vec::new(), None);
        for block in store.blocks(0) {
            block?.each_row(|row| {
                let width = row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
                if lines.len() >= MOST_ROWS || width > MOST_COLUMNS {
                    let message = format!("a rate table may have at most {MOST_ROWS} rows and {MOST_COLUMNS} columns");
                    return Err(Problem::of_row(row.line, message, "is this the right file?"));
                }
                let entry = |cell: &Cell| {
                    if let Cell::Number(number) = cell {
                        Entry::Number(*number)
                    } else {
                        Entry::Text(cell.text().into())
                    }
                };
                let is_comment = row.cell(0).text().starts_with('#');
                header = header.or((recognise(&row) > 0 && !is_comment).then_some(lines.len()));
                if !is_comment || header.is_none() {
                    lines.push(Line { number: row.line, entries: row.cells[..width].iter().map(entry).collect() });
                }
                Ok(())
            })?;
        }
        let is_data = |line: &Line| {
            line.entries.len() == 2 && figures::is_figure(line.cell(0)) && figures::is_figure(line.cell(1))
        };
        let start = header
            .or(lines.iter().position(|line| !line.text().starts_with('#')).filter(|first| is_data(&lines[*first])));
        let Some(start) = start.filter(|start| !lines[..*start].iter().any(is_data)) else {
            let hint = "head its columns `age,q`, or `duration,q`, above the first figures";
            return Err(Problem::of_file(
                if lines.is_empty() { "it is empty" } else { "it has no row of headings that names the ages" },
                hint,
            ));
        };
        let title = lines.drain(..start).map(|line| line.text()).collect::<Vec<_>>().join("\n");
        let (header_line, headings): (u64, Vec<String>) = match header.map(|_| lines.remove(0)) {
            Some(line) => (line.number, line.entries.iter().map(|entry| entry.cell().text().into()).collect()),
            None => (1, vec!["age".into(), "q".into()]),
        };
        let of_axis = |axis| Some((headings.iter().position(|heading| axis_of(heading) == Some(axis))?, axis));
        let (age_column, axis) = of_axis(Axis::Age).or(of_axis(Axis::Duration)).unwrap_or((0, Axis::Age));
        Ok(Self { choices, wording: choices.file.clone(), title, header_line, headings, age_column, axis, lines })
    }

    fn of_cell(&self, line: &Line, column: usize, message: impl Into<String>, hint: impl Into<String>) -> Box<Problem> {
        let mut problem = Problem::of_row(line.number, message, hint);
        problem.cell = Some((self.headings[column].clone(), line.cell(column).text().into()));
        problem
    }

    /// Checks that the ages rise one by one, and gives the first. Remarks under the table are set aside.
    fn ages(&mut self, notes: &mut Vec<String>) -> Reading<u32> {
        let is_remark = |line: &mut Line| {
            !line.entries.iter().any(|entry| figures::is_figure(entry.cell()))
                && !line.text().trim().starts_with(|sign: char| sign.is_ascii_digit())
        };
        while let Some(remark) = self.lines.pop_if(is_remark) {
            notes.insert(0, format!("Line {} is taken as a remark: {}", remark.number, shortened(&remark.text())));
        }
        let what = if self.axis == Axis::Age { "age" } else { "duration" };
        let mut ages: Vec<u32> = Vec::new();
        for (index, line) in self.lines.iter().enumerate() {
            if line.entries.len() > self.headings.len() {
                let message = format!(
                    "this row has {} cells, but there are {} headings",
                    line.entries.len(),
                    self.headings.len()
                );
                return Err(Problem::of_row(
                    line.number,
                    message,
                    "with commas between the cells, decimals need a point",
                ));
            }
            let text = line.cell(self.age_column).text().replace(',', ".");
            let open = text.strip_suffix('+').filter(|_| index + 1 == self.lines.len());
            let age = super::whole_number(open.unwrap_or(&text), OLDEST);
            let age = age.ok_or_else(|| {
                self.of_cell(
                    line,
                    self.age_column,
                    format!("this is not a whole {what}"),
                    "write it in plain digits, as in 30",
                )
            })?;
            if let Some((message, hint)) = ages.last().and_then(|previous| out_of_step(what, *previous, age)) {
                return Err(Problem::of_row(line.number, message, hint));
            }
            notes.extend(open.map(|_| format!("The row `{text}` is read as {what} {age}.")));
            ages.push(age);
        }
        ages.first()
            .copied()
            .ok_or_else(|| Problem::of_file("it has no rates", format!("write one row for each {what}")))
    }

    /// The column that the user names, or the only one that can hold the rates.
    fn pick(&self, columns: &[usize]) -> Reading<usize> {
        let headed = |is_it: &dyn Fn(&str) -> bool| -> Vec<usize> {
            columns.iter().copied().filter(|column| is_it(&self.headings[*column])).collect()
        };
        let refuse = |message: String, hint: String| Err(Problem::of_row(self.header_line, message, hint));
        let candidates = match &self.choices.column {
            Some(wanted) => [
                headed(&|heading| heading == wanted),
                headed(&|heading| normal(heading) == normal(wanted)),
                headed(&|heading| stem(heading) == normal(wanted)),
            ],
            None => [
                headed(&|heading| RATE_HEADINGS.contains(&stem(heading).as_str())),
                headed(&|heading| !NO_RATES.contains(&stem(heading).replace('_', "").as_str())),
                Vec::new(),
            ],
        };
        let mut fitting = candidates.into_iter().find(|found| !found.is_empty()).unwrap_or_default();
        if self.choices.column.is_none() && fitting.len() == 1 {
            // Beside `q`, a column `q female` is a choice to be made.
            fitting.extend(
                headed(&|heading| stem(heading).starts_with("q_") || stem(heading).starts_with("qx_"))
                    .into_iter()
                    .filter(|other| *other != fitting[0])
                    .collect::<Vec<_>>(),
            );
        }
        let names = || columns.iter().map(|column| self.headings[*column].as_str());
        match (&fitting[..], &self.choices.column) {
            ([only], _) => Ok(*only),
            ([], Some(wanted)) => refuse(format!("there is no column `{wanted}`"), did_you_mean(wanted, names())),
            ([], None) => refuse("no column is headed as rates or survivors".into(), "head it `q` or `lx`".into()),
            (_, Some(wanted)) => refuse(format!("several columns are headed `{wanted}`"), "rename all but one".into()),
            (_, None) => {
                let options: Vec<String> = fitting
                    .iter()
                    .take(20)
                    .map(|column| self.wording.wording("column", &self.headings[*column]))
                    .collect();
                refuse("several columns could hold the rates".into(), format!("add {}", one_of(&options)))
            }
        }
    }
}
