//! Messages about a spec: where, what, and what to do.

mod code;
mod render;
mod sources;
mod wording;

pub use code::Code;
pub use sources::{FileId, Sources, Span};
pub use wording::{Hint, count_of, did_you_mean, nearest, one_of};

/// How much a message weighs. The order is that of the exit statuses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    /// The results stand, but the user should know.
    Warning,
    /// The spec is sound, but an assertion does not hold or a target has no solution.
    Failure,
    /// Bad input.
    Error,
}

/// One message, with the places it speaks of.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub code: Code,
    pub message: String,
    /// What the caret goes under. Only a fault of a whole file has none.
    pub place: Option<Span>,
    /// The words beside the caret; as a rule, what to do.
    pub hint: String,
    /// Other places that bear on it.
    pub related: Vec<(Span, Relation)>,
    pub notes: Vec<String>,
    pub fact: Option<Box<Fact>>,
}

/// What a message says in words, for a program that is to act on it.
#[derive(Clone, Debug, PartialEq)]
pub enum Fact {
    /// A word at its place is a slip for another.
    Slip { written: String, meant: String },
    /// The spec lacks a `use` of this module of the standard library.
    MissingModule(&'static str),
    /// It is about this line of a file of data.
    Row { file: String, line: u64 },
}

/// How another place bears on a message.
#[derive(Clone, Debug, PartialEq)]
pub enum Relation {
    Remark(String),
    /// It is the call through which the message's place was reached.
    Call,
}

impl Diagnostic {
    pub fn error(code: Code, place: Span, message: impl Into<String>) -> Self {
        Self { place: Some(place), ..Self::unplaced(code, message) }
    }

    pub fn unplaced(code: Code, message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            code,
            message: message.into(),
            place: None,
            hint: String::new(),
            related: Vec::new(),
            notes: Vec::new(),
            fact: None,
        }
    }

    pub fn stopped() -> Self {
        Self::unplaced(Code::Stopped, "the work has been stopped")
    }

    pub fn failure(code: Code, place: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Failure, ..Self::error(code, place, message) }
    }

    pub fn warning(code: Code, place: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(code, place, message) }
    }

    /// Every place that it speaks of.
    pub fn places(&self) -> impl Iterator<Item = Span> {
        self.place.into_iter().chain(self.related.iter().map(|(place, _)| *place))
    }

    pub fn hint(mut self, hint: impl Into<Hint>) -> Self {
        let Hint { text, fact } = hint.into();
        (self.hint, self.fact) = (text, fact.map(Box::new).or(self.fact));
        self
    }

    pub fn related(mut self, place: Span, words: impl Into<String>) -> Self {
        self.related.push((place, Relation::Remark(words.into())));
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }
}

impl From<Diagnostic> for Vec<Diagnostic> {
    fn from(only: Diagnostic) -> Self {
        vec![only]
    }
}

/// Puts messages in the order of their places and drops those that say the same of the same place.
pub fn arrange(diagnostics: &mut Vec<Diagnostic>) {
    let mut seen = rustc_hash::FxHashSet::default();
    diagnostics.retain(|each| {
        seen.insert((
            each.place,
            each.message.clone(),
            (each.severity == Severity::Failure).then(|| each.notes.clone()),
        ))
    });
    diagnostics.sort_by_key(|each| each.place);
}

/// The weightiest of some messages.
pub fn worst(diagnostics: &[Diagnostic]) -> Option<Severity> {
    diagnostics.iter().map(|each| each.severity).max()
}
