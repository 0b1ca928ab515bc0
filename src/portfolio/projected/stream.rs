//! Projecting a file as a stream.
//!
//! Each thread takes some blocks of rows at a time, so that it finds enough policies with the same rows. Which blocks go
//! together follows from the file alone, and so the sums are the same on any number of threads.

use std::collections::BTreeMap;

use super::points::{PointReader, Points};
use super::projector::{Model, Projected, Projector, of_point};
use super::summary::BookProjection;
use super::sums::{FigureTotals, MOST_KEYS, RowSums, summed_figures};
use crate::compile::program::{ItemId, Program, ProjectionLine};
use crate::diagnostic::{Code, Diagnostic};
use crate::evaluate::{Evaluator, Fault};
use crate::input::tabular::{Block, Input, PlainCell, PlainRoom, Problem, Reading};
use crate::portfolio::file::{FaultOrigin, FileChoices, PolicyFile, Refused, is_word, spec_fails};
use crate::portfolio::in_spec::evaluator;
use crate::portfolio::revaluation::Revaluation;
use crate::portfolio::stream::screening::{Screened, Screening};
use crate::portfolio::stream::{Request, check_groups, in_order};
use crate::portfolio::valuer::Valuer;
use crate::report::policy_files::{EncodedRows, PolicyWriter, RowFormat};
use crate::world::World;

/// Blocks that a kernel takes at a time.
const MOST_BLOCKS: usize = 15;
/// Failed assertions that are shown.
const MOST_FAILURES: usize = 5;

/// What all threads share.
struct Plan<'f, 'p> {
    file: &'f PolicyFile<'p>,
    by: Option<usize>,
    row_format: Option<RowFormat>,
    keeps_rejects: bool,
}

/// Of some blocks that follow one another.
#[derive(Default)]
pub struct Outcome {
    pub rows: RowSums,
    pub totals: FigureTotals,
    pub groups: BTreeMap<Box<str>, FigureTotals>,
    /// The first few failed assertions, and the number of policies that have one.
    pub failures: Vec<Diagnostic>,
    pub failed: usize,
    /// The number of policies that the evaluator has projected, and the line of the first with the reason.
    pub evaluated: usize,
    pub first_evaluated: Option<(u64, String)>,
}

pub fn project<'p>(
    world: &'p dyn World,
    program: &'p Program,
    projection: ItemId,
    input: Input,
    mut request: Request<'p>,
    wants_rows: bool,
) -> Result<BookProjection<'p>, Vec<Diagnostic>> {
    let Request { product, basis, ref choices, dates, by, digits, .. } = request;
    let rules = request.rules.unwrap_or(&program.policy_options.rows);
    let file = PolicyFile::open(
        program,
        input,
        FileChoices { product, projection: Some(projection), choices, dates, rules, by },
    )?;
    let in_file = |problem: Box<Problem>| problem.in_file(&file.records.name);
    let mut own = evaluator(program, world);
    let model = own.ask(|_| Model::new(program, projection, wants_rows))?;
    let headings = ["id"].into_iter().chain(summed_figures(model.projection).map(|(_, line)| line.name.text.as_str()));
    let headings: Vec<String> = headings.map(String::from).collect();
    let is_reserved = |(_, line): &(usize, &ProjectionLine)| ["id", "policies"].contains(&line.name.text.as_str());
    if let Some((_, ProjectionLine { name, .. })) = summed_figures(model.projection).find(is_reserved) {
        let mistake =
            Diagnostic::error(Code::Misplaced, name.span, format!("the results have their own `{}`", name.text));
        return Err(vec![mistake.hint("give this figure another name")]);
    }
    let row_format = request.output.as_ref().map(|(_, file_format)| RowFormat {
        file_format: *file_format,
        headings,
        digits,
        has_numeric_ids: false,
    });
    let plan = Plan {
        file: &file,
        by: by.map(|name| file.column_to_total_by(name)).transpose().map_err(in_file)?,
        row_format,
        keeps_rejects: request.rejects.is_some(),
    };
    let writer = request.output.take().zip(plan.row_format.clone());
    let mut writer = writer.map(|((output, _), format)| PolicyWriter::new(output, format)).transpose()?;
    let (mut screening, mut all) = (Screening::start(&file, &mut request)?, Outcome::default());

    let take = |done: Result<(Outcome, Screened, EncodedRows), Diagnostic>| {
        let (outcome, screened, rows) = done?;
        all.merge(outcome)?;
        screening.add(screened)?;
        Ok(writer.iter_mut().try_for_each(|writer| writer.write(&rows))?)
    };
    let (jobs, threads) = (
        plan.jobs(if model.kernel.is_ok() { MOST_BLOCKS } else { 1 }),
        request.threads.unwrap_or_else(|| world.cores()),
    );
    let warnings = in_order::run(world, in_order::Crew { threads, ahead: 1 }, jobs, take, |turns| {
        let (mut evaluator, mut starts) = (evaluator(program, world), file.plain_room(plan.by));
        let model = &evaluator.ask(|_| Model::new(program, projection, wants_rows))?;
        let valuer =
            &Valuer::new(&file, Revaluation::of_options(&mut evaluator, basis, program.policy_options.on.as_ref())?);
        let projector = Projector { model, valuer, shared: &[], stops_at_fault: !plan.keeps_rejects };
        turns.work(|job| {
            job.map_err(in_file).and_then(|(blocks, rows_before)| {
                plan.project(&mut evaluator, &projector, &blocks, rows_before, &mut starts)
            })
        })?;
        Ok::<_, Vec<Diagnostic>>(evaluator.warnings())
    });
    let mut warnings = warnings?.concat();
    crate::diagnostic::arrange(&mut warnings);
    let kept = writer.map(PolicyWriter::close).transpose()?.flatten();
    let (counts, of_rows) = screening.finish(&mut own, all.totals.rows);
    let notes = file.note_on_spare(plan.by).into_iter().chain(file.notes_on_months()).chain(of_rows).collect();
    let by = plan.by.map(|column| file.records.heading(column).into());
    let mut projected = BookProjection::new(model, all, by, counts, digits, notes, warnings);
    projected.kept = kept;
    Ok(projected)
}

impl Outcome {
    fn merge(&mut self, more: Self) -> Result<(), Diagnostic> {
        self.rows.merge(more.rows);
        self.totals.merge(&more.totals);
        more.groups.into_iter().for_each(|(key, more)| self.groups.entry(key).or_default().merge(&more));
        self.failures.extend(more.failures);
        self.failures.truncate(MOST_FAILURES);
        (self.failed, self.evaluated) = (self.failed + more.failed, self.evaluated + more.evaluated);
        self.first_evaluated = self.first_evaluated.take().or(more.first_evaluated);
        check_groups(self.groups.len()).and_then(|()| check_sums(&self.rows, &self.totals))
    }
}

pub fn check_sums(rows: &RowSums, totals: &FigureTotals) -> Result<(), Diagnostic> {
    if rows.count() > MOST_KEYS {
        let mistake = Diagnostic::unplaced(
            Code::Limit,
            format!("the policies together may have at most {MOST_KEYS} different rows"),
        );
        return Err(mistake.hint("let the rows of all policies count from the same day"));
    }
    if rows.are_finite() && totals.are_finite() {
        return Ok(());
    }
    Err(Diagnostic::unplaced(Code::Undefined, "a sum over the policies is too large for a number")
        .hint("look for an extreme amount or rate"))
}

/// From the share of the file that its first block is. The jobs are of one size, and come in fours to keep some threads busy.
fn blocks_of_a_job(share: f64, most: usize) -> usize {
    let blocks = share.recip().ceil().clamp(1.0, 1e9) as usize;
    blocks.div_ceil(blocks.div_ceil(most).next_multiple_of(4).max(1)).clamp(1, most)
}

impl<'p> Plan<'_, 'p> {
    /// Blocks, with the number of rows before them if that is needed.
    fn jobs(&self, most: usize) -> impl Iterator<Item = Reading<(Vec<Block>, u64)>> + Send {
        let (mut blocks, mut rows, numbers_rows) =
            (self.file.records.blocks().peekable(), 0, self.file.id.is_none() && self.row_format.is_some());
        let mut size = None;
        std::iter::from_fn(move || {
            Some(blocks.next()?.map(|first| {
                let size = *size.get_or_insert_with(|| blocks_of_a_job(first.progress, most));
                let more = std::iter::from_fn(|| blocks.next_if(Result::is_ok)?.ok()).take(size - 1);
                let (taken, rows_before): (Vec<Block>, _) = ([first].into_iter().chain(more).collect(), rows);
                rows += if numbers_rows { taken.iter().map(Block::count_rows).sum() } else { 0 };
                (taken, rows_before)
            }))
        })
    }

    fn project(
        &self,
        evaluator: &mut Evaluator<'p>,
        projector: &Projector<'_, '_, 'p>,
        blocks: &[Block],
        rows_before: u64,
        starts: &mut PlainRoom,
    ) -> Result<(Outcome, Screened, EncodedRows), Diagnostic> {
        let (mut reader, name) = (PointReader::new(self.file, self.by, rows_before), &self.file.records.name);
        for (at, block) in blocks.iter().enumerate() {
            reader.read(evaluator, block, starts);
            if at == 0 {
                reader.points.reserve_times(blocks.len());
            }
        }
        let PointReader { points, mut screened, mut problems, numbers, .. } = reader;
        let Projected { rows, figures, faults, failures, evaluated, first_evaluated } =
            projector.project(evaluator, &points);
        let refused: Vec<usize> = faults.iter().map(|(point, _)| *point).collect();
        for (point, refusal) in faults {
            let is_first = !self.keeps_rejects && problems.first().is_none_or(|(line, _)| *line > points.lines[point]);
            match refusal {
                Refused(FaultOrigin::Shown, Fault::Raised(raised)) if is_first => {
                    return Err(of_point(raised.diagnostic, name, &points, point));
                }
                refusal => problems
                    .push((points.lines[point], problem_of(evaluator, self.file, &points, point, refusal, blocks))),
            }
        }
        self.settle(problems, blocks, &mut screened).map_err(|problem| problem.in_file(name))?;

        let width = summed_figures(projector.model.projection).count();
        let (mut totals, mut groups, mut encoded) =
            (FigureTotals::default(), vec![FigureTotals::default(); points.groups.len()], EncodedRows::default());
        for point in (0..points.count()).filter(|point| refused.binary_search(point).is_err()) {
            let figures = &figures[point * width..][..width];
            totals.add(points.weight(point), figures);
            points
                .group_of
                .get(point)
                .into_iter()
                .for_each(|group| groups[*group as usize].add(points.weight(point), figures));
            if let Some(format) = &self.row_format {
                let mut digits = itoa::Buffer::new();
                let id = numbers.get(point).map_or(points.id(point), |number| digits.format(*number).as_bytes());
                encoded.start(format, PlainCell::new(id, id.len()), is_word(id));
                figures
                    .iter()
                    .for_each(|figure| encoded.push(format, Some(*figure).filter(|figure| figure.is_finite())));
                encoded.end(format);
            }
        }
        let outcome = Outcome {
            rows,
            totals,
            groups: points.groups.iter().cloned().zip(groups).filter(|(_, totals)| totals.rows > 0).collect(),
            failed: failures.len(),
            failures: failures
                .into_iter()
                .take(MOST_FAILURES)
                .map(|(point, failure)| of_point(failure, name, &points, point))
                .collect(),
            evaluated,
            first_evaluated: first_evaluated.map(|(point, reason)| (points.lines[point], reason)),
        };
        Ok((outcome, screened, encoded))
    }

    /// Goes through the blocks again for the cells of their bad rows.
    fn settle(&self, mut problems: Vec<(u64, Box<Problem>)>, blocks: &[Block], screened: &mut Screened) -> Reading<()> {
        problems.sort_by_key(|(line, _)| *line);
        let mut problems = problems.into_iter().peekable();
        for block in blocks.iter().take(if problems.peek().is_some() { usize::MAX } else { 0 }) {
            block.each_row(|row| match problems.next_if(|(line, _)| *line == row.line) {
                Some((_, problem)) if problem.is_fatal || !self.keeps_rejects => Err(problem),
                problem => {
                    problem.inspect(|(_, problem)| screened.reject(self.file.records.headings().len(), &row, problem));
                    Ok(())
                }
            })?;
        }
        Ok(())
    }
}

/// That of a point which has been refused. Its row is among the `blocks`.
fn problem_of<'p>(
    evaluator: &mut Evaluator<'p>,
    file: &PolicyFile<'p>,
    points: &Points,
    point: usize,
    refusal: Refused,
    blocks: &[Block],
) -> Box<Problem> {
    let line = points.lines[point];
    match (refusal, points.policies.get(point)) {
        (Refused(_, Fault::Reported), _) => spec_fails(evaluator),
        (Refused(FaultOrigin::Shown, Fault::Raised(raised)), _) => {
            let Diagnostic { message, notes, hint, .. } = raised.diagnostic;
            Problem::of_row(line, [vec![message], notes].concat().join(", "), hint)
        }
        (refusal, policy) => {
            let (mut refusal, lacking) =
                (policy.map(|policy| (points.keys.of(policy), refusal)), "a value that this policy needs is `none`");
            let found = blocks.iter().try_for_each(|block| {
                block.each_row(|row| match refusal.take_if(|_| row.line == line) {
                    Some((key, refusal)) => Err(file.refusal(evaluator, &row, block.is_delimited(), key, refusal)),
                    None => Ok(()),
                })
            });
            found.err().unwrap_or_else(|| Problem::of_row(line, lacking, "check the range of its rows"))
        }
    }
}
