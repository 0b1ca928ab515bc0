//! Life insurance calculations from short specs.
//!
//! A spec states tables, bases, products and targets; the language is described in `docs/`.
//!
//! ```
//! let spec = tetens::Spec::from_text(
//!     r#"
//!     use std.products
//!     param rate = 3%
//!     table sm = "SM1948-53"
//!     basis standard {
//!       interest = rate
//!       decrement death = sm(x)
//!     }
//!     show premium = endowment(age: 30, term: 20, basis: standard).premium
//!     "#,
//! );
//! let results = spec.set("rate", "2.5%").run()?;
//! assert!((results.value("premium").unwrap() - 0.03968).abs() < 0.00001);
//! # Ok::<(), tetens::Error>(())
//! ```

#![deny(clippy::print_stdout, clippy::print_stderr, clippy::dbg_macro)]

mod actuarial;
mod api;
mod cli;
mod compile;
mod decimal;
mod diagnostic;
mod evaluate;
mod explain;
mod export;
mod fund;
mod golden;
mod host;
mod input;
mod jobs;
mod kernel;
mod pipeline;
mod portfolio;
mod reconcile;
mod report;
mod results;
mod solve;
mod stack;
mod syntax;
mod world;

pub use api::{Error, Results, Spec, Totals};

/// The binary's entry point; not for use by libraries.
#[doc(hidden)]
pub fn command_line() -> std::process::ExitCode {
    stack::with_room(cli::main)
}
