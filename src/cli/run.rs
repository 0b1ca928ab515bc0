//! `tetens run`.

use std::path::PathBuf;

use super::outcome::{ExitStatus, Outcome, complain};
use crate::diagnostic::count_of;
use crate::host::{Machine, Watcher, clear_screen, print, remark};
use crate::pipeline::Compiled;
use crate::report::Style;
use crate::tasks::options::ParameterOptions;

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
            let (watcher, mut inputs) = (Watcher::start(), vec![self.spec.clone()]);
            let outcome = self.run(&mut inputs);
            if !self.watch {
                return outcome;
            }
            outcome.unwrap_or_else(|message| complain(&message));
            remark("\nwatching for changes; Ctrl-C ends\n");
            watcher.wait_for_change(&inputs);
            clear_screen();
        }
    }

    /// Adds the files that it reads to `inputs`.
    fn run(&self, inputs: &mut Vec<PathBuf>) -> Outcome {
        let results = Compiled::from_file(&Machine, &self.spec, &self.options.parameters())?.run(&Machine);
        inputs.extend(results.sources.inputs());
        let status = ExitStatus::from(results.severity());
        if status != ExitStatus::BadInput {
            print(&results.write(self.format))?;
        }
        if !results.diagnostics.is_empty() {
            let gap = if status == ExitStatus::BadInput || results.sections.is_empty() { "" } else { "\n" };
            remark(&format!("{gap}{}", results.messages()));
        }
        match results.assertions {
            _ if status != ExitStatus::Done => {}
            0 if results.sections.is_empty() => {
                remark("this spec has no output: add `show`, `grid`, `solve` or `assert`\n")
            }
            0 => {}
            count => remark(&format!("{} passed\n", count_of(count, "assertion"))),
        }
        Ok(status)
    }
}
