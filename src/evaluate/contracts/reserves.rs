//! The values that pricing needs of a contract whose legs are still being set.

use super::Pricing;
use crate::actuarial::states::{Money, Question, Side, Standing};
use crate::actuarial::{Contract, Leg, Measure, PremiumKind};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::{Eval, Evaluator, Fault};

/// The net reserves at the ends of policy years, for the amounts that use them.
pub struct ClosingReserves<'a> {
    contract: &'a Contract,
    net: f64,
    /// On a basis with states: the first year that is listed, and from there by year and state. One that depends on the stay is missing.
    listed: (usize, Vec<Vec<Option<f64>>>),
}

impl ClosingReserves<'_> {
    /// For a line at `place`, and in the state of one of its legs.
    #[inline]
    pub fn at(&self, year: usize, leg: &Leg, place: Span) -> Eval<f64> {
        let Some(state) = leg.scope.as_ref().and_then(|scope| scope.states.single()) else {
            return Ok(self.contract.closing_reserve(self.net, year));
        };
        let (first, years) = &self.listed;
        years.get(year - first).and_then(|states| states.get(state).copied()).unwrap_or(Some(0.0)).ok_or_else(|| {
            let message = "this line uses the reserve of a state in which that depends on the time spent there";
            Fault::misuse(Diagnostic::error(Code::Misplaced, place, message).hint("name only the other states in it"))
        })
    }
}

impl<'p> Evaluator<'p> {
    /// The present value of some legs at issue.
    #[inline]
    pub(super) fn worth<'l>(
        &mut self,
        pricing: Pricing<'_, 'p>,
        contract: &Contract,
        legs: impl IntoIterator<Item = &'l Leg>,
    ) -> Eval<f64> {
        let Some(states) = &contract.states else { return Ok(contract.still_due(legs, 0)) };
        let question = Question::new(&states.model, states.streams(contract, legs, [1.0, 0.0]), 0.0);
        let value = self.with_stays(&pricing.call.basis, Some(pricing), &states.model, pricing.call.place, |lines| {
            question.answer::<Money>(states.at_issue(), lines)
        });
        Ok(value?.0[0])
    }

    /// That of a contract as it is issued.
    pub(super) fn net_premium(&mut self, pricing: Pricing<'_, 'p>, issued: &Contract) -> Eval<f64> {
        match issued.given[PremiumKind::Net as usize] {
            _ if issued.states.is_none() => Ok(issued.measure(Measure::Premium, 0.0)),
            None if !issued.premiums.is_empty() => {
                Ok(self.worth(pricing, issued, &issued.benefits)? / self.worth(pricing, issued, &issued.premiums)?)
            }
            given => Ok(given.unwrap_or(0.0)),
        }
    }

    /// Those of a contract on the basis that has priced it, in the policy years that are `wanted`.
    #[inline]
    pub(super) fn closing_reserves<'a>(
        &mut self,
        pricing: Pricing<'_, 'p>,
        contract: &'a Contract,
        net: f64,
        wanted: std::ops::Range<usize>,
    ) -> Eval<ClosingReserves<'a>> {
        let Some(states) = contract.states.as_ref().filter(|_| !wanted.is_empty()) else {
            return Ok(ClosingReserves { contract, net, listed: <_>::default() });
        };
        let end_of = |year: usize| ((year + 1) as f64).min(contract.term);
        let mut question = states.question(contract, Side::Net, end_of(wanted.start));
        question.exact_in_last_year(contract.term);
        let years =
            self.with_stays(&pricing.call.basis, Some(pricing), &states.model, pricing.call.place, |lines| {
                let solution = question.solve::<Money>(lines)?;
                let mut reserve = |duration: f64, state: usize| {
                    let standing = Standing { duration, state, entered: f64::NEG_INFINITY };
                    let values = (!states.needs_stay(contract, state))
                        .then(|| solution.value_then(&question, standing, lines))
                        .transpose()?;
                    Ok(values.map(|values| values.0[1] - net * values.0[0]))
                };
                let years = wanted.start..wanted.end.min(contract.insured.years());
                years
                    .map(|year| (0..states.model.graph.names.len()).map(|state| reserve(end_of(year), state)).collect())
                    .collect()
            })?;
        Ok(ClosingReserves { contract, net, listed: (wanted.start, years) })
    }
}
