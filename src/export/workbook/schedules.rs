//! The sheets of each contract's premiums and reserves.
//!
//! Amounts that are linear in the premiums are split into three: the fixed part, and the parts for
//! each unit of the net and of the gross premium. The two premiums then have closed formulas.

use std::rc::Rc;

use super::exporter::{ContractLink, Exporter, Formulas, InputDependence, LifeSheet, Link, Schedule};
use super::sheet::{CellFormula, CellStyle, WorkbookSheet};
use crate::actuarial::{
    Amount, Contract, Formula, Interim, Leg, LinearInPremiums, Measure, Payments, PolicyValuation, PremiumKind,
    Quantity, Valuation, linear_premiums,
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
            "Each contract's present values and reserves, just before what falls due at t",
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

impl Formulas {
    fn present_value(&self, contract: &Contract, payments: Payments, duration: f64) -> Formula {
        let legs = match payments {
            Payments::Premiums => return contract.value_at(&contract.premiums, duration),
            Payments::Benefits => &self.benefits,
            Payments::Costs => &self.costs,
            Payments::Administration => &self.administration,
        };
        legs.map(|legs| contract.value_at(legs, duration)).at(self.paid.clone())
    }
}

impl Schedule {
    /// A present value or a reserve at a duration that has no row, from the columns and the cells of the premiums.
    pub fn between_years(&self, contract: &Contract, measure: Measure, duration: f64) -> Option<Formula> {
        let formulas = self.formulas.as_ref()?;
        let present_value = &|payments| formulas.present_value(contract, payments, duration);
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
        let (call, life) = (&this.call, &this.call.contract().ok()?.insured.life);
        let given = self.given_premiums(this)?;
        let is_stale = this.lines == InputDependence::Stale || given.iter().flatten().any(|cell| cell.is_stale);
        let sheet = (this.lines != InputDependence::Moves).then(|| self.columns(&this.basis, life)).flatten();
        let sheet = sheet.map(|sheet| LifeSheet { is_stale: sheet.is_stale || is_stale, ..sheet });
        let key = (given.iter().flatten().fold(call.fingerprint(), |key, cell| key + &cell.text), sheet);
        if !self.schedules.contains_key(&key) && self.schedules.len() < MOST_CONTRACTS {
            let needs_gross = call.product.has_costs() || call.product.benefits.gross_premium || call.charged.is_some();
            let has_costs = needs_gross && self.evaluator.price_costs(call, call.place).is_ok();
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
        if lines.any(|line| line.dependence.nonlinear || line.dependence.reserve)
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
        let formulas = Formulas {
            sheet,
            benefits: linear(Payment::is_benefit)?,
            costs: linear(|line| line.is_cost() && line.purpose != Purpose::Zillmer)?,
            administration: linear(Payment::is_administration)?,
            zillmered: linear(|line| line.purpose == Purpose::Zillmer)?.map(zillmered).at(paid.clone()),
            paid,
        };
        // A premium that has no formula spoils all that uses it.
        let mut parts = formulas.benefits.0.iter().chain(&formulas.costs.0);
        parts.all(|legs| self.in_cells(sheet, &contract.value_at(legs, 0.0)).is_some()).then_some(formulas)
    }

    fn write_schedule(
        &mut self,
        call: &Rc<ProductCall<'p>>,
        sheet: Option<LifeSheet>,
        given: &GivenPremiums,
        has_costs: bool,
    ) -> Option<Schedule> {
        let valuation = call.valuation().ok()?;
        let (contract, has_premiums) = (valuation.contract, !valuation.contract.premiums.is_empty());
        if has_premiums && contract.sets_own_premium() && valuation.annuity_at_issue() == 0.0 {
            return None;
        }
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
            let row = self.reserves.new_row();
            self.reserves.constant((row, 0), number.clone(), CellStyle::Plain, Format::default());
            self.reserves.constant((row, 1), Cell::Number(duration), CellStyle::Plain, Format::default());
            let present_value = &|payments| in_row(&self.reserves, row, payments);
            let cells =
                CellValuation { present_value, premiums: &premiums, has_premiums, zillmered: zillmered.clone() };
            let own = formulas.as_ref().map(|formulas| {
                FIGURES.map(|figure| match figure {
                    Figure::PresentValue(payments) => formulas.present_value(contract, payments, duration),
                    Figure::Reserve(kind) => cells.reserve(kind, 0),
                })
            });
            let own: Option<Vec<_>> = own.and_then(|own| own.iter().map(|formula| live(self, formula)).collect());
            let cell = |(index, figure): (usize, &Figure)| {
                let value = match *figure {
                    Figure::PresentValue(payments) => contract.value_at(contract.legs_of(payments), duration),
                    Figure::Reserve(kind) => valuation.interim_reserve(kind, Interim::at(duration, contract.term)),
                };
                let formula = own.as_ref().map(|own| own[index].clone());
                self.reserves.put((row, 2 + index as u16), Cell::Number(value), formula, FIGURE)
            };
            years.push(FIGURES.iter().take(if has_costs { 8 } else { 3 }).enumerate().map(cell).collect());
        }

        self.premiums.constant((row, 0), number, CellStyle::Plain, Format::default());
        self.premiums.text(row, 1, &call.to_string(), CellStyle::Plain);
        let mut column = 5;
        let mut part_at_issue = |legs: &Vec<Leg>| {
            let part: Formula = contract.value_at(legs, 0.0);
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
            let (value, formula) = (valuation.premium(kind), given.or_else(|| live(self, &own[kind as usize])));
            self.premiums.put((row, 2 + kind as u16), Cell::Number(value), formula, FIGURE)
        };
        let premiums = PremiumKind::ALL.into_iter().take(if has_costs { 4 } else { 1 }).map(premium).collect();
        Some(Schedule { premiums, years, formulas })
    }
}
