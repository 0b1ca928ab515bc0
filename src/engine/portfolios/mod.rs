//! Portfolios: as values of a spec, and row by row for `tetens value`.

mod book;
mod cache;
mod change;
mod grouping;
mod humbert;
mod pool;
mod rows;
mod totals;
mod valuer;

use std::cell::OnceCell;
use std::rc::Rc;

pub use grouping::Grouping;
pub use pool::Pool;
pub use rows::{Estimation, RowValuer};
pub use totals::Totals;
pub use valuer::Refused;

use super::calls::Call;
use super::{Cause, Engine, Eval, Fault, Frame, Value};
use crate::actuarial::grouped::Method;
use crate::compile::Kind;
use crate::compile::members;
use crate::compile::portfolios::{GroupingMember, MethodName, PortfolioMember};
use crate::compile::program::{self, Item, Member};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Severity, Span};
use crate::policies::PolicyFile;
use book::Book;
use change::Change;
use valuer::Valuer;

pub struct Portfolio<'p> {
    pub item: &'p Item,
    policies: Rc<(PolicyFile<'p>, Book)>,
    pub change: Change<'p>,
    totals: OnceCell<Totals>,
}

impl<'p> Engine<'p> {
    pub(super) fn portfolio(&mut self, item: &'p Item, written: &program::Portfolio) -> Eval<Value<'p>> {
        let place = item.name.span;
        let at_place = |mistake: Diagnostic| Fault::new(Cause::Misuse, Diagnostic { place: Some(place), ..mistake });
        let file = PolicyFile::open(self.program, &written.path, written.product, &written.choices, written.dates)
            .map_err(at_place)?;
        let (book, totals) = Book::read(&file, &[]).map_err(|problem| at_place(problem.in_file(&file.records.name)))?;
        for note in file
            .note_on_spare(None)
            .into_iter()
            .chain(file.note_on_empty_sums())
            .chain(totals.into_iter().map(|line| file.note_on_totals(line)))
        {
            self.warn(place, || Diagnostic {
                severity: Severity::Warning,
                ..Diagnostic::error(Code::Doubtful, place, note)
            });
        }
        Ok(Value::Portfolio(
            Portfolio { item, policies: (file, book).into(), change: Change::default(), totals: OnceCell::new() }
                .into(),
        ))
    }

    /// `book(basis: other)`, or `book(rate: 3%)`.
    pub(super) fn revalued(
        &mut self,
        portfolio: &Portfolio<'p>,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        let mut change = portfolio.change.clone();
        for argument in call.arguments {
            let value = self.value(&argument.value, frame)?;
            match argument.label.as_ref().filter(|label| label.text != "basis") {
                Some(name) => change.parameters.push((name, value)),
                None => {
                    change = Change { basis: Some(Value::Basis(self.as_basis(&value, call.place)?)), ..change };
                    if let Some(note) = portfolio.policies.0.note_on_replaced_basis() {
                        let hint = format!(
                            "to keep it, name only what changes, as in `{}(rate: 3%)` for a basis with a parameter `rate`",
                            call.callee
                        );
                        self.warn(call.place, || Diagnostic::warning(Code::Doubtful, call.place, note).hint(hint));
                    }
                }
            }
        }
        Ok(Value::Portfolio(
            Portfolio { item: portfolio.item, policies: portfolio.policies.clone(), change, totals: OnceCell::new() }
                .into(),
        ))
    }

    /// The contracts that it builds, at a scale of their own, are not for a report.
    pub(super) fn portfolio_member(
        &mut self,
        portfolio: &Portfolio<'p>,
        built_in: PortfolioMember,
        member: &Member,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        let gallery = self.gallery.take();
        let value = self.value_portfolio(portfolio, built_in, member, call, frame);
        self.gallery = gallery;
        value
    }

    fn value_portfolio(
        &mut self,
        portfolio: &Portfolio<'p>,
        built_in: PortfolioMember,
        member: &Member,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        let (file, book) = &*portfolio.policies;
        let valuer = |engine: &Self| Valuer::new(engine, file, portfolio.change.clone(), Pool::default());
        let totals = match (built_in, portfolio.totals.get()) {
            (PortfolioMember::Method(_), _) if self.rehearsal => return Err(Fault::Reported),
            (PortfolioMember::Policies | PortfolioMember::Total(_), _) if member.arguments.is_some() => {
                return Err(Fault::misuse(members::takes_no_arguments(&member.name)));
            }
            (_, Some(totals)) => totals,
            (_, None) => {
                let totals = self.nested(call.place, |engine| engine.totals(book, &mut valuer(engine), call.place))?;
                portfolio.totals.get_or_init(|| totals)
            }
        };
        let total = match built_in {
            PortfolioMember::Policies => totals.policies as f64,
            PortfolioMember::Total(index) => totals.figures()[index],
            PortfolioMember::Method(name) => {
                let estimation = self.estimation(name, call, frame)?;
                return self
                    .nested(call.place, |engine| engine.estimate(book, &valuer(engine), estimation, call.place))
                    .map(|grouping| Value::Grouping(grouping.into()));
            }
        };
        let on = &portfolio.change;
        self.trace_reading(total, || {
            format!(
                "{}{on}.{}, over the {} policies of {}",
                portfolio.item.name.text, call.callee, totals.policies, file.records.name
            )
        });
        Ok(Value::Number(total))
    }

    fn estimate(
        &mut self,
        book: &Book,
        valuer: &Valuer<'_, 'p>,
        estimation: Estimation,
        place: Span,
    ) -> Eval<Grouping> {
        match estimation {
            Estimation::MeanAge(method) => self.grouping(book, valuer, method, place),
            Estimation::Humbert => self.humbert(book, valuer, place),
        }
    }

    fn estimation(&mut self, name: MethodName, call: Call<'p>, frame: Frame<'_, 'p>) -> Eval<Estimation> {
        let signature = name.signature();
        let values: [Value; 2] = self.given(signature, call, frame)?;
        let number = |wanted: &str| {
            signature
                .find(wanted)
                .map(|slot| self.optional_number(&values[slot], call.place))
                .transpose()
                .map(Option::flatten)
        };
        Estimation::new(name, number("growth")?, number("horizon")?, number("weights")?)
            .map_err(|message| self.out_of_range(call.place, "correct the argument", || message))
    }

    pub(super) fn grouping_member(
        &mut self,
        grouping: &Grouping,
        built_in: GroupingMember,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        let [key] = self.given(built_in.signature(), call, frame)?;
        let (total, mut fitting) = (grouping.total(), grouping.groups.iter().filter(|group| group.key == key.cell()));
        let group = match (&key, fitting.next(), fitting.next()) {
            (Value::Unset, ..) => &total,
            (Value::Number(_) | Value::Text(_), Some(only), None) => only,
            (Value::Number(_) | Value::Text(_), _, other) => {
                let how_many = if other.is_some() { "each basis has a" } else { "there is no" };
                return Err(self.out_of_range(call.place, "`show` lists the groups", || {
                    format!("{how_many} group with the {} {key}", grouping.key.replace('_', " "))
                }));
            }
            _ => return Err(self.wrong_kind(&key, Kind::Number, call.place)),
        };
        let value = match built_in {
            GroupingMember::Estimate => Some(group.estimate),
            GroupingMember::Exact => Some(group.exact),
            GroupingMember::Deviation => group.deviation(),
            GroupingMember::MeanAge => group.mean_age,
            GroupingMember::Uncovered => Some(grouping.uncovered.policies as f64),
        };
        Ok(value.map_or(Value::None, Value::Number))
    }
}

impl Estimation {
    /// The error says which argument is wrong.
    pub fn new(
        name: MethodName,
        growth: Option<f64>,
        horizon: Option<f64>,
        weights: Option<f64>,
    ) -> Result<Self, String> {
        let is_sound = |years: &f64| years.fract() == 0.0 && (1.0..=200.0).contains(years);
        let years = || match horizon {
            Some(years) => Some(years)
                .filter(is_sound)
                .map(|years| years as usize)
                .ok_or(format!("the horizon is a whole number of years from 1 to 200, not {}", brief(years))),
            None => Err("this method needs a horizon, such as 15".to_owned()),
        };
        let method = match (name, growth, weights) {
            (MethodName::Lidstone | MethodName::T | MethodName::Humbert, ..) if horizon.is_some() => {
                return Err("this method has no horizon".into());
            }
            (MethodName::Lidstone, Some(growth), None | Some(19.0)) if !(0.5..=2.0).contains(&growth) => {
                return Err(format!("the growth is Makeham's c, such as 1.1, from 0.5 to 2; not {}", brief(growth)));
            }
            (MethodName::Lidstone, growth, None | Some(19.0)) => Method::Lidstone { growth },
            (_, Some(_), _) => return Err("only `lidstone` with the weights of formula 19 has a growth".into()),
            (MethodName::Lidstone, _, Some(17.0)) => Method::Formula17,
            (MethodName::T, _, None | Some(20.0)) => Method::T,
            (MethodName::T, _, Some(18.0)) => Method::Formula18,
            (.., Some(_)) => {
                return Err("the weights are those of formula 17 or 19 for `lidstone`, and of 18 or 20 for `t`".into());
            }
            (MethodName::LeepinZ, ..) => Method::LeepinZ { horizon: years()? },
            (MethodName::LeepinT, ..) => Method::LeepinT { horizon: years()? },
            (MethodName::Ruch, ..) => Method::Ruch { horizon: years()? },
            (MethodName::Humbert, ..) => return Ok(Self::Humbert),
        };
        Ok(Self::MeanAge(method))
    }
}
