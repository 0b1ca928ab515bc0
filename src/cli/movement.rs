//! `tetens movement`.

use std::path::PathBuf;

use super::outcome::{ExitStatus, Outcome, sound};
use crate::compile::PolicyOptionTexts;
use crate::diagnostic::count_of;
use crate::host::{Machine, print, remark};
use crate::input::tabular::Input;
use crate::pipeline::Parameters;
use crate::portfolio::basis_named;
use crate::portfolio::movement::{MovementRequest, explain};
use crate::report::{self, Style};
use crate::tasks::options::{FileOptions, ParameterOptions, PolicyOptions, tolerance};
use crate::tasks::stream::policy_output;

#[derive(clap::Args)]
pub struct Movement {
    /// The spec with the products
    spec: PathBuf,
    /// The policies a year ago, in any format that `value` reads
    old: PathBuf,
    /// The policies now; --valuation-date is this file's
    new: PathBuf,
    /// Write each policy's lines: .csv, .tsv, .xlsx or .parquet
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// What --on is at the closing, if the basis has changed
    #[arg(long, value_name = "BASIS")]
    new_on: Option<String>,
    /// What --basis is at the closing, if the basis has changed
    #[arg(long, value_name = "BASIS")]
    new_basis: Option<String>,
    /// The share of a policy's largest line that may stay unexplained
    #[arg(long, value_name = "SHARE", default_value = "1e-9", value_parser = tolerance)]
    tolerance: f64,
    /// Round the written values; the statement has 2 digits if not given
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=20))]
    digits: Option<u8>,
    /// How many threads to use; all cores if not given
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: Option<u16>,
    /// How to write the statement
    #[arg(long, value_enum, default_value_t)]
    format: Style,
    #[command(flatten)]
    parameters: ParameterOptions,
    #[command(flatten)]
    asked: PolicyOptions,
    #[command(flatten)]
    file: FileOptions,
}

impl Movement {
    pub(super) fn execute(self) -> Outcome {
        let policy_options = PolicyOptionTexts { new_on: self.new_on.clone(), ..self.asked.texts() };
        let Some(compiled) = sound(&self.spec, &Parameters { policy_options, ..self.parameters.parameters() })? else {
            return Ok(ExitStatus::BadInput);
        };
        remark(&compiled.sources.draw(&compiled.diagnostics));
        let (program, taken) =
            (&compiled.program, [compiled.sources.inputs(), vec![self.old.clone(), self.new.clone()]]);
        let mut output = policy_output(self.output.as_deref(), &taken.concat())?;
        let request = MovementRequest {
            product: self.asked.product(program)?,
            basis: self.asked.basis(program)?,
            new_basis: self.new_basis.as_deref().map(|name| basis_named(program, name)).transpose()?,
            choices: self.file.choices(),
            dates: self.asked.dates(),
            tolerance: self.tolerance,
            digits: self.digits,
            style: self.format,
            threads: self.threads.map(usize::from),
            output: output.as_mut().map(|(file_format, output)| (output.destination(), *file_format)),
        };
        let moved = explain(&Machine, program, [&self.old, &self.new].map(|path| Input::File(&Machine, path)), request);
        let Ok(moved) = moved.map_err(|mistakes| remark(&compiled.sources.draw(&mistakes))) else {
            return Ok(ExitStatus::BadInput);
        };
        print(&report::write(self.format, &moved.sections, &compiled.remarks(&moved.notes, &moved.warnings)))?;
        output.map(|(_, output)| output.finish()).transpose()?;
        moved.notes.iter().for_each(|note| remark(&format!("note: {note}\n")));
        remark(&compiled.sources.draw(&moved.warnings));
        if moved.unexplained_rows == 0 {
            return Ok(ExitStatus::Done);
        }
        remark(&format!("the movement of {} is not explained\n", count_of(moved.unexplained_rows, "row")));
        Ok(ExitStatus::Failed)
    }
}
