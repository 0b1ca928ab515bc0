//! One value of a spec, or one expression: what it is, and how it came about.

use std::num::NonZeroUsize;
use std::path::Path;

use crate::compile::program::{Definition, ItemId, Program};
use crate::diagnostic::did_you_mean;
use crate::evaluate::Evaluator;
use crate::explain::{Trace, explanation};
use crate::pipeline::{Compiled, Run};
use crate::world::World;

/// The name of an answer. The figures of a projection or a grouping go by their own names beside it.
const ANSWER: &str = "value";

/// The value of the expression that a sound spec has been asked for.
pub fn answer(compiled: &Compiled, evaluator: &mut Evaluator) -> Run {
    let asked = compiled.program.policy_options.asked;
    let mut sections = asked.map(|item| evaluator.as_output(item, ANSWER)).unwrap_or_default();
    for section in &mut sections {
        section.rename(|name| name.strip_prefix(ANSWER).and_then(|rest| rest.strip_prefix('.')).unwrap_or(name).into());
    }
    Run { for_people: sections.clone(), sections, ..compiled.finished(evaluator) }
}

/// Whether what is to be explained needs no compiling as an expression.
pub fn is_name(text: &str, row: Option<NonZeroUsize>) -> bool {
    row.is_some() || text.chars().all(|sign| sign.is_alphanumeric() || sign == '_')
}

/// The working of the expression that a sound spec has been asked for, or else of the value or the grid with this name.
pub fn explain(
    world: &dyn World,
    (spec, compiled): (&Path, &Compiled),
    name: &str,
    row: Option<NonZeroUsize>,
) -> Result<(String, Run), String> {
    let program = &compiled.program;
    let item = program.policy_options.asked.map_or_else(|| find(program, spec, name, row.is_some()), Ok)?;
    let mut evaluator = compiled.evaluator(world);
    let trace = evaluator.observed_by(Trace::default());
    evaluator.only(item, row.map(|row| row.get() - 1));
    let run = compiled.finished(&evaluator);
    Ok((explanation(&trace.borrow(), &run.sources), run))
}

fn find(program: &Program, spec: &Path, wanted: &str, has_row: bool) -> Result<ItemId, String> {
    let is_grid = |id: ItemId| matches!(program.item(id).definition, Definition::Grid(_));
    let values = || {
        program
            .named
            .iter()
            .copied()
            .filter(|id| is_grid(*id) || matches!(program.item(*id).definition, Definition::Value(_)))
    };
    let name = |id: ItemId| program.item(id).name.text.as_str();
    match values().find(|id| name(*id) == wanted) {
        Some(id) if has_row && !is_grid(id) => Err(format!("`{wanted}` is not a grid, so it has no rows")),
        Some(id) => Ok(id),
        None => {
            let column = wanted.rsplit('.').next().unwrap_or_default();
            let hint = match values().find(|id| is_grid(*id) && program.item(*id).member(column).is_some()) {
                Some(grid) => {
                    format!("it is a column: explain its grid `{}`, perhaps with `--row 1`", name(grid)).into()
                }
                None => did_you_mean(wanted, values().map(name)),
            };
            Err(format!("{} has no value or grid `{wanted}`; {hint}", spec.display()))
        }
    }
}
