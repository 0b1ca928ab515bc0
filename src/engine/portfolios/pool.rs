//! Pages of lowered contracts that threads pass to each other, so that few are built or kept twice.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// About what all threads together may keep.
const MOST_BYTES: usize = 34 << 20;
/// What a contract takes besides its words: its entry, and its places in the tables of two threads.
const ENTRY_BYTES: usize = 64;

#[derive(Clone, Default)]
pub struct Page {
    pub words: Arc<[u64]>,
    /// For each contract, the low half of its shape's fingerprint and where its words start.
    pub entries: Arc<[(u32, u32)]>,
    /// The thread whose columns they read.
    pub maker: usize,
}

#[derive(Default)]
pub struct Contents {
    pub pages: Vec<Page>,
    /// By thread, its columns as of its latest page. They only grow, so they serve its earlier pages too.
    pub columns: Vec<Arc<[f64]>>,
    /// How often the pool has been emptied.
    pub era: u64,
    bytes: usize,
}

#[derive(Clone, Default)]
pub struct Pool(Arc<Mutex<Contents>>);

impl Pool {
    pub fn contents(&self) -> MutexGuard<'_, Contents> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Contents {
    /// Gives a new thread its number.
    pub fn join(&mut self) -> usize {
        self.columns.push(Arc::default());
        self.columns.len() - 1
    }

    pub fn add(&mut self, page: Page, columns: Arc<[f64]>) {
        let known = std::mem::replace(&mut self.columns[page.maker], columns).len();
        // Columns are here, with their maker, and for a while in an older copy.
        let words = page.words.len() + 3 * (self.columns[page.maker].len() - known);
        self.bytes += 8 * words + ENTRY_BYTES * page.entries.len();
        self.pages.push(page);
    }

    pub fn is_full(&self) -> bool {
        self.bytes >= MOST_BYTES
    }

    pub fn empty(&mut self) {
        *self = Self { columns: vec![Arc::default(); self.columns.len()], era: self.era + 1, ..Self::default() };
    }
}
