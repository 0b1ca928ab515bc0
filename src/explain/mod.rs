//! How results came about: two observers of the evaluator, and the text of `tetens explain`.

mod audit;
mod text;
mod trace;

pub use audit::Audit;
pub use text::{explanation, last_formula};
pub use trace::Trace;
