//! A checked spec, ready to run. Nothing in it changes while it runs.

use std::path::PathBuf;
use std::sync::Arc;

use super::Signature;
pub use super::basis::{Basis, Decrement, Rate, StateLines, TableRead, Transition};
pub use super::nodes::{
    Argument, Builtin, Expr, ItemId, Loop, Member, Node, OpenExpr, OpenName, Questions, Search, Unknown,
};
pub use super::projection::{Projection, ProjectionLine, Role};
use crate::actuarial::thiele::Timing;
use crate::actuarial::{RateTable, Status};
use crate::diagnostic::Span;
use crate::input::lookup::LookupData;
use crate::input::tabular::Choices;
use crate::results::Presentation;
pub use crate::syntax::tree::{
    Arithmetic, Arrow, Comparison, Dates, DurationRule, Format, Goal, Matching, Movement, Name, Phase, Purpose,
    RateKind, StateClauses, Terms, Tolerance,
};

#[derive(Debug, Default)]
pub struct Program {
    pub items: Vec<Item>,
    /// The items that the user's files declare at the top level.
    pub named: Vec<ItemId>,
    /// The same of the standard modules that it uses.
    pub standard: Vec<ItemId>,
    /// In file order.
    pub outputs: Vec<Output>,
    pub plots: Vec<Plot>,
    pub parameters: Vec<ItemId>,
    /// The text of each basis, product and account that the user declares, or uses of the standard library.
    pub blocks: Vec<Span>,
    /// Values of the spec itself that nothing uses; only a search for mistakes looks at them.
    pub unused: Vec<ItemId>,
    pub policy_options: PolicyOptions,
    /// Some basis has states, or two lives.
    pub has_states: bool,
    /// It is empty unless it has been asked for.
    pub index: super::index::Index,
}

/// The expressions that a command has been given for its policy file.
#[derive(Debug, Default)]
pub struct PolicyOptions {
    pub rows: RowRules,
    /// The basis on which each policy is valued, and for a movement that of the year's end.
    pub on: Option<OpenExpr>,
    pub new_on: Option<OpenExpr>,
    pub shown: Vec<ShownColumn>,
    /// An expression that is asked for, as a value that has its text for a name.
    pub asked: Option<ItemId>,
}

/// What is worked out from each row of a file, in order, and what a row must meet to count.
#[derive(Debug, Default)]
pub struct RowRules {
    pub derived: Vec<(Name, OpenExpr)>,
    pub conditions: Vec<OpenExpr>,
}

/// A further figure of each policy. Its frame holds the policy, and then its duration.
#[derive(Debug)]
pub struct ShownColumn {
    pub name: Name,
    pub body: Body,
    /// For a member that is named alone: the same member with the duration as its argument.
    pub at_duration: Option<Expr>,
}

impl Program {
    pub fn item(&self, id: ItemId) -> &Item {
        &self.items[id.index()]
    }

    /// The bases that the user's files declare.
    pub fn bases(&self) -> impl Iterator<Item = ItemId> {
        self.named.iter().copied().filter(|id| matches!(self.item(*id).definition, Definition::Basis(_)))
    }

    pub fn only_basis(&self) -> Option<ItemId> {
        let mut bases = self.bases();
        bases.next().filter(|_| bases.next().is_none())
    }

    pub fn presentation(&self, output: &Output) -> Presentation {
        match output {
            Output::Show { label, name, projection: Some(id), .. } => {
                self.projection(*id).map(|own| own.presentation(&name.text, label.clone())).unwrap_or_default()
            }
            Output::Show { label, .. } => Presentation { label: label.clone(), ..Presentation::default() },
            Output::Grid(id) => match &self.item(*id).definition {
                Definition::Grid(grid) => grid.presentation.clone(),
                _ => Presentation::default(),
            },
            Output::Assert { .. } | Output::Job(_) => Presentation::default(),
        }
    }

    pub fn projection(&self, id: ItemId) -> Option<&Projection> {
        if let Definition::Projection(projection) = &self.item(id).definition { Some(projection) } else { None }
    }

    /// What a name means at the top level of the spec.
    pub fn find(&self, name: &str) -> Option<ItemId> {
        self.named.iter().chain(&self.standard).copied().find(|id| self.item(*id).name.text == name)
    }
}

/// Anything declared, a product's own members included.
#[derive(Debug)]
pub struct Item {
    pub name: Name,
    /// What a call takes; for a grid, what a look-up in one of its columns takes.
    pub signature: Option<Signature>,
    /// What may follow a dot, besides the built-in members.
    pub members: Vec<(String, OwnMember)>,
    pub definition: Definition,
}

impl Item {
    pub fn member(&self, name: &str) -> Option<OwnMember> {
        self.members.iter().find(|(own, _)| own == name).map(|(_, member)| *member)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum OwnMember {
    Parameter(usize),
    Let(ItemId),
    Column(usize),
}

#[derive(Debug)]
pub enum Definition {
    Value(Body),
    Function(Function),
    Table(Arc<Table>),
    Lookup(Arc<Lookup>),
    Basis(Box<Basis>),
    Product(Box<Product>),
    Account(Box<Account>),
    Portfolio(Box<Portfolio>),
    Grid(Box<Grid>),
    Projection(Box<Projection>),
    Broken,
}

impl Definition {
    /// All that can name a basis or a value.
    pub fn expressions(&self) -> Vec<&Expr> {
        fn defaults(parameters: &Parameters) -> impl Iterator<Item = &Expr> {
            parameters.defaults.iter().flatten()
        }
        match self {
            Self::Value(body) => vec![&body.expr],
            Self::Function(function) => defaults(&function.parameters).chain([&function.result]).collect(),
            Self::Basis(basis) => defaults(&basis.parameters)
                .chain(&basis.parent)
                .chain(basis.states.lives.iter().flat_map(|(lives, _)| lives))
                .collect(),
            Self::Product(product) => defaults(&product.heading.parameters).chain(&product.heading.basis).collect(),
            Self::Projection(projection) => defaults(&projection.parameters).collect(),
            Self::Grid(grid) => {
                let cells = grid
                    .lines
                    .iter()
                    .filter_map(|line| if let GridLine::Cell { value, .. } = line { Some(value) } else { None });
                grid.loops.iter().map(|looping| &looping.first).chain(cells).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// An expression and the number of slots that its frame needs.
#[derive(Debug)]
pub struct Body {
    pub expr: Expr,
    pub slots: usize,
}

/// How the frame of a call is filled: the arguments are its first slots.
#[derive(Debug)]
pub struct Parameters {
    pub defaults: Vec<Option<Expr>>,
    pub slots: usize,
}

#[derive(Debug)]
pub struct Function {
    pub parameters: Parameters,
    pub result: Expr,
}

#[derive(Debug)]
pub struct Table {
    /// The bundled name or the path, as the spec gives it.
    pub source: String,
    /// What its file says of it.
    pub title: Option<String>,
    pub rates: RateTable,
    /// If it is one column of a select table, the durations for which that holds.
    pub durations: Option<std::ops::RangeInclusive<u32>>,
}

#[derive(Debug)]
pub struct Lookup {
    /// The path, as the spec gives it.
    pub source: String,
    pub data: LookupData,
}

/// The frame of a product's line holds `t`, `reserve`, `time`, `premiums_paid` and `u`; that of an account's, `t` and `balance`.
pub const DURATION_SLOT: usize = 0;
pub const RESERVE_SLOT: usize = 1;
pub const TIME_SLOT: usize = 2;
pub const PAID_SLOT: usize = 3;
pub const STAY_SLOT: usize = 4;

/// What products and accounts have before their braces.
#[derive(Debug)]
pub struct Heading {
    pub parameters: Parameters,
    /// Which arguments are `age`, the entry age and the replacement for the basis. The first two differ only where a
    /// product gives the one that it extends another age. The arguments for that one follow a product's own.
    pub age_slot: usize,
    pub entry_slot: usize,
    pub basis_slot: usize,
    /// That of `second_age`.
    pub second_age_slot: Option<usize>,
    pub basis: Option<Expr>,
}

#[derive(Debug)]
pub struct Account {
    pub heading: Heading,
    pub timing: Timing,
    pub postings: Vec<Posting>,
    /// The frame that every line fits in.
    pub slots: usize,
}

#[derive(Debug)]
pub struct Posting {
    pub movement: Movement,
    pub span: Span,
    pub amount: Expr,
    pub causes: Vec<Name>,
    pub start: Option<Expr>,
    pub period: Option<Expr>,
}

#[derive(Debug)]
pub struct Product {
    pub heading: Heading,
    pub cover: Expr,
    pub gross_premium: Option<Expr>,
    /// The state at issue.
    pub start: Option<Name>,
    /// The first line or clause that needs a basis with states.
    pub needs_states: Option<Span>,
    pub payments: Vec<Payment>,
    /// The frame that every line fits in.
    pub slots: usize,
    /// What its benefits and what its costs depend on.
    pub benefits: Dependence,
    pub costs: Dependence,
}

impl Product {
    pub fn has_costs(&self) -> bool {
        self.payments.iter().any(Payment::is_cost) || self.gross_premium.is_some()
    }

    /// Whether an amount counts premiums, so that it matters when they stop.
    pub fn counts_premiums(&self) -> bool {
        self.benefits.premiums_paid || self.costs.premiums_paid
    }

    /// The cover, and every amount and clause.
    pub fn lines(&self) -> impl Iterator<Item = &Expr> {
        self.payments.iter().flat_map(|payment| payment.amount.iter().chain(payment.clauses())).chain([&self.cover])
    }
}

#[derive(Debug)]
pub struct Payment {
    pub purpose: Purpose,
    pub span: Span,
    pub amount: Option<Expr>,
    pub causes: Vec<Name>,
    pub start: Option<Expr>,
    pub period: Option<Expr>,
    pub guarantee: Option<Expr>,
    pub per_year: Option<Expr>,
    /// The causes of `certain after`.
    pub after: Vec<Name>,
    pub terms: Terms,
    pub in_states: StateClauses<Expr>,
    /// The amount may differ from year to year.
    pub varies: bool,
    pub uses_time: bool,
    pub uses_premiums_paid: bool,
    pub uses_stay: bool,
    pub dependence: Dependence,
}

impl Payment {
    pub fn is_benefit(&self) -> bool {
        matches!(self.purpose, Purpose::OnExit | Purpose::AtTime | Purpose::Annuity) && !self.terms.is_claim_cost
    }

    /// Whether it is one of the costs that the cost reserve is for.
    pub fn is_administration(&self) -> bool {
        self.purpose == Purpose::Administration || self.terms.is_claim_cost
    }

    /// All its expressions but the amount.
    pub fn clauses(&self) -> impl Iterator<Item = &Expr> {
        let StateClauses { waiting, longest, .. } = &self.in_states;
        [&self.period, &self.start, &self.guarantee, &self.per_year, waiting, longest].into_iter().flatten()
    }

    /// Whether what it pays depends on the time spent in a state.
    pub fn remembers(&self) -> bool {
        self.uses_stay || self.in_states.waiting.is_some() || self.in_states.longest.is_some() || self.in_states.runs_on
    }

    /// Once premiums have stopped, only the benefits and the administration costs remain.
    pub fn applies_in(&self, status: Status) -> bool {
        status == Status::Active || self.is_benefit() || self.is_administration()
    }

    pub fn is_cost(&self) -> bool {
        !self.is_benefit() && self.purpose != Purpose::Premium
    }
}

/// Which of its own contract's results an amount uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dependence {
    pub premium: bool,
    pub gross_premium: bool,
    pub reserve: bool,
    /// It also uses how many premiums are paid.
    pub premiums_paid: bool,
    /// It is not sure to be a linear function of them.
    pub nonlinear: bool,
}

impl Dependence {
    pub fn any(self) -> bool {
        self.premium || self.gross_premium || self.reserve
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            premium: self.premium || other.premium,
            gross_premium: self.gross_premium || other.gross_premium,
            reserve: self.reserve || other.reserve,
            premiums_paid: self.premiums_paid || other.premiums_paid,
            nonlinear: self.nonlinear || other.nonlinear,
        }
    }
}

#[derive(Debug)]
pub struct Portfolio {
    pub path: PathBuf,
    /// A product or a projection.
    pub product: Option<ItemId>,
    pub choices: Choices,
    pub dates: Dates,
    pub rows: RowRules,
}

#[derive(Debug)]
pub struct Grid {
    pub loops: Vec<Loop>,
    pub lines: Vec<GridLine>,
    pub presentation: Presentation,
    pub slots: usize,
}

#[derive(Debug)]
pub enum GridLine {
    /// A column, or without a format a `let`.
    Cell {
        name: Name,
        slot: usize,
        value: Expr,
        format: Option<Format>,
    },
    Assert(Assertion),
}

#[derive(Debug)]
pub enum Output {
    /// With the projection whose table and figures it is, if that is known.
    Show {
        name: Name,
        item: ItemId,
        format: Format,
        label: Option<String>,
        projection: Option<ItemId>,
    },
    Grid(ItemId),
    Assert {
        assertion: Assertion,
        slots: usize,
    },
    Job(Job),
}

/// An output that a later stage makes from files.
#[derive(Debug)]
pub struct Job {
    /// It goes before the name of each result.
    pub name: Name,
    pub task: Task,
}

#[derive(Debug)]
pub enum Task {
    Allocate { members: PathBuf, choices: Choices, period: PathBuf },
    Reconcile { ours: Ours, theirs: PathBuf, choices: Choices, matching: Matching },
}

#[derive(Debug)]
pub enum Ours {
    File(PathBuf),
    /// A portfolio or a grid.
    Item(ItemId),
}

/// Columns of a grid against one of them.
#[derive(Debug)]
pub struct Plot {
    pub grid: ItemId,
    pub across: usize,
    pub columns: Vec<usize>,
    /// The keys whose values each get their own lines.
    pub apart: Vec<usize>,
}

#[derive(Debug)]
pub struct Assertion {
    pub condition: Expr,
    /// With a tolerance, the condition is one equation or several joined by `and`.
    pub tolerance: Option<Expr>,
    pub relative: bool,
}
