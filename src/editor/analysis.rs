//! One text, compiled with what each of its names means.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use gen_lsp_types::Range;

use super::places::Lines;
use crate::compile::index::Mention;
use crate::compile::{Origin, TableCache};
use crate::diagnostic::{FileId, Span};
use crate::host::Workspace;
use crate::pipeline::{Compiled, Parameters, Parsed};
use crate::syntax::tree::Line;
use crate::world::World;

pub struct Analysis {
    pub world: Workspace,
    pub parsed: Parsed,
    pub compiled: Compiled,
    /// In the order of the units.
    files: Vec<File>,
}

/// The text itself, or a spec that it uses.
pub struct File {
    pub id: FileId,
    /// A file's is its identity.
    pub origin: Origin,
    pub lines: Lines,
    pub statements: Vec<Line>,
}

impl Analysis {
    /// The `tables` have been read from the files that the world has kept.
    pub fn new(world: &Workspace, tables: &Arc<TableCache>, path: &Path, text: &str) -> Self {
        let (reading, mut parsed) = (world.keeping(), Parsed::new(&world.keeping(), path, text));
        parsed.tables = tables.clone();
        let compiled = parsed.compile(&reading, &Parameters { wants_index: true, ..Parameters::default() });
        let files = parsed.units.iter().map(|unit| {
            let (id, text) = (unit.file, compiled.sources.text(unit.file));
            let origin = if let Origin::File(path) = &unit.origin {
                Origin::File(world.identity(path))
            } else {
                unit.origin.clone()
            };
            File { id, origin, lines: Lines::of(text), statements: crate::syntax::lines(id, text) }
        });
        Self { files: files.collect(), world: world.clone(), parsed, compiled }
    }

    /// The same spec with another text.
    pub fn with_text(&self, text: &str) -> Self {
        Self::new(&self.world, &self.parsed.tables, &self.path(), text)
    }

    pub fn path(&self) -> PathBuf {
        let origin = self.parsed.units.last().map(|unit| &unit.origin);
        if let Some(Origin::File(path)) = origin { path.clone() } else { PathBuf::new() }
    }

    pub fn own(&self) -> &File {
        &self.files[self.files.len() - 1]
    }

    pub fn text(&self) -> &str {
        self.compiled.sources.text(self.own().id)
    }

    pub fn files(&self) -> &[File] {
        &self.files
    }

    /// `None` for a source that is no spec.
    pub fn file(&self, id: FileId) -> Option<&File> {
        self.files.iter().find(|file| file.id == id)
    }

    pub fn range(&self, place: Span) -> Range {
        self.file(place.file).map(|file| file.lines.range(place.bytes())).unwrap_or_default()
    }

    /// The statement that a place is in, and its own line of that.
    pub fn lines_around(&self, place: Span) -> Option<[&Line; 2]> {
        Line::around(&self.file(place.file)?.statements, place.bytes().start)
    }

    /// Those of the name that a byte of the text is in, or just behind.
    pub fn mentions_at(&self, byte: usize) -> &[Mention] {
        let (index, own) = (&self.compiled.program.index, self.own().id);
        let holds = |place: Span| place.file == own && (place.bytes().start..=place.bytes().end).contains(&byte);
        index.mentions.iter().rfind(|mention| holds(mention.place)).map_or(&[], |mention| index.at(mention.place))
    }
}
