//! Valuing a policy file as a stream.

pub mod in_order;
mod plan;
pub mod screening;
pub mod summary;
mod worker;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use plan::Request;

use super::book::{Book, Merging};
use super::cache::ContractCache;
use super::estimation::Estimation;
use super::file::{FileChoices, PolicyFile};
use super::groups::Grouping;
use super::totals::RowTotals;
use crate::actuarial::UNEARNED_FIGURE;
use crate::compile::program::Program;
use crate::decimal::{Decimal, brief};
use crate::diagnostic::{Code, Diagnostic, count_of};
use crate::input::tabular::{Block, Input, Reading};
use crate::report::policy_files::PolicyWriter;
use crate::world::World;
use plan::StreamPlan;
use screening::Screening;
use summary::BookValuation;
use worker::{BlockOutcome, Worker};

const MOST_GROUPS: usize = 100_000;

pub fn value<'p>(
    world: &'p dyn World,
    program: &'p Program,
    input: Input,
    mut request: Request<'p>,
) -> Result<BookValuation, Vec<Diagnostic>> {
    let Request { product, ref choices, dates, by, .. } = request;
    let rules = request.rules.unwrap_or(&program.policy_options.rows);
    let file = PolicyFile::open(program, input, FileChoices { product, projection: None, choices, dates, rules, by })?;
    let plan =
        StreamPlan::new(world, program, &file, &request).map_err(|problem| problem.in_file(&file.records.name))?;
    let writer = request.output.take().zip(plan.row_format.clone());
    let mut writer = writer.map(|((output, _), format)| PolicyWriter::new(output, format)).transpose()?;
    let mut screening = Screening::start(&file, &mut request)?;

    let (mut by_product, mut by_column) =
        (vec![RowTotals::default(); file.mappings.len()], BTreeMap::<Box<str>, RowTotals>::new());
    let (mut notes, mut empty, mut left_out) =
        (Vec::from_iter(file.note_on_spare(plan.by)), vec![0; plan.shown.len()], Vec::new());
    notes.extend(plan.basis.and_then(|_| file.note_on_replaced_basis()));
    notes.extend(file.notes_on_months().into_iter().chain(plan.notes_on_shown()));
    let warnings = each_block(&plan, request.threads.unwrap_or_else(|| world.cores()), |outcome| {
        by_product.iter_mut().zip(&outcome.by_product).for_each(|(totals, more)| totals.merge(more));
        outcome.by_column.into_iter().for_each(|(key, more)| by_column.entry(key).or_default().merge(&more));
        check_groups(by_column.len())?;
        empty.iter_mut().zip(&outcome.empty).for_each(|(count, more)| *count += more);
        left_out.extend(outcome.screened.rejected.iter().filter(|_| request.estimation.is_some()));
        screening.add(outcome.screened)?;
        writer.iter_mut().try_for_each(|writer| writer.write(&outcome.rows))
    })?;

    let mut totals = RowTotals::default();
    by_product.iter().for_each(|more| totals.merge(more));
    let (counts, of_rows) = screening.finish(&mut plan.valuer()?.0, totals.rows);
    notes.extend(of_rows);
    notes.extend(plan.shown.iter().zip(empty).filter(|(_, count)| *count > 0).map(|(column, count)| {
        format!("there is no `{}` for {}, so its total is of the others", column.name.text, count_of(count, "row"))
    }));
    notes.extend(note_on_unearned(&plan, &totals, request.digits));
    let grouping = request
        .estimation
        .map(|(name, estimation)| estimate(&plan, estimation, &left_out).map(|found| (name, found)))
        .transpose()?;
    let kept = writer.map(PolicyWriter::close).transpose()?.flatten();
    let products = file.mappings.iter().map(|mapping| mapping.item.name.text.clone()).zip(by_product);
    Ok(BookValuation {
        totals,
        by_product: products.filter(|(_, totals)| totals.rows > 0).collect(),
        by_column: plan.by.map(|column| (file.records.heading(column).into(), by_column)),
        figures: plan.figures,
        shown: plan.shown.iter().map(|column| column.name.text.clone()).collect(),
        counts,
        digits: request.digits,
        grouping,
        kept,
        notes,
        warnings,
    })
}

pub fn check_groups(count: usize) -> Result<(), Diagnostic> {
    let message = || format!("totals can go by at most {MOST_GROUPS} different values");
    if count <= MOST_GROUPS {
        Ok(())
    } else {
        Err(Diagnostic::unplaced(Code::Limit, message()).hint("`-o` writes each policy's figures"))
    }
}

/// A balance sheet needs that figure too, so it is named unless it has been asked for.
fn note_on_unearned(plan: &StreamPlan, totals: &RowTotals, digits: Option<u8>) -> Option<String> {
    let is_shown = plan.shown.iter().any(|column| column.name.text == "unearned_premium");
    let unearned = Some(totals.totals.figures()[UNEARNED_FIGURE]).filter(|total| *total != 0.0 && !is_shown)?;
    let unearned = digits.map_or(brief(unearned), |digits| Decimal::of(unearned).fixed(digits.into()));
    Some(format!(
        "the reserve does not hold the unearned net premium of {unearned}; `--show unearned_premium` gives it for each policy"
    ))
}

/// Gives `take` the outcomes in the file's order, and returns the warnings. The error is the first in that order.
fn each_block(
    plan: &StreamPlan,
    threads: usize,
    mut take: impl FnMut(BlockOutcome) -> Result<(), Diagnostic> + Send,
) -> Result<Vec<Diagnostic>, Vec<Diagnostic>> {
    let (records, contracts, mut rows) = (&plan.file.records, Arc::default(), 0);
    let mut with_rows_before = |block: Block| {
        let rows_before = rows;
        rows += if plan.file.id.is_none() && plan.row_format.is_some() { block.count_rows() } else { 0 };
        (block, rows_before)
    };
    let blocks = records.blocks().map(|block| block.map(&mut with_rows_before));
    let take = |outcome: Reading<BlockOutcome>| Ok(take(outcome.map_err(|problem| problem.in_file(&records.name))?)?);
    let warnings = in_order::run(plan.world, in_order::Crew { threads, ahead: 3 }, blocks, take, |turns| {
        let mut worker = Worker::new(plan, ContractCache::sharing(Arc::clone(&contracts)))?;
        turns.work(|block| block.and_then(|(block, rows_before)| worker.value_block(&block, rows_before)))?;
        Ok::<_, Vec<Diagnostic>>(worker.warnings())
    });
    let mut warnings = warnings?.concat();
    crate::diagnostic::arrange(&mut warnings);
    Ok(warnings)
}

/// Of all policies but those in the lines `left_out`, which are in order.
fn estimate(plan: &StreamPlan, estimation: Estimation, left_out: &[u64]) -> Result<Grouping, Vec<Diagnostic>> {
    let ((mut evaluator, valuer), file) = (plan.valuer()?, plan.file);
    let merging = if file.mappings.iter().all(|mapping| valuer.can_scale(mapping)) {
        Merging::AllScales
    } else {
        Merging::EqualScales
    };
    let book =
        Book::read(&mut evaluator, file, left_out, merging).map_err(|problem| problem.in_file(&file.records.name))?;
    let grouping = evaluator.ask(|evaluator| estimation.of(&book, evaluator, &valuer, file.mappings[0].item.name.span));
    grouping.map_err(|mistakes| mistakes.into_iter().map(|mistake| Diagnostic { place: None, ..mistake }).collect())
}
