//! Runs a program.

mod accounts;
mod assertions;
mod audit;
mod basis;
mod basis_members;
mod builtins;
mod calls;
mod contract;
mod contract_members;
mod evaluate;
pub mod exhibits;
mod fault;
mod grids;
mod lifespan;
pub mod live;
mod loops;
mod payments;
pub mod portfolios;
mod pricing;
pub mod results;
mod searches;
mod session;
pub mod trace;
mod value;
mod work;

use std::cell;

use rustc_hash::FxHashMap;

use crate::compile::program::{Definition, Format, ItemId, Name, Output, Program};
use crate::diagnostic::{Code, Diagnostic, Span};
use fault::{Cause, Eval, Fault};
use results::{Cell, Results, Section};
pub use session::Session;
use trace::{Trace, Watch};
use value::Value;

const DEEPEST_CALLS: u32 = 10_000;
/// Warnings that are given for one place; more are only counted.
const MOST_WARNINGS: usize = 5;

/// Evaluates every output.
pub fn run(program: &Program) -> Results {
    Engine::new(program, Watch::Nothing).run()
}

/// The same, and each valuation is checked against its printed formula.
pub fn run_audited(program: &Program) -> Results {
    Engine::new(program, Watch::Audit).run()
}

/// The same as [`run`], with what a report shows of the contracts, accounts and searches.
pub fn run_for_report(program: &Program) -> Results {
    Engine { gallery: Some(Box::default()), ..Engine::new(program, Watch::Nothing) }.run()
}

/// The mistakes that show without solving or asserting anything: terms, ages and durations out of
/// range, and values of the wrong kind.
pub fn rehearse(program: &Program) -> Vec<Diagnostic> {
    let mut engine = Engine::new(program, Watch::Nothing);
    engine.rehearsal = true;
    engine.run().diagnostics
}

/// Evaluates one value or grid, and keeps how it came about. Of a grid, `row` picks one, from 0.
pub fn explain(program: &Program, item: ItemId, row: Option<usize>) -> Results {
    let mut engine = Engine::new(program, Watch::Explain);
    engine.only_row = row.map(|row| (item, row));
    let _ = crate::stack::with_room(|| engine.global(item, program.item(item).name.span));
    engine.finish(Vec::new())
}

/// One thread's state: the values computed so far, and the columns built so far.
struct Engine<'p> {
    program: &'p Program,
    globals: Vec<Global<'p>>,
    /// The slots of all open frames.
    stack: Vec<Value<'p>>,
    cache: basis::Cache<'p>,
    setting: Setting,
    rehearsal: bool,
    work_left: work::WorkLeft,
    depth: u32,
    /// The last age of the longest table read for the life that is being built.
    oldest_read: u32,
    decisions: cell::RefCell<Option<accounts::Decisions>>,
    /// The grid row being computed, for messages.
    row: Option<grids::Row<'p>>,
    only_row: Option<(ItemId, usize)>,
    assertions: usize,
    diagnostics: Vec<Diagnostic>,
    warnings_at: FxHashMap<Span, usize>,
    trace: Trace,
    gallery: Option<Box<exhibits::Gallery<'p>>>,
}

#[derive(Clone)]
enum Global<'p> {
    Waiting,
    Running,
    Done(Value<'p>),
    Failed,
}

/// The circumstances of an evaluation.
#[derive(Clone, Copy, Default)]
struct Setting {
    /// A search is trying a point: nothing is worded, warned of or traced.
    trial: bool,
    /// A search without a solution gives `none`.
    in_cell: bool,
    /// A line of a basis is being evaluated, and one that gives a force.
    in_rates: bool,
    in_force: bool,
}

#[derive(Clone, Copy)]
struct Frame<'c, 'p> {
    /// Where its slots start on the stack.
    base: usize,
    /// The contract or the account whose line or member this is.
    this: Option<&'c Value<'p>>,
}

impl<'p> Engine<'p> {
    fn new(program: &'p Program, watch: Watch) -> Self {
        Self {
            program,
            globals: vec![Global::Waiting; program.items.len()],
            stack: Vec::new(),
            cache: basis::Cache::default(),
            setting: Setting::default(),
            rehearsal: false,
            work_left: work::WorkLeft::ALL,
            depth: 0,
            oldest_read: 0,
            decisions: cell::RefCell::new(None),
            row: None,
            only_row: None,
            assertions: 0,
            diagnostics: Vec::new(),
            warnings_at: FxHashMap::default(),
            trace: Trace::new(watch),
            gallery: None,
        }
    }

    fn run(mut self) -> Results {
        let (program, mut job_places) = (self.program, Vec::new());
        let sections = crate::stack::with_room(|| {
            let mut sections = Vec::new();
            for output in &program.outputs {
                job_places.extend(matches!(output, Output::Job(_)).then_some(sections.len()));
                sections.extend(self.output(output));
            }
            self.rehearsal = true;
            for id in &program.unused {
                let _ = self.global(*id, program.item(*id).name.span);
            }
            sections
        });
        let exhibits = crate::stack::with_room(|| self.close_gallery());
        Results { job_places, exhibits, ..self.finish(sections) }
    }

    fn finish(mut self, sections: Vec<Section>) -> Results {
        for (place, count) in self.warnings_at.into_iter().filter(|(_, count)| *count > MOST_WARNINGS) {
            self.diagnostics.push(Diagnostic::warning(
                Code::Doubtful,
                place,
                format!("... and {} more like these", count - MOST_WARNINGS),
            ));
        }
        Results {
            sections,
            assertions: self.assertions,
            diagnostics: self.diagnostics,
            trace: self.trace,
            ..Results::default()
        }
    }

    fn output(&mut self, output: &'p Output) -> Option<Section> {
        self.refill_work();
        let section = match output {
            Output::Show { name, item, format } => self.show(name, *item, *format).map(Some),
            Output::Grid(id) => self.global(*id, self.program.item(*id).name.span).map(|grid| match grid {
                Value::Grid(rows) => Some(Section::Grid(rows.sheet.clone())),
                _ => None,
            }),
            Output::Assert { assertion, slots } => {
                self.in_frame(*slots, None, |engine, frame| engine.assert(assertion, frame)).map(|()| None)
            }
            Output::Job(_) => Ok(None),
        };
        section.map_err(|fault| self.report(fault)).ok().flatten()
    }

    fn show(&mut self, name: &Name, item: ItemId, format: Format) -> Eval<Section> {
        let value = self.global(item, name.span)?;
        if let Value::Grouping(grouping) = &value {
            return Ok(grouping.grid(&name.text, format, true));
        }
        let place = match &self.program.item(item).definition {
            Definition::Value(body) => body.expr.span,
            _ => name.span,
        };
        Ok(Section::Value { name: name.text.clone(), cell: self.shown(&value, place)?, format })
    }

    /// A value as an output, which can be neither infinite nor a contract.
    fn shown(&self, value: &Value, place: Span) -> Eval<Cell> {
        match value {
            Value::Number(number) if !number.is_finite() => Err(self.raise(Cause::Undefined, || {
                Diagnostic::error(
                    Code::Undefined,
                    place,
                    "this is `life`, a term without end, and cannot be shown as a number",
                )
                .hint("show a finite value, such as `min(term, 100)`")
            })),
            Value::List(items) if items.iter().any(|item| matches!(item, Value::List(_))) => Err(Fault::misuse(
                Diagnostic::error(Code::WrongKind { involves_text: false }, place, "a list of lists cannot be shown")
                    .hint("use a grid"),
            )),
            Value::List(items) => items.iter().map(|item| self.shown(item, place)).collect::<Eval<_>>().map(Cell::List),
            _ => value.cell().ok_or_else(|| Fault::misuse(self.kind(value).not_showable(place))),
        }
    }

    /// A value or a grid, computed when first needed. Its fault is reported once, here.
    #[inline]
    fn global(&mut self, id: ItemId, place: Span) -> Eval<Value<'p>> {
        match &self.globals[id.index()] {
            Global::Done(value) => Ok(value.clone()),
            Global::Failed => Err(Fault::Reported),
            Global::Waiting => self.compute_global(id, place),
            Global::Running => {
                let message = format!("a cycle: `{}` needs itself", self.program.item(id).name.text);
                Err(Fault::misuse(
                    Diagnostic::error(Code::Cycle, place, message)
                        .hint("define it from something else, or find it with `solve`"),
                ))
            }
        }
    }

    fn compute_global(&mut self, id: ItemId, place: Span) -> Eval<Value<'p>> {
        if crate::stack::is_full() {
            return Err(Fault::too_deep(place));
        }
        self.globals[id.index()] = Global::Running;
        let outer = (std::mem::take(&mut self.setting), self.work_left, self.row.take(), self.oldest_read);
        self.refill_work();
        let item = self.program.item(id);
        let value = crate::stack::with_room(|| match &item.definition {
            Definition::Value(body) => self.in_frame(body.slots, None, |engine, frame| engine.value(&body.expr, frame)),
            Definition::Grid(grid) => self.in_frame(grid.slots, None, |engine, frame| engine.grid(id, grid, frame)),
            Definition::Portfolio(portfolio) => self.portfolio(item, portfolio),
            _ => Err(Fault::Reported),
        });
        let value = value.map_err(|fault| self.report(fault)).ok();
        if let (Some(value), Definition::Value(body)) = (&value, &item.definition) {
            self.trace_value(&item.name.text, body.expr.span, value);
        }
        (self.setting, self.work_left, self.row, self.oldest_read) = outer;
        self.globals[id.index()] = value.clone().map_or(Global::Failed, Global::Done);
        value.ok_or(Fault::Reported)
    }

    /// Runs `work` in a new frame of empty slots.
    #[inline]
    fn in_frame<T>(
        &mut self,
        slots: usize,
        this: Option<&Value<'p>>,
        work: impl FnOnce(&mut Self, Frame<'_, 'p>) -> T,
    ) -> T {
        let base = self.stack.len();
        self.stack.extend((0..slots).map(|_| Value::Unset));
        let result = work(self, Frame { base, this });
        self.close_frame(base);
        result
    }

    #[inline(always)]
    fn close_frame(&mut self, base: usize) {
        while self.stack.len() > base {
            self.stack.pop().into_iter().for_each(Value::discard);
        }
    }

    #[inline]
    fn with_setting<T>(&mut self, setting: Setting, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.setting, setting);
        let result = work(self);
        self.setting = outer;
        result
    }

    /// Runs something through which a spec can recurse.
    #[inline]
    fn nested<T>(&mut self, place: Span, work: impl FnOnce(&mut Self) -> Eval<T>) -> Eval<T> {
        self.spend(2, place)?;
        if self.depth >= DEEPEST_CALLS || crate::stack::is_full() {
            return Err(Fault::too_deep(place));
        }
        self.depth += 1;
        let result = crate::stack::with_room(|| work(self));
        self.depth -= 1;
        result
    }

    fn report(&mut self, fault: Fault) {
        if let Fault::Raised(raised) = fault
            && (!self.rehearsal || raised.cause.shows_in_rehearsal())
        {
            let note = self.row.as_ref().map(|row| format!("in {row}"));
            self.diagnostics.push(note.into_iter().fold(raised.diagnostic, Diagnostic::note));
        }
    }

    fn warn(&mut self, place: Span, warning: impl FnOnce() -> Diagnostic) {
        if self.setting.trial || self.rehearsal {
            return;
        }
        let mut warning = warning();
        if let Some(row) = &self.row {
            warning.message += &format!(" (in {row})");
        }
        let count = self.warnings_at.entry(place).or_default();
        if *count >= MOST_WARNINGS || !self.diagnostics.contains(&warning) {
            *count += 1;
            self.diagnostics.extend((*count <= MOST_WARNINGS).then_some(warning));
        }
    }
}
