//! The record of an account, year by year.

use smallvec::SmallVec;

use super::{Amounts, Flows, Timing};
use crate::actuarial::{Life, Year, split_years};

/// A part of a policy year in which nothing is known to jump. Times count from the year's start.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub year: usize,
    pub from: f64,
    pub to: f64,
}

/// Where a step started.
#[derive(Clone, Copy, Debug)]
pub struct StepStart {
    pub stretch: Stretch,
    pub time: f64,
    pub balance: f64,
}

/// What is settled before an account starts.
#[derive(Clone, Debug)]
pub struct AccountPlan {
    pub timing: Timing,
    /// The life's index at time 0.
    pub entry: usize,
    pub opening: f64,
    /// The times of the deposits and withdrawals, in rising order.
    pub movements: Vec<f64>,
}

/// One policy year, or as much of it as the account or the life lasts.
#[derive(Clone, Copy, Debug, Default)]
pub struct LedgerYear {
    pub opening: f64,
    /// Deposits less withdrawals.
    pub moved: f64,
    pub flows: Flows,
    pub closing: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub time: f64,
    pub balance: f64,
}

#[derive(Clone)]
pub struct Ledger {
    pub plan: AccountPlan,
    pub entries: Vec<LedgerYear>,
    /// The steps of a continuous account.
    pub step_starts: Vec<StepStart>,
    /// How many movements have been made.
    pub moved: usize,
    pub exhausted_at: Option<f64>,
    /// The last time at which anybody has a balance.
    pub last_moment: Option<f64>,
    pub peak: Option<Point>,
}

impl Ledger {
    pub fn new(plan: AccountPlan) -> Self {
        Self {
            plan,
            entries: Vec::new(),
            step_starts: Vec::new(),
            moved: 0,
            exhausted_at: None,
            last_moment: None,
            peak: None,
        }
    }

    pub fn roll_to<A: Amounts>(&mut self, life: &Life, amounts: &mut A, time: f64) -> Result<(), A::Error> {
        while (self.entries.len() as f64) < time && self.exhausted_at.or(self.last_moment).is_none() {
            let index = self.entries.len();
            amounts.check_year(index)?;
            let Some(year) = life.years.get(self.plan.entry + index) else {
                self.last_moment = Some(index as f64);
                break;
            };
            let opening = self.entries.last().map_or(self.plan.opening, |entry| entry.closing);
            let mut entry = LedgerYear { opening, closing: opening, ..LedgerYear::default() };
            let before = (self.step_starts.len(), self.moved, self.peak);
            let rolled = match self.plan.timing {
                Timing::Yearly => self.roll_yearly(year, life.causes, amounts, &mut entry),
                Timing::Continuous => self.roll_continuously(year, life.causes, amounts, &mut entry),
            };
            if rolled.is_err() {
                // The year is tried afresh when it is next asked for.
                self.step_starts.truncate(before.0);
                (self.moved, self.peak) = (before.1, before.2);
                return rolled;
            }
            self.entries.push(entry);
        }
        Ok(())
    }

    /// The ledger must have been rolled to `time`.
    pub fn balance<A: Amounts>(&self, life: &Life, amounts: &mut A, time: f64) -> Result<Option<f64>, A::Error> {
        let (index, part) = split_years(time);
        Ok(Some(match (self.exhausted_at, self.plan.timing) {
            _ if time == 0.0 => self.plan.opening,
            (Some(end), _) if time >= end => 0.0,
            (None, _) if self.last_moment.is_some_and(|last| time > last) => return Ok(None),
            _ if part == 0.0 => self.entries[index - 1].closing,
            (end, Timing::Yearly) => {
                let LedgerYear { opening, moved, closing, .. } = self.entries[index];
                let part = part / end.map_or(1.0, |end| (end - index as f64).min(1.0));
                (1.0 - part) * (opening + moved) + part * closing
            }
            (_, Timing::Continuous) => self.balance_within(life, amounts, index, part)?.max(0.0),
        }))
    }

    /// Makes the deposits and withdrawals that are due by `time`.
    pub(super) fn settle<A: Amounts>(
        &mut self,
        amounts: &mut A,
        time: f64,
        entry: &mut LedgerYear,
    ) -> Result<(), A::Error> {
        let before = entry.closing;
        while self.plan.movements.get(self.moved).is_some_and(|due| *due <= time) {
            entry.closing = amounts.movement(self.moved, entry.closing)?;
            self.moved += 1;
        }
        entry.moved += entry.closing - before;
        if entry.closing < before {
            self.falls_from(Point { time, balance: before });
        }
        Ok(())
    }

    pub(super) fn falls_from(&mut self, point: Point) {
        if self.peak.is_none_or(|peak| point.balance > peak.balance) {
            self.peak = Some(point);
        }
    }
}

/// The share that leaves in a year, by each cause.
pub fn exits(year: &Year, causes: usize) -> SmallVec<[f64; 2]> {
    (0..causes).map(|cause| year.gone(Some(cause), 1.0)).collect()
}
