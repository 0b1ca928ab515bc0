//! Waiting for a file to change.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

/// Asking is the one way that works on every file system, and with editors that save by renaming.
const PAUSE: Duration = Duration::from_millis(200);

pub struct Watcher {
    start: SystemTime,
}

impl Watcher {
    pub fn start() -> Self {
        Self { start: SystemTime::now() }
    }

    /// Returns once one of the files has changed since the start, has come or has gone, and all have been still for a moment.
    pub fn wait_for_change(self, files: &[PathBuf]) {
        let look = || -> Vec<_> {
            files.iter().map(|file| file.metadata().ok().map(|about| (about.modified().ok(), about.len()))).collect()
        };
        let (first, now) = (look(), SystemTime::now());
        let mut has_changed =
            first.iter().flatten().any(|(time, _)| time.is_some_and(|time| self.start < time && time <= now));
        let mut last = first;
        loop {
            std::thread::sleep(PAUSE);
            let before = std::mem::replace(&mut last, look());
            if has_changed && before == last {
                return;
            }
            has_changed |= before != last;
        }
    }
}
