//! `solve`, `minimize` and `maximize`.

use super::expressions::Typed;
use super::names::Scope;
use super::program::{Expr, Goal, ItemId, Node, Search, Unknown};
use super::{Compiler, Kind};
use crate::diagnostic::{Code, Diagnostic, Span, count_of};
use crate::syntax::tree;

/// The search for a system's solutions is reliable up to about this size.
const MOST_UNKNOWNS: usize = 12;

impl Compiler<'_> {
    pub(super) fn search(
        &mut self,
        scope: &mut Scope,
        goal: Goal,
        names: &[tree::Unknown],
        target: &tree::Expr,
        span: Span,
    ) -> Typed {
        let before = self.mistakes.len();
        self.distinct(names.iter().map(|each| &each.name));
        let ranges: Vec<_> =
            names.iter().map(|each| (self.number(scope, &each.low), self.number(scope, &each.high))).collect();
        let unknown = |(each, (low, high)): (&tree::Unknown, _)| Unknown {
            name: each.name.text.clone(),
            slot: self.push_local(scope, &each.name, Kind::Number),
            low,
            high,
        };
        let unknowns: Vec<Unknown> = names.iter().zip(ranges).map(unknown).collect();
        let wanted = if matches!(goal, Goal::Minimize | Goal::Maximize) { Kind::Number } else { Kind::Truth };
        let target = self.of_kind(scope, target, wanted);
        scope.pop(unknowns.len());
        if self.mistakes.len() > before || is_broken(&target) {
            return (Node::Broken, Kind::Number);
        }
        let idle = names.iter().zip(&unknowns).find(|(_, unknown)| !target.mentions(unknown.slot));
        let mistake = shape_mistake(goal, unknowns.len(), &target, span).or(idle.map(|(idle, _)| {
            Diagnostic::error(Code::Incomplete, idle.name.span, format!("the target does not use `{}`", idle.name.text))
                .hint("pass it as an argument: a value declared elsewhere does not change with it")
        }));
        if let Some(mistake) = mistake {
            return self.broken(mistake);
        }
        let is_fixed = |side: &Expr| unknowns.iter().all(|unknown| !side.mentions(unknown.slot));
        let fixed = target
            .conjuncts()
            .into_iter()
            .filter_map(Expr::equation)
            .map(|sides| sides.each_ref().map(is_fixed))
            .collect();
        (
            Node::Search(
                Search { goal, unknowns, target, fixed, gives_all: false, questions: Default::default() }.into(),
            ),
            Kind::Number,
        )
    }

    pub(super) fn system(&mut self, scope: &mut Scope, search: &tree::Expr) -> (Expr, Kind) {
        let (mut expr, _) = self.expr(scope, search);
        if let Node::Search(search) = &mut expr.node {
            search.gives_all = true;
        }
        (expr, Kind::List)
    }

    pub(super) fn unknown(&mut self, scope: &mut Scope, id: ItemId, system: ItemId, index: usize) -> (Expr, Kind) {
        let span = self.items[id.index()].name.span;
        self.note_use(scope, system, span);
        (Expr { node: Node::Pick(system, index), span }, Kind::Number)
    }
}

pub fn is_broken(expr: &Expr) -> bool {
    matches!(expr.node, Node::Broken) || expr.parts().into_iter().any(is_broken)
}

fn shape_mistake(goal: Goal, unknowns: usize, target: &Expr, span: Span) -> Option<Diagnostic> {
    let conditions = target.conjuncts();
    let (place, message, hint) = match goal {
        Goal::SolveWhole if unknowns > 1 => {
            (span, "`solve whole` takes one unknown".into(), "nest one `solve whole` in another")
        }
        Goal::Solve if unknowns > MOST_UNKNOWNS => {
            (span, format!("a system may have at most {MOST_UNKNOWNS} unknowns"), "solve some of them apart")
        }
        Goal::Solve => match conditions.iter().find(|condition| condition.equation().is_none()) {
            Some(other) => (
                other.span,
                "`solve` needs an equation `A == B`".into(),
                "for the first whole number that meets a condition, write `solve whole`",
            ),
            None if conditions.len() != unknowns => (
                target.span,
                format!(
                    "there must be as many equations as unknowns, but here are {} for {}",
                    count_of(conditions.len(), "equation"),
                    count_of(unknowns, "unknown")
                ),
                "join equations with `and`, and unknowns with a comma",
            ),
            None => return None,
        },
        _ => return None,
    };
    Some(Diagnostic::error(Code::Misplaced, place, message).hint(hint))
}
