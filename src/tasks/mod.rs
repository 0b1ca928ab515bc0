//! The jobs that both a command and the library do, with their options. Nothing here prints.

mod export;
pub mod options;
mod project;
mod question;
pub mod stream;
mod value;

pub use export::{ExportFormat, export};
pub use project::ProjectOptions;
pub use question::{answer, explain, is_name};
pub use value::ValueOptions;

use crate::diagnostic::Diagnostic;

/// Why a job was not done.
pub enum Refusal {
    /// A message that has no place in a spec or a file.
    Usage(String),
    Mistakes(Vec<Diagnostic>),
}

impl From<String> for Refusal {
    fn from(message: String) -> Self {
        Self::Usage(message)
    }
}

impl From<Vec<Diagnostic>> for Refusal {
    fn from(mistakes: Vec<Diagnostic>) -> Self {
        Self::Mistakes(mistakes)
    }
}
