//! One year of a yearly model or of two lives, as polynomials in that year's rates. A spreadsheet's formulas are made of them.

use super::cells::Fineness;
use super::stream::Payee;
use super::walk::Memory;
use super::{Graph, InStates, Law, Model, Question, Side, Standing, StayLines};
use crate::actuarial::{Contract, Frequency, Leg, Year};

/// A state at an anniversary, with the whole years of the stay where those matter. The last of these stands for all later ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node {
    pub state: usize,
    pub stay: Option<usize>,
}

/// An amount at a time within the year, times some rates. A rate is that of a transition, or of the first or the second life.
#[derive(Clone, Debug)]
pub struct YearTerm {
    pub rates: Vec<usize>,
    pub time: f64,
    pub amount: f64,
}

/// A sum of products of rates, each with a factor.
type Polynomial = Vec<(Vec<usize>, f64)>;

pub struct YearlyModel<'a> {
    contract: &'a Contract,
    states: &'a InStates,
    /// By state, the stay from which on all are alike.
    longest: Vec<Option<usize>>,
    /// The last anniversary at which anything is still to be paid.
    pub last: usize,
}

impl<'a> YearlyModel<'a> {
    /// `None` for intensities, and for two lives whose payments depend on a stay.
    pub fn of(contract: &'a Contract, states: &'a InStates) -> Option<Self> {
        let (model, [mut question, costs]) =
            (&*states.model, [Side::Net, Side::Costs].map(|side| states.question(contract, side, 0.0)));
        question.streams.extend(costs.streams);
        let (memory, last) =
            (Memory::of(&question), question.end().max(contract.term.min(model.years() as f64)).ceil() as usize);
        let longest = |state: usize| {
            memory
                .settles_after(state)
                .map(|after| if states.runs_on(contract) { last } else { last.min(after.ceil() as usize) })
        };
        let is_usable = model.is_yearly() || matches!(model.law, Law::Lives(_)) && !memory.exists();
        is_usable.then(|| Self { contract, states, longest: (0..model.graph.names.len()).map(longest).collect(), last })
    }

    pub fn model(&self) -> &'a Model {
        &self.states.model
    }

    /// Those that a policy can be at on an anniversary.
    pub fn nodes(&self, year: usize) -> impl Iterator<Item = Node> {
        self.longest.iter().enumerate().flat_map(move |(state, longest)| {
            (0..=longest.unwrap_or(0).min(year)).map(move |stay| Node { state, stay: longest.map(|_| stay) })
        })
    }

    /// `None` for a stay that began before the issue.
    pub fn node(&self, standing: Standing) -> Option<Node> {
        let Standing { duration, entered, .. } = self.model().counted(standing);
        let Some(longest) = self.longest[standing.state] else {
            return Some(Node { state: standing.state, stay: None });
        };
        let stay = (duration - entered.max(0.0)) as usize;
        (entered >= 0.0 || entered.is_infinite())
            .then_some(Node { state: standing.state, stay: Some(stay.min(longest)) })
    }

    /// The rate of each transition out of a node, in a yearly model.
    pub fn rates(&self, node: Node, year: usize, lines: &mut dyn StayLines) -> Vec<(usize, f64)> {
        let rates = (year < self.model().years())
            .then(|| self.model().yearly_rates(node.state, year, entered(node, year), lines));
        self.model().graph.exits[node.state].iter().copied().zip(rates.unwrap_or_default()).collect()
    }

    /// The nodes of the next anniversary, each with the terms of its probability.
    pub fn moves(&self, node: Node, year: usize) -> Vec<(Node, Vec<YearTerm>)> {
        let arrival = |(state, chance): (usize, Polynomial)| {
            let stay = self.longest[state]
                .map(|longest| node.stay.filter(|_| state == node.state).map_or(0, |stay| longest.min(stay + 1)));
            (
                Node { state, stay },
                chance.into_iter().map(|(rates, amount)| YearTerm { rates, time: 0.0, amount }).collect(),
            )
        };
        self.places(node.state, year, &|_| 1.0).into_iter().map(arrival).collect()
    }

    /// The states that a policy may be in, where `gone` gives the share of each rate that has acted.
    fn places(&self, state: usize, year: usize, gone: &dyn Fn(usize) -> f64) -> Vec<(usize, Polynomial)> {
        let (graph, exits) = (&self.model().graph, &self.model().graph.exits[state]);
        if year >= self.model().years() {
            return vec![(state, vec![(Vec::new(), 1.0)])];
        }
        if self.model().is_yearly() {
            let staying = [(Vec::new(), 1.0)].into_iter().chain(exits.iter().map(|exit| (vec![*exit], -gone(*exit))));
            let moved = exits.iter().map(|exit| (graph.transitions[*exit][1], vec![(vec![*exit], gone(*exit))]));
            return [(state, staying.collect())].into_iter().chain(moved).collect();
        }
        let chance = |to: usize| {
            let factors =
                exits.iter().map(|exit| Graph::DYING[*exit]).map(|life| fate(life, is_alive(life, to), gone(life)));
            (to, factors.fold(vec![(Vec::new(), 1.0)], |all, factor| product(&all, &factor)))
        };
        graph.reach[state].iter().map(chance).collect()
    }

    /// The year in which a rate acts. Its shape is kept if the rate is changed, and is linear if nobody leaves.
    fn shape(&self, rate: usize, total: f64, year: usize) -> Shape {
        let own = match &self.model().law {
            Law::Yearly(_, fractional) => Some(Year::of_one_rate(0.0, 0.0, total.min(1.0), *fractional)),
            Law::Lives(lives) => lives[rate].year(year).cloned(),
            _ => None,
        };
        Shape(own.filter(|year| year.gone(None, 1.0) > 0.0))
    }

    /// What some legs pay in a year, for a policy at a node.
    pub fn payments(&self, legs: &[Leg], node: Node, year: usize, lines: &mut dyn StayLines) -> Option<Vec<YearTerm>> {
        let (model, start) = (self.model(), year as f64);
        let question = Question {
            with_interest: false,
            ..Question::new(model, self.states.streams(self.contract, legs, [1.0, 0.0]), start)
        };
        let (total, mut terms) =
            (self.rates(node, year, lines).iter().map(|(_, rate)| rate).sum(), Vec::<YearTerm>::new());
        let payee = |state: usize| Payee {
            state,
            entered: if state == node.state { entered(node, year) } else { start + 1.0 },
        };
        let rates = if model.is_yearly() { model.graph.transitions.len() } else { 2 };
        let shapes: Vec<Shape> = (0..rates).map(|rate| self.shape(rate, total, year)).collect();
        let places = |time: f64| self.places(node.state, year, &|rate| shapes[rate].at(time - start)[0]);
        let mut add = |chance: &Polynomial, time: f64, amount: f64| {
            for (rates, factor) in chance.iter().filter(|(_, factor)| factor * amount != 0.0) {
                match terms.iter_mut().find(|term| term.rates == *rates && term.time == time) {
                    Some(term) => term.amount += factor * amount,
                    None => terms.push(YearTerm { rates: rates.clone(), time, amount: factor * amount }),
                }
            }
        };
        let cells = question.cells(start + 1.0, Fineness::Level(1), lines).ok()?;
        for (cell, stream) in cells
            .iter()
            .filter(|cell| cell.year == year)
            .flat_map(|cell| question.streams.iter().map(move |stream| (cell, stream)))
            .filter(|(cell, stream)| cell.from <= stream.end(model))
        {
            places(cell.from).iter().for_each(|(state, chance)| {
                add(chance, cell.from - start, stream.due(payee(*state), cell.from, cell.month, lines))
            });
            let flows = stream.is_claim() || stream.leg.frequency() == Frequency::Continuous;
            // The node after the last is the cell's start, at which all may leave at once.
            for at in (0..cell.rule.count + usize::from(stream.is_claim())).filter(|_| flows) {
                let (time, is_start) = (cell.time(at), at == cell.rule.count);
                let weight = if is_start { 1.0 } else { (cell.to - cell.from) * cell.rule.weights[at] };
                let mut amount = |state: usize| match stream.share_in(payee(state), cell) {
                    0.0 => 0.0,
                    share => weight * share * stream.value_at(payee(state), cell, at, lines),
                };
                if !stream.is_claim() {
                    places(time).iter().for_each(|(state, chance)| add(chance, time - start, amount(*state)));
                    continue;
                }
                let times = stream.leg.frequency().per_year().map(f64::from);
                let paid_at = times.map_or(time - start, |times| (cell.middle() * times).ceil() / times);
                let shape = |rate: usize| match is_start {
                    true => shapes[rate].jump(time - start, cell.middle()),
                    false => shapes[rate].at(time - start),
                };
                for &transition in stream.scope.transitions.iter().filter(|_| year < model.years()) {
                    let density = self.density(transition, node.state, &shape);
                    add(&density, paid_at, amount(model.graph.transitions[transition][0]));
                }
            }
        }
        let size = terms.iter().map(|term| term.amount.abs()).fold(0.0, f64::max);
        terms.retain(|term| term.amount.abs() > 1e-14 * size);
        Some(terms)
    }

    /// That of a transition, for a policy that was in a state at the year's start.
    fn density(&self, transition: usize, state: usize, shape: &dyn Fn(usize) -> [f64; 2]) -> Polynomial {
        let (graph, from) = (&self.model().graph, self.model().graph.transitions[transition][0]);
        if self.model().is_yearly() || !graph.reach[state].has(from) {
            return if from == state { vec![(vec![transition], shape(transition)[1])] } else { Vec::new() };
        }
        let (life, other) = (Graph::DYING[transition], 1 - Graph::DYING[transition]);
        let own = vec![(vec![life], shape(life)[1])];
        if is_alive(other, state) { product(&own, &fate(other, is_alive(other, from), shape(other)[0])) } else { own }
    }
}

/// How the exits by one rate spread over a year.
struct Shape(Option<Year>);

impl Shape {
    /// The share of the rate that has acted before a time in the year, and how fast that grows.
    fn at(&self, time: f64) -> [f64; 2] {
        let Some(year) = &self.0 else { return [time, 1.0] };
        let staying = if time > 0.0 { year.staying_before(time) } else { 1.0 };
        let gone = if staying < 0.5 || time == 0.0 { 1.0 - staying } else { year.gone(None, time) };
        let density = if staying > 0.0 { staying * year.force(time) } else { 0.0 };
        [gone, density].map(|part| part / year.gone(None, 1.0))
    }

    /// The same at a moment at which all may leave: the share up to the middle of that jump, and the jump.
    fn jump(&self, time: f64, later: f64) -> [f64; 2] {
        let [gone, _] = self.at(time);
        let jump = if self.0.as_ref().is_some_and(|year| year.staying(later) == 0.0) { 1.0 - gone } else { 0.0 };
        [gone + jump / 2.0, jump]
    }
}

fn entered(node: Node, year: usize) -> f64 {
    node.stay.map_or(f64::NEG_INFINITY, |stay| (year - stay) as f64)
}

fn is_alive(life: usize, state: usize) -> bool {
    state == 0 || state == life + 1
}

/// The chance that a life lasts, or ends, while a share of its rate acts.
fn fate(life: usize, lasts: bool, gone: f64) -> Polynomial {
    if lasts { vec![(Vec::new(), 1.0), (vec![life], -gone)] } else { vec![(vec![life], gone)] }
}

fn product(first: &Polynomial, second: &Polynomial) -> Polynomial {
    let term = |(own, a): &(Vec<usize>, f64), (other, b): &(Vec<usize>, f64)| {
        let mut rates = [&own[..], other].concat();
        rates.sort_unstable();
        (rates, a * b)
    };
    first.iter().flat_map(|own| second.iter().map(move |other| term(own, other))).collect()
}
