//! Valuing a book.

use super::Refusal;
use super::options::{FileOptions, ParameterOptions, PolicyOptions, name_or_definition};
use super::stream::{Book, StreamJob, StreamOptions, Streamed};
use crate::compile::PolicyOptionTexts;
use crate::compile::members::MethodName;
use crate::pipeline::Parameters;
use crate::portfolio::{self, Estimation, Request};

/// The horizon of Leepin's own example.
const RUCH_HORIZON: f64 = 15.0;

#[derive(clap::Args)]
pub struct ValueOptions {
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
    fn lacks_horizon(&self) -> bool {
        self.method.as_deref() == Some("ruch") && self.horizon.is_none()
    }

    fn estimation(&self) -> Result<Option<(String, Estimation)>, String> {
        let given = self.method.clone().unwrap_or_default();
        let Some((_, name)) = MethodName::ALL.into_iter().find(|(name, _)| *name == given.replace('-', "_")) else {
            let is_bare = self.growth.or(self.horizon).or(self.weights).is_none();
            return if is_bare { Ok(None) } else { Err("an exact valuation has no growth, horizon or weights".into()) };
        };
        let horizon = self.horizon.or(self.lacks_horizon().then_some(RUCH_HORIZON));
        let estimation = Estimation::new(name, self.growth, horizon, self.weights);
        let hint = "the options are --growth, --horizon and --weights";
        estimation
            .map(|estimation| Some((given.clone(), estimation)))
            .map_err(|message| format!("--method {given}: {message}; {hint}"))
    }
}

impl StreamJob for ValueOptions {
    fn check(&self) -> Result<Option<String>, String> {
        let note = || format!("with no --horizon, `ruch` is made exact at duration {RUCH_HORIZON}");
        self.method.estimation().map(|_| self.method.lacks_horizon().then(note))
    }

    fn parameters(&self) -> Parameters<'_> {
        let policy_options = PolicyOptionTexts { shown: self.show.clone(), ..self.asked.texts() };
        Parameters { policy_options, ..self.parameters.parameters() }
    }

    fn perform(&self, book: Book) -> Result<Streamed, Refusal> {
        let (estimation, mut files) = (self.method.estimation()?, self.stream.create_files(&book)?);
        let request = Request { estimation, ..self.stream.request(&mut files, &self.asked, &self.file, &book)? };
        let valued = portfolio::value(book.world, &book.compiled.program, book.input, request)?;
        Ok(Streamed {
            text: valued.write(self.stream.format, &book.compiled.remarks(&valued.notes, &valued.warnings)),
            sections: book.is_for_a_program.then(|| [valued.for_programs(), valued.for_people()]),
            rejection: self.stream.rejection(valued.counts.rejected),
            figures: valued.kept,
            notes: valued.notes,
            warnings: valued.warnings,
            has_failures: false,
            files,
        })
    }
}
