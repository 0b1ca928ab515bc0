//! The present value of legs, as sums of commutation columns.

use std::ops::Range;

use super::columns::{Columns, Series, cancels};
use super::payment_dates::falls_in;
use super::{Column, Condition, Flow, Frequency, Insured, Leg, Life, Quantity};

/// A life as seen by a policy that is in force at one duration.
pub struct ValuationPoint<'a> {
    insured: &'a Insured,
    life: &'a Life,
    columns: &'a Columns,
    /// The life's index at duration 0.
    entry: usize,
    /// The last anniversary, and the time since.
    duration: usize,
    fraction: f64,
}

/// A present value as two sums of columns: one is divided by D, and the other by v^x.
struct Sums<Q> {
    contingent: Q,
    certain: Option<Q>,
}

impl<Q: Quantity> Sums<Q> {
    fn add_certain(&mut self, amount: f64, column: Q) {
        add(self.certain.get_or_insert_with(|| Q::from(0.0)), amount, column);
    }
}

impl<'a> ValuationPoint<'a> {
    #[inline]
    pub fn new(insured: &'a Insured, duration: usize, fraction: f64) -> Self {
        let (life, entry) = (&*insured.life, insured.entry);
        Self { insured, life, columns: life.columns_at((entry + duration).min(life.end())), entry, duration, fraction }
    }

    /// At an anniversary, the present value of what falls due at `durations`, none of which is in the past.
    pub fn value<'l, Q: Quantity>(&self, legs: impl IntoIterator<Item = &'l Leg>, durations: Range<usize>) -> Q {
        let mut sums = Sums { contingent: Q::from(0.0), certain: None };
        for leg in legs {
            self.add_years(&mut sums, leg, &durations);
        }
        self.divided(sums, || self.discounted(self.duration), || self.discount(self.duration))
    }

    /// Between two anniversaries, the present value of all that is still to fall due.
    pub fn value_from_now<'l, Q: Quantity>(&self, legs: impl IntoIterator<Item = &'l Leg>) -> Q {
        let mut sums = Sums { contingent: Q::from(0.0), certain: None };
        for leg in legs {
            if leg.is_single_payment() && leg.moment < (self.duration + 1) as f64 {
                self.add_single_payment(&mut sums, leg);
            } else {
                self.add_rest_of_year(&mut sums, leg);
                self.add_years(&mut sums, leg, &(self.duration + 1..usize::MAX));
            }
        }
        self.divided(sums, || self.discounted_within(self.fraction), || self.discount_within(self.fraction))
    }

    #[inline(always)]
    fn divided<Q: Quantity>(&self, sums: Sums<Q>, discounted: impl Fn() -> Q, discount: impl Fn() -> Q) -> Q {
        let value = if sums.contingent.is_zero() { Q::from(0.0) } else { sums.contingent / discounted() };
        match sums.certain {
            Some(certain) => value + certain / discount(),
            None => value,
        }
    }

    #[inline(always)]
    fn add_years<Q: Quantity>(&self, sums: &mut Sums<Q>, leg: &Leg, durations: &Range<usize>) {
        match leg.condition {
            Condition::Contingent(flow) => {
                let alive = durations.start..durations.end.min(self.life.end() + 1 - self.entry);
                leg.runs(alive, |amount, run| add(&mut sums.contingent, amount, self.run(flow, run)));
            }
            Condition::Certain { frequency, once_reached } => leg.runs(durations.clone(), |amount, run| {
                let payments = self.certain_run(frequency, run);
                match once_reached.map(usize::from).filter(|start| *start > self.duration) {
                    Some(start) => {
                        add(&mut sums.contingent, amount, payments / self.discount(start) * self.discounted(start))
                    }
                    None => sums.add_certain(amount, payments),
                }
            }),
            Condition::AfterExit(cause) => leg.runs(durations.clone(), |amount, run| {
                for date in run.filter(|date| *date > self.duration) {
                    add(&mut sums.contingent, amount, self.discount::<Q>(date) * self.leavers(cause, date, 0.0));
                }
            }),
        }
    }

    fn add_single_payment<Q: Quantity>(&self, sums: &mut Sums<Q>, leg: &Leg) {
        let (time, amount) = (leg.moment - self.duration as f64, leg.single_amount());
        match leg.condition {
            _ if !falls_in(time, &(self.fraction..f64::INFINITY)) => {}
            Condition::Contingent(_) => add(&mut sums.contingent, amount, self.discounted_within(time)),
            Condition::Certain { .. } => sums.add_certain(amount, self.discount_within(time)),
            Condition::AfterExit(cause) => {
                let leavers = self.leavers(cause, self.duration, time);
                add(&mut sums.contingent, amount, self.discount_within::<Q>(time) * leavers);
            }
        }
    }

    fn add_rest_of_year<Q: Quantity>(&self, sums: &mut Sums<Q>, leg: &Leg) {
        let (year, index) = (self.duration, self.entry + self.duration);
        let rest = |leg: &Leg| leg.value_of_rest(self.insured, year, self.fraction);
        let unit = if leg.window.share(year) > 0.0 { rest(&leg.unit()) } else { 0.0 };
        if unit == 0.0 {
            return;
        }
        let amount = if leg.is_even_in(year) { leg.multiple(year) } else { rest(leg) / unit };
        let rest = |at_start: f64, column| Q::column(at_start * unit, || (column, self.age_now()));
        match leg.condition {
            Condition::Contingent(flow) => {
                let column = Column::Rest { flow, restart: self.restart() };
                add(&mut sums.contingent, amount, rest(self.discounted(year), column));
            }
            Condition::Certain { frequency, .. } => {
                sums.add_certain(amount, rest(self.life.discount(index), Column::CertainRest(frequency)));
            }
            Condition::AfterExit(_) => {}
        }
    }

    fn age_now(&self) -> f64 {
        self.life.age(self.entry + self.duration) + self.fraction
    }

    /// D at a time within the current year.
    pub fn discounted_within<Q: Quantity>(&self, time: f64) -> Q {
        let index = self.entry + self.duration;
        let share = self.life.years.get(index).map_or(0.0, |year| year.staying(time) * year.discount(time));
        let column = Column::Yearly { flow: Flow::D, restart: self.restart() };
        Q::column(self.discounted::<f64>(self.duration) * share, || (column, self.life.age(index) + time))
    }

    /// v^x at a time within the current year.
    fn discount_within<Q: Quantity>(&self, time: f64) -> Q {
        let index = self.entry + self.duration;
        let value = self.life.discount(index) * (1.0 + self.life.interest(index)).powf(-time);
        Q::column(value, || (Column::Discount, self.life.age(index) + time))
    }

    /// Those who leave by a cause from now up to a time within the year from the duration `last`.
    fn leavers<Q: Quantity>(&self, cause: u32, last: usize, time: f64) -> Q {
        let gone = |duration: usize, time: f64| {
            let (index, cause) = (self.entry + duration, Some(cause as usize));
            self.life.years.get(index).map_or(0.0, |year| self.columns.survivors[index] * year.gone(cause, time))
        };
        let years: f64 = (self.duration..last.min(self.insured.years())).map(|duration| gone(duration, 1.0)).sum();
        let column = Column::Leavers { cause, until: self.life.age(self.entry + last) + time, restart: self.restart() };
        Q::column(years + gone(last, time) - gone(self.duration, self.fraction), || (column, self.age_now()))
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
