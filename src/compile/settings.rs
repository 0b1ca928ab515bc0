//! `param`s and the values that replace them.

use super::declared::Syntax;
use super::names::Scope;
use super::program::{Expr, ItemId};
use super::{Compiler, Kind};
use crate::diagnostic::{Code, Diagnostic, Span, did_you_mean};
use crate::input::Typed;
use crate::syntax::parse_value;
use crate::syntax::tree::{self, ExprKind};

/// A value for a `param`, from outside the spec. Of two for one name, the later counts.
#[derive(Debug)]
pub struct Override {
    pub name: String,
    /// An expression; or any text, for a `param` whose own value is a text.
    pub value: String,
    /// What a file has typed, if it comes from one.
    pub typed: Option<Typed>,
    /// Where it comes from, as messages name that.
    pub label: String,
    pub place: Option<Span>,
}

impl Compiler<'_> {
    pub(super) fn apply(&mut self, overrides: &[Override]) {
        for given in overrides {
            let id = self.own_names.get(given.name.as_str()).copied();
            match id.map(|id| (id, self.declared[id.index()].syntax)) {
                Some((id, Syntax::Param(default))) => {
                    if let Some(value) = self.given_value(given, default) {
                        self.replaced.insert(id, value.into());
                    }
                }
                Some((_, Syntax::Broken)) => {}
                _ => self.report(self.no_such_param(given, id)),
            }
        }
    }

    fn given_value(&mut self, given: &Override, default: &tree::Expr) -> Option<tree::Expr> {
        let file = self.sources.add(&given.label, given.value.as_str());
        let (span, is_text) =
            (Span::new(file, 0..given.value.len()), |expr: &tree::Expr| matches!(expr.kind, ExprKind::Text(_)));
        let text = |text: &String| tree::Expr { kind: ExprKind::Text(text.clone()), span, depth: 1 };
        match (&default.kind, &given.typed) {
            _ if given.value.starts_with('"') || given.value.starts_with("[\"") => {
                parse_value(file, &given.value, self.mistakes)
            }
            (ExprKind::Text(_), Some(Typed::Text(typed))) => Some(text(typed)),
            (ExprKind::Text(_), _) => Some(text(&given.value)),
            (ExprKind::List(own), Some(Typed::Texts(typed))) if !own.is_empty() && own.iter().all(is_text) => {
                Some(tree::Expr { kind: ExprKind::List(typed.iter().map(text).collect()), span, depth: 2 })
            }
            _ => parse_value(file, &given.value, self.mistakes),
        }
    }

    fn no_such_param(&self, given: &Override, other: Option<ItemId>) -> Diagnostic {
        let is_param = |index: &usize| matches!(self.declared[*index].syntax, Syntax::Param(_));
        let params: Vec<&str> =
            (0..self.items.len()).filter(is_param).map(|index| self.items[index].name.text.as_str()).collect();
        let mistake = Diagnostic {
            place: given.place,
            ..Diagnostic::unplaced(Code::UnknownName, format!("the spec has no `param {}`", given.name))
        };
        match other {
            Some(other) => mistake
                .hint("only a `param` can be set")
                .related(self.items[other.index()].name.span, "declare this with `param`"),
            None if params.is_empty() => {
                mistake.hint(format!("declare it in the spec, as in `param {} = 1`", given.name))
            }
            None => mistake.hint(did_you_mean(&given.name, params)),
        }
    }

    pub(super) fn param(&mut self, scope: &mut Scope, id: ItemId, default: &tree::Expr) -> (Expr, Kind) {
        let (own, kind) = self.expr(scope, default);
        match self.replaced.get(&id).cloned() {
            Some(given) => {
                let (value, given_kind) = self.expr(scope, &given);
                (self.require(value, given_kind, kind), given_kind)
            }
            None => (own, kind),
        }
    }
}
