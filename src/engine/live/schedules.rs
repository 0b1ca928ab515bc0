//! The sheets of each contract's premiums and reserves.
//!
//! Amounts that are linear in the premiums are split into three: the fixed part, and the parts for
//! each unit of the net and of the gross premium. The two premiums then have closed formulas.

use std::rc::Rc;

use super::book::{Look, Page, Term};
use super::{ContractLink, Exporter};
use crate::actuarial::{Leg, Measure, Valuation};
use crate::compile::program::{Payment, Purpose};
use crate::decimal::{Unit, in_full};
use crate::engine::contract::{Contract, Legs, Status, Trial};
use crate::engine::results::{Cell, Format};

const MOST_CONTRACTS: usize = 3000;
/// A trial premium so large that taking off the fixed parts costs no digits.
const TRIAL: f64 = (1_u64 << 40) as f64;
const FIGURE: Format = Format { unit: Unit::Plain, digits: Some(6) };

const PREMIUMS: [Measure; 3] = [Measure::Premium, Measure::ZillmerPremium, Measure::GrossPremium];
/// The columns of the reserves from the third on; the last four only with costs. Between them is the administration to come.
const RESERVES: [Option<Measure>; 8] = [
    Some(Measure::Benefits),
    Some(Measure::PremiumAnnuity),
    Some(Measure::Reserve),
    Some(Measure::Costs),
    None,
    Some(Measure::ZillmerReserve),
    Some(Measure::CostReserve),
    Some(Measure::GrossReserve),
];

pub fn pages() -> [Page; 2] {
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
        Page::new(
            "Premiums",
            "Each contract's premiums, and the present values at issue that they follow from",
            &premiums,
        ),
        Page::new(
            "Reserves",
            "Each contract's present values and reserves, just before what falls due at t",
            &reserves,
        ),
    ]
}

#[derive(Default)]
pub struct Schedule {
    /// That of its columns, and whether it uses a stale value; none if the contract has no formulas.
    pub sheet: Option<(usize, bool)>,
    premiums: Vec<Term>,
    years: Vec<Vec<Term>>,
}

impl Schedule {
    pub fn cell(&self, measure: Measure, year: usize) -> Option<Term> {
        if let Some(kind) = PREMIUMS.iter().position(|own| *own == measure) {
            return self.premiums.get(kind).or(self.premiums.first()).cloned();
        }
        let (row, column) = (self.years.get(year)?, RESERVES.iter().position(|own| *own == Some(measure))?);
        let without_costs = || {
            if matches!(measure, Measure::Costs | Measure::CostReserve) { Term::number(0.0) } else { row[2].clone() }
        };
        Some(row.get(column).cloned().unwrap_or_else(without_costs))
    }
}

/// Some lines' legs: fixed, for each unit of net premium, and for each unit of gross premium.
type Split = [Vec<Leg>; 3];

struct Parts {
    benefits: Split,
    costs: Split,
    administration: Split,
    zillmer: Split,
}

/// `fixed + net × the second + gross × the third`, without the parts that are 0.
fn linear([fixed, by_net, by_gross]: [String; 3], [net, gross]: &[String; 2]) -> String {
    let grown = [(net, by_net), (gross, by_gross)]
        .into_iter()
        .filter(|(_, part)| part != "0")
        .map(|(premium, part)| format!("+{premium}*{part}"));
    fixed + &grown.collect::<String>()
}

impl<'p> Exporter<'p, '_> {
    /// Made when it is first asked for.
    pub(super) fn schedule(&mut self, this: &ContractLink<'p>) -> Option<Rc<Schedule>> {
        let contract = &this.contract;
        let sheet = this.lines.and_then(|is_stale| {
            self.columns(&this.basis, &contract.lifespan).map(|(sheet, own)| (sheet, own || is_stale))
        });
        let key = (contract.fingerprint(), sheet);
        if !self.schedules.contains_key(&key) && self.schedules.len() < MOST_CONTRACTS {
            let needs_gross = |payment: &Payment| payment.is_cost() || payment.dependence.gross_premium;
            let has_costs = contract.product.payments.iter().any(needs_gross)
                && self.engine.settle_costs(contract, contract.place).is_ok();
            let parts = sheet.and_then(|_| self.parts(contract));
            let schedule = self.write_schedule(contract, sheet.zip(parts.as_ref()), has_costs);
            self.schedules.insert(key.clone(), schedule?.into());
        }
        self.schedules.get(&key).cloned()
    }

    fn parts(&mut self, contract: &Rc<Contract<'p>>) -> Option<Parts> {
        let is_active = matches!(contract.status, Status::Active);
        let counts =
            |payment: &Payment| is_active || payment.is_benefit() || payment.purpose == Purpose::Administration;
        let mut dependences =
            contract.product.payments.iter().filter(|payment| counts(payment)).map(|payment| payment.dependence);
        if dependences.any(|dependence| dependence.curved || dependence.reserve || dependence.any() && !is_active) {
            return None;
        }
        let mut split = |is_wanted: fn(&Payment) -> bool| {
            let [fixed, net, gross] = [(0.0, 0.0), (TRIAL, 0.0), (0.0, TRIAL)].map(|(premium, gross_premium)| {
                let (issued, mut legs) = (contract.as_issued(), Legs::new());
                issued.trial.set(Some(Trial { premium, gross_premium }));
                let mut payments =
                    contract.product.payments.iter().filter(|payment| counts(payment) && is_wanted(payment));
                let laid = self.engine.in_lines(issued, |engine, frame| {
                    payments.try_for_each(|payment| {
                        engine
                            .lay(if payment.is_benefit() { issued } else { contract }, payment, frame, None, &mut legs)
                            .map(drop)
                    })
                });
                issued.trial.set(None);
                laid.ok().map(|()| legs.into_vec())
            });
            let fixed = fixed?;
            let growth =
                |legs: Vec<Leg>| legs.iter().zip(&fixed).map(|(leg, fixed)| leg.growth_from(fixed, TRIAL)).collect();
            let [net, gross] = [net?, gross?].map(growth);
            Some([fixed, net, gross])
        };
        Some(Parts {
            benefits: split(Payment::is_benefit)?,
            costs: split(|payment| payment.is_cost() && payment.purpose != Purpose::Zillmer)?,
            administration: split(|payment| payment.purpose == Purpose::Administration)?,
            zillmer: split(|payment| payment.purpose == Purpose::Zillmer)?,
        })
    }

    fn write_schedule(
        &mut self,
        contract: &Rc<Contract<'p>>,
        live: Option<((usize, bool), &Parts)>,
        has_costs: bool,
    ) -> Option<Schedule> {
        let valuation = contract.valuation(contract.benefits.get()?, contract.cost_legs(), &contract.known);
        let has_premiums = !valuation.premiums.is_empty();
        if has_premiums && valuation.annuity_at_issue() == 0.0 {
            return None;
        }
        let (number, row, first) =
            (Cell::Number(self.schedules.len() as f64 + 1.0), self.premiums.new_row(), self.reserves.end);
        let premium = [2, 3, 4, 5].map(|column| self.premiums.reference(row, column));
        let paid = [premium[0].clone(), premium[2].clone()];
        let is_whole_life = contract.term() > contract.years() as f64;
        let last = if is_whole_life { contract.years() - 1 } else { contract.term().ceil() as usize };
        let mut schedule = Schedule { sheet: live.map(|(sheet, _)| sheet), ..Schedule::default() };
        // A premium that has no formula spoils all that uses it.
        let at_issue = live.and_then(|((sheet, _), parts)| {
            self.present_values(sheet, &valuation, &parts.benefits, 0.0).zip(self.present_values(
                sheet,
                &valuation,
                &parts.costs,
                0.0,
            ))
        });
        let live = live.filter(|_| at_issue.is_some());
        let term = |text: String| live.map(|((_, is_stale), _)| Term { text, moves: true, is_stale });

        for duration in (0..=last).map(|year| (year as f64).min(contract.term())) {
            let row = self.reserves.new_row();
            self.reserves.constant((row, 0), number.clone(), Look::Plain, Format::default());
            self.reserves.constant((row, 1), Cell::Number(duration), Look::Plain, Format::default());
            let [benefits, annuity, _, costs, administration] =
                [2, 3, 4, 5, 6].map(|column| self.reserves.reference(row, column));
            let values = live.and_then(|((sheet, _), parts)| {
                let mut of = |legs: &Split| {
                    self.present_values(sheet, &valuation, legs, duration).map(|parts| linear(parts, &paid))
                };
                Some([
                    of(&parts.benefits)?,
                    of(&parts.costs)?,
                    of(&parts.administration)?,
                    self.present_value(sheet, &valuation, valuation.premiums, duration)?,
                ])
            });
            let formulas = values.map(|[own_benefits, own_costs, own_administration, own_annuity]| {
                let less = |outgo: &str, kind: usize| format!("{outgo}-{}*{annuity}", premium[kind]);
                [
                    own_benefits,
                    own_annuity,
                    less(&benefits, 0),
                    own_costs,
                    own_administration,
                    less(&benefits, 1),
                    less(&administration, 3),
                    less(&format!("{benefits}+{costs}"), 2),
                ]
            });
            let cell = |(index, measure): (usize, &Option<Measure>)| {
                let value = measure.map_or_else(
                    || value_of(&valuation, valuation.costs.administration, duration),
                    |measure| valuation.measure(measure, duration),
                );
                self.reserves.put(
                    (row, 2 + index as u16),
                    Cell::Number(value),
                    formulas.as_ref().and_then(|formulas| term(formulas[index].clone())),
                    FIGURE,
                )
            };
            schedule.years.push(RESERVES.iter().take(if has_costs { 8 } else { 3 }).enumerate().map(cell).collect());
        }

        self.premiums.constant((row, 0), number, Look::Plain, Format::default());
        self.premiums.text(row, 1, &contract.to_string(), Look::Plain);
        let [benefits, annuity, administration] = [2, 3, 6].map(|column| self.reserves.reference(first, column));
        let mut parts: [String; 6] = std::array::from_fn(|_| "0".into());
        if let Some(((own_benefits, own_costs), (_, legs))) = at_issue.zip(live) {
            let all =
                own_benefits.into_iter().chain(own_costs).zip(legs.benefits.iter().chain(&legs.costs)).enumerate();
            for (index, (formula, legs)) in all.filter(|(_, (formula, _))| formula != "0") {
                parts[index] = self
                    .premiums
                    .put((row, 6 + index as u16), Cell::Number(value_of(&valuation, legs, 0.0)), term(formula), FIGURE)
                    .text;
            }
        }
        let zillmer = live.map(|(_, parts)| {
            linear(
                parts.zillmer.each_ref().map(|legs| in_full(legs.iter().map(|leg| leg.due(0)).sum::<f64>() + 0.0)),
                &paid,
            )
        });
        let [net, gross] = premium_formulas(&parts, &annuity, &paid);
        let formulas = [
            net,
            format!("({benefits}+{})/{annuity}", zillmer.unwrap_or_default()),
            gross,
            format!("{administration}/{annuity}"),
        ];
        for (column, (value, formula)) in
            (2..).zip(valuation.level_premiums().into_iter().zip(formulas)).take(if has_costs { 4 } else { 1 })
        {
            schedule.premiums.push(self.premiums.put(
                (row, column),
                Cell::Number(value),
                term(if has_premiums { formula } else { "0".into() }),
                FIGURE,
            ));
        }
        Some(schedule)
    }

    fn present_values(
        &mut self,
        sheet: usize,
        valuation: &Valuation,
        legs: &Split,
        duration: f64,
    ) -> Option<[String; 3]> {
        let [fixed, net, gross] = legs.each_ref().map(|legs| self.present_value(sheet, valuation, legs, duration));
        let bracketed = |text: String| if text == "0" || duration.fract() == 0.0 { text } else { format!("({text})") };
        Some([fixed?, bracketed(net?), bracketed(gross?)])
    }
}

fn value_of(valuation: &Valuation, legs: &[Leg], duration: f64) -> f64 {
    Valuation { benefits: legs, known: &Default::default(), ..*valuation }.measure(Measure::Benefits, duration)
}

/// From P·ä = B₀ + P·B₁ + G·B₂ and G·ä = P·ä + K₀ + P·K₁ + G·K₂.
fn premium_formulas([b0, b1, b2, k0, k1, k2]: &[String; 6], annuity: &str, [net, gross]: &[String; 2]) -> [String; 2] {
    let with = |sign: char, part: &str| if part == "0" { annuity.into() } else { format!("({annuity}{sign}{part})") };
    let (for_net, for_gross, by_net) = (with('-', b1), with('-', k2), with('+', k1));
    if b2 == "0" {
        return [format!("{b0}/{for_net}"), format!("({net}*{by_net}+{k0})/{for_gross}")];
    }
    let own = format!("({k0}*{for_net}+{b0}*{by_net})/({for_net}*{for_gross}-{b2}*{by_net})");
    [format!("({b0}+{gross}*{b2})/{for_net}"), own]
}
