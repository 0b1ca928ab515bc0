//! The reserves of a contract without costs, worked out once for each whole duration.

use super::terms::ColumnTerms;
use crate::actuarial::quantity::Lanes;
use crate::actuarial::{Frequency, Interim, PolicyValuation, PremiumKind};

/// All is for a scale of 1; at the scale 0 the contract is nothing.
#[repr(C)]
pub struct ReserveTable {
    pub reserves: Box<[f64]>,
    pub term: f64,
    pub sum: f64,
    /// That of each year of the premium term.
    premium: f64,
    premium_years: u8,
    /// Of the premium, in a year; 0 if it flows continuously.
    instalments: u8,
}

impl ReserveTable {
    /// None if the terms have costs, a fixed part, an uneven premium or payments on fixed days. Since the reference scale
    /// is a power of two, the table gives the very numbers that they give.
    pub fn of(terms: &ColumnTerms<2>) -> Option<Self> {
        let ColumnTerms { term, premium_term, per_reference, has_costs: false, sum, .. } = *terms else { return None };
        let premium_years = premium_term.min(u8::MAX.into()) as u8;
        if terms.has_dated_payments
            || terms.as_priced.is_some()
            || terms.columns.last_interim < u8::MAX
            || premium_term.fract() > 0.0
        {
            return None;
        }
        let instalments = terms.premium_instalments()?;
        let per_unit = |Lanes([fixed, at_reference]): Lanes<2>| (fixed == 0.0).then_some(at_reference * per_reference);
        let (sum, mut reserves, mut level) =
            (per_unit(sum)?, Vec::with_capacity((terms.columns.last_duration.ceil() + 1.0) as usize), None);
        terms.each_year(|t, year| {
            let premium = per_unit(year.premium_due(PremiumKind::Net, t))?;
            reserves.push(per_unit(year.interim_reserve(PremiumKind::Net, Interim::at(t as f64, term)))?);
            (t as f64 >= premium_term || *level.get_or_insert(premium) == premium).then_some(())
        })?;
        Some(Self { reserves: reserves.into(), term, sum, premium: level.unwrap_or(0.0), premium_years, instalments })
    }

    #[inline(always)]
    pub fn last_duration(&self) -> f64 {
        self.term.min(f64::from(self.reserves.len() as u32) - 1.0)
    }
}

impl PolicyValuation<f64> for ReserveTable {
    #[inline(always)]
    fn has_costs(&self) -> bool {
        false
    }

    #[inline(always)]
    fn premium_term(&self) -> f64 {
        self.premium_years.into()
    }

    #[inline(always)]
    fn premium_due(&self, _: PremiumKind, _: usize) -> f64 {
        self.premium
    }

    #[inline(always)]
    fn interim_reserve(&self, _: PremiumKind, interim: Interim) -> f64 {
        interim.value(|t| self.reserves[t])
    }

    #[inline(always)]
    fn unearned_premium(&self, interim: Interim) -> f64 {
        let is_paying = self.instalments > 0 && interim.year < self.premium_years.into();
        if is_paying { self.premium * Frequency::time_to_next(self.instalments.into(), interim.elapsed) } else { 0.0 }
    }
}
