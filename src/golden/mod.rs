//! Comparing what specs print with what they printed before.

mod cases;
mod difference;
mod tokens;

use std::io::Write;
use std::path::Path;

pub use cases::{Case, find_cases};
pub use difference::compare;

/// Writes a golden file whole or not at all.
pub fn bless(path: &Path, text: &str) -> std::io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder)?;
    let mut builder = tempfile::Builder::new();
    // A temporary file is private by default; this one is to be an ordinary file.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = builder.tempfile_in(folder)?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    file.persist(path).map(drop).map_err(|failure| failure.error)
}
