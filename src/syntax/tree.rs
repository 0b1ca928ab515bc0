//! A spec as it was written.

pub use super::expression_tree::{Argument, Arithmetic, Comparison, Expr, ExprKind, Goal, Loop, Operator, Unknown};
use crate::actuarial::thiele::Timing;
use crate::actuarial::{Fractional, Frequency, Instalments, InterimRule, Split};
pub use crate::decimal::Format;
use crate::diagnostic::Span;
use crate::input::TableChoices;
use crate::input::lookup::LookupChoices;
use crate::input::tabular::Choices;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// A whole file. Every byte of its text lies in a line, a closing brace or a comment, or is blank.
#[derive(Debug)]
pub struct File {
    pub statements: Vec<Statement>,
    /// Where each statement stands, with or without mistakes.
    pub lines: Vec<Line>,
    /// Each from its `#` to the end of its line.
    pub comments: Vec<Span>,
}

/// Where one statement or one line of a block stands; it may run over several lines of the text.
#[derive(Debug)]
pub struct Line {
    pub span: Span,
    /// A mistake in its brackets or quotes has been reported, so it is not parsed.
    pub is_spoilt: bool,
    /// The lines of the block that it opens, and the `}` that closes that.
    pub block: Vec<Line>,
    pub close: Option<Span>,
}

impl Line {
    /// With its block.
    pub fn whole(&self) -> Span {
        self.span.to(self.close.or(self.block.last().map(|line| line.span)).unwrap_or(self.span))
    }

    /// Of some statements, the line in which a byte lies, after the statement that it belongs to.
    pub fn around(lines: &[Self], at: usize) -> Option<[&Self; 2]> {
        let holds = |span: Span| (span.bytes().start..=span.bytes().end).contains(&at);
        let statement = lines.iter().rfind(|line| holds(line.whole()))?;
        Some([statement, statement.block.iter().chain([statement]).find(|line| holds(line.span))?])
    }
}

/// A line that does not match the grammar. Its place is among the file's [`Line`]s.
#[derive(Debug)]
pub struct BrokenLine {
    /// The name that it seems to declare.
    pub name: Option<Name>,
}

#[derive(Debug)]
pub enum Statement {
    Let(Definition),
    Param(Name, Expr),
    Use(Import),
    Table(Table),
    Lookup(Lookup),
    Basis(Basis),
    Product(Product<ProductLine>),
    Account(Product<AccountLine>),
    Portfolio(Portfolio),
    Grid(Grid),
    Projection(Grid),
    Show(Shown),
    /// `solve`, `minimize` or `maximize`, which declares and shows its unknowns.
    Search(Expr, Format, Option<String>),
    Assert(Assertion),
    Allocate(Allocation),
    Reconcile(Reconciliation),
    Plot(Plot),
    Expect(Expectation, Span),
    Broken(BrokenLine),
}

impl Statement {
    /// The name that it declares; of several unknowns, the first.
    pub fn name(&self) -> Option<&Name> {
        match self {
            Self::Let(Definition { name, .. })
            | Self::Param(name, _)
            | Self::Table(Table { name, .. })
            | Self::Lookup(Lookup { name, .. })
            | Self::Basis(Basis { name, .. })
            | Self::Product(Product { name, .. })
            | Self::Account(Product { name, .. })
            | Self::Portfolio(Portfolio { name, .. })
            | Self::Grid(Grid { name, .. })
            | Self::Projection(Grid { name, .. })
            | Self::Show(Shown { name, .. })
            | Self::Allocate(Allocation { name, .. })
            | Self::Reconcile(Reconciliation { name, .. }) => Some(name),
            Self::Search(Expr { kind: ExprKind::Search { unknowns, .. }, .. }, ..) => Some(&unknowns.first()?.name),
            _ => None,
        }
    }
}

/// How a spec says that it must end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expectation {
    Error,
    Failure,
}

#[derive(Debug)]
pub struct Definition {
    pub name: Name,
    /// `None` for a value; a function may have an empty list.
    pub parameters: Option<Vec<Parameter>>,
    pub value: Expr,
}

#[derive(Debug)]
pub struct Parameter {
    pub name: Name,
    pub default: Option<Expr>,
}

#[derive(Debug)]
pub enum Import {
    File(Name),
    Standard(Name),
}

#[derive(Debug)]
pub struct Table {
    pub name: Name,
    pub source: Name,
    pub choices: TableChoices,
    pub condition: Option<Expr>,
}

#[derive(Debug)]
pub struct Lookup {
    pub name: Name,
    pub source: Name,
    pub choices: LookupChoices,
    pub condition: Option<Expr>,
}

#[derive(Debug)]
pub struct Portfolio {
    pub name: Name,
    pub source: Name,
    pub product: Option<Name>,
    pub choices: Choices,
    pub dates: Dates,
    /// The columns that are worked out, in order, and what a row must meet to count.
    pub derived: Vec<(Name, Expr)>,
    pub conditions: Vec<Expr>,
}

/// How dates stand in for ages and durations.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dates {
    pub valuation: Option<chrono::NaiveDate>,
    pub age_rule: Option<AgeRule>,
    pub duration_rule: Option<DurationRule>,
}

/// How the part of a policy year is counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DurationRule {
    /// As the share of the year's days
    Days,
    /// As whole months, and the share of the current one's days
    Months,
}

/// Which birthday gives the age at entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum AgeRule {
    Last,
    Nearest,
    Next,
}

#[derive(Debug)]
pub struct Allocation {
    pub name: Name,
    pub members: Name,
    pub period: Name,
    pub choices: Choices,
}

#[derive(Debug)]
pub struct Reconciliation {
    pub name: Name,
    /// A path, or the name of a portfolio or a grid.
    pub ours: Name,
    pub is_file: bool,
    pub theirs: Name,
    pub choices: Choices,
    pub matching: Matching,
}

/// Which rows of two tables belong together, and which cells count as equal.
#[derive(Clone, Debug, Default)]
pub struct Matching {
    pub keys: Vec<String>,
    pub tolerances: Vec<Tolerance>,
    /// Our columns that are not to be compared.
    pub ignored: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Tolerance {
    /// Without one, it is for all columns.
    pub column: Option<String>,
    pub size: f64,
    pub is_relative: bool,
}

#[derive(Debug)]
pub struct Plot {
    pub grid: Name,
    pub columns: Vec<Name>,
    pub across: Option<Name>,
}

/// A `show` statement or a column of a grid. Without a value it shows a name from elsewhere.
#[derive(Debug)]
pub struct Shown {
    pub name: Name,
    pub value: Option<Expr>,
    pub format: Format,
    pub label: Option<String>,
}

#[derive(Debug)]
pub struct Assertion {
    pub condition: Expr,
    pub tolerance: Option<Expr>,
    pub relative: bool,
}

/// The lines between braces.
#[derive(Debug)]
pub struct Block<T> {
    /// From the start of its heading to its closing brace.
    pub span: Span,
    pub lines: Vec<(T, Span)>,
    pub broken: Vec<BrokenLine>,
}

/// A grid or a projection.
#[derive(Debug)]
pub struct Grid {
    pub name: Name,
    pub parameters: Option<Vec<Parameter>>,
    pub loops: Vec<Loop>,
    pub label: Option<String>,
    /// The key whose values are to stand side by side.
    pub across: Option<Name>,
    pub block: Block<GridLine>,
}

#[derive(Debug)]
pub enum GridLine {
    Column(Shown),
    Let(Definition),
    Assert(Assertion),
    /// Of a projection: a sum over all rows, and another figure of the whole.
    Total(Shown),
    Figure(Shown),
}

#[derive(Debug)]
pub struct Basis {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub parent: Option<Expr>,
    pub block: Block<BasisLine>,
}

impl Basis {
    /// The causes and the states that it declares.
    pub fn labels(&self) -> impl Iterator<Item = &Name> {
        self.block.lines.iter().flat_map(|(line, _)| match line {
            BasisLine::Decrement(cause, ..) => std::slice::from_ref(cause),
            BasisLine::States(states) => states,
            _ => &[],
        })
    }
}

#[derive(Debug)]
pub enum BasisLine {
    Interest(Expr),
    Decrement(Name, RateKind, Expr),
    /// With whether it is `closed`.
    Limit(Expr, bool),
    Split(Split),
    Fractional(Fractional),
    Instalments(Instalments),
    Interim(InterimRule),
    States(Vec<Name>),
    /// With whether it is a force.
    Transition(Arrow, bool, Expr),
    Lives([Expr; 2]),
}

/// `healthy, sick -> dead`.
#[derive(Clone, Debug)]
pub struct Arrow {
    pub sources: Vec<Name>,
    pub target: Name,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RateKind {
    Partial,
    Dependent,
    Force,
}

/// A product or an account, as its lines say.
#[derive(Debug)]
pub struct Product<L> {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub basis: Option<Expr>,
    pub parent: Option<Parent>,
    pub block: Block<L>,
}

/// The product that another one extends, with its arguments.
#[derive(Debug)]
pub struct Parent {
    pub name: Name,
    pub arguments: Vec<Argument>,
    pub span: Span,
}

#[derive(Debug)]
pub enum ProductLine {
    Cover(Expr),
    GrossPremium(Expr),
    Start(Name),
    Payment(Box<Payment>),
    Let(Definition),
}

/// A line that moves money. The grammar decides which clauses each purpose may have.
#[derive(Debug)]
pub struct Payment {
    pub purpose: Purpose,
    /// For a premium, its shape; none is a level premium.
    pub amount: Option<Expr>,
    pub causes: Vec<Name>,
    /// `from A`, or `at TIME`.
    pub start: Option<Expr>,
    pub period: Option<Expr>,
    pub guarantee: Option<Expr>,
    /// `frequency K`.
    pub per_year: Option<Expr>,
    /// The causes of `certain after`.
    pub after: Vec<Name>,
    pub terms: Terms,
    pub in_states: StateClauses<Expr>,
}

/// The clauses of a payment that only a basis with states gives a meaning.
#[derive(Debug)]
pub struct StateClauses<E> {
    /// Where the first of them stands.
    pub place: Option<Span>,
    /// `while A, B`.
    pub states: Vec<Name>,
    pub arrows: Vec<Arrow>,
    /// `after W` and `up to M`.
    pub waiting: Option<E>,
    pub longest: Option<E>,
    /// `beyond cover`.
    pub runs_on: bool,
}

/// The clauses of a payment that hold no expression.
#[derive(Clone, Copy, Debug, Default)]
pub struct Terms {
    pub frequency: Frequency,
    pub in_arrears: bool,
    pub certain: bool,
    pub phase: Option<Phase>,
    /// It is paid as a benefit is, but is the cost of settling one.
    pub is_claim_cost: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Premium,
    OnExit,
    AtTime,
    Annuity,
    Acquisition,
    Collection,
    Administration,
    Zillmer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Paying,
    PremiumFree,
}

#[derive(Debug)]
pub enum AccountLine {
    Timing(Timing),
    Posting(Box<Posting>),
    Let(Definition),
}

/// A line of an account that moves money.
#[derive(Debug)]
pub struct Posting {
    pub movement: Movement,
    pub amount: Expr,
    pub causes: Vec<Name>,
    /// `from A`, or `at TIME`.
    pub start: Option<Expr>,
    pub period: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Movement {
    Deposit,
    Withdrawal,
    Contribution,
    OnExit,
    /// Personal or portfolio costs.
    Cost,
    CapitalCost,
}
