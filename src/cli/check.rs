//! `tetens check`.

use std::path::PathBuf;

use super::outcome::{ExitStatus, Outcome, complain};
use crate::host::{Machine, remark};
use crate::pipeline::Compiled;
use crate::tasks::options::ParameterOptions;

#[derive(clap::Args)]
pub struct Check {
    /// The specs, .tet files
    #[arg(required = true, value_name = "SPEC")]
    specs: Vec<PathBuf>,
    #[command(flatten)]
    options: ParameterOptions,
}

impl Check {
    pub(super) fn execute(self) -> Outcome {
        let check = |spec: &PathBuf| {
            let checked = Compiled::from_file(&Machine, spec, &self.options.parameters())?.check(&Machine);
            remark(&checked.messages());
            let status = ExitStatus::from(checked.severity());
            if status == ExitStatus::Done {
                remark(&format!("{}: no mistakes found\n", spec.display()));
            }
            Ok(status)
        };
        let statuses = self.specs.iter().map(|spec| check(spec).unwrap_or_else(|message: String| complain(&message)));
        Ok(statuses.fold(ExitStatus::Done, ExitStatus::max))
    }
}
