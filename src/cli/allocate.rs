//! `tetens allocate`.

use std::path::PathBuf;

use super::outcome::{ExitStatus, Outcome, sound};
use crate::fund;
use crate::host::{Machine, OutputFile, print_with, remark};
use crate::report::{self, Style};
use crate::tasks::options::{FileOptions, ParameterOptions};
use crate::tasks::stream::expect_csv;
use crate::world::cannot_write;

#[derive(clap::Args)]
pub struct Allocate {
    /// The spec with the explanatory basis
    spec: PathBuf,
    /// The members: id, age, balance, contribution, death_sum, personal_costs, status
    members: PathBuf,
    /// What the fund earned and spent: interest, capital_costs, portfolio_costs
    #[arg(long, value_name = "FILE.yaml")]
    period: PathBuf,
    /// Write the members file of the next period, as CSV
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the members' statements to this CSV file, and print only the summary
    #[arg(long, value_name = "FILE")]
    statements: Option<PathBuf>,
    /// How to write the results
    #[arg(long, value_enum, default_value_t)]
    format: Style,
    #[command(flatten)]
    parameters: ParameterOptions,
    #[command(flatten)]
    file: FileOptions,
}

impl Allocate {
    pub(super) fn execute(self) -> Outcome {
        let Some(compiled) = sound(&self.spec, &self.parameters.parameters())? else { return Ok(ExitStatus::BadInput) };
        remark(&compiled.sources.draw(&compiled.diagnostics));
        let (evaluator, mut sources) = (&mut compiled.evaluator(&Machine), compiled.sources.clone());
        let allocation =
            fund::allocate(&Machine, evaluator, &self.members, &self.file.choices(), &self.period, &mut sources);
        let allocation = match allocation {
            Ok(allocation) => allocation,
            Err(mistakes) => {
                remark(&sources.draw(&mistakes));
                return Ok(ExitStatus::BadInput);
            }
        };
        let (mut taken, mut outputs) = (sources.inputs(), Vec::new());
        for (path, is_members) in [(&self.output, true), (&self.statements, false)] {
            let Some(path) = path else { continue };
            expect_csv(path)?;
            let mut output = OutputFile::create(path, &taken)?;
            match is_members {
                true => output.put(&allocation.next_members())?,
                false => allocation
                    .statements()
                    .write(Style::Csv, &[], &[], &mut output)
                    .map_err(|error| cannot_write(path, &error))?,
            }
            taken.push(path.clone());
            outputs.push(output);
        }
        let (summary, warnings) = (allocation.summary(), allocation.warnings());
        print_with(|out| match self.statements {
            Some(_) => out.write_all(report::write(self.format, &summary, &warnings).as_bytes()),
            None => allocation.statements().write(self.format, &summary, &warnings, out),
        })?;
        outputs.into_iter().try_for_each(OutputFile::finish)?;
        warnings.iter().for_each(|warning| remark(&format!("warning: {warning}\n")));
        Ok(ExitStatus::Done)
    }
}
