//! Look-ups and lists.

use proptest::prelude::*;

use crate::support::{Folder, Run, assert_close, refused, results, seeded, value};

fn ask(file: &str, keys: &str, calls: &str) -> Run {
    let spec = format!("lookup f = \"f.csv\" key {keys}\nshow a = [{calls}]");
    Folder::with(&[("f.csv", file), ("a.tet", &spec)]).run("run a.tet")
}

const REBATES: &str = "sum,sex,rebate\n50000,f,0.02\n0,f,0\n0,m,-0.01\n100000,m,0.03\n";
const CURVE: &str = "year,rate\n1,-0.2%\n2,0.2%\n10,1%\n";

#[test]
fn each_exact_key_has_its_own_bands() {
    let calls = r#"f(75_000, "f"), f(75_000, "m"), f(sex: "m", sum: 100_000)"#;
    ask(REBATES, "sum banded, sex", calls).ends(0).says("[0.02, -0.01, 0.03]");
    ask(REBATES, "sum banded, sex", r#"f(-1, "f")"#).ends(2).says(r#"no row for sum = -1 with sex = "f""#);
    ask(REBATES, "sum banded, sex", r#"f(1, "x")"#).ends(2).says(r#"it has "f" or "m""#);
    ask(REBATES, "sex", r#"f("f")"#).ends(2).says(r#"line 3: the key sex = "f" is also that of line 2"#);
}

#[test]
fn a_key_is_exact_unless_it_is_declared_otherwise() {
    ask(CURVE, "year", "f(1.5)").ends(2).says("`banded` or `interpolated`");
    ask(CURVE, "year interpolated", "f(1), f(6)").ends(0).says("[-0.002, 0.006]");
    ask(CURVE, "year interpolated", "f(11)").ends(2).says("`extended`");
    ask(CURVE, "year interpolated extended", "f(0), f(life)").ends(0).says("[-0.002, 0.01]");
    ask(CURVE, "year extended", "f(5)").ends(2).says("no row for year = 5");
}

#[test]
fn a_row_has_numbers_texts_and_conditions_as_members() {
    let file = "Products\n\nid;Load Rate;name;is_open;term\nA;0,1;Basic;TRUE;life\nB;;Plus;FALSE;10\n";
    let calls = r#"f("A").load_rate, f("B").load_rate, f("B").name + "!", f("A").is_open, f("A").term == life"#;
    ask(file, "id", calls).ends(0).says("[0.1, none, Plus!, true, true]");
    ask(file, "id column \"name\"", r#"f("A")"#).ends(0).says("[Basic]");
    ask(file, "id", r#"f("A").nme"#).ends(2).says("did you mean `name`");
}

#[test]
fn headings_can_be_a_key() {
    let file = "duration,type_1,type_2\n0,5%,4%\n1,3%,\n";
    ask(file, "duration extended across", r#"f(7, "type_1"), f(0, "type_2"), f(1, "type_2")"#)
        .ends(0)
        .says("[0.03, 0.04, none]");
    ask("age,10,20\n30,1,2\n40,3,6\n", "age interpolated across interpolated", "f(35, 15)").ends(0).says("[3]");
}

#[test]
fn explain_shows_the_rows_that_were_used() {
    let folder =
        Folder::with(&[("f.csv", CURVE), ("a.tet", "lookup f = \"f.csv\" key year interpolated\nshow a = f(4)")]);
    folder
        .run("explain a.tet a")
        .ends(0)
        .says("0.75 of f.csv, line 3: year = 2, rate = 0.002")
        .says("0.25 of f.csv, line 4");
}

#[test]
fn lists_count_from_0() {
    assert_eq!(value("[k^2 for k in 1..4][2] + length([k * j for k in 1..2, j in [1, 2, 3]])"), 15.0);
    refused("show a = [1, 2][2]", "no item 2");
    refused("show a = [1, 2][0.5]", "no item 0.5");
    refused("show a = [k for k in 1..1e9]", "steps");
    assert!(results("let length = 3\nshow a = length").value("a") == Some(3.0));
}

#[test]
fn a_basis_on_forward_rates_discounts_by_the_curve() {
    let spec = "use std.curves
let spot(years) = 1% + years / 1000
basis curved {
  interest = forward_rate(spot, t)
  decrement death = 0.01
}
show a = pure_endowment(40, 10, sum: 1, basis: curved).benefits(0)
show b = present_value(spot, [5, 0, 100])";
    assert_close(results(spec).value("a").unwrap(), (0.99_f64 / 1.02).powi(10), 1e-13);
    assert_close(results(spec).value("b").unwrap(), 5.0 + 100.0 / 1.012_f64.powi(2), 1e-13);
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_search_finds_what_a_scan_does(
        rows in prop::collection::hash_map(-50..50_i32, -999..999_i32, 2..30),
        wanted in -600..600_i32,
    ) {
        let mut rows: Vec<(f64, f64)> = rows.into_iter().map(|(key, value)| (key.into(), value.into())).collect();
        rows.sort_by(|a, b| a.1.total_cmp(&b.1).then(a.0.total_cmp(&b.0)));
        let file: String = rows.iter().map(|(key, value)| format!("{key},{value}\n")).collect();
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let key = f64::from(wanted) / 10.0;
        let below = *rows.iter().rfind(|row| row.0 <= key).unwrap_or(&rows[0]);
        let above = *rows.iter().find(|row| row.0 >= key).unwrap_or(&below);
        let line = if below == above { below.1 } else { below.1 + (key - below.0) / (above.0 - below.0) * (above.1 - below.1) };
        let spec = format!(
            "lookup a = \"f.csv\" key k banded extended\nlookup b = \"f.csv\" key k interpolated extended\nshow band = a({key})\nshow line = b({key})"
        );
        let shown = Folder::with(&[("f.csv", &format!("k,v\n{file}")), ("a.tet", &spec)]).run("run a.tet --format json").json();
        assert_close(shown["values"]["band"].as_f64().unwrap(), below.1, 0.0);
        assert_close(shown["values"]["line"].as_f64().unwrap(), line, 1e-12);
    }
}
