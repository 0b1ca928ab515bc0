//! The further figures that are asked for each policy.

use std::rc::Rc;

use super::figure_formula::{FigureFormula, ValuedPolicy};
use super::file::{ColumnMapping, FaultOrigin, Refused};
use super::valuer::Valuer;
use crate::actuarial::snap;
use crate::compile::members::ContractMember;
use crate::compile::program::{Definition, Expr, Item, Member, Node, OwnMember, Program, ShownColumn};
use crate::evaluate::{Eval, Evaluator, Fault, ProductCall, Value};

type Policy<'p> = Rc<ProductCall<'p>>;

/// By the file's products, and then by column; none if the product has no such member.
pub struct ShownFigures<'p>(Vec<Vec<Option<ShownFigure<'p>>>>);

/// With its formula, if it only combines a policy's figures.
type ShownFigure<'p> = (ShownExpr<'p>, Option<FigureFormula>);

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

impl<'p> ShownFigures<'p> {
    pub fn new(evaluator: &mut Evaluator<'p>, columns: &[&'p ShownColumn], mappings: &[ColumnMapping<'p>]) -> Self {
        let of_product = |mapping: &ColumnMapping<'p>| {
            let of_column = |column: &&'p ShownColumn| {
                let shown = ShownExpr::of(evaluator.program, column, mapping.item)?;
                Some((shown, FigureFormula::of(evaluator, mapping, shown.expr)))
            };
            columns.iter().map(of_column).collect()
        };
        Self(mappings.iter().map(of_product).collect())
    }

    /// Whether a formula can use the figures on the basis that has priced a policy.
    pub fn ask_as_priced(&self) -> bool {
        self.0.iter().flatten().flatten().any(|(_, formula)| formula.as_ref().is_some_and(|own| own.asks_as_priced))
    }

    /// Works out those of one policy. Its contract is built only if a column has no formula for it.
    pub fn fill(
        &self,
        evaluator: &mut Evaluator<'p>,
        valuer: &Valuer<'_, 'p>,
        policy: ValuedPolicy,
        values: &mut [Option<f64>],
    ) -> Result<(), Refused> {
        let mut contract = None;
        for (column, value) in self.0[policy.group.key.mapping()].iter().zip(values) {
            *value = column.as_ref().and_then(|(_, formula)| formula.as_ref()?.value(policy));
            let (Some((column, _)), None) = (column, &value) else { continue };
            let contract = match &mut contract {
                Some(contract) => contract,
                unbuilt => unbuilt.insert(valuer.policy(evaluator, policy.group)?),
            };
            *value = column.value(evaluator, contract, snap(policy.group.duration)).map_err(|fault: Fault| {
                let reworded = fault.reworded(|mistake| {
                    mistake.message = format!("`{}` cannot be shown: {}", column.name, mistake.message)
                });
                Refused(FaultOrigin::Shown, reworded)
            })?;
        }
        Ok(())
    }
}
