//! What the commands share that go through a policy file as a stream.

use std::path::{Path, PathBuf};

use super::options::{FileOptions, PolicyOptions};
use super::outcome::{ExitStatus, ending, expect_csv};
use crate::compile::program::Program;
use crate::diagnostic::count_of;
use crate::host::{OutputFile, remark};
use crate::pipeline::Compiled;
use crate::portfolio::Request;
use crate::report::Style;
use crate::report::policy_files::FileFormat;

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

/// They appear only when they are whole.
pub struct StreamFiles {
    output: Option<(FileFormat, OutputFile)>,
    rejects: Option<OutputFile>,
    /// Those that are read or written.
    pub taken: Vec<PathBuf>,
}

/// The file of each policy's figures, if one is asked for. It must not be among the files that are `taken`.
pub fn policy_output(path: Option<&Path>, taken: &[PathBuf]) -> Result<Option<(FileFormat, OutputFile)>, String> {
    path.map(|path| Ok((file_format(path)?, OutputFile::create(path, taken)?))).transpose()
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
    pub fn create_files(&self, compiled: &Compiled, policies: &Path) -> Result<StreamFiles, String> {
        let mut taken = [compiled.sources.inputs(), vec![policies.into()]].concat();
        let output = policy_output(self.output.as_deref(), &taken)?;
        taken.extend(self.output.clone());
        let rejects = self
            .rejects
            .as_ref()
            .map(|path| expect_csv(path).and_then(|()| OutputFile::create(path, &taken)))
            .transpose()?;
        taken.extend(self.rejects.clone());
        Ok(StreamFiles { output, rejects, taken })
    }

    pub fn request<'a>(
        &'a self,
        files: &'a mut StreamFiles,
        asked: &PolicyOptions,
        file: &FileOptions,
        program: &Program,
        progress: &'a (dyn Fn(f64) + Sync),
    ) -> Result<Request<'a>, String> {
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
            output: files.output.as_mut().map(|(file_format, output)| (output.destination(), *file_format)),
            rejects: files.rejects.as_mut().map(OutputFile::destination),
            progress: Some(progress),
        })
    }

    /// Says what there is to say after the totals.
    pub fn close(&self, notes: &[String], warnings: &str, rejected: Option<u64>) -> ExitStatus {
        notes.iter().for_each(|note| remark(&format!("note: {note}\n")));
        remark(warnings);
        let (Some(count @ 1..), Some(path)) = (rejected, &self.rejects) else { return ExitStatus::Done };
        remark(&format!("{} rejected; the reasons are in {}\n", count_of(count as usize, "row"), path.display()));
        ExitStatus::Failed
    }
}

impl StreamFiles {
    pub fn finish(self) -> Result<(), String> {
        self.rejects.into_iter().chain(self.output.map(|(_, output)| output)).try_for_each(OutputFile::finish)
    }
}
