//! Valuing one block of rows.

use rustc_hash::FxHashMap;

use super::Plan;
use crate::engine::portfolios::{Figures, RowValuer, Totals};
use crate::input::tabular::{Block, Cell, Problem, Reading, Row};
use crate::policies::Policy;
use crate::report::fields::push_text;
use crate::report::policy_files::Rows;

/// What a block comes to.
#[derive(Default)]
pub struct Outcome {
    pub rows: Rows,
    /// By the file's products, and by the text in the column that the user has named.
    pub by_product: Vec<Totals>,
    pub by_column: FxHashMap<Box<str>, Totals>,
    /// The bad rows as CSV, and their lines.
    pub rejects: Vec<u8>,
    pub rejected: Vec<u64>,
    pub totals_lines: Vec<u64>,
    pub progress: f64,
}

/// `rows_before` numbers the policies of a file without ids.
pub fn value_block(plan: &Plan, valuer: &mut RowValuer, block: &Block, rows_before: u64) -> Reading<Outcome> {
    let mut outcome = Outcome {
        rows: Rows::with_room(if plan.layout.is_some() { 1 << 18 } else { 0 }),
        by_product: vec![Totals::default(); plan.file.forms.len()],
        progress: block.progress,
        ..Outcome::default()
    };
    let (mut policy, mut number, is_delimited) = (Policy::default(), rows_before, block.is_delimited());
    block.each_row(|row| {
        number += 1;
        let valued = match plan.file.read(&row, is_delimited, &mut policy) {
            Ok(true) => valuer.value(&row, &policy),
            Ok(false) => {
                outcome.totals_lines.push(row.line);
                return Ok(());
            }
            Err(problem) => Err(problem),
        };
        match valued {
            Ok(figures) => outcome.add(plan, valuer, &row, &policy, &figures, number),
            Err(problem) if problem.is_fatal || !plan.keeps_rejects => Err(problem),
            Err(problem) => {
                outcome.reject(plan, &row, &problem);
                Ok(())
            }
        }
    })?;
    Ok(outcome)
}

impl Outcome {
    #[inline(always)]
    fn add(
        &mut self,
        plan: &Plan,
        valuer: &mut RowValuer,
        row: &Row,
        policy: &Policy,
        figures: &Figures,
        number: u64,
    ) -> Reading<()> {
        self.by_product[policy.shape.form()].add(1, figures);
        if let Some(column) = plan.by {
            let key = row.cell(column).text();
            match self.by_column.get_mut(&*key) {
                Some(totals) => totals.add(1, figures),
                None => self.by_column.entry(key.into()).or_default().add(1, figures),
            }
        }
        let Some(layout) = &plan.layout else { return Ok(()) };
        let (mut digits, converted);
        let id = match plan.file.id.map(|column| row.cell(column)) {
            Some(Cell::Text(bytes)) if bytes.is_ascii() => bytes,
            Some(cell) => {
                converted = cell.text();
                converted.as_bytes()
            }
            None => {
                digits = itoa::Buffer::new();
                digits.format(number).as_bytes()
            }
        };
        let own = figures[1..plan.figures].iter().copied().map(Some);
        match plan.method {
            None => self.rows.push(layout, id, own),
            Some(method) => {
                let auxiliary = valuer.auxiliary(row, policy, method)?;
                self.rows.push(
                    layout,
                    id,
                    own.chain((0..layout.headings.len() - plan.figures).map(|at| auxiliary.map(|numbers| numbers[at]))),
                );
            }
        }
        Ok(())
    }

    /// The row's own cells, then its line and the reason; last, any cells that have no heading.
    #[cold]
    fn reject(&mut self, plan: &Plan, row: &Row, problem: &Problem) {
        let width = plan.file.records.headings().len();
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
