//! Valuing one block of rows: a batch is read, then valued, then written.

use rustc_hash::FxHashMap;

use super::plan::StreamPlan;
use super::screening::Screened;
use crate::actuarial::{FIGURES, Figures};
use crate::diagnostic::Diagnostic;
use crate::evaluate::Evaluator;
use crate::input::tabular::{Block, Cell, PlainCell, PlainRoom, PlainRows, Problem, Reading, Row};
use crate::portfolio::cache::ContractCache;
use crate::portfolio::figure_formula::ValuedPolicy;
use crate::portfolio::file::{BATCH, BatchColumns, ContractKey, ContractKeys, Policy, Refused, is_word};
use crate::portfolio::mean_ages::Groupers;
use crate::portfolio::shown::ShownFigures;
use crate::portfolio::totals::RowTotals;
use crate::portfolio::valuer::{PolicyGroup, Valuer};
use crate::report::policy_files::{EncodedRows, FileFormat, RowFormat};

/// Bytes that one column of a block is likely to take.
const ROOM: usize = 120 << 10;

/// The results of one block.
#[derive(Default)]
pub struct BlockOutcome {
    pub rows: EncodedRows,
    /// By the file's products, and by the text in the column that the user has named.
    pub by_product: Vec<RowTotals>,
    pub by_column: Vec<(Box<str>, RowTotals)>,
    /// For each further column, the rows that have no value in it.
    pub empty: Vec<usize>,
    pub screened: Screened,
}

/// What is kept of a row besides its policy.
#[derive(Clone, Copy)]
struct RowLabel {
    line: u64,
    /// Where its id lies in `ids`, and whether it is sure to need no quotes.
    id_start: u32,
    id_length: u32,
    is_plain: bool,
    group: usize,
}

enum BadRow {
    Unread(Box<Problem>),
    /// With the words of its key.
    Unvalued(Vec<u64>, Refused),
}

pub struct Worker<'a, 'f, 'p> {
    plan: &'a StreamPlan<'f, 'p>,
    evaluator: Evaluator<'p>,
    valuer: Valuer<'f, 'p>,
    /// For the auxiliary numbers of a mean-age method.
    groupers: Option<Groupers>,
    block: BlockState,
    batch: Batch,
    figures: Box<[Figures; BATCH]>,
    /// The further columns, and their values for the batch, row by row.
    shown: ShownFigures<'p>,
    shown_values: Vec<Option<f64>>,
    /// Room for the places of a block's cells.
    starts: PlainRoom,
}

#[derive(Default)]
struct BlockState {
    outcome: BlockOutcome,
    /// With their lines.
    failures: Vec<(u64, BadRow)>,
    /// The places in `by_column`.
    groups: FxHashMap<Box<str>, usize>,
    is_delimited: bool,
    /// The rows so far, which number the policies of a file without ids.
    number: u64,
}

/// The rows that have been read and not yet valued.
#[derive(Default)]
struct Batch {
    contract_keys: ContractKeys,
    policies: Vec<Policy>,
    labels: Vec<RowLabel>,
    ids: Vec<u8>,
}

impl BlockState {
    /// The place in `by_column` for a cell of that column.
    #[inline(never)]
    fn group(&mut self, cell: Cell) -> usize {
        let key = cell.text();
        self.groups.get(&*key).copied().unwrap_or_else(|| {
            self.outcome.by_column.push((key.as_ref().into(), RowTotals::default()));
            *self.groups.entry(key.into()).or_insert(self.outcome.by_column.len() - 1)
        })
    }
}

impl Batch {
    fn add_id(&mut self, number: u64) {
        self.ids.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    }
}

impl Worker<'_, '_, '_> {
    /// The error says that the run will end at this row.
    #[inline(never)]
    fn row(&mut self, row: Row) -> Result<(), ()> {
        let Self { plan, evaluator, batch, block, .. } = self;
        block.number += 1;
        let read = plan.file.screen(evaluator, &row, block.is_delimited, |row, counts| {
            let Some(policy) = counts.then(|| plan.file.read(row, &mut batch.contract_keys)).transpose()? else {
                return Ok(None);
            };
            let id_start = batch.ids.len();
            match plan.file.id.map(|id| row.cell(id)) {
                Some(Cell::Text(id)) if id.is_ascii() => batch.ids.extend_from_slice(id),
                Some(id) => batch.ids.extend(id.text().bytes()),
                None => batch.add_id(block.number),
            }
            Ok(Some((policy, plan.by.map_or(0, |column| block.group(row.cell(column))), id_start)))
        });
        match read {
            Ok(Some(Some((policy, group, id_start)))) => {
                self.add(policy, row.line, group, id_start, is_word(&self.batch.ids[id_start..]));
            }
            Ok(Some(None)) => self.block.outcome.screened.unmet += 1,
            Ok(None) => self.block.outcome.screened.totals_lines.push(row.line),
            Err(problem) => {
                let goes_on = plan.keeps_rejects && !problem.is_fatal;
                self.block.failures.push((row.line, BadRow::Unread(problem)));
                return if goes_on { Ok(()) } else { Err(()) };
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn plain_rows(&mut self, rows: &PlainRows, numbers: &mut BatchColumns) -> Result<(), ()> {
        let (file, by) = (self.plan.file, self.plan.by);
        file.read_columns(rows, numbers);
        if let (Some(id), None) = (file.id, by) {
            self.value_batch();
            if file.read_batch(numbers, rows.count(), &mut self.batch.contract_keys, &mut self.batch.policies).is_some()
            {
                self.block.number += rows.count() as u64;
                let (text, first) = rows.text();
                self.batch.ids.extend_from_slice(text);
                self.batch.labels.extend((0..rows.count()).map(|row| {
                    let (start, id_length) = rows.place(row, id);
                    RowLabel {
                        line: rows.first_line + row as u64,
                        id_start: start - first,
                        id_length,
                        is_plain: true,
                        group: 0,
                    }
                }));
                self.value_batch();
                return Ok(());
            }
        }
        for (row, line) in (0..rows.count()).zip(rows.first_line..) {
            let Some(policy) = file.read_plain(rows, numbers, row, &mut self.batch.contract_keys) else {
                let cells: Vec<Cell> = rows.cells(row).collect();
                if cells.iter().any(|cell| !cell.is_empty()) {
                    self.row(Row { line, cells: &cells, is_last: false })?;
                }
                continue;
            };
            self.block.number += 1;
            let id_start = self.batch.ids.len();
            match file.id {
                Some(id) => rows.cell(row, id).append_to(&mut self.batch.ids),
                None => self.batch.add_id(self.block.number),
            }
            let group = by.map_or(0, |column| self.block.group(Cell::of(rows.cell(row, column).bytes())));
            self.add(policy, line, group, id_start, true);
        }
        Ok(())
    }
}

impl<'a, 'f, 'p> Worker<'a, 'f, 'p> {
    pub fn new(plan: &'a StreamPlan<'f, 'p>, cache: ContractCache) -> Result<Self, Vec<Diagnostic>> {
        let ((mut evaluator, mut valuer), groupers) = (plan.valuer()?, plan.method.map(Groupers::new));
        let shown = ShownFigures::new(&mut evaluator, &plan.shown, &plan.file.mappings);
        let shown_values = vec![None; BATCH * plan.shown.len()];
        valuer.cache = cache;
        valuer.as_priced = (valuer.revaluation.on.is_some() && shown.ask_as_priced()).then(|| [None; BATCH].into());
        let ((block, batch), figures) = (Default::default(), Box::new([Figures::default(); BATCH]));
        let starts = plan.file.plain_room(plan.by);
        Ok(Self { plan, evaluator, valuer, groupers, block, batch, figures, shown, shown_values, starts })
    }

    pub fn warnings(&self) -> Vec<Diagnostic> {
        self.evaluator.warnings()
    }

    pub fn value_block(&mut self, block: &Block, rows_before: u64) -> Reading<BlockOutcome> {
        self.block.outcome = BlockOutcome {
            rows: EncodedRows::with_room(if self.plan.row_format.is_some() { self.plan.figures * ROOM } else { 0 }),
            by_product: vec![RowTotals::default(); self.plan.file.mappings.len()],
            empty: vec![0; self.plan.shown.len()],
            ..BlockOutcome::default()
        };
        self.block.outcome.screened.progress = block.progress;
        (self.block.is_delimited, self.block.number) = (block.is_delimited(), rows_before);
        self.block.groups.clear();
        let (mut starts, numbers) = (std::mem::take(&mut self.starts), self.plan.file.batch_columns());
        let _ = match numbers.and_then(|numbers| {
            Some((block.plain_rows(self.plan.file.records.headings().len(), &mut starts)?, numbers))
        }) {
            Some(((rows, rest), mut numbers)) => rows
                .batches(BATCH)
                .try_for_each(|rows| self.plain_rows(&rows, &mut numbers))
                .and_then(|()| rest.each_row(|row| self.row(row))),
            None => block.each_row(|row| self.row(row)),
        };
        self.starts = starts;
        self.value_batch();
        let mut outcome = std::mem::take(&mut self.block.outcome);
        outcome.by_column.retain(|(_, totals)| totals.rows > 0);
        self.settle_failures(block, &mut outcome).map(|()| outcome)
    }

    /// Its id has been added, from `id_start` on.
    #[inline(always)]
    fn add(&mut self, policy: Policy, line: u64, group: usize, id_start: usize, is_plain: bool) {
        self.batch.policies.push(policy);
        self.batch.labels.push(RowLabel {
            line,
            id_start: id_start as u32,
            id_length: (self.batch.ids.len() - id_start) as u32,
            is_plain,
            group,
        });
        if self.batch.policies.len() == BATCH {
            self.value_batch();
        }
    }

    #[inline(never)]
    fn value_batch(&mut self) {
        if self.batch.policies.is_empty() {
            return;
        }
        let mut refusals = self.valuer.value_batch(
            &mut self.evaluator,
            &self.batch.contract_keys,
            &self.batch.policies,
            &mut self.figures,
        );
        if !self.plan.shown.is_empty() {
            self.add_shown(&mut refusals);
        }
        if self.plan.file.id.is_some() {
            let Batch { labels, ids, .. } = &self.batch;
            self.block
                .outcome
                .screened
                .ids
                .extend(labels.iter().map(|label| &ids[label.id_start as usize..][..label.id_length as usize]));
        }
        let width = self.plan.shown.len();
        // From the last, so that the places of the others hold.
        for (at, refused) in refusals.into_iter().rev() {
            let (policy, label) = (self.batch.policies.remove(at), self.batch.labels.remove(at));
            self.figures.copy_within(at + 1.., at);
            self.shown_values.copy_within((at + 1) * width.., at * width);
            self.block
                .failures
                .push((label.line, BadRow::Unvalued(self.batch.contract_keys.of(&policy).0.into(), refused)));
        }
        if self.plan.file.named.count.is_some() {
            for (at, Policy { count, .. }) in self.batch.policies.iter().enumerate() {
                let shown = self.shown_values[at * width..][..width].iter_mut().flatten();
                self.figures[at].iter_mut().chain(shown).for_each(|figure| *figure = *figure * count + 0.0);
            }
        }
        self.add_to_totals();
        self.plan.row_format.iter().for_each(|row_format| self.write_rows(row_format));
        self.batch.contract_keys.clear();
        self.batch.policies.clear();
        self.batch.labels.clear();
        self.batch.ids.clear();
    }

    /// For the policies that have their figures. The refusals stay in order.
    #[inline(never)]
    fn add_shown(&mut self, refusals: &mut Vec<(usize, Refused)>) {
        let (Batch { policies, contract_keys, .. }, unvalued) = (&self.batch, refusals.len());
        for (at, (policy, values)) in
            policies.iter().zip(self.shown_values.chunks_mut(self.plan.shown.len())).enumerate()
        {
            if refusals[..unvalued].iter().all(|(refused, _)| *refused != at) {
                let (group, figures) = (PolicyGroup::one(contract_keys, policy), &self.figures[at]);
                let as_priced = self.valuer.as_priced.as_ref().map_or(Some(figures), |all| all[at].as_ref());
                let policy = ValuedPolicy { group, figures, as_priced };
                let added = self.shown.fill(&mut self.evaluator, &self.valuer, policy, values);
                refusals.extend(added.err().map(|refused| (at, refused)));
            }
        }
        refusals.sort_by_key(|(at, _)| *at);
    }

    #[inline(never)]
    fn add_to_totals(&mut self) {
        let (BlockOutcome { by_product, by_column, empty, .. }, width) =
            (&mut self.block.outcome, self.plan.shown.len());
        let Batch { policies, contract_keys, labels, .. } = &self.batch;
        if let ([only], 0, None) = (&mut by_product[..], width, self.plan.by) {
            let mut totals = only.totals;
            policies.iter().zip(&*self.figures).for_each(|(policy, figures)| totals.add(policy.count, figures));
            (only.rows, only.totals) = (only.rows + policies.len() as u64, totals);
            return;
        }
        for (at, (policy, figures)) in policies.iter().zip(&*self.figures).enumerate() {
            let shown = &self.shown_values[at * width..][..width];
            by_product[contract_keys.of(policy).mapping()].add(policy.count, figures, shown);
            if self.plan.by.is_some() {
                by_column[labels[at].group].1.add(policy.count, figures, shown);
            }
            empty.iter_mut().zip(shown).for_each(|(count, value)| *count += usize::from(value.is_none()));
        }
    }

    #[inline(never)]
    fn write_rows(&mut self, row_format: &RowFormat) {
        let Self { plan, evaluator, valuer, groupers, figures, shown_values, .. } = self;
        let shown = |row: usize| &shown_values[row * plan.shown.len()..][..plan.shown.len()];
        let (rows, Batch { contract_keys, policies, labels, ids }) = (&mut self.block.outcome.rows, &mut self.batch);
        // So that each id can be copied with a fixed length.
        ids.extend([0; 16]);
        let id = |label: &RowLabel| PlainCell::new(&ids[label.id_start as usize..], label.id_length as usize);
        if let (FileFormat::Delimited(delimiter), None, None) = (row_format.file_format, row_format.digits, plan.method)
            && !labels.is_empty()
            && labels.iter().all(|label| label.is_plain & (label.id_length <= 16))
            && shown_values[..labels.len() * plan.shown.len()].iter().all(Option::is_some)
        {
            let padded = labels.iter().map(|label| id(label).padded().unwrap_or((&[0; 16], 0)));
            let width = plan.figures - 1 + plan.shown.len();
            let mut numbers = vec![0.0; labels.len() * width + FIGURES.len()];
            // Each row's figures overwrite those of the row before that are not written.
            for (row, figures) in figures[..labels.len()].iter().enumerate() {
                numbers[row * width..][..FIGURES.len() - 1].copy_from_slice(&figures[1..]);
                let places = numbers[row * width + plan.figures - 1..].iter_mut();
                places.zip(shown(row).iter().flatten()).for_each(|(place, value)| *place = *value);
            }
            return rows.add_plain(delimiter, padded, &numbers[..width * labels.len()]);
        }
        for (row, ((policy, label), figures)) in policies.iter().zip(&*labels).zip(figures.iter()).enumerate() {
            rows.start(row_format, id(label), label.is_plain);
            figures[1..plan.figures].iter().for_each(|figure| rows.push(row_format, Some(*figure)));
            shown(row).iter().for_each(|value| rows.push(row_format, *value));
            if let Some(groupers) = groupers {
                let numbers = groupers.auxiliary(evaluator, valuer, PolicyGroup::one(contract_keys, policy));
                (0..row_format.headings.len() - plan.figures - plan.shown.len())
                    .for_each(|at| rows.push(row_format, numbers.map(|numbers| policy.count * numbers[at])));
            }
            rows.end(row_format);
        }
    }

    /// Goes through the block again for the cells of its bad rows.
    fn settle_failures(&mut self, block: &Block, outcome: &mut BlockOutcome) -> Reading<()> {
        if self.block.failures.is_empty() {
            return Ok(());
        }
        self.block.failures.sort_by_key(|(line, _)| *line);
        let mut failures = self.block.failures.drain(..).peekable();
        block.each_row(|row| {
            let problem = match failures.next_if(|(line, _)| *line == row.line) {
                None => return Ok(()),
                Some((_, BadRow::Unread(problem))) => problem,
                Some((_, BadRow::Unvalued(words, refused))) => self.plan.file.refusal(
                    &mut self.evaluator,
                    &row,
                    block.is_delimited(),
                    ContractKey(&words),
                    refused,
                ),
            };
            if problem.is_fatal || !self.plan.keeps_rejects {
                return Err(problem);
            }
            outcome.screened.reject(self.plan.file.records.headings().len(), &row, &problem);
            Ok(())
        })
    }
}
