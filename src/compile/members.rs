//! The built-in members of contracts and bases, and the messages about members.

use std::sync::LazyLock;

use super::portfolios::{GroupingMember, PortfolioMember};
use super::program::{Item, Name};
use super::{Kind, Signature};
use crate::actuarial::{Frequency, Measure};
use crate::diagnostic::{Code, Diagnostic, Span, did_you_mean};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContractMember {
    Measure(Measure),
    Basis,
    PaidUp,
    Deceased,
}

impl ContractMember {
    pub fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let measures = Measure::ALL.into_iter().map(|measure| (measure.name(), Self::Measure(measure)));
        measures.chain([("basis", Self::Basis), ("paid_up", Self::PaidUp), ("deceased", Self::Deceased)])
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|(own, _)| *own == name).map(|(_, member)| member)
    }

    pub fn signature(self) -> Option<&'static Signature> {
        matches!(self, Self::Measure(measure) if measure.takes_duration()).then(at_duration)
    }
}

pub fn at_duration() -> &'static Signature {
    static SIGNATURE: LazyLock<Signature> = LazyLock::new(|| Signature::of(&["t"], &[], &[]));
    &SIGNATURE
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccountMember {
    Balance,
    ExhaustedAt,
    PeakAt,
    Basis,
}

impl AccountMember {
    pub const ALL: [(&'static str, Self); 4] = [
        ("balance", Self::Balance),
        ("exhausted_at", Self::ExhaustedAt),
        ("peak_at", Self::PeakAt),
        ("basis", Self::Basis),
    ];

    pub fn named(name: &str) -> Option<Self> {
        find(&Self::ALL, name)
    }
}

pub fn find<M: Copy>(members: &[(&str, M)], name: &str) -> Option<M> {
    members.iter().find(|(own, _)| *own == name).map(|(_, member)| *member)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BasisMember {
    Interest(InterestForm),
    Column(BasisColumn),
    Annuity { frequency: Frequency, in_arrears: bool },
    AnnuityCertain,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InterestForm {
    Rate,
    Discount,
    RateInAdvance,
    Force,
}

/// The members that are read at one age, by their symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BasisColumn {
    Q,
    L,
    Mu,
    D,
    N,
    S,
    C,
    M,
    R,
    Nbar,
    Mbar,
}

impl BasisMember {
    pub const ALL: [(&'static str, Self); 19] = [
        ("i", Self::Interest(InterestForm::Rate)),
        ("v", Self::Interest(InterestForm::Discount)),
        ("d", Self::Interest(InterestForm::RateInAdvance)),
        ("delta", Self::Interest(InterestForm::Force)),
        ("q", Self::Column(BasisColumn::Q)),
        ("l", Self::Column(BasisColumn::L)),
        ("mu", Self::Column(BasisColumn::Mu)),
        ("D", Self::Column(BasisColumn::D)),
        ("N", Self::Column(BasisColumn::N)),
        ("S", Self::Column(BasisColumn::S)),
        ("C", Self::Column(BasisColumn::C)),
        ("M", Self::Column(BasisColumn::M)),
        ("R", Self::Column(BasisColumn::R)),
        ("Nbar", Self::Column(BasisColumn::Nbar)),
        ("Mbar", Self::Column(BasisColumn::Mbar)),
        ("annuity_due", Self::Annuity { frequency: Frequency::Yearly, in_arrears: false }),
        ("annuity_immediate", Self::Annuity { frequency: Frequency::Yearly, in_arrears: true }),
        ("annuity_continuous", Self::Annuity { frequency: Frequency::Continuous, in_arrears: false }),
        ("annuity_certain", Self::AnnuityCertain),
    ];

    pub fn named(name: &str) -> Option<Self> {
        find(&Self::ALL, name)
    }

    pub fn signature(self) -> &'static Signature {
        use BasisColumn::{C, M, Mbar, Q, R};
        static SIGNATURES: LazyLock<[Signature; 5]> = LazyLock::new(|| {
            [
                Signature::of(&[], &["x"], &["entry"]),
                Signature::of(&["x"], &[], &["entry", "cause"]),
                Signature::of(&["x"], &[], &["entry"]),
                Signature::of(&["x"], &["n"], &["entry"]),
                Signature::of(&["n"], &[], &["entry"]),
            ]
        });
        &SIGNATURES[match self {
            Self::Interest(_) => 0,
            Self::Column(Q | C | M | R | Mbar) => 1,
            Self::Column(_) => 2,
            Self::Annuity { .. } => 3,
            Self::AnnuityCertain => 4,
        }]
    }
}

/// What a table takes: an age, and then a duration or a calendar year.
pub fn table_signature() -> &'static Signature {
    static SIGNATURE: LazyLock<Signature> = LazyLock::new(|| Signature::of(&["x"], &["t"], &[]));
    &SIGNATURE
}

/// `owner` is the product or the grid, where that is known.
pub fn no_such_member(kind: Kind, owner: Option<&Item>, name: &Name) -> Diagnostic {
    let own = owner.iter().flat_map(|owner| &owner.members).map(|(name, _)| name.as_str());
    let hint = match kind {
        Kind::Contract(_) => {
            did_you_mean(&name.text, own.chain(ContractMember::all().map(|(name, _)| -> &str { name })))
        }
        Kind::UncalledBasis(_) | Kind::Basis(_) => did_you_mean(&name.text, BasisMember::ALL.map(|(name, _)| name)),
        Kind::Account(_) => did_you_mean(&name.text, own.chain(AccountMember::ALL.map(|(name, _)| name))),
        Kind::Portfolio => did_you_mean(&name.text, PortfolioMember::all().map(|(name, _)| -> &str { name })),
        Kind::Grouping => did_you_mean(&name.text, GroupingMember::ALL.map(|(name, _)| name)),
        Kind::Grid(_) => did_you_mean(&name.text, own),
        Kind::Product(_) => format!("call the product first, as in `name(age: 30).{}`", name.text),
        Kind::Table => "a table gives rates, as in `name(x)`; members belong to a basis".into(),
        _ => "only contracts, accounts, portfolios, bases and grids have members".into(),
    };
    let code = if kind.is_plain() { kind.mismatch() } else { Code::UnknownName };
    Diagnostic::error(code, name.span, format!("{} has no member `{}`", kind.noun(), name.text)).hint(hint)
}

pub fn takes_no_arguments(name: &Name) -> Diagnostic {
    Diagnostic::error(Code::WrongArguments, name.span, format!("`{}` takes no arguments", name.text))
        .hint("remove the brackets after it")
}

pub fn no_such_cause<'a>(
    basis: &str,
    causes: impl IntoIterator<Item = &'a str>,
    cause: &str,
    place: Span,
) -> Diagnostic {
    Diagnostic::error(Code::UnknownName, place, format!("basis `{basis}` has no decrement `{cause}`"))
        .hint(did_you_mean(cause, causes))
}

pub fn no_basis(product: &str, call: Span) -> Diagnostic {
    Diagnostic::error(Code::WrongArguments, call, format!("`{product}` has no basis of its own"))
        .hint("add an argument such as `basis: standard`")
}
