//! Who is in force: a run of years from a starting age.

use std::sync::{Arc, OnceLock};

use super::columns::Columns;
use super::{Flow, Frequency, Instalments, Year};

/// Years are counted from `start`; the methods call that count an index.
#[derive(Debug)]
pub struct Life {
    pub start: f64,
    /// Never empty.
    pub years: Vec<Year>,
    pub causes: usize,
    pub instalments: Instalments,
    /// v^x at each index, up to the end of the last year.
    discounts: Vec<f64>,
    has_level_interest: bool,
    has_negative_interest: bool,
    columns: OnceLock<Columns>,
    restarts: OnceLock<Box<[OnceLock<Columns>]>>,
    without_interest: OnceLock<Arc<Life>>,
}

impl Life {
    pub fn new(start: f64, years: Vec<Year>, causes: usize, instalments: Instalments) -> Self {
        let mut discount = years[0].discount(start);
        let mut discounts = Vec::with_capacity(years.len() + 1);
        discounts.push(discount);
        let (has_level_interest, level) =
            (years.iter().all(|year| year.interest == years[0].interest), years[0].discount(1.0));
        let has_negative_interest =
            years[..if has_level_interest { 1 } else { years.len() }].iter().any(|year| year.interest < 0.0);
        discounts.extend(years.iter().map(|year| {
            discount *= if has_level_interest { level } else { year.discount(1.0) };
            discount
        }));
        Self {
            start,
            years,
            causes,
            instalments,
            discounts,
            has_level_interest,
            has_negative_interest,
            columns: OnceLock::new(),
            restarts: OnceLock::new(),
            without_interest: OnceLock::new(),
        }
    }

    pub fn without_interest(&self) -> Arc<Self> {
        let years = || self.years.iter().map(Year::without_interest).collect();
        self.without_interest
            .get_or_init(|| Self::new(self.start, years(), self.causes, self.instalments).into())
            .clone()
    }

    /// The index at which the last year ends.
    pub fn end(&self) -> usize {
        self.years.len()
    }

    pub fn age(&self, index: usize) -> f64 {
        self.start + index as f64
    }

    /// Past the end, the last year's rate goes on.
    pub fn interest(&self, index: usize) -> f64 {
        self.years[index.min(self.end() - 1)].interest
    }

    pub fn has_level_interest(&self) -> bool {
        self.has_level_interest
    }

    pub fn has_negative_interest(&self) -> bool {
        self.has_negative_interest
    }

    /// v^x, the discount from age 0.
    pub fn discount(&self, index: usize) -> f64 {
        let beyond =
            || self.discounts[self.end()] * (1.0 + self.interest(index)).powf(self.end() as f64 - index as f64);
        self.discounts.get(index).copied().unwrap_or_else(beyond)
    }

    /// v^x times the value of 1 a year paid in advance over the year from an index, with interest alone.
    pub fn certain_year(&self, frequency: Frequency, index: usize) -> f64 {
        self.discount(index) * frequency.annuity_certain(self.interest(index))
    }

    /// The columns with the radix at the starting age.
    #[inline]
    pub(super) fn columns(&self) -> &Columns {
        self.columns.get_or_init(|| Columns::new(&self.years, &self.discounts, self.causes, 0))
    }

    /// Columns that can value a life in force at `index`, which is at most the end.
    ///
    /// Where a rate of 1 has left nobody, they start again there: a value for a life in force does
    /// not depend on how likely it was to get so far.
    #[inline]
    pub(super) fn columns_at(&self, index: usize) -> &Columns {
        if self.columns().can_value(index) { self.columns() } else { self.restarted_at(index) }
    }

    #[cold]
    fn restarted_at(&self, index: usize) -> &Columns {
        let restarts = self.restarts.get_or_init(|| (0..=self.end()).map(|_| OnceLock::new()).collect());
        restarts[index].get_or_init(|| Columns::new(&self.years, &self.discounts, self.causes, index))
    }

    /// l, which is 0 past the end.
    pub fn survivors(&self, index: usize) -> f64 {
        self.columns().survivors.get(index).copied().unwrap_or(0.0)
    }

    /// A flow's yearly column and its sums, up to one index past the end.
    pub fn series(&self, flow: Flow) -> (&[f64], &[f64]) {
        let series = self.columns().series(flow, &self.years, self.instalments);
        (&series.yearly, &series.sums)
    }

    /// For a policy that enters at an index, the value of 1 a year from a time on. The difference of two is the value of a
    /// level leg but for rounding. It is no number outside the life's years.
    pub fn tail_values(&self, flow: Flow, entry: usize) -> impl Fn(f64) -> f64 {
        /// Adding it leaves the nearest whole number in the lowest bits.
        const ROUNDING: f64 = (3_u64 << 51) as f64;
        let (sums, at_entry) = (&self.series(flow).1[entry..=self.end()], self.series(Flow::D).0[entry]);
        let per_policy = if self.columns().can_value(entry) { at_entry.recip() } else { f64::NAN };
        move |time| {
            let rounded = time - 0.5 + ROUNDING;
            let (year, part) =
                (rounded.to_bits().wrapping_sub(ROUNDING.to_bits()) as usize, time - (rounded - ROUNDING));
            match sums.get(year..) {
                Some([start, end, ..]) => (start - part * (start - end)) * per_policy,
                _ => f64::NAN,
            }
        }
    }

    /// Whether any who are in force at `from` can still be so at the end of the last year.
    pub fn lasts_from(&self, from: usize) -> bool {
        self.years[from..].iter().all(|year| year.survival > 0.0)
    }
}
