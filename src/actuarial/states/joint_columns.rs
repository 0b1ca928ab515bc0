//! The present values of a contract on two lives, as formulas in the commutation columns of each life and of both.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{InStates, Law, Money, Question, Scope, StateSet, Stream};
use crate::actuarial::columns::{RADIX, VANISHED};
use crate::actuarial::{
    Amount, Column, Condition, Contract, Dating, Flow, Formula, Frequency, InterimRule, Leg, Payments, Window,
    column_name,
};

/// The lives that a column follows, by the state in which just those are alive.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Lives {
    Both,
    First,
    Second,
}

/// A way of paying 1 in a year: while some lives last, or on some of the transitions that end them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Unit {
    lives: Lives,
    frequency: Frequency,
    /// With the suffix of the column's name.
    deaths: Option<(&'static [usize], &'static str)>,
}

pub struct JointColumns<'a> {
    contract: &'a Contract,
    states: &'a InStates,
    /// D by [`Lives`], at each anniversary.
    discounted: [Vec<f64>; 3],
    /// N or M at each anniversary.
    sums: RefCell<FxHashMap<Unit, Rc<[f64]>>>,
}

impl<'a> JointColumns<'a> {
    /// `None` unless every leg is a multiple of a column in each year.
    pub fn of(contract: &'a Contract, states: &'a InStates) -> Option<Self> {
        let Law::Lives(lives) = &states.model.law else { return None };
        let is_plain = |leg: &Leg| {
            let is_whole =
                leg.window.from.fract() == 0.0 && (leg.window.to.fract() == 0.0 || leg.window.to.is_infinite());
            let counts_shares = contract.interim == InterimRule::Linear && leg.dating != Dating::Once;
            let is_for_the_living = leg.scope.as_ref().is_some_and(|scope| !scope.states.has(3));
            is_for_the_living && !matches!(leg.amount, Amount::Timed(_)) && (is_whole || counts_shares)
        };
        let years = 0..=states.model.years();
        let [first, second] =
            [0, 1].map(|life| years.clone().map(|year| lives[life].staying(0.0..year as f64)).collect::<Vec<_>>());
        let is_reached = |staying: &[f64], life: usize| {
            staying.iter().take(lives[life].years()).all(|share| *share > VANISHED.sqrt())
        };
        let column = |share: &dyn Fn(usize) -> f64| {
            years.clone().map(|year| RADIX * share(year) * contract.insured.discount(0.0..year as f64)).collect()
        };
        let discounted =
            [column(&|year| first[year] * second[year]), column(&|year| first[year]), column(&|year| second[year])];
        let is_usable = contract.legs().all(is_plain) && is_reached(&first, 0) && is_reached(&second, 1);
        (is_usable && !contract.insured.life.has_negative_interest()).then(|| Self {
            contract,
            states,
            discounted,
            sums: <_>::default(),
        })
    }

    pub fn present_value(&self, payments: Payments, state: usize, year: usize) -> Formula {
        let mut value = Formula::from(0.0);
        for lives in
            [Lives::First, Lives::Second, Lives::Both].into_iter().filter(|lives| [0, *lives as usize].contains(&state))
        {
            let mut sum = Formula::from(0.0);
            for whole in self.contract.legs_of(payments) {
                let parts =
                    if whole.dating == Dating::InArrears { whole.clone().in_arrears() } else { vec![whole.clone()] };
                for (leg, (unit, factor)) in
                    parts.iter().flat_map(|leg| units(leg, lives).into_iter().map(move |unit| (leg, unit)))
                {
                    leg.runs(year..self.discounted[0].len(), |amount, run| {
                        let column = match (unit.deaths, unit.frequency, run.len()) {
                            (None, Frequency::Yearly, 1) => self.discounted(lives, run.start),
                            _ => self.summed(unit, run.start) - self.summed(unit, run.end),
                        };
                        let term = Formula::from((factor * amount).abs()) * column;
                        sum = if factor * amount < 0.0 { sum.clone() - term } else { sum.clone() + term };
                    });
                }
            }
            if self.discounted[lives as usize].get(year).is_some_and(|now| *now > 0.0) {
                value = value + sum / self.discounted(lives, year);
            }
        }
        value
    }

    fn reading(&self, name: String, lives: Lives, suffix: &str, year: usize, value: f64) -> Formula {
        let [first, second] = self.states.model.ages.map(|age| crate::decimal::tidy(age + year as f64));
        let (status, ages) =
            [("xy", vec![first, second]), ("x", vec![first]), ("y", vec![second])][lives as usize].clone();
        Formula::reading(format!("{name}_{status}{suffix}"), ages, value)
    }

    fn discounted(&self, lives: Lives, year: usize) -> Formula {
        self.reading("D".into(), lives, "", year, self.discounted[lives as usize][year])
    }

    fn summed(&self, unit: Unit, year: usize) -> Formula {
        let flow = if unit.deaths.is_some() { Flow::Exit(None, unit.frequency) } else { Flow::InForce(unit.frequency) };
        let sums = self.sums.borrow_mut().entry(unit).or_insert_with(|| self.sums_of(unit, flow)).clone();
        let (name, suffix) =
            (column_name(Column::Summed { flow, restart: None }, &[]), unit.deaths.map_or("", |(_, suffix)| suffix));
        self.reading(name, unit.lives, suffix, year, sums.get(year).copied().unwrap_or(0.0))
    }

    /// They run to the end of the contract's last year, and hold what is due then.
    fn sums_of(&self, unit: Unit, flow: Flow) -> Rc<[f64]> {
        let (state, discounted) = (unit.lives as usize, &self.discounted[unit.lives as usize]);
        let transitions = unit.deaths.map_or(Vec::new(), |(transitions, _)| transitions.into());
        let leg = Leg::new(Condition::Contingent(flow), Window { from: 0.0, to: f64::INFINITY }, Amount::Level(1.0));
        let leg = Leg { scope: Some(Arc::new(Scope { transitions, ..Scope::of(StateSet::only(state)) })), ..leg };
        let question = Question::new(&self.states.model, Stream::of(&leg, [1.0, 0.0], true), 0.0);
        let mut sums = vec![0.0; discounted.len() + 1];
        for year in (0..discounted.len()).rev() {
            let value =
                question.over_a_year(year, &[Money::default(); 4]).map_or(f64::NAN, |values| values[state].0[0]);
            sums[year] = sums[year + 1] + discounted[year] * value;
        }
        sums.into()
    }
}

/// The columns of some lives in which a leg is written, each with its factor.
fn units(leg: &Leg, lives: Lives) -> Vec<(Unit, f64)> {
    let Some(scope) = &leg.scope else { return Vec::new() };
    let unit = |deaths, factor: f64| (Unit { lives, frequency: leg.frequency(), deaths }, factor);
    let (paid_in, paid_on) =
        (|state: usize| f64::from(scope.states.has(state)), |each: usize| f64::from(scope.transitions.contains(&each)));
    let (first_dies_first, second_dies_first) = (paid_on(1) - paid_on(2), paid_on(0) - paid_on(3));
    let mut units = match (scope.transitions.is_empty(), lives) {
        (true, Lives::Both) => vec![unit(None, paid_in(0) - paid_in(1) - paid_in(2))],
        (true, _) => vec![unit(None, paid_in(lives as usize))],
        (false, Lives::First) => vec![unit(Some((&[2][..], "")), paid_on(2))],
        (false, Lives::Second) => vec![unit(Some((&[3][..], "")), paid_on(3))],
        (false, Lives::Both) if first_dies_first == second_dies_first => {
            vec![unit(Some((&[0, 1][..], "")), first_dies_first)]
        }
        (false, Lives::Both) => vec![
            unit(Some((&[1][..], "_x_first")), first_dies_first),
            unit(Some((&[0][..], "_y_first")), second_dies_first),
        ],
    };
    units.retain(|(_, factor)| *factor != 0.0);
    units
}
