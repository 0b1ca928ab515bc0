//! The members of a basis.

use std::rc::Rc;

use crate::actuarial::{
    Amount, Condition, Contract, ContractValuation, Flow, Frequency, Insured, Leg, LifeAtAge, Measure, ValuationCache,
    Window, snap, split_years,
};
use crate::compile::Kind;
use crate::compile::members::{BasisColumn, BasisMember, InterestForm};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Severity, Span};
use crate::evaluate::values::{Basis, End, Lifespan};
use crate::evaluate::{Call, Cause, Eval, Evaluator, Event, Fault, Frame, Value, Valued};

/// A member's arguments. For `annuity_certain`, `term` is the only one besides `entry`.
pub struct MemberArguments {
    pub age: Option<f64>,
    pub term: Option<f64>,
    entry: Option<f64>,
    pub cause: Option<usize>,
    place: Span,
}

impl<'p> Evaluator<'p> {
    pub fn basis_member(
        &mut self,
        basis: &Basis<'p>,
        member: BasisMember,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<f64> {
        self.spend(if matches!(member, BasisMember::Annuity { .. }) { 4 } else { 2 }, call.place)?;
        let asked = self.member_arguments(basis, member, call, frame)?;
        let (age, term) = (asked.age.unwrap_or_default(), asked.term.unwrap_or(f64::INFINITY));
        if let Some(entry) = asked.entry.filter(|entry| asked.age.is_some_and(|age| age < *entry)) {
            return Err(self
                .out_of_range(call.place, "the first argument is the attained age", || {
                    format!("age {} is before the entry at {}", brief(age), brief(entry))
                })
                .with_code(Code::AgeOutOfRange));
        }
        if term < 0.0 {
            return Err(self.out_of_range(call.place, "give 0 years or more", || {
                format!("the term is negative: {}", brief(term))
            }));
        }
        let value = match member {
            BasisMember::Annuity { frequency, in_arrears } => {
                return self.life_annuity(basis, frequency, in_arrears, &asked, call.callee);
            }
            BasisMember::Interest(form) => self.interest_member(basis, form, &asked)?,
            BasisMember::Column(column) => self.column(basis, column, &asked)?,
            BasisMember::AnnuityCertain => self.annuity_certain(basis, term, &asked)?,
        };
        self.notify(Event::Reading { subject: &|| subject(basis, call.callee, &asked), value });
        self.finite(value, call.place)
    }

    pub fn exit_rate_at(&mut self, basis: &Basis<'p>, age: f64, cause: usize, place: Span) -> Eval<f64> {
        self.column(
            basis,
            BasisColumn::Q,
            &MemberArguments { age: Some(age), term: None, entry: None, cause: Some(cause), place },
        )
    }

    pub fn member_arguments(
        &mut self,
        basis: &Basis<'p>,
        member: BasisMember,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<MemberArguments> {
        let signature = member.signature();
        let values: [Value; 3] = self.given(signature, call, frame)?;
        let mut asked = MemberArguments { age: None, term: None, entry: None, cause: None, place: call.place };
        for (slot, (name, value)) in signature.names.iter().zip(&values).enumerate() {
            let place = call.place_of(signature, slot);
            let number = || self.optional_number(value, place).map(|number| number.map(snap));
            match (name.as_str(), value) {
                ("x", _) => asked.age = number()?,
                ("n", _) => asked.term = number()?,
                ("entry", _) => asked.entry = number()?,
                (_, Value::Unset) => {}
                (_, Value::Text(cause)) => asked.cause = Some(basis.cause(cause, place)?),
                _ => return Err(self.wrong_kind(value, Kind::Text, place)),
            }
        }
        Ok(asked)
    }

    fn interest_member(&mut self, basis: &Basis<'p>, form: InterestForm, asked: &MemberArguments) -> Eval<f64> {
        let rate = basis.interest.rate;
        let (x, t) = match (asked.age, asked.entry) {
            (Some(age), Some(entry)) => (age, age - entry),
            (Some(age), None) if !rate.uses_duration => (age, 0.0),
            _ if rate.is_level() => (0.0, 0.0),
            _ => {
                let hint = if rate.uses_duration {
                    "say which year, as in `.i(45, entry: 40)`"
                } else {
                    "give the age, as in `.i(45)`"
                };
                let message = format!("the interest of basis `{}` differs from year to year", basis.item.name.text);
                return Err(Fault::misuse(Diagnostic::error(Code::WrongArguments, asked.place, message).hint(hint)));
            }
        };
        let interest = self.interest(basis, x.floor(), snap(t).floor())?;
        Ok(match form {
            InterestForm::Rate => interest,
            InterestForm::Discount => 1.0 / (1.0 + interest),
            InterestForm::RateInAdvance => interest / (1.0 + interest),
            InterestForm::Force => interest.ln_1p(),
        })
    }

    /// In advance, and like every fractional term linear between whole ones.
    fn annuity_certain(&mut self, basis: &Basis<'p>, term: f64, asked: &MemberArguments) -> Eval<f64> {
        let rate = basis.interest.rate;
        if rate.is_level() {
            let force = self.interest(basis, 0.0, 0.0)?.ln_1p();
            let whole = term.floor();
            let last = if term > whole { (term - whole) * (-force * whole).exp() } else { 0.0 };
            return Ok(if force == 0.0 { term } else { (-force * whole).exp_m1() / (-force).exp_m1() + last });
        }
        let entry = if rate.uses_age { asked.entry.ok_or_else(|| needs_entry(basis, "x", asked.place))? } else { 0.0 };
        let window = Window { from: 0.0, to: term };
        self.spend(window.years().len() as u64, asked.place)?;
        let (mut value, mut discount) = (0.0, 1.0);
        for year in window.years() {
            value += discount * window.share(year);
            discount /= 1.0 + self.interest(basis, entry.floor() + year as f64, year as f64)?;
        }
        Ok(value)
    }

    /// A life annuity of 1, as a contract without premiums.
    pub fn annuity_contract(
        &mut self,
        basis: &Basis<'p>,
        frequency: Frequency,
        in_arrears: bool,
        asked: &MemberArguments,
    ) -> Eval<Contract> {
        let (age, term, place) = (asked.age.unwrap_or_default(), asked.term.unwrap_or(f64::INFINITY), asked.place);
        let entry = asked.entry.filter(|_| basis.by_duration).unwrap_or(age);
        let (lifespan, index) = self.life_from(basis, entry, place)?;
        let (elapsed, fraction) = split_years(snap(age - entry));
        if fraction > 0.0 {
            return Err(self
                .out_of_range(place, "an annuity starts on a policy anniversary", || {
                    format!("age {} is not a whole number of years after the entry at {}", brief(age), brief(entry))
                })
                .with_code(Code::AgeOutOfRange));
        }
        self.check_reach(&lifespan, index, elapsed as f64 + term, place)?;
        if index + elapsed >= lifespan.life.end() {
            return Err(self.outside(basis, &lifespan, age, place));
        }
        let leg = Leg::new(
            Condition::Contingent(Flow::InForce(frequency)),
            Window { from: 0.0, to: term },
            Amount::Level(1.0),
        );
        let benefits = if in_arrears { leg.in_arrears().into() } else { smallvec::smallvec![leg] };
        Ok(Contract {
            benefits,
            ..Contract::new(Insured { life: lifespan.life.clone(), entry: index + elapsed }, term)
        })
    }

    fn life_annuity(
        &mut self,
        basis: &Basis<'p>,
        frequency: Frequency,
        in_arrears: bool,
        asked: &MemberArguments,
        name: &str,
    ) -> Eval<f64> {
        let contract = self.annuity_contract(basis, frequency, in_arrears, asked)?;
        let valuation = ContractValuation { contract: &contract, cache: &ValuationCache::default() };
        let (measure, place, subject) = (Measure::Benefits, asked.place, &|| subject(basis, name, asked));
        let value = self.finite(valuation.measure(measure, 0.0), place)?;
        self.notify(Event::Valued(Valued { valuation, measure, duration: 0.0, value, basis, place, subject }));
        Ok(value)
    }

    fn column(&mut self, basis: &Basis<'p>, column: BasisColumn, asked: &MemberArguments) -> Eval<f64> {
        use BasisColumn::{C, D, L, M, Mbar, Mu, N, Nbar, Q, R, S};
        let (age, cause, place) = (asked.age.unwrap_or_default(), asked.cause, asked.place);
        // A rate of another basis is read by the year of age, as a table is.
        let age = if self.circumstances.as_force && column == Q { age.floor() } else { age };
        let lifespan = self.life_for(basis, column, age, asked)?;
        let (life, time) = (&lifespan.life, snap(age - lifespan.life.start));
        let needed = match column {
            L | D => time,
            Q | C => time + 1.0,
            Mu => time.floor() + 1.0,
            N | S | M | R | Nbar | Mbar => f64::INFINITY,
        };
        match &lifespan.end {
            End::Fault(fault) if time >= 0.0 && needed > life.end() as f64 => {
                return Err(fault.clone().called_from(place));
            }
            End::ShortTable { table, age } if life.start + needed > *age && !self.circumstances.in_rates => {
                let warning = Diagnostic {
                    severity: Severity::Warning,
                    ..self.short_table(*table, *age, place, "this value runs past")
                };
                self.warn(place, || warning);
            }
            _ => {}
        }
        if !self.circumstances.in_rates && (0.0..life.end() as f64).contains(&time) {
            // l and D hold the years before their age.
            let from = if matches!(column, L | D) { 0 } else { time as usize };
            self.doubt_years(&lifespan, from, needed - from as f64, place);
        }
        // A basis that is built on this one ends where this one does.
        if self.circumstances.in_rates
            && matches!(column, Q | Mu)
            && time >= (life.end() - 1) as f64
            && !matches!(lifespan.end, End::Fault(_))
        {
            let table = if let End::ShortTable { table, .. } = lifespan.end { Some(table) } else { None };
            if table.is_some()
                || life.years[life.end() - 1].survival == 0.0 && (life.end() > 1 || time >= 1.0 || basis.by_duration)
            {
                let fault = self.outside(basis, &lifespan, age, place);
                return Err(recaused(fault, Cause::AfterTable { table, closing: time < life.end() as f64 }));
            }
        }
        if !(0.0..=life.end() as f64).contains(&time) {
            return Err(self.outside(basis, &lifespan, age, place));
        }
        let (years_left, is_whole) = ((life.end() as f64 - time) as u64, time.fract() == 0.0);
        let steps = match column {
            N | S | M | R => years_left / if is_whole { 2 } else { 1 },
            Nbar | Mbar if !is_whole => 16,
            _ => 1,
        };
        self.spend(steps, place)?;
        let at = LifeAtAge::new(life, time);
        let exits = |at: LifeAtAge| at.discounted_exits(cause);
        Ok(match column {
            Q => at.exit_rate(cause).ok_or_else(|| self.outside(basis, &lifespan, age, place))?,
            Mu => at.force().ok_or_else(|| {
                self.out_of_range(place, "ask for a lower age", || {
                    format!("at age {} all leave at once, so the force is infinite", brief(age))
                })
            })?,
            L => at.survivors(),
            D => at.discounted_survivors(),
            N => at.summed(LifeAtAge::discounted_survivors),
            S => at.summed_twice(LifeAtAge::discounted_survivors),
            C => exits(at),
            M => at.summed(exits),
            R => at.summed_twice(exits),
            Nbar => at.continuous_annuities(),
            Mbar => at.immediate_claims(cause),
        })
    }

    pub fn life_for(
        &mut self,
        basis: &Basis<'p>,
        column: BasisColumn,
        age: f64,
        asked: &MemberArguments,
    ) -> Eval<Rc<Lifespan>> {
        if basis.by_duration {
            let entry = asked.entry.ok_or_else(|| needs_entry(basis, "t", asked.place))?;
            return Ok(self.life_from(basis, entry, asked.place)?.0);
        }
        // A rate needs no radix, so it can be had even if younger ages cannot be evaluated.
        let is_rate = matches!(column, BasisColumn::Q | BasisColumn::Mu);
        match self.whole_life(basis, asked.place)? {
            Ok(whole) if !is_rate || age < whole.life.age(whole.life.end()) => Ok(whole.clone()),
            Err(fault) if !is_rate => Err(fault.clone().called_from(asked.place)),
            _ => Ok(self.life_from(basis, age.floor(), asked.place)?.0),
        }
    }

    fn outside(&self, basis: &Basis, lifespan: &Lifespan, age: f64, place: Span) -> Fault {
        let life = &lifespan.life;
        let cause =
            if age < life.start && self.circumstances.in_rates { Cause::BeforeTable } else { Cause::OutOfRange };
        self.raise(cause, || {
            Diagnostic::error(
                Code::AgeOutOfRange,
                place,
                format!("age {} is outside the table of basis `{}`", brief(age), basis.item.name.text),
            )
            .hint(format!(
                "it starts at age {}, and nobody reaches age {}",
                brief(life.start),
                brief(life.age(life.end()))
            ))
        })
    }
}

fn recaused(fault: Fault, cause: Cause) -> Fault {
    if let Fault::Raised(raised) = fault { Fault::new(cause, raised.diagnostic) } else { fault }
}

fn needs_entry(basis: &Basis, variable: &str, place: Span) -> Fault {
    let message =
        format!("the rates of basis `{}` depend on `{variable}`, so the age at entry matters", basis.item.name.text);
    Fault::misuse(Diagnostic::error(Code::WrongArguments, place, message).hint("add an argument such as `entry: 30`"))
}

/// `standard.M(30, cause: death)`.
fn subject(basis: &Basis, member: &str, asked: &MemberArguments) -> String {
    let arguments = [
        asked.age.map(brief),
        asked.term.map(brief),
        asked.cause.map(|cause| format!("cause: {}", basis.decrements[cause].cause)),
        asked.entry.map(|entry| format!("entry: {}", brief(entry))),
    ];
    match arguments.into_iter().flatten().collect::<Vec<_>>().join(", ") {
        arguments if arguments.is_empty() => format!("{basis}.{member}"),
        arguments => format!("{basis}.{member}({arguments})"),
    }
}
