//! A file of model points: its columns fill the parameters of a projection.

use super::derived::BoundRules;
use super::mapping::{CellContent, ColumnMapping, MappedParameter, NamedColumns, is_required, parameters};
use super::{FileChoices, PolicyFile};
use crate::compile::program::{ItemId, Program, Projection};
use crate::compile::texts;
use crate::input::tabular::{Reading, Records, Size};

impl<'p> PolicyFile<'p> {
    /// Dates stand in for the parameters `age` and `duration`.
    pub(super) fn of_points(
        program: &'p Program,
        (id, projection): (ItemId, &'p Projection),
        mut records: Records,
        rules: BoundRules<'p>,
        FileChoices { dates, rules: asked, .. }: FileChoices,
    ) -> Reading<Self> {
        let (item, mut inputs) = (program.item(id), Vec::new());
        let (birth, start) = (records.column("birth_date")?, records.column("start_date")?);
        for (slot, name) in parameters(item).enumerate() {
            let (column, content) = match name {
                "age" if dates.age_rule.is_some() => (start.and(birth), CellContent::Births),
                "duration" if dates.valuation.is_some() => (start, CellContent::Starts),
                _ => (records.column(name)?, CellContent::of_default(projection.parameters.defaults[slot].as_ref())),
            };
            if column.is_none() && matches!(content, CellContent::Births | CellContent::Starts) {
                return Err(
                    records.missing(if start.is_none() { "start_date" } else { "birth_date" }, &records.spare(&[]))
                );
            }
            let (is_required, texts) = (is_required(item, slot), texts::of_parameter(program, id, slot));
            let size = if ["age", "term", "duration"].contains(&name) { Size::Small } else { Size::Any };
            inputs.extend(column.map(|column| MappedParameter { slot, column, content, size, is_required, texts }));
        }
        let start = start.filter(|_| inputs.iter().any(|input| input.content.is_of_dates()));
        let (id, columns) = (records.column("id")?, inputs.iter().map(|input| input.column));
        // A projection with a parameter `count` does its own counting.
        let is_counted = (records.is_named("count") || asked.derived.iter().any(|(name, _)| name.text == "count"))
            && !parameters(item).any(|name| name == "count");
        let count = if is_counted { records.column("count")? } else { None };
        let used: Vec<usize> = columns.chain(count).chain(id).chain(start).chain(rules.read.iter().copied()).collect();
        let spare = records.spare(&used);
        inputs.iter().for_each(|input| input.announce(&mut records));
        count.into_iter().for_each(|column| records.expect_numbers(column, Size::Any));
        start.into_iter().for_each(|column| records.expect_dates(column));
        let filled = id.into_iter().chain(inputs.iter().find(|input| input.is_required).map(|input| input.column));
        let always_filled = filled.filter_map(|column| rules.origins(column).first().copied()).collect();
        let (scaling, may_have_states, sum_slot, weight_slot, pays_instalments) = Default::default();
        let mapping = ColumnMapping {
            item,
            product: None,
            inputs,
            scaling,
            may_have_states,
            sum_slot,
            weight_slot,
            pays_instalments,
            usable: Ok(()),
        };
        mapping.check(&records, &spare)?;
        let [first_without_sum, first_without_premium, first_misplaced] = [u64::MAX; 3].map(Into::into);
        Ok(Self {
            records,
            mappings: vec![mapping],
            default_mapping: Some(0),
            id,
            product: None,
            status: None,
            duration: None,
            start,
            named: NamedColumns { count, ..NamedColumns::default() },
            dates,
            rules,
            always_filled,
            spare,
            first_without_sum,
            first_without_premium,
            first_misplaced,
        })
    }

    pub fn has_points(&self) -> bool {
        self.mappings.iter().any(|mapping| mapping.product.is_none())
    }
}
