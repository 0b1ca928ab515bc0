//! A basis with its arguments, and the lives that it gives.

use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{Value, fingerprint, write_call};
use crate::actuarial::states::Graph;
use crate::actuarial::{Fractional, Instalments, InterimRule, Life, Split};
use crate::compile::mistakes;
use crate::compile::program::{Item, ItemId, Node, Rate, RateKind};
use crate::compile::states::{NamedGraph, needs_states};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::bases::LIMIT;
use crate::evaluate::{Eval, Fault};

pub struct Basis<'p> {
    /// Tells it from every other basis of the run.
    pub serial: u64,
    pub id: ItemId,
    pub item: &'p Item,
    pub arguments: Rc<[Value<'p>]>,
    pub interest: BoundRate<'p>,
    pub decrements: SmallVec<[BoundDecrement<'p>; 2]>,
    pub states: Option<Box<BoundStates<'p>>>,
    pub limit: Option<f64>,
    pub split: Split,
    pub fractional: Fractional,
    pub instalments: Instalments,
    pub interim: InterimRule,
    /// Its `limit` is meant to end all lives.
    pub is_closed: bool,
    /// Some rate uses `t`, so each entry age has columns of its own.
    pub by_duration: bool,
    /// The life from the first age, for all whole entry ages.
    pub shared: OnceCell<Eval<Rc<Lifespan>>>,
}

/// A rate, with the arguments of the basis that states it.
#[derive(Clone)]
pub struct BoundRate<'p> {
    pub rate: &'p Rate,
    pub arguments: Rc<[Value<'p>]>,
}

pub struct BoundStates<'p> {
    pub graph: Arc<Graph>,
    /// By transition; none for two lives.
    pub rates: Vec<BoundRate<'p>>,
    pub lives: Option<[Rc<Basis<'p>>; 2]>,
}

#[derive(Clone)]
pub struct BoundDecrement<'p> {
    pub cause: &'p str,
    pub kind: RateKind,
    pub line: BoundRate<'p>,
}

impl Basis<'_> {
    pub fn fingerprint(&self) -> String {
        fingerprint(self.item, &self.arguments)
    }

    /// What each of its rates settles, and where that rate is written.
    pub fn lines(&self) -> Vec<(String, Span)> {
        let decrements = self.decrements.iter().map(|decrement| (decrement.cause, &decrement.line));
        let lines = [("interest", &self.interest)].into_iter().chain(decrements);
        let mut lines: Vec<_> = lines.map(|(name, line)| (name.into(), line.rate.body.expr.span)).collect();
        if let Some(BoundStates { graph, rates, lives }) = self.states.as_deref() {
            lines.extend(
                rates.iter().enumerate().map(|(transition, line)| (graph.arrow(transition), line.rate.body.expr.span)),
            );
            for (which, life) in ["first", "second"].iter().zip(lives.iter().flatten()) {
                lines.extend(
                    life.lines()
                        .into_iter()
                        .skip(1)
                        .map(|(cause, rate)| (format!("{cause} of the {which} life, on {life}"), rate)),
                );
            }
        }
        lines
    }

    /// Its states, unless it has none for what stands at `place`.
    pub fn graph(&self, place: Span) -> Eval<NamedGraph<'_>> {
        let name = &self.item.name.text;
        self.states
            .as_ref()
            .map(|states| NamedGraph(name, &states.graph))
            .ok_or_else(|| Fault::misuse(needs_states(name, place)))
    }

    #[cold]
    pub fn not_one_life(&self, place: Span) -> Fault {
        let message = format!("this needs one life with decrements, and basis `{}` has states", self.item.name.text);
        let hint = "on states or two lives, write a product and ask for its members, such as `.benefits(0)` or `.probability(t)`";
        Fault::misuse(Diagnostic::error(Code::Misplaced, place, message).hint(hint))
    }

    /// Whether a rate calls anything.
    pub fn may_read_tables(&self) -> bool {
        let mut lines = self.decrements.iter().map(|decrement| &decrement.line).chain([&self.interest]);
        lines.any(|line| line.rate.body.expr.contains(&|node| matches!(node, Node::Call(..) | Node::Member(_))))
    }

    /// No life is ended by the limit before this age, whichever tables are read.
    pub fn sure_limit(&self) -> f64 {
        self.limit.unwrap_or(LIMIT).min(LIMIT)
    }

    pub fn causes(&self) -> Vec<&str> {
        self.decrements.iter().map(|decrement| decrement.cause).collect()
    }

    /// The cause that is taken for death: the one of that name, or else the first.
    pub fn death(&self) -> usize {
        self.decrements.iter().position(|decrement| decrement.cause == "death").unwrap_or(0)
    }

    pub fn cause(&self, name: &str, place: Span) -> Eval<usize> {
        let causes = || self.decrements.iter().map(|decrement| decrement.cause);
        let lacking = || Fault::misuse(mistakes::no_such_cause(&self.item.name.text, causes(), name, place));
        causes().position(|cause| cause == name).ok_or_else(lacking)
    }
}

impl fmt::Display for Basis<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write_call(out, self.item, &self.arguments)
    }
}

/// A life, and why it ends where it does.
pub struct Lifespan {
    pub life: Arc<Life>,
    pub end: End,
    pub above_one: Vec<RateAboveOne>,
}

/// A rate that is capped at 1, though it is no table or law that has risen to that in old age.
pub struct RateAboveOne {
    pub age: f64,
    pub rate: f64,
    pub place: Span,
}

pub enum End {
    /// Nobody is left after the last year.
    Natural,
    /// All are made to leave from `age` on only because this table stops, though few die at its last age.
    ShortTable { table: ItemId, age: f64 },
    /// All are made to leave in the last year only because of the basis's `limit`.
    Limit,
    /// The year after the last cannot be evaluated. Only what reaches that year is an error.
    Fault(Fault),
}
