//! All that the core needs from outside: bytes to read, places to write to, and threads.
//!
//! Only `host` touches files, threads, signals and clocks; `clippy.toml` forbids them everywhere else.

use std::fmt;
use std::io::{self, Cursor, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::diagnostic::{Code, Diagnostic};

pub trait World: Sync {
    fn kind_of(&self, path: &Path) -> PathKind;

    /// The same for every way of naming one file.
    fn identity(&self, path: &Path) -> PathBuf;

    /// For bytes that are read once, from the start.
    fn read(&self, path: &Path) -> io::Result<Box<dyn Read>>;

    /// For bytes that are read again and again, also those of a pipe. The path `-` is standard input.
    fn open(&self, path: &Path) -> io::Result<Arc<dyn Source>>;

    /// How many threads are worth having.
    fn cores(&self) -> usize;

    /// Runs `work` so many times, at once or one after another, and returns when all have ended.
    fn in_parallel(&self, threads: usize, work: &(dyn Fn() + Sync));

    /// Once it is set, all work ends as soon as it can, and its results mean nothing.
    fn stop(&self) -> &AtomicBool;

    fn is_stopped(&self) -> bool {
        self.stop().load(Ordering::Relaxed)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathKind {
    Missing,
    File,
    Folder,
    /// A pipe or a device.
    Stream,
}

pub trait Source: Send + Sync {
    /// Each reader has a position of its own.
    fn reader(&self) -> io::Result<Box<dyn SeekRead>>;
}

pub trait SeekRead: Read + Seek + Send {}

impl<T: Read + Seek + Send> SeekRead for T {}

impl Source for Arc<[u8]> {
    fn reader(&self) -> io::Result<Box<dyn SeekRead>> {
        Ok(Box::new(Cursor::new(self.clone())))
    }
}

/// Where a file's bytes go, and its name for messages.
pub struct Destination<'a> {
    pub path: PathBuf,
    pub bytes: &'a mut (dyn Write + Send),
}

impl Destination<'_> {
    pub fn put(&mut self, bytes: &[u8]) -> Result<(), Diagnostic> {
        self.bytes.write_all(bytes).map_err(|error| self.failed(&error))
    }

    pub fn failed(&self, error: &dyn fmt::Display) -> Diagnostic {
        Diagnostic::unplaced(Code::Unwritable, cannot_write(&self.path, error))
    }
}

pub fn cannot_write(path: &Path, error: &dyn fmt::Display) -> String {
    format!("cannot write {}: {error}", path.display())
}

/// A panic on another thread is passed on by [`World::in_parallel`], not by the lock.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
