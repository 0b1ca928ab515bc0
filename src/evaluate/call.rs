//! A call as it is written.

use crate::compile::Signature;
use crate::compile::program::Argument;
use crate::diagnostic::Span;

#[derive(Clone, Copy)]
pub struct Call<'p> {
    pub callee: &'p str,
    pub arguments: &'p [Argument],
    pub place: Span,
}

impl Call<'_> {
    /// Where the argument for a parameter stands; the whole call if it is not given.
    pub fn place_of(&self, signature: &Signature, slot: usize) -> Span {
        let given =
            self.arguments.iter().enumerate().find(|(position, each)| signature.slot(*position, each) == Some(slot));
        given.map_or(self.place, |(_, argument)| argument.value.span)
    }
}
