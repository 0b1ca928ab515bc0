//! The certain part of a guaranteed annuity. It is paid in all states, and taken back from those who miss its start.

use super::{InStates, NoStays, Scope, Standing};
use crate::actuarial::{Contract, Dating, Interim, InterimRule, Leg};

impl InStates {
    /// For a leg with a guarantee, which is paid in all states: the one that takes its value off for those who miss the gate.
    pub fn offset_of(&self, contract: &Contract, leg: &Leg) -> Option<Leg> {
        let gate = leg.scope.as_ref()?.guarantee?;
        let value = self.certain_value(contract, leg, gate.time)?;
        let offset = Leg::once(gate.time, -value, Scope::of(!gate.states));
        Some(Leg { dating: Dating::Offset, ..offset })
    }

    /// That of what a leg for all states has still to pay at a duration.
    pub fn certain_value(&self, contract: &Contract, leg: &Leg, duration: f64) -> Option<f64> {
        let standing = Standing { duration, state: self.model.graph.order[0], entered: f64::NEG_INFINITY };
        let streams = self.streams(contract, [leg], [1.0, 0.0]);
        self.paid_to_stayer(streams, standing, leg.window.to.max(duration).ceil() + 1.0, true, &mut NoStays).ok()
    }

    /// Whether a value depends on when a policy came into its state, since a guarantee runs only if that was after its start.
    pub fn may_have_forfeited(&self, contract: &Contract, state: usize, duration: f64) -> bool {
        contract.benefits.iter().any(|leg| {
            let gate = leg.scope.as_ref().and_then(|scope| scope.guarantee).filter(|gate| !gate.states.has(state));
            gate.is_some_and(|gate| 0.0 < gate.time && gate.time < duration && duration <= leg.window.to.ceil())
        })
    }

    /// The guarantees that have never begun for a policy.
    #[inline]
    pub fn forfeited<'c>(&self, contract: &'c Contract, standing: Standing) -> impl Iterator<Item = &'c Leg> + use<'c> {
        contract
            .benefits
            .iter()
            .filter(move |leg| leg.scope.as_ref().is_some_and(|scope| scope.is_forfeited_by(standing)))
    }

    /// What such a guarantee counts for in the benefits of a policy that has it.
    pub(super) fn value_of_guarantee(&self, contract: &Contract, leg: &Leg, standing: Standing) -> f64 {
        let at = |duration: f64| self.certain_value(contract, leg, duration).unwrap_or(0.0);
        let interim = Interim::at(standing.duration, contract.term);
        if contract.interim == InterimRule::Exact || interim.fraction == 0.0 {
            return at(standing.duration);
        }
        interim.value(|year| at(year as f64)) + self.for_payments(contract, [leg].into_iter(), standing, &mut NoStays)
    }
}
