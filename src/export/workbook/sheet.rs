//! A workbook as plain data: cells with their formulas, and the evaluator's values as their results.

use crate::results::{Cell, Format};

#[derive(Debug)]
pub struct WorkbookSheet {
    pub name: String,
    /// The rows at the top that stay in view.
    pub frozen: u32,
    pub cells: Vec<PlacedCell>,
    /// The first row that is free.
    pub end: u32,
}

#[derive(Debug)]
pub struct PlacedCell {
    pub row: u32,
    pub column: u16,
    pub value: Cell,
    pub formula: Option<String>,
    pub cell_style: CellStyle,
    pub format: Format,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CellStyle {
    Title,
    Heading,
    Plain,
    /// The user may change it.
    Input,
    /// It would change with the inputs, but does not: it is a value, or a formula that uses one.
    Value,
}

/// A formula.
#[derive(Clone, Debug)]
pub struct CellFormula {
    pub text: String,
    /// It changes with an interest rate.
    pub moves: bool,
    /// It uses a value that would.
    pub is_stale: bool,
    /// It changes with the cells of a look-up, or with an argument of a projection.
    pub reads_data: bool,
    /// It reads only cells that are no inputs, such as the keys of a projection. So its value may choose a branch or a row.
    pub is_fixed: bool,
}

impl CellFormula {
    pub fn number(number: f64) -> Self {
        let digits = crate::decimal::in_full(number);
        Self {
            text: if number < 0.0 { format!("({digits})") } else { digits },
            moves: false,
            is_stale: false,
            reads_data: false,
            is_fixed: true,
        }
    }

    pub fn fixed(text: String) -> Self {
        Self { text, ..Self::number(0.0) }
    }

    pub fn data(text: String) -> Self {
        Self { reads_data: true, is_fixed: false, ..Self::fixed(text) }
    }

    pub fn live(text: String) -> Self {
        Self { moves: true, is_fixed: false, ..Self::fixed(text) }
    }

    /// A number that should follow the inputs, and does not.
    pub fn stale(number: f64) -> Self {
        Self { is_stale: true, is_fixed: false, ..Self::number(number) }
    }

    /// A formula made of others.
    pub fn of<'a>(text: String, parts: impl IntoIterator<Item = &'a Self> + Clone) -> Self {
        Self {
            text,
            moves: parts.clone().into_iter().any(|part| part.moves),
            reads_data: parts.clone().into_iter().any(|part| part.reads_data),
            is_fixed: parts.clone().into_iter().all(|part| part.is_fixed),
            is_stale: parts.into_iter().any(|part| part.is_stale),
        }
    }
}

/// `B3`, for the row 2 and the column 1.
pub fn address(row: u32, column: u16) -> String {
    format!("{}{}", crate::input::tabular::column_letters(column.into()), row + 1)
}

impl WorkbookSheet {
    pub fn new(name: &str, title: &str, headings: &[&str]) -> Self {
        let mut page = Self { name: name.into(), frozen: 2, cells: Vec::new(), end: 2 };
        page.text(0, 0, title, CellStyle::Title);
        (0..).zip(headings).for_each(|(column, heading)| page.text(1, column, heading, CellStyle::Heading));
        page
    }

    pub fn new_row(&mut self) -> u32 {
        self.end += 1;
        self.end - 1
    }

    /// As other sheets name the cell.
    pub fn reference(&self, row: u32, column: u16) -> String {
        format!("'{}'!{}", self.name, address(row, column))
    }

    pub fn text(&mut self, row: u32, column: u16, text: &str, cell_style: CellStyle) {
        self.constant((row, column), Cell::Text(text.into()), cell_style, Format::default());
    }

    pub fn constant(&mut self, (row, column): (u32, u16), value: Cell, cell_style: CellStyle, format: Format) {
        self.cells.push(PlacedCell { row, column, value, formula: None, cell_style, format });
    }

    /// Without a formula the cell is marked as a value. Gives a reference to it.
    pub fn put(
        &mut self,
        (row, column): (u32, u16),
        value: Cell,
        formula: Option<CellFormula>,
        format: Format,
    ) -> CellFormula {
        let formula = formula
            .filter(|formula| is_within_limits(&formula.text) && matches!(value, Cell::Number(_) | Cell::Truth(_)));
        let reference =
            CellFormula::of(self.reference(row, column), [formula.as_ref().unwrap_or(&CellFormula::stale(0.0))]);
        let formula = formula.map(|formula| formula.text.replace(&format!("'{}'!", self.name), ""));
        self.cells.push(PlacedCell {
            row,
            column,
            value,
            formula,
            cell_style: if reference.is_stale { CellStyle::Value } else { CellStyle::Plain },
            format,
        });
        reference
    }
}

/// Whether Excel takes a formula: it allows 8,192 signs, functions 64 deep, and 255 arguments.
pub fn is_within_limits(formula: &str) -> bool {
    // For each open bracket, the commas so far if it is a function's.
    let (mut open, mut before) = (Vec::<Option<usize>>::new(), b' ');
    let is_allowed = |sign: u8| {
        match sign {
            b'(' | b'{' => open.push(before.is_ascii_alphabetic().then_some(0)),
            b')' | b'}' => drop(open.pop()),
            b',' => open.last_mut().into_iter().flatten().for_each(|commas| *commas += 1),
            _ => {}
        }
        before = sign;
        (sign != b'(' || open.iter().flatten().count() <= 64) && open.last().copied().flatten() < Some(255)
    };
    formula.len() < 8000 && formula.bytes().all(is_allowed)
}
