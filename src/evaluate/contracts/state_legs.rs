//! From a product's lines to legs, on a basis with states.

use std::sync::Arc;

use super::Pricing;
use super::amounts::SettledLine;
use super::reserves::ClosingReserves;
use crate::actuarial::states::{Gate, InStates, Scope, StateSet, StayAmount};
use crate::actuarial::{Amount, Condition, Contract, Dating, Flow, Frequency, InterimRule, Leg, Legs, Window, snap};
use crate::compile::program::{Payment, Phase, Purpose};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic};
use crate::evaluate::bases::{Entrants, find_breaks};
use crate::evaluate::{Eval, Evaluator, Fault, ProductCall};

/// Where a part of a line is paid: with the time by which it ends, and its weight.
type Part = (Scope, f64, f64);

impl<'p> Evaluator<'p> {
    pub(super) fn entrants(&self, call: &ProductCall<'p>) -> Eval<Entrants> {
        let (heading, age) =
            (&call.product.heading, |slot: usize| self.as_number(&call.arguments[slot], call.place).map(snap));
        Ok(Entrants {
            age: age(heading.entry_slot)?,
            second_age: heading.second_age_slot.map(age).transpose()?,
            place: call.place,
        })
    }

    /// One with no payments yet.
    pub(super) fn contract_in_states(
        &mut self,
        Pricing { call, basis, frame, .. }: Pricing<'_, 'p>,
        term: f64,
    ) -> Eval<Contract> {
        let (product, mut reach) = (call.product, term);
        let start = basis.graph(call.place)?.start(product.start.as_ref()).map_err(Fault::of_check)?;
        for line in product.payments.iter().filter(|line| line.in_states.runs_on) {
            let longest =
                line.in_states.longest.as_ref().map(|years| self.years_of(call.place, "longest stay", years, frame));
            reach = reach.max(term + longest.transpose()?.unwrap_or(f64::INFINITY));
        }
        let model = self.model(basis, self.entrants(call)?, reach)?;
        let mut contract = Contract::new(model.interest.clone(), term);
        // Between two anniversaries a stay grows, so the values at both lie on no line.
        let remembers = !model.remembering().is_empty() || product.payments.iter().any(Payment::remembers);
        contract.interim = if remembers { InterimRule::Exact } else { basis.interim };
        contract.states = Some(InStates { model, start });
        call.payers.set([start as u8; 2]);
        Ok(contract)
    }

    pub(super) fn build_state_legs(
        &mut self,
        pricing @ Pricing { call, basis, frame, .. }: Pricing<'_, 'p>,
        (contract, states): (&Contract, &InStates),
        (mut line, dating): (SettledLine<'p>, Dating),
        reserves: Option<&ClosingReserves>,
        legs: &mut Legs,
    ) -> Eval<SettledLine<'p>> {
        let payment = line.payment;
        let own = basis
            .graph(payment.span)?
            .scope(payment, states.start)
            .map_err(|mistake| Fault::of_check(mistake).called_from(call.place))?;
        let (stay, entered_by) =
            (self.stay(pricing, payment)?, if payment.in_states.runs_on { line.window.to } else { f64::INFINITY });
        line.window.to += if payment.in_states.runs_on { stay.to } else { 0.0 };
        let guarantee =
            payment.guarantee.as_ref().map(|years| self.years_of(call.place, "guarantee", years, frame)).transpose()?;
        let outlasts = own.as_ref().is_some_and(|scope| !(scope.states & !states.model.graph.in_force()).is_empty());
        let certain_until =
            if outlasts { line.window.to } else { guarantee.map_or(0.0, |years| line.window.from + years) };
        if certain_until > 0.0 {
            self.check_certain(call.place, contract, payment, line.window, certain_until)?;
        }
        if payment.dependence.reserve && (guarantee.is_some() || payment.uses_stay) {
            let mistake = Diagnostic::error(
                Code::Misplaced,
                payment.span,
                "on a basis with states, this line has no single reserve to use",
            );
            return Err(Fault::misuse(mistake.hint("use `reserve` in a line without `guaranteed` and without `u`")));
        }
        let flow = if payment.purpose == Purpose::OnExit {
            Flow::Exit(None, line.frequency)
        } else {
            Flow::InForce(line.frequency)
        };
        let dating = if payment.terms.in_arrears && line.frequency != Frequency::Continuous {
            Dating::InArrears
        } else {
            dating
        };
        let by_stay = payment.uses_stay.then(|| self.stay_amount(pricing, contract, line));
        for (scope, end, weight) in parts(contract, payment, own) {
            let scope = Scope { stay: scope.stay.within(stay), entered_by, by_stay: by_stay.clone(), ..scope };
            let (state, window) = (scope.states.single(), line.window.within(Window { from: 0.0, to: end }));
            let mut leg = Leg { dating, weight, ..Leg::new(Condition::Contingent(flow), window, Amount::Level(1.0)) };
            leg.scope = Some(Arc::new(scope));
            if !payment.uses_stay {
                let payer = state.filter(|_| payment.purpose == Purpose::Collection).unwrap_or(states.start);
                call.payers.set([states.start as u8, payer as u8]);
                let built = self.with_amounts(pricing, contract, line, leg, certain_until, reserves);
                call.payers.set([states.start as u8; 2]);
                leg = built?;
            }
            match guarantee.filter(|years| *years > 0.0) {
                Some(years) => legs.extend(
                    leg.guaranteed(years, payment.period.is_some()).flat_map(|leg| with_gate(contract, states, leg)),
                ),
                None => legs.push(leg),
            }
        }
        Ok(line)
    }

    /// The lengths of a stay at which a line is paid.
    fn stay(&mut self, Pricing { call, frame, .. }: Pricing<'_, 'p>, payment: &'p Payment) -> Eval<Window> {
        let clauses = &payment.in_states;
        let from = clauses
            .waiting
            .as_ref()
            .map_or(Ok(0.0), |years| self.years_of(call.place, "waiting period", years, frame))?;
        let to = clauses
            .longest
            .as_ref()
            .map_or(Ok(f64::INFINITY), |years| self.years_of(call.place, "longest stay", years, frame))?;
        if to < from {
            let hint = "both count from the start of the stay: for 2 years after a wait of 1, write `after 1 up to 3`";
            return Err(self.bad_call(call.place, payment.span, hint, || {
                format!("a payment ends at a stay of {}, before it starts at {}", brief(to), brief(from))
            }));
        }
        Ok(Window { from, to })
    }

    fn stay_amount(&mut self, pricing: Pricing<'_, 'p>, contract: &Contract, line: SettledLine<'p>) -> StayAmount {
        let (call, payment) = (pricing.call, line.payment);
        let cuts: Vec<f64> =
            (0..=line.window.years().end.min(contract.insured.years())).map(|year| year as f64).collect();
        let breaks = self.unnoticed(|evaluator| {
            find_breaks(&cuts, |time, stay| {
                evaluator.refill_work();
                evaluator.amount_for_stay(pricing, payment, time as usize, time, stay).unwrap_or(0.0)
            })
        });
        let premiums = call.trial.get().map_or([0.0; 2], |trial| [trial.net, trial.gross]);
        StayAmount { line: call.product.payments.iter().position(|own| std::ptr::eq(own, payment)), premiums, breaks }
    }
}

/// Without a scope of its own, a line follows the premiums. One whose amount differs from state to state has a part for each.
fn parts(contract: &Contract, payment: &Payment, own: Option<Scope>) -> Vec<Part> {
    let is_by_state =
        payment.dependence.reserve || payment.purpose == Purpose::Collection && payment.dependence.premiums_paid;
    let mut parts: Vec<Part> = match own {
        Some(scope) if is_by_state => scope
            .states
            .iter()
            .map(|state| (Scope { states: StateSet::only(state), ..scope.clone() }, f64::INFINITY, 1.0))
            .collect(),
        Some(scope) => vec![(scope, f64::INFINITY, 1.0)],
        None => return paying(contract),
    };
    if payment.terms.phase == Some(Phase::PremiumFree) {
        parts.extend(paying(contract).into_iter().map(|(scope, end, _)| (scope, end.min(contract.premium_term), -1.0)));
    }
    parts
}

/// For each state, the stays in which premiums are paid.
fn paying(contract: &Contract) -> Vec<Part> {
    let mut parts: Vec<Part> = Vec::new();
    for (leg, scope) in contract.premiums.iter().filter_map(|leg| Some((leg, leg.scope.as_deref()?))) {
        let end = if leg.window.to < contract.premium_term { leg.window.to } else { f64::INFINITY };
        for states in scope.states.iter().map(StateSet::only) {
            let overlaps = |(own, ..): &&mut Part| {
                own.states == states && own.stay.from <= scope.stay.to && scope.stay.from <= own.stay.to
            };
            match parts.iter_mut().find(overlaps) {
                Some((own, own_end, _)) => {
                    own.stay = Window { from: own.stay.from.min(scope.stay.from), to: own.stay.to.max(scope.stay.to) };
                    *own_end = own_end.max(end);
                }
                None => parts.push((Scope { stay: scope.stay, ..Scope::of(states) }, end, 1.0)),
            }
        }
    }
    parts
}

/// The certain part of a guaranteed annuity goes to all states, and is taken back from those who do not reach its start.
fn with_gate(contract: &Contract, states: &InStates, mut leg: Leg) -> impl Iterator<Item = Leg> + use<> {
    if let (Condition::Certain { once_reached: Some(start), .. }, Some(scope)) = (leg.condition, &leg.scope) {
        let guarantee = Some(Gate { time: start.into(), states: scope.states });
        leg.scope = Some(Arc::new(Scope { guarantee, ..Scope::of(states.model.graph.all()) }));
    }
    states.offset_of(contract, &leg).into_iter().chain([leg])
}
