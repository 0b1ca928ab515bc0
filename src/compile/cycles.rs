//! Declarations that need themselves.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Compiler;
use super::declared::{Syntax, Use};
use super::program::{Definition, ItemId};
use crate::diagnostic::{Code, Diagnostic};

/// Names of a cycle that its message lists.
const MOST_NAMED: usize = 10;

impl Compiler<'_> {
    /// A value can never need itself. A function may, if a condition can end the recursion.
    pub(super) fn break_cycles(&mut self) {
        let is_value = |id: &ItemId| {
            !matches!(
                self.declared[id.index()].syntax,
                Syntax::Function(_)
                    | Syntax::Basis(_)
                    | Syntax::Product(_)
                    | Syntax::Account(_)
                    | Syntax::Projection(_)
            )
        };
        let is_global_value = |id: &ItemId| {
            let own = &self.declared[id.index()];
            is_value(id) && own.product.or(own.projection).is_none()
        };
        let mut cycles: Vec<Vec<ItemId>> =
            self.knots(|_| true).into_iter().filter(|knot| knot.iter().any(is_global_value)).collect();
        let found: FxHashSet<ItemId> = cycles.iter().flatten().copied().collect();
        cycles.extend(self.knots(|each| !each.guarded).into_iter().filter(|knot| !found.contains(&knot[0])));
        let mut uses_by: FxHashMap<Option<ItemId>, Vec<&Use>> = FxHashMap::default();
        self.uses.iter().for_each(|each| uses_by.entry(each.user).or_default().push(each));
        let mistakes: Vec<Diagnostic> = cycles.iter().filter_map(|knot| self.describe(knot, &uses_by)).collect();
        self.mistakes.extend(mistakes);
        for id in cycles.into_iter().flatten() {
            self.items[id.index()].definition = Definition::Broken;
        }
    }

    /// The sets of items that all lead to one another, each in the order of declaration.
    fn knots(&self, counts: impl Fn(&Use) -> bool) -> Vec<Vec<ItemId>> {
        let edges = self.uses.iter().filter(|each| counts(each)).filter_map(|each| Some((each.user?.0, each.used.0)));
        let graph = DiGraph::<(), ()>::from_edges(edges);
        let is_knot = |set: &Vec<NodeIndex>| set.len() > 1 || graph.contains_edge(set[0], set[0]);
        let items = |mut set: Vec<NodeIndex>| {
            set.sort();
            set.into_iter().map(|node| ItemId(node.index() as u32)).collect()
        };
        kosaraju_scc(&graph).into_iter().filter(is_knot).map(items).collect()
    }

    /// Follows the uses among items that all lead to one another, until an item comes again.
    fn describe(&self, knot: &[ItemId], uses_by: &FxHashMap<Option<ItemId>, Vec<&Use>>) -> Option<Diagnostic> {
        let (mut walk, mut seen, mut at) = (Vec::new(), FxHashMap::default(), knot[0]);
        while seen.insert(at, *seen.get(&at).unwrap_or(&walk.len())).is_none() {
            let step = uses_by.get(&Some(at))?.iter().find(|each| knot.binary_search(&each.used).is_ok())?;
            walk.push(step);
            at = step.used;
        }
        let walk = &walk[seen[&at]..];
        let name = |id: ItemId| format!("`{}`", self.items[id.index()].name.text);
        let mut names: Vec<String> = walk.iter().take(MOST_NAMED).map(|step| name(step.used)).collect();
        if walk.len() > MOST_NAMED {
            names.push("...".into());
        }
        let hint = match self.declared[at.index()].syntax {
            Syntax::Function(_) if knot.len() == 1 => "a function may call itself only in a branch of an `if`",
            _ if self.declared[at.index()].projection.is_some() => {
                "read one of them in another row, as in `name(t - 1)`"
            }
            _ => "define it from something else, or find it with `solve`",
        };
        let message = format!("a cycle: {} needs {}", name(at), names.join(", which needs "));
        Some(Diagnostic::error(Code::Cycle, walk[0].place, message).hint(hint))
    }
}
