//! From a basis with states or two lives to the model of one policy.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use super::cache::keep;
use super::doubts::NOTICEABLE;
use super::lifespan::{LIMIT, at_entry};
use super::transitions::{find_breaks, is_smooth};
use crate::actuarial::curve::Curve;
use crate::actuarial::states::{Closing, Law, Model, Money, Moves, Question, Scope, Standing, StayBreaks, Stream};
use crate::actuarial::{Insured, Leg, Life, Year};
use crate::compile::program::Definition;
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::values::{Basis, BoundStates};
use crate::evaluate::{Cause, Circumstances, Eval, Evaluator, Fault};

/// The years over which a smooth intensity is followed in one piece, if it allows that.
const SMOOTH_YEARS: usize = 8;

/// The lives of a policy at issue.
#[derive(Clone, Copy)]
pub struct Entrants {
    pub age: f64,
    pub second_age: Option<f64>,
    /// That of the product's call.
    pub place: Span,
}

pub struct BuiltModel {
    model: Arc<Model>,
    /// If only the basis's `limit` ends it: that age and the duration.
    cut_off: Option<[f64; 2]>,
    /// The value of 1 for each who is in force then, from the first state.
    reaching: OnceCell<f64>,
}

/// A model while it is being built.
struct Draft<'b, 'p> {
    basis: &'b Basis<'p>,
    states: &'b BoundStates<'p>,
    ages: [f64; 2],
    place: Span,
    closings: Vec<Option<Closing>>,
    cut_off: Option<[f64; 2]>,
}

impl<'p> Evaluator<'p> {
    /// One that reaches so many years, or to where the basis ends.
    pub fn model(&mut self, basis: &Basis<'p>, entrants: Entrants, reach: f64) -> Eval<Arc<Model>> {
        let (states, place) = (basis.states.as_deref().ok_or(Fault::Reported)?, entrants.place);
        let needs_second = states.lives.is_some() || states.rates.iter().any(|line| line.rate.uses_second_age);
        let ages = match entrants.second_age {
            None if needs_second => {
                let message =
                    format!("basis `{}` is for two lives, and this product has no `second_age`", basis.item.name.text);
                return Err(Fault::misuse(
                    Diagnostic::error(Code::Incomplete, place, message).hint("add the parameter `second_age` to it"),
                ));
            }
            second => [entrants.age, second.filter(|_| needs_second).unwrap_or(entrants.age)],
        };
        ages.iter().try_for_each(|age| self.check_age(*age, place))?;
        let mut lives = Vec::new();
        for (life, age) in states.lives.iter().flatten().zip(ages) {
            let (lifespan, entry) = self.life_from(life, age, place)?;
            self.check_reach(&lifespan, entry, reach, place)?;
            lives.push(Insured { life: lifespan.life.clone(), entry });
        }
        let years = reach.ceil().clamp(1.0, 2000.0) as usize;
        let key = [basis.serial, ages[0].to_bits().swap_bytes(), ages[1].to_bits().swap_bytes(), years as u64];
        let built = match self.bases.models.get(&key) {
            Some(built) => built.clone(),
            None => {
                let draft =
                    Draft { basis, states, ages, place, closings: vec![None; states.graph.names.len()], cut_off: None };
                let (oldest_read, circumstances) =
                    (std::mem::take(&mut self.bases.oldest_read), Circumstances { in_rates: true, ..<_>::default() });
                let built = self.under(circumstances, |evaluator| {
                    evaluator.nested(place, |evaluator| evaluator.build_model(draft, lives, years))
                });
                self.bases.oldest_read = oldest_read;
                let built = Rc::new(built.map_err(|fault| at_entry(fault, place, self.circumstances.in_rates))?);
                keep(&mut self.bases.models, key, built.clone());
                built
            }
        };
        self.doubt_cut_off(basis, &built, place)?;
        Ok(built.model.clone())
    }

    fn doubt_cut_off(&mut self, basis: &Basis<'p>, built: &BuiltModel, place: Span) -> Eval<()> {
        let (Some([age, duration]), false) = (built.cut_off, self.circumstances.trial) else { return Ok(()) };
        let value = match built.reaching.get() {
            Some(value) => *value,
            None => {
                let leg = Leg::once(duration, 1.0, Scope::of(built.model.graph.in_force()));
                let question = Question::new(&built.model, Stream::of(&leg, [1.0, 0.0], false), 0.0);
                let at_issue = Standing { duration: 0.0, state: 0, entered: 0.0 };
                let value = self
                    .with_rates(basis, &built.model, place, |lines| question.rough_answer::<Money>(at_issue, lines))?;
                *built.reaching.get_or_init(|| value.0[0])
            }
        };
        if value > NOTICEABLE {
            self.doubt_limit(age, value / built.model.interest.discount(0.0..duration), place);
        }
        Ok(())
    }

    fn build_model(&mut self, mut draft: Draft<'_, 'p>, lives: Vec<Insured>, most: usize) -> Eval<BuiltModel> {
        let (basis, states, ages) = (draft.basis, draft.states, draft.ages);
        let (law, years, breaks) = match (<[Insured; 2]>::try_from(lives), states.graph.moves) {
            (Ok(lives), _) => {
                let years = most.min(lives[0].years().max(lives[1].years()));
                (Law::Lives(lives), years, StayBreaks::default())
            }
            (_, Moves::Yearly) => {
                let rates = self.yearly_rates(&mut draft, most)?;
                let years = rates.len();
                (Law::Yearly(rates, basis.fractional), years, StayBreaks::default())
            }
            _ => self.forces(&mut draft, most)?,
        };
        self.spend(years as u64, draft.place)?;
        let mut interest: Vec<Year> = Vec::with_capacity(years);
        for duration in (0..years).map(|year| year as f64) {
            let level = interest.first().filter(|_| basis.interest.rate.is_level()).map(|year| year.interest);
            let rate = level.map_or_else(|| self.interest(basis, ages[0].floor() + duration, duration), Ok)?;
            interest.push(Year::of_one_rate(rate, ages[0] + duration, 0.0, <_>::default()));
        }
        let model = Model {
            graph: states.graph.clone(),
            law,
            interest: Insured { life: Life::new(ages[0], interest, 0, <_>::default()).into(), entry: 0 },
            ages,
            closings: draft.closings,
            by_stay: (0..states.graph.transitions.len())
                .map(|each| states.rates.get(each).is_some_and(|line| line.rate.uses_stay))
                .collect(),
            breaks,
        };
        Ok(BuiltModel { model: model.into(), cut_off: draft.cut_off, reaching: OnceCell::new() })
    }

    /// The rates of all transitions at a duration, for a new stay. Closes the states whose table has ended by then, as from
    /// `start`, and all states at the limit. A rate that is not wanted, or of a closed state, is 0.
    fn rates_at(
        &mut self,
        draft: &mut Draft<'_, 'p>,
        [start, duration]: [f64; 2],
        is_wanted: &dyn Fn(usize) -> bool,
    ) -> Eval<Box<[f64]>> {
        let (graph, age) = (&draft.states.graph, draft.ages[0].min(draft.ages[1]) + start);
        let limit = draft.basis.limit.unwrap_or(LIMIT.max(f64::from(self.bases.oldest_read) + 2.0));
        let mut rates: Box<[f64]> = vec![0.0; graph.transitions.len()].into();
        if age >= limit - 1e-9 {
            if start == 0.0 {
                let message = || format!("basis `{}` ends at age {limit}", draft.basis.item.name.text);
                return Err(self
                    .out_of_range(draft.place, "give a lower age, or raise `limit`", message)
                    .with_code(Code::AgeOutOfRange));
            }
            let is_meant = draft.basis.is_closed || draft.basis.limit.is_some() && self.bases.oldest_read > 0;
            draft.cut_off = draft.cut_off.or((!is_meant).then_some([limit, start]));
            // Those in a state from which there is no way out for good stay there, and the model ends with that year.
            for state in graph.in_force().iter() {
                draft.closings[state]
                    .get_or_insert(Closing { time: start, transition: graph.way_out[state].unwrap_or(usize::MAX) });
            }
        }
        for state in graph.in_force().iter() {
            let mut ended = Vec::new();
            for &exit in graph.exits[state].iter().filter(|exit| draft.closings[state].is_none() && is_wanted(**exit)) {
                match self.transition_rate(draft.states, exit, draft.ages, duration, duration - start) {
                    Ok(rate) => rates[exit] = rate,
                    Err(fault) if start > 0.0 && matches!(fault.cause(), Some(Cause::AfterTable { .. })) => {
                        ended.push((exit, fault))
                    }
                    Err(fault) => return Err(fault),
                }
            }
            ended.sort_by_key(|(exit, _)| graph.way_out[state] != Some(*exit));
            if let Some((exit, fault)) = ended.into_iter().next() {
                self.check_table_end(draft, exit, fault, draft.ages[0] + start)?;
                draft.closings[state] = Some(Closing { time: start, transition: exit });
            }
        }
        Ok(rates)
    }

    /// The end of a table takes all by its transition only if the table ends as lives do, and the transition is for good.
    fn check_table_end(&self, draft: &Draft, transition: usize, fault: Fault, age: f64) -> Eval<()> {
        let (graph, table) =
            (&draft.states.graph, if let Some(Cause::AfterTable { table, .. }) = fault.cause() { table } else { None });
        let [from, to] = graph.transitions[transition];
        match table.filter(|table| matches!(&self.program.item(*table).definition, Definition::Table(table) if table.rates.stops_short())) {
            _ if graph.reach[to].has(from) => Err(fault.reworded(|mistake| mistake.notes.push(format!("for `{}`", graph.arrow(transition))))),
            Some(table) => Err(Fault::new(Cause::OutOfRange, self.short_table(table, age.floor(), draft.place, "this runs past"))),
            None => Ok(()),
        }
    }

    fn yearly_rates(&mut self, draft: &mut Draft<'_, 'p>, mut most: usize) -> Eval<Vec<Box<[f64]>>> {
        let (mut years, graph) = (Vec::new(), &draft.states.graph);
        while years.len() < most {
            let duration = years.len() as f64;
            self.spend(2 * graph.transitions.len() as u64, draft.place)?;
            let rates = self.rates_at(draft, [duration; 2], &|_| true)?;
            for state in graph.in_force().iter().filter(|state| draft.closings[*state].is_none()) {
                let total: f64 = graph.exits[state].iter().map(|exit| rates[*exit]).sum();
                if total > 1.0 + Model::ROUNDING {
                    return Err(self.more_than_all(
                        draft.states,
                        state,
                        total,
                        [draft.ages[0] + duration, duration, 0.0],
                    ));
                }
            }
            // The last policy leaves with one move a year.
            if draft.is_closed() {
                let next = |state: &usize| Some(graph.transitions.get(draft.closings[*state]?.transition)?[1]);
                let moves = graph
                    .in_force()
                    .iter()
                    .map(|state| std::iter::successors(Some(state), next).take(graph.names.len()).count() - 1);
                most = most.min(years.len() + moves.max().unwrap_or(0).max(1));
            }
            years.push(rates);
        }
        Ok(years)
    }

    fn forces(&mut self, draft: &mut Draft<'_, 'p>, most: usize) -> Eval<(Law, usize, StayBreaks)> {
        let (states, ages, place) = (draft.states, draft.ages, draft.place);
        let are_smooth: Vec<bool> =
            states.rates.iter().map(|line| is_smooth(self.program, &line.rate.body.expr, 0)).collect();
        // A rate can jump, and a basis end, at each anniversary and at each birthday.
        let mut parts = vec![0.0, ages[0].ceil() - ages[0], ages[1].ceil() - ages[1]];
        parts.sort_by(f64::total_cmp);
        parts.dedup_by(|later, earlier| *later - *earlier < 1e-9);
        let all =
            (0..=most).flat_map(|year| parts.iter().map(move |part| year as f64 + part)).take(most * parts.len() + 1);
        let (mut cuts, may_end) =
            (vec![0.0], are_smooth.contains(&false) || ages[0] + most as f64 > draft.basis.sure_limit());
        for end in all.skip(1) {
            let start = cuts[cuts.len() - 1];
            if may_end {
                self.spend(4, place)?;
                self.rates_at(draft, [start, f64::midpoint(start, end)], &|exit| !are_smooth[exit])?;
            }
            if draft.is_closed() {
                break;
            }
            cuts.push(end);
        }
        let (end, mut breaks, mut curves) =
            (cuts[cuts.len() - 1], StayBreaks::default(), Vec::<Option<Arc<Curve>>>::new());
        for (transition, line) in states.rates.iter().enumerate() {
            let last = |transition: usize| {
                draft.closings[states.graph.transitions[transition][0]].map_or(end, |closing| closing.time)
            };
            let is_same =
                |other: &usize| std::ptr::eq(states.rates[*other].rate, line.rate) && last(*other) == last(transition);
            if let Some(same) = (0..transition)
                .find(|other| is_same(other) && Rc::ptr_eq(&states.rates[*other].arguments, &line.arguments))
            {
                curves.push(curves[same].clone());
                continue;
            }
            let own = &cuts[..cuts.partition_point(|cut| *cut <= last(transition))];
            if line.rate.uses_stay {
                let found = self.unnoticed(|evaluator| {
                    find_breaks(own, |duration, stay| {
                        evaluator.refill_work();
                        evaluator.transition_rate(states, transition, ages, duration, stay).unwrap_or(0.0)
                    })
                });
                breaks.stays.extend(found.stays);
                breaks
                    .durations
                    .extend(found.durations.into_iter().chain(own.iter().copied().filter(|_| !are_smooth[transition])));
                curves.push(None);
                continue;
            }
            let step = if are_smooth[transition] { SMOOTH_YEARS * parts.len() } else { 1 };
            let own: Vec<f64> = own[..own.len() - 1].iter().copied().step_by(step).chain([last(transition)]).collect();
            let curve = Curve::fit(&own, |duration| {
                self.spend(2, place)?;
                self.transition_rate(states, transition, ages, duration, 0.0)
            })?;
            if !curve.is_accurate() {
                return Err(self.out_of_range(line.rate.body.expr.span, "does it have a pole?", || {
                    format!(
                        "this intensity cannot be integrated to 1e-10 from age {} to {}",
                        brief(ages[0]),
                        brief(ages[0] + end)
                    )
                }));
            }
            curves.push(Some(curve.into()));
        }
        Ok((Law::Forces(curves), if draft.is_closed() { end as usize + 1 } else { most }, breaks))
    }
}

impl Draft<'_, '_> {
    fn is_closed(&self) -> bool {
        self.states.graph.in_force().iter().all(|state| self.closings[state].is_some())
    }
}
