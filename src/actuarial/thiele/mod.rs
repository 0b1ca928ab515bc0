//! A savings sum that rolls forward by Thiele's equation (Hansen 1950, sections 9 and 22).

mod amounts;
mod continuous;
mod ledger;
mod stepper;
mod yearly;

pub use amounts::{Amounts, Flows, Running, Timing};

use ledger::Ledger;
pub use ledger::{AccountPlan, LedgerYear};

use super::Life;

/// An account counts as lasting for life if it would do so with this share of its highest balance added.
/// Where few survive, rounding alone would otherwise decide whether it runs out.
const LASTING_MARGIN: f64 = 1e-11;
/// That can matter only once fewer than this share of the entrants are alive.
const FEW_SURVIVORS: f64 = 0.01;

/// An account's course, computed as far as it has been asked for.
pub struct AccountCourse {
    ledger: Ledger,
    /// The ledger with the margin added, if that lasts for life and `ledger` does not.
    lasting: Option<Option<Ledger>>,
}

impl AccountCourse {
    pub fn new(plan: AccountPlan) -> Self {
        Self { ledger: Ledger::new(plan), lasting: None }
    }

    /// Just before what falls due at `time`; 0 once exhausted; `None` if nobody lives to see it.
    pub fn balance<A: Amounts>(&mut self, life: &Life, amounts: &mut A, time: f64) -> Result<Option<f64>, A::Error> {
        self.ledger.roll_to(life, amounts, time)?;
        let is_exhausted = self.ledger.exhausted_at.is_some_and(|end| end <= time);
        let ledger = if is_exhausted { self.whole(life, amounts)? } else { &self.ledger };
        ledger.balance(life, amounts, time)
    }

    pub fn exhausted_at<A: Amounts>(&mut self, life: &Life, amounts: &mut A) -> Result<Option<f64>, A::Error> {
        Ok(self.whole(life, amounts)?.exhausted_at)
    }

    /// The time of the highest balance from which it falls.
    pub fn peak_at<A: Amounts>(&mut self, life: &Life, amounts: &mut A) -> Result<Option<f64>, A::Error> {
        Ok(self.whole(life, amounts)?.peak.map(|peak| peak.time))
    }

    /// Makes all deposits and withdrawals, and gives the place of the first that comes after the end.
    pub fn make_movements<A: Amounts>(&mut self, life: &Life, amounts: &mut A) -> Result<Option<usize>, A::Error> {
        let last = self.ledger.plan.movements.last().map_or(0.0, |last| last.floor() + 1.0);
        self.ledger.roll_to(life, amounts, last)?;
        Ok(Some(self.ledger.moved).filter(|moved| *moved < self.ledger.plan.movements.len()))
    }

    /// One for each policy year so far.
    pub fn entries(&self) -> &[LedgerYear] {
        &self.ledger.entries
    }

    fn whole<A: Amounts>(&mut self, life: &Life, amounts: &mut A) -> Result<&Ledger, A::Error> {
        self.ledger.roll_to(life, amounts, f64::INFINITY)?;
        if self.lasting.is_none() {
            let Ledger { plan, entries, exhausted_at, .. } = &self.ledger;
            let alive: f64 = life.years[plan.entry..][..entries.len()].iter().map(|year| year.survival).product();
            let mut lasting = None;
            if exhausted_at.is_some() && alive < FEW_SURVIVORS {
                let highest = entries.iter().map(|entry| entry.opening).fold(0.0, f64::max);
                let mut nudged =
                    Ledger::new(AccountPlan { opening: plan.opening + LASTING_MARGIN * highest, ..plan.clone() });
                nudged.roll_to(life, amounts, f64::INFINITY)?;
                lasting = Some(nudged).filter(|nudged| nudged.exhausted_at.is_none());
            }
            self.lasting = Some(lasting);
        }
        Ok(self.lasting.as_ref().and_then(Option::as_ref).unwrap_or(&self.ledger))
    }
}
