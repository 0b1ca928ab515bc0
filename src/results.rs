//! What a run gives, as plain data.

use std::sync::Arc;

pub use crate::decimal::Format;

#[derive(Clone, Debug)]
pub enum Section {
    Value { name: String, cell: Cell, format: Format },
    Grid(Arc<Sheet>),
}

#[derive(Clone, Debug)]
pub struct Sheet {
    pub name: String,
    pub columns: Vec<(String, Format)>,
    pub rows: Vec<Vec<Cell>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    None,
    /// Finite, except for `life` as the key of a row.
    Number(f64),
    Truth(bool),
    Text(String),
    List(Vec<Cell>),
}

impl Cell {
    pub fn finite_number(&self) -> Option<f64> {
        if let Self::Number(number) = self { Some(*number).filter(|number| number.is_finite()) } else { None }
    }
}

/// How an output is shown to people. Programs get its names, and its rows one by one.
#[derive(Clone, Debug, Default)]
pub struct Presentation {
    pub label: Option<String>,
    /// Names of columns, each with its label.
    pub column_labels: Vec<(String, String)>,
    /// The same for the figures, if it is a projection.
    pub figure_labels: Option<Vec<(String, String)>>,
    /// The place of the key whose values stand side by side.
    pub across: Option<usize>,
}

impl Section {
    pub fn name(&self) -> &str {
        match self {
            Self::Value { name, .. } => name,
            Self::Grid(sheet) => &sheet.name,
        }
    }

    pub fn rename(&mut self, new: impl FnOnce(&str) -> String) {
        let name = match self {
            Self::Value { name, .. } => name,
            Self::Grid(sheet) => &mut Arc::make_mut(sheet).name,
        };
        *name = new(name);
    }
}

impl Sheet {
    pub fn section<'a>(
        name: &str,
        columns: impl IntoIterator<Item = (&'a str, Format)>,
        rows: Vec<Vec<Cell>>,
    ) -> Section {
        let columns = columns.into_iter().map(|(name, format)| (name.into(), format)).collect();
        Section::Grid(Self { name: name.into(), columns, rows }.into())
    }
}

impl From<Option<f64>> for Cell {
    fn from(number: Option<f64>) -> Self {
        number.map_or(Self::None, Self::Number)
    }
}
