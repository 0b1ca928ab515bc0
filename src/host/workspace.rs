//! This computer's files, behind some that are held in memory; and work on them that can be stopped.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::Machine;
use crate::world::{PathKind, SeekRead, Source, World, lock};

/// A larger file is read again whenever it is needed.
const MOST_KEPT: u64 = 256 << 20;

pub type Files = BTreeMap<PathBuf, Arc<[u8]>>;
/// As they were first read; `None` for one that could not be kept.
type KeptFiles = BTreeMap<PathBuf, Option<Arc<[u8]>>>;

/// Clones share the files that have been kept.
#[derive(Clone, Default)]
pub struct Workspace {
    /// Paths count from here; from the current folder if it is empty.
    folder: PathBuf,
    /// These come before any on the disk, as an editor's unsaved texts do.
    pub given: Arc<Files>,
    kept: Arc<Mutex<KeptFiles>>,
    is_keeping: bool,
    /// Standard input, a pipe or a device might never end, or be meant for something else.
    pub refuses_streams: bool,
    pub stop: Arc<AtomicBool>,
}

impl Workspace {
    /// The same, but it keeps each file that it reads.
    pub fn keeping(&self) -> Self {
        Self { is_keeping: true, ..self.clone() }
    }

    /// The same without the files that have been kept.
    pub fn anew(&self) -> Self {
        Self { kept: Arc::default(), ..self.clone() }
    }

    pub fn stopped_by(&self, stop: &Arc<AtomicBool>) -> Self {
        Self { stop: stop.clone(), ..self.clone() }
    }

    /// From now on, paths count from what is the current folder at present.
    pub fn pin_folder(&mut self) {
        self.folder = std::env::current_dir().unwrap_or_default().join(&self.folder);
    }

    /// A path that counts from the current folder, as one that holds in any workspace.
    pub fn absolute(path: &Path) -> PathBuf {
        std::path::absolute(path).unwrap_or_else(|_| path.into())
    }

    /// Where a path leads on the disk.
    pub fn on_disk(&self, path: &Path) -> PathBuf {
        if path == Path::new("-") { path.into() } else { self.folder.join(path) }
    }

    /// Whether each file that it has read while keeping is still as it was.
    pub fn is_up_to_date(&self) -> bool {
        lock(&self.kept).iter().all(|(path, kept)| kept.is_some() && *kept == self.contents(path))
    }

    fn contents(&self, path: &Path) -> Option<Arc<[u8]>> {
        let path = self.on_disk(path);
        path.metadata().ok().filter(|about| about.is_file() && about.len() <= MOST_KEPT)?;
        std::fs::read(path).ok().map(Arc::from)
    }

    fn held(&self, path: &Path) -> Option<Arc<[u8]>> {
        let by_identity = || Some(&self.given).filter(|given| !given.is_empty())?.get(&self.identity(path));
        let given = self.given.get(path).or_else(by_identity).cloned();
        given.or_else(|| lock(&self.kept).get(path)?.clone())
    }

    /// `None` if it is to be read from the disk.
    fn bytes(&self, path: &Path) -> io::Result<Option<Arc<[u8]>>> {
        match self.held(path) {
            None if self.refuses_streams && (path == Path::new("-") || self.kind_of(path) == PathKind::Stream) => {
                Err(io::Error::other("it is no file"))
            }
            None if self.is_keeping => {
                Ok(lock(&self.kept).entry(path.into()).or_insert_with(|| self.contents(path)).clone())
            }
            held => Ok(held),
        }
    }
}

impl World for Workspace {
    fn kind_of(&self, path: &Path) -> PathKind {
        if self.held(path).is_some() { PathKind::File } else { Machine.kind_of(&self.on_disk(path)) }
    }

    /// A file that is only in memory is known by its path, with each `..` worked out.
    fn identity(&self, path: &Path) -> PathBuf {
        let add = |mut whole: PathBuf, part: Component| {
            match (part, whole.components().next_back()) {
                (Component::ParentDir, Some(Component::Normal(_))) => drop(whole.pop()),
                (Component::CurDir, _) => {}
                _ => whole.push(part),
            }
            whole
        };
        let path = self.on_disk(path);
        path.canonicalize().unwrap_or_else(|_| path.components().fold(PathBuf::new(), add))
    }

    fn read(&self, path: &Path) -> io::Result<Box<dyn Read>> {
        self.bytes(path)?
            .map_or_else(|| Machine.read(&self.on_disk(path)), |bytes| Ok(Box::new(io::Cursor::new(bytes))))
    }

    fn open(&self, path: &Path) -> io::Result<Arc<dyn Source>> {
        let inner = self.bytes(path)?.map_or_else(|| Machine.open(&self.on_disk(path)), |bytes| Ok(Arc::new(bytes)))?;
        Ok(Arc::new(Stoppable { inner, stop: self.stop.clone() }))
    }

    fn cores(&self) -> usize {
        Machine.cores()
    }

    fn in_parallel(&self, threads: usize, work: &(dyn Fn() + Sync)) {
        Machine.in_parallel(threads, work);
    }

    fn stop(&self) -> &AtomicBool {
        &self.stop
    }
}

/// Reading it fails once the work has been stopped.
struct Stoppable<T> {
    inner: T,
    stop: Arc<AtomicBool>,
}

impl Source for Stoppable<Arc<dyn Source>> {
    fn reader(&self) -> io::Result<Box<dyn SeekRead>> {
        Ok(Box::new(Stoppable { inner: self.inner.reader()?, stop: self.stop.clone() }))
    }
}

impl<T: Read> Read for Stoppable<T> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.stop.load(Ordering::Relaxed) { Err(io::Error::other("stopped")) } else { self.inner.read(bytes) }
    }
}

impl<T: Seek> Seek for Stoppable<T> {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        self.inner.seek(place)
    }
}
