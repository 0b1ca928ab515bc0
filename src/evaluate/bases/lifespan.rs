//! Evaluating a basis year by year, up to where it ends.

use std::rc::Rc;

use smallvec::SmallVec;

use crate::actuarial::curve::Curve;
use crate::actuarial::{Decrement, Fractional, Life, Year, YearPart, split_years};
use crate::compile::program::{Definition, ItemId, RateKind};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Relation, Span};
use crate::evaluate::values::{Basis, BoundDecrement, End, Lifespan};
use crate::evaluate::{Cause, Circumstances, Eval, Evaluator, Fault};

/// The age at which all who remain leave, unless a table or the basis says otherwise.
pub const LIMIT: f64 = 130.0;

/// What a basis gives for one stretch of time.
enum Stretch {
    Open(YearPart),
    /// The year of age in which the basis ends, and why.
    Closing(YearPart, End),
}

impl<'p> Evaluator<'p> {
    /// The life from the basis's first age. Only for a basis whose rates do not use `t`.
    pub fn whole_life<'b>(&mut self, basis: &'b Basis<'p>, place: Span) -> Eval<&'b Eval<Rc<Lifespan>>> {
        if let Some(shared) = basis.shared.get() {
            return Ok(shared);
        }
        let mut life = self.build(basis, 0.0, usize::MAX, place);
        for age in 1..=LIMIT as u32 {
            if !life.as_ref().is_err_and(|fault| fault.cause() == Some(Cause::BeforeTable)) {
                break;
            }
            life = self.build(basis, age.into(), usize::MAX, place);
        }
        match life {
            Err(fault) if !fault.is_local() => Err(fault),
            life => Ok(basis.shared.get_or_init(|| life)),
        }
    }

    /// The life of a policy that enters at `age`, and the index of its entry.
    #[inline]
    pub fn life_from(&mut self, basis: &Basis<'p>, age: f64, place: Span) -> Eval<(Rc<Lifespan>, usize)> {
        self.check_age(age, place)?;
        if !basis.by_duration
            && let Ok(shared) = self.whole_life(basis, place)?
            && let (index, 0.0) = split_years(age - shared.life.start)
            && age >= shared.life.start
            && index + 1 < shared.life.end()
        {
            return Ok((shared.clone(), index));
        }
        if let Some(life) = self.bases.life(basis, age) {
            return Ok((life, 0));
        }
        let life = self
            .build(basis, age, usize::MAX, place)
            .map_err(|fault| at_entry(fault, place, self.circumstances.in_rates))?;
        self.bases.keep_life(basis, age, life.clone());
        Ok((life, 0))
    }

    #[inline]
    pub(super) fn check_age(&self, age: f64, place: Span) -> Eval<()> {
        if (0.0..f64::INFINITY).contains(&age) {
            return Ok(());
        }
        Err(self
            .out_of_range(place, "give the age in years, from 0 on", || format!("an age cannot be {}", brief(age)))
            .with_code(Code::AgeOutOfRange))
    }

    /// Whether a contract's life is to be built only once its term is known.
    #[inline]
    pub fn is_personal(&self, basis: &Basis) -> bool {
        self.bases.are_personal && !self.circumstances.in_rates && !basis.arguments.is_empty()
    }

    /// The life of a policy with this term. On a personal basis it ends with the year that follows.
    pub fn life_for_term(
        &mut self,
        basis: &Basis<'p>,
        age: f64,
        term: f64,
        place: Span,
    ) -> Eval<(Rc<Lifespan>, usize)> {
        if self.is_personal(basis) && (0.0..LIMIT).contains(&age) {
            match self.build(basis, age, (term.ceil() as usize).saturating_add(1), place) {
                // Whether certain payments may go on past a life's end depends on the interest at all its ages.
                Ok(life)
                    if matches!(life.end, End::Natural)
                        && (basis.interest.rate.is_level() || life.life.end() as f64 >= term) =>
                {
                    return Ok((life, 0));
                }
                Err(fault) if !fault.is_local() => return Err(fault),
                _ => {}
            }
        }
        self.life_from(basis, age, place)
    }

    /// Fails if a policy from `entry` on, for `term` years, needs a year that the basis cannot give.
    #[inline]
    pub fn check_reach(&mut self, lifespan: &Lifespan, entry: usize, term: f64, place: Span) -> Eval<()> {
        self.doubt_years(lifespan, entry, term, place);
        let life = &lifespan.life;
        match &lifespan.end {
            End::Fault(fault) if entry as f64 + term > life.end() as f64 && life.lasts_from(entry) => {
                Err(fault.clone().called_from(place))
            }
            End::ShortTable { table, age } if life.age(entry) + term.ceil() > *age && reaches(life, entry, *age) => {
                Err(self.raise(Cause::OutOfRange, || self.short_table(*table, *age, place, "this runs past")))
            }
            _ => Ok(()),
        }
    }

    pub fn short_table(&self, table: ItemId, age: f64, place: Span, what: &str) -> Diagnostic {
        let item = self.program.item(table);
        let last = if let Definition::Table(table) = &item.definition { table.rates.last_rate() } else { 0.0 };
        let (name, age) = (&item.name.text, brief(age));
        Diagnostic::error(
            Code::PastTableEnd,
            place,
            format!("{what} the end of the table `{name}` at age {age}, and its last rate is only {}", brief(last)),
        )
        .hint(format!("all who reach age {age} would be taken to leave within the year"))
        .related(
            item.name.span,
            "add `closed` at the end of this line to mean that, or `extended` to keep the last rate",
        )
    }

    /// With at most so many years.
    fn build(&mut self, basis: &Basis<'p>, start: f64, most: usize, place: Span) -> Eval<Rc<Lifespan>> {
        if basis.states.is_some() {
            return Err(basis.not_one_life(place));
        }
        let outer = (
            std::mem::take(&mut self.bases.oldest_read),
            std::mem::take(&mut self.bases.above_one),
            self.bases.judged.take(),
        );
        // The result is kept, so its faults are worded even during a search.
        let circumstances = Circumstances { in_rates: true, ..Circumstances::default() };
        let built = self.under(circumstances, |evaluator| {
            evaluator.nested(place, |evaluator| evaluator.years(basis, start, most, place))
        });
        let above_one = std::mem::take(&mut self.bases.above_one);
        (self.bases.oldest_read, self.bases.above_one, self.bases.judged) = outer;
        let (mut years, mut end) = built?;
        // What comes after a year that nobody survives cannot be trusted if the basis ends badly.
        if let (End::Fault(_) | End::ShortTable { .. }, Some(last)) = (&end, last_fatal_year(&years, &end, start)) {
            years.truncate(last + 1);
            end = End::Natural;
        }
        Ok(Rc::new(Lifespan {
            life: Life::new(start, years, basis.decrements.len(), basis.instalments).into(),
            end,
            above_one,
        }))
    }

    fn years(&mut self, basis: &Basis<'p>, start: f64, most: usize, place: Span) -> Eval<(Vec<Year>, End)> {
        let (mut years, limit) = (Vec::with_capacity(most.min(112)), basis.sure_limit());
        let budget = self.budget;
        self.add_plain_years(basis, start, most.min((limit - start) as usize), &mut years);
        if !years.is_empty() {
            self.spend(years.len() as u64, place)?;
            let (years, end) = self.later_years(basis, start, most, years, place)?;
            // What happens at the limit depends on the tables that have been read, which the kernel does not tell.
            if start + years.len() as f64 <= limit || !basis.may_read_tables() {
                return Ok((years, end));
            }
        }
        (self.budget, self.bases.oldest_read, self.bases.judged) = (budget, 0, None);
        self.bases.above_one.clear();
        self.later_years(basis, start, most, Vec::with_capacity(most.min(112)), place)
    }

    fn later_years(
        &mut self,
        basis: &Basis<'p>,
        start: f64,
        most: usize,
        mut years: Vec<Year>,
        place: Span,
    ) -> Eval<(Vec<Year>, End)> {
        let mut end = End::Natural;
        while years.len() < most {
            self.spend(4, place)?;
            let level = years.first().filter(|_| basis.interest.rate.is_level());
            match self.year(basis, start, years.len(), level.map(|first: &Year| first.interest), &mut end, place) {
                Ok((year, is_last)) => {
                    years.push(year);
                    if is_last {
                        return Ok((years, end));
                    }
                }
                Err(fault) if years.is_empty() || !fault.is_local() => return Err(fault),
                Err(fault) => return Ok((years, End::Fault(fault))),
            }
        }
        Ok((years, end))
    }

    /// One policy year, and whether it is the last.
    #[inline]
    fn year(
        &mut self,
        basis: &Basis<'p>,
        start: f64,
        duration: usize,
        interest: Option<f64>,
        end: &mut End,
        place: Span,
    ) -> Eval<(Year, bool)> {
        let (whole, begun) = split_years(start);
        let (x, t) = ((whole + duration) as f64, duration as f64);
        let mut stretch = |evaluator: &mut Self, age: f64, length: f64, elapsed: f64| {
            let stretch = evaluator.stretch(basis, age, length, t + elapsed, duration == 0 && elapsed == 0.0, place);
            Ok(match stretch? {
                Stretch::Open(part) => (part, false),
                Stretch::Closing(part, why) => {
                    if let End::Natural = end {
                        *end = why;
                    }
                    (part, true)
                }
            })
        };
        let (first, is_last) = stretch(self, x + begun, 1.0 - begun, 0.0)?;
        let second = if begun > 0.0 && !is_last { Some(stretch(self, x + 1.0, begun, 1.0 - begun)?.0) } else { None };
        let interest = interest.map_or_else(|| self.interest(basis, x, t), Ok)?;
        Ok((Year::new(interest, first, second), is_last))
    }

    /// The `length` of time from `age` on, which lies at the duration `elapsed`.
    #[inline]
    fn stretch(
        &mut self,
        basis: &Basis<'p>,
        age: f64,
        length: f64,
        elapsed: f64,
        is_entry: bool,
        place: Span,
    ) -> Eval<Stretch> {
        let closing = |cause: usize, why| {
            // A force has no year of age over which to spread those who remain.
            let at_once = basis.decrements[cause].kind == RateKind::Force;
            let fractional = if at_once { Fractional::ConstantForce } else { basis.fractional };
            Ok(Stretch::Closing(YearPart::closing(age, length, basis.decrements.len(), cause, fractional), why))
        };
        let limit = |evaluator: &Self| basis.limit.unwrap_or(LIMIT.max(f64::from(evaluator.bases.oldest_read) + 2.0));
        let mut causes = SmallVec::<[Decrement; 2]>::new();
        // At entry the rates are read even at the limit, to find an age that is outside their table.
        if age < limit(self) || is_entry {
            for (cause, decrement) in basis.decrements.iter().enumerate() {
                match self.decrement(decrement, age, length, elapsed) {
                    Ok(decrement) => causes.push(decrement),
                    Err(fault) => match fault.cause() {
                        Some(Cause::AfterTable { table, closing: is_next }) if is_next || !is_entry => {
                            let is_short = |table: &ItemId| matches!(&self.program.item(*table).definition, Definition::Table(table) if table.rates.stops_short());
                            return closing(
                                cause,
                                table.filter(is_short).map_or(End::Natural, |table| End::ShortTable { table, age }),
                            );
                        }
                        _ => return Err(fault),
                    },
                }
            }
        }
        let limit = limit(self);
        if age >= limit {
            if basis.decrements.is_empty() || age >= limit + 1.0 {
                let hint = if basis.decrements.is_empty() {
                    "it has no decrement, so give a term that ends by then"
                } else {
                    "give a lower age, or raise `limit`"
                };
                return Err(self
                    .out_of_range(place, hint, || format!("basis `{}` ends at age {limit}", basis.item.name.text))
                    .with_code(Code::AgeOutOfRange));
            }
            // A limit that is stated for a table is how that table is closed.
            let is_meant = basis.is_closed || basis.limit.is_some() && self.bases.oldest_read > 0;
            return closing(basis.death(), if is_meant { End::Natural } else { End::Limit });
        }
        YearPart::new(age, length, &causes, basis.split, basis.fractional).map(Stretch::Open).ok_or_else(|| {
            let dependent = basis.decrements.iter().find(|decrement| decrement.kind == RateKind::Dependent);
            let place = dependent.map_or(place, |decrement| decrement.line.rate.body.expr.span);
            self.out_of_range(
                place,
                "a dependent rate is taken as it is, so it must leave room for the other causes",
                || format!("at age {} the rates of all causes add up to more than 1", brief(age.floor())),
            )
        })
    }

    #[inline]
    fn decrement(&mut self, decrement: &BoundDecrement<'p>, age: f64, length: f64, elapsed: f64) -> Eval<Decrement> {
        let (x, t) = (split_years(age).0 as f64, split_years(elapsed).0 as f64);
        match decrement.kind {
            RateKind::Partial => {
                let rate = self.exit_rate(decrement, x, t)?;
                if rate > 1.0 {
                    self.doubt_rate(decrement, x, t, rate);
                }
                Ok(Decrement::Partial(rate.min(1.0)))
            }
            RateKind::Dependent => self.exit_rate(decrement, x, t).map(Decrement::Dependent),
            RateKind::Force => self.force(decrement, age, length, elapsed).map(Decrement::Force),
        }
    }

    fn force(&mut self, decrement: &BoundDecrement<'p>, age: f64, length: f64, elapsed: f64) -> Eval<Curve> {
        let place = decrement.line.rate.body.expr.span;
        let curve = self.under(Circumstances { as_force: true, ..self.circumstances }, |evaluator| {
            Curve::fit(&[age, age + length], |x| {
                evaluator.spend(2, place)?;
                evaluator.exit_rate(decrement, x, elapsed + (x - age)).and_then(|force| evaluator.finite(force, place))
            })
        })?;
        if curve.is_accurate() || YearPart::exhausts(&curve) {
            return Ok(curve);
        }
        Err(self.out_of_range(place, "does it have a pole there?", || {
            format!("this force cannot be integrated to 1e-10 from age {}", brief(age))
        }))
    }

    #[inline]
    fn exit_rate(&mut self, decrement: &BoundDecrement<'p>, x: f64, t: f64) -> Eval<f64> {
        let when = || match decrement.line.rate.uses_duration {
            true => format!("x = {}, t = {}", brief(x), brief(t)),
            false => format!("x = {}", brief(x)),
        };
        match self.rate(&decrement.line, x, t) {
            Ok(rate) if rate >= 0.0 => Ok(rate),
            Ok(rate) => Err(self.out_of_range(
                decrement.line.rate.body.expr.span,
                "if it should stop at 0, write `max(0, ...)`",
                || format!("the rate of `{}` is negative: {} at {}", decrement.cause, brief(rate), when()),
            )),
            Err(fault) if fault.cause() == Some(Cause::Undefined) => {
                Err(fault.reworded(|diagnostic| diagnostic.notes.push(format!("at {}", when()))))
            }
            Err(fault) => Err(fault),
        }
    }
}

fn reaches(life: &Life, entry: usize, age: f64) -> bool {
    (entry..life.end()).take_while(|&index| life.age(index + 1) <= age).all(|index| life.years[index].survival > 0.0)
}

/// The last year that nobody survives, the one that a short table closes aside.
fn last_fatal_year(years: &[Year], end: &End, start: f64) -> Option<usize> {
    let sound = if let End::ShortTable { age, .. } = end { (age - start) as usize } else { years.len() };
    years[..sound.min(years.len())].iter().rposition(|year| year.survival == 0.0)
}

/// An entry age outside the table is a mistake of the call, not of the basis.
pub(super) fn at_entry(fault: Fault, place: Span, in_rates: bool) -> Fault {
    match fault {
        Fault::Raised(mut raised) if matches!(raised.cause, Cause::BeforeTable | Cause::AfterTable { .. }) => {
            let read_at = raised.diagnostic.place.replace(place);
            raised.diagnostic.related = read_at
                .map(|read_at| (read_at, Relation::Remark("the table is read here".into())))
                .into_iter()
                .collect();

            raised.cause = if in_rates { raised.cause } else { Cause::OutOfRange };
            Fault::Raised(raised)
        }
        fault => fault.called_from(place),
    }
}
