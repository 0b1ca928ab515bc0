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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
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
