//! The tabulated contracts of one valuation, which all its threads share.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::file::ContractKey;
use crate::actuarial::TabulatedContract;

const MOST_BYTES: usize = 44 << 20;
/// What a contract's key and its place in the map take.
const ENTRY_BYTES: usize = 96;

type Map = papaya::HashMap<SmallVec<[u64; 6]>, TabulatedContract, FxBuildHasher>;

#[derive(Default)]
pub struct ContractCache {
    contracts: Map,
    bytes: AtomicUsize,
}

/// How well a full cache has served one thread since that last judged it.
#[derive(Default)]
pub struct Usage {
    pub hits: usize,
    misses: usize,
}

/// While it lives, the contracts that it gives stay in memory.
pub struct CacheView<'a> {
    cache: &'a ContractCache,
    guard: papaya::LocalGuard<'a>,
}

impl ContractCache {
    pub fn view(&self) -> CacheView<'_> {
        CacheView { cache: self, guard: self.contracts.guard() }
    }
}

impl CacheView<'_> {
    #[inline(always)]
    pub fn get(&self, key: ContractKey) -> Option<&TabulatedContract> {
        self.cache.contracts.get(key.0, &self.guard)
    }

    /// A full cache takes nothing more. It is emptied once it serves hardly any policy, as in a book sorted by product.
    pub fn add(&self, key: ContractKey, contract: TabulatedContract, bytes: usize, usage: &mut Usage) {
        let ContractCache { contracts, bytes: taken } = self.cache;
        if taken.load(Relaxed) < MOST_BYTES {
            if contracts.try_insert(key.0.into(), contract, &self.guard).is_ok() {
                taken.fetch_add(bytes + ENTRY_BYTES, Relaxed);
            }
            *usage = Usage::default();
            return;
        }
        usage.misses += 1;
        if usage.misses >= contracts.len() {
            if 4 * usage.hits < usage.misses {
                contracts.clear(&self.guard);
                taken.store(0, Relaxed);
            }
            *usage = Usage::default();
        }
    }
}
