//! One thread's state while it runs a program.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::FxHashMap;

use super::bases::BasisCache;
use super::budget::Budget;
use super::decisions::Decisions;
use super::fault::DEEPEST_CALLS;
use super::values::GridRow;
use super::{Cause, Eval, Event, Fault, Formulas, Observer, Value, Within};
use crate::compile::program::{self, Body, Item, ItemId, Program};
use crate::diagnostic::{Code, Diagnostic, Severity, Span};

/// Warnings that are given for one place; more are only counted.
const MOST_WARNINGS: usize = 5;

/// Gives the value of a `portfolio` statement.
pub trait Portfolios<'p> {
    fn open(&self, evaluator: &mut Evaluator<'p>, item: &'p Item, written: &'p program::Portfolio) -> Eval<Value<'p>>;
}

pub struct Evaluator<'p> {
    pub program: &'p Program,
    pub(super) portfolios: Rc<dyn Portfolios<'p> + 'p>,
    pub(super) formulas: Rc<dyn Formulas<'p> + 'p>,
    observer: Option<Rc<RefCell<dyn Observer<'p> + 'p>>>,
    pub(super) mode: Mode,
    pub(super) globals: Vec<Global<'p>>,
    /// The slots of all open frames.
    pub(super) stack: Vec<Value<'p>>,
    pub(super) bases: BasisCache<'p>,
    pub(super) circumstances: Circumstances,
    within: Within,
    pub(super) budget: Budget,
    /// Another thread sets it to end the work.
    stop: &'p AtomicBool,
    depth: u32,
    /// Present while an account looks for the times at which its amounts jump.
    pub(super) decisions: RefCell<Option<Decisions>>,
    /// The grid row being computed, for messages.
    pub(super) row: Option<GridRow<'p>>,
    pub(super) log: Log,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Full,
    /// Only mistakes are looked for: nothing is solved, and no assertion fails.
    DryRun,
    OneRow {
        grid: ItemId,
        row: usize,
    },
}

#[derive(Clone)]
pub(super) enum Global<'p> {
    Waiting,
    Running,
    Done(Value<'p>),
    Failed,
}

/// What an expression is evaluated for. A named value starts afresh, wherever it is first needed.
#[derive(Clone, Copy, Default)]
pub struct Circumstances {
    /// A search is trying a point: nothing is worded, warned of or observed.
    pub trial: bool,
    /// It is a cell of a grid, where a search without a solution gives `none`.
    pub in_cell: bool,
    /// It is a line of a basis.
    pub in_rates: bool,
    /// That line gives a force of decrement.
    pub as_force: bool,
}

#[derive(Clone, Copy)]
pub struct Frame<'c, 'p> {
    /// Where its slots start on the stack.
    pub base: usize,
    /// The contract or the account whose line or member this is.
    pub this: Option<&'c Value<'p>>,
}

#[derive(Default)]
pub(super) struct Log {
    diagnostics: Vec<Diagnostic>,
    warnings_at: FxHashMap<Span, usize>,
    pub assertions: usize,
}

impl<'p> Evaluator<'p> {
    pub fn new(
        program: &'p Program,
        portfolios: Rc<dyn Portfolios<'p> + 'p>,
        formulas: Rc<dyn Formulas<'p> + 'p>,
        stop: &'p AtomicBool,
    ) -> Self {
        Self {
            program,
            portfolios,
            formulas,
            observer: None,
            mode: Mode::Full,
            globals: vec![Global::Waiting; program.items.len()],
            stack: Vec::new(),
            bases: BasisCache::default(),
            circumstances: Circumstances::default(),
            within: Within::Outputs,
            budget: Budget::full(false),
            stop,
            depth: 0,
            decisions: RefCell::new(None),
            row: None,
            log: Log::default(),
        }
    }

    /// From now on the observer learns of each event. The caller gets a share in it, to read what it has kept.
    pub fn observed_by<O: Observer<'p> + 'p>(&mut self, observer: O) -> Rc<RefCell<O>> {
        let observer = Rc::new(RefCell::new(observer));
        self.observer = Some(observer.clone());
        observer
    }

    #[inline(always)]
    pub fn is_observed(&self) -> bool {
        self.observer.is_some() && !self.circumstances.trial
    }

    /// Whether a shortcut to some figures is to be checked against their contract.
    pub fn is_audited(&self) -> bool {
        self.is_observed()
            && self.observer.iter().any(|observer| observer.try_borrow().is_ok_and(|observer| observer.audits()))
    }

    pub(super) fn is_traced(&self) -> bool {
        let traces = |observer: &Rc<RefCell<dyn Observer<'p> + 'p>>| {
            observer.try_borrow().is_ok_and(|observer| observer.traces())
        };
        self.is_observed() && self.within == Within::Outputs && self.observer.iter().any(traces)
    }

    #[inline(always)]
    pub fn notify(&mut self, event: Event<'_, 'p>) {
        if self.is_observed() {
            self.notify_with(|_, observe| observe(event));
        }
    }

    /// For an event that needs the evaluator. What an observer has it evaluate is not observed in turn.
    #[cold]
    pub(super) fn notify_with(&mut self, tell: impl FnOnce(&mut Self, &mut dyn FnMut(Event<'_, 'p>))) {
        let Some(observer) = self.observer.clone() else { return };
        let Ok(mut observer) = observer.try_borrow_mut() else { return };
        let (within, mut finding) = (if self.circumstances.in_rates { Within::Rates } else { self.within }, None);
        tell(self, &mut |event| finding = observer.observe(event, within));
        finding.into_iter().for_each(|finding| self.report(Fault::new(Cause::Unsolved, finding)));
    }

    /// Runs `work` as a part of the evaluation that an observer may wish to skip.
    pub fn within<T>(&mut self, part: Within, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.within;
        self.within = outer.max(part);
        let result = work(self);
        self.within = outer;
        result
    }

    /// Runs `work` only to find mistakes: terms, ages and durations out of range, and values of the wrong kind.
    pub fn dry_run<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.mode, Mode::DryRun);
        let result = self.within(Within::DryRun, work);
        self.mode = outer;
        result
    }

    pub fn is_dry_run(&self) -> bool {
        self.mode == Mode::DryRun
    }

    #[inline]
    pub fn under<T>(&mut self, circumstances: Circumstances, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.circumstances, circumstances);
        let result = work(self);
        self.circumstances = outer;
        result
    }

    /// Runs `work` as a search tries a point, and with an allowance of its own.
    pub(super) fn unnoticed<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.suspend_work();
        let result = self.under(Circumstances { trial: true, ..self.circumstances }, work);
        self.resume_work(outer);
        result
    }

    /// Runs `work` in a new frame of empty slots.
    #[inline]
    pub fn in_frame<T>(
        &mut self,
        slots: usize,
        this: Option<&Value<'p>>,
        work: impl FnOnce(&mut Self, Frame<'_, 'p>) -> T,
    ) -> T {
        let base = self.open_frame(slots);
        let result = work(self, Frame { base, this });
        self.close_frame(base);
        result
    }

    /// The same for the lines of a contract or an account. They give no force of decrement, even if one asks for them.
    #[inline]
    pub(super) fn in_lines_of<T>(
        &mut self,
        this: &Value<'p>,
        slots: usize,
        work: impl FnOnce(&mut Self, Frame<'_, 'p>) -> T,
    ) -> T {
        let circumstances = Circumstances { as_force: false, ..self.circumstances };
        self.under(circumstances, |evaluator| evaluator.in_frame(slots, Some(this), work))
    }

    /// Gives the base of the new frame.
    #[inline(always)]
    pub fn open_frame(&mut self, slots: usize) -> usize {
        let base = self.stack.len();
        self.stack.extend((0..slots).map(|_| Value::Unset));
        base
    }

    #[inline(always)]
    pub fn close_frame(&mut self, base: usize) {
        while self.stack.len() > base {
            self.stack.pop().into_iter().for_each(Value::discard);
        }
    }

    #[inline]
    pub fn slots(&mut self, frame: Frame) -> &mut [Value<'p>] {
        &mut self.stack[frame.base..]
    }

    /// Runs something through which a spec can recurse.
    #[inline]
    pub fn nested<T>(&mut self, place: Span, work: impl FnOnce(&mut Self) -> Eval<T>) -> Eval<T> {
        self.spend(2, place)?;
        if self.depth >= DEEPEST_CALLS || crate::stack::is_full() {
            return Err(Fault::too_deep(place));
        }
        self.depth += 1;
        let result = crate::stack::with_room(|| work(self));
        self.depth -= 1;
        result
    }

    #[inline]
    pub fn spend(&mut self, steps: u64, place: Span) -> Eval<()> {
        if self.is_stopped() { Err(Fault::stopped(place)) } else { self.budget.spend(steps, place) }
    }

    #[inline(always)]
    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub fn refill_work(&mut self) {
        self.budget = Budget::full(self.is_dry_run());
    }

    /// Replaces the work that is left by a full allowance, and gives it back for [`Self::resume_work`].
    pub fn suspend_work(&mut self) -> Budget {
        let outer = self.budget;
        self.refill_work();
        outer
    }

    pub fn resume_work(&mut self, outer: Budget) {
        self.budget = outer;
    }

    /// A fault that other values could mend. A search meets many and words none of them.
    #[cold]
    pub fn raise(&self, cause: Cause, diagnostic: impl FnOnce() -> Diagnostic) -> Fault {
        if self.circumstances.trial { Fault::Skipped } else { Fault::new(cause, diagnostic()) }
    }

    pub fn out_of_range(&self, place: Span, hint: &str, message: impl FnOnce() -> String) -> Fault {
        self.raise(Cause::OutOfRange, || Diagnostic::error(Code::OutOfRange, place, message()).hint(hint))
    }

    pub fn report(&mut self, fault: Fault) {
        if let Fault::Raised(raised) = fault
            && (!self.is_dry_run() || raised.cause.shows_in_dry_run())
        {
            let note = self.row.as_ref().map(|row| format!("in {row}"));
            self.log.diagnostics.push(note.into_iter().fold(raised.diagnostic, Diagnostic::note));
        }
    }

    /// Adds a note to the failures that have been reported after so many messages.
    pub(super) fn note_on_failures(&mut self, before: usize, note: impl Fn() -> String) {
        let failures = self.log.diagnostics[before..].iter_mut().filter(|each| each.code == Code::AssertionFailed);
        failures.for_each(|failure| failure.notes.push(note()));
    }

    /// Takes out the failed assertions that have been reported after so many messages.
    pub fn take_failures(&mut self, before: usize) -> Vec<Diagnostic> {
        self.log.diagnostics.extract_if(before.., |each| each.code == Code::AssertionFailed).collect()
    }

    pub fn warn(&mut self, place: Span, warning: impl FnOnce() -> Diagnostic) {
        if self.circumstances.trial || self.is_dry_run() {
            return;
        }
        let mut warning = warning();
        if let Some(row) = &self.row {
            warning.message += &format!(" (in {row})");
        }
        let count = self.log.warnings_at.entry(place).or_default();
        if *count >= MOST_WARNINGS || !self.log.diagnostics.contains(&warning) {
            *count += 1;
            self.log.diagnostics.extend((*count <= MOST_WARNINGS).then_some(warning));
        }
    }

    /// For what is doubtful in the spec itself, and so is said only once: not for each row or each policy.
    pub fn warn_of_spec(&mut self, place: Span, warning: impl FnOnce() -> Diagnostic) {
        self.log.warnings_at.entry(place).or_insert_with(|| {
            self.log.diagnostics.push(warning());
            1
        });
    }

    /// A single question from a later stage. On failure there is at least one message.
    pub fn ask<T>(&mut self, question: impl FnOnce(&mut Self) -> Eval<T>) -> Result<T, Vec<Diagnostic>> {
        self.refill_work();
        question(self).map_err(|fault| {
            self.report(fault);
            let mut mistakes = std::mem::take(&mut self.log.diagnostics);
            mistakes.retain(|each| each.severity > Severity::Warning);
            if mistakes.is_empty() {
                mistakes
                    .push(Diagnostic::unplaced(Code::Undefined, "a value that this needs is `none`, or has a mistake"));
            }
            mistakes
        })
    }

    /// As in a cell of a projection, with a full allowance of work.
    pub fn as_cell<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.refill_work();
        self.under(Circumstances { in_cell: true, ..self.circumstances }, work)
    }

    /// The value of an expression whose last slots are given. Nothing is reported but warnings, since the value may
    /// turn out not to be needed.
    pub fn answer(&mut self, body: &'p Body, given: impl ExactSizeIterator<Item = Value<'p>>) -> Option<Value<'p>> {
        let (before, budget) = (self.log.diagnostics.len(), self.budget);
        let value = self.in_frame(body.slots, None, |evaluator, frame| {
            let slots = evaluator.slots(frame)[body.slots - given.len()..].iter_mut();
            slots.zip(given).for_each(|(slot, value)| slot.fill(value));
            evaluator.value(&body.expr, frame)
        });
        if value.is_err() {
            self.budget = budget;
        }
        let is_mistake = |each: &Diagnostic| each.severity > Severity::Warning;
        if self.log.diagnostics.extract_if(before.., |each| is_mistake(each)).count() == 0 {
            return value.ok();
        }
        // A named value that has failed here is to fail again where it is needed.
        if !self.log.diagnostics.iter().any(is_mistake) {
            self.globals
                .iter_mut()
                .filter(|global| matches!(global, Global::Failed))
                .for_each(|global| *global = Global::Waiting);
        }
        None
    }

    /// Those that have been reported so far.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.log.diagnostics
    }

    pub fn warnings(&self) -> Vec<Diagnostic> {
        self.diagnostics().iter().filter(|each| each.severity == Severity::Warning).cloned().collect()
    }

    /// The same, with a line for each place at which warnings were left out.
    pub fn all_diagnostics(&self) -> Vec<Diagnostic> {
        let counts = self.log.warnings_at.iter().filter(|(_, count)| **count > MOST_WARNINGS);
        let more = counts.map(|(place, count)| {
            Diagnostic::warning(Code::Doubtful, *place, format!("... and {} more like these", count - MOST_WARNINGS))
        });
        self.log.diagnostics.iter().cloned().chain(more).collect()
    }

    /// How many have been tested.
    pub fn assertions(&self) -> usize {
        self.log.assertions
    }
}
