//! `tetens test`.

use std::path::PathBuf;

use super::options::tolerance;
use super::{Outcome, Status, print};
use crate::diagnostic::{Severity, count_of};
use crate::engine::{self, results::Results};
use crate::golden::{self, Case};
use crate::input::{portable, read_text};
use crate::pipeline::{Compiled, Expectation, Parameters};
use crate::report;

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
    status: Status,
    label: &'static str,
    words: String,
}

impl Verdict {
    fn failed(words: String) -> Self {
        Self { status: Status::Failed, label: "FAIL", words }
    }

    fn bad_input(words: String) -> Self {
        Self { status: Status::BadInput, ..Self::failed(words) }
    }
}

impl Test {
    pub(super) fn execute(self) -> Outcome {
        let cases = golden::find_cases(&self.paths)?;
        let (mut status, mut failed) = (Status::Done, 0);
        for case in &cases {
            let verdict = self.judge(case);
            print(&format!("{:<8}{}{}\n", verdict.label, portable(&case.spec()), verdict.words))?;
            failed += usize::from(verdict.status != Status::Done);
            status = status.max(verdict.status);
        }
        if cases.is_empty() {
            super::remark(
                "error: no spec found; `tetens test` looks for .tet files in the folder `specs` below the current one\n",
            );
            return Ok(Status::Failed);
        }
        print(&format!("\n{} passed, {failed} failed\n", cases.len() - failed))?;
        Ok(status)
    }

    fn judge(&self, case: &Case) -> Verdict {
        if !case.spec().exists() {
            return Verdict::failed(format!(
                " is missing, but {} is there; restore the spec or delete the golden file",
                portable(&case.golden())
            ));
        }
        let mut compiled = match Compiled::from_file(&case.spec(), &Parameters::default()) {
            Ok(compiled) => compiled,
            Err(message) => return Verdict::bad_input(format!(": {message}")),
        };
        let results = compiled.evaluate(engine::run_audited);
        let printed = || report::text(&results.sections);
        let messages = || compiled.sources.draw(&results.diagnostics);
        match (compiled.expectation, Status::from(results.severity())) {
            (None, Status::Done) => self.settle(case, &printed(), &results),
            (Some(Expectation::Error), Status::BadInput) => self.settle(case, &from_root(case, &messages()), &results),
            (Some(Expectation::Failure), Status::Failed) if !results.trace.audit_failed => {
                let both = format!("{}\n{}", printed(), from_root(case, &messages()));
                self.settle(case, both.trim_start(), &results)
            }
            (Some(_), Status::Done) => Verdict::failed(" says with `expect` that it must fail, but it runs".into()),
            (Some(Expectation::Error), _) => {
                Verdict::failed(format!(" expects an error, but this is a failure\n{}", messages()))
            }
            (_, Status::BadInput) => Verdict::bad_input(format!(" has mistakes\n{}", messages())),
            (_, Status::Failed) => {
                let difference = self.difference(case, &printed()).unwrap_or_default().unwrap_or_else(|| "\n".into());
                Verdict::failed(difference + &self.failures(&compiled, &results))
            }
        }
    }

    /// The verdict on a spec that ended as it should.
    fn settle(&self, case: &Case, printed: &str, results: &Results) -> Verdict {
        let (path, name) = (case.golden(), portable(&case.golden()));
        let difference = match self.difference(case, printed) {
            Ok(None) if path.exists() => {
                let words = format!(
                    " ({}, {})",
                    count_of(results.assertions, "assertion"),
                    count_of(results.trace.audits, "audit")
                );
                return Verdict { status: Status::Done, label: "ok", words };
            }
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
            (difference, true) => match golden::bless(&path, printed) {
                Ok(()) => Verdict {
                    status: Status::Done,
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
        if !path.exists() {
            return Ok(None);
        }
        let stored = read_text(&path).map_err(|reason| format!("cannot read {name}: {reason}"))?;
        Ok(golden::compare(&stored, printed, self.tolerance)
            .map(|diff| format!(" differs from {name} (- golden, + now)\n{diff}")))
    }

    fn failures(&self, compiled: &Compiled, results: &Results) -> String {
        let failures: Vec<_> =
            results.diagnostics.iter().filter(|each| each.severity == Severity::Failure).cloned().collect();
        let (drawn, others) = failures.split_at(failures.len().min(FAILURES_DRAWN));
        let mut text = format!("\n{}", compiled.sources.draw(drawn));
        text.extend(
            others.iter().take(FAILURES_LISTED).map(|failure| format!("  {}\n", compiled.sources.one_line(failure))),
        );
        if others.len() > FAILURES_LISTED {
            text += &format!("  ... and {} more; `tetens run` shows them\n", others.len() - FAILURES_LISTED);
        }
        text + if self.bless { "  nothing is blessed while the spec fails\n" } else { "" }
    }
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
