//! What a report shows besides the outputs: the contracts, accounts and searches behind them.

use std::sync::Arc;

use crate::actuarial::Working;
use crate::actuarial::states::{Graph, Moments};
use crate::diagnostic::Span;

/// Of each kind, those that are shown.
pub const MOST_SHOWN: usize = 8;

/// A line of a chart. It has a gap where there is no value.
pub type Points = Vec<(f64, Option<f64>)>;

#[derive(Debug, Default)]
pub struct Exhibits {
    pub contracts: Vec<ContractExhibit>,
    /// Each with its balance.
    pub accounts: Vec<(String, Points)>,
    pub searches: Vec<SearchExhibit>,
    /// Whether the outputs use more of some kind than are shown.
    pub has_more: bool,
    /// The `param`s, with their values.
    pub parameters: Vec<(String, String)>,
}

#[derive(Debug)]
pub struct ContractExhibit {
    pub subject: String,
    pub working: Working,
    pub premiums: Vec<(&'static str, f64)>,
    pub reserves: Vec<(&'static str, Points)>,
    /// Of the premium, year by year.
    pub parts: Vec<(&'static str, Points)>,
    pub states: Option<StatesExhibit>,
    pub loss: Option<LossExhibit>,
}

#[derive(Debug)]
pub struct StatesExhibit {
    pub graph: Arc<Graph>,
    /// The net reserve in each state.
    pub reserves: Vec<(String, Points)>,
}

/// The loss at issue, after the net premiums.
#[derive(Debug)]
pub struct LossExhibit {
    pub moments: Moments,
    /// The probability of each loss or less. It is empty if the outcomes cannot be listed.
    pub distribution: Points,
    /// In that case, the standard deviation at some durations.
    pub deviations: Points,
}

#[derive(Debug)]
pub struct SearchExhibit {
    pub place: Span,
    pub row: Option<String>,
    pub unknown: String,
    /// The left side less the right one, or what is made small or large.
    pub curve: Points,
    pub answer: (f64, f64),
    pub is_root: bool,
}
