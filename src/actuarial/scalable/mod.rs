//! A contract for valuing many policies, whatever their sums and durations.
//!
//! It is linear in a scale, as a rule the sum. So its figures at any scale lie on the line through those at 0 and at a
//! reference. Only the present values are found here in a way of their own; the rules for the rest are those of any contract.

mod arena;
mod table;
mod terms;

pub use arena::ColumnArenas;
pub use terms::PricedAt;

use super::quantity::Pair;
use super::{Figures, Interim, PolicyValuation, snap};
use table::ReserveTable;
use terms::ColumnTerms;

#[repr(C)]
pub struct ScalableContract {
    representation: Representation,
    per_reference: f64,
}

enum Representation {
    Terms(Box<ColumnTerms>),
    Table(ReserveTable),
}

impl ScalableContract {
    /// From what a contract is at the scale `reference`, and at 0 unless it is nothing there.
    pub fn new(arenas: &mut ColumnArenas, at_reference: PricedAt, reference: f64, at_zero: Option<PricedAt>) -> Self {
        Self {
            per_reference: 1.0 / reference,
            representation: Representation::Terms(ColumnTerms::new(arenas, at_reference, at_zero).into()),
        }
    }

    /// Spends some time now to be quicker for each policy, if it can. No figure changes.
    pub fn tabulate(&mut self) {
        if let Representation::Terms(terms) = &self.representation
            && let Some(table) = ReserveTable::of(terms)
        {
            self.representation = Representation::Table(table);
        }
    }

    /// What it takes in memory besides itself, without the columns that it shares with others.
    pub fn owned_bytes(&self) -> usize {
        match &self.representation {
            Representation::Terms(terms) => terms.bytes(),
            Representation::Table(table) => size_of_val(&*table.reserves),
        }
    }

    /// A number from its start and from its end, to have its lines of memory fetched ahead.
    #[inline(always)]
    pub fn preload_itself(&self) -> u64 {
        self.per_reference.to_bits()
            ^ if let Representation::Table(table) = &self.representation { table.reserves.len() as u64 } else { 0 }
    }

    /// The same for the memory that it owns, as far as valuing a policy at this duration will read it.
    #[inline(always)]
    pub fn preload(&self, duration: f64) -> u64 {
        match &self.representation {
            Representation::Terms(terms) => terms.preload(),
            Representation::Table(table) => {
                table.reserves.get(duration as u32 as usize).map_or(0, |reserve| reserve.to_bits())
            }
        }
    }

    /// The figures of `count` policies whose scales add up to `scale`; none for a duration that it cannot value.
    #[inline(always)]
    pub fn figures(&self, count: f64, scale: f64, duration: f64) -> Option<Figures> {
        let duration = if duration == f64::from(duration as u32) { duration } else { snap(duration) };
        let scaled =
            |[fixed, at_reference]: [f64; 2]| count * fixed + scale * self.per_reference * (at_reference - fixed);
        match &self.representation {
            Representation::Terms(terms) if (0.0..=terms.last_duration).contains(&duration) => {
                let interim = Interim::at(duration, terms.term);
                Some(terms.in_year(interim).figures(terms.sum, duration, interim, |Pair(both)| scaled(both)))
            }
            Representation::Table(table) if (0.0..=table.last_duration).contains(&duration) => Some(table.figures(
                table.sum,
                duration,
                Interim::at(duration, table.term),
                |figure| scaled([0.0, figure]),
            )),
            _ => None,
        }
    }
}
