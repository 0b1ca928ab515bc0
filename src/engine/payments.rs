//! From a product's lines to legs.

use super::contract::{Contract, Legs};
use super::{Engine, Eval, Frame, Value};
use crate::actuarial::{Amount, Condition, Flow, Leg, Window, snap, split_years};
use crate::compile::program::{DURATION_SLOT, Payment, Phase, Purpose, RESERVE_SLOT};
use crate::decimal::brief;

/// Certain payments do not end with the table, so something else must end them.
const LONGEST_CERTAIN: f64 = 1000.0;

/// The net reserve at the end of a policy year.
pub type Reserves<'a> = &'a dyn Fn(usize) -> f64;

impl<'p> Engine<'p> {
    /// Adds the legs of a line, and gives the years in which it pays. Without `reserves`, an amount
    /// that uses the reserve is left at 0, to be filled in year by year.
    pub(super) fn lay(
        &mut self,
        contract: &Contract<'p>,
        payment: &'p Payment,
        frame: Frame<'_, 'p>,
        reserves: Option<Reserves>,
        legs: &mut Legs,
    ) -> Eval<Window> {
        let window = self.window(contract, payment, frame)?;
        let guarantee = payment
            .guarantee
            .as_ref()
            .map(|years| self.years_of(contract.place, "guarantee", years, frame))
            .transpose()?;
        let certain_until =
            if payment.terms.certain { window.to } else { guarantee.map_or(0.0, |years| window.from + years) };
        if certain_until > 0.0 {
            self.check_certain(contract, payment, window, certain_until)?;
        }
        let amount = self.amounts(contract, payment, window, certain_until, frame, reserves)?;
        let frequency = payment.terms.frequency;
        let in_force = Condition::Contingent(Flow::InForce(frequency));
        let first = legs.len();
        match (payment.purpose, guarantee) {
            (Purpose::OnExit, _) => {
                for cause in &payment.causes {
                    let cause = contract.basis.cause(&cause.text, cause.span)?;
                    legs.push(Leg::new(
                        Condition::Contingent(Flow::Exit(Some(cause as u32), frequency)),
                        window,
                        amount.clone(),
                    ));
                }
            }
            (_, Some(years)) if years > 0.0 => {
                guaranteed(Leg::new(in_force, window, amount), years, payment.period.is_some(), legs)
            }
            _ if payment.terms.certain => {
                if payment.terms.phase == Some(Phase::PremiumFree) {
                    let paying = Window { from: 0.0, to: contract.premium_term().min(window.to) };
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
    fn window(&mut self, contract: &Contract<'p>, payment: &'p Payment, frame: Frame<'_, 'p>) -> Eval<Window> {
        let (term, paying) = (contract.term(), contract.premium_term());
        let (from, to) = match (payment.purpose, &payment.period, payment.terms.phase) {
            (Purpose::Premium, Some(period), _) => {
                let years = self.years_of(contract.place, "premium term", period, frame)?;
                if years > term + 1e-12 {
                    return Err(self.bad_call(
                        contract.place,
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
                return self.benefit_window(contract, payment, frame);
            }
        };
        Ok(Window { from, to })
    }

    #[inline]
    fn benefit_window(&mut self, contract: &Contract<'p>, payment: &'p Payment, frame: Frame<'_, 'p>) -> Eval<Window> {
        let term = contract.term();
        let from =
            payment.start.as_ref().map_or(Ok(0.0), |start| self.years_of(contract.place, "time", start, frame))?;
        let to = match &payment.period {
            Some(period) => snap(from + self.years_of(contract.place, "period", period, frame)?),
            None => term.max(from),
        };
        if to > term + 1e-12 {
            return Err(self.bad_call(contract.place, payment.span, "end it earlier, or lengthen the cover", || {
                format!("a payment reaches to {}, past the end of the cover ({})", brief(to), brief(term))
            }));
        }
        Ok(if payment.purpose == Purpose::AtTime { Window::at(from) } else { Window { from, to: to.min(term) } })
    }

    fn check_certain(&self, contract: &Contract, payment: &Payment, window: Window, until: f64) -> Eval<()> {
        let life = &contract.lifespan.life;
        let (hint, message) = if until > window.to + 1e-12 {
            ("shorten the guarantee", "the guarantee is longer than the annuity".into())
        } else if until > LONGEST_CERTAIN {
            (
                "give the cover a term",
                format!("a certain payment must fall due within {LONGEST_CERTAIN} years, not at {}", brief(until)),
            )
        } else if until > (contract.years() + 1) as f64 && !life.has_level_interest() {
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
        Err(self.bad_call(contract.place, payment.span, hint, || message))
    }

    #[inline]
    fn amounts(
        &mut self,
        contract: &Contract<'p>,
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
        let alive = contract.years() + usize::from(payment.purpose == Purpose::AtTime);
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

/// The first `years` of an annuity are certain once it has started. A fractional start is the mix
/// of the two whole ones around it; with `keeps_length` the end moves with the start.
fn guaranteed(annuity: Leg, years: f64, keeps_length: bool, legs: &mut Legs) {
    let frequency = annuity.frequency();
    let Window { from, to } = annuity.window;
    let (whole, fraction) = split_years(from);
    for (start, weight) in
        [(whole, 1.0 - fraction), (whole + 1, fraction)].into_iter().filter(|(_, weight)| *weight > 0.0)
    {
        let begin = start as f64;
        let (sure, end) = (begin + years, if keeps_length { snap(to - from + begin) } else { to });
        let condition = Condition::Certain { frequency, once_reached: Some(start as u16) };
        legs.push(Leg { condition, window: Window { from: begin, to: sure.min(end) }, weight, ..annuity.clone() });
        legs.push(Leg { window: Window { from: sure, to: end }, weight, ..annuity.clone() });
    }
}
