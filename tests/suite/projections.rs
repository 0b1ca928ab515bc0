//! Projections in a spec, and `tetens project`.

use proptest::prelude::*;

use crate::support::{Folder, STANDARD, assert_close, refused, results, seeded};

const LOAN: &str = "projection loan(amount, years, rate = 5%) for t in 0..years {
  balance = if t == 0 then amount else balance(t - 1) + interest - payment
  interest = if t == 0 then 0 else rate * balance(t - 1)
  show payment = amount * rate / (1 - (1 + rate)^-years)
  total paid = interest
}
";

fn loans(rows: u32) -> String {
    let row =
        |id: u32| format!("L{id},{}.5,{},{}\n", 1000 + id % 977, 1 + id % 13, ["north", "south"][id as usize % 2]);
    "id,amount,years,region\n".to_owned() + &(1..=rows).map(row).collect::<String>()
}

#[test]
fn lines_run_either_way_and_to_any_depth() {
    let found = results(
        "projection p(n) for t in 0..n {
           down = if t == n then up else down(t + 1) + 1
           up = if t == 0 then 0 else up(t - 1) + 2
         }
         show deep = p(100_000).down(0)
         grid fibonacci for n in 0..30 {
           f = if n < 2 then n else f(n - 1) + f(n - 2)
           assert f >= 0
         }
         show last = fibonacci.f(30)",
    );
    assert_eq!([found.value("deep"), found.value("last")], [Some(300_000.0), Some(832_040.0)]);
}

#[test]
fn a_mistake_names_its_line_and_its_row() {
    let cases = [
        ("a = b + 1\nb = a", "`a` needs `b`"),
        ("a = if t == 0 then a(1) else a(t - 1)", "`a(0)` needs `a(1)`"),
        ("a = a(t - 1)", "`a` has no row t = -1"),
        ("a = 1 / (2 - t)", "in `a` at t = 2 of p(n: 3)"),
        ("a = t\nshow b = a", "row"),
        ("a = s\ntotal s = a", "cycle"),
    ];
    for (lines, words) in cases {
        assert!(refused(&format!("projection p(n) for t in 0..n {{\n{lines}\n}}\nshow x = p(3)"), words));
    }
    assert!(refused("projection p(n) for t in 0..n {\na = t\n}\nshow x = p(1e9)", "at most 1000000 rows"));
    assert!(refused(
        "projection p(n) for t in 0..900_000 {\na = p(n + 1).a(t)\n}\nshow x = p(1).a(0)",
        "steps of work"
    ));
}

#[test]
fn a_file_is_projected_alike_on_any_number_of_threads_and_in_a_spec() {
    let spec =
        format!("{LOAN}portfolio book = \"loans.csv\" of loan\nshow paid = book.paid\nshow second = book.balance(2)");
    let folder = Folder::with(&[("a.tet", &spec), ("loans.csv", &loans(30_000))]);
    let runs = [1, 2, 5].map(|threads| {
        let run = folder.run(&format!(
            "project a.tet loans.csv --threads {threads} --by region -o o.csv --rows r.csv --format json"
        ));
        (run.json(), folder.read("o.csv"), folder.read("r.csv"))
    });
    assert!(runs[0] == runs[1] && runs[0] == runs[2]);
    let interest = |id: u32| {
        let (amount, years) = (1000.5 + f64::from(id % 977), f64::from(1 + id % 13));
        years * amount * 0.05 / (1.0 - 1.05_f64.powf(-years)) - amount
    };
    let (summary, in_spec) = (&runs[0].0, folder.run("run a.tet --format json").json());
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    assert_close(number(&summary["totals"]["paid"]), (1..=30_000).map(interest).sum(), 1e-11);
    assert_close(number(&summary["by"][0]["paid"]), (1..=15_000).map(|half| interest(2 * half)).sum(), 1e-11);
    assert_close(number(&in_spec["values"]["paid"]), number(&summary["totals"]["paid"]), 1e-14);
    assert_close(number(&in_spec["values"]["second"]), number(&summary["rows"][2]["balance"]), 1e-14);
    assert_eq!(
        (summary["policies"].as_u64(), runs[0].1.lines().count(), runs[0].2.lines().count()),
        (Some(30_000), 30_001, 15)
    );
}

#[test]
fn a_bad_policy_is_named_and_leaves_no_file_unless_it_may_be_rejected() {
    let folder = Folder::with(&[
        ("a.tet", LOAN),
        ("loans.csv", "id,amount,years,rate\nA,100,2,\nB,100,2,0\nC,much,2,\nD,100,1e7,\n"),
    ]);
    let run = folder.run("project a.tet loans.csv -o o.csv --rows r.csv").ends(2);
    run.says("a.tet:4").says("for policy `B` in line 3 of loans.csv").says("`payment`");
    assert_eq!(folder.names(), ["a.tet", "loans.csv"]);
    folder.run("project a.tet loans.csv -o o.csv --rejects bad.csv").ends(1).says("policies = 1");
    assert_eq!((folder.read("o.csv").lines().count(), folder.read("bad.csv").lines().count()), (2, 4));
}

#[test]
fn every_file_format_gives_the_same_totals() {
    let spec = "projection p(age, term, sum) for t in 0..term {\nx = age + t\ntotal all = x * sum\n}";
    let folder = Folder::with(&[("a.tet", spec)]);
    let endings = ["xlsx", "xls", "ods"].into_iter().chain(cfg!(feature = "parquet").then_some("parquet"));
    let totals = endings.map(|ending| {
        let file = format!("{}/tests/suite/files/policies.{ending}", crate::support::ROOT);
        let total = folder.run(&format!("project a.tet {file} -o o.xlsx --rows r.tsv --format json")).json()["totals"]
            ["all"]
            .as_f64()
            .unwrap();
        folder.write("b.tet", "projection q(all) for t in 0..0 {\ntotal again = all\n}");
        assert_eq!(folder.run("project b.tet o.xlsx --format json").json()["totals"]["again"], total);
        total
    });
    let totals: Vec<f64> = totals.collect();
    assert!(totals[0] > 0.0 && totals.iter().all(|total| *total == totals[0]), "{totals:?}");
}

#[test]
fn verbose_names_the_line_that_keeps_the_kernel_out() {
    let spec = LOAN.replace("total paid = interest", "show paid = total(interest(k) for k in 0..years)");
    let folder = Folder::with(&[("a.tet", &spec), ("b.tet", LOAN), ("loans.csv", &loans(3))]);
    let [slow, quick] = ["a", "b"].map(|name| folder.run(&format!("project {name}.tet loans.csv --verbose")).ends(0));
    assert_eq!(slow.out, quick.out);
    slow.says("because of a.tet:5");
    quick.says("has projected all 3 rows");
}

#[test]
fn the_workbook_and_the_report_have_a_projection() {
    let folder = Folder::with(&[("a.tet", &format!("{LOAN}show first = loan(1000, 3)"))]);
    folder.run("export a.tet -o a.xlsx").ends(0);
    let mut book: calamine::Xlsx<_> = calamine::open_workbook(folder.path("a.xlsx")).unwrap();
    let formulas = calamine::Reader::worksheet_formula(&mut book, "first").unwrap();
    let formula = |row, column| formulas.get_value((row, column)).unwrap().as_str();
    assert_eq!([formula(4, 1), formula(4, 2)], ["((B4+C5)-G6)", "(G5*B4)"]);
    folder.run("export a.tet -o a.html").ends(0);
    assert!(["first: balance", "first: interest"].iter().all(|title| folder.read("a.html").contains(title)));
}

const TARIFF: &str = "use std.profit
basis lapsing(rate) extends standard(rate) {
  decrement lapse = 3%
}
product tariff(age, term, k) {
  cover for term
  premium for term / 2 frequency k
  benefit 1000 + premiums_paid on death immediately
  benefit 300 on lapse from 1
  benefit 200 at term / 3
  annuity 50 from term / 2 frequency k in arrears
  annuity 20 from 1 guaranteed 2
  benefit 400 at maturity certain after death
  benefit 100 at term - 1.5 certain
  cost administration 1 certain
  benefit 1000 at maturity
  cost acquisition 40
  cost collection 3% * gross_premium
  cost administration 2
  cost claim 5 at maturity
}
";

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn cash_flows_are_worth_the_reserve(age in 20..70_u32, term in 4.0..25.0_f64, elapsed in 0.0..1.0, k in prop::sample::select(vec![1, 4, 12])) {
        let found = results(&format!(
            "{TARIFF}basis exactly extends lapsing(3%) {{\n interim = exact\n}}
             let policy = tariff({age}, {term}, {k}, basis: exactly)
             show start = {elapsed} * {term}
             show flows = cash_flows(policy, start).gross_reserve
             show reserve = policy.gross_reserve(start)"
        ));
        assert_close(found.value("flows").unwrap(), found.value("reserve").unwrap(), 1e-9);
    }

    /// At the rate that is earned, reserves only move profit from one year to another.
    #[test]
    fn the_profit_is_worth_what_the_premium_has_to_spare(age in 20..70_u32, term in 4..25_u32, earned in -0.01..0.06, k in prop::sample::select(vec![1, 4, 12])) {
        let found = results(&format!(
            "{TARIFF}let policy = tariff({age}, {term}, {k}, basis: lapsing(2%))
             let least = zeroized_reserves(policy, lapsing({earned}))
             let held(t) = least.reserve(t)
             let zeroized = profit_test(policy, lapsing({earned}), {earned}, reserves: held)
             show npv = profit_test(policy, lapsing({earned}), {earned}).npv
             show other = zeroized.npv
             show spare = -policy.on(lapsing({earned})).gross_reserve(0)
             assert min([zeroized.profit(t) for t in 1..{term}]) >= 0"
        ));
        ["npv", "other"].into_iter().for_each(|name| assert_close(found.value(name).unwrap(), found.value("spare").unwrap(), 1e-9));
    }
}

#[test]
fn a_contract_earns_nothing_on_its_own_basis() {
    let products = "use std.profit
        product pension(age, wait, cover) {
          cover for cover
          premium single
          annuity 1000 from wait monthly guaranteed min(15, cover)
          cost acquisition 300
        }\n";
    let calls = [
        "pension(80, 0, life",
        "pension(95, 0, life",
        "pension(50, 10, life",
        "pension(50, 0, 0",
        "terme_fixe(70, 5.5, sum: 1e4",
        "whole_life(60, sum: 1e4",
    ];
    for call in calls {
        let found = results(&format!(
            "{products}let policy = {call}, basis: standard)
             show npv = profit_test(policy, standard, 2.5%).npv
             show bare = profit_test(policy, standard, 2.5%, reserves: no_reserve).npv"
        ));
        assert!(["npv", "bare"].iter().all(|name| found.value(name).unwrap().abs() < 1e-8), "{call}: {found}");
    }
    results(
        "use std.profit
         let widow = terme_fixe(70, 5, sum: 1e4, basis: standard).deceased
         assert profit_test(widow, standard, 2.5%).npv == -widow.reserve(0) within 1e-8
         assert profit_test(term_insurance(40, 3, sum: 1e5, basis: standard).charging(10), standard, 8%).payback == none",
    );
}

#[test]
fn a_point_can_stand_for_many_policies() {
    let folder = Folder::with(&[
        ("a.tet", LOAN),
        ("counted.csv", "amount,years,n\n100,2,3\n50,2,0\n70,1,1\n"),
        ("listed.csv", "amount,years\n100,2\n100,2\n100,2\n70,1\n"),
    ]);
    let [counted, listed] = ["counted.csv --let count=n", "listed.csv"]
        .map(|file| folder.run(&format!("project a.tet {file} --rows - --digits 6")).ends(0));
    assert_eq!(counted.out, listed.out);
    assert!(counted.err.ends_with(&listed.err), "{}", counted.err);
}

#[test]
fn a_book_is_projected_from_its_products() {
    let spec = format!(
        "{STANDARD}use std.profit\nproduct own(age, term, sum) on standard {{\ncover for term\npremium for term\nbenefit sum on death\nbenefit sum at maturity\n}}"
    );
    let folder = Folder::with(&[
        ("a.tet", &spec),
        ("book.csv", "age,term,sum,duration,status\n30,20,1000,5,\n50,10,7000,9,paid_up\n"),
    ]);
    let valued = folder.run("value a.tet book.csv --product own --format json").json();
    let projected = folder.run("project a.tet book.csv --product own --projection cash_flows --format json").json();
    assert_close(
        projected["totals"]["reserve"].as_f64().unwrap(),
        valued["totals"]["reserve"].as_f64().unwrap(),
        1e-12,
    );
    assert_eq!(
        (projected["rows"].as_array().unwrap().len(), projected["rows"][0]["in_force"].as_f64()),
        (16, Some(2.0))
    );
    folder.write(
        "b.tet",
        "use \"a.tet\"\nportfolio book = \"book.csv\" of own\nportfolio flows = \"book.csv\" of cash_flows
         assert flows.on(standard(age / 1000)).reserve == book.on(standard(age / 1000)).reserve within 1e-12 relative
         assert flows.on(standard(4%)).reserve < flows.reserve",
    );
    folder.run("run b.tet").ends(0);
}

#[test]
fn a_credit_that_can_buy_nothing_is_paid_out() {
    for policy in ["term_insurance(40, 3", "whole_life(95"] {
        results(&format!(
            "use std.bonus
             let policy = {policy}, sum: 1000, basis: standard)
             let bonus = bonus_sums(policy, profit_shares(policy, expense: 5).credit)
             let last = policy.end_of_cover
             assert total(bonus.paid_out) == 5 and bonus.paid_out(last) == 5 and bonus.bonus_reserve(last) == 0"
        ));
    }
}
