//! The rates and amounts that depend on the stay, evaluated while a sweep asks for them.

use std::rc::Rc;

use super::Pricing;
use crate::actuarial::Measure;
use crate::actuarial::states::{Model, Standing, StayAmount, StayLines, Unsolved};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::values::{Basis, BoundStates};
use crate::evaluate::{Eval, Evaluator, Fault, ProductCall, TrialPremiums};

/// Following stays takes far longer than a value may. It counts for so much less, so that a solve over it is not refused.
const NODES_PER_STEP: u64 = 64;

pub struct Stays<'a, 'p> {
    evaluator: &'a mut Evaluator<'p>,
    states: Option<&'a BoundStates<'p>>,
    ages: [f64; 2],
    /// For the amounts of lines.
    pricing: Option<Pricing<'a, 'p>>,
    /// For the amount that is no line's: this measure of this contract.
    pub valued: Option<(Rc<ProductCall<'p>>, Measure)>,
    fault: Option<Fault>,
    steps: u64,
}

impl<'p> Stays<'_, 'p> {
    #[inline]
    fn evaluate(&mut self, work: impl FnOnce(&mut Evaluator<'p>) -> Eval<f64>) -> f64 {
        if self.fault.is_some() {
            return 0.0;
        }
        self.evaluator.refill_work();
        work(self.evaluator).unwrap_or_else(|fault| {
            self.fault = Some(fault);
            0.0
        })
    }
}

impl StayLines for Stays<'_, '_> {
    fn rate(&mut self, transition: usize, duration: f64, stay: f64) -> f64 {
        let (states, ages) = (self.states, self.ages);
        self.evaluate(|evaluator| {
            evaluator.transition_rate(states.ok_or(Fault::Reported)?, transition, ages, duration, stay)
        })
    }

    fn amount(&mut self, amount: &StayAmount, state: usize, year: usize, time: f64, stay: f64) -> f64 {
        let (pricing, valued) = (self.pricing, self.valued.clone());
        self.evaluate(|evaluator| match (amount.line, pricing, valued) {
            (Some(line), Some(pricing @ Pricing { call, stop, .. }), _) => {
                let [net, gross] = amount.premiums;
                let outer = call.trial.replace(Some(TrialPremiums { net, gross, stop }));
                let value = evaluator.amount_for_stay(pricing, &call.product.payments[line], year, time, stay);
                call.trial.set(outer);
                value
            }
            (None, _, Some((call, measure))) => {
                let standing = Standing { duration: time, state, entered: time - stay };
                evaluator
                    .state_valuation(&call, measure, standing, call.place)
                    .map(|valuation| valuation.measure(measure))
            }
            _ => Err(Fault::Reported),
        })
    }

    fn refuse_total(&mut self, state: usize, total: f64, year: usize, stay: f64) {
        let (states, values) = (self.states, [self.ages[0] + year as f64, year as f64, stay]);
        self.evaluate(|evaluator| Err(evaluator.more_than_all(states.ok_or(Fault::Reported)?, state, total, values)));
    }

    fn has_failed(&self) -> bool {
        self.fault.is_some() || self.evaluator.is_stopped()
    }

    fn count_work(&mut self, nodes: u64, has_memory: bool) {
        self.steps += nodes / if has_memory { NODES_PER_STEP } else { 2 };
    }
}

impl<'p> Evaluator<'p> {
    /// Runs a question in which only rates can depend on the stay.
    pub fn with_rates<T>(
        &mut self,
        basis: &Basis<'p>,
        model: &Model,
        place: Span,
        work: impl FnOnce(&mut Stays<'_, 'p>) -> Result<T, Unsolved>,
    ) -> Eval<T> {
        self.with_stays(basis, None, model, place, work)
    }

    /// Runs a question on the legs of a finished contract.
    #[inline]
    pub fn with_lines<T>(
        &mut self,
        call: &Rc<ProductCall<'p>>,
        model: &Model,
        place: Span,
        work: impl FnOnce(&mut Stays<'_, 'p>) -> Result<T, Unsolved>,
    ) -> Eval<T> {
        if !call.product.payments.iter().any(|line| line.uses_stay) {
            return self.with_stays(&call.basis, None, model, place, work);
        }
        self.in_lines(call.as_issued(), |evaluator, frame| {
            evaluator.with_stays(&call.basis, Some(Pricing::of(call, frame)), model, place, work)
        })
    }

    #[inline]
    pub(super) fn with_stays<T>(
        &mut self,
        basis: &Basis<'p>,
        pricing: Option<Pricing<'_, 'p>>,
        model: &Model,
        place: Span,
        work: impl FnOnce(&mut Stays<'_, 'p>) -> Result<T, Unsolved>,
    ) -> Eval<T> {
        let (outer, states) = (self.suspend_work(), basis.states.as_deref());
        let mut stays =
            Stays { evaluator: self, states, ages: model.ages, pricing, valued: None, fault: None, steps: 0 };
        let result = work(&mut stays);
        let Stays { fault, steps, .. } = stays;
        self.resume_work(outer);
        self.spend(steps, place)?;
        fault.map_or_else(
            || result.map_err(|unsolved| self.out_of_reach(unsolved, model, place)),
            |fault| Err(fault.called_from(place)),
        )
    }

    #[cold]
    fn out_of_reach(&self, unsolved: Unsolved, model: &Model, place: Span) -> Fault {
        match unsolved {
            Unsolved::TooFast { duration } => {
                self.out_of_range(place, "cap them with `min`, or give the basis a lower `limit`", || {
                    format!(
                        "the intensities are too large to follow at age {}",
                        brief((model.ages[0] + duration).floor())
                    )
                })
            }
            Unsolved::Inexact { error } => {
                let reached = error.map_or("it has too many payments and jumps".into(), |error| {
                    format!("its error is about {error:.0e}")
                });
                let message =
                    format!("this value depends on the time spent in a state, and cannot be found to 1e-6: {reached}");
                let hint = "look for a rate or an amount that jumps very often, or changes very fast with `u`";
                Fault::limit(Diagnostic::error(Code::Limit, place, message).hint(hint))
            }
        }
    }
}
