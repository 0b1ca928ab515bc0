//! What there is to say of a policy file that can be valued.

use std::sync::atomic::Ordering;

use super::{ColumnMapping, ON_REQUEST, PolicyFile};
use crate::input::tabular::{in_expression, normal, shortened};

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
        let offers = ON_REQUEST.into_iter().zip([
            "weight each row",
            "charge each policy its own premium",
            "say when premiums have stopped",
        ]);
        let offers = offers.filter(|_| !self.has_points()).filter_map(|(name, purpose)| {
            let column = self.spare.iter().find(|column| normal(self.records.heading(**column)) == name)?;
            let way = self.records.choices.derivation(name, &in_expression(self.records.heading(*column)));
            Some(format!("; to {purpose}, add {way}"))
        });
        let offers: String = offers.collect();
        (!spare.is_empty())
            .then(|| format!("{}: {are} ignored: {}{lacking}{offers}", self.records.name, spare.join(", ")))
    }

    /// For the columns of years whose headings speak of months.
    pub fn notes_on_months(&self) -> Vec<String> {
        let names = self.records.choices.columns.iter().map(|(ours, _)| ours);
        names.filter_map(|name| self.records.note_on_months(name)).collect()
    }

    /// For when one basis replaces those that the file's columns choose.
    pub fn note_on_replaced_basis(&self) -> Option<String> {
        let choosing = self.mappings.iter().filter(|mapping| mapping.usable.is_ok()).find_map(
            |ColumnMapping { inputs, product, .. }| {
                let (own, slot) = product.map(|product| (&product.heading.basis, product.heading.basis_slot))?;
                inputs
                    .iter()
                    .find(|input| input.slot == slot || own.as_ref().is_some_and(|own| own.mentions(input.slot)))
            },
        )?;
        let heading = shortened(self.records.heading(choosing.column));
        Some(format!(
            "{}: one basis replaces each policy's own, so the column `{heading}` no longer chooses it",
            self.records.name
        ))
    }

    pub fn note_on_totals(&self, line: u64) -> String {
        format!("{}, line {line}: this row holds totals, and is not valued", self.records.name)
    }

    /// Once all rows are read. An empty sum or premium is allowed, but is more often a merged cell or a lost formula.
    pub fn notes_on_reading(&self) -> impl Iterator<Item = String> {
        let misplaced = format!(
            "annuity whose duration by days can put an instalment on the wrong side of the valuation date; add {}",
            self.records.choices.wording("duration-rule", "months")
        );
        let cases = [
            (&self.first_misplaced, misplaced.as_str()),
            (&self.first_without_sum, "row with no `sum`; such rows have the product's default"),
            (&self.first_without_premium, "active policy with no `gross_premium`; such policies pay the product's own"),
        ];
        let of_cells = cases.into_iter().filter_map(|(line, what)| {
            let line = Some(line.load(Ordering::Relaxed)).filter(|line| *line < u64::MAX)?;
            Some(format!("{}, line {line}: this is the first {what}", self.records.name))
        });
        self.records.notes().chain(of_cells.collect::<Vec<_>>())
    }
}
