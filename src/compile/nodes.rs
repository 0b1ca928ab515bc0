//! A checked expression.

use std::sync::{Arc, OnceLock};

use super::members::{AccountMember, BasisMember, ContractMember};
use super::program::Body;
use crate::decimal::Unit;
use crate::diagnostic::Span;
use crate::syntax::tree::{Arithmetic, Comparison, Goal, Name};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ItemId(pub(super) u32);

impl ItemId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub node: Node,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Node {
    Number(f64),
    Truth(bool),
    None,
    Text(Arc<String>),
    Local(usize),
    /// A value or a grid, computed once.
    Global(ItemId),
    /// A table, a look-up, a function, a basis or a product.
    Item(ItemId),
    /// One unknown of a system.
    Pick(ItemId, usize),
    /// Within a product: the contract, one of its arguments, its term.
    This,
    Argument(usize),
    Maturity,
    /// Within a projection: the key of the row, and the value of a line, in this row unless another is given.
    Key,
    Cell(ItemId, Option<Vec<Argument>>),
    List(Vec<Expr>),
    Listed(Box<Expr>, Vec<Loop>),
    Index(Box<[Expr; 2]>),
    /// Of two texts. Where their kinds are not known yet, `+` is arithmetic that may turn out to be this.
    Join(Box<[Expr; 2]>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Arithmetic(Arithmetic, Box<[Expr; 2]>),
    Compare(Comparison, Box<[Expr; 2]>),
    And(Box<[Expr; 2]>),
    Or(Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    Builtin(Builtin, Vec<Expr>),
    Call(Box<Expr>, Vec<Argument>),
    Member(Box<Member>),
    Total(Box<Expr>, Vec<Loop>),
    Integral(Box<Expr>, Box<Unknown>),
    Search(Box<Search>),
    /// The argument of `book.on(...)`, which the portfolio evaluates for each policy.
    ForEachPolicy(Box<OpenExpr>),
    Broken,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    Min,
    Max,
    Total,
    Abs,
    Exp,
    Ln,
    Sqrt,
    Floor,
    Ceil,
    Round,
    RoundTo,
    Error,
    Length,
    Normal,
    NormalQuantile,
}

#[derive(Clone, Debug)]
pub struct Argument {
    pub label: Option<Name>,
    pub value: Expr,
    /// The parameter that it is for, if the callee is known and the whole call has been checked.
    pub slot: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Member {
    pub object: Expr,
    pub name: Name,
    pub arguments: Option<Vec<Argument>>,
    /// What the name means if the object turns out to be of each kind.
    pub of_contract: Option<ContractMember>,
    pub of_account: Option<AccountMember>,
    pub of_basis: Option<BasisMember>,
    /// Some declaration has a parameter, a member or a column of this name.
    pub may_be_own: bool,
}

/// An expression with names that only a policy file can settle: its columns, or its policies' parameters.
#[derive(Clone, Debug)]
pub struct OpenExpr {
    pub expr: Expr,
    pub names: Vec<OpenName>,
    /// Those that its frame needs.
    pub slots: usize,
}

#[derive(Clone, Debug)]
pub struct OpenName {
    pub name: Name,
    pub slot: usize,
    /// What it means if the file has no such thing.
    pub otherwise: Option<ItemId>,
}

#[derive(Clone, Debug)]
pub struct Loop {
    pub name: String,
    pub slot: usize,
    /// A list, unless there is a last value.
    pub first: Expr,
    pub last: Option<Expr>,
    pub step: Option<Expr>,
    /// The unit in which the spec writes its values.
    pub unit: Unit,
}

#[derive(Clone, Debug)]
pub struct Unknown {
    pub name: String,
    pub slot: usize,
    pub low: Expr,
    pub high: Expr,
}

#[derive(Clone, Debug)]
pub struct Search {
    pub goal: Goal,
    pub unknowns: Vec<Unknown>,
    /// Equations joined by `and`, a condition, or what to make small or large.
    pub target: Expr,
    /// For each equation, whether its left and its right side are free of the unknowns.
    pub fixed: Vec<[bool; 2]>,
    /// The value is the list of all unknowns, not the first.
    pub gives_all: bool,
    pub questions: Questions,
}

/// The parts of some expressions that their kernel asks the evaluator for. They are kept here, to last as long as the program.
#[derive(Debug, Default)]
pub struct Questions(pub OnceLock<Vec<Body>>);

/// A copy may be changed, and so has questions of its own.
impl Clone for Questions {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Loop {
    /// Its list; or its first and last value, and its step if it has one.
    pub fn ends(&self) -> impl Iterator<Item = &Expr> {
        [&self.first].into_iter().chain(&self.last).chain(&self.step)
    }
}

impl Member {
    /// What it means for a contract whose product has this member of its own, or none.
    #[inline]
    pub fn built_in(&self, has_own: bool) -> Option<ContractMember> {
        self.of_contract.filter(|built_in| !(has_own && built_in.gives_way()))
    }
}

impl Expr {
    /// The expressions directly inside this one.
    pub fn parts(&self) -> Vec<&Expr> {
        fn values(arguments: &[Argument]) -> impl Iterator<Item = &Expr> {
            arguments.iter().map(|argument| &argument.value)
        }
        match &self.node {
            Node::List(items) | Node::Builtin(_, items) => items.iter().collect(),
            Node::Negate(inner) | Node::Not(inner) => vec![inner],
            Node::Arithmetic(_, sides) | Node::Compare(_, sides) | Node::And(sides) | Node::Or(sides) => {
                sides.iter().collect()
            }
            Node::Index(sides) | Node::Join(sides) => sides.iter().collect(),
            Node::If(parts) => parts.iter().collect(),
            Node::Call(callee, arguments) => [&**callee].into_iter().chain(values(arguments)).collect(),
            Node::Cell(_, row) => values(row.as_deref().unwrap_or_default()).collect(),
            Node::Member(member) => {
                [&member.object].into_iter().chain(values(member.arguments.as_deref().unwrap_or_default())).collect()
            }
            Node::Total(body, loops) | Node::Listed(body, loops) => {
                [&**body].into_iter().chain(loops.iter().flat_map(Loop::ends)).collect()
            }
            Node::ForEachPolicy(open) => vec![&open.expr],
            Node::Integral(body, over) => vec![body, &over.low, &over.high],
            Node::Search(search) => {
                search.unknowns.iter().flat_map(|each| [&each.low, &each.high]).chain([&search.target]).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The same, in the same order, to be changed.
    pub fn parts_mut(&mut self) -> Vec<&mut Expr> {
        fn values(arguments: &mut [Argument]) -> impl Iterator<Item = &mut Expr> {
            arguments.iter_mut().map(|argument| &mut argument.value)
        }
        match &mut self.node {
            Node::List(items) | Node::Builtin(_, items) => items.iter_mut().collect(),
            Node::Negate(inner) | Node::Not(inner) => vec![inner],
            Node::Arithmetic(_, sides)
            | Node::Compare(_, sides)
            | Node::And(sides)
            | Node::Or(sides)
            | Node::Index(sides)
            | Node::Join(sides) => sides.iter_mut().collect(),
            Node::If(parts) => parts.iter_mut().collect(),
            Node::Call(callee, arguments) => [&mut **callee].into_iter().chain(values(arguments)).collect(),
            Node::Cell(_, row) => values(row.as_deref_mut().unwrap_or_default()).collect(),
            Node::Member(member) => [&mut member.object]
                .into_iter()
                .chain(values(member.arguments.as_deref_mut().unwrap_or_default()))
                .collect(),
            Node::Total(body, loops) | Node::Listed(body, loops) => {
                let ends = loops
                    .iter_mut()
                    .flat_map(|each| [&mut each.first].into_iter().chain(&mut each.last).chain(&mut each.step));
                [&mut **body].into_iter().chain(ends).collect()
            }
            Node::ForEachPolicy(open) => vec![&mut open.expr],
            Node::Integral(body, over) => vec![body, &mut over.low, &mut over.high],
            Node::Search(search) => {
                let ends = search.unknowns.iter_mut().flat_map(|each| [&mut each.low, &mut each.high]);
                ends.chain([&mut search.target]).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Whether it, or any expression within it, is of this kind.
    pub fn contains(&self, is_it: &impl Fn(&Node) -> bool) -> bool {
        is_it(&self.node) || self.parts().iter().any(|part| part.contains(is_it))
    }

    pub fn mentions(&self, slot: usize) -> bool {
        self.contains(&|node| matches!(node, Node::Local(own) if *own == slot))
    }

    /// The conditions that `and` joins, or this one alone.
    pub fn conjuncts(&self) -> Vec<&Expr> {
        match &self.node {
            Node::And(sides) => sides.iter().flat_map(Self::conjuncts).collect(),
            _ => vec![self],
        }
    }

    /// The two sides, if this is `A == B`.
    pub fn equation(&self) -> Option<&[Expr; 2]> {
        if let Node::Compare(Comparison::Equal, sides) = &self.node { Some(sides) } else { None }
    }
}
