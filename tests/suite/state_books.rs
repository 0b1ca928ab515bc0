//! The commands on contracts with states and on two lives.

use crate::states::SICKNESS;
use crate::support::{Folder, STANDARD, assert_close};

const PRODUCTS: &str = "
use std.profit
product income(age, term, sum) on sickness {
  cover for term
  premium for term monthly while healthy
  annuity sum monthly while sick after 0.25
  cost administration 24
}
product pension(age, second_age, sum) on couple {
  cover for life
  premium single
  annuity sum monthly while first
  annuity 60% * sum monthly while only_second
}
product saving(age, term, sum) on standard {
  cover for term
  premium for term
  benefit sum at maturity
}
";
const HEADER: &str = "id,product,age,second_age,term,sum,duration,state,since\n";
const ROWS: &str = "A,income,40,,5,12000,2.3,,
B,income,40,,5,6000,3.5,Sick,0.1
C,pension,65,62,,9000,4.4,both,
D,pension,65,62,,9000,10.75,only_second,
E,saving,40,,20,50000,7,,
";
const CONTRACTS: [&str; 5] = [
    "income(40, 5, 12000).reserve(2.3)",
    "income(40, 5, 6000).reserve(3.5, state: sick, since: 0.1)",
    "pension(65, 62, 9000).reserve(4.4)",
    "pension(65, 62, 9000).reserve(10.75, state: only_second)",
    "saving(40, 20, 50000).reserve(7)",
];

fn folder(lines: &str) -> Folder {
    Folder::with(&[
        ("spec.tet", &format!("{STANDARD}{SICKNESS}{PRODUCTS}{lines}")),
        ("book.csv", &format!("{HEADER}{ROWS}")),
    ])
}

#[test]
fn each_policy_is_valued_in_its_state() {
    let losses = CONTRACTS.map(|reserve| reserve.replace("reserve", "loss") + ".variance").join(" + ");
    let folder = folder(&format!(
        "show reserves = [{}]\nportfolio book = \"book.csv\"
         assert book.reserve == total(reserves) and book.loss.variance == {losses} within 1e-10 relative",
        CONTRACTS.join(", ")
    ));
    let expected = folder.run("run spec.tet --format json").json()["values"]["reserves"].clone();
    folder.run("value spec.tet book.csv -o out.csv --show 'again=policy.reserve(policy.duration)'").ends(0);
    let out = folder.read("out.csv");
    let column = |name: &str| out.lines().next().unwrap().split(',').position(|heading| heading == name).unwrap();
    for (row, expected) in out.lines().skip(1).zip(expected.as_array().unwrap()) {
        for name in ["reserve", "again"] {
            assert_close(row.split(',').nth(column(name)).unwrap().parse().unwrap(), expected.as_f64().unwrap(), 1e-10);
        }
    }
    folder.write("specs/book.csv", folder.read("book.csv"));
    folder.write("specs/spec.tet", folder.read("spec.tet"));
    folder.run("test --bless").ends(0);
    folder.run("test").ends(0);
}

#[test]
fn a_row_in_no_known_state_or_without_its_stay_is_refused_at_its_cell() {
    for (row, words) in [
        ("F,income,40,,5,1,2,sikc,1", "did you mean `sick`?"),
        ("F,income,40,,5,1,2,sick,", "give those years in a column `since`"),
        ("F,income,40,,5,1,2,sick,-1", "a stay cannot have lasted -1"),
        ("F,pension,65,62,,1,2,either,", "stands for several states"),
        ("F,pension,90,62,,1,30,both,", "nobody is in the state `both` then"),
    ] {
        let folder = folder("");
        folder.write("book.csv", format!("{HEADER}{ROWS}{row}\n"));
        folder.run("value spec.tet book.csv").ends(2).says(words).says("line 7");
    }
}

#[test]
fn a_books_cash_flows_are_worth_its_exact_reserves() {
    let folder = folder("");
    folder
        .write("book.csv", format!("{HEADER}B,income,40,,5,6000,3.5,sick,0.1\nD,pension,85,82,,9000,4,only_second,\n"));
    let projected = folder.run("project spec.tet book.csv --projection cash_flows --format json").json();
    let valued = folder.run("value spec.tet book.csv --format json").json();
    assert_close(
        projected["totals"]["gross_reserve"].as_f64().unwrap(),
        valued["totals"]["gross_reserve"].as_f64().unwrap(),
        1e-6,
    );
}

#[test]
fn a_movement_explains_changes_of_state() {
    let folder = folder("");
    let later = "A,income,40,,5,12000,3.3,sick,0.4\nB,income,40,,5,6000,4.5,sick,1.101
C,pension,65,62,,9000,5.4,only_second,\nD,pension,65,62,,9000,11.75,only_second,\nE,saving,40,,20,50000,8,,\n";
    folder.write("new.csv", format!("{HEADER}{later}"));
    let run = folder.run("movement spec.tet book.csv new.csv").ends(0);
    let run = run.says("status_changes: healthy to sick").says("status_changes: both to only_second");
    // B draws its income all year, and the pensions are paid in full and at 60%.
    let paid = run.out.lines().find(|line| line.starts_with("survival_benefits")).unwrap();
    assert_eq!(paid.split_whitespace().nth(1), Some("-19400.00"));

    folder.write("new.csv", format!("{HEADER}{}", later.replace("1.101", "0.2")));
    folder.run("movement spec.tet book.csv new.csv").ends(0).says("status_changes: sick to sick");
    folder.write("new.csv", format!("{HEADER}{}", later.replace("6000,4.5,sick,1.101", "7000,4.5,sick,3")));
    folder.run("movement spec.tet book.csv new.csv").ends(1).says("start of the stay 3.4 to 1.5");
}

#[test]
fn explain_and_the_report_show_the_model() {
    let folder = folder(
        "use std.disability\nshow widow = pension(65, 62, 1).premium\nshow waiver = waiver_of_premium(40, 3, basis: sickness).premium
         show waiting = income(40, 3, 1).premium",
    );
    folder.run("explain spec.tet widow").ends(0).says("N12_xy(65, 62)").says("D_y(62)").says("evalexpr");
    folder.run("explain spec.tet waiver").ends(0).says("p_healthy_sick(1) * benefits_sick_2").says("evalexpr");
    folder.run("explain spec.tet waiting").ends(0).says("the error is estimated at");
    folder.run("export spec.tet -o report.html").ends(0);
    let page = folder.read("report.html");
    for words in [
        "<title>healthy -&gt; sick</title>",
        "Net reserve in each state",
        "Distribution of the loss",
        "cannot be listed",
    ] {
        assert!(page.contains(words), "the report lacks `{words}`");
    }
}

#[test]
fn a_movement_pays_no_guarantee_that_has_not_begun_and_allows_no_return_from_death() {
    let folder = folder(
        "product deferred(age, second_age, sum) on couple {
           cover for life\npremium single\nannuity sum from 10 while first guaranteed 5\n}",
    );
    folder.write("old.csv", format!("{HEADER}A,deferred,55,50,,1000,9.5,only_second,\n"));
    folder.write("new.csv", format!("{HEADER}A,deferred,55,50,,1000,10.5,only_second,3.5\n"));
    let run = folder.run("movement spec.tet old.csv new.csv").ends(0);
    assert!(run.out.lines().skip(3).all(|line| line.ends_with(" 0.00")), "{}", run.out);

    folder.write("new.csv", format!("{HEADER}A,deferred,55,50,,1000,10.5,both,\n"));
    folder.run("movement spec.tet old.csv new.csv").ends(1).says("state only_second to both");
}
