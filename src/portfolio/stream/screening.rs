//! What reading a stream of policies finds beside the policies: bad rows, rows of totals and repeated ids.

use super::Request;
use crate::diagnostic::Diagnostic;
use crate::evaluate::Evaluator;
use crate::input::tabular::{Problem, Row};
use crate::portfolio::file::{Ids, PolicyFile};
use crate::report::fields::push_text;
use crate::world::Destination;

/// Rows of totals that get a note each.
const MOST_NOTES: usize = 5;

/// Of some rows that follow one another.
#[derive(Default)]
pub struct Screened {
    /// The bad rows as CSV, and their lines.
    rejects: Vec<u8>,
    pub rejected: Vec<u64>,
    pub totals_lines: Vec<u64>,
    /// The rows that do not meet the conditions.
    pub unmet: u64,
    pub ids: Ids,
    pub progress: f64,
}

impl Screened {
    /// The row's own cells, then its line and the reason.
    pub fn reject(&mut self, width: usize, row: &Row, problem: &Problem) {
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

/// Of all rows so far.
pub struct Screening<'f, 'p> {
    file: &'f PolicyFile<'p>,
    rejects: Option<Destination<'p>>,
    progress: Option<&'p (dyn Fn(f64) + Sync)>,
    checks_all_ids: bool,
    ids: Ids,
    unmet: u64,
    rejected: u64,
    totals_rows: usize,
    notes: Vec<String>,
}

/// Of a whole file.
#[derive(Clone, Copy)]
pub struct RowCounts {
    /// If there are conditions, the rows that do not meet them.
    pub left_out: Option<u64>,
    /// If rejects were asked for, their number.
    pub rejected: Option<u64>,
}

impl<'f, 'p> Screening<'f, 'p> {
    pub fn start(file: &'f PolicyFile<'p>, request: &mut Request<'p>) -> Result<Self, Diagnostic> {
        let mut rejects = request.rejects.take();
        if let Some(rejects) = &mut rejects {
            let mut header = Vec::new();
            for heading in file.records.headings() {
                push_text(&mut header, heading.as_bytes(), b',');
                header.push(b',');
            }
            rejects.put(&[&header[..], b"line,reason\n"].concat())?;
        }
        let (Request { progress, checks_all_ids, .. }, (ids, notes)) = (request, Default::default());
        Ok(Self {
            file,
            rejects,
            progress: *progress,
            checks_all_ids: *checks_all_ids,
            ids,
            unmet: 0,
            rejected: 0,
            totals_rows: 0,
            notes,
        })
    }

    pub fn add(&mut self, more: Screened) -> Result<(), Diagnostic> {
        let noted = more.totals_lines.iter().take(MOST_NOTES.saturating_sub(self.totals_rows));
        self.notes.extend(noted.map(|line| self.file.note_on_totals(*line)));
        self.ids.append(more.ids, self.checks_all_ids);
        self.unmet += more.unmet;
        self.totals_rows += more.totals_lines.len();
        self.rejected += more.rejected.len() as u64;
        self.progress.inspect(|progress| progress(more.progress));
        self.rejects.iter_mut().try_for_each(|rejects| rejects.put(&more.rejects))
    }

    /// With its notes. So many `rows` have been taken.
    pub fn finish(self, evaluator: &mut Evaluator<'p>, rows: u64) -> (RowCounts, Vec<String>) {
        let Self { file, ids, unmet, rejected, totals_rows, mut notes, .. } = self;
        notes.extend((totals_rows > MOST_NOTES).then(|| format!("{} more rows hold totals", totals_rows - MOST_NOTES)));
        notes.extend(file.notes_on_reading().chain(ids.notes(file, evaluator)));
        let lack = if unmet > 0 { "no row meets the condition" } else { "there is no policy under the headings" };
        notes.extend((rows + rejected == 0).then(|| format!("{}: {lack}", file.records.name)));
        (
            RowCounts {
                left_out: file.rules.has_conditions().then_some(unmet),
                rejected: self.rejects.map(|_| rejected),
            },
            notes,
        )
    }
}

impl RowCounts {
    /// After the number of policies.
    pub fn sections(self, policies: f64) -> Vec<crate::results::Section> {
        let rows = [("left_out", self.left_out), ("rejected", self.rejected)];
        let rows = rows.into_iter().filter_map(|(name, count)| Some((name, count? as f64)));
        let counts = [("policies", policies)].into_iter().chain(rows);
        counts.map(|(name, count)| super::summary::value(name, count, Default::default())).collect()
    }
}
