//! The reserves of a contract without costs, worked out once for each whole duration.

use super::terms::ColumnTerms;
use crate::actuarial::quantity::Pair;
use crate::actuarial::{PolicyValuation, PremiumKind};

/// All is for a scale of 1; at the scale 0 the contract is nothing.
#[repr(C)]
pub struct ReserveTable {
    pub reserves: Box<[f64]>,
    pub term: f64,
    pub sum: f64,
    premium_term: f64,
    /// That of each year of the premium term.
    premium: f64,
}

impl ReserveTable {
    /// None if the terms have costs, a fixed part or an uneven premium. Since the reference scale is a power of two, the
    /// table gives the very numbers that they give.
    pub fn of(terms: &ColumnTerms) -> Option<Self> {
        let ColumnTerms { term, premium_term, per_reference, has_costs: false, sum, .. } = *terms else { return None };
        let per_unit = |Pair([fixed, at_reference]): Pair| (fixed == 0.0).then_some(at_reference * per_reference);
        let (sum, mut reserves, mut level) =
            (per_unit(sum)?, Vec::with_capacity((terms.last_duration.ceil() + 1.0) as usize), None);
        terms.each_year(|t, year| {
            let premium = per_unit(year.premium_due(PremiumKind::Net, t))?;
            reserves.push(per_unit(year.reserve_at(PremiumKind::Net, t))?);
            (t as f64 >= premium_term || *level.get_or_insert(premium) == premium).then_some(())
        })?;
        Some(Self { reserves: reserves.into(), term, sum, premium_term, premium: level.unwrap_or(0.0) })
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
        self.premium_term
    }

    #[inline(always)]
    fn premium_due(&self, _: PremiumKind, _: usize) -> f64 {
        self.premium
    }

    #[inline(always)]
    fn reserve_at(&self, _: PremiumKind, t: usize) -> f64 {
        self.reserves[t]
    }
}
