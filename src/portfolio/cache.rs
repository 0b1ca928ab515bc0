//! The contracts that have been built for one valuation, by their keys.
//!
//! All threads append to one list, and each has an index of its own into it. So a look-up needs no lock.

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use hashbrown::HashTable;

use smallvec::SmallVec;

use super::file::{BATCH, ContractKey, ContractKeys, Policy};
use crate::actuarial::ScalableContract;
use crate::world::lock;

const MOST_BYTES: usize = 60 << 20;
/// About what an entry takes, with its places in two indices.
const ENTRY_BYTES: usize = size_of::<CachedContract>() + 48;
/// Columns count for so many times their size, since a book with many lives shares few contracts.
const COLUMN_WEIGHT: usize = 3;
/// A full list is judged after so many misses.
const MISSES_JUDGED: usize = 100_000;

pub struct CachedContract {
    key: SmallVec<[u64; 6]>,
    pub contract: ScalableContract,
}

#[derive(Default)]
pub struct ContractList {
    entries: boxcar::Vec<CachedContract>,
    bytes: AtomicUsize,
}

/// One thread's view of the list.
#[derive(Default)]
pub struct ContractCache {
    /// The list that all threads are to use, if there are several. A list is emptied by putting a new one here.
    current: Option<Arc<Mutex<Arc<ContractList>>>>,
    list: Arc<ContractList>,
    /// The hash of each key and its place in the list, for the entries before `indexed`.
    index: HashTable<(u32, u32)>,
    indexed: usize,

    /// Since the list became full, or was last judged.
    pub hits: usize,
    misses: usize,
}

impl CachedContract {
    #[inline(always)]
    pub fn has(&self, key: ContractKey) -> bool {
        // Keys are too short for a call of `memcmp` to pay.
        self.key.len() == key.0.len() && self.key.iter().zip(key.0).all(|(a, b)| a == b)
    }
}

/// As the table wants a hash: with bits at both ends.
#[inline(always)]
fn spread(hash: u32) -> u64 {
    u64::from(hash) * 0x1_0000_0001
}

impl ContractCache {
    /// For a stream, whose contracts are likely to value many policies each.
    pub fn sharing(current: Arc<Mutex<Arc<ContractList>>>) -> Self {
        let list = lock(&current).clone();
        Self { current: Some(current), list, ..Self::default() }
    }

    /// For each of up to [`BATCH`] policies, an entry with its key's hash, which has yet to be asked if it [`CachedContract::has`] the key.
    ///
    /// A large book waits on memory. So each step is a short loop of its own, in which the processor fetches for many
    /// policies at once.
    #[inline(always)]
    pub fn candidates(&self, keys: &ContractKeys, policies: &[Policy]) -> [Option<&CachedContract>; BATCH] {
        let (mut hashes, mut places, mut entries) = ([0; BATCH], [None; BATCH], [None; BATCH]);
        hashes.iter_mut().zip(policies).for_each(|(hash, policy)| *hash = keys.of(policy).hash());
        let hashes = &hashes[..policies.len()];
        places.iter_mut().zip(hashes).for_each(|(place, hash)| *place = self.index.find(spread(*hash), |_| true));
        black_box(places.iter().flatten().fold(0, |all, (hash, _)| all ^ hash));
        for (place, hash) in places.iter_mut().zip(hashes) {
            if place.is_some_and(|(own, _)| own != hash) {
                *place = self.index.find(spread(*hash), |(own, _)| own == hash);
            }
        }
        let mut read = 0;
        for (entry, place) in entries.iter_mut().zip(&places[..policies.len()]) {
            *entry = place.and_then(|(_, at)| self.list.entries.get(*at as usize));
            read ^= entry.map_or(0, |entry: &CachedContract| {
                entry.key[0] ^ u64::from(matches!(entry.contract, ScalableContract::Terms(_)))
            });
        }
        black_box(read);
        entries
    }

    pub fn get(&mut self, key: ContractKey) -> Option<&ScalableContract> {
        // A look past the end would read a fresh page, which then costs all cores an interrupt when it is written.
        while self.indexed < self.list.entries.count()
            && let Some(entry) = self.list.entries.get(self.indexed)
        {
            let hash = ContractKey(&entry.key).hash();
            self.index.insert_unique(spread(hash), (hash, self.indexed as u32), |(hash, _)| spread(*hash));
            self.indexed += 1;
        }
        let (hash, entries) = (key.hash(), &self.list.entries);
        let (_, at) = self.index.find(spread(hash), |(own, at)| *own == hash && entries[*at as usize].has(key))?;
        self.hits += 1;
        Some(&entries[*at as usize].contract)
    }

    /// A full list takes nothing more. It is emptied once it serves hardly any policy, as in a book sorted by product.
    pub fn add(&mut self, key: ContractKey, mut contract: ScalableContract, new_column_bytes: usize) {
        if self.list.bytes.load(Relaxed) < MOST_BYTES {
            if self.current.is_some() {
                contract.tabulate();
            }
            self.list.bytes.fetch_add(ENTRY_BYTES + contract.owned_bytes() + COLUMN_WEIGHT * new_column_bytes, Relaxed);
            self.list.entries.push(CachedContract { key: SmallVec::from_slice(key.0), contract });
            self.hits = 0;
            return;
        }
        self.misses += 1;
        let is_useless = self.misses == MISSES_JUDGED && 4 * self.hits < self.misses;
        if self.misses == MISSES_JUDGED {
            (self.hits, self.misses) = (0, 0);
        }
        let Some(current) = self.current.clone() else {
            if is_useless {
                *self = Self::default();
            }
            return;
        };
        let mut list = lock(&current);
        if is_useless && Arc::ptr_eq(&list, &self.list) {
            *list = Arc::default();
        }
        if !Arc::ptr_eq(&list, &self.list) {
            drop(list);
            *self = Self::sharing(current);
        }
    }
}
