//! A grid with one key whose lines read other rows. It shows the columns of a projection with the same lines.

use super::declared::Syntax;
use super::names::{Scope, builtin};
use super::program::{Argument, Definition, Expr, Grid, GridLine, ItemId, Member, Node};
use super::{Compiler, Kind};
use crate::syntax::tree::{self, ExprKind};

/// A line's name and value, and whether it is a column.
fn named(line: &tree::GridLine) -> Option<(&str, Option<&tree::Expr>, bool)> {
    match line {
        tree::GridLine::Column(column) => Some((&column.name.text, column.value.as_ref(), true)),
        tree::GridLine::Let(definition) if definition.parameters.is_none() => {
            Some((&definition.name.text, Some(&definition.value), false))
        }
        _ => None,
    }
}

/// The names that are called with one argument.
fn called<'t>(expr: &'t tree::Expr, names: &mut Vec<&'t str>) {
    if let ExprKind::Call(callee, arguments) = &expr.kind
        && let (ExprKind::Name(name), [_]) = (&callee.kind, &arguments[..])
    {
        names.push(name);
    }
    expr.kind.parts().into_iter().for_each(|part| called(part, names));
}

impl<'a> Compiler<'a> {
    /// Whether a line calls one of the grid's own, where that can mean nothing else. In any other grid a line sees only those
    /// before it, so that `q = q(x)` reads a table `q`.
    pub(super) fn reads_other_rows(&mut self, scope: &Scope, written: &tree::Grid) -> bool {
        let lines: Vec<_> = written.block.lines.iter().map(|(line, _)| line).collect();
        let mut is_row = |at: usize, name: &str| {
            let is_it = |line: &&&tree::GridLine| named(line).is_some_and(|(own, ..)| own == name);
            match lines[..at].iter().find(is_it).and_then(|line| named(line)) {
                _ if builtin(name).is_some() => false,
                Some((_, value, is_column)) => is_column || value.is_some_and(|value| self.is_data(scope, value)),
                None => {
                    let outer = self.global(scope, name).map(|id| (id, self.declared[id.index()].syntax));
                    let is_number = |(id, syntax)| {
                        matches!(syntax, Syntax::Value(_) | Syntax::Param(_)) && self.define(id) == Kind::Number
                    };
                    lines[at..].iter().any(|line| is_it(&line)) && outer.is_none_or(is_number)
                }
            }
        };
        written.loops.len() == 1
            && lines.iter().enumerate().any(|(at, line)| {
                let (mut names, asserted) =
                    (Vec::new(), if let tree::GridLine::Assert(own) = line { Some(&own.condition) } else { None });
                named(line)
                    .and_then(|(_, value, _)| value)
                    .or(asserted)
                    .into_iter()
                    .for_each(|value| called(value, &mut names));
                names.into_iter().any(|name| is_row(at, name))
            })
    }

    /// Whether it is sure to be nothing that can be called.
    fn is_data(&mut self, scope: &Scope, expr: &tree::Expr) -> bool {
        match &expr.kind {
            ExprKind::Name(_) | ExprKind::Index(_) => false,
            ExprKind::Member(_, name) => !self.member_names.contains(name.text.as_str()),
            ExprKind::If(parts) => parts[1..].iter().any(|part| self.is_data(scope, part)),
            ExprKind::Call(callee, _) => match &callee.kind {
                ExprKind::Name(name) => match self.global(scope, name).map(|id| (id, self.declared[id.index()].syntax))
                {
                    Some((id, Syntax::Function(_))) => self.define(id) == Kind::Number,
                    Some((_, syntax)) => matches!(syntax, Syntax::Table(_) | Syntax::Lookup(_)),
                    None => builtin(name).is_some(),
                },
                _ => self.is_data(scope, callee),
            },
            _ => true,
        }
    }

    pub(super) fn grid_of_projection(&mut self, mut scope: Scope, id: ItemId, written: &'a tree::Grid) -> Definition {
        let (unit, span) = (self.declared[id.index()].unit, written.name.span);
        let projection = self.add_item(unit, &written.name, Syntax::Projection(written), None);
        let run = self.add_item(unit, &written.name, Syntax::RunOf(projection), None);
        self.note_use(&scope, run, span);
        for item in [projection, run] {
            self.define(item);
        }
        let loops = self.loops(&mut scope, &written.loops, false);
        let columns = written
            .block
            .lines
            .iter()
            .filter_map(|(line, _)| if let tree::GridLine::Column(column) = line { Some(column) } else { None });
        let cell = |column: &tree::Shown| {
            let (name, span) =
                (column.name.clone(), column.value.as_ref().map_or(column.name.span, |value| value.span));
            let at = |node| Expr { node, span };
            let arguments = Some(vec![Argument { label: None, value: at(Node::Local(loops[0].slot)), slot: None }]);
            let (object, (of_contract, of_account, of_basis)) = (at(Node::Global(run)), (None, None, None));
            let member =
                Member { object, name: name.clone(), arguments, of_contract, of_account, of_basis, may_be_own: true };
            GridLine::Cell {
                slot: scope.push("", Kind::Unknown),
                name,
                value: at(Node::Member(member.into())),
                format: Some(column.format),
            }
        };
        let lines = columns.map(cell).collect();
        Definition::Grid(Grid { loops, lines, presentation: self.presentation(written), slots: scope.slots }.into())
    }
}
