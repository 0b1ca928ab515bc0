//! The file of each policy's figures: delimited text, Parquet or a workbook.

use rust_xlsxwriter::{Format, Workbook};

use super::PolicyFigures;
use super::fields::{LONGEST_NUMBER, push_text, spell};
use crate::decimal::{Decimal, round, rounded_units};
use crate::diagnostic::Diagnostic;
use crate::input::tabular::PlainCell;
use crate::world::Destination;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileFormat {
    Delimited(u8),
    Workbook,
    /// Nothing is written: closing the writer gives the figures.
    Memory,
    #[cfg(feature = "parquet")]
    Parquet,
}

/// How a row is written. Its first column is the id, and all others are numbers.
#[derive(Clone, Debug)]
pub struct RowFormat {
    pub file_format: FileFormat,
    pub headings: Vec<String>,
    pub digits: Option<u8>,
    /// The ids are numbers, written out. A workbook or a Parquet file has them as numbers.
    pub has_numeric_ids: bool,
}

pub(super) fn number_in(id: &[u8]) -> Option<f64> {
    str::from_utf8(id).ok()?.parse().ok()
}

/// Some rows, made ready on any thread.
#[derive(Default)]
pub struct EncodedRows {
    /// The finished text; for the other encodings, the ids.
    bytes: Vec<u8>,
    id_ends: Vec<usize>,
    numbers: Vec<Option<f64>>,
}

impl EncodedRows {
    pub fn with_room(bytes: usize) -> Self {
        Self { bytes: Vec::with_capacity(bytes), ..Self::default() }
    }

    /// Whole rows of delimited text at once. Each id needs no quotes, and is padded to 16 bytes.
    /// All numbers are spelt before any is copied, since reading bytes that have just been written is slow.
    #[inline(always)]
    pub fn add_plain<'a>(
        &mut self,
        delimiter: u8,
        ids: impl ExactSizeIterator<Item = (&'a [u8; 16], usize)>,
        numbers: &[f64],
    ) {
        let mut buffers: Vec<zmij::Buffer> = numbers.iter().map(|_| zmij::Buffer::new()).collect();
        let spelt: Vec<&[u8]> =
            buffers.iter_mut().zip(numbers).map(|(buffer, number)| spell(buffer, *number)).collect();
        let (start, width) = (self.bytes.len(), numbers.len() / ids.len());
        self.bytes.resize(start + 17 * ids.len() + (1 + LONGEST_NUMBER) * numbers.len(), 0);
        let (text, mut at) = (&mut self.bytes[start..], 0);
        for ((id, length), numbers) in ids.zip(spelt.chunks_exact(width)) {
            text[at..at + 16].copy_from_slice(id);
            at += length;
            for number in numbers {
                let room = &mut text[at..at + 1 + LONGEST_NUMBER];
                room[0] = delimiter;
                // Most have 16 to 24 signs, and two copies of fixed lengths are quicker than one of any.
                match (number.first_chunk::<16>(), number.last_chunk::<8>()) {
                    (Some(head), Some(tail)) => {
                        room[1..17].copy_from_slice(head);
                        room[number.len() - 7..=number.len()].copy_from_slice(tail);
                    }
                    _ if number.len() == 1 => room[1] = number[0],
                    _ => room[1..=number.len()].copy_from_slice(number),
                }
                at += 1 + number.len();
            }
            text[at] = b'\n';
            at += 1;
        }
        self.bytes.truncate(start + at);
    }

    /// An id that `is_plain` is sure to need no quotes.
    #[inline(always)]
    pub fn start(&mut self, row_format: &RowFormat, id: PlainCell, is_plain: bool) {
        match row_format.file_format {
            FileFormat::Delimited(_) if is_plain => id.append_to(&mut self.bytes),
            FileFormat::Delimited(delimiter) => push_text(&mut self.bytes, id.bytes(), delimiter),
            _ => {
                id.append_to(&mut self.bytes);
                self.id_ends.push(self.bytes.len());
            }
        }
    }

    #[inline(always)]
    pub fn push(&mut self, row_format: &RowFormat, number: Option<f64>) {
        let FileFormat::Delimited(delimiter) = row_format.file_format else {
            return self
                .numbers
                .push(number.map(|number| row_format.digits.map_or(number, |digits| round(number, digits.into()))));
        };
        self.bytes.push(delimiter);
        match (number, row_format.digits) {
            (Some(number), None) => self.bytes.extend_from_slice(spell(&mut zmij::Buffer::new(), number)),
            (Some(number), Some(digits)) => push_rounded(&mut self.bytes, number, digits),
            (None, _) => {}
        }
    }

    #[inline(always)]
    pub fn end(&mut self, row_format: &RowFormat) {
        if let FileFormat::Delimited(_) = row_format.file_format {
            self.bytes.push(b'\n');
        }
    }

    fn ids(&self) -> impl Iterator<Item = &[u8]> {
        [0].iter().chain(&self.id_ends).zip(&self.id_ends).map(|(from, to)| &self.bytes[*from..*to])
    }
}

/// Rounds as the language does.
fn push_rounded(out: &mut Vec<u8>, number: f64, digits: u8) {
    let Some((rounded, unit)) = rounded_units(number, digits) else {
        return out.extend(Decimal::of(number).fixed(digits.into()).bytes());
    };
    out.extend((number < 0.0 && rounded > 0).then_some(b'-'));
    out.extend(itoa::Buffer::new().format(rounded / unit).bytes());
    if digits > 0 {
        out.push(b'.');
        out.extend(itoa::Buffer::new().format(unit + rounded % unit)[1..].bytes());
    }
}

pub struct PolicyWriter<'a> {
    output: Destination<'a>,
    row_format: RowFormat,
    state: State,
}

enum State {
    Text,
    Memory(PolicyFigures),
    /// With the number of rows so far.
    Workbook(Box<Workbook>, u32),
    #[cfg(feature = "parquet")]
    Parquet(Box<super::parquet::Writer>),
}

type Failure = Box<dyn std::error::Error>;

impl<'a> PolicyWriter<'a> {
    pub fn new(output: Destination<'a>, row_format: RowFormat) -> Result<Self, Diagnostic> {
        let mut start = || -> Result<State, Failure> {
            Ok(match row_format.file_format {
                FileFormat::Delimited(delimiter) => {
                    writeln!(output.bytes, "{}", row_format.headings.join(&char::from(delimiter).to_string()))?;
                    State::Text
                }
                FileFormat::Memory => State::Memory(PolicyFigures::with_headings(&row_format.headings[1..])),
                FileFormat::Workbook => {
                    let mut book = Workbook::new();
                    let sheet = book.add_worksheet().set_name("policies")?.set_freeze_panes(1, 0)?;
                    sheet.write_row_with_format(0, 0, &row_format.headings, &Format::new().set_bold())?;
                    sheet.set_column_range_width(0, row_format.headings.len() as u16, 18)?;
                    State::Workbook(book.into(), 1)
                }
                #[cfg(feature = "parquet")]
                FileFormat::Parquet => State::Parquet(super::parquet::Writer::new(&row_format)?.into()),
            })
        };
        let state = start().map_err(|error| output.failed(&error))?;
        Ok(Self { output, row_format, state })
    }

    pub fn write(&mut self, rows: &EncodedRows) -> Result<(), Diagnostic> {
        let width = self.row_format.headings.len() - 1;
        let mut write = || -> Result<(), Failure> {
            match &mut self.state {
                State::Text => self.output.bytes.write_all(&rows.bytes)?,
                State::Memory(figures) => figures.add(&rows.bytes, &rows.id_ends, &rows.numbers),
                State::Workbook(_, count) if *count as usize + rows.id_ends.len() > 1 << 20 => {
                    return Err("a sheet holds at most 1,048,575 policies; write CSV or Parquet".into());
                }
                State::Workbook(book, count) => {
                    let sheet = book.worksheet_from_index(0)?;
                    for (row, id) in rows.ids().enumerate() {
                        match number_in(id).filter(|_| self.row_format.has_numeric_ids) {
                            Some(number) => sheet.write_number(*count, 0, number)?,
                            None => sheet.write_string(*count, 0, String::from_utf8_lossy(id))?,
                        };
                        sheet.write_row(*count, 1, rows.numbers[row * width..][..width].iter().copied())?;
                        *count += 1;
                    }
                }
                #[cfg(feature = "parquet")]
                State::Parquet(writer) => writer.write(rows.ids(), &rows.numbers, &mut self.output.bytes)?,
            }
            Ok(())
        };
        write().map_err(|error| self.output.failed(&error))
    }

    /// Writes the end of the file.
    pub fn close(self) -> Result<Option<PolicyFigures>, Diagnostic> {
        let Self { state, mut output, .. } = self;
        let bytes = &mut output.bytes;
        let closed: Result<(), Failure> = match state {
            State::Text => Ok(()),
            State::Memory(figures) => return Ok(Some(figures)),
            State::Workbook(mut book, _) => {
                book.save_to_buffer().map_err(Into::into).and_then(|saved| Ok(bytes.write_all(&saved)?))
            }
            #[cfg(feature = "parquet")]
            State::Parquet(writer) => writer.close(bytes),
        };
        closed.map(|()| None).map_err(|error| output.failed(&error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quick_rounding_is_that_of_the_language() {
        for number in [2.675, -2.675, 0.004, -0.004, 0.995, 1234.5, 1e15 / 3.0, 0.1 + 0.2, 7.0, 99.999_9] {
            for digits in [0, 2, 9, 17] {
                let mut text = Vec::new();
                push_rounded(&mut text, number, digits);
                assert_eq!(String::from_utf8(text).unwrap(), Decimal::of(number).fixed(digits.into()));
            }
        }
    }
}
