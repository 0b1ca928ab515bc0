//! An expression as it was written.

use super::tree::Name;
use crate::decimal::Unit;
use crate::diagnostic::Span;

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// Levels of nesting, this one included.
    pub depth: u32,
}

#[derive(Debug)]
pub enum ExprKind {
    Number(f64, Unit),
    Text(String),
    Name(String),
    List(Vec<Expr>),
    /// `[body for ...]`.
    Listed(Box<Expr>, Vec<Loop>),
    /// A list, and a place in it.
    Index(Box<[Expr; 2]>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    Call(Box<Expr>, Vec<Argument>),
    Member(Box<Expr>, Name),
    /// `total(body for ...)` or `integral(body for ...)`.
    Over {
        callee: Box<Expr>,
        body: Box<Expr>,
        loops: Vec<Loop>,
    },
    Search {
        goal: Goal,
        unknowns: Vec<Unknown>,
        target: Box<Expr>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    Solve,
    SolveWhole,
    Minimize,
    Maximize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Arithmetic(Arithmetic),
    Compare(Comparison),
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

impl Arithmetic {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    #[inline(always)]
    pub fn holds(self, a: f64, b: f64) -> bool {
        match self {
            Self::Equal => a == b,
            Self::Unequal => a != b,
            Self::Less => a < b,
            Self::LessOrEqual => a <= b,
            Self::Greater => a > b,
            Self::GreaterOrEqual => a >= b,
        }
    }
}

#[derive(Debug)]
pub struct Argument {
    pub label: Option<Name>,
    pub value: Expr,
}

/// `name in first..last step step`, or `name in first` where that is a list.
#[derive(Debug)]
pub struct Loop {
    pub name: Name,
    pub first: Expr,
    pub last: Option<Expr>,
    pub step: Option<Expr>,
}

#[derive(Debug)]
pub struct Unknown {
    pub name: Name,
    pub low: Expr,
    pub high: Expr,
}

impl ExprKind {
    /// The expressions directly inside this one.
    pub fn parts(&self) -> Vec<&Expr> {
        match self {
            Self::Number(..) | Self::Text(_) | Self::Name(_) => Vec::new(),
            Self::List(items) => items.iter().collect(),
            Self::Negate(inner) | Self::Not(inner) | Self::Member(inner, _) => vec![inner],
            Self::Binary(_, sides) | Self::Index(sides) => sides.iter().collect(),
            Self::If(parts) => parts.iter().collect(),
            Self::Call(callee, arguments) => arguments.iter().map(|each| &each.value).chain([&**callee]).collect(),
            Self::Over { body, loops, .. } | Self::Listed(body, loops) => {
                let ends = loops.iter().flat_map(|each| [Some(&each.first), each.last.as_ref(), each.step.as_ref()]);
                ends.flatten().chain([&**body]).collect()
            }
            Self::Search { unknowns, target, .. } => {
                unknowns.iter().flat_map(|each| [&each.low, &each.high]).chain([&**target]).collect()
            }
        }
    }
}
