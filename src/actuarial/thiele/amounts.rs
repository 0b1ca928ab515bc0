//! What runs into and out of an account.

use std::ops::{Add, Mul};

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
    pub(super) fn net(self) -> f64 {
        self.contributions + self.interest - self.costs - self.risk
    }

    pub(super) fn size(self) -> f64 {
        self.contributions.abs() + self.interest.abs() + self.costs.abs() + self.risk.abs()
    }

    /// Whether more goes out than comes in, by more than rounding.
    pub(super) fn falls(self) -> bool {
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
