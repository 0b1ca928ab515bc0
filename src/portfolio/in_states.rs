//! The policies on a basis with states. Each distinct contract is solved once, whatever the policies' states and durations.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::file::spelling::spelt_as;
use super::file::{FaultOrigin, GivenArgument, Refused, SINCE, STATE};
use super::revaluation::ambiguous;
use super::valuer::{LARGEST_FIGURE, PolicyGroup, Priced, REFERENCE, Valuer, of_contract};
use crate::actuarial::states::{Graph, Standing, StateSet};
use crate::actuarial::{Figures, Interim, Measure, PolicyValuation, ReserveFlows, Scales, snap};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic};
use crate::evaluate::{Eval, Evaluator, Event, Fault, ProductCall, Whereabouts};

const MOST_BYTES: usize = 150 << 20;
/// A stay may seem longer than the policy's duration by this much, since files round.
const SLACK: f64 = 0.006;

/// A contract that is linear in its scales: at the reference scale, at none, and at the reference premium.
pub struct ScaledCalls<'p> {
    at_reference: Priced<'p>,
    at_zero: Option<Priced<'p>>,
    at_premium: Option<Priced<'p>>,
    is_scaled: bool,
}

/// One thread's contracts, by their keys without the state and the stay. One that is missing its calls is valued otherwise.
#[derive(Default)]
pub struct StateContracts<'p> {
    known: FxHashMap<SmallVec<[u64; 8]>, Option<Rc<ScaledCalls<'p>>>>,
    /// By the words of a cell, its text.
    texts: Vec<(SmallVec<[u64; 4]>, Rc<str>)>,
    bytes: usize,
}

impl<'p> ScaledCalls<'p> {
    /// Each call, and what its values count for in the totals of so many policies.
    fn weighted(&self, Scales { count, scale, gross_premium }: Scales) -> impl Iterator<Item = (&Priced<'p>, f64)> {
        let (by_scale, by_premium) =
            if self.is_scaled { (scale / REFERENCE, gross_premium / REFERENCE) } else { (count, 0.0) };
        let others = [(&self.at_zero, count - by_scale - by_premium), (&self.at_premium, by_premium)];
        [(&self.at_reference, by_scale)]
            .into_iter()
            .chain(others.into_iter().filter_map(|(call, weight)| Some((call.as_ref()?, weight))))
    }
}

impl<'p> Valuer<'_, 'p> {
    /// `None` if it is on one life, or has to be built for each policy.
    #[inline]
    pub(super) fn scaled_calls(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        group: PolicyGroup,
    ) -> Option<Rc<ScaledCalls<'p>>> {
        let mapping =
            Some(&self.file.mappings[group.key.mapping()]).filter(|own| own.may_have_states && self.can_scale(own))?;
        let mut key = SmallVec::from_slice(&group.key.0[..1]);
        for (place, words) in group.key.parts().enumerate() {
            if mapping.inputs.get(place).is_none_or(|input| input.is_parameter()) {
                key.extend(words.iter().map(|word| word.swap_bytes()));
            }
        }
        if let Some(known) = self.in_states.known.get(&key) {
            return known.clone();
        }
        let calls = self.build_calls(evaluator, group).map(Rc::new);
        if self.in_states.bytes > MOST_BYTES {
            self.in_states = StateContracts::default();
        }
        let own = calls
            .iter()
            .flat_map(|calls| calls.weighted(group.scales))
            .map(|(Priced(call, _), _)| call.bytes_in_states());
        self.in_states.bytes += 100 + own.sum::<usize>();
        self.in_states.known.entry(key).or_insert(calls).clone()
    }

    #[cold]
    fn build_calls(&self, evaluator: &mut Evaluator<'p>, group: PolicyGroup) -> Option<ScaledCalls<'p>> {
        let (scales, has_fixed_part) = (group.key.scales(), self.file.mappings[group.key.mapping()].has_fixed_part());
        let mut priced = |scales| {
            evaluator.refill_work();
            let priced = self.priced(evaluator, group.key, scales, self.revaluation.on.as_ref(), None).ok()?;
            (priced.0.has_states() && !priced.0.depends_on_duration_asked()).then_some(priced)
        };
        let at_reference = priced([REFERENCE, 0.0])?;
        let at_zero = if has_fixed_part && scales > 0 { Some(priced([0.0; 2])?) } else { None };
        let at_premium = if scales == 2 { Some(priced([0.0, REFERENCE])?) } else { None };
        Some(ScaledCalls { at_reference, at_zero, at_premium, is_scaled: scales > 0 })
    }

    /// The totals of a group; `None` if the policy's own contract is to say what is wrong.
    #[inline]
    pub(super) fn scaled_in_states(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        calls: &ScaledCalls<'p>,
        group: PolicyGroup,
    ) -> Option<Figures> {
        evaluator.refill_work();
        let (standing, mut figures) =
            (self.quick_standing(evaluator, &calls.at_reference.0, group)?, Figures::default());
        for (priced, weight) in calls.weighted(group.scales) {
            let own = figures_in_state(evaluator, priced, standing, weight).ok()?;
            figures.iter_mut().zip(own).for_each(|(total, figure)| *total += figure);
        }
        if evaluator.is_audited() {
            let direct = &self.value_directly(evaluator, group).ok()?;
            evaluator.notify(Event::Shortcut { figures: &figures, direct, place: calls.at_reference.0.place });
        }
        figures.iter().all(|figure| figure.abs() < LARGEST_FIGURE).then_some(figures)
    }

    /// As [`Self::standing`], without making a text for each policy.
    #[inline]
    fn quick_standing(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        call: &ProductCall<'p>,
        group: PolicyGroup,
    ) -> Option<Standing> {
        let (texts, [state, since]) =
            (&mut self.in_states.texts, whereabouts_words(&self.file.mappings[group.key.mapping()].inputs, group));
        let known =
            state.and_then(|words| texts.iter().find(|(own, _)| own[..] == *words)).map(|(_, text)| text.clone());
        let state = known.or_else(|| {
            let GivenArgument::Text(text) = GivenArgument::of(state?) else { return None };
            texts.truncate(StateSet::MOST);
            texts.push((state?.into(), text.into()));
            texts.last().map(|(_, text)| text.clone())
        });
        self.standing_from(evaluator, call, group.duration, state.as_deref(), since).ok()
    }

    /// Where a row says that its policy is.
    pub fn standing(
        &self,
        evaluator: &mut Evaluator<'p>,
        call: &ProductCall<'p>,
        group: PolicyGroup,
    ) -> Result<Standing, Refused> {
        let [state, since] = whereabouts_words(&self.file.mappings[group.key.mapping()].inputs, group);
        let state = if let Some(GivenArgument::Text(text)) = state.map(GivenArgument::of) { Some(text) } else { None };
        self.standing_from(evaluator, call, group.duration, state.as_deref(), since)
    }

    #[inline]
    fn standing_from(
        &self,
        evaluator: &mut Evaluator<'p>,
        call: &ProductCall<'p>,
        duration: f64,
        state: Option<&str>,
        since: Option<&[u64]>,
    ) -> Result<Standing, Refused> {
        let (duration, place, at) =
            (snap(duration), call.place, |slot: usize| move |fault| Refused(FaultOrigin::Input(slot), fault));
        let (contract, graph) = (call.contract().map_err(of_contract)?, call.basis.graph(place).map_err(at(STATE.1))?);
        evaluator
            .check_duration(contract, Measure::Reserve, duration, place)
            .map_err(|fault| Refused(FaultOrigin::Duration, fault))?;
        let named = |text: &str| {
            let spelt =
                spelt_as(text, graph.1.names.iter().map(String::as_str)).map_err(|choice| ambiguous(choice, place))?;
            graph.state(spelt.unwrap_or(text), place).map(StateSet::only).map_err(Fault::of_check)
        };
        let states = state.map(named).transpose().map_err(at(STATE.1))?;
        let since =
            if let Some(GivenArgument::Number(since)) = since.map(GivenArgument::of) { Some(since) } else { None };
        since.map_or(Ok(()), |since| evaluator.check_stay(since, place)).map_err(at(SINCE.1))?;
        let standing = evaluator.standing_of(call, duration, Whereabouts { states, since }, place).map_err(
            |fault| match &fault {
                Fault::Raised(raised) if raised.diagnostic.code == Code::Incomplete => {
                    at(SINCE.1)(fault.reworded(|mistake| mistake.hint = "give those years in a column `since`".into()))
                }
                _ => at(STATE.1)(fault),
            },
        )?;
        if let Some(since) = since.filter(|since| {
            *since > duration + SLACK && contract.states.as_ref().is_some_and(|own| own.start != standing.state)
        }) {
            evaluator.warn_of_spec(place, || {
                let (name, since, duration) = (&self.file.records.name, brief(since), brief(duration));
                let message = format!(
                    "{name} has a stay that began before its policy: `since` is {since} at a duration of {duration}"
                );
                Diagnostic::warning(Code::Doubtful, place, message).hint("both are in years")
            });
        }
        Ok(standing)
    }

    /// Where the policy of a group is, and the states of its basis; `None` on one life.
    pub fn whereabouts(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        group: PolicyGroup,
    ) -> Result<Option<(Standing, Arc<Graph>)>, Refused> {
        let call = match self.scaled_calls(evaluator, group) {
            Some(calls) => calls.at_reference.0.clone(),
            None if self.file.mappings[group.key.mapping()].may_have_states => self.policy(evaluator, group)?,
            None => return Ok(None),
        };
        let Some(states) = &call.basis.states else { return Ok(None) };
        self.standing(evaluator, &call, group).map(|standing| Some((standing, states.graph.clone())))
    }

    /// As [`Self::roll_forward`], for a policy that stays in its state.
    pub fn roll_in_state(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        group: PolicyGroup,
        [opening, closing]: [Standing; 2],
    ) -> Eval<([ReserveFlows; 4], bool)> {
        let (calls, scales) = match self.scaled_calls(evaluator, group) {
            Some(calls) => (calls, group.scales),
            None => {
                let at_reference = self.priced(
                    evaluator,
                    group.key,
                    group.mean(),
                    self.revaluation.on.as_ref(),
                    Some(opening.duration),
                )?;
                (ScaledCalls { at_reference, at_zero: None, at_premium: None, is_scaled: false }.into(), group.scales)
            }
        };
        let (mut all, mut has_ended) = ([ReserveFlows::default(); 4], false);
        for (Priced(call, _), weight) in calls.weighted(scales) {
            evaluator.refill_work();
            evaluator.price_costs(call, call.place)?;
            let contract = call.contract()?;
            let last = contract.states.as_ref().map_or(contract.term, |states| states.last_duration(contract));
            let flows = evaluator.roll_in_state(
                call,
                [opening, Standing { duration: closing.duration.min(last), ..closing }],
                call.place,
            )?;
            all.as_flattened_mut()
                .iter_mut()
                .zip(flows.as_flattened())
                .for_each(|(total, flow)| *total += weight * flow);
            has_ended = closing.duration >= contract.term;
        }
        Ok((all, has_ended))
    }
}

/// Those of the cells `state` and `since`, where the file has them.
#[inline]
fn whereabouts_words<'k>(inputs: &[super::file::MappedParameter], group: PolicyGroup<'k>) -> [Option<&'k [u64]>; 2] {
    let mut words = [None; 2];
    for (input, own) in inputs.iter().zip(group.key.parts()).filter(|(input, _)| !input.is_parameter()) {
        words[usize::from(input.slot == SINCE.1)] = Some(own);
    }
    words
}

/// Those of one policy, times a weight.
#[inline]
pub(super) fn figures_in_state<'p>(
    evaluator: &mut Evaluator<'p>,
    Priced(call, sum): &Priced<'p>,
    standing: Standing,
    weight: f64,
) -> Eval<Figures> {
    let (valuation, duration) =
        (evaluator.state_valuation(call, Measure::GrossReserve, standing, call.place)?, standing.duration);
    Ok(valuation.figures(
        *sum,
        duration,
        Interim::at(duration.min(valuation.contract.term), valuation.contract.term),
        |figure| weight * figure,
    ))
}
