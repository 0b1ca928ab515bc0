//! How the reserves of a policy that stays in its state move from one duration to another.

use std::ops::Range;

use super::stream::Payee;
use super::{InStates, Money, Question, Standing, StateValuation, StayLines, Stream, Unsolved};
use crate::actuarial::{Contract, Dating, InterimRule, Payments, PremiumKind, ReserveFlow, ReserveFlows, Valuation};

/// A time within one policy year, with the present values at the start of the time whose flows it has its share of, and that time.
pub type YearPart = ([f64; 4], Range<f64>, Range<f64>);

impl InStates {
    /// Each part of a policy year in a time, and the time whose flows it shares: under the linear rule, its whole year.
    pub fn parts_of_years(
        &self,
        contract: &Contract,
        during: Range<f64>,
    ) -> impl Iterator<Item = (Range<f64>, Range<f64>)> {
        (during.start as usize..during.end.ceil() as usize).filter(move |_| during.start < during.end).map(
            move |year| {
                let (start, end) = (year as f64, (year + 1) as f64);
                let part = during.start.max(start)..during.end.min(end);
                (
                    part.clone(),
                    if contract.interim == InterimRule::Linear { start..end.min(contract.term) } else { part },
                )
            },
        )
    }

    /// By [`PremiumKind`]. `closing` has the present values at the end. What is neither paid nor earned is released by those who
    /// are expected to move, or set aside for them.
    pub fn roll_forward(
        &self,
        opening: &StateValuation<f64>,
        closing: [f64; 4],
        parts: &[YearPart],
        lines: &mut dyn StayLines,
    ) -> Result<[ReserveFlows; 4], Unsolved> {
        let mut flows = [ReserveFlows::default(); 4];
        for (payments, flows) in Payments::ALL.into_iter().zip(&mut flows) {
            for part in parts {
                self.add_flows(opening, payments, part, flows, lines)?;
            }
            let change = closing[payments as usize] - opening.values[1][payments as usize];
            flows[ReserveFlow::ExpectedRelease as usize] = change - flows.iter().sum::<f64>();
        }
        // A reserve is linear in the present values, so each of its flows follows from theirs by the same rule.
        let of_flow = |flow: usize| StateValuation {
            values: [opening.values[0], flows.map(|flows| flows[flow]), [0.0; 4]],
            ..*opening
        };
        Ok(PremiumKind::ALL.map(|kind| std::array::from_fn(|flow| of_flow(flow).reserve(kind, 1))))
    }

    fn add_flows(
        &self,
        &StateValuation { contract, standing, .. }: &StateValuation<f64>,
        payments: Payments,
        (values, part, whole): &YearPart,
        flows: &mut ReserveFlows,
        lines: &mut dyn StayLines,
    ) -> Result<(), Unsolved> {
        let (start, growth) =
            (Standing { duration: whole.start, ..standing }, contract.insured.discount(whole.clone()).recip());
        let (share, mut earning) = ((part.end - part.start) / (whole.end - whole.start), values[payments as usize]);
        let mut spent = 0.0;
        let closing = Standing { duration: whole.end, ..standing };
        let streams =
            self.streams(contract, contract.legs_of(payments).filter(|leg| leg.dating != Dating::Offset), [1.0, 0.0]);
        for stream in streams.filter(|stream| !stream.scope.is_forfeited_by(closing)) {
            let mut value = |with_interest: bool| match stream.is_claim() {
                true => {
                    let claims = Stream { counted: whole.clone(), ..stream.clone() };
                    let question = Question { with_interest, ..Question::new(&self.model, [claims], whole.start) };
                    question.answer::<Money>(start, lines).map(|value| value.0[0])
                }
                false => self.paid_to_stayer([stream.clone()].into_iter(), start, whole.end, with_interest, lines),
            };
            if stream.is_claim() || stream.scope.states.has(standing.state) {
                let (amount, discounted) = (value(false)?, value(true)?);
                (earning, spent) = (earning - discounted, spent + amount);
                let payee = Payee { state: standing.state, entered: standing.entered };
                let mut paid_by = |time: f64| stream.paid(payee, whole.start as usize, time - whole.start, lines);
                let paid = if stream.leg.is_dated() && part != whole {
                    paid_by(part.end) - paid_by(part.start)
                } else {
                    share * amount
                };
                flows[ReserveFlow::of_payment(payments, stream.leg) as usize] -= paid;
            }
        }
        flows[ReserveFlow::Interest as usize] += share * (growth * earning + spent - values[payments as usize]);
        Ok(())
    }
}
