//! Valuing one block of rows: a batch is read, then valued, then written.

use rustc_hash::FxHashMap;

use super::Plan;
use crate::actuarial::lowered::Figures;
use crate::compile::portfolios::FIGURES;
use crate::engine::portfolios::{Refused, RowValuer, Totals};
use crate::input::tabular::{Block, Cell, PlainCell, PlainRows, Problem, Reading, Row};
use crate::policies::{BATCH, Numbers, Policy, Shape, Shapes};
use crate::report::fields::push_text;
use crate::report::policy_files::{Encoding, Layout, Rows};

/// Bytes that one column of a block is likely to take.
const ROOM: usize = 120 << 10;

/// What a block comes to.
#[derive(Default)]
pub struct Outcome {
    pub rows: Rows,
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
struct Label {
    line: u64,
    /// Where its id lies in `ids`, and whether it is sure to need no quotes.
    id_start: u32,
    id_length: u32,
    is_plain: bool,
    group: usize,
}

enum Failure {
    Unread(Box<Problem>),
    /// With the words of its shape.
    Unvalued(Vec<u64>, Refused),
}

pub struct Worker<'a, 'f, 'p> {
    plan: &'a Plan<'f, 'p>,
    pub valuer: RowValuer<'f, 'p>,
    /// Of the block: its outcome so far, its bad rows with their lines, and the places in `by_column`.
    outcome: Outcome,
    failures: Vec<(u64, Failure)>,
    groups: FxHashMap<Box<str>, usize>,
    is_delimited: bool,
    /// The rows so far, which number the policies of a file without ids.
    number: u64,
    /// Room for the places of its cells.
    starts: Vec<u32>,
    /// Of the batch.
    shapes: Shapes,
    policies: Vec<Policy>,
    labels: Vec<Label>,
    ids: Vec<u8>,
    figures: Box<[Figures; BATCH]>,
}

impl Worker<'_, '_, '_> {
    /// The error says that the run will end at this row.
    #[inline(never)]
    fn row(&mut self, row: Row) -> Result<(), ()> {
        let plan = self.plan;
        self.number += 1;
        match plan.file.read(&row, self.is_delimited, &mut self.shapes) {
            Ok(Some(policy)) => {
                let id_start = self.ids.len();
                match plan.file.id {
                    Some(id) => self.ids.extend(row.cell(id).text().bytes()),
                    None => self.add_number_as_id(),
                }
                let group = plan.by.map_or(0, |column| self.group(row.cell(column)));
                self.add(policy, row.line, group, id_start, false);
            }
            Ok(None) => self.outcome.totals_lines.push(row.line),
            Err(problem) => {
                let goes_on = plan.keeps_rejects && !problem.is_fatal;
                self.failures.push((row.line, Failure::Unread(problem)));
                return if goes_on { Ok(()) } else { Err(()) };
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn plain_rows(&mut self, rows: &PlainRows, numbers: &mut Numbers) -> Result<(), ()> {
        let (file, by) = (self.plan.file, self.plan.by);
        file.read_columns(rows, numbers);
        if let (Some(id), None) = (file.id, by) {
            self.value_batch();
            if file.read_batch(numbers, rows.count(), &mut self.shapes, &mut self.policies).is_some() {
                self.number += rows.count() as u64;
                let (text, first) = rows.text();
                self.ids.extend_from_slice(text);
                self.labels.extend((0..rows.count()).map(|row| {
                    let (start, id_length) = rows.place(row, id);
                    Label {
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
            let Some(policy) = file.read_plain(rows, numbers, row, &mut self.shapes) else {
                let cells: Vec<Cell> = rows.cells(row).collect();
                if cells.iter().any(|cell| !cell.is_empty()) {
                    self.row(Row { line, cells: &cells, is_last: false })?;
                }
                continue;
            };
            self.number += 1;
            let id_start = self.ids.len();
            match file.id {
                Some(id) => rows.cell(row, id).append_to(&mut self.ids),
                None => self.add_number_as_id(),
            }
            let group = by.map_or(0, |column| self.group(Cell::of(rows.cell(row, column).bytes())));
            self.add(policy, line, group, id_start, true);
        }
        Ok(())
    }
}

impl<'a, 'f, 'p> Worker<'a, 'f, 'p> {
    pub fn new(plan: &'a Plan<'f, 'p>, valuer: RowValuer<'f, 'p>) -> Self {
        let (outcome, failures, groups, is_delimited, number, starts, shapes, policies, labels, ids) =
            Default::default();
        let figures = Box::new([Figures::default(); BATCH]);
        Self {
            plan,
            valuer,
            outcome,
            failures,
            groups,
            is_delimited,
            number,
            starts,
            shapes,
            policies,
            labels,
            ids,
            figures,
        }
    }

    pub fn value_block(&mut self, block: &Block, rows_before: u64) -> Reading<Outcome> {
        self.outcome = Outcome {
            rows: Rows::with_room(if self.plan.layout.is_some() { self.plan.figures * ROOM } else { 0 }),
            by_product: vec![Totals::default(); self.plan.file.forms.len()],
            progress: block.progress,
            ..Outcome::default()
        };
        (self.is_delimited, self.number) = (block.is_delimited(), rows_before);
        self.groups.clear();
        let (mut starts, numbers) = (std::mem::take(&mut self.starts), self.plan.file.plain_numbers());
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
        let mut outcome = std::mem::take(&mut self.outcome);
        outcome.by_column.retain(|(_, totals)| totals.policies > 0);
        self.settle_failures(block, &mut outcome).map(|()| outcome)
    }

    #[inline(never)]
    fn group(&mut self, cell: Cell) -> usize {
        let key = cell.text();
        self.groups.get(&*key).copied().unwrap_or_else(|| {
            self.outcome.by_column.push((key.as_ref().into(), Totals::default()));
            *self.groups.entry(key.into()).or_insert(self.outcome.by_column.len() - 1)
        })
    }

    fn add_number_as_id(&mut self) {
        self.ids.extend_from_slice(itoa::Buffer::new().format(self.number).as_bytes());
    }

    /// Its id has been added, from `id_start` on.
    #[inline(always)]
    fn add(&mut self, policy: Policy, line: u64, group: usize, id_start: usize, is_plain: bool) {
        self.policies.push(policy);
        self.labels.push(Label {
            line,
            id_start: id_start as u32,
            id_length: (self.ids.len() - id_start) as u32,
            is_plain,
            group,
        });
        if self.policies.len() == BATCH {
            self.value_batch();
        }
    }

    #[inline(never)]
    fn value_batch(&mut self) {
        if self.policies.is_empty() {
            return;
        }
        let refusals = self.valuer.value_all(&self.shapes, &self.policies, &mut self.figures);
        // From the last, so that the places of the others hold.
        for (at, refused) in refusals.into_iter().rev() {
            let (policy, label) = (self.policies.remove(at), self.labels.remove(at));
            self.figures.copy_within(at + 1.., at);
            self.failures.push((label.line, Failure::Unvalued(self.shapes.of(&policy).0.into(), refused)));
        }
        self.add_to_totals();
        self.plan.layout.iter().for_each(|layout| self.write_rows(layout));
        self.shapes.clear();
        self.policies.clear();
        self.labels.clear();
        self.ids.clear();
    }

    #[inline(never)]
    fn add_to_totals(&mut self) {
        let (Outcome { by_product, by_column, .. }, figures) =
            (&mut self.outcome, &self.figures[..self.policies.len()]);
        match &mut by_product[..] {
            [only] => *only = figures.iter().fold(*only, Totals::with_policy),
            all => self
                .policies
                .iter()
                .zip(figures)
                .for_each(|(policy, figures)| all[self.shapes.of(policy).form()].add(1, figures)),
        }
        if self.plan.by.is_some() {
            self.labels.iter().zip(figures).for_each(|(label, figures)| by_column[label.group].1.add(1, figures));
        }
    }

    #[inline(never)]
    fn write_rows(&mut self, layout: &Layout) {
        let Self { plan, valuer, outcome: Outcome { rows, .. }, shapes, policies, labels, ids, figures, .. } = self;
        // So that each id can be copied with a fixed length.
        ids.extend([0; 16]);
        let id = |label: &Label| PlainCell::new(&ids[label.id_start as usize..], label.id_length as usize);
        if let (Encoding::Delimited(delimiter), None, None) = (layout.encoding, layout.digits, plan.method)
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
            rows.start(layout, id(label), label.is_plain);
            figures[1..plan.figures].iter().for_each(|figure| rows.push(layout, Some(*figure)));
            if let Some(method) = plan.method {
                let numbers = valuer.auxiliary(shapes.of(policy), policy, method);
                (0..layout.headings.len() - plan.figures)
                    .for_each(|at| rows.push(layout, numbers.map(|numbers| numbers[at])));
            }
            rows.end(layout);
        }
    }

    /// Goes through the block again for the cells of its bad rows.
    fn settle_failures(&mut self, block: &Block, outcome: &mut Outcome) -> Reading<()> {
        if self.failures.is_empty() {
            return Ok(());
        }
        self.failures.sort_by_key(|(line, _)| *line);
        let mut failures = self.failures.drain(..).peekable();
        block.each_row(|row| {
            let problem = match failures.next_if(|(line, _)| *line == row.line) {
                None => return Ok(()),
                Some((_, Failure::Unread(problem))) => problem,
                Some((_, Failure::Unvalued(words, refused))) => self.valuer.problem(&row, Shape(&words), refused),
            };
            if problem.is_fatal || !self.plan.keeps_rejects {
                return Err(problem);
            }
            outcome.reject(self.plan.file.records.headings().len(), &row, &problem);
            Ok(())
        })
    }
}

impl Outcome {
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
