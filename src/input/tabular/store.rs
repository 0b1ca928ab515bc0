//! A tabular file, whatever its format and encoding.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::block::{Block, BlockFormat, Blocks, HEAD_ROWS, Recognise, best_row};
use super::header::is_number;
use super::workbook::SheetFacts;
use super::{Choices, Frame, Problem, Reading, aligned, delimited, workbook};
use crate::input::encoding::Narrow;
use crate::input::text::{portable, unreadable, wide_encoding};
use crate::world::{Source, World};

const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// The delimiter is sought in this much of a file.
const HEAD_BYTES: u64 = 256 << 10;
/// Text with blanks between its columns is held in memory.
const MOST_ALIGNED: u64 = 64 << 20;

/// Where a table's bytes come from.
#[derive(Clone, Copy)]
pub enum Input<'a> {
    /// The path `-` is standard input.
    File(&'a dyn World, &'a Path),
    /// With the name that messages give it.
    Memory(&'a str, &'a [u8]),
    Frame(&'a Arc<dyn Frame>),
}

impl Input<'_> {
    pub fn name(self) -> String {
        match self {
            Self::File(_, path) if path == Path::new("-") => "standard input".into(),
            Self::File(_, path) => portable(path),
            Self::Memory(name, _) => name.into(),
            Self::Frame(_) => "the frame".into(),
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
    Typed(Vec<Block>, SheetFacts),
    Frame(Arc<dyn Frame>),
    #[cfg(feature = "parquet")]
    Parquet(Arc<dyn Source>),
}

pub(super) struct Text {
    source: Arc<dyn Source>,
    /// The text starts after this many bytes.
    start: u64,
    /// UTF-16, which is read as UTF-8.
    wide_encoding: Option<&'static Encoding>,
    /// It takes a pass over the file, so it is found only when a block is more than ASCII.
    narrow: OnceLock<Reading<Narrow>>,
}

impl Text {
    pub(super) fn narrow(&self) -> Reading<Narrow> {
        let find = || self.reader().and_then(|(reader, _)| Narrow::of(BufReader::new(reader))).map_err(cannot_read);
        self.narrow.get_or_init(find).clone()
    }

    /// The same text with tabs where blanks part its columns.
    fn with_tabs(self) -> Reading<Self> {
        let (mut bytes, (reader, size)) = (Vec::new(), self.reader().map_err(cannot_read)?);
        if size > MOST_ALIGNED {
            let message =
                format!("blanks part its columns, and such a file may have at most {} MB", MOST_ALIGNED >> 20);
            return Err(Problem::of_file(message, "save it as CSV"));
        }
        reader.take(2 * MOST_ALIGNED).read_to_end(&mut bytes).map_err(cannot_read)?;
        let source = Arc::new(Arc::<[u8]>::from(aligned::with_tabs(&bytes)));
        Ok(Self { source, start: 0, wide_encoding: None, narrow: self.narrow })
    }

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
        let no_sheets = || Problem::of_file("it is not a workbook, so it has no sheets", "leave out the sheet");
        let source: Arc<dyn Source> = match input {
            Input::File(world, path) => world.open(path).map_err(cannot_read)?,
            Input::Memory(_, bytes) => Arc::new(Arc::<[u8]>::from(bytes)),
            Input::Frame(_) if choices.sheet.is_some() => return Err(no_sheets()),
            Input::Frame(frame) => return Ok(Self { content: StoredTable::Frame(frame.clone()), skipped: 0 }),
        };
        let mut start = Vec::new();
        source.reader().and_then(|reader| reader.take(256).read_to_end(&mut start)).map_err(cannot_read)?;
        if start.starts_with(b"PK\x03\x04") || start.starts_with(b"\xd0\xcf\x11\xe0") {
            let (blocks, facts) = workbook::read(&*source, start[0] == b'P', choices, recognise)?;
            return Ok(Self { content: StoredTable::Typed(blocks, facts), skipped: 0 });
        }
        if choices.sheet.is_some() {
            return Err(no_sheets());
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
        let stated = choices.encoding;
        let wide_encoding = wide_encoding(&start).or(stated.filter(|stated| [UTF_16LE, UTF_16BE].contains(stated)));
        let narrow = stated.filter(|_| wide_encoding.is_none() && mark == 0);
        let narrow = narrow.map_or_else(OnceLock::new, |stated| Ok(Narrow::Stated(stated)).into());
        Self::delimited(Text { source, start: mark, wide_encoding, narrow }, recognise)
    }

    pub fn of_text(text: &str, recognise: Recognise) -> Reading<Self> {
        Self::open(Input::Memory("", text.as_bytes()), &Choices::default(), recognise)
    }

    /// Of the delimiters that set some number apart, it takes the one under which a row has the most known headings.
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
        if !bytes.is_ascii()
            && let Ok(decoded) = text.narrow()?.decode(&bytes)
        {
            bytes = decoded.into();
        }
        let first = lines.iter().find(|line| !line.starts_with(b"#")).copied().unwrap_or_default();
        let score = |delimiter: u8| {
            let format = BlockFormat::Delimited { delimiter, first_line: 1 };
            let (block, mut with_numbers) = (Block { bytes: bytes.clone(), format, ..Block::default() }, [0; 2]);
            let _ = block.each_row(|row| {
                let numbers = row.cells.iter().filter(|cell| is_number(**cell)).count();
                with_numbers[0] += usize::from(numbers > 0 && row.cells.len() > 1);
                with_numbers[1] += usize::from(numbers > 1);
                Ok::<_, ()>(())
            });
            (with_numbers[0] > 0, best_row(&block, recognise), with_numbers[1], first.contains(&delimiter))
        };
        let scores = DELIMITERS.into_iter().rev().map(|each| (score(each), each));
        let (score @ (_, known, with_figures, _), delimiter) =
            scores.max_by_key(|(score, _)| *score).unwrap_or_default();
        if aligned::count_figure_rows(&lines) > 2 * with_figures && (known < 2 || !score.0) {
            return Ok(Self { content: StoredTable::Text(text.with_tabs()?, b'\t'), skipped: 0 });
        }
        let delimiter = if score == Default::default() { b',' } else { delimiter };
        Ok(Self { content: StoredTable::Text(text, delimiter), skipped: 0 })
    }

    /// Those of a frame, which need not be sought.
    pub(super) fn given_headings(&self) -> Option<&[String]> {
        if let StoredTable::Frame(frame) = &self.content { Some(frame.headings()) } else { None }
    }

    fn facts(&self) -> Option<&SheetFacts> {
        if let StoredTable::Typed(_, facts) = &self.content { Some(facts) } else { None }
    }

    /// The sheet that is read, if the user has named none of several.
    pub fn chosen_sheet(&self) -> Option<&str> {
        self.facts()?.chosen.as_deref()
    }

    /// Whether a workbook shows numbers of this column as percentages; `None` if its format does not tell.
    pub fn shows_percent(&self, column: usize) -> Option<bool> {
        self.facts().map_or(Some(false), |facts| Some(facts.percent_columns.as_ref()?.contains(&column)))
    }

    pub fn is_comma_delimited(&self) -> bool {
        matches!(self.content, StoredTable::Text(_, b','))
    }

    /// Its [`Self::doubts`], and the sheet if that has been chosen here.
    pub fn notes(&self, choices: &Choices) -> impl Iterator<Item = String> + use<> {
        self.doubts(choices).chain(self.chosen_sheet().map(|sheet| format!("of its sheets, `{sheet}` is read")))
    }

    /// What may not be meant, in the rows that have been read.
    pub fn doubts(&self, choices: &Choices) -> impl Iterator<Item = String> + use<> {
        let narrow = if let StoredTable::Text(text, _) = &self.content { text.narrow.get().cloned() } else { None };
        let encoding = narrow.and_then(|narrow| narrow.ok()?.note(&choices.wording("encoding", "NAME")));
        let hidden = self.facts().and_then(|facts| facts.hidden_rows).map(|(first, count)| match count {
            1 => format!("row {first} is hidden, and is read like the others"),
            _ => format!("{count} rows from row {first} on are hidden, and are read like the others"),
        });
        [encoding, hidden].into_iter().flatten()
    }

    /// The rows after a line, from the start again on each call.
    pub fn blocks(&self, after_line: u64) -> Blocks<'_> {
        let blocks: Reading<Blocks> = match &self.content {
            StoredTable::Frame(frame) => return super::frame::blocks(frame),
            StoredTable::Typed(blocks, _) => Ok(Box::new(blocks.iter().cloned().map(Ok))),
            StoredTable::Text(text, delimiter) => text.reader().map_err(cannot_read).map(|(reader, size)| -> Blocks {
                Box::new(delimited::BlockReader::new(reader, size, *delimiter, text))
            }),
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
