//! Valuing one block of rows: a batch is read, then valued, then written.

use rustc_hash::FxHashMap;

use super::plan::StreamPlan;
use crate::actuarial::{FIGURES, Figures};
use crate::diagnostic::{Diagnostic, Severity};
use crate::evaluate::{Evaluator, Fault};
use crate::input::tabular::{Block, Cell, PlainCell, PlainRows, Problem, Reading, Row};
use crate::portfolio::cache::ContractCache;
use crate::portfolio::file::{BATCH, BatchColumns, ContractKey, ContractKeys, FaultOrigin, Policy};
use crate::portfolio::mean_ages::Groupers;
use crate::portfolio::totals::Totals;
use crate::portfolio::valuer::{PolicyGroup, Refused, Valuer};
use crate::report::fields::push_text;
use crate::report::policy_files::{EncodedRows, FileFormat, RowFormat};

/// Bytes that one column of a block is likely to take.
const ROOM: usize = 120 << 10;

/// The results of one block.
#[derive(Default)]
pub struct BlockOutcome {
    pub rows: EncodedRows,
    /// By the file's products, and by the text in the column that the user has named.
    pub by_product: Vec<Totals>,
    pub by_column: Vec<(Box<str>, Totals)>,
    /// The bad rows as CSV, and their lines.
    pub rejects: Vec<u8>,
    pub rejected: Vec<u64>,
    pub totals_lines: Vec<u64>,
    pub progress: f64,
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
    /// Room for the places of a block's cells.
    starts: Vec<u32>,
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

impl Worker<'_, '_, '_> {
    /// The error says that the run will end at this row.
    #[inline(never)]
    fn row(&mut self, row: Row) -> Result<(), ()> {
        let plan = self.plan;
        self.block.number += 1;
        match plan.file.read(&row, self.block.is_delimited, &mut self.batch.contract_keys) {
            Ok(Some(policy)) => {
                let id_start = self.batch.ids.len();
                match plan.file.id {
                    Some(id) => self.batch.ids.extend(row.cell(id).text().bytes()),
                    None => self.add_number_as_id(),
                }
                let group = plan.by.map_or(0, |column| self.group(row.cell(column)));
                self.add(policy, row.line, group, id_start, false);
            }
            Ok(None) => self.block.outcome.totals_lines.push(row.line),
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
                None => self.add_number_as_id(),
            }
            let group = by.map_or(0, |column| self.group(Cell::of(rows.cell(row, column).bytes())));
            self.add(policy, line, group, id_start, true);
        }
        Ok(())
    }
}

impl<'a, 'f, 'p> Worker<'a, 'f, 'p> {
    pub fn new(plan: &'a StreamPlan<'f, 'p>, cache: ContractCache) -> Result<Self, Vec<Diagnostic>> {
        let ((evaluator, mut valuer), groupers) = (plan.valuer()?, plan.method.map(Groupers::new));
        valuer.cache = cache;
        let ((block, batch, starts), figures) = (Default::default(), Box::new([Figures::default(); BATCH]));
        Ok(Self { plan, evaluator, valuer, groupers, block, batch, figures, starts })
    }

    pub fn warnings(&self) -> Vec<Diagnostic> {
        self.evaluator.diagnostics().iter().filter(|each| each.severity == Severity::Warning).cloned().collect()
    }

    pub fn value_block(&mut self, block: &Block, rows_before: u64) -> Reading<BlockOutcome> {
        self.block.outcome = BlockOutcome {
            rows: EncodedRows::with_room(if self.plan.row_format.is_some() { self.plan.figures * ROOM } else { 0 }),
            by_product: vec![Totals::default(); self.plan.file.mappings.len()],
            progress: block.progress,
            ..BlockOutcome::default()
        };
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
        outcome.by_column.retain(|(_, totals)| totals.policies > 0);
        self.settle_failures(block, &mut outcome).map(|()| outcome)
    }

    #[inline(never)]
    fn group(&mut self, cell: Cell) -> usize {
        let key = cell.text();
        self.block.groups.get(&*key).copied().unwrap_or_else(|| {
            self.block.outcome.by_column.push((key.as_ref().into(), Totals::default()));
            *self.block.groups.entry(key.into()).or_insert(self.block.outcome.by_column.len() - 1)
        })
    }

    fn add_number_as_id(&mut self) {
        self.batch.ids.extend_from_slice(itoa::Buffer::new().format(self.block.number).as_bytes());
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
        let refusals = self.valuer.value_batch(
            &mut self.evaluator,
            &self.batch.contract_keys,
            &self.batch.policies,
            &mut self.figures,
        );
        // From the last, so that the places of the others hold.
        for (at, refused) in refusals.into_iter().rev() {
            let (policy, label) = (self.batch.policies.remove(at), self.batch.labels.remove(at));
            self.figures.copy_within(at + 1.., at);
            self.block
                .failures
                .push((label.line, BadRow::Unvalued(self.batch.contract_keys.of(&policy).0.into(), refused)));
        }
        self.add_to_totals();
        self.plan.row_format.iter().for_each(|row_format| self.write_rows(row_format));
        self.batch.contract_keys.clear();
        self.batch.policies.clear();
        self.batch.labels.clear();
        self.batch.ids.clear();
    }

    #[inline(never)]
    fn add_to_totals(&mut self) {
        let (BlockOutcome { by_product, by_column, .. }, figures) =
            (&mut self.block.outcome, &self.figures[..self.batch.policies.len()]);
        match &mut by_product[..] {
            [only] => *only = figures.iter().fold(*only, Totals::with_policy),
            all => self
                .batch
                .policies
                .iter()
                .zip(figures)
                .for_each(|(policy, figures)| all[self.batch.contract_keys.of(policy).mapping()].add(1, figures)),
        }
        if self.plan.by.is_some() {
            self.batch.labels.iter().zip(figures).for_each(|(label, figures)| by_column[label.group].1.add(1, figures));
        }
    }

    #[inline(never)]
    fn write_rows(&mut self, row_format: &RowFormat) {
        let Self { plan, evaluator, valuer, groupers, figures, .. } = self;
        let (rows, Batch { contract_keys, policies, labels, ids }) = (&mut self.block.outcome.rows, &mut self.batch);
        // So that each id can be copied with a fixed length.
        ids.extend([0; 16]);
        let id = |label: &RowLabel| PlainCell::new(&ids[label.id_start as usize..], label.id_length as usize);
        if let (FileFormat::Delimited(delimiter), None, None) = (row_format.file_format, row_format.digits, plan.method)
            && !labels.is_empty()
            && labels.iter().all(|label| label.is_plain & (label.id_length <= 16))
        {
            let padded = labels.iter().map(|label| id(label).padded().unwrap_or((&[0; 16], 0)));
            let (width, mut numbers) = (plan.figures - 1, [0.0; BATCH * FIGURES.len()]);
            // Each row's figures overwrite those of the row before that are not written.
            for (row, figures) in figures[..labels.len()].iter().enumerate() {
                numbers[row * width..][..FIGURES.len() - 1].copy_from_slice(&figures[1..]);
            }
            return rows.add_plain(delimiter, padded, &numbers[..width * labels.len()]);
        }
        for ((policy, label), figures) in policies.iter().zip(&*labels).zip(figures.iter()) {
            rows.start(row_format, id(label), label.is_plain);
            figures[1..plan.figures].iter().for_each(|figure| rows.push(row_format, Some(*figure)));
            if let Some(groupers) = groupers {
                let numbers = groupers.auxiliary(evaluator, valuer, PolicyGroup::of(contract_keys, policy, 1.0));
                (0..row_format.headings.len() - plan.figures)
                    .for_each(|at| rows.push(row_format, numbers.map(|numbers| numbers[at])));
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
                Some((_, BadRow::Unvalued(words, refused))) => {
                    problem(self.plan, &self.evaluator, &row, ContractKey(&words), refused)
                }
            };
            if problem.is_fatal || !self.plan.keeps_rejects {
                return Err(problem);
            }
            outcome.reject(self.plan.file.records.headings().len(), &row, &problem);
            Ok(())
        })
    }
}

fn problem(
    plan: &StreamPlan,
    evaluator: &Evaluator,
    row: &Row,
    key: ContractKey,
    Refused(origin, fault): Refused,
) -> Box<Problem> {
    match (fault, evaluator.diagnostics().iter().find(|each| each.severity > Severity::Warning)) {
        (Fault::Raised(raised), _) => plan.file.blame(row, key, &origin, &raised.diagnostic),
        (Fault::Reported, Some(mistake)) => plan.file.blame(row, key, &FaultOrigin::Spec, mistake),
        _ => Problem::of_row(
            row.line,
            "a value that this policy needs is `none`",
            "check the product's lines for this row",
        ),
    }
}

impl BlockOutcome {
    /// The row's own cells, then its line and the reason.
    fn reject(&mut self, width: usize, row: &Row, problem: &Problem) {
        let beyond: Vec<_> =
            row.cells.iter().skip(width).filter(|cell| !cell.is_empty()).map(|cell| cell.text()).collect();
        let further = (!beyond.is_empty()).then(|| format!("the further cells are: {}", beyond.join(" | ")));
        let parts = [problem.reason(), problem.hint.clone()].into_iter().filter(|part| !part.is_empty());
        let reason = parts.chain(further).collect::<Vec<_>>().join("; ");
        for column in 0..width {
            push_text(&mut self.rejects, row.cell(column).text().as_bytes(), b',');
            self.rejects.push(b',');
        }
        self.rejects.extend(format!("{},", row.line).bytes());
        push_text(&mut self.rejects, reason.as_bytes(), b',');
        self.rejects.push(b'\n');
        self.rejected.push(row.line);
    }
}
