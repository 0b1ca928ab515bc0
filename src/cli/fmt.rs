//! `tetens fmt`.

use std::path::{Path, PathBuf};

use super::outcome::{ExitStatus, Outcome, complain};
use crate::diagnostic::{Severity, Sources, worst};
use crate::host::{Machine, find_specs, print, remark, write_whole};
use crate::input::portable;
use crate::pipeline::read_spec;
use crate::syntax;
use crate::syntax::tree::{Expectation, Statement};
use crate::world::{PathKind, World};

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
            self.paths.push(if Machine.kind_of(Path::new("specs")) == PathKind::Folder { "specs" } else { "." }.into());
        }
        let specs = find_specs(&self.paths)?;
        if specs.is_empty() {
            return Err("no spec found; name a .tet file, or a folder that has some".into());
        }
        Ok(specs
            .iter()
            .map(|spec| self.format(spec).unwrap_or_else(|message| complain(&message)))
            .fold(ExitStatus::Done, ExitStatus::max))
    }

    fn format(&self, path: &Path) -> Outcome {
        let (text, name) = (read_spec(&Machine, path)?, portable(path));
        let (mut sources, mut mistakes) = (Sources::default(), Vec::new());
        let file = sources.add(&name, text.as_str());
        let tree = syntax::parse(file, &text, &mut mistakes);
        if worst(&mistakes) == Some(Severity::Error) {
            // Its golden file quotes the very mistakes.
            if tree.statements.iter().any(|statement| matches!(statement, Statement::Expect(Expectation::Error, _))) {
                return Ok(ExitStatus::Done);
            }
            remark(&sources.draw(&mistakes));
            return Ok(ExitStatus::BadInput);
        }
        remark(&sources.draw(&mistakes));
        let formatted =
            syntax::formatted(&tree, &text).ok_or(format!("{name} cannot be formatted, and is left as it is"))?;
        if formatted == text {
            return Ok(ExitStatus::Done);
        }
        if self.check {
            print(&format!("{name} is not formatted\n"))?;
            return Ok(ExitStatus::Failed);
        }
        let mut bytes = Vec::new();
        let _ = Machine.read(path).and_then(|mut file| file.read_to_end(&mut bytes));
        let has_returns = bytes.windows(2).any(|pair| pair == b"\r\n");
        write_whole(path, if has_returns { formatted.replace('\n', "\r\n") } else { formatted }.as_bytes(), &[])?;
        print(&format!("formatted {name}\n")).map(|()| ExitStatus::Done)
    }
}
