//! The members of a contract that a projection needs.

use std::rc::Rc;

use super::standing::Whereabouts;
use crate::actuarial::states::StateSet;
use crate::actuarial::{Measure, Payments, PremiumKind, Status, Valuation, snap};
use crate::compile::Kind;
use crate::compile::members::FlowMember;
use crate::decimal::brief;
use crate::diagnostic::Span;
use crate::evaluate::{Call, Change, Eval, Evaluator, Event, Frame, ProductCall, Value};

#[derive(Clone, Copy)]
pub struct FlowArguments {
    pub time: f64,
    pub from: f64,
    pub is_discounted: bool,
    /// Those of the policy at `from`.
    pub whereabouts: Whereabouts,
    /// The states whose probability is asked for.
    pub target: Option<StateSet>,
}

impl<'p> Evaluator<'p> {
    pub(super) fn flow_member(
        &mut self,
        policy: &Rc<ProductCall<'p>>,
        member: FlowMember,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<f64> {
        let place = call.place;
        let values: [Value; 5] =
            member.signature().map_or(Ok([const { Value::Unset }; 5]), |own| self.given(own, call, frame))?;
        let named =
            |name: &str| member.signature().and_then(|own| own.find(name)).map_or(&Value::Unset, |slot| &values[slot]);
        let asked @ FlowArguments { time, from, .. } = self.flow_arguments(policy, member, &named, place)?;
        self.spend(20 + (time - from) as u64, place)?;
        let policy =
            &if policy.depends_on_duration_asked() { self.as_at(policy, from, place)? } else { policy.clone() };
        if matches!(
            member,
            FlowMember::Expected(_, PremiumKind::Gross) | FlowMember::AcquisitionCost | FlowMember::OwedAfterExit
        ) {
            self.price_costs(policy, place)?;
        }
        self.check_duration(policy.contract()?, Measure::Reserve, from, place)?;
        let value = match (member, named("basis")) {
            (FlowMember::ExpectedReserve, Value::Unset) => self.expected_reserve([policy; 2], time, place)?,
            (FlowMember::ExpectedReserve, basis) => {
                let on = Some(self.as_basis(basis, place)?);
                let actual = self.changed(policy.as_issued(), Change { on, ..policy.change() }, place)?;
                self.expected_reserve([policy, &actual], time, place)?
            }
            _ if policy.has_states() => self.state_flow(policy, member, &asked, place)?,
            _ => flow_of_one_life(policy, member, asked)?,
        };
        let subject = &|| {
            let states = ["state", "given", "since"]
                .into_iter()
                .filter(|name| policy.has_states() && !matches!(named(name), Value::Unset));
            let states: String = states.map(|name| format!(", {name}: {}", named(name))).collect();
            match member.signature() {
                Some(_) if from == time => format!("{policy}.{}({}{states})", call.callee, brief(time)),
                Some(_) => format!("{policy}.{}({}, from: {}{states})", call.callee, brief(time), brief(from)),
                None => format!("{policy}.{}", call.callee),
            }
        };
        self.notify(Event::Reading { subject, value });
        self.finite(value, place)
    }

    fn flow_arguments<'v>(
        &self,
        policy: &ProductCall,
        member: FlowMember,
        named: &impl Fn(&str) -> &'v Value<'p>,
        place: Span,
    ) -> Eval<FlowArguments>
    where
        'p: 'v,
    {
        let time = snap(self.optional_number(named("t"), place)?.or(policy.duration.get()).unwrap_or(0.0));
        let from = self.optional_number(named("from"), place)?.map(snap);
        let from = from.unwrap_or(if let FlowMember::Probability | FlowMember::Discount = member { 0.0 } else { time });
        if time < from || time > 1000.0 {
            return Err(self.out_of_range(place, "give a duration from that on, up to 1000", || {
                format!("duration {} cannot be seen from {}", brief(time), brief(from))
            }));
        }
        let is_discounted = match named("discounted") {
            Value::Unset => false,
            Value::Truth(truth) => *truth,
            other => return Err(self.wrong_kind(other, Kind::Truth, place)),
        };
        let (own, target) = if member == FlowMember::Probability {
            (named("given"), named("state"))
        } else {
            (named("state"), &Value::Unset)
        };
        let whereabouts = self.whereabouts(policy, own, named("since"), place)?;
        Ok(FlowArguments {
            time,
            from,
            is_discounted,
            whereabouts,
            target: self.whereabouts(policy, target, &Value::Unset, place)?.states,
        })
    }
}

fn flow_of_one_life(
    policy: &ProductCall,
    member: FlowMember,
    FlowArguments { time, from, is_discounted, .. }: FlowArguments,
) -> Eval<f64> {
    let valuation = policy.valuation()?;
    let contract = valuation.contract;
    Ok(match member {
        FlowMember::Expected(payments, kind) => {
            let expected = contract.expected(payments, from, time..snap(time + 1.0), is_discounted);
            expected * if payments == Payments::Premiums { valuation.premium(kind) } else { 1.0 }
        }
        FlowMember::OwedAfterExit => contract.owed_after_exit(time..snap(time + 1.0)),
        FlowMember::Probability if contract.status == Status::Deceased => 0.0,
        FlowMember::Probability => contract.insured.staying(from..time),
        FlowMember::Discount => contract.insured.discount(from..time),
        FlowMember::AcquisitionCost => contract.costs.acquisition,
        FlowMember::EndOfCover => contract.end_of_cover(from),
        FlowMember::ExpectedReserve => valuation.measure(Measure::Reserve, time),
    })
}
