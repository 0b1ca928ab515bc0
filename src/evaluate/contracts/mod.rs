//! From a product's call to a contract.

mod amounts;
mod changes;
mod flows;
mod members;
mod payments;
mod pricing;
mod reserves;
mod risk;
mod standing;
mod state_flows;
mod state_legs;
mod state_values;
mod stays;

use std::rc::Rc;

pub use risk::Risk;
pub use standing::Whereabouts;

use super::values::{Basis, ProductCall};
use super::{Call, Eval, Evaluator, Fault, Frame, Value};
use crate::actuarial::{Contract, Insured, Legs, PremiumKind, snap};
use crate::compile::mistakes::no_basis;
use crate::compile::program::{Heading, Item, Product, Purpose};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};

/// A product's call as it was issued, and the frame in which its lines are being evaluated.
#[derive(Clone, Copy)]
struct Pricing<'a, 'p> {
    call: &'a Rc<ProductCall<'p>>,
    /// That on which the legs will be valued.
    basis: &'a Basis<'p>,
    /// The time from which no premium is paid.
    stop: f64,
    frame: Frame<'a, 'p>,
}

impl<'a, 'p> Pricing<'a, 'p> {
    /// For a contract as it was issued, or as it has been changed since.
    fn of(current: &'a Rc<ProductCall<'p>>, frame: Frame<'a, 'p>) -> Self {
        Self { call: current.as_issued(), basis: &current.basis, stop: current.change().stop, frame }
    }
}

impl<'p> Evaluator<'p> {
    /// The basis and the entry age of the call whose arguments are in `frame`, and where that age is given.
    #[inline(always)]
    pub fn entrant(
        &mut self,
        item: &'p Item,
        heading: &'p Heading,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<(Rc<Basis<'p>>, f64, Span)> {
        let place_of = |slot| item.signature.as_ref().map_or(call.place, |signature| call.place_of(signature, slot));
        let basis = match (&self.stack[frame.base + heading.basis_slot], &heading.basis) {
            (Value::Basis(basis), _) => basis.clone(),
            (Value::Unset, None) => return Err(Fault::misuse(no_basis(&item.name.text, call.place))),
            (Value::Unset, Some(own)) => self.value(own, frame).and_then(|value| self.as_basis(&value, own.span))?,
            (given, _) => self.as_basis(&given.clone(), place_of(heading.basis_slot))?,
        };
        let age_place = place_of(heading.age_slot);
        let age = snap(self.as_number(&self.stack[frame.base + heading.entry_slot], age_place)?);
        Ok((basis, age, age_place))
    }

    /// The contract whose arguments are in `frame`. A `charged` gross premium replaces the product's own.
    pub fn contract(
        &mut self,
        item: &'p Item,
        product: &'p Product,
        call: Call<'p>,
        charged: Option<f64>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Rc<ProductCall<'p>>> {
        let (basis, age, age_place) = self.entrant(item, &product.heading, call, frame)?;
        let given = &mut self.stack[frame.base..][..product.heading.parameters.defaults.len()];
        let arguments = given.iter_mut().map(|value| std::mem::replace(value, Value::Unset)).collect();
        let mut call = ProductCall::new(item, product, arguments, basis, call.place);
        call.charged = charged;
        let call = self.issue(call, age, age_place)?;
        let Some(line) = product.gross_premium.as_ref().filter(|_| charged.is_none()) else { return Ok(call) };
        let premium = self.in_lines(&call, |evaluator, frame| evaluator.value(line, frame))?;
        self.charging(&call, &premium, line.span)
    }

    /// Runs `work` in the frame of a contract's lines.
    #[inline]
    pub fn in_lines<T>(
        &mut self,
        contract: &Rc<ProductCall<'p>>,
        work: impl FnOnce(&mut Self, Frame<'_, 'p>) -> T,
    ) -> T {
        self.in_lines_of(&Value::Contract(contract.clone()), contract.product.slots, work)
    }

    /// Evaluates the cover, the premiums and the benefits, in this order.
    #[inline(always)]
    fn issue(&mut self, call: ProductCall<'p>, age: f64, age_place: Span) -> Eval<Rc<ProductCall<'p>>> {
        self.spend(2 * call.product.payments.len() as u64, call.place)?;
        if let Some(clause) = call.product.needs_states {
            call.basis.graph(clause).map_err(|fault| fault.called_from(call.place))?;
        }
        let shared = (!self.is_personal(&call.basis) && !call.has_states())
            .then(|| self.life_from(&call.basis, age, age_place))
            .transpose()?;
        let call = Rc::new(call);
        self.in_lines(&call, |evaluator, frame| {
            let term = evaluator.years_of(call.place, "term", &call.product.cover, frame)?;
            call.term.get_or_init(|| term);
            let pricing = Pricing::of(&call, frame);
            let mut contract = if call.has_states() {
                evaluator.contract_in_states(pricing, term)?
            } else {
                let (lifespan, entry) =
                    shared.map_or_else(|| evaluator.life_for_term(&call.basis, age, term, age_place), Ok)?;
                evaluator.check_reach(&lifespan, entry, term, call.place)?;
                Contract {
                    interim: call.basis.interim,
                    ..Contract::new(Insured { life: lifespan.life.clone(), entry }, term)
                }
            };
            evaluator.add_premiums(pricing, &mut contract)?;
            if call.product.counts_premiums() {
                call.premiums.get_or_init(|| contract.premiums.clone().into());
            }
            if call.charged.is_some() {
                let annuity = evaluator.worth(pricing, &contract, &contract.premiums)?;
                evaluator.check_premiums(&call, annuity, call.place)?;
                contract.given[PremiumKind::Gross as usize] = call.charged;
            }
            evaluator.price_benefits(pricing, &mut contract)?;
            call.net.get_or_init(|| contract);
            Ok(())
        })?;
        Ok(call)
    }

    #[inline(always)]
    fn add_premiums(&mut self, pricing: Pricing<'_, 'p>, contract: &mut Contract) -> Eval<()> {
        let mut premiums = Legs::new();
        for payment in pricing.call.product.payments.iter().filter(|payment| payment.purpose == Purpose::Premium) {
            let line = self.build_legs(pricing, contract, payment, None, &mut premiums)?;
            contract.premium_term = contract.premium_term.max(line.window.to);
        }
        contract.premiums = premiums;
        Ok(())
    }

    pub fn maturity(&self, this: &Value, place: Span) -> Eval<f64> {
        let Value::Contract(contract) = this else { return Err(Fault::Reported) };
        let circular = || {
            Diagnostic::error(Code::Cycle, place, "the cover cannot use `maturity`, its own end")
                .hint("give the term in years")
        };
        contract.term.get().copied().ok_or_else(|| Fault::misuse(circular()))
    }

    /// A term or a time of a line, which cannot be negative.
    #[inline]
    pub fn years_of(
        &mut self,
        call: Span,
        what: &str,
        clause: &'p crate::compile::program::Expr,
        frame: Frame<'_, 'p>,
    ) -> Eval<f64> {
        let years = snap(self.number(clause, frame)?);
        if years >= 0.0 {
            return Ok(years);
        }
        Err(self.bad_call(call, clause.span, "give 0 years or more", || {
            format!("the {what} is negative: {}", brief(years))
        }))
    }

    /// The arguments of a call do not fit one of the product's lines.
    #[cold]
    pub fn bad_call(&self, call: Span, line: Span, hint: &str, message: impl FnOnce() -> String) -> Fault {
        self.raise(super::Cause::OutOfRange, || {
            Diagnostic::error(Code::OutOfRange, call, message()).hint(hint).related(line, "by this line")
        })
    }
}
