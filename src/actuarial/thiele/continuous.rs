//! Thiele's differential equation, from jump to jump.

use smallvec::SmallVec;

use super::ledger::{Ledger, LedgerYear, Point, StepStart, Stretch, exits};
use super::stepper::{Step, step};
use super::{Amounts, Flows};
use crate::actuarial::{Life, Year};
use crate::solve::root_between;

/// The estimated error of one step, relative to the money that it handles.
const TOLERANCE: f64 = 1e-12;
/// Rates are read at least this far from a jump, and no step is made shorter.
const INSTANT: f64 = 1e-12;
/// The equation is followed to this far from a moment at which the force of exit is infinite.
const POLE: f64 = 1e-6;
const MOST_STEPS_A_YEAR: usize = 50_000;

/// The right side of the equation.
struct Equation<'a, A> {
    year: &'a Year,
    causes: usize,
    force_of_interest: f64,
    amounts: &'a mut A,
}

impl<'a, A: Amounts> Equation<'a, A> {
    fn new(year: &'a Year, causes: usize, amounts: &'a mut A) -> Self {
        Self { year, causes, force_of_interest: year.interest.ln_1p(), amounts }
    }

    fn rates(&mut self, start: StepStart, later: f64, change: f64) -> Result<Flows, A::Error> {
        let Stretch { year, from, to } = start.stretch;
        let margin = INSTANT.min((to - from) / 2.0);
        let (within, balance) = ((start.time + later).min(to - margin).max(from + margin), start.balance + change);
        let forces: SmallVec<[f64; 2]> = (0..self.causes).map(|cause| self.year.force_of(cause, within)).collect();
        let running = self.amounts.running(year as f64 + within, balance)?;
        let paid = self.amounts.on_exit(year as f64 + within, balance, &forces)?;
        Ok(Flows {
            contributions: running.contribution,
            interest: self.force_of_interest * balance,
            costs: running.costs + running.capital_cost * balance,
            risk: paid - forces.iter().sum::<f64>() * balance,
        })
    }

    fn step(&mut self, start: StepStart, first: Flows, length: f64) -> Result<Step, A::Error> {
        step(first, length, |later, change| self.rates(start, later, change))
    }

    /// The length of step at which `measure` passes through 0; it has the values `ends` at 0 and at `length`.
    fn crossing(
        &mut self,
        (start, first): (StepStart, Flows),
        length: f64,
        ends: [f64; 2],
        measure: impl Fn(&Step) -> f64,
    ) -> Result<(f64, Step), A::Error> {
        let at = |length| self.step(start, first, length).map(|step| measure(&step));
        let length = if ends[0] > 0.0 { root_between([(0.0, ends[0]), (length, ends[1])], at)? } else { 0.0 };
        Ok((length, self.step(start, first, length)?))
    }
}

impl Ledger {
    pub(super) fn roll_continuously<A: Amounts>(
        &mut self,
        year: &Year,
        causes: usize,
        amounts: &mut A,
        entry: &mut LedgerYear,
    ) -> Result<(), A::Error> {
        let index = self.entries.len();
        let (start, mut from, mut steps) = (index as f64, 0.0, 0);
        while from < 1.0 && self.exhausted_at.is_none() {
            self.settle(amounts, start + from, entry)?;
            let movement = self.plan.movements.get(self.moved).copied().unwrap_or(f64::INFINITY);
            let jump = amounts.next_jump(start + from + INSTANT, entry.closing)?;
            let ends = [movement - start, jump - start, year.birthday()].into_iter().filter(|end| *end > from);
            let to = ends.fold(1.0, f64::min);
            let is_last = year.staying(to) == 0.0;
            let at_once = is_last && year.staying(f64::midpoint(from, to)) == 0.0;
            if !at_once {
                let stretch = Stretch { year: index, from, to: if is_last { (to - POLE).max(from) } else { to } };
                self.follow(&mut Equation::new(year, causes, amounts), stretch, &mut steps, entry)?;
            }
            if is_last && self.exhausted_at.is_none() {
                let end = Point { time: start + if at_once { from } else { to }, balance: entry.closing };
                if amounts.on_exit(end.time, 0.0, &exits(year, causes))? > end.balance {
                    self.falls_from(end);
                    self.exhausted_at = Some(end.time);
                }
                self.last_moment = Some(if at_once { end.time } else { end.time - POLE });
                break;
            }
            from = to;
        }
        Ok(())
    }

    fn follow<A: Amounts>(
        &mut self,
        equation: &mut Equation<A>,
        stretch: Stretch,
        steps: &mut usize,
        entry: &mut LedgerYear,
    ) -> Result<(), A::Error> {
        let mut start = StepStart { stretch, time: stretch.from, balance: entry.closing };
        let (mut first, mut wish) = (equation.rates(start, 0.0, 0.0)?, 0.25_f64);
        while start.time < stretch.to {
            let (now, left) = (stretch.year as f64 + start.time, stretch.to - start.time);
            let length = wish.min(left);
            let mut step = equation.step(start, first, length)?;
            *steps += 1;
            if *steps > MOST_STEPS_A_YEAR || !step.error.is_finite() {
                return Err(equation.amounts.unsettled(now));
            }
            let allowed = TOLERANCE * (start.balance + step.totals.size());
            let factor = if step.error > 0.0 { 0.9 * (allowed / step.error).powf(0.2) } else { 4.0 };
            wish = (length * factor.clamp(0.1, 4.0)).max(INSTANT);
            if step.error > allowed && length > INSTANT {
                continue;
            }
            self.step_starts.push(start);
            if first.falls() {
                self.falls_from(Point { time: now, balance: start.balance });
            } else if step.last.falls() {
                let ends = [first.net(), step.last.net()];
                let (later, rise) = equation.crossing((start, first), length, ends, |step| step.last.net())?;
                self.falls_from(Point { time: now + later, balance: start.balance + rise.totals.net() });
            }
            let closing = |step: &Step| start.balance + step.totals.net();
            if closing(&step) < -1e-14 * step.totals.size() {
                let later;
                (later, step) = equation.crossing((start, first), length, [start.balance, closing(&step)], closing)?;
                (entry.flows, entry.closing) = (entry.flows + step.totals, 0.0);
                self.exhausted_at = Some(now + later);
                return Ok(());
            }
            (entry.flows, entry.closing) = (entry.flows + step.totals, closing(&step).max(0.0));
            let time = if length == left { stretch.to } else { start.time + length };
            (start, first) = (StepStart { stretch, time, balance: entry.closing }, step.last);
        }
        Ok(())
    }

    /// The balance at `part` of the policy year `index`: one step from the start of the step that holds it.
    pub(super) fn balance_within<A: Amounts>(
        &self,
        life: &Life,
        amounts: &mut A,
        index: usize,
        part: f64,
    ) -> Result<f64, A::Error> {
        let before = self.step_starts.partition_point(|stride| (stride.stretch.year, stride.time) < (index, part));
        let Some(&start) = self.step_starts[..before].last() else { return Ok(self.plan.opening) };
        let mut equation = Equation::new(&life.years[self.plan.entry + start.stretch.year], life.causes, amounts);
        let first = equation.rates(start, 0.0, 0.0)?;
        let length = (index - start.stretch.year) as f64 + part - start.time;
        Ok(start.balance + equation.step(start, first, length.min(start.stretch.to - start.time))?.totals.net())
    }
}
