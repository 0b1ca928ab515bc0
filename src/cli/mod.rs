//! Arguments and exit statuses. Results go to standard output, all else to standard error.

mod allocate;
mod check;
mod explain;
mod export;
mod fmt;
mod init;
mod options;
mod reconcile;
mod run;
mod table;
mod test;
mod value;
mod watch;

use std::io::{ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::diagnostic::{Severity, worst};
use crate::pipeline::Compiled;
use options::ParameterOptions;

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
    /// Value a file of policies
    #[command(after_help = "Example: tetens value tariff.tet policies.csv -o reserves.csv --by branch")]
    Value(Box<value::Value>),
    /// Close one period of a retrospective fund
    #[command(after_help = "Example: tetens allocate fund.tet members.csv --period 2026.yaml -o next.csv")]
    Allocate(allocate::Allocate),
    /// Compare our results with another system's
    #[command(
        after_help = "Example: tetens reconcile ours.csv extract.xlsx --key id --column reserve=Deckungskapital --tolerance 0.01"
    )]
    Reconcile(reconcile::Reconcile),
    /// Write a workbook with live formulas, or a report
    #[command(after_help = "Example: tetens export specs/tariff.tet -o tariff.xlsx")]
    Export(export::Export),
    /// Write a starter folder
    #[command(after_help = "Example: tetens init pricing")]
    Init(init::Init),
    /// Lay out specs in one way, keeping their comments and line breaks
    #[command(after_help = "Example: tetens fmt --check specs")]
    Fmt(fmt::Fmt),
    /// Print the script that completes commands in a shell
    #[command(after_help = "Example: tetens completions bash > ~/.local/share/bash-completion/completions/tetens")]
    Completions {
        /// The shell
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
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
    crate::output::clean_up_on_interrupt();
    let outcome = match Arguments::parse().command {
        Command::Run(command) => command.execute(),
        Command::Check(command) => command.execute(),
        Command::Test(command) => command.execute(),
        Command::Explain(command) => command.execute(),
        Command::Table(command) => command.execute(),
        Command::Value(command) => command.execute(),
        Command::Allocate(command) => command.execute(),
        Command::Reconcile(command) => command.execute(),
        Command::Export(command) => command.execute(),
        Command::Init(command) => command.execute(),
        Command::Fmt(command) => command.execute(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "tetens", &mut script);
            print_with(|out| out.write_all(&script)).map(|()| Status::Done)
        }
    };
    ExitCode::from(outcome.unwrap_or_else(|message| complain(&message)) as u8)
}

/// The spec compiled; `None` once its mistakes have been reported.
fn sound(spec: &Path, options: &ParameterOptions) -> Result<Option<Compiled>, String> {
    let compiled = Compiled::from_file(spec, &options.parameters())?;
    let is_sound = worst(&compiled.diagnostics) != Some(Severity::Error);
    remark(&compiled.sources.draw(&if is_sound { compiled.diagnostics.clone() } else { compiled.check() }));
    Ok(is_sound.then_some(compiled))
}

fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Refuses a name that promises another format.
fn expect_csv(path: &Path) -> Result<(), String> {
    match ending(path).as_str() {
        "xlsx" | "xls" | "ods" | "parquet" | "json" | "yaml" | "tsv" => {
            Err(format!("{} would be written as CSV; end its name in .csv", path.display()))
        }
        _ => Ok(()),
    }
}

fn print(text: &str) -> Result<(), String> {
    print_with(|out| out.write_all(text.as_bytes()))
}

/// Writes results. A reader that has stopped listening is no fault.
fn print_with(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<(), String> {
    let mut out: Box<dyn Write> = match crate::output::is_standard_output_taken() {
        true => Box::new(std::io::stderr().lock()),
        false => Box::new(std::io::stdout().lock()),
    };
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(format!("cannot write the results: {error}")),
        _ => Ok(()),
    }
}

/// Writes to standard error. If that fails there is nowhere left to say so.
fn remark(text: &str) {
    let is_wanted = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_some_and(|kind| kind != "dumb");
    let text = if is_wanted && std::io::stderr().is_terminal() {
        text.split_inclusive('\n').map(coloured).collect()
    } else {
        text.to_owned()
    };
    let _ = std::io::stderr().write_all(text.as_bytes());
}

fn coloured(line: &str) -> String {
    let kinds = [("error:", 31), ("warning:", 33), ("note:", 36)];
    let marked = kinds
        .into_iter()
        .find_map(|(word, colour)| Some(format!("\x1b[1;{colour}m{word}\x1b[0m{}", line.strip_prefix(word)?)));
    marked.unwrap_or_else(|| line.into())
}

fn complain(message: &str) -> Status {
    remark(&format!("error: {message}\n"));
    Status::BadInput
}
