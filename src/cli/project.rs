//! `tetens project`.

use std::path::PathBuf;

use super::options::{FileOptions, ParameterOptions, PolicyOptions};
use super::outcome::{ExitStatus, Outcome, sound};
use super::stream::{StreamOptions, policy_output};
use crate::host::{Machine, Progress, print, remark};
use crate::input::tabular::Input;
use crate::pipeline::Parameters;
use crate::portfolio;
use crate::report::Style;

#[derive(clap::Args)]
pub struct Project {
    /// The spec with the projection
    spec: PathBuf,
    /// The model points or policies: CSV, TSV, xlsx, xls, ods or Parquet; `-` for standard input
    points: PathBuf,
    /// The projection to run; not needed if the spec has only one
    #[arg(long, value_name = "NAME")]
    projection: Option<String>,
    /// Write each column, added up over the policies: .csv, .tsv, .xlsx or .parquet
    #[arg(long, value_name = "FILE")]
    rows: Option<PathBuf>,
    /// Say whether the kernel has done the work, and what has kept it out
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    stream: StreamOptions,
    #[command(flatten)]
    parameters: ParameterOptions,
    #[command(flatten)]
    asked: PolicyOptions,
    #[command(flatten)]
    file: FileOptions,
}

impl Project {
    pub(super) fn execute(self) -> Outcome {
        let parameters = Parameters { policy_options: self.asked.texts(), ..self.parameters.parameters() };
        let Some(compiled) = sound(&self.spec, &parameters)? else { return Ok(ExitStatus::BadInput) };
        remark(&compiled.sources.draw(&compiled.diagnostics));
        let (program, sources) = (&compiled.program, &compiled.sources);
        let projection = portfolio::projection_named(program, self.projection.as_deref())?;
        self.asked.check_fit(program.item(projection))?;
        let mut files = self.stream.create_files(&compiled, &self.points)?;
        let (mut rows, progress) = (policy_output(self.rows.as_deref(), &files.taken)?, Progress::start());
        let reach = |share| progress.reach(share);
        let request = self.stream.request(&mut files, &self.asked, &self.file, program, &reach)?;
        let wants_rows = rows.is_some() || matches!(self.stream.format, Style::Json | Style::Yaml);
        let projected =
            portfolio::project(&Machine, program, projection, Input::File(&Machine, &self.points), request, wants_rows);
        progress.clear();
        let written = projected.and_then(|projected| {
            rows.iter_mut().try_for_each(|(format, file)| projected.write_rows(file.destination(), *format))?;
            Ok(projected)
        });
        let Ok(projected) = written.map_err(|mistakes| remark(&sources.draw(&mistakes))) else {
            return Ok(ExitStatus::BadInput);
        };
        print(&projected.write(self.stream.format, &compiled.remarks(&projected.notes, &projected.warnings)))?;
        let account = self.verbose.then(|| projected.account_of_work(sources));
        let notes: Vec<String> = projected.notes.iter().cloned().chain(account).collect();
        let (warnings, rejected, has_failures) =
            (sources.draw(&projected.warnings), projected.counts.rejected, projected.has_failures());
        drop(projected);
        files.finish().and_then(|()| rows.into_iter().try_for_each(|(_, file)| file.finish()))?;
        let status = self.stream.close(&notes, &warnings, rejected);
        Ok(if has_failures { ExitStatus::Failed } else { status })
    }
}
