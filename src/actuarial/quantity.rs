//! What a valuation computes with: a number, a few numbers, or a formula.

use std::cell::Cell;
use std::ops::{Add, Div, Mul, Sub};

use super::Column;

/// A value, and the duration for which it was computed.
#[derive(Debug, Default)]
pub struct CachedValue {
    duration: Cell<Option<u32>>,
    value: Cell<f64>,
}

/// Every valuation is written once, over this trait, so the formula that `explain` prints is the
/// calculation that `run` makes.
pub trait Quantity:
    Clone + From<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// `value`, as read from the column and at the age that `place` gives.
    #[inline(always)]
    fn column(value: f64, _place: impl FnOnce() -> (Column, f64)) -> Self {
        Self::from(value)
    }

    /// Whether it is known to be 0.
    fn is_zero(&self) -> bool;

    /// Makes this a step of its own in the working.
    #[inline(always)]
    fn named(self, _name: impl FnOnce() -> String) -> Self {
        self
    }

    /// A result at a duration that is needed again and again.
    fn cached(_cache: &CachedValue, _duration: usize, compute: impl FnOnce() -> Self) -> Self {
        compute()
    }

    /// The difference, which is 0 where the two agree but for rounding: a reserve at issue is 0.
    fn less(self, other: Self) -> Self;
}

impl Quantity for f64 {
    #[inline(always)]
    fn is_zero(&self) -> bool {
        *self == 0.0
    }

    #[inline]
    fn cached(cache: &CachedValue, duration: usize, compute: impl FnOnce() -> Self) -> Self {
        if cache.duration.get() != Some(duration as u32) {
            cache.value.set(compute());
            cache.duration.set(Some(duration as u32));
        }
        cache.value.get()
    }

    #[inline(always)]
    fn less(self, other: Self) -> Self {
        if (self - other).abs() < 4.0 * f64::EPSILON * self.abs() { 0.0 } else { self - other }
    }
}

/// One value of a few contracts, computed side by side.
#[derive(Clone, Copy, Debug)]
pub struct Lanes<const N: usize>(pub [f64; N]);

impl<const N: usize> Default for Lanes<N> {
    #[inline(always)]
    fn default() -> Self {
        Self([0.0; N])
    }
}

impl<const N: usize> From<f64> for Lanes<N> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self([value; N])
    }
}

macro_rules! lane_by_lane {
    ($($trait:ident $method:ident),*) => {$(
        impl<const N: usize> $trait for Lanes<N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(std::array::from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )*};
}

lane_by_lane!(Add add, Sub sub, Mul mul, Div div);

impl<const N: usize> Quantity for Lanes<N> {
    fn is_zero(&self) -> bool {
        self.0 == [0.0; N]
    }

    #[inline(always)]
    fn less(self, other: Self) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane].less(other.0[lane])))
    }
}
