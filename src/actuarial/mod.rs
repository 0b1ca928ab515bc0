//! Life contingencies: plain data and numbers, with no names, files or expressions.
//!
//! Who is in force is a [`Life`]: one [`Year`] after another, and the commutation columns built on
//! them. What is paid is a list of [`Leg`]s. A [`Contract`] puts the two together. [`Valuation`] has
//! the rules for premiums and reserves, over any [`Quantity`]. For two lives or several states, a model of
//! [`states`] takes the place of the life.

mod amount;
mod columns;
mod commutation;
mod contract;
mod conventions;
pub mod curve;
mod decrements;
mod expected;
mod figures;
mod formula;
pub mod grouped;
mod interim;
mod leg;
mod life;
mod life_at_age;
mod measure;
mod own_premium;
mod own_years;
mod payment_dates;
mod present_value;
mod quantity;
mod roll_forward;
mod scalable;
pub mod states;
mod table;
pub mod thiele;
mod time;
mod timed_payments;
mod valuation;
mod year;

pub use amount::{Amount, YearCourse};
pub use columns::{Column, Flow, cancels};
pub use commutation::{ContractValuation, ValuationCache, step_name};
pub use contract::{Contract, Costs, Insured, Legs, Status};
pub use conventions::{Fractional, Frequency, Instalments, InterimRule, Split};
pub use decrements::Decrement;
pub use figures::{FIGURES, Figures, GROSS_FIGURES, NET_FIGURES, PolicyValuation, UNEARNED_FIGURE};
pub use formula::{ColumnValue, Formula, Working, column_name};
pub use leg::{Condition, Dating, Leg, Window};
pub use life::Life;
pub use life_at_age::LifeAtAge;
pub use measure::Measure;
pub use own_premium::{LinearInPremiums, balancing_premium, linear_premiums};
pub use own_years::OwnColumns;
pub use quantity::Quantity;
pub use roll_forward::{ReserveFlow, ReserveFlows};
pub use scalable::{ColumnArenas, PricedAt, ScalableContract, Scales};
pub use table::{Axis, ClaimRates, MissingRate, RateTable, SecondAxis};
pub use time::{Interim, snap, split_years};
pub use timed_payments::TimedPayment;
pub use valuation::{Payments, PremiumKind, Valuation};
pub use year::{Year, YearPart};
