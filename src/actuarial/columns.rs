//! The commutation columns of a life.

use std::sync::OnceLock;

use super::{Frequency, Instalments, Year};

/// l at the first age.
pub const RADIX: f64 = 100_000.0;
/// Below this, D has too few digits left to divide by.
pub const VANISHED: f64 = 1e-200;

/// Whether a difference of N or M has lost too many digits, as at interest far below zero or at tiny rates.
#[inline(always)]
pub fn cancels(sum: f64, later_sum: f64) -> bool {
    sum - later_sum < 1e-4 * sum
}

/// A way of paying 1 in a year. Each has a yearly column, D or C, and its sums, N or M.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Flow {
    /// In advance, while in force.
    InForce(Frequency),
    /// On exit by one cause, or by any.
    Exit(Option<u32>, Frequency),
}

impl Flow {
    pub const D: Self = Self::InForce(Frequency::Yearly);

    fn slot(self) -> usize {
        match self {
            Self::InForce(frequency) => frequency as usize,
            Self::Exit(cause, frequency) => {
                cause.map_or(1, |cause| cause as usize + 2) * Frequency::COUNT + frequency as usize
            }
        }
    }
}

/// A commutation column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Column {
    /// D or C. `restart` is the age of the radix if that is not the life's first.
    Yearly { flow: Flow, restart: Option<f64> },
    /// N or M.
    Summed { flow: Flow, restart: Option<f64> },
    /// v^x.
    Discount,
    /// The value at age 0 of 1 a year up to the age `until`, with interest alone.
    Certain { frequency: Frequency, until: f64 },
    /// What is left of a yearly column's value from a moment within its year.
    Rest { flow: Flow, restart: Option<f64> },
    /// The same of an annuity certain.
    CertainRest(Frequency),
    /// Of l, those who leave by a cause before the age `until`.
    Leavers { cause: u32, until: f64, restart: Option<f64> },
}

/// A yearly column and its sums from each index on. Both run to one index past the life's end.
#[derive(Debug)]
pub struct Series {
    pub yearly: Vec<f64>,
    pub sums: Vec<f64>,
}

impl Series {
    pub fn new(values: impl Iterator<Item = f64>, length: usize) -> Self {
        let mut yearly = Vec::with_capacity(length);
        yearly.extend(values);
        yearly.resize(length, 0.0);
        let (mut sums, mut later) = (yearly.clone(), 0.0);
        for sum in sums.iter_mut().rev() {
            later += *sum;
            *sum = later;
        }
        Self { yearly, sums }
    }
}

#[derive(Debug)]
pub struct Columns {
    /// The index of the radix. Before it every column is 0.
    pub first: usize,
    /// l, up to the life's end.
    pub survivors: Vec<f64>,
    discounted: Series,
    /// The other flows, each built when first asked for.
    flows: Box<[OnceLock<Box<Series>>]>,
}

impl Columns {
    /// `discounts` is v^x, up to the end of the last year.
    pub fn new(years: &[Year], discounts: &[f64], causes: usize, first: usize) -> Self {
        let (mut survivors, mut alive) = (Vec::with_capacity(years.len() + 1), RADIX);
        survivors.resize(first, 0.0);
        survivors.push(alive);
        survivors.extend(years[first..].iter().map(|year| {
            alive *= year.survival;
            alive
        }));
        let discounted = survivors.iter().zip(discounts).map(|(alive, discount)| alive * discount);
        let discounted = Series::new(discounted, years.len() + 2);
        let flows = (0..(causes + 2) * Frequency::COUNT).map(|_| OnceLock::new()).collect();
        Self { first, survivors, discounted, flows }
    }

    #[inline]
    pub fn can_value(&self, index: usize) -> bool {
        self.discounted.yearly[index] > VANISHED
    }

    /// `years` are those that the columns were made from.
    #[inline]
    pub fn series(&self, flow: Flow, years: &[Year], instalments: Instalments) -> &Series {
        match flow {
            Flow::InForce(Frequency::Yearly) => &self.discounted,
            _ => self.flows[flow.slot()].get_or_init(|| self.build(flow, years, instalments)),
        }
    }

    fn build(&self, flow: Flow, years: &[Year], instalments: Instalments) -> Box<Series> {
        match flow {
            Flow::InForce(frequency) if instalments == Instalments::Woolhouse => {
                self.times(years, |year| year.woolhouse(frequency))
            }
            Flow::InForce(frequency) => self.times(years, |year| year.annuity(frequency)),
            Flow::Exit(cause, frequency) => {
                self.times(years, |year| year.insurance(cause.map(|cause| cause as usize), frequency))
            }
        }
    }

    /// D times the value of a flow in each year.
    fn times(&self, years: &[Year], unit: impl Fn(&Year) -> f64) -> Box<Series> {
        let value = |(year, &discounted): (&Year, &f64)| if discounted == 0.0 { 0.0 } else { discounted * unit(year) };
        Series::new(years.iter().zip(&self.discounted.yearly).map(value), years.len() + 2).into()
    }
}
