//! Contracts in the workbook: their members.

use std::rc::Rc;

use super::bases::BasisLink;
use super::book::Term;
use super::{Context, Exporter, Link};
use crate::actuarial::{Formula, snap, split_years};
use crate::compile::members::ContractMember;
use crate::compile::program::{Argument, Definition, Item, ItemId};
use crate::engine::Value;
use crate::engine::calls::Call;
use crate::engine::contract::{Contract, Status};

pub struct ContractLink<'p> {
    pub contract: Rc<Contract<'p>>,
    pub arguments: Vec<Link<'p>>,
    pub basis: Rc<BasisLink<'p>>,
    /// `None` if its terms or amounts may move with the interest; otherwise whether they use a stale value.
    pub lines: Option<bool>,
}

impl<'p> Exporter<'p, '_> {
    /// The contract whose arguments are in the frame.
    pub(super) fn contract(
        &mut self,
        id: ItemId,
        item: &'p Item,
        context: Context<'_, 'p>,
    ) -> Option<Rc<ContractLink<'p>>> {
        let Definition::Product(product) = &item.definition else { return None };
        let (heading, base) = (&product.heading, context.frame.base);
        let mut arguments = self.links[base..][..heading.parameters.defaults.len()].to_vec();
        let basis = match (self.engine.stack[base + heading.basis_slot].clone(), &heading.basis) {
            (Value::Unset, Some(own)) => self.basis_of(own, context)?,
            (given, _) => self.as_basis(&given, self.links[base + heading.basis_slot].clone(), context)?,
        };
        arguments.get_mut(heading.basis_slot).into_iter().for_each(|link| *link = Link::Basis(basis.clone()));
        let call = Call { callee: &item.name.text, arguments: &[], place: item.name.span };
        let contract = self.engine.contract(item, product, call, context.frame).ok()?;
        let mut lines = arguments[heading.age_slot].is_steady().then(|| arguments.iter().any(Link::is_stale));
        for expr in product.lines() {
            lines = lines
                .zip(self.steady(expr, &|_| true, &|slot| arguments[slot].is_steady(), Some(id)))
                .map(|(before, own)| before || own);
        }
        Some(ContractLink { contract, arguments, basis, lines }.into())
    }

    pub(super) fn contract_member(
        &mut self,
        this: &ContractLink<'p>,
        member: ContractMember,
        arguments: &'p [Argument],
        context: Context<'_, 'p>,
    ) -> Option<Link<'p>> {
        let with_status = |status| {
            Link::Contract(
                ContractLink {
                    contract: this.contract.with_status(status).into(),
                    arguments: this.arguments.clone(),
                    basis: this.basis.clone(),
                    ..*this
                }
                .into(),
            )
        };
        let measure = match member {
            ContractMember::Basis => return Some(Link::Basis(this.basis.clone())),
            ContractMember::PaidUp => return Some(with_status(Status::PaidUp)),
            ContractMember::Deceased => return Some(with_status(Status::Deceased)),
            ContractMember::Measure(measure) => measure,
        };
        let (duration, is_stale) = match arguments.first() {
            Some(Argument { value, .. }) => (
                snap(self.engine.number(value, context.frame).ok()?),
                Some(self.link(value, context)).filter(Link::is_steady)?.is_stale(),
            ),
            None => (0.0, false),
        };
        let (schedule, contract) = (self.schedule(this)?, &this.contract);
        let (year, fraction) = split_years(duration);
        let cell = |year: usize| schedule.cell(measure, year);
        let term = match cell(year) {
            Some(start) if fraction == 0.0 => start,
            Some(start) => {
                let (part, end) = (fraction / (contract.term() - year as f64).min(1.0), cell(year + 1)?);
                Term::of(format!("({}*{}+{part}*{})", 1.0 - part, start.text, end.text), [&start, &end])
            }
            None => {
                let (sheet, is_stale) =
                    schedule.sheet.filter(|_| !contract.product.benefits.any() && !measure.needs_costs())?;
                let formula: Formula = contract
                    .valuation(contract.benefits.get()?, contract.cost_legs(), &contract.known)
                    .measure(measure, duration);
                Term {
                    text: format!("({})", formula.in_cells(&mut |column, age| self.lives[sheet].cell(column, age))?),
                    moves: true,
                    is_stale,
                }
            }
        };
        Some(Link::Formula(Term { is_stale: term.is_stale || is_stale, ..term }))
    }
}
