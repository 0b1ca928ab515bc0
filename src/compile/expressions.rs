//! Operators, lists, loops and function bodies.

use std::sync::Arc;

use super::declarations::declared_twice;
use super::names::{Meaning, Scope};
use super::program::{Arithmetic, Comparison, Definition, Expr, Function, Loop, Name, Node, Parameters, Unknown};
use super::{Compiler, Kind};
use crate::decimal::Unit;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::tree::{self, ExprKind, Operator};

pub type Typed = (Node, Kind);

impl Compiler<'_> {
    pub(super) fn expr(&mut self, scope: &mut Scope, expr: &tree::Expr) -> (Expr, Kind) {
        let span = expr.span;
        let (node, kind) = match &expr.kind {
            ExprKind::Number(value, _) => (Node::Number(*value), Kind::Number),
            ExprKind::Text(text) => (Node::Text(Arc::new(text.clone())), Kind::Text),
            ExprKind::Name(name) => self.name(scope, name, span),
            ExprKind::List(items) => {
                (Node::List(items.iter().map(|item| self.expr(scope, item).0).collect()), Kind::List)
            }
            ExprKind::Listed(body, loops) => {
                let loops = self.loops(scope, loops, false);
                let (body, _) = self.guarded(scope, |this, scope| this.expr(scope, body));
                scope.pop(loops.len());
                (Node::Listed(body.into(), loops), Kind::List)
            }
            ExprKind::Index(sides) => (
                Node::Index([self.of_kind(scope, &sides[0], Kind::List), self.number(scope, &sides[1])].into()),
                Kind::Unknown,
            ),
            ExprKind::Negate(inner) => (Node::Negate(self.number(scope, inner).into()), Kind::Number),
            ExprKind::Not(inner) => (Node::Not(self.of_kind(scope, inner, Kind::Truth).into()), Kind::Truth),
            ExprKind::Binary(operator, sides) => self.binary(scope, *operator, sides, span),
            ExprKind::If(parts) => self.choice(scope, parts),
            ExprKind::Call(callee, arguments) => self.call(scope, callee, arguments, span),
            ExprKind::Member(object, name) => self.member_of(scope, object, name, None, span),
            ExprKind::Over { callee, body, loops } => self.over(scope, callee, body, loops),
            ExprKind::Search { goal, unknowns, target } => self.search(scope, *goal, unknowns, target, span),
        };
        (Expr { node, span }, kind)
    }

    pub(super) fn number(&mut self, scope: &mut Scope, expr: &tree::Expr) -> Expr {
        self.of_kind(scope, expr, Kind::Number)
    }

    pub(super) fn of_kind(&mut self, scope: &mut Scope, expr: &tree::Expr, wanted: Kind) -> Expr {
        let (expr, kind) = self.expr(scope, expr);
        self.require(expr, kind, wanted)
    }

    pub(super) fn require(&mut self, expr: Expr, kind: Kind, wanted: Kind) -> Expr {
        if kind.fits(wanted) {
            return expr;
        }
        self.report(kind.instead_of(wanted, expr.span));
        Expr { node: Node::Broken, span: expr.span }
    }

    /// Reports a mistake and stands in for the expression that has it.
    pub(super) fn broken(&mut self, mistake: Diagnostic) -> Typed {
        self.report(mistake);
        (Node::Broken, Kind::Unknown)
    }

    /// Compiles something that may not be evaluated, so that a function may call itself there.
    pub(super) fn guarded<T>(&mut self, scope: &mut Scope, compile: impl FnOnce(&mut Self, &mut Scope) -> T) -> T {
        let before = std::mem::replace(&mut scope.guarded, true);
        let compiled = compile(self, scope);
        scope.guarded = before;
        compiled
    }

    pub(super) fn name(&mut self, scope: &mut Scope, name: &str, span: Span) -> Typed {
        match self.meaning(scope, name, span) {
            Some(Meaning::Plain(node, kind)) => (node, kind),
            Some(Meaning::Line(line)) => self.line(scope, line, span, None),
            Some(Meaning::OfThis(product)) => {
                self.member_of_this(scope, product, &Name { text: name.into(), span }, None, span)
            }
            Some(Meaning::Builtin(_)) => self.broken(
                Diagnostic::error(Code::WrongArguments, span, format!("`{name}` needs its arguments"))
                    .hint(format!("write `{name}(...)`")),
            ),
            None => {
                self.unknown_name(scope, name, span);
                (Node::Broken, Kind::Unknown)
            }
        }
    }

    fn binary(&mut self, scope: &mut Scope, operator: Operator, [left, right]: &[tree::Expr; 2], span: Span) -> Typed {
        match operator {
            Operator::Arithmetic(Arithmetic::Add) => match (self.expr(scope, left), self.expr(scope, right)) {
                ((left, Kind::Text), (right, Kind::Text | Kind::Unknown))
                | ((left, Kind::Unknown), (right, Kind::Text)) => (Node::Join([left, right].into()), Kind::Text),
                ((left, one), (right, other)) => {
                    let sides = [self.require(left, one, Kind::Number), self.require(right, other, Kind::Number)];
                    let is_open = one == Kind::Unknown && other == Kind::Unknown;
                    (
                        Node::Arithmetic(Arithmetic::Add, sides.into()),
                        if is_open { Kind::Unknown } else { Kind::Number },
                    )
                }
            },
            Operator::Arithmetic(sign) => {
                (Node::Arithmetic(sign, [self.number(scope, left), self.number(scope, right)].into()), Kind::Number)
            }
            Operator::Compare(sign @ (Comparison::Equal | Comparison::Unequal)) => {
                let ((left, one), (right, other)) = (self.expr(scope, left), self.expr(scope, right));
                if !(one.is_plain() && other.is_plain() && one.fits(other))
                    && one != Kind::Unknown
                    && other != Kind::Unknown
                {
                    return self.broken(one.not_comparable(other, span));
                }
                (Node::Compare(sign, [left, right].into()), Kind::Truth)
            }
            Operator::Compare(sign) => {
                (Node::Compare(sign, [self.number(scope, left), self.number(scope, right)].into()), Kind::Truth)
            }
            Operator::And | Operator::Or => {
                let left = self.of_kind(scope, left, Kind::Truth);
                let sides =
                    Box::new([left, self.guarded(scope, |this, scope| this.of_kind(scope, right, Kind::Truth))]);
                (if operator == Operator::And { Node::And(sides) } else { Node::Or(sides) }, Kind::Truth)
            }
        }
    }

    fn choice(&mut self, scope: &mut Scope, [condition, then, otherwise]: &[tree::Expr; 3]) -> Typed {
        let condition = self.of_kind(scope, condition, Kind::Truth);
        let [(then, one), (otherwise, other)] =
            [then, otherwise].map(|branch| self.guarded(scope, |this, scope| this.expr(scope, branch)));
        (Node::If([condition, then, otherwise].into()), one.or(other))
    }

    fn over(&mut self, scope: &mut Scope, callee: &tree::Expr, body: &tree::Expr, loops: &[tree::Loop]) -> Typed {
        let mut loops = self.loops(scope, loops, true);
        let body = Box::new(self.guarded(scope, |this, scope| this.number(scope, body)));
        scope.pop(loops.len());
        self.note_built_in(callee.span);
        match &callee.kind {
            ExprKind::Name(name) if name == "total" => (Node::Total(body, loops), Kind::Number),
            ExprKind::Name(name) if name == "integral" => match loops.pop() {
                Some(Loop { name, slot, first, last: Some(high), step: None, .. }) if loops.is_empty() => {
                    (Node::Integral(body, Unknown { name, slot, low: first, high }.into()), Kind::Number)
                }
                _ => self.broken(
                    Diagnostic::error(Code::Misplaced, callee.span, "an integral runs over one range, with no step")
                        .hint("write `integral(... for s in a..b)`"),
                ),
            },
            _ => self.broken(
                Diagnostic::error(Code::Misplaced, callee.span, "only `total` and `integral` take a `for`")
                    .hint("to add up, write `total`"),
            ),
        }
    }

    /// Leaves each loop's name in the scope; a later range may use an earlier name.
    pub(super) fn loops(&mut self, scope: &mut Scope, loops: &[tree::Loop], takes_portfolios: bool) -> Vec<Loop> {
        self.distinct(loops.iter().map(|each| &each.name));
        let looping = |each: &tree::Loop| {
            let ranged = each.last.is_some();
            let (first, kind) = self.expr(scope, &each.first);
            let (wanted, of_items) = match kind {
                _ if ranged => (Kind::Number, Kind::Number),
                Kind::Portfolio if takes_portfolios => (kind, Kind::Contract(None)),
                Kind::Projected(id) if takes_portfolios => (kind, Kind::Projection(Some(id))),
                _ => (Kind::List, Kind::Unknown),
            };
            Loop {
                name: each.name.text.clone(),
                first: self.require(first, kind, wanted),
                last: each.last.as_ref().map(|last| self.number(scope, last)),
                step: each.step.as_ref().map(|step| self.number(scope, step)),
                unit: [Some(&each.first), each.last.as_ref(), each.step.as_ref()]
                    .into_iter()
                    .flatten()
                    .find_map(written_unit)
                    .unwrap_or_default(),
                slot: self.push_local(scope, &each.name, of_items),
            }
        };
        loops.iter().map(looping).collect()
    }

    pub(super) fn distinct<'n>(&mut self, names: impl IntoIterator<Item = &'n Name>) {
        let mut seen = rustc_hash::FxHashMap::default();
        for name in names {
            if let Some(first) = seen.insert(&name.text, name) {
                self.report(declared_twice(name, first));
            }
        }
    }

    /// Leaves the parameters in the scope; a default may use those before it.
    pub(super) fn defaults(&mut self, scope: &mut Scope, parameters: &[tree::Parameter]) -> Vec<Option<Expr>> {
        self.distinct(parameters.iter().map(|parameter| &parameter.name));
        let default = |parameter: &tree::Parameter| {
            let value = parameter.default.as_ref().map(|value| {
                // A default's own loops must keep off the slots of later arguments and of `basis:`.
                let mut own = scope.clone();
                own.reserve(parameters.len() + 1);
                let (value, _) = self.guarded(&mut own, |this, own| this.expr(own, value));
                scope.slots = scope.slots.max(own.slots);
                value
            });
            self.push_local(scope, &parameter.name, Kind::Unknown);
            value
        };
        parameters.iter().map(default).collect()
    }

    pub(super) fn function(&mut self, mut scope: Scope, definition: &tree::Definition) -> (Definition, Kind) {
        let defaults = self.defaults(&mut scope, definition.parameters.as_deref().unwrap_or_default());
        let (result, kind) = self.expr(&mut scope, &definition.value);
        (Definition::Function(Function { parameters: Parameters { defaults, slots: scope.slots }, result }), kind)
    }
}

/// Per cent or per mille, if a range or a list is written so.
fn written_unit(expr: &tree::Expr) -> Option<Unit> {
    match &expr.kind {
        ExprKind::Number(_, unit) => Some(*unit).filter(|unit| *unit != Unit::Plain),
        ExprKind::Negate(inner) => written_unit(inner),
        ExprKind::List(items) => items.iter().find_map(written_unit),
        _ => None,
    }
}
