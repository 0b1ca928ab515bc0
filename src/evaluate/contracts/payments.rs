//! From a product's lines to legs.

use super::Pricing;
use crate::actuarial::{Amount, Condition, Contract, Flow, Leg, Legs, Window, snap};
use crate::compile::program::{DURATION_SLOT, Payment, Phase, Purpose, RESERVE_SLOT};
use crate::decimal::brief;
use crate::diagnostic::Span;
use crate::evaluate::{Eval, Evaluator, Frame, Value};

/// Certain payments do not end with the table, so something else must end them.
const LONGEST_CERTAIN: f64 = 1000.0;

/// The net reserve at the end of a policy year.
pub type Reserves<'a> = &'a dyn Fn(usize) -> f64;

impl<'p> Evaluator<'p> {
    /// Adds the legs of a line, and gives the years in which it pays. Without `reserves`, an amount
    /// that uses the reserve is left at 0, to be filled in year by year.
    pub(super) fn build_legs(
        &mut self,
        pricing: Pricing<'_, 'p>,
        contract: &Contract,
        payment: &'p Payment,
        reserves: Option<Reserves>,
        legs: &mut Legs,
    ) -> Eval<Window> {
        let Pricing { call, frame } = pricing;
        let window = self.window(pricing, contract, payment)?;
        let guarantee =
            payment.guarantee.as_ref().map(|years| self.years_of(call.place, "guarantee", years, frame)).transpose()?;
        let certain_until =
            if payment.terms.certain { window.to } else { guarantee.map_or(0.0, |years| window.from + years) };
        if certain_until > 0.0 {
            self.check_certain(call.place, contract, payment, window, certain_until)?;
        }
        let amount = self.amounts(contract, payment, window, certain_until, frame, reserves)?;
        let frequency = payment.terms.frequency;
        let in_force = Condition::Contingent(Flow::InForce(frequency));
        let first = legs.len();
        match (payment.purpose, guarantee) {
            (Purpose::OnExit, _) => {
                for cause in &payment.causes {
                    let cause = call.basis.cause(&cause.text, cause.span)?;
                    legs.push(Leg::new(
                        Condition::Contingent(Flow::Exit(Some(cause as u32), frequency)),
                        window,
                        amount.clone(),
                    ));
                }
            }
            (_, Some(years)) if years > 0.0 => {
                legs.extend(Leg::new(in_force, window, amount).guaranteed(years, payment.period.is_some()))
            }
            _ if payment.terms.certain => {
                if payment.terms.phase == Some(Phase::PremiumFree) {
                    let paying = Window { from: 0.0, to: contract.premium_term.min(window.to) };
                    legs.push(Leg { weight: -1.0, ..Leg::new(in_force, paying, amount.clone()) });
                }
                legs.push(Leg::new(Condition::Certain { frequency, once_reached: None }, window, amount));
            }
            _ => legs.push(Leg::new(in_force, window, amount)),
        }
        if payment.terms.in_arrears {
            let shifted: Vec<Leg> = legs.drain(first..).flat_map(Leg::in_arrears).collect();
            legs.extend(shifted);
        }
        Ok(window)
    }

    #[inline]
    fn window(
        &mut self,
        pricing @ Pricing { call, frame }: Pricing<'_, 'p>,
        contract: &Contract,
        payment: &'p Payment,
    ) -> Eval<Window> {
        let (term, paying) = (contract.term, contract.premium_term);
        let (from, to) = match (payment.purpose, &payment.period, payment.terms.phase) {
            (Purpose::Premium, Some(period), _) => {
                let years = self.years_of(call.place, "premium term", period, frame)?;
                if years > term + 1e-12 {
                    return Err(self.bad_call(
                        call.place,
                        payment.span,
                        "shorten the premium term, or lengthen the cover",
                        || format!("the premium term ({}) is longer than the cover ({})", brief(years), brief(term)),
                    ));
                }
                (0.0, years.min(term))
            }
            (Purpose::Premium | Purpose::Acquisition | Purpose::Zillmer, ..) => (0.0, 1.0),
            (Purpose::Collection, ..) | (_, _, Some(Phase::Paying)) => (0.0, paying),
            // Death makes a policy premium-free too, so a certain cost covers the whole term.
            (_, _, Some(Phase::PremiumFree)) if !payment.terms.certain => (paying, term),
            (Purpose::Administration, ..) => (0.0, term),
            (Purpose::OnExit | Purpose::Annuity | Purpose::AtTime, ..) => {
                return self.benefit_window(pricing, term, payment);
            }
        };
        Ok(Window { from, to })
    }

    #[inline]
    fn benefit_window(
        &mut self,
        Pricing { call, frame }: Pricing<'_, 'p>,
        term: f64,
        payment: &'p Payment,
    ) -> Eval<Window> {
        let from = payment.start.as_ref().map_or(Ok(0.0), |start| self.years_of(call.place, "time", start, frame))?;
        let to = match &payment.period {
            Some(period) => snap(from + self.years_of(call.place, "period", period, frame)?),
            None => term.max(from),
        };
        if to > term + 1e-12 {
            return Err(self.bad_call(call.place, payment.span, "end it earlier, or lengthen the cover", || {
                format!("a payment reaches to {}, past the end of the cover ({})", brief(to), brief(term))
            }));
        }
        Ok(if payment.purpose == Purpose::AtTime { Window::at(from) } else { Window { from, to: to.min(term) } })
    }

    fn check_certain(
        &self,
        call: Span,
        contract: &Contract,
        payment: &Payment,
        window: Window,
        until: f64,
    ) -> Eval<()> {
        let life = &contract.insured.life;
        let (hint, message) = if until > window.to + 1e-12 {
            ("shorten the guarantee", "the guarantee is longer than the annuity".into())
        } else if until > LONGEST_CERTAIN {
            (
                "give the cover a term",
                format!("a certain payment must fall due within {LONGEST_CERTAIN} years, not at {}", brief(until)),
            )
        } else if until > (contract.insured.years() + 1) as f64 && !life.has_level_interest() {
            (
                "end it earlier",
                format!(
                    "a certain payment falls due after age {}, where the basis's yearly interest rates end",
                    brief(life.age(life.end()))
                ),
            )
        } else {
            return Ok(());
        };
        Err(self.bad_call(call, payment.span, hint, || message))
    }

    #[inline]
    fn amounts(
        &mut self,
        contract: &Contract,
        payment: &'p Payment,
        window: Window,
        certain_until: f64,
        frame: Frame<'_, 'p>,
        reserves: Option<Reserves>,
    ) -> Eval<Amount> {
        if !payment.varies {
            return self.amount(payment, 0, 0.0, frame).map(Amount::Level);
        }
        // A payment at a time can fall due at the very end of the last year.
        let alive = contract.insured.years() + usize::from(payment.purpose == Purpose::AtTime);
        let years = window.years();
        let mut amounts = vec![0.0; years.end.min(alive.max(certain_until.ceil() as usize + 1))];
        self.spend(amounts.len() as u64, payment.span)?;
        if reserves.is_some() || !payment.dependence.reserve {
            for (year, amount) in amounts.iter_mut().enumerate().skip(years.start) {
                let reserve = reserves.filter(|_| payment.dependence.reserve).map_or(0.0, |reserves| reserves(year));
                *amount = self.amount(payment, year, reserve, frame)?;
            }
        }
        Ok(Amount::Yearly(amounts.into()))
    }

    /// A line's amount in one policy year.
    #[inline]
    pub(super) fn amount(
        &mut self,
        payment: &'p Payment,
        year: usize,
        reserve: f64,
        frame: Frame<'_, 'p>,
    ) -> Eval<f64> {
        let Some(amount) = &payment.amount else { return Ok(1.0) };
        if !payment.varies {
            return self.number(amount, frame).and_then(|value| self.finite(value, amount.span));
        }
        self.stack[frame.base + DURATION_SLOT] = Value::Number(year as f64);
        self.stack[frame.base + RESERVE_SLOT] = Value::Number(reserve);
        let value = self.number(amount, frame).and_then(|value| self.finite(value, amount.span));
        value.map_err(|fault| fault.reworded(|diagnostic| diagnostic.notes.push(format!("at t = {year}"))))
    }
}
