//! A projection with its arguments, and the cells that are known so far.

use std::cell::{Cell, OnceCell, RefCell};
use std::fmt;

use super::{Value, write_call};
use crate::compile::program::{Item, ItemId, Projection};
use crate::evaluate::loops::Sequence;

pub struct Run<'p> {
    pub id: ItemId,
    pub item: &'p Item,
    pub projection: &'p Projection,
    pub arguments: Vec<Value<'p>>,
    pub keys: OnceCell<Sequence<'p>>,
    /// The row whose cell is being worked out.
    pub row: Cell<Option<usize>>,
    /// By line and row. A line that is the same in all rows has one.
    pub cells: RefCell<Vec<Vec<CellState<'p>>>>,
    /// The cells that have been begun and wait for the next.
    pub begun: RefCell<Vec<Place>>,
    /// How many of those are on the stack of calls, and the cell for which that has been unwound.
    pub depth: Cell<usize>,
    pub put_off: Cell<Option<Place>>,
    /// The cell of which the last fault speaks.
    pub blamed: Cell<Option<Place>>,
    /// Its assertions have been tested, or are being so.
    pub is_checked: Cell<bool>,
    /// An observer is to learn of each cell that is read.
    pub is_traced: Cell<bool>,
}

/// That of a cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place {
    pub line: usize,
    pub row: Option<usize>,
}

#[derive(Clone)]
pub enum CellState<'p> {
    Waiting,
    Begun,
    Done(Value<'p>),
}

impl<'p> Run<'p> {
    pub fn new(id: ItemId, item: &'p Item, projection: &'p Projection, arguments: Vec<Value<'p>>) -> Self {
        let (keys, row, begun, depth, put_off, blamed, is_checked, is_traced) = Default::default();
        let cells = RefCell::new(vec![Vec::new(); projection.lines.len()]);
        Self { id, item, projection, arguments, keys, row, cells, begun, depth, put_off, blamed, is_checked, is_traced }
    }

    pub fn place(&self, line: usize, row: Option<usize>) -> Place {
        Place { line, row: row.filter(|_| self.projection.lines[line].varies) }
    }

    #[inline]
    pub fn state(&self, Place { line, row }: Place) -> CellState<'p> {
        self.cells.borrow()[line].get(row.unwrap_or(0)).cloned().unwrap_or(CellState::Waiting)
    }

    #[inline]
    pub fn set(&self, Place { line, row }: Place, state: CellState<'p>) {
        let cells = &mut self.cells.borrow_mut()[line];
        if cells.is_empty() {
            cells.resize(row.and(self.keys.get()).map_or(1, |keys| keys.count() as usize), CellState::Waiting);
        }
        cells[row.unwrap_or(0)] = state;
    }

    /// Gives up the cells that have been begun, all but so many.
    pub fn give_up(&self, kept: usize) {
        self.begun.borrow_mut().drain(kept..).for_each(|place| self.set(place, CellState::Waiting));
    }

    pub fn key(&self, row: Option<usize>) -> Option<Value<'p>> {
        Some(self.keys.get()?.get(row? as u64))
    }

    /// The name of the first argument or cell that is `none` or `life`, and its value.
    pub fn first_beyond_numbers(&self) -> Option<(String, Value<'p>)> {
        let is_beyond = |value: &Value| matches!(value, Value::None | Value::Number(f64::INFINITY | f64::NEG_INFINITY));
        let names = self.item.signature.iter().flat_map(|signature| &signature.names).cloned();
        let argument = names.zip(self.arguments.iter().cloned()).find(|(_, value)| is_beyond(value));
        argument.or_else(|| {
            self.cells.borrow().iter().enumerate().find_map(|(line, cells)| {
                cells.iter().enumerate().find_map(|(row, cell)| match cell {
                    CellState::Done(value) if is_beyond(value) => {
                        Some((self.cell_name(self.place(line, Some(row))), value.clone()))
                    }
                    _ => None,
                })
            })
        })
    }

    /// `claims(3)`, or the name of a figure.
    pub fn cell_name(&self, Place { line, row }: Place) -> String {
        let name = &self.projection.lines[line].name.text;
        self.key(row).map_or(name.clone(), |key| format!("{name}({key})"))
    }

    /// `` `claims` at t = 3 ``.
    pub fn whereabouts(&self, Place { line, row }: Place) -> String {
        let at = self.key(row).map(|key| format!(" at {} = {key}", self.projection.rows.name));
        format!("`{}`{}", self.projection.lines[line].name.text, at.unwrap_or_default())
    }
}

impl fmt::Display for Run<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write_call(out, self.item, &self.arguments)
    }
}
