//! How the reserves of a policy that stays in force move from one duration to another, by Thiele's recursion.

use std::ops::Range;

use super::{Condition, Contract, ContractValuation, Flow, InterimRule, Leg, Payments, PremiumKind, Status, Valuation};

/// What moves a reserve, in the order of a statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReserveFlow {
    Premiums,
    Interest,
    /// Annuities, and sums that are paid before the cover ends.
    SurvivalBenefits,
    ExpectedClaims,
    Costs,
    /// What those who are expected to leave hand on to those who stay: their reserve, less what is still owed to them.
    ExpectedRelease,
}

/// By [`ReserveFlow`], what each adds to a reserve or to a present value.
pub type ReserveFlows = [f64; 6];

impl ReserveFlow {
    pub const NAMES: [&str; 6] =
        ["premiums", "interest", "survival_benefits", "expected_claims", "costs", "expected_release"];

    pub(super) fn of_payment(payments: Payments, leg: &Leg) -> Self {
        match payments {
            Payments::Premiums => Self::Premiums,
            Payments::Benefits if leg.is_for_survivors() => Self::SurvivalBenefits,
            Payments::Benefits => Self::ExpectedClaims,
            Payments::Costs | Payments::Administration => Self::Costs,
        }
    }
}

/// A leg's present value rises by its interest and release, and falls by what is paid.
struct LegStep {
    paid: f64,
    interest: f64,
    release: f64,
}

impl Contract {
    /// What moves the present value of some payments between two durations.
    fn flows(&self, payments: Payments, during: &Range<f64>) -> ReserveFlows {
        let mut flows = ReserveFlows::default();
        for leg in self.legs_of(payments) {
            let certain = (self.status == Status::Deceased).then(|| leg.as_certain());
            if certain.is_some() && !leg.outlives(during.start) {
                continue;
            }
            for year in during.start as usize..during.end.ceil() as usize {
                let step = self.step_by_rule(certain.as_ref().unwrap_or(leg), year, during);
                flows[ReserveFlow::of_payment(payments, leg) as usize] -= step.paid;
                flows[ReserveFlow::Interest as usize] += step.interest;
                flows[ReserveFlow::ExpectedRelease as usize] += step.release;
            }
        }
        flows
    }

    /// Over the part of one policy year that lies between two durations.
    fn step_by_rule(&self, leg: &Leg, year: usize, during: &Range<f64>) -> LegStep {
        let (start, length) = (year as f64, (self.term - year as f64).min(1.0));
        let part = (during.start - start).max(0.0)..(during.end - start).min(length);
        if self.interim == InterimRule::Exact {
            return self.step(leg, year, part);
        }
        let (whole, share) = (self.step(leg, year, 0.0..length), (part.end - part.start) / length);
        let paid = if leg.is_dated_in(year) { leg.paid(year, part) } else { share * whole.paid };
        LegStep { paid, interest: share * whole.interest, release: share * whole.release }
    }

    /// With the true interest and exits of a part of the year.
    fn step(&self, leg: &Leg, year: usize, part: Range<f64>) -> LegStep {
        let (life, index) = (&self.insured.life, self.insured.entry + year);
        let rates = life.years.get(index).filter(|_| self.status != Status::Deceased);
        let growth_from = |time: f64| (1.0 + life.interest(index)).powf(part.end - time);
        let staying = |time: f64| rates.map_or(1.0, |rates| rates.staying(time));
        let (growth, survival) = (growth_from(part.start), staying(part.end) / staying(part.start));
        let [opening, closing] = [part.start, part.end].map(|time| self.value_at::<f64>([leg], year as f64 + time));

        // The value at the part's end of what arises in it. Where the value at an anniversary is a mix of two whole times,
        // or something stays owed to those who leave, that is the part of the opening value that does not go on.
        let is_mixed = self.term < (year + 1) as f64 || leg.is_single_payment() && leg.moment.fract() > 0.0;
        let rest = |time: f64| match time {
            0.0 => self.insured.at(year).value::<f64>([leg], year..year + 1),
            1.0 => 0.0,
            _ => leg.value_of_rest(&self.insured, year, time),
        };
        let expected = match leg.condition {
            Condition::Contingent(_) if !is_mixed => {
                (rest(part.start) - rest(part.end)) * growth_from(0.0) / staying(part.start)
            }
            _ => growth * opening - survival * closing,
        };
        let (paid, with_interest) = match (leg.condition, rates) {
            (Condition::Contingent(Flow::Exit(cause, _)), Some(rates)) => {
                let (gone, covered) = (|time| rates.gone(cause.map(|cause| cause as usize), time), leg.covered(year));
                let (from, to) = (part.start.max(covered.start), part.end.min(covered.end));
                let exits = if from < to { (gone(to) - gone(from)) / staying(part.start) } else { 0.0 };
                (leg.weight * leg.amount.of(year) * exits, expected)
            }
            _ if leg.is_for_survivors() => {
                (leg.paid(year, part.clone()), leg.worth(year, part.clone(), Some(&growth_from)))
            }
            _ => (0.0, 0.0),
        };
        LegStep {
            paid,
            interest: (growth - 1.0) * opening - (with_interest - paid),
            release: (1.0 - survival) * closing + with_interest - expected,
        }
    }
}

/// A reserve is linear in the present values, so each of its flows follows from theirs by the same rule. The flow's place
/// stands for the duration.
struct FlowValuation<'a> {
    valuation: ContractValuation<'a>,
    /// By [`Payments`].
    flows: [ReserveFlows; 4],
}

impl Valuation<f64> for FlowValuation<'_> {
    fn present_value(&self, payments: Payments, flow: usize) -> f64 {
        self.flows[payments as usize][flow]
    }

    fn has_premiums(&self) -> bool {
        Valuation::<f64>::has_premiums(&self.valuation)
    }

    fn zillmered(&self) -> f64 {
        self.valuation.zillmered()
    }

    fn premium(&self, kind: PremiumKind) -> f64 {
        self.valuation.premium(kind)
    }
}

impl ContractValuation<'_> {
    /// By [`PremiumKind`], the flows that take its reserve from one duration to a later one within the cover.
    pub fn roll_forward(self, during: Range<f64>) -> [ReserveFlows; 4] {
        let flows = |payments| if during.is_empty() { <_>::default() } else { self.contract.flows(payments, &during) };
        let valuation = FlowValuation { valuation: self, flows: Payments::ALL.map(flows) };
        PremiumKind::ALL.map(|kind| std::array::from_fn(|flow| valuation.reserve(kind, flow)))
    }
}
