//! The conventions that a basis or a payment chooses.

/// How the exits of a year are shared among its causes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Split {
    /// Each cause is uniform in its own single table (Lukacs 1956, formula 6*).
    #[default]
    Udd,
    /// Each cause has a constant force, and takes its share of the total force.
    ConstantForce,
}

/// How the exits of a year of age are spread over it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fractional {
    #[default]
    Udd,
    ConstantForce,
    Balducci,
}

/// How payments made several times a year are valued.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Instalments {
    #[default]
    Exact,
    /// The first two terms of Woolhouse's formula.
    Woolhouse,
}

/// How values between two anniversaries are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum InterimRule {
    /// From those at the anniversaries, and the payments that have fallen due since.
    #[default]
    Linear,
    /// As present values at that very moment.
    Exact,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Frequency {
    #[default]
    Yearly,
    HalfYearly,
    Quarterly,
    Monthly,
    Continuous,
}

impl Frequency {
    pub(super) const COUNT: usize = 5;

    /// Payments in a year; `None` for a continuous flow.
    pub fn per_year(self) -> Option<u32> {
        match self {
            Self::Yearly => Some(1),
            Self::HalfYearly => Some(2),
            Self::Quarterly => Some(4),
            Self::Monthly => Some(12),
            Self::Continuous => None,
        }
    }

    /// The one with so many payments in a year.
    pub fn of(per_year: f64) -> Option<Self> {
        let all = [Self::Yearly, Self::HalfYearly, Self::Quarterly, Self::Monthly];
        all.into_iter().find(|frequency| frequency.per_year().map(f64::from) == Some(per_year))
    }

    /// From a time within a year up to the next of `times` dates in it; 0 on such a date.
    #[inline(always)]
    pub fn time_to_next(times: u32, time: f64) -> f64 {
        let elapsed = super::snap(time * f64::from(times));
        // This is `ceil`, which is a call on most processors.
        let whole = f64::from(elapsed as u32);
        (whole + f64::from(whole < elapsed) - elapsed) / f64::from(times)
    }

    /// Years between two payments.
    pub fn period(self) -> f64 {
        self.per_year().map_or(0.0, |times| 1.0 / f64::from(times))
    }

    /// The value of 1 paid in advance over one year, with interest alone.
    pub fn annuity_certain(self, interest: f64) -> f64 {
        let force = interest.ln_1p();
        match self.per_year() {
            _ if force == 0.0 => 1.0,
            Some(1) => 1.0,
            Some(_) => self.period() * (-force).exp_m1() / (-force * self.period()).exp_m1(),
            None => -(-force).exp_m1() / force,
        }
    }
}
