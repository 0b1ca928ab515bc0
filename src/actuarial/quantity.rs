//! What a valuation computes with: plain numbers, or formulas that keep their working.

use std::cell::Cell;
use std::ops::{Add, Div, Mul, Sub};

use super::{Flow, Frequency};

/// A commutation column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Column {
    /// D or C. `restart` is the age of the radix if that is not the life's first.
    Yearly { flow: Flow, restart: Option<f64> },
    /// N or M.
    Summed { flow: Flow, restart: Option<f64> },
    /// v^x.
    Discount,
    /// The value at age 0 of 1 a year up to the age `until`, with interest alone.
    Certain { frequency: Frequency, until: f64 },
}

/// The value that was last computed at some duration.
#[derive(Debug, Default)]
pub struct Memory {
    /// The end of the policy year at whose start it holds; 0 while there is none.
    until: Cell<usize>,
    value: Cell<f64>,
}

/// Every valuation is written once, over this trait, so the formula that `explain` prints is the
/// calculation that `run` makes.
pub trait Quantity:
    Clone + From<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// `value`, as read from the column and at the age that `place` gives.
    fn column(value: f64, place: impl FnOnce() -> (Column, f64)) -> Self;

    fn value(&self) -> f64;

    /// Makes this a step of its own in the working.
    fn named(self, name: impl FnOnce() -> String) -> Self;

    /// A result at a duration that is needed again and again.
    fn remembered(memory: &Memory, duration: usize, compute: impl FnOnce() -> Self) -> Self;

    /// The difference, which is 0 where the two agree but for rounding: a reserve at issue is 0.
    fn less(self, other: Self) -> Self;
}

impl Quantity for f64 {
    fn column(value: f64, _: impl FnOnce() -> (Column, f64)) -> Self {
        value
    }

    fn value(&self) -> f64 {
        *self
    }

    fn named(self, _: impl FnOnce() -> String) -> Self {
        self
    }

    #[inline]
    fn remembered(memory: &Memory, duration: usize, compute: impl FnOnce() -> Self) -> Self {
        if memory.until.get() != duration + 1 {
            memory.value.set(compute());
            memory.until.set(duration + 1);
        }
        memory.value.get()
    }

    fn less(self, other: Self) -> Self {
        if (self - other).abs() < 4.0 * f64::EPSILON * self.abs() { 0.0 } else { self - other }
    }
}
