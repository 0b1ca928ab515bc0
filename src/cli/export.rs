//! `tetens export`.

use std::path::PathBuf;

use super::outcome::{ExitStatus, Outcome};
use crate::host::{Machine, remark, write_whole};
use crate::pipeline::Compiled;
use crate::tasks::options::ParameterOptions;
use crate::tasks::{ExportFormat, export};

#[derive(clap::Args)]
pub struct Export {
    /// The spec, a .tet file
    spec: PathBuf,
    /// A workbook with live formulas (.xlsx), or a report on one page (.html)
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    options: ParameterOptions,
}

impl Export {
    pub(super) fn execute(self) -> Outcome {
        let (format, parameters) = (ExportFormat::of(&self.output)?, self.options.parameters());
        let compiled = Compiled::from_file(&Machine, &self.spec, &parameters)?;
        let (run, bytes) = export(&Machine, (&self.spec, &compiled), parameters.settings, format);
        remark(&run.messages());
        let Some(bytes) = bytes else {
            remark("nothing is exported while the spec fails\n");
            return Ok(ExitStatus::from(run.severity()));
        };
        write_whole(&self.output, &bytes?, &run.sources.inputs()).map(|()| ExitStatus::Done)
    }
}
