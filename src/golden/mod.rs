//! Comparing what specs print with what they printed before.

mod cases;
mod difference;
mod tokens;

use std::path::Path;

pub use cases::{Case, find_cases};
pub use difference::compare;

use crate::output::{cannot_write, write_whole};

/// Writes a golden file whole or not at all.
pub fn bless(path: &Path, text: &str) -> Result<(), String> {
    std::fs::create_dir_all(path.parent().unwrap_or(Path::new("."))).map_err(|error| cannot_write(path, &error))?;
    write_whole(path, text.as_bytes(), &[])
}
