//! What a report shows besides the outputs: the contracts, accounts and searches behind them.

use std::rc::Rc;

use super::accounts::Account;
use super::contract::Contract;
use super::{Engine, Setting, Value};
use crate::actuarial::{Formula, Measure, Working};
use crate::diagnostic::Span;

/// Of each kind, those that are shown.
pub const MOST_SHOWN: usize = 8;

/// A line of a chart. It has a gap where there is no value.
pub type Points = Vec<(f64, Option<f64>)>;

#[derive(Debug, Default)]
pub struct Exhibits {
    pub contracts: Vec<ContractExhibit>,
    /// Each with its balance.
    pub accounts: Vec<(String, Points)>,
    pub searches: Vec<SearchExhibit>,
    /// Whether the outputs use more of some kind than are shown.
    pub has_more: bool,
    /// The `param`s, with their values.
    pub parameters: Vec<(String, String)>,
}

#[derive(Debug)]
pub struct ContractExhibit {
    pub subject: String,
    pub working: Working,
    pub premiums: Vec<(&'static str, f64)>,
    pub reserves: Vec<(&'static str, Points)>,
    /// Of the premium, year by year.
    pub parts: Vec<(&'static str, Points)>,
}

#[derive(Debug)]
pub struct SearchExhibit {
    pub place: Span,
    pub row: Option<String>,
    pub unknown: String,
    /// The left side less the right one, or what is made small or large.
    pub curve: Points,
    pub answer: (f64, f64),
    pub is_root: bool,
}

#[derive(Default)]
pub struct Gallery<'p> {
    /// With their descriptions, which tell them apart.
    contracts: Vec<(String, Rc<Contract<'p>>)>,
    accounts: Vec<(String, Rc<Account<'p>>)>,
    pub exhibits: Exhibits,
}

impl<'p> Engine<'p> {
    /// The gallery, if there is one and this is no trial and no part of a basis or a portfolio.
    pub(super) fn open_gallery(&mut self) -> Option<&mut Gallery<'p>> {
        self.gallery.as_deref_mut().filter(|_| !self.setting.trial && !self.setting.in_rates && !self.rehearsal)
    }

    /// Notes a contract or an account whose member is asked for.
    #[cold]
    pub(super) fn exhibit(&mut self, value: &Value<'p>) {
        fn add<T>(list: &mut Vec<(String, Rc<T>)>, has_more: &mut bool, value: &Value, own: &Rc<T>) {
            if list.len() < MOST_SHOWN || !*has_more {
                let subject = value.to_string();
                let is_new = list.iter().all(|(known, _)| *known != subject);
                *has_more |= is_new && list.len() == MOST_SHOWN;
                list.extend((is_new && list.len() < MOST_SHOWN).then(|| (subject, own.clone())));
            }
        }
        match (self.open_gallery(), value) {
            (Some(gallery), Value::Contract(own)) if own.benefits.get().is_some() => {
                add(&mut gallery.contracts, &mut gallery.exhibits.has_more, value, own)
            }
            (Some(gallery), Value::Account(own)) => {
                add(&mut gallery.accounts, &mut gallery.exhibits.has_more, value, own)
            }
            _ => {}
        }
    }

    pub(super) fn close_gallery(&mut self) -> Exhibits {
        let Some(gallery) = self.gallery.take() else { return Exhibits::default() };
        let Gallery { contracts, accounts, mut exhibits } = *gallery;
        self.rehearsal = false;
        self.with_setting(Setting { trial: true, ..self.setting }, |engine| {
            exhibits.contracts = contracts
                .into_iter()
                .filter_map(|(subject, contract)| engine.contract_exhibit(subject, &contract))
                .collect();
            exhibits.accounts =
                accounts.into_iter().map(|(subject, account)| (subject, engine.account_course(&account))).collect();
        });
        for id in &self.program.parameters {
            exhibits.parameters.extend(
                self.named(*id).ok().map(|value| (self.program.item(*id).name.text.clone(), value.to_string())),
            );
        }
        exhibits
    }

    fn contract_exhibit(&mut self, subject: String, contract: &Rc<Contract<'p>>) -> Option<ContractExhibit> {
        self.refill_work();
        let mut at =
            |measure: Measure, duration: f64| self.contract_measure(contract, measure, duration, contract.place).ok();
        let has_costs = contract.product.payments.iter().any(|payment| payment.is_cost());
        let last = contract.term().min(contract.years() as f64);
        let years = || (0..last.ceil() as usize).map(|year| year as f64);
        let kinds = |all: usize| if has_costs { all } else { 1 };
        let premiums =
            [("net", Measure::Premium), ("Zillmer", Measure::ZillmerPremium), ("gross", Measure::GrossPremium)];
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
        let valuation = contract.valuation(contract.benefits.get()?, contract.cost_legs(), &contract.known);
        let mut working = Working::default();
        let measures = if premiums.is_empty() {
            &[Measure::Benefits][..]
        } else {
            &[Measure::Premium, Measure::ZillmerPremium, Measure::GrossPremium][..premiums.len()]
        };
        let causes: Vec<&str> = contract.basis.decrements.iter().map(|decrement| decrement.cause).collect();
        measures.iter().for_each(|measure| valuation.measure::<Formula>(*measure, 0.0).add_to(&mut working, &causes));
        parts.retain(|_| !premiums.is_empty());
        Some(ContractExhibit { subject, working, premiums, reserves, parts })
    }

    /// To the account's end, or to age 95, after which the few who are left inherit without bound.
    fn account_course(&mut self, account: &Rc<Account<'p>>) -> Points {
        self.refill_work();
        let mut course = Points::new();
        for time in (0..=4 * (95.0 - account.age()).max(10.0) as u32).map(|quarter| f64::from(quarter) / 4.0) {
            let balance = self.balance_of(account, time, account.place).ok();
            let has_ended = balance == Some(0.0)
                && course.last().is_some_and(|(_, before)| before.is_some_and(|before| before > 0.0));
            course.push((time, balance));
            if has_ended || balance.is_none() {
                break;
            }
        }
        course
    }
}
