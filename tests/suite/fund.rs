//! `tetens allocate`.

use proptest::prelude::*;
use serde_json::Value;

use crate::support::{Folder, ROOT, STANDARD, run_in, seeded, value};

const HEADER: &str = "id,age,balance,contribution,death_sum,personal_costs,status\n";
const COMMAND: &str = "allocate fund.tet members.csv --period period.yaml -o next.csv";
const QUIET: &str = "interest: 0\ncapital_costs: 0\nportfolio_costs: 0\n";

fn fund(rows: &str, period: &str) -> Folder {
    Folder::with(&[("fund.tet", STANDARD), ("members.csv", &format!("{HEADER}{rows}")), ("period.yaml", period)])
}

fn statements(folder: &Folder) -> Vec<Value> {
    folder.run(&format!("{COMMAND} --format json")).json()["grids"]["statements"].as_array().unwrap().clone()
}

fn cents(amount: &Value) -> i64 {
    (amount.as_f64().unwrap() * 100.0).round() as i64
}

fn money(cents: i64) -> String {
    format!("{:.2}", cents as f64 / 100.0)
}

/// Amounts are in cents.
#[derive(Clone, Debug)]
struct Member {
    age: u32,
    balance: i64,
    contribution: i64,
    death_sum: String,
    personal_costs: i64,
    status: &'static str,
}

fn member() -> impl Strategy<Value = Member> {
    let death_sum = prop_oneof![
        (0..20_000_000_i64).prop_map(money),
        (1..5_000_000_i64).prop_map(|sum| format!("balance + {}", money(sum))),
        Just("balance".into()),
    ];
    let status = prop_oneof![4 => Just("stayed"), 1 => Just("left"), 1 => Just("died")];
    let balance = prop_oneof![4 => 0..10_000_000_i64, 1 => 0..1000_i64];
    (20..90_u32, balance, 0..50_000_i64, death_sum, 0..20_000_i64, status).prop_map(
        |(age, balance, contribution, death_sum, personal_costs, status)| Member {
            age,
            balance,
            contribution,
            death_sum,
            personal_costs,
            status,
        },
    )
}

fn row((id, member): (usize, &Member)) -> String {
    let [balance, contribution, costs] = [member.balance, member.contribution, member.personal_costs].map(money);
    format!("{id},{},{balance},{contribution},{},{costs},{}\n", member.age, member.death_sum, member.status)
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_money_adds_up_in_any_order_and_only_risks_bear_deaths(
        mut members in prop::collection::vec(member(), 1..30),
        interest in -500_000..3_000_000_i64,
        costs in [0..100_000_i64, 0..100_000_i64],
        groups in prop_oneof![Just(""), Just("year: 2026\ngroup_years: 10\n")],
    ) {
        // One member who can bear whatever the others cannot.
        members.push(Member { age: 50, balance: 900_000_000, contribution: 0, death_sum: "balance + 1000".into(), personal_costs: 0, status: "stayed" });
        let period = format!("{groups}interest: {}\ncapital_costs: {}\nportfolio_costs: {}\n", money(interest), money(costs[0]), money(costs[1]));
        let rows: Vec<String> = members.iter().enumerate().map(row).collect();
        let folder = fund(&rows.concat(), &period);
        let closed = statements(&folder);

        let paid_in: i64 = members.iter().map(|member| member.balance + member.contribution - member.personal_costs).sum();
        let held: i64 = closed.iter().map(|statement| cents(&statement["closing"]) + cents(&statement["payout"])).sum();
        prop_assert_eq!(held, paid_in + interest - costs[0] - costs[1]);
        for statement in &closed {
            let member = &members[statement["id"].as_str().unwrap().parse::<usize>().unwrap()];
            prop_assert!(cents(&statement["closing"]) >= 0 && cents(&statement["payout"]) >= 0);
            prop_assert!(member.death_sum != "balance" || cents(&statement["risk_share"]) == 0);
        }

        let reversed = fund(&rows.into_iter().rev().collect::<String>(), &period);
        prop_assert_eq!(statements(&reversed), closed);
        prop_assert_eq!(reversed.read("next.csv"), folder.read("next.csv"));
    }

    /// Of 50 equal members at a rate of 2%, one dies.
    #[test]
    fn experience_equal_to_the_basis_gives_the_yearly_account(
        balance in 5000..90_000_u32, contribution in 0..4000_u32, sum in 0..150_000_u32, is_above in any::<bool>(), fee in 0..50_u32,
    ) {
        let basis = "basis flat {\n interest = 3%\n decrement death = 2%\n}\n";
        let death_sum = if is_above { format!("balance + {sum}") } else { sum.to_string() };
        let rows = (0..50).map(|id| format!("{id},40,{balance},{contribution},{death_sum},10,{}\n", if id == 0 { "died" } else { "stayed" }));
        let invested = 50.0 * f64::from(balance + contribution - 10 - fee);
        let period = format!("basis: flat\ninterest: {:.2}\ncapital_costs: {:.2}\nportfolio_costs: {}\n", 0.03 * invested, 0.002 * invested, 50 * fee);
        let folder = fund(&rows.collect::<String>(), &period);
        folder.write("fund.tet", basis);
        let projected = value(&format!(
            "saver(40).balance(1)\n{basis}account saver(age) on flat {{
               timing = yearly
               deposit {balance}
               contribution {contribution}
               benefit {death_sum} on death
               cost personal 10
               cost portfolio {fee}
               cost capital 0.2%
             }}"
        ));
        for statement in &statements(&folder)[1..] {
            // Three items are rounded to cents.
            prop_assert!((statement["closing"].as_f64().unwrap() - projected).abs() < 0.03, "{statement} is not {projected}");
        }
    }
}

#[test]
fn each_period_of_the_example_starts_where_the_last_one_closed() {
    let example = format!("{ROOT}/specs/examples/fund");
    for year in [2026, 2027] {
        let next =
            run_in(&example, &format!("allocate fund.tet members-{year}.csv --period {year}.yaml -o -")).ends(0).out;
        let entered = std::fs::read_to_string(format!("{example}/members-{}.csv", year + 1)).unwrap();
        assert!(next.lines().count() > 5);
        for line in next.lines().skip(1) {
            let start = line.split_inclusive(',').take(3).collect::<String>();
            assert!(entered.lines().any(|line| line.starts_with(&start)), "{start} is missing after {year}");
        }
    }
}

#[test]
fn risks_that_cancel_give_no_wild_share() {
    let folder = fund("a,40,100000,0,0,0,stayed\nb,40,50000,0,150001,0,stayed\nc,40,1000,0,3000,0,died\n", QUIET);
    let shares: Vec<i64> = statements(&folder).iter().map(|statement| cents(&statement["risk_share"])).collect();
    assert_eq!(shares[..2], [0, 200_000]);
}

#[test]
fn a_balance_that_cannot_bear_its_share_is_closed_and_the_others_bear_the_rest() {
    let folder = fund("a,40,10,0,90000,0,stayed\nb,40,50000,0,60000,0,stayed\nc,40,0,0,5000,0,died\n", QUIET);
    folder.run(COMMAND).ends(0).says("exhausted");
    assert_eq!(folder.read("next.csv"), format!("{HEADER}b,41,45010.00,0.00,60000.00,0.00,stayed\n"));
}

#[test]
fn a_mistake_names_its_row_and_replaces_no_output() {
    let sound = "a,40,100,0,500,0,stayed\n";
    let cases = [
        (format!("{sound}{sound}"), QUIET, "line 3"),
        (format!("{sound}b,40,,0,500,0,stayed\n"), QUIET, "line 3, column `balance`"),
        (format!("{sound}b,40,-1,0,500,0,stayed\n"), QUIET, "line 3, column `balance`"),
        (format!("{sound}b,140,1,0,500,0,stayed\n"), QUIET, "line 3, column `age`"),
        (format!("{sound}b,40,1,0,9000,0,died\n"), QUIET, "cannot bear the deaths"),
        (sound.into(), "interest: 5\ncapital_costs: 0\n", "portfolio_costs"),
        (sound.into(), "interest: 5.200\ncapital_costs: 0\nportfolio_costs: 0\n", "thousands"),
    ];
    for (rows, period, words) in cases {
        let folder = fund(&rows, period);
        folder.write("next.csv", "as before");
        folder.run(COMMAND).ends(2).says(words);
        assert_eq!(folder.read("next.csv"), "as before");
    }
}
