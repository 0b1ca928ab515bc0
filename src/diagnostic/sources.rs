//! The texts that messages point into, and the drawing of a message.

use std::ops::Range;
use std::path::{Path, PathBuf};

use codespan_reporting::diagnostic::{self as codespan, Label};
use codespan_reporting::files::{Files, SimpleFiles};
use codespan_reporting::term;

use super::{Diagnostic, Severity};

/// Messages past this many are counted, not drawn.
const MOST_DRAWN: usize = 100;
/// A place in a longer line is given by its position alone.
const LONGEST_LINE_DRAWN: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(u32);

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
#[derive(Debug, Default)]
pub struct Sources {
    files: SimpleFiles<String, String>,
    inputs: Vec<PathBuf>,
}

impl Sources {
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> FileId {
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

    /// `file:line: message`.
    pub fn one_line(&self, diagnostic: &Diagnostic) -> String {
        let place = diagnostic.place.map(|place| format!("{}: ", self.locate(place)));
        place.unwrap_or_default() + &diagnostic.message
    }

    /// The messages as the terminal shows them, each followed by an empty line.
    pub fn draw(&self, diagnostics: &[Diagnostic]) -> String {
        let mut text: String = diagnostics.iter().take(MOST_DRAWN).map(|each| self.draw_one(each)).collect();
        if diagnostics.len() > MOST_DRAWN {
            text += &format!("... and {} more\n", diagnostics.len() - MOST_DRAWN);
        }
        text
    }

    fn draw_one(&self, diagnostic: &Diagnostic) -> String {
        let mut drawn = match diagnostic.severity {
            Severity::Warning => codespan::Diagnostic::warning(),
            Severity::Failure | Severity::Error => codespan::Diagnostic::error(),
        }
        .with_message(&diagnostic.message);
        match diagnostic.place {
            Some(place) if self.fits_on_screen(place) => {
                let label = Label::primary(place.file.0 as usize, place.bytes());
                drawn.labels.push(label.with_message(&diagnostic.hint));
            }
            place => {
                drawn.notes.extend(place.map(|place| format!("at {}", self.locate(place))));
                drawn.notes.extend(Some(diagnostic.hint.clone()).filter(|hint| !hint.is_empty()));
            }
        }
        for (place, words) in diagnostic.related.iter().filter(|(place, _)| self.fits_on_screen(*place)) {
            drawn.labels.push(Label::secondary(place.file.0 as usize, place.bytes()).with_message(words));
        }
        drawn.notes.extend(diagnostic.notes.iter().cloned());
        let text = term::emit_into_string(&term::Config::default(), &self.files, &drawn)
            .unwrap_or_else(|_| format!("error: {}", diagnostic.message));
        text.trim_end().lines().map(|line| format!("{}\n", line.trim_end())).collect::<String>() + "\n"
    }

    fn fits_on_screen(&self, span: Span) -> bool {
        let file = span.file.0 as usize;
        [span.bytes().start, span.bytes().end].into_iter().all(|at| {
            let line = self.files.line_index(file, at).and_then(|line| self.files.line_range(file, line));
            line.is_ok_and(|line| line.len() <= LONGEST_LINE_DRAWN)
        })
    }
}
