//! `tetens reconcile`.

use serde_json::json;

use crate::support::{Folder, Run};

const OURS: &str = "id,premium,reserve\n1,10,100\n2,20,2000\n3,30,300\n";

fn against(theirs: &str, options: &str) -> Run {
    Folder::with(&[("ours.csv", OURS), ("theirs.csv", theirs)])
        .run(&format!("reconcile ours.csv theirs.csv --key id {options}"))
}

#[test]
fn rows_match_by_key_and_columns_by_name_or_mapping() {
    against("RESERVE;Id;Premium\n300;3;30\n2.000,0;2;20\n100;1;10\n", "").ends(0).says("the tables agree");
    against("Nr,DK\n3,300\n2,2000\n1,100\n", "--column id=Nr --column reserve=DK").ends(0).says("ours  premium");
}

#[test]
fn tolerances_are_absolute_or_relative_and_may_go_by_column() {
    let theirs = "id,premium,reserve\n1,10.01,100\n2,20,2001\n3,30,300\n";
    let cases = [
        ("", 1),
        ("--tolerance 1", 0),
        ("--tolerance 0.01", 1),
        ("--tolerance 0.01 --tolerance reserve=1", 0),
        ("--tolerance 1 --tolerance premium=0.009", 1),
        ("--relative 1e-3", 0),
        ("--relative 6e-4", 1),
        ("--relative 6e-4 --tolerance premium=0.01", 0),
        ("--tolerance reserves=1", 2),
    ];
    for (options, status) in cases {
        against(theirs, options).ends(status);
    }
}

#[test]
fn every_kind_of_finding_is_reported_and_written() {
    let theirs = "id,premium,reserve,note\n1,11,105,\n3,30,300,\n3,30,300,\n4,1,1,\n";
    let folder = Folder::with(&[("ours.csv", OURS), ("theirs.csv", theirs)]);
    let run = folder.run("reconcile ours.csv theirs.csv --key id -o all.csv --format json").ends(1);
    let grids = &serde_json::from_str::<serde_json::Value>(&run.out).unwrap()["grids"];
    assert_eq!(grids["largest_differences"][0]["difference"], -5);
    assert_eq!([&grids["columns"][1]["total_ours"], &grids["columns"][1]["total_theirs"]], [2400, 706]);
    assert_eq!(grids["columns_not_compared"], json!([{"side": "theirs", "column": "note"}]));
    let findings: Vec<String> =
        folder.read("all.csv").lines().skip(1).map(|line| line.split_inclusive(',').take(2).collect()).collect();
    let duplicate = "duplicate key,3,";
    assert_eq!(
        findings,
        ["different,1,", "different,1,", "only in ours,2,", duplicate, "only in theirs,4,", duplicate, duplicate]
    );
}

#[test]
fn having_compared_nothing_is_no_pass() {
    for theirs in ["id,premium\n", "id,other\n1,1\n2,2\n3,3\n", "id,premium\n7,10\n"] {
        against(theirs, "").ends(1).says("nothing was compared");
    }
    Folder::with(&[("a.csv", "id,reserve\n1,NaN\n")]).run("reconcile a.csv a.csv --key id").ends(1);
}

#[test]
fn a_reconciliation_in_a_spec_fails_its_test_and_is_never_blessed() {
    let spec = "grid squares for n in 1..2 {\n square = n^2\n}\nreconcile check = squares with \"theirs.csv\" key n within 0.1";
    let folder = Folder::with(&[("specs/a.tet", spec), ("specs/theirs.csv", "n,square\n2,4.05\n1,1\n")]);
    folder.run("test --bless").ends(0);
    folder.write("specs/theirs.csv", "n,square\n2,5\n1,1\n");
    folder.run("test --bless").ends(1).says("the tables differ");
}
