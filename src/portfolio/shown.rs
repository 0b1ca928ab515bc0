//! The further figures that are asked for each policy.
//!
//! Most are made of its reserves and its parameters. So each is first evaluated for a stand-in that has only those, and
//! the policy's contract is built only if that is not enough.

use std::rc::Rc;

use super::file::{ColumnMapping, FaultOrigin, Refused};
use super::valuer::{PolicyGroup, Valuer, of_contract};
use crate::actuarial::{Figures, snap};
use crate::compile::members::ContractMember;
use crate::compile::program::{Definition, Expr, Item, Member, Node, OwnMember, Program, ShownColumn};
use crate::evaluate::{Circumstances, Eval, Evaluator, Fault, KnownFigures, Origin, ProductCall, Value};

type Policy<'p> = Rc<ProductCall<'p>>;

pub struct ShownFigures<'f, 'p> {
    /// By the file's products.
    products: Vec<ShownOfProduct<'p>>,
    /// Where policies are valued on another basis, this values them on their own.
    pub as_priced: Option<Valuer<'f, 'p>>,
}

struct ShownOfProduct<'p> {
    /// By column; none if the product has no such member.
    columns: Vec<Option<ShownExpr<'p>>>,
    asks_as_priced: bool,
    stand_in: Option<Policy<'p>>,
}

#[derive(Clone, Copy)]
pub struct ShownExpr<'p> {
    name: &'p str,
    expr: &'p Expr,
    slots: usize,
    /// It is a member of the policy year in which the duration lies.
    is_of_a_year: bool,
}

impl<'p> ShownExpr<'p> {
    /// `None` if the column names a member that the product lacks.
    pub fn of(program: &Program, column: &'p ShownColumn, product: &Item) -> Option<Self> {
        let (name, plain, slots) = (&column.name.text, &column.body.expr, column.body.slots);
        let (Some(at_duration), Node::Member(member)) = (&column.at_duration, &plain.node) else {
            return Some(Self { name, expr: plain, slots, is_of_a_year: false });
        };
        let own = product.member(&column.name.text);
        let (takes_duration, is_of_a_year) = match (own, member.built_in(own.is_some())) {
            (Some(OwnMember::Let(id)), _) => {
                (program.item(id).signature.as_ref().is_some_and(|signature| !signature.names.is_empty()), false)
            }
            (_, Some(ContractMember::Measure(measure))) => (measure.takes_duration(), measure.is_of_a_year()),
            (None, None) => return None,
            _ => (false, false),
        };
        Some(Self { name, expr: if takes_duration { at_duration } else { plain }, slots, is_of_a_year })
    }

    /// Whether it asks for such a member, itself or through those of the product.
    pub fn asks(self, program: &Program, product: &Item, is_sought: &dyn Fn(&Member) -> bool) -> bool {
        let (mut waiting, mut followed) = (vec![self.expr], Vec::new());
        while let Some(expr) = waiting.pop() {
            match &expr.node {
                Node::Member(member) if is_sought(member) => return true,
                Node::Member(member) => {
                    if let Some(OwnMember::Let(id)) = product.member(&member.name.text)
                        && let definition @ (Definition::Value(_) | Definition::Function(_)) =
                            &program.item(id).definition
                        && !followed.contains(&id)
                    {
                        followed.push(id);
                        waiting.extend(definition.expressions());
                    }
                }
                _ => {}
            }
            waiting.extend(expr.parts());
        }
        false
    }

    fn value(self, evaluator: &mut Evaluator<'p>, policy: &Policy<'p>, duration: f64) -> Eval<Option<f64>> {
        evaluator.refill_work();
        evaluator.in_frame(self.slots, None, |evaluator, frame| {
            evaluator.slots(frame)[0].fill(Value::Contract(policy.clone()));
            evaluator.slots(frame)[1].fill(Value::Number(if self.is_of_a_year { duration.floor() } else { duration }));
            match evaluator.value(self.expr, frame)? {
                Value::None => Ok(None),
                value => evaluator
                    .as_number(&value, self.expr.span)
                    .and_then(|number| evaluator.finite(number, self.expr.span))
                    .map(Some),
            }
        })
    }
}

impl<'f, 'p> ShownFigures<'f, 'p> {
    pub fn new(program: &'p Program, columns: &[&'p ShownColumn], valuer: &Valuer<'f, 'p>) -> Self {
        let of_product = |ColumnMapping { item, .. }: &ColumnMapping| {
            let columns: Vec<_> = columns.iter().map(|column| ShownExpr::of(program, column, item)).collect();
            let is_as_priced = |member: &Member| member.of_contract == Some(ContractMember::AsPriced);
            let asks_as_priced = columns.iter().flatten().any(|column| column.asks(program, item, &is_as_priced));
            ShownOfProduct { columns, asks_as_priced, stand_in: None }
        };
        let mut revaluation = valuer.revaluation.clone();
        let as_priced = revaluation.on.take().map(|_| Valuer::new(valuer.file, revaluation));
        Self { products: valuer.file.mappings.iter().map(of_product).collect(), as_priced }
    }

    /// Adds those of one policy, which has the given figures.
    pub fn add(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        valuer: &Valuer<'f, 'p>,
        policy: PolicyGroup,
        figures: &Figures,
        values: &mut [Option<f64>],
    ) -> Result<(), Refused> {
        let (duration, trial) = (snap(policy.duration), Circumstances { trial: true, ..Circumstances::default() });
        let (stand_in, mut contract) = (self.stand_in(evaluator, valuer, policy, figures), None);
        for (column, value) in self.products[policy.key.mapping()].columns.iter().zip(values) {
            let Some(column) = column else {
                *value = None;
                continue;
            };
            let of_shown = |fault: Fault| {
                Refused(
                    FaultOrigin::Shown,
                    fault.reworded(|mistake| {
                        mistake.message = format!("`{}` cannot be shown: {}", column.name, mistake.message)
                    }),
                )
            };
            let quick = stand_in.as_ref().and_then(|stand_in| {
                evaluator.under(trial, |evaluator| column.value(evaluator, stand_in, duration)).ok()
            });
            *value = match (quick, &mut contract) {
                (Some(value), _) => value,
                (None, Some(contract)) => column.value(evaluator, contract, duration).map_err(of_shown)?,
                (None, unbuilt) => {
                    let contract = unbuilt.insert(valuer.policy(evaluator, policy).map_err(of_contract)?);
                    column.value(evaluator, contract, duration).map_err(of_shown)?
                }
            };
        }
        Ok(())
    }

    /// One stand-in serves all policies of a product.
    fn stand_in(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        valuer: &Valuer<'f, 'p>,
        policy: PolicyGroup,
        figures: &Figures,
    ) -> Option<Policy<'p>> {
        let product = &mut self.products[policy.key.mapping()];
        let as_priced = match &mut self.as_priced {
            Some(valuer) if product.asks_as_priced => Some(valuer.value(evaluator, policy).ok()?),
            _ => None,
        };
        if product.stand_in.is_none() {
            let real = valuer.policy(evaluator, policy).ok()?;
            let new = |is_on_own_basis, as_priced| {
                let mut call = real.anew(real.basis.clone());
                call.origin = Origin::Figures(KnownFigures { figures: *figures, is_on_own_basis, as_priced }.into());
                Rc::new(call)
            };
            product.stand_in = Some(new(self.as_priced.is_none(), as_priced.map(|_| new(true, None))));
        }
        let call = Rc::get_mut(product.stand_in.as_mut()?)?;
        let filled = evaluator.in_frame(call.product.heading.parameters.slots, None, |evaluator, frame| {
            valuer.fill_arguments(evaluator, policy.key, policy.scales.scale, frame)?;
            call.arguments
                .iter_mut()
                .zip(evaluator.slots(frame))
                .for_each(|(argument, slot)| std::mem::swap(argument, slot));
            Eval::Ok(())
        });
        filled.ok()?;
        call.duration.set(Some(snap(policy.duration)));
        let Origin::Figures(known) = &mut call.origin else { return None };
        known.figures = *figures;
        if let (Some(own), Some(figures)) = (&mut known.as_priced, as_priced) {
            let own = Rc::get_mut(own)?;
            own.arguments.clone_from(&call.arguments);
            own.duration.set(call.duration.get());
            let Origin::Figures(known) = &mut own.origin else { return None };
            known.figures = figures;
        }
        product.stand_in.clone()
    }
}
