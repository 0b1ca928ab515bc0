//! The members of a contract that a projection needs.

use std::rc::Rc;

use crate::actuarial::{Measure, Payments, PremiumKind, Status, Valuation, snap};
use crate::compile::Kind;
use crate::compile::members::FlowMember;
use crate::decimal::brief;
use crate::evaluate::{Call, Eval, Evaluator, Event, Frame, ProductCall, Value};

impl<'p> Evaluator<'p> {
    pub(super) fn flow_member(
        &mut self,
        policy: &Rc<ProductCall<'p>>,
        member: FlowMember,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<f64> {
        let place = call.place;
        let [time, from, discounted] =
            member.signature().map_or(Ok([const { Value::Unset }; 3]), |own| self.given(own, call, frame))?;
        let time = snap(self.optional_number(&time, place)?.or(policy.duration.get()).unwrap_or(0.0));
        let from = self.optional_number(&from, place)?.map(snap);
        let from = from.unwrap_or(if let FlowMember::Probability | FlowMember::Discount = member { 0.0 } else { time });
        if time < from || time > 1000.0 {
            return Err(self.out_of_range(place, "give a duration from that on, up to 1000", || {
                format!("duration {} cannot be seen from {}", brief(time), brief(from))
            }));
        }
        self.spend(20 + (time - from) as u64, place)?;
        let policy =
            &if policy.depends_on_duration_asked() { self.as_at(policy, from, place)? } else { policy.clone() };
        if matches!(
            member,
            FlowMember::Expected(_, PremiumKind::Gross) | FlowMember::AcquisitionCost | FlowMember::OwedAfterExit
        ) {
            self.price_costs(policy, place)?;
        }
        let valuation = policy.valuation()?;
        let contract = valuation.contract;
        self.check_duration(contract, Measure::Reserve, from, place)?;
        let value = match (member, discounted) {
            (FlowMember::Expected(payments, kind), discounted @ (Value::Truth(_) | Value::Unset)) => {
                let expected =
                    contract.expected(payments, from, time..snap(time + 1.0), matches!(discounted, Value::Truth(true)));
                expected * if payments == Payments::Premiums { valuation.premium(kind) } else { 1.0 }
            }
            (FlowMember::Expected(..), other) => return Err(self.wrong_kind(&other, Kind::Truth, place)),
            (FlowMember::OwedAfterExit, _) => contract.owed_after_exit(time..snap(time + 1.0)),
            (FlowMember::Probability, _) if contract.status == Status::Deceased => 0.0,
            (FlowMember::Probability, _) => contract.insured.staying(from..time),
            (FlowMember::Discount, _) => contract.insured.discount(from..time),
            (FlowMember::AcquisitionCost, _) => contract.costs.acquisition,
            (FlowMember::EndOfCover, _) => contract.end_of_cover(from),
        };
        let subject = &|| match member.signature() {
            Some(_) if from == time => format!("{policy}.{}({})", call.callee, brief(time)),
            Some(_) => format!("{policy}.{}({}, from: {})", call.callee, brief(time), brief(from)),
            None => format!("{policy}.{}", call.callee),
        };
        self.notify(Event::Reading { subject, value });
        self.finite(value, place)
    }
}
