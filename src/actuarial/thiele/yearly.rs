//! Thiele's difference equation.

use super::ledger::{Ledger, LedgerYear, Point, exits};
use super::{Amounts, Flows};
use crate::actuarial::Year;
use crate::solve::root_between;

/// How often the step is doubled in search of a closing balance on the other side.
const MOST_DOUBLINGS: usize = 60;

impl Ledger {
    pub(super) fn roll_yearly<A: Amounts>(
        &mut self,
        year: &Year,
        causes: usize,
        amounts: &mut A,
        entry: &mut LedgerYear,
    ) -> Result<(), A::Error> {
        let time = self.entries.len() as f64;
        self.settle(amounts, time, entry)?;
        let start = Point { time, balance: entry.closing };
        let running = amounts.running(time, start.balance)?;
        let invested = start.balance + running.contribution - running.costs;
        let costs = running.costs + running.capital_cost * invested;
        entry.flows =
            Flows { contributions: running.contribution, interest: year.interest * invested, costs, risk: 0.0 };
        let fund = start.balance + entry.flows.net();
        let noise = 1e-14 * (start.balance + entry.flows.size());

        // What is left of the fund once those who leave are paid and those who stay have `closing` each.
        let exits = exits(year, causes);
        let mut surplus = |closing: f64| Ok(fund - amounts.on_exit(time, closing, &exits)? - year.survival * closing);
        let at_zero = surplus(0.0)?;
        let closing = match at_zero {
            _ if at_zero.abs() <= noise => Some(0.0),
            _ if year.survival == 0.0 => Some(at_zero.min(0.0)),
            _ => closing_balance(at_zero, year.survival, &mut surplus)?,
        };
        let closing = closing.ok_or_else(|| amounts.unsettled(time))?;
        entry.flows.risk = fund - closing;
        entry.closing = closing.max(0.0);
        if closing < 0.0 {
            self.exhausted_at = Some(time + start.balance / (start.balance - closing));
        } else if year.survival == 0.0 {
            self.last_moment = Some(time);
            return Ok(());
        }
        if closing < start.balance - 100.0 * noise {
            self.falls_from(start);
        }
        Ok(())
    }
}

fn closing_balance<E>(
    at_zero: f64,
    survival: f64,
    mut surplus: impl FnMut(f64) -> Result<f64, E>,
) -> Result<Option<f64>, E> {
    let (mut near, mut closing) = ((0.0, at_zero), at_zero / survival);
    for _ in 0..MOST_DOUBLINGS {
        let far = (closing, surplus(closing)?);
        if far.1.abs() <= 4.0 * f64::EPSILON * at_zero.abs() {
            return Ok(Some(closing));
        }
        if (far.1 < 0.0) != (near.1 < 0.0) {
            return root_between([near, far], surplus).map(Some);
        }
        (near, closing) = (far, 2.0 * closing);
    }
    Ok(None)
}
