//! The rows of a clean file, read column by column and without the care that all others need.

use super::key::{MISSING, SCALED, head};
use super::{CellContent, ColumnMapping, ContractKeys, Policy, PolicyFile, STATUSES};
use crate::actuarial::Status;
use crate::input::tabular::{Cell, PlainRoom, PlainRows, is_label};

/// Rows that are read, and then valued, together.
pub const BATCH: usize = 64;
/// The mark of a cell that is neither a plain number nor empty.
const OTHER: u64 = MISSING + 1;

/// The numbers in a batch of rows.
pub struct BatchColumns {
    /// By column: for each row the bits of its number, `MISSING` or `OTHER`.
    columns: Vec<[u64; BATCH]>,
    numeric: Vec<usize>,
    /// By column, a bit for each row with `MISSING`, and one for each with `OTHER`.
    gaps: Vec<[u64; 2]>,
    key_columns: Vec<KeyColumns>,
    /// A bit for each row that only [`PolicyFile::read`] can judge.
    doubtful: u64,
    mappings: [usize; BATCH],
    statuses: [Status; BATCH],
}

/// How a row of one product that has only plain numbers becomes a policy.
struct KeyColumns {
    /// For each word of its key, the column. For the scale that is an added one, which holds `SCALED`.
    words: Vec<usize>,
    /// The column of its scale; if it has none, an added one that holds 1.
    scale: usize,
    /// A bit for each row of the batch that it does not fit.
    misfits: u64,
}

/// The places of the bits that are set.
fn rows_in(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let row = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        row
    })
}

/// Letters, digits and a few harmless signs, which need no quotes in any file.
pub fn is_word(word: &[u8]) -> bool {
    word.first().is_some_and(u8::is_ascii_alphanumeric)
        && word.iter().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_' | b'/' | b'.'))
}

impl PolicyFile<'_> {
    /// Room for its rows, where totals go `by` a column.
    pub fn plain_room(&self, by: Option<usize>) -> PlainRoom {
        let inputs = || self.mappings.iter().flat_map(|mapping| &mapping.inputs);
        let of_words = inputs().filter(|input| !input.takes_numbers()).map(|input| input.column);
        let worded: Vec<usize> = [by, self.id, self.product, self.status, self.records.index()]
            .into_iter()
            .flatten()
            .chain(of_words)
            .collect();
        PlainRoom::with_only_numbers(
            (0..self.records.headings().len()).filter(|column| !worded.contains(column)).collect(),
        )
    }

    /// `None` if no row of the file can be read the quick way.
    pub fn batch_columns(&self) -> Option<BatchColumns> {
        let has_dates = self.start.is_some();
        if !self.rules.is_empty()
            || self.named.count.or(self.named.gross_premium).or(self.named.paid_up_at).is_some()
            || has_dates
        {
            return None;
        }
        let mut numeric: Vec<usize> = self
            .mappings
            .iter()
            .flat_map(|mapping| &mapping.inputs)
            .map(|input| input.column)
            .chain(self.duration)
            .collect();
        numeric.sort_unstable();
        numeric.dedup();
        let width = self.records.headings().len();
        let mut columns = vec![[OTHER; BATCH]; width];
        columns.extend([[SCALED; BATCH], [1_f64.to_bits(); BATCH]]);
        let key_columns = |mapping: &ColumnMapping| KeyColumns {
            words: mapping
                .inputs
                .iter()
                .map(|input| if mapping.scales(input) { width } else { input.column })
                .collect(),
            scale: mapping.inputs.iter().find(|input| mapping.scales(input)).map_or(width + 1, |input| input.column),
            misfits: 0,
        };
        let (gaps, key_columns) = (vec![[0; 2]; width], self.mappings.iter().map(key_columns).collect());
        Some(BatchColumns {
            columns,
            numeric,
            gaps,
            key_columns,
            doubtful: 0,
            mappings: [0; BATCH],
            statuses: [Status::Active; BATCH],
        })
    }

    #[inline(never)]
    pub fn read_columns(&self, rows: &PlainRows, numbers: &mut BatchColumns) {
        for &column in &numbers.numeric {
            let (words, mut gaps) = (&mut numbers.columns[column], [0; 2]);
            for row in rows_in(rows.whole_numbers(column, words)) {
                words[row] = match rows.cell(row, column).bytes() {
                    [] => MISSING,
                    [b'A'..=b'z', ..] => OTHER,
                    [b'-', size @ ..] if self.has_points() => {
                        self.records.plain_number(size).map_or(OTHER, |size| (0.0 - size).to_bits())
                    }
                    bytes => self.records.plain_number(bytes).map_or(OTHER, f64::to_bits),
                };
                gaps = [
                    gaps[0] | u64::from(words[row] == MISSING) << row,
                    gaps[1] | u64::from(words[row] == OTHER) << row,
                ];
            }
            numbers.gaps[column] = gaps;
        }
        for (mapping, key_columns) in self.mappings.iter().zip(&mut numbers.key_columns) {
            key_columns.misfits = mapping.inputs.iter().fold(0, |misfits, input| {
                let [missing, other] = numbers.gaps[input.column];
                let is_needed = input.is_required || mapping.scales(input) || input.content == CellContent::Sums;
                misfits
                    | if !input.takes_numbers() {
                        u64::MAX
                    } else if is_needed {
                        missing | other
                    } else {
                        other
                    }
            });
        }
        numbers.doubtful = self.duration.map_or(0, |column| numbers.gaps[column][0] | numbers.gaps[column][1]);
        for column in self.id.into_iter().chain(self.records.index()) {
            for row in rows_in(rows.whole_numbers(column, &mut [0; BATCH])) {
                let word = rows.cell(row, column).bytes();
                numbers.doubtful |= u64::from(!is_word(word) || is_label(Cell::Text(word))) << row;
            }
        }
        if let Some(column) = self.product {
            let usable = self.mappings.iter().enumerate().filter(|(_, mapping)| mapping.usable.is_ok());
            let names: Vec<_> = usable.map(|(at, mapping)| (mapping.item.name.text.as_str(), at)).collect();
            numbers.doubtful |= rows.named(column, &names, &mut numbers.mappings);
        }
        if let Some(column) = self.status {
            numbers.doubtful |= rows.named(column, &STATUSES, &mut numbers.statuses);
        }
    }

    /// Adds the policies of all `count` rows, if their keys all come from the same columns.
    #[inline(never)]
    pub fn read_batch(
        &self,
        numbers: &BatchColumns,
        count: usize,
        contract_keys: &mut ContractKeys,
        policies: &mut Vec<Policy>,
    ) -> Option<()> {
        let (mappings, key_columns) = (&numbers.mappings[..count], &numbers.key_columns[numbers.mappings[0]]);
        let fits = |(mapping, own): (usize, &KeyColumns)| {
            own.misfits == 0 && own.scale == key_columns.scale && own.words == key_columns.words
                || !mappings.contains(&mapping)
        };
        let durations = &numbers.columns[self.duration?];
        if numbers.doubtful != 0 || !numbers.key_columns.iter().enumerate().all(fits) {
            return None;
        }
        let (start, width) = (contract_keys.0.len(), 1 + key_columns.words.len());
        contract_keys.0.resize(start + count * width, 0);
        let words = &mut contract_keys.0[start..];
        for (key, (mapping, status)) in words.chunks_exact_mut(width).zip(mappings.iter().zip(&numbers.statuses)) {
            key[0] = head(*mapping, *status);
        }
        for (place, column) in (1..width).zip(&key_columns.words) {
            words.chunks_exact_mut(width).zip(&numbers.columns[*column]).for_each(|(key, word)| key[place] = *word);
        }
        policies.extend(numbers.columns[key_columns.scale][..count].iter().zip(durations).enumerate().map(
            |(row, (scale, duration))| {
                Policy::new(
                    (start + row * width, start + (row + 1) * width),
                    f64::from_bits(*scale),
                    f64::from_bits(*duration),
                )
            },
        ));
        Some(())
    }

    /// What [`Self::read`] gives for one row, if that is sure. Its id is then a plain word.
    #[inline(always)]
    pub fn read_plain(
        &self,
        rows: &PlainRows,
        numbers: &BatchColumns,
        row: usize,
        contract_keys: &mut ContractKeys,
    ) -> Option<Policy> {
        let (row, start) = (row % BATCH, contract_keys.0.len());
        if numbers.doubtful >> row & 1 == 1 {
            return None;
        }
        let (key_columns, number) =
            (&numbers.key_columns[numbers.mappings[row]], |column: usize| numbers.columns[column][row]);
        contract_keys.start(numbers.mappings[row], numbers.statuses[row]);
        let scale = if key_columns.misfits >> row & 1 == 0 {
            contract_keys.0.extend(key_columns.words.iter().map(|column| number(*column)));
            f64::from_bits(number(key_columns.scale))
        } else {
            self.read_inputs(rows, numbers, row, contract_keys)?
        };
        Some(Policy::new(
            (start, contract_keys.0.len()),
            scale,
            self.duration.map_or(0.0, |column| f64::from_bits(number(column))),
        ))
    }

    /// For a row that has words as well as numbers. Gives its scale.
    #[inline(never)]
    fn read_inputs(
        &self,
        rows: &PlainRows,
        numbers: &BatchColumns,
        row: usize,
        contract_keys: &mut ContractKeys,
    ) -> Option<f64> {
        let (mapping, mut scale) = (&self.mappings[numbers.mappings[row]], 1.0);
        for input in &mapping.inputs {
            let word = numbers.columns[input.column][row];
            if word < MISSING && input.takes_numbers() {
                if mapping.scales(input) {
                    scale = f64::from_bits(word);
                }
                contract_keys.0.push(if mapping.scales(input) { SCALED } else { word });
                continue;
            }
            match rows.cell(row, input.column).bytes() {
                [] if !input.is_required && input.content != CellContent::Sums => contract_keys.push_missing(),
                word if input.takes_word(word) && is_word(word) => contract_keys.push_text(word),
                _ => return None,
            }
        }
        Some(scale)
    }
}
