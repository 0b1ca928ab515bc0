//! What a projection needs of a contract on a basis with states.

use std::rc::Rc;

use super::flows::FlowArguments;
use super::state_values::parts_of;
use crate::actuarial::states::{Gate, InStates, Outlook};
use crate::actuarial::{Measure, Payments, snap};
use crate::compile::members::FlowMember;
use crate::diagnostic::Span;
use crate::evaluate::{Eval, Evaluator, ProductCall};

impl<'p> Evaluator<'p> {
    pub(super) fn state_flow(
        &mut self,
        policy: &Rc<ProductCall<'p>>,
        member: FlowMember,
        asked: &FlowArguments,
        place: Span,
    ) -> Eval<f64> {
        let ((contract, own), FlowArguments { time, from, .. }) = (parts_of(policy)?, *asked);
        match member {
            FlowMember::Discount => return Ok(contract.insured.discount(from..time)),
            FlowMember::AcquisitionCost => return Ok(contract.costs.acquisition),
            FlowMember::EndOfCover => return Ok(own.end_of_cover(contract)),
            _ => {}
        }
        // A probability may be asked for past the cover.
        let is_past = member == FlowMember::Probability && time > own.model.years() as f64;
        let model = if is_past { self.model(&policy.basis, self.entrants(policy)?, time)? } else { own.model.clone() };
        let (states, (known, given)) =
            (&InStates { model, ..*own }, self.knowledge(policy, from, asked.whereabouts, place)?.parts());
        let (outlook, next) = (Outlook { contract, states, known, given }, snap(time + 1.0));
        let [total, chance] = self.with_lines(policy, &states.model, place, |lines| {
            let total = match member {
                FlowMember::Expected(payments, _) => outlook.expected(payments, time..next, asked.is_discounted, lines),
                FlowMember::OwedAfterExit => outlook.owed_after_exit(next, lines),
                _ => outlook
                    .probability(Gate { time, states: asked.target.unwrap_or(states.model.graph.in_force()) }, lines),
            };
            Ok([total?, outlook.chance(lines)?])
        })?;
        let premium = match member {
            FlowMember::Expected(Payments::Premiums, kind) => self.premium_of(policy, kind, place)?,
            _ => 1.0,
        };
        Ok(premium * self.given_chance(total, chance, from, place)?)
    }

    /// The mean net reserve of `policy` for one that is in force, where the `actual` contract's basis says who is in which state.
    pub(super) fn expected_reserve(
        &mut self,
        [policy, actual]: [&Rc<ProductCall<'p>>; 2],
        duration: f64,
        place: Span,
    ) -> Eval<f64> {
        let Some(states) = &actual.contract()?.states else {
            return self.contract_measure(policy, Measure::Reserve, duration, place);
        };
        let policy = &self.as_at(policy, duration, place)?;
        self.check_duration(policy.contract()?, Measure::Reserve, duration, place)?;
        let known = actual.standing.get().filter(|own| own.duration <= duration).unwrap_or(states.at_issue());
        self.mean_measure(
            actual,
            policy,
            Measure::Reserve,
            (known, Gate { time: duration, states: states.model.graph.in_force() }),
            place,
        )
    }
}
