//! Any data, found by its keys.

mod reading;

use std::cmp::Ordering;
use std::ops::Range;

use smallvec::SmallVec;

pub use reading::read;

use super::TableChoices;
use super::tabular::normal;
use crate::decimal::{brief, tidy};
use crate::results::Cell;

/// What the user says of a look-up's file.
#[derive(Clone, Debug, Default)]
pub struct LookupChoices {
    pub sheet: TableChoices,
    /// Each with its heading or its letter.
    pub keys: Vec<Key>,
    /// The other headings are one more key.
    pub across: Option<KeyRule>,
}

#[derive(Clone, Debug)]
pub struct Key {
    pub name: String,
    pub rule: KeyRule,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct KeyRule {
    pub between: Between,
    /// Beyond its ends, the nearest one counts.
    pub extended: bool,
}

/// What a key gives between two of its values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Between {
    #[default]
    Nothing,
    /// The largest that is not above.
    Banded,
    Interpolated,
}

impl KeyRule {
    pub fn is_exact(self) -> bool {
        self == Self::default()
    }
}

/// The name of the key that `across` adds.
pub const ACROSS: &str = "heading";

#[derive(Debug)]
pub struct LookupData {
    pub keys: Vec<Key>,
    /// The headings of its values.
    pub members: Vec<String>,
    /// The places of the keys as they are searched: the exact ones first, since each of their values may have its own bands.
    order: Vec<usize>,
    /// Row by row, the keys and then the values. The rows are sorted by the keys in that order.
    cells: Vec<Cell>,
    /// Those of the file, by row.
    pub lines: Vec<u64>,
}

/// The rows that a call uses, with their weights. There is one unless a key is interpolated.
pub type FoundRows = SmallVec<[(usize, f64); 2]>;

/// A key that is not there, and the rows among which it has been sought.
pub struct MissingKey {
    pub key: usize,
    pub among: Range<usize>,
}

/// Numbers come before texts. No other cell is a key.
fn order(a: &Cell, b: &Cell) -> Ordering {
    match (a, b) {
        (Cell::Number(a), Cell::Number(b)) => a.partial_cmp(b).unwrap_or(Ordering::Equal),
        (Cell::Text(a), Cell::Text(b)) => a.cmp(b),
        (Cell::Number(_), _) => Ordering::Less,
        _ => Ordering::Greater,
    }
}

/// A value as a key. `"007"` is 7, as it is in a file, and 0.1 + 0.2 is 0.3.
pub fn as_key(cell: Cell) -> Cell {
    let is_numeral = |text: &str| text.len() <= 15 && text.bytes().all(|byte| byte.is_ascii_digit());
    match cell {
        Cell::Number(number) if number.is_finite() && number.fract() != 0.0 => Cell::Number(tidy(number)),
        Cell::Text(text) if is_numeral(&text) => text.parse().map_or(Cell::Text(text), Cell::Number),
        Cell::Truth(truth) => Cell::Text(truth.to_string()),
        other => other,
    }
}

/// As a message writes it.
pub fn written(cell: &Cell) -> String {
    match cell {
        Cell::Number(number) => brief(*number),
        Cell::Text(text) => format!("\"{}\"", super::tabular::shortened(text)),
        Cell::Truth(truth) => truth.to_string(),
        Cell::None | Cell::List(_) => "none".into(),
    }
}

/// A heading as a name of the language: `Men B20` is `men_b20`.
pub fn as_name(heading: &str) -> String {
    let is_name = heading.chars().all(|sign| sign.is_alphanumeric() || sign == '_');
    if is_name { heading.into() } else { normal(&heading.replace(|sign: char| !sign.is_alphanumeric(), " ")) }
}

impl LookupData {
    /// Its keys, and then its values.
    pub fn row(&self, row: usize) -> &[Cell] {
        let width = self.keys.len() + self.members.len();
        &self.cells[row * width..][..width]
    }

    pub fn value(&self, row: usize, member: usize) -> &Cell {
        &self.row(row)[self.keys.len() + member]
    }

    /// As it is written, or else in any case.
    pub fn member(&self, name: &str) -> Option<usize> {
        let position = |is_it: &dyn Fn(&str) -> bool| self.members.iter().position(|own| is_it(own));
        position(&|own| own == name).or_else(|| position(&|own| normal(own) == normal(name)))
    }

    /// The values that a key has in some rows, each once if it is the next to be searched there.
    pub fn values_of(&self, key: usize, rows: Range<usize>) -> Vec<&Cell> {
        let mut values: Vec<&Cell> = rows.map(|row| &self.row(row)[key]).collect();
        values.dedup();
        values
    }

    /// By a binary search for each key.
    pub fn find(&self, wanted: &[Cell]) -> Result<FoundRows, MissingKey> {
        let mut found = FoundRows::new();
        self.search(wanted, &self.order, 0..self.lines.len(), 1.0, &mut found).map(|()| found)
    }

    fn search(
        &self,
        wanted: &[Cell],
        keys: &[usize],
        rows: Range<usize>,
        weight: f64,
        found: &mut FoundRows,
    ) -> Result<(), MissingKey> {
        let Some((&key, further)) = keys.split_first() else {
            found.push((rows.start, weight));
            return Ok(());
        };
        let (rule, at) = (self.keys[key].rule, |row: usize| &self.row(row)[key]);
        let first_after = |value: &Cell, is_before: fn(Ordering) -> bool| {
            let mut range = rows.clone();
            while !range.is_empty() {
                let middle = range.start.midpoint(range.end);
                if is_before(order(at(middle), value)) { range.start = middle + 1 } else { range.end = middle }
            }
            range.start
        };
        let mut take = |row: usize, share: f64| {
            let same = first_after(at(row), Ordering::is_lt)..first_after(at(row), Ordering::is_le);
            self.search(wanted, further, same, weight * share, found)
        };
        let above = first_after(&wanted[key], Ordering::is_le);
        let (below, above) =
            (above.checked_sub(1).filter(|row| rows.contains(row)), Some(above).filter(|row| rows.contains(row)));
        match (below, above, &wanted[key], rule.between) {
            (Some(row), ..) if *at(row) == wanted[key] => take(row, 1.0),
            (Some(row), _, Cell::Number(_), Between::Banded) => take(row, 1.0),
            (Some(row), None, Cell::Number(_), _) | (None, Some(row), Cell::Number(_), _) if rule.extended => {
                take(row, 1.0)
            }
            (Some(below), Some(above), Cell::Number(value), Between::Interpolated) => {
                let (&Cell::Number(from), &Cell::Number(to)) = (at(below), at(above)) else {
                    return Err(MissingKey { key, among: rows });
                };
                let share = (value - from) / (to - from);
                take(below, 1.0 - share).and_then(|()| take(above, share))
            }
            _ => Err(MissingKey { key, among: rows.clone() }),
        }
    }

    /// The keys that are settled before this one is sought.
    pub fn keys_before(&self, key: usize) -> impl Iterator<Item = usize> {
        self.order.iter().copied().take_while(move |own| *own != key)
    }
}
