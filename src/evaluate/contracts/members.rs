//! The built-in members of a contract.

use std::rc::Rc;

use crate::actuarial::{Contract, Measure, Status, snap};
use crate::compile::members::ContractMember;
use crate::compile::mistakes;
use crate::compile::program::{Argument, Member};
use crate::decimal::brief;
use crate::diagnostic::Span;
use crate::evaluate::{Call, Eval, Evaluator, Event, Fault, Frame, ProductCall, Value, Valued};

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
        let duration = match (built_in.signature(), call.arguments) {
            (Some(_), [Argument { label: None, value, .. }]) => self.number(value, frame)?,
            (Some(signature), _) => {
                self.given(signature, call, frame).and_then(|[t]| self.as_number(&t, call.place))?
            }
            (None, _) if member.arguments.is_some() => {
                return Err(Fault::misuse(mistakes::takes_no_arguments(&member.name)));
            }
            (None, _) => 0.0,
        };
        Ok(match built_in {
            ContractMember::Measure(measure) => {
                self.spend(if duration.fract() == 0.0 { 3 } else { 6 }, call.place)?;
                Value::Number(self.contract_measure(contract, measure, snap(duration), call.place)?)
            }
            ContractMember::Basis => Value::Basis(contract.basis.clone()),
            ContractMember::PaidUp => Value::Contract(contract.with_status(Status::PaidUp)?),
            ContractMember::Deceased => Value::Contract(contract.with_status(Status::Deceased)?),
        })
    }

    /// Every premium and reserve of a spec is computed here, so none escapes the observer.
    pub fn contract_measure(
        &mut self,
        call: &Rc<ProductCall<'p>>,
        measure: Measure,
        duration: f64,
        place: Span,
    ) -> Eval<f64> {
        match (call.trial.get(), measure) {
            (Some(trial), Measure::Premium) => return Ok(trial.net),
            (Some(trial), Measure::GrossPremium) => return Ok(trial.gross),
            _ => {}
        }
        if measure.needs_costs() {
            self.price_costs(call, place)?;
        }
        let valuation = call.valuation()?;
        let (contract, is_premium) = (valuation.contract, !measure.takes_duration());
        if !is_premium {
            self.check_duration(contract, measure, duration, place)?;
        }
        if measure.needs_premium() && (!contract.premiums.is_empty() || is_premium && contract.status == Status::Active)
        {
            self.check_premiums(call, valuation.annuity_at_issue(), place)?;
        }
        let (value, subject) = (self.finite(valuation.measure(measure, duration), place)?, &|| call.to_string());
        self.notify(Event::Valued(Valued { valuation, measure, duration, value, basis: &call.basis, place, subject }));
        Ok(value)
    }

    #[inline]
    pub fn check_duration(&self, contract: &Contract, measure: Measure, duration: f64, place: Span) -> Eval<()> {
        let Contract { ref insured, term, status, .. } = *contract;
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
        if duration.min(term) > contract.last_duration() && status != Status::Deceased {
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
