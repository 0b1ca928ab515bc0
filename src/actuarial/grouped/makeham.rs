//! Makeham's law fitted to a table.

use std::convert::Infallible;

use super::factors::least_squares;
use crate::actuarial::Life;
use crate::solve::{Interval, minimum};

/// The ages at which endowments mostly run, and mortality follows the law best.
const AGES: [f64; 2] = [30.0, 80.0];
const GROWTH: Interval = Interval { low: 1.001, high: 1.3 };

/// The force a + b·c^x.
#[derive(Clone, Copy, Debug)]
pub struct Makeham {
    pub a: f64,
    pub b: f64,
    pub c: f64,
    pub ages: [f64; 2],
    /// The root of the mean square of the relative errors.
    pub error: f64,
}

impl Makeham {
    /// Makes the relative errors in −ln p least. For each c, a and b follow by least squares.
    pub fn fit(life: &Life) -> Option<Self> {
        let forces = life.years.iter().enumerate().map(|(index, year)| (life.age(index), -year.survival.ln()));
        let forces: Vec<(f64, f64)> = forces
            .filter(|(age, force)| (AGES[0]..=AGES[1]).contains(age) && *force > 0.0 && force.is_finite())
            .collect();
        let [(first, _), _, _, .., (last, _)] = forces[..] else { return None };
        let at = |c: f64| {
            // The mean of c^x over a year of age.
            let points = forces.iter().map(|(age, force)| (c.powf(*age) * (c - 1.0) / c.ln(), *force, force.powi(-2)));
            let (a, b) = least_squares(points.clone())?;
            let squares: f64 = points.map(|(power, force, weight)| weight * (a + b * power - force).powi(2)).sum();
            Some(Self { a, b, c, ages: [first, last], error: (squares / forces.len() as f64).sqrt() })
        };
        let Ok(best) = minimum(GROWTH, &mut |c| Ok::<_, Infallible>(at(c).map(|fit| fit.error.powi(2))));
        at(best?.at)
    }
}
