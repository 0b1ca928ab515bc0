//! A contract for valuing many policies, whatever their sums, premiums and durations.
//!
//! It is linear in a scale, as a rule the sum, and in a gross premium that is given. So its figures follow from those at 0
//! and at a reference. Only the present values are found here in a way of their own; the rules for the rest are those of any
//! contract.

mod arena;
mod table;
mod term_list;
mod terms;

use std::convert::identity;

use branches::prefetch_read_data;

pub use arena::ColumnArenas;
pub use terms::PricedAt;

use super::quantity::Lanes;
use super::{Figures, Interim, PolicyValuation, snap};
use table::ReserveTable;
use terms::{ColumnTerms, SecondColumns};

const CACHE_LINE: usize = 64;

pub enum ScalableContract {
    Terms(Box<ColumnTerms<2>>),
    /// With a third lane for the gross premium.
    Charged(Box<ColumnTerms<3>>),
    Table(ReserveTable),
}

/// So many policies of one contract, and their totals of what it is linear in.
#[derive(Clone, Copy, Debug)]
pub struct Scales {
    pub count: f64,
    pub scale: f64,
    pub gross_premium: f64,
}

impl ScalableContract {
    /// `at_zero` is the contract with no scale and no given premium, unless it is nothing then. `others` has it at the
    /// scale `reference`, a power of two, and if it is linear in a given premium, also at that premium and the scale 0.
    pub fn new(arenas: &mut ColumnArenas, at_zero: Option<PricedAt>, others: &[PricedAt], reference: f64) -> Self {
        match others {
            [_] => Self::Terms(ColumnTerms::new(arenas, at_zero, others, reference).into()),
            _ => Self::Charged(ColumnTerms::new(arenas, at_zero, others, reference).into()),
        }
    }

    /// Takes the premiums of the same contract on the basis that has priced it, and may keep what gives that one's figures.
    pub fn follow(&mut self, own: Self, wants_figures: bool) {
        match (self, own) {
            (Self::Terms(terms), Self::Terms(own)) => terms.follow(*own, wants_figures),
            (Self::Charged(terms), Self::Charged(own)) => terms.follow(*own, wants_figures),
            _ => {}
        }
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
            Self::Charged(terms) => terms.bytes(),
            Self::Table(table) => size_of_val(&*table.reserves),
        }
    }

    /// Asks the processor for the memory that it owns and that a policy at this duration needs, without waiting for it.
    #[inline(always)]
    pub fn prefetch(&self, duration: f64) {
        match self {
            Self::Terms(terms) => prefetch_whole(&**terms),
            Self::Charged(terms) => prefetch_whole(&**terms),
            Self::Table(table) => {
                prefetch_read_data::<_, 0>(table.reserves.as_ptr().wrapping_add(duration as u32 as usize))
            }
        }
    }

    /// The same for its figures on the basis that has priced it, once the rest has come.
    #[inline(always)]
    pub fn prefetch_as_priced(&self) {
        match self {
            Self::Terms(terms) => terms.as_priced.as_deref().into_iter().for_each(prefetch_whole),
            Self::Charged(terms) => terms.as_priced.as_deref().into_iter().for_each(prefetch_whole),
            Self::Table(_) => {}
        }
    }

    /// None for a duration that it cannot value.
    #[inline(always)]
    pub fn figures(&self, scales: Scales, duration: f64) -> Option<Figures> {
        let duration = snapped(duration);
        match self {
            Self::Terms(terms) => of_terms(terms, None, scales, duration),
            Self::Charged(terms) => of_charged_terms(terms, scales, duration),
            Self::Table(table) => (0.0..=table.last_duration()).contains(&duration).then(|| {
                // Adding 0 makes 0 of -0, as the terms do.
                let scaled = |figure| scales.scale * figure + 0.0;
                table.figures(table.sum, duration, Interim::at(duration, table.term), scaled)
            }),
        }
    }

    /// The same on the basis that has priced it, if it has kept that.
    #[inline(never)]
    pub fn figures_as_priced(&self, scales: Scales, duration: f64) -> Option<Figures> {
        match self {
            Self::Terms(terms) => of_terms(terms, Some(terms.as_priced.as_ref()?), scales, snapped(duration)),
            Self::Charged(terms) => of_terms(terms, Some(terms.as_priced.as_ref()?), scales, snapped(duration)),
            Self::Table(_) => None,
        }
    }
}

#[inline(always)]
fn snapped(duration: f64) -> f64 {
    if duration == f64::from(duration as u32) { duration } else { snap(duration) }
}

#[inline(always)]
fn prefetch_whole<T>(value: &T) {
    let (start, size) = (std::ptr::from_ref(value).cast::<u8>(), size_of::<T>());
    let offsets = (0..size).step_by(CACHE_LINE).chain([size - 1]);
    offsets.for_each(|offset| prefetch_read_data::<_, 0>(start.wrapping_add(offset)));
}

#[inline(always)]
fn of_terms<const N: usize>(
    terms: &ColumnTerms<N>,
    second: Option<&SecondColumns>,
    scales: Scales,
    duration: f64,
) -> Option<Figures> {
    let (interim, columns) =
        (Interim::at(duration, terms.term), second.map_or(&terms.columns, |second| &second.columns));
    let is_in_reach = interim.elapsed == 0.0 || duration < columns.last_interim.into();
    if !(0.0..=columns.last_duration).contains(&duration) || !is_in_reach {
        return None;
    }
    let growths = [scales.scale, scales.gross_premium].map(|total| total * terms.per_reference);
    let scaled = |Lanes(lanes): Lanes<N>| {
        (1..N).fold(scales.count * lanes[0], |figure, lane| figure + growths[lane - 1] * (lanes[lane] - lanes[0]))
    };
    // Without costs there is little to gain by one lane, and the figures must be those of a table to the last bit.
    if N == 2 && !terms.has_costs {
        return Some(terms.in_year(second, interim, identity).figures(terms.sum, duration, interim, scaled));
    }
    let merge = |lanes| Lanes([scaled(lanes)]);
    Some(
        terms
            .in_year(second, interim, merge)
            .figures(merge(terms.sum), duration, interim, |Lanes([figure])| figure + 0.0),
    )
}

/// Apart, so that the loop over a plain book stays short.
#[inline(never)]
fn of_charged_terms(terms: &ColumnTerms<3>, scales: Scales, duration: f64) -> Option<Figures> {
    of_terms(terms, None, scales, duration)
}
