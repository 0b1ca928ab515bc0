//! How a command ends, and the checks that several commands make first.

use std::path::Path;

use crate::diagnostic::Severity;
use crate::host::{Machine, remark};
use crate::pipeline::{Compiled, Parameters};
use crate::tasks::Refusal;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ExitStatus {
    Done = 0,
    Failed = 1,
    BadInput = 2,
}

impl From<Option<Severity>> for ExitStatus {
    fn from(worst: Option<Severity>) -> Self {
        match worst {
            None | Some(Severity::Warning) => Self::Done,
            Some(Severity::Failure) => Self::Failed,
            Some(Severity::Error) => Self::BadInput,
        }
    }
}

/// How a command ended; the error is a message that has no place in a spec.
pub type Outcome = Result<ExitStatus, String>;

/// The spec compiled; `None` once its mistakes have been reported.
pub fn sound(spec: &Path, parameters: &Parameters) -> Result<Option<Compiled>, String> {
    let compiled = Compiled::from_file(&Machine, spec, parameters)?;
    if compiled.is_sound() {
        return Ok(Some(compiled));
    }
    remark(&compiled.check(&Machine).messages());
    Ok(None)
}

/// Says why a job was not done.
pub fn refused(refusal: Refusal, compiled: &Compiled) -> Outcome {
    match refusal {
        Refusal::Usage(message) => return Err(message),
        Refusal::Mistakes(mistakes) => remark(&compiled.sources.draw(&mistakes)),
    }
    Ok(ExitStatus::BadInput)
}

pub fn complain(message: &str) -> ExitStatus {
    remark(&format!("error: {message}\n"));
    ExitStatus::BadInput
}
