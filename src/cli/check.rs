//! `tetens check`.

use std::path::PathBuf;

use super::{Outcome, ParameterOptions, Status, complain, remark};
use crate::diagnostic::worst;
use crate::pipeline::Compiled;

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
            let compiled = Compiled::from_file(spec, &self.options.parameters())?;
            let diagnostics = compiled.check();
            remark(&compiled.sources.draw(&diagnostics));
            let status = Status::from(worst(&diagnostics));
            if status == Status::Done {
                remark(&format!("{}: no mistakes found\n", spec.display()));
            }
            Ok(status)
        };
        let statuses = self.specs.iter().map(|spec| check(spec).unwrap_or_else(|message: String| complain(&message)));
        Ok(statuses.fold(Status::Done, Status::max))
    }
}
