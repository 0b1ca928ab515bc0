//! A table that another program holds in memory, column by column.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use chrono::NaiveDate;

use super::block::{BlockFormat, Blocks};
use super::{Block, Cell, PlainRoom, Row};

const BLOCK_ROWS: usize = 4096;
/// A double holds every whole number up to this.
const LARGEST_EXACT: u64 = 1 << 53;

/// Rows under headings, as a data frame has them. Messages count its rows as lines, from 1.
pub trait Frame: Send + Sync {
    /// One for each column.
    fn headings(&self) -> &[String];

    /// How many there are.
    fn rows(&self) -> usize;

    /// One for each of these rows of a column.
    fn entries(&self, column: usize, rows: Range<usize>) -> Vec<Entry<'_>>;
}

/// One cell of a [`Frame`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Entry<'a> {
    /// A null. A NaN is no empty cell, but a mistake.
    Empty,
    /// It keeps all its digits, as a long id must.
    Whole(i64),
    /// Any other number.
    Number(f64),
    /// It is read as a cell of a text file is.
    Text(&'a str),
    /// The days since 1 January 1970.
    Date(i32),
}

/// Some rows of a frame.
#[derive(Clone)]
pub(super) struct FramePart {
    frame: Arc<dyn Frame>,
    pub rows: Range<usize>,
}

impl fmt::Debug for FramePart {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "rows {:?} of a frame", self.rows)
    }
}

pub(super) fn blocks(frame: &Arc<dyn Frame>) -> Blocks<'_> {
    let count = frame.rows();
    Box::new((0..count).step_by(BLOCK_ROWS).map(move |first| {
        let end = count.min(first + BLOCK_ROWS);
        let format = BlockFormat::Frame(FramePart { frame: frame.clone(), rows: first..end });
        Ok(Block { format, is_last: end == count, progress: end as f64 / count as f64, ..Block::default() })
    }))
}

impl FramePart {
    fn columns(&self) -> Vec<Vec<Entry<'_>>> {
        (0..self.frame.headings().len()).map(|column| self.frame.entries(column, self.rows.clone())).collect()
    }

    /// Without so many of its last rows, and those.
    pub fn split(&self, last: usize) -> [Self; 2] {
        let Range { start, end } = self.rows;
        [start..end - last, end - last..end].map(|rows| Self { frame: self.frame.clone(), rows })
    }

    /// A row of nulls is a row too. `is_last` is true if nothing follows this part.
    pub fn each_row<E>(&self, is_last: bool, mut visit: impl FnMut(Row) -> Result<(), E>) -> Result<(), E> {
        let columns = self.columns();
        let mut digits = vec![itoa::Buffer::new(); columns.len()];
        for (at, row) in self.rows.clone().enumerate() {
            let cells: smallvec::SmallVec<[Cell; 16]> = (columns.iter().zip(&mut digits))
                .map(|(column, digits)| match column[at] {
                    Entry::Empty => Cell::EMPTY,
                    Entry::Whole(number) => Cell::Text(digits.format(number).as_bytes()),
                    Entry::Number(number) => Cell::Number(number),
                    Entry::Text(text) => Cell::of(text.as_bytes()),
                    Entry::Date(days) => NaiveDate::from_epoch_days(days).map_or(Cell::Text(b"no date"), Cell::Date),
                })
                .collect();
            visit(Row { line: row as u64 + 1, cells: &cells, is_last: is_last && row + 1 == self.rows.end })?;
        }
        Ok(())
    }

    /// Writes its cells as those of a text, with the numbers beside them. `None` if a row needs more care than that.
    pub fn spell(&self, PlainRoom { starts, bytes, numbers, only_numbers }: &mut PlainRoom) -> Option<()> {
        let (columns, rows) = (self.columns(), self.rows.len());
        numbers.clear();
        let mut spelt = Vec::new();
        for (at, column) in columns.iter().enumerate() {
            numbers.extend(column.iter().map(|entry| match *entry {
                Entry::Whole(whole) if whole.unsigned_abs() <= LARGEST_EXACT => whole as f64,
                Entry::Number(number) if number.is_finite() => number + 0.0,
                _ => f64::NAN,
            }));
            let are_plain = numbers[at * rows..].iter().fold(true, |all, number| all & (*number >= 0.0));
            spelt.push(Some(column).filter(|_| !(are_plain && only_numbers.contains(&at))));
        }
        let may_be_blank = spelt.iter().all(Option::is_some);
        starts.resize(1 + rows * columns.len(), 0);
        starts[0] = 0;
        bytes.clear();
        // A cell that is not spelt is only its delimiter, which is written when the next text is.
        let mut end = 0;
        for (row, ends) in starts[1..].chunks_exact_mut(columns.len().max(1)).enumerate() {
            let start = end;
            for (column, own) in spelt.iter().zip(ends) {
                if let Some(column) = column {
                    bytes.resize(end, b' ');
                    spell(column[row], bytes)?;
                    end = bytes.len();
                }
                end += 1;
                *own = u32::try_from(end).ok()?;
            }
            if may_be_blank && bytes[start..].iter().all(|byte| !byte.is_ascii_graphic()) {
                return None;
            }
        }
        bytes.resize(end, b' ');
        Some(())
    }
}

/// As [`Cell::text`] would; `None` for a number that is not written in plain digits.
#[inline]
fn spell(entry: Entry, bytes: &mut Vec<u8>) -> Option<()> {
    match entry {
        Entry::Empty => {}
        Entry::Whole(whole) => bytes.extend_from_slice(itoa::Buffer::new().format(whole).as_bytes()),
        Entry::Number(number) if !(number == 0.0 || (1e-4..1e15).contains(&number.abs())) => return None,
        Entry::Number(number) if number.fract() == 0.0 => {
            bytes.extend_from_slice(itoa::Buffer::new().format(number as i64).as_bytes())
        }
        Entry::Number(number) => bytes.extend_from_slice(zmij::Buffer::new().format_finite(number).as_bytes()),
        Entry::Text(text) => bytes.extend_from_slice(text.as_bytes()),
        Entry::Date(days) => bytes.extend(NaiveDate::from_epoch_days(days)?.to_string().bytes()),
    }
    Some(())
}
