//! `tetens explain`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::outcome::{ExitStatus, Outcome, sound};
use crate::host::{Machine, print, remark};
use crate::tasks;
use crate::tasks::options::ParameterOptions;

#[derive(clap::Args)]
pub struct Explain {
    /// The spec, a .tet file
    spec: PathBuf,
    /// A value that it shows, solves for or declares, a grid, or an expression such as "first.claims(3)"
    name: String,
    /// Of a grid, only this row, counted from 1
    #[arg(long, value_name = "N")]
    row: Option<NonZeroUsize>,
    #[command(flatten)]
    options: ParameterOptions,
}

impl Explain {
    pub(super) fn execute(self) -> Outcome {
        let mut parameters = self.options.parameters();
        parameters.policy_options.asked = (!tasks::is_name(&self.name, self.row)).then(|| self.name.clone());
        let Some(compiled) = sound(&self.spec, &parameters)? else { return Ok(ExitStatus::BadInput) };
        let (working, run) = tasks::explain(&Machine, (&self.spec, &compiled), &self.name, self.row)?;
        let status = ExitStatus::from(run.severity());
        if status != ExitStatus::BadInput {
            print(&working)?;
        }
        remark(&run.messages());
        Ok(status)
    }
}
