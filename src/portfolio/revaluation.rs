//! What a revaluation changes: the basis of every policy or some parameters of each policy's own, which price it anew;
//! or only the basis on which it is valued.

use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use super::file::ColumnMapping;
use super::file::spelling::{Ambiguous, spelt_as};
use crate::compile::mistakes::no_basis;
use crate::compile::program::{Argument, Expr, Heading, ItemId, Name, Node, OpenExpr, OpenName, OwnMember, Program};
use crate::compile::texts;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::{Basis, Call, Eval, Evaluator, Fault, Frame, ProductCall, Value};

#[derive(Clone, Default)]
pub struct Revaluation<'p> {
    pub basis: Option<Value<'p>>,
    pub parameters: Vec<(&'p Name, Value<'p>)>,
    pub on: Option<OtherBasis<'p>>,
}

/// That on which each policy is valued.
#[derive(Clone)]
pub enum OtherBasis<'p> {
    Same(Rc<Basis<'p>>),
    Written(WrittenBasis<'p>),
}

impl<'p> OtherBasis<'p> {
    /// The argument of a portfolio's `.on`.
    pub fn asked(evaluator: &mut Evaluator<'p>, call: Call<'p>, frame: Frame<'_, 'p>) -> Eval<Self> {
        if let [Argument { value: Expr { node: Node::ForEachPolicy(open), .. }, .. }] = call.arguments {
            return Ok(Self::Written(WrittenBasis::new(
                evaluator.program,
                open,
                evaluator.slots(frame).to_vec(),
                frame.this.cloned(),
            )));
        }
        let [basis] = evaluator.given(crate::compile::members::on_basis(), call, frame)?;
        evaluator.as_basis(&basis, call.place).map(Self::Same)
    }

    /// Whether a policy's scale may have a say in it.
    pub fn uses_scale(&self, mapping: &ColumnMapping) -> bool {
        matches!(self, Self::Written(written) if written.uses_scale(mapping))
    }

    pub fn of(&self, evaluator: &mut Evaluator<'p>, policy: &ProductCall<'p>) -> Eval<Rc<Basis<'p>>> {
        match self {
            Self::Same(basis) => Ok(basis.clone()),
            Self::Written(written) => written.of(evaluator, policy),
        }
    }
}

/// An expression that may use a policy's parameters, and the frame in which it was written.
#[derive(Clone)]
pub struct WrittenBasis<'p> {
    open: &'p OpenExpr,
    locals: Vec<Value<'p>>,
    this: Option<Value<'p>>,
    /// For each open name, the texts with which it is compared.
    texts: Vec<Vec<&'p str>>,
}

impl<'p> WrittenBasis<'p> {
    pub fn new(program: &'p Program, open: &'p OpenExpr, locals: Vec<Value<'p>>, this: Option<Value<'p>>) -> Self {
        let texts = open.names.iter().map(|name| texts::of_local(program, &open.expr, name.slot)).collect();
        Self { open, locals, this, texts }
    }

    fn uses_scale(&self, mapping: &ColumnMapping) -> bool {
        let Some(scaling) = mapping.scaling.filter(|_| !self.open.names.is_empty()) else { return false };
        let mut following = vec![scaling.slot];
        for (slot, default) in
            mapping.product.iter().flat_map(|product| &product.heading.parameters.defaults).enumerate()
        {
            let follows =
                default.as_ref().is_some_and(|default| following.iter().any(|earlier| default.mentions(*earlier)));
            following.extend(follows.then_some(slot));
        }
        let is_following = |name: &OpenName| matches!(mapping.item.member(&name.name.text), Some(OwnMember::Parameter(slot)) if following.contains(&slot));
        self.open.names.iter().any(is_following)
    }

    fn of(&self, evaluator: &mut Evaluator<'p>, policy: &ProductCall<'p>) -> Eval<Rc<Basis<'p>>> {
        let slots = self.open.slots.max(self.locals.len());
        evaluator.in_frame(slots, self.this.as_ref(), |evaluator, frame| {
            evaluator.slots(frame)[..self.locals.len()].clone_from_slice(&self.locals);
            for (OpenName { name, slot, otherwise }, texts) in self.open.names.iter().zip(&self.texts) {
                evaluator.slots(frame)[*slot] = match (policy.item.member(&name.text), otherwise) {
                    (Some(OwnMember::Parameter(own)), _) => match &policy.arguments[own] {
                        Value::Text(text) => text_among(text, texts, name.span)?,
                        other => other.clone(),
                    },
                    (_, Some(id)) => evaluator.named(*id)?,
                    _ => {
                        let message = format!("`{}` has no parameter `{}`", policy.item.name.text, name.text);
                        let mistake = Diagnostic::error(Code::UnknownName, name.span, message);
                        return Err(Fault::misuse(
                            mistake.hint("the basis may use only what every policy's product has"),
                        ));
                    }
                };
            }
            let basis = evaluator.value(&self.open.expr, frame)?;
            evaluator.as_basis(&basis, self.open.expr.span)
        })
    }
}

/// A text of a policy, as the spec spells it if it is among those that the spec compares it with.
pub fn text_among<'p>(text: &str, known: &[&str], place: Span) -> Eval<Value<'p>> {
    let spelt = spelt_as(text, known.iter().copied()).map_err(|choice| ambiguous(choice, place))?;
    Ok(Value::Text(Arc::new(spelt.unwrap_or(text).into())))
}

pub fn ambiguous(choice: Ambiguous, place: Span) -> Fault {
    Fault::misuse(Diagnostic::error(Code::WrongKind { involves_text: true }, place, choice.message).hint(choice.hint))
}

/// As the arguments of a call, or nothing.
impl fmt::Display for Revaluation<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let parameters = self.parameters.iter().map(|(name, value)| format!("{}: {value}", name.text));
        let all: Vec<String> = self.basis.iter().map(|basis| format!("basis: {basis}")).chain(parameters).collect();
        if !all.is_empty() {
            write!(out, "({})", all.join(", "))?;
        }
        match &self.on {
            Some(OtherBasis::Same(basis)) => write!(out, ".on({basis})"),
            Some(OtherBasis::Written(_)) => write!(out, ".on(...)"),
            None => Ok(()),
        }
    }
}

impl<'p> Revaluation<'p> {
    /// As a command's options ask for it.
    pub fn of_options(
        evaluator: &mut Evaluator<'p>,
        basis: Option<ItemId>,
        on: Option<&'p OpenExpr>,
    ) -> Result<Self, Vec<Diagnostic>> {
        let program = evaluator.program;
        let basis = basis.map(|id| {
            let place = program.item(id).name.span;
            evaluator.ask(|evaluator| evaluator.named(id).and_then(|value| evaluator.as_basis(&value, place)))
        });
        let on = on.map(|open| OtherBasis::Written(WrittenBasis::new(program, open, Vec::new(), None)));
        Ok(Self { basis: basis.transpose()?.map(Value::Basis), parameters: Vec::new(), on })
    }

    /// Settles the basis of the call whose arguments are in `frame`.
    pub fn choose_basis(
        &self,
        evaluator: &mut Evaluator<'p>,
        heading: &'p Heading,
        call: Call,
        frame: Frame<'_, 'p>,
    ) -> Eval<()> {
        let program = evaluator.program;
        let basis = &mut evaluator.slots(frame)[heading.basis_slot];
        if let Some(other) = &self.basis {
            *basis = other.clone();
        } else if let (Value::Unset, None) = (&basis, &heading.basis) {
            let only = program.only_basis().ok_or_else(|| {
                let mistake = no_basis(call.callee, call.place);
                Fault::misuse(
                    mistake.hint("name one in a column `basis`, with `--basis`, or as in `book(basis: standard)`"),
                )
            })?;
            *basis = Value::Item(only, program.item(only));
        }
        if self.parameters.is_empty() {
            return Ok(());
        }
        let own = match (basis.clone(), &heading.basis) {
            (Value::Unset, Some(own)) => evaluator.value(own, frame)?,
            (given, _) => given,
        };
        let own = evaluator.as_basis(&own, call.place)?;
        let slot = |(name, value): &(&Name, Value<'p>)| {
            let lacking = || {
                let mistake = Diagnostic::error(
                    Code::UnknownName,
                    name.span,
                    format!("basis `{}` has no parameter `{}`", own.item.name.text, name.text),
                );
                Fault::misuse(mistake.hint("give the basis of every policy this parameter"))
            };
            let slot = own.item.signature.as_ref().and_then(|signature| signature.find(&name.text));
            Ok((slot.ok_or_else(lacking)?, value.clone()))
        };
        let changed = evaluator.varied(&own, self.parameters.iter().map(slot).collect::<Eval<_>>()?)?;
        evaluator.slots(frame)[heading.basis_slot] = Value::Basis(changed);
        Ok(())
    }
}
