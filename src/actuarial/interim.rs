//! Present values between two anniversaries.

use super::present_value::ValuationPoint;
use super::{Contract, Dating, Interim, InterimRule, Leg, Quantity, Status};

impl Leg {
    /// Whether a payment of it leaves the reserve on its day, somewhere in this policy year.
    pub(super) fn is_dated_in(&self, year: usize) -> bool {
        let is_dated = matches!(self.dating, Dating::Instalments | Dating::InArrears | Dating::Once);
        is_dated && self.is_for_survivors() && (self.window.share(year) > 0.0 || self.multiple(year) != 0.0)
    }
}

impl Contract {
    /// Whether every value at this moment lies on the line between those at the two anniversaries.
    pub fn is_straight(&self, interim: Interim) -> bool {
        let year = interim.year as f64;
        let bends = |leg: &Leg| {
            leg.is_dated_in(interim.year)
                || self.status == Status::Deceased && leg.outlives(year) != leg.outlives(year + 1.0)
        };
        interim.elapsed == 0.0 || self.interim == InterimRule::Linear && !self.legs().any(bends)
    }

    /// Whether the rest of this policy year is, for each leg, an amount times a column. Otherwise that amount is a mean,
    /// which depends on the basis.
    pub fn has_level_payments_in(&self, interim: Interim) -> bool {
        let is_level = |leg: &Leg| leg.is_single_payment() || leg.is_even_in(interim.year);
        self.interim == InterimRule::Linear || interim.elapsed == 0.0 || self.legs().all(is_level)
    }

    /// Of a year's premium, the share that has been paid for time still to come, and that the reserve does not hold.
    pub fn unearned_share(&self, interim: Interim) -> f64 {
        let legs = self.premiums.iter().filter(|_| self.interim == InterimRule::Linear);
        legs.fold(0.0, |share, leg| share + leg.unearned(interim.year, interim.elapsed))
    }

    /// The present value at any duration of all that some legs have still to pay in this contract's status.
    pub fn value_at<'l, Q: Quantity>(&self, legs: impl IntoIterator<Item = &'l Leg> + Clone, duration: f64) -> Q {
        if self.status != Status::Deceased {
            return self.value_by_rule(legs, duration);
        }
        // What has outlived the insured by now is certain at both anniversaries.
        let legs: Vec<Leg> = legs.into_iter().filter(|leg| leg.outlives(duration)).map(Leg::as_certain).collect();
        self.value_by_rule(&legs, duration)
    }

    fn value_by_rule<'l, Q: Quantity>(&self, legs: impl IntoIterator<Item = &'l Leg> + Clone, duration: f64) -> Q {
        let interim @ Interim { year, fraction, length, .. } = Interim::at(duration, self.term);
        if fraction == 0.0 {
            return self.still_due(legs, year);
        }
        if self.interim == InterimRule::Exact {
            return ValuationPoint::new(&self.insured, year, fraction).value_from_now(legs);
        }
        let paid_by = |time: f64| {
            let dated = legs.clone().into_iter().filter(|leg| leg.is_dated_in(year));
            Q::from(dated.fold(0.0, |paid, leg| paid + leg.paid(year, 0.0..time)))
        };
        interim.value(|t| self.still_due::<Q>(legs.clone(), t))
            + interim.for_payments(paid_by(length), paid_by(fraction))
    }
}
