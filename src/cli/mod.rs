//! Arguments and exit statuses. Results go to standard output, all else to standard error.

mod check;
mod explain;
mod run;
mod table;
mod test;

use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

use crate::diagnostic::Severity;
use crate::pipeline::Parameters;

/// Life insurance calculations from short specs.
#[derive(Parser)]
#[command(name = "tetens", version)]
#[command(
    after_help = "Exit status: 0 done; 1 a failed assertion, an unsolved target or a difference; 2 bad input or usage."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Evaluate a spec
    #[command(after_help = "Example: tetens run specs/tariff.tet --set rate=3% --format json")]
    Run(run::Run),
    /// Find mistakes, without solving or asserting anything
    #[command(after_help = "Example: tetens check specs/*.tet")]
    Check(check::Check),
    /// Compare what specs/a/b.tet prints with golden/a/b.txt
    #[command(after_help = "Example: tetens test specs/tariffs --tolerance 1e-9")]
    Test(test::Test),
    /// Show how an output came about
    #[command(after_help = "Example: tetens explain specs/tariff.tet premium")]
    Explain(explain::Explain),
    /// Show a table as it was read, or list the bundled ones
    #[command(after_help = "Example: tetens table SM1948-53")]
    Table(table::Table),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Done = 0,
    Failed = 1,
    BadInput = 2,
}

impl From<Option<Severity>> for Status {
    fn from(worst: Option<Severity>) -> Self {
        match worst {
            None | Some(Severity::Warning) => Self::Done,
            Some(Severity::Failure) => Self::Failed,
            Some(Severity::Error) => Self::BadInput,
        }
    }
}

/// How a command ended; the error is a message that has no place in a spec.
type Outcome = Result<Status, String>;

pub fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Run(command) => command.execute(),
        Command::Check(command) => command.execute(),
        Command::Test(command) => command.execute(),
        Command::Explain(command) => command.execute(),
        Command::Table(command) => command.execute(),
    };
    ExitCode::from(outcome.unwrap_or_else(|message| complain(&message)) as u8)
}

#[derive(Args)]
struct ParameterOptions {
    /// Replace a `param` of the spec; may be repeated, and prevails over --params
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    settings: Vec<(String, String)>,
    /// Replace `param`s from a file of `name: value` lines
    #[arg(long, value_name = "FILE.yaml")]
    params: Option<PathBuf>,
}

impl ParameterOptions {
    fn parameters(&self) -> Parameters<'_> {
        Parameters { file: self.params.as_deref(), settings: &self.settings }
    }
}

fn setting(text: &str) -> Result<(String, String), String> {
    match text.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => Ok((name.into(), value.into())),
        _ => Err("write a name, `=` and a value, as in rate=3%".into()),
    }
}

/// Writes results. A reader that has stopped listening is no fault.
fn print(text: &str) -> Result<(), String> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(format!("cannot write the results: {error}")),
        _ => Ok(()),
    }
}

/// Writes to standard error. If that fails there is nowhere left to say so.
fn remark(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}

fn complain(message: &str) -> Status {
    remark(&format!("error: {message}\n"));
    Status::BadInput
}
