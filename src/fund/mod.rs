//! Closing one period of a mutual fund (Hansen 1950, sections 18 and 20 to 23).

mod basis;
mod members;
mod money;
mod period;
mod risk;
mod statement;
mod summary;

use std::path::Path;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Diagnostic, Sources};
use crate::evaluate::Evaluator;
use crate::input::tabular::{Choices, Input, Problem};
use crate::world::World;
use basis::ExplanatoryBasis;
use members::{DeathSum, Member, MemberStatus, Members};
use money::{Bearer, Cents, charge};
use period::Period;
use statement::Statement;

pub struct Allocation {
    members: Members,
    period: Period,
    statements: Vec<Statement>,
    groups: Vec<risk::Group>,
    /// The balances that earned the interest, and what the basis expects of them.
    invested: Cents,
    expected_interest: f64,
}

pub fn allocate(
    world: &dyn World,
    evaluator: &mut Evaluator,
    members: &Path,
    choices: &Choices,
    period: &Path,
    sources: &mut Sources,
) -> Result<Allocation, Vec<Diagnostic>> {
    sources.note_input(members);
    let (period, members) =
        match (Period::read(world, period, evaluator, sources), Members::read(Input::File(world, members), choices)) {
            (Ok(period), Ok(members)) => (period, members),
            (period, members) => return Err(period.err().into_iter().chain(members.err()).flatten().collect()),
        };
    let rates = expected_rates(&members, &period, evaluator)?;
    close(members, period, &rates)
        .map_err(|(message, hint)| vec![Diagnostic::unplaced(Code::OutOfRange, message).hint(hint)])
}

/// Each member's interest and rate of mortality on the explanatory basis.
fn expected_rates(
    members: &Members,
    period: &Period,
    evaluator: &mut Evaluator,
) -> Result<Vec<(f64, f64)>, Vec<Diagnostic>> {
    let basis = ExplanatoryBasis::of(evaluator, period.basis)?;
    let mut known: FxHashMap<u64, (f64, f64)> = FxHashMap::default();
    let rates = |member: &Member| {
        if let Some(rates) = known.get(&member.age.to_bits().swap_bytes()) {
            return Ok(*rates);
        }
        let rates = basis.year_of_age(evaluator, member.age).map_err(|mistake| {
            let cell = Some(("age".into(), crate::decimal::brief(member.age)));
            vec![
                Problem { cell, ..*Problem::of_row(member.line, mistake.message, mistake.hint) }.in_file(&members.file),
            ]
        })?;
        Ok(*known.entry(member.age.to_bits().swap_bytes()).or_insert(rates))
    };
    members.all.iter().map(rates).collect()
}

fn close(members: Members, period: Period, rates: &[(f64, f64)]) -> Result<Allocation, (String, &'static str)> {
    let all = &members.all;
    let size = |member: &Member| {
        let (DeathSum::Fixed(sum) | DeathSum::AboveBalance(sum)) = member.death_sum;
        (member.balance + member.contribution + member.personal_costs).count()
            + if member.status == MemberStatus::Died { sum.count() } else { 0.0 }
    };
    if all.iter().map(size).sum::<f64>() > Cents::MOST.count() / 8.0 {
        return Err((
            "the fund's amounts add up to more than can be counted in cents".into(),
            "give them in a larger unit",
        ));
    }
    let lacks = |what: &str, rest: Cents| {
        (format!("the balances cannot bear the {what}: {rest} is left over"), "check the period's figures")
    };
    let mut statements = vec![Statement::default(); all.len()];

    // Personal costs that a member cannot pay become costs of the portfolio.
    let mut by_head = period.portfolio_costs;
    for (member, statement) in all.iter().zip(&mut statements) {
        statement.personal_costs = member.personal_costs.min(member.balance + member.contribution);
        statement.closing = member.balance + member.contribution - statement.personal_costs;
        statement.is_exhausted = statement.personal_costs < member.personal_costs;
        by_head += member.personal_costs - statement.personal_costs;
    }
    let rest = charge_all(&mut statements, by_head, |_| 1.0, |statement| &mut statement.portfolio_costs);
    if rest != Cents::ZERO {
        return Err(lacks("personal and portfolio costs", rest));
    }

    let invested: Vec<f64> = statements.iter().map(|statement| statement.closing.count()).collect();
    let total: Cents = statements.iter().map(|statement| statement.closing).sum();
    if period.interest > Cents::ZERO && total == Cents::ZERO {
        return Err((
            "there is interest, but no balance that could have earned it".into(),
            "check the period's figures",
        ));
    }
    let rest = charge_all(&mut statements, -period.interest, |at| invested[at], |statement| &mut statement.interest)
        + charge_all(
            &mut statements,
            period.capital_costs,
            |at| invested[at],
            |statement| &mut statement.capital_costs,
        );
    if rest != Cents::ZERO {
        return Err(lacks("capital costs and losses", rest));
    }
    statements.iter_mut().for_each(|statement| statement.interest = -statement.interest);

    let mortality: Vec<f64> = rates.iter().map(|(_, q)| *q).collect();
    let groups = risk::share_deaths(all, &mortality, period.groups, &mut statements).map_err(|rest| {
        match rest > Cents::ZERO {
            true => (
                format!("the members at risk cannot bear the deaths: {rest} is left over"),
                "the fund cannot pay these death sums from its members' balances",
            ),
            false => (
                format!("the deaths leave {}, and no member at risk is left to inherit it", -rest),
                "raise the death sums to the balances, or settle it by hand",
            ),
        }
    })?;
    for ((member, statement), rates) in all.iter().zip(&mut statements).zip(rates) {
        if member.status == MemberStatus::Left {
            statement.provisional = provisional(member, &period, *rates);
        }
    }
    let expected_interest = invested.iter().zip(rates).map(|(balance, (interest, _))| balance * interest).sum();
    Ok(Allocation { members, period, statements, groups, invested: total, expected_interest })
}

/// Charges all members with a weight, as the given item of their statements. Gives what they cannot bear.
fn charge_all(
    statements: &mut [Statement],
    total: Cents,
    weight: impl Fn(usize) -> f64,
    item: fn(&mut Statement) -> &mut Cents,
) -> Cents {
    let bearer =
        |(member, statement): (usize, &Statement)| Bearer { member, weight: weight(member), room: statement.closing };
    let bearers = statements.iter().enumerate().map(bearer).filter(|bearer| bearer.weight > 0.0).collect();
    charge(total, bearers, |at, share, is_spared| {
        *item(&mut statements[at]) = share;
        statements[at].closing -= share;
        statements[at].is_exhausted |= is_spared;
    })
}

/// The closing balance that the explanatory basis expects (section 23). Nobody pays to leave.
fn provisional(member: &Member, period: &Period, (interest, q): (f64, f64)) -> Cents {
    let invested =
        (member.balance + member.contribution - member.personal_costs).count() - 100.0 * period.expected_portfolio_cost;
    let funds = invested * (1.0 + interest - period.expected_capital_cost);
    Cents::nearest((funds - risk::expected_share(member.death_sum, funds, q)).clamp(0.0, Cents::MOST.count()))
}
