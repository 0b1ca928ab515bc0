//! What a sweep carries for each state: expected values, or the moments of one value.

use crate::actuarial::quantity::Lanes;

/// Two amounts that are valued side by side. Moments are those of the first.
pub type Money = Lanes<2>;

/// Of a mixture of outcomes: its probability, and three sums that each outcome adds to in proportion to its own.
pub type Sums = Lanes<4>;

pub trait Tally: Copy + Default {
    /// A value near which sums about it lose no digits.
    fn centre(self) -> f64;

    /// Those of a sure outcome, which is this with an amount on top.
    fn sums(self, amount: Money, centre: f64) -> Sums;

    fn of_sums(sums: Sums, centre: f64) -> Self;

    fn plus(self, amount: Money) -> Self;

    fn times(self, factor: f64) -> Self;
}

impl Tally for Money {
    #[inline(always)]
    fn centre(self) -> f64 {
        0.0
    }

    #[inline(always)]
    fn sums(self, amount: Money, _: f64) -> Sums {
        let Lanes([first, second]) = self + amount;
        Lanes([1.0, first, second, 0.0])
    }

    #[inline(always)]
    fn of_sums(Lanes([weight, first, second, _]): Sums, _: f64) -> Self {
        if weight == 0.0 { Self::default() } else { Lanes([first / weight, second / weight]) }
    }

    #[inline(always)]
    fn plus(self, amount: Money) -> Self {
        self + amount
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * factor.into()
    }
}

/// The mean and the second and third central moments. All three add up over independent policies.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moments {
    pub mean: f64,
    pub variance: f64,
    pub third: f64,
}

impl Moments {
    /// With those of so many further policies, independent of each other.
    pub fn and(self, count: f64, other: Self) -> Self {
        let Self { mean, variance, third } = self;
        Self {
            mean: mean + count * other.mean,
            variance: variance + count * other.variance,
            third: third + count * other.third,
        }
    }
}

/// About the reserve of a policy that stays, an exit adds the powers of its sum at risk: Hattendorff's theorem for the
/// second, and Norberg's equations for the third.
impl Tally for Moments {
    fn centre(self) -> f64 {
        self.mean
    }

    fn sums(self, amount: Money, centre: f64) -> Sums {
        let at_risk = self.mean + amount.0[0] - centre;
        Lanes([
            1.0,
            at_risk,
            self.variance + at_risk.powi(2),
            self.third + 3.0 * at_risk * self.variance + at_risk.powi(3),
        ])
    }

    fn of_sums(sums: Sums, centre: f64) -> Self {
        let Lanes([_, first, second, third]) = if sums.0[0] == 0.0 { sums } else { sums / sums.0[0].into() };
        Self {
            mean: centre + first,
            variance: second - first.powi(2),
            third: third - 3.0 * first * second + 2.0 * first.powi(3),
        }
    }

    fn plus(self, amount: Money) -> Self {
        Self { mean: self.mean + amount.0[0], ..self }
    }

    fn times(self, factor: f64) -> Self {
        Self { mean: factor * self.mean, variance: factor.powi(2) * self.variance, third: factor.powi(3) * self.third }
    }
}
