//! Files that are written whole or not at all.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard};

use tempfile::TempPath;

use crate::world::{Destination, cannot_write, lock};

/// The temporary files of the outputs under way.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

static IS_STANDARD_OUTPUT_TAKEN: AtomicBool = AtomicBool::new(false);

/// Whether a file is being written to standard output, so that nothing else may be.
pub fn is_standard_output_taken() -> bool {
    IS_STANDARD_OUTPUT_TAKEN.load(Ordering::Relaxed)
}

/// For a process that is about to end. While the guard lives, no thread starts another file.
pub fn remove_unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    let unfinished = lock(&UNFINISHED);
    unfinished.iter().for_each(|path| drop(std::fs::remove_file(path)));
    unfinished
}

/// What is written goes to a temporary file, which [`OutputFile::finish`] moves into place.
pub struct OutputFile {
    path: PathBuf,
    file: Box<dyn Write + Send>,
    /// With the place that it is for. A device or a pipe has none, and is written to directly.
    temporary: Option<(TempPath, PathBuf)>,
}

impl OutputFile {
    /// Refuses a path that is one of `others`: an input, or another output. The path `-` is standard output.
    pub fn create(path: &Path, others: &[PathBuf]) -> Result<Self, String> {
        // Through these, a file that the shell has opened would be replaced.
        let leads_to = |names: [&str; 3]| links(path).any(|step| names.iter().any(|name| step == Path::new(name)));
        if leads_to(["/dev/stderr", "/dev/fd/2", "/proc/self/fd/2"]) {
            return Ok(Self { path: path.into(), file: Box::new(io::stderr()), temporary: None });
        }
        if path == Path::new("-") || leads_to(["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"]) {
            if IS_STANDARD_OUTPUT_TAKEN.swap(true, Ordering::Relaxed) {
                return Err("only one output can go to `-`; name a file for the other".into());
            }
            return Ok(Self { path: path.into(), file: Box::new(io::stdout()), temporary: None });
        }
        let is_special = path.metadata().is_ok_and(|about| !about.is_file());
        let is_same = |other: &&PathBuf| match other.to_str() {
            Some("-") => same_file::Handle::stdin()
                .is_ok_and(|input| same_file::Handle::from_path(path).is_ok_and(|own| own == input)),
            _ => {
                resolved(path) == resolved(other)
                    || other.is_file() && same_file::is_same_file(path, other).unwrap_or(false)
            }
        };
        if !is_special && others.iter().any(|other| is_same(&other)) {
            return Err(format!(
                "{} is also an input or another output of this command; write to another file",
                path.display()
            ));
        }
        let open = || -> io::Result<_> {
            if is_special {
                return Ok((File::options().write(true).open(path)?, None));
            }
            let target = resolved(path);
            let folder = target.parent().unwrap_or(Path::new("."));
            // Its absence would otherwise be reported with the name of the temporary file.
            folder.metadata()?;
            let mut builder = tempfile::Builder::new();
            builder.prefix(".tetens");
            // A temporary file is private by default; this one is to be an ordinary file.
            #[cfg(unix)]
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
            let mut unfinished = lock(&UNFINISHED);
            let (file, temporary) = builder.tempfile_in(folder)?.into_parts();
            unfinished.push(temporary.to_path_buf());
            if let Ok(existing) = target.metadata() {
                file.set_permissions(existing.permissions())?;
            }
            Ok((file, Some((temporary, target))))
        };
        let (file, temporary) = open().map_err(|error| cannot_write(path, &error))?;
        Ok(Self { path: path.into(), file: Box::new(file), temporary })
    }

    pub fn destination(&mut self) -> Destination<'_> {
        Destination { path: self.path.clone(), bytes: self }
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.write_all(bytes).map_err(|error| cannot_write(&self.path, &error))
    }

    pub fn finish(self) -> Result<(), String> {
        drop(self.file);
        let Some((temporary, target)) = self.temporary else { return Ok(()) };
        temporary.persist(target).map_err(|failure| cannot_write(&self.path, &failure.error))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.file.write(bytes) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(bytes.len()),
            written => written,
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn write_whole(path: &Path, bytes: &[u8], others: &[PathBuf]) -> Result<(), String> {
    let mut output = OutputFile::create(path, others)?;
    output.put(bytes)?;
    output.finish()
}

/// The path, and each that a link leads on to.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let target = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    std::iter::successors(Some(path.into()), target).take(40)
}

/// The place that a path stands for, through any links, whether or not a file is there yet.
fn resolved(path: &Path) -> PathBuf {
    let path = &links(path).last().unwrap_or_default();
    let in_folder = || {
        let absolute = std::path::absolute(path).ok()?;
        Some(
            absolute
                .parent()
                .and_then(|folder| folder.canonicalize().ok())
                .zip(path.file_name())
                .map_or(absolute.clone(), |(folder, name)| folder.join(name)),
        )
    };
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.into())
}
