//! What a revaluation changes: the basis of every policy, or some parameters of each policy's own.

use std::fmt;

use crate::compile::program::{Heading, Name};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::engine::{Engine, Eval, Fault, Frame, Value};

#[derive(Clone, Default)]
pub struct Change<'p> {
    pub basis: Option<Value<'p>>,
    pub parameters: Vec<(&'p Name, Value<'p>)>,
}

/// As the arguments of a call, or nothing.
impl fmt::Display for Change<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let parameters = self.parameters.iter().map(|(name, value)| format!("{}: {value}", name.text));
        let all: Vec<String> = self.basis.iter().map(|basis| format!("basis: {basis}")).chain(parameters).collect();
        if all.is_empty() { Ok(()) } else { write!(out, "({})", all.join(", ")) }
    }
}

impl<'p> Engine<'p> {
    /// Changes the parameters of the basis of the call whose arguments are in `frame`.
    #[inline(never)]
    pub(super) fn change_basis(
        &mut self,
        change: &Change<'p>,
        heading: &'p Heading,
        place: Span,
        frame: Frame<'_, 'p>,
    ) -> Eval<()> {
        let own = match (&self.stack[frame.base + heading.basis_slot], &heading.basis) {
            (Value::Unset, Some(own)) => self.value(own, frame)?,
            (given, _) => given.clone(),
        };
        let own = self.as_basis(&own, place)?;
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
        let changed = self.varied(&own, change.parameters.iter().map(slot).collect::<Eval<_>>()?)?;
        self.stack[frame.base + heading.basis_slot] = Value::Basis(changed);
        Ok(())
    }
}
