//! The results of one costly operation, by its inputs.

use hashbrown::HashTable;

use super::lanes::Operand;

/// A memo with more entries is emptied; and if it has hardly been of use, it is given up.
const MOST_ENTRIES: usize = 30_000;
/// No input has these bits, nor any after them.
const FIRST_PAIR: u64 = 0x7ffd << 48;

/// The latest results are kept in a table of this size too, which is quicker to search.
const RECENT: usize = 1 << 11;

type Key = [u64; 2];

/// A key of more than two words is taken in pairs: its first two are given a word of their own, and so on.
#[derive(Default)]
pub struct Memo {
    entries: HashTable<(Key, u64)>,
    recent: Option<Box<[(Key, f64); RECENT]>>,
    hits: usize,
    is_given_up: bool,
}

#[inline(always)]
fn hash([first, second]: Key) -> u64 {
    hash_words([first ^ second.rotate_left(29)])
}

/// Whole numbers differ only in their highest bits, so each product is folded onto itself.
#[inline(always)]
pub fn hash_words(words: impl IntoIterator<Item = u64>) -> u64 {
    words.into_iter().fold(0x243f_6a88_85a3_08d3, |hash, word| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}

impl Memo {
    /// For each lane of an operation with one or two inputs.
    #[inline(always)]
    pub fn results(&mut self, out: &mut [f64], [a, b]: [Operand; 2], work_out: &mut dyn FnMut(&[f64]) -> f64) {
        let mut recent = self.recent.take().unwrap_or_else(|| Box::new([([FIRST_PAIR; 2], 0.0); RECENT]));
        self.hits += out.len();
        let mut result = |a: f64, b: f64| {
            let key = [a.to_bits(), b.to_bits()];
            let (known, result) = &mut recent[hash(key) as usize % RECENT];
            if (known[0] ^ key[0]) | (known[1] ^ key[1]) != 0 {
                (*known, *result) = (key, self.missed(key, work_out));
            }
            *result
        };
        match (a, b) {
            (Operand::Each(a), Operand::Same(b)) => {
                out.iter_mut().zip(a.as_flattened()).for_each(|(out, a)| *out = result(*a, b))
            }
            _ => out.iter_mut().enumerate().for_each(|(lane, out)| *out = result(a.at(lane), b.at(lane))),
        }
        self.recent = Some(recent);
    }

    #[cold]
    fn missed(&mut self, key: Key, work_out: &mut dyn FnMut(&[f64]) -> f64) -> f64 {
        self.hits = self.hits.saturating_sub(1);
        self.result(&key.map(f64::from_bits), work_out)
    }

    #[inline(never)]
    pub fn result(&mut self, inputs: &[f64], work_out: &mut dyn FnMut(&[f64]) -> f64) -> f64 {
        if self.is_given_up {
            return work_out(inputs);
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
        let result = f64::from_bits(self.add(key, work_out(inputs).to_bits()));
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
