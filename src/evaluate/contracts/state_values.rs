//! The premiums and reserves of a contract on a basis with states.

use std::rc::Rc;

use super::standing::{Knowledge, Whereabouts};
use crate::actuarial::states::{
    Gate, InStates, Money, Outlook, Side, Standing, StateValuation, StateWorking, StayAmount, StayBreaks,
};
use crate::actuarial::{Contract, InterimRule, Measure, Payments, PremiumKind, Quantity, ReserveFlows, step_name};
use crate::decimal::brief;
use crate::diagnostic::Span;
use crate::evaluate::values::Solved;
use crate::evaluate::{Eval, Evaluator, Event, Fault, ProductCall, ValuedInStates};

type Policy<'p> = Rc<ProductCall<'p>>;

pub(super) fn parts_of<'c>(call: &'c ProductCall) -> Eval<(&'c Contract, &'c InStates)> {
    let contract = call.contract()?;
    Ok((contract, contract.states.as_ref().ok_or(Fault::Reported)?))
}

impl<'p> Evaluator<'p> {
    #[inline]
    fn solved<'c>(&mut self, call: &'c Policy<'p>, side: Side, place: Span) -> Eval<&'c Solved> {
        if let Some(solved) = call.solved[side as usize].get() {
            return Ok(solved);
        }
        let (contract, states) = parts_of(call)?;
        let solved = self.with_lines(call, &states.model, place, |lines| {
            let mut solution = states.question(contract, side, 0.0).solve::<Money>(lines)?;
            solution.shrink();
            Ok(Solved { at_issue: states.values(contract, (side, &solution), states.at_issue(), lines)?, solution })
        })?;
        Ok(call.solved[side as usize].get_or_init(|| solved.into()))
    }

    /// With all that a measure needs. The contract's costs have been priced if it needs those.
    #[inline]
    pub fn state_valuation<'c>(
        &mut self,
        call: &'c Policy<'p>,
        measure: Measure,
        standing: Standing,
        place: Span,
    ) -> Eval<StateValuation<'c, f64>> {
        let (contract, states) = parts_of(call)?;
        let mut valuation = StateValuation { contract, standing, values: [[0.0; 4]; 3], to_stayer: 0.0 };
        for side in [Side::Net, Side::Costs]
            .into_iter()
            .filter(|side| *side == Side::Net || measure.needs_costs() && !contract.costs.is_empty())
        {
            let Solved { solution, at_issue } = self.solved(call, side, place)?;
            let now = self.with_lines(call, &states.model, place, |lines| {
                states.values(contract, (side, solution), standing, lines)
            })?;
            for (values, own) in valuation.values.iter_mut().zip([*at_issue, now]) {
                values[2 * side as usize..][..2].copy_from_slice(&own);
            }
        }
        if matches!(measure, Measure::SavingsPremium | Measure::RiskPremium) {
            let (solved, next) =
                (self.solved(call, Side::Net, place)?, Standing { duration: standing.duration + 1.0, ..standing });
            self.with_lines(call, &states.model, place, |lines| {
                valuation.values[2][..2].copy_from_slice(&states.values(
                    contract,
                    (Side::Net, &solved.solution),
                    next,
                    lines,
                )?);
                valuation.to_stayer = states.paid_to_stayer(
                    states.streams(contract, &contract.benefits, [1.0, 0.0]),
                    standing,
                    next.duration,
                    true,
                    lines,
                )?;
                Ok(())
            })?;
        }
        if contract.needs_premiums_for(measure) {
            self.check_premiums(call, valuation.values[0][Payments::Premiums as usize], place)?;
        }
        Ok(valuation)
    }

    pub(super) fn state_measure(
        &mut self,
        call: &Policy<'p>,
        measure: Measure,
        duration: f64,
        whereabouts: Whereabouts,
        place: Span,
    ) -> Eval<f64> {
        let (contract, states) = parts_of(call)?;
        let knowledge = match measure.takes_duration() {
            true => self
                .check_duration(contract, measure, duration, place)
                .and_then(|()| self.knowledge(call, duration, whereabouts, place))?,
            false => Knowledge::Exact(states.at_issue()),
        };
        let subject = &|| format!("{call}{}", knowledge.words(contract));
        let standing = match knowledge {
            Knowledge::Exact(standing) => standing,
            Knowledge::Among(known, given) => {
                let value = self.mean_measure(call, call, measure, (known, given), place)?;
                self.notify(Event::Reading {
                    subject: &|| format!("{}: the mean {} at {}", subject(), measure.name(), brief(duration)),
                    value,
                });
                return Ok(value);
            }
        };
        let valuation = self.state_valuation(call, measure, standing, place)?;
        let value = self.finite(valuation.measure(measure), place)?;
        if states.forfeited(contract, standing).next().is_some() {
            let subject =
                &|| format!("{}: the {} at {}, without the guarantee", subject(), measure.name(), brief(duration));
            self.notify(Event::Reading { subject, value });
            return Ok(value);
        }
        let working = &|| {
            let working = StateWorking::new(contract, states);
            let name =
                if measure.takes_duration() { step_name(measure.name(), duration) } else { measure.name().into() };
            let formula = working.valuation(&valuation).measure(measure);
            let errors = call.solved.iter().filter_map(|solved| solved.get()?.solution.error);
            let error = errors
                .reduce(f64::max)
                .map_or(String::new(), |error| format!("; the error is estimated at {error:.0e} of the values"));
            (formula.named(|| name.clone()).working(&name, &[]), format!("{}{error}", working.method()))
        };
        self.notify(Event::ValuedInStates(ValuedInStates { working, value, basis: &call.basis, place, subject }));
        Ok(value)
    }

    /// The mean of a measure of one contract over the states that are given, with the probabilities of another.
    pub(super) fn mean_measure(
        &mut self,
        call: &Policy<'p>,
        valued: &Policy<'p>,
        measure: Measure,
        (known, given): (Standing, Gate),
        place: Span,
    ) -> Eval<f64> {
        let ((contract, states), (own, own_states), duration) = (parts_of(call)?, parts_of(valued)?, given.time);
        let stays = own_states.breaks_of_values(own, duration);
        // Until the next anniversary, one who has just moved in a yearly model cannot move again.
        let is_mid_year = own_states.model.is_yearly() && own.interim == InterimRule::Exact && duration.fract() > 0.0;
        let by_stay = StayAmount { breaks: StayBreaks { stays, durations: Vec::new() }, ..StayAmount::default() };
        let mut values = Vec::new();
        for state in 0..states.model.graph.names.len() {
            values.push(match given.states.has(state) && state < own_states.model.graph.names.len() {
                true if is_mid_year
                    || own_states.needs_stay(own, state)
                    || own_states.runs_on(own) && duration > own.term =>
                {
                    Err(by_stay.clone())
                }
                true => Ok(self
                    .state_valuation(valued, measure, Standing { duration, state, entered: f64::NEG_INFINITY }, place)?
                    .measure(measure)),
                false => Ok(0.0),
            });
        }
        let holds_benefits = measure == Measure::Benefits
            || PremiumKind::of_reserve(measure).is_some_and(|kind| kind != PremiumKind::Loading);
        let guarantee = |leg| Some((own_states.certain_value(own, leg, duration)?, leg.scope.as_ref()?.guarantee?));
        let guaranteed = own
            .benefits
            .iter()
            .filter(|leg| holds_benefits && leg.scope.as_ref().is_some_and(|scope| scope.guarantee.is_some()));
        let guaranteed: Vec<_> = guaranteed.filter_map(guarantee).map(|(value, gate)| (gate, value)).collect();
        let outlook = Outlook { contract, states, known, given };
        let [total, chance] = self.with_lines(call, &states.model, place, |lines| {
            lines.valued = Some((valued.clone(), measure));
            Ok([outlook.mean(|state| values[state].clone(), &guaranteed, lines)?, outlook.chance(lines)?])
        })?;
        self.given_chance(total, chance, duration, place)
    }

    /// By kind of premium, what moves the reserves of a policy that stays in its state, from one standing to a later one.
    pub fn roll_in_state(
        &mut self,
        call: &Policy<'p>,
        [opening, closing]: [Standing; 2],
        place: Span,
    ) -> Eval<[ReserveFlows; 4]> {
        let (contract, states) = parts_of(call)?;
        // One who stays has been there from the opening on, and so has missed a guarantee that starts later.
        let [opening, closing] = [opening, closing].map(|own| match own.entered.is_finite() {
            true => own,
            false => Standing { entered: opening.duration.floor(), ..own },
        });
        let mut values = |standing: Standing| self.state_valuation(call, Measure::GrossReserve, standing, place);
        let (start, end) = (values(opening)?, values(closing)?.values[1]);
        let mut parts = Vec::new();
        for (part, whole) in states.parts_of_years(contract, opening.duration..closing.duration) {
            parts.push((values(Standing { duration: whole.start, ..opening })?.values[1], part, whole));
        }
        self.with_lines(call, &states.model, place, |lines| states.roll_forward(&start, end, &parts, lines))
    }

    /// A value for those of whom something is given, from that for all.
    pub(super) fn given_chance(&self, total: f64, chance: f64, duration: f64, place: Span) -> Eval<f64> {
        if chance > 0.0 {
            return self.finite(total / chance, place);
        }
        Err(self.out_of_range(place, "name one state", || {
            format!("nobody is in these states at duration {}", brief(duration))
        }))
    }
}
