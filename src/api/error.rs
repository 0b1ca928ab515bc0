//! Why there are no results.

use std::fmt;

use crate::diagnostic::{Code, Diagnostic, Fact, Severity, Sources, worst};

/// Why a spec gave no results. `Display` writes every message with its place.
#[derive(Clone)]
pub struct Error {
    diagnostics: Vec<Diagnostic>,
    sources: Sources,
}

/// Where a mistake is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// As messages name it.
    pub file: String,
    /// From 1.
    pub line: u64,
    /// In signs, from 1. A row of data has none.
    pub column: Option<usize>,
}

impl Error {
    pub(super) fn of(sources: &Sources, diagnostics: Vec<Diagnostic>) -> Self {
        Self { diagnostics, sources: sources.clone() }
    }

    pub(super) fn unplaced(code: Code, message: String) -> Self {
        Self::of(&Sources::default(), Diagnostic::unplaced(code, message).into())
    }

    /// The first of the weightiest messages.
    fn first(&self) -> Option<&Diagnostic> {
        let worst = worst(&self.diagnostics)?;
        self.diagnostics.iter().find(|each| each.severity == worst)
    }

    /// What is wrong, in one line. Of several mistakes it is the first.
    pub fn message(&self) -> &str {
        self.first().map_or("", |first| &first.message)
    }

    /// Where that is, in a spec or in a file of data.
    pub fn place(&self) -> Option<Place> {
        let first = self.first()?;
        if let Some(Fact::Row { file, line }) = first.fact.as_deref() {
            return Some(Place { file: file.clone(), line: *line, column: None });
        }
        let (span, (line, column)) = first.place.map(|span| (span, self.sources.start_of(span)))?;
        Some(Place { file: self.sources.name(span.file).into(), line: line as u64, column: Some(column) })
    }

    /// False if the spec is sound, but an assertion failed or a target has no solution.
    pub fn is_bad_input(&self) -> bool {
        worst(&self.diagnostics) == Some(Severity::Error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.sources.draw(&self.diagnostics).trim_end())
    }
}

/// The same as `Display`, so that `unwrap` and `?` in `main` show the carets in place.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "\n{self}")
    }
}

impl std::error::Error for Error {}
