//! What the compiler keeps of each item besides the item itself.

use super::Kind;
use super::program::ItemId;
use crate::diagnostic::Span;
use crate::syntax::tree::{self, AccountLine, ProductLine};

pub struct Declared<'a> {
    pub syntax: Syntax<'a>,
    pub unit: usize,
    /// The product of which it is a member.
    pub product: Option<ItemId>,
    /// The projection of which it is a line.
    pub projection: Option<ItemId>,
    /// For a product: itself, and then those that it extends.
    pub lineage: Vec<Level<'a>>,
    /// For a member: which of those has written it.
    pub level: usize,
    pub started: bool,
    /// Of its value or its result; `Unknown` until it is compiled.
    pub kind: Kind,
}

/// One product of a lineage.
#[derive(Clone)]
pub struct Level<'a> {
    pub id: ItemId,
    pub written: &'a tree::Product<ProductLine>,
    /// Where each of its parameters is among the arguments of the lineage's first product.
    pub slots: Vec<usize>,
}

impl Level<'_> {
    pub fn slot_of(&self, name: &str) -> Option<usize> {
        self.written.parameters.iter().position(|parameter| parameter.name.text == name).map(|index| self.slots[index])
    }
}

#[derive(Clone, Copy)]
pub enum Syntax<'a> {
    Value(&'a tree::Expr),
    Param(&'a tree::Expr),
    /// A `solve` statement with several unknowns, and one of those.
    System(&'a tree::Expr),
    Unknown(ItemId, usize),
    Function(&'a tree::Definition),
    Table(&'a tree::Table),
    Lookup(&'a tree::Lookup),
    Basis(&'a tree::Basis),
    Product(&'a tree::Product<ProductLine>),
    Account(&'a tree::Product<AccountLine>),
    Portfolio(&'a tree::Portfolio),
    Grid(&'a tree::Grid),
    Projection(&'a tree::Grid),
    /// A line of a projection that only names a parameter or a value of the spec.
    Repeated(&'a tree::Name),
    /// The one run of the projection that stands behind a grid.
    RunOf(ItemId),
    Broken,
}

impl<'a> Syntax<'a> {
    /// The keys of a grid or a projection.
    pub fn key_names(self) -> impl Iterator<Item = &'a tree::Name> {
        let loops = if let Self::Grid(written) | Self::Projection(written) = self { &written.loops[..] } else { &[] };
        loops.iter().map(|looping| &looping.name)
    }

    /// What the arguments of a call can name.
    pub fn parameter_names(self) -> Vec<&'a tree::Name> {
        let parameters = match self {
            Self::Function(tree::Definition { parameters, .. }) | Self::Projection(tree::Grid { parameters, .. }) => {
                parameters.as_deref().unwrap_or_default()
            }
            Self::Basis(tree::Basis { parameters, .. })
            | Self::Product(tree::Product { parameters, .. })
            | Self::Account(tree::Product { parameters, .. }) => parameters,
            _ => return self.key_names().collect(),
        };
        parameters.iter().map(|parameter| &parameter.name).collect()
    }
}

/// A place at which one item is named.
pub struct Use {
    /// None for an output.
    pub user: Option<ItemId>,
    pub used: ItemId,
    pub place: Span,
    /// It stands in a branch that may not be taken.
    pub guarded: bool,
}
