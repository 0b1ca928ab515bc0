//! A policy file in memory, to be valued again and again.

use std::hash::BuildHasher;
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::file::{ContractKey, ContractKeys, Ids, Policy, PolicyFile, Refused};
use super::totals::Totals;
use super::valuer::{PolicyGroup, Valuer, of_contract};
use crate::actuarial::Scales;
use crate::diagnostic::{Diagnostic, Span};
use crate::evaluate::{Cause, Eval, Evaluator, Fault, ProductCall, Within};
use crate::input::tabular::Reading;

/// Policies that differ only in their scales, as the first of them and the totals of those.
struct BookEntry {
    policy: Policy,
    scales: Scales,
    first_line: u64,
}

pub struct Book {
    keys: ContractKeys,
    entries: Vec<BookEntry>,
    /// The lines that hold totals, and no policy.
    pub totals_lines: Vec<u64>,
    pub ids: Ids,
}

/// Which policies a book holds as one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Merging {
    /// Those that differ only in their scales. That serves for all that is linear in those.
    AllScales,
    EqualScales,
}

impl Book {
    /// All policies but those in the lines `left_out`, which are in order.
    pub fn read<'p>(
        evaluator: &mut Evaluator<'p>,
        file: &PolicyFile<'p>,
        left_out: &[u64],
        merging: Merging,
    ) -> Reading<Self> {
        let (mut keys, mut entries, mut totals_lines) = (ContractKeys::default(), Vec::<BookEntry>::new(), Vec::new());
        let (mut index, mut ids) = (FxHashMap::<u64, usize>::default(), Ids::default());
        let outer = evaluator.suspend_work();
        let read = file.records.each_row(|row, is_delimited| {
            if left_out.binary_search(&row.line).is_ok() {
                return Ok(());
            }
            let screened = file.screen(evaluator, &row, is_delimited, |row, counts| {
                ids.extend(file.id.filter(|_| counts).map(|id| row.cell(id).text()).iter().map(|id| id.as_bytes()));
                counts.then(|| file.read(row, &mut keys)).transpose()
            })?;
            totals_lines.extend(screened.is_none().then_some(row.line));
            let Some(policy) = screened.flatten().filter(|policy| policy.count > 0.0) else { return Ok(()) };
            let mark = |policy: &Policy| {
                let scales =
                    if merging == Merging::EqualScales { [policy.scale, policy.gross_premium] } else { [0.0; 2] };
                (keys.of(policy).0, [policy.duration, scales[0], scales[1]].map(|number| number.to_bits().swap_bytes()))
            };
            let at = *index.entry(FxBuildHasher.hash_one(mark(&policy))).or_insert(entries.len());
            let Policy { count, scale, gross_premium, .. } = policy;
            let scales = Scales { count, scale: count * scale, gross_premium: count * gross_premium };
            match entries.get_mut(at).filter(|entry| mark(&entry.policy) == mark(&policy)) {
                Some(BookEntry { scales: all, .. }) => {
                    all.count += scales.count;
                    all.scale += scales.scale;
                    all.gross_premium += scales.gross_premium;
                    keys.forget(&policy);
                }
                None => entries.push(BookEntry { policy, scales, first_line: row.line }),
            }
            Ok(())
        });
        evaluator.resume_work(outer);
        read.map(|()| Self { keys, entries, totals_lines, ids })
    }

    pub fn totals<'p>(&self, evaluator: &mut Evaluator<'p>, valuer: &mut Valuer<'_, 'p>, place: Span) -> Eval<Totals> {
        let mut totals = Totals::default();
        self.each_group(evaluator, valuer.file, place, |evaluator, group, _| {
            valuer.value(evaluator, group).map(|figures| totals.add(group.scales.count, &figures))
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
            let contract = valuer.policy(evaluator, group)?;
            visit(evaluator, group, line, &contract).map_err(of_contract)
        })
    }

    /// Each group has a limit of work of its own, and the value that asks pays for the pass as a whole.
    fn each_group<'p>(
        &self,
        evaluator: &mut Evaluator<'p>,
        file: &PolicyFile<'p>,
        place: Span,
        mut visit: impl FnMut(&mut Evaluator<'p>, PolicyGroup, u64) -> Result<(), Refused>,
    ) -> Eval<()> {
        evaluator.spend(steps_of_a_pass(self.entries.len()), place)?;
        let outer = evaluator.suspend_work();
        let done = evaluator.within(Within::Policies, |evaluator| {
            self.entries.iter().try_for_each(|entry| {
                evaluator.refill_work();
                let (group, line) = (
                    PolicyGroup { scales: entry.scales, ..PolicyGroup::one(&self.keys, &entry.policy) },
                    entry.first_line,
                );
                visit(evaluator, group, line)
                    .map_err(|refused| in_row(evaluator, file, line, group.key, refused, place))
            })
        });
        evaluator.resume_work(outer);
        done
    }
}

/// A small book counts what it takes. A large one counts far less, or no solve could run over it.
pub fn steps_of_a_pass(groups: usize) -> u64 {
    (500 + 25 * groups as u64).min(10_000).max(groups as u64 / 16)
}

/// Rewords the fault of a policy as one of its row.
pub fn in_row<'p>(
    evaluator: &mut Evaluator<'p>,
    file: &PolicyFile<'p>,
    line: u64,
    key: ContractKey,
    Refused(origin, fault): Refused,
    place: Span,
) -> Fault {
    let Fault::Raised(raised) = &fault else { return fault };
    let raised = raised.clone();
    let problem = file.refusal_in_line(evaluator, line, key, Refused(origin, fault));
    let cause = if matches!(raised.cause, Cause::Misuse | Cause::Limit) { raised.cause } else { Cause::OutOfRange };
    Fault::new(
        cause,
        Diagnostic { place: Some(place), code: raised.diagnostic.code, ..problem.in_file(&file.records.name) },
    )
}
