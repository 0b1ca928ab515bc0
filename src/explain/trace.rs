//! The record of how results came about.

use super::audit::{self, Audited};
use crate::actuarial::thiele::{LedgerYear, Timing};
use crate::diagnostic::{Diagnostic, Span};
use crate::evaluate::{Basis, Event, Observer, SearchOutcome, Within};

/// Steps that are kept; later ones are audited and counted.
const MOST_STEPS: usize = 2000;
/// The same for look-ups in the lines of a basis, which are evaluated for every age.
const MOST_RATE_LOOKUPS: usize = 60;

/// Keeps the steps that lead to a value, and audits every valuation.
#[derive(Debug, Default)]
pub struct Trace {
    /// In the order in which they were finished: each after what it uses.
    pub steps: Vec<Step>,
    pub steps_left_out: usize,
    rate_lookups: usize,
    /// For each cell that is being traced, the cells that it has read, and their values.
    reads: Vec<Vec<(String, String)>>,
}

#[derive(Debug)]
pub enum Step {
    /// What follows belongs to this row of a grid.
    Row(String),
    Value {
        name: String,
        place: Span,
        value: String,
    },
    /// A member of a basis that is read straight from its columns.
    Reading {
        subject: String,
        value: f64,
    },
    /// A call of a look-up, and the rows that it has used.
    LookedUp {
        subject: String,
        rows: String,
    },
    /// A cell of a projection.
    Cell {
        name: String,
        place: Span,
        is_total: bool,
        reads: Vec<(String, String)>,
        value: String,
    },
    Valuation(ValuationStep),
    Account(AccountStep),
    Search(SearchOutcome),
}

#[derive(Debug)]
pub struct ValuationStep {
    pub place: Span,
    pub subject: String,
    /// The lines of the basis: what each settles, and its expression.
    pub rates: Vec<(String, Span)>,
    pub audited: Audited,
}

/// A member of an account, and the years that led to it.
#[derive(Debug)]
pub struct AccountStep {
    pub place: Span,
    pub subject: String,
    pub rates: Vec<(String, Span)>,
    pub lines: Vec<Span>,
    pub timing: Timing,
    pub entries: Vec<LedgerYear>,
    pub value: Option<f64>,
}

impl<'p> Observer<'p> for Trace {
    fn observe(&mut self, event: Event<'_, 'p>, within: Within) -> Option<Diagnostic> {
        if let (Event::LookedUp { .. }, Within::Rates) = (&event, within) {
            self.rate_lookups += 1;
            if self.rate_lookups > MOST_RATE_LOOKUPS {
                self.steps_left_out += 1;
                return None;
            }
        } else if within != Within::Outputs {
            return audit::finding(&event);
        }
        let mut finding = None;
        let mut valuation = |audited: Audited, basis: &Basis, place: Span, subject: String| {
            finding = audited.finding(place);
            Step::Valuation(ValuationStep { place, subject, rates: basis.lines(), audited })
        };
        let step = match event {
            Event::Row(row) => Step::Row(row.to_string()),
            Event::Named { name, place, value } => Step::Value { name: name.into(), place, value: value.to_string() },
            Event::Reading { subject, value } => Step::Reading { subject: subject(), value },
            Event::LookedUp { subject, found } => Step::LookedUp { subject: subject(), rows: found.to_string() },
            Event::CellBegun => {
                self.reads.push(Vec::new());
                return None;
            }
            Event::CellRead { name, value } => {
                let read = (name(), value.to_string());
                self.reads.last_mut().filter(|reads| reads.len() < MOST_STEPS && !reads.contains(&read))?.push(read);
                return None;
            }
            Event::Cell { name, place, is_total, value } => {
                Step::Cell { name: name(), place, is_total, reads: self.reads.pop()?, value: value.to_string() }
            }
            Event::Valued(valued) => valuation(Audited::of(&valued), valued.basis, valued.place, (valued.subject)()),
            Event::ValuedInStates(valued) => {
                valuation(Audited::in_states(&valued), valued.basis, valued.place, (valued.subject)())
            }
            Event::AccountValued { account, place, years, value } => Step::Account(AccountStep {
                place,
                subject: account.to_string(),
                rates: account.basis.lines(),
                lines: account.written.postings.iter().map(|posting| posting.span).collect(),
                timing: account.written.timing,
                entries: account.ledger(years),
                value,
            }),
            Event::Searched(outcome) => Step::Search(outcome),
            Event::MemberAsked(_) | Event::Answered(_) | Event::Shortcut { .. } => return audit::finding(&event),
        };
        // The named values and the searches are the outline, so they are always kept.
        if self.steps.len() < MOST_STEPS || matches!(step, Step::Value { .. } | Step::Search(_) | Step::Row(_)) {
            self.steps.push(step);
        } else {
            self.steps_left_out += 1;
        }
        finding
    }

    fn traces(&self) -> bool {
        true
    }

    fn audits(&self) -> bool {
        true
    }
}
