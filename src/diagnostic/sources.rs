//! The texts that messages point into.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use codespan_reporting::files::{Files, SimpleFiles};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub(super) u32);

/// A stretch of bytes in one source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    start: u32,
    end: u32,
}

impl Span {
    /// The readers refuse files whose offsets would not fit in 32 bits.
    pub fn new(file: FileId, bytes: Range<usize>) -> Self {
        Self { file, start: bytes.start as u32, end: bytes.end as u32 }
    }

    pub fn bytes(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Self {
        Self { end: last.end, ..self }
    }

    pub fn contains(self, other: Span) -> bool {
        self.file == other.file && self.start <= other.start && other.end <= self.end
    }
}

/// Every text that was read for one spec.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub(super) files: SimpleFiles<String, Arc<str>>,
    comments: Vec<Span>,
    inputs: Vec<PathBuf>,
}

impl Sources {
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<Arc<str>>) -> FileId {
        FileId(self.files.add(name.into(), text.into()) as u32)
    }

    /// Keeps that a file has been read or looked for, or will be read by a run.
    pub fn note_input(&mut self, path: &Path) {
        self.inputs.push(path.into());
    }

    /// Each once, in the order in which they were read.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let mut seen = rustc_hash::FxHashSet::default();
        self.inputs.iter().filter(|path| seen.insert(*path)).cloned().collect()
    }

    pub fn name(&self, file: FileId) -> &str {
        self.files.get(file.0 as usize).map_or("", |file| file.name())
    }

    pub fn text(&self, file: FileId) -> &str {
        self.files.get(file.0 as usize).map_or("", |file| file.source())
    }

    /// Those of a spec, in order.
    pub fn note_comments(&mut self, comments: Vec<Span>) {
        self.comments.extend(comments);
    }

    /// The words of a span on one line, without comments.
    pub fn quote(&self, span: Span) -> String {
        let (text, mut code, mut at) = (self.text(span.file), String::new(), span.bytes().start);
        let later = &self.comments[self.comments.partition_point(|comment| *comment < span)..];
        for comment in later.iter().take_while(|comment| span.contains(**comment)) {
            code += &text[at..comment.bytes().start];
            at = comment.bytes().end;
        }
        code += text.get(at..span.bytes().end).unwrap_or_default();
        code.lines().map(str::trim).collect::<Vec<_>>().join(" ")
    }

    /// The line and the column at which a span starts, both from 1.
    pub fn start_of(&self, span: Span) -> (usize, usize) {
        let start = self.files.location(span.file.0 as usize, span.bytes().start);
        start.map_or((1, 1), |start| (start.line_number, start.column_number))
    }

    /// `file:line`.
    pub fn locate(&self, span: Span) -> String {
        let line = self.files.line_index(span.file.0 as usize, span.bytes().start).unwrap_or(0);
        format!("{}:{}", self.name(span.file), line + 1)
    }

    /// The text of a span as it stands.
    pub fn at(&self, span: Span) -> &str {
        self.text(span.file).get(span.bytes()).unwrap_or_default()
    }
}
