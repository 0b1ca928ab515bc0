//! Contracts in the workbook: their members.

use std::rc::Rc;

use super::exporter::{ContractLink, Exporter, InputDependence, Link, LinkedFrame};
use super::schedules::since_issue;
use super::sheet::CellFormula;
use crate::actuarial::{Formula, Interim, Measure, Status, snap};
use crate::compile::members::ContractMember;
use crate::compile::program::{Argument, Definition, Item, ItemId};
use crate::decimal::tidy;
use crate::evaluate::{Call, Value, Whereabouts};

impl<'p> Exporter<'p, '_> {
    /// The contract whose arguments are in the frame.
    pub(super) fn contract(
        &mut self,
        id: ItemId,
        item: &'p Item,
        context: LinkedFrame<'_, 'p>,
    ) -> Option<Rc<ContractLink<'p>>> {
        let Definition::Product(product) = &item.definition else { return None };
        let (heading, base) = (&product.heading, context.frame.base);
        let mut arguments = self.links[base..][..heading.parameters.defaults.len()].to_vec();
        let basis = match (self.evaluator.slots(context.frame)[heading.basis_slot].clone(), &heading.basis) {
            (Value::Unset, Some(own)) => self.basis_of(own, context)?,
            (given, _) => self.as_basis(&given, self.links[base + heading.basis_slot].clone(), context)?,
        };
        arguments.get_mut(heading.basis_slot).into_iter().for_each(|link| *link = Link::Basis(basis.clone()));
        let call = Call { callee: &item.name.text, arguments: &[], place: item.name.span };
        let call = self.evaluator.contract(item, product, call, None, context.frame).ok()?;
        let of_arguments = InputDependence::stale_if(arguments.iter().any(Link::is_stale));
        let mut lines = of_arguments.max(arguments[heading.entry_slot].dependence());
        for expr in product.lines() {
            lines =
                lines.max(self.dependence(expr, &|_| true, &|slot| arguments[slot].is_input_independent(), Some(id)));
        }
        let mut link =
            ContractLink { call, arguments, pricing_basis: basis.clone(), basis, charged: Link::Fixed, lines };
        if let (Some(line), Some(fair)) = (&product.gross_premium, link.call.fair.get()) {
            let fair = Link::Contract(link.as_priced(fair).into());
            link.charged = self.in_frame(product.slots, Some(&fair), |exporter, context| exporter.link(line, context));
        }
        Some(link.into())
    }

    pub(super) fn contract_member(
        &mut self,
        this: &ContractLink<'p>,
        member: ContractMember,
        arguments: &'p [Argument],
        context: LinkedFrame<'_, 'p>,
    ) -> Option<Link<'p>> {
        if let (ContractMember::Measure(measure), true) = (member, this.call.has_states() || arguments.len() > 1) {
            return self.measure_with_state(this, measure, arguments, context).map(Link::Formula);
        }
        let (value, link) = match arguments.first() {
            Some(Argument { value, .. }) => {
                (self.evaluator.value(value, context.frame).ok()?, self.link(value, context))
            }
            None => (Value::Number(0.0), Link::Fixed),
        };
        let mut changed = this.clone();
        match (member, &value) {
            (ContractMember::Measure(measure), &Value::Number(duration)) if link.is_input_independent() => {
                let term = self.measure(this, measure, snap(duration))?;
                return Some(Link::Formula(CellFormula { is_stale: term.is_stale || link.is_stale(), ..term }));
            }
            (
                ContractMember::Measure(_)
                | ContractMember::Flow(_)
                | ContractMember::Risk(_)
                | ContractMember::Duration,
                _,
            ) => return None,
            (ContractMember::States, _) => return Some(Link::Fixed),
            (ContractMember::Basis, _) => return Some(Link::Basis(this.basis.clone())),
            (ContractMember::On, _) => changed.basis = self.as_basis(&value, link, context)?,
            (ContractMember::AsPriced, _) => changed.basis = this.pricing_basis.clone(),
            (ContractMember::Charging, _) => changed.charged = link,
            (ContractMember::PaidUp | ContractMember::PaidUpAt | ContractMember::Deceased, _) => {
                changed.lines = this.lines.max(link.dependence())
            }
        }
        let Value::Contract(call) =
            self.evaluator.other_member(&this.call, member, &value, [this.call.place; 2]).ok()?
        else {
            return None;
        };
        Some(Link::Contract(ContractLink { call, ..changed }.into()))
    }

    /// One that may have been given a state and a stay.
    fn measure_with_state(
        &mut self,
        this: &ContractLink<'p>,
        measure: Measure,
        arguments: &'p [Argument],
        context: LinkedFrame<'_, 'p>,
    ) -> Option<CellFormula> {
        let links: Vec<Link> = arguments.iter().map(|argument| self.link(&argument.value, context)).collect();
        let (place, signature) = (this.call.place, ContractMember::Measure(measure).signature());
        let given = signature.map(|signature| {
            self.evaluator.given(signature, Call { callee: measure.name(), arguments, place }, context.frame)
        });
        let [duration, state, since] =
            given.transpose().ok()?.unwrap_or([Value::Number(0.0), Value::Unset, Value::Unset]);
        let duration = snap(
            self.evaluator.as_number(&duration, place).ok().filter(|_| links.iter().all(Link::is_input_independent))?,
        );
        let term = match this.call.has_states() && measure.takes_duration() {
            true => self.measure_in_state(
                this,
                measure,
                duration,
                self.evaluator.whereabouts(&this.call, &state, &since, place).ok()?,
            )?,
            false => self.measure(this, measure, duration)?,
        };
        Some(CellFormula { is_stale: term.is_stale || links.iter().any(Link::is_stale), ..term })
    }

    fn measure_in_state(
        &mut self,
        this: &ContractLink<'p>,
        measure: Measure,
        duration: f64,
        whereabouts: Whereabouts,
    ) -> Option<CellFormula> {
        let (call, place) = (self.evaluator.as_at(&this.call, duration, this.call.place).ok()?, this.call.place);
        let (schedule, standing) = (
            self.schedule(&ContractLink { call: call.clone(), ..this.clone() })?,
            self.evaluator.standing_of(&call, duration, whereabouts, place).ok()?,
        );
        if let Some(premium) = premium_in(measure) {
            let [part, whole] = [measure, premium]
                .map(|measure| self.evaluator.measure_at(&call, measure, duration, whereabouts, place).ok());
            return Some(share_of(&schedule.cell(premium, 0)?, if part? == 0.0 { 0.0 } else { tidy(part? / whole?) }));
        }
        let (formula, sheet) =
            (schedule.without_row(call.contract().ok()?, measure, standing)?, schedule.formulas.as_ref()?.sheet);
        Some(CellFormula {
            is_stale: sheet.is_stale,
            ..CellFormula::live(format!("({})", self.in_cells(sheet, &formula)?))
        })
    }

    fn measure(&mut self, this: &ContractLink<'p>, measure: Measure, duration: f64) -> Option<CellFormula> {
        if measure == Measure::FairPremium && this.call.status() == Status::Active {
            let fair = self.evaluator.at_fair_premium(this.call.as_issued()).ok()?;
            return self.measure(&this.as_priced(&fair), Measure::GrossPremium, 0.0);
        }
        let call = match measure.takes_duration() {
            true => self.evaluator.as_at(&this.call, duration, this.call.place).ok()?,
            false => this.call.clone(),
        };
        let schedule = self.schedule(&ContractLink { call: call.clone(), ..this.clone() })?;
        if !measure.takes_duration() {
            return schedule.cell(if measure == Measure::FairPremium { Measure::GrossPremium } else { measure }, 0);
        }
        let valuation = call.valuation().ok()?;
        let (contract, interim) = (valuation.contract, Interim::at(duration, valuation.contract.term));
        if let Some(premium) = premium_in(measure) {
            let share = if measure.is_of_a_year() {
                contract.premium_share(interim.year)
            } else {
                contract.unearned_share(interim)
            };
            return Some(share_of(&schedule.cell(premium, 0)?, share));
        }
        let formula = match schedule.cell(measure, interim.year) {
            Some(start) if interim.elapsed == 0.0 => return Some(start),
            Some(start) if contract.is_straight(interim) => {
                let end = schedule.cell(measure, interim.year + 1)?;
                let between = interim.between(Formula::cell(start.text.clone()), || Formula::cell(end.text.clone()));
                return Some(CellFormula::of(format!("({})", between.in_cells(&mut |_, _| None)?), [&start, &end]));
            }
            _ if !contract.has_level_payments_in(interim) => return None,
            Some(_) => schedule.without_row(contract, measure, since_issue(contract, duration))?,
            None if call.product.benefits.any() || measure.needs_costs() || !contract.sets_own_premium() => {
                return None;
            }
            None => valuation.measure(measure, duration),
        };
        let sheet = schedule.formulas.as_ref()?.sheet;
        Some(CellFormula {
            is_stale: sheet.is_stale,
            ..CellFormula::live(format!("({})", self.in_cells(sheet, &formula)?))
        })
    }
}

/// The premium of which a measure is a fixed share.
fn premium_in(measure: Measure) -> Option<Measure> {
    match measure {
        Measure::PremiumDue | Measure::UnearnedPremium => Some(Measure::Premium),
        Measure::GrossPremiumDue => Some(Measure::GrossPremium),
        _ => None,
    }
}

fn share_of(premium: &CellFormula, share: f64) -> CellFormula {
    CellFormula::of(format!("({}*{})", premium.text, CellFormula::number(share).text), [premium])
}
