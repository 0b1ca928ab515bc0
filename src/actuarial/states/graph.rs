//! The states of a basis, and the transitions between them.

use std::ops::{BitAnd, BitOr, Not};
use std::sync::{Arc, LazyLock};

/// Some states, by their places in the graph.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StateSet(u64);

impl StateSet {
    pub const MOST: usize = 64;
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u64::MAX);

    pub fn only(state: usize) -> Self {
        Self(1 << state)
    }

    pub fn has(self, state: usize) -> bool {
        self.0 >> state & 1 == 1
    }

    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..Self::MOST - self.0.leading_zeros() as usize).filter(move |state| self.has(*state))
    }

    /// The state, if there is just one.
    pub fn single(self) -> Option<usize> {
        self.0.is_power_of_two().then_some(self.0.trailing_zeros() as usize)
    }
}

impl FromIterator<usize> for StateSet {
    fn from_iter<I: IntoIterator<Item = usize>>(states: I) -> Self {
        states.into_iter().map(Self::only).fold(Self::NONE, Self::bitor)
    }
}

impl BitOr for StateSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for StateSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Not for StateSet {
    type Output = Self;

    fn not(self) -> Self {
        Self(!self.0)
    }
}

/// How a basis gives its transitions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moves {
    Yearly,
    Forces,
    /// As the exits of lives on bases of their own.
    Lives,
}

#[derive(Debug)]
pub struct Graph {
    pub moves: Moves,
    pub names: Vec<String>,
    /// Each from one state to another.
    pub transitions: Vec<[usize; 2]>,
    /// For each state, its transitions.
    pub exits: Vec<Vec<usize>>,
    /// For each state, those that it can lead to, itself included.
    pub reach: Vec<StateSet>,
    /// The states, each after those that it leads to for good.
    pub(super) order: Vec<usize>,
    /// For each state, the transition that starts its shortest way to one that cannot be left.
    pub way_out: Vec<Option<usize>>,
}

impl Graph {
    /// The name for all states that can be left.
    pub const IN_FORCE: &str = "in_force";
    /// For each transition of two lives, the life that dies.
    pub(super) const DYING: [usize; 4] = [1, 0, 0, 1];

    pub fn new(moves: Moves, names: Vec<String>, transitions: Vec<[usize; 2]>) -> Self {
        let states = 0..names.len();
        let exits: Vec<Vec<usize>> = states
            .clone()
            .map(|state| (0..transitions.len()).filter(|each| transitions[*each][0] == state).collect())
            .collect();
        let mut reach: Vec<StateSet> = states.clone().map(StateSet::only).collect();
        // Of two ends that are equally near, that named `dead` is taken.
        let mut distances: Vec<usize> = (states.clone())
            .map(|state| if exits[state].is_empty() { usize::from(names[state] != "dead") } else { usize::MAX / 2 })
            .collect();
        let mut way_out = vec![None; names.len()];
        for _ in states.clone() {
            for (transition, &[from, to]) in transitions.iter().enumerate() {
                reach[from] = reach[from] | reach[to];
                if distances[to] + 2 < distances[from] {
                    (distances[from], way_out[from]) = (distances[to] + 2, Some(transition));
                }
            }
        }
        let mut order: Vec<usize> = states.collect();
        order.sort_by_key(|state| (reach[*state].0.count_ones(), reach[*state].0, distances[*state]));
        Self { moves, names, transitions, exits, reach, order, way_out }
    }

    pub fn of_two_lives() -> &'static Arc<Self> {
        static GRAPH: LazyLock<Arc<Graph>> = LazyLock::new(|| {
            let names = ["both", "only_first", "only_second", "neither"].map(String::from);
            Graph::new(Moves::Lives, names.into(), vec![[0, 1], [0, 2], [1, 3], [2, 3]]).into()
        });
        &GRAPH
    }

    pub fn all(&self) -> StateSet {
        (0..self.names.len()).collect()
    }

    /// The states that can be left.
    pub fn in_force(&self) -> StateSet {
        self.transitions.iter().map(|[from, _]| *from).collect()
    }

    pub fn is_entered(&self, state: usize) -> bool {
        self.transitions.iter().any(|[_, to]| *to == state)
    }

    /// The states in their order, with those that lead to each other together.
    pub(super) fn circles(&self) -> impl Iterator<Item = &[usize]> {
        self.order.chunk_by(|a, b| self.reach[*a] == self.reach[*b])
    }

    /// Each name that stands for one state or for several.
    pub fn state_names(&self) -> impl Iterator<Item = (&str, StateSet)> {
        let own = self.names.iter().enumerate().map(|(state, name)| (name.as_str(), StateSet::only(state)));
        let of_lives = [("first", StateSet(0b011)), ("second", StateSet(0b101)), ("either", StateSet(0b111))];
        let last = std::iter::once_with(|| (Self::IN_FORCE, self.in_force()));
        own.chain(of_lives.into_iter().filter(|_| self.moves == Moves::Lives)).chain(last)
    }

    pub fn states_named(&self, name: &str) -> Option<StateSet> {
        self.state_names().find(|(own, _)| *own == name).map(|(_, states)| states)
    }

    /// The names that stand for the transitions from some states to others.
    pub fn event_names(&self) -> impl Iterator<Item = (&str, [StateSet; 2])> {
        let of_lives =
            [("first_death", [StateSet(0b1), StateSet(0b110)]), ("last_death", [StateSet(0b110), StateSet(0b1000)])];
        let entries = self.state_names().map(|(name, states)| (name, [!states, states]));
        of_lives.into_iter().filter(|_| self.moves == Moves::Lives).chain(entries)
    }

    pub fn between(&self, [sources, targets]: [StateSet; 2]) -> impl Iterator<Item = usize> {
        let transitions = self.transitions.iter().enumerate();
        transitions
            .filter(move |(_, [from, to])| sources.has(*from) && targets.has(*to))
            .map(|(transition, _)| transition)
    }

    /// `healthy -> sick`.
    pub fn arrow(&self, transition: usize) -> String {
        self.transitions[transition].map(|state| self.names[state].as_str()).join(" -> ")
    }
}
