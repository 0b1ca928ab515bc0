//! The bases and the lives that have been built, so that each one's columns are built once.

use std::hash::{BuildHasher, Hash};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::models::BuiltModel;
use crate::compile::program::ItemId;
use crate::diagnostic::Span;
use crate::evaluate::values::{Basis, Lifespan, RateAboveOne, Value};

/// Bases, and lives by entry age, that are kept. A full cache drops one in eight.
const MOST_CACHED: usize = 1024;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum ArgumentKey {
    /// Its bytes reversed, since a round number differs only in the highest and the hash wants the lowest.
    Number(u64),
    Truth(bool),
    Text(Arc<String>),
    Item(ItemId),
    Basis(u64),
}

#[derive(Default)]
pub struct BasisCache<'p> {
    /// The last age of the longest table read for the life that is being built.
    pub oldest_read: u32,
    /// Of that life, the doubtful rates above 1; and the line and the age of the last rate above 1.
    pub above_one: Vec<RateAboveOne>,
    pub judged: Option<(Span, f64)>,
    pub serials: u64,
    /// Each contract has a basis of its own. So none is kept, and a life has only the years of its contract.
    pub are_personal: bool,
    /// Room for the rates that the kernel gives.
    pub rates: Vec<f64>,
    /// Bases without brackets, by item. They are kept for the whole run.
    pub plain: Vec<Option<Rc<Basis<'p>>>>,
    pub by_arguments: FxHashMap<(ItemId, SmallVec<[ArgumentKey; 2]>), Rc<Basis<'p>>>,
    /// The one of those that was asked for last.
    pub latest: Option<Rc<Basis<'p>>>,
    /// By the basis's serial and the bits of the entry age.
    lives: FxHashMap<(u64, u64), Rc<Lifespan>>,
    /// By the serial, the bits of the two ages, and the years that were asked for.
    pub models: FxHashMap<[u64; 4], Rc<BuiltModel>>,
}

impl BasisCache<'_> {
    pub fn life(&self, basis: &Basis, entry: f64) -> Option<Rc<Lifespan>> {
        self.lives.get(&(basis.serial, entry.to_bits())).cloned()
    }

    pub fn keep_life(&mut self, basis: &Basis, entry: f64, life: Rc<Lifespan>) {
        keep(&mut self.lives, (basis.serial, entry.to_bits()), life);
    }
}

pub fn keep<K: Eq + Hash, V>(cache: &mut FxHashMap<K, V>, key: K, value: V) {
    if cache.len() >= MOST_CACHED {
        // Which of them goes follows from the new key, so that none stays for ever.
        let mut turn = FxBuildHasher.hash_one(&key) as usize;
        cache.retain(|_, _| {
            turn = turn.wrapping_add(1);
            !turn.is_multiple_of(8)
        });
    }
    cache.insert(key, value);
}

pub fn key(argument: &Value) -> Option<ArgumentKey> {
    Some(match argument {
        Value::Number(number) => ArgumentKey::Number(number.to_bits().swap_bytes()),
        Value::Truth(truth) => ArgumentKey::Truth(*truth),
        Value::Text(text) => ArgumentKey::Text(text.clone()),
        Value::Item(id, _) => ArgumentKey::Item(*id),
        Value::Basis(basis) => ArgumentKey::Basis(basis.serial),
        _ => return None,
    })
}
