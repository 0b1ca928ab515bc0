//! The `where` of a table or a look-up, which is needed before anything is evaluated.

use std::cmp::Ordering::{Equal, Greater, Less};

use super::Compiler;
use super::declared::Syntax;
use super::names::Scope;
use super::open::heading_of;
use super::program::{Comparison, ItemId};
use crate::diagnostic::{Code, Diagnostic};
use crate::input::{Operand, RowCondition};
use crate::syntax::tree::{Expr, ExprKind, Operator};

/// Names may lead to one another so often.
const LONGEST_CHAIN: usize = 12;

/// `constant` gives the number or the text that a name stands for in the spec.
pub fn row_condition(
    written: &Expr,
    constant: &dyn Fn(&str) -> Option<Operand>,
) -> Result<RowCondition, Box<Diagnostic>> {
    let each = |parts: &[Expr]| {
        crate::stack::with_room(|| {
            parts.iter().map(|part| row_condition(part, constant)).collect::<Result<Vec<_>, _>>()
        })
    };
    let ExprKind::Binary(Operator::Compare(sign), sides) = &written.kind else {
        return match &written.kind {
            ExprKind::Binary(Operator::And, sides) => each(&**sides).map(RowCondition::All),
            ExprKind::Binary(Operator::Or, sides) => each(&**sides).map(RowCondition::Any),
            ExprKind::Not(inner) => {
                each(std::slice::from_ref(inner)).map(|inner| RowCondition::Not(RowCondition::All(inner).into()))
            }
            _ => Err(too_rich(written)),
        };
    };
    let operand = |side: &Expr| match &side.kind {
        ExprKind::Name(name) => Ok(Operand::Name(name.clone(), constant(name).map(Box::new))),
        ExprKind::Call(callee, arguments) => heading_of(callee, arguments)
            .map(|heading| Operand::Name(heading.into(), None))
            .ok_or_else(|| too_rich(side)),
        _ => folded(side, constant).ok_or_else(|| too_rich(side)),
    };
    let operands = [operand(&sides[0])?, operand(&sides[1])?];
    Ok(match sign {
        Comparison::Equal => RowCondition::Compare(operands, &[Equal]),
        Comparison::Unequal => RowCondition::Not(RowCondition::Compare(operands, &[Equal]).into()),
        Comparison::Less => RowCondition::Compare(operands, &[Less]),
        Comparison::LessOrEqual => RowCondition::Compare(operands, &[Less, Equal]),
        Comparison::Greater => RowCondition::Compare(operands, &[Greater]),
        Comparison::GreaterOrEqual => RowCondition::Compare(operands, &[Greater, Equal]),
    })
}

fn too_rich(part: &Expr) -> Box<Diagnostic> {
    let mistake =
        Diagnostic::error(Code::Misplaced, part.span, "the rows of a file are picked before this could be worked out");
    mistake.hint("compare columns with numbers, texts or `param`s, and join with `and`, `or` and `not`").into()
}

/// The value of an expression that has only numbers, texts, arithmetic and constants.
fn folded(written: &Expr, constant: &dyn Fn(&str) -> Option<Operand>) -> Option<Operand> {
    let number = |part: &Expr| match crate::stack::with_room(|| folded(part, constant))? {
        Operand::Number(number) => Some(number),
        _ => None,
    };
    Some(match &written.kind {
        ExprKind::Number(value, _) => Operand::Number(*value),
        ExprKind::Text(text) => Operand::Text(text.clone()),
        ExprKind::Name(name) if name == "true" || name == "false" => Operand::Text(name.clone()),
        ExprKind::Name(name) => constant(name)?,
        ExprKind::Negate(inner) => Operand::Number(-number(inner)?),
        ExprKind::Binary(Operator::Arithmetic(sign), sides) => {
            Operand::Number(sign.apply(number(&sides[0])?, number(&sides[1])?))
        }
        _ => return None,
    })
}

impl Compiler<'_> {
    /// The outer `None` stands for a mistake, which has been reported.
    pub(super) fn condition_of(&mut self, id: ItemId, written: Option<&Expr>) -> Option<Option<RowCondition>> {
        let (scope, budget) = (self.scope_of(id), std::cell::Cell::new(10_000));
        written.into_iter().for_each(|written| self.note_constants(&scope, written));
        let condition =
            written.map(|written| row_condition(written, &|name| self.constant(&scope, name, LONGEST_CHAIN, &budget)));
        condition.transpose().map_err(|mistake| self.report(*mistake)).ok()
    }

    fn constant(&self, scope: &Scope, name: &str, chain: usize, budget: &std::cell::Cell<u32>) -> Option<Operand> {
        budget.set(budget.get().checked_sub(1)?);
        let Some(id) = self.global(scope, name) else {
            return ["true", "false"].contains(&name).then(|| Operand::Text(name.into()));
        };
        let (Syntax::Value(own) | Syntax::Param(own)) = self.declared[id.index()].syntax else { return None };
        let written = self.replaced.get(&id).map_or(own, |given| given);
        folded(written, &|name| self.constant(scope, name, chain.checked_sub(1)?, budget))
    }
}
