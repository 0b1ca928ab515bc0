//! Projecting some points: in the kernel, and in the evaluator those that it leaves over.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::points::Points;
use super::sums::{RowSums, addend, summed_columns, summed_figures};
use crate::compile::program::{Item, ItemId, OwnMember, Program, Projection};
use crate::diagnostic::{Code, Diagnostic};
use crate::evaluate::{Eval, Evaluator, Fault, Run, Sequence, Value};
use crate::kernel::{self, Kernel, LANES, Machine, Obstacle, Policies};
use crate::portfolio::file::{FaultOrigin, POLICY, Refused};
use crate::portfolio::valuer::{PolicyGroup, Valuer};

/// A projection, and its kernel if it has one.
#[derive(Clone)]
pub struct Model<'p> {
    id: ItemId,
    pub item: &'p Item,
    pub projection: &'p Projection,
    pub kernel: Result<Rc<Kernel<'p>>, Obstacle>,
}

pub struct Projector<'a, 'f, 'p> {
    pub model: &'a Model<'p>,
    pub valuer: &'a Valuer<'f, 'p>,
    /// By slot, the arguments that are the same for all points.
    pub shared: &'a [(usize, Value<'p>)],
    /// The first point that cannot be projected ends the work.
    pub stops_at_fault: bool,
}

#[derive(Default)]
pub struct Projected {
    pub rows: RowSums,
    /// By point and figure, for all the policies that the point stands for.
    pub figures: Vec<Option<f64>>,
    /// With their points, in order.
    pub faults: Vec<(usize, Refused)>,
    /// The first assertion that fails for each point.
    pub failures: Vec<(usize, Diagnostic)>,
    /// How many points the evaluator has projected; and the first, with what has kept it from the kernel.
    pub evaluated: usize,
    pub first_evaluated: Option<(usize, String)>,
}

/// Points with the same rows. They also share the arguments that decide those, and so much of what follows from them.
struct Cohort {
    first: f64,
    step: f64,
    rows: u64,
    points: Vec<usize>,
}

impl<'p> Model<'p> {
    pub fn new(program: &'p Program, id: ItemId) -> Eval<Self> {
        let (item, projection) = (program.item(id), program.projection(id).ok_or(Fault::Reported)?);
        let kernel = match policy_slot(item) {
            Some(_) => Err(Obstacle { place: item.name.span, reason: "each policy is a contract of its own" }),
            None => Kernel::compile(program, projection).map(Rc::new),
        };
        Ok(Self { id, item, projection, kernel })
    }
}

pub fn policy_slot(item: &Item) -> Option<usize> {
    if let Some(OwnMember::Parameter(slot)) = item.member(POLICY) { Some(slot) } else { None }
}

impl<'p> Projector<'_, '_, 'p> {
    pub fn project(&self, evaluator: &mut Evaluator<'p>, points: &Points<'p>) -> Projected {
        let width = summed_figures(self.model.projection).count();
        let mut projected = Projected { figures: vec![None; points.count() * width], ..Projected::default() };
        let mut left_over = match &self.model.kernel {
            Ok(kernel) => self.in_kernel(evaluator, &mut Machine::new(kernel.clone()), points, &mut projected),
            Err(_) => (0..points.count()).collect(),
        };
        left_over.sort_unstable();
        for point in left_over {
            let before = evaluator.diagnostics().len();
            evaluator.refill_work();
            let done = self.run(evaluator, points, point).and_then(|run| {
                self.in_evaluator(evaluator, &run, (point, points.weight(point)), &mut projected)
                    .map_err(|fault| Refused(FaultOrigin::Shown, fault))
            });
            let failure = evaluator.take_failures(before).into_iter().next();
            projected.failures.extend(failure.filter(|_| done.is_ok()).map(|failure| (point, failure)));
            projected.faults.extend(done.err().map(|refused| (point, refused)));
            if self.stops_at_fault && !projected.faults.is_empty() {
                break;
            }
        }
        projected
    }

    #[inline]
    fn argument(&self, points: &Points<'p>, point: usize, slot: usize) -> Value<'p> {
        let width = self.model.projection.parameters.defaults.len();
        let shared = self.shared.iter().rfind(|(own, _)| *own == slot).map(|(_, value)| value);
        shared.or(points.arguments.get(point * width + slot)).cloned().unwrap_or(Value::Unset)
    }

    /// A point's own projection. For a contract, an argument without a default may be the spec's value of that name.
    pub fn run(
        &self,
        evaluator: &mut Evaluator<'p>,
        points: &Points<'p>,
        point: usize,
    ) -> Result<Rc<Run<'p>>, Refused> {
        let Model { id, item, projection, .. } = *self.model;
        let contract = points
            .policies
            .get(point)
            .map(|policy| self.valuer.in_force(evaluator, PolicyGroup::one(&points.keys, policy)))
            .transpose()?;
        let arguments = evaluator.in_frame(projection.parameters.slots, None, |evaluator, frame| {
            for (slot, name) in item.signature.iter().flat_map(|signature| &signature.names).enumerate() {
                evaluator.slots(frame)[slot] = match (self.argument(points, point, slot), &contract) {
                    (_, Some(contract)) if name == POLICY => Value::Contract(contract.clone()),
                    (Value::Unset, _) if projection.parameters.defaults[slot].is_none() => {
                        let mistake = Diagnostic::error(
                            Code::WrongArguments,
                            item.name.span,
                            format!("`{}` needs a value for `{name}`", item.name.text),
                        );
                        let lacking =
                            || {
                                Fault::misuse(mistake.hint(format!(
                                    "declare `{name}` in the spec, or give it as in `book({name}: ...)`"
                                )))
                            };
                        evaluator.named(evaluator.program.find(name).ok_or_else(lacking)?)?
                    }
                    (given, _) => given,
                };
            }
            evaluator.fill_defaults(&projection.parameters, frame)?;
            Ok(evaluator.slots(frame)[..projection.parameters.defaults.len()].to_vec())
        });
        Ok(Run::new(id, item, projection, arguments.map_err(|fault| Refused(FaultOrigin::Shown, fault))?).into())
    }

    fn in_evaluator(
        &self,
        evaluator: &mut Evaluator<'p>,
        run: &Rc<Run<'p>>,
        (point, weight): (usize, f64),
        projected: &mut Projected,
    ) -> Eval<()> {
        let (projection, keys) = (self.model.projection, evaluator.keys(run)?);
        let mut addends = Vec::new();
        let rows = (0..keys.count() as usize).flat_map(|row| projection.columns().map(move |line| (line, Some(row))));
        for ((place, line), row) in rows.chain(projection.figures().map(|line| (line, None))) {
            let cell = evaluator.shown_cell(run, place, row)?;
            addends.extend(line.can_be_added().then(|| addend(&cell).map(|addend| addend * weight)));
        }
        evaluator.check_run(run)?;
        let width = summed_columns(projection).count();
        let (cells, figures) = addends.split_at(width * keys.count() as usize);
        for (row, cells) in (0..).zip(cells.chunks(width.max(1))) {
            projected.rows.add(keys.get(row).key(), cells.iter().copied());
        }
        projected.figures[point * figures.len()..][..figures.len()].copy_from_slice(figures);
        projected.evaluated += 1;
        projected.first_evaluated.get_or_insert_with(|| (point, reason_left_over(run, keys.count())));
        Ok(())
    }

    /// Gives the points that are left over.
    fn in_kernel(
        &self,
        evaluator: &mut Evaluator<'p>,
        machine: &mut Machine<'p>,
        points: &Points<'p>,
        projected: &mut Projected,
    ) -> Vec<usize> {
        let (mut cohorts, mut left_over) = self.cohorts(evaluator, machine, points);
        cohorts.sort_by(|a, b| a.first.total_cmp(&b.first).then(a.step.total_cmp(&b.step)).then(a.rows.cmp(&b.rows)));
        for alike in cohorts.chunk_by(|a, b| (a.first, a.step, a.rows) == (b.first, b.step, b.rows)) {
            let keys = Sequence::Range { first: alike[0].first, step: alike[0].step, count: alike[0].rows };
            let all: Vec<usize> = alike.iter().flat_map(|cohort| &cohort.points).copied().collect();
            for batch in all.chunks(LANES) {
                let mut batch = batch.to_vec();
                while !batch.is_empty() {
                    let policies = Policies {
                        count: batch.len(),
                        argument: &|lane, slot| self.argument(points, batch[lane], slot),
                    };
                    let results = machine.run(evaluator, &policies, &keys);
                    if results.is_left_over.contains(&true) {
                        let mut marks = results.is_left_over.iter();
                        left_over.extend(batch.extract_if(.., |_| marks.next() == Some(&true)));
                        continue;
                    }
                    for (row, sums) in
                        (0..).zip(results.sums.chunks((results.sums.len() / keys.count() as usize).max(1)))
                    {
                        projected.rows.add(keys.get(row).key(), sums.iter().copied().map(Some));
                    }
                    let width = results.figures.len() / batch.len();
                    for (point, figures) in batch.drain(..).zip(results.figures.chunks(width.max(1))) {
                        projected.figures[point * width..]
                            .iter_mut()
                            .zip(figures)
                            .for_each(|(place, figure)| *place = Some(*figure));
                    }
                }
            }
        }
        left_over
    }

    /// With the points whose rows the kernel does not take.
    fn cohorts(
        &self,
        evaluator: &mut Evaluator<'p>,
        machine: &mut Machine<'p>,
        points: &Points<'p>,
    ) -> (Vec<Cohort>, Vec<usize>) {
        let (mut cohorts, mut left_over, mut places) = (Vec::<Cohort>::new(), Vec::new(), FxHashMap::default());
        let deciding = machine.parameters_of_range();
        for start in (0..points.count()).step_by(LANES) {
            let count = LANES.min(points.count() - start);
            let ranges = machine.ranges(
                evaluator,
                &Policies { count, argument: &|lane, slot| self.argument(points, start + lane, slot) },
            );
            for (point, [first, last, step]) in (start..).zip(ranges) {
                let rows = Sequence::range(first, last, step).count();
                if !(1..=kernel::MOST_ROWS).contains(&rows) || ![first, last, step].iter().all(|end| end.abs() < 1e15) {
                    left_over.push(point);
                    continue;
                }
                let bits = |slot: &usize| {
                    if let Value::Number(number) = self.argument(points, point, *slot) { number.to_bits() } else { 0 }
                };
                let mark = deciding.iter().fold(0, |mark: u64, slot| mark.rotate_left(21) ^ bits(slot));
                let place = *places
                    .entry([first.to_bits(), step.to_bits(), mark, rows].map(u64::swap_bytes))
                    .or_insert_with(|| {
                        cohorts.push(Cohort { first, step, rows, points: Vec::new() });
                        cohorts.len() - 1
                    });
                cohorts[place].points.push(point);
            }
        }
        (cohorts, left_over)
    }
}

fn reason_left_over(run: &Run, rows: u64) -> String {
    match run.first_beyond_numbers() {
        _ if rows > kernel::MOST_ROWS => format!("there are over {} rows", kernel::MOST_ROWS),
        Some((name, value)) => format!("`{name}` is {value}"),
        None => "an assertion fails, a line changes its kind of value, or a chain of rows turns back".into(),
    }
}

/// Says of which policy a message speaks.
pub fn of_point(mistake: Diagnostic, file: &str, points: &Points, point: usize) -> Diagnostic {
    let id = crate::input::tabular::shortened(&String::from_utf8_lossy(points.id(point)));
    let policy = if id.is_empty() { "the policy".into() } else { format!("policy `{id}`") };
    mistake.note(format!("for {policy} in line {} of {file}", points.lines[point]))
}
