//! `tetens movement`.

use proptest::prelude::*;
use serde_json::Value;

use crate::random_books::book;
use crate::support::{Folder, Run, assert_close, seeded, swiss_rates};

const SPEC: &str = r#"
table sm = "SM1948-53"
basis first {
  interest = 2.5%
  decrement death = sm(x)
}
basis lower extends first {
  interest = 2%
}
product endowment(age, term, sum) on first {
  cover for term
  premium for term
  benefit sum on death
  benefit sum at maturity
  cost administration 50
}
product pension(age, sum) on first {
  cover for life
  premium single
  annuity sum
}
"#;
const HEADINGS: &str = "id,product,age,term,sum,duration,status\n";

fn folder(old: &str, new: &str) -> Folder {
    let [old, new] = [old, new].map(|rows| format!("{HEADINGS}{rows}"));
    Folder::with(&[("a.tet", SPEC), ("old.csv", &old), ("new.csv", &new)])
}

fn grids(run: Run, status: i32) -> Value {
    serde_json::from_str::<Value>(&run.ends(status).out).unwrap()["grids"].take()
}

#[track_caller]
fn cell(grids: &Value, line: &str, column: &str) -> f64 {
    let row = grids["movement"].as_array().unwrap().iter().find(|row| row["line"] == line);
    row.unwrap_or_else(|| panic!("no line `{line}` in {grids}"))[column].as_f64().unwrap()
}

fn shown(folder: &Folder, expression: &str) -> f64 {
    folder.write("b.tet", format!("use \"a.tet\"\nshow result = {expression}"));
    folder.run("run b.tet --format json").json()["values"]["result"].as_f64().unwrap()
}

#[test]
fn the_flows_of_a_year_are_those_of_thieles_recursion() {
    let folder = folder(
        "1,endowment,40,20,1000,10,\n2,pension,70,,100,3,\n",
        "2,pension,70,,100,4,\n1,endowment,40,20,1000,11,\n",
    );
    let moved = grids(folder.run("movement a.tet old.csv new.csv --format json"), 0);
    let (rates, of) = (swiss_rates(), |expression: &str| shown(&folder, expression));
    let premium = of("endowment(40, 20, 1000).premium");
    let opening = of("endowment(40, 20, 1000).reserve(10) + pension(70, 100).reserve(3)");
    let closing = [of("endowment(40, 20, 1000).reserve(11)"), of("pension(70, 100).reserve(4)")];
    for (line, expected) in [
        ("opening", opening),
        ("premiums", premium),
        ("interest", 0.025 * (opening + premium - 100.0)),
        ("survival_benefits", -100.0),
        ("expected_claims", -1000.0 * rates[50]),
        ("costs", 0.0),
        ("expected_release", rates[50] * closing[0] + rates[73] * closing[1]),
        ("unexplained", 0.0),
        ("closing", closing[0] + closing[1]),
    ] {
        assert_close(cell(&moved, line, "reserve"), expected, 1e-11);
    }
    assert_close(cell(&moved, "costs", "gross_reserve"), -50.0, 1e-12);
    assert_close(cell(&moved, "premiums", "gross_reserve"), premium + 50.0, 1e-12);
}

#[test]
fn exits_new_business_and_a_new_basis_each_have_their_line() {
    let old: String = (1..=5).map(|id| format!("{id},endowment,40,20,1000,10.5,\n")).collect();
    let folder = folder(
        &(old + "6,endowment,40,20,1000,19.5,\n8,endowment,40,20,1000,3,lapsed\n"),
        "1,endowment,40,20,1000,11.5,\n2,,,,,,Death\n3,endowment,40,20,1000,11.5,surrender\n\
         5,endowment,40,20,600,11.5,paid_up\n7,pension,65,,100,0.5,\n",
    );
    let run = folder.run("movement a.tet old.csv new.csv --new-on lower --format json -o each.csv");
    let moved = grids(run.says("1 id is in force at neither date"), 0);
    let (of, staying) = (|expression: &str| shown(&folder, expression), "endowment(40, 20, 1000).reserve(11.5)");
    let closing = |basis: &str| {
        let endowments =
            format!("endowment(40, 20, 1000){basis}.reserve(11.5) + endowment(40, 20, 600).paid_up{basis}");
        of(&format!("{endowments}.reserve(11.5) + pension(65, 100){basis}.reserve(0.5)"))
    };
    for (line, policies, expected) in [
        ("exits: death", -1.0, -of(staying)),
        ("exits: surrender", -1.0, -of(staying)),
        ("exits: not in the file", -1.0, -of(staying)),
        ("exits: end of cover", -1.0, -1000.0),
        (
            "status_changes: active to paid_up",
            1.0,
            of(&format!("endowment(40, 20, 600).paid_up.reserve(11.5) - {staying}")),
        ),
        ("new_business", 1.0, of("pension(65, 100).reserve(0.5)")),
        ("unexplained", 0.0, 0.0),
        ("closing", 3.0, closing(".on(lower)")),
    ] {
        assert_eq!(cell(&moved, line, "policies"), policies, "{line}");
        assert_close(cell(&moved, line, "reserve"), expected, 1e-11);
    }
    assert_close(cell(&moved, "change_of_basis", "reserve"), closing(".on(lower)") - closing(""), 1e-11);
    let each = folder.read("each.csv");
    assert!(each.starts_with("id,opening,premiums,interest,") && each.contains(",gross_closing\n"));
    assert_eq!(each.lines().count(), 8);
    for row in each.lines().skip(1) {
        let lines: Vec<f64> = row.split(',').skip(1).take(13).map(|cell| cell.parse().unwrap()).collect();
        assert_close(lines[..12].iter().sum(), lines[12], 1e-11);
    }
}

#[test]
fn what_the_contracts_do_not_explain_is_named_with_its_cause() {
    let old: String = (1..=4).map(|id| format!("{id},endowment,40,20,1000,10,\n")).collect();
    let folder = folder(
        &old,
        "1,endowment,40,20,10000,11,\n2,endowment,40,20,1000,10,\n3,endowment,41,20,1000,11,\n\
         4,endowment,40,20,1000,11,\n5,endowment,40,20,1000,7,\n",
    );
    let moved = grids(folder.run("movement a.tet old.csv new.csv --format json").says("of 4 rows is not explained"), 1);
    let named = moved["unexplained"].as_array().unwrap();
    let causes: Vec<_> = named.iter().map(|row| row["likely_cause"].as_str().unwrap()).collect();
    assert_eq!(causes, ["sum 1000 to 10000", "new in the file at duration 7", "duration 10 to 10", "age 40 to 41"]);
    let expected = shown(&folder, "endowment(40, 20, 9000).reserve(11)");
    assert_close(named[0]["reserve"].as_f64().unwrap(), expected, 1e-11);
    assert_eq!(cell(&moved, "unexplained", "policies"), 1.0);
}

#[test]
fn dates_and_counts_are_followed() {
    let file = |count: u32| {
        format!("id,age,term,sum,start_date,n\n1,40,20,1000,2012-02-29,{count}\n2,40,20,1000,2019-12-31,1\n")
    };
    let folder = Folder::with(&[("a.tet", SPEC), ("old.csv", &file(50)), ("new.csv", &file(47))]);
    for year in 2023..=2025 {
        let options = format!("--product endowment --let count=n --valuation-date {year}-12-31 --format json");
        let moved = grids(folder.run(&format!("movement a.tet old.csv new.csv {options}")), 0);
        let valued = folder.run(&format!("value a.tet new.csv {options}")).json();
        assert_close(cell(&moved, "closing", "reserve"), valued["totals"]["reserve"].as_f64().unwrap(), 1e-13);
        assert_eq!(cell(&moved, "exits: fewer in the row", "policies"), -3.0);
        assert_close(cell(&moved, "unexplained", "reserve"), 0.0, 1e-9);
    }
}

#[test]
fn files_that_cannot_be_followed_are_refused() {
    let row = "1,endowment,40,20,1000,10,\n";
    let refused = |old: &str, new: &str| folder(old, new).run("movement a.tet old.csv new.csv").ends(2);
    refused(&row.repeat(2), row).says("old.csv, line 3: the id `1` is also that of line 2");
    refused(row, "1,endowment,40,20,1000,21,\n").says("new.csv, line 2, column `duration`");
    let without_ids = Folder::with(&[("a.tet", SPEC), ("p.csv", "product,age,sum,duration\npension,70,1,1\n")]);
    without_ids.run("movement a.tet p.csv p.csv").ends(2).says("there is no column `id`");
}

#[test]
fn a_status_that_may_be_a_slip_is_no_silent_exit() {
    let moved = |status: &str| {
        folder("A,endowment,40,20,1000,5,\n", &format!("A,endowment,40,20,1000,6,{status}\n"))
            .run("movement a.tet old.csv new.csv")
    };
    moved("actve").ends(2).says("this is no status");
    moved("In force").ends(2).says("this is no status");
    moved("S7").ends(0).says("the status `s7` is taken for an exit");
    assert_eq!(moved("lapsed").ends(0).err.matches("note").count(), 0);
}

#[test]
fn on_another_basis_a_product_without_costs_is_explained_beside_one_with() {
    let rows = |years: u32| format!("A,endowment,40,20,1000,{years},\nB,plain,40,20,1000,{years},\n");
    let folder = folder(&rows(5), &rows(6));
    folder.write("a.tet", format!("{SPEC}product plain(age, term, sum) on first {{\n cover for term\n premium for term\n benefit sum at maturity\n}}"));
    let moved = grids(folder.run("movement a.tet old.csv new.csv --on lower --format json"), 0);
    assert_close(cell(&moved, "unexplained", "gross_reserve"), 0.0, 1e-9);
    assert_close(cell(&moved, "premiums", "zillmer_reserve"), cell(&moved, "premiums", "reserve"), 1e-12);
}

#[test]
fn threads_do_not_change_the_statement() {
    let rows = |years: u32| -> String {
        (0..5000)
            .map(|id| format!("{id},endowment,{},20,{},{}.25,\n", 20 + id % 7, 1000 + id, years + id % 9))
            .collect()
    };
    let folder = folder(&rows(0), &rows(1));
    let on = |threads: u32| {
        folder.run(&format!("movement a.tet old.csv new.csv --format csv --threads {threads}")).ends(0).out
    };
    assert_eq!(on(1), on(3));
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn nothing_is_left_of_a_book_that_ran_as_its_contracts_say(
        book in book(false),
        basis in prop::sample::select(&["", "--on other", "--on exact", "--basis exact --new-on other"]),
    ) {
        let folder = Folder::with(&[("a.tet", &book.spec), ("old.csv", &book.file(0.0)), ("new.csv", &book.file(1.0))]);
        let run = folder.run(&format!("movement a.tet old.csv new.csv --let paid_up_at=stop {basis} --format json"));
        let moved = grids(run, 0);
        prop_assert!(cell(&moved, "unexplained", "reserve").abs() <= 1e-9 * cell(&moved, "opening", "reserve").abs());
    }
}
