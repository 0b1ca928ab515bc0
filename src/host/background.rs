//! Work beside the thread that talks to the user.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Nobody waits for it, and it ends with the process at the latest.
pub fn in_background(work: impl FnOnce() + Send + 'static) {
    std::thread::spawn(|| crate::stack::with_room(work));
}

pub fn after(delay: Duration, work: impl FnOnce() + Send + 'static) {
    std::thread::spawn(move || {
        std::thread::sleep(delay);
        work();
    });
}

/// Files for another program to read. They go when this is dropped.
pub struct ScratchFolder(tempfile::TempDir);

impl ScratchFolder {
    pub fn with_files<'a>(files: impl IntoIterator<Item = (PathBuf, &'a str)>) -> io::Result<Self> {
        let folder = tempfile::Builder::new().prefix("tetens-std-").tempdir()?;
        for (name, text) in files {
            let path = folder.path().join(name);
            std::fs::write(&path, text)?;
            let mut permissions = path.metadata()?.permissions();
            permissions.set_readonly(true);
            std::fs::set_permissions(path, permissions)?;
        }
        Ok(Self(folder))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }
}
