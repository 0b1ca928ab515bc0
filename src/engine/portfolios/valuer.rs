//! Valuing one policy after another, with each distinct contract built once.
//!
//! A policy's figures follow from its row alone, never from what the cache happens to hold. So they
//! are the same on any number of threads.

use std::rc::Rc;
use std::sync::Arc;

use super::cache::{Cache, Start};
use super::change::Change;
use super::pool::Pool;
use crate::actuarial::lowered::{Figures, Lowered, Scaled};
use crate::actuarial::{Measure, snap};
use crate::diagnostic::{Code, Diagnostic, Span, did_you_mean};
use crate::engine::calls::Call;
use crate::engine::contract::{Contract, Status};
use crate::engine::{Engine, Eval, Fault, Value};
use crate::policies::{self, Blame, Content, Form, Given, Policy, PolicyFile, Shape};

/// The scale at which a contract is built. It is a power of two, so that dividing by it is exact,
/// and large, so that taking off a fixed part costs no digits.
const REFERENCE: f64 = (1_u64 << 20) as f64;

pub struct Valuer<'f, 'p> {
    pub file: &'f PolicyFile<'p>,
    change: Change<'p>,
    /// For the products that have no basis of their own.
    fallback: Option<Value<'p>>,
    pub cache: Cache,
}

pub struct Refused(pub(super) Blame, pub(super) Fault);

fn of_contract(fault: Fault) -> Refused {
    Refused(Blame::Contract, fault)
}

/// Some policies of one shape and duration, as one with the sum of their scales.
#[derive(Clone, Copy)]
pub struct Alike<'a> {
    pub shape: Shape<'a>,
    pub policy: &'a Policy,
    pub count: f64,
}

impl<'f, 'p> Valuer<'f, 'p> {
    pub(in crate::engine) fn new(
        engine: &Engine<'p>,
        file: &'f PolicyFile<'p>,
        change: Change<'p>,
        pool: Pool,
    ) -> Self {
        let fallback = engine.program.only_basis().map(|id| Value::Item(id, engine.program.item(id)));
        Self { file, change, fallback, cache: Cache::new(pool) }
    }

    /// `start` is where the cache may have the shape.
    #[inline(always)]
    pub(in crate::engine) fn value(
        &mut self,
        engine: &mut Engine<'p>,
        alike: Alike,
        start: Option<Start>,
        figures: &mut Figures,
    ) -> Result<(), Refused> {
        let Alike { shape, policy, count } = alike;
        let is_valued = match start
            .or_else(|| self.cache.locate(shape.fingerprint()))
            .and_then(|start| self.cache.get(start, shape))
        {
            Some(Some(lowered)) => lowered.figures([count, policy.scale, policy.duration], figures),
            Some(None) => false,
            None => self.lower(engine, Alike { shape, policy, count }).map(|found| *figures = found).is_some(),
        };
        // The gross figures hold all others, and no total of figures under this bound can overflow.
        if !(is_valued && figures[0].abs() + figures[4].abs() + figures[7].abs() < 1e290) {
            *figures = self.value_directly(engine, Alike { shape, policy, count })?;
        }
        Ok(())
    }

    /// Builds the shape's contract and keeps it, unless another thread has. Faults are left to the policy's own contract to word.
    #[inline(never)]
    fn lower(&mut self, engine: &mut Engine<'p>, alike: Alike) -> Option<Figures> {
        let Alike { shape, policy, count } = alike;
        let mut figures = Figures::default();
        let mut fits = |lowered: &Lowered| lowered.figures([count, policy.scale, policy.duration], &mut figures);
        self.cache.catch_up();
        if let Some(known) = self.cache.locate(shape.fingerprint()).and_then(|start| self.cache.get(start, shape)) {
            return known.is_some_and(|lowered| fits(&lowered)).then_some(figures);
        }
        let form = &self.file.forms[shape.form()];
        let scaling = form.scaling.filter(|_| shape.is_scaled());
        // A parameter `sum` beside another scale is a fixed part of the total of the sums.
        let has_fixed_part = scaling
            .is_some_and(|scaling| scaling.has_fixed_part || form.sum_slot.is_some_and(|sum| sum != scaling.slot));
        engine.refill_work();
        let unit = self.priced(engine, shape, REFERENCE).ok()?;
        let fixed = has_fixed_part.then(|| self.priced(engine, shape, 0.0)).transpose().ok()?;
        let scale = if scaling.is_some() { REFERENCE } else { 1.0 };
        let kept = self.cache.add(shape, |shelf, words| {
            // Lowered premiums go by whole years.
            if unit.0.premium_term().fract() > 0.0 {
                return None;
            }
            shelf.lower(unit.0.basis.serial, scaled(&unit), scale, fixed.as_ref().map(scaled), words)
        });
        kept.filter(fits)?;
        if engine.is_auditing() {
            let direct = self.value_directly(engine, alike).ok()?;
            engine.audit_lowered(&figures, &direct, unit.0.place);
        }
        Some(figures)
    }

    #[inline(never)]
    fn value_directly(
        &self,
        engine: &mut Engine<'p>,
        Alike { shape, policy, count }: Alike,
    ) -> Result<Figures, Refused> {
        engine.refill_work();
        let (priced, duration) =
            (self.priced(engine, shape, policy.scale / count).map_err(of_contract)?, snap(policy.duration));
        let (contract, place) = (&priced.0, priced.0.place);
        engine
            .check_duration(contract, &scaled(&priced).valuation, Measure::Reserve, duration, place)
            .map_err(|fault| Refused(Blame::Duration, fault))?;
        for measure in
            [Measure::Reserve, Measure::GrossReserve].into_iter().take(if engine.is_auditing() { 2 } else { 0 })
        {
            engine.contract_measure(contract, measure, duration, place).map_err(of_contract)?;
        }
        let is_paying = duration < contract.premium_term();
        let figures = scaled(&priced).figures(duration.min(contract.term()), is_paying).map(|figure| count * figure);
        if figures.iter().all(|figure| figure.abs() < 1e290) {
            return Ok(figures);
        }
        Err(of_contract(engine.out_of_range(place, "look for an extreme amount or rate", || {
            "its values are too large for a number".into()
        })))
    }

    /// The contract with its costs settled, and its sum.
    fn priced(&self, engine: &mut Engine<'p>, shape: Shape, scale: f64) -> Eval<(Rc<Contract<'p>>, f64)> {
        let (form, contract) = (&self.file.forms[shape.form()], self.contract(engine, shape, scale)?);
        if form.has_costs {
            engine.settle_costs(&contract, contract.place)?;
        }
        let sum = form.sum_slot.map(|slot| engine.as_number(&contract.arguments[slot], contract.place)).transpose()?;
        let priced = (contract, sum.unwrap_or(0.0));
        let valuation = scaled(&priced).valuation;
        if !valuation.premiums.is_empty() {
            engine.check_premiums(&priced.0, valuation.annuity_at_issue(), priced.0.place)?;
        }
        Ok(priced)
    }

    pub(in crate::engine) fn contract(
        &self,
        engine: &mut Engine<'p>,
        shape: Shape,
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
            match (&self.change.basis, &self.fallback, &*basis) {
                (Some(other), ..) => *basis = other.clone(),
                (None, Some(only), Value::Unset) if heading.basis.is_none() => *basis = only.clone(),
                (None, None, Value::Unset) if heading.basis.is_none() => {
                    let mistake = Diagnostic::error(
                        Code::WrongArguments,
                        call.place,
                        format!("`{}` has no basis of its own", call.callee),
                    );
                    return Err(Fault::misuse(
                        mistake.hint("name one in a column `basis`, with `--basis`, or as in `book(basis: standard)`"),
                    ));
                }
                _ => {}
            }
            if !self.change.parameters.is_empty() {
                engine.change_basis(&self.change, heading, call.place, frame)?;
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

fn scaled<'a>((contract, sum): &'a (Rc<Contract>, f64)) -> Scaled<'a> {
    let benefits = contract.benefits.get().map_or(&[][..], |benefits| benefits);
    Scaled { valuation: contract.valuation(benefits, contract.cost_legs(), &contract.known), sum: *sum }
}

impl<'p> Engine<'p> {
    /// Holds the figures of a lowered contract against those of its valuation, which evalexpr has audited.
    fn audit_lowered(&mut self, lowered: &Figures, direct: &Figures, place: Span) {
        let size = direct.iter().fold(0.0, |size, figure| figure.abs().max(size));
        if let Some((ours, theirs)) =
            lowered.iter().zip(direct).find(|(ours, theirs)| (*ours - *theirs).abs() > 1e-10 * size)
        {
            self.audit_failed(
                place,
                format!("audit failed: a portfolio has {ours} for a policy whose contract gives {theirs}"),
            );
        }
    }

    fn cell_value(&mut self, text: String, content: Content, call: Call) -> Eval<Value<'p>> {
        match content {
            Content::Names => match self.program.find(&text) {
                Some(id) => self.named(id),
                None => {
                    let names = self.program.named.iter().map(|id| self.program.item(*id).name.text.as_str());
                    Err(Fault::misuse(
                        Diagnostic::error(
                            Code::WrongKind { involves_text: true },
                            call.place,
                            "this is a text that names nothing in the spec",
                        )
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
