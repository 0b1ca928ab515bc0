//! What other programs may use.

mod books;
mod error;
mod results;
mod spec;

pub use books::{Policies, Totals};
pub use error::{Error, Place};
pub use results::{Grid, Results, Value};
pub use spec::Spec;
