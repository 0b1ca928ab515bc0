//! The quick way through delimited text that has no quotes and the same number of cells in each row:
//! all cells are found first, and then read column by column.

use super::Cell;

/// Rows as the places of their cells, which are not yet trimmed.
#[derive(Clone, Copy)]
pub struct PlainRows<'a> {
    pub first_line: u64,
    bytes: &'a [u8],
    /// Where each cell starts, and where the next row does.
    starts: &'a [u32],
    width: usize,
    /// For a frame, the number that each cell holds, or NaN. It goes column by column, from the first row on, and the columns lie
    /// `stride` apart. The text of a number is only a spelling of it, or is empty.
    numbers: &'a [f64],
    stride: usize,
}

/// Room for the parts of [`PlainRows`], which a thread uses again and again.
#[derive(Default)]
pub struct PlainRoom {
    pub(super) starts: Vec<u32>,
    pub(super) bytes: Vec<u8>,
    pub(super) numbers: Vec<f64>,
    pub(super) only_numbers: Vec<usize>,
}

impl PlainRoom {
    /// For a reader that never asks for the text of a number in these columns.
    pub fn with_only_numbers(only_numbers: Vec<usize>) -> Self {
        Self { only_numbers, ..Self::default() }
    }
}

impl<'a> PlainRows<'a> {
    /// Of the whole records in `bytes[..end]`, unless some have another width. `starts` is room to work in.
    pub(super) fn of(
        bytes: &'a [u8],
        end: usize,
        delimiter: u8,
        width: usize,
        first_line: u64,
        starts: &'a mut Vec<u32>,
    ) -> Option<Self> {
        let cells = find_starts(&bytes[..end], delimiter, starts);
        let starts = &starts[..=cells];
        let mut ends = starts.iter().step_by(width.max(1)).skip(1);
        let is_even = cells == width * memchr::memchr_iter(b'\n', &bytes[..end]).count()
            && ends.all(|end| bytes[*end as usize - 1] == b'\n');
        (is_even && width > 0).then_some(Self { first_line, bytes, starts, width, numbers: &[], stride: 0 })
    }

    /// Those that a frame has spelt.
    pub(super) fn in_room(
        PlainRoom { starts, bytes, numbers, .. }: &'a PlainRoom,
        width: usize,
        first_line: u64,
    ) -> Self {
        Self { first_line, bytes, starts, width, numbers, stride: numbers.len() / width }
    }

    pub fn count(&self) -> usize {
        (self.starts.len() - 1) / self.width
    }

    /// So many rows at a time.
    pub fn batches(self, rows: usize) -> impl Iterator<Item = Self> {
        (0..self.count()).step_by(rows).map(move |first| Self {
            first_line: self.first_line + first as u64,
            starts: &self.starts[first * self.width..=self.count().min(first + rows) * self.width],
            numbers: self.numbers.get(first..).unwrap_or_default(),
            ..self
        })
    }

    /// The text of these rows, and where it starts.
    pub fn text(&self) -> (&'a [u8], u32) {
        (&self.bytes[self.starts[0] as usize..self.starts[self.starts.len() - 1] as usize], self.starts[0])
    }

    /// The start and the length of a cell.
    #[inline(always)]
    pub fn place(&self, row: usize, column: usize) -> (u32, u32) {
        let ends = &self.starts[row * self.width + column..][..2];
        (ends[0], ends[1] - ends[0] - 1)
    }

    /// The bits of each whole number in a column of up to 64 rows. Gives a bit for each row that has something else.
    #[inline(never)]
    pub fn whole_numbers(&self, column: usize, words: &mut [u64; 64]) -> u64 {
        let (Self { bytes, starts, width, .. }, mut others) = (*self, 0);
        if !self.numbers.is_empty() {
            return self.given_numbers(column, words);
        }
        for row in 0..self.count().min(words.len()) {
            let at = row * width + column;
            let (next, start) = (starts[at + 1], starts[at]);
            let eight = bytes.get(start as usize..start as usize + 8).and_then(<[u8]>::first_chunk);
            match eight.and_then(|eight| whole(*eight, next - start - 1)) {
                Some(number) => words[row] = number.to_bits(),
                None => others |= 1 << row,
            }
        }
        others
    }

    /// The same for all numbers of a frame that are not negative.
    fn given_numbers(&self, column: usize, words: &mut [u64; 64]) -> u64 {
        let numbers = &self.numbers[column * self.stride..][..self.count()];
        words.iter_mut().zip(numbers).enumerate().fold(0, |others, (row, (word, number))| {
            *word = number.to_bits();
            others | u64::from(number.is_nan() || *number < 0.0) << row
        })
    }

    /// For each of up to 64 rows, what its cell in a column names. Gives a bit for each row that names nothing.
    #[inline(never)]
    pub fn named<T: Copy>(&self, column: usize, names: &[(&str, T)], found: &mut [T; 64]) -> u64 {
        let key = |name: &str| name.bytes().take(16).rev().fold(0, |key, byte| key << 8 | u128::from(byte));
        let (keys, mut others) = (names.iter().map(|(name, _)| key(name)).collect::<Vec<_>>(), 0);
        for (row, found) in found.iter_mut().enumerate().take(self.count()) {
            let cell = self.cell(row, column);
            // A short cell is compared as one number with every name, which leaves the processor nothing to guess.
            let place = match cell.padded() {
                Some((padded, length @ ..16)) => {
                    let own = u128::from_le_bytes(*padded) & ((1 << (8 * length)) - 1);
                    (1..).zip(&keys).fold(0, |place, (at, key)| place.max(at * usize::from(*key == own))).checked_sub(1)
                }
                _ => names.iter().position(|(name, _)| name.as_bytes() == cell.bytes()),
            };
            match place {
                Some(place) => *found = names[place].1,
                None => others |= 1 << row,
            }
        }
        others
    }

    #[inline(always)]
    pub fn cell(&self, row: usize, column: usize) -> PlainCell<'a> {
        let (start, length) = self.place(row, column);
        PlainCell { rest: &self.bytes[start as usize..], length: length as usize }
    }

    pub fn cells(&self, row: usize) -> impl Iterator<Item = Cell<'a>> {
        (0..self.width).map(move |column| match self.numbers.get(column * self.stride + row) {
            Some(number) if !number.is_nan() => Cell::Number(*number),
            _ => Cell::of(self.cell(row, column).bytes()),
        })
    }
}

#[derive(Clone, Copy)]
pub struct PlainCell<'a> {
    /// The cell and all that follows it.
    rest: &'a [u8],
    length: usize,
}

impl<'a> PlainCell<'a> {
    pub fn new(rest: &'a [u8], length: usize) -> Self {
        Self { rest, length }
    }

    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        &self.rest[..self.length]
    }

    /// A copy of a fixed length and a cut are quicker than a copy of any length.
    #[inline(always)]
    pub fn append_to(self, out: &mut Vec<u8>) {
        match self.padded() {
            Some((padded, length)) => {
                out.extend_from_slice(padded);
                out.truncate(out.len() - 16 + length);
            }
            _ => out.extend_from_slice(self.bytes()),
        }
    }

    /// The 16 bytes from the cell's start and the cell's length, if the cell fits into them.
    #[inline(always)]
    pub fn padded(self) -> Option<(&'a [u8; 16], usize)> {
        Some((self.rest.first_chunk().filter(|_| self.length <= 16)?, self.length))
    }
}

/// The number, if the first `length` bytes are one to eight digits. All are read at once, as one word.
#[inline(always)]
fn whole(eight: [u8; 8], length: u32) -> Option<f64> {
    // Ages, terms and durations.
    if length.wrapping_sub(1) < 2 {
        let digits = (u16::from_le_bytes([eight[0], eight[1]]) ^ 0x3030) << (16 - 8 * length);
        return Some(TWO_DIGITS[usize::from(digits) & 0xf0f]).filter(|number| digits & 0xf0f0 == 0 && *number >= 0.0);
    }
    let digits =
        (u64::from_le_bytes(eight) ^ 0x3030_3030_3030_3030).wrapping_shl(length.wrapping_mul(8).wrapping_neg());
    if length.wrapping_sub(1) >= 8 || (digits.wrapping_add(0x7676_7676_7676_7676) | digits) & 0x8080_8080_8080_8080 != 0
    {
        return None;
    }
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some(f64::from((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32))
}

/// The value of two digits, indexed by the first byte plus 256 times the second; negative where either is no digit.
static TWO_DIGITS: [f64; 0xf10] = {
    let (mut table, mut number) = ([-1.0; 0xf10], 0);
    while number < 100 {
        table[number / 10 + 256 * (number % 10)] = number as f64;
        number += 1;
    }
    table
};

/// Gives the number of cells.
#[inline(never)]
fn find_starts(bytes: &[u8], delimiter: u8, starts: &mut Vec<u32>) -> usize {
    starts.resize(starts.len().max(bytes.len() + 72), 0);
    let mut cells = 0;
    for (index, mut ends) in super::fields::cell_ends(bytes, delimiter).enumerate() {
        let base = 64 * index as u32 + 1;
        let count = ends.count_ones() as usize;
        // Six places are written whether or not there are so many, which saves most of the mispredicted branches.
        for six in starts[cells + 1..].as_chunks_mut::<6>().0.iter_mut().take(count.div_ceil(6)) {
            for start in six {
                *start = base + ends.trailing_zeros();
                ends &= ends.wrapping_sub(1);
            }
        }
        cells += count;
    }
    cells
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_are_read_as_the_standard_library_reads_them() {
        let cells =
            ["0", "7", "007", "99999999", "12345678", "123456789", "", "1 ", "1.5", "-3", "1:", "/1", "1ä", "1e3"];
        let (text, mut starts) = (cells.map(|cell| format!("{cell},the second cell\n")).concat(), Vec::new());
        let rows = PlainRows::of(text.as_bytes(), text.len(), b',', 2, 1, &mut starts).unwrap();
        let mut words = [0; 64];
        let others = rows.whole_numbers(0, &mut words);
        for (row, cell) in cells.iter().enumerate() {
            let expected = cell.parse::<u32>().ok().filter(|_| cell.len() <= 8).map(f64::from);
            assert_eq!((others >> row & 1 == 0).then(|| f64::from_bits(words[row])), expected, "{cell}");
        }
    }

    #[test]
    fn a_cell_names_only_what_it_spells_in_full() {
        let names = [("", 1), ("term", 2), ("term_10", 3), ("sixteen_letters_", 4), ("sixteen_letters_more", 5)];
        let cells =
            ["ter", "terms", "sixteen_letters", "sixteen_letters_m"].into_iter().chain(names.map(|(name, _)| name));
        let (text, mut starts) =
            (cells.chain(["term"]).map(|cell| format!("{cell},0\n")).collect::<String>(), Vec::new());
        let mut found = [0; 64];
        let rows = PlainRows::of(text.as_bytes(), text.len(), b',', 2, 1, &mut starts).unwrap();
        assert_eq!(rows.named(0, &names, &mut found), 0b1111);
        assert_eq!(found[4..10], [1, 2, 3, 4, 5, 2]);
    }

    #[test]
    fn only_rows_of_one_width_are_plain() {
        let commas = format!("{}\n", ",".repeat(199));
        for (text, width, count) in
            [("a,b\nc,d\n", 2, Some(2)), ("a,b,c\nd\n", 2, None), ("a\nb\n", 2, None), (&commas, 200, Some(1))]
        {
            assert_eq!(
                PlainRows::of(text.as_bytes(), text.len(), b',', width, 1, &mut Vec::new()).map(|rows| rows.count()),
                count
            );
        }
    }
}
