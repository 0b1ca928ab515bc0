//! Contracts in the workbook: their members.

use std::rc::Rc;

use super::exporter::{ContractLink, Exporter, InputDependence, Link, LinkedFrame};
use super::sheet::CellFormula;
use crate::actuarial::{Formula, Interim, Status, snap};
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
        let call = self.evaluator.contract(item, product, call, context.frame).ok()?;
        let of_arguments = InputDependence::stale_if(arguments.iter().any(Link::is_stale));
        let mut lines = of_arguments.max(arguments[heading.age_slot].dependence());
        for expr in product.lines() {
            lines =
                lines.max(self.dependence(expr, &|_| true, &|slot| arguments[slot].is_input_independent(), Some(id)));
        }
        Some(ContractLink { call, arguments, basis, lines }.into())
    }

    pub(super) fn contract_member(
        &mut self,
        this: &ContractLink<'p>,
        member: ContractMember,
        arguments: &'p [Argument],
        context: LinkedFrame<'_, 'p>,
    ) -> Option<Link<'p>> {
        let with_status = |status| {
            let (call, arguments) = (this.call.with_status(status).ok()?, this.arguments.clone());
            Some(Link::Contract(ContractLink { call, arguments, basis: this.basis.clone(), lines: this.lines }.into()))
        };
        let measure = match member {
            ContractMember::Basis => return Some(Link::Basis(this.basis.clone())),
            ContractMember::PaidUp => return with_status(Status::PaidUp),
            ContractMember::Deceased => return with_status(Status::Deceased),
            ContractMember::Measure(measure) => measure,
        };
        let (duration, is_stale) = match arguments.first() {
            Some(Argument { value, .. }) => (
                snap(self.evaluator.number(value, context.frame).ok()?),
                Some(self.link(value, context)).filter(Link::is_input_independent)?.is_stale(),
            ),
            None => (0.0, false),
        };
        let (schedule, valuation) = (self.schedule(this)?, this.call.valuation().ok()?);
        let interim = Interim::at(duration, valuation.contract.term);
        let term = match schedule.cell(measure, interim.year) {
            Some(start) if interim.elapsed == 0.0 => start,
            Some(start) => {
                let end = schedule.cell(measure, interim.year + 1)?;
                let between = interim.between(Formula::cell(start.text.clone()), || Formula::cell(end.text.clone()));
                CellFormula::of(format!("({})", between.in_cells(&mut |_, _| None)?), [&start, &end])
            }
            None => {
                let sheet = schedule.sheet.filter(|_| !this.call.product.benefits.any() && !measure.needs_costs())?;
                let text = format!("({})", self.in_cells(sheet, &valuation.measure(measure, duration))?);
                CellFormula { text, moves: true, is_stale: sheet.is_stale }
            }
        };
        Some(Link::Formula(CellFormula { is_stale: term.is_stale || is_stale, ..term }))
    }
}
