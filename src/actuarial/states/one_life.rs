//! One life as a model of states: in force, and one further state for each cause of exit.

use std::sync::Arc;

use super::{Gate, Graph, InStates, Law, Model, Moves, Scope, StateSet};
use crate::actuarial::{Condition, Contract, Dating, Flow, Leg, Status};

/// The same contract from a duration on, with its exits as transitions.
pub fn as_states(contract: &Contract, from: f64) -> (Contract, InStates) {
    let (insured, causes) = (&contract.insured, contract.insured.life.causes);
    let graph =
        Graph::new(Moves::Lives, vec![String::new(); causes + 1], (0..causes).map(|cause| [0, cause + 1]).collect());
    let model = Model {
        closings: vec![None; causes + 1],
        by_stay: vec![false; causes],
        graph: graph.into(),
        law: Law::Exits(insured.clone()),
        interest: insured.clone(),
        ages: [insured.entry_age(); 2],
        breaks: <_>::default(),
    };
    let states = InStates { model: model.into(), start: 0 };
    let converted = |legs: &[Leg]| with_scopes(contract, &states, legs, from);
    let mut same = contract.clone();
    (same.premiums, same.benefits) = (converted(&contract.premiums).into(), converted(&contract.benefits).into());
    (same.costs.selling, same.costs.administration) =
        (converted(&contract.costs.selling), converted(&contract.costs.administration));
    (same, states)
}

fn with_scopes(contract: &Contract, states: &InStates, legs: &[Leg], from: f64) -> Vec<Leg> {
    let (alive, is_deceased) = (StateSet::only(0), contract.status == Status::Deceased);
    let (mut converted, mut is_in_arrears) = (Vec::new(), false);
    // Instalments in arrears come as three legs, of which the first says all.
    for leg in legs.iter().filter(|leg| leg.dating != Dating::Offset) {
        let repeats = std::mem::replace(&mut is_in_arrears, leg.dating == Dating::InArrears) && leg.delayed;
        if repeats || leg.dating == Dating::Once && leg.moment < from || is_deceased && !leg.outlives(from) {
            continue;
        }
        let scope = match leg.condition {
            _ if is_deceased => Scope::of(StateSet::ALL),
            Condition::Contingent(Flow::InForce(_)) => Scope::of(alive),
            Condition::Contingent(Flow::Exit(cause, _)) => {
                let causes =
                    (0..contract.insured.life.causes).filter(|each| cause.is_none_or(|cause| cause as usize == *each));
                Scope { transitions: causes.collect(), ..Scope::of(alive) }
            }
            Condition::Certain { once_reached, .. } => {
                let guarantee = once_reached.map(|start| Gate { time: start.into(), states: alive });
                Scope { guarantee: guarantee.filter(|gate| gate.time > from), ..Scope::of(StateSet::ALL) }
            }
            Condition::AfterExit(cause) => Scope::of(StateSet::only(cause as usize + 1)),
        };
        let dating = match leg.dating {
            _ if leg.delayed => Dating::InArrears,
            Dating::Once if leg.moment.floor() >= from => Dating::AtMaturity,
            dating => dating,
        };
        let leg = Leg { scope: Some(Arc::new(scope)), dating, delayed: false, ..leg.clone() };
        converted.extend(states.offset_of(contract, &leg));
        converted.push(leg);
    }
    converted
}
