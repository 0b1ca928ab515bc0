//! The amounts of a line: in each policy year, and where they change within it, at each date.

use super::Pricing;
use crate::actuarial::curve::Curve;
use crate::actuarial::{Frequency, Leg, Window, YearCourse};
use crate::compile::program::{DURATION_SLOT, PAID_SLOT, Payment, Purpose, RESERVE_SLOT, STAY_SLOT, TIME_SLOT};
use crate::decimal::brief;
use crate::evaluate::{Eval, Evaluator, Fault, Value};

/// A line with its clauses evaluated.
#[derive(Clone, Copy)]
pub struct SettledLine<'p> {
    pub payment: &'p Payment,
    pub window: Window,
    pub frequency: Frequency,
    /// How often its amount can change within a year.
    pub changes: Frequency,
}

/// The moment for which an amount is evaluated.
#[derive(Clone, Copy)]
struct Moment {
    year: usize,
    reserve: f64,
    /// The start of the line's period.
    time: f64,
    /// The premiums that fall due before this time have been paid.
    paid_until: f64,
}

/// How often an amount can change within a year. `premiums` are the contract's, if an amount counts them.
pub(super) fn changes(payment: &Payment, frequency: Frequency, premiums: &[Leg]) -> Frequency {
    let own = if payment.uses_time { frequency } else { Frequency::Yearly };
    match payment.purpose {
        _ if !payment.uses_premiums_paid => own,
        // A refund is of the instalments up to the exit, whenever it is paid.
        Purpose::OnExit => premiums.iter().map(Leg::frequency).fold(own, Frequency::max),
        _ => frequency,
    }
}

impl<'p> Evaluator<'p> {
    /// That of a line which is the same in all years.
    #[inline]
    pub(super) fn level_amount(&mut self, pricing: Pricing<'_, 'p>, payment: &'p Payment) -> Eval<f64> {
        let Some(amount) = &payment.amount else { return Ok(1.0) };
        self.number(amount, pricing.frame).and_then(|value| self.finite(value, amount.span))
    }

    /// A line's amounts in one policy year, at whose end the net reserve is `reserve`.
    #[inline]
    pub(super) fn course(
        &mut self,
        pricing: Pricing<'_, 'p>,
        line: SettledLine<'p>,
        year: usize,
        reserve: f64,
    ) -> Eval<YearCourse> {
        let (payment, start, step) = (line.payment, year as f64, line.changes.period());
        let at = |evaluator: &mut Self, within: f64| {
            let period = line
                .frequency
                .per_year()
                .map(f64::from)
                .map_or(within, |times| (within * times + 1e-9).floor() / times);
            let (time, paid_until) = match payment.purpose {
                Purpose::AtTime => (line.window.from, line.window.from),
                Purpose::OnExit => (start + period, start + within + step),
                _ if payment.terms.in_arrears => (start + period, start + within + step),
                _ => (start + period, start + within),
            };
            evaluator.amount_at(pricing, payment, Moment { year, reserve, time, paid_until })
        };
        match line.changes.per_year() {
            Some(1) => at(self, 0.0).map(YearCourse::Level),
            Some(times) => {
                self.spend(times.into(), payment.span)?;
                let steps = (0..times).map(|date| at(self, f64::from(date) / f64::from(times)));
                steps.collect::<Eval<_>>().map(YearCourse::Steps)
            }
            None => {
                // Instalments make the amount jump, and all of them fall on the starts of months.
                let pieces = if payment.uses_premiums_paid || line.frequency != Frequency::Continuous { 12 } else { 1 };
                let cuts: Vec<f64> = (0..=pieces).map(|cut| f64::from(cut) / f64::from(pieces)).collect();
                let curve = Curve::fit(&cuts, |within| self.spend(2, payment.span).and_then(|()| at(self, within)))?;
                if curve.is_accurate() {
                    return Ok(YearCourse::Curve(curve));
                }
                Err(self.out_of_range(payment.span, "does it have a pole there?", || {
                    format!("this amount cannot be integrated to 1e-10 in the year from {year}")
                }))
            }
        }
    }

    /// That of a line which uses `u`, for the period that starts at `time`.
    pub(super) fn amount_for_stay(
        &mut self,
        pricing: Pricing<'_, 'p>,
        payment: &'p Payment,
        year: usize,
        time: f64,
        stay: f64,
    ) -> Eval<f64> {
        self.slots(pricing.frame)[STAY_SLOT] = Value::Number(stay);
        let amount = self.amount_at(pricing, payment, Moment { year, reserve: 0.0, time, paid_until: time });
        amount.map_err(|fault| fault.reworded(|diagnostic| diagnostic.notes.push(format!("with u = {}", brief(stay)))))
    }

    #[inline]
    fn amount_at(&mut self, pricing: Pricing<'_, 'p>, payment: &'p Payment, moment: Moment) -> Eval<f64> {
        let Pricing { call, frame, stop, .. } = pricing;
        let slots = self.slots(frame);
        slots[DURATION_SLOT] = Value::Number(moment.year as f64);
        slots[RESERVE_SLOT] = Value::Number(moment.reserve);
        slots[TIME_SLOT] = Value::Number(moment.time);
        if payment.uses_premiums_paid {
            let (premiums, trial) = call.premiums.get().zip(call.trial.get()).ok_or(Fault::Reported)?;
            let premiums = premiums.iter().filter(|leg| leg.is_paid_in(call.payers.get()[0].into()));
            let count = premiums.fold(0.0, |count, leg| count + leg.paid_before(moment.paid_until.min(stop)));
            slots[PAID_SLOT] = Value::Number(count * trial.gross);
        }
        let when = || {
            if payment.uses_time {
                format!("at time = {}", brief(moment.time))
            } else {
                format!("at t = {}", moment.year)
            }
        };
        self.level_amount(pricing, payment).map_err(|fault| fault.reworded(|diagnostic| diagnostic.notes.push(when())))
    }
}
