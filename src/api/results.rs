//! What a spec gives.

use std::fmt;
use std::sync::Arc;

use super::Error;
use crate::diagnostic::Severity;
use crate::pipeline::Run;
use crate::report::{self, PolicyFigures, cells};
use crate::results::{Cell, Section, Sheet};

/// One output, or one cell of a grid.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// `none`.
    None,
    /// At full precision, and unscaled by `as`. It is finite, except for `life` as the key of a row.
    Number(f64),
    /// Whether a condition holds.
    Truth(bool),
    /// A text.
    Text(String),
    /// A list, which holds no lists.
    List(Vec<Value>),
}

/// A table of outputs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Grid {
    /// That of the grid or the projection in the spec.
    pub name: String,
    /// Each with its heading.
    pub columns: Vec<(String, Vec<Value>)>,
}

impl Value {
    fn of(cell: &Cell) -> Self {
        match cell {
            Cell::None => Self::None,
            Cell::Number(number) => Self::Number(*number),
            Cell::Truth(truth) => Self::Truth(*truth),
            Cell::Text(text) => Self::Text(text.clone()),
            Cell::List(items) => Self::List(items.iter().map(Self::of).collect()),
        }
    }
}

/// The outputs of a spec. `Display` writes them as the command does.
#[derive(Debug)]
pub struct Results {
    pub(super) sections: Vec<Section>,
    pub(super) for_people: Vec<Section>,
    /// What is written in the place of those.
    pub(super) text: Option<String>,
    pub(super) figures: Option<PolicyFigures>,
    pub(super) warnings: Vec<String>,
}

impl Results {
    pub(super) fn of(run: Run) -> Result<Self, Error> {
        if run.severity() > Some(Severity::Warning) {
            return Err(Error::of(&run.sources, run.diagnostics));
        }
        Ok(Self {
            warnings: run.warnings(),
            sections: run.sections,
            for_people: run.for_people,
            text: None,
            figures: None,
        })
    }

    /// The number shown under `name`, at full precision and unscaled by `as`.
    pub fn value(&self, name: &str) -> Option<f64> {
        self.sections.iter().find_map(|section| match section {
            Section::Value { name: own, cell, .. } if own == name => number(cell),
            _ => None,
        })
    }

    /// One column of a grid; a cell that is not a number is `None`.
    pub fn column(&self, grid: &str, column: &str) -> Option<Vec<Option<f64>>> {
        self.sections.iter().find_map(|section| match section {
            Section::Grid(sheet) if sheet.name == grid => {
                let index = sheet.columns.iter().position(|(name, _)| name == column)?;
                Some(sheet.rows.iter().map(|row| number(&row[index])).collect())
            }
            _ => None,
        })
    }

    /// Each output that is no grid, with its name.
    pub fn values(&self) -> Vec<(&str, Value)> {
        let values = self.sections.iter().filter_map(|section| match section {
            Section::Value { name, cell, .. } => Some((name.as_str(), Value::of(cell))),
            Section::Grid(_) => None,
        });
        values.collect()
    }

    /// The other outputs.
    pub fn grids(&self) -> Vec<Grid> {
        let sheets =
            self.sections.iter().filter_map(|each| if let Section::Grid(sheet) = each { Some(sheet) } else { None });
        let grid = |sheet: &Arc<Sheet>| {
            let column = |at: usize| sheet.rows.iter().map(|row| Value::of(&row[at])).collect();
            let columns = sheet.columns.iter().enumerate().map(|(at, (heading, _))| (heading.clone(), column(at)));
            Grid { name: sheet.name.clone(), columns: columns.collect() }
        };
        sheets.map(grid).collect()
    }

    /// All outputs as texts for people, with their labels, digits and units. Values that follow one another make a grid
    /// without a name. Of each grid there are at most so many `rows`.
    pub fn shown(&self, rows: usize) -> Vec<Grid> {
        let texts = |texts: Vec<String>| texts.into_iter().map(Value::Text).collect();
        let grid = |block: &[Section]| match block {
            [Section::Grid(sheet)] => {
                let cells = |at: usize| sheet.rows.iter().take(rows).map(move |row| &row[at]);
                let columns = sheet.columns.iter().enumerate();
                let columns =
                    columns.map(|(at, (heading, format))| (heading.clone(), texts(cells::column(cells(at), *format))));
                Grid { name: sheet.name.clone(), columns: columns.collect() }
            }
            values => {
                let shown = values.iter().filter_map(|section| match section {
                    Section::Value { name, cell, format } => Some((name.clone(), cells::shown(cell, *format))),
                    Section::Grid(_) => None,
                });
                let (names, values) = shown.unzip();
                Grid {
                    name: String::new(),
                    columns: vec![("name".into(), texts(names)), ("value".into(), texts(values))],
                }
            }
        };
        report::blocks(&self.for_people).map(grid).collect()
    }

    /// Takes out each policy's figures, which [`Spec::value`](super::Spec::value) and
    /// [`Spec::project`](super::Spec::project) give unless `--output` names a file for them.
    pub fn take_policies(&mut self) -> Option<PolicyFigures> {
        self.figures.take()
    }

    /// Each starts with its file and line.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

fn number(cell: &Cell) -> Option<f64> {
    if let Cell::Number(number) = cell { Some(*number) } else { None }
}

impl fmt::Display for Results {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text.clone().unwrap_or_else(|| report::text(&self.for_people)))
    }
}
