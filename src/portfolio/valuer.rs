//! Valuing one policy after another, with each distinct contract built once.
//!
//! A policy's figures follow from the file alone, never from what the cache happens to hold. So they
//! are the same on any number of threads.

use std::rc::Rc;

use super::cache::ContractCache;
use super::file::spelling::{spelt_as, truth};
use super::file::{
    BATCH, CellContent, ColumnMapping, ContractKey, ContractKeys, FaultOrigin, GivenArgument, MappedParameter, Policy,
    PolicyFile, Refused,
};
use super::in_states::{StateContracts, figures_in_state};
use super::personal::Patterns;
use super::revaluation::{OtherBasis, Revaluation, ambiguous, text_among};
use crate::actuarial::{
    ColumnArenas, Figures, Interim, Measure, PolicyValuation, PricedAt, ReserveFlows, ScalableContract, Scales, Status,
    snap,
};
use crate::diagnostic::{Code, Diagnostic, Span, did_you_mean};
use crate::evaluate::{Call, Change, Eval, Evaluator, Event, Fault, Frame, ProductCall, Value};

/// The scale at which a contract is built. It is a power of two, so that dividing by it is exact,
/// and large, so that taking off a fixed part costs no digits.
pub const REFERENCE: f64 = (1_u64 << 20) as f64;
/// No total of figures under this bound can overflow.
pub const LARGEST_FIGURE: f64 = 1e290;

/// While one policy is valued, the contract of the one so many rows on is being fetched.
const AHEAD: usize = 12;

pub struct Valuer<'f, 'p> {
    pub file: &'f PolicyFile<'p>,
    pub revaluation: Revaluation<'p>,
    pub cache: ContractCache,
    /// If they are wanted, the figures of each policy of the last batch on the basis that has priced it. They are missing
    /// where only the policy's own contract can give them.
    pub as_priced: Option<Box<[Option<Figures>; BATCH]>>,
    arenas: ColumnArenas,
    pub(super) patterns: Patterns<'p>,
    pub(super) in_states: StateContracts<'p>,
}

pub fn of_contract(fault: Fault) -> Refused {
    Refused(FaultOrigin::Contract, fault)
}

/// Policies that differ only in their scales.
#[derive(Clone, Copy)]
pub struct PolicyGroup<'a> {
    pub key: ContractKey<'a>,
    pub duration: f64,
    pub scales: Scales,
}

impl<'a> PolicyGroup<'a> {
    /// One of the policies that a row stands for.
    #[inline(always)]
    pub fn one(keys: &'a ContractKeys, policy: &Policy) -> Self {
        let scales = Scales { count: 1.0, scale: policy.scale, gross_premium: policy.gross_premium };
        Self { key: keys.of(policy), duration: policy.duration, scales }
    }

    /// The scale and the gross premium of its mean policy.
    pub fn mean(self) -> [f64; 2] {
        [self.scales.scale, self.scales.gross_premium].map(|total| total / self.scales.count)
    }

    /// False if the contract cannot value the group.
    #[inline(always)]
    fn fill(self, contract: &ScalableContract, figures: &mut Figures) -> bool {
        let Some(found) = contract.figures(self.scales, self.duration) else { return false };
        *figures = found;
        // The sum, the net reserve and the gross figures hold all others.
        found[0].abs() + found[2].abs() + found[4].abs() + found[7].abs() < LARGEST_FIGURE
    }

    #[inline(never)]
    fn figures(self, contract: &ScalableContract) -> [Option<Figures>; 2] {
        let mut figures = Figures::default();
        [self.fill(contract, &mut figures).then_some(figures), contract.figures_as_priced(self.scales, self.duration)]
    }
}

/// A contract with its costs, and its parameter `sum`.
pub struct Priced<'p>(pub Rc<ProductCall<'p>>, pub f64);

impl<'p> Priced<'p> {
    fn data(&self, is_as_priced: bool) -> Option<PricedAt<'_>> {
        let call = if is_as_priced { self.0.as_priced() } else { &self.0 };
        Some(PricedAt { contract: call.contract().ok()?, sum: self.1 })
    }
}

impl<'f, 'p> Valuer<'f, 'p> {
    pub fn new(file: &'f PolicyFile<'p>, revaluation: Revaluation<'p>) -> Self {
        Self {
            file,
            revaluation,
            cache: ContractCache::default(),
            as_priced: None,
            arenas: ColumnArenas::default(),
            patterns: Patterns::of(file),
            in_states: StateContracts::default(),
        }
    }

    /// Values one policy of each of up to [`BATCH`] rows, and gives the places of those that it refuses.
    #[inline(never)]
    pub fn value_batch(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        keys: &ContractKeys,
        policies: &[Policy],
        figures: &mut [Figures; BATCH],
    ) -> Vec<(usize, Refused)> {
        if self.have_personal_bases(keys, policies) {
            return self.value_personally(evaluator, keys, policies, figures);
        }
        let (entries, mut missed) = (self.cache.candidates(keys, policies), Vec::new());
        let prefetch = |at: usize| {
            if let (Some(Some(entry)), Some(policy)) = (entries.get(at), policies.get(at)) {
                entry.contract.prefetch(policy.duration);
            }
        };
        (0..AHEAD).for_each(prefetch);
        for (at, (policy, entry)) in policies.iter().zip(&entries).enumerate() {
            prefetch(at + AHEAD);
            let group = PolicyGroup::one(keys, policy);
            match entry {
                Some(entry) if entry.has(group.key) && group.fill(&entry.contract, &mut figures[at]) => {}
                _ => missed.push((at, group)),
            }
        }
        if let Some(all) = &mut self.as_priced {
            entries.iter().flatten().for_each(|entry| entry.contract.prefetch_as_priced());
            for ((as_priced, policy), entry) in all.iter_mut().zip(policies).zip(&entries) {
                let group = PolicyGroup::one(keys, policy);
                *as_priced = entry.and_then(|entry| entry.contract.figures_as_priced(group.scales, group.duration));
            }
        }
        self.cache.hits += policies.len() - missed.len();
        let refusal = |(at, group)| {
            let [found, as_priced] = self.scaled(evaluator, group);
            self.as_priced.iter_mut().for_each(|all| all[at] = as_priced);
            let found = found.map_or_else(|| self.value_directly(evaluator, group), Ok);
            Some((at, found.map(|found| figures[at] = found).err()?))
        };
        missed.into_iter().filter_map(refusal).collect()
    }

    /// The totals of a group. What a scalable contract cannot value, the policy's own contract values or refuses.
    #[inline(never)]
    pub fn value(&mut self, evaluator: &mut Evaluator<'p>, group: PolicyGroup) -> Result<Figures, Refused> {
        let [scaled, _] = self.scaled(evaluator, group);
        scaled.map_or_else(|| self.value_directly(evaluator, group), Ok)
    }

    /// Those that a scalable contract gives, and the same on the basis that has priced it.
    fn scaled(&mut self, evaluator: &mut Evaluator<'p>, group: PolicyGroup) -> [Option<Figures>; 2] {
        if let Some(calls) = self.scaled_calls(evaluator, group) {
            return [self.scaled_in_states(evaluator, &calls, group), None];
        }
        match self.cache.get(group.key) {
            Some(contract) => group.figures(contract),
            None => self.build(evaluator, group).unwrap_or_default(),
        }
    }

    /// Whether the policies of a product may be valued from their scales alone.
    pub fn can_scale(&self, mapping: &ColumnMapping) -> bool {
        self.revaluation.on.as_ref().is_none_or(|on| !on.uses_scale(mapping))
    }

    /// Builds the group's contract and keeps it.
    fn build(&mut self, evaluator: &mut Evaluator<'p>, group: PolicyGroup) -> Option<[Option<Figures>; 2]> {
        let (mapping, scales) =
            (Some(&self.file.mappings[group.key.mapping()]).filter(|own| self.can_scale(own))?, group.key.scales());
        let scaling = mapping.scaling.filter(|_| scales > 0);
        let has_fixed_part = scaling.is_some() && mapping.has_fixed_part();
        evaluator.refill_work();
        let at_reference = self.priced(evaluator, group.key, [REFERENCE, 0.0], self.revaluation.on.as_ref(), None).ok();
        let at_reference =
            at_reference.filter(|priced| !priced.0.depends_on_duration_asked() && !priced.0.has_states())?;
        // Where the other basis changes no leg, the further lanes need not be valued on it.
        let keeps_legs = at_reference.0.contract().is_ok_and(|own| at_reference.0.keeps_legs(&own.insured, own.legs()));
        let on = self.revaluation.on.as_ref().filter(|_| !keeps_legs);
        let mut priced = |scales| self.priced(evaluator, group.key, scales, on, None);
        let at_zero = has_fixed_part.then(|| priced([0.0; 2])).transpose().ok()?;
        let at_premium = (scales == 2).then(|| priced([0.0, REFERENCE])).transpose().ok()?;
        let reference = if scaling.is_some() { REFERENCE } else { 1.0 };
        let mut scalable = |is_as_priced: bool| {
            let [at_zero, at_premium] = [&at_zero, &at_premium].map(|priced| priced.as_ref()?.data(is_as_priced));
            let first = at_reference.data(is_as_priced)?;
            let others = &[first, at_premium.unwrap_or(first)][..scales.max(1)];
            Some(ScalableContract::new(&mut self.arenas, at_zero, others, reference))
        };
        let mut contract = scalable(false)?;
        if keeps_legs || self.as_priced.is_some() {
            contract.follow(scalable(true)?, self.as_priced.is_some());
        }
        let figures = group.figures(&contract);
        self.cache.add(group.key, contract, self.arenas.take_new_bytes());
        if let Some(figures) = figures[0].as_ref().filter(|_| evaluator.is_audited()) {
            let direct = &self.value_directly(evaluator, group).ok()?;
            evaluator.notify(Event::Shortcut { figures, direct, place: at_reference.0.place });
        }
        Some(figures)
    }

    pub(super) fn value_directly(&self, evaluator: &mut Evaluator<'p>, group: PolicyGroup) -> Result<Figures, Refused> {
        evaluator.refill_work();
        let duration = snap(group.duration);
        let priced = self
            .priced(evaluator, group.key, group.mean(), self.revaluation.on.as_ref(), Some(duration))
            .map_err(of_contract)?;
        let Priced(call, sum) = &priced;
        self.check_in_force(evaluator, call, group)?;
        if evaluator.is_audited() {
            for measure in [Measure::Reserve, Measure::GrossReserve] {
                evaluator.contract_measure(call, measure, duration, call.place).map_err(of_contract)?;
            }
        }
        let figures = match call.standing.get() {
            Some(standing) => {
                figures_in_state(evaluator, &priced, standing, group.scales.count).map_err(of_contract)?
            }
            None => {
                let valuation = call.valuation().map_err(of_contract)?;
                let term = valuation.contract.term;
                valuation.figures(*sum, duration, Interim::at(duration.min(term), term), |figure| {
                    group.scales.count * figure
                })
            }
        };
        if figures.iter().all(|figure| figure.abs() < LARGEST_FIGURE) {
            return Ok(figures);
        }
        Err(of_contract(evaluator.out_of_range(call.place, "look for an extreme amount or rate", || {
            "its values are too large for a number".into()
        })))
    }

    /// By kind of premium, what moves the reserves of a group's mean policy up to a later duration; and whether its cover
    /// ends by then.
    pub fn roll_forward(
        &self,
        evaluator: &mut Evaluator<'p>,
        group: PolicyGroup,
        to: f64,
    ) -> Result<([ReserveFlows; 4], bool), Refused> {
        evaluator.refill_work();
        let from = snap(group.duration);
        let Priced(call, _) = self
            .priced(evaluator, group.key, group.mean(), self.revaluation.on.as_ref(), Some(from))
            .map_err(of_contract)?;
        // On another basis, even a product without costs keeps Zillmer and gross premiums of its own.
        evaluator.price_costs(&call, call.place).map_err(of_contract)?;
        let valuation = call.valuation().map_err(of_contract)?;
        let contract = valuation.contract;
        let end = if contract.status == Status::Deceased { contract.term } else { contract.last_duration() };
        Ok((valuation.roll_forward(from..to.min(end)), to >= contract.term))
    }

    pub(super) fn priced(
        &self,
        evaluator: &mut Evaluator<'p>,
        key: ContractKey,
        scales: [f64; 2],
        on: Option<&OtherBasis<'p>>,
        duration: Option<f64>,
    ) -> Eval<Priced<'p>> {
        let (mapping, mut call) = (&self.file.mappings[key.mapping()], self.contract(evaluator, key, scales, on)?);
        if let Some(duration) = duration.filter(|_| call.depends_on_duration_asked()) {
            let (place, way) = (call.place, self.file.records.choices.derivation("paid_up_at", "EXPR"));
            evaluator.warn_of_spec(place, || {
                let message = format!("{} does not say when the premiums of a policy have stopped, so those up to its duration count as paid", self.file.records.name);
                Diagnostic::warning(Code::Doubtful, place, message).hint(format!("this product counts them; give the time with {way}"))
            });
            call = evaluator.as_at(&call, duration, place)?;
        }
        if mapping.has_costs() || call.charged.is_some() {
            evaluator.price_costs(&call, call.place)?;
            self.as_priced.iter().try_for_each(|_| evaluator.price_costs(call.as_priced(), call.place))?;
        }
        let sum = mapping.sum_slot.map(|slot| evaluator.as_number(&call.arguments[slot], call.place)).transpose()?;
        match &call.contract()?.states {
            Some(states) => {
                evaluator.state_valuation(&call, Measure::GrossReserve, states.at_issue(), call.place)?;
            }
            None if call.contract()?.needs_premiums_for(Measure::Reserve) => {
                evaluator.check_premiums(&call, call.valuation()?.annuity_at_issue(), call.place)?
            }
            None => {}
        }
        Ok(Priced(call, sum.unwrap_or(0.0)))
    }

    /// The contract of a group's mean policy, which knows its duration and its state.
    pub fn policy(&self, evaluator: &mut Evaluator<'p>, group: PolicyGroup) -> Result<Rc<ProductCall<'p>>, Refused> {
        let call =
            self.contract(evaluator, group.key, group.mean(), self.revaluation.on.as_ref()).map_err(of_contract)?;
        for each in [&call, call.as_issued(), call.as_priced()] {
            each.duration.set(Some(snap(group.duration)));
        }
        self.check_in_force(evaluator, &call, group).map(|()| call)
    }

    /// Refuses a policy that cannot be where its row says. One on a basis with states learns where that is.
    fn check_in_force(
        &self,
        evaluator: &mut Evaluator<'p>,
        call: &Rc<ProductCall<'p>>,
        group: PolicyGroup,
    ) -> Result<(), Refused> {
        if call.has_states() {
            let standing = self.standing(evaluator, call, group)?;
            [call, call.as_issued(), call.as_priced()].iter().for_each(|each| each.standing.set(Some(standing)));
            return Ok(());
        }
        let checked = evaluator.check_duration(
            call.contract().map_err(of_contract)?,
            Measure::Reserve,
            snap(group.duration),
            call.place,
        );
        checked.map_err(|fault| Refused(FaultOrigin::Duration, fault))
    }

    /// Calls the key's product at a scale and a gross premium.
    fn contract(
        &self,
        evaluator: &mut Evaluator<'p>,
        key: ContractKey,
        [scale, premium]: [f64; 2],
        on: Option<&OtherBasis<'p>>,
    ) -> Eval<Rc<ProductCall<'p>>> {
        let ColumnMapping { item, product: Some(product), inputs, .. } = &self.file.mappings[key.mapping()] else {
            return Err(Fault::Reported);
        };
        let (heading, call) =
            (&product.heading, Call { callee: &item.name.text, arguments: &[], place: item.name.span });
        let (named, mut further) = (self.file.named, None);
        let [charged, stop] = [named.gross_premium, named.paid_up_at].map(|column| {
            match column.and_then(|_| further.get_or_insert_with(|| key.given().skip(inputs.len())).next())? {
                GivenArgument::Scaled => Some(premium),
                GivenArgument::Number(number) => Some(number),
                _ => None,
            }
        });
        let issued = evaluator.in_frame(heading.parameters.slots, None, |evaluator, frame| {
            self.fill_arguments(evaluator, key, scale, frame)?;
            evaluator.fill_defaults(&heading.parameters, frame)?;
            self.revaluation.choose_basis(evaluator, heading, call, frame)?;
            evaluator.contract(item, product, call, charged, frame)
        })?;
        let on = on.map(|on| on.of(evaluator, &issued)).transpose()?;
        evaluator.changed(&issued, Change { status: key.status(), stop: stop.unwrap_or(f64::INFINITY), on }, call.place)
    }

    /// Fills the frame of a call of the key's product.
    #[inline]
    pub(super) fn fill_arguments(
        &self,
        evaluator: &mut Evaluator<'p>,
        key: ContractKey,
        scale: f64,
        frame: Frame<'_, 'p>,
    ) -> Eval<()> {
        let ColumnMapping { item, inputs, weight_slot, .. } = &self.file.mappings[key.mapping()];
        for (input, given) in inputs.iter().zip(key.given()).filter(|(input, _)| input.is_parameter()) {
            let value = match given {
                GivenArgument::Missing => continue,
                GivenArgument::Scaled => Value::Number(scale),
                GivenArgument::Number(number) => Value::Number(number),
                GivenArgument::Text(text) => text_value(evaluator, &text, input, item.name.span)?,
            };
            evaluator.slots(frame)[input.slot].fill(value);
        }
        weight_slot.iter().for_each(|slot| evaluator.slots(frame)[*slot].fill(Value::Number(1.0)));
        Ok(())
    }
}

/// What a text in a policy's cell stands for.
pub fn text_value<'p>(
    evaluator: &mut Evaluator<'p>,
    text: &str,
    input: &MappedParameter,
    place: Span,
) -> Eval<Value<'p>> {
    let program = evaluator.program;
    let names = program.named.iter().map(|id| program.item(*id).name.text.as_str());
    match (input.content, truth(text)) {
        (CellContent::Names, _) => {
            let spelt = || spelt_as(text, names.clone()).map_err(|choice| ambiguous(choice, place));
            let id = match program.find(text) {
                None => spelt()?.and_then(|name| program.find(name)),
                exact => exact,
            };
            evaluator.named(id.ok_or_else(|| {
                let message = "this is a text that names nothing in the spec";
                let mistake = Diagnostic::error(Code::WrongKind { involves_text: true }, place, message);
                Fault::misuse(mistake.hint(did_you_mean(text, names.clone())))
            })?)
        }
        (CellContent::Any, Some(truth)) => Ok(Value::Truth(truth)),
        _ => text_among(text, &input.texts, place),
    }
}
