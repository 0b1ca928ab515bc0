//! The results of one costly operation, by its inputs.

use hashbrown::HashTable;

/// A memo with more entries is emptied; and if it has hardly been of use, it is given up.
const MOST_ENTRIES: usize = 30_000;
/// No input has these bits, nor any after them.
const FIRST_PAIR: u64 = 0x7ffd << 48;

/// A key of more than two words is taken in pairs: its first two are given a word of their own, and so on.
#[derive(Default)]
pub struct Memo {
    entries: HashTable<([u64; 2], u64)>,
    hits: usize,
    is_given_up: bool,
}

/// Whole numbers differ only in their highest bits, so the product is folded onto itself.
#[inline(always)]
fn hash([first, second]: [u64; 2]) -> u64 {
    let product = u128::from(first ^ second.rotate_left(29) ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

impl Memo {
    #[inline(always)]
    pub fn result(&mut self, inputs: &[f64], work_out: impl FnOnce() -> f64) -> f64 {
        if self.is_given_up {
            return work_out();
        }
        let word = |at: usize| inputs.get(at).map_or(0, |input| input.to_bits());
        let mut key = [word(0), word(1)];
        for at in 2..inputs.len() {
            let fresh = FIRST_PAIR + self.entries.len() as u64;
            key = [self.find(key).unwrap_or_else(|| self.add(key, fresh)), word(at)];
        }
        if let Some(found) = self.find(key) {
            self.hits += 1;
            return f64::from_bits(found);
        }
        let result = f64::from_bits(self.add(key, work_out().to_bits()));
        if self.entries.len() >= MOST_ENTRIES {
            *self = Self { is_given_up: self.hits < MOST_ENTRIES / 4, ..Self::default() };
        }
        result
    }

    #[inline(always)]
    fn find(&self, key: [u64; 2]) -> Option<u64> {
        self.entries.find(hash(key), |(own, _)| own[0] == key[0] && own[1] == key[1]).map(|(_, word)| *word)
    }

    #[inline(never)]
    fn add(&mut self, key: [u64; 2], word: u64) -> u64 {
        self.entries.insert_unique(hash(key), (key, word), |(key, _)| hash(*key));
        word
    }
}
