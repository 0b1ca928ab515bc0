//! The contracts that have been built for one valuation, by their keys.
//!
//! Each thread looks them up in an index of its own, which needs no lock. On a miss it asks the store that all share.

use std::hint::black_box;
use std::sync::{Arc, Mutex};

use hashbrown::HashTable;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::file::{BATCH, ContractKey, ContractKeys, Policy};
use crate::actuarial::ScalableContract;
use crate::world::lock;

const MOST_BYTES: usize = 56 << 20;
/// About what an entry takes, with its places in the store and in two indices.
const ENTRY_BYTES: usize = size_of::<Entry>() + 112;
/// Columns count for so many times their size, since a book with many lives shares few contracts.
const COLUMN_WEIGHT: usize = 4;
/// A full store is judged after so many misses.
const MISSES_JUDGED: usize = 100_000;

pub struct Entry {
    key: SmallVec<[u64; 4]>,
    pub contract: ScalableContract,
}

/// Entries with their keys' hashes, so that a search reads no entry but the one that it finds.
#[derive(Default)]
struct Index(HashTable<(u64, Arc<Entry>)>);

#[derive(Default)]
pub struct Store {
    index: Index,
    /// Those of the entries, by their addresses.
    columns: FxHashSet<usize>,
    bytes: usize,
    /// How often it has been emptied.
    generation: u64,
}

#[derive(Default)]
pub struct ContractCache {
    store: Arc<Mutex<Store>>,
    index: Index,
    generation: u64,
    /// Its contracts are likely to value many policies each, one by one.
    is_for_many: bool,
    /// Since the store became full, or was last judged.
    pub hits: usize,
    misses: usize,
}

impl Entry {
    #[inline(always)]
    pub fn has(&self, key: ContractKey) -> bool {
        // Keys are too short for a call of `memcmp` to pay.
        self.key.len() == key.0.len() && self.key.iter().zip(key.0).all(|(a, b)| a == b)
    }
}

#[inline(always)]
fn hash(key: &[u64]) -> u64 {
    // Whole numbers differ only in their highest bits, so each product is folded onto itself.
    key.iter().fold(0x243f_6a88_85a3_08d3, |hash, word| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}

impl Index {
    #[inline(always)]
    fn find(&self, hash: u64) -> Option<&Arc<Entry>> {
        self.0.find(hash, |(own, _)| *own == hash).map(|(_, entry)| entry)
    }

    fn insert(&mut self, entry: Arc<Entry>) {
        let hash = hash(&entry.key);
        self.0.entry(hash, |(own, _)| *own == hash, |(own, _)| *own).insert((hash, entry));
    }
}

impl ContractCache {
    pub fn sharing(store: Arc<Mutex<Store>>) -> Self {
        Self { store, is_for_many: true, ..Self::default() }
    }

    /// For each of up to [`BATCH`] policies, the entry with its key's hash, if this thread has one. That has yet to be asked if it
    /// [`Entry::has`] the key.
    ///
    /// A large book waits on memory. So each step is a short loop of its own, in which the processor fetches for many keys at once.
    #[inline(always)]
    pub fn candidates(&self, keys: &ContractKeys, policies: &[Policy]) -> [Option<&Entry>; BATCH] {
        let (mut hashes, mut entries, count) = ([0; BATCH], [None; BATCH], policies.len());
        hashes.iter_mut().zip(policies).for_each(|(own, policy)| *own = hash(keys.of(policy).0));
        let mut places = [&0; BATCH];
        for (place, hash) in places.iter_mut().zip(&hashes[..count]) {
            *place = self.index.0.find(*hash, |_| true).map_or(&0, |(own, _)| own);
        }
        black_box(places.iter().fold(0, |all, own| all ^ **own));
        entries
            .iter_mut()
            .zip(&hashes[..count])
            .for_each(|(entry, hash)| *entry = self.index.find(*hash).map(Arc::as_ref));
        black_box(
            entries
                .iter()
                .flatten()
                .fold(0, |all, entry: &&Entry| all ^ entry.key[0] ^ entry.contract.preload_itself()),
        );
        let found = entries.iter().zip(policies).filter_map(|(entry, policy)| Some(((*entry)?, policy.duration)));
        black_box(found.fold(0, |all, (entry, duration)| all ^ entry.contract.preload(duration)));
        entries
    }

    pub fn get(&mut self, key: ContractKey) -> Option<&ScalableContract> {
        let hash = hash(key.0);
        if self.index.find(hash).is_none() {
            let store = lock(&self.store);
            if store.generation != self.generation {
                (self.index, self.generation) = (Index::default(), store.generation);
            }
            let entry = store.index.find(hash)?.clone();
            drop(store);
            self.index.insert(entry);
        }
        self.hits += 1;
        self.index.find(hash).filter(|entry| entry.has(key)).map(|entry| &entry.contract)
    }

    /// A full store takes nothing more. It is emptied once it serves hardly any policy, as in a book sorted by product.
    pub fn add(&mut self, key: ContractKey, mut contract: ScalableContract) {
        if self.is_for_many && self.misses == 0 {
            contract.tabulate();
        }
        let entry = Arc::new(Entry { key: SmallVec::from_slice(key.0), contract });
        let mut store = lock(&self.store);
        if store.bytes < MOST_BYTES {
            let (owned, columns) = entry.contract.memory();
            let are_new = store.columns.insert(columns.as_ptr().addr());
            store.bytes += ENTRY_BYTES + owned + if are_new { COLUMN_WEIGHT * size_of_val(columns) } else { 0 };
            store.index.insert(entry.clone());
            drop(store);
            self.index.insert(entry);
        } else if self.misses < MISSES_JUDGED {
            self.misses += 1;
            return;
        } else if 4 * self.hits < self.misses {
            *store = Store { generation: store.generation + 1, ..Store::default() };
        }
        (self.hits, self.misses) = (0, 0);
    }
}
