//! The sheet of a yearly model or of two lives: each year's rates, and each contract's present values as a recursion in them.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::columns::{PERCENT, YearlyInterest};
use super::exporter::{BasisLink, Exporter, InputDependence, LifeSheet};
use super::sheet::{CellFormula, CellStyle, WorkbookSheet};
use crate::actuarial::states::{Law, Model, Node, Scope, StayLines, YearTerm, YearlyModel};
use crate::actuarial::{Dating, Formula, Leg};
use crate::decimal::{Unit, brief, in_full, tidy};
use crate::evaluate::ProductCall;
use crate::results::{Cell, Format};

const MOST_SHEETS: usize = 250;
/// A sheet can have 16,384.
const MOST_COLUMNS: u16 = 16_000;
const FIRST_ROW: u32 = 2;
const RATE: Format = Format { unit: Unit::Plain, digits: Some(8) };

pub struct StateSheet {
    pub page: WorkbookSheet,
    /// By year.
    interest: Vec<Formula>,
    /// By the rate, the stay where that matters, and the year.
    rates: FxHashMap<(usize, Option<usize>, usize), Formula>,
    columns: FxHashMap<String, u16>,
    is_stale: bool,
}

/// The present values of some legs, by anniversary and node. One that is missing is 0.
#[derive(Default)]
pub struct Recursion(Vec<BTreeMap<Node, Formula>>);

impl Recursion {
    pub fn at(&self, year: usize, node: Node) -> Formula {
        self.0.get(year).and_then(|values| values.get(&node)).cloned().unwrap_or(0.0.into())
    }
}

impl StateSheet {
    fn column(&mut self, heading: String) -> Option<u16> {
        let next = Some(self.columns.len() as u16).filter(|next| *next < MOST_COLUMNS)?;
        Some(*self.columns.entry(heading).or_insert_with_key(|heading| {
            self.page.text(1, next, heading, CellStyle::Heading);
            next
        }))
    }

    /// Without a formula the cell is an input.
    fn put(
        &mut self,
        heading: String,
        year: usize,
        value: f64,
        formula: Option<CellFormula>,
        format: Format,
    ) -> Option<Formula> {
        let place = (FIRST_ROW + year as u32, self.column(heading)?);
        match formula {
            Some(formula) => self.is_stale |= self.page.put(place, Cell::Number(value), Some(formula), format).is_stale,
            None => self.page.constant(place, Cell::Number(value), CellStyle::Input, format),
        }
        Some(Formula::cell_of(self.page.reference(place.0, place.1), value))
    }

    /// The cells of the rates that a policy at a node is subject to.
    fn rates_of(
        &mut self,
        yearly: &YearlyModel,
        node: Node,
        year: usize,
        lines: &mut dyn StayLines,
    ) -> Option<FxHashMap<usize, Formula>> {
        let (model, mut cells) = (yearly.model(), FxHashMap::default());
        if !model.is_yearly() {
            return Some(
                (0..2).filter_map(|life| Some((life, self.rates.get(&(life, None, year))?.clone()))).collect(),
            );
        }
        for (transition, rate) in yearly.rates(node, year, lines) {
            let key = (transition, node.stay.filter(|_| model.by_stay[transition]), year);
            if !self.rates.contains_key(&key) {
                let cell = self.put(model.graph.arrow(transition) + &stay_words(key.1), year, rate, None, RATE)?;
                self.rates.insert(key, cell);
            }
            cells.insert(transition, self.rates[&key].clone());
        }
        Some(cells)
    }

    /// Writes V(t) = the year's payments + the values a year later, each with its probability, discounted.
    fn recursion(
        &mut self,
        yearly: &YearlyModel,
        name: &str,
        legs: &[Leg],
        lines: &mut dyn StayLines,
    ) -> Option<Recursion> {
        let (mut values, mut guarantees) = (Recursion(vec![BTreeMap::new(); yearly.last + 1]), Vec::new());
        // What is taken back from those who miss a guarantee follows the interest too, so it has columns of its own.
        for leg in legs {
            let Some((scope, gate)) = leg.scope.as_deref().and_then(|scope| Some((scope, scope.guarantee?))) else {
                continue;
            };
            let certain = Leg { scope: Some(Scope { guarantee: None, ..scope.clone() }.into()), ..leg.clone() };
            let name = format!("{name}, guarantee {}", guarantees.len() + 1);
            guarantees.push((gate, self.recursion(yearly, &name, &[certain], lines)?));
        }
        let legs: &[Leg] = &legs.iter().filter(|leg| leg.dating != Dating::Offset).cloned().collect::<Vec<_>>();
        for (year, node) in (0..=yearly.last).rev().flat_map(|year| yearly.nodes(year).map(move |node| (year, node))) {
            let (rates, growth) =
                (self.rates_of(yearly, node, year, lines)?, Formula::from(1.0) + self.interest.get(year)?.clone());
            let later = yearly
                .moves(node, year)
                .into_iter()
                .map(|(to, chance)| Some(sum_of(&chance, &rates, &growth)? * values.at(year + 1, to)));
            let later =
                later.collect::<Option<Vec<_>>>()?.into_iter().fold(0.0.into(), |sum: Formula, term| sum + term);
            let value = sum_of(&yearly.payments(legs, node, year, lines)?, &rates, &growth)? + later / growth;
            let missed = guarantees.iter().filter(|(gate, _)| gate.time == year as f64 && !gate.states.has(node.state));
            let value = missed.fold(value, |value, (_, certain)| value - certain.at(year, node));
            let text = value.in_cells(&mut |_, _| None)?;
            if text != "0" {
                let heading = format!("{name}: {}{}", yearly.model().graph.names[node.state], stay_words(node.stay));
                let cell = self.put(
                    heading,
                    year,
                    value.value(),
                    Some(CellFormula::live(text)),
                    Format { digits: Some(6), ..RATE },
                )?;
                values.0[year].insert(node, cell);
            }
        }
        Some(values)
    }
}

fn stay_words(stay: Option<usize>) -> String {
    stay.map_or(String::new(), |stay| format!(", u = {stay}"))
}

/// The value of some terms at the year's start. `growth` is 1 + i.
fn sum_of(terms: &[YearTerm], rates: &FxHashMap<usize, Formula>, growth: &Formula) -> Option<Formula> {
    let (mut by_rates, mut sum) = (BTreeMap::<&[usize], Vec<&YearTerm>>::new(), Formula::from(0.0));
    terms.iter().for_each(|term| by_rates.entry(&term.rates).or_default().push(term));
    for (own, terms) in by_rates {
        let (is_negative, amount) = match terms[..] {
            [&YearTerm { time: 0.0, amount, .. }] => (amount < 0.0, Formula::from(tidy(amount.abs()))),
            [&YearTerm { time: 1.0, amount, .. }] => (amount < 0.0, Formula::from(tidy(amount.abs())) / growth.clone()),
            _ => {
                let list =
                    |of: fn(&YearTerm) -> f64| terms.iter().map(|term| in_full(of(term))).collect::<Vec<_>>().join(",");
                let text = format!(
                    "SUMPRODUCT({{{}}}*({})^{{{}}})",
                    list(|term| term.amount),
                    growth.in_cells(&mut |_, _| None)?,
                    list(|term| 0.0 - term.time)
                );
                (
                    false,
                    Formula::cell_of(
                        text,
                        terms.iter().map(|term| term.amount * growth.value().powf(-term.time)).sum(),
                    ),
                )
            }
        };
        let term = own.iter().try_fold(amount, |term, rate| Some(term * rates.get(rate)?.clone()))?;
        sum = if is_negative { sum - term } else { sum + term };
    }
    Some(sum)
}

impl<'p> Exporter<'p, '_> {
    /// None if its rates may move with the interest.
    pub(super) fn state_sheet(&mut self, basis: &BasisLink<'p>, yearly: &YearlyModel) -> Option<LifeSheet> {
        let (model, years) = (yearly.model(), 0..=yearly.last.max(yearly.model().years()));
        let rate = |year: usize| model.interest.life.interest(year);
        let interest = years
            .clone()
            .map(|year| year.min(model.years() - 1) as f64)
            .map(|t| self.interest(basis, model.ages[0].floor() + t, t));
        let interest = interest.collect::<Option<Vec<_>>>().filter(|_| basis.decrements != InputDependence::Moves)?;
        let formulas: String =
            interest.iter().filter_map(YearlyInterest::formula).map(|term| term.text.as_str()).collect();
        let key = (format!("{}{:?}", basis.basis.fingerprint(), model.ages), interest.len() as u64, formulas);
        if !self.state_sheets_by_key.contains_key(&key) && self.state_sheets.len() < MOST_SHEETS {
            let (name, ages) = (format!("States {}", self.state_sheets.len() + 1), model.ages.map(brief));
            let ages = if model.ages[0] == model.ages[1] {
                format!("age {}", ages[0])
            } else {
                format!("ages {}", ages.join(" and "))
            };
            let title = format!(
                "{} as exported, from {ages}. Each value is the year's payments, plus the next row's values with their probabilities, discounted",
                basis.basis
            );
            let (page, is_stale) = (WorkbookSheet::new(&name, &title, &[]), basis.decrements == InputDependence::Stale);
            let mut sheet =
                StateSheet { page, interest: Vec::new(), rates: <_>::default(), columns: <_>::default(), is_stale };
            for (year, interest) in years.zip(interest) {
                let place = (FIRST_ROW + year as u32, sheet.column("t".into())?);
                sheet.page.constant(place, Cell::Number(year as f64), CellStyle::Plain, Format::default());
                let cell = sheet.put("interest".into(), year, rate(year), interest.formula().cloned(), PERCENT)?;
                sheet.interest.push(cell);
            }
            self.add_lives(&mut sheet, basis, model)?;
            self.state_sheets_by_key.insert(key.clone(), self.state_sheets.len());
            self.state_sheets.push(sheet);
        }
        self.state_sheets_by_key
            .get(&key)
            .map(|&index| LifeSheet { index, is_stale: self.state_sheets[index].is_stale })
    }

    /// Each life's rate is read from the sheet of its own columns.
    fn add_lives(&mut self, sheet: &mut StateSheet, basis: &BasisLink<'p>, model: &Model) -> Option<()> {
        let (Law::Lives(lives), Some(links)) = (&model.law, &basis.lives) else { return Some(()) };
        for (which, (life, link)) in lives.iter().zip(links).enumerate() {
            let LifeSheet { index, is_stale } = self.columns(link, &life.life)?;
            for year in 0..model.years() {
                let own = life.year(year).map(|rates| {
                    (rates.gone(None, 1.0), self.column_sheets[index].rate(None, life.entry_age() + year as f64))
                });
                let (rate, cell) = own.unwrap_or((1.0, Some("1".into())));
                let formula = CellFormula { is_stale, ..CellFormula::live(cell?) };
                let cell = sheet.put(
                    ["q of the first life", "q of the second life"][which].into(),
                    year,
                    rate,
                    Some(formula),
                    RATE,
                )?;
                sheet.rates.insert((which, None, year), cell);
            }
        }
        Some(())
    }

    /// Adds the columns of some legs of a contract, under a name.
    pub(super) fn recursion(
        &mut self,
        call: &Rc<ProductCall<'p>>,
        sheet: LifeSheet,
        name: &str,
        legs: &[Leg],
    ) -> Option<Recursion> {
        let contract = call.contract().ok()?;
        let (states, legs) =
            (contract.states.as_ref()?, legs.iter().filter(|leg| !leg.is_nothing()).cloned().collect::<Vec<_>>());
        if legs.is_empty() {
            return Some(Recursion::default());
        }
        let (yearly, page) = (YearlyModel::of(contract, states)?, &mut self.state_sheets[sheet.index]);
        self.evaluator
            .with_lines(call, &states.model, call.place, |lines| Ok(page.recursion(&yearly, name, &legs, lines)))
            .ok()?
    }
}
