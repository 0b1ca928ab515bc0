//! The workbook so far, and how each value hangs on its input cells.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::columns::ColumnSheet;
use super::projections::RunLink;
use super::sheet::{CellFormula, WorkbookSheet};
use super::states::{Recursion, StateSheet};
use crate::actuarial::{Formula, Leg, LinearInPremiums};
use crate::compile::program::{Format, ItemId, Rate};
use crate::diagnostic::{Sources, Span};
use crate::evaluate::{Basis, Evaluator, Frame, ProductCall, Value};

/// How a value hangs on the input cells.
#[derive(Clone)]
pub enum Link<'p> {
    /// It is the same whatever the inputs are.
    Fixed,
    Formula(CellFormula),
    /// It would change with the inputs, and has no formula.
    ValueOnly,
    List(Rc<[Link<'p>]>),
    Basis(Rc<BasisLink<'p>>),
    Contract(Rc<ContractLink<'p>>),
    Run(Rc<RunLink<'p>>),
}

#[derive(Clone, Copy)]
pub struct LinkedFrame<'c, 'p> {
    pub frame: Frame<'c, 'p>,
    /// The contract or the projection whose line it is.
    pub this: Option<&'c Link<'p>>,
}

/// A cell among the outputs: its page, its row and column, and its format.
pub type OutputCell = (usize, (u32, u16), Format);
/// A contract's fingerprint, and the sheet of its columns.
pub type ScheduleKey = (String, Option<LifeSheet>);

pub struct Exporter<'p, 's> {
    pub evaluator: &'s mut Evaluator<'p>,
    pub sources: &'s Sources,
    /// Beside the evaluator's stack.
    pub links: Vec<Link<'p>>,
    pub depth: usize,
    pub globals: FxHashMap<ItemId, Link<'p>>,
    /// The rows of the values that are shown.
    pub output_cells: FxHashMap<ItemId, OutputCell>,
    /// The places of the look-ups' sheets among the outputs.
    pub lookup_pages: FxHashMap<ItemId, usize>,
    pub item_dependences: FxHashMap<ItemId, InputDependence>,
    /// The named values that are interest rates, and the cells of the rates that have no name.
    pub rates: FxHashSet<ItemId>,
    pub interests: FxHashMap<(Span, u64), CellFormula>,
    pub assumptions: WorkbookSheet,
    pub column_sheets: Vec<ColumnSheet>,
    pub column_sheets_by_key: FxHashMap<(String, u64, String), usize>,
    pub state_sheets: Vec<StateSheet>,
    pub state_sheets_by_key: FxHashMap<(String, u64, String), usize>,
    pub premiums: WorkbookSheet,
    pub reserves: WorkbookSheet,
    pub schedules: FxHashMap<ScheduleKey, Rc<Schedule>>,
    /// The projections that have been called, by their arguments; and the cells that their sheets have taken.
    pub runs: FxHashMap<String, Rc<RunLink<'p>>>,
    pub projection_cells: usize,
    /// The values first, then the grids.
    pub outputs: Vec<WorkbookSheet>,
}

/// How something that gets no formula of its own depends on the workbook's inputs. Of two, the later in this list counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum InputDependence {
    Independent,
    /// It uses a value that should follow the inputs, and does not.
    Stale,
    /// It may change with an interest rate.
    Moves,
}

impl InputDependence {
    pub fn stale_if(is_stale: bool) -> Self {
        if is_stale { Self::Stale } else { Self::Independent }
    }
}

/// The sheet that has a life's columns, or a model's states.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct LifeSheet {
    pub index: usize,
    /// Formulas on it use a value that does not follow the inputs.
    pub is_stale: bool,
}

/// The cells of one contract's premiums, and of its reserves by year.
#[derive(Default)]
pub struct Schedule {
    pub premiums: Vec<CellFormula>,
    pub years: Vec<Vec<CellFormula>>,
    pub formulas: Option<Formulas>,
}

/// Some legs, and on a basis with states the cells of their values.
pub struct ValuedLegs {
    pub legs: Vec<Leg>,
    pub recursion: Option<Recursion>,
}

pub type LinearLegs = LinearInPremiums<ValuedLegs>;

/// What a contract's formulas are made from.
pub struct Formulas {
    pub sheet: LifeSheet,
    pub premiums: ValuedLegs,
    pub benefits: LinearLegs,
    pub costs: LinearLegs,
    pub administration: LinearLegs,
    pub zillmered: Formula,
    /// The cells of the net and the gross premium that its amounts use.
    pub paid: [Formula; 2],
}

pub struct BasisLink<'p> {
    pub basis: Rc<Basis<'p>>,
    pub interest: Rc<InterestLine<'p>>,
    /// Of its rates of exit or of transition.
    pub decrements: InputDependence,
    pub lives: Option<[Rc<BasisLink<'p>>; 2]>,
}

/// An interest line, with the basis that states it and that basis's arguments.
pub struct InterestLine<'p> {
    pub rate: &'p Rate,
    pub owner: String,
    pub arguments: Vec<(Value<'p>, Link<'p>)>,
}

#[derive(Clone)]
pub struct ContractLink<'p> {
    pub call: Rc<ProductCall<'p>>,
    pub arguments: Vec<Link<'p>>,
    /// That on which it is valued, and that which has priced it.
    pub basis: Rc<BasisLink<'p>>,
    pub pricing_basis: Rc<BasisLink<'p>>,
    /// Of the gross premium that it is charged, if any.
    pub charged: Link<'p>,
    /// Of its terms and amounts.
    pub lines: InputDependence,
}

impl<'p> ContractLink<'p> {
    /// Of the same call, issued or changed on the basis that has priced it.
    pub fn as_priced(&self, call: &Rc<ProductCall<'p>>) -> Self {
        Self { call: call.clone(), basis: self.pricing_basis.clone(), ..self.clone() }
    }
}

impl Link<'_> {
    pub fn is_fixed(&self) -> bool {
        matches!(self, Self::Fixed | Self::Formula(CellFormula { is_fixed: true, .. }))
    }

    /// A basis or a contract counts as independent: it is its members that move.
    pub fn is_input_independent(&self) -> bool {
        match self {
            Self::Fixed | Self::Basis(_) | Self::Contract(_) => true,
            Self::Formula(term) => !term.moves,
            Self::List(items) => items.iter().all(Self::is_input_independent),
            Self::ValueOnly | Self::Run(_) => false,
        }
    }

    pub fn dependence(&self) -> InputDependence {
        if self.is_input_independent() { InputDependence::stale_if(self.is_stale()) } else { InputDependence::Moves }
    }

    /// For those who take its value as a constant: whether that would not follow the inputs, the interest aside.
    pub fn is_stale(&self) -> bool {
        match self {
            Self::Formula(term) => term.is_stale || term.reads_data,
            Self::List(items) => items.iter().any(Self::is_stale),
            _ => false,
        }
    }
}
