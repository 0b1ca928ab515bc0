//! `tetens run`.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::SystemTime;

use super::watch::wait_for_change;
use super::{Outcome, ParameterOptions, Status, complain, print, remark};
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
    /// Run again whenever the spec, or a file that it reads, changes
    #[arg(long)]
    watch: bool,
}

impl Run {
    pub(super) fn execute(self) -> Outcome {
        loop {
            let (start, mut inputs) = (SystemTime::now(), vec![self.spec.clone()]);
            let outcome = self.run(&mut inputs);
            if !self.watch {
                return outcome;
            }
            outcome.unwrap_or_else(|message| complain(&message));
            remark("\nwatching for changes; Ctrl-C ends\n");
            wait_for_change(&inputs, start);
            remark(if std::io::stderr().is_terminal() { "\x1b[2J\x1b[H" } else { "\n" });
        }
    }

    /// Adds the files that it reads to `inputs`.
    fn run(&self, inputs: &mut Vec<PathBuf>) -> Outcome {
        let mut compiled = Compiled::from_file(&self.spec, &self.options.parameters())?;
        let results = compiled.evaluate(engine::run);
        inputs.extend(compiled.sources.inputs());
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
