//! Lowered contracts by their shapes, in bounded memory.

use std::num::NonZeroU32;

use crate::actuarial::lowered::{Lowered, Shelf};
use crate::policies::Shape;

/// About what one thread may keep.
const MOST_BYTES: usize = 22 << 20;

/// Places in the table at first. It doubles whenever half of them are taken.
const FIRST_PLACES: usize = 1 << 10;

pub struct Cache {
    /// By the low bits of a shape's fingerprint: its low half, and where the shape's words start.
    /// After them come whether its contract could be lowered, and the words of the contract.
    /// One look here is one read of memory, where a `HashMap` takes two.
    table: Vec<Option<(u32, NonZeroU32)>>,
    shapes: usize,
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
    pub fn new() -> Self {
        Self {
            table: vec![None; FIRST_PLACES],
            shapes: 0,
            words: vec![0],
            shelf: Shelf::default(),
            kept: 1,
            emptied: 0,
            asked: 0,
            missed: 0,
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
    pub fn locate(&self, fingerprint: u64) -> Option<u32> {
        self.table[self.place(fingerprint as u32)].map(|(_, start)| start.get())
    }

    fn enter(&mut self, entry: (u32, NonZeroU32)) {
        let place = self.place(entry.0);
        self.table[place] = Some(entry);
    }

    /// The same for a word of a contract.
    #[inline(always)]
    pub fn touch(&self, place: u32) -> u64 {
        self.words.get(place as usize).copied().unwrap_or(0)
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
            if 2 * self.shapes >= self.table.len() {
                let larger = vec![None; 2 * self.table.len()];
                std::mem::replace(&mut self.table, larger).into_iter().flatten().for_each(|entry| self.enter(entry));
            }
            self.enter((shape.fingerprint() as u32, NonZeroU32::new(start as u32)?));
            (self.shapes, self.kept) = (self.shapes + 1, self.words.len());
        }
        is_lowered.then_some((Lowered(&self.words[start + shape.0.len() + 1..]), &self.shelf))
    }

    fn is_full(&self) -> bool {
        8 * self.kept + 8 * self.table.len() + self.shelf.bytes() >= MOST_BYTES
    }

    /// A full cache stays as it is for as long as it is of use.
    fn make_room(&mut self) {
        self.missed += 1;
        let is_judged = self.is_full() && self.missed >= self.shapes;
        if is_judged && 4 * self.asked < self.missed || self.shelf.bytes() >= MOST_BYTES / 8 {
            self.table.fill(None);
            (self.shapes, self.shelf, self.kept, self.emptied) = (0, Shelf::default(), 1, self.emptied + 1);
        }
        if is_judged {
            (self.asked, self.missed) = (0, 0);
        }
    }
}
