//! `tetens explain`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::options::ParameterOptions;
use super::outcome::{ExitStatus, Outcome, sound};
use crate::compile::program::{Definition, ItemId, Program};
use crate::diagnostic::did_you_mean;
use crate::explain::{Trace, explanation};
use crate::host::{Machine, print, remark};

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
        let is_name = self.name.chars().all(|sign| sign.is_alphanumeric() || sign == '_');
        parameters.policy_options.asked = (!is_name && self.row.is_none()).then(|| self.name.clone());
        let Some(compiled) = sound(&self.spec, &parameters)? else { return Ok(ExitStatus::BadInput) };
        let item = compiled.program.policy_options.asked.map_or_else(|| self.find(&compiled.program), Ok)?;
        let mut evaluator = compiled.evaluator(&Machine);
        let trace = evaluator.observed_by(Trace::default());
        evaluator.only(item, self.row.map(|row| row.get() - 1));
        let run = compiled.finished(&evaluator);
        let status = ExitStatus::from(run.severity());
        if status != ExitStatus::BadInput {
            print(&explanation(&trace.borrow(), &run.sources))?;
        }
        remark(&run.messages());
        Ok(status)
    }

    fn find(&self, program: &Program) -> Result<ItemId, String> {
        let is_grid = |id: ItemId| matches!(program.item(id).definition, Definition::Grid(_));
        let values = || {
            program
                .named
                .iter()
                .copied()
                .filter(|id| is_grid(*id) || matches!(program.item(*id).definition, Definition::Value(_)))
        };
        let name = |id: ItemId| program.item(id).name.text.as_str();
        match values().find(|id| name(*id) == self.name) {
            Some(id) if self.row.is_some() && !is_grid(id) => {
                Err(format!("`{}` is not a grid, so it has no rows", self.name))
            }
            Some(id) => Ok(id),
            None => {
                let column = self.name.rsplit('.').next().unwrap_or_default();
                let hint = match values().find(|id| is_grid(*id) && program.item(*id).member(column).is_some()) {
                    Some(grid) => format!("it is a column: explain its grid `{}`, perhaps with `--row 1`", name(grid)),
                    None => did_you_mean(&self.name, values().map(name)),
                };
                Err(format!("{} has no value or grid `{}`; {hint}", self.spec.display(), self.name))
            }
        }
    }
}
