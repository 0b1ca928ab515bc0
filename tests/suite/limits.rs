//! Past a limit comes a refusal, and never a stack overflow or a hang.

use std::io::Write;

use crate::support::{Folder, TARIFF};

#[test]
fn a_spec_past_a_limit_is_refused() {
    let cases = [
        (format!("show a = {}1{}", "(".repeat(50_000), ")".repeat(50_000)), "brackets may nest"),
        (format!("show a = {}1", "-".repeat(50_000)), "operations deep"),
        (format!("show a = 1{}", "^1".repeat(50_000)), "operations deep"),
        ("let f(n) = if n < 0 then 0 else f(n + 1) + 1\nshow a = f(0)".into(), "calls may nest"),
        ("use \"a.tet\"".into(), "cycle"),
        ("show a = total(k for k in 1..1e12)".into(), "steps of work"),
        (format!("show a = total(k{} for k in 1..19_990_000)", " + k".repeat(100)), "steps of work"),
        ("grid g for a in 1..1e5, b in 1..1e5 {\n c = a\n}".into(), "at most 1000000 rows"),
        ("grid g for a in 1..1e5 {\n c = total(1 for k in 1..1e6)\n}".into(), "a grid may take"),
    ];
    for (spec, words) in cases {
        Folder::with(&[("a.tet", &spec)]).run("run a.tet").ends(2).says(words);
    }
}

#[test]
fn valuing_a_small_portfolio_over_and_over_counts_as_work() {
    let spec = format!(
        "{TARIFF}\nportfolio book = \"book.csv\" of endowment\nshow a = total(book(basis: standard).reserve for k in 1..100_000)"
    );
    let folder = Folder::with(&[("a.tet", &spec), ("book.csv", "age,term,sum,duration\n30,20,1000,5\n")]);
    folder.run("run a.tet").ends(2).says("steps of work");
}

#[test]
fn a_small_file_that_expands_without_bound_is_refused() {
    let aliases: String = (1..12).map(|n| format!("a{n}: &a{n} [{}1]\n", format!("*a{}, ", n - 1).repeat(9))).collect();
    let entities: String =
        (1..12).map(|n| format!("<!ENTITY a{n} \"{}\">", format!("&a{};", n - 1).repeat(9))).collect();
    let folder = Folder::with(&[
        ("a.tet", TARIFF),
        ("a.yaml", &format!("a0: &a0 1\n{aliases}")),
        ("a.xml", &format!("<?xml version=\"1.0\"?><!DOCTYPE t [<!ENTITY a0 \"q\">{entities}]><XTbML>&a11;</XTbML>")),
        ("long.csv", &format!("age,term,duration\n{}", "1".repeat(3 << 20))),
    ]);
    folder.run("run a.tet --params a.yaml").ends(2).says("aliases");
    folder.run("table a.xml").ends(2).says("DTD");
    folder.run("value a.tet long.csv").ends(2).says("1 MB");

    let mut workbook = zip::ZipWriter::new(std::fs::File::create(folder.path("a.ods")).unwrap());
    workbook.start_file("content.xml", zip::write::SimpleFileOptions::default()).unwrap();
    let cell = r#"<table:table-cell table:number-columns-repeated="16000" office:value="1"/>"#;
    write!(workbook, r#"<table:table><table:table-row table:number-rows-repeated="1000000">{cell}"#).unwrap();
    workbook.finish().unwrap();
    folder.run("value a.tet a.ods").ends(2).says("a workbook may span");
}
