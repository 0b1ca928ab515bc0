//! Benefits and costs whose amounts use the contract's own premiums or reserve.
//!
//! Given trial premiums every amount is a number: a reserve depends only on later years, so those
//! amounts follow from the last year backwards. The premiums are then found that balance the
//! contract, and what remains is an ordinary contract with those amounts.

use std::ops::Range;
use std::rc::Rc;

use super::Pricing;
use crate::actuarial::{Amount, Contract, Costs, Legs, Measure, balancing_premium};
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
        let gross = if product.benefits.gross_premium {
            let nonlinear = product.benefits.nonlinear || product.costs.nonlinear;
            self.balance(pricing.call, annuity(contract), nonlinear, |evaluator, gross| {
                evaluator.net_benefits(pricing, contract, gross)?;
                let costs = evaluator.costs_at(pricing, contract, contract, gross, |_| true)?;
                Ok(contract.still_due::<f64>(&contract.benefits, 0) + contract.still_due::<f64>(costs.legs(), 0))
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
        let at = |evaluator: &mut Self, contract: &mut Contract, net: f64| {
            pricing.call.trial.set(Some(TrialPremiums { net, gross }));
            evaluator.benefits_at(pricing, contract, net)
        };
        let net = match dependence.premium || dependence.reserve && !contract.premiums.is_empty() {
            true => self.balance(pricing.call, annuity(contract), dependence.nonlinear, |evaluator, net| {
                at(evaluator, contract, net).map(|()| contract.still_due(&contract.benefits, 0))
            })?,
            false => 0.0,
        };
        at(self, contract, net)
    }

    #[inline]
    fn benefits_at(&mut self, pricing: Pricing<'_, 'p>, contract: &mut Contract, net: f64) -> Eval<()> {
        let mut legs = Legs::new();
        // The lines that use the reserve, each with its years and the places of its legs.
        let mut waiting: Vec<(&'p Payment, Range<usize>, Range<usize>)> = Vec::new();
        for payment in pricing.call.product.payments.iter().filter(|payment| payment.is_benefit()) {
            let first = legs.len();
            let window = self.build_legs(pricing, contract, payment, None, &mut legs)?;
            if payment.dependence.reserve {
                waiting.push((payment, window.years(), first..legs.len()));
            }
        }
        contract.benefits = legs;
        let last = waiting.iter().map(|(_, years, _)| years.end.min(contract.insured.years())).max().unwrap_or(0);
        for year in (0..last).rev() {
            self.spend(1, pricing.call.place)?;
            let reserve = contract.closing_reserve(net, year);
            for (payment, _, own) in waiting.iter().filter(|(_, years, _)| years.contains(&year)) {
                let amount = self.amount(payment, year, reserve, pricing.frame)?;
                for leg in &mut contract.benefits[own.clone()] {
                    if let Amount::Yearly(amounts) = &mut leg.amount {
                        amounts[year] = amount;
                    }
                }
            }
        }
        Ok(())
    }

    /// Makes sure that the call's contract has its costs.
    #[inline]
    pub fn price_costs(&mut self, call: &Rc<ProductCall<'p>>, place: Span) -> Eval<()> {
        if call.with_costs.get().is_none() {
            let costs =
                self.nested(place, |evaluator| evaluator.costs(call)).map_err(|fault| fault.called_from(place))?;
            let contract = Contract { costs, ..call.contract()?.clone() };
            call.with_costs.get_or_init(|| contract.into());
        }
        Ok(())
    }

    fn costs(&mut self, current: &Rc<ProductCall<'p>>) -> Eval<Costs> {
        let call = current.as_issued();
        let (issued, contract) = (call.contract()?, current.contract()?);
        let uses_gross = call
            .product
            .payments
            .iter()
            .any(|line| line.is_cost() && line.applies_in(contract.status) && line.dependence.gross_premium);
        let costs = self.in_lines(call, |evaluator, frame| {
            let pricing = Pricing { call, frame };
            let gross = if uses_gross { evaluator.gross_premium(pricing, issued)? } else { 0.0 };
            evaluator.costs_at(pricing, issued, contract, gross, |_| true)
        });
        call.trial.set(None);
        costs
    }

    /// Only the lines that use the gross premium are evaluated again for each trial.
    fn gross_premium(&mut self, pricing: Pricing<'_, 'p>, contract: &Contract) -> Eval<f64> {
        let mut known = None;
        self.balance(pricing.call, annuity(contract), pricing.call.product.costs.nonlinear, |evaluator, gross| {
            let mut value = |is_wanted: fn(&Payment) -> bool| -> Eval<f64> {
                Ok(contract.still_due(evaluator.costs_at(pricing, contract, contract, gross, is_wanted)?.legs(), 0))
            };
            let settled = match known {
                Some(settled) => settled,
                None => *known.insert(
                    value(|line| !line.dependence.gross_premium && line.purpose != Purpose::Zillmer)?
                        + contract.still_due::<f64>(&contract.benefits, 0),
                ),
            };
            Ok(settled + value(|line| line.dependence.gross_premium && line.purpose != Purpose::Zillmer)?)
        })
    }

    /// The amounts are those of the contract as `issued`; the years are those of the `current` one.
    fn costs_at(
        &mut self,
        pricing: Pricing<'_, 'p>,
        issued: &Contract,
        current: &Contract,
        gross: f64,
        is_wanted: fn(&Payment) -> bool,
    ) -> Eval<Costs> {
        let product = pricing.call.product;
        let net =
            if product.costs.premium || product.costs.reserve { issued.measure(Measure::Premium, 0.0) } else { 0.0 };
        pricing.call.trial.set(Some(TrialPremiums { net, gross }));
        let (reserves, mut costs) = (|year| issued.closing_reserve(net, year), Costs::default());
        let mut legs = Legs::new();
        for payment in
            product.payments.iter().filter(|line| line.is_cost() && line.applies_in(current.status) && is_wanted(line))
        {
            self.build_legs(pricing, current, payment, Some(&reserves), &mut legs)?;
            match payment.purpose {
                Purpose::Administration => costs.administration.extend(legs.drain(..)),
                Purpose::Zillmer => costs.zillmered += legs.drain(..).map(|leg| leg.due(0)).sum::<f64>(),
                _ => costs.selling.extend(legs.drain(..)),
            }
        }
        Ok(costs)
    }

    /// The legs that some lines would have at the given premiums. None of them may use the reserve.
    pub fn legs_at(
        &mut self,
        current: &Rc<ProductCall<'p>>,
        premiums: TrialPremiums,
        is_wanted: fn(&Payment) -> bool,
    ) -> Eval<Legs> {
        let (call, mut legs) = (current.as_issued(), Legs::new());
        let (issued, contract) = (call.contract()?, current.contract()?);
        call.trial.set(Some(premiums));
        let built = self.in_lines(call, |evaluator, frame| {
            call.product
                .payments
                .iter()
                .filter(|line| line.applies_in(contract.status) && is_wanted(line))
                .try_for_each(|line| {
                    let contract = if line.is_benefit() { issued } else { contract };
                    evaluator.build_legs(Pricing { call, frame }, contract, line, None, &mut legs).map(drop)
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

/// The present value at issue of a premium of 1.
fn annuity(contract: &Contract) -> f64 {
    contract.still_due(&contract.premiums, 0)
}
