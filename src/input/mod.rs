//! Bytes to text, tables and parameters.

mod bundled;
mod parameters;
mod rates_csv;
mod text;
mod xtbml;

use std::ops::Range;

pub use bundled::{BUNDLED_TABLES, BundledTable, STANDARD_MODULES, bundled_table};
pub use parameters::{Setting, read_parameters};
pub use text::{read_text, unify_line_ends};

use crate::actuarial::Table;
use crate::diagnostic::{Diagnostic, FileId, Span};

/// No table reaches further.
const OLDEST: u32 = 1000;

/// A mistake in a text that is not a spec.
#[derive(Debug)]
pub struct BadInput {
    pub bytes: Range<usize>,
    pub message: String,
    pub hint: String,
}

impl BadInput {
    fn new(bytes: Range<usize>, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { bytes, message: message.into(), hint: hint.into() }
    }

    pub fn in_file(self, file: FileId) -> Diagnostic {
        Diagnostic::error(Span::new(file, self.bytes), self.message).hint(self.hint)
    }
}

/// What the user may say about a table file.
#[derive(Clone, Copy, Debug, Default)]
pub struct TableChoices {
    pub ending: Option<Ending>,
    /// Which of the file's tables, counted from 1.
    pub part: Option<usize>,
    pub rows: Option<SelectRows>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Closed,
    Extended,
}

/// What the ages down the side of a select table are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SelectRows {
    EntryAge,
    AttainedAge,
}

#[derive(Debug)]
pub struct TableFile {
    pub table: Table,
    pub title: Option<String>,
    /// What was done to the file's figures to make rates of them.
    pub notes: Vec<String>,
    /// What the file leaves open, and how to settle it.
    pub doubt: Option<(String, String)>,
}

/// Reads a table in XTbML or CSV; the text itself says which.
pub fn read_table(text: &str, choices: TableChoices) -> Result<TableFile, Vec<BadInput>> {
    let mut file = if text.trim_start().starts_with('<') {
        xtbml::read(text, choices).map_err(|mistake| vec![mistake])?
    } else if choices.part.is_some_and(|part| part != 1) || choices.rows.is_some() {
        return Err(vec![BadInput::new(
            0..0,
            "a CSV file holds one table with one rate an age",
            "leave out `part` and `by`",
        )]);
    } else {
        TableFile { table: rates_csv::read(text)?, title: None, notes: Vec::new(), doubt: None }
    };
    if let Some(ending) = choices.ending {
        file.table.closed = ending == Ending::Closed;
        file.table.extended = ending == Ending::Extended;
    }
    Ok(file)
}

/// A finite number in plain or scientific notation.
fn number(text: &str) -> Option<f64> {
    text.trim().parse::<f64>().ok().filter(|value| value.is_finite())
}

/// A whole number from 0 to `most`, also if written `31.0`.
fn whole_number(text: &str, most: u32) -> Option<u32> {
    number(text)
        .filter(|value| value.fract() == 0.0 && (0.0..=f64::from(most)).contains(value))
        .map(|value| value as u32)
}

/// What is wrong if `age` follows `previous` in a table.
fn out_of_step(what: &str, previous: u32, age: u32) -> Option<(String, &'static str)> {
    match age.checked_sub(previous) {
        Some(1) => None,
        Some(0) => Some((format!("{what} {age} is repeated"), "keep one of the two rates")),
        Some(_) => Some((format!("the table jumps from {what} {previous} to {age}"), "it needs a rate for every year")),
        None => Some((format!("{what} {age} comes after {previous}"), "sort the rows in rising order, each once")),
    }
}
