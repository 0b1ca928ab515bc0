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
    pub started: bool,
    /// Of its value or its result; `Unknown` until it is compiled.
    pub kind: Kind,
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
    Basis(&'a tree::Basis),
    Product(&'a tree::Product<ProductLine>),
    Account(&'a tree::Product<AccountLine>),
    Portfolio(&'a tree::Portfolio),
    Grid(&'a tree::Grid),
    Broken,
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
