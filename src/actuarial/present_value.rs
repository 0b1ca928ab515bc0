//! The present value of legs, as sums of commutation columns.

use std::ops::Range;

use super::columns::{Columns, Series, cancels};
use super::{Column, Condition, Flow, Frequency, Leg, Life, Quantity};

/// A life as seen by a policy that is in force at one duration.
pub struct ValuationPoint<'a> {
    life: &'a Life,
    columns: &'a Columns,
    /// The life's index at duration 0.
    entry: usize,
    duration: usize,
}

impl<'a> ValuationPoint<'a> {
    #[inline]
    pub fn new(life: &'a Life, entry: usize, duration: usize) -> Self {
        Self { life, columns: life.columns_at((entry + duration).min(life.end())), entry, duration }
    }

    /// The present value of what falls due at `durations`, none of which is in the past.
    pub fn value<'l, Q: Quantity>(&self, legs: impl IntoIterator<Item = &'l Leg>, durations: Range<usize>) -> Q {
        let (mut contingent, mut certain) = (Q::from(0.0), Q::from(0.0));
        let mut has_certain = false;
        let alive = durations.start..durations.end.min(self.life.end() + 1 - self.entry);
        for leg in legs {
            match leg.condition {
                Condition::Contingent(flow) => {
                    leg.runs(alive.clone(), |amount, run| add(&mut contingent, amount, self.run(flow, run)));
                }
                Condition::Certain { frequency, once_reached } => leg.runs(durations.clone(), |amount, run| {
                    let payments = self.certain_run(frequency, run);
                    if let Some(start) = once_reached.map(usize::from).filter(|start| *start > self.duration) {
                        add(&mut contingent, amount, payments / self.discount(start) * self.discounted(start));
                    } else {
                        add(&mut certain, amount, payments);
                        has_certain = true;
                    }
                }),
            }
        }
        let value = if contingent.is_zero() { Q::from(0.0) } else { contingent / self.discounted(self.duration) };
        if has_certain { value + certain / self.discount(self.duration) } else { value }
    }

    /// D at a duration.
    #[inline]
    pub fn discounted<Q: Quantity>(&self, duration: usize) -> Q {
        self.yearly(Flow::D, (self.entry + duration).min(self.life.end() + 1))
    }

    /// v^x at a duration.
    pub fn discount<Q: Quantity>(&self, duration: usize) -> Q {
        let index = self.entry + duration;
        Q::column(self.life.discount(index), || (Column::Discount, self.life.age(index)))
    }

    #[inline(always)]
    fn series(&self, flow: Flow) -> &Series {
        self.columns.series(flow, &self.life.years, self.life.instalments)
    }

    fn restart(&self) -> Option<f64> {
        (self.columns.first > 0).then(|| self.life.age(self.columns.first))
    }

    #[inline(always)]
    fn yearly<Q: Quantity>(&self, flow: Flow, index: usize) -> Q {
        let value = self.series(flow).yearly[index];
        Q::column(value, || (Column::Yearly { flow, restart: self.restart() }, self.life.age(index)))
    }

    #[inline(always)]
    fn run<Q: Quantity>(&self, flow: Flow, run: Range<usize>) -> Q {
        let (from, to) = (self.entry + run.start, self.entry + run.end);
        let sums = &self.series(flow).sums;
        let summed = |index: usize| {
            Q::column(sums[index], || (Column::Summed { flow, restart: self.restart() }, self.life.age(index)))
        };
        if run.len() == 1 {
            self.yearly(flow, from)
        } else if cancels(sums[from], sums[to]) {
            self.year_by_year(flow, from..to)
        } else if sums[to] == 0.0 {
            summed(from)
        } else {
            summed(from) - summed(to)
        }
    }

    #[cold]
    fn year_by_year<Q: Quantity>(&self, flow: Flow, indices: Range<usize>) -> Q {
        let first = self.yearly(flow, indices.start);
        indices.skip(1).fold(first, |sum: Q, index| sum + self.yearly(flow, index))
    }

    fn certain_run<Q: Quantity>(&self, frequency: Frequency, run: Range<usize>) -> Q {
        if run.len() == 1 && frequency == Frequency::Yearly {
            return self.discount(run.start);
        }
        let (from, to) = (self.entry + run.start, self.entry + run.end);
        let years = (from..to).map(|index| self.life.certain_year(frequency, index));
        Q::column(years.sum(), || (Column::Certain { frequency, until: self.life.age(to) }, self.life.age(from)))
    }
}

fn add<Q: Quantity>(sum: &mut Q, amount: f64, column: Q) {
    let term = Q::from(amount.abs()) * column;
    *sum = if amount < 0.0 { sum.clone() - term } else { sum.clone() + term };
}
