//! A contract of yearly payments on the rates of only its own years, by plain sums and with no [`super::Life`].

use super::columns::VANISHED;
use super::decrements::compete;
use super::{
    Condition, Contract, Figures, Flow, Frequency, Interim, Payments, PolicyValuation, PremiumKind, Split, Valuation,
};

/// For one policy at entry. Each column has the same length, and ends in a 0.
#[derive(Default)]
pub struct OwnColumns {
    /// D, and then C of each cause.
    values: Vec<f64>,
    length: usize,
}

struct OwnValuation<'a> {
    contract: &'a Contract,
    columns: &'a OwnColumns,
    premium: f64,
}

impl OwnColumns {
    /// Whether they can value a contract.
    pub fn suit(contract: &Contract) -> bool {
        let is_yearly =
            |condition| matches!(condition, Condition::Contingent(Flow::D | Flow::Exit(Some(_), Frequency::Yearly)));
        let is_plain = |leg: &super::Leg| is_yearly(leg.condition) && !matches!(leg.amount, super::Amount::Timed(_));
        !contract.has_costs() && contract.legs().all(is_plain)
    }

    /// From the partial rates of exit by cause and year, and the interest by year.
    pub fn fill(&mut self, exits: &[f64], interest: &[f64], split: Split) {
        let (years, mut discounted) = (interest.len(), 1.0);
        self.length = years + 2;
        self.values.clear();
        self.values.resize((1 + exits.len() / years) * self.length, 0.0);
        let (survivors, leavers) = self.values.split_at_mut(self.length);
        for (year, rate) in interest.iter().enumerate() {
            survivors[year] = discounted;
            let at_year_end = discounted * (1.0 / (1.0 + rate));
            let leaving = if exits.len() == years {
                leavers[year] = at_year_end * exits[year];
                exits[year]
            } else {
                let partial: smallvec::SmallVec<[f64; 4]> = exits[year..].iter().step_by(years).copied().collect();
                let (all, by_cause) = compete(&partial, split);
                leavers[year..]
                    .iter_mut()
                    .step_by(years + 2)
                    .zip(by_cause)
                    .for_each(|(value, rate)| *value = at_year_end * rate);
                all
            };
            discounted = at_year_end * (1.0 - leaving);
        }
        survivors[years] = discounted;
    }

    /// Those of a contract that they [`Self::suit`], times `scale`. `None` at a duration that needs more care.
    pub fn figures(&self, contract: &Contract, sum: f64, scale: f64, duration: f64) -> Option<Figures> {
        let interim = Interim::at(duration, contract.term);
        if !(0.0..=contract.term).contains(&duration)
            || !contract.is_straight(interim)
            || self.values[self.length - 2] < VANISHED
        {
            return None;
        }
        let mut valuation = OwnValuation { contract, columns: self, premium: 0.0 };
        valuation.premium = valuation.equivalent_premium(PremiumKind::Net);
        Some(valuation.figures(sum, duration, interim, |figure| scale * figure + 0.0))
    }
}

impl Valuation<f64> for OwnValuation<'_> {
    fn present_value(&self, payments: Payments, t: usize) -> f64 {
        let (OwnColumns { values, length }, mut value) = (self.columns, 0.0);
        for leg in self.contract.legs_of(payments).filter(|leg| !leg.is_paid_by(t)) {
            let place = if let Condition::Contingent(Flow::Exit(Some(cause), _)) = leg.condition {
                1 + cause as usize
            } else {
                0
            };
            leg.runs(t..*length, |amount, run| value += amount * values[place * length..][run].iter().sum::<f64>());
        }
        value / values[t]
    }

    fn has_premiums(&self) -> bool {
        !self.contract.premiums.is_empty()
    }

    fn zillmered(&self) -> f64 {
        0.0
    }

    fn premium(&self, _: PremiumKind) -> f64 {
        self.premium
    }
}

impl PolicyValuation<f64> for OwnValuation<'_> {
    fn has_costs(&self) -> bool {
        false
    }

    fn premium_term(&self) -> f64 {
        self.contract.premium_term
    }

    fn premium_due(&self, _: PremiumKind, t: usize) -> f64 {
        self.premium * self.contract.premium_share(t)
    }

    fn interim_reserve(&self, kind: PremiumKind, interim: Interim) -> f64 {
        interim.value(|t| self.reserve(kind, t))
    }

    fn unearned_premium(&self, interim: Interim) -> f64 {
        self.premium * self.contract.unearned_share(interim)
    }
}
