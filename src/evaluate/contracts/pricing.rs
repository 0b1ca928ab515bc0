//! Benefits and costs whose amounts use the contract's own premiums or reserve.
//!
//! Given trial premiums every amount is a number: a reserve depends only on later years, so those
//! amounts follow from the last year backwards. The premiums are then found that balance the
//! contract, and what remains is an ordinary contract with those amounts.

use std::ops::Range;
use std::rc::Rc;

use smallvec::SmallVec;

use super::Pricing;
use super::amounts::SettledLine;
use crate::actuarial::{Contract, Costs, Legs, Measure, PremiumKind, balancing_premium};
use crate::compile::program::{Payment, Purpose};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::{Cause, Eval, Evaluator, Fault, ProductCall, TrialPremiums};

impl<'p> Evaluator<'p> {
    /// Gives its benefits to a contract that has its premiums.
    #[inline]
    pub(super) fn price_benefits(&mut self, pricing: Pricing<'_, 'p>, contract: &mut Contract) -> Eval<()> {
        let product = pricing.call.product;
        if !product.benefits.any() {
            return self.benefits_at(pricing, contract, 0.0);
        }
        let gross = if let Some(charged) = pricing.call.charged {
            Ok(charged)
        } else if product.benefits.gross_premium {
            let nonlinear = product.benefits.nonlinear || product.costs.nonlinear;
            let annuity = self.worth(pricing, contract, &contract.premiums)?;
            self.balance(pricing.call, annuity, nonlinear, |evaluator, gross| {
                evaluator.net_benefits(pricing, contract, gross)?;
                let costs = evaluator.costs_at(pricing, [contract; 3], gross, |_| true)?;
                Ok(evaluator.worth(pricing, contract, &contract.benefits)?
                    + evaluator.worth(pricing, contract, costs.legs())?)
            })
        } else {
            Ok(0.0)
        };
        let priced = gross.and_then(|gross| self.net_benefits(pricing, contract, gross));
        pricing.call.trial.set(None);
        priced
    }

    /// Sets the benefits at a given gross premium and the net premium that goes with it.
    fn net_benefits(&mut self, pricing: Pricing<'_, 'p>, contract: &mut Contract, gross: f64) -> Eval<()> {
        let dependence = pricing.call.product.benefits;
        pricing.call.gross_in_benefits.set(gross);
        let at = |evaluator: &mut Self, contract: &mut Contract, net: f64| {
            pricing.call.trial.set(Some(TrialPremiums { net, gross, stop: pricing.stop }));
            evaluator.benefits_at(pricing, contract, net)
        };
        let net = match dependence.premium || dependence.reserve && !contract.premiums.is_empty() {
            true => {
                let annuity = self.worth(pricing, contract, &contract.premiums)?;
                self.balance(pricing.call, annuity, dependence.nonlinear, |evaluator, net| {
                    at(evaluator, contract, net)?;
                    evaluator.worth(pricing, contract, &contract.benefits)
                })?
            }
            false => 0.0,
        };
        at(self, contract, net)
    }

    #[inline]
    pub(super) fn benefits_at(&mut self, pricing: Pricing<'_, 'p>, contract: &mut Contract, net: f64) -> Eval<()> {
        let mut legs = Legs::new();
        // The lines that use the reserve, each with the places of its legs.
        let mut waiting: Vec<(SettledLine<'p>, Range<usize>)> = Vec::new();
        for payment in pricing.call.product.payments.iter().filter(|payment| payment.is_benefit()) {
            let first = legs.len();
            let line = self.build_legs(pricing, contract, payment, None, &mut legs)?;
            if payment.dependence.reserve {
                waiting.push((line, first..legs.len()));
            }
        }
        contract.benefits = legs;
        let last =
            waiting.iter().map(|(line, _)| line.window.years().end.min(contract.insured.years())).max().unwrap_or(0);
        for year in (0..last).rev() {
            self.spend(1, pricing.call.place)?;
            let (reserves, mut courses) =
                (self.closing_reserves(pricing, contract, net, year..year + 1)?, SmallVec::<[_; 2]>::new());
            for (line, own) in waiting.iter().filter(|(line, _)| line.window.years().contains(&year)) {
                // On one life all legs of a line have the same amounts. On states each is for a state of its own.
                let together = if contract.states.is_some() { 1 } else { own.len().max(1) };
                for first in own.clone().step_by(together) {
                    let reserve = reserves.at(year, &contract.benefits[first], line.payment.span)?;
                    courses.push((first..first + together, self.course(pricing, *line, year, reserve)?));
                }
            }
            for (own, course) in courses {
                for leg in &mut contract.benefits[own] {
                    leg.amount.set(year, course.clone());
                    leg.weigh_year(&contract.insured, year);
                }
            }
        }
        Ok(())
    }

    /// Makes sure that the call's contract has its costs.
    #[inline]
    pub fn price_costs(&mut self, call: &Rc<ProductCall<'p>>, place: Span) -> Eval<()> {
        if call.with_costs.get().is_none() {
            let contract = self.nested(place, |evaluator| evaluator.with_costs(call, place));
            contract
                .map(|contract| call.with_costs.get_or_init(|| contract))
                .map_err(|fault| fault.called_from(place))?;
        }
        Ok(())
    }

    fn with_costs(&mut self, current: &Rc<ProductCall<'p>>, place: Span) -> Eval<Box<Contract>> {
        let (call, mut contract) = (current.as_issued(), Box::new(current.contract()?.clone()));
        if !contract.sets_own_premium() {
            for (kind, measure) in
                [(PremiumKind::Zillmer, Measure::ZillmerPremium), (PremiumKind::Gross, Measure::GrossPremium)]
            {
                contract.given[kind as usize] = Some(self.contract_measure(call, measure, 0.0, place)?);
            }
            contract.given[PremiumKind::Loading as usize] = Some(self.premium_of(call, PremiumKind::Loading, place)?);
        }
        let (issued, priced) = (call.contract()?, current.as_priced().contract()?);
        if !contract.sets_own_premium() && current.keeps_legs(&contract.insured, issued.costs.legs()) {
            contract.costs.clone_from(&issued.costs);
            return Ok(contract);
        }
        let uses_gross =
            |line: &Payment| line.is_cost() && line.applies_in(contract.status) && line.dependence.gross_premium;
        let costs = self.in_lines(call, |evaluator, frame| {
            let gross = match contract.given[PremiumKind::Gross as usize].or(call.charged) {
                None if call.product.payments.iter().any(uses_gross) => {
                    evaluator.gross_premium(Pricing::of(call, frame), issued)?
                }
                given => given.unwrap_or(0.0),
            };
            evaluator.costs_at(Pricing::of(current, frame), [issued, priced, &contract], gross, |_| true)
        });
        call.trial.set(None);
        contract.costs = costs?;
        Ok(contract)
    }

    /// Only the lines that use the gross premium are evaluated again for each trial.
    fn gross_premium(&mut self, pricing: Pricing<'_, 'p>, contract: &Contract) -> Eval<f64> {
        let (mut known, annuity) = (None, self.worth(pricing, contract, &contract.premiums)?);
        self.balance(pricing.call, annuity, pricing.call.product.costs.nonlinear, |evaluator, gross| {
            let value = |evaluator: &mut Self, is_wanted: fn(&Payment) -> bool| -> Eval<f64> {
                let costs = evaluator.costs_at(pricing, [contract; 3], gross, is_wanted)?;
                evaluator.worth(pricing, contract, costs.legs())
            };
            let settled = match known {
                Some(settled) => settled,
                None => *known.insert(
                    value(evaluator, |line| !line.dependence.gross_premium && line.purpose != Purpose::Zillmer)?
                        + evaluator.worth(pricing, contract, &contract.benefits)?,
                ),
            };
            Ok(settled + value(evaluator, |line| line.dependence.gross_premium && line.purpose != Purpose::Zillmer)?)
        })
    }

    /// The net premium is that of the contract as `issued`, the reserves are those of the current one on the basis that has
    /// `priced` it, and the years are those of the `current` one.
    fn costs_at(
        &mut self,
        pricing: Pricing<'_, 'p>,
        [issued, priced, current]: [&Contract; 3],
        gross: f64,
        is_wanted: fn(&Payment) -> bool,
    ) -> Eval<Costs> {
        let product = pricing.call.product;
        let net = if product.costs.premium || product.costs.reserve { self.net_premium(pricing, issued)? } else { 0.0 };
        pricing.call.trial.set(Some(TrialPremiums { net, gross, stop: pricing.stop }));
        let reserves =
            self.closing_reserves(pricing, priced, net, 0..if product.costs.reserve { usize::MAX } else { 0 })?;
        let (mut costs, mut legs) = (Costs::default(), Legs::new());
        for payment in
            product.payments.iter().filter(|line| line.is_cost() && line.applies_in(current.status) && is_wanted(line))
        {
            self.build_legs(pricing, current, payment, Some(&reserves), &mut legs)?;
            match payment.purpose {
                _ if payment.is_administration() => costs.administration.extend(legs.drain(..)),
                Purpose::Zillmer => costs.zillmered += legs.drain(..).map(|leg| leg.due(0)).sum::<f64>(),
                purpose => {
                    let at_issue = legs.iter().filter(|_| purpose == Purpose::Acquisition);
                    costs.acquisition += at_issue.map(|leg| leg.due(0)).sum::<f64>();
                    costs.selling.extend(legs.drain(..));
                }
            }
        }
        Ok(costs)
    }

    /// The legs that some lines would have at the given premiums. None of them may use the reserve.
    pub fn legs_at(
        &mut self,
        current: &Rc<ProductCall<'p>>,
        [net, gross]: [f64; 2],
        is_wanted: fn(&Payment) -> bool,
    ) -> Eval<Legs> {
        let (call, mut legs) = (current.as_issued(), Legs::new());
        let contract = current.contract()?;
        call.trial.set(Some(TrialPremiums { net, gross, stop: current.change().stop }));
        let built = self.in_lines(call, |evaluator, frame| {
            call.product
                .payments
                .iter()
                .filter(|line| line.applies_in(contract.status) && is_wanted(line))
                .try_for_each(|line| {
                    evaluator.build_legs(Pricing::of(current, frame), contract, line, None, &mut legs).map(drop)
                })
        });
        call.trial.set(None);
        built.map(|()| legs)
    }

    /// The premium whose present value equals the `outgo` at that premium.
    fn balance(
        &mut self,
        call: &ProductCall<'p>,
        annuity: f64,
        nonlinear: bool,
        mut outgo: impl FnMut(&mut Self, f64) -> Eval<f64>,
    ) -> Eval<f64> {
        self.check_premiums(call, annuity, call.place)?;
        balancing_premium(annuity, nonlinear, |premium| outgo(self, premium))?.ok_or_else(|| self.unpayable(call))
    }

    fn unpayable(&self, call: &ProductCall) -> Fault {
        self.raise(Cause::OutOfRange, || {
            let mistake = Diagnostic::error(Code::OutOfRange, call.place, "no premium can pay for this contract")
                .hint("whatever the premium, the amounts that grow with it use it up");
            let lines = call
                .product
                .payments
                .iter()
                .filter(|payment| payment.dependence.any() && payment.purpose != Purpose::Zillmer);
            lines.fold(mistake, |mistake, payment| mistake.related(payment.span, "this grows with the premium"))
        })
    }

    /// `annuity` is the present value of a premium of 1.
    #[inline]
    pub fn check_premiums(&self, call: &ProductCall, annuity: f64, place: Span) -> Eval<()> {
        if annuity != 0.0 {
            return Ok(());
        }
        let has_line = call.product.payments.iter().any(|payment| payment.purpose == Purpose::Premium);
        let hint = if has_line {
            "its premium term is 0; for one payment at the start, that term is 1"
        } else {
            "add `premium single` or `premium for N` to the product, or ask for `.benefits(0)`"
        };
        Err(self
            .out_of_range(place, hint, || "this contract has no premiums to pay for it".into())
            .with_code(Code::NoPremiums))
    }
}
