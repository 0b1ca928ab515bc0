//! An estimate of the net premium of a product whose lines are all level, for the first pass of a solve.

use super::Obstacle;
use super::graph::{Action, LegFlow, Register, Type};
use super::lowering::{Lowering, Slots};
use crate::actuarial::Measure;
use crate::compile::members::ContractMember;
use crate::compile::program::{Arithmetic, Comparison, Definition, Expr, Member, Node, Payment, Product, Purpose};

type Estimate = Result<Option<Register>, Obstacle>;

fn is_level(payment: &Payment) -> bool {
    let is_plain = !payment.terms.certain
        && !payment.terms.in_arrears
        && payment.guarantee.is_none()
        && payment.per_year.is_none();
    is_plain && !payment.varies && !payment.uses_time && !payment.uses_premiums_paid && !payment.dependence.any()
}

impl<'p> Lowering<'p> {
    /// `None` for any other member, and for any other product.
    pub(super) fn premium(&mut self, member: &'p Member, slots: &Slots) -> Estimate {
        let is_premium =
            member.of_contract == Some(ContractMember::Measure(Measure::Premium)) && member.arguments.is_none();
        if is_premium && !self.program.has_states { self.premium_of(&member.object, slots) } else { Ok(None) }
    }

    fn premium_of(&mut self, contract: &'p Expr, slots: &Slots) -> Estimate {
        let Node::Call(callee, arguments) = &contract.node else { return Ok(None) };
        let Node::Item(id) = callee.node else { return Ok(None) };
        let item = self.program.item(id);
        match &item.definition {
            Definition::Function(function) => {
                self.called(id, &function.parameters, arguments, slots, |lowering, own| {
                    lowering.premium_of(&function.result, own)
                })
            }
            Definition::Product(product)
                if item.member("premium").is_none()
                    && product.gross_premium.is_none()
                    && product.payments.iter().all(|line| line.is_cost() || is_level(line)) =>
            {
                self.called(id, &product.heading.parameters, arguments, slots, |lowering, own| {
                    lowering.level_premium(product, own)
                })
            }
            _ => Ok(None),
        }
    }

    /// `own` are the slots of the product's call.
    fn level_premium(&mut self, product: &'p Product, own: &Slots) -> Estimate {
        let (heading, poison) = (&product.heading, self.graph.poison(Type::Any));
        let basis = match (own[heading.basis_slot], &heading.basis) {
            (None, Some(basis)) => self.expr(basis, own)?,
            (given, _) => given.unwrap_or(poison),
        };
        let arguments = own.iter().map(|argument| argument.unwrap_or(poison)).collect();
        let outer = (std::mem::replace(&mut self.arguments, arguments), self.maturity.take());
        let premium = self.of_lines(product, [basis, self.arguments[heading.entry_slot]]);
        (self.arguments, self.maturity) = outer;
        premium.map(Some)
    }

    fn of_lines(&mut self, product: &'p Product, [basis, age]: [Register; 2]) -> Result<Register, Obstacle> {
        let (slots, [zero, one]) =
            (&vec![None; product.slots], [0.0, 1.0].map(|number| self.graph.constant(number, Type::Number)));
        let term = self.expr(&product.cover, slots)?;
        let (add, mut values) = (Action::Arithmetic(Arithmetic::Add), [zero; 2]);
        self.maturity = Some(term);
        for line in product.payments.iter().filter(|line| !line.is_cost()) {
            let mut clause =
                |clause: &'p Option<Expr>| clause.as_ref().map(|clause| self.expr(clause, slots)).transpose();
            let (amount, from, period) =
                (clause(&line.amount)?.unwrap_or(one), clause(&line.start)?.unwrap_or(zero), clause(&line.period)?);
            let graph = &mut self.graph;
            // The end of its window, and the time that must lie within the cover.
            let (to, last) = match (line.purpose, period.map(|period| graph.numeric(add, &[from, period]))) {
                (Purpose::AtTime, _) => (graph.numeric(add, &[from, one]), from),
                (Purpose::Premium, None) => (one, zero),
                (_, Some(end)) => (end, end),
                (_, None) => (term, from),
            };
            let (fits, poison) =
                (graph.numeric(Action::Compare(Comparison::LessOrEqual), &[last, term]), graph.poison(Type::Number));
            let amount = graph.select(fits, [amount, poison]);
            let causes = line.causes.iter().map(|cause| Some(cause.text.clone()));
            for cause in causes.chain((line.purpose != Purpose::OnExit).then_some(None)) {
                graph.flows.push(LegFlow { cause, frequency: line.terms.frequency, place: line.span });
                let unit = graph.add(Action::Leg(graph.flows.len() - 1), &[from, to, term, basis, age], Type::Number);
                let value = graph.numeric(Action::Arithmetic(Arithmetic::Multiply), &[unit, amount]);
                let sum = &mut values[usize::from(line.purpose == Purpose::Premium)];
                *sum = graph.numeric(add, &[*sum, value]);
            }
        }
        Ok(self.graph.numeric(Action::Arithmetic(Arithmetic::Divide), &values))
    }
}
