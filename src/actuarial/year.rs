//! What happens within one policy year.

use smallvec::{SmallVec, smallvec};

use super::curve::Curve;
use super::decrements::{Decrement, Exits, compete};
use super::{Fractional, Frequency, Split};

/// Past this integrated force a pole means that nobody is left, not that the integral has failed.
const EXHAUSTING: f64 = 18.0;

/// A stretch of time within one year of age and one policy year.
#[derive(Clone, Debug)]
pub struct YearPart {
    /// The attained age at which it starts.
    age: f64,
    length: f64,
    fractional: Fractional,
    /// For the causes given as yearly rates, over the whole year of age and with no force acting:
    /// the share that leaves, and how much of it by each cause.
    rate: f64,
    exits: Exits,
    forces: Option<Box<Forces>>,
}

#[derive(Clone, Debug)]
struct Forces {
    curves: Vec<(usize, Curve)>,
    /// A force grows without bound, so that nobody reaches the end of the part.
    exhausting: bool,
    /// The density of the exits by each force, and last by the yearly rates together. Empty if one
    /// force is the only cause.
    densities: Vec<Curve>,
}

impl YearPart {
    /// `None` if the dependent rates ask for more exits than the other causes leave.
    pub fn new(age: f64, length: f64, causes: &[Decrement], split: Split, fractional: Fractional) -> Option<Self> {
        let dependent = |cause: &Decrement| if let Decrement::Dependent(rate) = cause { *rate } else { 0.0 };
        let given: f64 = causes.iter().map(dependent).sum();
        if given == 0.0 {
            return Some(Self::competing(age, length, causes, 0.0, split, fractional));
        }
        // The dependent causes act as one, at the partial rate that gives them their stated exits.
        let mut partial = given.min(1.0);
        for _ in 0..1000 {
            let part = Self::competing(age, length, causes, partial, split, fractional);
            let theirs = (0..causes.len()).filter(|&cause| dependent(&causes[cause]) > 0.0);
            let reached = theirs.map(|cause| part.exits[cause]).sum::<f64>() * part.spared_by_forces();
            if (reached - given).abs() <= 1e-14 * given {
                return Some(part);
            }
            if reached == 0.0 || partial == 1.0 && reached < given {
                break;
            }
            // Under a constant force the exits jump at a rate of 1, so it is only ever approached.
            let next = partial * given / reached;
            partial = if next < 1.0 { next } else { f64::midpoint(partial, 1.0) };
        }
        None
    }

    /// The year of age in which all who remain leave by one cause.
    pub fn closing(age: f64, length: f64, causes: usize, cause: usize, fractional: Fractional) -> Self {
        let exits = (0..causes).map(|each| f64::from(each == cause)).collect();
        Self { age, length, fractional, rate: 1.0, exits, forces: None }
    }

    fn competing(
        age: f64,
        length: f64,
        causes: &[Decrement],
        joint: f64,
        split: Split,
        fractional: Fractional,
    ) -> Self {
        let mut part = Self { age, length, fractional, rate: 0.0, exits: Exits::new(), forces: None };
        if let [Decrement::Partial(rate)] = causes {
            return Self { rate: *rate, exits: smallvec![*rate], ..part };
        }
        let mut partial: SmallVec<[f64; 4]> = smallvec![0.0; causes.len()];
        let (mut curves, mut dependent) = (Vec::new(), SmallVec::<[(usize, f64); 4]>::new());
        for (index, cause) in causes.iter().enumerate() {
            match cause {
                Decrement::Partial(rate) => partial[index] = *rate,
                Decrement::Dependent(rate) => dependent.push((index, *rate)),
                Decrement::Force(curve) => curves.push((index, curve.clone())),
            }
        }
        partial.push(joint);
        (part.rate, part.exits) = compete(&partial, split);
        let joint_exits = part.exits.pop().unwrap_or_default();
        let given: f64 = dependent.iter().map(|(_, rate)| rate).sum();
        for (index, rate) in dependent.into_iter().filter(|(_, rate)| *rate > 0.0) {
            part.exits[index] = rate * (joint_exits / given);
        }
        if !curves.is_empty() && !part.empties_at_once() {
            part.add_forces(curves);
        }
        part
    }

    /// Whether a force that could not be integrated accurately is large enough to leave nobody.
    pub fn exhausts(force: &Curve) -> bool {
        !force.is_accurate() && force.integral() > EXHAUSTING
    }

    fn add_forces(&mut self, curves: Vec<(usize, Curve)>) {
        let exhausting = curves.iter().any(|(_, curve)| Self::exhausts(curve));
        let mut forces = Forces { curves, exhausting, densities: Vec::new() };
        if forces.curves.len() > 1 || self.rate > 0.0 {
            let density = |force: &dyn Fn(f64) -> f64| {
                let staying = |time: f64| (1.0 - self.rate_exits(time)) * (-forces.integrated(self.age + time)).exp();
                Curve::of(0.0, self.length, |time| staying(time) * force(time))
            };
            let by_force = forces.curves.iter().map(|(_, curve)| density(&|time| curve.value(self.age + time)));
            forces.densities = by_force.chain([density(&|time| self.rate_force(time))]).collect();
        }
        self.forces = Some(forces.into());
    }

    fn curves(&self) -> impl Iterator<Item = &Curve> {
        self.forces.iter().flat_map(|forces| &forces.curves).map(|(_, curve)| curve)
    }

    fn empties_at_once(&self) -> bool {
        self.rate == 1.0 && self.fractional != Fractional::Udd
    }

    /// The share of the exits by yearly rates that the forces do not take first.
    fn spared_by_forces(&self) -> f64 {
        let density = self.forces.as_ref().and_then(|forces| forces.densities.last());
        density.map_or(1.0, |density| density.integral() / self.rate_exits(self.length))
    }

    /// The share that the yearly rates alone would take within `time`.
    fn rate_exits(&self, time: f64) -> f64 {
        let (q, begun) = (self.rate, super::split_years(self.age).1);
        match self.fractional {
            _ if time == 1.0 => q,
            _ if time == 0.0 => 0.0,
            _ if self.empties_at_once() => 1.0,
            Fractional::Udd => (time * q / (1.0 - begun * q)).min(1.0),
            Fractional::ConstantForce => -(time * (-q).ln_1p()).exp_m1(),
            Fractional::Balducci => time * q / (1.0 - (1.0 - begun - time) * q),
        }
    }

    fn rate_force(&self, time: f64) -> f64 {
        let (q, elapsed) = (self.rate, self.age.fract() + time);
        match self.fractional {
            Fractional::Udd => q / (1.0 - elapsed * q),
            Fractional::ConstantForce => -(-q).ln_1p(),
            Fractional::Balducci => q / (1.0 - (1.0 - elapsed) * q),
        }
    }

    /// The total force of exit.
    fn force(&self, time: f64) -> f64 {
        self.rate_force(time) + self.curves().map(|curve| curve.value(self.age + time)).sum::<f64>()
    }

    fn force_of(&self, cause: usize, time: f64) -> f64 {
        let curve = self.forces.iter().flat_map(|forces| &forces.curves).find(|(own, _)| *own == cause);
        match curve {
            Some((_, curve)) => curve.value(self.age + time),
            None if self.rate > 0.0 => self.rate_force(time) * self.exits[cause] / self.rate,
            None => 0.0,
        }
    }

    /// The shares that stay and that leave within `time`, each to its own full precision.
    fn fates(&self, time: f64) -> (f64, f64) {
        let by_rates = self.rate_exits(time);
        match &self.forces {
            Some(forces) if forces.exhausting && time >= self.length => (0.0, 1.0),
            Some(forces) if time > 0.0 => {
                let integrated = forces.integrated(self.age + time);
                ((1.0 - by_rates) * (-integrated).exp(), by_rates - (1.0 - by_rates) * (-integrated).exp_m1())
            }
            _ => (1.0 - by_rates, by_rates),
        }
    }

    /// The share that leaves within `time`, by one cause or by any.
    fn gone(&self, cause: Option<usize>, time: f64) -> f64 {
        let (_, all) = self.fates(time);
        let Some(cause) = cause.filter(|_| all > 0.0) else { return all };
        let among_rates = if self.rate > 0.0 { self.exits[cause] / self.rate } else { 0.0 };
        let Some(forces) = &self.forces else {
            return if time == 1.0 { self.exits[cause] } else { all * among_rates };
        };
        let force = forces.curves.iter().position(|(index, _)| *index == cause);
        let Some(of_rates) = forces.densities.last() else { return all * f64::from(force.is_some()) };
        let own = match force {
            Some(force) => forces.densities[force].integral_to(time),
            None => of_rates.integral_to(time) * among_rates,
        };
        let every: f64 = forces.densities.iter().map(|density| density.integral_to(time)).sum();
        if every > 0.0 { all * own / every } else { 0.0 }
    }
}

impl Forces {
    fn integrated(&self, age: f64) -> f64 {
        self.curves.iter().map(|(_, curve)| curve.integral_to(age)).sum()
    }
}

/// One policy year. Times count from its start, and shares are of those in force then.
#[derive(Clone, Debug)]
pub struct Year {
    pub interest: f64,
    /// p, the share still in force at its end.
    pub survival: f64,
    first: YearPart,
    /// From the birthday on, if that falls within the year.
    second: Option<Box<YearPart>>,
}

impl Year {
    /// Only a part that leaves nobody may be shorter than the year and have no second.
    pub fn new(interest: f64, first: YearPart, second: Option<YearPart>) -> Self {
        let mut year = Self { interest, survival: 0.0, first, second: second.map(Box::new) };
        year.survival = year.staying(1.0);
        year
    }

    /// A whole year of age with one cause of exit.
    #[inline]
    pub fn of_one_rate(interest: f64, age: f64, rate: f64, fractional: Fractional) -> Self {
        let first =
            YearPart { age, length: 1.0, fractional, rate, exits: Exits::from_buf_and_len([rate; 2], 1), forces: None };
        Self { interest, survival: 1.0 - rate, first, second: None }
    }

    pub fn without_interest(&self) -> Self {
        Self { interest: 0.0, ..self.clone() }
    }

    /// v, or its power for a part of the year.
    pub fn discount(&self, time: f64) -> f64 {
        if time == 1.0 { 1.0 / (1.0 + self.interest) } else { (1.0 + self.interest).powf(-time) }
    }

    pub fn staying(&self, time: f64) -> f64 {
        let birthday = self.first.length;
        let (first, _) = self.first.fates(time.min(birthday));
        match &self.second {
            _ if time <= birthday => first,
            Some(second) => first * second.fates(time - birthday).0,
            None => 0.0,
        }
    }

    pub fn gone(&self, cause: Option<usize>, time: f64) -> f64 {
        let birthday = self.first.length;
        let first = self.first.gone(cause, time.min(birthday));
        match &self.second {
            Some(second) if time > birthday => first + self.staying(birthday) * second.gone(cause, time - birthday),
            _ => first,
        }
    }

    /// The time at which the next year of age begins.
    pub fn birthday(&self) -> f64 {
        self.first.length
    }

    /// The part in which a time lies, and the time since that began.
    fn part(&self, time: f64) -> (&YearPart, f64) {
        match &self.second {
            Some(second) if time >= self.first.length => (second, time - self.first.length),
            _ => (&self.first, time),
        }
    }

    /// μ, the total force of exit.
    pub fn force(&self, time: f64) -> f64 {
        let (part, time) = self.part(time);
        part.force(time)
    }

    pub fn force_of(&self, cause: usize, time: f64) -> f64 {
        let (part, time) = self.part(time);
        part.force_of(cause, time)
    }

    /// The share of a cause in the exits by yearly rates around a time.
    pub fn share_of(&self, cause: usize, time: f64) -> f64 {
        let (part, _) = self.part(time);
        if part.rate > 0.0 { part.exits[cause] / part.rate } else { 0.0 }
    }

    /// The share that stays up to a time. One that is the birthday but for rounding does not pass it.
    #[inline]
    pub fn staying_before(&self, time: f64) -> f64 {
        self.staying(if (time - self.birthday()).abs() < 1e-9 { self.birthday() } else { time })
    }

    /// The times within it at which a force can jump.
    pub fn cuts(&self) -> impl Iterator<Item = f64> {
        let parts =
            [(&self.first, 0.0)].into_iter().chain(self.second.iter().map(|second| (&**second, self.birthday())));
        let of_forces = parts
            .flat_map(|(part, start)| part.curves().flat_map(Curve::cuts).map(move |age| start + (age - part.age)));
        of_forces.chain([self.birthday()]).filter(|time| 0.0 < *time && *time < 1.0)
    }

    /// How far from level survival and the forces are over a time without a cut, as an exponent; `None` if survival is linear.
    pub fn roughness(&self, over: std::ops::Range<f64>) -> Option<f64> {
        let middle = f64::midpoint(over.start, over.end);
        let (part, time) = self.part(middle);
        if part.forces.is_none() && part.fractional == Fractional::Udd || self.staying(middle) == 0.0 {
            return None;
        }
        // Balducci's force has a pole just before the year, the nearer the higher the rate is.
        let steepness = if part.fractional == Fractional::Balducci { 6.0 } else { 1.0 };
        let variation = part.curves().map(|curve| curve.variation(part.age + time)).fold(0.0, f64::max);
        let hazard = (self.staying(over.start) / self.staying_before(over.end)).ln();
        Some(steepness * hazard + 2.0 * variation * (over.end - over.start))
    }

    /// The value of 1 a year, paid in advance while in force.
    pub fn annuity(&self, frequency: Frequency) -> f64 {
        let Some(times) = frequency.per_year() else { return self.flow_from(0.0) };
        let dates = (0..times).map(|payment| f64::from(payment) / f64::from(times));
        dates.map(|time| self.discount(time) * self.staying(time)).sum::<f64>() / f64::from(times)
    }

    /// The same by the first two terms of Woolhouse's formula.
    pub fn woolhouse(&self, frequency: Frequency) -> f64 {
        1.0 - (1.0 - frequency.period()) / 2.0 * (1.0 - self.discount(1.0) * self.survival)
    }

    /// The value of 1, paid at the end of the period of exit.
    #[inline]
    pub fn insurance(&self, cause: Option<usize>, frequency: Frequency) -> f64 {
        match (&self.first, cause) {
            (YearPart { length: 1.0, forces: None, exits, .. }, Some(cause)) if frequency == Frequency::Yearly => {
                self.discount(1.0) * exits[cause]
            }
            _ => self.insurance_by_periods(cause, frequency),
        }
    }

    fn insurance_by_periods(&self, cause: Option<usize>, frequency: Frequency) -> f64 {
        let Some(times) = frequency.per_year() else { return self.claims_from(cause, 0.0) };
        let (mut value, mut before) = (0.0, 0.0);
        for period in 1..=times {
            let time = f64::from(period) / f64::from(times);
            let gone = self.gone(cause, time);
            value += self.discount(time) * (gone - before);
            before = gone;
        }
        value
    }

    /// The value of a continuous 1 a year over the rest of the year.
    pub fn flow_from(&self, time: f64) -> f64 {
        self.discounted_integral(time, |at| self.staying(at))
    }

    /// The value of 1 at the moment of exit, over the rest of the year.
    ///
    /// Integrated by parts, so that it also holds where all leave in one instant.
    pub fn claims_from(&self, cause: Option<usize>, time: f64) -> f64 {
        let ends = self.discount(1.0) * self.gone(cause, 1.0) - self.discount(time) * self.gone(cause, time);
        ends + self.interest.ln_1p() * self.discounted_integral(time, |at| self.gone(cause, at))
    }

    fn discounted_integral(&self, from: f64, share: impl Fn(f64) -> f64) -> f64 {
        let birthday = self.first.length.max(from);
        let stretches = [(from, birthday), (birthday, 1.0)].into_iter().filter(|(from, to)| from < to);
        stretches.map(|(from, to)| Curve::of(from, to, |at| self.discount(at) * share(at)).integral()).sum()
    }
}
