//! What is paid: legs, and their lowering to sums of commutation columns.

use std::ops::Range;

use super::columns::Columns;
use super::{Column, Flow, Frequency, Life, Quantity, split_years};

/// A difference of N or M that is a smaller share of N or M than this has lost too many digits,
/// as happens at interest far below zero. The years are then added one by one.
const CANCELLED: f64 = 1e-4;

/// One stream of payments, over policy years.
#[derive(Clone, Debug)]
pub struct Leg {
    pub condition: Condition,
    pub window: Window,
    pub amount: Amount,
    /// A factor on every amount.
    pub weight: f64,
    /// Each year's payment falls at the start of the next year.
    pub delayed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Condition {
    Contingent(Flow),
    /// In advance, come what may; but with `once_reached`, only if in force at that duration.
    Certain {
        frequency: Frequency,
        once_reached: Option<u16>,
    },
}

/// The policy years from one duration to another, which may be infinite.
///
/// A year counts with the share of it that lies inside. That is the linear interpolation between
/// whole terms, and it also places a single payment at a fractional time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub from: f64,
    pub to: f64,
}

impl Window {
    pub fn at(time: f64) -> Self {
        Self { from: time, to: time + 1.0 }
    }

    /// The years that count at all.
    pub fn years(self) -> Range<usize> {
        let ((first, _), (last, part)) = (split_years(self.from), split_years(self.to));
        if self.to > self.from { first..last.saturating_add(usize::from(part > 0.0)) } else { 0..0 }
    }

    /// The same, if each counts in full.
    #[inline]
    fn whole_years(self) -> Option<Range<usize>> {
        let (from, to) = (self.from as u32, self.to as u32);
        (f64::from(from) == self.from && (f64::from(to) == self.to || to == u32::MAX))
            .then_some(from as usize..to as usize)
    }

    pub fn share(self, year: usize) -> f64 {
        let start = year as f64;
        (self.to.min(start + 1.0) - self.from.max(start)).max(0.0)
    }
}

#[derive(Clone, Debug)]
pub enum Amount {
    Level(f64),
    /// By policy year, from year 0 up to the last in which it can be paid.
    Yearly(Box<[f64]>),
}

impl Amount {
    fn of(&self, year: usize) -> f64 {
        match self {
            Self::Level(amount) => *amount,
            Self::Yearly(amounts) => amounts.get(year).copied().unwrap_or(0.0),
        }
    }
}

impl Leg {
    pub fn new(condition: Condition, window: Window, amount: Amount) -> Self {
        Self { condition, window, amount, weight: 1.0, delayed: false }
    }

    pub fn frequency(&self) -> Frequency {
        let (Condition::Contingent(Flow::InForce(frequency) | Flow::Exit(_, frequency))
        | Condition::Certain { frequency, .. }) = self.condition;
        frequency
    }

    /// The amount, if it is the same in all years and paid in its own.
    pub fn level_amount(&self) -> Option<f64> {
        let mut amounts = self.window.years().map(|year| self.amount.of(year));
        let first = amounts.next().filter(|_| !self.delayed)?;
        (matches!(self.amount, Amount::Level(_)) || amounts.all(|amount| amount == first))
            .then_some(self.weight * first)
    }

    /// The same leg with what its amounts exceed those of `base` by, divided by `per`.
    pub fn growth_from(&self, base: &Self, per: f64) -> Self {
        let growth = |year: usize| crate::decimal::tidy((self.amount.of(year) - base.amount.of(year)) / per);
        let amount = match &self.amount {
            Amount::Level(_) => Amount::Level(growth(0)),
            Amount::Yearly(amounts) => Amount::Yearly((0..amounts.len()).map(growth).collect()),
        };
        Self { amount, ..*self }
    }

    pub fn is_nothing(&self) -> bool {
        match &self.amount {
            Amount::Level(amount) => *amount == 0.0,
            Amount::Yearly(amounts) => amounts.iter().all(|amount| *amount == 0.0),
        }
    }

    /// The same annuity with each payment at the end of its period: in each year the first
    /// instalment goes, and one at the year's end comes.
    pub fn in_arrears(self) -> Vec<Self> {
        let condition = match self.condition {
            Condition::Contingent(_) => Condition::Contingent(Flow::D),
            Condition::Certain { once_reached, .. } => {
                Condition::Certain { frequency: Frequency::Yearly, once_reached }
            }
        };
        let weight = self.weight * self.frequency().period();
        let first = Self { condition, weight: -weight, ..self.clone() };
        let last = Self { weight, delayed: true, ..first.clone() };
        match self.frequency() {
            Frequency::Yearly => vec![last],
            Frequency::Continuous => vec![self],
            _ => vec![self, first, last],
        }
    }

    /// All that falls due in the year from `duration`, without interest.
    pub fn due(&self, duration: usize) -> f64 {
        let year = duration.checked_sub(usize::from(self.delayed));
        year.map_or(0.0, |year| self.weight * self.window.share(year) * self.amount.of(year))
    }

    /// Whether it is still paid to those who left before `duration`, and last of all in the year before.
    pub fn outlives(&self, duration: usize) -> bool {
        matches!(self.condition, Condition::Certain { once_reached, .. } if once_reached.is_none_or(|start| usize::from(start) < duration))
    }

    /// Calls `each` for every run of equal amounts among those that fall due at `durations`.
    #[inline(always)]
    pub(super) fn runs(&self, durations: Range<usize>, mut each: impl FnMut(f64, Range<usize>)) {
        let (Amount::Level(amount), Some(years)) = (&self.amount, self.window.whole_years()) else {
            return self.uneven_runs(durations, &mut each);
        };
        let (amount, delay) = (self.weight * amount, usize::from(self.delayed));
        let run = (years.start + delay).max(durations.start)..years.end.saturating_add(delay).min(durations.end);
        if amount != 0.0 && !run.is_empty() {
            each(amount, run);
        }
    }

    #[inline(never)]
    fn uneven_runs(&self, durations: Range<usize>, each: &mut impl FnMut(f64, Range<usize>)) {
        let delay = usize::from(self.delayed);
        let years = self.window.years();
        let mut from = (years.start + delay).max(durations.start);
        let end = years.end.saturating_add(delay).min(durations.end);
        let last_whole = split_years(self.window.to).0.saturating_add(delay);
        while from < end {
            let amount = self.due(from);
            let to = match self.amount {
                Amount::Level(_) if from < last_whole && (from - delay) as f64 >= self.window.from => {
                    last_whole.min(end)
                }
                _ => (from + 1..end).find(|&later| self.due(later) != amount).unwrap_or(end),
            };
            if amount != 0.0 {
                each(amount, from..to);
            }
            from = to;
        }
    }
}

/// A life as seen by a policy that is in force at one duration.
pub struct Standpoint<'a> {
    life: &'a Life,
    columns: &'a Columns,
    /// The life's index at duration 0.
    entry: usize,
    duration: usize,
}

impl<'a> Standpoint<'a> {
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
        let value = if contingent.value() == 0.0 { Q::from(0.0) } else { contingent / self.discounted(self.duration) };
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

    fn restart(&self) -> Option<f64> {
        (self.columns.first > 0).then(|| self.life.age(self.columns.first))
    }

    #[inline(always)]
    fn yearly<Q: Quantity>(&self, flow: Flow, index: usize) -> Q {
        let value = self.columns.series(self.life, flow).yearly[index];
        Q::column(value, || (Column::Yearly { flow, restart: self.restart() }, self.life.age(index)))
    }

    #[inline(always)]
    fn run<Q: Quantity>(&self, flow: Flow, run: Range<usize>) -> Q {
        let (from, to) = (self.entry + run.start, self.entry + run.end);
        let sums = &self.columns.series(self.life, flow).sums;
        let summed = |index: usize| {
            Q::column(sums[index], || (Column::Summed { flow, restart: self.restart() }, self.life.age(index)))
        };
        if run.len() == 1 {
            self.yearly(flow, from)
        } else if sums[from] - sums[to] < CANCELLED * sums[from] {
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
        let years =
            (from..to).map(|index| self.life.discount(index) * frequency.annuity_certain(self.life.interest(index)));
        Q::column(years.sum(), || (Column::Certain { frequency, until: self.life.age(to) }, self.life.age(from)))
    }
}

fn add<Q: Quantity>(sum: &mut Q, amount: f64, column: Q) {
    let term = Q::from(amount.abs()) * column;
    *sum = if amount < 0.0 { sum.clone() - term } else { sum.clone() + term };
}
