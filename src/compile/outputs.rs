//! What a spec shows and asserts.

use super::declared::Syntax;
use super::names::Scope;
use super::program::{Assertion, Definition, Expr, Format, Grid, GridLine, ItemId, Loop, Name, Node, Output};
use super::searches::is_broken;
use super::{Compiler, Kind, Origin};
use crate::diagnostic::{Code, Diagnostic, Span, did_you_mean};
use crate::results::Presentation;
use crate::syntax::tree::{self, ExprKind, Statement};

impl<'a> Compiler<'a> {
    /// Those of the spec itself; the outputs of the files that it uses do not run.
    pub(super) fn outputs(&mut self) -> Vec<Output> {
        let mut outputs = Vec::new();
        for statement in self.units.last().iter().flat_map(|unit| &unit.statements) {
            match statement {
                Statement::Show(shown) => outputs.extend(self.show(&shown.name, shown.format, shown.label.clone())),
                Statement::Grid(grid) => outputs.extend(self.show(&grid.name, Format::default(), None)),
                Statement::Search(tree::Expr { kind: ExprKind::Search { unknowns, .. }, .. }, format, label) => {
                    for tree::Unknown { name, .. } in unknowns {
                        let own = |label: &String| {
                            if unknowns.len() > 1 { format!("{label}: {}", name.text) } else { label.clone() }
                        };
                        outputs.extend(self.show(name, *format, label.as_ref().map(own)));
                    }
                }
                Statement::Assert(assertion) => {
                    let mut scope = Scope::top();
                    outputs
                        .push(Output::Assert { assertion: self.assertion(&mut scope, assertion), slots: scope.slots });
                }
                Statement::Allocate(written) => outputs.push(Output::Job(self.allocation(written))),
                Statement::Reconcile(written) => outputs.extend(self.reconciliation(written).map(Output::Job)),
                _ => {}
            }
        }
        self.distinct(
            outputs.iter().filter_map(|output| if let Output::Job(job) = output { Some(&job.name) } else { None }),
        );
        outputs
    }

    fn show(&mut self, name: &Name, format: Format, label: Option<String>) -> Option<Output> {
        match self.name(&mut Scope::top(), &name.text, name.span) {
            (Node::Broken, _) => None,
            (Node::Global(item), Kind::Grid(grid)) if item == grid => Some(Output::Grid(grid)),
            (Node::Global(item), kind)
                if kind.is_plain() || matches!(kind, Kind::Grouping | Kind::Projection(_) | Kind::Projected(_)) =>
            {
                let projection =
                    if let Kind::Projection(Some(id)) | Kind::Projected(id) = kind { Some(id) } else { None };
                Some(Output::Show { name: name.clone(), item, format, label, projection })
            }
            (_, kind) => {
                self.report(kind.not_showable(name.span));
                None
            }
        }
    }

    pub(super) fn assertion(&mut self, scope: &mut Scope, written: &tree::Assertion) -> Assertion {
        let mut condition = self.of_kind(scope, &written.condition, Kind::Truth);
        let tolerance = written.tolerance.as_ref().map(|tolerance| self.number(scope, tolerance));
        let other = condition.conjuncts().into_iter().find(|each| each.equation().is_none() && !is_broken(each));
        if let (Some(_), Some(other)) = (&tolerance, other) {
            let mistake = Diagnostic::error(Code::Misplaced, other.span, "`within` goes with an equation `A == B`");
            self.report(mistake.hint("compare with `==`, or leave out `within`"));
            condition.node = Node::Broken;
        }
        Assertion { condition, tolerance, relative: written.relative }
    }

    pub(super) fn grid(&mut self, mut scope: Scope, id: ItemId, written: &'a tree::Grid) -> Definition {
        if self.reads_other_rows(&scope, written) {
            return self.grid_of_projection(scope, id, written);
        }
        let loops = self.loops(&mut scope, &written.loops, false);
        for name in written.block.broken.iter().filter_map(|line| line.name.as_ref()) {
            self.push_local(&mut scope, name, Kind::Unknown);
        }
        let lines: Vec<GridLine> =
            written.block.lines.iter().map(|(line, _)| self.grid_line(&mut scope, line)).collect();
        let cells =
            lines.iter().filter_map(|line| if let GridLine::Cell { name, .. } = line { Some(name) } else { None });
        self.distinct(written.loops.iter().map(|each| &each.name).chain(cells));
        if !written.block.broken.is_empty() {
            return Definition::Broken;
        }
        if lines.is_empty() {
            let mistake = Diagnostic::error(
                Code::Incomplete,
                written.name.span,
                format!("grid `{}` has no columns", written.name.text),
            );
            self.report(mistake.hint("add a line `name = value` between the braces"));
        }
        for (key, looping) in written.loops.iter().zip(&loops) {
            let hidden = self.global(&scope, &key.name.text).map(|id| self.declared[id.index()].syntax);
            if matches!(hidden, Some(Syntax::Param(_) | Syntax::Value(_))) && !is_used(looping.slot, &loops, &lines) {
                let warning = Diagnostic::warning(
                    Code::Doubtful,
                    key.name.span,
                    format!("no line of this grid uses its `{}`", key.name.text),
                );
                self.report(
                    warning.hint(
                        "pass it as an argument: the value of this name outside the grid does not change with it",
                    ),
                );
            }
        }
        Definition::Grid(Grid { loops, lines, presentation: self.presentation(written), slots: scope.slots }.into())
    }

    pub(super) fn presentation(&mut self, written: &tree::Grid) -> Presentation {
        let columns = written
            .block
            .lines
            .iter()
            .filter_map(|(line, _)| if let tree::GridLine::Column(column) = line { Some(column) } else { None });
        let keys = || written.loops.iter().map(|looping| looping.name.text.as_str());
        let across = written.across.as_ref().and_then(|name| {
            let (message, hint) = match (keys().position(|key| key == name.text), columns.clone().count()) {
                (Some(key), 1) => {
                    self.note_key(name.span, &written.loops[key].name);
                    return Some(key);
                }
                (Some(_), count) => (
                    format!("a matrix shows one column, but this grid has {count}"),
                    "name other values with `let`".into(),
                ),
                (None, _) => (format!("this grid has no key `{}`", name.text), did_you_mean(&name.text, keys())),
            };
            self.report(Diagnostic::error(Code::Misplaced, name.span, message).hint(hint));
            None
        });
        let column_labels =
            columns.filter_map(|column| Some((column.name.text.clone(), column.label.clone()?))).collect();
        Presentation { label: written.label.clone(), column_labels, figure_labels: None, across }
    }

    fn grid_line(&mut self, scope: &mut Scope, line: &tree::GridLine) -> GridLine {
        let (name, (node, kind), span, format) = match line {
            tree::GridLine::Assert(assertion) => return GridLine::Assert(self.assertion(scope, assertion)),
            tree::GridLine::Let(tree::Definition { name, parameters: Some(_), .. }) => {
                let mistake = Diagnostic::error(Code::Misplaced, name.span, "a function cannot be declared in a grid");
                (name, self.broken(mistake.hint("move it out of the grid")), name.span, None)
            }
            tree::GridLine::Total(shown) | tree::GridLine::Figure(shown) => {
                (&shown.name, (Node::Broken, Kind::Unknown), shown.name.span, None)
            }
            tree::GridLine::Column(tree::Shown { name, value: None, format, .. }) => {
                (name, self.name(scope, &name.text, name.span), name.span, Some(*format))
            }
            tree::GridLine::Let(tree::Definition { name, value, .. })
            | tree::GridLine::Column(tree::Shown { name, value: Some(value), .. }) => {
                let format = if let tree::GridLine::Column(column) = line { Some(column.format) } else { None };
                let (value, kind) = self.expr(scope, value);
                (name, (value.node, kind), value.span, format)
            }
        };
        let mut value = Expr { node, span };
        if format.is_some() && !kind.is_plain() {
            self.report(
                kind.not_showable(span).note(format!("to name it without showing it, write `let {} = ...`", name.text)),
            );
            value.node = Node::Broken;
        }
        GridLine::Cell { name: name.clone(), slot: self.push_local(scope, name, kind), value, format }
    }

    /// The `param`s, and where the blocks stand that a report quotes.
    pub(super) fn assumptions(&self) -> (Vec<ItemId>, Vec<Span>) {
        let is_own = |id: ItemId| matches!(self.units[self.declared[id.index()].unit].origin, Origin::File(_));
        let used: rustc_hash::FxHashSet<ItemId> =
            self.uses.iter().filter(|each| each.user.is_none_or(is_own)).map(|each| each.used).collect();
        let (mut parameters, mut blocks) = (Vec::new(), Vec::new());
        for id in (0..self.items.len() as u32).map(ItemId).filter(|id| is_own(*id) || used.contains(id)) {
            match self.declared[id.index()].syntax {
                Syntax::Param(_) => parameters.push(id),
                Syntax::Basis(basis) => blocks.push(basis.block.span),
                Syntax::Product(product) => blocks.push(product.block.span),
                Syntax::Account(account) => blocks.push(account.block.span),
                Syntax::Projection(projection) => blocks.push(projection.block.span),
                _ => {}
            }
        }
        (parameters, blocks)
    }

    pub(super) fn unused_values(&self) -> Vec<ItemId> {
        let used: rustc_hash::FxHashSet<ItemId> = self.uses.iter().map(|each| each.used).collect();
        let is_own_value = |id: &ItemId| {
            let declared = &self.declared[id.index()];
            matches!(declared.syntax, Syntax::Value(_))
                && declared.projection.is_none()
                && declared.product.is_none()
                && declared.unit == self.units.len() - 1
        };
        (0..self.items.len() as u32).map(ItemId).filter(|id| is_own_value(id) && !used.contains(id)).collect()
    }
}

/// Whether the grid uses the key in this slot. A line with a mistake counts as using it.
fn is_used(slot: usize, loops: &[Loop], lines: &[GridLine]) -> bool {
    let ranges =
        loops.iter().flat_map(|looping| [Some(&looping.first), looping.last.as_ref(), looping.step.as_ref()]).flatten();
    let lines = lines.iter().map(|line| match line {
        GridLine::Cell { value, .. } => value,
        GridLine::Assert(assertion) => &assertion.condition,
    });
    ranges.chain(lines).any(|expr| expr.mentions(slot) || is_broken(expr))
}
