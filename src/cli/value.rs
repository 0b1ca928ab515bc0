//! `tetens value`.

use std::path::PathBuf;

use super::options::{FileOptions, ParameterOptions, PolicyOptions, name_or_definition};
use super::outcome::{ExitStatus, Outcome, sound};
use super::stream::StreamOptions;
use crate::compile::PolicyOptionTexts;
use crate::compile::members::MethodName;
use crate::host::{Machine, Progress, print, remark};
use crate::input::tabular::Input;
use crate::pipeline::Parameters;
use crate::portfolio::{self, Estimation, Request};

/// The horizon of Leepin's own example.
const RUCH_HORIZON: f64 = 15.0;

#[derive(clap::Args)]
pub struct Value {
    /// The spec with the products
    spec: PathBuf,
    /// The policies: CSV, TSV, xlsx, xls, ods or Parquet; `-` for standard input
    policies: PathBuf,
    #[command(flatten)]
    stream: StreamOptions,
    /// A further column: a member at the policy's duration, or NAME=EXPR, which sees `policy`; may be repeated
    #[arg(long, value_name = "NAME[=EXPR]", value_parser = name_or_definition)]
    show: Vec<(String, Option<String>)>,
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

impl Value {
    pub(super) fn execute(self) -> Outcome {
        let estimation = self.method.estimation()?;
        let policy_options = PolicyOptionTexts { shown: self.show.clone(), ..self.asked.texts() };
        let Some(compiled) = sound(&self.spec, &Parameters { policy_options, ..self.parameters.parameters() })? else {
            return Ok(ExitStatus::BadInput);
        };
        remark(&compiled.sources.draw(&compiled.diagnostics));
        let program = &compiled.program;
        let (mut files, progress) = (self.stream.create_files(&compiled, &self.policies)?, Progress::start());
        let reach = |share| progress.reach(share);
        let request =
            Request { estimation, ..self.stream.request(&mut files, &self.asked, &self.file, program, &reach)? };
        let valued = portfolio::value(&Machine, program, Input::File(&Machine, &self.policies), request);
        drop(progress);
        let Ok(valued) = valued.map_err(|mistakes| remark(&compiled.sources.draw(&mistakes))) else {
            return Ok(ExitStatus::BadInput);
        };
        print(&valued.write(self.stream.format, &compiled.remarks(&valued.notes, &valued.warnings)))?;
        files.finish()?;
        Ok(self.stream.close(&valued.notes, &compiled.sources.draw(&valued.warnings), valued.counts.rejected))
    }
}
