//! A product with its arguments.

use std::cell::{Cell, OnceCell};
use std::fmt;
use std::rc::Rc;

use smallvec::SmallVec;

use super::basis::Basis;
use super::calls::Call;
use super::lifespan::Lifespan;
use super::value::{fingerprint, write_call};
use super::{Engine, Eval, Fault, Frame, Setting, Value};
use crate::actuarial::{Costs, Known, Leg, Valuation, snap};
use crate::compile::members;
use crate::compile::program::{Heading, Item, Product, Purpose};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};

pub type Legs = SmallVec<[Leg; 2]>;

pub struct Contract<'p> {
    pub item: &'p Item,
    pub product: &'p Product,
    pub arguments: SmallVec<[Value<'p>; 6]>,
    pub basis: Rc<Basis<'p>>,
    pub lifespan: Rc<Lifespan>,
    /// The life's index at duration 0.
    pub entry: usize,
    /// The call that made it.
    pub place: Span,
    pub status: Status<'p>,
    /// These are filled in this order, each from lines that may use what comes before.
    pub term: OnceCell<f64>,
    pub premiums: OnceCell<Premiums>,
    pub benefits: OnceCell<Legs>,
    pub costs: OnceCell<Box<CostLegs>>,
    /// The premiums that the amounts see while those premiums are being sought.
    pub trial: Cell<Option<Trial>>,
    pub known: Known,
}

pub enum Status<'p> {
    Active,
    /// With the contract as it was issued.
    PaidUp(Rc<Contract<'p>>),
    Deceased(Rc<Contract<'p>>),
}

#[derive(Default)]
pub struct Premiums {
    /// For a premium of 1.
    pub legs: Legs,
    /// Years until the last has been paid.
    pub term: f64,
}

#[derive(Default)]
pub struct CostLegs {
    pub selling: Legs,
    pub administration: Legs,
    pub zillmer: f64,
}

impl CostLegs {
    pub fn costs(&self) -> Costs<'_> {
        Costs { selling: &self.selling, administration: &self.administration, zillmer: self.zillmer }
    }
}

#[derive(Clone, Copy)]
pub struct Trial {
    pub premium: f64,
    pub gross_premium: f64,
}

impl<'p> Contract<'p> {
    pub fn fingerprint(&self) -> String {
        format!(
            "{}{}{:?}",
            fingerprint(self.item, &self.arguments),
            self.basis.fingerprint(),
            std::mem::discriminant(&self.status)
        )
    }

    pub fn term(&self) -> f64 {
        self.term.get().copied().unwrap_or_default()
    }

    pub fn premium_term(&self) -> f64 {
        self.premiums.get().map_or(0.0, |premiums| premiums.term)
    }

    /// The policy years in which somebody can be in force.
    pub fn years(&self) -> usize {
        self.lifespan.life.end() - self.entry
    }

    /// None until they have been settled.
    pub fn cost_legs(&self) -> Costs<'_> {
        self.costs.get().map_or(Costs::NONE, |legs| legs.costs())
    }

    /// On the given benefits and costs, which while it is being priced are not yet its own.
    pub fn valuation<'a>(&'a self, benefits: &'a [Leg], costs: Costs<'a>, known: &'a Known) -> Valuation<'a> {
        Valuation {
            life: &self.lifespan.life,
            entry: self.entry,
            term: self.term(),
            premiums: self.premiums.get().map_or(&[], |premiums| &premiums.legs),
            benefits,
            costs,
            deceased: matches!(self.status, Status::Deceased(_)),
            known,
        }
    }

    pub fn as_issued(self: &Rc<Self>) -> &Rc<Self> {
        match &self.status {
            Status::Active => self,
            Status::PaidUp(issued) | Status::Deceased(issued) => issued,
        }
    }

    /// The same policy once premiums have stopped.
    pub fn with_status(self: &Rc<Self>, status: fn(Rc<Self>) -> Status<'p>) -> Self {
        let status = if let Status::Deceased(issued) = &self.status {
            Status::Deceased(issued.clone())
        } else {
            status(self.as_issued().clone())
        };
        let term = if let Status::Deceased(_) = status { self.premium_term() } else { 0.0 };
        Self {
            arguments: self.arguments.clone(),
            basis: self.basis.clone(),
            lifespan: self.lifespan.clone(),
            status,
            term: self.term.clone(),
            premiums: Premiums { legs: Legs::new(), term }.into(),
            benefits: self.benefits.clone(),
            costs: OnceCell::new(),
            trial: Cell::new(None),
            known: Known::default(),
            ..**self
        }
    }
}

impl fmt::Display for Contract<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write_call(out, self.item, &self.arguments)?;
        match self.status {
            Status::Active => write!(out, " on {}", self.basis),
            Status::PaidUp(_) => write!(out, " on {}, paid up", self.basis),
            Status::Deceased(_) => write!(out, " on {}, after the death", self.basis),
        }
    }
}

impl<'p> Engine<'p> {
    /// The basis, the life and the index of entry of the call whose arguments are in `frame`.
    #[inline(always)]
    pub(super) fn entrant(
        &mut self,
        item: &'p Item,
        heading: &'p Heading,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<(Rc<Basis<'p>>, Rc<Lifespan>, usize)> {
        let place_of = |slot| item.signature.as_ref().map_or(call.place, |signature| call.place_of(signature, slot));
        let basis = match (&self.stack[frame.base + heading.basis_slot], &heading.basis) {
            (Value::Basis(basis), _) => basis.clone(),
            (Value::Unset, None) => return Err(Fault::misuse(members::no_basis(&item.name.text, call.place))),
            (Value::Unset, Some(own)) => self.value(own, frame).and_then(|value| self.as_basis(&value, own.span))?,
            (given, _) => self.as_basis(&given.clone(), place_of(heading.basis_slot))?,
        };
        let age_place = place_of(heading.age_slot);
        let age = snap(self.as_number(&self.stack[frame.base + heading.age_slot], age_place)?);
        let (lifespan, entry) = self.life_from(&basis, age, age_place)?;
        Ok((basis, lifespan, entry))
    }

    /// The contract whose arguments are in `frame`.
    pub(super) fn contract(
        &mut self,
        item: &'p Item,
        product: &'p Product,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Rc<Contract<'p>>> {
        self.spend(2 * product.payments.len() as u64, call.place)?;
        let (basis, lifespan, entry) = self.entrant(item, &product.heading, call, frame)?;
        let given = &mut self.stack[frame.base..][..product.heading.parameters.defaults.len()];
        let contract = Rc::new(Contract {
            item,
            product,
            arguments: given.iter_mut().map(|value| std::mem::replace(value, Value::Unset)).collect(),
            basis,
            lifespan,
            entry,
            place: call.place,
            status: Status::Active,
            term: OnceCell::new(),
            premiums: OnceCell::new(),
            benefits: OnceCell::new(),
            costs: OnceCell::new(),
            trial: Cell::new(None),
            known: Known::default(),
        });
        self.in_lines(&contract, |engine, frame| engine.issue(&contract, frame))?;
        Ok(contract)
    }

    /// Runs `work` in the frame of a contract's lines.
    #[inline]
    pub(super) fn in_lines<T>(
        &mut self,
        contract: &Rc<Contract<'p>>,
        work: impl FnOnce(&mut Self, Frame<'_, 'p>) -> T,
    ) -> T {
        let (setting, this) = (Setting { in_force: false, ..self.setting }, Value::Contract(contract.clone()));
        self.with_setting(setting, |engine| engine.in_frame(contract.product.slots, Some(&this), work))
    }

    fn issue(&mut self, contract: &Contract<'p>, frame: Frame<'_, 'p>) -> Eval<()> {
        let product = contract.product;
        let term = self.years_of(contract.place, "term", &product.cover, frame)?;
        self.check_reach(&contract.lifespan, contract.entry, term, contract.place)?;
        contract.term.get_or_init(|| term);
        let mut premiums = Premiums::default();
        for payment in product.payments.iter().filter(|payment| payment.purpose == Purpose::Premium) {
            let window = self.lay(contract, payment, frame, None, &mut premiums.legs)?;
            premiums.term = premiums.term.max(window.to);
        }
        contract.premiums.get_or_init(|| premiums);
        let benefits = self.price_benefits(contract, frame)?;
        contract.benefits.get_or_init(|| benefits);
        Ok(())
    }

    pub(super) fn maturity(&self, this: &Value, place: Span) -> Eval<f64> {
        let Value::Contract(contract) = this else { return Err(Fault::Reported) };
        let circular = || {
            Diagnostic::error(Code::Cycle, place, "the cover cannot use `maturity`, its own end")
                .hint("give the term in years")
        };
        contract.term.get().copied().ok_or_else(|| Fault::misuse(circular()))
    }

    /// A term or a time of a line, which cannot be negative.
    #[inline]
    pub(super) fn years_of(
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
    pub(super) fn bad_call(&self, call: Span, line: Span, hint: &str, message: impl FnOnce() -> String) -> Fault {
        self.raise(super::Cause::OutOfRange, || {
            Diagnostic::error(Code::OutOfRange, call, message()).hint(hint).related(line, "by this line")
        })
    }
}
