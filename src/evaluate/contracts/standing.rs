//! In which state a policy is meant to be, and since when.

use crate::actuarial::states::{Gate, Graph, InStates, Standing, StateSet};
use crate::actuarial::{Contract, snap};
use crate::compile::Kind;
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::{Eval, Evaluator, Fault, ProductCall, Value};

/// What the arguments `state` and `since` have said.
#[derive(Clone, Copy, Default)]
pub struct Whereabouts {
    pub states: Option<StateSet>,
    pub since: Option<f64>,
}

/// What is known of a policy at a duration.
#[derive(Clone, Copy)]
pub enum Knowledge {
    Exact(Standing),
    /// Only that it is in one of some states, and where it was before.
    Among(Standing, Gate),
}

impl<'p> Evaluator<'p> {
    pub fn whereabouts(&self, call: &ProductCall, state: &Value, since: &Value, place: Span) -> Eval<Whereabouts> {
        let states = match state {
            Value::Unset => None,
            // One life is in force unless something else is said.
            Value::Text(name) if !call.has_states() && **name == Graph::IN_FORCE => None,
            Value::Text(name) => Some(call.basis.graph(place)?.states(name, place).map_err(Fault::of_check)?),
            other => return Err(self.wrong_kind(other, Kind::Text, place)),
        };
        let since = self.optional_number(since, place)?.map(snap);
        if let Some(since) = since {
            call.basis.graph(place)?;
            self.check_stay(since, place)?;
        }
        Ok(Whereabouts { states, since })
    }

    #[inline]
    pub fn check_stay(&self, since: f64, place: Span) -> Eval<()> {
        if (0.0..1000.0).contains(&since) {
            return Ok(());
        }
        Err(self.out_of_range(place, "give the years spent in the state, from 0 on", || {
            format!("a stay cannot have lasted {}", brief(since))
        }))
    }

    /// The same as [`Self::knowledge`], where one state is needed.
    #[inline]
    pub fn standing_of(&self, call: &ProductCall, duration: f64, said: Whereabouts, place: Span) -> Eval<Standing> {
        let Knowledge::Exact(standing) = self.knowledge(call, duration, said, place)? else {
            let mistake = Diagnostic::error(
                Code::WrongArguments,
                place,
                "this is for a policy in one state, and several are named",
            );
            return Err(Fault::misuse(mistake.hint("name one state")));
        };
        Ok(standing)
    }

    /// What is not said is as for the portfolio's policy, or as at issue.
    #[inline]
    pub(super) fn knowledge(
        &self,
        call: &ProductCall,
        duration: f64,
        said: Whereabouts,
        place: Span,
    ) -> Eval<Knowledge> {
        let contract = call.contract()?;
        let states = contract.states.as_ref().ok_or(Fault::Reported)?;
        let known = call.standing.get().filter(|own| own.duration <= duration).unwrap_or(states.at_issue());
        let among = said.states.unwrap_or(StateSet::only(known.state));
        let Some(state) = among.single() else {
            if said.since.is_some() {
                let mistake = Diagnostic::error(
                    Code::WrongArguments,
                    place,
                    "`since` is the time spent in one state, and several are named",
                );
                return Err(Fault::misuse(mistake.hint("name one state, or leave out `since`")));
            }
            return Ok(Knowledge::Among(known, Gate { time: duration, states: among }));
        };
        let has_stayed = state == known.state
            && (duration == known.duration
                || call.standing.get() == Some(known)
                || !states.model.graph.is_entered(state));
        let entered = said.since.map(|since| duration - since).or(has_stayed.then_some(known.entered));
        self.standing((contract, states), duration, state, entered, place).map(Knowledge::Exact)
    }

    /// `entered` may be missing where it does not matter.
    #[inline]
    fn standing(
        &self,
        (contract, states): (&Contract, &InStates),
        duration: f64,
        state: usize,
        entered: Option<f64>,
        place: Span,
    ) -> Eval<Standing> {
        let name = &states.model.graph.names[state];
        if !states.model.can_be_in(state, duration) {
            return Err(self.out_of_range(place, "ask for an earlier duration, or for another state", || {
                format!(
                    "duration {} is past the end of the table: nobody is in the state `{name}` then",
                    brief(duration)
                )
            }));
        }
        if entered.is_none()
            && (states.needs_stay(contract, state) || states.may_have_forfeited(contract, state, duration))
        {
            let message = format!("in the state `{name}`, this value depends on the time spent there");
            return Err(Fault::misuse(
                Diagnostic::error(Code::Incomplete, place, message).hint("give it in years, as in `since: 0.5`"),
            ));
        }
        Ok(Standing { duration, state, entered: entered.unwrap_or(f64::NEG_INFINITY) })
    }
}

impl Knowledge {
    /// The standing from which to look ahead, and what is given.
    pub fn parts(self) -> (Standing, Gate) {
        match self {
            Self::Exact(known) => (known, Gate { time: known.duration, states: StateSet::only(known.state) }),
            Self::Among(known, given) => (known, given),
        }
    }

    /// `, in the state sick since 0.5`.
    pub fn words(self, contract: &Contract) -> String {
        let Some(states) = &contract.states else { return String::new() };
        let names = self
            .parts()
            .1
            .states
            .iter()
            .map(|state| states.model.graph.names[state].as_str())
            .collect::<Vec<_>>()
            .join(" or ");
        match self {
            Self::Exact(own) if states.needs_stay(contract, own.state) => {
                format!(", in the state {names} since {}", brief(own.duration - own.entered))
            }
            _ => format!(", in the state {names}"),
        }
    }
}
