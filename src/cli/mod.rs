//! Arguments and exit statuses.

mod allocate;
mod books;
mod check;
mod eval;
mod explain;
mod export;
mod fmt;
mod init;
mod movement;
mod outcome;
mod reconcile;
mod run;
mod table;
mod test;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};

use crate::host::{prepare_process, print_with};
use outcome::{ExitStatus, complain};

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
    /// Print the value of an expression, or give a prompt for several
    #[command(after_help = "Example: tetens eval specs/tariff.tet \"endowment(40, 25).premium\"")]
    Eval(eval::Eval),
    /// Show how an output came about
    #[command(after_help = "Example: tetens explain specs/tariff.tet premium")]
    Explain(explain::Explain),
    /// Show a table as it was read, or list the bundled ones
    #[command(after_help = "Example: tetens table SM1948-53")]
    Table(table::ShowTable),
    /// Value a file of policies
    #[command(after_help = "Example: tetens value tariff.tet policies.csv -o reserves.csv --by branch")]
    Value(Box<books::Value>),
    /// Run a projection for each row of a file
    #[command(after_help = "Example: tetens project term.tet points.csv -o figures.csv --rows months.csv")]
    Project(Box<books::Project>),
    /// Explain the change of a book's reserve over a year
    #[command(after_help = "Example: tetens movement tariff.tet 2025.csv 2026.csv --valuation-date 2026-12-31")]
    Movement(Box<movement::Movement>),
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
    /// Serve an editor, by the Language Server Protocol on standard input and output
    #[command(after_help = "Example: tetens lsp")]
    Lsp {
        /// Some editors add this; it changes nothing
        #[arg(long)]
        stdio: bool,
    },
    /// Print the script that completes commands in a shell
    #[command(after_help = "Example: tetens completions bash > ~/.local/share/bash-completion/completions/tetens")]
    Completions {
        /// The shell
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
}

/// Gives the exit status. The first argument is the program's name.
pub fn main(arguments: Vec<OsString>) -> u8 {
    let command = Arguments::parse_from(arguments).command;
    prepare_process(!matches!(&command, Command::Eval(eval) if eval.is_for_a_person()));
    let outcome = match command {
        Command::Run(command) => command.execute(),
        Command::Check(command) => command.execute(),
        Command::Test(command) => command.execute(),
        Command::Eval(command) => command.execute(),
        Command::Lsp { .. } => {
            crate::editor::serve().map(|was_asked| if was_asked { ExitStatus::Done } else { ExitStatus::Failed })
        }
        Command::Explain(command) => command.execute(),
        Command::Table(command) => command.execute(),
        Command::Value(command) => command.execute(),
        Command::Project(command) => command.execute(),
        Command::Movement(command) => command.execute(),
        Command::Allocate(command) => command.execute(),
        Command::Reconcile(command) => command.execute(),
        Command::Export(command) => command.execute(),
        Command::Init(command) => command.execute(),
        Command::Fmt(command) => command.execute(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "tetens", &mut script);
            print_with(|out| out.write_all(&script)).map(|()| ExitStatus::Done)
        }
    };
    outcome.unwrap_or_else(|message| complain(&message)) as u8
}
