//! What the jobs share that go through a policy file as a stream.

use std::path::{Path, PathBuf};

use super::Refusal;
use super::options::{FileOptions, PolicyOptions};
use crate::diagnostic::{Diagnostic, count_of};
use crate::host::OutputFile;
use crate::input::tabular::Input;
use crate::pipeline::{Compiled, Parameters};
use crate::portfolio::Request;
use crate::report::policy_files::FileFormat;
use crate::report::{PolicyFigures, Style};
use crate::results::Section;
use crate::world::{Destination, World};

#[derive(clap::Args)]
pub struct StreamOptions {
    /// Write each policy's figures: .csv, .tsv, .xlsx or .parquet
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Take the sound rows, and write the others here with their reasons
    #[arg(long, value_name = "FILE")]
    rejects: Option<PathBuf>,
    /// Also give totals for each value of this column
    #[arg(long, value_name = "COLUMN")]
    by: Option<String>,
    /// Check all ids for repeats, even past two million that are not in order; takes 8 bytes for each
    #[arg(long)]
    check_ids: bool,
    /// Round the written values; totals are of the unrounded ones
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=20))]
    digits: Option<u8>,
    /// How many threads to use; all cores if not given
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: Option<u16>,
    /// How to write the totals
    #[arg(long, value_enum, default_value_t)]
    pub format: Style,
}

/// The options of `value` or of `project`.
pub trait StreamJob: clap::Args {
    /// Refuses options that do not go together. Gives a note on what is assumed for those that are missing.
    fn check(&self) -> Result<Option<String>, String> {
        Ok(None)
    }

    /// What the spec is to be compiled with.
    fn parameters(&self) -> Parameters<'_>;

    fn perform(&self, book: Book) -> Result<Streamed, Refusal>;
}

/// What a job is done on.
pub struct Book<'a> {
    pub world: &'a dyn World,
    pub compiled: &'a Compiled,
    pub input: Input<'a>,
    /// The files that are read, and so must not be written.
    pub taken: Vec<PathBuf>,
    /// The results are wanted as data, and with each policy's figures unless those go to a file.
    pub is_for_a_program: bool,
    /// Learns the share of the file that is done.
    pub progress: &'a (dyn Fn(f64) + Sync),
}

/// A job that is done, but for moving its files into place.
pub struct Streamed {
    /// The totals, in the format that was asked for.
    pub text: String,
    /// For a program, the same as data and as people read them.
    pub sections: Option<[Vec<Section>; 2]>,
    pub figures: Option<PolicyFigures>,
    pub notes: Vec<String>,
    /// With the failed assertions.
    pub warnings: Vec<Diagnostic>,
    pub has_failures: bool,
    /// Says how many rows were rejected, if any were.
    pub rejection: Option<String>,
    pub files: StreamFiles,
}

/// They appear only when they are whole.
pub struct StreamFiles {
    output: Option<(FileFormat, OutputFile)>,
    rejects: Option<OutputFile>,
    pub rows: Option<(FileFormat, OutputFile)>,
    /// Present if each policy's figures stay in memory.
    nowhere: Option<std::io::Sink>,
    /// Those that are read or written.
    pub taken: Vec<PathBuf>,
}

/// The file of each policy's figures, if one is asked for. It must not be among the files that are `taken`.
pub fn policy_output(path: Option<&Path>, taken: &[PathBuf]) -> Result<Option<(FileFormat, OutputFile)>, String> {
    path.map(|path| Ok((file_format(path)?, OutputFile::create(path, taken)?))).transpose()
}

pub fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Refuses a name that promises another format.
pub fn expect_csv(path: &Path) -> Result<(), String> {
    match ending(path).as_str() {
        "xlsx" | "xls" | "ods" | "parquet" | "json" | "yaml" | "tsv" => {
            Err(format!("{} would be written as CSV; end its name in .csv", path.display()))
        }
        _ => Ok(()),
    }
}

pub fn file_format(path: &Path) -> Result<FileFormat, String> {
    match ending(path).as_str() {
        "tsv" | "tab" => Ok(FileFormat::Delimited(b'\t')),
        "xlsx" => Ok(FileFormat::Workbook),
        #[cfg(feature = "parquet")]
        "parquet" => Ok(FileFormat::Parquet),
        _ => expect_csv(path).map(|()| FileFormat::Delimited(b',')),
    }
}

impl StreamOptions {
    pub fn create_files(&self, book: &Book) -> Result<StreamFiles, String> {
        let mut taken = book.taken.clone();
        let output = policy_output(self.output.as_deref(), &taken)?;
        taken.extend(self.output.clone());
        let rejects = self
            .rejects
            .as_ref()
            .map(|path| expect_csv(path).and_then(|()| OutputFile::create(path, &taken)))
            .transpose()?;
        taken.extend(self.rejects.clone());
        Ok(StreamFiles { output, rejects, rows: None, nowhere: book.is_for_a_program.then(std::io::sink), taken })
    }

    pub fn request<'a>(
        &'a self,
        files: &'a mut StreamFiles,
        asked: &PolicyOptions,
        file: &FileOptions,
        book: &Book<'a>,
    ) -> Result<Request<'a>, String> {
        let program = &book.compiled.program;
        let in_file = files.output.as_mut().map(|(file_format, output)| (output.destination(), *file_format));
        let in_memory =
            files.nowhere.as_mut().map(|bytes| (Destination { path: PathBuf::new(), bytes }, FileFormat::Memory));
        Ok(Request {
            product: asked.product(program)?,
            basis: asked.basis(program)?,
            choices: file.choices(),
            dates: asked.dates(),
            rules: None,
            checks_all_ids: self.check_ids,
            by: self.by.as_deref(),
            estimation: None,
            digits: self.digits,
            threads: self.threads.map(usize::from),
            output: in_file.or(in_memory),
            rejects: files.rejects.as_mut().map(OutputFile::destination),
            progress: Some(book.progress),
        })
    }

    pub fn rejection(&self, rejected: Option<u64>) -> Option<String> {
        let (count, path) = rejected.filter(|count| *count > 0).zip(self.rejects.as_ref())?;
        Some(format!("{} rejected; the reasons are in {}", count_of(count as usize, "row"), path.display()))
    }
}

impl StreamFiles {
    pub fn finish(self) -> Result<(), String> {
        self.rejects
            .into_iter()
            .chain([self.output, self.rows].into_iter().flatten().map(|(_, file)| file))
            .try_for_each(OutputFile::finish)
    }
}
