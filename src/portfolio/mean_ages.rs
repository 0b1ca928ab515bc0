//! A portfolio's reserve from the mean ages of its groups.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::book::Book;
use super::groups::{Group, Grouping};
use super::valuer::{PolicyGroup, Valuer};
use crate::actuarial::Measure;
use crate::actuarial::grouped::{Endowment, Grouper, Method, endowment_sum};
use crate::diagnostic::Span;
use crate::evaluate::{Eval, Evaluator, ProductCall};
use crate::results::Cell;

/// The work of fitting Makeham's law.
const FIT_STEPS: u64 = 16_000;
const MOST_GROUPERS: usize = 1000;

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

    /// The fixed auxiliary numbers of a policy, if the method covers it. If the method fails, [`estimate`] says why.
    pub fn auxiliary<'p>(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        valuer: &Valuer<'_, 'p>,
        policy: PolicyGroup,
    ) -> Option<[f64; 2]> {
        evaluator.refill_work();
        let contract = valuer.policy(evaluator, policy).ok()?;
        let (_, grouper, endowment) = self.covered(evaluator, &contract, policy.duration).ok()??;
        grouper.auxiliary(&endowment)
    }

    /// The contract as a level endowment at a whole duration, with its basis's name and grouper, if the method covers it.
    fn covered<'p>(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        call: &Rc<ProductCall<'p>>,
        duration: f64,
    ) -> Eval<Option<(String, Rc<Grouper>, Endowment)>> {
        let contract = call.on_one_life()?;
        let (life, entry) = (&contract.insured.life, contract.insured.entry);
        let serves_all_ages = matches!(call.basis.shared.get(), Some(Ok(shared)) if Arc::ptr_eq(&shared.life, life));
        let Some(sum) = endowment_sum(contract).filter(|_| serves_all_ages && duration.fract() == 0.0) else {
            return Ok(None);
        };
        let premium = evaluator.contract_measure(call, Measure::Premium, 0.0, call.place)?;
        let policy = Endowment { entry, term: contract.term as usize, duration: duration as usize, sum, premium };
        let name = call.basis.to_string();
        if !self.by_name.contains_key(&name) {
            let grouper = Grouper::new(life, self.method).ok_or_else(|| {
                evaluator.out_of_range(call.place, "give the growth c yourself", || {
                    format!("Makeham's law cannot be fitted to `{name}`: it has too few rates from age 30 to 80")
                })
            })?;
            if self.by_name.len() >= MOST_GROUPERS {
                self.by_name.clear();
            }
            self.by_name.insert(name.clone(), grouper.into());
        }
        let grouper = self.by_name[&name].clone();
        Ok(grouper.auxiliary(&policy).map(|_| (name, grouper, policy)))
    }
}

pub fn estimate<'p>(
    book: &Book,
    evaluator: &mut Evaluator<'p>,
    valuer: &Valuer<'_, 'p>,
    method: Method,
    place: Span,
) -> Eval<Grouping> {
    let mut members: BTreeMap<(String, usize), Gathered> = BTreeMap::new();
    let (mut groupers, mut uncovered) = (Groupers::new(method), Group::default());
    book.each_contract(evaluator, valuer, place, |evaluator, alike, _, contract| {
        let (count, duration) = (alike.scales.count, alike.duration);
        let exact = count * evaluator.contract_measure(contract, Measure::Reserve, duration, place)?;
        match groupers.covered(evaluator, contract, duration)? {
            Some((basis, grouper, policy)) => {
                let (_, policies, group) = members
                    .entry((basis, grouper.key(&policy)))
                    .or_insert_with(|| (grouper, Vec::new(), Group::default()));
                policies.push(Endowment { sum: count * policy.sum, premium: count * policy.premium, ..policy });
                group.add(count, 0.0, exact);
            }
            None => uncovered.add(count, exact, exact),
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
        evaluator.spend(FIT_STEPS, place)?;
    }
    Ok(Grouping { key: if method.is_prospective() { "remaining_term" } else { "duration" }, groups, uncovered, fits })
}
