//! `tetens value`, and portfolios in a spec.

use crate::support::{Folder, ROOT, STANDARD, TARIFF, assert_close, run_in, swiss_rates};

const PLAIN: &str = "product policy(age, term, pay = term, sum = 1, extra = 0) on standard(extra: extra) {
  cover for term
  premium for pay
  benefit sum on death
  benefit sum at maturity
}
";

fn book(spec: &str, policies: &str) -> Folder {
    Folder::with(&[("a.tet", spec), ("book.csv", policies)])
}

fn endowments(count: usize) -> String {
    let row = |id: usize| {
        let term = 10 + id % 23;
        format!(
            "{id},{},{term},{},{},{}.25,{},{}\n",
            20 + id % 37,
            term - id % 3,
            id % term,
            1000 + id * 37 % 90_000,
            id % 2,
            id % 5
        )
    };
    "id,age,term,pay,duration,sum,extra,branch\n".to_owned() + &(0..count).map(row).collect::<String>()
}

fn numbers(text: &str) -> Vec<Vec<f64>> {
    text.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect()
}

#[test]
fn each_policy_meets_a_recursion_over_its_years() {
    let (policies, rates) = (endowments(500), swiss_rates());
    let valued = book(&format!("{STANDARD}{PLAIN}"), &policies).run("value a.tet book.csv -o -").ends(0).out;
    assert_eq!(numbers(&valued).len(), 500);
    for (policy, figures) in numbers(&policies).iter().zip(numbers(&valued)) {
        let [age, term, pay, duration] = [1, 2, 3, 4].map(|column| policy[column] as usize);
        let values = |from: usize| {
            (from..term).rev().fold((policy[5], 0.0), |(benefits, annuity), year| {
                let q = (1.0 + policy[6]) * rates[age + year];
                ((q * policy[5] + (1.0 - q) * benefits) / 1.025, f64::from(year < pay) + (1.0 - q) * annuity / 1.025)
            })
        };
        let (premium, (benefits, annuity)) = (values(0).0 / values(0).1, values(duration));
        assert_eq!(figures[0], policy[0]);
        assert_close(figures[1], if duration < pay { premium } else { 0.0 }, 1e-11);
        assert_close(figures[2], benefits - premium * annuity, 1e-9);
    }
}

#[test]
fn a_mixed_book_gives_what_its_contracts_give_one_by_one() {
    let spec = format!(
        "use std.products\nuse std.annuities\n{TARIFF}
         product floored(age, term, sum) on standard {{
           cover for term
           premium for term monthly
           benefit max(500, reserve) on death
           benefit sum at maturity
         }}
         show alone = [
           endowment(40, 25, sum: 7000).gross_reserve(3.25), endowment(40, 25, sum: 7000).paid_up.gross_reserve(9),
           terme_fixe(30.5, 20, sum: 900, basis: standard).deceased.reserve(4.5), floored(50, 15, 2000).reserve(11),
         ]"
    );
    let policies = "product,age,term,duration,sum,status\nendowment,40,25,3.25,7000,\nendowment,40,25,9,7000,paid_up\n\
        terme_fixe,30.5,20,4.5,900,deceased\nfloored,50,15,11,2000,active\n";
    let folder = book(&spec, policies);
    let alone = folder.run("run a.tet --format json").json();
    for (row, figures) in numbers(&folder.run("value a.tet book.csv -o -").ends(0).out).iter().enumerate() {
        assert_close(figures[7], alone["values"]["alone"][row].as_f64().unwrap(), 1e-12);
    }
    assert_eq!(folder.run("value a.tet book.csv --format json").json()["products"].as_array().unwrap().len(), 3);
}

/// Here M(30) − M(32) keeps only six of its digits.
#[test]
fn where_columns_cancel_a_book_gives_what_its_contract_gives() {
    let spec = "table sm = \"SM1948-53\"
        basis b {\n interest = 0%\n decrement death = if x < 60 then (x - 29) * 1e-11 else sm(x)\n}
        product note(age, term, sum = 1) on b {\n cover for term\n premium for term\n benefit sum on death\n}
        let c = note(30, 2, 1e6)
        show alone = [c.premium, c.reserve(0), c.reserve(1), c.reserve(1.5)]";
    let folder = book(spec, "age,term,duration,sum\n30,2,0,1e6\n30,2,1,1e6\n30,2,1.5,1e6\n");
    let (alone, rows) =
        (folder.run("run a.tet --format json").json(), numbers(&folder.run("value a.tet book.csv -o -").ends(0).out));
    for (at, (in_book, by_hand)) in
        [(rows[0][1], 1.5e-5), (rows[0][2], 0.0), (rows[1][2], 5e-6), (rows[2][2], 2.5e-6)].into_iter().enumerate()
    {
        assert!(
            (in_book - alone["values"]["alone"][at].as_f64().unwrap()).abs() <= 1e-14 * by_hand,
            "{in_book} in {alone}"
        );
        assert!((in_book - by_hand).abs() <= 1e-9 * by_hand, "{in_book} is not {by_hand}");
    }
}

#[test]
fn below_zero_interest_a_book_gives_what_its_contract_gives() {
    let spec = "basis b {\n interest = -10%\n decrement death = 0.004\n limit = 400\n}
        product rising(age, term, sum = 1) on b {
            cover for term
            premium for term times 1.03^t
            benefit sum * (1 + t / 10) on death
            benefit 1000 at maturity
        }
        show alone = rising(95, 254, 1e5).reserve(35.5)";
    let folder = book(spec, "age,term,duration,sum\n95,254,35.5,1e5\n");
    let alone = folder.run("run a.tet --format json").json()["values"]["alone"].as_f64().unwrap();
    let in_book = numbers(&folder.run("value a.tet book.csv -o -").ends(0).out)[0][2];
    assert!((in_book - alone).abs() <= 1e-12 * alone.abs(), "{in_book} is not {alone}");
}

#[test]
fn a_refused_row_is_blamed_on_the_cell_that_caused_it() {
    let spec = format!(
        "{STANDARD}table short = \"short.csv\"\nbasis brief {{\n interest = 2%\n decrement death = short(x)\n}}\n{PLAIN}"
    );
    let cases = [
        ("150,20,20,", "age"),
        ("30,20,25,", "pay"),
        ("30,20,0,", "pay"),
        ("30,9,9,brief", "term"),
        ("30,9,9,breif", "basis"),
    ];
    for (cells, column) in cases {
        let folder = book(&spec, &format!("product,duration,age,term,pay,basis\npolicy,0,{cells}\n"));
        folder.write("short.csv", "age,q\n30,0.01\n31,0.02\n");
        folder.run("value a.tet book.csv").ends(2).says(&format!("line 2, column `{column}`"));
    }
    let spec = "table sm = \"SM1998-2003\"\nbasis rated(sex, smoker) {\n interest = 2%\n \
        decrement death = (if sex == \"f\" then 60% else 70%) * (if smoker then 1.4 else 1) * sm(x)\n}\n\
        product cover(age, sex, smoker) on rated(sex, smoker) {\n cover for 10\n premium for 10\n benefit 1 on death\n}\n";
    book(spec, "age,sex,smoker,duration\n40,f,1,0\n").run("value a.tet book.csv").ends(2).says("column `smoker`");
}

#[test]
fn threads_change_no_bit() {
    let folder = book(&format!("{STANDARD}{PLAIN}"), &endowments(60_000));
    let valued = |threads: u32| {
        let totals =
            folder.run(&format!("value a.tet book.csv -o out.csv --by branch --format json --threads {threads}"));
        (totals.json(), folder.read("out.csv"))
    };
    let (totals, rows) = valued(1);
    assert!([2, 7].into_iter().all(|threads| valued(threads) == (totals.clone(), rows.clone())));
    let by_branch: f64 =
        totals["by"].as_array().unwrap().iter().map(|branch| branch["reserve"].as_f64().unwrap()).sum();
    assert_close(by_branch, totals["totals"]["reserve"].as_f64().unwrap(), 1e-12);
    assert_close(by_branch, numbers(&rows).iter().map(|figures| figures[2]).sum(), 1e-12);
}

/// There are enough contracts for threads to share them, and enough bases for the tables to be dropped.
#[test]
fn a_policy_gives_the_same_in_a_large_book_and_in_a_small_one() {
    let costs = "  cost collection 3% * gross_premium\n  cost administration 2‰ * sum + 24 certain\n}";
    let spec = format!("{STANDARD}{}", PLAIN.replace('}', costs));
    let own_mortality = |(row, line): (usize, &str)| match line.rsplitn(3, ',').last() {
        Some(start) if row > 18_000 && row % 3 == 0 => format!("{start},0.{row},0\n"),
        _ => format!("{line}\n"),
    };
    let lines: Vec<String> = endowments(24_000).lines().enumerate().map(own_mortality).collect();
    let few = book(&spec, &lines.iter().step_by(173).cloned().collect::<String>());
    let few = few.run("value a.tet book.csv -o -").ends(0).out;
    let large = book(&spec, &lines.concat());
    for threads in [1, 3] {
        let all = large.run(&format!("value a.tet book.csv -o - --threads {threads}")).ends(0).out;
        assert_eq!(all.split_inclusive('\n').step_by(173).collect::<String>(), few);
    }
}

#[test]
fn a_bad_row_stops_the_run_or_is_set_aside() {
    let folder = book(TARIFF, "id,age,term,duration\n1,30,20,5\n2,30,20,25\n3,old,20,5\n4,40,25,10\n");
    folder.write("out.csv", "as before");
    folder.run("value a.tet book.csv -o out.csv").ends(2).says("line 3, column `duration`, value `25`");
    assert_eq!(folder.read("out.csv"), "as before");

    folder.run("value a.tet book.csv -o out.csv --rejects bad.csv --digits 2").ends(1).says("2 rows rejected");
    assert!(folder.read("out.csv").lines().nth(2).unwrap().starts_with("4,3239.28,34283.85,"));
    let rejected: Vec<String> = folder.read("bad.csv").lines().map(|line| line[..12].into()).collect();
    assert_eq!(rejected, ["id,age,term,", "2,30,20,25,3", "3,old,20,5,4"]);
}

#[test]
fn the_interest_at_which_a_book_meets_its_assets_can_be_solved_for() {
    let lines = "portfolio book = \"book.csv\"
        solve rate in 0..8% where book(rate: rate).reserve == assets
        param assets = 0
        assert book.policies == 200";
    let folder = book(&format!("{STANDARD}{PLAIN}{lines}"), &endowments(200));
    folder.write("b.tet", format!("{}{PLAIN}", STANDARD.replace("2.5%", "3.25%")));
    let assets = &folder.run("value b.tet book.csv --format json").json()["totals"]["reserve"];
    let results = folder.run(&format!("run a.tet --set assets={assets} --format json")).json();
    assert_close(results["values"]["rate"].as_f64().unwrap(), 0.0325, 1e-10);

    folder.write("c.tet", "use \"a.tet\"\nshow all_alike = book(basis: standard).reserve");
    folder.run("run c.tet").ends(0).says("the column `extra` no longer chooses it");
    folder.run("value a.tet book.csv --basis standard").ends(0).says("the column `extra` no longer chooses it");
}

/// The figures are those of `specs/papers/leepin.tet`, computed apart from Tetens.
#[test]
fn the_grouped_methods_meet_the_direct_sums_from_the_command_line() {
    let methods = [
        ("lidstone --growth 1.1", 45_209_878.12),
        ("leepin-z --horizon 15", 45_151_466.87),
        ("t", 44_944_199.34),
        ("leepin-t --horizon 15", 45_153_324.87),
    ];
    for (method, estimate) in methods {
        let command = format!("value leepin.tet leepin-book.csv --format json --method {method}");
        let found = &run_in(format!("{ROOT}/specs/papers"), &command).json()["method"];
        assert_close(found["estimate"].as_f64().unwrap(), estimate, 1e-8);
        assert_close(found["exact"].as_f64().unwrap(), 45_148_532.9, 1e-8);
    }
}

#[test]
fn what_a_method_does_not_cover_is_valued_exactly() {
    let folder = book(TARIFF, "age,term,pay,duration,sum\n40,25,,10,1000\n40,25,15,10,1000\n40,25,,10.5,1000\n");
    let found = folder.run("value a.tet book.csv --method lidstone --growth 1.1 --format json").json();
    assert_eq!(found["method"]["uncovered"], 2);
    assert_close(found["method"]["estimate"].as_f64().unwrap(), found["totals"]["reserve"].as_f64().unwrap(), 1e-12);
    let first =
        numbers(&folder.run("value a.tet book.csv --method lidstone --growth 1.1 -o -").out.replace(",\n", "\n"));
    assert_close(first[0][8], 1000.0 * 1.1_f64.powi(65), 1e-12);
}

#[test]
fn humberts_formula_is_refused_where_its_conditions_fail() {
    let policies = "age,term,pay,duration,sum\n40,25,20,10,1000\n30,25,15,20,3000\n";
    let found = book(TARIFF, policies).run("value a.tet book.csv --method humbert --format json").json();
    assert_close(
        found["method"]["estimate"].as_f64().unwrap(),
        found["totals"]["cost_reserve"].as_f64().unwrap(),
        1e-11,
    );
    let changes = [
        ("zillmer 3.5% * sum", "", "Zillmer"),
        ("2‰ * sum", "2‰ * sum + 20", "administration"),
        ("on standard {", "on other(age) {", "interest"),
    ];
    for (line, changed, condition) in changes {
        let spec = TARIFF.replace(line, changed) + "basis other(n) extends standard {\n interest = n / 1000\n}";
        book(&spec, policies).run("value a.tet book.csv --method humbert").ends(2).says(condition);
    }
}
