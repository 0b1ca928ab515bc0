//! `tetens run`.

use std::path::PathBuf;

use super::{Outcome, ParameterOptions, Status, print, remark};
use crate::diagnostic::count_of;
use crate::engine;
use crate::pipeline::Compiled;
use crate::report::{self, Style};

#[derive(clap::Args)]
pub struct Run {
    /// The spec, a .tet file
    spec: PathBuf,
    #[command(flatten)]
    options: ParameterOptions,
    /// How to write the results
    #[arg(long, value_enum, default_value_t)]
    format: Style,
}

impl Run {
    pub(super) fn execute(self) -> Outcome {
        let mut compiled = Compiled::from_file(&self.spec, &self.options.parameters())?;
        let results = compiled.evaluate(engine::run);
        let status = Status::from(results.severity());
        if status != Status::BadInput {
            print(&report::write(self.format, &results.sections, &compiled.warnings(&results)))?;
        }
        if !results.diagnostics.is_empty() {
            let gap = if status == Status::BadInput || results.sections.is_empty() { "" } else { "\n" };
            remark(&format!("{gap}{}", compiled.sources.draw(&results.diagnostics)));
        }
        match results.assertions {
            _ if status != Status::Done => {}
            0 if results.sections.is_empty() => {
                remark("this spec has no output: add `show`, `grid`, `solve` or `assert`\n")
            }
            0 => {}
            count => remark(&format!("{} passed\n", count_of(count, "assertion"))),
        }
        Ok(status)
    }
}
