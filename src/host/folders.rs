//! Finding the specs in folders, and pairing `specs/a/b.tet` with `golden/a/b.txt`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::output::write_whole;
use crate::world::cannot_write;

/// A folder, and how the names of its files end.
const SPECS: (&str, &str) = ("specs", "tet");
const GOLDEN: (&str, &str) = ("golden", "txt");

/// A spec and its golden file, of which at least one exists.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Case {
    /// The folder that holds `specs` and `golden`; empty for the current one.
    pub root: PathBuf,
    /// The spec's path below `specs`.
    name: PathBuf,
}

impl Case {
    pub fn spec(&self) -> PathBuf {
        self.root.join(SPECS.0).join(&self.name)
    }

    pub fn golden(&self) -> PathBuf {
        self.root.join(GOLDEN.0).join(&self.name).with_extension(GOLDEN.1)
    }
}

/// The cases at or below `paths`, each once and in order; without paths, all below the current folder.
pub fn find_cases(paths: &[PathBuf]) -> Result<BTreeSet<Case>, String> {
    let mut cases = BTreeSet::new();
    let places = paths.iter().map(|path| locate(path)).collect::<Result<Vec<_>, _>>()?;
    for (root, below) in if paths.is_empty() { vec![Default::default()] } else { places } {
        if below.extension().is_some_and(|ending| ending == SPECS.1 || ending == GOLDEN.1)
            && !root.join(SPECS.0).join(&below).is_dir()
        {
            cases.insert(Case { root, name: below.with_extension(SPECS.1) });
            continue;
        }
        for (folder, ending) in [SPECS, GOLDEN] {
            let names = files(&root.join(folder), &below, ending)?;
            cases.extend(names.into_iter().map(|name| Case { root: root.clone(), name: name.with_extension(SPECS.1) }));
        }
    }
    Ok(cases)
}

/// The root that a path belongs to, and the rest of the path after `specs` or `golden`.
fn locate(path: &Path) -> Result<(PathBuf, PathBuf), String> {
    let unreadable = |error| format!("cannot read {}: {error}", path.display());
    path.metadata().map_err(unreadable)?;
    let current = std::env::current_dir().map_err(unreadable)?;
    let goes_up = path.components().any(|part| part == std::path::Component::ParentDir);
    let full = if goes_up { path.canonicalize() } else { std::path::absolute(path) }.map_err(unreadable)?;
    let is_half = |folder: &&Path| folder.file_name().is_some_and(|name| name == SPECS.0 || name == GOLDEN.0);
    let of_current = full.ancestors().filter(is_half).find(|folder| folder.parent() == Some(&current));
    let is_root = of_current.is_none() && (full == current || full.join(SPECS.0).is_dir());
    let (root, below) = match of_current.or(full.ancestors().find(is_half)) {
        _ if is_root => (full.as_path(), Path::new("")),
        Some(folder) => (folder.parent().unwrap_or(folder), full.strip_prefix(folder).unwrap_or(&full)),
        None => {
            return Err(format!(
                "{} is not in a folder `specs`, so it has no golden file: specs/a/b.tet goes with golden/a/b.txt",
                path.display()
            ));
        }
    };
    Ok((root.strip_prefix(&current).unwrap_or(root).into(), below.into()))
}

/// The files with this ending in `folder`/`below`, by their paths from `folder`.
fn files(folder: &Path, below: &Path, ending: &str) -> Result<Vec<PathBuf>, String> {
    let start = folder.join(below);
    let mut names = Vec::new();

    for entry in start
        .is_dir()
        .then(|| WalkDir::new(&start).follow_links(true).into_iter().filter_entry(is_visible))
        .into_iter()
        .flatten()
    {
        let entry = entry.map_err(|error| format!("cannot read {}: {error}", start.display()))?;
        if entry.file_type().is_file() && entry.path().extension().is_some_and(|own| own == ending) {
            names.extend(entry.path().strip_prefix(folder).ok().map(PathBuf::from));
        }
    }
    Ok(names)
}

/// The given files, and the specs in the given folders.
pub fn find_specs(paths: &[PathBuf]) -> Result<Vec<PathBuf>, String> {
    let mut specs = Vec::new();
    for path in paths {
        for entry in WalkDir::new(path).sort_by_file_name().into_iter().filter_entry(is_visible) {
            let entry = entry.map_err(|error| format!("cannot read {}: {error}", path.display()))?;
            let is_spec = entry.depth() == 0 || entry.path().extension().is_some_and(|ending| ending == "tet");
            specs.extend((is_spec && entry.path().is_file()).then(|| entry.into_path()));
        }
    }
    Ok(specs)
}

fn is_visible(entry: &DirEntry) -> bool {
    entry.depth() == 0 || !entry.file_name().to_string_lossy().starts_with('.')
}

/// Whether anything has this name, even a link that leads nowhere.
pub fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Writes a file whole or not at all, and makes its folders if need be.
pub fn write_with_folders(path: &Path, text: &str) -> Result<(), String> {
    std::fs::create_dir_all(path.parent().unwrap_or(Path::new("."))).map_err(|error| cannot_write(path, &error))?;
    write_whole(path, text.as_bytes(), &[])
}
