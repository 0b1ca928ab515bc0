//! What is kept in the user's own folders: the prompt's history, and the standard library as files.

use std::path::{Path, PathBuf};

use super::output::write_whole;

/// That of Tetens, below the folder that a variable names, or else below the usual one.
fn own_folder(variable: &str, usual: &str) -> Option<PathBuf> {
    let stated = [variable, "LOCALAPPDATA"].into_iter().filter_map(std::env::var_os).find(|name| !name.is_empty());
    let folder = stated.map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(usual)))?.join("tetens");
    std::fs::create_dir_all(&folder).ok().map(|()| folder)
}

pub fn history_file() -> Option<PathBuf> {
    Some(own_folder("XDG_STATE_HOME", ".local/state")?.join("history"))
}

/// A folder of the cache with these files in it, which are read-only. One that has been changed is written again.
pub fn cached_folder<'a>(name: &str, files: impl IntoIterator<Item = (String, &'a str)>) -> Option<PathBuf> {
    let folder = own_folder("XDG_CACHE_HOME", ".cache")?.join(name);
    std::fs::create_dir_all(&folder).ok()?;
    files.into_iter().try_for_each(|(name, text)| keep(&folder.join(name), text))?;
    folder.canonicalize().ok()
}

fn keep(path: &Path, text: &str) -> Option<()> {
    if std::fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes()) {
        return Some(());
    }
    write_whole(path, text.as_bytes(), &[]).ok()?;
    let mut permissions = path.metadata().ok()?.permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(path, permissions).ok()
}
