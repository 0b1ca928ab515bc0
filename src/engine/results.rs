//! What a run gives, as plain data.

use std::sync::Arc;

use super::trace::Trace;
pub use crate::compile::program::Format;
use crate::diagnostic::{Diagnostic, Severity};

#[derive(Debug, Default)]
pub struct Results {
    /// In file order. An output that failed is left out.
    pub sections: Vec<Section>,
    /// How many were tested.
    pub assertions: usize,
    pub diagnostics: Vec<Diagnostic>,
    pub trace: Trace,
}

impl Results {
    /// That of the weightiest message.
    pub fn severity(&self) -> Option<Severity> {
        crate::diagnostic::worst(&self.diagnostics)
    }
}

#[derive(Debug)]
pub enum Section {
    Value { name: String, cell: Cell, format: Format },
    Grid(Arc<Sheet>),
}

#[derive(Debug)]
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
