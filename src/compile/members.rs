//! The built-in members of contracts, accounts, bases and portfolios.

use std::sync::LazyLock;

use super::Signature;
use crate::actuarial::{FIGURES, Frequency, Measure, Payments, PremiumKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContractMember {
    Measure(Measure),
    Basis,
    PaidUp,
    Deceased,
    PaidUpAt,
    Charging,
    On,
    AsPriced,
    /// That of a portfolio's policy.
    Duration,
    /// The names of its basis's states.
    States,
    Flow(FlowMember),
    Risk(Loss),
}

/// Which present value is taken as a random variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    Payout,
    Net,
    Gross,
}

impl Loss {
    const ALL: [(&'static str, Self); 3] = [("payout", Self::Payout), ("loss", Self::Net), ("gross_loss", Self::Gross)];

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RiskMember {
    Mean,
    Variance,
    Sd,
    Skewness,
    Quantile,
    ProbabilityAbove,
    TailMean,
}

impl RiskMember {
    pub const ALL: [(&'static str, Self); 7] = [
        ("mean", Self::Mean),
        ("variance", Self::Variance),
        ("sd", Self::Sd),
        ("skewness", Self::Skewness),
        ("quantile", Self::Quantile),
        ("probability_above", Self::ProbabilityAbove),
        ("tail_mean", Self::TailMean),
    ];

    pub fn named(name: &str) -> Option<Self> {
        find(&Self::ALL, name)
    }

    pub fn signature(self) -> Option<&'static Signature> {
        static SIGNATURES: LazyLock<[Signature; 2]> =
            LazyLock::new(|| ["p", "l"].map(|name| Signature::of(&[name], &[], &[])));
        match self {
            Self::Quantile | Self::TailMean => Some(&SIGNATURES[0]),
            Self::ProbabilityAbove => Some(&SIGNATURES[1]),
            _ => None,
        }
    }
}

/// What a projection needs of a contract.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlowMember {
    /// For premiums, with their kind.
    Expected(Payments, PremiumKind),
    OwedAfterExit,
    Probability,
    Discount,
    AcquisitionCost,
    EndOfCover,
    /// The mean of the net reserve over the states that a policy in force may be in.
    ExpectedReserve,
}

impl FlowMember {
    const ALL: [(&'static str, Self); 10] = [
        ("expected_premiums", Self::Expected(Payments::Premiums, PremiumKind::Gross)),
        ("expected_net_premiums", Self::Expected(Payments::Premiums, PremiumKind::Net)),
        ("expected_benefits", Self::Expected(Payments::Benefits, PremiumKind::Net)),
        ("expected_costs", Self::Expected(Payments::Costs, PremiumKind::Gross)),
        ("owed_after_exit", Self::OwedAfterExit),
        ("probability", Self::Probability),
        ("discount", Self::Discount),
        ("acquisition_cost", Self::AcquisitionCost),
        ("end_of_cover", Self::EndOfCover),
        ("expected_reserve", Self::ExpectedReserve),
    ];

    pub fn signature(self) -> Option<&'static Signature> {
        static SIGNATURES: LazyLock<[Signature; 4]> = LazyLock::new(|| {
            let of = |named: &[&str], unlisted: &[&str]| Signature::of(&["t"], &[], named).and_unlisted(unlisted);
            [
                of(&["from", "discounted"], &["state", "since"]),
                of(&["from"], &["state", "since", "given"]),
                of(&["from"], &[]),
                of(&["basis"], &[]),
            ]
        });
        match self {
            Self::Expected(..) => Some(&SIGNATURES[0]),
            Self::Probability => Some(&SIGNATURES[1]),
            Self::Discount => Some(&SIGNATURES[2]),
            Self::ExpectedReserve => Some(&SIGNATURES[3]),
            Self::OwedAfterExit => Some(in_state()),
            Self::AcquisitionCost | Self::EndOfCover => None,
        }
    }
}

impl ContractMember {
    pub fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let measures = Measure::ALL.into_iter().map(|measure| (measure.name(), Self::Measure(measure)));
        measures
            .chain([
                ("basis", Self::Basis),
                ("paid_up", Self::PaidUp),
                ("deceased", Self::Deceased),
                ("paid_up_at", Self::PaidUpAt),
                ("charging", Self::Charging),
                ("on", Self::On),
                ("as_priced", Self::AsPriced),
                ("duration", Self::Duration),
                ("states", Self::States),
            ])
            .chain(FlowMember::ALL.map(|(name, member)| (name, Self::Flow(member))))
            .chain(Loss::ALL.map(|(name, loss)| (name, Self::Risk(loss))))
    }

    /// Whether any name that the user declares comes first. The others give way only to a product's `let`.
    pub fn gives_way(self) -> bool {
        match self {
            Self::Measure(measure) => matches!(measure, Measure::FairPremium | Measure::GrossPremiumDue),
            Self::Basis | Self::PaidUp | Self::Deceased => false,
            Self::PaidUpAt | Self::Charging | Self::On | Self::AsPriced | Self::Duration => true,
            Self::States | Self::Flow(_) | Self::Risk(_) => true,
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|(own, _)| *own == name).map(|(_, member)| member)
    }

    pub fn signature(self) -> Option<&'static Signature> {
        static PREMIUM: LazyLock<Signature> = LazyLock::new(|| Signature::of(&["gross_premium"], &[], &[]));
        match self {
            Self::Measure(measure) => measure.takes_duration().then(in_state),
            Self::Risk(_) => Some(in_state()),
            Self::PaidUpAt => Some(at_duration()),
            Self::Charging => Some(&PREMIUM),
            Self::On => Some(on_basis()),
            Self::Flow(member) => member.signature(),
            _ => None,
        }
    }
}

pub fn on_basis() -> &'static Signature {
    static SIGNATURE: LazyLock<Signature> = LazyLock::new(|| Signature::of(&["basis"], &[], &[]));
    &SIGNATURE
}

pub fn by_id() -> &'static Signature {
    static SIGNATURE: LazyLock<Signature> = LazyLock::new(|| Signature::of(&["id"], &[], &[]));
    &SIGNATURE
}

fn in_state() -> &'static Signature {
    static SIGNATURE: LazyLock<Signature> = LazyLock::new(|| at_duration().clone().and_unlisted(&["state", "since"]));
    &SIGNATURE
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

pub(super) fn find<M: Copy>(members: &[(&str, M)], name: &str) -> Option<M> {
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortfolioMember {
    Policies,
    /// Of one of the [`FIGURES`].
    Total(usize),
    Method(MethodName),
    On,
    Risk(Loss),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MethodName {
    Lidstone,
    LeepinZ,
    T,
    LeepinT,
    Ruch,
    Humbert,
}

impl MethodName {
    pub const ALL: [(&'static str, Self); 6] = [
        ("lidstone", Self::Lidstone),
        ("leepin_z", Self::LeepinZ),
        ("t", Self::T),
        ("leepin_t", Self::LeepinT),
        ("ruch", Self::Ruch),
        ("humbert", Self::Humbert),
    ];

    pub fn signature(self) -> &'static Signature {
        static SIGNATURES: LazyLock<[Signature; 4]> = LazyLock::new(|| {
            [
                Signature::of(&[], &["growth"], &["weights"]),
                Signature::of(&[], &[], &["weights"]),
                Signature::of(&["horizon"], &[], &[]),
                Signature::default(),
            ]
        });
        &SIGNATURES[match self {
            Self::Lidstone => 0,
            Self::T => 1,
            Self::LeepinZ | Self::LeepinT | Self::Ruch => 2,
            Self::Humbert => 3,
        }]
    }
}

impl PortfolioMember {
    pub fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let totals = FIGURES.into_iter().enumerate().map(|(index, name)| (name, Self::Total(index)));
        [("policies", Self::Policies)]
            .into_iter()
            .chain(totals)
            .chain(MethodName::ALL.map(|(name, method)| (name, Self::Method(method))))
            .chain([("on", Self::On)])
            .chain(Loss::ALL.map(|(name, loss)| (name, Self::Risk(loss))))
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|(own, _)| *own == name).map(|(_, member)| member)
    }
}

/// A member of what a method gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GroupingMember {
    Estimate,
    Exact,
    Deviation,
    MeanAge,
    Uncovered,
}

impl GroupingMember {
    pub const ALL: [(&'static str, Self); 5] = [
        ("estimate", Self::Estimate),
        ("exact", Self::Exact),
        ("deviation", Self::Deviation),
        ("mean_age", Self::MeanAge),
        ("uncovered", Self::Uncovered),
    ];

    pub fn named(name: &str) -> Option<Self> {
        find(&Self::ALL, name)
    }

    pub fn signature(self) -> &'static Signature {
        static SIGNATURES: LazyLock<[Signature; 3]> = LazyLock::new(|| {
            [Signature::of(&[], &["group"], &[]), Signature::of(&["group"], &[], &[]), Signature::default()]
        });
        &SIGNATURES[match self {
            Self::Estimate | Self::Exact | Self::Deviation => 0,
            Self::MeanAge => 1,
            Self::Uncovered => 2,
        }]
    }
}
