//! Portfolios and their groupings as values of a spec.

use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;

use super::book::{Book, Merging};
use super::estimation::Estimation;
use super::file::{FileChoices, Ids, PolicyFile};
use super::groups::Grouping;
use super::revaluation::{OtherBasis, Revaluation};
use super::totals::Totals;
use super::valuer::Valuer;
use crate::actuarial::states::Moments;
use crate::compile::Kind;
use crate::compile::members::{GroupingMember, Loss, MethodName, PortfolioMember};
use crate::compile::mistakes;
use crate::compile::program::{self, Argument, Format, Item, Member, Name, Program};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::{Call, Eval, Evaluator, Event, Fault, Frame, ItemVisitor, Object, Portfolios, Risk, Value};
use crate::input::tabular::Input;
use crate::results::Section;
use crate::world::World;

/// An evaluator whose portfolios come from the world's files.
pub fn evaluator<'p>(program: &'p Program, world: &'p dyn World) -> Evaluator<'p> {
    Evaluator::new(
        program,
        Rc::new(PolicyFiles(world)),
        Rc::new(crate::kernel::FormulaMachines::default()),
        world.stop(),
    )
}

struct PolicyFiles<'p>(&'p dyn World);

struct Portfolio<'p> {
    name: &'p str,
    policies: Rc<Policies<'p>>,
    revaluation: Revaluation<'p>,
    totals: OnceCell<Totals>,
}

struct Policies<'p> {
    file: PolicyFile<'p>,
    book: Book,
    /// The same with each scale apart. It is read when something first needs it.
    unmerged: OnceCell<Book>,
}

impl<'p> Portfolios<'p> for PolicyFiles<'p> {
    fn open(&self, evaluator: &mut Evaluator<'p>, item: &'p Item, written: &'p program::Portfolio) -> Eval<Value<'p>> {
        let (place, input) = (item.name.span, Input::File(self.0, &written.path));
        let program::Portfolio { product, ref choices, dates, ref rows, .. } = *written;
        let projection = product.filter(|id| evaluator.program.projection(*id).is_some());
        let product = product.filter(|_| projection.is_none());
        let file = PolicyFile::open(
            evaluator.program,
            input,
            FileChoices { product, projection, choices, dates, rules: rows, by: None },
        )
        .map_err(|mistake| Fault::misuse(Diagnostic { place: mistake.place.or(Some(place)), ..mistake }))?;
        if let Some(projection) = projection {
            return super::projected::open(evaluator, item, projection, file);
        }
        let mut book = read(evaluator, &file, Merging::AllScales, place)?;
        warn_of_file(evaluator, &file, std::mem::take(&mut book.ids), &book.totals_lines, place);
        let ((revaluation, totals), policies) =
            (Default::default(), Policies { file, book, unmerged: OnceCell::new() }.into());
        Ok(Value::object(Portfolio { name: &item.name.text, policies, revaluation, totals }))
    }
}

/// Once all its rows have been read.
pub fn warn_of_file<'p>(
    evaluator: &mut Evaluator<'p>,
    file: &PolicyFile<'p>,
    ids: Ids,
    totals_lines: &[u64],
    place: Span,
) {
    let (of_totals, of_ids) = (totals_lines.iter().map(|line| file.note_on_totals(*line)), ids.notes(file, evaluator));
    let notes = file.note_on_spare(None).into_iter().chain(file.notes_on_months()).chain(file.notes_on_reading());
    for note in notes.chain(of_ids).chain(of_totals) {
        evaluator.warn(place, || Diagnostic::warning(Code::Doubtful, place, note));
    }
}

fn read<'p>(evaluator: &mut Evaluator<'p>, file: &PolicyFile<'p>, merging: Merging, place: Span) -> Eval<Book> {
    let book = Book::read(evaluator, file, &[], merging);
    book.map_err(|problem| Fault::misuse(Diagnostic { place: Some(place), ..problem.in_file(&file.records.name) }))
}

impl<'p> Object<'p> for Portfolio<'p> {
    fn kind(&self) -> Kind {
        Kind::Portfolio
    }

    fn member(
        &self,
        evaluator: &mut Evaluator<'p>,
        member: &'p Member,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Option<Eval<Value<'p>>> {
        Some(match PortfolioMember::named(call.callee)? {
            PortfolioMember::Method(_) if evaluator.is_dry_run() => Err(Fault::Reported),
            PortfolioMember::Method(name) => self.estimate(evaluator, name, call, frame).map(Value::object),
            PortfolioMember::On => self.valued_on(evaluator, call, frame).map(Value::object),
            _ if member.arguments.is_some() => Err(Fault::misuse(mistakes::takes_no_arguments(&member.name))),
            PortfolioMember::Risk(loss) => self.risk(evaluator, loss, call.place).map(Value::object),
            PortfolioMember::Policies => self.total(evaluator, call, |totals| totals.policies),
            PortfolioMember::Total(index) => self.total(evaluator, call, |totals| totals.figures()[index]),
        })
    }

    fn call(
        &self,
        evaluator: &mut Evaluator<'p>,
        arguments: &'p [Argument],
        place: Span,
        frame: Frame<'_, 'p>,
    ) -> Option<Eval<Value<'p>>> {
        Some(self.revalued(evaluator, arguments, place, frame).map(Value::object))
    }

    fn each(&self, evaluator: &mut Evaluator<'p>, place: Span, visit: ItemVisitor<'_, 'p>) -> Option<Eval<()>> {
        Some(evaluator.nested(place, |evaluator| {
            // A policy that cannot be valued is refused, whatever is asked of it.
            self.totals(evaluator, place)?;
            self.unmerged(evaluator, place)?.each_contract(
                evaluator,
                &self.valuer(),
                place,
                |evaluator, group, _, policy| visit(evaluator, Value::Contract(policy.clone()), group.scales.count),
            )
        }))
    }
}

impl<'p> Portfolio<'p> {
    /// `book(basis: other)`, or `book(rate: 3%)`.
    fn revalued(
        &self,
        evaluator: &mut Evaluator<'p>,
        arguments: &'p [Argument],
        place: Span,
        frame: Frame<'_, 'p>,
    ) -> Eval<Self> {
        let mut revaluation = self.revaluation.clone();
        for argument in arguments {
            let value = evaluator.value(&argument.value, frame)?;
            if let Some(name) = argument.label.as_ref().filter(|label| label.text != "basis") {
                revaluation.parameters.push((name, value));
                continue;
            }
            revaluation.basis = Some(Value::Basis(evaluator.as_basis(&value, place)?));
            if let Some(note) = self.policies.file.note_on_replaced_basis() {
                let hint = format!(
                    "to keep it, name only what changes, as in `{}(rate: 3%)` for a basis with a parameter `rate`",
                    self.name
                );
                evaluator.warn(place, || Diagnostic::warning(Code::Doubtful, place, note).hint(hint));
            }
        }
        Ok(self.with(revaluation))
    }

    /// `book.on(basis)`.
    fn valued_on(&self, evaluator: &mut Evaluator<'p>, call: Call<'p>, frame: Frame<'_, 'p>) -> Eval<Self> {
        let on = OtherBasis::asked(evaluator, call, frame)?;
        Ok(self.with(Revaluation { on: Some(on), ..self.revaluation.clone() }))
    }

    fn with(&self, revaluation: Revaluation<'p>) -> Self {
        Self { name: self.name, policies: self.policies.clone(), revaluation, totals: OnceCell::new() }
    }

    /// The one whose groups can each be valued as one policy.
    fn book(&self, evaluator: &mut Evaluator<'p>, place: Span) -> Eval<&Book> {
        let Policies { file, book, .. } = &*self.policies;
        if file.mappings.iter().all(|mapping| self.valuer().can_scale(mapping)) {
            Ok(book)
        } else {
            self.unmerged(evaluator, place)
        }
    }

    fn unmerged(&self, evaluator: &mut Evaluator<'p>, place: Span) -> Eval<&Book> {
        let Policies { file, unmerged, .. } = &*self.policies;
        match unmerged.get() {
            Some(book) => Ok(book),
            None => read(evaluator, file, Merging::EqualScales, place).map(|book| unmerged.get_or_init(|| book)),
        }
    }

    fn valuer(&self) -> Valuer<'_, 'p> {
        Valuer::new(&self.policies.file, self.revaluation.clone())
    }

    fn totals(&self, evaluator: &mut Evaluator<'p>, place: Span) -> Eval<&Totals> {
        if let Some(totals) = self.totals.get() {
            return Ok(totals);
        }
        let totals = evaluator
            .nested(place, |evaluator| self.book(evaluator, place)?.totals(evaluator, &mut self.valuer(), place))?;
        Ok(self.totals.get_or_init(|| totals))
    }

    fn total(&self, evaluator: &mut Evaluator<'p>, call: Call, pick: impl FnOnce(&Totals) -> f64) -> Eval<Value<'p>> {
        let (totals, file) = (self.totals(evaluator, call.place)?, &self.policies.file.records.name);
        let subject = &|| format!("{self}.{}, over the {} policies of {file}", call.callee, brief(totals.policies));
        let value = pick(totals);
        evaluator.notify(Event::Reading { subject, value });
        Ok(Value::Number(value))
    }

    /// The policies are taken to be independent.
    fn risk(&self, evaluator: &mut Evaluator<'p>, loss: Loss, place: Span) -> Eval<Risk<'p>> {
        let mut moments = Moments::default();
        let mut add = |evaluator: &mut Evaluator<'p>, policy: Value<'p>, count: f64| {
            let Value::Contract(policy) = policy else { return Err(Fault::Reported) };
            let risk =
                evaluator.risk(&policy, loss, policy.duration.get().unwrap_or_default(), <_>::default(), place)?;
            moments = moments.and(count, risk.moments(evaluator, place)?);
            Ok(())
        };
        self.each(evaluator, place, &mut add).transpose()?;
        Ok(Risk::of_portfolio(format!("the {} of {self}", loss.name().replace('_', " ")), moments))
    }

    fn estimate(
        &self,
        evaluator: &mut Evaluator<'p>,
        name: MethodName,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Grouping> {
        // A policy that cannot be valued is refused before any method sees it.
        self.totals(evaluator, call.place)?;
        let signature = name.signature();
        let values: [Value; 2] = evaluator.given(signature, call, frame)?;
        let number = |wanted: &str| {
            signature.find(wanted).map_or(Ok(None), |slot| evaluator.optional_number(&values[slot], call.place))
        };
        let estimation = Estimation::new(name, number("growth")?, number("horizon")?, number("weights")?)
            .map_err(|message| evaluator.out_of_range(call.place, "correct the argument", || message))?;
        evaluator.nested(call.place, |evaluator| {
            estimation.of(self.book(evaluator, call.place)?, evaluator, &self.valuer(), call.place)
        })
    }
}

impl fmt::Display for Portfolio<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}{}", self.name, self.revaluation)
    }
}

impl<'p> Object<'p> for Grouping {
    fn kind(&self) -> Kind {
        Kind::Grouping
    }

    fn member(
        &self,
        evaluator: &mut Evaluator<'p>,
        _: &'p Member,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Option<Eval<Value<'p>>> {
        GroupingMember::named(call.callee).map(|member| grouping_member(evaluator, self, member, call, frame))
    }

    fn shown(&self, _: &mut Evaluator<'p>, name: &Name, format: Format) -> Option<Eval<Vec<Section>>> {
        Some(Ok(vec![self.grid(&name.text, format, true)]))
    }
}

impl fmt::Display for Grouping {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} groups with an estimate of {}", self.groups.len(), brief(self.total().estimate))
    }
}

fn grouping_member<'p>(
    evaluator: &mut Evaluator<'p>,
    grouping: &Grouping,
    built_in: GroupingMember,
    call: Call<'p>,
    frame: Frame<'_, 'p>,
) -> Eval<Value<'p>> {
    let [key] = evaluator.given(built_in.signature(), call, frame)?;
    let (total, mut fitting) = (grouping.total(), grouping.groups.iter().filter(|group| group.key == key.cell()));
    let group = match (&key, fitting.next(), fitting.next()) {
        (Value::Unset, ..) => &total,
        (Value::Number(_) | Value::Text(_), Some(only), None) => only,
        (Value::Number(_) | Value::Text(_), _, other) => {
            let how_many = if other.is_some() { "each basis has a" } else { "there is no" };
            return Err(evaluator.out_of_range(call.place, "`show` lists the groups", || {
                format!("{how_many} group with the {} {key}", grouping.key.replace('_', " "))
            }));
        }
        _ => return Err(evaluator.wrong_kind(&key, Kind::Number, call.place)),
    };
    let value = match built_in {
        GroupingMember::Estimate => Some(group.estimate),
        GroupingMember::Exact => Some(group.exact),
        GroupingMember::Deviation => group.deviation(),
        GroupingMember::MeanAge => group.mean_age,
        GroupingMember::Uncovered => Some(grouping.uncovered.policies),
    };
    Ok(value.map_or(Value::None, Value::Number))
}
