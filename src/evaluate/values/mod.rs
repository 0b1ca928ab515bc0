//! What an expression gives.

mod account;
mod basis;
mod grid;
mod product_call;
mod run;

use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

pub use account::{Account, OpenPosting, Opened};
pub use basis::{Basis, BoundDecrement, BoundRate, BoundStates, End, Lifespan, RateAboveOne};
pub use grid::{GridRow, GridValue};
pub use product_call::{Change, Changed, Origin, ProductCall, Solved, TrialPremiums};
pub use run::{CellState, Place, Run};

use super::{Call, Eval, Evaluator, Frame};
use crate::compile::Kind;
use crate::compile::program::{Argument, Definition, Format, Item, ItemId, Member, Name};
use crate::decimal::brief;
use crate::diagnostic::Span;
use crate::results::{Cell, Section};

pub type ItemVisitor<'a, 'p> = &'a mut dyn FnMut(&mut Evaluator<'p>, Value<'p>, f64) -> Eval<()>;

/// A value whose members another stage provides.
pub trait Object<'p>: fmt::Display {
    fn kind(&self) -> Kind;

    /// `None` if it has no such member.
    fn member(
        &self,
        evaluator: &mut Evaluator<'p>,
        member: &'p Member,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Option<Eval<Value<'p>>>;

    /// `None` if it cannot be called.
    fn call(
        &self,
        _: &mut Evaluator<'p>,
        _: &'p [Argument],
        _place: Span,
        _: Frame<'_, 'p>,
    ) -> Option<Eval<Value<'p>>> {
        None
    }

    /// Gives `visit` each of its items, and how many it stands for. `None` if it has no items.
    fn each(&self, _: &mut Evaluator<'p>, _place: Span, _visit: ItemVisitor<'_, 'p>) -> Option<Eval<()>> {
        None
    }

    /// `None` if it cannot be shown.
    fn shown(&self, _: &mut Evaluator<'p>, _name: &Name, _: Format) -> Option<Eval<Vec<Section>>> {
        None
    }
}

#[derive(Clone)]
pub enum Value<'p> {
    /// A slot that has not been filled.
    Unset,
    None,
    Number(f64),
    Truth(bool),
    Text(Arc<String>),
    List(Rc<Vec<Value<'p>>>),
    /// A table, a function, a product, or a basis before its arguments.
    Item(ItemId, &'p Item),
    Basis(Rc<Basis<'p>>),
    Contract(Rc<ProductCall<'p>>),
    Account(Rc<Account<'p>>),
    Grid(Rc<GridValue>),
    Run(Rc<Run<'p>>),
    Row(Rc<super::FoundRow<'p>>),
    /// Boxed, so that a value stays two words long.
    Object(Rc<Box<dyn Object<'p> + 'p>>),
}

impl Value<'_> {
    /// Puts a value into a slot that is `Unset`, and so has nothing to drop.
    #[inline(always)]
    pub fn fill(&mut self, value: Self) {
        debug_assert!(matches!(self, Self::Unset));
        std::mem::forget(std::mem::replace(self, value));
    }

    /// Drops it, at no cost if it is a number or nothing, as most are.
    #[inline(always)]
    pub fn discard(self) {
        if let Self::Unset | Self::Number(_) = self {
            std::mem::forget(self);
        }
    }

    /// Those of a contract, an account or a projection.
    #[inline(always)]
    pub fn arguments(&self) -> &[Self] {
        match self {
            Self::Contract(contract) => &contract.arguments,
            Self::Account(account) => &account.arguments,
            Self::Run(run) => &run.arguments,
            _ => &[],
        }
    }

    /// The value as plain data, if it is that.
    pub fn cell(&self) -> Option<Cell> {
        Some(match self {
            Self::None => Cell::None,
            Self::Number(number) => Cell::Number(*number),
            Self::Truth(truth) => Cell::Truth(*truth),
            Self::Text(text) => Cell::Text(text.to_string()),
            Self::List(items) if items.iter().any(|item| matches!(item, Self::List(_))) => return None,
            Self::List(items) => Cell::List(items.iter().map(Self::cell).collect::<Option<_>>()?),
            _ => return None,
        })
    }

    /// As it is written inside another value, where it has no parts of its own.
    fn as_part(&self) -> String {
        match self {
            Self::List(_) => "[...]".into(),
            Self::Contract(contract) => format!("{}(...)", contract.item.name.text),
            Self::Account(account) => format!("{}(...)", account.item.name.text),
            Self::Run(run) => format!("{}(...)", run.item.name.text),
            _ => self.to_string(),
        }
    }

    /// A grid's key as it is shown; a basis or a table goes by its name.
    pub fn key(&self) -> Cell {
        self.cell().unwrap_or_else(|| Cell::Text(self.to_string()))
    }
}

impl From<&Cell> for Value<'_> {
    fn from(cell: &Cell) -> Self {
        match cell {
            Cell::None => Self::None,
            Cell::Number(number) => Self::Number(*number),
            Cell::Truth(truth) => Self::Truth(*truth),
            Cell::Text(text) => Self::Text(Arc::new(text.clone())),
            Cell::List(items) => Self::List(Rc::new(items.iter().map(Self::from).collect())),
        }
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unset | Self::None => write!(out, "none"),
            Self::Number(number) => write!(out, "{}", brief(*number)),
            Self::Truth(truth) => write!(out, "{truth}"),
            Self::Text(text) => write!(out, "\"{text}\""),
            Self::List(items) => write!(out, "[{}]", items.iter().map(Self::as_part).collect::<Vec<_>>().join(", ")),
            Self::Item(_, item) => write!(out, "{}", item.name.text),
            Self::Basis(basis) => write!(out, "{basis}"),
            Self::Contract(contract) => write!(out, "{contract}"),
            Self::Account(account) => write!(out, "{account}"),
            Self::Run(run) => write!(out, "{run}"),
            Self::Object(object) => write!(out, "{object}"),
            Self::Row(row) => write!(out, "{row}"),
            Self::Grid(rows) => write!(out, "{}", rows.sheet.name),
        }
    }
}

/// Tells two calls apart even if their arguments differ only in digits that are not shown.
pub fn fingerprint(item: &Item, arguments: &[Value]) -> String {
    let argument = |value: &Value| match value {
        Value::Number(number) => format!("{number},"),
        Value::List(items) => fingerprint(item, items),
        Value::Basis(basis) => basis.fingerprint(),
        Value::Row(row) => format!("{:?}{:?},", row.id, row.rows),
        Value::Contract(contract) => contract.fingerprint(),
        Value::Run(run) => fingerprint(run.item, &run.arguments),
        other => format!("{other},"),
    };
    format!("{:?}({})", item.name.span, arguments.iter().map(argument).collect::<String>())
}

/// `name(a: 1, b: 2)`, without the brackets if there is no argument.
pub fn write_call(out: &mut fmt::Formatter, item: &Item, arguments: &[Value]) -> fmt::Result {
    let names = item.signature.iter().flat_map(|signature| &signature.names[..signature.positional]);
    let given: Vec<String> = names.zip(arguments).map(|(name, value)| format!("{name}: {}", value.as_part())).collect();
    if given.is_empty() {
        write!(out, "{}", item.name.text)
    } else {
        write!(out, "{}({})", item.name.text, given.join(", "))
    }
}

impl<'p> Value<'p> {
    pub fn object(object: impl Object<'p> + 'p) -> Self {
        Self::Object(Rc::new(Box::new(object)))
    }

    pub fn kind(&self) -> Kind {
        match self {
            Self::Unset | Self::None => Kind::Unknown,
            Self::Number(_) => Kind::Number,
            Self::Truth(_) => Kind::Truth,
            Self::Text(_) => Kind::Text,
            Self::List(_) => Kind::List,
            Self::Item(id, item) => match item.definition {
                Definition::Table(_) => Kind::Table,
                Definition::Lookup(_) => Kind::Lookup(*id),
                Definition::Basis(_) => Kind::UncalledBasis(*id),
                Definition::Product(_) | Definition::Account(_) => Kind::Product(*id),
                _ => Kind::Function(*id),
            },
            Self::Basis(_) => Kind::Basis(None),
            Self::Contract(_) => Kind::Contract(None),
            Self::Account(_) => Kind::Account(None),
            Self::Run(run) => Kind::Projection(Some(run.id)),
            Self::Row(row) => Kind::Row(row.id),
            Self::Grid(grid) => Kind::Grid(grid.id),
            Self::Object(object) => object.kind(),
        }
    }
}
