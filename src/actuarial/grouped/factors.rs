//! The factors of the grouped methods at whole ages.

use crate::actuarial::Life;

/// The line for fictitious ages is fitted over this many entry ages, from the first.
const FITTED_AGES: usize = 50;

/// For a life with one cause and level interest.
pub struct Factors {
    pub start: f64,
    pub interest: f64,
    /// q.
    rates: Vec<f64>,
}

/// An annuity as `constant + slope` times the annuity of a shorter term that ends at the same age.
pub struct AnnuityFit {
    term: usize,
    constant: f64,
    slope: f64,
}

impl Factors {
    pub fn of(life: &Life) -> Self {
        Self {
            start: life.start,
            interest: life.interest(0),
            rates: life.years.iter().map(|year| year.gone(None, 1.0)).collect(),
        }
    }

    /// One more than the highest age at which a factor can be had.
    pub fn ages(&self) -> usize {
        self.rates.len() + 1
    }

    pub fn rate(&self, age: usize) -> Option<f64> {
        self.rates.get(age).copied()
    }

    /// The annuity due of a term that ends at the age `maturity`.
    pub fn annuity(&self, maturity: usize, term: usize) -> Option<f64> {
        let rates = self.rates.get(maturity.checked_sub(term)?..maturity)?;
        Some(rates.iter().rev().fold(0.0, |later, rate| 1.0 + (1.0 - rate) * later / (1.0 + self.interest)))
    }

    /// What premiums of 1 and a death sum of 1 have grown to after `years`, for each survivor.
    pub fn accumulated(&self, entry: usize, years: usize) -> Option<[f64; 2]> {
        let growth = 1.0 + self.interest;
        let year = |[paid, claims]: [f64; 2], rate: &f64| {
            (*rate < 1.0).then(|| [(paid + 1.0) * growth, claims * growth + rate].map(|value| value / (1.0 - rate)))
        };
        self.rates.get(entry..entry + years)?.iter().try_fold([0.0; 2], year)
    }

    /// By least squares, on half the horizon, on a quarter of it, and so on.
    pub fn annuity_fits(&self, horizon: usize) -> Vec<AnnuityFit> {
        let terms = std::iter::successors(Some(horizon / 2), |term| Some(term / 2)).take_while(|term| *term > 0);
        let line = |term: usize| {
            let pair = |maturity| Some((self.annuity(maturity, term)?, self.annuity(maturity, horizon)?));
            let points: Vec<(f64, f64)> = (horizon..=horizon + FITTED_AGES).filter_map(pair).collect();
            let (constant, slope) = least_squares(points.iter().map(|(short, long)| (*short, *long, 1.0)))?;
            Some(AnnuityFit { term, constant, slope })
        };
        terms.filter_map(line).collect()
    }

    pub fn annuity_or_line(&self, maturity: usize, horizon: usize, annuity_fits: &[AnnuityFit]) -> Option<f64> {
        let on_line = |line: &AnnuityFit| Some(line.constant + line.slope * self.annuity(maturity, line.term)?);
        self.annuity(maturity, horizon).or_else(|| annuity_fits.iter().find_map(on_line).filter(|_| maturity < horizon))
    }
}

/// The constant and the slope of the line through points `(x, y, weight)`. It is level if all x are the same.
pub fn least_squares(points: impl Iterator<Item = (f64, f64, f64)> + Clone) -> Option<(f64, f64)> {
    let total = |of: &dyn Fn(f64, f64) -> f64| points.clone().map(|(x, y, weight)| weight * of(x, y)).sum::<f64>();
    let weight = total(&|_, _| 1.0);
    let (mean_x, mean_y) = (total(&|x, _| x) / weight, total(&|_, y| y) / weight);
    let spread = total(&|x, _| (x - mean_x).powi(2));
    let slope = if spread > 1e-24 * weight * mean_x * mean_x {
        total(&|x, y| (x - mean_x) * (y - mean_y)) / spread
    } else {
        0.0
    };
    Some((mean_y - slope * mean_x, slope)).filter(|(constant, _)| constant.is_finite())
}
