//! `tetens export`.

use std::path::PathBuf;

use super::options::ParameterOptions;
use super::outcome::{ExitStatus, Outcome, ending};
use crate::export::{Provenance, ReportCollector, page, workbook};
use crate::host::{Machine, OutputFile, remark};
use crate::pipeline::Compiled;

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
        let is_workbook = match ending(&self.output).as_str() {
            "xlsx" => true,
            "html" | "htm" => false,
            _ => {
                return Err(format!(
                    "the name {} does not tell the format; end it in .xlsx or .html",
                    self.output.display()
                ));
            }
        };
        let compiled = Compiled::from_file(&Machine, &self.spec, &self.options.parameters())?;
        let mut evaluator = compiled.evaluator(&Machine);
        let collector = (!is_workbook).then(|| evaluator.observed_by(ReportCollector::default()));
        let run = compiled.run_with(&Machine, &mut evaluator);
        remark(&run.messages());
        let status = ExitStatus::from(run.severity());
        if status != ExitStatus::Done {
            remark("nothing is exported while the spec fails\n");
            return Ok(status);
        }
        let (mut output, settings) =
            (OutputFile::create(&self.output, &run.sources.inputs())?, self.options.parameters().settings);
        let provenance =
            Provenance::of(&Machine, &self.spec, &compiled.program, &run.sources, settings, run.warnings());
        let bytes = match collector {
            Some(collector) => {
                page(&mut evaluator, collector.take(), &run.sources, [&run.sections, &run.for_people], &provenance)
                    .into_bytes()
            }
            None => workbook(&mut evaluator, &run.sources, &run.sections, &provenance)?,
        };
        output.put(&bytes)?;
        output.finish().map(|()| ExitStatus::Done)
    }
}
