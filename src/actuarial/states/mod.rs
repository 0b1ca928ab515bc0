//! Policies that move between states: yearly chains, continuous intensities, and two lives.
//!
//! A [`Model`] says who moves when, and legs with a [`Scope`] what is paid where. A sweep goes backwards over short
//! cells of time, and carries either present values (Thiele's equation) or the moments of one (Hattendorff's and Norberg's).
//! One life with its exits is the simplest model; its present values have commutation columns, and its risk is found here.

mod cells;
mod collocation;
mod distribution;
mod expected;
mod gauss;
mod graph;
mod guarantees;
mod joint_columns;
mod model;
mod one_life;
mod outcomes;
mod roll_forward;
mod stay;
mod stream;
mod sweep;
mod tally;
mod valuation;
mod walk;
mod working;
mod year_terms;

pub use distribution::Distribution;
pub use expected::Outlook;
pub use graph::{Graph, Moves, StateSet};
pub use model::{Closing, Law, Model, NoStays, StayBreaks, StayLines};
pub use one_life::as_states;
pub use outcomes::Unlisted;
pub use stream::{Scope, StayAmount, Stream};
pub use sweep::{Gate, Question, Solution, Standing, Unsolved};
pub use tally::{Moments, Money};
pub use valuation::{InStates, Side, StateValuation};
pub use working::StateWorking;
pub use year_terms::{Node, YearTerm, YearlyModel};
