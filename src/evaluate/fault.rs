//! Why an evaluation gave no value.

use crate::compile::program::ItemId;
use crate::diagnostic::{Code, Diagnostic, Relation, Span};

pub const DEEPEST_CALLS: u32 = 10_000;

pub type Eval<T> = Result<T, Fault>;

#[derive(Clone, Debug)]
pub enum Fault {
    /// A `none` stood where a number was needed; the expression around it is `none` too.
    Missing,
    /// The trial point of a search cannot be evaluated. Nobody reads why.
    Skipped,
    /// It follows from a mistake that has been reported.
    Reported,
    Raised(Box<Raised>),
}

#[derive(Clone, Debug)]
pub struct Raised {
    pub cause: Cause,
    pub diagnostic: Diagnostic,
}

/// How the evaluator treats a fault: whether a search may go round it, and whether it ends a basis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    /// Arithmetic without a finite result.
    Undefined,
    /// A term, an age, a duration or a rate that cannot be.
    OutOfRange,
    /// In a basis these two mark where it starts and where it ends.
    BeforeTable,
    /// `table` is none if another basis has ended. `closing` is true in the first year past the end.
    AfterTable {
        table: Option<ItemId>,
        closing: bool,
    },
    Unsolved,
    /// A value of the wrong kind, or a wrong call.
    Misuse,
    Limit,
}

impl Cause {
    /// Whether other values of an unknown could mend it.
    fn depends_on_values(self) -> bool {
        !matches!(self, Self::Misuse | Self::Limit)
    }

    pub fn shows_in_dry_run(self) -> bool {
        !matches!(self, Self::Undefined | Self::Unsolved | Self::Limit)
    }
}

impl Fault {
    #[cold]
    pub fn new(cause: Cause, diagnostic: Diagnostic) -> Self {
        Self::Raised(Box::new(Raised { cause, diagnostic }))
    }

    pub fn misuse(diagnostic: Diagnostic) -> Self {
        Self::new(Cause::Misuse, diagnostic)
    }

    /// The same for a check that the compiler makes too, where it can.
    #[expect(clippy::boxed_local, reason = "it is given to `map_err`")]
    pub fn of_check(diagnostic: Box<Diagnostic>) -> Self {
        Self::misuse(*diagnostic)
    }

    pub fn limit(diagnostic: Diagnostic) -> Self {
        Self::new(Cause::Limit, diagnostic)
    }

    #[cold]
    pub fn stopped(place: Span) -> Self {
        Self::limit(Diagnostic { place: Some(place), ..Diagnostic::stopped() })
    }

    pub fn too_deep(place: Span) -> Self {
        let message = format!("calls may nest at most {DEEPEST_CALLS} deep, and less if each is very long");
        Self::limit(Diagnostic::error(Code::Limit, place, message).hint("does this recursion ever end?"))
    }

    pub fn cause(&self) -> Option<Cause> {
        if let Self::Raised(raised) = self { Some(raised.cause) } else { None }
    }

    /// Whether a search may go round it.
    pub fn is_local(&self) -> bool {
        matches!(self, Self::Missing | Self::Skipped) || self.cause().is_some_and(Cause::depends_on_values)
    }

    pub fn reworded(mut self, change: impl FnOnce(&mut Diagnostic)) -> Self {
        if let Self::Raised(raised) = &mut self {
            change(&mut raised.diagnostic);
        }
        self
    }

    pub fn with_code(self, code: Code) -> Self {
        self.reworded(|diagnostic| diagnostic.code = code)
    }

    /// Shows the call through which the fault was reached; of several, the outermost.
    pub fn called_from(self, call: Span) -> Self {
        self.reworded(|diagnostic| {
            diagnostic.related.retain(|(_, relation)| *relation != Relation::Call);
            if diagnostic.place.is_some_and(|place| !call.contains(place)) {
                diagnostic.related.push((call, Relation::Call));
            }
        })
    }
}
