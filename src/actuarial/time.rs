//! Whole and fractional years.

use super::Quantity;

/// Takes the rounding noise off an age or a term that was meant to be whole, such as `0.1 * 30 * 10`.
pub fn snap(years: f64) -> f64 {
    let whole = (years + 0.5_f64.copysign(years)) as i64 as f64;
    if (years - whole).abs() < 1e-12 { whole } else { years }
}

/// The whole years in a time that is not negative, and the fraction that remains.
pub fn split_years(years: f64) -> (usize, f64) {
    let whole = years as u32;
    (whole as usize, years - f64::from(whole))
}

/// Where a duration lies within its policy year.
#[derive(Clone, Copy, Debug)]
pub struct Interim {
    /// The last anniversary.
    pub year: usize,
    /// The share of the policy year that has passed.
    pub elapsed: f64,
    /// The time since the anniversary.
    pub fraction: f64,
    /// That of the policy year: less than 1 for the last of a fractional term.
    pub length: f64,
}

impl Interim {
    #[inline(always)]
    pub fn at(duration: f64, term: f64) -> Self {
        let (year, fraction) = split_years(duration);
        let length = (term - (duration - fraction)).min(1.0);
        Self { year, elapsed: if fraction == 0.0 { 0.0 } else { fraction / length }, fraction, length }
    }

    /// The value at this moment, from those at whole durations.
    #[inline(always)]
    pub fn value<Q: Quantity>(self, at_whole: impl Fn(usize) -> Q) -> Q {
        self.between(at_whole(self.year), || self.at_year_end(at_whole(self.year + 1)))
    }

    /// The same from the values at the two ends of the policy year: linear between them.
    #[inline(always)]
    pub fn between<Q: Quantity>(self, start: Q, end: impl FnOnce() -> Q) -> Q {
        if self.elapsed == 0.0 { start } else { Q::from(1.0 - self.elapsed) * start + Q::from(self.elapsed) * end() }
    }

    /// What payments on fixed days add to the line between the year's ends. That line lets all that is `due` in the year
    /// go evenly, where in truth `paid` has gone so far.
    #[inline(always)]
    pub fn for_payments<Q: Quantity>(self, due: Q, paid: Q) -> Q {
        Q::from(self.elapsed) * due - paid
    }

    /// The value at the end of the policy year, from that at the next whole duration. After a short
    /// last year, that duration holds only the year's share of what is due at maturity.
    #[inline(always)]
    pub fn at_year_end<Q: Quantity>(self, next: Q) -> Q {
        if self.length == 1.0 { next } else { next / Q::from(self.length) }
    }
}
