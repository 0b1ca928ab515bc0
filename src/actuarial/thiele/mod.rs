//! A savings sum that rolls forward by Thiele's equation (Hansen 1950, sections 9 and 22).

mod continuous;
mod ledger;
mod stepper;
mod yearly;

use std::ops::{Add, Mul};

use ledger::Ledger;
pub use ledger::{LedgerYear, Plan};

use super::Life;

/// An account that this share of its highest balance more would carry for life counts as lasting.
/// Where few are left, rounding alone would otherwise decide.
const HAIR: f64 = 1e-11;
/// That can matter only once fewer than this share of the entrants are alive.
const FEW: f64 = 0.01;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Timing {
    /// Contributions and costs in advance, deaths at the year's end.
    #[default]
    Yearly,
    Continuous,
}

/// The items of Hansen's profit and loss statement: totals, or at one moment rates a year.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flows {
    pub contributions: f64,
    pub interest: f64,
    pub costs: f64,
    /// The share in the sums at risk that fall due.
    pub risk: f64,
}

impl Flows {
    fn net(self) -> f64 {
        self.contributions + self.interest - self.costs - self.risk
    }

    fn size(self) -> f64 {
        self.contributions.abs() + self.interest.abs() + self.costs.abs() + self.risk.abs()
    }

    /// Whether more goes out than comes in, by more than rounding.
    fn falls(self) -> bool {
        self.net() < -1e-12 * self.size()
    }
}

impl Add for Flows {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            contributions: self.contributions + other.contributions,
            interest: self.interest + other.interest,
            costs: self.costs + other.costs,
            risk: self.risk + other.risk,
        }
    }
}

impl Mul<f64> for Flows {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        let Self { contributions, interest, costs, risk } = self;
        Self {
            contributions: contributions * factor,
            interest: interest * factor,
            costs: costs * factor,
            risk: risk * factor,
        }
    }
}

/// What runs into and out of an account, apart from interest and deaths.
#[derive(Clone, Copy, Debug, Default)]
pub struct Running {
    pub contribution: f64,
    /// Hansen's α + β.
    pub costs: f64,
    /// His ε, a rate on the balance.
    pub capital_cost: f64,
}

/// An account's amounts. Times count from entry.
pub trait Amounts {
    type Error;

    fn running(&mut self, time: f64, balance: f64) -> Result<Running, Self::Error>;

    /// What is paid on exit, each cause with its weight.
    fn on_exit(&mut self, time: f64, balance: f64, weights: &[f64]) -> Result<f64, Self::Error>;

    /// The balance after the deposit or the withdrawal that has this place in the plan.
    fn movement(&mut self, index: usize, balance: f64) -> Result<f64, Self::Error>;

    /// The first time after this one at which an amount is known to jump.
    fn next_jump(&mut self, time: f64, balance: f64) -> Result<f64, Self::Error>;

    /// Fails if the basis cannot give this policy year.
    fn check_year(&mut self, year: usize) -> Result<(), Self::Error>;

    /// No balance satisfies the equation from this time on.
    fn unsettled(&mut self, time: f64) -> Self::Error;
}

/// An account's course, computed as far as it has been asked for.
pub struct AccountCourse {
    ledger: Ledger,
    /// Once tried: the same from a hair more, if that lasts for life and `ledger` does not.
    lasting: Option<Option<Ledger>>,
}

impl AccountCourse {
    pub fn new(plan: Plan) -> Self {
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
            if exhausted_at.is_some() && alive < FEW {
                let highest = entries.iter().map(|entry| entry.opening).fold(0.0, f64::max);
                let mut nudged = Ledger::new(Plan { opening: plan.opening + HAIR * highest, ..plan.clone() });
                nudged.roll_to(life, amounts, f64::INFINITY)?;
                lasting = Some(nudged).filter(|nudged| nudged.exhausted_at.is_none());
            }
            self.lasting = Some(lasting);
        }
        Ok(self.lasting.as_ref().and_then(Option::as_ref).unwrap_or(&self.ledger))
    }
}
