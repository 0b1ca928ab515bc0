//! The columns and the figures of a projection, added up over policies.

use rustc_hash::FxHashMap;

use crate::compile::program::{Format, Projection, ProjectionLine};
use crate::portfolio::totals::Sum;
use crate::results::{Cell, Section, Sheet};

/// The policies together may have so many different keys.
pub const MOST_KEYS: usize = 1_000_000;

/// Those that can be added up, with their places among the lines.
pub fn summed_columns(projection: &Projection) -> impl Iterator<Item = (usize, &ProjectionLine)> + Clone {
    projection.columns().filter(|(_, line)| line.can_be_added())
}

pub fn summed_figures(projection: &Projection) -> impl Iterator<Item = (usize, &ProjectionLine)> + Clone {
    projection.figures().filter(|(_, line)| line.can_be_added())
}

/// What a cell adds to a sum.
pub fn addend(cell: &Cell) -> Option<f64> {
    if let Cell::Truth(truth) = cell { Some(f64::from(*truth)) } else { cell.finite_number() }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Number(u64),
    Other(String),
}

/// By the key of the row. A cell to which no policy has given a number has no sum.
#[derive(Default)]
pub struct RowSums {
    rows: Vec<(Cell, Vec<Option<Sum>>)>,
    places: FxHashMap<Key, usize>,
}

impl RowSums {
    pub fn count(&self) -> usize {
        self.rows.len()
    }

    fn sums_at(&mut self, key: Cell, width: usize) -> &mut [Option<Sum>] {
        let place = *self.places.entry(identity(&key)).or_insert_with(|| {
            self.rows.push((key, vec![None; width]));
            self.rows.len() - 1
        });
        &mut self.rows[place].1
    }

    #[inline]
    pub fn add(&mut self, key: Cell, addends: impl ExactSizeIterator<Item = Option<f64>>) {
        for (sum, addend) in self.sums_at(key, addends.len()).iter_mut().zip(addends) {
            addend.into_iter().for_each(|addend| sum.get_or_insert_default().add(addend));
        }
    }

    pub fn merge(&mut self, other: Self) {
        for (key, more) in other.rows {
            for (sum, more) in self.sums_at(key, more.len()).iter_mut().zip(more) {
                more.into_iter().for_each(|more| sum.get_or_insert_default().merge(more));
            }
        }
    }

    /// Each row as its key and then its sums. Keys that are numbers come first, by their size.
    pub fn table(&self) -> Vec<Vec<Cell>> {
        let mut rows: Vec<_> = self.rows.iter().collect();
        let size = |key: &Cell| key.finite_number().unwrap_or(f64::INFINITY);
        rows.sort_by(|a, b| size(&a.0).total_cmp(&size(&b.0)));
        let cells = |(key, sums): &(Cell, Vec<Option<Sum>>)| {
            [key.clone()].into_iter().chain(sums.iter().map(|sum| sum.map(Sum::value).into())).collect()
        };
        rows.into_iter().map(cells).collect()
    }

    pub fn are_finite(&self) -> bool {
        self.rows.iter().flat_map(|(_, sums)| sums).flatten().all(|sum| sum.value().is_finite())
    }
}

/// Whole numbers differ only in their highest bits, which the hash should not have last.
fn identity(key: &Cell) -> Key {
    if let Cell::Number(number) = key {
        Key::Number((number + 0.0).to_bits().swap_bytes())
    } else {
        Key::Other(format!("{key:?}"))
    }
}

pub fn table_section(projection: &Projection, name: &str, format: Format, rows: Vec<Vec<Cell>>) -> Section {
    let columns = summed_columns(projection).map(|(_, line)| (line.name.text.as_str(), line.format_within(format)));
    Sheet::section(name, [projection.key_column()].into_iter().chain(columns), rows)
}

#[derive(Clone, Default)]
pub struct FigureTotals {
    pub rows: u64,
    pub policies: f64,
    /// By figure its sum, and the rows that have no number for it.
    figures: Vec<(Sum, u64)>,
}

impl FigureTotals {
    /// A figure that is no number is missing.
    #[inline]
    pub fn add(&mut self, policies: f64, figures: &[f64]) {
        (self.rows, self.policies) = (self.rows + 1, self.policies + policies);
        self.figures.resize(figures.len(), Default::default());
        for ((sum, empty), figure) in self.figures.iter_mut().zip(figures) {
            sum.add(if figure.is_nan() { 0.0 } else { *figure });
            *empty += u64::from(figure.is_nan());
        }
    }

    pub fn merge(&mut self, other: &Self) {
        (self.rows, self.policies) = (self.rows + other.rows, self.policies + other.policies);
        self.figures.resize(self.figures.len().max(other.figures.len()), Default::default());
        for ((sum, empty), (more, more_empty)) in self.figures.iter_mut().zip(&other.figures) {
            sum.merge(*more);
            *empty += more_empty;
        }
    }

    /// `None` if there are rows, and none of them has the figure.
    pub fn total(&self, figure: usize) -> Option<f64> {
        self.figures.get(figure).map_or(Some(0.0), |(sum, empty)| (*empty < self.rows).then(|| sum.value()))
    }

    pub fn rows_without(&self, figure: usize) -> u64 {
        self.figures.get(figure).map_or(0, |(_, empty)| *empty)
    }

    pub fn are_finite(&self) -> bool {
        self.figures.iter().all(|(sum, _)| sum.value().is_finite())
    }
}
