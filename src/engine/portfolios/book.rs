//! A policy file in memory, to be valued again and again.

use rustc_hash::FxHashMap;

use super::totals::Totals;
use super::valuer::{Refusal, Valuer};
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::{Cause, Engine, Eval, Fault};
use crate::input::tabular::{Problem, Reading};
use crate::policies::{Policy, PolicyFile, Shape};

/// Policies that differ only in their scales, as one with the sum of those.
pub struct Bundle {
    pub policy: Policy,
    pub count: u64,
    /// That of the first of them.
    pub line: u64,
}

#[derive(Default)]
pub struct Book {
    pub bundles: Vec<Bundle>,
    index: FxHashMap<(Shape, u64), usize>,
}

impl Book {
    pub fn add(&mut self, policy: &Policy, line: u64) {
        let at = *self.index.entry((policy.shape.clone(), policy.duration.to_bits())).or_insert(self.bundles.len());
        match self.bundles.get_mut(at) {
            Some(bundle) => {
                (bundle.count, bundle.policy.scale) = (bundle.count + 1, bundle.policy.scale + policy.scale)
            }
            None => self.bundles.push(Bundle { policy: policy.clone(), count: 1, line }),
        }
    }

    /// All policies but those in the lines `left_out`, which are in order. Also gives the lines that hold totals.
    pub fn read(file: &PolicyFile, left_out: &[u64]) -> Reading<(Self, Vec<u64>)> {
        let (mut book, mut totals, mut policy) = (Self::default(), Vec::new(), Policy::default());
        file.records.each_row(|row, is_delimited| {
            match left_out
                .binary_search(&row.line)
                .is_err()
                .then(|| file.read(&row, is_delimited, &mut policy))
                .transpose()?
            {
                Some(true) => book.add(&policy, row.line),
                Some(false) => totals.push(row.line),
                None => {}
            }
            Ok(())
        })?;
        book.index = FxHashMap::default();
        Ok((book, totals))
    }
}

impl<'p> Engine<'p> {
    pub(in crate::engine) fn totals(&mut self, book: &Book, valuer: &mut Valuer<'_, 'p>, place: Span) -> Eval<Totals> {
        self.spend(book.bundles.len() as u64 / 16, place)?;
        let (mut totals, work_left) = (Totals::default(), self.work_left);
        let valued = self.quietly(|engine| {
            book.bundles.iter().try_for_each(|bundle| {
                let figures = valuer.value(engine, &bundle.policy, bundle.count as f64);
                totals.add(bundle.count, &figures.map_err(|refusal| in_row(valuer.file, bundle, refusal, place))?);
                Ok(())
            })
        });
        self.work_left = work_left;
        valued.map(|()| totals)
    }
}

/// Rewords the fault of a policy as one of its row, which is read again for that.
pub(in crate::engine) fn in_row(
    file: &PolicyFile,
    bundle: &Bundle,
    Refusal(blame, fault): Refusal,
    place: Span,
) -> Fault {
    let Fault::Raised(raised) = fault else { return fault };
    let found = file.records.each_row(|row, _| match row.line == bundle.line {
        true => Err(file.blame(&row, &bundle.policy, &blame, &raised.diagnostic)),
        false => Ok(()),
    });
    let problem = found.err().unwrap_or_else(|| Problem::of_row(bundle.line, &raised.diagnostic.message, ""));
    let cause = if matches!(raised.cause, Cause::Misuse | Cause::Limit) { raised.cause } else { Cause::OutOfRange };
    Fault::new(cause, Diagnostic { place: Some(place), ..problem.in_file(&file.records.name) })
}
