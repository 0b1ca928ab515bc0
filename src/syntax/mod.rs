//! Text to a tree with spans.

mod accounts;
mod expressions;
mod files;
mod format;
mod layout;
mod mistakes;
mod products;
mod reader;
mod statements;
pub mod tree;

use crate::diagnostic::{Diagnostic, FileId};
pub use format::formatted;
use reader::{Reader, Rule};

/// The statements of a file. Lines with mistakes are reported and left out.
pub fn parse(file: FileId, text: &str, mistakes: &mut Vec<Diagnostic>) -> Vec<tree::Statement> {
    let lines = layout::lines(file, text, mistakes);
    let mut reader = Reader::new(file, text, mistakes);
    lines.iter().map(|line| reader.statement(line)).collect()
}

/// A text that is one expression, such as the value of `--set`.
pub fn parse_value(file: FileId, text: &str, mistakes: &mut Vec<Diagnostic>) -> Option<tree::Expr> {
    let before = mistakes.len();
    layout::lines(file, text, mistakes);
    if mistakes.len() > before {
        return None;
    }
    Reader::new(file, text, mistakes).read(Rule::lone_value, 0..text.len(), Reader::expression)
}
