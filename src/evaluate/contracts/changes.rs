//! A contract that is charged another premium, that stops its premiums, or that is valued on another basis.

use std::rc::Rc;

use super::Pricing;
use crate::actuarial::{Condition, Contract, Insured, Measure, PremiumKind, Status, snap};
use crate::compile::program::{DURATION_SLOT, Payment};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::values::{Basis, Change, Changed, Lifespan, Origin};
use crate::evaluate::{Eval, Evaluator, Fault, ProductCall, TrialPremiums, Value};

type Policy<'p> = Rc<ProductCall<'p>>;

impl<'p> Evaluator<'p> {
    /// The same contract with this gross premium; `none` is the fair one.
    pub fn charging(&mut self, call: &Policy<'p>, premium: &Value, place: Span) -> Eval<Policy<'p>> {
        let charged = if let Value::None = premium { None } else { Some(self.as_number(premium, place)?) };
        if let Some(premium) = charged.filter(|premium| !(0.0..f64::INFINITY).contains(premium)) {
            let message = || format!("a gross premium cannot be {}", brief(premium));
            return Err(self.out_of_range(
                place,
                "give a year's premium, from 0 on, or `none` for the fair one",
                message,
            ));
        }
        let issued = self.issue_anew(call.as_issued(), charged)?;
        self.changed(&issued, call.change(), place)
    }

    /// The same call at the fair premium.
    pub fn at_fair_premium(&mut self, issued: &Policy<'p>) -> Eval<Policy<'p>> {
        let fair = issued.fair.get().cloned().map_or_else(|| self.issue_anew(issued, None), Ok)?;
        // A call that is its own fair one must not hold itself.
        Ok(if issued.charged.is_some() { issued.fair.get_or_init(|| fair).clone() } else { fair })
    }

    fn issue_anew(&mut self, issued: &Policy<'p>, charged: Option<f64>) -> Eval<Policy<'p>> {
        if issued.charged == charged {
            return Ok(issued.clone());
        }
        let mut call = issued.anew(issued.basis.clone());
        call.charged = charged;
        call.fair = if issued.charged.is_none() { issued.clone().into() } else { issued.fair.clone() };
        self.issue(call, self.entry_age(issued)?, issued.place)
    }

    fn life_of(&mut self, call: &ProductCall<'p>, basis: &Basis<'p>, place: Span) -> Eval<(Rc<Lifespan>, usize)> {
        self.life_for_term(basis, self.entry_age(call)?, call.term.get().copied().unwrap_or(f64::INFINITY), place)
    }

    fn entry_age(&self, call: &ProductCall<'p>) -> Eval<f64> {
        self.as_number(&call.arguments[call.product.heading.entry_slot], call.place).map(snap)
    }

    /// The same contract once premiums have stopped, or the insured has died.
    pub fn with_status(&mut self, call: &Policy<'p>, status: Status, place: Span) -> Eval<Policy<'p>> {
        let change = call.change();
        let status = if change.status == Status::Deceased { Status::Deceased } else { status };
        self.changed(call.as_issued(), Change { status, ..change }, place)
    }

    /// The contract that is to be valued at a duration. By then a planned stop of the premiums may have come; and those
    /// that have stopped at no given time have been paid up to this one.
    #[inline]
    pub fn as_at(&mut self, call: &Policy<'p>, duration: f64, place: Span) -> Eval<Policy<'p>> {
        let Origin::Changed(changed) = &call.origin else { return Ok(call.clone()) };
        let change = changed.change.clone();
        match change.status {
            Status::Active if change.stop <= duration => self.with_status(call, Status::PaidUp, place),
            Status::PaidUp | Status::Deceased if duration < change.stop && call.product.counts_premiums() => {
                self.changed(&changed.issued, Change { stop: duration.max(0.0), ..change }, place)
            }
            _ => Ok(call.clone()),
        }
    }

    /// The issued contract with a change.
    pub fn changed(&mut self, issued: &Policy<'p>, mut change: Change<'p>, place: Span) -> Eval<Policy<'p>> {
        change.on.take_if(|basis| basis.serial == issued.basis.serial);
        if change.status == Status::Active && change.stop == f64::INFINITY && change.on.is_none() {
            return Ok(issued.clone());
        }
        let as_priced = change.on.as_ref().map(|_| self.changed(issued, Change { on: None, ..change.clone() }, place));
        let mut call = issued.anew(change.on.clone().unwrap_or_else(|| issued.basis.clone()));
        (call.charged, call.term) = (issued.charged, issued.term.clone());
        call.origin =
            Origin::Changed(Changed { issued: issued.clone(), change, as_priced: as_priced.transpose()? }.into());
        let call = Rc::new(call);
        let contract = self.changed_contract(&call, place).map_err(|fault| fault.called_from(place));
        issued.trial.set(None);
        contract.map(|contract| call.net.get_or_init(|| contract))?;
        Ok(call)
    }

    fn changed_contract(&mut self, call: &Policy<'p>, place: Span) -> Eval<Contract> {
        let (issued, Change { status, stop, on }, product) = (call.as_issued(), call.change(), call.product);
        let original = issued.contract()?;
        self.check_change(call, place)?;
        let mut contract = match &on {
            _ if call.has_states() => self.in_lines(issued, |evaluator, frame| {
                evaluator.contract_in_states(Pricing::of(call, frame), original.term)
            })?,
            Some(basis) => {
                let (lifespan, entry) = self.life_of(issued, basis, place)?;
                self.check_reach(&lifespan, entry, original.term, place)?;
                Contract {
                    interim: basis.interim,
                    ..Contract::new(Insured { life: lifespan.life.clone(), entry }, original.term)
                }
            }
            None => Contract { interim: original.interim, ..Contract::new(original.insured.clone(), original.term) },
        };
        contract.status = status;
        contract.premium_term = if status == Status::Deceased { original.premium_term } else { 0.0 };
        if status == Status::PaidUp || stop.is_finite() {
            product.payments.iter().for_each(|line| self.doubt_refund(line));
        }
        let is_for_leavers = original.benefits.iter().any(|leg| matches!(leg.condition, Condition::AfterExit(_)));
        let amounts_change = product.benefits.reserve || product.benefits.premiums_paid && stop.is_finite();
        if status != Status::Active && on.is_none() && !amounts_change && !is_for_leavers {
            contract.benefits.clone_from(&original.benefits);
            return Ok(contract);
        }
        self.spend(2 * product.payments.len() as u64, place)?;
        let keeps_premiums = status == Status::Active && !original.premiums.is_empty();
        let needs_premium = keeps_premiums || product.benefits.premium;
        let net = if needs_premium { self.contract_measure(issued, Measure::Premium, 0.0, place)? } else { 0.0 };
        contract.given[PremiumKind::Net as usize] = keeps_premiums.then_some(net);
        if call.keeps_legs(&contract.insured, original.premiums.iter().chain(&original.benefits)) {
            let (premiums, benefits) = (original.premiums.clone(), original.benefits.clone());
            return Ok(Contract { premiums, benefits, premium_term: original.premium_term, ..contract });
        }
        self.in_lines(issued, |evaluator, frame| {
            let pricing = Pricing::of(call, frame);
            if keeps_premiums {
                evaluator.add_premiums(pricing, &mut contract)?;
            }
            issued.trial.set(Some(TrialPremiums { net, gross: issued.gross_in_benefits.get(), stop }));
            if on.is_none() {
                return evaluator.benefits_at(pricing, &mut contract, net);
            }
            let (priced, mut legs) = (call.as_priced().contract()?, Default::default());
            let reserves = evaluator.closing_reserves(
                pricing,
                priced,
                net,
                0..if product.benefits.reserve { usize::MAX } else { 0 },
            )?;
            for line in product.payments.iter().filter(|line| line.is_benefit()) {
                evaluator.build_legs(pricing, &contract, line, Some(&reserves), &mut legs)?;
            }
            contract.benefits = legs;
            Ok(())
        })?;
        Ok(contract)
    }

    /// A contract on states has no status for the dead, and can be valued only on a basis with the same states.
    #[inline]
    fn check_change(&self, call: &Policy<'p>, place: Span) -> Eval<()> {
        let [own, issued] =
            [call, call.as_issued()].map(|call| call.basis.states.as_ref().map(|states| &states.graph.names));
        let (message, hint) = match own {
            Some(own) if issued.is_none_or(|issued| !own.starts_with(issued)) => (
                format!(
                    "basis `{}` has other states than `{}`, which has priced this contract",
                    call.basis.item.name.text,
                    call.as_issued().basis.item.name.text
                ),
                "name the same states in the same order; further ones may follow them",
            ),
            None if issued.is_some() => return call.basis.graph(place).map(drop),
            Some(_) if call.status() == Status::Deceased => (
                "a contract on states has no `deceased`".into(),
                "name the state instead, as in `.reserve(t, state: dead)`",
            ),
            _ => return Ok(()),
        };
        Err(Fault::misuse(Diagnostic::error(Code::Misplaced, place, message).hint(hint)))
    }

    /// Warns of a benefit that seems to count premiums by the years, and so goes on counting once they have stopped.
    fn doubt_refund(&mut self, line: &Payment) {
        let uses_premium = (line.dependence.gross_premium || line.dependence.premium) && !line.dependence.premiums_paid;
        let amount =
            line.amount.as_ref().filter(|amount| line.is_benefit() && uses_premium && amount.mentions(DURATION_SLOT));
        if let Some(amount) = amount.filter(|_| !self.circumstances.trial) {
            self.warn_of_spec(amount.span, || {
                let message =
                    "this amount uses the premium and `t`, and goes on changing after the premiums have stopped";
                Diagnostic::warning(Code::Doubtful, amount.span, message).hint("for a refund, write `premiums_paid`")
            });
        }
    }
}
