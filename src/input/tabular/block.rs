//! Some rows of a file, which one thread can go through on its own.

use std::ops::Range;

use chrono::NaiveDate;

use memchr::{memchr, memchr_iter, memrchr};

use super::frame::FramePart;
use super::{Cell, PlainRoom, PlainRows, Reading, Row, fields};

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub(super) bytes: Vec<u8>,
    pub(super) format: BlockFormat,
    /// Rows up to this line are left out.
    pub(super) after_line: u64,
    pub(super) is_last: bool,
    /// The share of the file that ends with this block.
    pub progress: f64,
}

#[derive(Clone, Debug)]
pub(super) enum BlockFormat {
    /// The bytes are whole records of a text file, with `\n` for every line end.
    Delimited { delimiter: u8, first_line: u64 },
    /// The bytes are the texts of the cells. Each row has its line and the end of its cells.
    Typed { cells: Vec<(u32, Stored)>, rows: Vec<(u64, usize)> },
    /// There are no bytes.
    Frame(FramePart),
}

impl Default for BlockFormat {
    fn default() -> Self {
        Self::Typed { cells: Vec::new(), rows: Vec::new() }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Stored {
    Text(Range<u32>),
    Number(f64),
    Date(NaiveDate),
}

impl Block {
    /// Adds a cell to a typed block. Cells come row by row.
    pub(super) fn push(&mut self, line: u64, column: u32, cell: Cell) {
        let BlockFormat::Typed { cells, rows } = &mut self.format else { return };
        let stored = match cell {
            Cell::Text([]) => return,
            Cell::Text(text) => {
                self.bytes.extend(text);
                Stored::Text((self.bytes.len() - text.len()) as u32..self.bytes.len() as u32)
            }
            Cell::Number(number) => Stored::Number(number),
            Cell::Date(date) => Stored::Date(date),
        };
        cells.push((column, stored));
        match rows.last_mut() {
            Some((last, end)) if *last == line => *end = cells.len(),
            _ => rows.push((line, cells.len())),
        }
    }

    /// Whether a typed block should take no further row.
    pub(super) fn is_full(&self) -> bool {
        matches!(&self.format, BlockFormat::Typed { cells, .. } if cells.len() >= 1 << 15)
            || self.bytes.len() >= 1 << 20
    }

    /// Whether a row has a cell for each column, so that a shorter one has been cut off.
    pub fn is_delimited(&self) -> bool {
        matches!(self.format, BlockFormat::Delimited { .. })
    }

    /// Its rows if all are plain and have `width` cells, and a block with those that are left: the
    /// last row of a file is never plain, since it may hold totals.
    pub fn plain_rows<'a>(&'a self, width: usize, room: &'a mut PlainRoom) -> Option<(PlainRows<'a>, Self)> {
        if let BlockFormat::Frame(part) = &self.format {
            let [plain, rest] = part.split(usize::from(self.is_last));
            plain.spell(room).filter(|()| width > 0)?;
            let rest = Self { bytes: Vec::new(), format: BlockFormat::Frame(rest), ..*self };
            return Some((PlainRows::in_room(room, width, plain.rows.start as u64 + 1), rest));
        }
        let BlockFormat::Delimited { delimiter, first_line } = self.format else { return None };
        let skipped = (self.after_line + 1).saturating_sub(first_line);
        let start = if skipped == 0 { 0 } else { memchr_iter(b'\n', &self.bytes).nth(skipped as usize - 1)? + 1 };
        let bytes = Some(&self.bytes[start..]).filter(|bytes| memchr(b'"', bytes).is_none())?;
        let last_row = || {
            memrchr(b'\n', &bytes[..bytes.iter().rposition(|byte| !is_blank(*byte, delimiter))?])
                .map(|before| before + 1)
        };
        let end = if self.is_last { last_row()? } else { bytes.len() };
        let rows = PlainRows::of(bytes, end, delimiter, width, first_line + skipped, &mut room.starts)?;
        let format = BlockFormat::Delimited { delimiter, first_line: rows.first_line + rows.count() as u64 };
        Some((rows, Self { bytes: bytes[end..].into(), format, ..*self }))
    }

    pub fn each_row<E>(&self, mut visit: impl FnMut(Row) -> Result<(), E>) -> Result<(), E> {
        let mut offer = |line: u64, cells: &[Cell], is_at_end: &dyn Fn() -> bool| {
            if line <= self.after_line || cells.iter().all(|cell| cell.is_empty()) {
                return Ok(());
            }
            visit(Row { line, cells, is_last: self.is_last && is_at_end() })
        };
        match &self.format {
            &BlockFormat::Delimited { delimiter, first_line } => {
                fields::split(&self.bytes, delimiter, &mut |line, cells, rest| {
                    offer(first_line + line, cells, &|| rest.iter().all(|byte| is_blank(*byte, delimiter)))
                })
            }
            BlockFormat::Frame(part) => part.each_row(self.is_last, visit),
            BlockFormat::Typed { cells, rows } => {
                let (mut row, mut start) = (Vec::new(), 0);
                for &(line, end) in rows {
                    row.clear();
                    for (column, stored) in &cells[start..end] {
                        row.resize(row.len().max(*column as usize + 1), Cell::EMPTY);
                        row[*column as usize] = match stored {
                            Stored::Text(bytes) => Cell::Text(&self.bytes[bytes.start as usize..bytes.end as usize]),
                            Stored::Number(number) => Cell::Number(*number),
                            Stored::Date(date) => Cell::Date(*date),
                        };
                    }
                    offer(line, &row, &|| end == cells.len())?;
                    start = end;
                }
                Ok(())
            }
        }
    }

    pub fn count_rows(&self) -> u64 {
        if let BlockFormat::Frame(part) = &self.format {
            return part.rows.len() as u64;
        }
        let mut count = 0;
        let Ok(()) = self.each_row(|_| {
            count += 1;
            Ok::<_, std::convert::Infallible>(())
        });
        count
    }
}

fn is_blank(byte: u8, delimiter: u8) -> bool {
    byte == delimiter || byte.is_ascii_whitespace() || byte == b'"'
}

pub type Blocks<'a> = Box<dyn Iterator<Item = Reading<Block>> + Send + 'a>;
/// Tells how many cells of a row are headings that the reader knows.
pub type Recognise<'a> = &'a dyn Fn(&Row) -> usize;

/// The headings are sought in this many rows.
pub const HEAD_ROWS: usize = 100;

/// The most known headings in any of the first rows.
pub fn best_row(block: &Block, recognise: Recognise) -> usize {
    let (mut best, mut rows) = (0, 0);
    let _ = block.each_row(|row| {
        (best, rows) = (best.max(recognise(&row)), rows + 1);
        if rows < HEAD_ROWS { Ok(()) } else { Err(()) }
    });
    best
}
