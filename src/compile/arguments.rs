//! Matching a call's arguments with a signature.

use super::Signature;
use super::program::Argument;
use crate::diagnostic::{Code, Diagnostic, Span, count_of, did_you_mean, nearest};

impl Signature {
    /// The parameter that the argument at `position` is for.
    #[inline]
    pub fn slot(&self, position: usize, argument: &Argument) -> Option<usize> {
        match &argument.label {
            Some(label) => self.find(&label.text),
            None => (position < self.positional).then_some(position),
        }
    }

    fn offered(&self, word: &str) -> impl Iterator<Item = &str> {
        let (listed, unlisted) = self.names.split_at(self.names.len() - self.unlisted);
        listed.iter().map(String::as_str).chain(nearest(word, unlisted.iter().map(String::as_str)))
    }

    /// All that is wrong with a call of `callee` at `place`.
    pub fn mistakes(&self, callee: &str, arguments: &[Argument], place: Span) -> Vec<Diagnostic> {
        let form = || format!("{callee}({})", self.names[..self.positional].join(", "));
        let mut given = vec![false; self.names.len()];
        let mut mistakes = Vec::new();
        for (position, argument) in arguments.iter().enumerate() {
            let span = argument.label.as_ref().map_or(argument.value.span, |label| label.span);
            let (message, hint) = match (self.slot(position, argument), &argument.label) {
                (Some(slot), _) if !std::mem::replace(&mut given[slot], true) => continue,
                (Some(slot), _) => (format!("`{}` is given twice", self.names[slot]), "keep one of the two".into()),
                (None, Some(label)) => (
                    format!("`{callee}` has no parameter `{}`", label.text),
                    did_you_mean(&label.text, self.offered(&label.text)),
                ),
                (None, None) => (
                    format!("`{callee}` takes {} without a name", count_of(self.positional, "argument")),
                    format!("this is one too many for `{}`; a decimal needs a point, not a comma", form()).into(),
                ),
            };
            mistakes.push(Diagnostic::error(Code::WrongArguments, span, message).hint(hint));
        }
        let missing = (0..given.len()).filter(|&slot| self.required[slot] && !given[slot]);
        let missing: Vec<String> = missing.map(|slot| format!("`{}`", self.names[slot])).collect();
        // After a misspelt name, that one is also missing; saying so again would not help.
        if mistakes.is_empty() && !missing.is_empty() {
            let message = format!("`{callee}` needs {}", missing.join(" and "));
            mistakes.push(Diagnostic::error(Code::WrongArguments, place, message).hint(format!("write `{}`", form())));
        }
        mistakes
    }
}
