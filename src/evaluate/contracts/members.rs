//! The built-in members of a contract.

use std::rc::Rc;

use super::standing::Whereabouts;
use crate::actuarial::{Contract, Measure, PremiumKind, Status, Valuation, snap};
use crate::compile::members::ContractMember;
use crate::compile::mistakes;
use crate::compile::program::{Argument, Member};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::values::{Change, Origin};
use crate::evaluate::{Call, Eval, Evaluator, Event, Fault, Frame, ProductCall, TrialPremiums, Value, Valued};

impl<'p> Evaluator<'p> {
    #[inline]
    pub fn contract_member(
        &mut self,
        contract: &Rc<ProductCall<'p>>,
        built_in: ContractMember,
        member: &Member,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        if let ContractMember::Flow(flow) = built_in
            && (flow.signature().is_some() || member.arguments.is_none())
        {
            return self.flow_member(contract, flow, call, frame).map(Value::Number);
        }
        let mut whereabouts = Whereabouts::default();
        let (argument, place) = match (built_in.signature(), call.arguments) {
            (Some(_), [Argument { label: None, value, .. }]) => (self.value(value, frame)?, value.span),
            (Some(signature), _) => {
                let [first, state, since] = self.given(signature, call, frame)?;
                whereabouts = self.whereabouts(contract, &state, &since, call.place)?;
                (first, call.place)
            }
            (None, _) if member.arguments.is_some() => {
                return Err(Fault::misuse(mistakes::takes_no_arguments(&member.name)));
            }
            (None, _) => (Value::Number(0.0), call.place),
        };
        let measure = match built_in {
            ContractMember::Measure(measure) => measure,
            ContractMember::Risk(loss) => {
                let duration = snap(self.as_number(&argument, place)?);
                return self.risk(contract, loss, duration, whereabouts, call.place).map(Value::object);
            }
            _ => return self.other_member(contract, built_in, &argument, [place, call.place]),
        };
        let duration = self.as_number(&argument, place)?;
        argument.discard();
        self.spend(if duration.fract() == 0.0 { 3 } else { 6 }, call.place)?;
        self.measure_at(contract, measure, snap(duration), whereabouts, call.place).map(Value::Number)
    }

    /// One that is no measure. The places are those of its argument and of the whole call.
    pub fn other_member(
        &mut self,
        contract: &Rc<ProductCall<'p>>,
        built_in: ContractMember,
        argument: &Value<'p>,
        [given_at, place]: [Span; 2],
    ) -> Eval<Value<'p>> {
        let (issued, change) = (contract.as_issued(), contract.change());
        Ok(Value::Contract(match built_in {
            ContractMember::Duration => {
                return contract.duration.get().map(Value::Number).ok_or_else(|| {
                    let mistake =
                        Diagnostic::error(Code::Misplaced, place, "only a policy of a portfolio has a duration");
                    Fault::misuse(mistake.hint("give the duration as a number"))
                });
            }
            ContractMember::AsPriced => contract.as_priced().clone(),
            ContractMember::States => {
                let names = contract.basis.states.iter().flat_map(|states| &states.graph.names);
                return Ok(Value::List(Rc::new(names.map(|name| Value::Text(name.clone().into())).collect())));
            }
            ContractMember::Basis | ContractMember::Measure(_) | ContractMember::Flow(_) | ContractMember::Risk(_) => {
                return Ok(Value::Basis(contract.basis.clone()));
            }
            ContractMember::PaidUp => self.with_status(contract, Status::PaidUp, place)?,
            ContractMember::Deceased => self.with_status(contract, Status::Deceased, place)?,
            ContractMember::Charging => self.charging(contract, argument, given_at)?,
            ContractMember::On => {
                let on = Some(self.as_basis(argument, given_at)?);
                self.changed(issued, Change { on, ..change }, place)?
            }
            ContractMember::PaidUpAt => {
                let (stop, term) = (snap(self.as_number(argument, given_at)?), contract.contract()?.term);
                if !(0.0..=term).contains(&stop) {
                    let message =
                        || format!("premiums cannot stop at {}: the cover runs from 0 to {}", brief(stop), brief(term));
                    return Err(self.out_of_range(given_at, "give a duration within the cover", message));
                }
                self.changed(issued, Change { stop: stop.min(change.stop), ..change }, place)?
            }
        }))
    }

    #[inline]
    pub fn contract_measure(
        &mut self,
        call: &Rc<ProductCall<'p>>,
        measure: Measure,
        duration: f64,
        place: Span,
    ) -> Eval<f64> {
        self.measure_at(call, measure, duration, Whereabouts::default(), place)
    }

    /// Of a contract whose costs are priced, if the kind needs them.
    pub(super) fn premium_of(&mut self, call: &Rc<ProductCall<'p>>, kind: PremiumKind, place: Span) -> Eval<f64> {
        let Some(states) = &call.contract()?.states else { return Ok(call.valuation()?.premium(kind)) };
        let measure = if kind == PremiumKind::Net { Measure::Premium } else { Measure::GrossPremium };
        Ok(self.state_valuation(call, measure, states.at_issue(), place)?.premium(kind))
    }

    /// Every premium and reserve of a spec is computed here, so none escapes the observer.
    pub fn measure_at(
        &mut self,
        call: &Rc<ProductCall<'p>>,
        measure: Measure,
        duration: f64,
        whereabouts: Whereabouts,
        place: Span,
    ) -> Eval<f64> {
        if let Some(trial) = call.trial.get()
            && let Some(premium) = self.premium_in_amount(call, trial, measure, duration, place)?
        {
            return Ok(premium);
        }
        match &call.origin {
            _ if measure == Measure::FairPremium && call.status() == Status::Active => {
                let fair = self.at_fair_premium(call.as_issued())?;
                self.own_measure(&fair, measure, duration, whereabouts, place)
            }
            Origin::Changed(_) if measure.takes_duration() => {
                let call = self.as_at(call, duration, place)?;
                self.own_measure(&call, measure, duration, whereabouts, place)
            }
            _ => self.own_measure(call, measure, duration, whereabouts, place),
        }
    }

    /// `None` for a measure that no amount can use.
    fn premium_in_amount(
        &mut self,
        call: &Rc<ProductCall<'p>>,
        trial: TrialPremiums,
        measure: Measure,
        duration: f64,
        place: Span,
    ) -> Eval<Option<f64>> {
        Ok(Some(match (measure, call.premiums.get()) {
            (Measure::Premium, _) => trial.net,
            (Measure::GrossPremium, _) => trial.gross,
            (Measure::FairPremium, _) if call.charged.is_none() => trial.gross,
            (Measure::GrossPremiumDue, Some(premiums)) => {
                if duration < 0.0 || duration.fract() != 0.0 {
                    let message = || format!("duration {} does not start a policy year", brief(duration));
                    return Err(self.out_of_range(place, "give a whole duration, such as `t`", message));
                }
                let (year, until) = (duration as usize, trial.stop - duration);
                let premiums = premiums.iter().filter(|leg| leg.is_paid_in(call.payers.get()[1].into()));
                let due = premiums.map(|leg| if until >= 1.0 { leg.due(year) } else { leg.paid(year, 0.0..until) });
                trial.gross * due.fold(0.0, |sum, due| sum + due)
            }
            _ => return Ok(None),
        }))
    }

    #[inline]
    fn own_measure(
        &mut self,
        call: &Rc<ProductCall<'p>>,
        measure: Measure,
        duration: f64,
        whereabouts: Whereabouts,
        place: Span,
    ) -> Eval<f64> {
        if measure.needs_costs() {
            self.price_costs(call, place)?;
        }
        if call.has_states() {
            return self.state_measure(call, measure, duration, whereabouts, place);
        }
        let valuation = call.valuation()?;
        let (contract, is_premium) = (valuation.contract, !measure.takes_duration());
        if !is_premium {
            self.check_duration(contract, measure, duration, place)?;
        }
        if contract.needs_premiums_for(measure) {
            self.check_premiums(call, valuation.annuity_at_issue(), place)?;
        }
        let (value, subject) = (self.finite(valuation.measure(measure, duration), place)?, &|| call.to_string());
        self.notify(Event::Valued(Valued { valuation, measure, duration, value, basis: &call.basis, place, subject }));
        Ok(value)
    }

    #[inline]
    pub fn check_duration(&self, contract: &Contract, measure: Measure, duration: f64, place: Span) -> Eval<()> {
        let Contract { ref insured, term, status, .. } = *contract;
        // Claims that run on have a reserve after the cover.
        let last =
            contract.states.as_ref().map_or_else(|| contract.last_duration(), |states| states.last_duration(contract));
        let refuse = |hint: &str, what: &dyn Fn() -> String| {
            Err(self.out_of_range(place, hint, || format!("duration {} {}", brief(duration), what())))
        };
        if duration < 0.0 {
            return refuse("durations count from 0, the start of the cover", &|| "is negative".into());
        }
        if duration > term.max(last) + 1e-12 || duration.is_infinite() {
            return refuse("ask for a duration within the cover", &|| {
                format!("is past the end of the cover ({})", brief(term))
            });
        }
        if duration.min(term) > last && status != Status::Deceased {
            let age = insured.entry_age() + insured.years() as f64;
            return refuse("ask for an earlier duration", &|| {
                format!("is past the end of the table: nobody reaches age {}", brief(age))
            });
        }
        if measure.is_of_a_year() && (duration.fract() != 0.0 || duration >= term) {
            return refuse("give a whole duration before the end of the cover", &|| {
                "does not start a policy year".into()
            });
        }
        if measure == Measure::RetrospectiveReserve && contract.states.is_some() {
            return refuse("ask for `.reserve(t)`", &|| "has no single past on a basis with states".into());
        }
        if measure == Measure::RetrospectiveReserve && status != Status::Active {
            return refuse("ask for `.reserve(t)`", &|| "has no known past once premiums have stopped".into());
        }
        if measure == Measure::RetrospectiveReserve && !insured.has_survivors(duration) {
            return refuse("ask for an earlier duration, or for `.reserve(t)`", &|| {
                "is reached by nobody, so nothing is accumulated for it".into()
            });
        }
        Ok(())
    }
}
