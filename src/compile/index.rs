//! What each name in a spec means, for an editor.

use rustc_hash::FxHashMap;

use super::Signature;
use super::members::{
    AccountMember, BasisMember, ContractMember, GroupingMember, PortfolioMember, RiskMember, at_duration, on_basis,
};
use super::program::ItemId;
use crate::diagnostic::Span;

/// Stands in a spec for the word that is being typed. Where the compiler meets it, it lists what could stand there.
pub const PROBE: &str = "tetens_probe__";

#[derive(Debug, Default)]
pub struct Index {
    /// In the order of their places. A name that can mean several things has a mention for each.
    pub mentions: Vec<Mention>,
    /// What could stand for the [`PROBE`].
    pub offers: Vec<Offer>,
    /// Where each member of a product, a grid or a projection is declared.
    pub(super) members: FxHashMap<(ItemId, String), Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mention {
    pub place: Span,
    pub meant: Meant,
    /// For a member, its whole expression, if that can be evaluated on its own.
    pub whole: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Meant {
    /// The name that is declared there. A declaration mentions itself.
    Declared(Span),
    BuiltIn(Family),
}

/// Whose built-in name it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    /// A function, a constant, or a name such as `x` that some lines have.
    Plain,
    Contract,
    Basis,
    Account,
    Portfolio,
    Grouping,
    Risk,
    /// A column of a look-up's file, or a name that goes with `lives`.
    Other,
}

#[derive(Clone, Debug)]
pub struct Offer {
    pub name: String,
    pub meant: Meant,
    pub role: OfferRole,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum OfferRole {
    /// The name of an argument, which a colon follows.
    Argument,
    /// A cause of exit or a state.
    Label,
    Member,
    Name,
    Keyword,
}

impl Index {
    /// Those of the name at a place.
    pub fn at(&self, place: Span) -> &[Mention] {
        let start = self.mentions.partition_point(|mention| mention.place < place);
        &self.mentions[start..start + self.mentions[start..].partition_point(|mention| mention.place == place)]
    }
}

impl Family {
    pub const WITH_MEMBERS: [Self; 6] =
        [Self::Contract, Self::Basis, Self::Account, Self::Portfolio, Self::Grouping, Self::Risk];

    pub fn names(self) -> Vec<&'static str> {
        match self {
            Self::Plain => super::names::built_in_names().collect(),
            Self::Contract => ContractMember::all().map(|(name, _)| name).collect(),
            Self::Basis => BasisMember::ALL.map(|(name, _)| name).into(),
            Self::Account => AccountMember::ALL.map(|(name, _)| name).into(),
            Self::Portfolio => PortfolioMember::all().map(|(name, _)| name).collect(),
            Self::Grouping => GroupingMember::ALL.map(|(name, _)| name).into(),
            Self::Risk => RiskMember::ALL.map(|(name, _)| name).into(),
            Self::Other => Vec::new(),
        }
    }

    /// That of one of its members, if it takes arguments.
    pub fn signature(self, name: &str) -> Option<&'static Signature> {
        match (self, PortfolioMember::named(name)) {
            (Self::Contract, _) => ContractMember::named(name)?.signature(),
            (Self::Basis, _) => Some(BasisMember::named(name)?.signature()),
            (Self::Account, _) => (AccountMember::named(name)? == AccountMember::Balance).then(at_duration),
            (Self::Portfolio, Some(PortfolioMember::Method(method))) => Some(method.signature()),
            (Self::Portfolio, Some(PortfolioMember::On)) => Some(on_basis()),
            (Self::Grouping, _) => Some(GroupingMember::named(name)?.signature()),
            (Self::Risk, _) => RiskMember::named(name)?.signature(),
            _ => None,
        }
    }
}
