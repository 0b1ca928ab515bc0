//! A contract for valuing many policies, whatever their sums and durations.
//!
//! It is linear in a scale, as a rule the sum. So its figures at any scale lie on the line through those at 0 and at a
//! reference. Only the present values are found here in a way of their own; the rules for the rest are those of any contract.

mod arena;
mod table;
mod terms;

use branches::prefetch_read_data;

pub use arena::ColumnArenas;
pub use terms::PricedAt;

use super::quantity::Pair;
use super::{Figures, Interim, PolicyValuation, snap};
use table::ReserveTable;
use terms::ColumnTerms;

const CACHE_LINE: usize = 64;

pub enum ScalableContract {
    Terms(Box<ColumnTerms>),
    Table(ReserveTable),
}

impl ScalableContract {
    /// From what a contract is at the scale `reference`, a power of two, and at 0 unless it is nothing there.
    pub fn new(arenas: &mut ColumnArenas, at_reference: PricedAt, reference: f64, at_zero: Option<PricedAt>) -> Self {
        Self::Terms(ColumnTerms::new(arenas, at_reference, reference, at_zero).into())
    }

    /// Spends some time now to be quicker for each policy, if it can. No figure changes.
    pub fn tabulate(&mut self) {
        if let Self::Terms(terms) = self
            && let Some(table) = ReserveTable::of(terms)
        {
            *self = Self::Table(table);
        }
    }

    /// What it takes in memory besides itself, without the columns that it shares with others.
    pub fn owned_bytes(&self) -> usize {
        match self {
            Self::Terms(terms) => terms.bytes(),
            Self::Table(table) => size_of_val(&*table.reserves),
        }
    }

    /// Asks the processor for the memory that it owns and that a policy at this duration needs, without waiting for it.
    #[inline(always)]
    pub fn prefetch(&self, duration: f64) {
        match self {
            Self::Terms(terms) => {
                let start = std::ptr::from_ref::<ColumnTerms>(terms).cast::<u8>();
                let offsets = (0..size_of::<ColumnTerms>()).step_by(CACHE_LINE).chain([size_of::<ColumnTerms>() - 1]);
                offsets.for_each(|offset| prefetch_read_data::<_, 0>(start.wrapping_add(offset)));
            }
            Self::Table(table) => {
                prefetch_read_data::<_, 0>(table.reserves.as_ptr().wrapping_add(duration as u32 as usize))
            }
        }
    }

    /// The figures of `count` policies whose scales add up to `scale`; none for a duration that it cannot value.
    #[inline(always)]
    pub fn figures(&self, count: f64, scale: f64, duration: f64) -> Option<Figures> {
        let duration = if duration == f64::from(duration as u32) { duration } else { snap(duration) };
        match self {
            Self::Terms(terms) if (0.0..=terms.last_duration).contains(&duration) => {
                let (interim, growth) = (Interim::at(duration, terms.term), scale * terms.per_reference);
                let scaled = |Pair([fixed, at_reference]): Pair| count * fixed + growth * (at_reference - fixed);
                Some(terms.in_year(interim).figures(terms.sum, duration, interim, scaled))
            }
            Self::Table(table) if (0.0..=table.last_duration()).contains(&duration) => {
                // Adding 0 makes 0 of -0, as the terms do.
                Some(
                    table
                        .figures(table.sum, duration, Interim::at(duration, table.term), |figure| scale * figure + 0.0),
                )
            }
            _ => None,
        }
    }
}
