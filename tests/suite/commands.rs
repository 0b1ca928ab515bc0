//! `run`, `check` and `explain`.

use crate::support::{Folder, ROOT, STANDARD, assert_close, run_in};

fn folder() -> Folder {
    let spec = format!(
        "{STANDARD}param rate = 2.5%
         show premium = endowment(30, 20, basis: standard(rate)).premium as permille digits 2
         solve n in 10..40 where endowment(30, n, basis: standard).premium == 3%
         grid roots for k in [4, -1] {{
           root = solve z in 0..9 where z^2 == k
         }}"
    );
    Folder::with(&[("a.tet", &spec)])
}

#[test]
fn jecklin_prints_his_figures() {
    run_in(ROOT, "run specs/papers/jecklin.tet").ends(0).says("39.68‰").says(" 15  33.09");
}

#[test]
fn text_and_markdown_are_rounded_and_aligned() {
    let folder = folder();
    folder
        .run("run a.tet")
        .ends(0)
        .says("premium = 39.68‰\nn       = 25.")
        .says("\n k  root\n--  ----\n 4     2\n-1  none\n");
    folder.run("run a.tet --format markdown").ends(0).says("| premium | ").says("|  -1 | none |");
}

#[test]
fn data_formats_have_full_precision_and_no_scale() {
    let folder = folder();
    let json = folder.run("run a.tet --format json").json();
    assert_close(json["values"]["premium"].as_f64().unwrap(), 0.039_681_489_47, 1e-11);
    assert!(json["grids"]["roots"][1]["root"].is_null());
    assert_eq!(json["warnings"], serde_json::json!([]));
    let yaml: serde_json::Value = serde_yaml::from_str(&folder.run("run a.tet --format yaml").ends(0).out).unwrap();
    assert_eq!(yaml, json);
    folder
        .run("run a.tet --format csv")
        .ends(0)
        .says(&format!("premium,{}\n", json["values"]["premium"]))
        .says("-1,\n");
}

#[test]
fn parameters_come_from_a_file_and_settings_prevail() {
    let folder = folder();
    let premium = |options: &str| folder.run(&format!("run a.tet --format json {options}")).json()["values"].clone();
    folder.write("p.yaml", "rate: 3%\n");
    assert_ne!(premium("--set rate=0.03"), premium(""));
    assert_eq!(premium("--params p.yaml"), premium("--set rate=0.03"));
    assert_eq!(premium("--params p.yaml --set rate=2.5%"), premium(""));
    folder.run("run a.tet --set rat=3%").ends(2).says("did you mean `rate`?");
    folder.write("p.yaml", "rate: [1\n");
    folder.run("run a.tet --params p.yaml").ends(2).says("p.yaml");
}

#[test]
fn check_finds_mistakes_but_neither_solves_nor_asserts() {
    let ranges = format!("{STANDARD}show a = endowment(30, 20, pay: 21, basis: standard).premium\nshow b = c");
    let folder = Folder::with(&[("fails.tet", "assert 1 == 2\nsolve k in 0..1 where k == 2"), ("ranges.tet", &ranges)]);
    folder.run("check fails.tet").ends(0);
    folder.run("run fails.tet").ends(1).says("assertion failed").says("no solution");
    let run = folder.run("check fails.tet ranges.tet").ends(2).says("longer than the cover").says("ranges.tet:8:10");
    assert_eq!(run.out, "");
    folder.run("check absent.tet").ends(2).says("no such file");
}

#[test]
fn explain_shows_formula_columns_audit_and_search() {
    let folder = folder();
    let run = folder.run("explain a.tet premium").ends(0).says("= (M(30) - M(50) + D(50)) / D(30)");
    run.says("N(30) = 1124253.00").says("evalexpr");
    folder.run("explain a.tet n").ends(0).says("n in 10..40").says("bracket").says("iterations").says("residual");
    folder.run("explain a.tet roots --row 2").ends(0).says("answer      none");
    folder.run("explain a.tet premum").ends(2).says("did you mean `premium`?");
}
