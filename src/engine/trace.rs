//! The record of how results came about.

use super::basis::Basis;
use super::{Cause, Engine, Eval, Fault, Value, audit};
use crate::actuarial::thiele::{Entry, Timing};
use crate::actuarial::{Formula, Measure, Valuation, Working};
pub use crate::compile::program::Goal;
use crate::decimal::in_full;
use crate::diagnostic::{Code, Diagnostic, Span};

/// Steps that are kept; later ones are audited and counted.
const MOST_STEPS: usize = 2000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Watch {
    #[default]
    Nothing,
    /// Each valuation is checked against its printed formula.
    Audit,
    /// The same, and every step is kept.
    Explain,
}

#[derive(Debug, Default)]
pub struct Trace {
    watch: Watch,
    /// In the order in which they were finished: each after what it uses.
    pub steps: Vec<Step>,
    pub steps_left_out: usize,
    pub audits: usize,
    pub audit_failed: bool,
}

impl Trace {
    pub fn new(watch: Watch) -> Self {
        Self { watch, ..Self::default() }
    }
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
    Valuation(Valued),
    Account(Rolled),
    Search(Solved),
}

#[derive(Debug)]
pub struct Valued {
    pub place: Span,
    pub subject: String,
    /// The lines of the basis: what each settles, and its expression.
    pub rates: Vec<(String, Span)>,
    pub working: Working,
    /// The engine's value, and evalexpr's of the printed formula.
    pub value: f64,
    pub audited: Result<f64, String>,
}

/// A member of an account, and the years that led to it.
#[derive(Debug)]
pub struct Rolled {
    pub place: Span,
    pub subject: String,
    pub rates: Vec<(String, Span)>,
    pub lines: Vec<Span>,
    pub timing: Timing,
    pub entries: Vec<Entry>,
    pub value: Option<f64>,
}

#[derive(Debug)]
pub struct Solved {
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

impl Engine<'_> {
    /// The rates of a basis are its input, not steps of the explanation.
    pub(super) fn is_explaining(&self) -> bool {
        self.trace.watch == Watch::Explain && !self.setting.trial && !self.setting.in_rates
    }

    pub(super) fn is_auditing(&self) -> bool {
        self.trace.watch != Watch::Nothing && !self.setting.trial
    }

    /// Runs `work` with its valuations audited as ever, but with no step kept.
    pub(super) fn quietly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.trace.watch;
        if outer == Watch::Explain {
            self.trace.watch = Watch::Audit;
        }
        let result = work(self);
        self.trace.watch = outer;
        result
    }

    #[inline]
    pub(super) fn trace_step(&mut self, step: impl FnOnce() -> Step) {
        if self.is_explaining() {
            let step = step();
            // The named values and the searches are the outline, so they are always kept.
            if self.trace.steps.len() < MOST_STEPS
                || matches!(step, Step::Value { .. } | Step::Search(_) | Step::Row(_))
            {
                self.trace.steps.push(step);
            } else {
                self.trace.steps_left_out += 1;
            }
        }
    }

    pub(super) fn trace_value(&mut self, name: &str, place: Span, value: &Value) {
        self.trace_step(|| Step::Value { name: name.into(), place, value: value.to_string() });
    }

    pub(super) fn trace_reading(&mut self, value: f64, subject: impl FnOnce() -> String) {
        self.trace_step(|| Step::Reading { subject: subject(), value });
    }

    /// Every premium, reserve and annuity is computed here, so none escapes the audit.
    #[inline]
    pub(super) fn measure(
        &mut self,
        valuation: &Valuation,
        measure: Measure,
        duration: f64,
        basis: &Basis,
        place: Span,
        subject: impl FnOnce() -> String,
    ) -> Eval<f64> {
        let value = self.finite(valuation.measure(measure, duration), place)?;
        if self.is_auditing() {
            let name = if measure.takes_duration() {
                format!("{}_{}", measure.name(), duration).replace('.', "_")
            } else {
                measure.name().into()
            };
            let causes: Vec<&str> = basis.decrements.iter().map(|decrement| decrement.cause).collect();
            let working = valuation.measure::<Formula>(measure, duration).working(&name, &causes);
            let rates = basis.lines();
            self.audit(Valued { place, subject: subject(), rates, audited: audit::evaluate(&working), working, value });
        }
        Ok(value)
    }

    pub(super) fn audit_failed(&mut self, place: Span, message: String) {
        let failure = Diagnostic::failure(Code::AuditFailed, place, message)
            .hint("this is a fault in Tetens; please report it with this spec");
        self.trace.audit_failed = true;
        self.report(Fault::new(Cause::Unsolved, failure));
    }

    fn audit(&mut self, valued: Valued) {
        self.trace.audits += 1;
        if !valued.audited.as_ref().is_ok_and(|audited| audit::agrees(&valued.working, valued.value, *audited)) {
            let audited = valued.audited.clone().map_or_else(|reason| reason, in_full);
            let message = format!(
                "audit failed: the engine gives {}, but its printed formula gives {audited}",
                in_full(valued.value)
            );
            self.audit_failed(valued.place, message);
        }
        self.trace_step(|| Step::Valuation(valued));
    }
}
