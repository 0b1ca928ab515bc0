//! What is expected of a policy on a model of states: where it will be, and what it will pay and receive.

use std::ops::Range;
use std::sync::Arc;

use super::{Gate, InStates, Money, Question, Scope, Standing, StateSet, StayAmount, StayLines, Stream, Unsolved};
use crate::actuarial::{Amount, Condition, Contract, Dating, Flow, Leg, Payments, Window};

/// A policy of which one standing is known, and that it is in one of some states at that or a later duration. Values are in
/// money of that duration.
pub struct Outlook<'a> {
    pub contract: &'a Contract,
    pub states: &'a InStates,
    pub known: Standing,
    pub given: Gate,
}

impl Leg {
    /// One payment at exactly this time.
    pub fn once(time: f64, amount: f64, scope: Scope) -> Self {
        let leg = Self::new(Condition::Contingent(Flow::D), Window::at(time), Amount::Level(amount));
        Self { dating: Dating::Once, scope: Some(Arc::new(scope)), ..leg }
    }
}

impl Outlook<'_> {
    /// The value at the known standing, with all that is not as given counting for nothing.
    fn value<'a>(
        &self,
        streams: impl Iterator<Item = Stream<'a>>,
        further: impl IntoIterator<Item = Gate>,
        with_interest: bool,
        lines: &mut dyn StayLines,
    ) -> Result<f64, Unsolved> {
        let mut question =
            Question { with_interest, ..Question::new(&self.states.model, streams, self.known.duration) };
        question.gates.extend(further.into_iter().chain([self.given]));
        let value = question.answer::<Money>(self.known, lines)?.0[0];
        Ok(value * question.discount(self.known.duration) / question.discount(self.given.time))
    }

    fn mean_of(&self, leg: &Leg, further: Option<Gate>, lines: &mut dyn StayLines) -> Result<f64, Unsolved> {
        self.value(Stream::of(leg, [1.0, 0.0], false).into_iter(), further, false, lines)
    }

    /// That of what is given. Every other result is to be divided by it.
    pub fn chance(&self, lines: &mut dyn StayLines) -> Result<f64, Unsolved> {
        if self.given.time == self.known.duration {
            return Ok(f64::from(self.given.states.has(self.known.state)));
        }
        self.probability(self.given, lines)
    }

    pub fn probability(&self, of: Gate, lines: &mut dyn StayLines) -> Result<f64, Unsolved> {
        self.mean_of(&Leg::once(of.time, 1.0, Scope::of(of.states)), None, lines)
    }

    /// The mean, at the duration that is given, of a value for each state and stay. `of_state` gives it, or else what to ask
    /// the lines for. `guaranteed` has the parts of it that are only for those who have passed a gate.
    pub fn mean(
        &self,
        of_state: impl Fn(usize) -> Result<f64, StayAmount>,
        guaranteed: &[(Gate, f64)],
        lines: &mut dyn StayLines,
    ) -> Result<f64, Unsolved> {
        let leg = |state: usize| {
            let (value, scope) = (of_state(state), Scope::of(StateSet::only(state)));
            Leg::once(self.given.time, *value.as_ref().unwrap_or(&0.0), Scope { by_stay: value.err(), ..scope })
        };
        let legs: Vec<Leg> = self.given.states.iter().map(leg).collect();
        let mut mean =
            self.value(legs.iter().filter_map(|leg| Stream::of(leg, [1.0, 0.0], false)), None, false, lines)?;
        for (gate, value) in guaranteed {
            let is_ahead = (self.known.duration..self.given.time).contains(&gate.time);
            if is_ahead || gate.is_missed_by(self.known) {
                let missed = is_ahead.then_some(Gate { states: !gate.states, ..*gate });
                mean -=
                    self.mean_of(&Leg::once(self.given.time, *value, Scope::of(self.given.states)), missed, lines)?;
            }
        }
        Ok(mean)
    }

    /// The value of some legs' payments in a time, where the policy passes a further gate.
    fn of_legs<'a>(
        &self,
        legs: impl Iterator<Item = &'a Leg> + Clone,
        during: Range<f64>,
        further: Option<Gate>,
        with_interest: bool,
        lines: &mut dyn StayLines,
    ) -> Result<f64, Unsolved> {
        let streams = || {
            let legs = legs.clone().filter(|leg| leg.dating != Dating::Offset);
            self.states
                .streams(self.contract, legs, [1.0, 0.0])
                .filter(|stream| !stream.scope.is_forfeited_by(self.known))
                .map(|stream| Stream { counted: during.clone(), ..stream })
        };
        let gate = |stream: &Stream| stream.scope.guarantee.filter(|gate| gate.time >= self.known.duration);
        let mut value = self.value(streams().filter(|stream| gate(stream).is_none()), further, with_interest, lines)?;
        for stream in streams().filter(|stream| gate(stream).is_some()) {
            let gates = further.into_iter().chain(gate(&stream));
            value += self.value([stream].into_iter(), gates, with_interest, lines)?;
        }
        Ok(value)
    }

    /// What arises between two durations: with interest its value, and without its amount. A claim counts when it happens.
    pub fn expected(
        &self,
        payments: Payments,
        during: Range<f64>,
        with_interest: bool,
        lines: &mut dyn StayLines,
    ) -> Result<f64, Unsolved> {
        self.of_legs(self.contract.legs_of(payments), during, None, with_interest, lines)
    }

    /// At a later time, the value of the benefits and costs that are then still owed to those no longer in force.
    pub fn owed_after_exit(&self, time: f64, lines: &mut dyn StayLines) -> Result<f64, Unsolved> {
        let out = Gate { time, states: !self.states.model.graph.in_force() };
        let legs: Vec<&Leg> = self.contract.benefits.iter().chain(self.contract.costs.legs()).collect();
        let is_owed = |leg: &&Leg| leg.scope.as_ref().is_some_and(|scope| !(scope.states & out.states).is_empty());
        let value = self.of_legs(legs.into_iter().filter(is_owed), time..f64::INFINITY, Some(out), true, lines)?;
        Ok(value / self.contract.insured.discount(self.given.time..time))
    }
}
