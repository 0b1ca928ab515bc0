//! Rows of cells from any tabular file: delimited text, a workbook or Parquet.
//!
//! A [`Store`] gives a file's rows in [`Block`]s, as often as they are asked for and without holding
//! a text file in memory. [`Records`] adds the header, and what the cells under it mean.

mod aligned;
mod area;
mod block;
mod cell;
mod dates;
mod delimited;
mod fields;
mod foreign;
mod frame;
mod header;
mod labels;
mod numbers;
#[cfg(feature = "parquet")]
mod parquet;
mod plain;
mod records;
mod store;
mod suggestions;
mod workbook;
mod workbook_parts;

use std::fmt;

pub use area::{Area, column_letters, lettered_column};
pub use block::Block;
pub use cell::{Cell, Row};
pub use dates::{DateOrder, plain_date};
pub use foreign::is_guarded;
pub use frame::{Entry, Frame};
pub use header::{is_number, normal};
pub use labels::is_label;
pub use numbers::{Mark, Size, evidence, number_with};
pub use plain::{PlainCell, PlainRoom, PlainRows};
pub use records::Records;
pub use store::{Input, Store};
pub use suggestions::in_expression;

use crate::diagnostic::{Code, Diagnostic, Fact};

/// What the user may say about a tabular file.
#[derive(Clone, Debug, Default)]
pub struct Choices {
    pub sheet: Option<String>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    /// Only these cells are read.
    pub area: Option<Area>,
    /// It matters which of a workbook's numbers are shown as percentages.
    pub heeds_formats: bool,
    pub decimal: Option<Mark>,
    pub date_order: Option<DateOrder>,
    /// Our name for a column, and its heading in the file.
    pub columns: Vec<(String, String)>,
    /// Headings that are not what they look like.
    pub ignored: Vec<String>,
    pub given_as: GivenAs,
}

/// How the user states choices, and so how a message must suggest one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum GivenAs {
    #[default]
    Options,
    /// Options for our own side of a reconciliation, such as `--our-sheet`.
    OurOptions,
    /// Clauses in a spec.
    Clauses,
}

impl Choices {
    /// How the user would write a choice, such as `decimal` with `comma`.
    pub fn wording(&self, choice: &str, value: &str) -> String {
        let is_ours = self.given_as == GivenAs::OurOptions && matches!(choice, "sheet" | "decimal" | "encoding");
        let dashes = if is_ours { "--our-" } else { "--" };
        match (self.given_as == GivenAs::Clauses, choice, value.split_once('=')) {
            (false, ..) if value.contains('"') => format!("`{dashes}{choice} '{value}'`"),
            (false, ..) if value.contains(|sign: char| sign.is_whitespace() || "()<>|&;*?[]'#".contains(sign)) => {
                format!("`{dashes}{choice} \"{value}\"`")
            }
            (false, ..) => format!("`{dashes}{choice} {value}`"),
            (true, _, Some((name, heading))) => format!("`{choice} {name} = \"{heading}\"`"),
            (true, "decimal" | "date-order" | "age-rule" | "duration-rule" | "part" | "by" | "in", _) => {
                format!("`{} {value}`", choice.replace('-', "_"))
            }
            (true, ..) => format!("`{} \"{value}\"`", choice.replace('-', "_")),
        }
    }

    /// How the user would have a column worked out.
    pub fn derivation(&self, name: &str, expression: &str) -> String {
        let equals = if self.given_as == GivenAs::Clauses { " = " } else { "=" };
        self.with_expression("let", &format!("{name}{equals}{expression}"))
    }

    /// A choice whose value is in the language. An option has it in the quotes that a shell needs.
    pub fn with_expression(&self, choice: &str, value: &str) -> String {
        match self.given_as {
            GivenAs::Clauses => format!("`{choice} {value}`"),
            _ if value.contains('"') => format!("`--{choice} '{value}'`"),
            _ => self.wording(choice, value),
        }
    }
}

/// What is wrong with a file, or with one of its rows.
#[derive(Clone, Debug, Default)]
pub struct Problem {
    /// The line of a text, the row of a workbook, or the record of a Parquet file; from 1. A frame's headings are its line 0.
    pub line: Option<u64>,
    /// The heading and the text of the cell.
    pub cell: Option<(String, String)>,
    pub message: String,
    pub hint: String,
    /// No other row can be trusted either.
    pub is_fatal: bool,
}

pub type Reading<T> = Result<T, Box<Problem>>;

impl Problem {
    pub fn of_file(message: impl Into<String>, hint: impl Into<String>) -> Box<Self> {
        Box::new(Self { message: message.into(), hint: hint.into(), is_fatal: true, ..Self::default() })
    }

    pub fn of_row(line: u64, message: impl Into<String>, hint: impl Into<String>) -> Box<Self> {
        Box::new(Self { line: Some(line), message: message.into(), hint: hint.into(), ..Self::default() })
    }

    /// Where the cell holds no value at all, that is said instead.
    pub fn of_cell(
        line: u64,
        heading: &str,
        cell: Cell,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> Box<Self> {
        let mut problem = match cell.flaw() {
            Some((message, hint)) => Self::of_row(line, message, hint),
            None => Self::of_row(line, message, hint),
        };
        problem.cell = Some((heading.into(), cell.text().into()));
        problem
    }

    pub fn fatal(mut self: Box<Self>) -> Box<Self> {
        self.is_fatal = true;
        self
    }

    /// `file` is its name as messages give it.
    pub fn in_file(&self, file: &str) -> Diagnostic {
        let sign = if self.line > Some(0) { ',' } else { ':' };
        let fact = self.line.filter(|line| *line > 0).map(|line| Fact::Row { file: file.into(), line }.into());
        Diagnostic { fact, ..Diagnostic::unplaced(Code::BadFile, format!("{file}{sign} {self}")).hint(&self.hint) }
    }

    /// Without the line.
    pub fn reason(&self) -> String {
        match &self.cell {
            Some((heading, value)) if value.is_empty() => format!("column `{heading}` is empty: {}", self.message),
            Some((heading, value)) => format!("column `{heading}`, value `{}`: {}", shortened(value), self.message),
            None => self.message.clone(),
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match (self.line.filter(|line| *line > 0), &self.cell) {
            (Some(line), Some(_)) => write!(out, "line {line}, {}", self.reason()),
            (Some(line), None) => write!(out, "line {line}: {}", self.reason()),
            (None, _) => write!(out, "{}", self.reason()),
        }
    }
}

/// A user's text as it may stand in a message: short, and with no control codes.
pub fn shortened(text: &str) -> String {
    let shown = text
        .chars()
        .take(60)
        .map(|sign| if sign.is_control() { sign.escape_default().collect() } else { String::from(sign) });
    shown.chain(text.chars().nth(60).map(|_| "...".into())).collect()
}
