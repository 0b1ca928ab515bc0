//! A shown expression as a formula of a policy's reserves and parameters, which needs no contract.
//!
//! Whatever it cannot say, or cannot work out for some policy, is left to the evaluator.

use std::rc::Rc;

use smallvec::SmallVec;

use super::file::{ColumnMapping, GivenArgument};
use super::valuer::PolicyGroup;
use crate::actuarial::{FIGURES, Figures, snap};
use crate::compile::members::ContractMember;
use crate::compile::program::{
    Argument, Arithmetic, Builtin, Comparison, Definition, Expr, ItemId, Member, Node, OwnMember,
};
use crate::evaluate::{Evaluator, Value, apply};

/// Calls are written out, so a formula has to be given up at some size.
const MOST_NODES: usize = 400;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Basis {
    OfValuation,
    AsPriced,
}

enum Term {
    Number(f64),
    Duration,
    /// By its place among the [`FIGURES`].
    Figure(Basis, usize),
    /// A parameter, by its place in the key, and its default.
    Given(usize, Option<Rc<Term>>),
    Arithmetic(Arithmetic, [Rc<Term>; 2]),
    Builtin(Builtin, Vec<Rc<Term>>),
    /// The two sides of the comparison, and the two branches.
    If(Comparison, [Rc<Term>; 4]),
}

pub struct FigureFormula {
    term: Rc<Term>,
    pub asks_as_priced: bool,
}

/// What is known of one policy.
#[derive(Clone, Copy)]
pub struct ValuedPolicy<'a> {
    pub group: PolicyGroup<'a>,
    pub figures: &'a Figures,
    pub as_priced: Option<&'a Figures>,
}

impl FigureFormula {
    /// The expression's frame holds the policy and its duration.
    pub fn of<'p>(evaluator: &mut Evaluator<'p>, mapping: &ColumnMapping<'p>, expr: &'p Expr) -> Option<Self> {
        let locals = vec![Operand::Policy(Basis::OfValuation), Operand::Number(Term::Duration.into(), 1)];
        let mut translator = Translator { evaluator, mapping, nodes: 0, asks_as_priced: false };
        let term = translator.number(expr, &Scope::Call { locals, this: None })?;
        Some(Self { term, asks_as_priced: translator.asks_as_priced })
    }

    pub fn value(&self, policy: ValuedPolicy) -> Option<f64> {
        self.term.value(&policy)
    }
}

impl Term {
    fn value(&self, policy: &ValuedPolicy) -> Option<f64> {
        let value = match self {
            Self::Number(number) => *number,
            Self::Duration => snap(policy.group.duration),
            Self::Figure(Basis::OfValuation, at) => policy.figures[*at],
            Self::Figure(Basis::AsPriced, at) => policy.as_priced?[*at],
            Self::Given(at, default) => match policy.group.key.given().nth(*at)? {
                GivenArgument::Number(number) => number,
                GivenArgument::Scaled => policy.group.scales.scale,
                GivenArgument::Missing => default.as_ref()?.value(policy)?,
                GivenArgument::Text(_) => return None,
            },
            Self::Arithmetic(sign, [left, right]) => sign.apply(left.value(policy)?, right.value(policy)?),
            Self::Builtin(builtin, arguments) => {
                let mut numbers = SmallVec::<[f64; 4]>::new();
                for argument in arguments {
                    numbers.push(argument.value(policy)?);
                }
                apply(*builtin, &numbers).ok()?
            }
            Self::If(sign, [left, right, yes, no]) => {
                if sign.holds(left.value(policy)?, right.value(policy)?) { yes } else { no }.value(policy)?
            }
        };
        value.is_finite().then_some(value)
    }
}

#[derive(Clone)]
enum Operand {
    /// With the number of its nodes.
    Number(Rc<Term>, usize),
    Policy(Basis),
}

enum Scope {
    /// That of the defaults of the product's parameters.
    Heading,
    Call {
        locals: Vec<Operand>,
        this: Option<Basis>,
    },
}

struct Translator<'a, 'p> {
    evaluator: &'a mut Evaluator<'p>,
    mapping: &'a ColumnMapping<'p>,
    nodes: usize,
    asks_as_priced: bool,
}

impl<'p> Translator<'_, 'p> {
    fn number(&mut self, expr: &'p Expr, scope: &Scope) -> Option<Rc<Term>> {
        if let Operand::Number(term, _) = self.operand(expr, scope)? { Some(term) } else { None }
    }

    fn operand(&mut self, expr: &'p Expr, scope: &Scope) -> Option<Operand> {
        let before = self.nodes;
        self.nodes = Some(before + 1).filter(|nodes| *nodes <= MOST_NODES)?;
        let term = match (&expr.node, scope) {
            (Node::Number(number), _) => Term::Number(*number).into(),
            (Node::Global(id), _) => match self.evaluator.named(*id).ok()? {
                Value::Number(number) => Term::Number(number).into(),
                _ => return None,
            },
            (Node::Local(slot), Scope::Heading) | (Node::Argument(slot), _) => self.parameter(*slot)?,
            (Node::Local(slot), Scope::Call { locals, .. }) => {
                let local = locals.get(*slot)?;
                self.nodes += if let Operand::Number(_, nodes) = local { *nodes } else { 0 };
                return Some(local.clone());
            }
            (Node::This, Scope::Call { this, .. }) => return this.map(Operand::Policy),
            (Node::Negate(inner), _) => {
                Term::Arithmetic(Arithmetic::Multiply, [Term::Number(-1.0).into(), self.number(inner, scope)?]).into()
            }
            (Node::Arithmetic(sign, sides), _) => {
                Term::Arithmetic(*sign, [self.number(&sides[0], scope)?, self.number(&sides[1], scope)?]).into()
            }
            (Node::Builtin(builtin, arguments), _) => {
                let is_of_a_list = matches!(builtin, Builtin::Min | Builtin::Max | Builtin::Total | Builtin::Length)
                    && arguments.len() == 1;
                let arguments = arguments.iter().map(|argument| self.number(argument, scope).filter(|_| !is_of_a_list));
                Term::Builtin(*builtin, arguments.collect::<Option<_>>()?).into()
            }
            (Node::If(parts), _) => {
                let Node::Compare(sign, sides) = &parts[0].node else { return None };
                let [left, right, yes, no] =
                    [&sides[0], &sides[1], &parts[1], &parts[2]].map(|part| self.number(part, scope));
                Term::If(*sign, [left?, right?, yes?, no?]).into()
            }
            (Node::Call(callee, arguments), _) => {
                let Node::Item(id) = callee.node else { return None };
                return self.call(id, Some(arguments), None, scope);
            }
            (Node::Member(member), _) => return self.member(member, scope),
            _ => return None,
        };
        Some(Operand::Number(term, self.nodes - before))
    }

    fn parameter(&mut self, slot: usize) -> Option<Rc<Term>> {
        let mapping = self.mapping;
        let default = mapping.product?.heading.parameters.defaults.get(slot)?.as_ref();
        let default = default.and_then(|default| self.number(default, &Scope::Heading));
        match mapping.inputs.iter().position(|input| input.slot == slot) {
            Some(at) => Some(Term::Given(at, default).into()),
            None => default.filter(|_| mapping.weight_slot != Some(slot)),
        }
    }

    fn member(&mut self, member: &'p Member, scope: &Scope) -> Option<Operand> {
        let Operand::Policy(basis) = self.operand(&member.object, scope)? else { return None };
        let (own, before) = (self.mapping.item.member(&member.name.text), self.nodes);
        let term = match (own, member.built_in(own.is_some()), member.arguments.as_deref()) {
            (Some(OwnMember::Let(id)), _, arguments) => return self.call(id, arguments, Some(basis), scope),
            (_, Some(ContractMember::AsPriced), None) => return Some(Operand::Policy(Basis::AsPriced)),
            (_, Some(ContractMember::Duration), None) => Term::Duration.into(),
            (_, Some(ContractMember::Measure(measure)), Some([Argument { label: None, value, .. }])) => {
                let is_known = measure.takes_duration() && matches!(*self.number(value, scope)?, Term::Duration);
                self.asks_as_priced |= basis == Basis::AsPriced;
                Term::Figure(basis, FIGURES.iter().position(|name| is_known && *name == measure.name())?).into()
            }
            (Some(OwnMember::Parameter(slot)), None, None) => self.parameter(slot)?,
            _ => return None,
        };
        Some(Operand::Number(term, 1 + self.nodes - before))
    }

    /// A value of the product, or a function whose arguments are all given in order.
    fn call(
        &mut self,
        id: ItemId,
        arguments: Option<&'p [Argument]>,
        this: Option<Basis>,
        scope: &Scope,
    ) -> Option<Operand> {
        let (body, arguments) = match (&self.evaluator.program.item(id).definition, arguments) {
            (Definition::Value(body), None) => (&body.expr, &[][..]),
            (Definition::Function(function), Some(given)) if given.len() == function.parameters.defaults.len() => {
                (&function.result, given)
            }
            _ => return None,
        };
        let locals =
            arguments.iter().map(|argument| self.operand(&argument.value, scope).filter(|_| argument.label.is_none()));
        let locals = locals.collect::<Option<_>>()?;
        self.operand(body, &Scope::Call { locals, this })
    }
}
