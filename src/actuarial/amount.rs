//! How much a leg pays: level, year by year, or changing within the year.

use super::curve::Curve;

#[derive(Clone, Debug)]
pub enum Amount {
    Level(f64),
    /// By policy year, from year 0 up to the last in which it can be paid.
    Yearly(Box<[f64]>),
    /// The same, where it changes within a year.
    Timed(Box<[TimedYear]>),
}

#[derive(Clone, Debug)]
pub struct TimedYear {
    pub course: YearCourse,
    /// The level amount that is worth as much at the year's start. The leg's commutation column is multiplied by it.
    pub mean: f64,
}

/// An amount over one policy year. Times count from the year's start.
#[derive(Clone, Debug)]
pub enum YearCourse {
    Level(f64),
    /// One for each of some equal parts of the year.
    Steps(Box<[f64]>),
    Curve(Curve),
}

impl YearCourse {
    pub fn at(&self, time: f64) -> f64 {
        match self {
            Self::Level(amount) => *amount,
            Self::Steps(amounts) => amounts[((time * amounts.len() as f64 + 1e-9) as usize).min(amounts.len() - 1)],
            Self::Curve(curve) => curve.value(time),
        }
    }
}

impl Amount {
    /// Nothing in each of so many years, until they are set.
    pub fn unset(years: usize, is_timed: bool) -> Self {
        match is_timed {
            true => Self::Timed(vec![TimedYear { course: YearCourse::Level(0.0), mean: 0.0 }; years].into()),
            false => Self::Yearly(vec![0.0; years].into()),
        }
    }

    /// The leg of a timed amount has then to be weighed.
    pub fn set(&mut self, year: usize, course: YearCourse) {
        match self {
            Self::Level(_) => {}
            Self::Yearly(amounts) => amounts[year] = course.at(0.0),
            Self::Timed(years) => years[year].course = course,
        }
    }

    /// What a commutation column is multiplied by.
    pub(super) fn of(&self, year: usize) -> f64 {
        match self {
            Self::Level(amount) => *amount,
            Self::Yearly(amounts) => amounts.get(year).copied().unwrap_or(0.0),
            Self::Timed(years) => years.get(year).map_or(0.0, |timed| timed.mean),
        }
    }

    /// `None` if it is level within that year.
    pub(super) fn course(&self, year: usize) -> Option<&YearCourse> {
        if let Self::Timed(years) = self { years.get(year).map(|timed| &timed.course) } else { None }
    }

    pub(super) fn at(&self, year: usize, time: f64) -> f64 {
        self.course(year).map_or_else(|| self.of(year), |course| course.at(time))
    }

    /// Those that it lists; none if it is level.
    pub fn years(&self) -> usize {
        match self {
            Self::Level(_) => 0,
            Self::Yearly(amounts) => amounts.len(),
            Self::Timed(years) => years.len(),
        }
    }
}
