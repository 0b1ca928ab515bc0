//! One thread's lowered contracts by their shapes: its own, and those that it finds in the pool.

use std::hint::black_box;
use std::num::NonZeroU32;
use std::sync::Arc;

use super::pool::{Page, Pool};
use crate::actuarial::lowered::{Lowered, Shelf};
use crate::policies::{BATCH, Shape};

/// A page takes no further contract once it has this many words.
const PAGE: u32 = 1 << 13;
/// What a thread's own columns may take.
const MOST_SHELF_BYTES: usize = 3 << 20;
/// Places in the table at first. It doubles whenever half of them are taken.
const FIRST_PLACES: usize = 1 << 10;

/// A page's number times [`PAGE`], plus a place in it. There lie a shape's words, whether its contract could be
/// lowered, and the words of the contract.
pub type Start = NonZeroU32;

pub struct Cache {
    pool: Pool,
    maker: usize,
    /// By the low bits of a shape's fingerprint: its low half, and the shape's start.
    /// One look here is one read of memory, where a `HashMap` takes two.
    table: Vec<Option<(u32, Start)>>,
    shapes: usize,
    /// The pool's pages and columns as last seen. Pages are numbered from 2, and the open one is number 1.
    pages: Vec<Page>,
    columns: Vec<Arc<[f64]>>,
    era: u64,
    is_full: bool,
    /// The page that this thread is filling.
    words: Vec<u64>,
    entries: Vec<(u32, u32)>,
    shelf: Shelf,
    /// Where its words that are kept end. One more contract may follow them.
    kept: usize,
    /// Each time that this goes up, the starts that were given out lose their meaning.
    pub moves: u64,
    /// Since the cache was last judged.
    asked: usize,
    missed: usize,
}

impl Cache {
    pub fn new(pool: Pool) -> Self {
        let maker = pool.contents().join();
        Self::of_maker(pool, maker)
    }

    fn of_maker(pool: Pool, maker: usize) -> Self {
        let (shapes, pages, columns, era, is_full, words, entries, shelf, kept, moves, asked, missed) =
            Default::default();
        let table = vec![None; FIRST_PLACES];
        Self {
            pool,
            maker,
            table,
            shapes,
            pages,
            columns,
            era,
            is_full,
            words,
            entries,
            shelf,
            kept,
            moves,
            asked,
            missed,
        }
    }

    /// The place that has the fingerprint, or else the free one where it belongs.
    #[inline(always)]
    fn place(&self, fingerprint: u32) -> usize {
        let mut place = fingerprint as usize & (self.table.len() - 1);
        while self.table[place].is_some_and(|(own, _)| own != fingerprint) {
            place = (place + 1) & (self.table.len() - 1);
        }
        place
    }

    /// Reads the table ahead, so that the memory for several shapes is fetched at once.
    #[inline(always)]
    pub fn touch_table(&self, fingerprint: u64) -> u32 {
        self.table[fingerprint as usize & (self.table.len() - 1)].map_or(0, |(_, start)| start.get())
    }

    /// Where the shape with this fingerprint may be.
    #[inline(always)]
    pub fn locate(&self, fingerprint: u64) -> Option<Start> {
        self.table[self.place(fingerprint as u32)].map(|(_, start)| start)
    }

    fn enter(&mut self, page: usize, (fingerprint, at): (u32, u32)) {
        if 2 * self.shapes >= self.table.len() {
            let larger = vec![None; 2 * self.table.len()];
            for entry in std::mem::replace(&mut self.table, larger).into_iter().flatten() {
                let place = self.place(entry.0);
                self.table[place] = Some(entry);
            }
        }
        let place = self.place(fingerprint);
        self.shapes += usize::from(self.table[place].is_none());
        self.table[place] = Start::new(page as u32 * PAGE + at).map(|start| (fingerprint, start));
    }

    /// The words from a start to the end of its page, and the columns that they read.
    #[inline(always)]
    fn at(&self, start: Start) -> (&[u64], &[f64]) {
        let (words, columns) = match self.pages.get(((start.get() / PAGE) as usize).wrapping_sub(2)) {
            Some(page) => (&page.words[..], &self.columns[page.maker][..]),
            None => (&self.words[..], self.shelf.values()),
        };
        (&words[(start.get() % PAGE) as usize..], columns)
    }

    /// Reads some words of each contract ahead. The reads come last and together, so that many are under way at once.
    #[inline(always)]
    pub fn touch<const N: usize>(&self, starts: &[Option<Start>; BATCH], places: impl Iterator<Item = [usize; N]>) {
        let mut ahead = [[&0; N]; BATCH];
        for ((ahead, start), places) in ahead.iter_mut().zip(starts).zip(places) {
            let words = start.map_or(&[][..], |start| self.at(start).0);
            *ahead = places.map(|place| words.get(place).unwrap_or(&0));
        }
        black_box(ahead.as_flattened().iter().fold(0, |all, word| all ^ **word));
    }

    /// `None` if the shape is not there; then `None` if its contract cannot be lowered.
    #[inline(always)]
    pub fn get(&mut self, start: Start, shape: Shape) -> Option<Option<Lowered<'_>>> {
        self.asked += 1;
        let (words, columns) = self.at(start);
        contract(words, columns, shape)
    }

    /// Takes in the pages that are new in the pool.
    pub fn catch_up(&mut self) {
        let pool = self.pool.clone();
        let contents = pool.contents();
        if contents.era != self.era {
            *self = Self { era: contents.era, moves: self.moves + 1, ..Self::of_maker(pool.clone(), self.maker) };
        }
        let known = self.pages.len();
        if known < contents.pages.len() {
            self.pages.extend_from_slice(&contents.pages[known..]);
            self.columns.clone_from(&contents.columns);
        }
        self.is_full = contents.is_full();
        drop(contents);
        for page in known..self.pages.len() {
            self.pages[page].entries.clone().iter().for_each(|entry| self.enter(page + 2, *entry));
        }
    }

    /// `lower` adds the words of the shape's contract, or none.
    pub fn add(
        &mut self,
        shape: Shape,
        lower: impl FnOnce(&mut Shelf, &mut Vec<u64>) -> Option<()>,
    ) -> Option<Lowered<'_>> {
        self.words.truncate(self.kept);
        self.make_room();
        let start = self.kept;
        self.words.extend(shape.0.iter().chain(&[1]));
        let is_lowered = lower(&mut self.shelf, &mut self.words).is_some();
        self.words[start + shape.0.len()] = is_lowered.into();
        if !self.is_full {
            let entry = (shape.fingerprint() as u32, start as u32);
            self.entries.push(entry);
            self.enter(1, entry);
            self.kept = self.words.len();
        }
        contract(&self.words[start..], self.shelf.values(), shape)?
    }

    /// A full pool stays as it is for as long as it is of use.
    fn make_room(&mut self) {
        self.missed += 1;
        let is_judged = self.is_full && self.missed >= self.shapes;
        if is_judged && 4 * self.asked < self.missed || self.shelf.bytes() >= MOST_SHELF_BYTES {
            let mut contents = self.pool.contents();
            if contents.era == self.era {
                contents.empty();
            }
            drop(contents);
            self.catch_up();
        } else if self.kept >= PAGE as usize && !self.is_full {
            self.close_page();
        }
        if is_judged {
            (self.asked, self.missed) = (0, 0);
        }
    }

    /// Passes the open page to the pool, from which it comes back under another number.
    fn close_page(&mut self) {
        let page = Page { words: self.words[..].into(), entries: self.entries[..].into(), maker: self.maker };
        let known = self.columns.get(self.maker).cloned().unwrap_or_default();
        let columns = if known.len() < self.shelf.read() { self.shelf.values().into() } else { known };
        let mut contents = self.pool.contents();
        if contents.era == self.era {
            contents.add(page, columns);
        }
        drop(contents);
        self.words.clear();
        self.entries.clear();
        (self.kept, self.moves) = (0, self.moves + 1);
        self.catch_up();
    }
}

/// As [`Cache::get`], of the words at a start.
#[inline(always)]
fn contract<'a>(words: &'a [u64], columns: &'a [f64], shape: Shape) -> Option<Option<Lowered<'a>>> {
    let (own, rest) = words.split_at_checked(shape.0.len())?;
    let differences = own.iter().zip(shape.0).fold(0, |differences, (a, b)| differences | a ^ b);
    (differences == 0).then(|| (rest[0] == 1).then_some(Lowered { words: &rest[1..], columns }))
}
