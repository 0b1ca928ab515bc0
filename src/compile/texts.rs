//! The texts with which a value is compared, wherever it is passed.

use super::program::{Comparison, Definition, Expr, Item, ItemId, Node, OwnMember, Program};
use crate::results::Cell;

/// A look-up with more texts than this takes them only as they are written.
const MOST_KEYS: usize = 200;

/// Where a value is held.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Holder {
    Local(usize),
    Argument(usize),
}

struct TextSearch<'p> {
    program: &'p Program,
    followed: Vec<(ItemId, usize)>,
    texts: Vec<&'p str>,
}

/// Those of a parameter of a product or a projection.
pub fn of_parameter(program: &Program, product: ItemId, slot: usize) -> Vec<&str> {
    let mut search = TextSearch { program, followed: Vec::new(), texts: Vec::new() };
    search.parameter(product, slot);
    search.texts
}

/// Those of a slot of an expression's frame.
pub fn of_local<'p>(program: &'p Program, expr: &'p Expr, slot: usize) -> Vec<&'p str> {
    let mut search = TextSearch { program, followed: Vec::new(), texts: Vec::new() };
    search.expr(expr, Holder::Local(slot));
    search.texts
}

impl<'p> TextSearch<'p> {
    fn parameter(&mut self, id: ItemId, slot: usize) {
        if self.followed.contains(&(id, slot)) || crate::stack::is_full() {
            return;
        }
        self.followed.push((id, slot));
        let (item, program) = (self.program.item(id), self.program);
        item.definition.expressions().into_iter().for_each(|expr| self.expr(expr, Holder::Local(slot)));
        match &item.definition {
            Definition::Basis(basis) => {
                basis.rates().chain(&basis.limit).for_each(|rate| self.expr(&rate.body.expr, Holder::Local(slot)));
            }
            Definition::Lookup(lookup) => {
                let keys = lookup.data.values_of(slot, 0..lookup.data.lines.len()).into_iter();
                let mut keys: Vec<&str> = keys
                    .filter_map(|key| if let Cell::Text(text) = key { Some(text.as_str()) } else { None })
                    .collect();
                keys.sort_unstable();
                keys.dedup();
                keys.retain(|key| !self.texts.contains(key));
                // Each row's text is compared with them all.
                self.texts.extend(keys.iter().filter(|_| keys.len() <= MOST_KEYS));
            }
            Definition::Product(product) => {
                let lets = lets(item).flat_map(|id| program.item(id).definition.expressions());
                product
                    .lines()
                    .chain(&product.gross_premium)
                    .chain(lets)
                    .for_each(|expr| self.expr(expr, Holder::Argument(slot)));
                // A parameter that is only handed on to the product that this one extends.
                for (other, default) in product.heading.parameters.defaults.iter().enumerate() {
                    if default.as_ref().is_some_and(|default| holds(default, Holder::Local(slot))) {
                        self.parameter(id, other);
                    }
                }
            }
            Definition::Projection(projection) => {
                let lines = lets(item).flat_map(|id| program.item(id).definition.expressions());
                lines.chain(projection.rows.ends()).for_each(|expr| self.expr(expr, Holder::Argument(slot)));
            }
            _ => {}
        }
    }

    fn expr(&mut self, expr: &'p Expr, holder: Holder) {
        match &expr.node {
            Node::Compare(Comparison::Equal | Comparison::Unequal, sides) => {
                for (side, other) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
                    let text = self.text(other).filter(|text| holds(side, holder) && !self.texts.contains(text));
                    self.texts.extend(text);
                }
            }
            Node::Call(callee, arguments) => {
                for argument in arguments.iter().filter(|argument| holds(&argument.value, holder)) {
                    if let (Node::Item(id), Some(slot)) = (&callee.node, argument.slot) {
                        self.parameter(*id, slot);
                    }
                }
            }
            _ => {}
        }
        crate::stack::with_room(|| expr.parts().into_iter().for_each(|part| self.expr(part, holder)));
    }

    /// One that is written out, there or under a name.
    fn text(&self, expr: &'p Expr) -> Option<&'p str> {
        let node = match &expr.node {
            Node::Global(id) => &self.program.item(*id).definition.expressions().first().copied()?.node,
            node => node,
        };
        if let Node::Text(text) = node { Some(text) } else { None }
    }
}

fn holds(expr: &Expr, holder: Holder) -> bool {
    match (&expr.node, holder) {
        (Node::Local(own), Holder::Local(slot)) | (Node::Argument(own), Holder::Argument(slot)) => *own == slot,
        _ => false,
    }
}

fn lets(item: &Item) -> impl Iterator<Item = ItemId> {
    item.members.iter().filter_map(|(_, member)| if let OwnMember::Let(id) = member { Some(*id) } else { None })
}
