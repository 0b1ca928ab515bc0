//! `tetens value` and `tetens project`.

use std::path::{Path, PathBuf};

use super::outcome::{ExitStatus, Outcome, refused, sound};
use crate::host::{Machine, Progress, print, remark};
use crate::input::tabular::Input;
use crate::tasks::stream::{Book, StreamJob};
use crate::tasks::{ProjectOptions, ValueOptions};

#[derive(clap::Args)]
pub struct Value {
    /// The spec with the products
    spec: PathBuf,
    /// The policies: CSV, TSV, xlsx, xls, ods or Parquet; `-` for standard input
    policies: PathBuf,
    #[command(flatten)]
    options: ValueOptions,
}

#[derive(clap::Args)]
pub struct Project {
    /// The spec with the projection
    spec: PathBuf,
    /// The model points or policies: CSV, TSV, xlsx, xls, ods or Parquet; `-` for standard input
    points: PathBuf,
    #[command(flatten)]
    options: ProjectOptions,
}

impl Value {
    pub(super) fn execute(self) -> Outcome {
        perform(&self.options, &self.spec, &self.policies)
    }
}

impl Project {
    pub(super) fn execute(self) -> Outcome {
        perform(&self.options, &self.spec, &self.points)
    }
}

fn perform(job: &impl StreamJob, spec: &Path, policies: &Path) -> Outcome {
    let note = |note: &String| remark(&format!("note: {note}\n"));
    job.check()?.iter().for_each(note);
    let Some(compiled) = sound(spec, &job.parameters())? else { return Ok(ExitStatus::BadInput) };
    remark(&compiled.sources.draw(&compiled.diagnostics));
    let bar = Progress::start();
    let done = job.perform(Book {
        world: &Machine,
        compiled: &compiled,
        input: Input::File(&Machine, policies),
        taken: [compiled.sources.inputs(), vec![policies.into()]].concat(),
        is_for_a_program: false,
        progress: &|share| bar.reach(share),
    });
    drop(bar);
    let done = match done {
        Ok(done) => done,
        Err(refusal) => return refused(refusal, &compiled),
    };
    print(&done.text)?;
    done.files.finish()?;
    done.notes.iter().for_each(note);
    remark(&compiled.sources.draw(&done.warnings));
    done.rejection.iter().for_each(|rejection| remark(&format!("{rejection}\n")));
    Ok(if done.has_failures || done.rejection.is_some() { ExitStatus::Failed } else { ExitStatus::Done })
}
