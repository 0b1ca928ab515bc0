//! A projected file as a value of a spec.

use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;

use super::points::{PointReader, Points};
use super::projector::{Model, Projector, of_point};
use super::stream::check_sums;
use super::summary::notes_on_sums;
use super::sums::{FigureTotals, summed_columns, summed_figures, table_section};
use crate::compile::program::{Argument, Format, Item, ItemId, Member, Name, OwnMember, Role};
use crate::compile::{Kind, members, mistakes};
use crate::decimal::{brief, in_full};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::{Call, Cause, Eval, Evaluator, Event, Fault, Frame, ItemVisitor, Object, Run, Value, Within};
use crate::input::tabular::Problem;
use crate::portfolio::book::{in_row, steps_of_a_pass};
use crate::portfolio::file::{FaultOrigin, PolicyFile, Refused};
use crate::portfolio::in_spec::warn_of_file;
use crate::portfolio::revaluation::{OtherBasis, Revaluation};
use crate::portfolio::valuer::Valuer;
use crate::results::{Cell, Section};

/// Failed assertions that are reported for one pass.
const MOST_FAILURES: usize = 5;

struct ProjectedBook<'p> {
    contents: Rc<Contents<'p>>,
    /// By slot, the arguments of `book(shock: 1%)`.
    shared: Vec<(usize, Value<'p>)>,
    revaluation: Revaluation<'p>,
    sums: OnceCell<Sums>,
}

struct Contents<'p> {
    name: &'p str,
    projection: ItemId,
    model: Model<'p>,
    file: PolicyFile<'p>,
    points: Points<'p>,
}

struct Sums {
    totals: FigureTotals,
    /// Each row as its key and then its sums.
    table: Vec<Vec<Cell>>,
}

pub fn open<'p>(
    evaluator: &mut Evaluator<'p>,
    item: &'p Item,
    projection: ItemId,
    file: PolicyFile<'p>,
) -> Eval<Value<'p>> {
    let (place, model) = (item.name.span, Model::new(evaluator.program, projection, true)?);
    let bad =
        |problem: Box<Problem>| Fault::misuse(Diagnostic { place: Some(place), ..problem.in_file(&file.records.name) });
    let (mut reader, mut starts) = (PointReader::new(&file, None, 0), Default::default());
    for block in file.records.blocks() {
        reader.read(evaluator, &block.map_err(bad)?, &mut starts);
        if let Some((_, problem)) = reader.problems.drain(..).next() {
            return Err(bad(problem));
        }
    }
    let PointReader { points, screened, .. } = reader;
    warn_of_file(evaluator, &file, screened.ids, &screened.totals_lines, place);
    let contents = Contents { name: &item.name.text, projection, model, file, points }.into();
    Ok(Value::object(ProjectedBook {
        contents,
        shared: Vec::new(),
        revaluation: Revaluation::default(),
        sums: OnceCell::new(),
    }))
}

impl<'p> Object<'p> for ProjectedBook<'p> {
    fn kind(&self) -> Kind {
        Kind::Projected(self.contents.projection)
    }

    fn member(
        &self,
        evaluator: &mut Evaluator<'p>,
        member: &'p Member,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Option<Eval<Value<'p>>> {
        let Model { item, projection, .. } = self.contents.model;
        Some(match (item.member(call.callee), call.callee) {
            (Some(OwnMember::Let(line)), _) => self.sum_of(evaluator, projection.place_of(line), member, call, frame),
            (_, "policy") => self.by_id(evaluator, call, frame).map(Value::Run),
            (_, "on") if self.contents.file.has_points() => {
                let message =
                    format!("`{}` has no parameter `policy`, so there are no contracts to value", item.name.text);
                Err(Fault::misuse(
                    Diagnostic::error(Code::Misplaced, call.place, message)
                        .hint("give it an argument instead, as in `book(rate: 3%)`"),
                ))
            }
            (_, "on") => OtherBasis::asked(evaluator, call, frame)
                .map(|on| self.with(self.shared.clone(), Revaluation { on: Some(on), ..Revaluation::default() })),
            (_, "policies") => Ok(Value::Number(
                (0..self.contents.points.count()).map(|point| self.contents.points.weight(point)).sum::<f64>() + 0.0,
            )),
            _ => return None,
        })
    }

    fn call(
        &self,
        evaluator: &mut Evaluator<'p>,
        arguments: &'p [Argument],
        place: Span,
        frame: Frame<'_, 'p>,
    ) -> Option<Eval<Value<'p>>> {
        let (item, mut shared) = (self.contents.model.item, self.shared.clone());
        let given = arguments.iter().try_for_each(|argument| {
            let Some(OwnMember::Parameter(slot)) = argument.label.as_ref().and_then(|label| item.member(&label.text))
            else {
                let mistake = Diagnostic::error(
                    Code::WrongArguments,
                    place,
                    format!("this names no parameter of `{}`", item.name.text),
                );
                return Err(Fault::misuse(mistake.hint("give each argument by its name")));
            };
            evaluator.value(&argument.value, frame).map(|value| shared.push((slot, value)))
        });
        Some(given.map(|()| self.with(shared, self.revaluation.clone())))
    }

    fn each(&self, evaluator: &mut Evaluator<'p>, place: Span, visit: ItemVisitor<'_, 'p>) -> Option<Eval<()>> {
        let points = &self.contents.points;
        Some(self.pass(evaluator, place, |evaluator, projector| {
            (0..points.count()).try_for_each(|point| {
                evaluator.refill_work();
                let visited = projector.run(evaluator, points, point).and_then(|run| {
                    visit(evaluator, Value::Run(run), points.weight(point))
                        .map_err(|fault| Refused(FaultOrigin::Shown, fault))
                });
                visited.map_err(|refused| self.fault_of(evaluator, point, refused, place))
            })
        }))
    }

    fn shown(&self, evaluator: &mut Evaluator<'p>, name: &Name, format: Format) -> Option<Eval<Vec<Section>>> {
        let projection = self.contents.model.projection;
        Some(self.sums(evaluator, name.span).map(|Sums { totals, table }| {
            for note in notes_on_sums(projection, totals) {
                evaluator.warn(name.span, || Diagnostic::warning(Code::Doubtful, name.span, note));
            }
            let table =
                summed_columns(projection).next().map(|_| table_section(projection, &name.text, format, table.clone()));
            let figures = summed_figures(projection).enumerate().map(|(at, (_, line))| Section::Value {
                name: format!("{}.{}", name.text, line.name.text),
                cell: totals.total(at).into(),
                format: line.format_within(format),
            });
            table.into_iter().chain(figures).collect()
        }))
    }
}

impl<'p> ProjectedBook<'p> {
    fn with(&self, shared: Vec<(usize, Value<'p>)>, revaluation: Revaluation<'p>) -> Value<'p> {
        Value::object(Self { contents: self.contents.clone(), shared, revaluation, sums: OnceCell::new() })
    }

    /// Each point has a limit of work of its own, and the value that asks pays for the pass as a whole.
    fn pass<T>(
        &self,
        evaluator: &mut Evaluator<'p>,
        place: Span,
        work: impl FnOnce(&mut Evaluator<'p>, &Projector<'_, '_, 'p>) -> Eval<T>,
    ) -> Eval<T> {
        evaluator.spend(steps_of_a_pass(self.contents.points.count()), place)?;
        evaluator.nested(place, |evaluator| {
            let outer = evaluator.suspend_work();
            let done = self
                .with_projector(|projector| evaluator.within(Within::Policies, |evaluator| work(evaluator, projector)));
            evaluator.resume_work(outer);
            done
        })
    }

    fn with_projector<T>(&self, work: impl FnOnce(&Projector<'_, '_, 'p>) -> T) -> T {
        let valuer = &Valuer::new(&self.contents.file, self.revaluation.clone());
        work(&Projector { model: &self.contents.model, valuer, shared: &self.shared, stops_at_fault: true })
    }

    fn fault_of(&self, evaluator: &mut Evaluator<'p>, point: usize, refused: Refused, place: Span) -> Fault {
        let Contents { file, points, .. } = &*self.contents;
        match (refused, points.policies.get(point)) {
            (Refused(FaultOrigin::Shown, fault), _) | (Refused(_, fault), None) => {
                fault.reworded(|mistake| *mistake = of_point(mistake.clone(), &file.records.name, points, point))
            }
            (refused, Some(policy)) => {
                in_row(evaluator, file, points.lines[point], points.keys.of(policy), refused, place)
            }
        }
    }

    fn sums(&self, evaluator: &mut Evaluator<'p>, place: Span) -> Eval<&Sums> {
        if let Some(sums) = self.sums.get() {
            return Ok(sums);
        }
        let Contents { file, points, model, .. } = &*self.contents;
        let projected = self.pass(evaluator, place, |evaluator, projector| Ok(projector.project(evaluator, points)))?;
        if let Some((point, refused)) = projected.faults.into_iter().next() {
            return Err(self.fault_of(evaluator, point, refused, place));
        }
        for (point, failure) in projected.failures.into_iter().take(MOST_FAILURES) {
            evaluator.report(Fault::new(Cause::Unsolved, of_point(failure, &file.records.name, points, point)));
        }
        let (mut totals, width) = (FigureTotals::default(), summed_figures(model.projection).count());
        (0..points.count())
            .for_each(|point| totals.add(points.weight(point), &projected.figures[point * width..][..width]));
        check_sums(&projected.rows, &totals)
            .map_err(|mistake| Fault::limit(Diagnostic { place: Some(place), ..mistake }))?;
        Ok(self.sums.get_or_init(|| Sums { totals, table: projected.rows.table() }))
    }

    fn sum_of(
        &self,
        evaluator: &mut Evaluator<'p>,
        line: usize,
        member: &Member,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        let (projection, is_it) = (self.contents.model.projection, |(place, _): (usize, _)| place == line);
        let (column, figure) = (summed_columns(projection).position(is_it), summed_figures(projection).position(is_it));
        let (own, key_name) = (&projection.lines[line], &projection.rows.name);
        let (cell, at) = match (column, figure, call.arguments) {
            (_, Some(_), _) if member.arguments.is_some() => {
                return Err(Fault::misuse(mistakes::takes_no_arguments(&member.name)));
            }
            (_, Some(figure), _) => {
                let totals = &self.sums(evaluator, call.place)?.totals;
                // A total of only some of the policies would pass for that of all.
                (Cell::from(totals.total(figure).filter(|_| totals.rows_without(figure) == 0)), String::new())
            }
            (Some(column), _, []) => {
                return Ok(Value::List(Rc::new(
                    self.sums(evaluator, call.place)?.table.iter().map(|row| Value::from(&row[1 + column])).collect(),
                )));
            }
            (Some(column), _, [key]) => {
                let (key, table) = (evaluator.value(&key.value, frame)?, &self.sums(evaluator, call.place)?.table);
                let is_its_row = |row: &&Vec<Cell>| match (&row[0], &key) {
                    (Cell::Number(own), Value::Number(key)) => (own - key).abs() < 1e-9,
                    (own, key) => *own == key.key(),
                };
                let lacking = || {
                    evaluator.out_of_range(call.place, "`show` the portfolio to see its rows", || {
                        format!("no policy has a row {key_name} = {key}")
                    })
                };
                (table.iter().find(is_its_row).ok_or_else(lacking)?[1 + column].clone(), format!("({key})"))
            }
            _ => {
                let hint =
                    if own.role == Role::Let { "make it a column or a `show`" } else { "ask it of one `.policy(id)`" };
                return Err(Fault::misuse(
                    Diagnostic::error(
                        Code::Misplaced,
                        call.place,
                        format!("`{}` is not added up over the policies", call.callee),
                    )
                    .hint(hint),
                ));
            }
        };
        if let Cell::Number(value) = cell {
            let (rows, file) = (self.contents.points.count() as f64, &self.contents.file.records.name);
            evaluator.notify(Event::Reading {
                subject: &|| format!("{self}.{}{at}, over the {} rows of {file}", call.callee, brief(rows)),
                value,
            });
        }
        Ok(Value::from(&cell))
    }

    /// Without ids, the policies go by their numbers from 1.
    fn by_id(&self, evaluator: &mut Evaluator<'p>, call: Call<'p>, frame: Frame<'_, 'p>) -> Eval<Rc<Run<'p>>> {
        let Contents { file, points, .. } = &*self.contents;
        let id = match evaluator.given(members::by_id(), call, frame)? {
            [Value::Text(id)] => id.to_string(),
            [other] => in_full(evaluator.as_number(&other, call.place)?),
        };
        evaluator.spend(points.count() as u64 / 20, call.place)?;
        let number = id.parse::<usize>().ok().filter(|_| file.id.is_none());
        let mut fitting = (0..points.count())
            .filter(|point| number.map_or(points.id(*point) == id.as_bytes(), |number| number == point + 1));
        let (hint, how_many) = match (fitting.next(), fitting.next()) {
            (Some(point), None) => {
                let run = self.with_projector(|projector| projector.run(evaluator, points, point));
                return run.map_err(|refused| self.fault_of(evaluator, point, refused, call.place));
            }
            (None, _) if file.id.is_none() => {
                ("it has no column `id`, so give the number of the row, from 1", "no policy")
            }
            (None, _) => ("write the id as the file has it, in quotes", "no policy"),
            _ => ("give each policy an id of its own", "more than one policy"),
        };
        Err(evaluator.out_of_range(call.place, hint, || format!("{} has {how_many} `{id}`", file.records.name)))
    }
}

impl fmt::Display for ProjectedBook<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let names = self.contents.model.item.signature.as_ref().map_or(&[][..], |signature| &signature.names);
        let given: Vec<String> = self.shared.iter().map(|(slot, value)| format!("{}: {value}", names[*slot])).collect();
        if given.is_empty() {
            write!(out, "{}{}", self.contents.name, self.revaluation)
        } else {
            write!(out, "{}({}){}", self.contents.name, given.join(", "), self.revaluation)
        }
    }
}
