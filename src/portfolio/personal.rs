//! Valuing policies that each have a basis of their own, and so share no contract.
//!
//! They may still share their legs. Those of a product without costs are built once, and valued on each policy's own years.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::file::{BATCH, ColumnMapping, ContractKeys, GivenArgument, Policy, PolicyFile, Refused, SCALED};
use super::valuer::{LARGEST_FIGURE, PolicyGroup, Priced, REFERENCE, Valuer};
use crate::actuarial::{Figures, OwnColumns, Status, snap};
use crate::compile::program::{Expr, Node};
use crate::evaluate::{Call, Evaluator, ProductCall};

/// So many policies tell whether those of a batch have bases of their own.
const JUDGED: usize = 16;
/// Past this number, all are forgotten.
const MOST_PATTERNS: usize = 4000;

/// Contracts whose legs serve for other ages and bases.
pub struct Patterns<'p> {
    /// By product, the places of the inputs that may be arguments of its basis.
    of_basis: Vec<Vec<usize>>,
    /// By product, the places of the inputs that its lines use; `None` if its legs cannot be shared.
    deciding: Vec<Option<Vec<usize>>>,
    /// By the product, those inputs and the causes of the basis. With each its parameter `sum`.
    known: FxHashMap<SmallVec<[u64; 8]>, (Rc<ProductCall<'p>>, f64)>,
    columns: OwnColumns,
}

impl Patterns<'_> {
    pub fn of(file: &PolicyFile) -> Self {
        let is_changed = file.named.gross_premium.or(file.named.paid_up_at).is_some();
        let deciding = file.mappings.iter().map(|mapping| deciding_inputs(mapping).filter(|_| !is_changed)).collect();
        let feeding = |mapping: &ColumnMapping| {
            (0..mapping.inputs.len()).filter(|place| mapping.feeds_basis(&mapping.inputs[*place])).collect()
        };
        Self {
            of_basis: file.mappings.iter().map(feeding).collect(),
            deciding,
            known: FxHashMap::default(),
            columns: OwnColumns::default(),
        }
    }
}

fn deciding_inputs(mapping: &ColumnMapping) -> Option<Vec<usize>> {
    /// False if it may use the contract's own results.
    fn mark(expr: &Expr, is_used: &mut [bool]) -> bool {
        if let Node::Argument(slot) = expr.node {
            is_used[slot] = true;
        }
        !matches!(expr.node, Node::This) && expr.parts().into_iter().all(|part| mark(part, is_used))
    }
    let product = mapping
        .product
        .filter(|product| !product.has_costs() && !product.benefits.any() && !mapping.may_have_states)?;
    let (parameters, scaling) = (&product.heading.parameters, mapping.scaling);
    let mut is_used = vec![false; parameters.slots];
    mapping.sum_slot.into_iter().for_each(|slot| is_used[slot] = true);
    let is_linear =
        scaling.is_none_or(|scaling| !scaling.has_fixed_part && mapping.sum_slot.is_none_or(|sum| sum == scaling.slot));
    if !is_linear || !product.lines().all(|line| mark(line, &mut is_used)) {
        return None;
    }
    for (slot, default) in parameters.defaults.iter().enumerate().rev() {
        let default = default.as_ref().filter(|_| is_used[slot]);
        (0..slot)
            .filter(|earlier| default.is_some_and(|default| default.mentions(*earlier)))
            .for_each(|earlier| is_used[earlier] = true);
    }
    let deciding = mapping.inputs.iter().enumerate().filter(|(_, input)| is_used[input.slot]);
    let uses_basis =
        is_used[product.heading.basis_slot] || deciding.clone().any(|(_, input)| mapping.feeds_basis(input));
    (!uses_basis).then(|| deciding.map(|(place, _)| place).collect())
}

impl<'p> Valuer<'_, 'p> {
    /// Whether nearly all of the first policies give their basis other numbers.
    #[inline]
    pub(super) fn have_personal_bases(&self, keys: &ContractKeys, policies: &[Policy]) -> bool {
        let of_basis = &self.patterns.of_basis;
        let Some(first) = policies.get(..JUDGED).filter(|_| of_basis.iter().any(|places| !places.is_empty())) else {
            return false;
        };
        let (mut marks, mut repeats) = ([0; JUDGED], 0);
        first.iter().enumerate().all(|(at, policy)| {
            let key = keys.of(policy);
            let given = key.given().enumerate().filter(|(place, _)| of_basis[key.mapping()].contains(place));
            let bits = |(_, given)| if let GivenArgument::Number(number) = given { number.to_bits() } else { 0 };
            marks[at] = crate::kernel::hash_words(given.map(bits));
            repeats += usize::from(marks[..at].contains(&marks[at]));
            repeats <= JUDGED / 4
        })
    }

    /// As [`Self::value_batch`] does.
    pub(super) fn value_personally(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        keys: &ContractKeys,
        policies: &[Policy],
        figures: &mut [Figures; BATCH],
    ) -> Vec<(usize, Refused)> {
        self.as_priced.iter_mut().for_each(|all| all.fill(None));
        evaluator.with_personal_bases(|evaluator| {
            let refusal = |(at, policy)| {
                let group = PolicyGroup::one(keys, policy);
                let found =
                    self.on_own_years(evaluator, group).map_or_else(|| self.value_directly(evaluator, group), Ok);
                Some((at, found.map(|found| figures[at] = found).err()?))
            };
            policies.iter().enumerate().filter_map(refusal).collect()
        })
    }

    /// Whether this gives figures depends on the policy alone, and not on which pattern is known.
    fn on_own_years(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        PolicyGroup { key, duration, scales }: PolicyGroup,
    ) -> Option<Figures> {
        let (ColumnMapping { item, product, .. }, place) = (&self.file.mappings[key.mapping()], key.mapping());
        let is_as_issued = key.status() == Status::Active && self.revaluation.on.is_none();
        let (deciding, heading) =
            (self.patterns.deciding[place].as_ref().filter(|_| is_as_issued)?, &(*product)?.heading);
        let call = Call { callee: &item.name.text, arguments: &[], place: item.name.span };
        evaluator.refill_work();
        let entrant = evaluator.in_frame(heading.parameters.slots, None, |evaluator, frame| {
            self.fill_arguments(evaluator, key, scales.scale, frame)?;
            evaluator.fill_defaults(&heading.parameters, frame)?;
            self.revaluation.choose_basis(evaluator, heading, call, frame)?;
            evaluator.entrant(item, heading, call, frame)
        });
        let (basis, age, _) = entrant.ok()?;
        let mut words: SmallVec<[u64; 8]> = SmallVec::from_slice(&[place as u64, basis.interim as u64]);
        key.push_words(deciding, &mut words);
        words.extend(basis.decrements.iter().map(|decrement| decrement.cause.as_ptr().addr() as u64));
        if !self.patterns.known.contains_key(&words) {
            let Priced(call, sum) = self.priced(evaluator, key, [REFERENCE, 0.0], None, None).ok()?;
            // A life that ends within the cover cuts the amounts short. Cover for life is kept only to be passed over.
            call.contract()
                .ok()
                .filter(|contract| contract.term.is_infinite() || contract.term <= contract.insured.years() as f64)?;
            if self.patterns.known.len() >= MOST_PATTERNS {
                self.patterns.known.clear();
            }
            self.patterns.known.insert(words.clone(), (call, sum));
        }
        let Patterns { known, columns, .. } = &mut self.patterns;
        let (call, sum) = known.get(&words)?;
        let contract = call.contract().ok().filter(|contract| OwnColumns::suit(contract))?;
        evaluator.fill_own_columns(&basis, age, contract.term.ceil() as usize, columns).then_some(())?;
        let scale = if words.contains(&SCALED.swap_bytes()) { scales.scale / REFERENCE } else { 1.0 };
        columns
            .figures(contract, *sum, scale, snap(duration))
            .filter(|figures| figures.iter().all(|figure| figure.abs() < LARGEST_FIGURE))
    }
}
