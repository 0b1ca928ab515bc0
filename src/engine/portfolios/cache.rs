//! Lowered contracts by their shapes, in bounded memory.

use rustc_hash::FxHashMap;

use crate::actuarial::lowered::{Lowered, Shelf};
use crate::policies::Shape;

/// About what one thread may keep.
const MOST_BYTES: usize = 22 << 20;

#[derive(Default)]
pub struct Cache {
    /// From a shape's fingerprint to where its words start: those of the shape, whether its contract
    /// could be lowered, and those of the contract.
    starts: FxHashMap<u64, u32>,
    words: Vec<u64>,
    shelf: Shelf,
    /// Where the words that are kept end. One more contract may follow them.
    kept: usize,
    /// How often it has been emptied. Each time, all starts lose their meaning.
    pub emptied: u64,
    /// Since the cache was last judged.
    asked: usize,
    missed: usize,
}

impl Cache {
    /// Where the shape may be.
    #[inline(always)]
    pub fn locate(&self, shape: Shape) -> Option<u32> {
        self.starts.get(&shape.fingerprint()).copied()
    }

    /// Reads ahead, so that the memory of several contracts is fetched at once.
    #[inline(always)]
    pub fn touch(&self, start: u32) -> u64 {
        [0, 8, 16, 24].into_iter().fold(0, |sum, ahead| sum ^ self.words.get(start as usize + ahead).unwrap_or(&0))
    }

    /// `None` if the shape is not there; then `None` if its contract cannot be lowered.
    #[inline(always)]
    pub fn get(&mut self, start: u32, shape: Shape) -> Option<Option<(Lowered<'_>, &Shelf)>> {
        self.asked += 1;
        let (own, rest) = self.words.get(start as usize..self.kept)?.split_at_checked(shape.0.len())?;
        let differences = own.iter().zip(shape.0).fold(0, |differences, (a, b)| differences | a ^ b);
        (differences == 0).then(|| (rest[0] == 1).then_some((Lowered(&rest[1..]), &self.shelf)))
    }

    /// `lower` adds the words of the shape's contract, or none.
    pub fn add(
        &mut self,
        shape: Shape,
        lower: impl FnOnce(&mut Shelf, &mut Vec<u64>) -> Option<()>,
    ) -> Option<(Lowered<'_>, &Shelf)> {
        self.make_room();
        let start = self.kept;
        self.words.truncate(start);
        self.words.reserve((MOST_BYTES / 8).saturating_sub(start));
        self.words.extend(shape.0.iter().chain(&[1]));
        let is_lowered = lower(&mut self.shelf, &mut self.words).is_some();
        self.words[start + shape.0.len()] = is_lowered.into();
        if !self.is_full() {
            self.starts.insert(shape.fingerprint(), start as u32);
            self.kept = self.words.len();
        }
        is_lowered.then_some((Lowered(&self.words[start + shape.0.len() + 1..]), &self.shelf))
    }

    fn is_full(&self) -> bool {
        8 * self.kept + 32 * self.starts.len() + self.shelf.bytes() >= MOST_BYTES
    }

    /// A full cache stays as it is for as long as it is of use.
    fn make_room(&mut self) {
        self.missed += 1;
        let is_judged = self.is_full() && self.missed >= self.starts.len();
        if is_judged && 4 * self.asked < self.missed || self.shelf.bytes() >= MOST_BYTES / 8 {
            self.starts.clear();
            self.emptied += 1;
            (self.shelf, self.kept) = (Shelf::default(), 0);
        }
        if is_judged {
            (self.asked, self.missed) = (0, 0);
        }
    }
}
