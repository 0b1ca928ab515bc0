//! Cells as people read them. Golden files hold this text, so it must not change.

use crate::decimal::{Decimal, Unit, grouped, shared_decimals};
use crate::results::{Cell, Format};

/// A cell that stands alone.
pub fn shown(cell: &Cell, format: Format) -> String {
    with_decimals(cell, format, format.digits.map(i32::from))
}

/// The cells of a column. Without `digits`, all have the same decimals.
pub fn column<'a>(cells: impl Iterator<Item = &'a Cell> + Clone, format: Format) -> Vec<String> {
    let numbers = cells.clone().filter_map(Cell::finite_number);
    let decimals = format.digits.map(i32::from).or_else(|| shared_decimals(numbers, format.unit));
    cells.map(|cell| with_decimals(cell, format, decimals)).collect()
}

fn with_decimals(cell: &Cell, format: Format, decimals: Option<i32>) -> String {
    match cell {
        Cell::None => "none".into(),
        Cell::Number(number) if number.is_infinite() => crate::decimal::brief(*number),
        Cell::Number(number) => {
            let number = Decimal::of(*number).in_unit(format.unit);
            let text = decimals.map_or_else(|| number.general(), |decimals| number.fixed(decimals));
            if format.unit == Unit::Amount { grouped(&text, ',') } else { text + format.unit.sign() }
        }
        Cell::Truth(truth) => truth.to_string(),
        Cell::Text(text) => text.clone(),
        Cell::List(items) => {
            format!("[{}]", items.iter().map(|item| shown(item, format)).collect::<Vec<_>>().join(", "))
        }
    }
}
