//! Valuing one policy after another, with each distinct contract built once.
//!
//! A policy's figures follow from its row alone, never from what the cache happens to hold. So they
//! are the same on any number of threads.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::priced::{Figures, Priced};
use crate::actuarial::{Measure, snap};
use crate::diagnostic::{Diagnostic, did_you_mean};
use crate::engine::calls::Call;
use crate::engine::contract::{Contract, Status};
use crate::engine::lifespan::Lifespan;
use crate::engine::{Engine, Eval, Fault, Value};
use crate::policies::{self, Blame, Content, Form, Given, Policy, PolicyFile, Shape};

/// The scale at which a contract is built. It is a power of two, so that dividing by it is exact,
/// and large, so that taking off a fixed part costs no digits.
const REFERENCE: f64 = (1_u64 << 20) as f64;
/// About what one thread's cache may hold, and what a life with its columns takes of that.
const MOST_BYTES: usize = 18 << 20;
const LIFE_BYTES: usize = 64 << 10;

/// The contracts of one shape.
struct Family {
    reference: Priced,
    /// The contract at a scale of 0, unless that is nothing.
    fixed: Option<Box<Priced>>,
    /// What turns a policy's scale into a multiple of the reference.
    per_scale: f64,
}

pub struct Valuer<'f, 'p> {
    pub file: &'f PolicyFile<'p>,
    /// Replaces the basis of every policy.
    basis: Option<Value<'p>>,
    /// For the products that have no basis of their own.
    fallback: Option<Value<'p>>,
    index: FxHashMap<SmallVec<[u64; 6]>, u32>,
    families: Vec<Family>,
    lives: FxHashSet<*const Lifespan>,
    bytes: usize,
    /// Since the cache was last found full.
    hits: usize,
    misses: usize,
}

pub(in crate::engine) struct Refusal(pub Blame, pub Fault);

impl Family {
    #[inline(always)]
    fn figures(&self, count: f64, scale: f64, duration: f64) -> Figures {
        let (reference, multiple) = (self.reference.figures(duration), scale * self.per_scale);
        let Some(fixed) = &self.fixed else { return reference.map(|figure| figure * multiple) };
        let fixed = fixed.figures(duration);
        std::array::from_fn(|at| count * fixed[at] + (reference[at] - fixed[at]) * multiple)
    }
}

impl<'f, 'p> Valuer<'f, 'p> {
    pub(in crate::engine) fn new(engine: &Engine<'p>, file: &'f PolicyFile<'p>, basis: Option<Value<'p>>) -> Self {
        let fallback = engine.program.only_basis().map(|id| Value::Item(id, engine.program.item(id)));
        let (index, families, lives) = Default::default();
        Self { file, basis, fallback, index, families, lives, bytes: 0, hits: 0, misses: 0 }
    }

    /// The figures of `count` policies that differ only in their scales, whose sum `policy` has.
    #[inline(always)]
    pub(in crate::engine) fn value(
        &mut self,
        engine: &mut Engine<'p>,
        policy: &Policy,
        count: f64,
    ) -> Result<Figures, Refusal> {
        if let Some(family) = self.index.get(policy.shape.words()).map(|at| &self.families[*at as usize])
            && family.reference.covers(policy.duration)
        {
            self.hits += 1;
            return finite(engine, self.file, policy, family.figures(count, policy.scale, snap(policy.duration)));
        }
        self.value_afresh(engine, policy, count)
    }

    #[inline(never)]
    fn value_afresh(&mut self, engine: &mut Engine<'p>, policy: &Policy, count: f64) -> Result<Figures, Refusal> {
        engine.refill_work();
        let duration = snap(policy.duration);
        let family = self.family(engine, &policy.shape).ok().filter(|family| family.reference.covers(duration));
        let Some(family) = family else {
            // The policy's own contract gives the message, in the policy's own numbers.
            let contract = self
                .contract(engine, &policy.shape, policy.scale / count)
                .map_err(|fault| Refusal(Blame::Contract, fault))?;
            let priced =
                self.priced(engine, &policy.shape, &contract).map_err(|fault| Refusal(Blame::Contract, fault))?;
            engine
                .contract_measure(&contract, Measure::Reserve, duration, contract.place)
                .map_err(|fault| Refusal(Blame::Duration, fault))?;
            return finite(
                engine,
                self.file,
                policy,
                priced.figures(duration.min(contract.term())).map(|figure| figure * count),
            );
        };
        if engine.is_auditing() {
            let audit = |contract: Rc<Contract<'p>>, engine: &mut Engine<'p>| {
                [Measure::Reserve, Measure::GrossReserve].into_iter().try_for_each(|measure| {
                    engine.contract_measure(&contract, measure, duration, contract.place).map(drop)
                })
            };
            self.contract(engine, &policy.shape, policy.scale / count)
                .and_then(|contract| audit(contract, engine))
                .map_err(|fault| Refusal(Blame::Contract, fault))?;
        }
        let figures = family.figures(count, policy.scale, duration);
        self.keep(&policy.shape, family);
        finite(engine, self.file, policy, figures)
    }

    fn family(&self, engine: &mut Engine<'p>, shape: &Shape) -> Eval<Family> {
        let scaling = self.file.forms[shape.form()].scaling.filter(|_| shape.is_scaled());
        let mut at =
            |scale: f64| self.contract(engine, shape, scale).and_then(|contract| self.priced(engine, shape, &contract));
        // A parameter `sum` beside another scale is a fixed part of the total of the sums.
        let sum = self.file.forms[shape.form()].sum_slot;
        let has_fixed_part =
            scaling.is_some_and(|scaling| scaling.has_fixed_part || sum.is_some_and(|sum| sum != scaling.slot));
        let fixed = has_fixed_part.then(|| at(0.0)).transpose()?.filter(|fixed| !fixed.is_nothing()).map(Box::new);
        let reference = at(REFERENCE)?;
        Ok(Family { reference, fixed, per_scale: if scaling.is_some() { 1.0 / REFERENCE } else { 1.0 } })
    }

    fn keep(&mut self, shape: &Shape, family: Family) {
        self.misses += 1;
        if self.bytes >= MOST_BYTES {
            // A full cache stays as it is for as long as it is of use.
            if self.misses < self.families.len() {
                return;
            }
            let is_useful = 4 * self.hits > self.misses;
            (self.hits, self.misses) = (0, 0);
            if is_useful {
                return;
            }
            self.index.clear();
            self.families.clear();
            self.lives.clear();
            self.bytes = 0;
        }
        let is_new_life = self.lives.insert(Rc::as_ptr(&family.reference.lifespan));
        let contracts = family.reference.bytes() + family.fixed.as_ref().map_or(0, |fixed| fixed.bytes());
        self.bytes += contracts + 24 * shape.words().len() + if is_new_life { LIFE_BYTES } else { 64 };
        self.index.insert(shape.words().into(), self.families.len() as u32);
        self.families.push(family);
    }

    fn priced(&self, engine: &mut Engine<'p>, shape: &Shape, contract: &Rc<Contract<'p>>) -> Eval<Priced> {
        let form = &self.file.forms[shape.form()];
        if form.has_costs {
            engine.settle_costs(contract, contract.place)?;
        }
        let valuation = contract.valuation(&[], contract.cost_legs(), &contract.known);
        if !valuation.premiums.is_empty() {
            engine.check_premiums(contract, valuation.annuity_at_issue(), contract.place)?;
        }
        let sum = form.sum_slot.map(|slot| engine.as_number(&contract.arguments[slot], contract.place)).transpose()?;
        Ok(Priced::of(contract, sum.unwrap_or(0.0)))
    }

    pub(in crate::engine) fn contract(
        &self,
        engine: &mut Engine<'p>,
        shape: &Shape,
        scale: f64,
    ) -> Eval<Rc<Contract<'p>>> {
        let Form { item, product, inputs, .. } = &self.file.forms[shape.form()];
        let (heading, call) =
            (&product.heading, Call { callee: &item.name.text, arguments: &[], place: item.name.span });
        let contract = engine.in_frame(heading.parameters.slots, None, |engine, frame| {
            for (input, given) in inputs.iter().zip(shape.given()) {
                let value = match given {
                    Given::Missing => continue,
                    Given::Scaled => Value::Number(scale),
                    Given::Number(number) => Value::Number(number),
                    Given::Text(text) => engine.cell_value(text, input.content(), call)?,
                };
                engine.stack[frame.base + input.slot].fill(value);
            }
            engine.fill_defaults(&heading.parameters, frame)?;
            let basis = &mut engine.stack[frame.base + heading.basis_slot];
            match (&self.basis, &self.fallback, &*basis) {
                (Some(other), ..) => *basis = other.clone(),
                (None, Some(only), Value::Unset) if heading.basis.is_none() => *basis = only.clone(),
                (None, None, Value::Unset) if heading.basis.is_none() => {
                    let mistake = Diagnostic::error(call.place, format!("`{}` has no basis of its own", call.callee));
                    return Err(Fault::misuse(
                        mistake.hint("name one in a column `basis`, with `--basis`, or as in `book(basis: standard)`"),
                    ));
                }
                _ => {}
            }
            engine.contract(item, product, call, frame)
        })?;
        Ok(match shape.status() {
            policies::Status::Active => contract,
            policies::Status::PaidUp => contract.with_status(Status::PaidUp).into(),
            policies::Status::Deceased => contract.with_status(Status::Deceased).into(),
        })
    }
}

#[inline(always)]
fn finite(engine: &Engine, file: &PolicyFile, policy: &Policy, figures: Figures) -> Result<Figures, Refusal> {
    // No total of such figures can overflow.
    if figures.iter().map(|figure| figure.abs()).sum::<f64>() < 1e290 {
        return Ok(figures);
    }
    let place = file.forms[policy.shape.form()].item.name.span;
    Err(Refusal(
        Blame::Contract,
        engine.out_of_range(place, "look for an extreme amount or rate", || {
            "its values are too large for a number".into()
        }),
    ))
}

impl<'p> Engine<'p> {
    fn cell_value(&mut self, text: String, content: Content, call: Call) -> Eval<Value<'p>> {
        match content {
            Content::Names => match self.program.find(&text) {
                Some(id) => self.named(id),
                None => {
                    let names = self.program.named.iter().map(|id| self.program.item(*id).name.text.as_str());
                    Err(Fault::misuse(
                        Diagnostic::error(call.place, "this is a text that names nothing in the spec")
                            .hint(did_you_mean(&text, names)),
                    ))
                }
            },
            Content::Any if text.eq_ignore_ascii_case("true") => Ok(Value::Truth(true)),
            Content::Any if text.eq_ignore_ascii_case("false") => Ok(Value::Truth(false)),
            _ => Ok(Value::Text(Arc::new(text))),
        }
    }
}
