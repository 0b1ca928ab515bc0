//! The world of this computer's files and cores.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use tempfile::NamedTempFile;

use crate::world::{PathKind, SeekRead, Source, World};

/// What may come through a pipe, which is kept in a temporary file.
const MOST_PIPED: u64 = 64 << 30;

pub struct Machine;

impl World for Machine {
    fn kind_of(&self, path: &Path) -> PathKind {
        match path.metadata() {
            Err(_) => PathKind::Missing,
            Ok(about) if about.is_file() => PathKind::File,
            Ok(about) if about.is_dir() => PathKind::Folder,
            Ok(_) => PathKind::Stream,
        }
    }

    fn identity(&self, path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| path.into())
    }

    fn read(&self, path: &Path) -> io::Result<Box<dyn Read>> {
        Ok(Box::new(File::open(path)?))
    }

    fn open(&self, path: &Path) -> io::Result<Arc<dyn Source>> {
        Ok(match path.to_str() {
            Some("-") => Arc::new(copy_of(io::stdin().lock())?),
            _ if path.metadata()?.is_file() => Arc::new(path.to_path_buf()),
            _ => Arc::new(copy_of(File::open(path)?)?),
        })
    }

    fn cores(&self) -> usize {
        std::thread::available_parallelism().map_or(1, usize::from)
    }

    fn in_parallel(&self, threads: usize, work: &(dyn Fn() + Sync)) {
        std::thread::scope(|scope| {
            let workers: Vec<_> = (0..threads).map(|_| scope.spawn(|| crate::stack::with_room(work))).collect();
            workers
                .into_iter()
                .for_each(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        });
    }

    fn stop(&self) -> &AtomicBool {
        static NEVER: AtomicBool = AtomicBool::new(false);
        &NEVER
    }
}

fn copy_of(pipe: impl Read) -> io::Result<NamedTempFile> {
    let (mut copy, mut reader) =
        (NamedTempFile::new()?, io::BufReader::with_capacity(1 << 16, pipe.take(MOST_PIPED + 1)));
    if reader.fill_buf()?.starts_with(&[0; 16]) {
        return Err(io::Error::other("it is not a table"));
    }
    match io::copy(&mut reader, &mut copy)? {
        ..=MOST_PIPED => Ok(copy),
        _ => Err(io::Error::other("a pipe may carry at most 64 GB")),
    }
}

impl Source for PathBuf {
    fn reader(&self) -> io::Result<Box<dyn SeekRead>> {
        Ok(Box::new(File::open(self)?))
    }
}

impl Source for NamedTempFile {
    fn reader(&self) -> io::Result<Box<dyn SeekRead>> {
        Ok(Box::new(self.reopen()?))
    }
}
