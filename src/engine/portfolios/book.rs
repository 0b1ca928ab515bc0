//! A policy file in memory, to be valued again and again.

use rustc_hash::FxHashMap;

use super::totals::Totals;
use super::valuer::{Alike, Refused, Valuer};
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::{Cause, Engine, Eval, Fault};
use crate::input::tabular::{Problem, Reading};
use crate::policies::{Policy, PolicyFile, Shape, Shapes};

/// Policies that differ only in their scales, as one with the sum of those.
pub struct Bundle {
    pub policy: Policy,
    pub count: u64,
    /// That of the first of them.
    pub line: u64,
}

#[derive(Default)]
pub struct Book {
    pub shapes: Shapes,
    pub bundles: Vec<Bundle>,
}

impl Book {
    /// All policies but those in the lines `left_out`, which are in order. Also gives the lines that hold totals.
    pub fn read(file: &PolicyFile, left_out: &[u64]) -> Reading<(Self, Vec<u64>)> {
        let (Self { mut shapes, mut bundles }, mut totals) = (Self::default(), Vec::new());
        let mut index: FxHashMap<(u64, u64), usize> = FxHashMap::default();
        file.records.each_row(|row, is_delimited| {
            if left_out.binary_search(&row.line).is_ok() {
                return Ok(());
            }
            let Some(policy) = file.read(&row, is_delimited, &mut shapes)? else {
                totals.push(row.line);
                return Ok(());
            };
            let at = *index
                .entry((shapes.of(&policy).fingerprint(), policy.duration.to_bits().swap_bytes()))
                .or_insert(bundles.len());
            match bundles.get_mut(at).filter(|bundle| shapes.of(&bundle.policy).0 == shapes.of(&policy).0) {
                Some(bundle) => {
                    (bundle.count, bundle.policy.scale) = (bundle.count + 1, bundle.policy.scale + policy.scale);
                    shapes.forget(&policy);
                }
                None => bundles.push(Bundle { policy, count: 1, line: row.line }),
            }
            Ok(())
        })?;
        Ok((Self { shapes, bundles }, totals))
    }

    /// A small book counts what it takes. A large one counts far less, or no solve could run over it.
    fn steps_of_a_pass(&self) -> u64 {
        let bundles = self.bundles.len() as u64;
        (500 + 25 * bundles).min(10_000).max(bundles / 16)
    }
}

impl<'p> Engine<'p> {
    /// Each bundle has a limit of work of its own, and the value that asks pays for the pass as a whole.
    pub(super) fn each_bundle(
        &mut self,
        book: &Book,
        file: &PolicyFile,
        place: Span,
        mut visit: impl FnMut(&mut Self, &Bundle, Shape) -> Result<(), Refused>,
    ) -> Eval<()> {
        self.spend(book.steps_of_a_pass(), place)?;
        let work_left = self.work_left;
        let done = self.quietly(|engine| {
            book.bundles.iter().try_for_each(|bundle| {
                engine.refill_work();
                let shape = book.shapes.of(&bundle.policy);
                visit(engine, bundle, shape).map_err(|refused| in_row(file, bundle, shape, refused, place))
            })
        });
        self.work_left = work_left;
        done
    }

    pub(in crate::engine) fn totals(&mut self, book: &Book, valuer: &mut Valuer<'_, 'p>, place: Span) -> Eval<Totals> {
        let mut totals = Totals::default();
        self.each_bundle(book, valuer.file, place, |engine, bundle, shape| {
            let (alike, mut figures) =
                (Alike { shape, policy: &bundle.policy, count: bundle.count as f64 }, Default::default());
            valuer.value(engine, alike, None, &mut figures)?;
            totals.add(bundle.count, &figures);
            Ok(())
        })?;
        Ok(totals)
    }
}

/// Rewords the fault of a policy as one of its row, which is read again for that.
fn in_row(file: &PolicyFile, bundle: &Bundle, shape: Shape, Refused(blame, fault): Refused, place: Span) -> Fault {
    let Fault::Raised(raised) = fault else { return fault };
    let found = file.records.each_row(|row, _| match row.line == bundle.line {
        true => Err(file.blame(&row, shape, &blame, &raised.diagnostic)),
        false => Ok(()),
    });
    let problem = found.err().unwrap_or_else(|| Problem::of_row(bundle.line, &raised.diagnostic.message, ""));
    let cause = if matches!(raised.cause, Cause::Misuse | Cause::Limit) { raised.cause } else { Cause::OutOfRange };
    Fault::new(cause, Diagnostic { place: Some(place), ..problem.in_file(&file.records.name) })
}
