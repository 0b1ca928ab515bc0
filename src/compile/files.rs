//! A spec and the files that it uses, read and parsed.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Diagnostic, FileId, Sources, did_you_mean};
use crate::input::{STANDARD_MODULES, portable, read_text};
use crate::syntax::parse;
use crate::syntax::tree::{File, Import, Name, Statement};
use crate::world::World;

/// Files that use one another in a chain.
const DEEPEST_USE: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Origin {
    File(PathBuf),
    Standard(&'static str),
}

impl Origin {
    /// A path that the file names.
    pub fn resolve(&self, relative: &str) -> PathBuf {
        let folder = if let Self::File(path) = self { path.parent() } else { None };
        folder.unwrap_or(Path::new("")).join(relative)
    }

    /// The same for every way of naming one file.
    fn identity(&self, world: &dyn World) -> Self {
        if let Self::File(path) = self { Self::File(world.identity(path)) } else { self.clone() }
    }
}

#[derive(Debug)]
pub struct SpecFile {
    pub origin: Origin,
    pub file: FileId,
    pub statements: Vec<Statement>,
    /// A file that it uses could not be read, so unknown names are no news.
    pub incomplete: bool,
}

/// Each file once, after those that it uses. `text` is that of the spec at `path`.
pub fn load(
    world: &dyn World,
    path: &Path,
    text: &str,
    sources: &mut Sources,
    mistakes: &mut Vec<Diagnostic>,
) -> Vec<SpecFile> {
    let mut loader = Loader { world, sources, mistakes, units: Vec::new(), finished: FxHashMap::default(), depth: 0 };
    loader.unit(Origin::File(path.into()), text);
    loader.units
}

struct Loader<'a> {
    world: &'a dyn World,
    sources: &'a mut Sources,
    mistakes: &'a mut Vec<Diagnostic>,
    units: Vec<SpecFile>,
    /// False while a file's own `use`s are being loaded.
    finished: FxHashMap<Origin, bool>,
    depth: usize,
}

impl Loader<'_> {
    fn unit(&mut self, origin: Origin, text: &str) {
        let name = match &origin {
            Origin::File(path) => {
                self.sources.note_input(path);
                portable(path)
            }
            Origin::Standard(module) => format!("std.{module}"),
        };
        let file = self.sources.add(name, text);
        let File { statements, comments, .. } = parse(file, text, self.mistakes);
        self.sources.note_comments(comments);
        self.finished.insert(origin.identity(self.world), false);
        self.depth += 1;
        let mut incomplete = false;
        for statement in &statements {
            if let Statement::Use(import) = statement
                && let Err(mistake) = self.import(&origin, import)
            {
                self.mistakes.push(*mistake);
                incomplete = true;
            }
        }
        self.depth -= 1;
        self.finished.insert(origin.identity(self.world), true);
        self.units.push(SpecFile { origin, file, statements, incomplete });
    }

    fn import(&mut self, user: &Origin, import: &Import) -> Result<(), Box<Diagnostic>> {
        let (Import::File(name) | Import::Standard(name)) = import;
        let refuse =
            |code, message: String, hint: &str| Box::new(Diagnostic::error(code, name.span, message).hint(hint));
        let (origin, text) = match import {
            Import::File(name) => (Origin::File(user.resolve(&name.text)), None),
            Import::Standard(name) => standard_module(name).map(|(name, text)| (Origin::Standard(name), Some(text)))?,
        };
        match self.finished.get(&origin.identity(self.world)) {
            Some(true) => return Ok(()),
            Some(false) => {
                let message = format!("`{}` is used in a cycle: it leads back to this file", name.text);
                return Err(refuse(Code::Cycle, message, "move what both need into a third file"));
            }
            None if self.depth >= DEEPEST_USE => {
                return Err(refuse(
                    Code::Limit,
                    format!("files may use one another at most {DEEPEST_USE} deep"),
                    "shorten the chain",
                ));
            }
            None => {}
        }
        let path = user.resolve(&name.text);
        let text = text.map_or_else(|| read_text(self.world, &path), |text| Ok(text.into())).map_err(|reason| {
            refuse(
                Code::Unreadable,
                format!("cannot read {}: {reason}", portable(&path)),
                "the path counts from the folder of this file",
            )
        })?;
        self.unit(origin, &text);
        Ok(())
    }
}

fn standard_module(name: &Name) -> Result<(&'static str, &'static str), Box<Diagnostic>> {
    STANDARD_MODULES.iter().copied().find(|(module, _)| *module == name.text).ok_or_else(|| {
        let hint = did_you_mean(&name.text, STANDARD_MODULES.iter().map(|(module, _)| *module));
        Diagnostic::error(Code::UnknownName, name.span, format!("the standard library has no module `{}`", name.text))
            .hint(hint)
            .into()
    })
}
