//! What kind of thing a message reports.

/// Logic goes by this, and never by a message's words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Code {
    Syntax,
    /// Of a value, a member, a cause, a module or a column.
    UnknownName,
    /// Something is declared or stated twice.
    Duplicate,
    /// A declaration lacks a line or a parameter that it needs.
    Incomplete,
    /// Something is needed to compute itself.
    Cycle,
    /// A value is of a kind that does not fit its place.
    WrongKind {
        involves_text: bool,
    },
    WrongArguments,
    /// A form of the language stands where it cannot.
    Misplaced,
    /// Arithmetic without a finite result.
    Undefined,
    /// A term, a duration, a rate or an amount that cannot be.
    OutOfRange,
    /// An age that the table or the basis does not have.
    AgeOutOfRange,
    /// A term runs past the end of a table while many are still alive.
    PastTableEnd,
    NoPremiums,
    /// The spec has called `error`.
    Refused,
    /// One of the limits of size or of work.
    Limit,
    /// The host has ended the work.
    Stopped,
    Unsolved,
    SeveralRoots,
    AssertionFailed,
    AuditFailed,
    /// It is allowed, but may well be a slip.
    Doubtful,
    Unreadable,
    Unwritable,
    /// The content of a file other than a spec.
    BadFile,
    /// Two tables of results do not agree.
    Differences,
}
