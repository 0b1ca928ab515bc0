//! From a product's lines to legs.

use super::Pricing;
use super::amounts::{SettledLine, changes};
use super::reserves::ClosingReserves;
use crate::actuarial::{Amount, Condition, Contract, Dating, Flow, Frequency, Leg, Legs, Status, Window, snap};
use crate::compile::program::{Payment, Phase, Purpose};
use crate::decimal::brief;
use crate::diagnostic::Span;
use crate::evaluate::{Eval, Evaluator};

/// Certain payments do not end with the table, so something else must end them.
const LONGEST_CERTAIN: f64 = 1000.0;

impl<'p> Evaluator<'p> {
    /// Adds the legs of a line. Without `reserves`, an amount that uses the reserve is left at 0, to be filled in year by year.
    pub(super) fn build_legs(
        &mut self,
        pricing: Pricing<'_, 'p>,
        contract: &Contract,
        payment: &'p Payment,
        reserves: Option<&ClosingReserves>,
        legs: &mut Legs,
    ) -> Eval<SettledLine<'p>> {
        let Pricing { call, basis, frame, .. } = pricing;
        let (line, dating) = self.settle(pricing, contract, payment)?;
        if let Some(states) = &contract.states {
            return self.build_state_legs(pricing, (contract, states), (line, dating), reserves, legs);
        }
        let SettledLine { window, frequency, .. } = line;
        let guarantee =
            payment.guarantee.as_ref().map(|years| self.years_of(call.place, "guarantee", years, frame)).transpose()?;
        let certain_until =
            if payment.terms.certain { window.to } else { guarantee.map_or(0.0, |years| window.from + years) };
        if certain_until > 0.0 {
            self.check_certain(call.place, contract, payment, window, certain_until)?;
        }
        let in_force =
            Leg { dating, ..Leg::new(Condition::Contingent(Flow::InForce(frequency)), window, Amount::Level(0.0)) };
        let (leg, first) = (self.with_amounts(pricing, contract, line, in_force, certain_until, reserves)?, legs.len());
        match (payment.purpose, guarantee) {
            (Purpose::OnExit, _) => {
                for cause in &payment.causes {
                    let flow = Flow::Exit(Some(basis.cause(&cause.text, cause.span)? as u32), frequency);
                    legs.push(Leg { condition: Condition::Contingent(flow), ..leg.clone() });
                }
            }
            (_, Some(years)) if years > 0.0 => legs.extend(leg.guaranteed(years, payment.period.is_some())),
            _ if payment.terms.certain => add_certain_legs(pricing, contract, payment, leg, legs)?,
            _ => legs.push(leg),
        }
        if payment.terms.in_arrears {
            let shifted: Vec<Leg> = legs.drain(first..).flat_map(Leg::in_arrears).collect();
            legs.extend(shifted);
        }
        if line.changes != Frequency::Yearly {
            legs[first..].iter_mut().for_each(|leg| leg.weigh(&contract.insured));
        }
        Ok(line)
    }

    #[inline]
    fn settle(
        &mut self,
        pricing: Pricing<'_, 'p>,
        contract: &Contract,
        payment: &'p Payment,
    ) -> Eval<(SettledLine<'p>, Dating)> {
        let (mut window, frequency) = (self.window(pricing, contract, payment)?, self.frequency(pricing, payment)?);
        let premiums = pricing.call.premiums.get().map_or(&[][..], |premiums| premiums);
        let mut changes = changes(payment, frequency, premiums);
        let dating = match payment.purpose {
            Purpose::Premium if is_single(payment, window, contract) => Dating::Instalments,
            Purpose::Collection if contract.premiums.iter().all(|leg| leg.dating == Dating::Instalments) => {
                Dating::Instalments
            }
            Purpose::Annuity | Purpose::Acquisition => Dating::Instalments,
            Purpose::AtTime if window.from < contract.term => Dating::Once,
            Purpose::AtTime => Dating::AtMaturity,
            _ => Dating::Spread,
        };
        if payment.purpose == Purpose::Premium && pricing.stop < window.to {
            // An instalment that has fallen due before the stop is paid in full.
            let ahead = frequency.per_year().map_or(0.0, |times| Frequency::time_to_next(times, pricing.stop));
            (window.to, changes) = (snap(pricing.stop + ahead).min(window.to), frequency);
        }
        Ok((SettledLine { payment, window, frequency, changes }, dating))
    }

    #[inline]
    fn frequency(&mut self, Pricing { call, frame, .. }: Pricing<'_, 'p>, payment: &'p Payment) -> Eval<Frequency> {
        let Some(clause) = &payment.per_year else { return Ok(payment.terms.frequency) };
        let times = self.number(clause, frame)?;
        Frequency::of(times).ok_or_else(|| {
            self.bad_call(call.place, clause.span, "give 1, 2, 4 or 12", || {
                format!("there cannot be {} payments a year", brief(times))
            })
        })
    }

    #[inline]
    fn window(
        &mut self,
        pricing @ Pricing { call, frame, .. }: Pricing<'_, 'p>,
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
                return Ok(Window { from: 0.0, to: years.min(term) });
            }
            (Purpose::Premium | Purpose::Acquisition | Purpose::Zillmer, ..) => {
                return Ok(Window { from: 0.0, to: 1.0 });
            }
            // `gross_premium_due(t)` is already only a part in a broken last year.
            (Purpose::Collection, ..) if payment.dependence.premiums_paid && !payment.uses_premiums_paid => {
                (0.0, paying.ceil())
            }
            (Purpose::Collection, ..) | (_, _, Some(Phase::Paying)) => (0.0, paying),
            // Death, or a state without premiums, makes a policy premium-free too. Such a cost covers the whole term.
            (_, _, Some(Phase::PremiumFree)) if !payment.terms.certain && contract.states.is_none() => (paying, term),
            (Purpose::Administration, ..) => (0.0, term),
            (Purpose::OnExit | Purpose::Annuity | Purpose::AtTime, ..) => {
                return self.benefit_window(pricing, term, payment);
            }
        };
        let (start, end) = self.stated_years(pricing, payment)?;
        Ok(Window { from, to }.within(Window { from: start, to: end.unwrap_or(f64::INFINITY) }))
    }

    /// Where `from` or `at` starts a line, and where `for` ends it.
    #[inline]
    fn stated_years(
        &mut self,
        Pricing { call, frame, .. }: Pricing<'_, 'p>,
        payment: &'p Payment,
    ) -> Eval<(f64, Option<f64>)> {
        let from = payment.start.as_ref().map_or(Ok(0.0), |start| self.years_of(call.place, "time", start, frame))?;
        let period = payment.period.as_ref().map(|period| self.years_of(call.place, "period", period, frame));
        Ok((from, period.transpose()?.map(|period| snap(from + period))))
    }

    #[inline]
    fn benefit_window(&mut self, pricing: Pricing<'_, 'p>, term: f64, payment: &'p Payment) -> Eval<Window> {
        let (from, to) = self.stated_years(pricing, payment)?;
        let (to, call) = (to.unwrap_or(term.max(from)), pricing.call);
        if to > term + 1e-12 {
            return Err(self.bad_call(call.place, payment.span, "end it earlier, or lengthen the cover", || {
                format!("a payment reaches to {}, past the end of the cover ({})", brief(to), brief(term))
            }));
        }
        Ok(if payment.purpose == Purpose::AtTime { Window::at(from) } else { Window { from, to: to.min(term) } })
    }

    pub(super) fn check_certain(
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
    pub(super) fn with_amounts(
        &mut self,
        pricing: Pricing<'_, 'p>,
        contract: &Contract,
        line @ SettledLine { payment, window, .. }: SettledLine<'p>,
        mut leg: Leg,
        certain_until: f64,
        reserves: Option<&ClosingReserves>,
    ) -> Eval<Leg> {
        let is_timed = line.changes != Frequency::Yearly;
        if !payment.varies && !is_timed {
            leg.amount = Amount::Level(self.level_amount(pricing, payment)?);
            return Ok(leg);
        }
        // A payment at a time can fall due at the very end of the last year.
        let alive = contract.insured.years() + usize::from(payment.purpose == Purpose::AtTime);
        let years = window.years();
        leg.amount = Amount::unset(years.end.min(alive.max(certain_until.ceil() as usize + 1)), is_timed);
        self.spend(leg.amount.years() as u64, payment.span)?;
        if reserves.is_some() || !payment.dependence.reserve {
            for year in years.start..leg.amount.years() {
                let reserve = reserves
                    .filter(|_| payment.dependence.reserve)
                    .map_or(Ok(0.0), |reserves| reserves.at(year, &leg, payment.span))?;
                leg.amount.set(year, self.course(pricing, line, year, reserve)?);
            }
        }
        Ok(leg)
    }
}

/// Whether a premium line is paid once for a longer cover, so that it goes into the reserve and none of it is unearned.
fn is_single(payment: &Payment, window: Window, contract: &Contract) -> bool {
    payment.period.is_none() || window.to <= 1.0 && contract.term > 1.0
}

/// `in_force` is the line's leg for those in force.
fn add_certain_legs(
    pricing: Pricing,
    contract: &Contract,
    payment: &Payment,
    in_force: Leg,
    legs: &mut Legs,
) -> Eval<()> {
    if payment.terms.phase == Some(Phase::PremiumFree) {
        let window = in_force.window.within(Window { from: 0.0, to: contract.premium_term });
        legs.push(Leg { weight: -1.0, window, ..in_force.clone() });
    }
    let basis = pricing.basis;
    let causes = payment.after.iter().map(|cause| basis.cause(&cause.text, cause.span)).collect::<Eval<Vec<_>>>()?;
    let is_for_all = causes.is_empty() || causes.len() == basis.decrements.len();
    if is_for_all || contract.status == Status::Deceased && causes.contains(&basis.death()) {
        legs.push(in_force.as_certain());
    } else {
        legs.extend(
            causes.into_iter().map(|cause| Leg { condition: Condition::AfterExit(cause as u32), ..in_force.clone() }),
        );
        legs.push(in_force);
    }
    Ok(())
}
