//! Why the reserve of a book has changed between two policy files a year apart.
//!
//! Each old policy is rolled forward by its contract. What the new file has beyond that is an exit, a change of status, new
//! business, a change of basis, or unexplained.

mod extract;
mod policy;
mod statement;

use std::cmp::Ordering;

use chrono::Months;

use super::file::{FileChoices, PolicyFile, id_order};
use super::in_spec::evaluator;
use super::revaluation::Revaluation;
use super::stream::in_order;
use super::valuer::Valuer;
use crate::compile::program::{Dates, ItemId, Program};
use crate::diagnostic::{Diagnostic, arrange, count_of};
use crate::input::tabular::{Choices, Input, PlainCell};
use crate::report::Style;
use crate::report::policy_files::{EncodedRows, FileFormat, PolicyWriter, RowFormat};
use crate::results::Section;
use crate::world::{Destination, World};
use extract::Extract;
use policy::{Line, Pair, PolicyMovement, RESERVES, Side, Tracker, likely_cause};
use statement::{Statement, Suspect};

/// Policies that a thread takes at a time.
const CHUNK: usize = 1024;

pub struct MovementRequest<'a> {
    /// That of the rows that name none.
    pub product: Option<ItemId>,
    /// The bases that replace each policy's own: at the opening, and if it is another, at the closing.
    pub basis: Option<ItemId>,
    pub new_basis: Option<ItemId>,
    pub choices: Choices,
    /// Those of the new file. The old one is valued a year earlier.
    pub dates: Dates,
    /// The share of a policy's largest line up to which nothing counts as unexplained.
    pub tolerance: f64,
    pub digits: Option<u8>,
    pub style: Style,
    pub threads: Option<usize>,
    pub output: Option<(Destination<'a>, FileFormat)>,
}

pub struct Movement {
    pub sections: Vec<Section>,
    pub unexplained_rows: usize,
    pub notes: Vec<String>,
    pub warnings: Vec<Diagnostic>,
}

/// What all threads share.
struct MovementPlan<'f, 'p> {
    world: &'p dyn World,
    program: &'p Program,
    extracts: [&'f Extract<'p>; 2],
    bases: [Option<ItemId>; 2],
    tolerance: f64,
    /// How many of the reserves matter: the net one, or with costs all.
    reserves: usize,
    row_format: Option<RowFormat>,
}

pub fn explain<'p>(
    world: &'p dyn World,
    program: &'p Program,
    [old, new]: [Input; 2],
    request: MovementRequest,
) -> Result<Movement, Vec<Diagnostic>> {
    let MovementRequest { product, ref choices, dates, tolerance, digits, .. } = request;
    let read = |input, dates| {
        let asked =
            FileChoices { product, projection: None, choices, dates, rules: &program.policy_options.rows, by: None };
        let file = PolicyFile::open(program, input, asked)?;
        let name = file.records.name.clone();
        Extract::read(&mut evaluator(program, world), file).map_err(|problem| problem.in_file(&name))
    };
    let year_before = Dates { valuation: dates.valuation.map(|date| date - Months::new(12)), ..dates };
    let extracts = [&read(old, year_before)?, &read(new, dates)?];
    let reserves = if extracts.iter().any(|extract| extract.file.has_costs()) { RESERVES.len() } else { 1 };
    let row_format = (request.output.as_ref()).map(|(_, file_format)| RowFormat {
        has_numeric_ids: false,
        file_format: *file_format,
        headings: headings(reserves),
        digits,
    });
    let writer = request.output.zip(row_format.clone());
    let mut writer = writer.map(|((output, _), format)| PolicyWriter::new(output, format)).transpose()?;
    let bases = [request.basis, request.new_basis];
    let plan = MovementPlan { world, program, extracts, bases, tolerance, reserves, row_format };

    let (pairs, mut statement) = (pairs(extracts), Statement::default());
    let take = |outcome: Result<(Statement, EncodedRows), Diagnostic>| {
        let (more, rows) = outcome?;
        statement.merge(more);
        Ok(writer.iter_mut().try_for_each(|writer| writer.write(&rows))?)
    };
    let threads = request.threads.unwrap_or_else(|| world.cores());
    let warnings = in_order::run(world, in_order::Crew { threads, ahead: 3 }, pairs.chunks(CHUNK), take, |turns| {
        let mut tracker = plan.tracker()?;
        turns.work(|pairs| plan.follow(&mut tracker, pairs))?;
        Ok::<_, Vec<Diagnostic>>(tracker.evaluator.warnings())
    });
    let mut warnings = warnings?.concat();
    arrange(&mut warnings);
    writer.map(PolicyWriter::close).transpose()?;

    let unused = pairs.iter().filter(|pair| pair.iter().flatten().all(|entry| entry.policy().is_none())).count();
    let unused = (unused > 0).then(|| {
        format!("{} in force at neither date", count_of(unused, "id") + if unused == 1 { " is" } else { " are" })
    });
    Ok(Movement {
        unexplained_rows: statement.unexplained_rows,
        sections: statement.sections(reserves, digits.unwrap_or(2), request.style),
        notes: extracts.iter().flat_map(|extract| extract.notes()).chain(unused).collect(),
        warnings,
    })
}

/// Those of the file of each policy's lines. The net reserve's have no prefix.
fn headings(reserves: usize) -> Vec<String> {
    let prefixes = RESERVES[..reserves].iter().map(|(name, _)| name.trim_end_matches("reserve"));
    let columns = prefixes.flat_map(|prefix| Line::kinds().map(move |line| format!("{prefix}{}", line.kind())));
    ["id".into()].into_iter().chain(columns).collect()
}

/// Each id of either file, in order.
fn pairs<'f>(extracts: [&'f Extract; 2]) -> Vec<Pair<'f>> {
    let [mut old, mut new] = extracts.map(|extract| extract.entries.iter().peekable());
    let next = || {
        let order = match (old.peek(), new.peek()) {
            (Some(old), Some(new)) => id_order(old.id.as_bytes(), new.id.as_bytes()),
            (None, None) => return None,
            _ => Ordering::Equal,
        };
        Some([old.next_if(|_| order.is_le()), new.next_if(|_| order.is_ge())])
    };
    std::iter::from_fn(next).collect()
}

impl<'f, 'p> MovementPlan<'f, 'p> {
    fn tracker(&self) -> Result<Tracker<'f, 'p>, Vec<Diagnostic>> {
        let (mut evaluator, options) = (evaluator(self.program, self.world), &self.program.policy_options);
        let ([old, new], [basis, new_basis]) = (self.extracts, self.bases);
        let opening = Revaluation::of_options(&mut evaluator, basis, options.on.as_ref())?;
        let closing = (new_basis.is_some() || options.new_on.is_some()).then(|| {
            Revaluation::of_options(
                &mut evaluator,
                new_basis.or(basis),
                options.new_on.as_ref().or(options.on.as_ref()),
            )
        });
        let side =
            |extract: &'f Extract<'p>, revaluation| Side { extract, valuer: Valuer::new(&extract.file, revaluation) };
        let rebased = closing.transpose()?.map(|closing| side(new, closing));
        Ok(Tracker { evaluator, old: side(old, opening.clone()), new: side(new, opening), rebased })
    }

    fn follow(&self, tracker: &mut Tracker, pairs: &[Pair]) -> Result<(Statement, EncodedRows), Diagnostic> {
        let (mut statement, mut rows) = (Statement::default(), EncodedRows::default());
        for pair in pairs {
            let Some(entry) = pair.iter().flatten().find(|entry| entry.policy().is_some()) else { continue };
            let movement = tracker.follow(*pair)?;
            self.write_row(&entry.id, &movement, &mut rows);
            if let Some(size) = movement.unexplained(self.tolerance) {
                let (id, amounts) = (entry.id.to_string(), movement.total(|line| *line == Line::Unexplained));
                statement.add_suspect(Suspect { id, size, amounts, cause: likely_cause(self.extracts, *pair) });
            }
            statement.add(movement);
        }
        Ok((statement, rows))
    }

    fn write_row(&self, id: &str, movement: &PolicyMovement, rows: &mut EncodedRows) {
        let Some(format) = &self.row_format else { return };
        let lines: Vec<_> = Line::kinds().map(|kind| movement.total(|line| line.kind() == kind.kind())).collect();
        rows.start(format, PlainCell::new(id.as_bytes(), id.len()), false);
        for reserve in 0..self.reserves {
            lines.iter().for_each(|amounts| rows.push(format, Some(amounts[reserve])));
        }
        rows.end(format);
    }
}
