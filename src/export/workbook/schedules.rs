//! The sheets of each contract's premiums and reserves.
//!
//! Amounts that are linear in the premiums are split into three: the fixed part, and the parts for
//! each unit of the net and of the gross premium. The two premiums then have closed formulas.

use std::rc::Rc;

use super::exporter::{ContractLink, Exporter, InputDependence, LifeSheet, Schedule};
use super::sheet::{CellFormula, CellStyle, WorkbookSheet};
use crate::actuarial::{
    Contract, Formula, Interim, Leg, LinearInPremiums, Measure, Payments, PremiumKind, Quantity, Status, Valuation,
    linear_premiums,
};
use crate::compile::program::{Payment, Purpose};
use crate::decimal::Unit;
use crate::evaluate::{ProductCall, TrialPremiums};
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
        match measure {
            Measure::Benefits => Some(Self::PresentValue(Payments::Benefits)),
            Measure::PremiumAnnuity => Some(Self::PresentValue(Payments::Premiums)),
            Measure::Costs => Some(Self::PresentValue(Payments::Costs)),
            _ => PremiumKind::of_reserve(measure).map(Self::Reserve),
        }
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

type LinearLegs = LinearInPremiums<Vec<Leg>>;

/// What a contract's formulas are made from.
struct Formulas {
    sheet: LifeSheet,
    benefits: LinearLegs,
    costs: LinearLegs,
    administration: LinearLegs,
    zillmered: Formula,
}

/// A contract whose present values are the cells of one row of reserves, and whose premiums are cells too.
struct RowValuation<'a> {
    reserves: &'a WorkbookSheet,
    row: u32,
    /// By [`PremiumKind`].
    premiums: &'a [Formula; 4],
    has_premiums: bool,
    zillmered: Formula,
}

impl Valuation<Formula> for RowValuation<'_> {
    fn present_value(&self, payments: Payments, _: usize) -> Formula {
        Formula::cell(self.reserves.reference(self.row, 2 + Figure::PresentValue(payments).index() as u16))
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

fn present_value<Q: Quantity>(contract: &Contract, legs: &[Leg], duration: f64) -> Q {
    Interim::at(duration, contract.term).value(|t| contract.still_due(legs, t))
}

impl<'p> Exporter<'p, '_> {
    /// Made when it is first asked for.
    pub(super) fn schedule(&mut self, this: &ContractLink<'p>) -> Option<Rc<Schedule>> {
        let (call, life) = (&this.call, &this.call.contract().ok()?.insured.life);
        let sheet = (this.lines != InputDependence::Moves).then(|| self.columns(&this.basis, life)).flatten();
        let sheet =
            sheet.map(|sheet| LifeSheet { is_stale: sheet.is_stale || this.lines == InputDependence::Stale, ..sheet });
        let key = (call.fingerprint(), sheet);
        if !self.schedules.contains_key(&key) && self.schedules.len() < MOST_CONTRACTS {
            let needs_gross = call.product.has_costs() || call.product.benefits.gross_premium;
            let has_costs = needs_gross && self.evaluator.price_costs(call, call.place).is_ok();
            let schedule = self.write_schedule(call, sheet, has_costs)?;
            self.schedules.insert(key.clone(), schedule.into());
        }
        self.schedules.get(&key).cloned()
    }

    /// None unless every amount is linear in the premiums. `paid` are the cells of the net and the gross one.
    fn formulas(&mut self, call: &Rc<ProductCall<'p>>, sheet: LifeSheet, paid: &[Formula; 2]) -> Option<Formulas> {
        let status = call.status();
        let mut dependences =
            call.product.payments.iter().filter(|line| line.applies_in(status)).map(|line| line.dependence);
        if dependences.any(|each| each.nonlinear || each.reserve || each.any() && status != Status::Active) {
            return None;
        }
        let mut linear = |is_wanted: fn(&Payment) -> bool| {
            let mut at = |net, gross| self.evaluator.legs_at(call, TrialPremiums { net, gross }, is_wanted).ok();
            let (fixed, grown) = (at(0.0, 0.0)?.into_vec(), [at(TRIAL, 0.0)?, at(0.0, TRIAL)?]);
            let [per_net, per_gross] =
                grown.map(|legs| legs.iter().zip(&fixed).map(|(leg, fixed)| leg.growth_from(fixed, TRIAL)).collect());
            Some(LinearInPremiums([fixed, per_net, per_gross]))
        };
        let zillmered = |legs: &Vec<Leg>| Formula::from(legs.iter().fold(0.0, |sum, leg| sum + leg.due(0)));
        Some(Formulas {
            sheet,
            benefits: linear(Payment::is_benefit)?,
            costs: linear(|line| line.is_cost() && line.purpose != Purpose::Zillmer)?,
            administration: linear(|line| line.purpose == Purpose::Administration)?,
            zillmered: linear(|line| line.purpose == Purpose::Zillmer)?.map(zillmered).at(paid.clone()),
        })
    }

    fn write_schedule(
        &mut self,
        call: &Rc<ProductCall<'p>>,
        sheet: Option<LifeSheet>,
        has_costs: bool,
    ) -> Option<Schedule> {
        let valuation = call.valuation().ok()?;
        let (contract, has_premiums) = (valuation.contract, !valuation.contract.premiums.is_empty());
        if has_premiums && valuation.annuity_at_issue() == 0.0 {
            return None;
        }
        let (number, row, first) =
            (Cell::Number(self.schedules.len() as f64 + 1.0), self.premiums.new_row(), self.reserves.end);
        let premiums = [2, 3, 4, 5].map(|column| Formula::cell(self.premiums.reference(row, column)));
        let paid = [PremiumKind::Net, PremiumKind::Gross].map(|kind| premiums[kind as usize].clone());
        let formulas = sheet.and_then(|sheet| self.formulas(call, sheet, &paid));
        let mut schedule = Schedule { sheet: formulas.as_ref().map(|formulas| formulas.sheet), ..Schedule::default() };
        // A premium that has no formula spoils all that uses it.
        let formulas = formulas.filter(|Formulas { sheet, benefits, costs, .. }| {
            benefits
                .0
                .iter()
                .chain(&costs.0)
                .all(|legs| self.in_cells(*sheet, &present_value(contract, legs, 0.0)).is_some())
        });
        let zillmered = formulas.as_ref().map_or(Formula::from(0.0), |formulas| formulas.zillmered.clone());
        let live = |exporter: &mut Self, formula: &Formula| {
            let sheet = formulas.as_ref()?.sheet;
            Some(CellFormula { text: exporter.in_cells(sheet, formula)?, moves: true, is_stale: sheet.is_stale })
        };

        for duration in (0..=contract.last_duration().ceil() as usize).map(|year| (year as f64).min(contract.term)) {
            let row = self.reserves.new_row();
            self.reserves.constant((row, 0), number.clone(), CellStyle::Plain, Format::default());
            self.reserves.constant((row, 1), Cell::Number(duration), CellStyle::Plain, Format::default());
            let cells = RowValuation {
                reserves: &self.reserves,
                row,
                premiums: &premiums,
                has_premiums,
                zillmered: zillmered.clone(),
            };
            let linear = |legs: &LinearLegs| {
                legs.map(|legs| present_value::<Formula>(contract, legs, duration)).at(paid.clone())
            };
            let own = formulas.as_ref().map(|formulas| {
                FIGURES.map(|figure| match figure {
                    Figure::PresentValue(Payments::Premiums) => present_value(contract, &contract.premiums, duration),
                    Figure::PresentValue(Payments::Benefits) => linear(&formulas.benefits),
                    Figure::PresentValue(Payments::Costs) => linear(&formulas.costs),
                    Figure::PresentValue(Payments::Administration) => linear(&formulas.administration),
                    Figure::Reserve(kind) => cells.reserve(kind, 0),
                })
            });
            let own: Option<Vec<_>> = own.and_then(|own| own.iter().map(|formula| live(self, formula)).collect());
            let cell = |(index, figure): (usize, &Figure)| {
                let value = Interim::at(duration, contract.term).value(|t| match *figure {
                    Figure::PresentValue(payments) => valuation.present_value(payments, t),
                    Figure::Reserve(kind) => valuation.reserve(kind, t),
                });
                self.reserves.put(
                    (row, 2 + index as u16),
                    Cell::Number(value),
                    own.as_ref().map(|own| own[index].clone()),
                    FIGURE,
                )
            };
            schedule.years.push(FIGURES.iter().take(if has_costs { 8 } else { 3 }).enumerate().map(cell).collect());
        }

        self.premiums.constant((row, 0), number, CellStyle::Plain, Format::default());
        self.premiums.text(row, 1, &call.to_string(), CellStyle::Plain);
        let mut column = 5;
        let mut part_at_issue = |legs: &Vec<Leg>| {
            let part: Formula = present_value(contract, legs, 0.0);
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
        let at_issue =
            RowValuation { reserves: &self.reserves, row: first, premiums: &premiums, has_premiums, zillmered };
        let mut own = PremiumKind::ALL.map(|kind| at_issue.equivalent_premium(kind));
        if let Some((benefits, costs)) = parts.filter(|_| has_premiums) {
            [own[PremiumKind::Net as usize], own[PremiumKind::Gross as usize]] =
                linear_premiums(benefits, costs, at_issue.present_value(Payments::Premiums, 0), paid);
        }
        for kind in PremiumKind::ALL.into_iter().take(if has_costs { 4 } else { 1 }) {
            let (value, formula) = (Cell::Number(valuation.premium(kind)), live(self, &own[kind as usize]));
            schedule.premiums.push(self.premiums.put((row, 2 + kind as u16), value, formula, FIGURE));
        }
        Some(schedule)
    }
}
