//! From partial rates to the exits by each cause.

use smallvec::{SmallVec, smallvec};

use super::Split;
use super::curve::Curve;

/// One probability for each cause.
pub type Exits = SmallVec<[f64; 2]>;

/// What a basis says of one cause in one year of age.
#[derive(Clone, Debug)]
pub enum Decrement {
    /// q′, the rate if this were the only cause. At most 1.
    Partial(f64),
    /// q, the share that leaves by this cause while the others act too.
    Dependent(f64),
    /// μ, as a function of the attained age.
    Force(Curve),
}

/// The share that leaves in a year, and how much of it by each cause, given their partial rates.
pub fn compete(partial: &[f64], split: Split) -> (f64, Exits) {
    let total = partial.iter().fold(0.0, |gone, &rate| if rate == 1.0 { 1.0 } else { gone + (1.0 - gone) * rate });
    if partial.iter().filter(|rate| **rate > 0.0).count() <= 1 {
        return (total, Exits::from_slice(partial));
    }
    let exits = match split {
        Split::Udd => (0..partial.len()).map(|cause| partial[cause] * mean_survival(partial, cause)).collect(),
        Split::ConstantForce => {
            // A rate of 1 is an infinite force, beside which the others take nobody.
            let force = |&rate: &f64| match partial.contains(&1.0) {
                true => f64::from(rate == 1.0),
                false => -(-rate).ln_1p(),
            };
            let all: f64 = partial.iter().map(force).sum();
            partial.iter().map(|rate| total * force(rate) / all).collect()
        }
    };
    (total, exits)
}

/// ∫ Π (1 − s·q′) ds over the year, for all causes but one.
///
/// The product is kept in Bernstein form, where every coefficient is positive and the integral is
/// their mean, so that many causes lose no digits.
fn mean_survival(partial: &[f64], without: usize) -> f64 {
    let mut coefficients: SmallVec<[f64; 4]> = smallvec![1.0];
    for (_, rate) in partial.iter().enumerate().filter(|(cause, _)| *cause != without) {
        let degree = coefficients.len() as f64;
        coefficients.push(0.0);
        for k in (1..coefficients.len()).rev() {
            let weight = k as f64 / degree;
            coefficients[k] = (1.0 - weight) * coefficients[k] + weight * (1.0 - rate) * coefficients[k - 1];
        }
    }
    coefficients.iter().sum::<f64>() / coefficients.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_causes_follow_lukacs() {
        let (total, exits) = compete(&[0.02, 0.1], Split::Udd);
        assert!((exits[0] - 0.02 * (1.0 - 0.1 / 2.0)).abs() < 1e-17);
        assert!((exits[1] - 0.1 * (1.0 - 0.02 / 2.0)).abs() < 1e-16);
        assert!((total - (1.0 - 0.98 * 0.9)).abs() < 1e-15);
    }

    #[test]
    fn an_infinite_force_takes_everyone() {
        assert_eq!(compete(&[0.3, 1.0], Split::ConstantForce), (1.0, smallvec![0.0, 1.0]));
    }
}
