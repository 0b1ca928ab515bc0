//! A tabular file, whatever its format and encoding.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use encoding_rs_io::DecodeReaderBytesBuilder;
use tempfile::NamedTempFile;

use super::block::{Block, Layout};
use super::{Choices, Problem, Reading, Row, delimited, workbook};
use crate::input::text::{unreadable, wide_encoding};

const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// The header is sought in this much of a file, and in this many rows.
const HEAD_BYTES: u64 = 256 << 10;
pub const HEAD_ROWS: usize = 100;
/// What may come through a pipe, which is kept in a temporary file.
const MOST_PIPED: u64 = 64 << 30;

/// Tells how many cells of a row are headings that the reader knows.
pub type Recognise<'a> = &'a dyn Fn(&Row) -> usize;
pub type Blocks<'a> = Box<dyn Iterator<Item = Reading<Block>> + Send + 'a>;

pub struct Store {
    content: Content,
    /// Rows up to this line are no part of the table: a line `sep=;`.
    skipped: u64,
}

enum Content {
    Text(Text, u8),
    Typed(Vec<Block>),
    #[cfg(feature = "parquet")]
    Parquet(Location),
}

enum Text {
    /// The text starts after this many bytes.
    File(Location, u64),
    Memory(Cow<'static, str>),
}

/// A file that can be opened again.
enum Location {
    Given(PathBuf),
    Copy(NamedTempFile),
}

impl Location {
    fn copy_of(reader: impl Read) -> io::Result<Self> {
        let mut copy = NamedTempFile::new()?;
        let mut reader = io::BufReader::with_capacity(1 << 16, reader.take(MOST_PIPED + 1));
        if io::BufRead::fill_buf(&mut reader)?.starts_with(&[0; 16]) {
            return Err(io::Error::other("it is not a table"));
        }
        match io::copy(&mut reader, &mut copy)? {
            ..=MOST_PIPED => Ok(Self::Copy(copy)),
            _ => Err(io::Error::other("a pipe may carry at most 64 GB")),
        }
    }

    fn open(&self) -> io::Result<File> {
        match self {
            Self::Given(path) => File::open(path),
            Self::Copy(copy) => copy.reopen(),
        }
    }
}

impl Text {
    fn reader(&self) -> io::Result<(Box<dyn Read + Send + '_>, u64)> {
        match self {
            Self::Memory(text) => Ok((Box::new(text.as_bytes()), text.len() as u64)),
            Self::File(location, start) => {
                let mut file = location.open()?;
                file.seek(SeekFrom::Start(*start))?;
                let size = file.metadata()?.len();
                Ok((Box::new(file), size))
            }
        }
    }
}

fn cannot_read(error: io::Error) -> Box<Problem> {
    Problem::of_file(format!("cannot read it: {}", unreadable(&error)), "")
}

impl Store {
    /// The path `-` is standard input. The format is told by the content, not by the name.
    pub fn open(path: &Path, choices: &Choices, recognise: Recognise) -> Reading<Self> {
        let locate = || match path.to_str() {
            Some("-") => Location::copy_of(io::stdin().lock()),
            _ if path.metadata()?.is_file() => Ok(Location::Given(path.into())),
            _ => Location::copy_of(File::open(path)?),
        };
        let location = locate().map_err(cannot_read)?;
        let mut start = Vec::new();
        location.open().and_then(|file| file.take(256).read_to_end(&mut start)).map_err(cannot_read)?;
        let file = || location.open().map_err(cannot_read);
        if start.starts_with(b"PK\x03\x04") || start.starts_with(b"\xd0\xcf\x11\xe0") {
            let blocks = workbook::read(file()?, start[0] == b'P', choices, recognise)?;
            return Ok(Self { content: Content::Typed(blocks), skipped: 0 });
        }
        if choices.sheet.is_some() {
            return Err(Problem::of_file("it is not a workbook, so it has no sheets", "leave out the sheet"));
        }
        if start.starts_with(b"PAR1") && start.iter().any(|byte| *byte < b'\t' || *byte == 0x15) {
            #[cfg(feature = "parquet")]
            return Ok(Self { content: Content::Parquet(location), skipped: 0 });
            #[cfg(not(feature = "parquet"))]
            return Err(Problem::of_file("this build reads no Parquet", "install Tetens with its default features"));
        }
        if start.starts_with(b"\x1f\x8b") {
            return Err(Problem::of_file("it is compressed", "unpack it first, or pipe it in and name the file `-`"));
        }
        let text = match wide_encoding(&start) {
            Some(encoding) => {
                let decoded = DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(file()?);
                Text::File(Location::copy_of(decoded).map_err(cannot_read)?, 0)
            }
            None => Text::File(location, if start.starts_with(b"\xef\xbb\xbf") { 3 } else { 0 }),
        };
        Self::delimited(text, recognise)
    }

    pub fn of_text(text: Cow<'static, str>, recognise: Recognise) -> Reading<Self> {
        Self::delimited(Text::Memory(text), recognise)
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
            return Ok(Self { content: Content::Text(text, *delimiter), skipped: skipped as u64 });
        }
        let mut bytes = lines.join(&b'\n');
        bytes.push(b'\n');
        let first = lines.iter().find(|line| !line.starts_with(b"#")).copied().unwrap_or_default();
        let score = |delimiter: &u8| {
            let layout = Layout::Delimited { delimiter: *delimiter, first_line: 1 };
            (
                best_row(&Block { bytes: bytes.clone(), layout, ..Block::default() }, recognise),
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
        Ok(Self { content: Content::Text(text, delimiter), skipped: 0 })
    }

    /// The rows after a line, from the start again on each call.
    pub fn blocks(&self, after_line: u64) -> Blocks<'_> {
        let blocks: Reading<Blocks> = match &self.content {
            Content::Typed(blocks) => Ok(Box::new(blocks.iter().cloned().map(Ok))),
            Content::Text(text, delimiter) => text
                .reader()
                .map_err(cannot_read)
                .map(|(reader, size)| -> Blocks { Box::new(delimited::Blocks::new(reader, size, *delimiter)) }),
            #[cfg(feature = "parquet")]
            Content::Parquet(location) => location.open().map_err(cannot_read).and_then(super::parquet::blocks),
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

/// The most known headings in any of the first rows.
pub fn best_row(block: &Block, recognise: Recognise) -> usize {
    let (mut best, mut rows) = (0, 0);
    let _ = block.each_row(|row| {
        (best, rows) = (best.max(recognise(&row)), rows + 1);
        if rows < HEAD_ROWS { Ok(()) } else { Err(()) }
    });
    best
}

thread_local! {
    static GUARDED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Runs another crate's reader, which may panic on a damaged file.
pub fn guarded<T>(read: impl FnOnce() -> Reading<T>) -> Reading<T> {
    static QUIET: std::sync::Once = std::sync::Once::new();
    QUIET.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !GUARDED.get() {
                usual(panic);
            }
        }));
    });
    GUARDED.set(true);
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
    GUARDED.set(false);
    result.unwrap_or_else(|_| Err(damaged("its structure is broken")))
}

pub fn damaged(reason: impl std::fmt::Display) -> Box<Problem> {
    Problem::of_file(format!("it cannot be read: {reason}"), "is it damaged, or protected by a password? Save it again")
}
