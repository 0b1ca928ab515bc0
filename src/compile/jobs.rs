//! Statements that a later stage carries out: `allocate`, `reconcile` and `plot`.

use std::path::PathBuf;

use super::declared::Syntax;
use super::mistakes;
use super::names::Scope;
use super::program::{ItemId, Job, Name, Node, Ours, OwnMember, Plot, Task};
use super::{Compiler, Kind};
use crate::diagnostic::{Code, Diagnostic};
use crate::syntax::tree;

impl Compiler<'_> {
    fn path(&self, path: &Name) -> PathBuf {
        self.units[self.units.len() - 1].origin.resolve(&path.text)
    }

    pub(super) fn allocation(&self, written: &tree::Allocation) -> Job {
        let task = Task::Allocate {
            members: self.path(&written.members),
            choices: written.choices.clone(),
            period: self.path(&written.period),
        };
        Job { name: written.name.clone(), task }
    }

    pub(super) fn reconciliation(&mut self, written: &tree::Reconciliation) -> Option<Job> {
        let ours = match written.is_file {
            true => Ours::File(self.path(&written.ours)),
            false => Ours::Item(self.declared_as(&written.ours, "a portfolio or a grid", |syntax| {
                matches!(syntax, Syntax::Portfolio(_) | Syntax::Grid(_))
            })?),
        };
        let task = Task::Reconcile {
            ours,
            theirs: self.path(&written.theirs),
            choices: written.choices.clone(),
            matching: written.matching.clone(),
        };
        Some(Job { name: written.name.clone(), task })
    }

    fn declared_as(&mut self, name: &Name, what: &str, fits: fn(Syntax) -> bool) -> Option<ItemId> {
        match self.name(&mut Scope::top(), &name.text, name.span).0 {
            Node::Broken => None,
            Node::Global(id) if fits(self.declared[id.index()].syntax) => Some(id),
            _ => {
                self.report(
                    Diagnostic::error(
                        Code::WrongKind { involves_text: false },
                        name.span,
                        format!("`{}` is not declared as {what}", name.text),
                    )
                    .hint("name one that is"),
                );
                None
            }
        }
    }

    pub(super) fn plot(&mut self, written: &tree::Plot) -> Option<Plot> {
        let grid = self.declared_as(&written.grid, "a grid", |syntax| matches!(syntax, Syntax::Grid(_)))?;
        for column in written.columns.iter().chain(&written.across) {
            self.note_member(&Scope::top(), Kind::Grid(grid), column, column.span);
        }
        let (Syntax::Grid(tree::Grid { loops, .. }), item) =
            (self.declared[grid.index()].syntax, &self.items[grid.index()])
        else {
            return None;
        };
        let mut column = |name: &Name| match item.member(&name.text) {
            Some(OwnMember::Column(column)) => Some(column),
            _ => {
                self.mistakes.push(mistakes::no_such_member(Kind::Grid(grid), Some(item), name));
                None
            }
        };
        let keys = loops.len();
        let across = written.across.as_ref().map_or(Some(keys - 1), &mut column)?;
        let named = written.columns.iter().map(column).collect::<Option<Vec<usize>>>()?;
        let columns = if named.is_empty() {
            (keys..item.members.len()).filter(|column| *column != across).collect()
        } else {
            named
        };
        Some(Plot { grid, across, columns, apart: (0..keys).filter(|key| *key != across.min(keys - 1)).collect() })
    }
}
