//! Valuing one policy after another, with each distinct contract built once.
//!
//! A policy's figures follow from its row alone, never from what the cache happens to hold. So they
//! are the same on any number of threads.

use std::rc::Rc;
use std::sync::Arc;

use super::cache::ContractCache;
use super::file::{
    BATCH, CellContent, ColumnMapping, ContractKey, ContractKeys, FaultOrigin, GivenArgument, Policy, PolicyFile,
};
use super::revaluation::Revaluation;
use crate::actuarial::{
    ColumnArenas, Figures, Interim, Measure, PolicyValuation, PricedAt, ScalableContract, Status, snap,
};
use crate::diagnostic::{Code, Diagnostic, Span, did_you_mean};
use crate::evaluate::{Call, Eval, Evaluator, Event, Fault, ProductCall, Value};

/// The scale at which a contract is built. It is a power of two, so that dividing by it is exact,
/// and large, so that taking off a fixed part costs no digits.
const REFERENCE: f64 = (1_u64 << 20) as f64;
/// No total of figures under this bound can overflow.
const LARGEST_FIGURE: f64 = 1e290;

/// While one policy is valued, the contract of the one so many rows on is being fetched.
const AHEAD: usize = 12;

pub struct Valuer<'f, 'p> {
    pub file: &'f PolicyFile<'p>,
    revaluation: Revaluation<'p>,
    pub cache: ContractCache,
    arenas: ColumnArenas,
}

pub struct Refused(pub FaultOrigin, pub Fault);

pub fn of_contract(fault: Fault) -> Refused {
    Refused(FaultOrigin::Contract, fault)
}

/// Policies that differ only in their scales.
#[derive(Clone, Copy)]
pub struct PolicyGroup<'a> {
    pub key: ContractKey<'a>,
    pub duration: f64,
    pub count: f64,
    /// The sum of their scales.
    pub scale: f64,
}

impl<'a> PolicyGroup<'a> {
    #[inline(always)]
    pub fn of(keys: &'a ContractKeys, policy: &Policy, count: f64) -> Self {
        Self { key: keys.of(policy), duration: policy.duration, count, scale: policy.scale }
    }

    /// False if the contract cannot value the group.
    #[inline(always)]
    fn fill(self, contract: &ScalableContract, figures: &mut Figures) -> bool {
        let Some(found) = contract.figures(self.count, self.scale, self.duration) else { return false };
        *figures = found;
        // The sum and the gross figures hold all others.
        found[0].abs() + found[4].abs() + found[7].abs() < LARGEST_FIGURE
    }

    #[inline(never)]
    fn figures(self, contract: &ScalableContract) -> Option<Figures> {
        let mut figures = Figures::default();
        self.fill(contract, &mut figures).then_some(figures)
    }
}

/// A contract with its costs, and its parameter `sum`.
struct Priced<'p>(Rc<ProductCall<'p>>, f64);

impl Priced<'_> {
    fn data(&self) -> Option<PricedAt<'_>> {
        Some(PricedAt { contract: self.0.contract().ok()?, sum: self.1 })
    }
}

impl<'f, 'p> Valuer<'f, 'p> {
    pub fn new(file: &'f PolicyFile<'p>, revaluation: Revaluation<'p>) -> Self {
        Self { file, revaluation, cache: ContractCache::default(), arenas: ColumnArenas::default() }
    }

    /// Values up to [`BATCH`] policies, and gives the places of those that it refuses.
    #[inline(never)]
    pub fn value_batch(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        keys: &ContractKeys,
        policies: &[Policy],

        figures: &mut [Figures; BATCH],
    ) -> Vec<(usize, Refused)> {
        let (entries, mut missed) = (self.cache.candidates(keys, policies), Vec::new());
        let prefetch = |at: usize| {
            if let (Some(Some(entry)), Some(policy)) = (entries.get(at), policies.get(at)) {
                entry.contract.prefetch(policy.duration);
            }
        };
        (0..AHEAD).for_each(prefetch);
        for (at, (policy, entry)) in policies.iter().zip(&entries).enumerate() {
            prefetch(at + AHEAD);
            let group = PolicyGroup::of(keys, policy, 1.0);
            match entry {
                Some(entry) if entry.has(group.key) && group.fill(&entry.contract, &mut figures[at]) => {}
                _ => missed.push((at, group)),
            }
        }
        self.cache.hits += policies.len() - missed.len();
        let refusal = |(at, group)| Some((at, self.value(evaluator, group).map(|found| figures[at] = found).err()?));
        missed.into_iter().filter_map(refusal).collect()
    }

    /// The totals of a group. What a scalable contract cannot value, the policy's own contract values or refuses.
    #[inline(never)]
    pub fn value(&mut self, evaluator: &mut Evaluator<'p>, group: PolicyGroup) -> Result<Figures, Refused> {
        let scaled = match self.cache.get(group.key) {
            Some(contract) => group.figures(contract),
            None => self.build(evaluator, group),
        };
        scaled.map_or_else(|| self.value_directly(evaluator, group), Ok)
    }

    /// Builds the group's contract and keeps it.
    fn build(&mut self, evaluator: &mut Evaluator<'p>, group: PolicyGroup) -> Option<Figures> {
        let mapping = &self.file.mappings[group.key.mapping()];
        let scaling = mapping.scaling.filter(|_| group.key.is_scaled());
        // A parameter `sum` beside another scale is a fixed part of the total of the sums.
        let has_fixed_part = scaling
            .is_some_and(|scaling| scaling.has_fixed_part || mapping.sum_slot.is_some_and(|sum| sum != scaling.slot));
        evaluator.refill_work();
        let at_reference = self.priced(evaluator, group.key, REFERENCE).ok()?;
        let at_zero = has_fixed_part.then(|| self.priced(evaluator, group.key, 0.0)).transpose().ok()?;
        let reference = if scaling.is_some() { REFERENCE } else { 1.0 };
        let contract = ScalableContract::new(
            &mut self.arenas,
            at_reference.data()?,
            reference,
            at_zero.as_ref().and_then(Priced::data),
        );
        let figures = group.figures(&contract);
        self.cache.add(group.key, contract, self.arenas.take_new_bytes());
        if let Some(figures) = figures.as_ref().filter(|_| evaluator.is_audited()) {
            let direct = &self.value_directly(evaluator, group).ok()?;
            evaluator.notify(Event::Shortcut { figures, direct, place: at_reference.0.place });
        }
        figures
    }

    fn value_directly(&self, evaluator: &mut Evaluator<'p>, group: PolicyGroup) -> Result<Figures, Refused> {
        evaluator.refill_work();
        let Priced(call, sum) = self.priced(evaluator, group.key, group.scale / group.count).map_err(of_contract)?;
        let (valuation, duration) = (call.valuation().map_err(of_contract)?, snap(group.duration));
        evaluator
            .check_duration(valuation.contract, Measure::Reserve, duration, call.place)
            .map_err(|fault| Refused(FaultOrigin::Duration, fault))?;
        if evaluator.is_audited() {
            for measure in [Measure::Reserve, Measure::GrossReserve] {
                evaluator.contract_measure(&call, measure, duration, call.place).map_err(of_contract)?;
            }
        }
        let term = valuation.contract.term;
        let figures =
            valuation.figures(sum, duration, Interim::at(duration.min(term), term), |figure| group.count * figure);
        if figures.iter().all(|figure| figure.abs() < LARGEST_FIGURE) {
            return Ok(figures);
        }
        Err(of_contract(evaluator.out_of_range(call.place, "look for an extreme amount or rate", || {
            "its values are too large for a number".into()
        })))
    }

    fn priced(&self, evaluator: &mut Evaluator<'p>, key: ContractKey, scale: f64) -> Eval<Priced<'p>> {
        let (mapping, call) = (&self.file.mappings[key.mapping()], self.contract(evaluator, key, scale)?);
        if mapping.product.has_costs() {
            evaluator.price_costs(&call, call.place)?;
        }
        let sum = mapping.sum_slot.map(|slot| evaluator.as_number(&call.arguments[slot], call.place)).transpose()?;
        let valuation = call.valuation()?;
        if !valuation.contract.premiums.is_empty() {
            evaluator.check_premiums(&call, valuation.annuity_at_issue(), call.place)?;
        }
        Ok(Priced(call, sum.unwrap_or(0.0)))
    }

    /// Calls the key's product.
    pub fn contract(&self, evaluator: &mut Evaluator<'p>, key: ContractKey, scale: f64) -> Eval<Rc<ProductCall<'p>>> {
        let ColumnMapping { item, product, inputs, .. } = &self.file.mappings[key.mapping()];
        let (heading, call) =
            (&product.heading, Call { callee: &item.name.text, arguments: &[], place: item.name.span });
        let issued = evaluator.in_frame(heading.parameters.slots, None, |evaluator, frame| {
            for (input, given) in inputs.iter().zip(key.given()) {
                let value = match given {
                    GivenArgument::Missing => continue,
                    GivenArgument::Scaled => Value::Number(scale),
                    GivenArgument::Number(number) => Value::Number(number),
                    GivenArgument::Text(text) => text_value(evaluator, text, input.content, call.place)?,
                };
                evaluator.slots(frame)[input.slot].fill(value);
            }
            evaluator.fill_defaults(&heading.parameters, frame)?;
            self.revaluation.choose_basis(evaluator, heading, call, frame)?;
            evaluator.contract(item, product, call, frame)
        })?;
        if key.status() == Status::Active { Ok(issued) } else { issued.with_status(key.status()) }
    }
}

/// What a text in a policy's cell stands for.
fn text_value<'p>(evaluator: &mut Evaluator<'p>, text: String, content: CellContent, place: Span) -> Eval<Value<'p>> {
    let program = evaluator.program;
    match content {
        CellContent::Names => evaluator.named(program.find(&text).ok_or_else(|| {
            let names = program.named.iter().map(|id| program.item(*id).name.text.as_str());
            let mistake = Diagnostic::error(
                Code::WrongKind { involves_text: true },
                place,
                "this is a text that names nothing in the spec",
            );
            Fault::misuse(mistake.hint(did_you_mean(&text, names)))
        })?),
        CellContent::Any if text.eq_ignore_ascii_case("true") => Ok(Value::Truth(true)),
        CellContent::Any if text.eq_ignore_ascii_case("false") => Ok(Value::Truth(false)),
        _ => Ok(Value::Text(Arc::new(text))),
    }
}
