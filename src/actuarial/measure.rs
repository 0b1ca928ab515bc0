//! What a contract can be asked for.

/// Each is a member of a contract in the language, under its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Benefits,
    PremiumAnnuity,
    Costs,
    Premium,
    ZillmerPremium,
    GrossPremium,
    FairPremium,
    Reserve,
    ZillmerReserve,
    GrossReserve,
    CostReserve,
    RetrospectiveReserve,
    PremiumDue,
    SavingsPremium,
    RiskPremium,
    UnearnedPremium,
    GrossPremiumDue,
}

impl Measure {
    pub const ALL: [Self; 17] = [
        Self::Benefits,
        Self::PremiumAnnuity,
        Self::Costs,
        Self::Premium,
        Self::ZillmerPremium,
        Self::GrossPremium,
        Self::Reserve,
        Self::ZillmerReserve,
        Self::GrossReserve,
        Self::CostReserve,
        Self::RetrospectiveReserve,
        Self::PremiumDue,
        Self::SavingsPremium,
        Self::RiskPremium,
        Self::UnearnedPremium,
        Self::FairPremium,
        Self::GrossPremiumDue,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Benefits => "benefits",
            Self::PremiumAnnuity => "premium_annuity",
            Self::Costs => "costs",
            Self::Premium => "premium",
            Self::ZillmerPremium => "zillmer_premium",
            Self::GrossPremium => "gross_premium",
            Self::Reserve => "reserve",
            Self::ZillmerReserve => "zillmer_reserve",
            Self::GrossReserve => "gross_reserve",
            Self::CostReserve => "cost_reserve",
            Self::RetrospectiveReserve => "retrospective_reserve",
            Self::PremiumDue => "premium_due",
            Self::SavingsPremium => "savings_premium",
            Self::RiskPremium => "risk_premium",
            Self::UnearnedPremium => "unearned_premium",
            Self::FairPremium => "fair_premium",
            Self::GrossPremiumDue => "gross_premium_due",
        }
    }

    pub fn takes_duration(self) -> bool {
        !matches!(self, Self::Premium | Self::ZillmerPremium | Self::GrossPremium | Self::FairPremium)
    }

    /// Whether it belongs to the policy year that starts at its duration.
    pub fn is_of_a_year(self) -> bool {
        matches!(self, Self::PremiumDue | Self::GrossPremiumDue | Self::SavingsPremium | Self::RiskPremium)
    }

    pub fn needs_costs(self) -> bool {
        use Measure::{CostReserve, Costs, GrossPremium, GrossReserve, ZillmerPremium, ZillmerReserve};
        matches!(self, Costs | ZillmerPremium | GrossPremium | ZillmerReserve | GrossReserve | CostReserve)
            || matches!(self, Self::FairPremium | Self::GrossPremiumDue)
    }

    pub fn needs_premium(self) -> bool {
        !matches!(self, Self::Benefits | Self::PremiumAnnuity | Self::Costs)
    }
}
