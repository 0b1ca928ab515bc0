//! The commutation columns of a life.

use std::cell::OnceCell;

use super::{Frequency, Instalments, Life};

/// l at the first age.
const RADIX: f64 = 100_000.0;
/// Below this, D has too few digits left to divide by.
const VANISHED: f64 = 1e-200;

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

/// A yearly column and its sums from each index on. Both run to one index past the life's end.
#[derive(Debug)]
pub struct Series {
    pub yearly: Vec<f64>,
    pub sums: Vec<f64>,
}

impl Series {
    fn new(mut yearly: Vec<f64>, length: usize) -> Self {
        yearly.resize(length, 0.0);
        let mut sums = yearly.clone();
        for index in (1..length).rev() {
            sums[index - 1] += sums[index];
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
    flows: Box<[OnceCell<Box<Series>>]>,
}

impl Columns {
    pub fn new(life: &Life, first: usize) -> Self {
        let mut survivors = vec![0.0; life.end() + 1];
        survivors[first] = RADIX;
        for index in first..life.end() {
            survivors[index + 1] = survivors[index] * life.years[index].survival;
        }
        let discounted = survivors.iter().enumerate().map(|(index, alive)| alive * life.discount(index));
        let discounted = Series::new(discounted.collect(), life.end() + 2);
        let flows = (0..(life.causes + 2) * Frequency::COUNT).map(|_| OnceCell::new()).collect();
        Self { first, survivors, discounted, flows }
    }

    pub fn can_value(&self, index: usize) -> bool {
        self.discounted.yearly[index] > VANISHED
    }

    #[inline]
    pub fn series(&self, life: &Life, flow: Flow) -> &Series {
        if flow == Flow::D { &self.discounted } else { self.flows[flow.slot()].get_or_init(|| self.build(life, flow)) }
    }

    fn build(&self, life: &Life, flow: Flow) -> Box<Series> {
        let values = life.years.iter().zip(&self.discounted.yearly).map(|(year, &discounted)| {
            let unit = match flow {
                _ if discounted == 0.0 => 0.0,
                Flow::InForce(frequency) if life.instalments == Instalments::Woolhouse => year.woolhouse(frequency),
                Flow::InForce(frequency) => year.annuity(frequency),
                Flow::Exit(cause, frequency) => year.insurance(cause.map(|cause| cause as usize), frequency),
            };
            discounted * unit
        });
        Series::new(values.collect(), life.end() + 2).into()
    }
}
