//! The backward sweep over the cells, and its refinement where stays matter.

use super::cells::{Cell, Fineness, SAME_TIME, aligned};
use super::collocation::CellRoom;
use super::gauss::AtNodes;
use super::tally::{Sums, Tally};
use super::walk::Memory;
use super::{Model, StateSet, StayLines, Stream};

/// Where stays matter, the cells are refined until two results are this near; and one that stays further off is refused.
const AIM: f64 = 3e-7;
const PROMISE: f64 = 1e-6;
const LEVELS: u32 = 6;

/// What some streams are worth on a model, from a duration on.
#[derive(Clone)]
pub struct Question<'a> {
    pub model: &'a Model,
    pub streams: Vec<Stream<'a>>,
    pub gates: Vec<Gate>,
    pub from: f64,
    pub with_interest: bool,
}

/// From this time on, only the policies count that are then in one of these states.
#[derive(Clone, Copy, Debug)]
pub struct Gate {
    pub time: f64,
    pub states: StateSet,
}

impl Gate {
    /// Whether a policy is known to have been outside its states at its time. There is no way back into them.
    pub fn is_missed_by(self, Standing { duration, state, entered }: Standing) -> bool {
        !self.states.has(state) && self.time < duration && entered.is_finite() && entered <= self.time
    }
}

/// Where a policy is at a duration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Standing {
    pub duration: f64,
    pub state: usize,
    /// The duration at which its stay began. It is minus infinity where that does not matter.
    pub entered: f64,
}

#[derive(Clone, Copy, Debug)]
pub enum Unsolved {
    /// The rates are too large from this duration on.
    TooFast { duration: f64 },
    /// With the least relative error that has been reached, if any has.
    Inexact { error: Option<f64> },
}

/// The values of all states at the start of each cell.
#[derive(Debug)]
pub struct Solution<T> {
    pub(super) cells: Vec<Cell>,
    /// By cell and state, before what falls due. For a state with a memory it is that of a stay that has settled.
    pub(super) values: Vec<T>,
    /// By anniversary and state, in money of that day. They are there once the solution has been shrunk.
    pub(super) yearly: Vec<T>,
    /// By cell and state, the values of entering it. They are kept only if some state has a memory.
    pub(super) entries: Vec<AtNodes<T>>,
    pub(super) memory: Memory,
    /// An estimate of the relative error, where stays matter.
    pub error: Option<f64>,
    /// The nodes that have been visited, for all states and stays together.
    pub(super) work: u64,
}

impl<'a> Question<'a> {
    pub fn new<'l: 'a>(model: &'a Model, streams: impl IntoIterator<Item = Stream<'l>>, from: f64) -> Self {
        Self { model, streams: streams.into_iter().collect(), gates: Vec::new(), from, with_interest: true }
    }

    /// From within the broken last year of a term, no share of a payment can lie in the past.
    pub fn exact_in_last_year(&mut self, term: f64) {
        self.streams.iter_mut().for_each(|stream| stream.by_shares &= self.from <= term.floor());
    }

    /// In the first lane, and in a year.
    pub fn largest_amount(&self) -> f64 {
        let largest = |Stream { leg, weights, .. }: &Stream| {
            (0..leg.amount.years().max(1))
                .map(|year| (weights.0[0] * leg.amount.at(year, 0.0)).abs())
                .fold(0.0, f64::max)
        };
        self.streams.iter().map(largest).fold(0.0, f64::max)
    }

    pub(super) fn end(&self) -> f64 {
        self.streams.iter().map(|stream| stream.end(self.model)).fold(self.from, f64::max)
    }

    #[inline]
    pub(super) fn is_shut(&self, state: usize, time: f64) -> bool {
        let is_now = |gate: &&Gate| (0.0..SAME_TIME).contains(&(aligned(gate.time) - time));
        self.gates.iter().filter(is_now).any(|gate| !gate.states.has(self.model.shown(state)))
    }

    /// The value of one policy at the question's start, in money of that time.
    pub fn answer<T: Tally>(&self, standing: Standing, lines: &mut dyn StayLines) -> Result<T, Unsolved> {
        self.solve::<T>(lines)?.value_then(self, standing, lines)
    }

    /// The same without refinement, where a few digits will do.
    pub fn rough_answer<T: Tally>(&self, standing: Standing, lines: &mut dyn StayLines) -> Result<T, Unsolved> {
        let solution: Solution<T> = self.sweep(self.cells(self.end(), Fineness::Level(0), lines)?, None, lines)?;
        solution.value_then(self, standing, lines)
    }

    pub fn solve<T: Tally>(&self, lines: &mut dyn StayLines) -> Result<Solution<T>, Unsolved> {
        let end = self.end();
        if !Memory::of(self).exists() || self.model.is_yearly() {
            return self.sweep(self.cells(end, Fineness::Usual, lines)?, None, lines);
        }
        let mut solution: Solution<T> = self.sweep(self.cells(end, Fineness::Level(0), lines)?, None, lines)?;
        let mut probes = solution.probes(self, lines);
        for level in 1..LEVELS {
            let finer = self.cells(end, Fineness::Level(level), lines).and_then(|cells| self.sweep(cells, None, lines));
            let Ok(mut finer) = finer else { break };
            let coarser = std::mem::replace(&mut probes, finer.probes(self, lines));
            finer.error = Some(difference(&coarser, &probes));
            solution = finer;
            if solution.error.is_some_and(|error| error <= AIM) {
                break;
            }
        }
        if solution.error.is_some_and(|error| error <= PROMISE) {
            Ok(solution)
        } else {
            Err(Unsolved::Inexact { error: solution.error })
        }
    }

    /// With `closing`, the values of the graph's states in the last cell are those, and no state may have a memory.
    pub(super) fn sweep<T: Tally>(
        &self,
        cells: Vec<Cell>,
        closing: Option<&[T]>,
        lines: &mut dyn StayLines,
    ) -> Result<Solution<T>, Unsolved> {
        let (width, memory) = (self.model.width(), Memory::of(self));
        let entries = vec![AtNodes::default(); if memory.exists() { cells.len() * width } else { 0 }];
        let mut values = vec![T::default(); (cells.len() + 1) * width];
        let mut open = cells.len();
        if let Some(closing) = closing {
            open -= 1;
            (0..width).for_each(|state| values[open * width + state] = closing[self.model.shown(state)]);
        }
        let mut solution = Solution { cells, values, yearly: Vec::new(), entries, memory, error: None, work: 0 };
        let mut room = CellRoom::new(self);
        for index in (0..open).rev() {
            self.solve_cell(index, &mut solution, &mut room, lines);
            if solution.work > Memory::MOST_WORK || lines.has_failed() {
                return Err(Unsolved::Inexact { error: None });
            }
        }
        lines.count_work(solution.work, solution.memory.exists());
        Ok(solution)
    }

    fn solve_cell<T: Tally>(
        &self,
        index: usize,
        solution: &mut Solution<T>,
        room: &mut CellRoom<T>,
        lines: &mut dyn StayLines,
    ) {
        let (cell, width, states) = (solution.cells[index], room.stays.len(), self.model.graph.names.len());
        let entered = |state: usize| if state < states { f64::NEG_INFINITY } else { (cell.year + 1) as f64 };
        for state in (0..width).filter(|state| solution.memory.settles(*state) && !room.is_idle[*state]) {
            self.fill(state, entered(state), &cell, lines, &mut room.stays[state]);
        }
        solution.work += (width * (cell.rule.count + 1)) as u64;
        room.new_stays.clear();
        for state in (0..states).filter(|state| room.is_entered[*state]) {
            if solution.memory.holds(state) {
                room.new_stays
                    .extend((0..=cell.rule.count).map(|node| solution.new_stay(self, state, index, node, lines)));
            }
        }
        room.solve(&cell, &solution.values[(index + 1) * width..][..width]);
        for state in (0..width).filter(|state| solution.memory.settles(*state) && !self.is_shut(*state, cell.from)) {
            let later = solution.values[(index + 1) * width + state];
            if room.is_idle[state] {
                solution.values[index * width + state] = later;
                continue;
            }
            let start = cell.rule.count;
            let opening = if solution.memory.holds(state) {
                room.enter(state, &cell, later, false)[start]
            } else {
                room.entries[state][start]
            };
            solution.values[index * width + state] = opening.plus(self.due(state, entered(state), &cell, lines));
        }
        if solution.memory.exists() {
            solution.entries[index * width..][..width].copy_from_slice(&room.entries);
        }
        // At an anniversary, those who have moved in the year before begin a stay.
        for arrived in (states..width).filter(|_| cell.from == cell.year as f64) {
            let standing = Standing { duration: cell.from, state: arrived - states, entered: cell.from };
            let (value, work) = solution.walk(self, standing, index, lines);
            (solution.values[index * width + arrived], solution.work) = (value, solution.work + work);
        }
    }
}

/// The largest difference of two results, each as a share of the largest value of its state and kind.
fn difference(coarser: &[Vec<Sums>], finer: &[Vec<Sums>]) -> f64 {
    let mut worst = 0.0_f64;
    for lane in 1..4 {
        let largest = |values: &Vec<Sums>| values.iter().map(|value| value.0[lane].abs()).fold(0.0, f64::max);
        let least_size = 1e-6 * finer.iter().map(largest).fold(1e-30, f64::max);
        for (coarser, finer) in coarser.iter().zip(finer) {
            let apart = coarser.iter().zip(finer).map(|(a, b)| (a.0[lane] - b.0[lane]).abs()).fold(0.0, f64::max);
            worst = worst.max(apart / largest(finer).max(least_size));
        }
    }
    worst
}
