//! Delimited text, cut into blocks of whole records.
//!
//! The `csv` crate reads on through a quote that is never closed, which would swallow rows in
//! silence, and cannot hand parts of one file to several threads. Hence this reader.

use std::io::Read;

use memchr::{memchr, memchr_iter, memrchr};

use super::block::{Block, BlockFormat, Cell};
use super::{Problem, Reading};

const BLOCK_BYTES: u64 = 128 << 10;
const LONGEST_RECORD: usize = 1 << 20;

pub struct BlockReader<'a> {
    reader: Box<dyn Read + Send + 'a>,
    delimiter: u8,
    /// What has been read past the last whole record.
    rest: Vec<u8>,
    line: u64,
    /// Bytes read, and in the file.
    read: u64,
    size: u64,
    after_return: bool,
    at_end: bool,
}

impl<'a> BlockReader<'a> {
    pub fn new(reader: Box<dyn Read + Send + 'a>, size: u64, delimiter: u8) -> Self {
        Self { reader, delimiter, rest: Vec::new(), line: 1, read: 0, size, after_return: false, at_end: false }
    }

    fn fill(&mut self, bytes: &mut Vec<u8>) -> Reading<()> {
        let start = bytes.len();
        bytes.reserve(BLOCK_BYTES as usize + 1);
        let read = self.reader.by_ref().take(BLOCK_BYTES).read_to_end(bytes);
        let read = read.map_err(|error| Problem::of_file(format!("cannot read on: {error}"), ""))? as u64;
        (self.read, self.at_end) = (self.read + read, read < BLOCK_BYTES);
        if self.after_return || memchr(b'\r', &bytes[start..]).is_some() {
            let mut kept = start;
            for at in start..bytes.len() {
                let byte = bytes[at];
                bytes[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += usize::from(byte != b'\n' || !self.after_return);
                self.after_return = byte == b'\r';
            }
            bytes.truncate(kept);
        }
        if self.at_end {
            // Some old programs end a text with this code.
            bytes.pop_if(|byte| *byte == 0x1a);
            bytes.push(b'\n');
        }
        Ok(())
    }

    fn block(&mut self) -> Reading<Block> {
        let mut bytes = std::mem::take(&mut self.rest);
        let end = loop {
            self.fill(&mut bytes)?;
            let refuse = |at: usize, message: &str, hint: &str| {
                Err(Problem::of_row(self.line + memchr_iter(b'\n', &bytes[..at]).count() as u64, message, hint).fatal())
            };
            if let Some(at) = memchr(0, &bytes) {
                return refuse(at, "this is not plain text", "save it as CSV in UTF-8, or as a workbook");
            }
            match whole_records(&bytes, self.delimiter) {
                Err(at) => return refuse(at, "text follows the quote that closes this cell", QUOTES),
                Ok(end) if self.at_end && end < bytes.len() => return refuse(end, "a quote is never closed", QUOTES),
                Ok(0) if bytes.len() > LONGEST_RECORD => {
                    return refuse(0, "a row may be at most 1 MB long", "is a quote never closed?");
                }
                Ok(0) => {}
                Ok(end) => break end,
            }
        };
        self.rest = bytes.split_off(end);
        let layout = BlockFormat::Delimited { delimiter: self.delimiter, first_line: self.line };
        self.line += memchr_iter(b'\n', &bytes).count() as u64;
        Ok(Block { bytes, layout, progress: self.read as f64 / self.size.max(1) as f64, ..Block::default() })
    }
}

const QUOTES: &str = "put the whole cell in quotes, and write a quote inside it twice";

impl Iterator for BlockReader<'_> {
    type Item = Reading<Block>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.at_end).then(|| self.block().inspect_err(|_| self.at_end = true))
    }
}

enum Field {
    /// Its text lies between the first two places, and the sign that ends it at the third.
    Plain(usize, usize),
    Quoted(usize, usize, usize),
    /// The bytes end within it.
    Open,
    Malformed,
}

fn field(bytes: &[u8], start: usize, delimiter: u8) -> Field {
    let past_spaces = |from: usize| from + bytes[from..].iter().take_while(|byte| **byte == b' ').count();
    let ends = |byte: &u8| *byte == delimiter || *byte == b'\n';
    let open = past_spaces(start);
    if bytes.get(open) != Some(&b'"') {
        return bytes[start..].iter().position(ends).map_or(Field::Open, |length| Field::Plain(start, start + length));
    }
    let mut at = open + 1;
    while let Some(quote) = memchr(b'"', &bytes[at..]).map(|offset| at + offset) {
        if bytes.get(quote + 1) != Some(&b'"') {
            let end = past_spaces(quote + 1);
            return match bytes.get(end) {
                Some(sign) if ends(sign) => Field::Quoted(open + 1, quote, end),
                Some(_) => Field::Malformed,
                None => Field::Open,
            };
        }
        at = quote + 2;
    }
    Field::Open
}

/// Where the last whole record ends, or where a malformed cell starts.
fn whole_records(bytes: &[u8], delimiter: u8) -> Result<usize, usize> {
    if memchr(b'"', bytes).is_none() {
        return Ok(memrchr(b'\n', bytes).map_or(0, |last| last + 1));
    }
    let (mut whole, mut at) = (0, 0);
    loop {
        match field(bytes, at, delimiter) {
            Field::Open => return Ok(whole),
            Field::Malformed => return Err(at),
            Field::Plain(_, end) | Field::Quoted(.., end) => at = end + 1,
        }
        if bytes[at - 1] == b'\n' {
            whole = at;
        }
    }
}

/// Takes a record: the lines before it, its cells, and the bytes after it.
type Visit<'a, E> = &'a mut dyn FnMut(u64, &[Cell], &[u8]) -> Result<(), E>;

/// Gives each whole record.
pub fn split<E>(bytes: &[u8], delimiter: u8, visit: Visit<E>) -> Result<(), E> {
    if memchr(b'"', bytes).is_some() {
        return split_quoted(bytes, delimiter, visit);
    }
    let (mut cells, mut start) = (Vec::new(), 0);
    for (line, end) in (0..).zip(memchr_iter(b'\n', bytes)) {
        cells.clear();
        cells.extend(bytes[start..end].split(|byte| *byte == delimiter).map(Cell::of));
        start = end + 1;
        visit(line, &cells, &bytes[start..])?;
    }
    Ok(())
}

fn split_quoted<E>(bytes: &[u8], delimiter: u8, visit: Visit<E>) -> Result<(), E> {
    let (mut texts, mut ends) = (Vec::new(), Vec::new());
    let (mut line, mut start, mut at) = (0, 0, 0);
    loop {
        match field(bytes, at, delimiter) {
            Field::Open | Field::Malformed => return Ok(()),
            Field::Plain(from, end) => {
                texts.extend(&bytes[from..end]);
                at = end + 1;
            }
            Field::Quoted(from, to, end) => {
                let mut is_second = true;
                texts.extend(bytes[from..to].iter().filter(|byte| {
                    is_second ^= **byte == b'"';
                    **byte != b'"' || is_second
                }));
                at = end + 1;
            }
        }
        ends.push(texts.len());
        if bytes[at - 1] == b'\n' {
            let starts = [0].into_iter().chain(ends.iter().copied());
            let cells: smallvec::SmallVec<[Cell; 16]> =
                starts.zip(&ends).map(|(from, to)| Cell::of(&texts[from..*to])).collect();
            visit(line, &cells, &bytes[at..])?;
            drop(cells);
            (line, start) = (line + memchr_iter(b'\n', &bytes[start..at]).count() as u64, at);
            texts.clear();
            ends.clear();
        }
    }
}
