//! A policy file in memory, to be valued again and again.

use std::hash::BuildHasher;
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::file::{ContractKey, ContractKeys, Policy, PolicyFile};
use super::totals::Totals;
use super::valuer::{PolicyGroup, Refused, Valuer, of_contract};
use crate::diagnostic::{Diagnostic, Span};
use crate::evaluate::{Cause, Eval, Evaluator, Fault, ProductCall, Within};
use crate::input::tabular::{Problem, Reading};

/// Policies that differ only in their scales, as one with the sum of those.
struct BookEntry {
    policy: Policy,
    count: u64,
    first_line: u64,
}

pub struct Book {
    keys: ContractKeys,
    entries: Vec<BookEntry>,
    /// The lines that hold totals, and no policy.
    pub totals_lines: Vec<u64>,
}

impl Book {
    /// All policies but those in the lines `left_out`, which are in order.
    pub fn read(file: &PolicyFile, left_out: &[u64]) -> Reading<Self> {
        let (mut keys, mut entries, mut totals_lines) = (ContractKeys::default(), Vec::<BookEntry>::new(), Vec::new());
        let mut index: FxHashMap<(u64, u64), usize> = FxHashMap::default();
        file.records.each_row(|row, is_delimited| {
            if left_out.binary_search(&row.line).is_ok() {
                return Ok(());
            }
            let Some(policy) = file.read(&row, is_delimited, &mut keys)? else {
                totals_lines.push(row.line);
                return Ok(());
            };
            let key = keys.of(&policy).0;
            let at = *index
                .entry((FxBuildHasher.hash_one(key), policy.duration.to_bits().swap_bytes()))
                .or_insert(entries.len());
            match entries.get_mut(at).filter(|entry| keys.of(&entry.policy).0 == key) {
                Some(entry) => {
                    (entry.count, entry.policy.scale) = (entry.count + 1, entry.policy.scale + policy.scale);
                    keys.forget(&policy);
                }
                None => entries.push(BookEntry { policy, count: 1, first_line: row.line }),
            }
            Ok(())
        })?;
        Ok(Self { keys, entries, totals_lines })
    }

    pub fn totals<'p>(&self, evaluator: &mut Evaluator<'p>, valuer: &mut Valuer<'_, 'p>, place: Span) -> Eval<Totals> {
        let mut totals = Totals::default();
        self.each_group(evaluator, valuer.file, place, |evaluator, group, _| {
            valuer.value(evaluator, group).map(|figures| totals.add(group.count as u64, &figures))
        })?;
        Ok(totals)
    }

    /// Gives `visit` each group with its first line and the contract of its mean policy.
    pub fn each_contract<'p>(
        &self,
        evaluator: &mut Evaluator<'p>,
        valuer: &Valuer<'_, 'p>,
        place: Span,
        mut visit: impl FnMut(&mut Evaluator<'p>, PolicyGroup, u64, &Rc<ProductCall<'p>>) -> Eval<()>,
    ) -> Eval<()> {
        self.each_group(evaluator, valuer.file, place, |evaluator, group, line| {
            let contract = valuer.contract(evaluator, group.key, group.scale / group.count);
            contract.and_then(|contract| visit(evaluator, group, line, &contract)).map_err(of_contract)
        })
    }

    /// Each group has a limit of work of its own, and the value that asks pays for the pass as a whole.
    fn each_group<'p>(
        &self,
        evaluator: &mut Evaluator<'p>,
        file: &PolicyFile,
        place: Span,
        mut visit: impl FnMut(&mut Evaluator<'p>, PolicyGroup, u64) -> Result<(), Refused>,
    ) -> Eval<()> {
        evaluator.spend(self.steps_of_a_pass(), place)?;
        let outer = evaluator.suspend_work();
        let done = evaluator.within(Within::Policies, |evaluator| {
            self.entries.iter().try_for_each(|entry| {
                evaluator.refill_work();
                let (group, line) = (PolicyGroup::of(&self.keys, &entry.policy, entry.count as f64), entry.first_line);
                visit(evaluator, group, line).map_err(|refused| in_row(file, line, group.key, refused, place))
            })
        });
        evaluator.resume_work(outer);
        done
    }

    /// A small book counts what it takes. A large one counts far less, or no solve could run over it.
    fn steps_of_a_pass(&self) -> u64 {
        let groups = self.entries.len() as u64;
        (500 + 25 * groups).min(10_000).max(groups / 16)
    }
}

/// Rewords the fault of a policy as one of its row, which is read again for that.
fn in_row(file: &PolicyFile, line: u64, key: ContractKey, Refused(origin, fault): Refused, place: Span) -> Fault {
    let Fault::Raised(raised) = fault else { return fault };
    let found = file.records.each_row(|row, _| match row.line == line {
        true => Err(file.blame(&row, key, &origin, &raised.diagnostic)),
        false => Ok(()),
    });
    let problem = found.err().unwrap_or_else(|| Problem::of_row(line, &raised.diagnostic.message, ""));
    let cause = if matches!(raised.cause, Cause::Misuse | Cause::Limit) { raised.cause } else { Cause::OutOfRange };
    Fault::new(
        cause,
        Diagnostic { place: Some(place), code: raised.diagnostic.code, ..problem.in_file(&file.records.name) },
    )
}
