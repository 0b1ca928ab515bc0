//! The rows of a clean file, read column by column and without the care that all others need.

use super::shape::{MISSING, SCALED};
use super::{Content, Policy, PolicyFile, Shapes, Status, status_named};
use crate::input::tabular::{PlainCell, PlainRows};

/// Rows that are read, and then valued, together.
pub const BATCH: usize = 64;
/// The word of a cell that is neither a plain number nor empty.
const OTHER: u64 = MISSING + 1;

/// The numbers in a batch of rows.
pub struct Numbers {
    /// By column: for each row the bits of its number, `MISSING` or `OTHER`.
    columns: Vec<[u64; BATCH]>,
    numeric: Vec<usize>,
    /// A bit for each row that only [`PolicyFile::read`] can judge.
    doubtful: u64,
    forms: [usize; BATCH],
    statuses: [Status; BATCH],
}

/// Letters, digits and a few harmless signs, which need no quotes in any file.
fn is_word(word: &[u8]) -> bool {
    word.first().is_some_and(u8::is_ascii_alphanumeric)
        && word.iter().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_' | b'/' | b'.'))
}

impl PolicyFile<'_> {
    /// `None` if no row of the file can be read the quick way.
    pub fn plain_numbers(&self) -> Option<Numbers> {
        let mut numeric: Vec<usize> =
            self.forms.iter().flat_map(|form| &form.inputs).map(|input| input.column).chain([self.duration?]).collect();
        numeric.sort_unstable();
        numeric.dedup();
        let columns = vec![[OTHER; BATCH]; self.records.headings().len()];
        Some(Numbers { columns, numeric, doubtful: 0, forms: [0; BATCH], statuses: [Status::Active; BATCH] })
    }

    #[inline(never)]
    pub fn read_columns(&self, rows: &PlainRows, numbers: &mut Numbers) {
        let other = |cell: PlainCell| {
            if cell.bytes().is_empty() {
                MISSING
            } else {
                self.records.plain_number(cell.bytes()).map_or(OTHER, f64::to_bits)
            }
        };
        for &column in &numbers.numeric {
            for (word, cell) in numbers.columns[column].iter_mut().zip(rows.column(column)) {
                *word = cell.whole().map_or_else(|| other(cell), |number| f64::from(number).to_bits());
            }
        }
        numbers.doubtful = 0;
        for (row, id) in self.id.iter().flat_map(|id| rows.column(*id)).enumerate() {
            if id.whole().is_none() && !is_word(id.bytes()) {
                numbers.doubtful |= 1 << row;
            }
        }
        for (row, name) in self.product.iter().flat_map(|product| rows.column(*product)).enumerate() {
            let form = self
                .forms
                .iter()
                .position(|form| form.item.name.text.as_bytes() == name.bytes() && form.usable.is_ok());
            numbers.forms[row] = form.unwrap_or(0);
            numbers.doubtful |= u64::from(form.is_none()) << row;
        }
        for (row, word) in self.status.iter().flat_map(|status| rows.column(*status)).enumerate() {
            numbers.statuses[row] = status_named(word.bytes()).unwrap_or(Status::Active);
            numbers.doubtful |= u64::from(status_named(word.bytes()).is_none()) << row;
        }
    }

    /// What [`Self::read`] gives for one row, if that is sure. Its id is then a plain word.
    #[inline(always)]
    pub fn read_plain(&self, rows: &PlainRows, numbers: &Numbers, row: usize, shapes: &mut Shapes) -> Option<Policy> {
        let (row, start, mut scale) = (row % BATCH, shapes.0.len(), 1.0);
        let duration = f64::from_bits(numbers.columns[self.duration?][row]);
        if numbers.doubtful >> row & 1 == 1 || duration.is_nan() {
            return None;
        }
        let form = &self.forms[numbers.forms[row]];
        shapes.start(numbers.forms[row], numbers.statuses[row]);
        let scaled = form.scaling.map_or(usize::MAX, |scaling| scaling.slot);
        for input in &form.inputs {
            let word = numbers.columns[input.column][row];
            if word < MISSING && matches!(input.content, Content::Numbers | Content::Sums | Content::Any) {
                if input.slot == scaled {
                    scale = f64::from_bits(word);
                }
                shapes.0.push(if input.slot == scaled { SCALED } else { word });
                continue;
            }
            match rows.cell(row, input.column).bytes() {
                [] if !input.is_required => shapes.push_missing(),
                word if input.takes_word(word) && is_word(word) => shapes.push_text(word),
                _ => return None,
            }
        }
        Some(Policy { words: (start, shapes.0.len()), scale, duration })
    }
}
