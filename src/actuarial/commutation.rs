//! A contract valued by its commutation columns.

use super::quantity::CachedValue;
use super::{
    Condition, Contract, Flow, Interim, Leg, Measure, Payments, PolicyValuation, PremiumKind, Quantity, Status,
    Valuation, snap,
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
        let Self { contract, cache } = *self;
        match payments {
            Payments::Premiums => {
                let cache = if t == 0 { &cache.annuity_at_issue } else { &cache.annuity[t % 2] };
                Q::cached(cache, t, || self.step("premium_annuity", &contract.premiums[..], t))
            }
            Payments::Benefits => {
                Q::cached(&cache.benefits[t % 2], t, || self.step("benefits", &contract.benefits[..], t))
            }
            Payments::Costs => self.step("costs", contract.costs.legs(), t),
            Payments::Administration => self.step("administration", &contract.costs.administration[..], t),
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
        let name = || ["premium", "zillmer_premium", "gross_premium", "loading"][kind as usize].into();
        Q::cached(&self.cache.premiums[kind as usize], 0, || Valuation::<Q>::equivalent_premium(self, kind).named(name))
    }
}

impl PolicyValuation<f64> for ContractValuation<'_> {
    fn has_costs(&self) -> bool {
        !self.contract.costs.is_empty()
    }

    fn premium_term(&self) -> f64 {
        self.contract.premium_term
    }

    fn premium_due(&self, kind: PremiumKind, t: usize) -> f64 {
        Valuation::<f64>::premium(self, kind) * self.contract.premium_share(t)
    }

    fn reserve_at(&self, kind: PremiumKind, t: usize) -> f64 {
        self.reserve(kind, t)
    }
}

impl ContractValuation<'_> {
    /// `duration` lies within the term and the life, and is whole for a measure of a year.
    pub fn measure<Q: Quantity>(&self, measure: Measure, duration: f64) -> Q {
        let interim = Interim::at(duration, self.contract.term);
        match measure {
            Measure::UnearnedPremium => self.unearned_premium(interim),
            _ => interim.value(|t| self.at_whole(measure, t)),
        }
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
            Measure::GrossPremium => return self.premium(PremiumKind::Gross),
            Measure::Reserve => self.reserve(PremiumKind::Net, t),
            Measure::ZillmerReserve => self.reserve(PremiumKind::Zillmer, t),
            Measure::GrossReserve => self.reserve(PremiumKind::Gross, t),
            Measure::CostReserve => self.reserve(PremiumKind::Loading, t),
            Measure::RetrospectiveReserve => self.retrospective_reserve(t),
            Measure::PremiumDue => self.net_premium::<Q>() * Q::from(self.contract.premium_share(t)),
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
        let (issue, owed) = (insured.at(0), || benefits.iter().filter(|leg| leg.outlives(t)));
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
        let survival = self.contract.benefits.iter().filter(|leg| match leg.condition {
            _ if self.contract.status == Status::Deceased => leg.outlives(t),
            Condition::Contingent(flow) => matches!(flow, Flow::InForce(_)),
            Condition::Certain { .. } => true,
        });
        let certain = |leg: &Leg| Condition::Certain { frequency: leg.frequency(), once_reached: None };
        let paid: Vec<Leg> = survival.map(|leg| Leg { condition: certain(leg), ..leg.clone() }).collect();
        next - self.at_whole(Measure::Reserve, t) + now.value::<Q>(&paid, t..t + 1).named(|| format!("paid_{t}"))
    }

    /// The part of the last instalment that pays for time still to come.
    fn unearned_premium<Q: Quantity>(&self, interim: Interim) -> Q {
        let ahead = |leg: &Leg| {
            let times = leg.frequency().per_year().map(f64::from)?;
            let elapsed = snap(interim.elapsed * times);
            Some(leg.due(interim.year) * (elapsed.ceil() - elapsed) / times)
        };
        self.net_premium::<Q>() * Q::from(self.contract.premiums.iter().filter_map(ahead).sum())
    }
}
