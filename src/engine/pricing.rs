//! Benefits and costs whose amounts use the contract's own premiums or reserve.
//!
//! Given trial premiums every amount is a number: a reserve depends only on later years, so those
//! amounts follow from the last year backwards. The premiums are then found that balance the
//! contract, and what remains is an ordinary contract with those amounts.

use std::ops::Range;

use super::contract::{Contract, CostLegs, Legs, Status, Trial};
use super::{Cause, Engine, Eval, Fault, Frame};
use crate::actuarial::{Amount, Costs, Known, Leg, Measure, Valuation};
use crate::compile::program::{Payment, Purpose};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::solve::root_between;

/// A premium of which less than this share is left for the contract pays for nothing.
const LEAST_MARGIN: f64 = 1e-9;
/// How often the trial premium is doubled in search of one that is enough.
const MOST_DOUBLINGS: usize = 30;

impl<'p> Engine<'p> {
    #[inline]
    pub(super) fn price_benefits(&mut self, contract: &Contract<'p>, frame: Frame<'_, 'p>) -> Eval<Legs> {
        let product = contract.product;
        if !product.benefits.any() {
            return self.benefits_at(contract, 0.0, frame);
        }
        let benefits = if product.benefits.gross_premium {
            let curved = product.benefits.curved || product.costs.curved;
            let gross = self.balance(contract, curved, |engine, gross| {
                let benefits = engine.net_benefits(contract, gross, frame)?;
                engine.outgo(contract, &benefits, gross, frame)
            });
            gross.and_then(|gross| self.net_benefits(contract, gross, frame))
        } else {
            self.net_benefits(contract, 0.0, frame)
        };
        contract.trial.set(None);
        benefits
    }

    /// The benefits at a given gross premium and the net premium that goes with it.
    fn net_benefits(&mut self, contract: &Contract<'p>, gross_premium: f64, frame: Frame<'_, 'p>) -> Eval<Legs> {
        let dependence = contract.product.benefits;
        let at = |engine: &mut Self, premium: f64| {
            contract.trial.set(Some(Trial { premium, gross_premium }));
            engine.benefits_at(contract, premium, frame)
        };
        let has_premiums = contract.premiums.get().is_some_and(|premiums| !premiums.legs.is_empty());
        let premium = match dependence.premium || dependence.reserve && has_premiums {
            true => self.balance(contract, dependence.curved, |engine, premium| {
                Ok(at_issue(contract, &at(engine, premium)?, Measure::Benefits))
            })?,
            false => 0.0,
        };
        at(self, premium)
    }

    #[inline]
    fn benefits_at(&mut self, contract: &Contract<'p>, premium: f64, frame: Frame<'_, 'p>) -> Eval<Legs> {
        let mut legs = Legs::new();
        let mut waiting: Vec<(&'p Payment, Range<usize>, Range<usize>)> = Vec::new();
        for payment in contract.product.payments.iter().filter(|payment| payment.is_benefit()) {
            let first = legs.len();
            let window = self.lay(contract, payment, frame, None, &mut legs)?;
            if payment.dependence.reserve {
                waiting.push((payment, window.years(), first..legs.len()));
            }
        }
        let last = waiting.iter().map(|(_, years, _)| years.end.min(contract.years())).max().unwrap_or(0);
        for year in (0..last).rev() {
            self.spend(1, contract.place)?;
            let reserve = reserve(&contract.valuation(&legs, Costs::NONE, &Known::default()), premium, year);
            for (payment, _, own) in waiting.iter().filter(|(_, years, _)| years.contains(&year)) {
                let amount = self.amount(payment, year, reserve, frame)?;
                for leg in &mut legs[own.clone()] {
                    if let Amount::Yearly(amounts) = &mut leg.amount {
                        amounts[year] = amount;
                    }
                }
            }
        }
        Ok(legs)
    }

    /// The costs of a contract whose benefits are settled.
    pub(super) fn price_costs(&mut self, contract: &std::rc::Rc<Contract<'p>>) -> Eval<CostLegs> {
        let issued = contract.as_issued();
        let benefits = issued.benefits.get().ok_or(Fault::Reported)?;
        // Once premiums have stopped, only the administration costs remain.
        let remains = |line: &&Payment| {
            line.is_cost() && (line.purpose == Purpose::Administration || matches!(contract.status, Status::Active))
        };
        let uses_gross = contract.product.payments.iter().filter(remains).any(|line| line.dependence.gross_premium);
        let costs = self.in_lines(issued, |engine, frame| {
            let gross = if uses_gross { engine.gross_premium(issued, benefits, frame)? } else { 0.0 };
            engine.costs_at(contract, benefits, gross, frame, |_| true)
        });
        issued.trial.set(None);
        costs
    }

    /// Only the lines that use the gross premium are laid again for each trial.
    fn gross_premium(&mut self, contract: &Contract<'p>, benefits: &[Leg], frame: Frame<'_, 'p>) -> Eval<f64> {
        let mut known = None;
        self.balance(contract, contract.product.costs.curved, |engine, gross| {
            let mut value = |is_wanted: fn(&Payment) -> bool| {
                let costs = engine.costs_at(contract, benefits, gross, frame, is_wanted)?;
                Ok::<f64, Fault>(contract.valuation(&[], costs.costs(), &Known::default()).measure(Measure::Costs, 0.0))
            };
            let settled = match known {
                Some(settled) => settled,
                None => *known.insert(
                    value(|line| !line.dependence.gross_premium && line.purpose != Purpose::Zillmer)?
                        + at_issue(contract, benefits, Measure::Benefits),
                ),
            };
            Ok(settled + value(|line| line.dependence.gross_premium && line.purpose != Purpose::Zillmer)?)
        })
    }

    /// The present value of all benefits and costs at a given gross premium.
    fn outgo(
        &mut self,
        contract: &Contract<'p>,
        benefits: &[Leg],
        gross_premium: f64,
        frame: Frame<'_, 'p>,
    ) -> Eval<f64> {
        let costs = self.costs_at(contract, benefits, gross_premium, frame, |_| true)?;
        let memory = Known::default();
        let valuation = contract.valuation(benefits, costs.costs(), &memory);
        Ok(valuation.measure::<f64>(Measure::Benefits, 0.0) + valuation.measure::<f64>(Measure::Costs, 0.0))
    }

    /// The amounts are those of the contract as issued; the years are those of its present status.
    fn costs_at(
        &mut self,
        contract: &Contract<'p>,
        benefits: &[Leg],
        gross_premium: f64,
        frame: Frame<'_, 'p>,
        is_wanted: fn(&Payment) -> bool,
    ) -> Eval<CostLegs> {
        let issued = match &contract.status {
            Status::Active => contract,
            Status::PaidUp(issued) | Status::Deceased(issued) => issued,
        };
        let memory = Known::default();
        let net = issued.valuation(benefits, Costs::NONE, &memory);
        let dependence = contract.product.costs;
        let premium = if dependence.premium || dependence.reserve { net.measure(Measure::Premium, 0.0) } else { 0.0 };
        issued.trial.set(Some(Trial { premium, gross_premium }));
        let reserves = |year| reserve(&net, premium, year);
        let (mut selling, mut administration, mut zillmer) = (Legs::new(), Legs::new(), Legs::new());
        for payment in contract.product.payments.iter().filter(|payment| payment.is_cost() && is_wanted(payment)) {
            let legs = match (payment.purpose, &contract.status) {
                (Purpose::Administration, _) => &mut administration,
                (_, Status::PaidUp(_) | Status::Deceased(_)) => continue,
                (Purpose::Zillmer, _) => &mut zillmer,
                _ => &mut selling,
            };
            self.lay(contract, payment, frame, Some(&reserves), legs)?;
        }
        Ok(CostLegs { selling, administration, zillmer: zillmer.iter().map(|leg| leg.due(0)).sum() })
    }

    /// The premium whose present value equals the `outgo` at that premium.
    fn balance(
        &mut self,
        contract: &Contract<'p>,
        curved: bool,
        mut outgo: impl FnMut(&mut Self, f64) -> Eval<f64>,
    ) -> Eval<f64> {
        let annuity = at_issue(contract, &[], Measure::PremiumAnnuity);
        self.check_premiums(contract, annuity, contract.place)?;
        let mut surplus = |engine: &mut Self, premium: f64| Ok::<_, Fault>(premium * annuity - outgo(engine, premium)?);
        let mut below = (0.0, surplus(self, 0.0)?);
        let mut premium = if below.1 == 0.0 { 1.0 } else { -below.1 / annuity };
        if !curved {
            let slope = (surplus(self, premium)? - below.1) / premium;
            return if slope / annuity > LEAST_MARGIN { Ok(-below.1 / slope) } else { Err(self.unpayable(contract)) };
        }
        if below.1 == 0.0 {
            return Ok(0.0);
        }
        for _ in 0..MOST_DOUBLINGS {
            let above = (premium, surplus(self, premium)?);
            if above.1 * below.1 <= 0.0 {
                let root = root_between([below, above], |premium| surplus(self, premium))?;
                let balanced = surplus(self, root)?.abs() <= 1e-10 * (root * annuity).abs();
                return if balanced { Ok(root) } else { Err(self.unpayable(contract)) };
            }
            (below, premium) = (above, 2.0 * premium);
        }
        Err(self.unpayable(contract))
    }

    fn unpayable(&self, contract: &Contract) -> Fault {
        self.raise(Cause::OutOfRange, || {
            let mistake = Diagnostic::error(Code::OutOfRange, contract.place, "no premium can pay for this contract")
                .hint("whatever the premium, the amounts that grow with it use it up");
            let lines = contract
                .product
                .payments
                .iter()
                .filter(|payment| payment.dependence.any() && payment.purpose != Purpose::Zillmer);
            lines.fold(mistake, |mistake, payment| mistake.related(payment.span, "this grows with the premium"))
        })
    }

    /// `annuity` is the present value of a premium of 1.
    #[inline]
    pub(super) fn check_premiums(&self, contract: &Contract, annuity: f64, place: Span) -> Eval<()> {
        if annuity != 0.0 {
            return Ok(());
        }
        let has_line = contract.product.payments.iter().any(|payment| payment.purpose == Purpose::Premium);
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

fn at_issue(contract: &Contract, benefits: &[Leg], measure: Measure) -> f64 {
    contract.valuation(benefits, Costs::NONE, &Known::default()).measure(measure, 0.0)
}

/// The reserve at the end of a year, on a given net premium.
fn reserve(valuation: &Valuation, premium: f64, year: usize) -> f64 {
    valuation.at_year_end::<f64>(Measure::Benefits, year)
        - premium * valuation.at_year_end::<f64>(Measure::PremiumAnnuity, year)
}
