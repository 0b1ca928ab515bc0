//! A spec as a workbook whose formulas follow its interest rates and its rates of exit.
//!
//! The exporter walks each output beside the evaluator. The evaluator gives every value, and the exporter
//! finds its link to the input cells. What has no formula is marked as a value.

mod amounts;
mod bases;
mod columns;
mod contracts;
mod dependence;
mod exporter;
mod expressions;
mod grids;
mod lookups;
mod outputs;
mod projections;
mod schedules;
mod sheet;
mod states;
mod xlsx;

use rustc_hash::FxHashMap;

use super::Provenance;
use crate::diagnostic::Sources;
use crate::evaluate::Evaluator;
use crate::results::Section;
use exporter::Exporter;
use sheet::WorkbookSheet;

/// The bytes of an xlsx file. `sections` are the spec's results.
pub fn workbook(
    evaluator: &mut Evaluator,
    sources: &Sources,
    sections: &[Section],
    provenance: &Provenance,
) -> Result<Vec<u8>, String> {
    xlsx::write(&sheets(evaluator, sources, sections), provenance)
        .map_err(|error| format!("cannot make the workbook: {error}"))
}

/// The first holds the assumptions.
fn sheets(evaluator: &mut Evaluator, sources: &Sources, sections: &[Section]) -> Vec<WorkbookSheet> {
    let program = evaluator.program;
    let [premiums, reserves] = schedules::pages();
    let mut exporter = Exporter {
        evaluator,
        sources,
        links: Vec::new(),
        depth: 0,
        globals: FxHashMap::default(),
        lookup_pages: FxHashMap::default(),
        output_cells: FxHashMap::default(),
        item_dependences: FxHashMap::default(),
        rates: dependence::interest_rates(program),
        interests: FxHashMap::default(),
        assumptions: WorkbookSheet::new("Assumptions", "Assumptions", &["assumption", "value", "source"]),
        column_sheets: Vec::new(),
        column_sheets_by_key: FxHashMap::default(),
        state_sheets: Vec::new(),
        state_sheets_by_key: FxHashMap::default(),
        premiums,
        reserves,
        schedules: FxHashMap::default(),
        runs: FxHashMap::default(),
        projection_cells: 0,
        outputs: vec![WorkbookSheet::new(
            "Outputs",
            "The spec's outputs, and then the named values that they use",
            &["name", "value", "residual", "kind", "in the spec"],
        )],
    };
    crate::stack::with_room(|| exporter.export(sections));
    let Exporter { assumptions, column_sheets, state_sheets, premiums, reserves, outputs, schedules, .. } = exporter;
    let contracts = [premiums, reserves].into_iter().filter(|_| !schedules.is_empty());
    [assumptions]
        .into_iter()
        .chain(column_sheets.into_iter().map(|life| life.page))
        .chain(state_sheets.into_iter().map(|states| states.page))
        .chain(contracts)
        .chain(outputs)
        .collect()
}
