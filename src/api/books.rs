//! Valuing and projecting a book.

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use super::{Error, Results, Spec};
use crate::actuarial::FIGURES;
use crate::diagnostic::{Code, Diagnostic};
use crate::host::{OutputFile, Workspace};
use crate::input::tabular::{Frame, Input};
use crate::pipeline::Parameters;
use crate::portfolio::{self, Request};
use crate::report::policy_files::FileFormat;
use crate::tasks::stream::{Book, StreamJob};
use crate::tasks::{ProjectOptions, Refusal, ValueOptions};

/// Where the rows of a book are.
#[derive(Clone)]
#[non_exhaustive]
pub enum Policies<'a> {
    /// In a file of any format that the command reads.
    File(&'a Path),
    /// In memory.
    Frame(Arc<dyn Frame>),
}

impl Spec {
    /// Values a book as `tetens value` does, with that command's options.
    ///
    /// The results have the counts and the totals as values, and the grid `products`. With `--by` there is the grid `by`,
    /// and with `--method` the grid `groups` and its estimate.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let book = folder.path().join("policies.csv");
    /// std::fs::write(&book, "id,age,term,months\nA,30,20,240\n").unwrap();
    /// let spec = tetens::Spec::from_text("use std.products\nuse std.laws");
    /// let options = ["--product=endowment", "--basis=standard_ultimate", "--let=duration=months / 12"];
    /// let mut results = spec.value(tetens::Policies::File(&book), options)?;
    /// assert_eq!(results.value("reserve"), Some(1.0));
    /// assert!(results.take_policies().unwrap().ids().eq(["A"]));
    /// # Ok::<(), tetens::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the spec or an option has a mistake, a row cannot be valued, or a file cannot be read or written.
    pub fn value(
        &self,
        policies: Policies,
        options: impl IntoIterator<Item: Into<OsString>>,
    ) -> Result<Results, Error> {
        self.stream(&parsed::<ValueOptions>(options)?, &policies)
    }

    /// Runs a projection for each row as `tetens project` does, with that command's options. The grid `rows` has each
    /// column, added up over the policies.
    ///
    /// # Errors
    /// As for [`Self::value`], and if an assertion fails for some policy.
    pub fn project(
        &self,
        policies: Policies,
        options: impl IntoIterator<Item: Into<OsString>>,
    ) -> Result<Results, Error> {
        self.stream(&parsed::<ProjectOptions>(options)?, &policies)
    }

    fn stream(&self, job: &impl StreamJob, policies: &Policies) -> Result<Results, Error> {
        let assumed = job.check().map_err(|message| Error::unplaced(Code::WrongArguments, message))?;
        self.when_sound(job.parameters(), |world, compiled| {
            let (disk, mut taken) = (Workspace::default().stopped_by(&world.stop), Spec::on_disk(world, compiled));
            let input = match policies {
                Policies::File(path) => {
                    taken.push(path.into());
                    Input::File(&disk, path)
                }
                Policies::Frame(frame) => Input::Frame(frame),
            };
            let book = Book { world, compiled, input, taken, is_for_a_program: true, progress: &|_| {} };
            let done = job.perform(book).map_err(|refusal| match refusal {
                Refusal::Usage(message) => Error::unplaced(Code::WrongArguments, message),
                Refusal::Mistakes(mistakes) => Error::of(&compiled.sources, mistakes),
            })?;
            self.unless_stopped()?;
            done.files.finish().map_err(|message| Error::unplaced(Code::Unwritable, message))?;
            if done.has_failures {
                return Err(Error::of(&compiled.sources, done.warnings));
            }
            let notes: Vec<String> = assumed.into_iter().chain(done.notes).chain(done.rejection).collect();
            let (warnings, [sections, for_people]) =
                (compiled.remarks(&notes, &done.warnings), done.sections.unwrap_or_default());
            Ok(Results { sections, for_people, text: Some(done.text), figures: done.figures, warnings })
        })
    }

    /// Values a policy file exactly, as `tetens value` does. With `output`, each policy's figures are written there as CSV.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let policies = folder.path().join("policies.csv");
    /// std::fs::write(&policies, "id,product,age,term,duration,sum\n1,endowment,30,20,10,100000\n").unwrap();
    /// let spec = tetens::Spec::from_text(
    ///     r#"
    ///     use std.products
    ///     table sm = "SM1948-53"
    ///     basis standard {
    ///       interest = 2.5%
    ///       decrement death = sm(x)
    ///     }
    ///     "#,
    /// );
    /// let totals = spec.value_policies(&policies, None)?;
    /// assert_eq!(totals.policies(), 1);
    /// assert_eq!(totals.total("reserve").map(f64::round), Some(43_531.0));
    /// # Ok::<(), tetens::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the spec has a mistake, a row cannot be valued, or a file cannot be read or written.
    pub fn value_policies(&self, policies: impl AsRef<Path>, output: Option<&Path>) -> Result<Totals, Error> {
        self.when_sound(Parameters::default(), |world, compiled| {
            let failed = |mistakes| Error::of(&compiled.sources, mistakes);
            let unwritten = |message| failed(Diagnostic::unplaced(Code::Unwritable, message).into());
            let inputs = [Spec::on_disk(world, compiled), vec![policies.as_ref().into()]].concat();
            let mut file = output.map(|path| OutputFile::create(path, &inputs)).transpose().map_err(unwritten)?;
            let output = file.as_mut().map(|file| (file.destination(), FileFormat::Delimited(b',')));
            let (disk, request) =
                (Workspace::default().stopped_by(&world.stop), Request { output, ..Request::default() });
            let valued = portfolio::value(world, &compiled.program, Input::File(&disk, policies.as_ref()), request)
                .map_err(failed)?;
            self.unless_stopped()?;
            file.map(OutputFile::finish).transpose().map_err(unwritten)?;
            Ok(Totals { totals: valued.totals.totals, warnings: compiled.remarks(&valued.notes, &valued.warnings) })
        })
    }
}

fn parsed<J: StreamJob>(options: impl IntoIterator<Item: Into<OsString>>) -> Result<J, Error> {
    let command = J::augment_args(clap::Command::new("tetens").no_binary_name(true).disable_help_flag(true));
    let matches = command.try_get_matches_from(options.into_iter().map(Into::into).collect::<Vec<OsString>>());
    matches.and_then(|matches| J::from_arg_matches(&matches)).map_err(|error| {
        let text = error.to_string();
        let lines = text.trim_start_matches("error: ").lines().take_while(|line| !line.starts_with("Usage:"));
        Error::unplaced(Code::WrongArguments, lines.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" "))
    })
}

/// The totals of a policy file.
#[derive(Debug)]
pub struct Totals {
    totals: portfolio::Totals,
    warnings: Vec<String>,
}

impl Totals {
    /// How many were valued.
    pub fn policies(&self) -> u64 {
        self.totals.policies as u64
    }

    /// One of `sum`, `premium`, `reserve`, `zillmer_premium`, `gross_premium`, `zillmer_reserve`,
    /// `cost_reserve`, `gross_reserve` and `unearned_premium`.
    pub fn total(&self, name: &str) -> Option<f64> {
        FIGURES.iter().position(|own| *own == name).map(|at| self.totals.figures()[at])
    }

    /// Ignored columns and rows of totals are among them.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
