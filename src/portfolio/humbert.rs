//! A portfolio's cost reserve by Humbert's formula, if it meets the formula's conditions.

use std::collections::BTreeMap;

use super::book::Book;
use super::groups::{Group, Grouping};
use super::valuer::Valuer;
use crate::actuarial::grouped::cost_reserve;
use crate::actuarial::{Leg, Measure};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::{Cause, Eval, Evaluator, Fault};
use crate::results::Cell;

/// What the formula needs of some policies.
struct GroupTotals {
    line: u64,
    policies: f64,
    product: usize,
    /// S, V and V less the Zillmer reserve; then the cost reserve from the policies' own lines.
    totals: [f64; 3],
    exact: f64,
    /// The interest, Zillmer and administration cost rates, where a policy's values depend on them.
    rates: [Option<f64>; 3],
}

const RATES: [&str; 3] = ["interest rate", "Zillmer rate", "rate of administration costs"];

pub fn estimate<'p>(
    book: &Book,
    evaluator: &mut Evaluator<'p>,
    valuer: &Valuer<'_, 'p>,
    place: Span,
) -> Eval<Grouping> {
    let mut all = Vec::new();
    book.each_contract(evaluator, valuer, place, |evaluator, group, line, call| {
        let (product, duration, count) = (group.key.mapping(), group.duration, group.scales.count);
        let mut at = |measure| evaluator.contract_measure(call, measure, duration, place);
        let [reserve, zillmer, exact, annuity] = [
            at(Measure::Reserve)?,
            at(Measure::ZillmerReserve)?,
            at(Measure::CostReserve)?,
            at(Measure::PremiumAnnuity)?,
        ];
        let refuse = |message: &str| {
            evaluator.out_of_range(place, "value it exactly", || format!("Humbert's formula needs {message}"))
        };
        let sum = valuer.file.mappings[product].sum_slot.ok_or_else(|| refuse("a product with a parameter `sum`"))?;
        let (sum, contract) = (evaluator.as_number(&call.arguments[sum], place)?, call.on_one_life()?);
        let (life, costs) = (&contract.insured.life, &contract.costs);
        if !life.has_level_interest() || life.interest(0) == 0.0 {
            return Err(refuse("an interest rate that is the same in all years, and not 0"));
        }
        let gamma = costs.administration.iter().map(|leg: &Leg| leg.due(duration as usize)).sum::<f64>();
        let is_running = sum > 0.0 && duration < contract.term;
        let is_zillmered = sum > 0.0 && (annuity != 0.0 || costs.zillmered != 0.0 && all.is_empty());

        all.push(GroupTotals {
            line,
            policies: count,
            product,
            totals: [sum, reserve, reserve - zillmer].map(|figure| count * figure),
            exact: count * exact,
            rates: [
                Some(life.interest(0)),
                is_zillmered.then(|| costs.zillmered / sum),
                is_running.then(|| gamma / sum),
            ],
        });
        Ok(())
    })?;
    let file = &valuer.file.records.name;
    let refuse = |message: String, hint: &str| {
        evaluator.raise(Cause::OutOfRange, || {
            Diagnostic::error(Code::OutOfRange, place, format!("{file}: Humbert's formula {message}")).hint(hint)
        })
    };
    let rates = shared_rates(&all, refuse)?;
    let mut groups: BTreeMap<usize, ([f64; 3], Group)> = BTreeMap::new();
    for figures in &all {
        if (cost_reserve(figures.totals, rates) - figures.exact).abs() > 1e-9 * figures.totals[0] {
            let hint = "it holds for endowment, whole life and terme fixe policies with yearly premiums, whose costs run as long as the sum is owed";
            return Err(refuse(format!("does not hold for the kind of policy in line {}", figures.line), hint));
        }
        let (totals, group) = groups.entry(figures.product).or_default();
        totals.iter_mut().zip(figures.totals).for_each(|(total, figure)| *total += figure);
        group.add(figures.policies, 0.0, figures.exact);
    }
    let group = |(product, (totals, group)): (usize, ([f64; 3], Group))| Group {
        key: Some(Cell::Text(valuer.file.mappings[product].item.name.text.clone())),
        estimate: cost_reserve(totals, rates),
        ..group
    };
    Ok(Grouping {
        key: "product",
        groups: groups.into_iter().map(group).collect(),
        uncovered: Group::default(),
        fits: Vec::new(),
    })
}

fn shared_rates(all: &[GroupTotals], refuse: impl Fn(String, &str) -> Fault) -> Eval<[f64; 3]> {
    let mut shared = [0.0; 3];
    for (index, name) in RATES.iter().enumerate() {
        let mut rates = all.iter().filter_map(|figures| Some((figures.rates[index]?, figures.line)));
        let Some((first, first_line)) = rates.next() else { continue };
        if let Some((other, line)) = rates.find(|(rate, _)| (rate - first).abs() > 1e-10 * first.abs()) {
            let message = format!(
                "needs the same {name} for all policies, but line {first_line} has {} and line {line} has {}",
                brief(first),
                brief(other)
            );
            return Err(refuse(message, "value each part of the book on its own; the rates are shares of the sum"));
        }
        shared[index] = first;
    }
    if shared[1] == 0.0 {
        return Err(refuse(
            "needs a Zillmer rate above 0, and this book is not zillmered".into(),
            "add a line such as `zillmer 3.5% * sum`",
        ));
    }
    Ok(shared)
}
