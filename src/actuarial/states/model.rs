//! Who moves from one state to another, and when.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::cells::{Cell, aligned};
use super::gauss::AtNodes;
use super::stay::Stay;
use super::{Graph, Standing, StateSet, StayAmount};
use crate::actuarial::curve::Curve;
use crate::actuarial::{Fractional, Insured, Year};

/// For one policy, from its issue up to the end of the last year that it needs.
#[derive(Debug)]
pub struct Model {
    pub graph: Arc<Graph>,
    pub law: Law,
    /// Of this life only the years and their interest count.
    pub interest: Insured,
    /// Those of the first and the second life at issue.
    pub ages: [f64; 2],
    /// For each state, the time from which nobody can stay in it.
    pub closings: Vec<Option<Closing>>,
    /// The transitions whose rates depend on the stay, which [`StayLines`] gives.
    pub by_stay: Vec<bool>,
    pub breaks: StayBreaks,
}

#[derive(Debug)]
pub enum Law {
    /// By year and transition, the probability of being in the new state at the next anniversary. A policy moves at most once
    /// in a year, at a time that the rule for fractions of a year spreads over it.
    Yearly(Vec<Box<[f64]>>, Fractional),
    /// By transition, the intensity as a function of the duration. There is none for one that depends on the stay.
    Forces(Vec<Option<Arc<Curve>>>),
    Lives([Insured; 2]),
    /// One life. Its transitions are its causes of exit.
    Exits(Insured),
}

#[derive(Clone, Copy, Debug)]
pub struct Closing {
    pub time: f64,
    /// That by which all leave. If it is none of the state's, they stay.
    pub transition: usize,
}

/// Where a function of the duration and the stay jumps or bends.
#[derive(Clone, Debug, Default)]
pub struct StayBreaks {
    pub stays: Vec<f64>,
    pub durations: Vec<f64>,
}

/// The rates and amounts that depend on the time spent in a state, which cannot be listed beforehand.
pub trait StayLines {
    fn rate(&mut self, transition: usize, duration: f64, stay: f64) -> f64;

    /// `time` is the start of the payment's period, which lies in the policy year `year`.
    fn amount(&mut self, amount: &StayAmount, state: usize, year: usize, time: f64, stay: f64) -> f64;

    /// Takes note of yearly probabilities out of a state that add up to more than 1.
    fn refuse_total(&mut self, state: usize, total: f64, year: usize, stay: f64);

    /// Whether a rate or an amount has been refused, so that going on is of no use.
    fn has_failed(&self) -> bool;

    /// Learns how many nodes a sweep has visited, and whether it has followed single stays.
    fn count_work(&mut self, nodes: u64, has_memory: bool);
}

impl Model {
    /// Yearly probabilities may pass 1 by this much through rounding.
    pub const ROUNDING: f64 = 1e-12;

    pub fn years(&self) -> usize {
        self.interest.years()
    }

    pub fn is_yearly(&self) -> bool {
        matches!(self.law, Law::Yearly(..))
    }

    /// A yearly model has each state twice: the second time for a policy that has moved there since the last anniversary.
    pub(super) fn width(&self) -> usize {
        self.graph.names.len() * if self.is_yearly() { 2 } else { 1 }
    }

    /// The state of the graph that one of those stands for.
    #[inline]
    pub(super) fn shown(&self, state: usize) -> usize {
        state.checked_sub(self.graph.names.len()).unwrap_or(state)
    }

    /// In a yearly model a stay counts from the first anniversary in the state.
    pub(super) fn counted(&self, standing: Standing) -> Standing {
        let entered = aligned(standing.entered).ceil();
        let state = standing.state + if entered > standing.duration { self.graph.names.len() } else { 0 };
        if self.is_yearly() { Standing { state, entered, ..standing } } else { standing }
    }

    /// The states with a rate that depends on the stay.
    pub fn remembering(&self) -> StateSet {
        self.graph
            .transitions
            .iter()
            .zip(&self.by_stay)
            .filter(|(_, by_stay)| **by_stay)
            .map(|([from, _], _)| *from)
            .collect()
    }

    /// Whether the basis has anything to say of a policy in a state at a duration.
    pub fn can_be_in(&self, state: usize, duration: f64) -> bool {
        let is_in_table = |life: &Insured| duration <= (life.years() - 1) as f64;
        let closing = self.closings[state].map_or(f64::INFINITY, |closing| closing.time);
        match &self.law {
            Law::Lives(lives) => self.graph.exits[state].iter().all(|exit| is_in_table(&lives[Graph::DYING[*exit]])),
            _ => duration <= closing,
        }
    }

    fn lives(&self) -> &[Insured] {
        match &self.law {
            Law::Lives(lives) => lives,
            Law::Exits(life) => std::slice::from_ref(life),
            _ => &[],
        }
    }

    /// The durations other than anniversaries at which a rate can jump.
    pub(super) fn add_cuts(&self, years: Range<usize>, cuts: &mut Vec<f64>) {
        cuts.extend(
            self.closings.iter().flatten().map(|closing| closing.time).chain(self.breaks.durations.iter().copied()),
        );
        if let Law::Forces(curves) = &self.law {
            cuts.extend(curves.iter().flatten().flat_map(|curve| curve.cuts()).filter(|cut| cut.fract() != 0.0));
        }
        for life in self.lives() {
            for (year, rates) in years.clone().filter_map(|year| Some((year as f64, life.year(year)?))) {
                cuts.extend(rates.cuts().map(|cut| year + cut));
            }
        }
    }

    /// How far from level the rates and the survival are over a part of a policy year, as an exponent; `None` if each life's
    /// survival is linear there.
    pub(super) fn roughness(&self, year: usize, part: Range<f64>, lines: &mut dyn StayLines) -> Option<f64> {
        let (length, middle) = (part.end - part.start, year as f64 + f64::midpoint(part.start, part.end));
        match &self.law {
            _ if year >= self.years() => None,
            Law::Yearly(_, Fractional::Udd) => None,
            // A rate that depends on the stay may be anything up to 1.
            Law::Yearly(rates, fractional) => {
                let total = |exits: &Vec<usize>| {
                    exits.iter().map(|exit| if self.by_stay[*exit] { 0.9 } else { rates[year][*exit] }).sum::<f64>()
                };
                let highest = self.graph.exits.iter().map(total).filter(|total| *total < 1.0).fold(0.0, f64::max);
                Year::of_one_rate(0.0, 0.0, highest, *fractional).roughness(part)
            }
            Law::Forces(curves) => {
                let (mut highest, mut fastest) = (0.0_f64, 0.0_f64);
                for (state, exits) in self.graph.exits.iter().enumerate() {
                    let mut total = 0.0;
                    for &exit in exits.iter().filter(|_| self.closed_by(state, middle).is_none()) {
                        let (force, variation) = match &curves[exit] {
                            Some(curve) => (curve.value(middle), curve.variation(middle)),
                            None => {
                                let forces = [0.2 * length, 1.0, 1.0 + middle]
                                    .map(|stay| lines.rate(exit, middle, stay.min(middle)));
                                (forces.into_iter().fold(0.0, f64::max), 0.3)
                            }
                        };
                        (total, fastest) = (total + force, fastest.max(variation));
                    }
                    highest = highest.max(total);
                }
                Some(length * (highest * (1.0 + fastest * length / 2.0) + 2.0 * fastest))
            }
            Law::Lives(_) | Law::Exits(_) => {
                self.lives().iter().filter_map(|life| life.year(year)?.roughness(part.clone())).reduce(|a, b| a + b)
            }
        }
    }

    /// Whether some state may have to be left at once in a cell.
    pub(super) fn may_close(&self, cell: &Cell) -> bool {
        let is_over = |life: &Insured| life.year(cell.year).is_none_or(|year| year.survival == 0.0);
        self.closings.iter().flatten().any(|closing| closing.time < cell.to) || self.lives().iter().any(is_over)
    }

    fn closed_by(&self, state: usize, time: f64) -> Option<usize> {
        self.closings[state].filter(|closing| closing.time <= time).map(|closing| closing.transition)
    }

    /// The rate of each transition out of a state in a policy year of a yearly model.
    pub(super) fn yearly_rates(
        &self,
        state: usize,
        year: usize,
        entered: f64,
        lines: &mut dyn StayLines,
    ) -> SmallVec<[f64; 4]> {
        let Law::Yearly(rates, _) = &self.law else { return SmallVec::new() };
        let (duration, closed_by) = (year as f64, self.closed_by(state, year as f64));
        let rate = |&exit: &usize| match closed_by {
            Some(closing) => f64::from(exit == closing),
            None if self.by_stay[exit] => lines.rate(exit, duration, duration - entered),
            None => rates[year][exit],
        };
        let own: SmallVec<[f64; 4]> = self.graph.exits[state].iter().map(rate).collect();
        let total: f64 = own.iter().sum();
        if total > 1.0 + Self::ROUNDING {
            lines.refuse_total(state, total, year, duration - entered);
        }
        own
    }

    /// Gives a stay in a state its exits over a cell, and its survival.
    pub(super) fn fill(&self, state: usize, entered: f64, cell: &Cell, lines: &mut dyn StayLines, stay: &mut Stay) {
        let exits = self.graph.exits.get(state).filter(|_| cell.year < self.years() && cell.to > cell.from);
        let arrived = self.width() - self.graph.names.len();
        stay.reset(exits.into_iter().flatten().map(|&exit| (exit, self.graph.transitions[exit][1] + arrived)));
        match &self.law {
            _ if stay.exits.is_empty() => {}
            Law::Yearly(_, fractional) => {
                let rates = self.yearly_rates(state, cell.year, entered, lines);
                let total: f64 = rates.iter().sum();
                let year =
                    Year::of_one_rate(0.0, 0.0, if total > 1.0 - Self::ROUNDING { 1.0 } else { total }, *fractional);
                let share = |exit: usize| if total > 0.0 { rates[exit] / total } else { 0.0 };
                stay.follow_life(Some(&year), cell, |exit, time| share(exit) * year.force(time), share);
            }
            Law::Exits(life) => {
                let year = life.year(cell.year);
                let force = |exit: usize, time: f64| year.map_or(0.0, |year| year.force_of(exit, time));
                stay.follow_life(year, cell, force, |exit| year.map_or(0.0, |year| year.share_of(exit, cell.middle())));
            }
            Law::Lives(lives) => {
                for own in 0..stay.exits.len() {
                    let year = lives[Graph::DYING[stay.exits[own].transition]].year(cell.year);
                    let force =
                        |exit: usize, time: f64| year.filter(|_| exit == own).map_or(0.0, |year| year.force(time));
                    stay.follow_life(year, cell, force, |exit| f64::from(exit == own));
                }
            }
            Law::Forces(curves) => self.follow_forces(curves, state, entered, cell, lines, stay),
        }
    }

    fn follow_forces(
        &self,
        curves: &[Option<Arc<Curve>>],
        state: usize,
        entered: f64,
        cell: &Cell,
        lines: &mut dyn StayLines,
        stay: &mut Stay,
    ) {
        if let Some(closing) = self.closed_by(state, f64::midpoint(cell.from, cell.to)) {
            return stay.exits.iter_mut().for_each(|exit| exit.at_once = f64::from(exit.transition == closing));
        }
        let (rule, mut total) = (cell.rule, AtNodes::<f64>::default());
        let times: AtNodes = std::array::from_fn(|node| cell.time(node));
        for exit in &mut stay.exits {
            let curve = curves[exit.transition].as_ref();
            let forces = curve.map(|curve| curve.values(f64::midpoint(cell.from, cell.to), times));
            for (node, total) in total.iter_mut().enumerate().take(rule.count) {
                let force = match &forces {
                    Some(forces) => forces[node],
                    None => lines.rate(exit.transition, times[node], times[node] - entered),
                };
                exit.hazard[node] = force * (cell.to - cell.from);
                *total += exit.hazard[node];
            }
        }
        for node in 0..rule.count {
            stay.staying[node] = (-rule.dot(&rule.before[node], &total)).exp();
        }
        stay.stays = (-rule.dot(&rule.weights, &total)).exp();
    }
}

/// For a question in which nothing depends on the stay.
pub struct NoStays;

impl StayLines for NoStays {
    fn rate(&mut self, _: usize, _: f64, _: f64) -> f64 {
        0.0
    }

    fn amount(&mut self, _: &StayAmount, _: usize, _: usize, _: f64, _: f64) -> f64 {
        0.0
    }

    fn refuse_total(&mut self, _: usize, _: f64, _: usize, _: f64) {}

    fn has_failed(&self) -> bool {
        false
    }

    fn count_work(&mut self, _: u64, _: bool) {}
}
