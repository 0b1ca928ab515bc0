//! Cells as people read them. Golden files hold this text, so it must not change.

use crate::decimal::{Decimal, SHOWN_DIGITS};
use crate::results::{Cell, Format};

/// A cell that stands alone.
pub fn shown(cell: &Cell, format: Format) -> String {
    with_decimals(cell, format, format.digits.map(i32::from))
}

/// The cells of a column. Without `digits`, all have the decimals that show the largest to ten
/// significant digits, or fewer if none needs so many.
pub fn column<'a>(cells: impl Iterator<Item = &'a Cell> + Clone, format: Format) -> Vec<String> {
    let decimals = format.digits.map(i32::from).or_else(|| {
        let numbers = cells.clone().filter_map(|cell| match cell {
            Cell::Number(number) if number.is_finite() => Some(*number),
            _ => None,
        });
        let read = |number| Decimal::of(number).in_unit(format.unit);
        let largest =
            Some(read(numbers.clone().map(f64::abs).fold(0.0, f64::max))).filter(|largest| !largest.is_extreme())?;
        let most = (SHOWN_DIGITS - 1 - largest.magnitude()).max(0);
        numbers.map(|number| read(number).rounded(most).decimals()).max()
    });
    cells.map(|cell| with_decimals(cell, format, decimals)).collect()
}

fn with_decimals(cell: &Cell, format: Format, decimals: Option<i32>) -> String {
    match cell {
        Cell::None => "none".into(),
        Cell::Number(number) if number.is_infinite() => crate::decimal::brief(*number),
        Cell::Number(number) => {
            let number = Decimal::of(*number).in_unit(format.unit);
            decimals.map_or_else(|| number.general(), |decimals| number.fixed(decimals)) + format.unit.sign()
        }
        Cell::Truth(truth) => truth.to_string(),
        Cell::Text(text) => text.clone(),
        Cell::List(items) => {
            format!("[{}]", items.iter().map(|item| shown(item, format)).collect::<Vec<_>>().join(", "))
        }
    }
}
