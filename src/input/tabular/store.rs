//! A tabular file, whatever its format and encoding.

use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::block::{Block, BlockFormat, Blocks, HEAD_ROWS, Recognise, best_row};
use super::{Choices, Problem, Reading, delimited, workbook};
use crate::input::text::{portable, unreadable, wide_encoding};
use crate::world::{Source, World};

const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// The delimiter is sought in this much of a file.
const HEAD_BYTES: u64 = 256 << 10;

/// Where a table's bytes come from.
#[derive(Clone, Copy)]
pub enum Input<'a> {
    /// The path `-` is standard input.
    File(&'a dyn World, &'a Path),
    /// With the name that messages give it.
    Memory(&'a str, &'a [u8]),
}

impl Input<'_> {
    pub fn name(self) -> String {
        match self {
            Self::File(_, path) if path == Path::new("-") => "standard input".into(),
            Self::File(_, path) => portable(path),
            Self::Memory(name, _) => name.into(),
        }
    }

    fn source(self) -> io::Result<Arc<dyn Source>> {
        match self {
            Self::File(world, path) => world.open(path),
            Self::Memory(_, bytes) => Ok(Arc::new(Arc::<[u8]>::from(bytes))),
        }
    }
}

pub struct Store {
    content: StoredTable,
    /// Rows up to this line are no part of the table: a line `sep=;`.
    skipped: u64,
}

enum StoredTable {
    Text(Text, u8),
    Typed(Vec<Block>),
    #[cfg(feature = "parquet")]
    Parquet(Arc<dyn Source>),
}

struct Text {
    source: Arc<dyn Source>,
    /// The text starts after this many bytes.
    start: u64,
    /// UTF-16, which is read as UTF-8.
    wide_encoding: Option<&'static Encoding>,
}

impl Text {
    /// With about how many bytes it will give.
    fn reader(&self) -> io::Result<(Box<dyn Read + Send>, u64)> {
        let mut reader = self.source.reader()?;
        let size = reader.seek(SeekFrom::End(0))?;
        reader.seek(SeekFrom::Start(self.start))?;
        Ok(match self.wide_encoding {
            None => (reader, size),
            encoding => {
                (Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).strip_bom(true).build(reader)), size / 2)
            }
        })
    }
}

fn cannot_read(error: io::Error) -> Box<Problem> {
    Problem::of_file(format!("cannot read it: {}", unreadable(&error)), "")
}

impl Store {
    /// The format is told by the content, not by the name.
    pub fn open(input: Input, choices: &Choices, recognise: Recognise) -> Reading<Self> {
        let (source, mut start) = (input.source().map_err(cannot_read)?, Vec::new());
        source.reader().and_then(|reader| reader.take(256).read_to_end(&mut start)).map_err(cannot_read)?;
        if start.starts_with(b"PK\x03\x04") || start.starts_with(b"\xd0\xcf\x11\xe0") {
            let blocks = workbook::read(source.reader().map_err(cannot_read)?, start[0] == b'P', choices, recognise)?;
            return Ok(Self { content: StoredTable::Typed(blocks), skipped: 0 });
        }
        if choices.sheet.is_some() {
            return Err(Problem::of_file("it is not a workbook, so it has no sheets", "leave out the sheet"));
        }
        if start.starts_with(b"PAR1") && start.iter().any(|byte| *byte < b'\t' || *byte == 0x15) {
            #[cfg(feature = "parquet")]
            return Ok(Self { content: StoredTable::Parquet(source), skipped: 0 });
            #[cfg(not(feature = "parquet"))]
            return Err(Problem::of_file("this build reads no Parquet", "install Tetens with its default features"));
        }
        if start.starts_with(b"\x1f\x8b") {
            return Err(Problem::of_file("it is compressed", "unpack it first, or pipe it in and name the file `-`"));
        }
        let mark = if start.starts_with(b"\xef\xbb\xbf") { 3 } else { 0 };
        Self::delimited(Text { source, start: mark, wide_encoding: wide_encoding(&start) }, recognise)
    }

    pub fn of_text(text: &str, recognise: Recognise) -> Reading<Self> {
        Self::open(Input::Memory("", text.as_bytes()), &Choices::default(), recognise)
    }

    /// The delimiter is the one under which a row has the most known headings.
    fn delimited(text: Text, recognise: Recognise) -> Reading<Self> {
        let mut head = Vec::new();
        text.reader().and_then(|(reader, _)| reader.take(HEAD_BYTES).read_to_end(&mut head)).map_err(cannot_read)?;
        let lines = head.split(|byte| matches!(byte, b'\r' | b'\n')).filter(|line| !line.is_empty());
        let lines: Vec<&[u8]> = lines.take(HEAD_ROWS).collect();
        if let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, ..]
        | [b'"', b's', b'e', b'p', b'=', delimiter, b'"'] = lines.first().copied().unwrap_or_default()
            && (delimiter.is_ascii_punctuation() && *delimiter != b'"' || *delimiter == b'\t')
        {
            let skipped =
                1 + head.iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).filter(|byte| **byte == b'\n').count();
            return Ok(Self { content: StoredTable::Text(text, *delimiter), skipped: skipped as u64 });
        }
        let mut bytes = lines.join(&b'\n');
        bytes.push(b'\n');
        let first = lines.iter().find(|line| !line.starts_with(b"#")).copied().unwrap_or_default();
        let score = |delimiter: &u8| {
            let format = BlockFormat::Delimited { delimiter: *delimiter, first_line: 1 };
            (
                best_row(&Block { bytes: bytes.clone(), format, ..Block::default() }, recognise),
                first.contains(delimiter),
            )
        };
        let (score, delimiter) = DELIMITERS
            .into_iter()
            .rev()
            .map(|each| (score(&each), each))
            .max_by_key(|(score, _)| *score)
            .unwrap_or_default();
        let delimiter = if score == (0, false) { b',' } else { delimiter };
        Ok(Self { content: StoredTable::Text(text, delimiter), skipped: 0 })
    }

    /// The rows after a line, from the start again on each call.
    pub fn blocks(&self, after_line: u64) -> Blocks<'_> {
        let blocks: Reading<Blocks> = match &self.content {
            StoredTable::Typed(blocks) => Ok(Box::new(blocks.iter().cloned().map(Ok))),
            StoredTable::Text(text, delimiter) => text
                .reader()
                .map_err(cannot_read)
                .map(|(reader, size)| -> Blocks { Box::new(delimited::BlockReader::new(reader, size, *delimiter)) }),
            #[cfg(feature = "parquet")]
            StoredTable::Parquet(source) => super::parquet::blocks(source.clone()),
        };
        let mut blocks = blocks.unwrap_or_else(|problem| Box::new([Err(problem)].into_iter())).peekable();
        let after_line = after_line.max(self.skipped);
        Box::new(std::iter::from_fn(move || {
            let block = blocks.next()?;
            // Empty rows at the end of a file do not keep its last row from being that.
            while blocks.next_if(|next| next.as_ref().is_ok_and(|next| next.each_row(|_| Err(())).is_ok())).is_some() {}
            Some(block.map(|block| Block { after_line, is_last: blocks.peek().is_none(), ..block }))
        }))
    }
}
