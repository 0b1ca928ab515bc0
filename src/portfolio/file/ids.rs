//! Finding ids that occur more than once.

use std::cmp::Ordering;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::PolicyFile;
use crate::evaluate::Evaluator;
use crate::input::tabular::shortened;

/// So many ids are kept unless all are asked for. More are checked only if they come in rising order.
const MOST_KEPT: usize = 2_000_000;
const MOST_NAMED: usize = 5;

/// The ids of some rows that follow one another.
#[derive(Default)]
pub struct Ids {
    hashes: Vec<u64>,
    first: Vec<u8>,
    last: Vec<u8>,
    is_unordered: bool,
    is_incomplete: bool,
}

/// The shorter comes first, as with numbers.
#[inline(always)]
pub fn id_order(a: &[u8], b: &[u8]) -> Ordering {
    let ends = |id: &[u8]| {
        Some(u64::from(u32::from_be_bytes(*id.first_chunk()?)) << 32 | u64::from(u32::from_be_bytes(*id.last_chunk()?)))
    };
    a.len().cmp(&b.len()).then_with(|| if (4..=8).contains(&a.len()) { ends(a).cmp(&ends(b)) } else { a.cmp(b) })
}

impl Ids {
    #[inline]
    pub fn extend<'a>(&mut self, ids: impl Iterator<Item = &'a [u8]>) {
        let mut before = &self.last[..];
        for id in ids {
            if self.hashes.is_empty() {
                self.first = id.into();
            }
            self.is_unordered |= id_order(before, id).is_ge();
            self.hashes.push(FxBuildHasher.hash_one(id));
            before = id;
        }
        self.last = before.into();
    }

    /// Adds the rows that follow.
    pub fn append(&mut self, later: Self, keeps_all: bool) {
        if later.hashes.is_empty() {
            return;
        }
        self.is_unordered |= later.is_unordered || id_order(&self.last, &later.first).is_ge();
        self.is_incomplete |= !keeps_all && self.hashes.len() + later.hashes.len() > MOST_KEPT;
        self.last = later.last;
        if !self.is_incomplete {
            self.hashes.extend(later.hashes);
        }
    }

    /// What there is to say of them. To name the repeated ones, the file is read again.
    pub fn notes<'p>(mut self, file: &PolicyFile<'p>, evaluator: &mut Evaluator<'p>) -> Vec<String> {
        let (Some(column), true) = (file.id, self.is_unordered) else { return Vec::new() };
        self.hashes.sort_unstable();
        let repeated: Vec<u64> =
            self.hashes.chunk_by(u64::eq).filter(|same| same.len() > 1).map(|same| same[0]).collect();
        let (name, mut first_lines, mut named) = (&file.records.name, FxHashMap::<String, u64>::default(), Vec::new());
        for block in file.records.blocks().take(if repeated.is_empty() { 0 } else { usize::MAX }).flatten() {
            let _ = block.each_row(|row| {
                let id = file.screen(evaluator, &row, block.is_delimited(), |row, counts| {
                    Ok(counts.then(|| row.cell(column).text().into_owned()))
                });
                let is_suspect = |id: &String| repeated.binary_search(&FxBuildHasher.hash_one(id.as_bytes())).is_ok();
                match id.ok().flatten().flatten().filter(is_suspect).map(|id| (first_lines.get(&id).copied(), id)) {
                    Some((Some(first), id)) if first > 0 => {
                        named.push(format!("`{}` in lines {first} and {}", shortened(&id), row.line));
                        first_lines.insert(id, 0);
                    }
                    Some((None, id)) if first_lines.len() < 1000 * MOST_NAMED => drop(first_lines.insert(id, row.line)),
                    _ => {}
                }
                if named.len() < MOST_NAMED { Ok(()) } else { Err(()) }
            });
            if named.len() == MOST_NAMED {
                break;
            }
        }
        let found = (!named.is_empty()).then(|| {
            let (count, more) = (repeated.len(), if repeated.len() > named.len() { ", and more" } else { "" });
            let ids = if count == 1 { "1 id occurs".into() } else { format!("{count} ids occur") };
            format!("{name}: {ids} more than once, and each row is valued: {}{more}", named.join(", "))
        });
        let unchecked = self.is_incomplete.then(|| {
            format!(
                "{name}: only the first {} ids are checked for repeats; `--check-ids` checks all",
                self.hashes.len()
            )
        });
        found.into_iter().chain(unchecked).collect()
    }
}
