//! A whole sheet in memory, in which a table or a look-up has yet to be found.

mod condition;
mod headings;

pub use condition::{Operand, RowCondition};
pub use headings::{Headings, stem};

use super::tabular::{Cell, Choices, Mark, Problem, Reading, Size, Store, evidence, number_with};
use crate::diagnostic::one_of;

const MOST_ROWS: usize = 500_000;
const MOST_COLUMNS: usize = 500;
const MOST_CELLS: usize = 4_000_000;

/// A cell that outlives its block.
enum OwnedCell {
    Text(Box<str>),
    Number(f64),
}

/// A row that is not empty.
pub struct Line {
    pub number: u64,
    /// Up to the last that is not empty.
    cells: Vec<OwnedCell>,
}

impl Line {
    pub fn cell(&self, column: usize) -> Cell<'_> {
        match self.cells.get(column) {
            Some(OwnedCell::Text(text)) => Cell::Text(text.as_bytes()),
            Some(OwnedCell::Number(number)) => Cell::Number(*number),
            None => Cell::EMPTY,
        }
    }

    pub fn width(&self) -> usize {
        self.cells.len()
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        (0..self.width()).map(|column| self.cell(column))
    }

    pub fn text(&self) -> String {
        self.cells().filter(|cell| !cell.is_empty()).map(Cell::text).collect::<Vec<_>>().join(" ")
    }

    pub fn is_comment(&self) -> bool {
        matches!(self.cell(0), Cell::Text([b'#', ..])) && self.cell(0).flaw().is_none()
    }
}

/// The rows of a file, or those of its cells that the user has chosen. Each cell keeps its place.
pub fn lines(store: &Store, choices: &Choices) -> Reading<Vec<Line>> {
    let (mut lines, mut count) = (Vec::new(), 0);
    for block in store.blocks(0) {
        block?.each_row(|row| {
            let is_read = |column: usize| {
                choices.area.as_ref().is_none_or(|area| area.lines.contains(&row.line) && area.columns.contains(&column))
            };
            let last = (0..row.cells.len()).rfind(|column| is_read(*column) && !row.cell(*column).is_empty());
            let Some(last) = last else { return Ok(()) };
            count += last + 1;
            if lines.len() >= MOST_ROWS || last >= MOST_COLUMNS || count > MOST_CELLS {
                let message = format!(
                    "a table or a look-up may have at most {MOST_ROWS} rows, {MOST_COLUMNS} columns and {MOST_CELLS} cells"
                );
                let hint = format!("if this is the right file, pick a part of it with {}", choices.wording("cells", "A1:F200"));
                return Err(Problem::of_row(row.line, message, hint));
            }
            let owned = |column: usize| match if is_read(column) { row.cell(column) } else { Cell::EMPTY } {
                Cell::Number(number) => OwnedCell::Number(number),
                other => OwnedCell::Text(other.text().into()),
            };
            lines.push(Line { number: row.line, cells: (0..=last).map(owned).collect() });
            Ok(())
        })?;
    }
    match (lines.is_empty(), &choices.area) {
        (false, _) => Ok(lines),
        (true, None) => Err(Problem::of_file("it is empty", "it needs a row of headings, and rows under it")),
        (true, Some(_)) => Err(Problem::of_file("the chosen cells are empty", "check their letters and numbers")),
    }
}

/// Empty, or one of the signs that stand for no value.
pub fn is_blank(cell: Cell) -> bool {
    const SIGNS: [&str; 10] = ["", "NA", "N/A", "n/a", "n.a.", "-", "–", ".", "..", "…"];
    matches!(cell, Cell::Text(text) if SIGNS.iter().any(|sign| sign.as_bytes() == text))
}

/// The numbers in some cells, which all have one decimal mark.
#[derive(Clone, Copy)]
pub struct Numbers<'a> {
    mark: Option<Mark>,
    pub choices: &'a Choices,
}

impl<'a> Numbers<'a> {
    pub fn among<'c>(mut cells: impl Iterator<Item = Cell<'c>>, choices: &'a Choices) -> Self {
        Self { mark: choices.decimal.or_else(|| cells.find_map(|cell| evidence(cell, Size::Any))), choices }
    }

    /// `None` if the cell is no number under either mark. The error is a message and a hint.
    pub fn read(self, cell: Cell) -> Result<Option<f64>, (&'static str, String)> {
        let [point, comma] = [Mark::Point, Mark::Comma].map(|mark| number_with(cell, mark, Size::Any));
        match (self.mark.map(|mark| if mark == Mark::Point { point } else { comma }), point.or(comma)) {
            (_, None) => Ok(None),
            (Some(Some(number)), _) => Ok(Some(number)),
            (None, number) if point == comma => Ok(number),
            (Some(None), _) => {
                Err(("this has another decimal mark than the file", "write all numbers in one way".into()))
            }
            (None, _) => Err((
                "nothing in the file tells whether this is a decimal mark or groups thousands",
                format!("add {}", one_of(&["point", "comma"].map(|mark| self.choices.wording("decimal", mark)))),
            )),
        }
    }
}
