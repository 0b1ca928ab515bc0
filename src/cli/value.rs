//! `tetens value`.

use std::path::{Path, PathBuf};

use super::options::{FileOptions, ParameterOptions, PolicyOptions, name_or_definition};
use super::outcome::{ExitStatus, Outcome, ending, expect_csv, sound};
use crate::compile::PolicyOptionTexts;
use crate::compile::members::MethodName;
use crate::diagnostic::count_of;
use crate::host::{Machine, OutputFile, Progress, print, remark};
use crate::input::tabular::Input;
use crate::pipeline::Parameters;
use crate::portfolio::{self, Estimation, Request};
use crate::report::Style;
use crate::report::policy_files::FileFormat;

/// The horizon of Leepin's own example.
const RUCH_HORIZON: f64 = 15.0;

#[derive(clap::Args)]
pub struct Value {
    /// The spec with the products
    spec: PathBuf,
    /// The policies: CSV, TSV, xlsx, xls, ods or Parquet; `-` for standard input
    policies: PathBuf,
    /// Write each policy's figures: .csv, .tsv, .xlsx or .parquet
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Value the sound rows, and write the others here with their reasons
    #[arg(long, value_name = "FILE")]
    rejects: Option<PathBuf>,
    /// Also give totals for each value of this column
    #[arg(long, value_name = "COLUMN")]
    by: Option<String>,
    /// A further column: a member at the policy's duration, or NAME=EXPR, which sees `policy`; may be repeated
    #[arg(long, value_name = "NAME[=EXPR]", value_parser = name_or_definition)]
    show: Vec<(String, Option<String>)>,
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
    format: Style,
    #[command(flatten)]
    parameters: ParameterOptions,
    #[command(flatten)]
    asked: PolicyOptions,
    #[command(flatten)]
    method: MethodOptions,
    #[command(flatten)]
    file: FileOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Grouped methods")]
struct MethodOptions {
    /// Also estimate the reserve by groups, or with `humbert` the cost reserve
    #[arg(long, value_parser = ["exact", "lidstone", "leepin-z", "t", "leepin-t", "ruch", "humbert"])]
    method: Option<String>,
    /// Makeham's c for `lidstone`; fitted to the table if not given
    #[arg(long, value_name = "C", requires = "method")]
    growth: Option<f64>,
    /// The remaining term or the duration at which `leepin-z`, `leepin-t` or `ruch` is exact
    #[arg(long, value_name = "YEARS", requires = "method")]
    horizon: Option<f64>,
    /// Leepin's formula for the mean age: 17 or 19 for `lidstone`, 18 or 20 for `t`
    #[arg(long, value_name = "FORMULA", requires = "method")]
    weights: Option<f64>,
}

impl MethodOptions {
    fn estimation(&self) -> Result<Option<(String, Estimation)>, String> {
        let given = self.method.clone().unwrap_or_default();
        let Some((_, name)) = MethodName::ALL.into_iter().find(|(name, _)| *name == given.replace('-', "_")) else {
            let is_bare = self.growth.or(self.horizon).or(self.weights).is_none();
            return if is_bare { Ok(None) } else { Err("an exact valuation has no growth, horizon or weights".into()) };
        };
        let mut horizon = self.horizon;
        if name == MethodName::Ruch && horizon.is_none() {
            remark(&format!("note: with no --horizon, `ruch` is made exact at duration {RUCH_HORIZON}\n"));
            horizon = Some(RUCH_HORIZON);
        }
        let estimation = Estimation::new(name, self.growth, horizon, self.weights);
        let hint = "the options are --growth, --horizon and --weights";
        estimation
            .map(|estimation| Some((given.clone(), estimation)))
            .map_err(|message| format!("--method {given}: {message}; {hint}"))
    }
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

impl Value {
    pub(super) fn execute(self) -> Outcome {
        let estimation = self.method.estimation()?;
        let policy_options = PolicyOptionTexts { shown: self.show.clone(), ..self.asked.texts() };
        let Some(compiled) = sound(&self.spec, &Parameters { policy_options, ..self.parameters.parameters() })? else {
            return Ok(ExitStatus::BadInput);
        };
        remark(&compiled.sources.draw(&compiled.diagnostics));
        let program = &compiled.program;
        let mut taken = [compiled.sources.inputs(), vec![self.policies.clone()]].concat();
        let mut output = policy_output(self.output.as_deref(), &taken)?;
        taken.extend(self.output.clone());
        let mut rejects = self
            .rejects
            .as_ref()
            .map(|path| expect_csv(path).and_then(|()| OutputFile::create(path, &taken)))
            .transpose()?;
        let progress = Progress::start();
        let request = Request {
            product: self.asked.product(program)?,
            basis: self.asked.basis(program)?,
            choices: self.file.choices(),
            dates: self.asked.dates(),
            rules: None,
            checks_all_ids: self.check_ids,
            by: self.by.as_deref(),
            estimation,
            digits: self.digits,
            threads: self.threads.map(usize::from),
            output: output.as_mut().map(|(file_format, output)| (output.destination(), *file_format)),
            rejects: rejects.as_mut().map(OutputFile::destination),
            progress: Some(&|share| progress.reach(share)),
        };
        let valued = portfolio::value(&Machine, program, Input::File(&Machine, &self.policies), request);
        drop(progress);
        let Ok(valued) = valued.map_err(|mistakes| remark(&compiled.sources.draw(&mistakes))) else {
            return Ok(ExitStatus::BadInput);
        };
        print(&valued.write(self.format, &compiled.remarks(&valued.notes, &valued.warnings)))?;
        rejects.into_iter().chain(output.map(|(_, output)| output)).try_for_each(OutputFile::finish)?;
        valued.notes.iter().for_each(|note| remark(&format!("note: {note}\n")));
        remark(&compiled.sources.draw(&valued.warnings));
        let (Some(count @ 1..), Some(path)) = (valued.rejected, &self.rejects) else { return Ok(ExitStatus::Done) };
        remark(&format!("{} rejected; the reasons are in {}\n", count_of(count as usize, "row"), path.display()));
        Ok(ExitStatus::Failed)
    }
}
