//! Premiums and reserves of a contract, from the present values of its legs.

use super::leg::Standpoint;
use super::quantity::Memory;
use super::{Condition, Flow, Leg, Life, Quantity, split_years};

const EVER: usize = usize::MAX;

/// Something that a contract can be asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Benefits,
    PremiumAnnuity,
    Costs,
    Premium,
    ZillmerPremium,
    GrossPremium,
    Reserve,
    ZillmerReserve,
    GrossReserve,
    CostReserve,
    RetrospectiveReserve,
    PremiumDue,
    SavingsPremium,
    RiskPremium,
    UnearnedPremium,
}

impl Measure {
    pub const ALL: [Self; 15] = [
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
        }
    }

    pub fn takes_duration(self) -> bool {
        !matches!(self, Self::Premium | Self::ZillmerPremium | Self::GrossPremium)
    }

    /// Whether it belongs to the policy year that starts at its duration.
    pub fn is_of_a_year(self) -> bool {
        matches!(self, Self::PremiumDue | Self::SavingsPremium | Self::RiskPremium)
    }

    pub fn needs_costs(self) -> bool {
        use Measure::{CostReserve, Costs, GrossPremium, GrossReserve, ZillmerPremium, ZillmerReserve};
        matches!(self, Costs | ZillmerPremium | GrossPremium | ZillmerReserve | GrossReserve | CostReserve)
    }

    pub fn needs_premium(self) -> bool {
        !matches!(self, Self::Benefits | Self::PremiumAnnuity | Self::Costs)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Costs<'a> {
    /// Alpha and beta.
    pub selling: &'a [Leg],
    /// Gamma.
    pub administration: &'a [Leg],
    /// Z, the part of the acquisition costs that is zillmered.
    pub zillmer: f64,
}

impl Costs<'_> {
    pub const NONE: Self = Self { selling: &[], administration: &[], zillmer: 0.0 };
}

/// What several measures share, kept once it is known.
#[derive(Debug, Default)]
pub struct Known {
    annuity_at_issue: Memory,
    premium: Memory,
    zillmer_premium: Memory,
    gross_premium: Memory,
    loading: Memory,
    /// At an even and at an odd duration, for the two ends of a policy year.
    benefits: [Memory; 2],
    annuity: [Memory; 2],
}

/// A contract's legs on a life.
///
/// Values at a duration are for a policy in force, just before what falls due then. A contract
/// without premium legs has premiums of 0.
#[derive(Clone, Copy)]
pub struct Valuation<'a> {
    pub life: &'a Life,
    /// The life's index at duration 0.
    pub entry: usize,
    pub term: f64,
    /// For a premium of 1.
    pub premiums: &'a [Leg],
    pub benefits: &'a [Leg],
    pub costs: Costs<'a>,
    /// The insured has died, and only certain payments remain.
    pub deceased: bool,
    pub known: &'a Known,
}

impl Valuation<'_> {
    /// `duration` lies within the term and the life, and is whole for a measure of a year.
    pub fn measure<Q: Quantity>(&self, measure: Measure, duration: f64) -> Q {
        let (year, _) = split_years(duration);
        let part = self.part_of_year(duration);
        if measure == Measure::UnearnedPremium {
            return self.unearned_premium(year, part);
        }
        let start = self.at_whole(measure, year);
        if part == 0.0 { start } else { Q::from(1.0 - part) * start + Q::from(part) * self.at_year_end(measure, year) }
    }

    /// The present value of a premium of 1.
    pub fn annuity_at_issue(&self) -> f64 {
        self.premium_annuity(0)
    }

    /// The net, Zillmer and gross premiums, and the loading for administration.
    pub fn level_premiums(&self) -> [f64; 4] {
        let (net, Costs { selling, administration, zillmer }) = (self.premium(), self.costs);
        let has_costs = selling.len() + administration.len() > 0 || zillmer != 0.0;
        if has_costs {
            [net, self.zillmer_premium(), self.gross_premium(), self.loading()]
        } else {
            [net, net, net, 0.0]
        }
    }

    /// How many level premiums fall due in a policy year.
    #[inline]
    pub fn premium_share(&self, year: usize) -> f64 {
        self.premiums.iter().fold(0.0, |share, leg| share + leg.due(year))
    }

    /// The length of a policy year: less than 1 for the last of a fractional term.
    fn length(&self, year: usize) -> f64 {
        (self.term - year as f64).min(1.0)
    }

    fn part_of_year(&self, duration: f64) -> f64 {
        match split_years(duration) {
            (_, 0.0) => 0.0,
            (year, fraction) => fraction / self.length(year),
        }
    }

    /// A short last year holds only its share of what is due at maturity; at its end all is due.
    pub fn at_year_end<Q: Quantity>(&self, measure: Measure, year: usize) -> Q {
        self.at_whole::<Q>(measure, year + 1) / Q::from(self.length(year))
    }

    fn at_whole<Q: Quantity>(&self, measure: Measure, t: usize) -> Q {
        let benefits = || self.benefits::<Q>(t);
        let income = |premium: Q| premium * self.premium_annuity(t);
        let value = match measure {
            Measure::Benefits => return benefits(),
            Measure::PremiumAnnuity => return self.premium_annuity(t),
            Measure::Costs => return self.all_costs(t),
            Measure::Premium => return self.premium(),
            Measure::ZillmerPremium => return self.zillmer_premium(),
            Measure::GrossPremium => return self.gross_premium(),
            Measure::Reserve => benefits().less(income(self.premium())),
            Measure::ZillmerReserve => benefits().less(income(self.zillmer_premium())),
            Measure::GrossReserve => (benefits() + self.all_costs(t)).less(income(self.gross_premium())),
            Measure::CostReserve => self.administration::<Q>(t).less(income(self.loading())),
            Measure::RetrospectiveReserve => self.retrospective_reserve(t),
            Measure::PremiumDue => self.premium::<Q>() * Q::from(self.premium_share(t)),
            Measure::SavingsPremium => self.savings_premium(t),
            Measure::RiskPremium => {
                self.at_whole::<Q>(Measure::PremiumDue, t) - self.at_whole(Measure::SavingsPremium, t)
            }
            Measure::UnearnedPremium => Q::from(0.0),
        };
        value.named(|| format!("{}_{t}", measure.name()))
    }

    fn from(&self, t: usize) -> Standpoint<'_> {
        Standpoint::new(self.life, self.entry, t)
    }

    fn still_due<'l, Q: Quantity>(&self, name: &str, legs: impl IntoIterator<Item = &'l Leg>, t: usize) -> Q {
        let legs = legs.into_iter().filter(|leg| !self.deceased || leg.outlives(t));
        self.from(t).value::<Q>(legs, t..EVER).named(|| format!("{name}_{t}"))
    }

    fn benefits<Q: Quantity>(&self, t: usize) -> Q {
        Q::remembered(&self.known.benefits[t % 2], t, || self.still_due("benefits", self.benefits, t))
    }

    fn premium_annuity<Q: Quantity>(&self, t: usize) -> Q {
        let memory = if t == 0 { &self.known.annuity_at_issue } else { &self.known.annuity[t % 2] };
        Q::remembered(memory, t, || self.still_due("premium_annuity", self.premiums, t))
    }

    fn administration<Q: Quantity>(&self, t: usize) -> Q {
        self.still_due("administration", self.costs.administration, t)
    }

    fn all_costs<Q: Quantity>(&self, t: usize) -> Q {
        self.still_due("costs", self.costs.selling.iter().chain(self.costs.administration), t)
    }

    /// The level premium that pays for `outgo` at issue.
    fn level<Q: Quantity>(&self, name: &str, memory: &Memory, outgo: impl FnOnce() -> Q) -> Q {
        if self.premiums.is_empty() {
            return Q::from(0.0);
        }
        Q::remembered(memory, 0, || (outgo() / self.premium_annuity(0)).named(|| name.into()))
    }

    fn premium<Q: Quantity>(&self) -> Q {
        self.level("premium", &self.known.premium, || self.benefits(0))
    }

    fn zillmer_premium<Q: Quantity>(&self) -> Q {
        let zillmer = || Q::from(self.costs.zillmer).named(|| "zillmer".into());
        self.level("zillmer_premium", &self.known.zillmer_premium, || self.benefits::<Q>(0) + zillmer())
    }

    fn gross_premium<Q: Quantity>(&self) -> Q {
        self.level("gross_premium", &self.known.gross_premium, || self.benefits::<Q>(0) + self.all_costs(0))
    }

    /// The part of each premium that pays for administration (Humbert 1949, formula 1).
    fn loading<Q: Quantity>(&self) -> Q {
        self.level("loading", &self.known.loading, || self.administration(0))
    }

    /// Whether any of those who entered are in force at `duration`, to share what was saved.
    pub fn has_survivors(&self, duration: f64) -> bool {
        self.from(0).discounted::<f64>(duration.ceil() as usize) > 0.0
    }

    /// Premiums received less benefits paid, and less what is still owed to those who have left.
    fn retrospective_reserve<Q: Quantity>(&self, t: usize) -> Q {
        let issue = self.from(0);
        let owed = || self.benefits.iter().filter(|leg| leg.outlives(t));
        let received = issue.value::<Q>(self.premiums, 0..t).named(|| format!("premium_annuity_before_{t}"));
        let paid = issue.value::<Q>(self.benefits, 0..t).named(|| format!("benefits_before_{t}"));
        let promised = issue.value::<Q>(owed(), t..EVER).named(|| format!("certain_after_{t}"));
        let fund = (self.premium::<Q>() * received).less(paid + promised);
        fund * issue.discounted(0) / issue.discounted(t) + self.still_due("certain", owed(), t)
    }

    /// What, with interest alone, pays a survivor's benefits of the year and builds the next reserve.
    fn savings_premium<Q: Quantity>(&self, t: usize) -> Q {
        let now = self.from(t);
        let next = self.at_whole::<Q>(Measure::Reserve, t + 1) * now.discount(t + 1) / now.discount(t);
        let survival = self.benefits.iter().filter(|leg| match leg.condition {
            _ if self.deceased => leg.outlives(t),
            Condition::Contingent(flow) => matches!(flow, Flow::InForce(_)),
            Condition::Certain { .. } => true,
        });
        let certain = |leg: &Leg| Condition::Certain { frequency: leg.frequency(), once_reached: None };
        let paid: Vec<Leg> = survival.map(|leg| Leg { condition: certain(leg), ..leg.clone() }).collect();
        next - self.at_whole(Measure::Reserve, t) + now.value::<Q>(&paid, t..t + 1).named(|| format!("paid_{t}"))
    }

    fn unearned_premium<Q: Quantity>(&self, year: usize, part: f64) -> Q {
        let ahead = |leg: &Leg| {
            let times = leg.frequency().per_year().map(f64::from)?;
            let elapsed = super::snap(part * times);
            Some(leg.due(year) * (elapsed.ceil() - elapsed) / times)
        };
        self.premium::<Q>() * Q::from(self.premiums.iter().filter_map(ahead).sum())
    }
}
