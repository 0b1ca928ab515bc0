//! A spec's results as a workbook or a report.

use std::path::Path;

use super::stream::ending;
use crate::diagnostic::Severity;
use crate::export::{Provenance, ReportCollector, page, workbook};
use crate::pipeline::{Compiled, Run};
use crate::world::World;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ExportFormat {
    Workbook,
    Report,
}

impl ExportFormat {
    pub fn of(output: &Path) -> Result<Self, String> {
        match ending(output).as_str() {
            "xlsx" => Ok(Self::Workbook),
            "html" | "htm" => Ok(Self::Report),
            _ => Err(format!("the name {} does not tell the format; end it in .xlsx or .html", output.display())),
        }
    }
}

/// Runs a spec that has been compiled with some settings. Unless it fails, there are the file's bytes too.
pub fn export(
    world: &dyn World,
    (spec, compiled): (&Path, &Compiled),
    settings: &[(String, String)],
    format: ExportFormat,
) -> (Run, Option<Result<Vec<u8>, String>>) {
    let mut evaluator = compiled.evaluator(world);
    let collector = (format == ExportFormat::Report).then(|| evaluator.observed_by(ReportCollector::default()));
    let run = compiled.run_with(world, &mut evaluator);
    if run.severity() > Some(Severity::Warning) {
        return (run, None);
    }
    let provenance = Provenance::of(world, spec, &compiled.program, &run.sources, settings, run.warnings());
    let bytes = match collector {
        Some(collector) => {
            Ok(page(&mut evaluator, collector.take(), &run.sources, [&run.sections, &run.for_people], &provenance)
                .into())
        }
        None => workbook(&mut evaluator, &run.sources, &run.sections, &provenance),
    };
    (run, Some(bytes))
}
