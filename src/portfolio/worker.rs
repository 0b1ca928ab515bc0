//! Valuing one block of rows: all are read, then valued, then written.

use rustc_hash::FxHashMap;

use super::Plan;
use crate::actuarial::lowered::Figures;
use crate::engine::portfolios::{Refused, RowValuer, Totals};
use crate::input::tabular::{Block, Cell, Problem, Reading, Row};
use crate::policies::{Policy, Shapes};
use crate::report::fields::push_text;
use crate::report::policy_files::Rows;

/// Policies whose contracts are fetched from memory together.
const BATCH: usize = 32;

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
    /// Where its id lies in `ids`.
    id: (u32, u32),
    group: u32,
}

enum Failure {
    Unread(Box<Problem>),
    Unvalued(Policy, Refused),
}

pub struct Worker<'a, 'f, 'p> {
    plan: &'a Plan<'f, 'p>,
    pub valuer: RowValuer<'f, 'p>,
    shapes: Shapes,
    policies: Vec<Policy>,
    labels: Vec<Label>,
    ids: Vec<u8>,
    /// With their lines.
    failures: Vec<(u64, Failure)>,
}

impl<'a, 'f, 'p> Worker<'a, 'f, 'p> {
    pub fn new(plan: &'a Plan<'f, 'p>, valuer: RowValuer<'f, 'p>) -> Self {
        let (shapes, policies, labels, ids, failures) = Default::default();
        Self { plan, valuer, shapes, policies, labels, ids, failures }
    }

    /// `rows_before` numbers the policies of a file without ids.
    pub fn value_block(&mut self, block: &Block, rows_before: u64) -> Reading<Outcome> {
        let mut outcome = Outcome {
            by_product: vec![Totals::default(); self.plan.file.forms.len()],
            progress: block.progress,
            ..Outcome::default()
        };
        self.read(block, rows_before, &mut outcome);
        if let Some(layout) = &self.plan.layout {
            outcome.rows = Rows::with_room(self.ids.len() + 20 * layout.headings.len() * self.policies.len());
        }
        for start in (0..self.policies.len()).step_by(BATCH) {
            self.value_batch(start..self.policies.len().min(start + BATCH), &mut outcome);
        }
        outcome.by_column.retain(|(_, totals)| totals.policies > 0);
        self.settle_failures(block, &mut outcome).map(|()| outcome)
    }

    fn read(&mut self, block: &Block, mut number: u64, outcome: &mut Outcome) {
        let (plan, is_delimited) = (self.plan, block.is_delimited());
        let mut groups: FxHashMap<Box<str>, u32> = FxHashMap::default();
        self.shapes.clear();
        self.policies.clear();
        self.labels.clear();
        self.ids.clear();
        let _ = block.each_row(|row| {
            number += 1;
            match plan.file.read(&row, is_delimited, &mut self.shapes) {
                Ok(Some(policy)) => self.policies.push(policy),
                Ok(None) => {
                    outcome.totals_lines.push(row.line);
                    return Ok(());
                }
                Err(problem) => {
                    let goes_on = plan.keeps_rejects && !problem.is_fatal;
                    self.failures.push((row.line, Failure::Unread(problem)));
                    return if goes_on { Ok(()) } else { Err(()) };
                }
            }
            let start = self.ids.len() as u32;
            match plan.file.id.map(|column| row.cell(column)) {
                Some(Cell::Text(bytes)) if bytes.iter().fold(0, |all, byte| all | byte) < 0x80 => {
                    self.ids.extend_from_slice(bytes)
                }
                Some(cell) => self.ids.extend(cell.text().bytes()),
                None => self.ids.extend(itoa::Buffer::new().format(number).bytes()),
            }
            let group = plan.by.map_or(0, |column| {
                let key = row.cell(column).text();
                groups.get(&*key).copied().unwrap_or_else(|| {
                    outcome.by_column.push((key.as_ref().into(), Totals::default()));
                    *groups.entry(key.into()).or_insert(outcome.by_column.len() as u32 - 1)
                })
            });
            self.labels.push(Label { line: row.line, id: (start, self.ids.len() as u32), group });
            Ok(())
        });
    }

    fn value_batch(&mut self, batch: std::ops::Range<usize>, outcome: &mut Outcome) {
        let (plan, policies, labels) = (self.plan, &self.policies[batch.clone()], &self.labels[batch]);
        let mut valued: [Option<Figures>; BATCH] = [None; BATCH];
        self.valuer.value_all(&self.shapes, policies, |at, figures| match figures {
            Ok(figures) => valued[at] = Some(figures),
            Err(refused) => self.failures.push((labels[at].line, Failure::Unvalued(policies[at], refused))),
        });
        for ((policy, label), figures) in policies.iter().zip(labels).zip(&valued) {
            let Some(figures) = figures else { continue };
            outcome.by_product[self.shapes.of(policy).form()].add(1, figures);
            if let Some((_, totals)) = outcome.by_column.get_mut(label.group as usize) {
                totals.add(1, figures);
            }
            let Some(layout) = &plan.layout else { continue };
            let (id, own) = (
                &self.ids[label.id.0 as usize..label.id.1 as usize],
                figures[1..plan.figures].iter().copied().map(Some),
            );
            match plan.method.map(|method| self.valuer.auxiliary(self.shapes.of(policy), policy, method)) {
                None => outcome.rows.push(layout, id, own),
                Some(numbers) => {
                    let more = (0..layout.headings.len() - plan.figures).map(|at| numbers.map(|numbers| numbers[at]));
                    outcome.rows.push(layout, id, own.chain(more));
                }
            }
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
                Some((_, Failure::Unvalued(policy, refused))) => {
                    self.valuer.problem(&row, self.shapes.of(&policy), refused)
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

impl Outcome {
    /// The row's own cells, then its line and the reason.
    fn reject(&mut self, width: usize, row: &Row, problem: &Problem) {
        let beyond: Vec<_> =
            row.cells.iter().skip(width).filter(|cell| !cell.is_empty()).map(|cell| cell.text()).collect();
        let reason = if beyond.is_empty() {
            problem.reason()
        } else {
            format!("{}; the further cells are: {}", problem.reason(), beyond.join(" | "))
        };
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
