//! An account with its arguments.

use std::cell::{OnceCell, RefCell};
use std::fmt;
use std::rc::Rc;

use super::{Basis, Lifespan, Value, write_call};
use crate::actuarial::Window;
use crate::actuarial::thiele::{AccountCourse, LedgerYear};
use crate::compile::program::{self, Item, Posting};
use crate::diagnostic::Span;

pub struct Account<'p> {
    pub item: &'p Item,
    pub written: &'p program::Account,
    pub arguments: Vec<Value<'p>>,
    pub basis: Rc<Basis<'p>>,
    pub lifespan: Rc<Lifespan>,
    /// The life's index at time 0.
    pub entry: usize,
    /// The call that made it.
    pub place: Span,
    /// Set once its lines, which may use its members, have been read.
    pub opened: OnceCell<Opened<'p>>,
}

pub struct Opened<'p> {
    /// The lines that run for a time.
    pub running: Vec<OpenPosting<'p>>,
    /// Deposits and withdrawals by their times; at one time, the deposits first.
    pub movements: Vec<OpenPosting<'p>>,
    pub course: RefCell<AccountCourse>,
}

/// A line of the account with its times and causes settled.
pub struct OpenPosting<'p> {
    pub posting: &'p Posting,
    pub window: Window,
    pub causes: Vec<usize>,
}

impl Account<'_> {
    /// The first years of its course, of those that have been computed.
    pub fn ledger(&self, years: usize) -> Vec<LedgerYear> {
        self.opened
            .get()
            .map(|opened| opened.course.borrow().entries().iter().take(years).copied().collect())
            .unwrap_or_default()
    }

    pub fn entry_age(&self) -> f64 {
        self.lifespan.life.age(self.entry)
    }
}

impl fmt::Display for Account<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write_call(out, self.item, &self.arguments)?;
        write!(out, " on {}", self.basis)
    }
}
