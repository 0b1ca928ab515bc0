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
    inputs: Vec<PathBuf>,
}

impl Sources {
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<Arc<str>>) -> FileId {
        FileId(self.files.add(name.into(), text.into()) as u32)
    }

    /// Keeps that a file has been read, or looked for.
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

    /// The words of a span on one line, without comments.
    pub fn quote(&self, span: Span) -> String {
        let text = self.text(span.file).get(span.bytes()).unwrap_or_default();
        let code = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
        code.collect::<Vec<_>>().join(" ")
    }

    /// `file:line`.
    pub fn locate(&self, span: Span) -> String {
        let line = self.files.line_index(span.file.0 as usize, span.bytes().start).unwrap_or(0);
        format!("{}:{}", self.name(span.file), line + 1)
    }
}
