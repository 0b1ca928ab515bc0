//! A product with its arguments, and the contract that they give.

use std::cell::{Cell, OnceCell};
use std::fmt;
use std::rc::Rc;

use smallvec::SmallVec;

use super::{Basis, Value, fingerprint, write_call};
use crate::actuarial::{Contract, ContractValuation, Status, ValuationCache};
use crate::compile::program::{Item, Product};
use crate::diagnostic::Span;
use crate::evaluate::{Eval, Fault};

pub struct ProductCall<'p> {
    pub item: &'p Item,
    pub product: &'p Product,
    pub arguments: SmallVec<[Value<'p>; 6]>,
    pub basis: Rc<Basis<'p>>,
    pub place: Span,
    /// Once premiums have stopped, the call as it was issued.
    pub issued: Option<Rc<ProductCall<'p>>>,
    /// Known before the contract is, so that its lines can use `maturity`.
    pub term: OnceCell<f64>,
    /// The premiums that the amounts see while those premiums are being sought.
    pub trial: Cell<Option<TrialPremiums>>,
    /// The contract without costs. Those are priced only when something needs them.
    pub net: OnceCell<Contract>,
    pub with_costs: OnceCell<Box<Contract>>,
    cache: ValuationCache,
}

#[derive(Clone, Copy)]
pub struct TrialPremiums {
    pub net: f64,
    pub gross: f64,
}

impl<'p> ProductCall<'p> {
    /// Its lines have yet to be evaluated.
    #[inline(always)]
    pub fn new(
        item: &'p Item,
        product: &'p Product,
        arguments: SmallVec<[Value<'p>; 6]>,
        basis: Rc<Basis<'p>>,
        place: Span,
    ) -> Self {
        let (issued, term, trial, net, with_costs, cache) = Default::default();
        Self { item, product, arguments, basis, place, issued, term, trial, net, with_costs, cache }
    }

    /// With its costs, if they have been priced. There is none while its own lines are being evaluated.
    #[inline]
    pub fn contract(&self) -> Eval<&Contract> {
        self.with_costs.get().map(Box::as_ref).or(self.net.get()).ok_or(Fault::Reported)
    }

    #[inline]
    pub fn valuation(&self) -> Eval<ContractValuation<'_>> {
        Ok(ContractValuation { contract: self.contract()?, cache: &self.cache })
    }

    pub fn status(&self) -> Status {
        self.net.get().map_or(Status::Active, |contract| contract.status)
    }

    pub fn fingerprint(&self) -> String {
        format!("{}{}{:?}", fingerprint(self.item, &self.arguments), self.basis.fingerprint(), self.status())
    }

    pub fn as_issued(self: &Rc<Self>) -> &Rc<Self> {
        self.issued.as_ref().unwrap_or(self)
    }

    /// The same policy once premiums have stopped.
    pub fn with_status(self: &Rc<Self>, status: Status) -> Eval<Rc<Self>> {
        Ok(Rc::new(Self {
            issued: Some(self.as_issued().clone()),
            term: self.term.clone(),
            net: self.contract()?.with_status(status).into(),
            ..Self::new(self.item, self.product, self.arguments.clone(), self.basis.clone(), self.place)
        }))
    }
}

impl fmt::Display for ProductCall<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write_call(out, self.item, &self.arguments)?;
        match self.status() {
            Status::Active => write!(out, " on {}", self.basis),
            Status::PaidUp => write!(out, " on {}, paid up", self.basis),
            Status::Deceased => write!(out, " on {}, after the death", self.basis),
        }
    }
}
