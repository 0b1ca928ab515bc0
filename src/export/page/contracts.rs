//! The figures that a report shows of one contract.

use std::rc::Rc;

use super::exhibits::{ContractExhibit, LossExhibit, Points, StatesExhibit};
use crate::actuarial::states::{Graph, StateSet, StateWorking};
use crate::actuarial::{Formula, Measure, Working};
use crate::compile::members::Loss;
use crate::evaluate::{Evaluator, ProductCall, Whereabouts};

/// The points of a distribution's chart, and the most at which a standard deviation is drawn.
const LEVELS: u32 = 400;
const MOST_DEVIATIONS: usize = 12;

pub fn contract_exhibit<'p>(
    evaluator: &mut Evaluator<'p>,
    subject: String,
    call: &Rc<ProductCall<'p>>,
) -> Option<ContractExhibit> {
    evaluator.refill_work();
    let mut at = |measure: Measure, duration: f64| {
        evaluator.measure_at(call, measure, duration, in_first_stay(call, duration), call.place).ok()
    };
    let (has_costs, contract) = (call.product.has_costs(), call.contract().ok()?);
    let last = contract.term.min(contract.insured.years() as f64);
    let years = || (0..last.ceil() as usize).map(|year| year as f64);
    let kinds = |all: usize| if has_costs { all } else { 1 };
    let premiums = [("net", Measure::Premium), ("Zillmer", Measure::ZillmerPremium), ("gross", Measure::GrossPremium)];
    let premiums: Vec<_> = premiums
        .into_iter()
        .take(kinds(3))
        .filter_map(|(name, measure)| Some((name, at(measure, 0.0).filter(|premium| *premium != 0.0)?)))
        .collect();
    let reserves = [
        ("net", Measure::Reserve),
        ("Zillmer", Measure::ZillmerReserve),
        ("gross", Measure::GrossReserve),
        ("costs", Measure::CostReserve),
    ];
    let reserves = reserves
        .into_iter()
        .take(kinds(4))
        .map(|(name, measure)| (name, years().chain([last]).map(|t| (t, at(measure, t))).collect()))
        .collect();
    let mut parts: Vec<(&str, Points)> = [("savings", Measure::SavingsPremium), ("risk", Measure::RiskPremium)]
        .map(|(name, measure)| (name, years().map(|t| (t, at(measure, t))).collect()))
        .into();
    if let [(_, net), _, (_, gross)] = premiums[..] {
        parts.push((
            "costs",
            years().map(|t| (t, at(Measure::PremiumDue, t).map(|due| due * (gross - net) / net))).collect(),
        ));
    }
    let mut working = Working::default();
    let measures = if premiums.is_empty() {
        &[Measure::Benefits][..]
    } else {
        &[Measure::Premium, Measure::ZillmerPremium, Measure::GrossPremium][..premiums.len()]
    };
    for measure in measures {
        formula(evaluator, call, *measure)?.add_to(&mut working, &call.basis.causes());
    }
    parts.retain(|_| !premiums.is_empty());
    let durations: Vec<f64> = years().chain([last]).collect();
    let graph = contract.states.as_ref().map(|states| states.model.graph.clone());
    let states = graph.map(|graph| StatesExhibit { reserves: by_state(evaluator, call, &graph, &durations), graph });
    Some(ContractExhibit {
        subject,
        working,
        premiums,
        reserves,
        parts,
        states,
        loss: loss(evaluator, call, &durations),
    })
}

/// For a policy that has been in its first state ever since the issue.
fn in_first_stay(call: &ProductCall, duration: f64) -> Whereabouts {
    Whereabouts { states: None, since: call.has_states().then_some(duration) }
}

fn formula<'p>(evaluator: &mut Evaluator<'p>, call: &Rc<ProductCall<'p>>, measure: Measure) -> Option<Formula> {
    let contract = call.contract().ok()?;
    let Some(states) = &contract.states else { return Some(call.valuation().ok()?.measure(measure, 0.0)) };
    let valuation = evaluator.state_valuation(call, measure, states.at_issue(), call.place).ok()?;
    Some(StateWorking::short(contract, states).valuation(&valuation).measure(measure))
}

/// Where the time in a state matters, the reserve is that of a new stay. A state in which nothing is owed is left out.
fn by_state<'p>(
    evaluator: &mut Evaluator<'p>,
    call: &Rc<ProductCall<'p>>,
    graph: &Graph,
    durations: &[f64],
) -> Vec<(String, Points)> {
    let course = |(state, name): (usize, &String)| {
        let whereabouts = Whereabouts { states: Some(StateSet::only(state)), since: Some(0.0) };
        evaluator.refill_work();
        let points: Points = durations
            .iter()
            .map(|t| (*t, evaluator.measure_at(call, Measure::Reserve, *t, whereabouts, call.place).ok()))
            .collect();
        (graph.in_force().has(state) || points.iter().any(|(_, reserve)| reserve.is_some_and(|reserve| reserve != 0.0)))
            .then(|| (name.clone(), points))
    };
    graph.names.iter().enumerate().filter_map(course).collect()
}

fn loss<'p>(evaluator: &mut Evaluator<'p>, call: &Rc<ProductCall<'p>>, durations: &[f64]) -> Option<LossExhibit> {
    let at = |evaluator: &mut Evaluator<'p>, duration: f64| {
        evaluator.refill_work();
        evaluator.risk(call, Loss::Net, duration, in_first_stay(call, duration), call.place).ok()
    };
    let risk = at(evaluator, 0.0)?;
    let moments = risk.moments(evaluator, call.place).ok().filter(|moments| moments.variance > 0.0)?;
    let Ok(listed) = risk.distribution(evaluator, call.place) else {
        let deviation = |t: &f64| {
            (
                *t,
                at(evaluator, *t)
                    .and_then(|risk| risk.moments(evaluator, call.place).ok())
                    .map(|own| own.variance.sqrt()),
            )
        };
        let deviations = durations.iter().step_by(durations.len().div_ceil(MOST_DEVIATIONS)).map(deviation).collect();
        return Some(LossExhibit { moments, distribution: Points::new(), deviations });
    };
    let [lowest, highest] = [1e-6, 1.0 - 1e-6].map(|probability| listed.quantile(probability));
    let level = |step: u32| lowest + (highest - lowest) * (1.04 * f64::from(step) / f64::from(LEVELS) - 0.02);
    let distribution =
        (0..=LEVELS).map(level).map(|level| (level, Some(1.0 - listed.probability_above(level)))).collect();
    Some(LossExhibit { moments, distribution, deviations: Points::new() })
}
