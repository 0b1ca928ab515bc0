//! A valuation as a formula in commutation columns.

use std::ops::{Add, Div, Mul, Sub};
use std::rc::Rc;

use super::{Column, Flow, Frequency, Quantity};
use crate::decimal::in_full;

#[derive(Clone, Debug)]
pub struct Formula {
    value: f64,
    node: Rc<Node>,
}

#[derive(Debug)]
enum Node {
    Number,
    Column(Column, f64),
    /// The same of a column that no single life has.
    Reading(ColumnValue),
    /// A cell of a workbook, or any other text that a spreadsheet takes as one operand.
    Cell(String),
    Operation(char, Formula, Formula),
    Step(String, Formula),
}

/// A formula written out: its steps, and the column values that they read.
///
/// Every number has a decimal point and every grouping its brackets, so that the text means the
/// same to any evaluator.
#[derive(Clone, Debug, Default)]
pub struct Working {
    /// Name, formula and value. Each uses only earlier ones, and the last is the result.
    pub steps: Vec<(String, String, f64)>,
    pub readings: Vec<ColumnValue>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ColumnValue {
    pub column: String,
    pub ages: Vec<f64>,
    pub value: f64,
}

impl Working {
    /// Lists a value, and gives its symbol.
    fn read(&mut self, reading: &ColumnValue) -> String {
        if !self.readings.contains(reading) {
            self.readings.push(reading.clone());
        }
        reading.symbol()
    }
}

impl ColumnValue {
    /// `M(30)`.
    pub fn symbol(&self) -> String {
        let ages: Vec<String> = self.ages.iter().map(f64::to_string).collect();
        format!("{}({})", self.column, ages.join(", "))
    }
}

impl Formula {
    /// Only the spreadsheet knows its value.
    pub fn cell(text: String) -> Self {
        Self::cell_of(text, f64::NAN)
    }

    pub fn cell_of(text: String, value: f64) -> Self {
        Self { value, node: Rc::new(Node::Cell(text)) }
    }

    /// A value that the working lists. One of 0 is left out.
    pub fn reading(column: String, ages: Vec<f64>, value: f64) -> Self {
        let node = if value == 0.0 { Node::Number } else { Node::Reading(ColumnValue { column, ages, value }) };
        Self { value, node: Rc::new(node) }
    }

    pub fn value(&self) -> f64 {
        self.value
    }

    /// `causes` names the causes; with a single one, C and M need no suffix.
    pub fn working(&self, result: &str, causes: &[&str]) -> Working {
        let mut working = Working::default();
        let text = self.write(&mut working, causes);
        if !matches!(&*self.node, Node::Step(name, _) if name == result) {
            working.steps.push((result.into(), text, self.value));
        }
        working
    }

    /// Adds its named steps to a working.
    pub fn add_to(&self, working: &mut Working, causes: &[&str]) {
        self.write(working, causes);
    }

    /// As a spreadsheet writes it, with the cell that `cell` gives for each column and age, if it has one for all.
    pub fn in_cells(&self, cell: &mut dyn FnMut(Column, f64) -> Option<String>) -> Option<String> {
        match &*self.node {
            Node::Number => {
                Some(if self.value < 0.0 { format!("({})", in_full(self.value)) } else { in_full(self.value) })
            }
            Node::Column(column, age) => cell(*column, *age),
            Node::Reading(_) => None,
            Node::Cell(text) => Some(text.clone()),
            Node::Step(_, inner) => {
                inner.in_cells(cell).map(|text| if inner.binding() < 2 { format!("({text})") } else { text })
            }
            Node::Operation(sign, left, right) => {
                let mut side = |side: &Self, bracketed: bool| {
                    side.in_cells(cell).map(|text| if bracketed { format!("({text})") } else { text })
                };
                Some(format!(
                    "{}{sign}{}",
                    side(left, left.binding() < self.binding())?,
                    side(right, right.binding() <= self.binding())?
                ))
            }
        }
    }

    fn write(&self, working: &mut Working, causes: &[&str]) -> String {
        match &*self.node {
            Node::Number => {
                let figures =
                    if self.value.fract() == 0.0 { format!("{:.1}", self.value) } else { self.value.to_string() };
                if self.value.is_sign_negative() { format!("({figures})") } else { figures }
            }
            Node::Cell(text) => text.clone(),
            Node::Column(column, age) => {
                let until = match column {
                    Column::Certain { until, .. } | Column::Leavers { until, .. } => Some(*until),
                    _ => None,
                };
                let ages = [*age].into_iter().chain(until).map(crate::decimal::tidy).collect();
                working.read(&ColumnValue { column: column_name(*column, causes), ages, value: self.value })
            }
            Node::Reading(reading) => working.read(reading),
            Node::Operation(sign, left, right) => {
                let mut side = |side: &Self, bracketed: bool| match side.write(working, causes) {
                    text if bracketed => format!("({text})"),
                    text => text,
                };
                let left = side(left, left.binding() < self.binding());
                format!("{left} {sign} {}", side(right, right.binding() <= self.binding()))
            }
            Node::Step(name, inner) => {
                if working.steps.iter().all(|(known, ..)| known != name) {
                    let text = inner.write(working, causes);
                    working.steps.push((name.clone(), text, self.value));
                }
                name.clone()
            }
        }
    }

    fn binding(&self) -> u8 {
        match &*self.node {
            Node::Operation('+' | '-', ..) => 0,
            Node::Operation(..) => 1,
            _ => 2,
        }
    }

    fn is(&self, number: f64) -> bool {
        matches!(*self.node, Node::Number) && self.value == number
    }

    fn operation(value: f64, sign: char, left: Self, right: Self) -> Self {
        match sign {
            '+' | '-' if right.is(0.0) => left,
            '+' if left.is(0.0) => right,
            '*' | '/' if right.is(1.0) || left.is(0.0) => left,
            '*' if left.is(1.0) || right.is(0.0) => right,
            _ => Self { value, node: Rc::new(Node::Operation(sign, left, right)) },
        }
    }
}

pub fn column_name(column: Column, causes: &[&str]) -> String {
    let often = |frequency: Frequency| match frequency.per_year() {
        Some(1) => String::new(),
        Some(times) => times.to_string(),
        None => "bar".into(),
    };
    let of_flow = |letters: [char; 2], flow| match flow {
        Flow::InForce(frequency) => format!("{}{}", letters[0], often(frequency)),
        Flow::Exit(Some(cause), frequency) if causes.len() > 1 => {
            format!("{}{}_{}", letters[1], often(frequency), causes[cause as usize])
        }
        Flow::Exit(_, frequency) => format!("{}{}", letters[1], often(frequency)),
    };
    let (name, restart) = match column {
        Column::Discount => ("v".into(), None),
        Column::Certain { frequency, .. } => (format!("Nv{}", often(frequency)), None),
        Column::CertainRest(frequency) => (format!("v{}_rest", often(frequency)), None),
        Column::Yearly { flow, restart } => (of_flow(['D', 'C'], flow), restart),
        Column::Summed { flow, restart } => (of_flow(['N', 'M'], flow), restart),
        Column::Rest { flow, restart } => (of_flow(['D', 'C'], flow) + "_rest", restart),
        Column::Leavers { cause, restart, .. } => (format!("d_{}", causes[cause as usize]), restart),
    };
    restart.map_or(name.clone(), |age| format!("{name}_from_{}", age.floor()))
}

impl From<f64> for Formula {
    fn from(value: f64) -> Self {
        Self { value, node: Rc::new(Node::Number) }
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $sign:literal) => {
        impl $trait for Formula {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self::operation(self.value.$method(other.value), $sign, self, other)
            }
        }
    };
}

operator!(Add, add, '+');
operator!(Sub, sub, '-');
operator!(Mul, mul, '*');
operator!(Div, div, '/');

impl Quantity for Formula {
    fn column(value: f64, place: impl FnOnce() -> (Column, f64)) -> Self {
        let (column, age) = place();
        Self { value, node: Rc::new(Node::Column(column, age)) }
    }

    fn is_zero(&self) -> bool {
        self.value == 0.0
    }

    fn named(self, name: impl FnOnce() -> String) -> Self {
        if self.is(0.0) { self } else { Self { value: self.value, node: Rc::new(Node::Step(name(), self)) } }
    }

    fn less(self, other: Self) -> Self {
        Self::operation(self.value.less(other.value), '-', self, other)
    }
}
