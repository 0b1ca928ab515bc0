//! Single values of a life's columns, at whole and fractional ages.

use super::{Flow, Frequency, Life, Year, split_years};

/// A life as seen from one moment, at most its end.
#[derive(Clone, Copy)]
pub struct LifeAtAge<'a> {
    life: &'a Life,
    index: usize,
    fraction: f64,
}

impl<'a> LifeAtAge<'a> {
    /// `time` counts from the life's starting age.
    pub fn new(life: &'a Life, time: f64) -> Self {
        let (index, fraction) = split_years(time);
        Self { life, index, fraction }
    }

    fn year(self) -> Option<&'a Year> {
        self.life.years.get(self.index)
    }

    fn next(self) -> Self {
        Self { index: self.index + 1, ..self }
    }

    /// This moment and its anniversaries, up to the end.
    fn anniversaries(self) -> impl DoubleEndedIterator<Item = Self> {
        (self.index..=self.life.end()).map(move |index| Self { index, ..self })
    }

    fn staying(self) -> f64 {
        self.year().map_or(f64::from(self.fraction == 0.0), |year| year.staying(self.fraction))
    }

    /// l at the start of the year in which this moment lies.
    fn survivors_at_year_start(self) -> f64 {
        self.life.survivors(self.index)
    }

    fn discount(self) -> f64 {
        self.life.discount(self.index) * self.year().map_or(1.0, |year| year.discount(self.fraction))
    }

    /// The exits within a year from now, as a share of those in force when the current year began.
    fn leaving(self, cause: Option<usize>) -> f64 {
        let Some(year) = self.year() else { return 0.0 };
        let later = self.next().year().map_or(0.0, |next| next.gone(cause, self.fraction));
        year.gone(cause, 1.0) - year.gone(cause, self.fraction) + year.survival * later
    }

    /// l.
    pub fn survivors(self) -> f64 {
        self.survivors_at_year_start() * self.staying()
    }

    /// q, if a life can be in force now.
    pub fn exit_rate(self, cause: Option<usize>) -> Option<f64> {
        self.year().filter(|_| self.staying() > 0.0).map(|_| self.leaving(cause) / self.staying())
    }

    /// μ, if it is finite.
    pub fn force(self) -> Option<f64> {
        self.year().map(|year| year.force(self.fraction)).filter(|force| force.is_finite())
    }

    /// D.
    pub fn discounted_survivors(self) -> f64 {
        self.survivors() * self.discount()
    }

    /// C.
    pub fn discounted_exits(self, cause: Option<usize>) -> f64 {
        self.survivors_at_year_start() * self.leaving(cause) * self.next().discount()
    }

    /// N of D, or M of C.
    pub fn summed(self, column: impl Fn(Self) -> f64) -> f64 {
        self.anniversaries().rev().map(column).sum()
    }

    /// S of D, or R of C.
    pub fn summed_twice(self, column: impl Fn(Self) -> f64) -> f64 {
        self.summed(|later| (later.index - self.index + 1) as f64 * column(later))
    }

    /// N̄.
    pub fn continuous_annuities(self) -> f64 {
        self.continuous(Flow::InForce(Frequency::Continuous), |year| year.flow_from(self.fraction))
    }

    /// M̄.
    pub fn immediate_claims(self, cause: Option<usize>) -> f64 {
        self.continuous(Flow::Exit(cause.map(|cause| cause as u32), Frequency::Continuous), |year| {
            year.claims_from(cause, self.fraction)
        })
    }

    fn continuous(self, flow: Flow, rest_of_year: impl Fn(&Year) -> f64) -> f64 {
        let sums = self.life.series(flow).1;
        match self.year() {
            Some(year) if self.fraction > 0.0 => {
                self.survivors_at_year_start() * self.life.discount(self.index) * rest_of_year(year)
                    + sums[self.index + 1]
            }
            _ => sums[self.index],
        }
    }
}
