//! A product with its arguments, and the contract that they give.

use std::cell::{Cell, OnceCell};
use std::fmt;
use std::rc::Rc;

use smallvec::SmallVec;

use super::{Basis, Value, fingerprint, write_call};
use crate::actuarial::states::{Money, Solution, Standing};
use crate::actuarial::{Amount, Condition, Contract, ContractValuation, Insured, Leg, Legs, Status, ValuationCache};
use crate::compile::program::{Item, Product};
use crate::decimal::brief;
use crate::diagnostic::Span;
use crate::evaluate::{Eval, Fault};

pub struct ProductCall<'p> {
    pub item: &'p Item,
    pub product: &'p Product,
    pub arguments: SmallVec<[Value<'p>; 6]>,
    /// That on which it is valued.
    pub basis: Rc<Basis<'p>>,
    pub place: Span,
    /// The gross premium, unless it is the fair one.
    pub charged: Option<f64>,
    pub origin: Origin<'p>,
    /// That of a portfolio's policy.
    pub duration: Cell<Option<f64>>,
    /// Where that policy is, on a basis with states.
    pub standing: Cell<Option<Standing>>,
    /// The states whose premiums an amount means by `premiums_paid`, and by `gross_premium_due`.
    pub payers: Cell<[u8; 2]>,
    /// Known before the contract is, so that its lines can use them: `maturity`, and the premiums if an amount counts them.
    pub term: OnceCell<f64>,
    pub premiums: OnceCell<Box<Legs>>,
    /// The premiums that the amounts see while they are evaluated.
    pub trial: Cell<Option<TrialPremiums>>,
    /// The gross premium that its benefits have come to see.
    pub gross_in_benefits: Cell<f64>,
    /// The contract without costs. Those are priced only when something needs them.
    pub net: OnceCell<Contract>,
    pub with_costs: OnceCell<Box<Contract>>,
    /// The same call at the fair premium, if it is charged another.
    pub fair: OnceCell<Rc<ProductCall<'p>>>,
    cache: ValuationCache,
    /// On a basis with states, by side.
    pub solved: [OnceCell<Box<Solved>>; 2],
}

pub struct Solved {
    pub solution: Solution<Money>,
    pub at_issue: [f64; 2],
}

pub enum Origin<'p> {
    Issued,
    Changed(Box<Changed<'p>>),
}

pub struct Changed<'p> {
    pub issued: Rc<ProductCall<'p>>,
    pub change: Change<'p>,
    /// If it is valued on another basis, the same contract on its own.
    pub as_priced: Option<Rc<ProductCall<'p>>>,
}

/// How a contract differs from the one that was issued.
#[derive(Clone)]
pub struct Change<'p> {
    pub status: Status,
    /// The time from which no premium is paid.
    pub stop: f64,
    pub on: Option<Rc<Basis<'p>>>,
}

impl Change<'_> {
    pub const NONE: Self = Self { status: Status::Active, stop: f64::INFINITY, on: None };
}

#[derive(Clone, Copy)]
pub struct TrialPremiums {
    pub net: f64,
    pub gross: f64,
    /// The time from which none is paid.
    pub stop: f64,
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
        let (charged, duration, term, premiums, trial, gross_in_benefits, net, with_costs, fair, cache) =
            Default::default();
        let (origin, (standing, payers, solved)) = (Origin::Issued, Default::default());
        Self {
            item,
            product,
            arguments,
            basis,
            place,
            charged,
            origin,
            duration,
            standing,
            payers,
            solved,
            term,
            premiums,
            trial,
            gross_in_benefits,
            net,
            with_costs,
            fair,
            cache,
        }
    }

    /// The same call on some basis, with its lines yet to be evaluated.
    pub fn anew(&self, basis: Rc<Basis<'p>>) -> Self {
        let call = Self::new(self.item, self.product, self.arguments.clone(), basis, self.place);
        Self { duration: self.duration.clone(), standing: self.standing.clone(), ..call }
    }

    /// With its costs, if they have been priced. There is none while its own lines are being evaluated.
    #[inline]
    pub fn contract(&self) -> Eval<&Contract> {
        self.with_costs.get().map(Box::as_ref).or(self.net.get()).ok_or(Fault::Reported)
    }

    #[inline]
    pub fn has_states(&self) -> bool {
        self.basis.states.is_some()
    }

    /// About what it takes in memory, with its model and its solutions.
    pub fn bytes_in_states(&self) -> usize {
        let years = self.contract().map_or(0, |contract| contract.insured.years());
        2000 + 200 * years
            + self.solved.iter().filter_map(OnceCell::get).map(|solved| solved.solution.bytes()).sum::<usize>()
    }

    /// The contract, for what works on one life only.
    #[inline]
    pub fn on_one_life(&self) -> Eval<&Contract> {
        if self.has_states() { Err(self.basis.not_one_life(self.place)) } else { self.contract() }
    }

    #[inline]
    pub fn valuation(&self) -> Eval<ContractValuation<'_>> {
        Ok(ContractValuation { contract: self.on_one_life()?, cache: &self.cache })
    }

    pub fn status(&self) -> Status {
        self.change().status
    }

    /// Whether its premiums stop at whichever duration it is valued at, and its amounts differ with that.
    pub fn depends_on_duration_asked(&self) -> bool {
        self.status() != Status::Active && self.change().stop.is_infinite() && self.product.counts_premiums()
    }

    /// Whether it is only valued on another basis, and some legs of the issued contract serve for that life as they are.
    pub fn keeps_legs<'l>(&self, insured: &Insured, mut legs: impl Iterator<Item = &'l Leg>) -> bool {
        let Origin::Changed(changed) = &self.origin else { return false };
        let [now, issued] = [self, &changed.issued].map(|call| call.basis.decrements.iter().map(|line| line.cause));
        let is_same = |leg: &Leg| {
            let is_in_reach =
                matches!(leg.condition, Condition::Contingent(_)) || leg.window.to <= insured.years() as f64;
            matches!(leg.amount, Amount::Level(_)) && is_in_reach
        };
        changed.change.status == Status::Active
            && !self.has_states()
            && !changed.issued.has_states()
            && changed.change.stop.is_infinite()
            && now.eq(issued)
            && legs.all(is_same)
    }

    pub fn change(&self) -> Change<'p> {
        if let Origin::Changed(changed) = &self.origin { changed.change.clone() } else { Change::NONE }
    }

    pub fn fingerprint(&self) -> String {
        let (Change { status, stop, .. }, priced) = (self.change(), &self.pricing_basis().fingerprint());
        let (call, basis) = (fingerprint(self.item, &self.arguments), self.basis.fingerprint());
        format!("{call}{basis}{priced}{status:?}{stop}{:?}", self.charged)
    }

    fn pricing_basis(&self) -> &Basis<'p> {
        if let Origin::Changed(changed) = &self.origin { &changed.issued.basis } else { &self.basis }
    }

    pub fn as_issued(self: &Rc<Self>) -> &Rc<Self> {
        if let Origin::Changed(changed) = &self.origin { &changed.issued } else { self }
    }

    /// The same contract on the basis that has priced it.
    pub fn as_priced(self: &Rc<Self>) -> &Rc<Self> {
        if let Origin::Changed(changed) = &self.origin { changed.as_priced.as_ref().unwrap_or(self) } else { self }
    }
}

impl fmt::Display for ProductCall<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write_call(out, self.item, &self.arguments)?;
        write!(out, " on {}", self.pricing_basis())?;
        self.charged.iter().try_for_each(|premium| write!(out, ", charging {}", brief(*premium)))?;
        let Change { status, stop, on } = self.change();
        match status {
            Status::Deceased => write!(out, ", after the death")?,
            Status::Active if stop.is_finite() => write!(out, ", to be paid up at {}", brief(stop))?,
            _ if stop.is_finite() => write!(out, ", paid up at {}", brief(stop))?,
            Status::PaidUp => write!(out, ", paid up")?,
            Status::Active => {}
        }
        on.iter().try_for_each(|basis| write!(out, ", valued on {basis}"))
    }
}
