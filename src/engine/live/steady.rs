//! What is sure not to change with the interest, and which named numbers are interest rates.

use rustc_hash::FxHashSet;

use super::{Exporter, Link};
use crate::compile::members::{BasisColumn, BasisMember};
use crate::compile::program::{Definition, Expr, ItemId, Node, OwnMember, Program};

/// Tells whether a local slot, and an argument of the contract, is steady.
pub type Slots<'a> = &'a dyn Fn(usize) -> bool;

impl Link<'_> {
    /// A basis counts as steady: it is its members that move.
    pub fn is_steady(&self) -> bool {
        match self {
            Self::Fixed | Self::Basis(_) | Self::Contract(_) => true,
            Self::Formula(term) => !term.moves,
            Self::List(items) => items.iter().all(Self::is_steady),
            Self::Frozen => false,
        }
    }

    pub fn is_stale(&self) -> bool {
        match self {
            Self::Formula(term) => term.is_stale,
            Self::List(items) => items.iter().any(Self::is_stale),
            _ => false,
        }
    }
}

impl<'p> Exporter<'p, '_> {
    /// `None` if the expression may move, whichever way its conditions go; otherwise whether it uses a stale value.
    /// `owner` is the product whose line it is.
    pub(super) fn steady(
        &mut self,
        expr: &'p Expr,
        locals: Slots,
        arguments: Slots,
        owner: Option<ItemId>,
    ) -> Option<bool> {
        let own = match &expr.node {
            Node::Local(slot) => locals(*slot).then_some(false)?,
            Node::Argument(slot) => arguments(*slot).then_some(false)?,
            Node::Global(id) | Node::Pick(id, _) => Some(self.global(*id)).filter(Link::is_steady)?.is_stale(),
            Node::Item(id) => self.steady_item(*id, arguments, None)?,
            Node::Member(member) if matches!(member.object.node, Node::This) => {
                match self.engine.program.item(owner?).member(&member.name.text) {
                    Some(OwnMember::Let(id)) => self.steady_item(id, arguments, owner)?,
                    _ => false,
                }
            }
            Node::Member(member) => {
                matches!(member.of_basis, Some(BasisMember::Column(BasisColumn::Q | BasisColumn::L | BasisColumn::Mu)))
                    .then_some(false)?
            }
            _ => false,
        };
        expr.parts().into_iter().try_fold(own, |is_stale, part| {
            Some(crate::stack::with_room(|| self.steady(part, locals, arguments, owner))? | is_stale)
        })
    }

    fn steady_item(&mut self, id: ItemId, arguments: Slots, owner: Option<ItemId>) -> Option<bool> {
        // While it is being looked into, a call of itself adds nothing.
        if let Some(known) = self.steady_items.get(&id) {
            return *known;
        }
        self.steady_items.insert(id, Some(false));
        let parts: Vec<&'p Expr> = match &self.engine.program.item(id).definition {
            Definition::Value(body) => vec![&body.expr],
            Definition::Function(function) => {
                function.parameters.defaults.iter().flatten().chain([&function.result]).collect()
            }
            _ => Vec::new(),
        };
        let found = parts
            .into_iter()
            .try_fold(false, |is_stale, part| Some(self.steady(part, &|_| true, arguments, owner)? | is_stale));
        // What a member is depends on its contract's arguments.
        if owner.is_some() {
            self.steady_items.remove(&id)
        } else {
            self.steady_items.insert(id, found)
        };
        found
    }
}

/// The named values that an interest line uses, itself or through an argument of its basis.
pub fn interest_rates(program: &Program) -> FxHashSet<ItemId> {
    let (mut found, mut waiting) = (FxHashSet::default(), Vec::<&Expr>::new());
    let feeds_interest = |id: ItemId, slot: usize| matches!(&program.item(id).definition, Definition::Basis(basis) if basis.interest.as_ref().is_some_and(|rate| rate.body.expr.mentions(slot)));
    let mut everything: Vec<&Expr> = program.items.iter().flat_map(|item| item.definition.expressions()).collect();
    while let Some(expr) = everything.pop() {
        if let Node::Call(callee, arguments) = &expr.node
            && let Node::Item(id) = callee.node
        {
            waiting.extend(
                arguments
                    .iter()
                    .filter(|argument| argument.slot.is_some_and(|slot| feeds_interest(id, slot)))
                    .map(|argument| &argument.value),
            );
        }
        everything.extend(expr.parts());
    }
    for item in &program.items {
        if let Definition::Basis(basis) = &item.definition
            && let Some(rate) = &basis.interest
        {
            let defaults =
                basis.parameters.defaults.iter().enumerate().filter(|(slot, _)| rate.body.expr.mentions(*slot));
            waiting.extend(defaults.filter_map(|(_, default)| default.as_ref()).chain([&rate.body.expr]));
        }
    }
    // Only a name that is the rate itself, or a branch of it: in `rate - chance` neither is.
    while let Some(expr) = waiting.pop() {
        match &expr.node {
            Node::Global(id) if found.insert(*id) => waiting.extend(program.item(*id).definition.expressions()),
            Node::If(parts) => waiting.extend(&parts[1..]),
            _ => {}
        }
    }
    found
}
