//! What there is to say of a policy file that can be valued.

use std::sync::atomic::Ordering;

use super::{ColumnMapping, PolicyFile};
use crate::input::tabular::shortened;

impl PolicyFile<'_> {
    /// Lists the columns that are not read, apart from `used`.
    pub fn note_on_spare(&self, used: Option<usize>) -> Option<String> {
        let spare: Vec<String> = self
            .spare
            .iter()
            .filter(|column| Some(**column) != used)
            .map(|column| format!("`{}`", shortened(&self.records.headings()[*column])))
            .chain(
                self.records
                    .unheaded()
                    .into_iter()
                    .map(|column| format!("column {}, which has no heading", column + 1)),
            )
            .collect();
        let lacks_sum = |mapping: &ColumnMapping| {
            mapping.usable.is_ok()
                && mapping.sum_slot.is_some_and(|slot| mapping.inputs.iter().all(|input| input.slot != slot))
        };
        let lacking = if self.mappings.iter().any(lacks_sum) {
            "; with no column `sum`, each policy has the product's default"
        } else {
            ""
        };
        let are = if spare.len() == 1 { "this column is" } else { "these columns are" };
        (!spare.is_empty()).then(|| format!("{}: {are} ignored: {}{lacking}", self.records.name, spare.join(", ")))
    }

    /// For when one basis replaces those that the file's columns choose.
    pub fn note_on_replaced_basis(&self) -> Option<String> {
        let choosing = self.mappings.iter().filter(|mapping| mapping.usable.is_ok()).find_map(
            |ColumnMapping { inputs, product, .. }| {
                let (own, slot) = (&product.heading.basis, product.heading.basis_slot);
                inputs
                    .iter()
                    .find(|input| input.slot == slot || own.as_ref().is_some_and(|own| own.mentions(input.slot)))
            },
        )?;
        let heading = shortened(&self.records.headings()[choosing.column]);
        Some(format!(
            "{}: one basis replaces each policy's own, so the column `{heading}` no longer chooses it",
            self.records.name
        ))
    }

    pub fn note_on_totals(&self, line: u64) -> String {
        format!("{}, line {line}: this row holds totals, and is not valued", self.records.name)
    }

    /// Once all rows are read. An empty sum is allowed, but is more often a merged cell or a lost formula.
    pub fn note_on_empty_sums(&self) -> Option<String> {
        let line = Some(self.first_without_sum.load(Ordering::Relaxed)).filter(|line| *line < u64::MAX)?;
        Some(format!(
            "{}, line {line}: this is the first row with no `sum`; such rows have the product's default",
            self.records.name
        ))
    }
}
