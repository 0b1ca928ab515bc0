//! `tetens export`.

use std::path::PathBuf;

use super::options::ParameterOptions;
use super::{Outcome, Status, ending, remark};
use crate::engine::{self, live};
use crate::output::Output;
use crate::pipeline::Compiled;
use crate::report::{Provenance, page, workbook};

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
        let mut compiled = Compiled::from_file(&self.spec, &self.options.parameters())?;
        let results = compiled.evaluate(engine::run_for_report);
        remark(&compiled.sources.draw(&results.diagnostics));
        let status = Status::from(results.severity());
        if status != Status::Done {
            remark("nothing is exported while the spec fails\n");
            return Ok(status);
        }
        let mut output = Output::create(&self.output, &compiled.sources.inputs())?;
        let provenance = Provenance::of(
            &self.spec,
            &compiled.program,
            &compiled.sources,
            self.options.parameters().settings,
            compiled.warnings(&results),
        );
        let bytes = match is_workbook {
            true => workbook::write(&live::book(&compiled.program, &compiled.sources, &results.sections), &provenance)
                .map_err(|error| format!("cannot make the workbook: {error}"))?,
            false => page::write(&results, &compiled.program, &compiled.sources, &provenance).into_bytes(),
        };
        output.put(&bytes)?;
        output.finish().map(|()| Status::Done)
    }
}
