//! From a product's call to a contract.

mod members;
mod payments;
mod pricing;

use std::rc::Rc;

use super::values::{Basis, Lifespan, ProductCall};
use super::{Call, Eval, Evaluator, Fault, Frame, Value};
use crate::actuarial::{Contract, Insured, Legs, snap};
use crate::compile::mistakes::no_basis;
use crate::compile::program::{Heading, Item, Product, Purpose};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};

/// A product's call as it was issued, and the frame in which its lines are being evaluated.
#[derive(Clone, Copy)]
struct Pricing<'a, 'p> {
    call: &'a ProductCall<'p>,
    frame: Frame<'a, 'p>,
}

impl<'p> Evaluator<'p> {
    /// The basis, the life and the index of entry of the call whose arguments are in `frame`.
    #[inline(always)]
    pub fn entrant(
        &mut self,
        item: &'p Item,
        heading: &'p Heading,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<(Rc<Basis<'p>>, Rc<Lifespan>, usize)> {
        let place_of = |slot| item.signature.as_ref().map_or(call.place, |signature| call.place_of(signature, slot));
        let basis = match (&self.stack[frame.base + heading.basis_slot], &heading.basis) {
            (Value::Basis(basis), _) => basis.clone(),
            (Value::Unset, None) => return Err(Fault::misuse(no_basis(&item.name.text, call.place))),
            (Value::Unset, Some(own)) => self.value(own, frame).and_then(|value| self.as_basis(&value, own.span))?,
            (given, _) => self.as_basis(&given.clone(), place_of(heading.basis_slot))?,
        };
        let age_place = place_of(heading.age_slot);
        let age = snap(self.as_number(&self.stack[frame.base + heading.age_slot], age_place)?);
        let (lifespan, entry) = self.life_from(&basis, age, age_place)?;
        Ok((basis, lifespan, entry))
    }

    /// The contract whose arguments are in `frame`.
    pub fn contract(
        &mut self,
        item: &'p Item,
        product: &'p Product,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Rc<ProductCall<'p>>> {
        self.spend(2 * product.payments.len() as u64, call.place)?;
        let (basis, lifespan, entry) = self.entrant(item, &product.heading, call, frame)?;
        let given = &mut self.stack[frame.base..][..product.heading.parameters.defaults.len()];
        let arguments = given.iter_mut().map(|value| std::mem::replace(value, Value::Unset)).collect();
        let call = Rc::new(ProductCall::new(item, product, arguments, basis, call.place));
        self.in_lines(&call, |evaluator, frame| evaluator.issue(&call, &lifespan, entry, frame))?;
        Ok(call)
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
    fn issue(&mut self, call: &ProductCall<'p>, lifespan: &Lifespan, entry: usize, frame: Frame<'_, 'p>) -> Eval<()> {
        let term = self.years_of(call.place, "term", &call.product.cover, frame)?;
        self.check_reach(lifespan, entry, term, call.place)?;
        call.term.get_or_init(|| term);
        let (mut contract, mut premiums) =
            (Contract::new(Insured { life: lifespan.life.clone(), entry }, term), Legs::new());
        for payment in call.product.payments.iter().filter(|payment| payment.purpose == Purpose::Premium) {
            let window = self.build_legs(Pricing { call, frame }, &contract, payment, None, &mut premiums)?;
            contract.premium_term = contract.premium_term.max(window.to);
        }
        contract.premiums = premiums;
        self.price_benefits(Pricing { call, frame }, &mut contract)?;
        call.net.get_or_init(|| contract);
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
