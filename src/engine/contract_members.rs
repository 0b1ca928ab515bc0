//! The built-in members of a contract.

use std::rc::Rc;

use super::calls::Call;
use super::contract::{Contract, Status};
use super::{Engine, Eval, Fault, Frame, Value};
use crate::actuarial::{Measure, Valuation, snap};
use crate::compile::members::{self, ContractMember};
use crate::compile::program::{Argument, Member};
use crate::decimal::brief;
use crate::diagnostic::Span;

impl<'p> Engine<'p> {
    #[inline]
    pub(super) fn contract_member(
        &mut self,
        contract: &Rc<Contract<'p>>,
        built_in: ContractMember,
        member: &Member,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        let duration = match (built_in.signature(), call.arguments) {
            (Some(_), [Argument { label: None, value, .. }]) => self.number(value, frame)?,
            (Some(signature), _) => {
                self.given(signature, call, frame).and_then(|[t]| self.as_number(&t, call.place))?
            }
            (None, _) if member.arguments.is_some() => {
                return Err(Fault::misuse(members::takes_no_arguments(&member.name)));
            }
            (None, _) => 0.0,
        };
        Ok(match built_in {
            ContractMember::Measure(measure) => {
                self.spend(if duration.fract() == 0.0 { 3 } else { 6 }, call.place)?;
                Value::Number(self.contract_measure(contract, measure, snap(duration), call.place)?)
            }
            ContractMember::Basis => Value::Basis(contract.basis.clone()),
            ContractMember::PaidUp => Value::Contract(contract.with_status(Status::PaidUp).into()),
            ContractMember::Deceased => Value::Contract(contract.with_status(Status::Deceased).into()),
        })
    }

    #[inline]
    pub(super) fn settle_costs(&mut self, contract: &Rc<Contract<'p>>, place: Span) -> Eval<()> {
        if contract.costs.get().is_none() {
            let costs =
                self.nested(place, |engine| engine.price_costs(contract)).map_err(|fault| fault.called_from(place))?;
            contract.costs.get_or_init(|| costs.into());
        }
        Ok(())
    }

    pub(super) fn contract_measure(
        &mut self,
        contract: &Rc<Contract<'p>>,
        measure: Measure,
        duration: f64,
        place: Span,
    ) -> Eval<f64> {
        match (contract.trial.get(), measure) {
            (Some(trial), Measure::Premium) => return Ok(trial.premium),
            (Some(trial), Measure::GrossPremium) => return Ok(trial.gross_premium),
            _ => {}
        }
        let benefits = contract.benefits.get().ok_or(Fault::Reported)?;
        if measure.needs_costs() {
            self.settle_costs(contract, place)?;
        }
        let valuation = contract.valuation(benefits, contract.cost_legs(), &contract.known);
        let is_premium = !measure.takes_duration();
        if !is_premium {
            self.check_duration(contract, &valuation, measure, duration, place)?;
        }
        if measure.needs_premium()
            && (!valuation.premiums.is_empty() || is_premium && matches!(contract.status, Status::Active))
        {
            self.check_premiums(contract, valuation.annuity_at_issue(), place)?;
        }
        self.measure(&valuation, measure, duration, &contract.basis, place, || contract.to_string())
    }

    #[inline]
    pub(super) fn check_duration(
        &self,
        contract: &Contract,
        valuation: &Valuation,
        measure: Measure,
        duration: f64,
        place: Span,
    ) -> Eval<()> {
        let (term, years) = (contract.term(), contract.years() as f64);
        let refuse = |hint: &str, what: &dyn Fn() -> String| {
            Err(self.out_of_range(place, hint, || format!("duration {} {}", brief(duration), what())))
        };
        if duration < 0.0 {
            return refuse("durations count from 0, the start of the cover", &|| "is negative".into());
        }
        if duration > term + 1e-12 || duration.is_infinite() {
            return refuse("ask for a duration within the cover", &|| {
                format!("is past the end of the cover ({})", brief(term))
            });
        }
        if duration > years - 1.0 && term > years && !valuation.deceased {
            let age = contract.lifespan.life.age(contract.entry) + years;
            return refuse("ask for an earlier duration", &|| {
                format!("is past the end of the table: nobody reaches age {}", brief(age))
            });
        }
        if measure.is_of_a_year() && (duration.fract() != 0.0 || duration >= term) {
            return refuse("give a whole duration before the end of the cover", &|| {
                "does not start a policy year".into()
            });
        }
        if measure == Measure::RetrospectiveReserve && !matches!(contract.status, Status::Active) {
            return refuse("ask for `.reserve(t)`", &|| "has no known past once premiums have stopped".into());
        }
        if measure == Measure::RetrospectiveReserve && !valuation.has_survivors(duration) {
            return refuse("ask for an earlier duration, or for `.reserve(t)`", &|| {
                "is reached by nobody, so nothing is accumulated for it".into()
            });
        }
        Ok(())
    }
}
