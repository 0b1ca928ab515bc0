//! What the evaluator tells those who explain, audit or illustrate its results.

use super::Value;
use super::values::{Account, Basis, GridRow};
use crate::actuarial::{ContractValuation, Figures, Measure, Working};
use crate::compile::program::{Goal, Search};
use crate::diagnostic::{Diagnostic, Span};
use crate::solve::Interval;

/// It sees nothing of the points that a search tries.
pub trait Observer<'p> {
    /// What it gives back is reported as a failure.
    fn observe(&mut self, event: Event<'_, 'p>, within: Within) -> Option<Diagnostic>;

    /// Whether it wants [`Event::Shortcut`], which takes a second valuation.
    fn audits(&self) -> bool {
        false
    }

    /// Whether it wants [`Event::Cell`], for which a line is evaluated again.
    fn traces(&self) -> bool {
        false
    }
}

/// The part of the evaluation in which an event happens. Of two that hold, the later in this list counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Within {
    Outputs,
    /// The cells of a projection.
    Cells,
    /// The amounts of an account, which are read thousands of times.
    AccountLines,
    /// The policies of a portfolio, whose contracts are built at a scale of their own.
    Policies,
    DryRun,
    /// The rates of a basis.
    Rates,
}

pub enum Event<'a, 'p> {
    /// What follows belongs to this row of a grid.
    Row(&'a GridRow<'p>),
    Named {
        name: &'a str,
        place: Span,
        value: &'a Value<'p>,
    },
    /// A number that is read straight from a basis's columns or a portfolio's totals.
    Reading {
        subject: &'a dyn Fn() -> String,
        value: f64,
    },
    LookedUp {
        subject: &'a dyn Fn() -> String,
        found: &'a super::FoundRow<'p>,
    },
    /// A cell that has been asked for from outside. Since its beginning, each that its line reads has been told of.
    CellBegun,
    CellRead {
        name: &'a dyn Fn() -> String,
        value: &'a Value<'p>,
    },
    Cell {
        name: &'a dyn Fn() -> String,
        place: Span,
        is_total: bool,
        value: &'a Value<'p>,
    },
    /// Some member of this value is about to be evaluated.
    MemberAsked(&'a Value<'p>),
    Valued(Valued<'a, 'p>),
    ValuedInStates(ValuedInStates<'a, 'p>),
    /// A member of an account, which has needed so many of its years.
    AccountValued {
        account: &'a Account<'p>,
        place: Span,
        years: usize,
        value: Option<f64>,
    },
    /// A search has its answer, and is about to evaluate its target there.
    Answered(Answer<'a>),
    Searched(SearchOutcome),
    /// A portfolio's figures for a policy, and those of that policy's own contract.
    Shortcut {
        figures: &'a Figures,
        direct: &'a Figures,
        place: Span,
    },
}

/// A premium, a reserve or an annuity.
pub struct Valued<'a, 'p> {
    pub valuation: ContractValuation<'a>,
    pub measure: Measure,
    pub duration: f64,
    pub value: f64,
    pub basis: &'a Basis<'p>,
    pub place: Span,
    pub subject: &'a dyn Fn() -> String,
}

/// The same on a basis with states.
pub struct ValuedInStates<'a, 'p> {
    /// Its formulas, and the method in words.
    pub working: &'a dyn Fn() -> (Working, String),
    pub value: f64,
    pub basis: &'a Basis<'p>,
    pub place: Span,
    pub subject: &'a dyn Fn() -> String,
}

/// The first unknown of a search, with the others at their answers.
pub struct Answer<'a> {
    pub search: &'a Search,
    pub place: Span,
    pub row: Option<String>,
    pub range: Interval,
    pub value: f64,
    /// At any value of it: the left side less the right one, or what is made small or large.
    pub target: &'a mut dyn FnMut(f64) -> Option<f64>,
}

#[derive(Debug)]
pub struct SearchOutcome {
    pub place: Span,
    pub goal: Goal,
    pub range: String,
    pub answer: Option<String>,
    pub bracket: Option<[f64; 2]>,
    pub iterations: u64,
    /// Of each equation, at the answer.
    pub sides: Vec<[f64; 2]>,
    /// For an optimum, the value there.
    pub best: Option<f64>,
}
