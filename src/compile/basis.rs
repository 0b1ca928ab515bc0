//! A checked basis.

use std::sync::Arc;

use super::program::{Arrow, Body, Expr, Name, Parameters, Questions, RateKind};
use crate::actuarial::states::Graph;
use crate::actuarial::{Axis, Fractional, Instalments, InterimRule, Split};
use crate::diagnostic::Span;

#[derive(Debug)]
pub struct Basis {
    pub parameters: Parameters,
    pub parent: Option<Expr>,
    pub interest: Option<Rate>,
    pub decrements: Vec<Decrement>,
    pub limit: Option<Rate>,
    pub split: Option<Split>,
    pub fractional: Option<Fractional>,
    pub instalments: Option<Instalments>,
    pub interim: Option<InterimRule>,
    /// Its own `limit` is meant to end all lives, however many reach it.
    pub is_closed: bool,
    /// Inherited ones too; `None` if they are known only when the spec runs.
    pub causes: Option<Vec<String>>,
    pub states: StateLines,
    /// With what it inherits. It is known whenever the causes are.
    pub graph: Option<Arc<Graph>>,
}

impl Basis {
    /// All its own lines that hold an expression of the age.
    pub fn rates(&self) -> impl Iterator<Item = &Rate> {
        self.exits().chain(&self.interest)
    }

    /// Those of its decrements or its transitions.
    pub fn exits(&self) -> impl Iterator<Item = &Rate> {
        let decrements = self.decrements.iter().map(|decrement| &decrement.rate);
        decrements.chain(self.states.transitions.iter().map(|transition| &transition.rate))
    }
}

/// What a basis itself says of states. Each line comes with its place.
#[derive(Debug, Default)]
pub struct StateLines {
    pub names: Option<(Vec<Name>, Span)>,
    pub transitions: Vec<Transition>,
    pub lives: Option<([Expr; 2], Span)>,
}

#[derive(Debug)]
pub struct Transition {
    pub arrow: Arrow,
    pub is_force: bool,
    pub rate: Rate,
    pub span: Span,
}

/// A line of a basis. Its frame holds the basis's arguments, then `x` and `t`, and for a transition `u` and `y`.
#[derive(Debug)]
pub struct Rate {
    pub body: Body,
    pub uses_age: bool,
    pub uses_duration: bool,
    pub uses_stay: bool,
    pub uses_second_age: bool,
    /// Where a parameter is read as a table, at `x` or at `t`.
    pub reads: Vec<TableRead>,
    pub questions: Questions,
}

impl Rate {
    pub fn is_level(&self) -> bool {
        !self.uses_age && !self.uses_duration
    }
}

#[derive(Clone, Copy, Debug)]
pub struct TableRead {
    /// That of the parameter which holds the table.
    pub slot: usize,
    pub at: Axis,
    pub place: Span,
}

#[derive(Debug)]
pub struct Decrement {
    pub cause: String,
    pub kind: RateKind,
    pub rate: Rate,
}
