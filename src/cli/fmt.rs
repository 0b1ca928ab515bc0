//! `tetens fmt`.

use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::{Outcome, Status, complain, print, remark};
use crate::diagnostic::{Severity, Sources, worst};
use crate::input::portable;
use crate::pipeline::read_spec;
use crate::syntax::tree::{Expectation, Statement};
use crate::{output, syntax};

#[derive(clap::Args)]
pub struct Fmt {
    /// Specs or folders; the folder `specs` if none is given
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Write nothing, and fail if a spec is not formatted
    #[arg(long)]
    check: bool,
}

impl Fmt {
    pub(super) fn execute(mut self) -> Outcome {
        if self.paths.is_empty() {
            self.paths.push(if Path::new("specs").is_dir() { "specs" } else { "." }.into());
        }
        let mut specs = Vec::new();
        for path in &self.paths {
            let is_visible =
                |entry: &walkdir::DirEntry| entry.depth() == 0 || !entry.file_name().to_string_lossy().starts_with('.');
            for entry in WalkDir::new(path).sort_by_file_name().into_iter().filter_entry(is_visible) {
                let entry = entry.map_err(|error| format!("cannot read {}: {error}", path.display()))?;
                let is_spec = entry.depth() == 0 || entry.path().extension().is_some_and(|ending| ending == "tet");
                specs.extend((is_spec && entry.path().is_file()).then(|| entry.into_path()));
            }
        }
        if specs.is_empty() {
            return Err("no spec found; name a .tet file, or a folder that has some".into());
        }
        Ok(specs
            .iter()
            .map(|spec| self.format(spec).unwrap_or_else(|message| complain(&message)))
            .fold(Status::Done, Status::max))
    }

    fn format(&self, path: &Path) -> Outcome {
        let (text, name) = (read_spec(path)?, portable(path));
        let (mut sources, mut mistakes) = (Sources::default(), Vec::new());
        let file = sources.add(&name, text.as_str());
        let statements = syntax::parse(file, &text, &mut mistakes);
        if worst(&mistakes) == Some(Severity::Error) {
            // Its golden file quotes the very mistakes.
            if statements.iter().any(|statement| matches!(statement, Statement::Expect(Expectation::Error, _))) {
                return Ok(Status::Done);
            }
            remark(&sources.draw(&mistakes));
            return Ok(Status::BadInput);
        }
        remark(&sources.draw(&mistakes));
        let formatted =
            syntax::formatted(file, &text).ok_or(format!("{name} cannot be formatted, and is left as it is"))?;
        if formatted == text {
            return Ok(Status::Done);
        }
        if self.check {
            print(&format!("{name} is not formatted\n"))?;
            return Ok(Status::Failed);
        }
        let has_returns = std::fs::read(path).is_ok_and(|bytes| bytes.windows(2).any(|pair| pair == b"\r\n"));
        output::write_whole(
            path,
            if has_returns { formatted.replace('\n', "\r\n") } else { formatted }.as_bytes(),
            &[],
        )?;
        print(&format!("formatted {name}\n")).map(|()| Status::Done)
    }
}
