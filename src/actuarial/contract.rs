//! A contract as plain data: who is in which state, and what is paid.

use std::sync::Arc;

use smallvec::SmallVec;

use super::present_value::ValuationPoint;
use super::states::InStates;
use super::{InterimRule, Leg, Life, Measure, Payments, PremiumKind, Quantity, Year};

pub type Legs = SmallVec<[Leg; 2]>;

/// It borrows nothing, and can be sent to another thread.
#[derive(Clone, Debug)]
pub struct Contract {
    /// On several states, only its years and their interest count.
    pub insured: Insured,
    pub states: Option<InStates>,
    pub status: Status,
    pub term: f64,
    /// Years until the last premium has been paid.
    pub premium_term: f64,
    /// For a premium of 1.
    pub premiums: Legs,
    pub benefits: Legs,
    pub costs: Costs,
    pub interim: InterimRule,
    /// By [`PremiumKind`], the premiums that are not those of equivalence on this life.
    pub given: [Option<f64>; 4],
}

#[derive(Clone, Debug)]
pub struct Insured {
    pub life: Arc<Life>,
    /// The life's index at duration 0.
    pub entry: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Active,
    /// Premiums have stopped, and the benefits go on.
    PaidUp,
    /// The insured has died, and only certain payments remain.
    Deceased,
}

#[derive(Clone, Debug, Default)]
pub struct Costs {
    /// Acquisition and collection: alpha and beta.
    pub selling: Vec<Leg>,
    /// Gamma, and the costs of claims.
    pub administration: Vec<Leg>,
    /// Of those, what is paid once at issue.
    pub acquisition: f64,
    /// Z, the part of the acquisition costs that is zillmered.
    pub zillmered: f64,
}

impl Insured {
    pub fn entry_age(&self) -> f64 {
        self.life.age(self.entry)
    }

    /// The policy years in which somebody can be in force.
    pub fn years(&self) -> usize {
        self.life.end() - self.entry
    }

    /// The one that starts at a duration.
    #[inline]
    pub fn year(&self, duration: usize) -> Option<&Year> {
        self.life.years.get(self.entry + duration)
    }

    #[inline]
    pub(super) fn at(&self, duration: usize) -> ValuationPoint<'_> {
        ValuationPoint::new(self, duration, 0.0)
    }

    /// Whether any of those who entered are in force at `duration`.
    pub fn has_survivors(&self, duration: f64) -> bool {
        self.at(0).discounted::<f64>(duration.ceil() as usize) > 0.0
    }
}

impl Costs {
    pub fn legs(&self) -> impl Iterator<Item = &Leg> {
        self.selling.iter().chain(&self.administration)
    }

    pub fn is_empty(&self) -> bool {
        self.legs().next().is_none() && self.zillmered == 0.0
    }
}

impl Contract {
    /// With no payments yet.
    #[inline]
    pub fn new(insured: Insured, term: f64) -> Self {
        let (states, premiums, benefits, costs, interim, given) = Default::default();
        Self {
            insured,
            states,
            status: Status::Active,
            term,
            premium_term: 0.0,
            premiums,
            benefits,
            costs,
            interim,
            given,
        }
    }

    /// Whether its net premium is that of equivalence, and not one that it has kept through a change.
    pub fn sets_own_premium(&self) -> bool {
        self.given[PremiumKind::Net as usize].is_none()
    }

    /// Whether a measure makes sense only if the premiums are worth something.
    #[inline]
    pub fn needs_premiums_for(&self, measure: Measure) -> bool {
        let asks_for_one = !measure.takes_duration() && self.status == Status::Active;
        measure.needs_premium() && if self.premiums.is_empty() { asks_for_one } else { self.sets_own_premium() }
    }

    /// Whether any of its figures with costs differs from the net one.
    pub fn has_costs(&self) -> bool {
        !self.costs.is_empty() || self.given[PremiumKind::Gross as usize].is_some()
    }

    #[inline]
    pub fn legs_of(&self, payments: Payments) -> impl Iterator<Item = &Leg> + Clone {
        let (first, second): (&[Leg], &[Leg]) = match payments {
            Payments::Premiums => (&self.premiums, &[]),
            Payments::Benefits => (&self.benefits, &[]),
            Payments::Costs => (&self.costs.selling, &self.costs.administration),
            Payments::Administration => (&self.costs.administration, &[]),
        };
        first.iter().chain(second)
    }

    /// Of premiums, benefits and costs.
    pub fn legs(&self) -> impl Iterator<Item = &Leg> {
        self.premiums.iter().chain(&self.benefits).chain(self.costs.legs())
    }

    /// The last at which a policy can be in force: the end of the cover, or the start of the life's last year.
    pub fn last_duration(&self) -> f64 {
        let years = self.insured.years() as f64;
        if self.term > years { years - 1.0 } else { self.term }
    }

    /// How many level premiums fall due in a policy year.
    #[inline]
    pub fn premium_share(&self, year: usize) -> f64 {
        self.premiums.iter().fold(0.0, |share, leg| share + leg.due(year))
    }

    /// The present value at a whole duration of all that some legs have still to pay in this contract's status.
    #[inline]
    pub fn still_due<'l, Q: Quantity>(&self, legs: impl IntoIterator<Item = &'l Leg>, t: usize) -> Q {
        let legs = legs
            .into_iter()
            .filter(|leg| !leg.is_paid_by(t) && (self.status != Status::Deceased || leg.outlives(t as f64)));
        self.insured.at(t).value(legs, t..usize::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::actuarial::{Amount, Condition, Decrement, Flow, Frequency, Window, YearPart};

    #[test]
    #[expect(clippy::disallowed_methods, reason = "the test is that a contract can cross threads")]
    fn a_contract_is_made_without_a_spec_and_valued_on_another_thread() {
        let year = |age: u32| {
            let rates = [Decrement::Partial(0.1)];
            Year::new(0.25, YearPart::new(age.into(), 1.0, &rates, <_>::default(), <_>::default()).unwrap(), None)
        };
        let life = Life::new(0.0, (0..5).map(year).collect(), 1, <_>::default()).into();
        let leg = |flow| Leg::new(Condition::Contingent(flow), Window { from: 0.0, to: 3.0 }, Amount::Level(1.0));
        let mut contract = Contract::new(Insured { life, entry: 1 }, 3.0);
        contract.premiums.push(leg(Flow::D));
        contract.benefits.push(leg(Flow::Exit(None, Frequency::Yearly)));
        let premium = std::thread::spawn(move || contract.measure::<f64>(Measure::Premium, 0.0)).join().unwrap();
        // At a level rate of death, the premium is v·q.
        assert!((premium - 0.1 / 1.25).abs() < 1e-15);
    }
}
