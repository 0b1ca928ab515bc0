//! `tetens test`.

use std::path::{Path, PathBuf};

use super::outcome::{ExitStatus, Outcome};
use crate::diagnostic::{Code, Severity, count_of};
use crate::explain::Audit;
use crate::golden;
use crate::host::{Case, Machine, find_cases, print, remark, write_with_folders};
use crate::input::{portable, read_text};
use crate::pipeline::{Compiled, Expectation, Parameters, Run};
use crate::report;
use crate::tasks::options::tolerance;
use crate::world::{PathKind, World};

/// Failures of one spec that are drawn in full; the others get a line each, up to the second number.
const FAILURES_DRAWN: usize = 2;
const FAILURES_LISTED: usize = 10;

#[derive(clap::Args)]
pub struct Test {
    /// Specs or folders below `specs`; all of `specs` if none is given
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Write what the specs print now as their golden files
    #[arg(long)]
    bless: bool,
    /// Compare numbers by value, allowing this relative difference, such as 1e-9
    #[arg(long, value_name = "REL", value_parser = tolerance, allow_negative_numbers = true)]
    tolerance: Option<f64>,
}

/// How one case ended, and what to say of it after its name.
struct Verdict {
    status: ExitStatus,
    label: &'static str,
    words: String,
}

impl Verdict {
    fn failed(words: String) -> Self {
        Self { status: ExitStatus::Failed, label: "FAIL", words }
    }

    fn bad_input(words: String) -> Self {
        Self { status: ExitStatus::BadInput, ..Self::failed(words) }
    }
}

impl Test {
    pub(super) fn execute(self) -> Outcome {
        let cases = find_cases(&self.paths)?;
        let (mut status, mut failed) = (ExitStatus::Done, 0);
        for case in &cases {
            let verdict = self.judge(case);
            print(&format!("{:<8}{}{}\n", verdict.label, portable(&case.spec()), verdict.words))?;
            failed += usize::from(verdict.status != ExitStatus::Done);
            status = status.max(verdict.status);
        }
        if cases.is_empty() {
            remark(
                "error: no spec found; `tetens test` looks for .tet files in the folder `specs` below the current one\n",
            );
            return Ok(ExitStatus::Failed);
        }
        print(&format!("\n{} passed, {failed} failed\n", cases.len() - failed))?;
        Ok(status)
    }

    fn judge(&self, case: &Case) -> Verdict {
        if !exists(&case.spec()) {
            return Verdict::failed(format!(
                " is missing, but {} is there; restore the spec or delete the golden file",
                portable(&case.golden())
            ));
        }
        let compiled = match Compiled::from_file(&Machine, &case.spec(), &Parameters::default()) {
            Ok(compiled) => compiled,
            Err(message) => return Verdict::bad_input(format!(": {message}")),
        };
        let mut evaluator = compiled.evaluator(&Machine);
        let audit = evaluator.observed_by(Audit::default());
        let results = compiled.run_with(&Machine, &mut evaluator);
        let checks = format!(
            " ({}, {})",
            count_of(results.assertions, "assertion"),
            count_of(audit.borrow().valuations, "audit")
        );
        let printed = || report::text(&results.for_people);
        let messages = || results.messages();
        match (compiled.expectation, ExitStatus::from(results.severity())) {
            (None, ExitStatus::Done) => self.settle(case, &printed(), checks),
            (Some(Expectation::Error), ExitStatus::BadInput) => {
                self.settle(case, &from_root(case, &messages()), checks)
            }
            (Some(Expectation::Failure), ExitStatus::Failed)
                if results.diagnostics.iter().all(|each| each.code != Code::AuditFailed) =>
            {
                let both = format!("{}\n{}", printed(), from_root(case, &messages()));
                self.settle(case, both.trim_start(), checks)
            }
            (Some(_), ExitStatus::Done) => Verdict::failed(" says with `expect` that it must fail, but it runs".into()),
            (Some(Expectation::Error), _) => {
                Verdict::failed(format!(" expects an error, but this is a failure\n{}", messages()))
            }
            (_, ExitStatus::BadInput) => Verdict::bad_input(format!(" has mistakes\n{}", messages())),
            (_, ExitStatus::Failed) => {
                let difference = self.difference(case, &printed()).unwrap_or_default().unwrap_or_else(|| "\n".into());
                Verdict::failed(difference + &self.failures(&results))
            }
        }
    }

    /// The verdict on a spec that ended as it should. `checks` counts its assertions and audits.
    fn settle(&self, case: &Case, printed: &str, checks: String) -> Verdict {
        let (path, name) = (case.golden(), portable(&case.golden()));
        let difference = match self.difference(case, printed) {
            Ok(None) if exists(&path) => return Verdict { status: ExitStatus::Done, label: "ok", words: checks },
            Ok(difference) => difference,
            Err(message) => return Verdict::bad_input(format!(": {message}")),
        };
        match (difference, self.bless) {
            (None, false) => Verdict::failed(format!(
                " has no golden file {name}; check what it prints, then run `tetens test --bless`"
            )),
            (Some(difference), false) => {
                Verdict::failed(difference + "  if the change is right, run `tetens test --bless`\n")
            }
            (difference, true) => match write_with_folders(&path, printed) {
                Ok(()) => Verdict {
                    status: ExitStatus::Done,
                    label: "blessed",
                    words: difference.unwrap_or(format!(" as the new {name}")),
                },
                Err(message) => Verdict::bad_input(format!(": {message}")),
            },
        }
    }

    /// `None` if there is none, or no golden file.
    fn difference(&self, case: &Case, printed: &str) -> Result<Option<String>, String> {
        let (path, name) = (case.golden(), portable(&case.golden()));
        if !exists(&path) {
            return Ok(None);
        }
        let stored = read_text(&Machine, &path).map_err(|reason| format!("cannot read {name}: {reason}"))?;
        Ok(golden::compare(&stored, printed, self.tolerance)
            .map(|diff| format!(" differs from {name} (- golden, + now)\n{diff}")))
    }

    fn failures(&self, results: &Run) -> String {
        let failures: Vec<_> =
            results.diagnostics.iter().filter(|each| each.severity == Severity::Failure).cloned().collect();
        let (drawn, others) = failures.split_at(failures.len().min(FAILURES_DRAWN));
        let mut text = format!("\n{}", results.sources.draw(drawn));
        text.extend(
            others.iter().take(FAILURES_LISTED).map(|failure| format!("  {}\n", results.sources.one_line(failure))),
        );
        if others.len() > FAILURES_LISTED {
            text += &format!("  ... and {} more; `tetens run` shows them\n", others.len() - FAILURES_LISTED);
        }
        text + if self.bless { "  nothing is blessed while the spec fails\n" } else { "" }
    }
}

fn exists(path: &Path) -> bool {
    Machine.kind_of(path) != PathKind::Missing
}

/// Messages with their paths as seen from the folder that holds `specs`, wherever the test ran.
fn from_root(case: &Case, messages: &str) -> String {
    let messages = format!("{}\n", messages.trim_end());
    if case.root.as_os_str().is_empty() {
        messages
    } else {
        messages.replace(&portable(&case.root.join("specs")), "specs")
    }
}
