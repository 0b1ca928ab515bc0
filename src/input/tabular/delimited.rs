//! Delimited text, cut into blocks of whole records.
//!
//! The `csv` crate reads on through a quote that is never closed, which would swallow rows in
//! silence, and cannot hand parts of one file to several threads. Hence this reader.

use std::io::Read;

use memchr::{memchr, memchr_iter};

use super::block::{Block, BlockFormat};
use super::fields::whole_records;
use super::store::Text;
use super::{Problem, Reading};
use crate::input::encoding::Narrow;

const BLOCK_BYTES: u64 = 128 << 10;
const LONGEST_RECORD: usize = 1 << 20;

pub struct BlockReader<'a> {
    reader: Box<dyn Read + Send + 'a>,
    delimiter: u8,
    text: &'a Text,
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
    pub fn new(reader: Box<dyn Read + Send + 'a>, size: u64, delimiter: u8, text: &'a Text) -> Self {
        Self { reader, delimiter, text, rest: Vec::new(), line: 1, read: 0, size, after_return: false, at_end: false }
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
        if !bytes.is_ascii()
            && let narrow = self.text.narrow()?
            && narrow != Narrow::Utf8
        {
            bytes = narrow.decode(&bytes).map(Vec::from).map_err(|before| {
                let message = format!("this is not text in {}", narrow.encoding().name());
                Problem::of_row(self.line + before as u64, message, "name the file's encoding, or save it as UTF-8")
                    .fatal()
            })?;
        }
        let format = BlockFormat::Delimited { delimiter: self.delimiter, first_line: self.line };
        self.line += memchr_iter(b'\n', &bytes).count() as u64;
        Ok(Block { bytes, format, progress: self.read as f64 / self.size.max(1) as f64, ..Block::default() })
    }
}

const QUOTES: &str = "put the whole cell in quotes, and write a quote inside it twice";

impl Iterator for BlockReader<'_> {
    type Item = Reading<Block>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.at_end).then(|| self.block().inspect_err(|_| self.at_end = true))
    }
}
