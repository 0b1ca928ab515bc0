//! A contract valued by its commutation columns.

use super::present_value::ValuationPoint;
use super::quantity::CachedValue;
use super::{
    Condition, Contract, Dating, Interim, InterimRule, Leg, Measure, Payments, PolicyValuation, PremiumKind, Quantity,
    Status, Valuation,
};

/// What several measures of one contract share, kept once it is known.
#[derive(Debug, Default)]
pub struct ValuationCache {
    annuity_at_issue: CachedValue,
    /// By [`PremiumKind`].
    premiums: [CachedValue; 4],
    /// At an even and at an odd duration, for the two ends of a policy year.
    benefits: [CachedValue; 2],
    annuity: [CachedValue; 2],
}

#[derive(Clone, Copy)]
pub struct ContractValuation<'a> {
    pub contract: &'a Contract,
    pub cache: &'a ValuationCache,
}

impl Contract {
    /// One measure, where no other will be asked for.
    pub fn measure<Q: Quantity>(&self, measure: Measure, duration: f64) -> Q {
        ContractValuation { contract: self, cache: &ValuationCache::default() }.measure(measure, duration)
    }

    /// The net reserve at the end of a policy year, if the net premium is `premium`.
    pub fn closing_reserve(&self, premium: f64, year: usize) -> f64 {
        let cache = ValuationCache::default();
        f64::cached(&cache.premiums[PremiumKind::Net as usize], 0, || premium);
        let next = ContractValuation { contract: self, cache: &cache }.reserve(PremiumKind::Net, year + 1);
        Interim::at(year as f64, self.term).at_year_end(next)
    }
}

impl<Q: Quantity> Valuation<Q> for ContractValuation<'_> {
    #[inline]
    fn present_value(&self, payments: Payments, t: usize) -> Q {
        let (cache, value) = (self.cache, || self.step(payments.name(), self.contract.legs_of(payments), t));
        match payments {
            Payments::Premiums => {
                Q::cached(if t == 0 { &cache.annuity_at_issue } else { &cache.annuity[t % 2] }, t, value)
            }
            Payments::Benefits => Q::cached(&cache.benefits[t % 2], t, value),
            Payments::Costs | Payments::Administration => value(),
        }
    }

    fn has_premiums(&self) -> bool {
        !self.contract.premiums.is_empty()
    }

    fn zillmered(&self) -> Q {
        Q::from(self.contract.costs.zillmered).named(|| "zillmer".into())
    }

    #[inline]
    fn premium(&self, kind: PremiumKind) -> Q {
        let name = || kind.name().into();
        let given = self.contract.given[kind as usize].map(Q::from);
        let premium = || given.unwrap_or_else(|| Valuation::<Q>::equivalent_premium(self, kind)).named(name);
        Q::cached(&self.cache.premiums[kind as usize], 0, premium)
    }
}

/// A contract with its present values at one moment between two anniversaries, whatever duration is asked for.
struct AtMoment<'a>(ContractValuation<'a>, f64);

impl<Q: Quantity> Valuation<Q> for AtMoment<'_> {
    fn present_value(&self, payments: Payments, _: usize) -> Q {
        let Self(ContractValuation { contract, .. }, duration) = *self;
        contract.value_at::<Q>(contract.legs_of(payments), duration).named(|| step_name(payments.name(), duration))
    }

    fn has_premiums(&self) -> bool {
        Valuation::<Q>::has_premiums(&self.0)
    }

    fn zillmered(&self) -> Q {
        self.0.zillmered()
    }

    fn premium(&self, kind: PremiumKind) -> Q {
        self.0.premium(kind)
    }
}

/// `reserve_2_5`.
pub fn step_name(name: &str, duration: f64) -> String {
    format!("{name}_{duration}").replace('.', "_")
}

impl PolicyValuation<f64> for ContractValuation<'_> {
    fn has_costs(&self) -> bool {
        self.contract.has_costs()
    }

    fn premium_term(&self) -> f64 {
        self.contract.premium_term
    }

    fn premium_due(&self, kind: PremiumKind, t: usize) -> f64 {
        Valuation::<f64>::premium(self, kind) * self.contract.premium_share(t)
    }

    fn interim_reserve(&self, kind: PremiumKind, interim: Interim) -> f64 {
        self.reserve_within(kind, interim)
    }

    fn unearned_premium(&self, interim: Interim) -> f64 {
        self.unearned(interim)
    }
}

impl ContractValuation<'_> {
    /// `duration` lies within the term and the life, and is whole for a measure of a year.
    pub fn measure<Q: Quantity>(&self, measure: Measure, duration: f64) -> Q {
        let interim = Interim::at(duration, self.contract.term);
        match (measure, Payments::of(measure), PremiumKind::of_reserve(measure)) {
            (Measure::UnearnedPremium, ..) => self.unearned(interim),
            _ if self.contract.is_straight(interim) => interim.value(|t| self.at_whole(measure, t)),
            (_, Some(payments), _) => AtMoment(*self, duration).present_value(payments, 0),
            (.., Some(kind)) => self.reserve_within(kind, interim),
            _ => self.reserve_within::<Q>(PremiumKind::Net, interim) + self.surplus_of_the_past(interim),
        }
    }

    fn reserve_within<Q: Quantity>(&self, kind: PremiumKind, interim: Interim) -> Q {
        match self.contract.is_straight(interim) {
            true => interim.value(|t| self.reserve(kind, t)),
            false => AtMoment(*self, interim.year as f64 + interim.fraction).reserve(kind, 0),
        }
    }

    /// What the retrospective reserve has more than the prospective one. It is 0 on the basis that has set the premium.
    fn surplus_of_the_past<Q: Quantity>(&self, interim: Interim) -> Q {
        let at = |t| self.at_whole::<Q>(Measure::RetrospectiveReserve, t) - self.at_whole(Measure::Reserve, t);
        if self.contract.interim == InterimRule::Linear {
            return interim.value(at);
        }
        let point = ValuationPoint::new(&self.contract.insured, interim.year, interim.fraction);
        at(interim.year) * point.discounted(interim.year) / point.discounted_within(interim.fraction)
    }

    /// The present value of a premium of 1.
    pub fn annuity_at_issue(&self) -> f64 {
        self.present_value(Payments::Premiums, 0)
    }

    fn at_whole<Q: Quantity>(&self, measure: Measure, t: usize) -> Q {
        let value: Q = match measure {
            Measure::Benefits => return self.present_value(Payments::Benefits, t),
            Measure::PremiumAnnuity => return self.present_value(Payments::Premiums, t),
            Measure::Costs => return self.present_value(Payments::Costs, t),
            Measure::Premium => return self.net_premium(),
            Measure::ZillmerPremium => return self.premium(PremiumKind::Zillmer),
            Measure::GrossPremium | Measure::FairPremium => return self.premium(PremiumKind::Gross),
            Measure::Reserve => self.reserve(PremiumKind::Net, t),
            Measure::ZillmerReserve => self.reserve(PremiumKind::Zillmer, t),
            Measure::GrossReserve => self.reserve(PremiumKind::Gross, t),
            Measure::CostReserve => self.reserve(PremiumKind::Loading, t),
            Measure::RetrospectiveReserve => self.retrospective_reserve(t),
            Measure::PremiumDue => self.net_premium::<Q>() * Q::from(self.contract.premium_share(t)),
            Measure::GrossPremiumDue => {
                Valuation::<Q>::premium(self, PremiumKind::Gross) * Q::from(self.contract.premium_share(t))
            }
            Measure::SavingsPremium => self.savings_premium(t),
            Measure::RiskPremium => {
                self.at_whole::<Q>(Measure::PremiumDue, t) - self.at_whole(Measure::SavingsPremium, t)
            }
            Measure::UnearnedPremium => Q::from(0.0),
        };
        value.named(|| format!("{}_{t}", measure.name()))
    }

    fn net_premium<Q: Quantity>(&self) -> Q {
        self.premium(PremiumKind::Net)
    }

    /// The present value of some legs, as a named step of the working.
    fn step<'l, Q: Quantity>(&self, name: &str, legs: impl IntoIterator<Item = &'l Leg>, t: usize) -> Q {
        self.contract.still_due::<Q>(legs, t).named(|| format!("{name}_{t}"))
    }

    /// Premiums received less benefits paid, and less what is still owed to those who have left.
    fn retrospective_reserve<Q: Quantity>(&self, t: usize) -> Q {
        let Contract { insured, premiums, benefits, .. } = self.contract;
        let is_owed = |leg: &&Leg| {
            leg.outlives(t as f64) || leg.is_paid_by(t) || matches!(leg.condition, Condition::AfterExit(_))
        };
        let (issue, owed) = (insured.at(0), || benefits.iter().filter(is_owed));
        let received = issue.value::<Q>(premiums, 0..t).named(|| format!("premium_annuity_before_{t}"));
        let paid = issue.value::<Q>(benefits, 0..t).named(|| format!("benefits_before_{t}"));
        let promised = issue.value::<Q>(owed(), t..usize::MAX).named(|| format!("certain_after_{t}"));
        let fund = (self.net_premium::<Q>() * received).less(paid + promised);
        fund * issue.discounted(0) / issue.discounted(t) + self.step("certain", owed(), t)
    }

    /// What, with interest alone, pays a survivor's benefits of the year and builds the next reserve.
    fn savings_premium<Q: Quantity>(&self, t: usize) -> Q {
        let now = self.contract.insured.at(t);
        let next = self.at_whole::<Q>(Measure::Reserve, t + 1) * now.discount(t + 1) / now.discount(t);
        let is_deceased = self.contract.status == Status::Deceased;
        let survival = self.contract.benefits.iter().filter(|leg| leg.is_for_survivors() && !leg.is_paid_by(t));
        let mut paid: Vec<Leg> =
            (survival.filter(|leg| !is_deceased || leg.outlives(t as f64))).map(Leg::as_certain).collect();
        paid.iter_mut().for_each(|leg| leg.weigh_year(&self.contract.insured, t));
        // A single payment within the year has its second part at the year's end.
        let second_parts = paid.iter().filter(|leg| leg.dating == Dating::Once && leg.is_paid_by(t + 1));
        let paid = now.value::<Q>(&paid, t..t + 1) + now.value(second_parts, t + 1..t + 2);
        next - self.at_whole(Measure::Reserve, t) + paid.named(|| format!("paid_{t}"))
    }

    fn unearned<Q: Quantity>(&self, interim: Interim) -> Q {
        self.net_premium::<Q>() * Q::from(self.contract.unearned_share(interim))
    }
}
