//! A rate table's rows under their headings, and which of its columns is which.

use crate::actuarial::Axis;
use crate::diagnostic::{did_you_mean, one_of};
use crate::input::tabular::{Cell, Choices, Mark, Problem, Reading, Row, Size, Store, normal, number_with, shortened};
use crate::input::{OLDEST, TableChoices, out_of_step};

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
pub enum OwnedCell {
    Text(String),
    Number(f64),
}

impl OwnedCell {
    pub fn cell(&self) -> Cell<'_> {
        match self {
            Self::Text(text) => Cell::Text(text.as_bytes()),
            Self::Number(number) => Cell::Number(*number),
        }
    }
}

pub struct TableRow {
    pub number: u64,
    /// Up to the last that is not empty.
    pub entries: Vec<OwnedCell>,
}

impl TableRow {
    pub fn cell(&self, column: usize) -> Cell<'_> {
        self.entries.get(column).map_or(Cell::EMPTY, OwnedCell::cell)
    }

    pub fn text(&self) -> String {
        self.entries.iter().map(|entry| entry.cell().text()).collect::<Vec<_>>().join(" ")
    }
}

/// A table's rows under their headings.
pub struct RateSheet<'a> {
    pub choices: &'a TableChoices,
    pub wording: Choices,
    /// The text above the headings.
    pub title: String,
    pub header_line: u64,
    pub headings: Vec<String>,
    pub age_column: usize,
    pub axis: Axis,
    pub lines: Vec<TableRow>,
}

/// A heading up to its first bracket, or its unit: `q` of `q(x) in ‰`.
pub fn stem(heading: &str) -> String {
    let heading = normal(heading);
    let stem = heading.split(['(', '%', '‰']).next().unwrap_or_default().trim_end_matches(['_', '[']);
    stem.trim_end_matches("_in").trim_start_matches("1000").trim_start_matches(['_', '*']).into()
}

pub fn axis_of(heading: &str) -> Option<Axis> {
    let stem = stem(heading);
    let is_age = AGE_HEADINGS.contains(&stem.as_str()) || matches!(stem.as_str(), "age_x" | "alter_x" | "age_[x]");
    if is_age { Some(Axis::Age) } else { DURATION_HEADINGS.contains(&stem.as_str()).then_some(Axis::Duration) }
}

pub fn recognise(row: &Row) -> usize {
    let filled = row.cells.iter().filter(|cell| !cell.is_empty()).count();
    2 * usize::from(filled > 1 && row.cells.iter().any(|cell| axis_of(&cell.text()).is_some()))
}

impl<'a> RateSheet<'a> {
    pub fn of(store: &Store, choices: &'a TableChoices) -> Reading<Self> {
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
                        OwnedCell::Number(*number)
                    } else {
                        OwnedCell::Text(cell.text().into())
                    }
                };
                let is_comment = row.cell(0).text().starts_with('#');
                header = header.or((recognise(&row) > 0 && !is_comment).then_some(lines.len()));
                if !is_comment || header.is_none() {
                    lines.push(TableRow { number: row.line, entries: row.cells[..width].iter().map(entry).collect() });
                }
                Ok(())
            })?;
        }
        let is_data = |line: &TableRow| line.entries.len() == 2 && is_figure(line.cell(0)) && is_figure(line.cell(1));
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

    pub fn of_cell(
        &self,
        line: &TableRow,
        column: usize,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> Box<Problem> {
        let mut problem = Problem::of_row(line.number, message, hint);
        problem.cell = Some((self.headings[column].clone(), line.cell(column).text().into()));
        problem
    }

    /// Checks that the ages rise one by one, and gives the first. Remarks under the table are set aside.
    pub fn ages(&mut self, notes: &mut Vec<String>) -> Reading<u32> {
        let is_remark = |line: &mut TableRow| {
            !line.entries.iter().any(|entry| is_figure(entry.cell()))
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
            let age = crate::input::whole_number(open.unwrap_or(&text), OLDEST);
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
    pub fn pick(&self, columns: &[usize]) -> Reading<usize> {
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

pub fn is_figure(cell: Cell) -> bool {
    [Mark::Point, Mark::Comma].into_iter().any(|mark| number_with(cell, mark, Size::Any).is_some())
}
