//! Roots, systems and optima of plain closures, on argmin.
//!
//! A closure answers `Ok(None)` where it cannot be evaluated; such parts of a range are skipped.
//! An `Err` ends the search.

mod brent;
mod optimum;
mod root;
mod scan;
mod system;

pub use brent::root_between;
pub use optimum::minimum;
pub use root::{FirstPass, roots};
pub use system::solutions;

/// Both ends are finite, and `low` is at most `high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    fn width(self) -> f64 {
        self.high - self.low
    }

    fn at(self, share: f64) -> f64 {
        if share >= 1.0 { self.high } else { self.low + self.width() * share }
    }

    /// The length against which a step near `at` is small or large. An unknown near 0 has no size
    /// of its own, so the range lends one.
    fn scale(self, at: f64) -> f64 {
        at.abs().max(1e-3 * self.width().min(1.0)).max(1e-200)
    }
}

/// The two sides of an equation at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sides {
    pub left: f64,
    pub right: f64,
}

impl Sides {
    pub fn residual(self) -> f64 {
        self.left - self.right
    }

    fn size(self) -> f64 {
        self.left.abs().max(self.right.abs())
    }

    /// The residual, or 0 if rounding alone could explain it.
    fn gap(self) -> f64 {
        if self.residual().abs() <= 8.0 * f64::EPSILON * self.size() { 0.0 } else { self.residual() }
    }
}

/// A function of one unknown.
pub type Function<'a, T, E> = &'a mut dyn FnMut(f64) -> Result<Option<T>, E>;
