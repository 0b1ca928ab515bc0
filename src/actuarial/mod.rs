//! Life contingencies: numbers in, numbers out.
//!
//! Who is in force is a [`Life`]: one [`Year`] after another, and the commutation columns built on
//! them. What is paid is a list of [`Leg`]s. A [`Valuation`] puts the two together, as numbers or as
//! a [`Formula`].

mod columns;
pub mod curve;
mod decrements;
mod formula;
pub mod grouped;
mod leg;
mod life;
mod lookup;
pub mod lowered;
mod moments;
mod quantity;
pub mod schedule;
mod table;
pub mod thiele;
mod valuation;
mod year;

pub use columns::Flow;
pub use decrements::Decrement;
pub use formula::{Formula, Reading, Working, column_name};
pub use leg::{Amount, Condition, Leg, Window};
pub use life::Life;
pub use lookup::Lookup;
pub use quantity::{Column, Quantity};
pub use table::{Axis, Miss, SecondAxis, Table};
pub use valuation::{Costs, Known, Measure, Valuation};
pub use year::{Part, Year};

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
    const COUNT: usize = 5;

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

/// Takes the rounding noise off an age or a term that was meant to be whole, such as `0.1 * 30 * 10`.
pub fn snap(years: f64) -> f64 {
    let whole = (years + 0.5_f64.copysign(years)) as i64 as f64;
    if (years - whole).abs() < 1e-12 { whole } else { years }
}

/// The whole years in a time that is not negative, and the fraction that remains.
pub fn split_years(years: f64) -> (usize, f64) {
    let whole = years as u32;
    (whole as usize, years - f64::from(whole))
}
