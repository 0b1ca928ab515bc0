//! Portfolios: a policy file is read, valued, projected, totalled and grouped, in a spec or as a stream.

mod book;
mod cache;
mod estimation;
mod figure_formula;
mod file;
mod groups;
mod humbert;
mod in_spec;
mod in_states;
mod mean_ages;
pub mod movement;
mod personal;
mod projected;
mod revaluation;
mod shown;
mod stream;
mod totals;
mod valuer;

pub use estimation::Estimation;
pub use file::{AgeRule, POLICY, basis_named, product_named};
pub use in_spec::evaluator;
pub use projected::{project, projection_named};
pub use stream::{Request, value};
pub use totals::Totals;
