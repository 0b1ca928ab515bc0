//! Running a projection for each row of a book.

use std::path::PathBuf;

use super::Refusal;
use super::options::{FileOptions, ParameterOptions, PolicyOptions};
use super::stream::{Book, StreamJob, StreamOptions, Streamed, policy_output};
use crate::pipeline::Parameters;
use crate::portfolio;
use crate::report::Style;

#[derive(clap::Args)]
pub struct ProjectOptions {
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

impl StreamJob for ProjectOptions {
    fn parameters(&self) -> Parameters<'_> {
        Parameters { policy_options: self.asked.texts(), ..self.parameters.parameters() }
    }

    fn perform(&self, book: Book) -> Result<Streamed, Refusal> {
        let (compiled, program) = (book.compiled, &book.compiled.program);
        let projection = portfolio::projection_named(program, self.projection.as_deref())?;
        self.asked.check_fit(program.item(projection))?;
        let mut files = self.stream.create_files(&book)?;
        let mut rows = policy_output(self.rows.as_deref(), &files.taken)?;
        let request = self.stream.request(&mut files, &self.asked, &self.file, &book)?;
        let wants_rows =
            book.is_for_a_program || rows.is_some() || matches!(self.stream.format, Style::Json | Style::Yaml);
        let mut projected = portfolio::project(book.world, program, projection, book.input, request, wants_rows)?;
        if let Some((format, file)) = &mut rows {
            projected.write_rows(file.destination(), *format).map_err(Vec::from)?;
        }
        let text = projected.write(self.stream.format, &compiled.remarks(&projected.notes, &projected.warnings));
        let sections = book.is_for_a_program.then(|| [projected.for_programs(), projected.for_people()]);
        let account = self.verbose.then(|| projected.account_of_work(&compiled.sources));
        let (rejection, has_failures) = (self.stream.rejection(projected.counts.rejected), projected.has_failures());
        let (figures, warnings) = (projected.kept.take(), std::mem::take(&mut projected.warnings));
        let notes = projected.notes.drain(..).chain(account).collect();
        drop(projected);
        files.rows = rows;
        Ok(Streamed { text, sections, figures, notes, warnings, has_failures, rejection, files })
    }
}
