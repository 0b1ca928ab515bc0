//! One cell of a sweep: the value of entering each state at each of Gauss's nodes.
//!
//! That is a mixture: of staying to the cell's end, and of leaving at a later moment, whose density is the polynomial through
//! the nodes. States that lead to each other are worked out in turn until nothing changes.

use super::cells::Cell;
use super::gauss::AtNodes;
use super::stay::Stay;
use super::tally::{Sums, Tally};
use super::walk::NewStay;
use super::{Model, Money, Question};

const MOST_ROUNDS: usize = 60;
/// The relative change at which the rounds end. What is left is far less, since each round gains more than the last.
const SETTLED: f64 = 1e-13;

/// What is worked on within one cell. The lists are by state.
pub struct CellRoom<'a, T> {
    model: &'a Model,
    pub is_entered: Vec<bool>,
    /// Nobody leaves it, and nothing is paid in it.
    pub is_idle: Vec<bool>,
    pub stays: Vec<Stay>,
    pub entries: Vec<AtNodes<T>>,
    /// For each state with a memory, one from each node and from the start.
    pub new_stays: Vec<NewStay<T>>,
}

impl<'a, T: Tally> CellRoom<'a, T> {
    pub fn new(Question { model, streams, .. }: &Question<'a>) -> Self {
        let (graph, width) = (&model.graph, model.width());
        let is_entered =
            |state: usize| if model.is_yearly() { state >= graph.names.len() } else { graph.is_entered(state) };
        let (stays, entries) = (vec![Stay::default(); width], vec![AtNodes::default(); width]);
        let is_idle = |state: usize| {
            graph.exits.get(state).is_some_and(Vec::is_empty)
                && !model.remembering().has(state)
                && streams.iter().all(|stream| !stream.scope.states.has(state))
        };
        let (is_entered, is_idle) = ((0..width).map(is_entered).collect(), (0..width).map(is_idle).collect());
        Self { model, is_entered, is_idle, stays, entries, new_stays: Vec::new() }
    }

    /// Finds the entries from the stays, and from the values at the cell's end.
    #[inline]
    pub fn solve(&mut self, cell: &Cell, later: &[T]) {
        let graph = &self.model.graph;
        for (arrived, value) in later.iter().enumerate().skip(graph.names.len()) {
            self.renew(arrived, cell, *value);
        }
        for circle in graph.circles() {
            let is_circle = circle.len() > 1 && !self.model.is_yearly();
            for &state in circle.iter().filter(|_| is_circle) {
                let new_stay = self.new_stays.iter().find(|stay| stay.state == state);
                self.entries[state].fill(new_stay.map_or(later[state], |stay| stay.rest));
            }
            for _ in 0..if is_circle { MOST_ROUNDS } else { 1 } {
                let mut is_settled = true;
                for &state in circle {
                    let old = self.entries[state][0].sums(Money::default(), 0.0).0;
                    self.renew(state, cell, later[state]);
                    let new = self.entries[state][0].sums(Money::default(), 0.0).0;
                    is_settled &= old.iter().zip(new).all(|(old, new)| (old - new).abs() <= SETTLED * new.abs());
                }
                if is_settled {
                    break;
                }
            }
        }
    }

    #[inline]
    fn renew(&mut self, state: usize, cell: &Cell, later: T) {
        let (stay, count) = (&self.stays[state], cell.rule.count);
        if let Some(first) = self.new_stays.iter().position(|stay| stay.state == state) {
            for node in 0..=count {
                self.entries[state][node] = self.new_stays[first + node].value(cell, &self.entries);
            }
        } else if stay.exits.is_empty() {
            for (entry, paid) in self.entries[state].iter_mut().zip(&stay.paid[..=count]) {
                *entry = later.plus(stay.paid_in_all - *paid);
            }
        } else {
            self.entries[state] = self.enter(state, cell, later, self.is_entered[state]);
        }
    }

    /// The value of being in a state at the cell's start, and if wanted at its nodes.
    #[inline]
    pub fn enter(&self, state: usize, cell: &Cell, later: T, at_nodes: bool) -> AtNodes<T> {
        let (stay, rule, mut values) = (&self.stays[state], cell.rule, AtNodes::<T>::default());
        let (entry, stayed) = (|to: usize, node: usize| self.entries[to][node], later.plus(stay.paid_in_all));
        if stay.is_closed() {
            (0..=rule.count).for_each(|node| values[node] = stay.passing(node, entry));
            return values;
        }
        let (centre, mut leaving) = (stayed.centre(), AtNodes::<Sums>::default());
        (0..rule.count).for_each(|node| leaving[node] = stay.leaving(node, Money::default(), centre, entry));
        let staying = Sums::from(stay.stays) * stayed.sums(Money::default(), centre);
        for (node, value) in values[..=rule.count].iter_mut().enumerate().skip(if at_nodes { 0 } else { rule.count }) {
            let later_exit = |sums: Sums, exit: usize| {
                sums + Sums::from(rule.weights[exit] - rule.before[node][exit]) * leaving[exit]
            };
            *value =
                T::of_sums((0..rule.count).fold(staying, later_exit), centre).plus(Money::default() - stay.paid[node]);
        }
        values
    }
}
