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
mod editor;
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
mod tasks;
mod world;

pub use api::{Error, Grid, Place, Policies, Results, Spec, Totals, Value};
pub use input::tabular::{Entry, Frame};
pub use report::PolicyFigures;

/// The binary's entry point; not for use by libraries.
#[doc(hidden)]
pub fn command_line() -> std::process::ExitCode {
    run_command(std::env::args_os().collect()).into()
}

/// Runs the `tetens` command for a process that does nothing else, and gives its exit status. The first argument is the
/// program's name. It sets handlers for signals, and ends the process after `--help` or a wrong usage.
pub fn run_command(arguments: Vec<std::ffi::OsString>) -> u8 {
    stack::with_room(|| cli::main(arguments))
}
