//! The present values of a contract on several states as formulas: a recursion from year to year.

use super::cells::Fineness;
use super::joint_columns::JointColumns;
use super::walk::Memory;
use super::{InStates, Law, Money, NoStays, Question, Side, Standing, StateValuation};
use crate::actuarial::quantity::Lanes;
use crate::actuarial::{Contract, Formula, Interim, InterimRule, Payments, Quantity, step_name};

/// What is paid in one year, as the recursion calls it.
const PAID: [&str; 4] = ["year_premiums", "year_benefits", "year_costs", "year_administration"];

pub struct StateWorking<'a> {
    contract: &'a Contract,
    states: &'a InStates,
    way: Way<'a>,
}

enum Way<'a> {
    Columns(JointColumns<'a>),
    /// By anniversary, state and [`Payments`].
    Recursion(Vec<Vec<[Formula; 4]>>),
    /// Stays matter, so that a state's value is no function of the values a year later.
    Numbers,
}

impl Question<'_> {
    /// At an anniversary, for each state, the value of the year's payments and of some values at its end.
    pub(super) fn over_a_year(&self, year: usize, closing: &[Money]) -> Option<Vec<Money>> {
        let question = Self { from: year as f64, ..self.clone() };
        let [opening_discount, closing_discount] = [year, year + 1].map(|year| self.discount(year as f64));
        let closing: Vec<Money> = closing.iter().map(|value| *value * closing_discount.into()).collect();
        let cells = question.cells((year + 1) as f64, Fineness::Usual, &mut NoStays).ok()?;
        let values = question.sweep(cells, Some(&closing), &mut NoStays).ok()?.values;
        Some(values[..closing.len()].iter().map(|value| *value / opening_discount.into()).collect())
    }
}

impl<'a> StateWorking<'a> {
    pub fn new(contract: &'a Contract, states: &'a InStates) -> Self {
        let (short, sides) =
            (Self::short(contract, states), [Side::Net, Side::Costs].map(|side| states.question(contract, side, 0.0)));
        let is_wanted =
            matches!(short.way, Way::Numbers) && !sides.iter().any(|question| Memory::of(question).exists());
        is_wanted.then(|| recursion(states, &sides)).flatten().map_or(short, |years| Self {
            contract,
            states,
            way: Way::Recursion(years),
        })
    }

    /// The same without a recursion, which takes a line for each year.
    pub fn short(contract: &'a Contract, states: &'a InStates) -> Self {
        let has_memory =
            [Side::Net, Side::Costs].into_iter().any(|side| Memory::of(&states.question(contract, side, 0.0)).exists());
        Self {
            contract,
            states,
            way: JointColumns::of(contract, states).filter(|_| !has_memory).map_or(Way::Numbers, Way::Columns),
        }
    }

    pub fn valuation(
        &self,
        &StateValuation { standing, values, to_stayer, .. }: &StateValuation<f64>,
    ) -> StateValuation<'a, Formula> {
        let standings = [self.states.at_issue(), standing, Standing { duration: standing.duration + 1.0, ..standing }];
        let values = [0, 1, 2].map(|at| {
            Payments::ALL.map(|payments| self.present_value(payments, standings[at], values[at][payments as usize]))
        });
        StateValuation { contract: self.contract, standing, values, to_stayer }
    }

    /// In words, how the present values are found.
    pub fn method(&self) -> &'static str {
        match (&self.way, &self.states.model.law) {
            (Way::Columns(_), _) => "commutation columns of the first life (x), the second (y) and both (xy)",
            (Way::Recursion(_), Law::Forces(_)) => {
                "V_j(t) = year_j(t) + v(t) * sum of p_j_k(t) * V_k(t + 1), with each year's p and payments from Kolmogorov's and Thiele's equations"
            }
            (Way::Recursion(_), _) => "V_j(t) = year_j(t) + v(t) * sum of p_j_k(t) * V_k(t + 1)",
            (Way::Numbers, _) => "each stay is followed from its start, since its length matters",
        }
    }

    /// `value` is the engine's, which stands as a number where there is no formula.
    fn present_value(&self, payments: Payments, standing: Standing, value: f64) -> Formula {
        let (interim, state) =
            (Interim::at(standing.duration, self.contract.term), &self.states.model.graph.names[standing.state]);
        let name = |duration: f64| step_name(&format!("{}_{state}", payments.name()), duration);
        let at_whole = |year: usize| match &self.way {
            Way::Columns(columns) => columns.present_value(payments, standing.state, year).named(|| name(year as f64)),
            Way::Recursion(years) => {
                years.get(year).map_or(0.0.into(), |values| values[standing.state][payments as usize].clone())
            }
            Way::Numbers => value.into(),
        };
        let is_short = interim.length < 1.0 && matches!(self.states.model.law, Law::Forces(_));
        match self.way {
            Way::Numbers if standing.entered.is_finite() && self.states.needs_stay(self.contract, standing.state) => {
                Formula::from(value).named(|| {
                    step_name(
                        &(name(standing.duration) + "_since"),
                        crate::decimal::tidy(standing.duration - standing.entered),
                    )
                })
            }
            Way::Columns(_) | Way::Recursion(_) if interim.fraction == 0.0 => at_whole(interim.year),
            Way::Columns(_) | Way::Recursion(_) if self.contract.interim == InterimRule::Linear && !is_short => {
                let dated =
                    self.states.for_payments(self.contract, self.contract.legs_of(payments), standing, &mut NoStays);
                (interim.value(at_whole) + dated.into()).named(|| name(standing.duration))
            }
            _ => Formula::from(value).named(|| name(standing.duration)),
        }
    }
}

fn recursion(states: &InStates, sides: &[Question; 2]) -> Option<Vec<Vec<[Formula; 4]>>> {
    let (model, names) = (&*states.model, &states.model.graph.names);
    let (nothing, last) = (vec![Money::default(); names.len()], sides[0].end().max(sides[1].end()) as usize);
    let moves = Question { with_interest: false, ..Question::new(model, None, 0.0) };
    let mut years: Vec<Vec<[Formula; 4]>> = Vec::new();
    for year in (0..=last).rev() {
        let reading = |name: String, value: f64| Formula::reading(name, vec![year as f64], value);
        let paid = [sides[0].over_a_year(year, &nothing)?, sides[1].over_a_year(year, &nothing)?];
        let into = |to: usize| {
            moves.over_a_year(
                year,
                &(0..names.len()).map(|state| Lanes([f64::from(state == to), 0.0])).collect::<Vec<_>>(),
            )
        };
        let chances = (0..names.len()).map(into).collect::<Option<Vec<_>>>()?;
        let discount = reading("v".into(), model.interest.discount(year as f64..(year + 1) as f64));
        let value = |state: usize, payments: Payments| {
            let (own, kind) = (&names[state], payments as usize);
            let later =
                years.last().into_iter().flatten().enumerate().map(|(to, later)| match chances[to][state].0[0] {
                    1.0 => later[kind].clone(),
                    chance => reading(format!("p_{own}_{}", names[to]), chance) * later[kind].clone(),
                });
            let paid = reading(format!("{}_{own}", PAID[kind]), paid[kind / 2][state].0[kind % 2]);
            (paid + discount.clone() * later.fold(0.0.into(), |sum: Formula, term| sum + term))
                .named(|| format!("{}_{own}_{year}", payments.name()))
        };
        let values = (0..names.len()).map(|state| Payments::ALL.map(|payments| value(state, payments))).collect();
        years.push(values);
    }
    years.reverse();
    Some(years)
}
