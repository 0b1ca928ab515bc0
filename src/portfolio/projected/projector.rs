//! Projecting some points: in the kernel, and in the evaluator those that it leaves over.

use std::rc::Rc;

use super::points::Points;
use super::sums::{RowSums, addend, summed_columns, summed_figures};
use crate::compile::program::{Item, ItemId, OwnMember, Program, Projection};
use crate::diagnostic::{Code, Diagnostic};
use crate::evaluate::{Eval, Evaluator, Fault, Run, Value};
use crate::kernel::{self, Kernel, Machine, Obstacle};
use crate::portfolio::file::{FaultOrigin, POLICY, Refused};
use crate::portfolio::valuer::{PolicyGroup, Valuer};

/// A projection, and its kernel if it has one.
#[derive(Clone)]
pub struct Model<'p> {
    id: ItemId,
    pub item: &'p Item,
    pub projection: &'p Projection,
    /// Its columns are added up over the policies.
    pub sums_rows: bool,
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
    /// By point and figure, for all the policies that the point stands for; no number if it has none.
    pub figures: Vec<f64>,
    /// With their points, in order.
    pub faults: Vec<(usize, Refused)>,
    /// The first assertion that fails for each point.
    pub failures: Vec<(usize, Diagnostic)>,
    /// How many points the evaluator has projected; and the first, with what has kept it from the kernel.
    pub evaluated: usize,
    pub first_evaluated: Option<(usize, String)>,
}

impl<'p> Model<'p> {
    pub fn new(program: &'p Program, id: ItemId, wants_rows: bool) -> Eval<Self> {
        let (item, projection) = (program.item(id), program.projection(id).ok_or(Fault::Reported)?);
        // A projection without figures has nothing else to show.
        let sums_rows = wants_rows || summed_figures(projection).next().is_none();
        let kernel = match policy_slot(item) {
            Some(_) => Err(Obstacle { place: item.name.span, reason: "each policy is a contract of its own" }),
            None => Kernel::compile(program, projection, sums_rows).map(Rc::new),
        };
        Ok(Self { id, item, projection, sums_rows, kernel })
    }
}

pub fn policy_slot(item: &Item) -> Option<usize> {
    if let Some(OwnMember::Parameter(slot)) = item.member(POLICY) { Some(slot) } else { None }
}

impl<'p> Projector<'_, '_, 'p> {
    pub fn project(&self, evaluator: &mut Evaluator<'p>, points: &Points<'p>) -> Projected {
        let width = summed_figures(self.model.projection).count();
        let mut projected = Projected { figures: vec![0.0; points.count() * width], ..Projected::default() };
        let mut left_over = match &self.model.kernel {
            Ok(kernel) => {
                self.in_kernel(evaluator, &mut Box::new(Machine::new(kernel.clone())), points, &mut projected)
            }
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

    pub(super) fn shared(&self, slot: usize) -> Option<&Value<'p>> {
        self.shared.iter().rfind(|(own, _)| *own == slot).map(|(_, value)| value)
    }

    pub(super) fn argument(&self, points: &Points<'p>, point: usize, slot: usize) -> Value<'p> {
        self.shared(slot).cloned().unwrap_or_else(|| points.argument(point, slot))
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
            .map(|policy| self.valuer.policy(evaluator, PolicyGroup::one(&points.keys, policy)))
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
            addends.extend(line.can_be_added().then(|| addend(&cell).map(|addend| addend * weight + 0.0)));
        }
        evaluator.check_run(run)?;
        let width = summed_columns(projection).count();
        let (cells, figures) = addends.split_at(width * keys.count() as usize);
        for (row, cells) in (0..).zip(cells.chunks(width.max(1))).filter(|_| self.model.sums_rows) {
            projected.rows.add(keys.get(row).key(), cells.iter().copied());
        }
        let places = projected.figures[point * figures.len()..].iter_mut();
        places.zip(figures).for_each(|(place, figure)| *place = figure.unwrap_or(f64::NAN));
        projected.evaluated += 1;
        projected.first_evaluated.get_or_insert_with(|| (point, reason_left_over(run, keys.count())));
        Ok(())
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
