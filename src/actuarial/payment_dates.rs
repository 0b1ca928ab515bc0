//! A leg's payments within one policy year. Times count from the year's start.

use std::ops::Range;

use super::curve::Curve;
use super::{Amount, Condition, Dating, Flow, Frequency, Insured, Leg, Window, Year, YearCourse, split_years};

/// A date this close to a duration is that duration, as 5 + 1/12 is 61/12.
const SAME_MOMENT: f64 = 1e-10;

pub(super) fn falls_in(time: f64, part: &Range<f64>) -> bool {
    (part.start..part.end).contains(&(time + SAME_MOMENT))
}

impl Leg {
    /// What a policy that stays in force is paid in a part of a year, without interest.
    pub fn paid(&self, year: usize, part: Range<f64>) -> f64 {
        self.worth(year, part, None)
    }

    /// The same from issue up to but not at a duration.
    pub fn paid_before(&self, duration: f64) -> f64 {
        let (years, fraction) = split_years(duration);
        (0..years).fold(0.0, |paid, year| paid + self.due(year)) + self.paid(years, 0.0..fraction)
    }

    /// The same, each payment multiplied by a factor for its time.
    pub(super) fn worth(&self, year: usize, part: Range<f64>, factor: Option<&dyn Fn(f64) -> f64>) -> f64 {
        let at = |time: f64| if falls_in(time, &part) { factor.map_or(1.0, |factor| factor(time)) } else { 0.0 };
        let covered = self.covered(year);
        match self.frequency().per_year().map(f64::from) {
            _ if self.dating == Dating::Offset || part.is_empty() => 0.0,
            _ if self.is_single_payment() => self.single_amount() * at(self.moment - year as f64),
            Some(1.0) => self.multiple(year) * at(0.0),
            Some(times) => {
                let lag = u32::from(self.dating == Dating::InArrears);
                let instalment = |date: u32| {
                    let period = f64::from(date - lag);
                    let share = (covered.end * times).min(period + 1.0) - (covered.start * times).max(period);
                    share.max(0.0) * self.amount.at(year, period / times) * at(f64::from(date) / times)
                };
                self.weight * (lag..times as u32).map(instalment).sum::<f64>() / times
            }
            None => {
                let (from, to) = (part.start.max(covered.start), part.end.min(covered.end));
                self.weight
                    * match (self.amount.course(year), factor) {
                        _ if from >= to => 0.0,
                        (None, None) => self.amount.of(year) * (to - from),
                        (course, _) => integral(from..to, course, |time| {
                            self.amount.at(year, time) * factor.map_or(1.0, |f| f(time))
                        }),
                    }
            }
        }
    }

    /// That of a single payment.
    pub(super) fn single_amount(&self) -> f64 {
        self.window.years().map(|year| self.multiple(year)).sum()
    }

    /// The part of a year that lies in the window.
    pub(super) fn covered(&self, year: usize) -> Range<f64> {
        (self.window.from - year as f64).max(0.0)..(self.window.to - year as f64).min(1.0)
    }

    /// The value at a year's start, for a policy in force then, of what arises in that year from `time` on.
    pub(super) fn value_of_rest(&self, insured: &Insured, year: usize, time: f64) -> f64 {
        let (life, index) = (&insured.life, insured.entry + year);
        match (self.condition, life.years.get(index)) {
            (Condition::Certain { .. }, _) => {
                self.worth(year, time..1.0, Some(&|time| (1.0 + life.interest(index)).powf(-time)))
            }
            (Condition::Contingent(Flow::InForce(_)), Some(rates)) => {
                self.worth(year, time..1.0, Some(&|time| rates.discount(time) * rates.staying(time)))
            }
            (Condition::Contingent(Flow::Exit(cause, _)), Some(rates)) => {
                self.weight * self.claims(rates, cause.map(|cause| cause as usize), year, time)
            }
            _ => 0.0,
        }
    }

    fn claims(&self, rates: &Year, cause: Option<usize>, year: usize, time: f64) -> f64 {
        let (covered, times) = (self.covered(year), self.frequency().per_year());
        let course = self.amount.course(year);
        let steps = if let Some(YearCourse::Steps(amounts)) = course { amounts.len() as u32 } else { 1 };
        let steps = f64::from(steps.max(times.unwrap_or(1)));
        let in_step = |step: u32| {
            let (start, end) = (f64::from(step) / steps, f64::from(step + 1) / steps);
            let (from, to) = (start.max(time).max(covered.start), end.min(covered.end));
            if from >= to {
                return 0.0;
            }
            let paid_at = |exit: f64| times.map(f64::from).map_or(exit, |times| (end * times - 1e-9).ceil() / times);
            let unit = match times {
                Some(_) => (rates.gone(cause, to) - rates.gone(cause, from)) * rates.discount(paid_at(to)),
                None => rates.claims_from(cause, from) - rates.claims_from(cause, to),
            };
            let Some(YearCourse::Curve(curve)) = course else { return unit * self.amount.at(year, start) };
            let density = |exit: f64| match rates.staying(exit) {
                0.0 => 0.0,
                staying => {
                    let force = cause.map_or_else(|| rates.force(exit), |cause| rates.force_of(cause, exit));
                    staying * force * rates.discount(paid_at(exit))
                }
            };
            // Where all leave at once, no density shows it.
            let at_once = unit - integral(from..to, None, density);
            curve.value(from) * at_once + integral(from..to, course, |exit| curve.value(exit) * density(exit))
        };
        (0..steps as u32).map(in_step).sum()
    }

    /// The leg that pays 1 in every year, in the same way but in advance.
    pub(super) fn unit(&self) -> Self {
        Self::new(self.condition, Window { from: 0.0, to: f64::INFINITY }, Amount::Level(1.0))
    }

    /// Whether a year's payments are those of [`Self::unit`] times one amount, or none.
    pub fn is_even_in(&self, year: usize) -> bool {
        let share = self.window.share(year);
        share == 0.0 || share == 1.0 && self.amount.course(year).is_none()
    }

    /// Finds the means of a timed amount, once its courses are set.
    pub fn weigh(&mut self, insured: &Insured) {
        (0..self.amount.years()).for_each(|year| self.weigh_year(insured, year));
    }

    /// A mean is for the leg's share of its year. A model of states needs none.
    pub fn weigh_year(&mut self, insured: &Insured, year: usize) {
        let share =
            if self.amount.course(year).is_some() && self.scope.is_none() { self.window.share(year) } else { return };
        let level = if share > 0.0 { self.weight * share * self.unit().value_of_rest(insured, year, 0.0) } else { 0.0 };
        let mean = if level == 0.0 { 0.0 } else { self.value_of_rest(insured, year, 0.0) / level };
        if let Amount::Timed(years) = &mut self.amount {
            years[year].mean = mean;
        }
    }

    /// The premiums that have been paid last before a moment: the share of them that is for the time still to come.
    pub(super) fn unearned(&self, year: usize, time: f64) -> f64 {
        let Some(times) = self.frequency().per_year().filter(|_| self.dating == Dating::Spread) else { return 0.0 };
        let amount = match self.amount.course(year) {
            Some(course) => self.weight * self.window.share(year) * course.at(time),
            None => self.multiple(year),
        };
        amount * Frequency::time_to_next(times, time)
    }
}

/// Of a function that may jump where an amount does.
fn integral(over: Range<f64>, amount: Option<&YearCourse>, function: impl Fn(f64) -> f64) -> f64 {
    let jumps: Vec<f64> = match amount {
        Some(YearCourse::Curve(curve)) => curve.cuts().collect(),
        Some(YearCourse::Steps(steps)) => (1..steps.len()).map(|step| step as f64 / steps.len() as f64).collect(),
        _ => Vec::new(),
    };
    let inner = jumps.into_iter().filter(|jump| over.start + SAME_MOMENT < *jump && *jump < over.end - SAME_MOMENT);
    let cuts: Vec<f64> = [over.start].into_iter().chain(inner).chain([over.end]).collect();
    Curve::through(&cuts, function).integral()
}
