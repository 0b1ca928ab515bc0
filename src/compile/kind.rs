//! The kinds of value.

use super::program::ItemId;
use crate::diagnostic::{Code, Diagnostic, Span};

/// A parameter's kind is `Unknown` until the spec runs; the evaluator then makes the same checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Unknown,
    Number,
    Truth,
    Text,
    List,
    Table,
    Lookup(ItemId),
    /// What a look-up with several values gives.
    Row(ItemId),
    Function(ItemId),
    /// A product or an account, before its arguments.
    Product(ItemId),
    /// A basis by name, before any arguments.
    UncalledBasis(ItemId),
    Basis(Option<ItemId>),
    Contract(Option<ItemId>),
    Account(Option<ItemId>),
    /// A projection with its arguments, and one of all policies of a file.
    Projection(Option<ItemId>),
    Projected(ItemId),
    Portfolio,
    /// What a grouped method gives.
    Grouping,
    Grid(ItemId),
    /// A present value as a random variable.
    Risk,
}

impl Kind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Unknown => "a value",
            Self::Number => "a number",
            Self::Truth => "a condition",
            Self::Text => "a text",
            Self::List => "a list",
            Self::Table => "a table",
            Self::Lookup(_) => "a look-up",
            Self::Row(_) => "a row of a look-up",
            Self::Function(_) => "a function",
            Self::Product(_) => "a product",
            Self::UncalledBasis(_) | Self::Basis(_) => "a basis",
            Self::Contract(_) => "a contract",
            Self::Account(_) => "an account",
            Self::Projection(_) => "a projection",
            Self::Portfolio | Self::Projected(_) => "a portfolio",
            Self::Grouping => "a table of groups",
            Self::Grid(_) => "a grid",
            Self::Risk => "a random amount",
        }
    }

    /// The declaration that says which members of its own it has, if that is known.
    pub fn owner(self) -> Option<ItemId> {
        match self {
            Self::Contract(id) | Self::Account(id) | Self::Projection(id) => id,
            Self::Grid(id) | Self::Row(id) | Self::Projected(id) => Some(id),
            _ => None,
        }
    }

    /// Whether a value of this kind might do where `wanted` is needed.
    pub fn fits(self, wanted: Self) -> bool {
        self == Self::Unknown || wanted == Self::Unknown || self.noun() == wanted.noun()
    }

    /// What is known of a value that is of one kind or the other.
    pub fn or(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Contract(_), Self::Contract(_)) => Self::Contract(None),
            (Self::Projection(_), Self::Projection(_)) => Self::Projection(None),
            (Self::Account(_), Self::Account(_)) => Self::Account(None),
            (Self::UncalledBasis(_) | Self::Basis(_), Self::UncalledBasis(_) | Self::Basis(_)) => Self::Basis(None),
            _ => Self::Unknown,
        }
    }

    /// Whether it can be shown and compared.
    pub fn is_plain(self) -> bool {
        matches!(self, Self::Unknown | Self::Number | Self::Truth | Self::Text | Self::List)
    }

    /// The code for a value of this kind in a place that it does not fit.
    pub fn mismatch(self) -> Code {
        self.mismatch_with(self)
    }

    fn mismatch_with(self, other: Self) -> Code {
        Code::WrongKind { involves_text: self == Self::Text || other == Self::Text }
    }

    /// The message for a value of this kind where `wanted` is needed.
    pub fn instead_of(self, wanted: Self, place: Span) -> Diagnostic {
        let hint = match (self, wanted) {
            (Self::Number, Self::Truth) => "compare it with something, as in `n > 0`",
            (Self::Number, Self::List) => "write a range `a..b` or a list `[a, b]`",
            (_, Self::Basis(_)) => "name a basis, as declared with `basis name { ... }`",
            _ => self.way_to_a_number(),
        };
        Diagnostic::error(
            self.mismatch_with(wanted),
            place,
            format!("this is {}, but {} is needed", self.noun(), wanted.noun()),
        )
        .hint(hint)
    }

    pub fn not_showable(self, place: Span) -> Diagnostic {
        Diagnostic::error(self.mismatch(), place, format!("{} cannot be shown", self.noun()))
            .hint(self.way_to_a_number())
    }

    pub fn not_comparable(self, other: Self, place: Span) -> Diagnostic {
        let message = format!("{} cannot be compared with {}", self.noun(), other.noun());
        Diagnostic::error(self.mismatch_with(other), place, message)
            .hint(if self == Self::Number { other } else { self }.way_to_a_number())
    }

    pub fn not_callable(self, place: Span) -> Diagnostic {
        Diagnostic::error(self.mismatch(), place, format!("this is {}, which takes no arguments", self.noun()))
            .hint(if self == Self::Number { "to multiply, write `*`" } else { "remove the brackets after it" })
    }

    fn way_to_a_number(self) -> &'static str {
        match self {
            Self::Truth => "write `if ... then 1 else 0`",
            Self::Text => "write a number without quotes",
            Self::List => "go through it with `total(... for item in list)` or in a grid",
            Self::Table => "ask for the rate at an age, as in `name(x)`",
            Self::Row(_) => "ask for one of its columns, as in `name(key).column`",
            Self::Function(_) | Self::Lookup(_) => "call it with its arguments in brackets",
            Self::Product(_) => "call it and ask for a member, as in `name(age: 30).premium`",
            Self::UncalledBasis(_) | Self::Basis(_) => "ask for a member, such as `.i` or `.q(x)`",
            Self::Contract(_) => "ask for a member, such as `.premium` or `.reserve(t)`",
            Self::Account(_) => "ask for a member, such as `.balance(t)` or `.exhausted_at`",
            Self::Portfolio => "ask for a total, such as `.reserve`",
            Self::Projection(_) | Self::Projected(_) => "ask for a figure, or for a cell as in `name.column(3)`",
            Self::Risk => "ask for a member, such as `.mean`, `.sd` or `.quantile(0.95)`",
            Self::Grouping => "ask for a member, such as `.estimate`",
            Self::Grid(_) => "ask for a cell, as in `name.column(key)`",
            Self::Unknown | Self::Number => "check what this is meant to be",
        }
    }
}
