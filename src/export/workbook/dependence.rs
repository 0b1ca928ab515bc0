//! What is sure not to change with the interest, and which named numbers are interest rates.

use rustc_hash::FxHashSet;

use super::exporter::InputDependence::{Independent, Moves};
use super::exporter::{Exporter, InputDependence};
use crate::compile::members::{BasisColumn, BasisMember};
use crate::compile::program::{Definition, Expr, ItemId, Node, OwnMember, Program};

/// Tells whether the value in a slot is independent of the inputs.
pub type IsIndependent<'a> = &'a dyn Fn(usize) -> bool;

impl<'p> Exporter<'p, '_> {
    /// Whichever way the expression's conditions go. `owner` is the product whose line it is.
    pub(super) fn dependence(
        &mut self,
        expr: &'p Expr,
        locals: IsIndependent,
        arguments: IsIndependent,
        owner: Option<ItemId>,
    ) -> InputDependence {
        let moves_unless = |is_independent| if is_independent { Independent } else { Moves };
        let own = match &expr.node {
            Node::Cell(..) => Moves,
            Node::Local(slot) => moves_unless(locals(*slot)),
            Node::Argument(slot) => moves_unless(arguments(*slot)),
            Node::Global(id) | Node::Pick(id, _) => self.global(*id).dependence(),
            Node::Item(id) => self.item_dependence(*id, arguments, None),
            Node::Member(member) if matches!(member.object.node, Node::This) => {
                match owner.map(|owner| self.evaluator.program.item(owner).member(&member.name.text)) {
                    Some(Some(OwnMember::Let(id))) => self.item_dependence(id, arguments, owner),
                    member => moves_unless(member.is_some()),
                }
            }
            Node::Member(member) if self.is_lookup_call(&member.object) => Independent,
            Node::Member(member) => moves_unless(matches!(
                member.of_basis,
                Some(BasisMember::Column(BasisColumn::Q | BasisColumn::L | BasisColumn::Mu))
            )),
            _ => Independent,
        };
        worst(own, expr.parts(), |part| self.dependence(part, locals, arguments, owner))
    }

    fn is_lookup_call(&self, expr: &Expr) -> bool {
        let Node::Call(callee, _) = &expr.node else { return false };
        matches!(callee.node, Node::Item(id) if matches!(self.evaluator.program.item(id).definition, Definition::Lookup(_)))
    }

    fn item_dependence(&mut self, id: ItemId, arguments: IsIndependent, owner: Option<ItemId>) -> InputDependence {
        if let Some(known) = self.item_dependences.get(&id) {
            return *known;
        }
        // While it is being looked into, a call of itself adds nothing.
        self.item_dependences.insert(id, Independent);
        let parts = match &self.evaluator.program.item(id).definition {
            definition @ (Definition::Value(_) | Definition::Function(_)) => definition.expressions(),
            Definition::Lookup(_) => {
                return *self.item_dependences.entry(id).insert_entry(InputDependence::Stale).get();
            }
            _ => Vec::new(),
        };
        let found = worst(Independent, parts, |part| self.dependence(part, &|_| true, arguments, owner));
        // What a member is depends on its contract's arguments.
        if owner.is_some() {
            self.item_dependences.remove(&id)
        } else {
            self.item_dependences.insert(id, found)
        };
        found
    }
}

/// Looks at no further part once one moves.
fn worst<'p>(
    own: InputDependence,
    parts: Vec<&'p Expr>,
    mut of: impl FnMut(&'p Expr) -> InputDependence,
) -> InputDependence {
    parts
        .into_iter()
        .fold(own, |all, part| if all == Moves { all } else { all.max(crate::stack::with_room(|| of(part))) })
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
