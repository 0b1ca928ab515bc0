//! A projection of each policy of a file.

mod batches;
mod in_spec;
mod points;
mod projector;
mod stream;
mod summary;
mod sums;

pub use in_spec::open;
pub use stream::project;

use crate::compile::program::{ItemId, Program};
use crate::diagnostic::{did_you_mean, one_of};

/// That of this name, or the only one of the user's own.
pub fn projection_named(program: &Program, name: Option<&str>) -> Result<ItemId, String> {
    let text = |id: &ItemId| program.item(*id).name.text.as_str();
    let is_one = |id: &&ItemId| program.projection(**id).is_some();
    let all: Vec<ItemId> = program.named.iter().chain(&program.standard).filter(is_one).copied().collect();
    let own: Vec<ItemId> = program.named.iter().filter(is_one).copied().collect();
    match (name, if own.is_empty() { &all[..] } else { &own[..] }) {
        (Some(name), _) => all.iter().copied().find(|id| text(id) == name).ok_or_else(|| {
            format!("the spec has no projection `{name}`; {}", did_you_mean(name, all.iter().map(text)))
        }),
        (None, [only]) => Ok(*only),
        (None, []) => Err("the spec has no projection; declare one, or add `use std.profit`".into()),
        (None, several) => {
            let options: Vec<String> =
                several.iter().take(20).map(|id| format!("`--projection {}`", text(id))).collect();
            Err(format!("the spec has several projections; add {}", one_of(&options)))
        }
    }
}
