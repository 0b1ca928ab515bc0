//! What a revaluation changes: the basis of every policy, or some parameters of each policy's own.

use std::fmt;

use crate::compile::mistakes::no_basis;
use crate::compile::program::{Heading, Name};
use crate::diagnostic::{Code, Diagnostic};
use crate::evaluate::{Call, Eval, Evaluator, Fault, Frame, Value};

#[derive(Clone, Default)]
pub struct Revaluation<'p> {
    pub basis: Option<Value<'p>>,
    pub parameters: Vec<(&'p Name, Value<'p>)>,
}

/// As the arguments of a call, or nothing.
impl fmt::Display for Revaluation<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let parameters = self.parameters.iter().map(|(name, value)| format!("{}: {value}", name.text));
        let all: Vec<String> = self.basis.iter().map(|basis| format!("basis: {basis}")).chain(parameters).collect();
        if all.is_empty() { Ok(()) } else { write!(out, "({})", all.join(", ")) }
    }
}

impl<'p> Revaluation<'p> {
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
