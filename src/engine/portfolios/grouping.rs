//! A portfolio's reserve by a grouped method, beside the exact one.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::book::Book;
use super::valuer::{Refused, Valuer};
use crate::actuarial::grouped::{Endowment, Grouper, Makeham, Method};
use crate::actuarial::{Condition, Flow, Frequency, Leg, Measure, Window};
use crate::decimal::Unit;
use crate::diagnostic::Span;
use crate::engine::contract::{Contract, Status};
use crate::engine::results::{Cell, Format, Section, Sheet};
use crate::engine::{Engine, Eval};
use crate::policies::Blame;

#[derive(Debug)]
pub struct Grouping {
    /// What the groups go by.
    pub key: &'static str,
    pub groups: Vec<Group>,
    /// The policies that the method does not cover, which are valued exactly.
    pub uncovered: Group,
    /// With the name of each basis.
    pub fits: Vec<(String, Makeham)>,
}

#[derive(Debug, Default)]
pub struct Group {
    pub basis: String,
    pub key: Option<Cell>,
    pub policies: u64,
    pub mean_age: Option<f64>,
    pub second_age: Option<f64>,
    pub estimate: f64,
    pub exact: f64,
}

impl Group {
    pub fn add(&mut self, policies: u64, estimate: f64, exact: f64) {
        (self.policies, self.estimate, self.exact) =
            (self.policies + policies, self.estimate + estimate, self.exact + exact);
    }

    /// As a share of the exact value; there is none of 0, unless the estimate is 0 too.
    pub fn deviation(&self) -> Option<f64> {
        if self.estimate == self.exact {
            Some(0.0)
        } else {
            Some((self.estimate - self.exact) / self.exact.abs()).filter(|share| share.is_finite())
        }
    }
}

impl Grouping {
    pub fn total(&self) -> Group {
        let mut total = Group::default();
        self.groups
            .iter()
            .chain([&self.uncovered])
            .for_each(|group| total.add(group.policies, group.estimate, group.exact));
        total
    }

    /// A row for each group; with `whole`, also one for the policies not covered and one for all.
    pub fn grid(&self, name: &str, money: Format, whole: bool) -> Section {
        let (age, plain) = (Format { unit: Unit::Plain, digits: Some(2) }, Format::default());
        let has = |has: &dyn Fn(&Group) -> bool| self.groups.iter().any(has);
        let columns = [
            ("basis", plain, has(&|group| group.basis != self.groups[0].basis)),
            (self.key, plain, true),
            ("policies", plain, true),
            ("mean_age", age, has(&|group| group.mean_age.is_some())),
            ("mean_age_of_benefits", age, has(&|group| group.second_age.is_some())),
            ("estimate", money, true),
            ("exact", money, true),
            ("deviation", Format { unit: Unit::Percent, digits: Some(3) }, true),
        ];
        let row = |group: &Group, label: &str| {
            let key = group.key.clone().unwrap_or(Cell::Text(label.into()));
            let figures = [
                Some(group.policies as f64),
                group.mean_age,
                group.second_age,
                Some(group.estimate),
                Some(group.exact),
                group.deviation(),
            ];
            let cells = [Cell::Text(group.basis.clone()), key].into_iter().chain(figures.map(Cell::from));
            cells.zip(&columns).filter(|(_, (.., is_shown))| *is_shown).map(|(cell, _)| cell).collect()
        };
        let mut rows: Vec<Vec<Cell>> = self.groups.iter().map(|group| row(group, "")).collect();
        rows.extend((whole && self.uncovered.policies > 0).then(|| row(&self.uncovered, "not covered")));
        rows.extend(whole.then(|| row(&self.total(), "all")));
        Sheet::section(
            name,
            columns.iter().filter(|(.., is_shown)| *is_shown).map(|(name, format, _)| (*name, *format)),
            rows,
        )
    }
}

/// The work of fitting Makeham's law.
const FIT_STEPS: u64 = 16_000;

/// The policies of one group, and their totals so far.
type Gathered = (Rc<Grouper>, Vec<Endowment>, Group);

/// A method on each basis that it meets.
pub struct Groupers {
    method: Method,
    by_name: FxHashMap<String, Rc<Grouper>>,
}

impl Groupers {
    pub fn new(method: Method) -> Self {
        Self { method, by_name: FxHashMap::default() }
    }
}

impl<'p> Engine<'p> {
    /// The contract as a level endowment at a whole duration, with its basis's name and grouper, if the method covers it.
    pub(in crate::engine) fn covered(
        &mut self,
        groupers: &mut Groupers,
        contract: &Rc<Contract<'p>>,
        duration: f64,
    ) -> Eval<Option<(String, Rc<Grouper>, Endowment)>> {
        let Some(sum) = endowment_sum(contract).filter(|_| duration.fract() == 0.0) else { return Ok(None) };
        let premium = self.contract_measure(contract, Measure::Premium, 0.0, contract.place)?;
        let policy = Endowment {
            entry: contract.entry,
            term: contract.term() as usize,
            duration: duration as usize,
            sum,
            premium,
        };
        let name = contract.basis.to_string();
        if !groupers.by_name.contains_key(&name) {
            let grouper = Grouper::new(&contract.lifespan.life, groupers.method).ok_or_else(|| {
                self.out_of_range(contract.place, "give the growth c yourself", || {
                    format!("Makeham's law cannot be fitted to `{name}`: it has too few rates from age 30 to 80")
                })
            })?;
            if groupers.by_name.len() >= 1000 {
                groupers.by_name.clear();
            }
            groupers.by_name.insert(name.clone(), grouper.into());
        }
        let grouper = groupers.by_name[&name].clone();
        Ok(grouper.auxiliary(&policy).map(|_| (name, grouper, policy)))
    }

    pub(in crate::engine) fn grouping(
        &mut self,
        book: &Book,
        valuer: &Valuer<'_, 'p>,
        method: Method,
        place: Span,
    ) -> Eval<Grouping> {
        let mut members: BTreeMap<(String, usize), Gathered> = BTreeMap::new();
        let (mut groupers, mut uncovered) = (Groupers::new(method), Group::default());
        self.each_contract(book, valuer, place, |engine, bundle, contract| {
            let count = bundle.count as f64;
            let exact = count * engine.contract_measure(contract, Measure::Reserve, bundle.policy.duration, place)?;
            match engine.covered(&mut groupers, contract, bundle.policy.duration)? {
                Some((basis, grouper, policy)) => {
                    let (_, policies, group) = members
                        .entry((basis, grouper.key(&policy)))
                        .or_insert_with(|| (grouper, Vec::new(), Group::default()));
                    policies.push(Endowment { sum: count * policy.sum, premium: count * policy.premium, ..policy });
                    group.add(bundle.count, 0.0, exact);
                }
                None => uncovered.add(bundle.count, exact, exact),
            }
            Ok(())
        })?;
        let (mut groups, mut fits) = (Vec::new(), Vec::new());
        for ((basis, key), (grouper, policies, group)) in members {
            fits.extend(grouper.fit.map(|fit| (basis.clone(), fit)));
            match grouper.estimate(key, &policies) {
                Some(found) => groups.push(Group {
                    basis,
                    key: Some(Cell::Number(key as f64)),
                    mean_age: Some(found.mean_age),
                    second_age: found.second_age,
                    estimate: found.reserve,
                    ..group
                }),
                None => uncovered.add(group.policies, group.exact, group.exact),
            }
        }
        fits.dedup_by(|a, b| a.0 == b.0);
        if !fits.is_empty() {
            self.spend(FIT_STEPS, place)?;
        }
        Ok(Grouping {
            key: if method.is_prospective() { "remaining_term" } else { "duration" },
            groups,
            uncovered,
            fits,
        })
    }

    /// Gives `visit` each bundle with the contract of its mean policy.
    pub(super) fn each_contract(
        &mut self,
        book: &Book,
        valuer: &Valuer<'_, 'p>,
        place: Span,
        mut visit: impl FnMut(&mut Self, &super::book::Bundle, &Rc<Contract<'p>>) -> Eval<()>,
    ) -> Eval<()> {
        self.each_bundle(book, valuer.file, place, |engine, bundle, shape| {
            let contract = valuer.contract(engine, shape, bundle.policy.scale / bundle.count as f64);
            contract
                .and_then(|contract| visit(engine, bundle, &contract))
                .map_err(|fault| Refused(Blame::Contract, fault))
        })
    }
}

/// The sum, if the contract is an endowment with yearly level premiums for its whole term, on
/// columns that all entry ages share and for which A = 1 − d·ä holds.
fn endowment_sum(contract: &Contract) -> Option<f64> {
    let (life, term) = (&contract.lifespan.life, contract.term());
    let is_shared = contract
        .basis
        .shared
        .get()
        .is_some_and(|shared| shared.as_ref().is_ok_and(|shared| Rc::ptr_eq(shared, &contract.lifespan)));
    let is_plain =
        is_shared && life.causes == 1 && life.has_level_interest() && matches!(contract.status, Status::Active);
    if !is_plain || term.fract() != 0.0 || term >= contract.years() as f64 {
        return None;
    }
    let cover = Window { from: 0.0, to: term };
    let only = |legs: &[Leg], kinds: &[(Flow, Window)]| {
        let mut amounts = [0.0; 2];
        for leg in legs.iter().filter(|leg| !leg.is_nothing()) {
            amounts[kinds.iter().position(|(flow, window)| {
                leg.condition == Condition::Contingent(*flow) && leg.window == *window
            })?] += leg.level_amount()?;
        }
        Some(amounts)
    };
    let [shape, _] = only(&contract.premiums.get()?.legs, &[(Flow::D, cover)])?;
    let [on_death, at_maturity] = only(
        contract.benefits.get()?,
        &[(Flow::Exit(Some(0), Frequency::Yearly), cover), (Flow::D, Window::at(term))],
    )?;
    (shape == 1.0 && on_death == at_maturity).then_some(on_death)
}
