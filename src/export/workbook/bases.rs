//! Bases in the workbook: their interest cells, their sheets of columns, and their members.

use std::rc::Rc;
use std::sync::Arc;

use super::columns::{ColumnSheet, PERCENT, YearlyInterest};
use super::exporter::{BasisLink, Exporter, InputDependence, InterestLine, LifeSheet, Link, LinkedFrame};
use super::sheet::{CellFormula, CellStyle};
use crate::actuarial::{Column, Flow, Formula, Frequency, Life, Measure};
use crate::compile::members::{BasisColumn, BasisMember, InterestForm};
use crate::compile::program::{self, Expr, ItemId, Member};
use crate::evaluate::{Call, Value};
use crate::results::Cell;

const MOST_LIVES: usize = 250;

impl<'p> Exporter<'p, '_> {
    /// The basis whose arguments are in the frame.
    pub(super) fn basis(
        &mut self,
        id: ItemId,
        written: &'p program::Basis,
        context: LinkedFrame<'_, 'p>,
    ) -> Option<Rc<BasisLink<'p>>> {
        let (basis, count) =
            (self.evaluator.basis(id, written, context.frame).ok()?, written.parameters.defaults.len());
        let values = self.evaluator.slots(context.frame)[..count].iter().cloned();
        let arguments: Vec<_> = values.zip(self.links[context.frame.base..].iter().cloned()).collect();
        let parent = match &written.parent {
            Some(parent) => Some(self.basis_of(parent, context)?),
            None => None,
        };
        let mut decrements = parent.as_ref().map_or(InputDependence::Independent, |parent| parent.decrements);
        let lives = match &written.states.lives {
            Some(([first, second], _)) => Some([self.basis_of(first, context)?, self.basis_of(second, context)?]),
            None => parent.as_ref().and_then(|parent| parent.lives.clone()),
        };
        for expr in written.exits().map(|rate| &rate.body.expr) {
            let own = self.dependence(
                expr,
                &|slot| arguments.get(slot).is_none_or(|(_, link)| link.is_input_independent()),
                &|_| false,
                None,
            );
            let has_stale_argument =
                arguments.iter().enumerate().any(|(slot, (_, link))| link.is_stale() && expr.mentions(slot));
            decrements = decrements.max(own).max(InputDependence::stale_if(has_stale_argument));
        }
        let own =
            written.interest.as_ref().map(|rate| InterestLine { rate, owner: basis.to_string(), arguments }.into());
        Some(
            BasisLink { basis, interest: own.or(parent.map(|parent| parent.interest.clone()))?, decrements, lives }
                .into(),
        )
    }

    pub(super) fn basis_of(&mut self, expr: &'p Expr, context: LinkedFrame<'_, 'p>) -> Option<Rc<BasisLink<'p>>> {
        let (value, link) = (self.evaluator.value(expr, context.frame).ok()?, self.link(expr, context));
        self.as_basis(&value, link, context)
    }

    pub(super) fn as_basis(
        &mut self,
        value: &Value<'p>,
        link: Link<'p>,
        context: LinkedFrame<'_, 'p>,
    ) -> Option<Rc<BasisLink<'p>>> {
        let link = if let (Value::Item(id, item), Link::Fixed) = (value, &link) {
            self.call(*id, item, &[], context, None)?
        } else {
            link
        };
        if let Link::Basis(basis) = link { Some(basis) } else { None }
    }

    /// The interest in one year, unless it cannot be evaluated.
    pub(super) fn interest(&mut self, basis: &BasisLink<'p>, x: f64, t: f64) -> Option<YearlyInterest> {
        let InterestLine { rate, owner, arguments } = &*basis.interest;
        let (link, value) = self.in_frame(rate.body.slots, None, |exporter, context| {
            let year = [x, t].map(|number| (Value::Number(number), Link::Fixed));
            arguments
                .iter()
                .cloned()
                .chain(year)
                .enumerate()
                .for_each(|(slot, (value, link))| exporter.set(context, slot, value, link));
            (exporter.link(&rate.body.expr, context), exporter.evaluator.number(&rate.body.expr, context.frame))
        });
        let value = value.ok()?;
        match link {
            Link::Fixed if rate.uses_age || rate.uses_duration => Some(YearlyInterest::Input),
            Link::Fixed => {
                let key = (rate.body.expr.span, value.to_bits());
                let known = self
                    .interests
                    .get(&key)
                    .cloned()
                    .unwrap_or_else(|| self.input(&format!("interest of {owner}"), value, rate.body.expr.span));
                Some(YearlyInterest::Formula(self.interests.entry(key).or_insert(known).clone()))
            }
            Link::Formula(term) => Some(YearlyInterest::Formula(CellFormula { moves: true, ..term })),
            _ => Some(YearlyInterest::Formula(CellFormula { is_stale: true, ..CellFormula::number(value) })),
        }
    }

    /// An interest rate among the assumptions.
    pub(super) fn input(&mut self, label: &str, value: f64, place: crate::diagnostic::Span) -> CellFormula {
        let (page, source) = (&mut self.assumptions, self.sources.locate(place));
        let row = page.new_row();
        page.text(row, 0, label, CellStyle::Plain);
        page.constant((row, 1), Cell::Number(value), CellStyle::Input, PERCENT);
        page.text(row, 2, &source, CellStyle::Plain);
        CellFormula::live(page.reference(row, 1))
    }

    /// None if the life's rates of exit may move with the interest.
    pub(super) fn columns(&mut self, basis: &BasisLink<'p>, life: &Arc<Life>) -> Option<LifeSheet> {
        if basis.decrements == InputDependence::Moves {
            return None;
        }
        let years = if basis.interest.rate.uses_age || basis.interest.rate.uses_duration { life.end() } else { 1 };
        let mut interest = (0..years)
            .map(|year| self.interest(basis, life.age(year).floor(), year as f64))
            .collect::<Option<Vec<_>>>()?;
        interest.resize(life.end(), interest[0].clone());
        let formulas: Vec<&str> =
            interest.iter().take(years).filter_map(YearlyInterest::formula).map(|term| term.text.as_str()).collect();
        let key = (basis.basis.fingerprint(), life.start.to_bits(), formulas.concat());
        if !self.column_sheets_by_key.contains_key(&key) && self.column_sheets.len() < MOST_LIVES {
            let rates =
                basis.basis.lines().into_iter().map(|(name, place)| format!("{name} = {}", self.sources.quote(place)));
            let title = format!(
                "{} as exported, from age {}: {}",
                basis.basis,
                crate::decimal::brief(life.start),
                rates.collect::<Vec<_>>().join("; ")
            );
            let causes = basis.basis.decrements.iter().map(|decrement| decrement.cause.into()).collect();
            self.column_sheets_by_key.insert(key.clone(), self.column_sheets.len());
            self.column_sheets.push(ColumnSheet::new(
                &format!("Columns {}", self.column_sheets.len() + 1),
                &title,
                life.clone(),
                causes,
                &interest,
            ));
        }
        self.column_sheets_by_key.get(&key).map(|&index| LifeSheet {
            index,
            is_stale: basis.decrements == InputDependence::Stale || self.column_sheets[index].is_stale,
        })
    }

    /// A formula in a life's columns, as a spreadsheet writes it; none if the sheet cannot have them all.
    pub(super) fn in_cells(&mut self, sheet: LifeSheet, formula: &Formula) -> Option<String> {
        formula.in_cells(&mut |column, age| self.column_sheets[sheet.index].cell(column, age))
    }

    pub(super) fn basis_member(
        &mut self,
        basis: &BasisLink<'p>,
        member: &'p Member,
        expr: &Expr,
        context: LinkedFrame<'_, 'p>,
    ) -> Option<Link<'p>> {
        let (built_in, arguments) = (member.of_basis?, member.arguments.as_deref().unwrap_or_default());
        let links: Vec<Link> = arguments.iter().map(|argument| self.link(&argument.value, context)).collect();
        let call = Call { callee: &member.name.text, arguments, place: expr.span };
        let asked = self
            .evaluator
            .member_arguments(&basis.basis, built_in, call, context.frame)
            .ok()
            .filter(|_| links.iter().all(Link::is_input_independent))?;
        let (age, cause) = (asked.age.unwrap_or_default(), asked.cause.map(|cause| cause as u32));
        let is_level = basis.interest.rate.is_level();
        let (text, is_stale) = match built_in {
            BasisMember::Interest(form) => {
                let (rate, is_stale) = if is_level {
                    self.interest(basis, 0.0, 0.0)?.formula().map(|rate| (rate.text.clone(), rate.is_stale))?
                } else {
                    let lifespan = self.evaluator.life_for(&basis.basis, BasisColumn::D, age, &asked).ok()?;
                    let sheet = self.columns(basis, &lifespan.life)?;
                    (self.column_sheets[sheet.index].interest(age)?, sheet.is_stale)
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
                    self.interest(basis, 0.0, 0.0)?.formula().cloned().filter(|_| is_level)?,
                    asked.term.filter(|term| term.is_finite())?,
                );
                let (i, whole, part) = (&rate.text, term.floor(), term.fract());
                let last = if part > 0.0 { format!("+{part}*(1+{i})^(-{whole})") } else { String::new() };
                (format!("IF({i}=0,{term},(1-(1+{i})^(-{whole}))*(1+{i})/{i}{last})"), rate.is_stale)
            }
            BasisMember::Annuity { frequency, in_arrears } => {
                let annuity = self.evaluator.annuity_contract(&basis.basis, frequency, in_arrears, &asked).ok()?;
                let sheet = self.columns(basis, &annuity.insured.life)?;
                (self.in_cells(sheet, &annuity.measure(Measure::Benefits, 0.0))?, sheet.is_stale)
            }
            BasisMember::Column(column) => {
                let lifespan = self.evaluator.life_for(&basis.basis, column, age, &asked).ok()?;
                let LifeSheet { index, is_stale } = self.columns(basis, &lifespan.life)?;
                let (columns, exits) = (&mut self.column_sheets[index], Flow::Exit(cause, Frequency::Yearly));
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
        Some(Link::Formula(CellFormula {
            is_stale: is_stale || links.iter().any(Link::is_stale),
            ..CellFormula::live(text)
        }))
    }
}
