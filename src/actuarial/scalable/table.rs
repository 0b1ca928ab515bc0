//! The reserves of a contract without costs, worked out once for each whole duration.

use super::terms::ColumnTerms;
use crate::actuarial::quantity::Pair;
use crate::actuarial::{Interim, PolicyValuation, PremiumKind};

/// All is for the reference scale; at the scale 0 the contract is nothing.
#[repr(C)]
pub struct ReserveTable {
    pub reserves: Box<[f64]>,
    pub term: f64,
    pub last_duration: f64,
    pub sum: f64,
    premium_term: f64,
    /// That of each year of the premium term.
    premium: f64,
}

impl ReserveTable {
    /// It gives the very numbers that the terms give. None if they have costs, a fixed part or an uneven premium.
    pub fn of(terms: &ColumnTerms) -> Option<Self> {
        let ColumnTerms { term, premium_term, last_duration, has_costs: false, sum: Pair([0.0, sum]), .. } = *terms
        else {
            return None;
        };
        let (mut reserves, mut level) = (Vec::with_capacity((last_duration.ceil() + 1.0) as usize), None);
        for t in 0..(last_duration.ceil() + 1.0) as usize {
            let year = terms.in_year(Interim::at(t as f64, term));
            let (Pair([0.0, premium]), Pair([0.0, reserve])) =
                (year.premium_due(PremiumKind::Net, t), year.reserve_at(PremiumKind::Net, t))
            else {
                return None;
            };
            if (t as f64) < premium_term && *level.get_or_insert(premium) != premium {
                return None;
            }
            reserves.push(reserve);
        }
        Some(Self { term, last_duration, sum, premium_term, premium: level.unwrap_or(0.0), reserves: reserves.into() })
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
