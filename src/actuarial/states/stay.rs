//! A stay in one state over one cell: who leaves when, and what has been paid by then.

use super::cells::Cell;
use super::gauss::AtNodes;
use super::stream::Payee;
use super::tally::{Sums, Tally};
use super::{Money, Question, StayLines};
use crate::actuarial::{Frequency, Year};

/// All is for a policy in the state at the cell's start, and in money of the time of issue.
#[derive(Clone, Debug, Default)]
pub struct Stay {
    /// The chance to be there still at each node, and at the cell's end.
    pub staying: AtNodes,
    pub stays: f64,
    /// What has flowed by each node, and by the end.
    pub paid: AtNodes<Money>,
    pub paid_in_all: Money,
    pub exits: Vec<Exit>,
}

#[derive(Clone, Debug, Default)]
pub struct Exit {
    pub transition: usize,
    pub to: usize,
    /// The intensity at each node, times the cell's length.
    pub hazard: AtNodes,
    /// If nobody can stay at all, the weight of this way out.
    pub at_once: f64,
    pub claims: AtNodes<Money>,
}

impl Stay {
    /// With these transitions and their targets, and nobody taking them yet.
    #[inline]
    pub fn reset(&mut self, exits: impl Iterator<Item = (usize, usize)>) {
        (self.staying, self.stays) = (std::array::from_fn(|_| 1.0), 1.0);
        (self.paid, self.paid_in_all) = Default::default();
        self.exits.clear();
        self.exits.extend(exits.map(|(transition, to)| Exit { transition, to, ..Exit::default() }));
    }

    /// Whether all leave in the moment in which they come.
    #[inline]
    pub fn is_closed(&self) -> bool {
        self.exits.iter().any(|exit| exit.at_once > 0.0)
    }

    /// Ends the stay when a life ends. `force` gives that life's force for each exit at a time of the year, and `share` each
    /// exit's part where all leave at once.
    #[inline]
    pub fn follow_life(
        &mut self,
        year: Option<&Year>,
        cell: &Cell,
        force: impl Fn(usize, f64) -> f64,
        share: impl Fn(usize) -> f64,
    ) {
        let (start, count) = (cell.year as f64, cell.rule.count);
        let Some(year) = year.filter(|year| year.staying(cell.middle()) > 0.0) else {
            return self.exits.iter_mut().enumerate().for_each(|(index, exit)| exit.at_once += share(index));
        };
        let opening = year.staying(cell.from - start);
        self.stays *= year.staying_before(cell.to - start) / opening;
        for node in 0..count {
            let time = cell.time(node) - start;
            self.staying[node] *= year.staying(time) / opening;
            for (index, exit) in self.exits.iter_mut().enumerate() {
                exit.hazard[node] += force(index, time) * (cell.to - cell.from);
            }
        }
    }

    /// The outcomes of leaving at a node, each with its density. `entry` gives the value of entering a state at a node.
    #[inline]
    pub fn leaving<T: Tally>(&self, node: usize, paid: Money, centre: f64, entry: impl Fn(usize, usize) -> T) -> Sums {
        let outcome = |exit: &Exit| {
            Sums::from(exit.hazard[node])
                * entry(exit.to, node).sums(paid + self.paid[node] + exit.claims[node], centre)
        };
        Sums::from(self.staying[node]) * self.exits.iter().fold(Sums::default(), |sums, exit| sums + outcome(exit))
    }

    /// The same for a stay that is closed.
    pub fn passing<T: Tally>(&self, node: usize, entry: impl Fn(usize, usize) -> T) -> T {
        let taken = || self.exits.iter().filter(|exit| exit.at_once > 0.0);
        let centre = taken().next().map_or(0.0, |exit| entry(exit.to, node).plus(exit.claims[node]).centre());
        let outcome = |exit: &Exit| Sums::from(exit.at_once) * entry(exit.to, node).sums(exit.claims[node], centre);
        T::of_sums(taken().fold(Sums::default(), |sums, exit| sums + outcome(exit)), centre)
    }
}

impl Question<'_> {
    /// The stay in a state that was entered at some time.
    pub(super) fn fill(&self, state: usize, entered: f64, cell: &Cell, lines: &mut dyn StayLines, stay: &mut Stay) {
        self.model.fill(state, entered, cell, lines, stay);
        let (payee, rule, is_closed) = (Payee { state: self.model.shown(state), entered }, cell.rule, stay.is_closed());
        for stream in self.streams.iter().filter(|stream| rule.count > 0 && stream.scope.states.has(payee.state)) {
            let is_claim = stream.is_claim();
            let share = if is_claim || stream.leg.frequency() == Frequency::Continuous {
                stream.share_in(payee, cell)
            } else {
                0.0
            };
            if share == 0.0 {
                continue;
            }
            let mut values = AtNodes::default();
            for (node, value) in values.iter_mut().enumerate().take(rule.count + usize::from(is_closed)) {
                *value = share * stream.value_at(payee, cell, node, lines);
            }
            if is_claim {
                for exit in stay.exits.iter_mut().filter(|exit| stream.scope.transitions.contains(&exit.transition)) {
                    (0..=rule.count)
                        .for_each(|node| exit.claims[node] = exit.claims[node] + stream.weights * values[node].into());
                }
                continue;
            }
            let flowed =
                |weights: &AtNodes| stream.weights * ((cell.to - cell.from) * rule.dot(weights, &values)).into();
            (0..rule.count).for_each(|node| stay.paid[node] = stay.paid[node] + flowed(&rule.before[node]));
            stay.paid_in_all = stay.paid_in_all + flowed(&rule.weights);
        }
    }

    /// What falls due at a cell's start.
    #[inline]
    pub(super) fn due(&self, state: usize, entered: f64, cell: &Cell, lines: &mut dyn StayLines) -> Money {
        let payee = Payee { state: self.model.shown(state), entered };
        let own = self.streams.iter().filter(|stream| stream.scope.states.has(payee.state));
        let dues = own.map(|stream| stream.weights * stream.due(payee, cell.from, cell.month, lines).into());
        dues.fold(Money::default(), |all, due| all + due) * cell.opening_discount().into()
    }
}
