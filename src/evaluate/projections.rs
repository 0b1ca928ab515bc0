//! The cells of a projection. Each is worked out when it is first read, so lines may read any row in any order.

use std::rc::Rc;

use super::loops::Sequence;
use super::values::{CellState, Place, Run};
use super::{Call, Cause, Circumstances, Eval, Evaluator, Event, Fault, Frame, Value, Within};
use crate::compile::mistakes;
use crate::compile::program::{Argument, Body, Definition, Format, ItemId, Name, Role};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::results::{Cell, Section, Sheet};

const MOST_ROWS: u64 = 1_000_000;
/// Rows times lines.
const MOST_CELLS: u64 = 10_000_000;
/// A cell that lies deeper among those that wait for one another is put off, so that a chain may have any length.
const DEEPEST: usize = 100;
/// Cells that a message lists.
const MOST_NAMED: usize = 8;

impl<'p> Evaluator<'p> {
    /// Those of a projection's rows.
    pub fn keys<'r>(&mut self, run: &'r Rc<Run<'p>>) -> Eval<&'r Sequence<'p>> {
        if let Some(keys) = run.keys.get() {
            return Ok(keys);
        }
        let (projection, this) = (run.projection, Value::Run(run.clone()));
        let place = projection.rows.first.span.to(projection.rows.last.as_ref().unwrap_or(&projection.rows.first).span);
        let keys = self
            .in_frame(projection.slots, Some(&this), |evaluator, frame| evaluator.sequence(&projection.rows, frame))?;
        let lines = projection.lines.iter().filter(|line| line.varies).count() as u64;
        if keys.count() == 0 {
            return Err(self
                .out_of_range(place, "its last row must not come before its first", || format!("{run} has no rows")));
        }
        if keys.count() > MOST_ROWS || keys.count() * lines > MOST_CELLS {
            let message = || {
                format!("{run} has {} rows, but may have at most {MOST_ROWS} rows and {MOST_CELLS} cells", keys.count())
            };
            return Err(self.out_of_range(place, "shorten the range", message).with_code(Code::Limit));
        }
        Ok(run.keys.get_or_init(|| keys))
    }

    /// The key of the row whose cell is being worked out.
    pub(super) fn key(&self, frame: Frame<'_, 'p>, place: Span) -> Eval<Value<'p>> {
        let Some(Value::Run(run)) = frame.this else { return Err(Fault::Reported) };
        run.key(run.row.get()).ok_or_else(|| no_row(place))
    }

    /// A line's value as another line reads it.
    pub(super) fn read_cell(
        &mut self,
        line: ItemId,
        row: Option<&'p [Argument]>,
        span: Span,
        frame: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        let Some(Value::Run(run)) = frame.this else { return Err(Fault::Reported) };
        let line = run.projection.place_of(line);
        let row = match row {
            None if run.row.get().is_none() && run.projection.lines[line].varies => return Err(no_row(span)),
            None => run.row.get(),
            Some(arguments) => match self.callee_in(run, line)? {
                Some(callee) => return self.call(&callee, span, arguments, span, frame),
                None => Some(self.row_given(run, line, arguments, span, frame)?),
            },
        };
        let place = run.place(line, row);
        let value = self.cell(run, place)?;
        if run.is_traced.get() {
            self.notify(Event::CellRead { name: &|| run.cell_name(place), value: &value });
        }
        Ok(value)
    }

    /// The value of a `let`, if that is a table or something else to call.
    fn callee_in(&mut self, run: &Rc<Run<'p>>, line: usize) -> Eval<Option<Value<'p>>> {
        let own = &run.projection.lines[line];
        let value =
            (own.role == Role::Let && !own.varies).then(|| self.cell(run, run.place(line, None))).transpose()?;
        Ok(value.filter(|value| matches!(value, Value::Item(..) | Value::Object(_))))
    }

    fn row_given(
        &mut self,
        run: &Rc<Run<'p>>,
        line: usize,
        arguments: &'p [Argument],
        span: Span,
        frame: Frame<'_, 'p>,
    ) -> Eval<usize> {
        let name = &run.projection.lines[line].name.text;
        let [Argument { value: written, .. }] = arguments else {
            let mistake =
                Diagnostic::error(Code::WrongArguments, span, format!("`{name}` takes one argument, its row"));
            return Err(Fault::misuse(mistake.hint(format!("write `{name}({})`", run.projection.rows.name))));
        };
        let key = Some(self.value(written, frame)?).filter(|key| !matches!(key, Value::None)).ok_or(Fault::Missing)?;
        let keys = self.keys(run)?;
        keys.position(&key).ok_or_else(|| {
            let (first, last) = (keys.get(0), keys.get(keys.count() - 1));
            let is_hiding = frame.this.is_some() && self.program.find(name).is_some();
            let way = if is_hiding {
                format!("this line hides the spec's own `{name}`")
            } else {
                "guard it with an `if`".into()
            };
            let hint = format!("its rows run from {first} to {last}; {way}");
            self.out_of_range(span, &hint, || format!("`{name}` has no row {} = {key}", run.projection.rows.name))
        })
    }

    pub fn cell(&mut self, run: &Rc<Run<'p>>, place: Place) -> Eval<Value<'p>> {
        match (run.state(place), run.depth.get()) {
            (CellState::Done(value), _) => Ok(value),
            (CellState::Begun, _) => Err(self.circle(run, place)),
            (_, 0) => self.within(Within::Cells, |evaluator| evaluator.settle_cell(run, place)),
            (_, DEEPEST..) => {
                run.put_off.set(Some(place));
                Err(Fault::Reported)
            }
            _ => self.work_out(run, place),
        }
    }

    /// Works out a cell, after any that it puts off.
    fn settle_cell(&mut self, run: &Rc<Run<'p>>, wanted: Place) -> Eval<Value<'p>> {
        let (before, is_traced) = (run.begun.borrow().len(), run.is_traced.replace(false));
        let (mut next, mut waiting) = ((wanted, before), Vec::new());
        run.blamed.set(None);
        let circumstances = Circumstances { in_cell: true, as_force: false, ..self.circumstances };
        let settled = self.under(circumstances, |evaluator| {
            loop {
                run.give_up(next.1);
                match (evaluator.work_out(run, next.0), run.put_off.take()) {
                    (Err(_), Some(place)) => {
                        waiting.push(std::mem::replace(&mut next, (place, run.begun.borrow().len())))
                    }
                    (Ok(_), _) if !waiting.is_empty() => next = waiting.pop().unwrap_or(next),
                    (result, _) => break result,
                }
            }
        });
        run.give_up(before);
        run.is_traced.set(is_traced);
        settled
    }

    fn work_out(&mut self, run: &Rc<Run<'p>>, place: Place) -> Eval<Value<'p>> {
        let (line, begun) = (&run.projection.lines[place.line], run.begun.borrow().len());
        let Definition::Value(body) = &self.program.item(line.item).definition else { return Err(Fault::Reported) };
        if run.cells.borrow()[place.line].is_empty() {
            self.spend(place.row.and(run.keys.get()).map_or(0, Sequence::count), line.name.span)?;
        }
        run.set(place, CellState::Begun);
        run.begun.borrow_mut().push(place);
        let outer = (run.row.replace(place.row), run.depth.replace(run.depth.get() + 1));
        let value = self.nested(line.name.span, |evaluator| match line.role {
            Role::Total => evaluator.sum_of_rows(run, place.line, body),
            _ => evaluator.line_value(run, body),
        });
        run.row.set(outer.0);
        run.depth.set(outer.1);
        if run.put_off.get().is_none() {
            run.give_up(begun);
        }
        value.inspect(|value| run.set(place, CellState::Done(value.clone()))).map_err(|fault| blame(run, place, fault))
    }

    fn line_value(&mut self, run: &Rc<Run<'p>>, body: &'p Body) -> Eval<Value<'p>> {
        self.in_frame(body.slots, Some(&Value::Run(run.clone())), |evaluator, frame| evaluator.value(&body.expr, frame))
    }

    /// Added up from the first row, as the kernel does.
    fn sum_of_rows(&mut self, run: &Rc<Run<'p>>, line: usize, body: &'p Body) -> Eval<Value<'p>> {
        let (rows, mut sum) = (self.keys(run)?.count() as usize, 0.0);
        // The sum must not start again for each cell that is put off.
        run.depth.set(0);
        for row in (0..rows).map(Some) {
            run.row.set(row);
            let term = self.spend(0, body.expr.span).and_then(|()| self.line_value(run, body));
            sum += match term.and_then(|term| self.as_number(&term, body.expr.span)) {
                Err(Fault::Missing) => return Ok(Value::None),
                term => term.map_err(|fault| blame(run, Place { line, row }, fault))?,
            };
        }
        self.finite(sum, body.expr.span).map(Value::Number)
    }

    #[cold]
    fn circle(&self, run: &Run, again: Place) -> Fault {
        let begun = run.begun.borrow();
        let others = begun.iter().skip_while(|place| **place != again).skip(1).chain([&again]);
        let mut names: Vec<String> =
            others.take(MOST_NAMED + 1).map(|place| format!("`{}`", run.cell_name(*place))).collect();
        names.iter_mut().skip(MOST_NAMED).for_each(|name| *name = "...".into());
        let message = format!("a cycle: `{}` needs {}", run.cell_name(again), names.join(", which needs "));
        let mistake = Diagnostic::error(Code::Cycle, run.projection.lines[again.line].name.span, message);
        Fault::misuse(mistake.hint("a chain of rows must run one way, and end in a row that reads no other"))
    }

    /// Tests its assertions in each row, unless that has been done. Failures are reported.
    pub fn check_run(&mut self, run: &Rc<Run<'p>>) -> Eval<()> {
        if run.projection.assertions.is_empty() || self.circumstances.trial || run.is_checked.replace(true) {
            return Ok(());
        }
        let (projection, this) = (run.projection, Value::Run(run.clone()));
        let checked = (0..self.keys(run)?.count() as usize).try_for_each(|row| {
            run.row.set(Some(row));
            let before = self.diagnostics().len();
            let tested = self.within(Within::Cells, |evaluator| {
                evaluator.in_frame(projection.slots, Some(&this), |evaluator, frame| {
                    projection.assertions.iter().try_for_each(|assertion| evaluator.assert(assertion, frame))
                })
            });
            let note =
                || format!("at {} = {} of {run}", projection.rows.name, run.key(Some(row)).unwrap_or(Value::None));
            self.note_on_failures(before, note);
            tested.map_err(|fault| fault.reworded(|diagnostic| diagnostic.notes.push(note())))
        });
        run.row.set(None);
        checked
    }

    /// What follows a dot: a cell, a whole column or a figure.
    pub(super) fn run_member(
        &mut self,
        run: &Rc<Run<'p>>,
        line: usize,
        call: Call<'p>,
        is_called: bool,
        frame: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        let own = &run.projection.lines[line];
        self.check_run(run)?;
        let row = match (own.role, is_called) {
            (Role::Total | Role::Figure, true) => {
                return Err(Fault::misuse(mistakes::takes_no_arguments(&Name {
                    span: call.place,
                    ..own.name.clone()
                })));
            }
            (_, true) => match self.callee_in(run, line)? {
                Some(callee) => return self.call(&callee, call.place, call.arguments, call.place, frame),
                None => Some(self.row_given(run, line, call.arguments, call.place, frame)?),
            },
            (role, false) if role == Role::Column || own.varies => {
                let cells = (0..self.keys(run)?.count() as usize).map(|row| self.cell(run, run.place(line, Some(row))));
                return cells.collect::<Eval<Vec<_>>>().map(|cells| Value::List(cells.into()));
            }
            _ => None,
        };
        self.explained_cell(run, run.place(line, row)).map_err(|fault| fault.called_from(call.place))
    }

    /// An observer who traces learns of the cell, and of all that its line reads.
    pub(super) fn explained_cell(&mut self, run: &Rc<Run<'p>>, place: Place) -> Eval<Value<'p>> {
        let (value, line) = (self.cell(run, place)?, &run.projection.lines[place.line]);
        if let (true, Definition::Value(body)) = (self.is_traced(), &self.program.item(line.item).definition) {
            let rows: Vec<_> = if line.role == Role::Total {
                (0..self.keys(run)?.count() as usize).map(Some).collect()
            } else {
                vec![place.row]
            };
            self.notify(Event::CellBegun);
            run.is_traced.set(line.role != Role::Total);
            for row in rows {
                run.row.set(row);
                let circumstances = Circumstances { in_cell: true, ..self.circumstances };
                let part = if line.role == Role::Total { Within::Cells } else { Within::Outputs };
                let term = self.under(circumstances, |evaluator| {
                    evaluator.within(part, |evaluator| evaluator.line_value(run, body))
                });
                if let (Role::Total, Ok(term), Some(key)) = (line.role, &term, run.key(row)) {
                    self.notify(Event::CellRead {
                        name: &|| format!("at {} = {key}", run.projection.rows.name),
                        value: term,
                    });
                }
            }
            run.row.set(None);
            run.is_traced.set(false);
            let name = &|| format!("{run}.{}", run.cell_name(place));
            self.notify(Event::Cell { name, place: body.expr.span, is_total: line.role == Role::Total, value: &value });
        }
        Ok(value)
    }

    /// A cell as it is shown.
    pub fn shown_cell(&mut self, run: &Rc<Run<'p>>, line: usize, row: Option<usize>) -> Eval<Cell> {
        let (place, span) = (run.place(line, row), run.projection.lines[line].name.span);
        let value = self.cell(run, place)?;
        self.shown(&value, span).map_err(|fault| {
            run.blamed.set(None);
            blame(run, place, fault)
        })
    }

    /// Its table under a name, and then its figures.
    pub(super) fn show_run(&mut self, run: &Rc<Run<'p>>, name: &str, format: Format) -> Eval<Vec<Section>> {
        let (projection, keys) = (run.projection, self.keys(run)?);
        let mut rows = Vec::new();
        for row in 0..keys.count() as usize {
            let cells = projection.columns().map(|(line, _)| self.shown_cell(run, line, Some(row)));
            rows.push([Ok(keys.get(row as u64).key())].into_iter().chain(cells).collect::<Eval<_>>()?);
        }
        let columns = projection.columns().map(|(_, line)| (line.name.text.as_str(), line.format_within(format)));
        let table = projection
            .columns()
            .next()
            .map(|_| Sheet::section(name, [projection.key_column()].into_iter().chain(columns), rows));
        let mut sections = Vec::from_iter(table);
        for (place, line) in projection.figures() {
            let cell = self.shown_cell(run, place, None)?;
            sections.push(Section::Value {
                name: format!("{name}.{}", line.name.text),
                cell,
                format: line.format_within(format),
            });
        }
        self.check_run(run).map(|()| sections)
    }
}

/// Says in which cell a fault has arisen, unless an inner one has been named.
fn blame(run: &Run, place: Place, fault: Fault) -> Fault {
    fault.reworded(|diagnostic| {
        if run.blamed.get().is_none() && diagnostic.notes.len() < MOST_NAMED {
            run.blamed.set(Some(place));
            diagnostic.notes.push(format!("in {} of {run}", run.whereabouts(place)));
        }
    })
}

fn no_row(place: Span) -> Fault {
    let mistake =
        Diagnostic::error(Code::Misplaced, place, "this depends on the row, and outside the projection there is none");
    Fault::new(Cause::Misuse, mistake.hint("make it a column, and ask for one of its cells"))
}
