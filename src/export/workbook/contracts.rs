//! Contracts in the workbook: their members.

use std::rc::Rc;

use super::exporter::{ContractLink, Exporter, InputDependence, Link, LinkedFrame};
use super::sheet::CellFormula;
use crate::actuarial::{Formula, Interim, Measure, Status, snap};
use crate::compile::members::ContractMember;
use crate::compile::program::{Argument, Definition, Item, ItemId};
use crate::evaluate::{Call, Value};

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
            (ContractMember::Measure(_) | ContractMember::Flow(_) | ContractMember::Duration, _) => return None,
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
        let valuation = call.valuation().ok()?;
        let (contract, interim) = (valuation.contract, Interim::at(duration, valuation.contract.term));
        let share = match measure {
            Measure::PremiumDue => Some((Measure::Premium, contract.premium_share(interim.year))),
            Measure::GrossPremiumDue => Some((Measure::GrossPremium, contract.premium_share(interim.year))),
            Measure::UnearnedPremium => Some((Measure::Premium, contract.unearned_share(interim))),
            _ => None,
        };
        if let Some((premium, share)) = share {
            let premium = schedule.cell(premium, 0)?;
            return Some(CellFormula::of(
                format!("({}*{})", premium.text, CellFormula::number(share).text),
                [&premium],
            ));
        }
        let formula = match schedule.cell(measure, interim.year) {
            Some(start) if interim.elapsed == 0.0 => return Some(start),
            Some(start) if contract.is_straight(interim) => {
                let end = schedule.cell(measure, interim.year + 1)?;
                let between = interim.between(Formula::cell(start.text.clone()), || Formula::cell(end.text.clone()));
                return Some(CellFormula::of(format!("({})", between.in_cells(&mut |_, _| None)?), [&start, &end]));
            }
            _ if !contract.has_level_payments_in(interim) => return None,
            Some(_) => schedule.between_years(contract, measure, duration)?,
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
