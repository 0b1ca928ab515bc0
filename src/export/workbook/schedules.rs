//! The sheets of each contract's premiums and reserves.
//!
//! Amounts that are linear in the premiums are split into three: the fixed part, and the parts for
//! each unit of the net and of the gross premium. The two premiums then have closed formulas.

use std::rc::Rc;

use super::exporter::{
    ContractLink, Exporter, Formulas, InputDependence, LifeSheet, LinearLegs, Link, Schedule, ValuedLegs,
};
use super::sheet::{CellFormula, CellStyle, WorkbookSheet};
use crate::actuarial::states::{NoStays, Standing, YearlyModel};
use crate::actuarial::{
    Amount, Contract, Formula, Interim, InterimRule, Leg, LinearInPremiums, Measure, Payments, PolicyValuation,
    PremiumKind, Quantity, Valuation, linear_premiums,
};
use crate::compile::program::{Payment, Purpose};
use crate::decimal::Unit;
use crate::evaluate::{Origin, ProductCall};
use crate::results::{Cell, Format};

const MOST_CONTRACTS: usize = 3000;
/// A trial premium so large that taking off the fixed parts costs no digits.
const TRIAL: f64 = (1_u64 << 40) as f64;
const FIGURE: Format = Format { unit: Unit::Plain, digits: Some(6) };

const PREMIUMS: [Measure; 3] = [Measure::Premium, Measure::ZillmerPremium, Measure::GrossPremium];
/// The columns of the reserves from the third on. A contract without costs has only the first three.
const FIGURES: [Figure; 8] = [
    Figure::PresentValue(Payments::Benefits),
    Figure::PresentValue(Payments::Premiums),
    Figure::Reserve(PremiumKind::Net),
    Figure::PresentValue(Payments::Costs),
    Figure::PresentValue(Payments::Administration),
    Figure::Reserve(PremiumKind::Zillmer),
    Figure::Reserve(PremiumKind::Loading),
    Figure::Reserve(PremiumKind::Gross),
];

#[derive(Clone, Copy, PartialEq)]
enum Figure {
    PresentValue(Payments),
    Reserve(PremiumKind),
}

impl Figure {
    fn of(measure: Measure) -> Option<Self> {
        Payments::of(measure).map(Self::PresentValue).or(PremiumKind::of_reserve(measure).map(Self::Reserve))
    }

    fn index(self) -> usize {
        FIGURES.iter().take_while(|figure| **figure != self).count()
    }
}

pub fn pages() -> [WorkbookSheet; 2] {
    let premiums = [
        "contract",
        "call",
        "net premium",
        "Zillmer premium",
        "gross premium",
        "loading",
        "fixed benefits",
        "benefits per net premium",
        "benefits per gross premium",
        "fixed costs",
        "costs per net premium",
        "costs per gross premium",
    ];
    let reserves = [
        "contract",
        "t",
        "benefits",
        "premium annuity",
        "net reserve",
        "costs",
        "administration",
        "Zillmer reserve",
        "cost reserve",
        "gross reserve",
    ];
    [
        WorkbookSheet::new(
            "Premiums",
            "Each contract's premiums, and the present values at issue that they follow from",
            &premiums,
        ),
        WorkbookSheet::new(
            "Reserves",
            "Each contract's present values and reserves, just before what falls due at t; on states, in the starting one",
            &reserves,
        ),
    ]
}

impl Schedule {
    pub fn cell(&self, measure: Measure, year: usize) -> Option<CellFormula> {
        if let Some(kind) = PREMIUMS.iter().position(|own| *own == measure) {
            return self.premiums.get(kind).or(self.premiums.first()).cloned();
        }
        let (row, column) = (self.years.get(year)?, Figure::of(measure)?.index());
        let without_costs = || {
            if matches!(measure, Measure::Costs | Measure::CostReserve) {
                CellFormula::number(0.0)
            } else {
                row[2].clone()
            }
        };
        Some(row.get(column).cloned().unwrap_or_else(without_costs))
    }
}

impl ValuedLegs {
    /// `None` if the sheet has no cell for a policy that stands so.
    fn value(&self, contract: &Contract, standing: Standing) -> Option<Formula> {
        let (Some(states), Some(recursion)) = (&contract.states, &self.recursion) else {
            return Some(contract.value_at(&self.legs, standing.duration));
        };
        let (interim, node) =
            (Interim::at(standing.duration, contract.term), YearlyModel::of(contract, states)?.node(standing)?);
        if states.forfeited(contract, standing).next().is_some() {
            return None;
        }
        if interim.fraction == 0.0 {
            return Some(recursion.at(interim.year, node));
        }
        let dated = || states.for_payments(contract, self.legs.iter(), standing, &mut NoStays);
        (contract.interim == InterimRule::Linear)
            .then(|| interim.value(|year| recursion.at(year, node)) + dated().into())
    }
}

impl Formulas {
    /// By [`Payments`].
    fn present_values(&self, contract: &Contract, standing: Standing) -> Option<[Formula; 4]> {
        let at_premiums = |legs: &LinearLegs| {
            let [fixed, per_net, per_gross] = legs.map(|legs| legs.value(contract, standing)).0;
            Some(LinearInPremiums([fixed?, per_net?, per_gross?]).at(self.paid.clone()))
        };
        Some([
            self.premiums.value(contract, standing)?,
            at_premiums(&self.benefits)?,
            at_premiums(&self.costs)?,
            at_premiums(&self.administration)?,
        ])
    }
}

/// A policy that has been in its first state since the issue.
pub fn since_issue(contract: &Contract, duration: f64) -> Standing {
    Standing { duration, state: contract.states.as_ref().map_or(0, |states| states.start), entered: 0.0 }
}

impl Schedule {
    /// A present value or a reserve that has no row, from the columns and the cells of the premiums.
    pub fn without_row(&self, contract: &Contract, measure: Measure, standing: Standing) -> Option<Formula> {
        let values = self.formulas.as_ref()?.present_values(contract, standing)?;
        let present_value = &|payments| values[payments as usize].clone();
        // Without costs, all premiums but the loading are the net one.
        let premium =
            |kind| self.premiums.get(kind as usize).or(self.premiums.first().filter(|_| kind != PremiumKind::Loading));
        let premiums = &PremiumKind::ALL
            .map(|kind| premium(kind).map_or(Formula::from(0.0), |cell| Formula::cell(cell.text.clone())));
        let cells = CellValuation { present_value, premiums, has_premiums: true, zillmered: Formula::from(0.0) };
        Some(match Figure::of(measure)? {
            Figure::PresentValue(payments) => present_value(payments),
            Figure::Reserve(kind) => cells.reserve(kind, 0),
        })
    }
}

/// A contract at one duration, whose premiums are cells.
struct CellValuation<'a> {
    present_value: &'a dyn Fn(Payments) -> Formula,
    /// By [`PremiumKind`].
    premiums: &'a [Formula; 4],
    has_premiums: bool,
    zillmered: Formula,
}

impl Valuation<Formula> for CellValuation<'_> {
    fn present_value(&self, payments: Payments, _: usize) -> Formula {
        (self.present_value)(payments)
    }

    fn has_premiums(&self) -> bool {
        self.has_premiums
    }

    fn zillmered(&self) -> Formula {
        self.zillmered.clone()
    }

    fn premium(&self, kind: PremiumKind) -> Formula {
        self.premiums[kind as usize].clone()
    }
}

/// The cell of a present value in one row of reserves.
fn in_row(reserves: &WorkbookSheet, row: u32, payments: Payments) -> Formula {
    Formula::cell(reserves.reference(row, 2 + Figure::PresentValue(payments).index() as u16))
}

/// By [`PremiumKind`], the premiums that a contract's amounts use and that it does not work out itself.
type GivenPremiums = [Option<CellFormula>; 4];

impl<'p> Exporter<'p, '_> {
    /// Made when it is first asked for.
    pub(super) fn schedule(&mut self, this: &ContractLink<'p>) -> Option<Rc<Schedule>> {
        let call = &this.call;
        let needs_gross = call.product.has_costs() || call.product.benefits.gross_premium || call.charged.is_some();
        let has_costs = needs_gross && self.evaluator.price_costs(call, call.place).is_ok();
        let contract = call.contract().ok()?;
        let given = self.given_premiums(this)?;
        let is_stale = this.lines == InputDependence::Stale || given.iter().flatten().any(|cell| cell.is_stale);
        let sheet = match &contract.states {
            _ if this.lines == InputDependence::Moves => None,
            Some(states) => YearlyModel::of(contract, states).and_then(|yearly| self.state_sheet(&this.basis, &yearly)),
            None => self.columns(&this.basis, &contract.insured.life),
        };
        let sheet = sheet.map(|sheet| LifeSheet { is_stale: sheet.is_stale || is_stale, ..sheet });
        let key = (given.iter().flatten().fold(call.fingerprint(), |key, cell| key + &cell.text), sheet);
        if !self.schedules.contains_key(&key) && self.schedules.len() < MOST_CONTRACTS {
            let schedule = self.write_schedule(call, sheet, &given, has_costs)?;
            self.schedules.insert(key.clone(), schedule.into());
        }
        self.schedules.get(&key).cloned()
    }

    /// A changed contract has those of the one that was issued, and that one may be charged a gross premium.
    fn given_premiums(&mut self, this: &ContractLink<'p>) -> Option<GivenPremiums> {
        let (call, mut given) = (&this.call, GivenPremiums::default());
        let uses_premiums =
            call.product.benefits.any() || call.product.costs.any() || !call.contract().ok()?.premiums.is_empty();
        match (&call.origin, call.charged, &this.charged) {
            (Origin::Changed(changed), ..) if uses_premiums => {
                let issued = self.schedule(&this.as_priced(&changed.issued))?;
                given = PremiumKind::ALL
                    .map(|kind| issued.premiums.get(kind as usize).or(issued.premiums.first()).cloned());
            }
            (Origin::Issued, Some(_), Link::Formula(formula)) => {
                given[PremiumKind::Gross as usize] = Some(formula.clone())
            }
            (Origin::Issued, Some(premium), link) => {
                let is_stale = !matches!(link, Link::Fixed);
                given[PremiumKind::Gross as usize] = Some(CellFormula { is_stale, ..CellFormula::number(premium) });
            }
            _ => {}
        }
        Some(given)
    }

    /// None unless every amount is linear in the premiums, and level within a year.
    fn formulas(&mut self, call: &Rc<ProductCall<'p>>, sheet: LifeSheet, paid: [Formula; 2]) -> Option<Formulas> {
        let (status, contract) = (call.status(), call.contract().ok()?);
        let mut lines = call.product.payments.iter().filter(|line| line.applies_in(status));
        if lines
            .any(|line| line.dependence.nonlinear || line.dependence.reserve || line.uses_stay && line.dependence.any())
            || contract.legs().any(|leg| matches!(leg.amount, Amount::Timed(_)))
        {
            return None;
        }
        let mut linear = |is_wanted: fn(&Payment) -> bool| {
            let mut at = |net, gross| self.evaluator.legs_at(call, [net, gross], is_wanted).ok();
            let (fixed, grown) = (at(0.0, 0.0)?.into_vec(), [at(TRIAL, 0.0)?, at(0.0, TRIAL)?]);
            let [per_net, per_gross] =
                grown.map(|legs| legs.iter().zip(&fixed).map(|(leg, fixed)| leg.growth_from(fixed, TRIAL)).collect());
            Some(LinearInPremiums([fixed, per_net, per_gross]))
        };
        let zillmered = |legs: &Vec<Leg>| Formula::from(legs.iter().fold(0.0, |sum, leg| sum + leg.due(0)));
        let zillmered = linear(|line| line.purpose == Purpose::Zillmer)?.map(zillmered).at(paid.clone());
        let all = [
            linear(Payment::is_benefit)?,
            linear(|line| line.is_cost() && line.purpose != Purpose::Zillmer)?,
            linear(Payment::is_administration)?,
        ];
        let number = self.schedules.len() + 1;
        let mut valued = |name: &str, legs: Vec<Leg>| {
            let recursion = if call.has_states() {
                Some(self.recursion(call, sheet, &format!("contract {number}, {name}"), &legs)?)
            } else {
                None
            };
            let valued = ValuedLegs { legs, recursion };
            // A premium that has no formula spoils all that uses it.
            self.in_cells(sheet, &valued.value(contract, since_issue(contract, 0.0))?).map(|_| valued)
        };
        let premiums = valued("premium annuity", contract.premiums.to_vec())?;
        let mut in_parts = |name: &str, LinearInPremiums([fixed, per_net, per_gross])| {
            let [net, gross] = ["net", "gross"].map(|kind| format!("{name} per {kind} premium"));
            Some(LinearInPremiums([valued(name, fixed)?, valued(&net, per_net)?, valued(&gross, per_gross)?]))
        };
        let [benefits, costs, administration] = all;
        let [benefits, costs, administration] =
            [in_parts("benefits", benefits)?, in_parts("costs", costs)?, in_parts("administration", administration)?];
        let formulas = Formulas { sheet, premiums, benefits, costs, administration, zillmered, paid };
        (!call.has_states() || self.agrees_at_issue(call, &formulas)?).then_some(formulas)
    }

    /// The formulas are polynomials in each year's rates, which cannot follow every way in which a year is shaped.
    fn agrees_at_issue(&mut self, call: &Rc<ProductCall<'p>>, formulas: &Formulas) -> Option<bool> {
        let (contract, (own, premiums)) = (call.contract().ok()?, self.engine_figures(call, 0.0, true)?);
        let at_issue = |legs: &ValuedLegs| {
            legs.value(contract, since_issue(contract, 0.0)).map_or(f64::NAN, |value| value.value())
        };
        let paid = [PremiumKind::Net, PremiumKind::Gross].map(|kind| premiums[kind as usize]);
        let values = [formulas.benefits.map(at_issue).at(paid), at_issue(&formulas.premiums)];
        let is_known = !call.product.benefits.any() || !contract.premiums.is_empty();
        Some(
            values
                .iter()
                .zip(own)
                .skip(usize::from(!is_known))
                .all(|(value, own)| (value - own).abs() <= 1e-10 * own.abs()),
        )
    }

    /// The [`FIGURES`] of a policy that has stayed where it began, and the premiums. There are none if those cannot pay for it.
    fn engine_figures(
        &mut self,
        call: &Rc<ProductCall<'p>>,
        duration: f64,
        has_costs: bool,
    ) -> Option<([f64; 8], [f64; 4])> {
        let contract = call.contract().ok()?;
        if call.has_states() {
            let measure = if has_costs { Measure::GrossReserve } else { Measure::Reserve };
            let valuation =
                self.evaluator.state_valuation(call, measure, since_issue(contract, duration), call.place).ok()?;
            let figure = |figure| match figure {
                Figure::PresentValue(payments) => valuation.present_value(payments, 1),
                Figure::Reserve(kind) => valuation.reserve(kind, 1),
            };
            return Some((FIGURES.map(figure), PremiumKind::ALL.map(|kind| valuation.premium(kind))));
        }
        let valuation = call
            .valuation()
            .ok()
            .filter(|own| !contract.needs_premiums_for(Measure::Reserve) || own.annuity_at_issue() != 0.0)?;
        let figure = |figure| match figure {
            Figure::PresentValue(payments) => contract.value_at(contract.legs_of(payments), duration),
            Figure::Reserve(kind) => valuation.interim_reserve(kind, Interim::at(duration, contract.term)),
        };
        Some((FIGURES.map(figure), PremiumKind::ALL.map(|kind| valuation.premium(kind))))
    }

    fn write_schedule(
        &mut self,
        call: &Rc<ProductCall<'p>>,
        sheet: Option<LifeSheet>,
        given: &GivenPremiums,
        has_costs: bool,
    ) -> Option<Schedule> {
        let (contract, (_, own_premiums)) = (call.contract().ok()?, self.engine_figures(call, 0.0, has_costs)?);
        let has_premiums = !contract.premiums.is_empty();
        let (number, row, first) =
            (Cell::Number(self.schedules.len() as f64 + 1.0), self.premiums.new_row(), self.reserves.end);
        let premiums = [2, 3, 4, 5].map(|column| Formula::cell(self.premiums.reference(row, column)));
        let paid = [PremiumKind::Net, PremiumKind::Gross].map(|kind| match &given[kind as usize] {
            Some(issued) if !has_premiums => Formula::cell(issued.text.clone()),
            _ => premiums[kind as usize].clone(),
        });
        let formulas = sheet.and_then(|sheet| self.formulas(call, sheet, paid.clone()));
        let zillmered = formulas.as_ref().map_or(Formula::from(0.0), |formulas| formulas.zillmered.clone());
        let live = |exporter: &mut Self, formula: &Formula| {
            let sheet = formulas.as_ref()?.sheet;
            Some(CellFormula { is_stale: sheet.is_stale, ..CellFormula::live(exporter.in_cells(sheet, formula)?) })
        };

        let mut years = Vec::new();
        for duration in (0..=contract.last_duration().ceil() as usize).map(|year| (year as f64).min(contract.term)) {
            let standing = since_issue(contract, duration);
            if contract.states.as_ref().is_some_and(|states| !states.model.can_be_in(standing.state, duration)) {
                break;
            }
            let (values, row) = (self.engine_figures(call, duration, has_costs)?.0, self.reserves.new_row());
            self.reserves.constant((row, 0), number.clone(), CellStyle::Plain, Format::default());
            self.reserves.constant((row, 1), Cell::Number(duration), CellStyle::Plain, Format::default());
            let present_value = &|payments| in_row(&self.reserves, row, payments);
            let cells =
                CellValuation { present_value, premiums: &premiums, has_premiums, zillmered: zillmered.clone() };
            let own =
                formulas.as_ref().and_then(|formulas| formulas.present_values(contract, standing)).map(|values| {
                    FIGURES.map(|figure| match figure {
                        Figure::PresentValue(payments) => values[payments as usize].clone(),
                        Figure::Reserve(kind) => cells.reserve(kind, 0),
                    })
                });
            let own: Option<Vec<_>> = own.and_then(|own| own.iter().map(|formula| live(self, formula)).collect());
            let cell = |(index, value): (usize, f64)| {
                let formula = own.as_ref().map(|own| own[index].clone());
                self.reserves.put((row, 2 + index as u16), Cell::Number(value), formula, FIGURE)
            };
            years.push(values.into_iter().take(if has_costs { 8 } else { 3 }).enumerate().map(cell).collect());
        }

        self.premiums.constant((row, 0), number, CellStyle::Plain, Format::default());
        self.premiums.text(row, 1, &call.to_string(), CellStyle::Plain);
        let mut column = 5;
        let mut part_at_issue = |legs: &ValuedLegs| {
            let part = legs.value(contract, since_issue(contract, 0.0)).unwrap_or(0.0.into());
            column += 1;
            if part.is_zero() {
                return Formula::from(0.0);
            }
            let formula = live(self, &part);
            Formula::cell(self.premiums.put((row, column), Cell::Number(part.value()), formula, FIGURE).text)
        };
        let parts = formulas
            .as_ref()
            .map(|formulas| (formulas.benefits.map(&mut part_at_issue), formulas.costs.map(&mut part_at_issue)));
        let present_value = &|payments| in_row(&self.reserves, first, payments);
        let at_issue = CellValuation { present_value, premiums: &premiums, has_premiums, zillmered };
        let mut own = PremiumKind::ALL.map(|kind| at_issue.equivalent_premium(kind));
        if let Some((benefits, costs)) = parts.filter(|_| has_premiums) {
            [own[PremiumKind::Net as usize], own[PremiumKind::Gross as usize]] =
                linear_premiums(benefits, costs, present_value(Payments::Premiums), paid);
        }
        let premium = |kind: PremiumKind| {
            let given = given[kind as usize].clone().filter(|_| has_premiums);
            let (value, formula) = (own_premiums[kind as usize], given.or_else(|| live(self, &own[kind as usize])));
            self.premiums.put((row, 2 + kind as u16), Cell::Number(value), formula, FIGURE)
        };
        let premiums = PremiumKind::ALL.into_iter().take(if has_costs { 4 } else { 1 }).map(premium).collect();
        Some(Schedule { premiums, years, formulas })
    }
}
