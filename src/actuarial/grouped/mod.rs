//! The reserve of a group of endowments from one mean age (Leepin 1949, formulas 17 to 22).
//!
//! Ages here are indices into a life's columns. Every factor is linear between whole ages.

mod endowment;
mod factors;
mod humbert;
mod makeham;

pub use endowment::endowment_sum;
pub use humbert::cost_reserve;
pub use makeham::Makeham;

use super::Life;
use factors::{AnnuityFit, Factors};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// Formula 19. Without `growth`, c is that of a Makeham fit.
    Lidstone {
        growth: Option<f64>,
    },
    Formula17,
    /// Formula 21.
    LeepinZ {
        horizon: usize,
    },
    /// Formula 20.
    T,
    Formula18,
    /// Formula 22.
    LeepinT {
        horizon: usize,
    },
    Ruch {
        horizon: usize,
    },
}

impl Method {
    /// Whether it groups by remaining term and finds a mean maturity age, not by duration and a mean entry age.
    pub fn is_prospective(self) -> bool {
        matches!(self, Self::Lidstone { .. } | Self::Formula17 | Self::LeepinZ { .. })
    }
}

/// Level endowments of one entry age, term and duration, with premiums for the whole term.
#[derive(Clone, Copy, Debug)]
pub struct Endowment {
    pub entry: usize,
    pub term: usize,
    pub duration: usize,
    pub sum: f64,
    pub premium: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub mean_age: f64,
    /// Ruch's mean age of the benefits; the other is then that of the premiums.
    pub second_age: Option<f64>,
    pub reserve: f64,
}

/// A method on one life.
pub struct Grouper {
    method: Method,
    factors: Factors,
    growth: f64,
    pub fit: Option<Makeham>,
    /// Leepin's fictitious negative ages need the annuity of the horizon as a linear function of one with a shorter term.
    annuity_fits: Vec<AnnuityFit>,
}

impl Grouper {
    /// `None` if a growth has to be fitted and cannot be.
    pub fn new(life: &Life, method: Method) -> Option<Self> {
        let factors = Factors::of(life);
        let (growth, fit) = match method {
            Method::Lidstone { growth: Some(growth) } => (growth, None),
            Method::Lidstone { growth: None } => Makeham::fit(life).map(|fit| (fit.c, Some(fit)))?,
            _ => (1.0, None),
        };
        let annuity_fits =
            if let Method::LeepinZ { horizon } = method { factors.annuity_fits(horizon) } else { Vec::new() };
        Some(Self { method, factors, growth, fit, annuity_fits })
    }

    /// The remaining term or the duration.
    pub fn key(&self, policy: &Endowment) -> usize {
        if self.method.is_prospective() { policy.term - policy.duration } else { policy.duration }
    }

    fn age(&self, policy: &Endowment) -> usize {
        policy.entry + if self.method.is_prospective() { policy.term } else { 0 }
    }

    /// The policy's fixed auxiliary number, and Ruch's second. `None` if the life does not reach far enough.
    pub fn auxiliary(&self, policy: &Endowment) -> Option<[f64; 2]> {
        self.auxiliary_at(self.age(policy), policy.sum, policy.premium)
    }

    /// The mean age is the one at which the group's sum and premium have the total of its auxiliary numbers.
    fn auxiliary_at(&self, age: usize, sum: f64, premium: f64) -> Option<[f64; 2]> {
        let factors = &self.factors;
        let number = match self.method {
            Method::Lidstone { .. } => sum * self.growth.powf(factors.start + age as f64),
            Method::Formula17 => self.weight(sum, premium) * factors.rate(age.checked_sub(2)?)?,
            Method::LeepinZ { horizon } => {
                self.weight(sum, premium) * factors.annuity_or_line(age, horizon, &self.annuity_fits)?
            }
            Method::T => sum * factors.rate(age)?,
            Method::Formula18 => self.weight(sum, premium) / (1.0 - factors.rate(age)?),
            Method::LeepinT { horizon } => {
                factors.accumulated(age, horizon).map(|[paid, claims]| premium * paid - sum * claims)?
            }
            Method::Ruch { horizon } => {
                return factors.accumulated(age, horizon).map(|[paid, claims]| [premium * paid, sum * claims]);
            }
        };
        number.is_finite().then_some([number, 0.0])
    }

    fn weight(&self, sum: f64, premium: f64) -> f64 {
        let interest = self.factors.interest;
        match self.method {
            Method::Formula17 | Method::LeepinZ { .. } => premium + interest / (1.0 + interest) * sum,
            Method::Formula18 => sum - (1.0 + interest) * premium,
            _ => sum,
        }
    }

    /// The group's policies all have this key and an auxiliary number. `None` if no mean age fits.
    pub fn estimate(&self, key: usize, group: &[Endowment]) -> Option<Estimate> {
        let total = |of: &dyn Fn(&Endowment) -> f64| group.iter().map(of).sum::<f64>();
        let (sum, premium) = (total(&|policy| policy.sum), total(&|policy| policy.premium));
        let weight = |policy: &Endowment| self.weight(policy.sum, policy.premium).abs();
        let weighted = total(&|policy| weight(policy) * self.age(policy) as f64) / total(&weight);
        let near = if weighted.is_finite() { weighted } else { self.age(group.first()?) as f64 };
        let factor = |age: usize| match self.method.is_prospective() {
            true => self.factors.annuity(age, key).map(|annuity| [annuity, 0.0]),
            false => self.factors.accumulated(age, key),
        };
        let mean_age = |part: usize| {
            let target = total(&|policy| self.auxiliary(policy).map_or(0.0, |numbers| numbers[part]));
            if matches!(self.method, Method::Lidstone { .. }) && self.growth != 1.0 && sum > 0.0 {
                return Some(crate::actuarial::snap((target / sum).ln() / self.growth.ln() - self.factors.start));
            }
            let noise = 1e-13 * total(&|policy| self.auxiliary(policy).map_or(0.0, |numbers| numbers[part].abs()));
            let gap = |age: usize| Some(factor(age).and(self.auxiliary_at(age, sum, premium))?[part] - target);
            nearest_zero(self.factors.ages(), near, |age| {
                gap(age).map(|gap| if gap.abs() <= noise { 0.0 } else { gap })
            })
        };
        let between = |age: f64, part: usize| {
            let (whole, fraction) = crate::actuarial::split_years(age);
            let later = if fraction > 0.0 { factor(whole + 1)?[part] } else { 0.0 };
            Some((1.0 - fraction) * factor(whole)?[part] + fraction * later)
        };
        let (first, second) =
            (mean_age(0)?, if let Method::Ruch { .. } = self.method { Some(mean_age(1)?) } else { None });
        let reserve = match self.method.is_prospective() {
            true => sum - (premium + self.factors.interest / (1.0 + self.factors.interest) * sum) * between(first, 0)?,
            false => premium * between(first, 0)? - sum * between(second.unwrap_or(first), 1)?,
        };
        let start = self.factors.start;
        Some(Estimate { mean_age: start + first, second_age: second.map(|age| start + age), reserve })
    }
}

/// Of the zeros of a function that is linear between whole ages, the one nearest to `near`.
fn nearest_zero(ages: usize, near: f64, gap: impl Fn(usize) -> Option<f64>) -> Option<f64> {
    let gaps: Vec<Option<f64>> = (0..=ages).map(gap).collect();
    let zeros = gaps.windows(2).enumerate().filter_map(|(age, pair)| {
        let age = age as f64;
        match (pair[0]?, pair[1]) {
            (0.0, Some(0.0)) => Some(near.clamp(age, age + 1.0)),
            (0.0, _) => Some(age),
            (here, Some(next)) if here * next < 0.0 => Some(age + here / (here - next)),
            _ => None,
        }
    });
    zeros.min_by(|a, b| (a - near).abs().total_cmp(&(b - near).abs()))
}

#[cfg(test)]
mod tests {
    use super::nearest_zero;

    #[test]
    fn of_several_mean_ages_the_nearest_is_taken() {
        let hump = |age: usize| [-1.0, 1.0, 3.0, -1.0, -2.0, 2.0].get(age).copied();
        assert_eq!([0.0, 3.0, 9.0].map(|near| nearest_zero(6, near, hump)), [Some(0.5), Some(2.75), Some(4.5)]);
        assert_eq!(nearest_zero(6, 2.3, |_| Some(0.0)), Some(2.3));
        assert_eq!(nearest_zero(6, 2.3, |_| Some(1.0)), None);
    }
}
