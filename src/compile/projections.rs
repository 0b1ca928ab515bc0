//! The `projection` statement.

use rustc_hash::FxHashSet;

use super::calls::TypedArguments;
use super::declarations::{declared_twice, let_syntax};
use super::declared::Syntax;
use super::expressions::Typed;
use super::names::{Meaning, Scope};
use super::program::{
    Definition, Expr, Format, ItemId, Name, Node, OwnMember, Parameters, Projection, ProjectionLine, Role,
};
use super::{Compiler, Kind, Signature};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::tree::{self, GridLine};

/// A line as it was written; `None` for an assertion.
fn written_line(line: &GridLine) -> Option<(Role, &Name, Syntax<'_>, Option<&tree::Shown>)> {
    let (role, shown) = match line {
        GridLine::Let(definition) => return Some((Role::Let, &definition.name, let_syntax(definition), None)),
        GridLine::Assert(_) => return None,
        GridLine::Column(shown) => (Role::Column, shown),
        GridLine::Total(shown) => (Role::Total, shown),
        GridLine::Figure(shown) => (Role::Figure, shown),
    };
    Some((role, &shown.name, shown.value.as_ref().map_or(Syntax::Repeated(&shown.name), Syntax::Value), Some(shown)))
}

/// A line's own item follows that of its projection, in the order in which they are written.
fn lines_of(
    id: ItemId,
    written: &tree::Grid,
) -> impl Iterator<Item = (ItemId, (Role, &Name, Syntax<'_>, Option<&tree::Shown>))> {
    (id.0 + 1..).map(ItemId).zip(written.block.lines.iter().filter_map(|(line, _)| written_line(line)))
}

impl<'a> Compiler<'a> {
    pub(super) fn is_projection(&self, id: ItemId) -> bool {
        matches!(self.declared[id.index()].syntax, Syntax::Projection(_))
    }

    pub(super) fn declare_lines(&mut self, unit: usize, id: ItemId, written: &'a tree::Grid) {
        let parameters = || written.parameters.iter().flatten().map(|parameter| &parameter.name);
        let mut names: Vec<&Name> = parameters().chain(written.loops.iter().map(|looping| &looping.name)).collect();
        let given = names.len();
        for (_, (_, name, syntax, _)) in lines_of(id, written) {
            let line = self.add_item(unit, name, syntax, None);
            self.declared[line.index()].projection = Some(id);
            self.add_member(id, name, OwnMember::Let(line));
            let taken = &names[if matches!(syntax, Syntax::Repeated(_)) { given - written.loops.len() } else { 0 }..];
            if let Some(first) = taken.iter().find(|own| own.text == name.text) {
                self.report(declared_twice(name, first));
            }
            names.push(name);
        }
        for (index, name) in parameters().enumerate() {
            self.add_member(id, name, OwnMember::Parameter(index));
        }
        self.broken_members(unit, id, &written.block.broken);
    }

    pub(super) fn meaning_in(&self, projection: ItemId, name: &str) -> Option<Meaning> {
        let Syntax::Projection(written) = self.declared[projection.index()].syntax else { return None };
        if written.loops[0].name.text == name {
            return Some(Meaning::Plain(
                Node::Key,
                if written.loops[0].last.is_some() { Kind::Number } else { Kind::Unknown },
            ));
        }
        if let Some(index) = written.parameters.iter().flatten().position(|parameter| parameter.name.text == name) {
            return Some(Meaning::Plain(Node::Argument(index), Kind::Unknown));
        }
        let OwnMember::Let(line) = self.items[projection.index()].member(name)? else { return None };
        match self.declared[line.index()].syntax {
            Syntax::Function(_) => Some(Meaning::OfThis(projection)),
            Syntax::Broken => Some(Meaning::Plain(Node::Broken, Kind::Unknown)),
            Syntax::Repeated(_) => None,
            _ => Some(Meaning::Line(line)),
        }
    }

    pub(super) fn repeated(&mut self, scope: &mut Scope, name: &Name) -> (Expr, Kind) {
        let (node, kind) = self.name(scope, &name.text, name.span);
        (Expr { node, span: name.span }, kind)
    }

    /// The call of a projection that has no parameters.
    pub(super) fn run_of(&mut self, scope: &Scope, projection: ItemId) -> (Expr, Kind) {
        let span = self.items[projection.index()].name.span;
        self.note_use(scope, projection, span);
        let callee = Expr { node: Node::Item(projection), span };
        (Expr { node: Node::Call(callee.into(), Vec::new()), span }, Kind::Projection(Some(projection)))
    }

    fn role_of(&self, line: ItemId) -> Option<Role> {
        let id = self.declared[line.index()].projection?;
        let Syntax::Projection(written) = self.declared[id.index()].syntax else { return None };
        lines_of(id, written).nth(line.index() - id.index() - 1).map(|(_, (role, ..))| role)
    }

    /// A line that another names, alone or with the arguments of a call that stands at a place.
    pub(super) fn line(
        &mut self,
        scope: &mut Scope,
        line: ItemId,
        at: Span,
        call: Option<(&[tree::Argument], Span)>,
    ) -> Typed {
        let kind = self.define(line);
        let Some((arguments, span)) = call else {
            self.note_use(scope, line, at);
            return (Node::Cell(line, None), kind);
        };
        self.guarded(scope, |this, scope| this.note_use(scope, line, at));
        let given = self.given(scope, arguments, super::calls::Named::Nothing);
        if matches!(kind, Kind::Table | Kind::Lookup(_) | Kind::Function(_) | Kind::Product(_) | Kind::UncalledBasis(_))
            || kind == Kind::Unknown && arguments.len() != 1
        {
            let Some(result) = self.check_call(kind, at, &given, span) else { return (Node::Broken, Kind::Unknown) };
            return (Node::Call(Expr { node: Node::Cell(line, None), span: at }.into(), given.arguments), result);
        }
        let name = Name { text: self.items[line.index()].name.text.clone(), span: at };
        match self.takes_row(line, &name, &given, span) {
            true => (Node::Cell(line, Some(given.arguments)), kind),
            false => (Node::Broken, Kind::Unknown),
        }
    }

    /// Whether a line has rows, and the arguments name one.
    fn takes_row(&mut self, line: ItemId, name: &Name, given: &TypedArguments, span: Span) -> bool {
        let projection = self.declared[line.index()].projection.map(|id| self.declared[id.index()].syntax);
        match (self.role_of(line), projection) {
            (Some(Role::Column | Role::Let), Some(Syntax::Projection(written))) => {
                let signature = Signature::of(&[&written.loops[0].name.text], &[], &[]);
                self.bind(&signature, &name.text, given, span, |_| Kind::Unknown)
            }
            _ => self.built_in_member(None, name, Some(given), span),
        }
    }

    /// The kind of a line that follows a dot; `None` after a mistake.
    pub(super) fn line_from_outside(
        &mut self,
        scope: &mut Scope,
        line: ItemId,
        name: &Name,
        given: Option<&TypedArguments>,
        span: Span,
    ) -> Option<Kind> {
        self.guarded(scope, |this, scope| this.note_use(scope, line, name.span));
        let kind = self.define(line);
        match (self.role_of(line)?, given) {
            (Role::Let, _) => Some(Kind::Unknown),
            (Role::Column, None) => Some(Kind::List),
            (_, None) => Some(kind),
            (_, Some(given)) => self.takes_row(line, name, given, span).then_some(kind),
        }
    }

    pub(super) fn projection(&mut self, mut scope: Scope, id: ItemId, written: &'a tree::Grid) -> Definition {
        let mut inner = scope.clone();
        inner.projection = Some(id);
        let defaults = self.defaults(&mut scope, written.parameters.as_deref().unwrap_or_default());
        let rows = self.loops(&mut inner, &written.loops, false);
        inner.pop(rows.len());
        let assertions = written.block.lines.iter().filter_map(|(line, _)| match line {
            GridLine::Assert(assertion) => Some(self.assertion(&mut inner, assertion)),
            _ => None,
        });
        let assertions = assertions.collect();
        let lines: Vec<_> = lines_of(id, written)
            .map(|(item, (role, name, _, shown))| self.checked_line(&mut inner, item, role, name, shown))
            .collect();
        let (place, message, hint) = match (<[_; 1]>::try_from(rows), written.loops.get(1)) {
            _ if !written.block.broken.is_empty() => return Definition::Broken,
            (Ok([rows]), _) if lines.iter().any(|line| line.role != Role::Let) => {
                let (parameters, label) = (Parameters { defaults, slots: scope.slots }, written.label.clone());
                return Definition::Projection(
                    Projection {
                        parameters,
                        rows,
                        lines,
                        assertions,
                        slots: inner.slots,
                        label,
                        questions: Default::default(),
                    }
                    .into(),
                );
            }
            (_, Some(second)) => (second.name.span, "a projection has one key", "make this one a parameter"),
            _ => (
                written.name.span,
                "this has no columns and no figures",
                "add a line `name = value` between the braces",
            ),
        };
        self.report(Diagnostic::error(Code::Incomplete, place, message).hint(hint));
        Definition::Broken
    }

    fn checked_line(
        &mut self,
        scope: &mut Scope,
        item: ItemId,
        role: Role,
        name: &Name,
        shown: Option<&tree::Shown>,
    ) -> ProjectionLine {
        self.guarded(scope, |this, scope| this.note_use(scope, item, name.span));
        let (kind, place) =
            (self.define(item), shown.and_then(|shown| shown.value.as_ref()).map_or(name.span, |value| value.span));
        match role {
            Role::Total if !kind.fits(Kind::Number) => self.report(kind.instead_of(Kind::Number, place)),
            Role::Column | Role::Figure if !kind.is_plain() => {
                self.report(
                    kind.not_showable(place)
                        .note(format!("to name it without showing it, write `let {} = ...`", name.text)),
                );
            }
            _ => {}
        }
        let (format, label) = shown.map_or((Format::default(), None), |shown| (shown.format, shown.label.clone()));
        ProjectionLine { item, name: name.clone(), role, format, label, varies: false, kind }
    }

    /// Marks the lines that depend on the row. A figure and a range must not.
    pub(super) fn find_varying_lines(&mut self) {
        for index in 0..self.items.len() {
            let Definition::Projection(projection) = &self.items[index].definition else { continue };
            let mut varying = FxHashSet::default();
            let place_in = |line: &ProjectionLine, varying: &FxHashSet<ItemId>| {
                let expressions = self.items[line.item.index()].definition.expressions();
                expressions.into_iter().find_map(|expr| self.place_of_row(index, expr, varying))
            };
            let is_per_row = |line: &&ProjectionLine| matches!(line.role, Role::Column | Role::Let);
            let mut count = usize::MAX;
            while std::mem::replace(&mut count, varying.len()) != varying.len() {
                for line in projection.lines.iter().filter(is_per_row) {
                    if !varying.contains(&line.item) && place_in(line, &varying).is_some() {
                        varying.insert(line.item);
                    }
                }
            }
            let figures = projection
                .lines
                .iter()
                .filter(|line| line.role == Role::Figure)
                .filter_map(|line| place_in(line, &varying));
            let range = projection.rows.ends().filter_map(|end| self.place_of_row(index, end, &varying));
            let mistake = |place, what: &str, hint: &str| {
                Diagnostic::error(Code::Misplaced, place, format!("{what} cannot depend on the row")).hint(hint)
            };
            let figures = figures.map(|place| {
                mistake(place, "a `show` is one figure, and", "name a row, as in `name(0)`, or write `total`")
            });
            let mistakes: Vec<_> = figures
                .chain(range.map(|place| mistake(place, "the range of the rows", "work it out from the parameters")))
                .collect();
            match &mut self.items[index].definition {
                Definition::Projection(projection) if mistakes.is_empty() => {
                    projection.lines.iter_mut().for_each(|line| line.varies = varying.contains(&line.item));
                }
                definition => *definition = Definition::Broken,
            }
            self.mistakes.extend(mistakes);
        }
    }

    /// Where an expression of a projection depends on the row, if it does.
    fn place_of_row(&self, projection: usize, expr: &Expr, varying: &FxHashSet<ItemId>) -> Option<Span> {
        let depends = match &expr.node {
            Node::Key => true,
            Node::Cell(line, None) => varying.contains(line),
            Node::Member(member) if matches!(member.object.node, Node::This) => {
                matches!(self.items[projection].member(&member.name.text), Some(OwnMember::Let(line)) if varying.contains(&line))
            }
            _ => false,
        };
        depends
            .then_some(expr.span)
            .or_else(|| expr.parts().into_iter().find_map(|part| self.place_of_row(projection, part, varying)))
    }
}
