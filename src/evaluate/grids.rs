//! Grids, and look-ups in them.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::budget::MOST_STEPS;
use super::evaluator::Mode;
use super::values::{GridRow, GridValue};
use super::{Call, Cause, Circumstances, Eval, Evaluator, Event, Fault, Frame, Value};
use crate::compile::program::{Grid, GridLine, ItemId, Loop};
use crate::results::{Cell, Format, Sheet};

use crate::diagnostic::{Code, Diagnostic, Span};

const MOST_ROWS: usize = 1_000_000;
const MOST_ACROSS: usize = 200;
/// Steps for all rows together: some minutes of work.
const MOST_GRID_WORK: f64 = 1e10;
/// Rows that are tried when only mistakes are looked for, besides the last.
const DRY_RUN_ROWS: usize = 1000;

impl<'p> Evaluator<'p> {
    pub fn grid(&mut self, id: ItemId, grid: &'p Grid, frame: Frame<'_, 'p>) -> Eval<Value<'p>> {
        let name = &self.program.item(id).name;
        let mut keys = Vec::new();
        let listed = self.list_keys(&grid.loops, &mut Vec::new(), &mut keys, name.span, frame);
        listed.map_err(|fault| {
            if let Fault::Missing = fault { no_rows(&name.text, name.span, "a range of it is `none`") } else { fault }
        })?;
        if keys.is_empty() {
            return Err(no_rows(
                &name.text,
                name.span,
                "a range that counts down needs a negative step, as in `step -1`",
            ));
        }
        if let Some(across) = grid.presentation.across {
            let values: FxHashSet<String> = keys.iter().map(|row| format!("{:?}", row[across].key())).collect();
            if values.len() > MOST_ACROSS {
                let message = format!("a matrix may have at most {MOST_ACROSS} columns");
                return Err(Fault::limit(
                    Diagnostic::error(Code::Limit, name.span, message).hint("put another key across"),
                ));
            }
        }
        let count = keys.len();
        let only = match self.mode {
            Mode::OneRow { grid, row } if grid == id => Some(row),
            _ => None,
        };
        if let Some(row) = only.filter(|row| *row >= count) {
            return Err(Fault::misuse(
                Diagnostic::error(Code::OutOfRange, name.span, format!("this grid has no row {}", row + 1))
                    .hint(format!("it has {count}")),
            ));
        }
        let (mut rows, mut failed, mut work) = (Vec::new(), vec![false; grid.lines.len()], 0);
        for (index, keys) in keys.into_iter().enumerate() {
            let skipped = self.is_dry_run() && (DRY_RUN_ROWS..count - 1).contains(&index)
                || only.is_some_and(|only| only != index);
            if !skipped {
                self.row = Some(GridRow { grid: &name.text, loops: &grid.loops, keys });
                rows.extend(self.compute_row(grid, &mut failed, frame)?);
                if !self.is_dry_run() && only.is_none() {
                    work += self.budget.steps_taken();
                    check_pace(work, (index + 1) as f64 / count as f64, name.span)?;
                }
            }
        }
        self.row = None;
        if rows.len() < count {
            return Err(Fault::Reported);
        }
        let keys = grid.loops.iter().map(|looping| (looping.name.clone(), Format { unit: looping.unit, digits: None }));
        let cells = grid.lines.iter().filter_map(|line| match line {
            GridLine::Cell { name, format, .. } => Some((name.text.clone(), (*format)?)),
            GridLine::Assert(_) => None,
        });
        let sheet = Sheet { name: name.text.clone(), columns: keys.chain(cells).collect(), rows };
        Ok(Value::Grid(Rc::new(GridValue { id, sheet: sheet.into() })))
    }

    /// All rows are listed before any is computed, so that too large a grid is refused at once.
    fn list_keys(
        &mut self,
        loops: &'p [Loop],
        outer: &mut Vec<Value<'p>>,
        rows: &mut Vec<Vec<Value<'p>>>,
        place: Span,
        frame: Frame<'_, 'p>,
    ) -> Eval<()> {
        let Some((looping, inner)) = loops.split_first() else {
            rows.push(outer.clone());
            return Ok(());
        };
        let sequence = self.sequence(looping, frame)?;
        if inner.is_empty() && sequence.count() > (MOST_ROWS - rows.len()) as u64 {
            return Err(Fault::limit(
                Diagnostic::error(Code::Limit, place, format!("a grid may have at most {MOST_ROWS} rows"))
                    .hint("take larger steps"),
            ));
        }
        if !self.is_dry_run() || !inner.is_empty() {
            self.spend(sequence.count(), place)?;
        }
        for index in 0..sequence.count() {
            let key = sequence.get(index);
            self.stack[frame.base + looping.slot] = key.clone();
            outer.push(key);
            crate::stack::with_room(|| self.list_keys(inner, outer, rows, place, frame))?;
            outer.pop();
        }
        Ok(())
    }

    /// `None` if a cell has a fault. Each line's first fault is reported; `failed` keeps which had one.
    fn compute_row(&mut self, grid: &'p Grid, failed: &mut [bool], frame: Frame<'_, 'p>) -> Eval<Option<Vec<Cell>>> {
        let keys = self.row.as_ref().map_or(&[][..], |row| &row.keys);
        let mut cells: Vec<Cell> = keys.iter().map(Value::key).collect();
        for (looping, key) in grid.loops.iter().zip(keys) {
            self.stack[frame.base + looping.slot] = key.clone();
        }
        if self.is_observed() {
            self.notify_with(|evaluator, observe| evaluator.row.iter().for_each(|row| observe(Event::Row(row))));
        }
        if !self.is_dry_run() {
            self.refill_work();
        }
        let mut whole = true;
        for (line, failed) in grid.lines.iter().zip(failed) {
            let done = self.under(Circumstances { in_cell: true, ..self.circumstances }, |evaluator| {
                evaluator.grid_line(line, whole, &mut cells, frame)
            });
            match done {
                Err(fault) if fault.cause() == Some(Cause::Limit) => return Err(fault),
                Err(fault) => {
                    whole = false;
                    if !std::mem::replace(failed, true) {
                        self.report(fault);
                    }
                }
                Ok(()) => {}
            }
        }
        Ok(whole.then_some(cells))
    }

    fn grid_line(
        &mut self,
        line: &'p GridLine,
        is_whole: bool,
        cells: &mut Vec<Cell>,
        frame: Frame<'_, 'p>,
    ) -> Eval<()> {
        match line {
            GridLine::Assert(assertion) if is_whole => self.assert(assertion, frame),
            GridLine::Assert(_) => Ok(()),
            GridLine::Cell { name, slot, value: expr, format } => {
                // Later lines see `none` if this one fails, and so have no faults that only follow from it.
                let value = self.value(expr, frame);
                self.stack[frame.base + slot] = value.clone().unwrap_or(Value::None);
                let value = value?;
                self.notify(Event::Named { name: &name.text, place: expr.span, value: &value });
                cells.extend(format.map(|_| self.shown(&value, expr.span)).transpose()?);
                Ok(())
            }
        }
    }

    /// A whole column, or with a call the cell in the row with the given keys.
    pub fn grid_member(
        &mut self,
        rows: &GridValue,
        column: usize,
        call: Option<Call<'p>>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        let sheet = &rows.sheet;
        let (Some(call), Some(signature)) = (call, &self.program.item(rows.id).signature) else {
            return Ok(Value::List(Rc::new(sheet.rows.iter().map(|row| Value::from(&row[column])).collect())));
        };
        self.spend(sheet.rows.len() as u64 / 16, call.place)?;
        let keys = self.all_given(signature, call, frame)?;
        let wanted: Vec<Cell> = keys.iter().map(Value::key).collect();
        let same = |(key, wanted): (&Cell, &Cell)| match (key, wanted) {
            (Cell::Number(a), Cell::Number(b)) => a == b || (a - b).abs() < 1e-12 * a.abs().min(b.abs()),
            _ => key == wanted,
        };
        let row = sheet.rows.iter().find(|row| row.iter().zip(&wanted).all(same)).ok_or_else(|| {
            self.out_of_range(call.place, "give the values of its `for`, in that order", || {
                format!(
                    "grid `{}` has no row for {}",
                    sheet.name,
                    keys.iter().map(Value::to_string).collect::<Vec<_>>().join(", ")
                )
            })
        })?;
        Ok(Value::from(&row[column]))
    }
}

/// Judges the whole grid by the rows so far, once they have done more work than one value may.
fn check_pace(work: u64, share_done: f64, place: Span) -> Eval<()> {
    if work <= MOST_STEPS || work as f64 / share_done <= MOST_GRID_WORK {
        return Ok(());
    }
    let mistake =
        Diagnostic::error(Code::Limit, place, format!("a grid may take at most {MOST_GRID_WORK} steps of work"));
    Err(Fault::limit(mistake.hint("to judge by its first rows, this one takes more; take fewer rows, or part it")))
}

fn no_rows(grid: &str, place: Span, hint: &str) -> Fault {
    Fault::new(
        Cause::OutOfRange,
        Diagnostic::error(Code::OutOfRange, place, format!("grid `{grid}` has no rows")).hint(hint),
    )
}
