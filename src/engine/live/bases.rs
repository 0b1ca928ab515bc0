//! Bases in the workbook: their interest cells, their sheets of columns, and their members.

use std::rc::Rc;

use super::book::{Look, Term};
use super::columns::{Columns, PERCENT};
use super::{Context, Exporter, Link};
use crate::actuarial::{Column, Costs, Flow, Formula, Frequency, Known, Leg, Measure, Valuation};
use crate::compile::members::{BasisColumn, BasisMember, InterestForm};
use crate::compile::program::{self, Expr, ItemId, Member, Rate};
use crate::engine::Value;
use crate::engine::basis::Basis;
use crate::engine::calls::Call;
use crate::engine::lifespan::Lifespan;
use crate::engine::results::Cell;

const MOST_LIVES: usize = 250;

pub struct BasisLink<'p> {
    pub basis: Rc<Basis<'p>>,
    interest: Rc<Interest<'p>>,
    /// `None` if a decrement may move with the interest; otherwise whether one uses a stale value.
    decrements: Option<bool>,
}

/// An interest line, with the basis that states it and that basis's arguments.
struct Interest<'p> {
    rate: &'p Rate,
    owner: String,
    arguments: Vec<(Value<'p>, Link<'p>)>,
}

impl<'p> Exporter<'p, '_> {
    /// The basis whose arguments are in the frame.
    pub(super) fn basis(
        &mut self,
        id: ItemId,
        written: &'p program::Basis,
        context: Context<'_, 'p>,
    ) -> Option<Rc<BasisLink<'p>>> {
        let (basis, slots) = (
            self.engine.basis(id, written, context.frame).ok()?,
            context.frame.base..context.frame.base + written.parameters.defaults.len(),
        );
        let arguments: Vec<_> =
            self.engine.stack[slots.clone()].iter().cloned().zip(self.links[slots].iter().cloned()).collect();
        let parent = match &written.parent {
            Some(parent) => Some(self.basis_of(parent, context)?),
            None => None,
        };
        let mut decrements = parent.as_ref().map_or(Some(false), |parent| parent.decrements);
        for expr in written.decrements.iter().map(|decrement| &decrement.rate.body.expr) {
            let own = self.steady(
                expr,
                &|slot| arguments.get(slot).is_none_or(|(_, link)| link.is_steady()),
                &|_| false,
                None,
            );
            let has_stale_argument =
                arguments.iter().enumerate().any(|(slot, (_, link))| link.is_stale() && expr.mentions(slot));
            decrements = decrements.zip(own).map(|(before, own)| before || own || has_stale_argument);
        }
        let own = written.interest.as_ref().map(|rate| Interest { rate, owner: basis.to_string(), arguments }.into());
        Some(BasisLink { basis, interest: own.or(parent.map(|parent| parent.interest.clone()))?, decrements }.into())
    }

    pub(super) fn basis_of(&mut self, expr: &'p Expr, context: Context<'_, 'p>) -> Option<Rc<BasisLink<'p>>> {
        let (value, link) = (self.engine.value(expr, context.frame).ok()?, self.link(expr, context));
        self.as_basis(&value, link, context)
    }

    pub(super) fn as_basis(
        &mut self,
        value: &Value<'p>,
        link: Link<'p>,
        context: Context<'_, 'p>,
    ) -> Option<Rc<BasisLink<'p>>> {
        let link = if let (Value::Item(id, item), Link::Fixed) = (value, &link) {
            self.call(*id, item, &[], context, None)?
        } else {
            link
        };
        if let Link::Basis(basis) = link { Some(basis) } else { None }
    }

    /// The formula of the interest in one year; none within it if that year's rate is an input of its own.
    fn interest(&mut self, basis: &BasisLink<'p>, x: f64, t: f64) -> Option<Option<Term>> {
        let Interest { rate, owner, arguments } = &*basis.interest;
        let (link, value) = self.in_frame(rate.body.slots, None, |exporter, context| {
            let year = [x, t].map(|number| (Value::Number(number), Link::Fixed));
            arguments
                .iter()
                .cloned()
                .chain(year)
                .enumerate()
                .for_each(|(slot, (value, link))| exporter.set(context, slot, value, link));
            (exporter.link(&rate.body.expr, context), exporter.engine.number(&rate.body.expr, context.frame))
        });
        let value = value.ok()?;
        match link {
            Link::Fixed if rate.uses_age || rate.uses_duration => Some(None),
            Link::Fixed => {
                let key = (rate.body.expr.span, value.to_bits());
                let known = self
                    .interests
                    .get(&key)
                    .cloned()
                    .unwrap_or_else(|| self.input(&format!("interest of {owner}"), value, rate.body.expr.span));
                Some(Some(self.interests.entry(key).or_insert(known).clone()))
            }
            Link::Formula(term) => Some(Some(Term { moves: true, ..term })),
            _ => Some(Some(Term { is_stale: true, ..Term::number(value) })),
        }
    }

    /// An interest rate among the assumptions.
    pub(super) fn input(&mut self, label: &str, value: f64, place: crate::diagnostic::Span) -> Term {
        let (page, source) = (&mut self.assumptions, self.sources.locate(place));
        let row = page.new_row();
        page.text(row, 0, label, Look::Plain);
        page.constant((row, 1), Cell::Number(value), Look::Input, PERCENT);
        page.text(row, 2, &source, Look::Plain);
        Term::live(page.reference(row, 1))
    }

    /// Which sheet has the life's columns, and whether they use a stale value.
    pub(super) fn columns(&mut self, basis: &BasisLink<'p>, lifespan: &Rc<Lifespan>) -> Option<(usize, bool)> {
        let (life, has_stale_rates) = (&lifespan.life, basis.decrements?);
        let years = if basis.interest.rate.uses_age || basis.interest.rate.uses_duration { life.end() } else { 1 };
        let mut interest = (0..years)
            .map(|year| self.interest(basis, life.age(year).floor(), year as f64))
            .collect::<Option<Vec<_>>>()?;
        interest.resize(life.end(), interest[0].clone());
        let formulas: Vec<&str> = interest.iter().take(years).flatten().map(|term| term.text.as_str()).collect();
        let key = (basis.basis.fingerprint(), life.start.to_bits(), formulas.concat());
        if !self.lives_by_key.contains_key(&key) && self.lives.len() < MOST_LIVES {
            let rates =
                basis.basis.lines().into_iter().map(|(name, place)| format!("{name} = {}", self.sources.quote(place)));
            let title = format!(
                "{} as exported, from age {}: {}",
                basis.basis,
                crate::decimal::brief(life.start),
                rates.collect::<Vec<_>>().join("; ")
            );
            let causes = basis.basis.decrements.iter().map(|decrement| decrement.cause.into()).collect();
            self.lives_by_key.insert(key.clone(), self.lives.len());
            self.lives.push(Columns::new(
                &format!("Columns {}", self.lives.len() + 1),
                &title,
                lifespan.clone(),
                causes,
                &interest,
            ));
        }
        self.lives_by_key.get(&key).map(|sheet| (*sheet, has_stale_rates || self.lives[*sheet].is_stale))
    }

    /// The present value of some legs, at a duration of a valuation.
    pub(super) fn present_value(
        &mut self,
        sheet: usize,
        valuation: &Valuation,
        legs: &[Leg],
        duration: f64,
    ) -> Option<String> {
        let formula: Formula =
            Valuation { benefits: legs, known: &Known::default(), ..*valuation }.measure(Measure::Benefits, duration);
        formula.in_cells(&mut |column, age| self.lives[sheet].cell(column, age))
    }

    pub(super) fn basis_member(
        &mut self,
        basis: &BasisLink<'p>,
        member: &'p Member,
        expr: &Expr,
        context: Context<'_, 'p>,
    ) -> Option<Link<'p>> {
        let (built_in, arguments) = (member.of_basis?, member.arguments.as_deref().unwrap_or_default());
        let links: Vec<Link> = arguments.iter().map(|argument| self.link(&argument.value, context)).collect();
        let call = Call { callee: &member.name.text, arguments, place: expr.span };
        let asked = self
            .engine
            .asked(&basis.basis, built_in, call, context.frame)
            .ok()
            .filter(|_| links.iter().all(Link::is_steady))?;
        let (age, cause) = (asked.age.unwrap_or_default(), asked.cause.map(|cause| cause as u32));
        let is_level = !basis.interest.rate.uses_age && !basis.interest.rate.uses_duration;
        let (text, is_stale) = match built_in {
            BasisMember::Interest(form) => {
                let (rate, is_stale) = if is_level {
                    self.interest(basis, 0.0, 0.0)?.map(|rate| (rate.text, rate.is_stale))?
                } else {
                    let lifespan = self.engine.life_for(&basis.basis, BasisColumn::D, age, &asked).ok()?;
                    self.columns(basis, &lifespan)
                        .and_then(|(sheet, is_stale)| Some((self.lives[sheet].interest(age)?, is_stale)))?
                };
                let text = match form {
                    InterestForm::Rate => rate,
                    InterestForm::Discount => format!("(1/(1+{rate}))"),
                    InterestForm::RateInAdvance => format!("({rate}/(1+{rate}))"),
                    InterestForm::Force => format!("LN(1+{rate})"),
                };
                (text, is_stale)
            }
            BasisMember::AnnuityCertain => {
                let (rate, term) = (
                    self.interest(basis, 0.0, 0.0)?.filter(|_| is_level)?,
                    asked.term.filter(|term| term.is_finite())?,
                );
                let (i, whole, part) = (&rate.text, term.floor(), term.fract());
                let last = if part > 0.0 { format!("+{part}*(1+{i})^(-{whole})") } else { String::new() };
                (format!("IF({i}=0,{term},(1-(1+{i})^(-{whole}))*(1+{i})/{i}{last})"), rate.is_stale)
            }
            BasisMember::Annuity { frequency, in_arrears } => {
                let (lifespan, entry, legs) =
                    self.engine.annuity_legs(&basis.basis, frequency, in_arrears, &asked).ok()?;
                let (sheet, is_stale) = self.columns(basis, &lifespan)?;
                let (life, term, known) = (&lifespan.life, f64::INFINITY, &Known::default());
                let valuation = Valuation {
                    life,
                    entry,
                    term,
                    premiums: &[],
                    benefits: &[],
                    costs: Costs::NONE,
                    deceased: false,
                    known,
                };
                (self.present_value(sheet, &valuation, &legs, 0.0)?, is_stale)
            }
            BasisMember::Column(column) => {
                let lifespan = self.engine.life_for(&basis.basis, column, age, &asked).ok()?;
                let (sheet, is_stale) = self.columns(basis, &lifespan)?;
                let (columns, exits) = (&mut self.lives[sheet], Flow::Exit(cause, Frequency::Yearly));
                let text = match column {
                    BasisColumn::Q => columns.rate(cause, age),
                    BasisColumn::L => columns.survivors(age),
                    BasisColumn::Mu => None,
                    BasisColumn::D => columns.cell(Column::Yearly { flow: Flow::D, restart: None }, age),
                    BasisColumn::C => columns.cell(Column::Yearly { flow: exits, restart: None }, age),
                    BasisColumn::N => columns.cell(Column::Summed { flow: Flow::D, restart: None }, age),
                    BasisColumn::M => columns.cell(Column::Summed { flow: exits, restart: None }, age),
                    BasisColumn::S => columns.summed_twice(Flow::D, age),
                    BasisColumn::R => columns.summed_twice(exits, age),
                    BasisColumn::Nbar => {
                        columns.cell(Column::Summed { flow: Flow::InForce(Frequency::Continuous), restart: None }, age)
                    }
                    BasisColumn::Mbar => columns
                        .cell(Column::Summed { flow: Flow::Exit(cause, Frequency::Continuous), restart: None }, age),
                };
                (text?, is_stale)
            }
        };
        Some(Link::Formula(Term { text, moves: true, is_stale: is_stale || links.iter().any(Link::is_stale) }))
    }
}
