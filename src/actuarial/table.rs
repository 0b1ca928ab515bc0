//! A table of rates.

use std::collections::BTreeMap;

/// Rates by age or by duration, with no gap.
#[derive(Clone, Debug, PartialEq)]
pub struct RateTable {
    pub axis: Axis,
    /// The age of the first rate.
    pub first: u32,
    /// Never empty. For a select table, the ultimate rates; for one by calendar year, the last year's. Of one
    /// for claims, only their number counts.
    pub rates: Vec<f64>,
    pub second: Option<SecondAxis>,
    /// Past its end it keeps its last value.
    pub extended: bool,
    /// The user has said that nobody outlives it.
    pub closed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Age,
    /// Completed policy years.
    Duration,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SecondAxis {
    /// Rates by entry age and completed years, for the first `period` years.
    Select {
        period: u32,
        rates: BTreeMap<(u32, u32), f64>,
    },
    /// For each age, the rates of the calendar years from `first` on.
    Years {
        first: u32,
        rows: Vec<Vec<f64>>,
    },
    Claim(ClaimRates),
}

/// The chance that a claim ends in one of its periods.
#[derive(Clone, Debug, PartialEq)]
pub struct ClaimRates {
    /// `week`, `month` or the like.
    pub period: &'static str,
    /// By the number of the period, and the age at which the claim began. The ages may go in steps.
    pub rates: BTreeMap<(u32, u32), f64>,
}

impl ClaimRates {
    /// Linear between the ages that it has. If it is `extended`, the nearest age and the last period hold beyond its ends.
    fn rate(&self, age: f64, period: f64, extended: bool) -> Option<f64> {
        let last = self.rates.keys().next_back()?.0;
        let period = Some(if extended { last.min(period as u32) } else { period as u32 }).filter(|_| period >= 0.0)?;
        let point = |(&(_, age), rate): (&(u32, u32), &f64)| (f64::from(age), *rate);
        let below = self.rates.range((period, 0)..=(period, age as u32)).next_back().map(point);
        match (below, self.rates.range((period, age.ceil() as u32)..=(period, u32::MAX)).next().map(point)) {
            (Some((from, first)), Some((to, second))) if from < to => {
                Some(first + (age - from) / (to - from) * (second - first))
            }
            (Some((_, rate)), Some(_)) => Some(rate),
            (below, above) => below.or(above).filter(|_| extended).map(|(_, rate)| rate),
        }
    }
}

/// Why a table has no rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MissingRate {
    Before,
    After,
    NoSelectRate { entry: f64 },
    BeforeFirstYear(u32),
    AfterLastYear(u32),
    NeedsYear,
    NegativeDuration,
    NeedsPeriod(&'static str),
    NoClaimRate { period: &'static str, number: f64 },
}

impl RateTable {
    pub fn by_age(first: u32, rates: Vec<f64>) -> Self {
        Self { axis: Axis::Age, first, rates, second: None, extended: false, closed: false }
    }

    pub fn last(&self) -> u32 {
        self.first + self.rates.len() as u32 - 1
    }

    pub fn last_rate(&self) -> f64 {
        self.rates[self.rates.len() - 1]
    }

    /// Whether the table stops while too many are still alive for that to be the end of life.
    pub fn stops_short(&self) -> bool {
        !self.closed && self.last_rate() < 0.3
    }

    /// The rate at `age`, linear between whole ages. `second` is the duration or the calendar year.
    pub fn rate(&self, age: f64, second: Option<f64>) -> Result<f64, MissingRate> {
        if age < 0.0 {
            return Err(MissingRate::Before);
        }
        if let Some(SecondAxis::Claim(claims @ ClaimRates { period, .. })) = &self.second {
            let number = second.ok_or(MissingRate::NeedsPeriod(period))?;
            return claims.rate(age, number, self.extended).ok_or(MissingRate::NoClaimRate { period, number });
        }
        let (whole, fraction) = super::split_years(age.min(f64::from(u32::MAX - 1)));
        let below = self.whole_rate(whole as u32, second)?;
        if fraction == 0.0 || whole as u32 >= self.last() {
            return Ok(below);
        }
        Ok(below + fraction * (self.whole_rate(whole as u32 + 1, second)? - below))
    }

    fn whole_rate(&self, age: u32, second: Option<f64>) -> Result<f64, MissingRate> {
        if age > self.last() && !self.extended {
            return Err(MissingRate::After);
        }
        let row = || age.min(self.last()).checked_sub(self.first).map(|row| row as usize).ok_or(MissingRate::Before);
        match (&self.second, second) {
            (Some(SecondAxis::Years { .. }), None) => Err(MissingRate::NeedsYear),
            (Some(SecondAxis::Years { first, rows }), Some(year)) => {
                let rates = &rows[row()?];
                let column = (year as u32).checked_sub(*first).ok_or(MissingRate::BeforeFirstYear(*first))? as usize;
                let beyond = rates.last().filter(|_| self.extended);
                rates.get(column).or(beyond).copied().ok_or(MissingRate::AfterLastYear(first + rates.len() as u32 - 1))
            }
            (_, Some(duration)) if duration < 0.0 => Err(MissingRate::NegativeDuration),
            (Some(SecondAxis::Select { period, rates }), Some(duration))
                if duration < f64::from(*period) && age <= self.last() =>
            {
                let duration = duration as u32;
                let rate = age.checked_sub(duration).and_then(|entry| rates.get(&(entry, duration)));
                rate.copied().ok_or(MissingRate::NoSelectRate { entry: f64::from(age) - f64::from(duration) })
            }
            _ => Ok(self.rates[row()?]),
        }
    }
}
