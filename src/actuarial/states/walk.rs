//! The value of one stay, where rates or payments depend on how long it has lasted.
//!
//! Such a stay is followed forwards from cell to cell. Each exit takes the value of entering the next state, which the sweep
//! has found already. The walk ends once the stay is so old that its length no longer matters, or nobody is left.

use super::cells::{Cell, Fineness, SAME_TIME, aligned};
use super::gauss::AtNodes;
use super::stay::Stay;
use super::tally::{Sums, Tally};
use super::{Money, Question, Solution, Standing, StayLines, Unsolved};

/// A stay that so few reach is followed no further.
const NOBODY: f64 = 1e-12;
/// The nodes in a part of a cell.
const NODES_IN_A_PART: usize = 4;

/// What the states of a question remember.
#[derive(Debug)]
pub struct Memory {
    /// For each state that has a memory, the length from which a stay is like any older one.
    settles_after: Vec<Option<f64>>,
    /// That holds only for a stay that has begun by this time.
    entered_by: f64,
    /// A stay that begins after this time is worth nothing.
    quiet_from: f64,
    /// The lengths of a stay at which something jumps, in rising order.
    breaks: Vec<f64>,
}

impl Memory {
    /// The nodes that one sweep may visit.
    pub const MOST_WORK: u64 = 40_000_000;

    pub fn of(question: &Question) -> Self {
        let (model, streams) = (question.model, &question.streams);
        let by_rates = model.remembering();
        let of_state = |state: usize| {
            let scopes = streams.iter().map(|stream| stream.scope).filter(|scope| scope.states.has(state));
            let remembering = scopes.filter(|scope| scope.settles_after() > 0.0 || scope.entered_by.is_finite());
            remembering
                .map(|scope| scope.settles_after())
                .chain(by_rates.has(state).then_some(f64::INFINITY))
                .reduce(f64::max)
        };
        let mut breaks: Vec<f64> = streams.iter().flat_map(|stream| stream.scope.stay_breaks()).collect();
        breaks.extend(&model.breaks.stays);
        breaks.sort_by(f64::total_cmp);
        Self {
            settles_after: (0..model.graph.names.len()).map(of_state).collect(),
            entered_by: streams.iter().map(|stream| stream.scope.entered_by).fold(f64::INFINITY, f64::min),
            quiet_from: streams.iter().map(|stream| stream.end(model).min(stream.scope.entered_by)).fold(0.0, f64::max),
            breaks,
        }
    }

    pub fn exists(&self) -> bool {
        self.settles_after.iter().any(Option::is_some)
    }

    #[inline]
    pub fn holds(&self, state: usize) -> bool {
        matches!(self.settles_after.get(state), Some(Some(_)))
    }

    /// Whether all stays in a state come to be alike.
    #[inline]
    pub fn settles(&self, state: usize) -> bool {
        !matches!(self.settles_after.get(state), Some(Some(f64::INFINITY)))
    }

    pub fn settles_after(&self, state: usize) -> Option<f64> {
        self.settles_after.get(state).copied().flatten()
    }

    fn has_settled(&self, state: usize, entered: f64, time: f64) -> bool {
        self.settles_after(state)
            .is_none_or(|after| after.is_finite() && time - entered >= after && entered <= self.entered_by)
    }

    /// The parts of a cell from a time on, in which nothing jumps for a stay.
    pub(super) fn parts(&self, cell: &Cell, from: f64, entered: f64) -> impl Iterator<Item = Cell> {
        let (mut from, mut next) = (from, self.breaks.partition_point(|stay| entered + stay < from + SAME_TIME));
        std::iter::from_fn(move || {
            while self.breaks.get(next).is_some_and(|stay| entered + stay < from + SAME_TIME) {
                next += 1;
            }
            let to = self
                .breaks
                .get(next)
                .map(|stay| entered + stay)
                .filter(|to| *to < cell.to - SAME_TIME)
                .unwrap_or(cell.to);
            let start = std::mem::replace(&mut from, to);
            (start < to).then(|| {
                if (start, to) == (cell.from, cell.to) { *cell } else { cell.part(start, to, NODES_IN_A_PART) }
            })
        })
    }
}

/// What a stay has come to so far.
#[derive(Clone, Copy)]
struct Progress {
    staying: f64,
    paid: Money,
    /// The outcomes of those who have left.
    left: Sums,
}

impl Progress {
    fn new() -> Self {
        Self { staying: 1.0, paid: Money::default(), left: Sums::default() }
    }

    /// Over a part of a cell, in which entering each state has the values `entries`.
    #[inline]
    fn pass<T: Tally>(&mut self, stay: &Stay, part: &Cell, cell: &Cell, entries: &[AtNodes<T>]) {
        let (is_whole, is_closed) = ((part.from, part.to) == (cell.from, cell.to), stay.is_closed());
        let nodes = if is_closed { part.rule.count..part.rule.count + 1 } else { 0..part.rule.count };
        for node in nodes.filter(|_| !stay.exits.is_empty()) {
            let weights = (!is_whole).then(|| cell.rule.at((part.time(node) - cell.from) / (cell.to - cell.from)));
            let entry = |to: usize, node: usize| {
                let Some(weights) = &weights else { return entries[to][node] };
                let terms = (0..cell.rule.count)
                    .map(|own| Sums::from(weights[own]) * entries[to][own].sums(Money::default(), 0.0));
                T::of_sums(terms.fold(Sums::default(), |sum, term| sum + term), 0.0)
            };
            if is_closed {
                return self.end(stay.passing(node, entry));
            }
            self.left = self.left
                + Sums::from(self.staying * part.rule.weights[node]) * stay.leaving(node, self.paid, 0.0, entry);
        }
        (self.staying, self.paid) = (self.staying * stay.stays, self.paid + stay.paid_in_all);
    }

    /// All who are still there get this.
    fn end<T: Tally>(&mut self, rest: T) {
        (self.left, self.staying) = (self.left + Sums::from(self.staying) * rest.sums(self.paid, 0.0), 0.0);
    }

    fn value<T: Tally>(mut self, rest: T) -> T {
        self.end(rest);
        T::of_sums(self.left, 0.0)
    }
}

/// A stay that begins within the cell that is being solved.
pub struct NewStay<T> {
    pub state: usize,
    parts: Vec<(Cell, Stay)>,
    /// Its value at the cell's end.
    pub rest: T,
}

impl<T: Tally> NewStay<T> {
    pub fn value(&self, cell: &Cell, entries: &[AtNodes<T>]) -> T {
        let mut progress = Progress::new();
        self.parts.iter().for_each(|(part, stay)| progress.pass(stay, part, cell, entries));
        progress.value(self.rest)
    }
}

impl<T: Tally> Solution<T> {
    pub(super) fn new_stay(
        &mut self,
        question: &Question,
        state: usize,
        index: usize,
        node: usize,
        lines: &mut dyn StayLines,
    ) -> NewStay<T> {
        let cell = &self.cells[index];
        let entered = cell.time(node);
        // Only from a state that is closed does anybody come at the very start.
        if cell.from >= self.memory.quiet_from || node == cell.rule.count && !question.model.may_close(cell) {
            return NewStay { state, parts: Vec::new(), rest: T::default() };
        }
        let with_stay = |part: Cell| {
            let mut stay = Stay::default();
            question.fill(state, entered, &part, lines, &mut stay);
            (part, stay)
        };
        let parts: Vec<_> = self.memory.parts(cell, entered, entered).map(with_stay).collect();
        let (rest, work) = self.walk(question, Standing { duration: cell.to, state, entered }, index + 1, lines);
        self.work += work + (parts.len() * cell.rule.count) as u64;
        NewStay { state, parts, rest }
    }

    /// In money of the time of issue, and with the nodes that it has visited. `first` is the cell in which the duration lies.
    pub(super) fn walk(
        &self,
        question: &Question,
        standing: Standing,
        first: usize,
        lines: &mut dyn StayLines,
    ) -> (T, u64) {
        let (Standing { duration, state, entered }, width) = (standing, question.model.width());
        let (mut progress, mut stay, mut work) = (Progress::new(), Stay::default(), 0);
        for (index, cell) in self.cells.iter().enumerate().skip(first) {
            if duration <= cell.from {
                if self.memory.has_settled(state, entered, cell.from) {
                    let rest = self.values[index * width + state];
                    return (if index == first { rest } else { progress.value(rest) }, work);
                }
                if progress.staying < NOBODY || question.is_shut(state, cell.from) {
                    break;
                }
                progress.paid = progress.paid + question.due(state, entered, cell, lines);
            }
            for part in self.memory.parts(cell, duration.max(cell.from), entered) {
                question.fill(state, entered, &part, lines, &mut stay);
                progress.pass(&stay, &part, cell, &self.entries[index * width..][..width]);
                work += part.rule.count as u64;
            }
        }
        (progress.value(T::default()), work)
    }

    /// For each state, the values of a new stay at the start and at each anniversary.
    pub(super) fn probes(&self, question: &Question, lines: &mut dyn StayLines) -> Vec<Vec<Sums>> {
        let starts =
            || self.cells.iter().enumerate().filter(|(index, cell)| *index == 0 || cell.from == cell.year as f64);
        let mut probe = |state: usize, (index, cell): (usize, &Cell)| {
            let (value, _) =
                self.walk(question, Standing { duration: cell.from, state, entered: cell.from }, index, lines);
            value.sums(Money::default(), 0.0)
        };
        (0..question.model.width()).map(|state| starts().map(|start| probe(state, start)).collect()).collect()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..])
            + size_of_val(&self.values[..])
            + size_of_val(&self.yearly[..])
            + size_of_val(&self.entries[..])
    }

    /// Drops what only a memory would need: all but the first cell and those that start at an anniversary.
    pub fn shrink(&mut self) {
        if !self.memory.exists() {
            let (width, mut kept) = (self.values.len() / (self.cells.len() + 1), 0);
            for index in 0..self.cells.len() {
                if index == 0 || self.cells[index].from == self.cells[index].year as f64 {
                    self.cells[kept] = self.cells[index];
                    self.values.copy_within(index * width..(index + 1) * width, kept * width);
                    kept += 1;
                }
            }
            self.cells.truncate(kept);
            self.cells.shrink_to_fit();
            self.values.truncate(kept * width);
            self.values.shrink_to_fit();
            let values = self.cells.iter().zip(self.values.chunks(width));
            let in_own_money = |(cell, values): (&Cell, &[T])| -> Vec<T> {
                values.iter().map(|value| value.times(cell.opening_discount().recip())).collect()
            };
            self.yearly = values.flat_map(in_own_money).collect();
        }
    }

    /// In money of that day. The solution starts at issue, has no memory and has been shrunk.
    #[inline]
    pub(super) fn at_anniversary(&self, year: usize, state: usize, width: usize) -> T {
        self.yearly.get(year * width + state).copied().unwrap_or_default()
    }

    /// The value of a policy at any duration from the question's start on, in money of that time.
    pub fn value_then(
        &self,
        question: &Question,
        standing: Standing,
        lines: &mut dyn StayLines,
    ) -> Result<T, Unsolved> {
        Ok(self.value(question, standing, lines)?.times(question.discount(standing.duration).recip()))
    }

    fn value(&self, question: &Question, standing: Standing, lines: &mut dyn StayLines) -> Result<T, Unsolved> {
        let (model, duration) = (question.model, aligned(standing.duration));
        let (index, width) =
            (self.cells.partition_point(|cell| cell.from <= duration).saturating_sub(1), model.width());
        let standing = model.counted(Standing { duration, ..standing });
        if self.memory.exists() {
            return Ok(self.walk(question, standing, index, lines).0);
        }
        if self.cells[index].from == duration {
            return Ok(self.values[index * width + standing.state]);
        }
        let (rest, next) = (Question { from: duration, ..question.clone() }, self.cells.get(index + 1));
        let cells = rest.cells(next.map_or_else(|| rest.end(), |next| next.from), Fineness::Usual, lines)?;
        Ok(rest.sweep(cells, next.map(|_| &self.values[(index + 1) * width..][..width]), lines)?.values[standing.state])
    }
}
