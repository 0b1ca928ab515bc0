//! Lists the outcomes of a present value, by following a policy forwards over the cells.
//!
//! A state is final if all that is paid from there on is certain. The policies in the other states are kept as a list of the
//! values so far. That list is finite as long as only the move to a final state has a value that depends on its very moment.

use std::collections::BTreeMap;

use super::cells::{Cell, Fineness};
use super::distribution::{Distribution, Outcome, merge};
use super::gauss::AtNodes;
use super::stay::Stay;
use super::walk::Memory;
use super::{Money, Question, Solution, Standing, StateSet, StayLines, Unsolved};

/// A way through one cell that is less likely than this is not followed further.
const NEGLIGIBLE: f64 = 1e-18;

/// Why the outcomes cannot be listed.
#[derive(Clone, Copy, Debug)]
pub enum Unlisted {
    /// The value depends on the moment of this transition, and on those of later ones.
    SeveralTimes(usize),
    /// It depends on the length of a stay in this state.
    Stays(usize),
    TooMany,
    Unsolved(Unsolved),
}

/// Those who come to a state within a cell with the same claims so far: their density at each node, and their share at the start.
struct Arrivals {
    state: usize,
    claims: f64,
    at: AtNodes,
}

/// By state and by the anniversary from which the stay counts, if it matters.
type Policies = BTreeMap<(usize, Option<i64>), Vec<Outcome>>;

struct Listing<'a> {
    question: &'a Question<'a>,
    /// It has the values of the final states.
    means: Solution<Money>,
    finals: StateSet,
    distribution: Distribution,
}

impl Question<'_> {
    /// That of the first lane for one policy at the question's start, in money of that time.
    pub fn distribution(&self, standing: Standing, lines: &mut dyn StayLines) -> Result<Distribution, Unlisted> {
        let mut question = self.clone();
        question.streams.retain(|stream| stream.end(self.model) >= self.from);
        let finals = question.final_states();
        question.check_listable(standing.state, finals)?;
        let cells = question.cells(question.end(), Fineness::WithinCells, lines).map_err(Unlisted::Unsolved)?;
        let means = question.sweep(cells, None, lines).map_err(Unlisted::Unsolved)?;
        let mut listing = Listing { question: &question, means, finals, distribution: Distribution::default() };
        let Standing { state, entered, .. } = self.model.counted(standing);
        let first = (state, Some(entered as i64).filter(|_| listing.means.memory.holds(state)));
        let mut policies = Policies::from([(first, vec![Outcome { value: 0.0, probability: 1.0 }])]);
        for index in 0..listing.means.cells.len() {
            policies = listing.pass(index, policies, lines)?;
        }
        listing.distribution.outcomes.extend(policies.into_values().flatten());
        Ok(listing.distribution.finished(self.discount(self.from).recip()))
    }

    fn final_states(&self) -> StateSet {
        let graph = &self.model.graph;
        let is_final = |state: &usize| {
            self.streams.iter().all(|stream| {
                let (scope, paid_in) = (stream.scope, stream.scope.states & graph.reach[*state]);
                let is_plain = !stream.is_claim() && scope.settles_after() == 0.0 && scope.entered_by.is_infinite();
                paid_in.is_empty() || paid_in == graph.reach[*state] && is_plain
            })
        };
        (0..graph.names.len()).filter(is_final).collect()
    }

    fn check_listable(&self, start: usize, finals: StateSet) -> Result<(), Unlisted> {
        let (graph, memory) = (&self.model.graph, Memory::of(self));
        let open = graph.reach[start] & !finals;
        if let Some(state) = open.iter().find(|state| memory.holds(*state) && !self.model.is_yearly()) {
            return Err(Unlisted::Stays(state));
        }
        let has_a_moment = |transition: &usize| {
            let [from, to] = graph.transitions[*transition];
            self.streams.iter().filter(|stream| stream.flows()).any(|stream| match stream.scope {
                scope if stream.is_claim() => scope.transitions.contains(transition),
                scope if scope.settles_after() > 0.0 || scope.entered_by.is_finite() => {
                    scope.states.has(from) || scope.states.has(to)
                }
                scope => scope.states.has(from) != scope.states.has(to),
            })
        };
        graph
            .between([open, open])
            .find(has_a_moment)
            .map_or(Ok(()), |transition| Err(Unlisted::SeveralTimes(transition)))
    }
}

impl Listing<'_> {
    /// From the start of a cell, before what falls due, to its end.
    fn pass(&mut self, index: usize, policies: Policies, lines: &mut dyn StayLines) -> Result<Policies, Unlisted> {
        let (cell, model) = (self.means.cells[index], self.question.model);
        let (states, mut later) = (model.graph.names.len(), Policies::new());
        for ((state, since), mut outcomes) in policies {
            let entered = since.map_or(f64::NEG_INFINITY, |since| since as f64);
            let due = self.question.due(state, self.entered(state, entered, &cell), &cell, lines).0[0];
            outcomes.iter_mut().for_each(|outcome| outcome.value += due);
            for (end, amount, chance) in self.ways(index, (state, entered), &outcomes, lines) {
                let key = match end.checked_sub(states) {
                    Some(own) if cell.to == (cell.year + 1) as f64 => {
                        (own, Some(cell.to as i64).filter(|_| self.means.memory.holds(own)))
                    }
                    _ => (end, since.filter(|_| end == state)),
                };
                let moved = outcomes
                    .iter()
                    .map(|each| Outcome { value: each.value + amount, probability: each.probability * chance });
                later.entry(key).or_default().extend(moved);
            }
        }
        later.values_mut().for_each(merge);
        let count = later.values().map(Vec::len).sum::<usize>();
        lines.count_work(count as u64 / 8, true);
        if count + self.distribution.size() > Distribution::MOST_OUTCOMES { Err(Unlisted::TooMany) } else { Ok(later) }
    }

    /// One who has moved in a yearly model is counted from the next anniversary.
    fn entered(&self, state: usize, entered: f64, cell: &Cell) -> f64 {
        if state < self.question.model.graph.names.len() { entered } else { (cell.year + 1) as f64 }
    }

    /// Each way from a state through a cell that ends in one that is not final: that state, the payments and the chance.
    /// The others go into the distribution.
    fn ways(
        &mut self,
        index: usize,
        (start, entered): (usize, f64),
        so_far: &[Outcome],
        lines: &mut dyn StayLines,
    ) -> Vec<(usize, f64, f64)> {
        let (cell, model) = (self.means.cells[index], self.question.model);
        let (rule, mut stay, mut target) = (cell.rule, Stay::default(), Stay::default());
        let mut waiting =
            vec![Arrivals { state: start, claims: 0.0, at: std::array::from_fn(|node| f64::from(node == rule.count)) }];
        let mut ways = Vec::new();
        while !waiting.is_empty() {
            let Arrivals { state, claims, at } = waiting.remove(0);
            self.question.fill(state, self.entered(state, entered, &cell), &cell, lines, &mut stay);
            let (leaving, stays) = departures(&stay, &cell, &at);
            ways.extend((stays != 0.0).then_some((state, claims + stay.paid_in_all.0[0], stays)));
            for (exit, at) in stay.exits.iter().zip(leaving) {
                let chance = rule.dot(&rule.weights, &at) + at[rule.count];
                if chance.abs() < NEGLIGIBLE {
                    continue;
                }
                if self.finals.has(model.shown(exit.to)) {
                    self.question.fill(exit.to, cell.from, &cell, lines, &mut target);
                    let rest = self.means.values[(index + 1) * model.width() + exit.to] + target.paid_in_all;
                    let value =
                        |node: usize| claims + (stay.paid[node] + exit.claims[node] + (rest - target.paid[node])).0[0];
                    self.distribution.add(so_far, rule, std::array::from_fn(value), at);
                    continue;
                }
                let claims = claims + exit.claims[0].0[0];
                match waiting.iter_mut().find(|other| (other.state, other.claims) == (exit.to, claims)) {
                    Some(other) => other.at.iter_mut().zip(at).for_each(|(sum, more)| *sum += more),
                    None => waiting.push(Arrivals { state: exit.to, claims, at }),
                }
            }
        }
        ways
    }
}

/// Of those who come to a stay, the departures by each exit in the same form, and the share that is still there at the end.
fn departures(stay: &Stay, cell: &Cell, arrivals: &AtNodes) -> (Vec<AtNodes>, f64) {
    let rule = cell.rule;
    if stay.is_closed() {
        let all: f64 = stay.exits.iter().map(|exit| exit.at_once).sum();
        return (stay.exits.iter().map(|exit| arrivals.map(|share| share * exit.at_once / all)).collect(), 0.0);
    }
    let undone: AtNodes = std::array::from_fn(|node| arrivals[node] / stay.staying[node]);
    let present = |weights: &AtNodes, staying: f64| staying * (arrivals[rule.count] + rule.dot(weights, &undone));
    let leaving =
        |hazard: &AtNodes| std::array::from_fn(|node| hazard[node] * present(&rule.before[node], stay.staying[node]));
    (stay.exits.iter().map(|exit| leaving(&exit.hazard)).collect(), present(&rule.weights, stay.stays))
}
