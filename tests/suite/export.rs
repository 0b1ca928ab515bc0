//! `tetens export`. `tests/workbooks/recalculate.py` has LibreOffice recalculate many more workbooks.

use calamine::{Data, Reader, Xlsx};
use sha2::{Digest, Sha256};

use crate::spreadsheet::Spreadsheet;
use crate::support::{Folder, TARIFF, assert_close};

#[test]
fn a_workbook_has_formulas_with_the_engines_results() {
    let folder = Folder::with(&[("a.tet", TARIFF)]);
    folder.run("export a.tet -o a.xlsx --set rate=3%").ends(0);
    let printed = folder.run("run a.tet --set rate=3% --format json").json();
    let mut book: Xlsx<_> = calamine::open_workbook(folder.path("a.xlsx")).unwrap();
    assert!(book.defined_names().contains(&("interest".into(), "Assumptions!$B$3".into())));
    assert_eq!(book.worksheet_range("Assumptions").unwrap().get_value((2, 1)), Some(&Data::Float(0.03)));

    let (values, formulas) = (book.worksheet_range("Outputs").unwrap(), book.worksheet_formula("Outputs").unwrap());
    let is_formula = |cell| formulas.get_value(cell).is_some_and(|formula| !formula.is_empty());
    for (row, name) in (2..).zip(["net_premium", "gross_premium", "term"]) {
        assert_eq!(values.get_value((row, 1)), Some(&Data::Float(printed["values"][name].as_f64().unwrap())));
        // A solved value has its residual beside it.
        assert_eq!((is_formula((row, 1)), is_formula((row, 2))), (name != "term", name == "term"));
    }
    let headings: Vec<String> =
        book.worksheet_range("Columns 1").unwrap().rows().nth(1).unwrap().iter().map(Data::to_string).collect();
    assert_eq!(headings, ["age", "interest", "v^x", "q", "l", "D", "N", "C", "M"]);
}

const REPRICED: &str = r#"
use std.products
param rate = 2.5%
table sm = "SM1948-53"
basis lapses {
  interest = rate
  decrement death = sm(x)
  decrement lapse = 3%
}
product tariff(age, term, refund) on lapses {
  cover for term
  premium for 10 monthly
  benefit 1000 + 2 * premium + refund * gross_premium on death immediately
  benefit 1000 at maturity
  cost acquisition 30 + 20% * premium
  cost collection 3% * gross_premium
  cost administration 2
  zillmer 25% * gross_premium
}
grid values for refund in [0, 3], t in [0, 4.25, 12, 15.25] {
  let c = tariff(40, 15.5, refund)
  premiums = c.premium + c.zillmer_premium + c.gross_premium
  reserves = c.reserve(t) + c.zillmer_reserve(t) + c.cost_reserve(t) + c.gross_reserve(t)
  paid_up = terme_fixe(30, 20, basis: lapses).paid_up.reserve(t)
}
show risk = endowment(30, 20, basis: lapses).risk_premium(5)
show annuity = max(lapses.annuity_immediate(60), lapses.S(30) / lapses.D(30))
"#;

#[test]
fn a_workbooks_formulas_follow_its_interest_cell() {
    let folder = Folder::with(&[("a.tet", REPRICED)]);
    folder.run("export a.tet -o first.xlsx").ends(0);
    folder.run("export a.tet -o other.xlsx --set rate=4%").ends(0);
    let [mut first, other] = ["first.xlsx", "other.xlsx"].map(|name| Spreadsheet::open(&folder.path(name)));
    first.enter(("Assumptions".into(), 2, 1), 0.04);
    let formulas = first.formula_cells();
    for cell in &formulas {
        assert_close(first.calculate(cell), other.stored(cell), 1e-10);
    }
    let on = |sheet: &str| formulas.iter().filter(|(own, ..)| own == sheet).count();
    assert_eq!([on("values"), on("Outputs")], [24, 2]);
    assert!(on("Premiums") > 10 && on("Reserves") > 300);
}

#[test]
fn a_report_stands_alone_names_its_inputs_and_escapes_text() {
    let spec = format!("{TARIFF}show remark = \"<script>alert(1)</script>\"\n");
    let folder = Folder::with(&[("a.tet", &spec)]);
    folder.run("export a.tet -o a.html").ends(0);
    let page = folder.read("a.html");
    let hash: String = Sha256::digest(&spec).iter().map(|byte| format!("{byte:02x}")).collect();
    let parts = [
        &hash,
        env!("CARGO_PKG_VERSION"),
        "&lt;script&gt;",
        "3239.28",
        "Swiss Federal Statistical Office",
        "<mfrac>",
        "Reserves by duration",
        "Parts of the premium",
        "reserves: net, zillmer against t",
        "term = 21.7",
    ];
    for part in parts {
        assert!(page.contains(part), "no {part}");
    }
    assert!(["<script", "src=", "href=", "url(", "NaN"].iter().all(|part| !page.contains(part)));
}

#[test]
fn a_spec_that_fails_is_not_exported() {
    let folder = Folder::with(&[("a.tet", "assert 1 == 2")]);
    folder.run("export a.tet -o a.xlsx").ends(1);
    folder.run("export a.tet -o a.pdf").ends(2).says(".xlsx or .html");
    assert_eq!(folder.names(), ["a.tet"]);
}

#[test]
fn a_report_shows_no_contracts_of_a_portfolio() {
    let spec = "use \"tariff.tet\"\nportfolio book = \"book.csv\"\nshow reserve = book.reserve";
    let folder =
        Folder::with(&[("tariff.tet", TARIFF), ("a.tet", spec), ("book.csv", "age,term,duration,sum\n30,20,5,900\n")]);
    folder.run("export a.tet -o a.html").ends(0);
    assert!(!folder.read("a.html").contains("Reserves by duration"));
}

#[test]
fn formulas_and_sheet_names_stay_within_what_excel_takes() {
    let nested = (0..90).fold("standard.i".to_owned(), |inner, _| format!("abs({inner})"));
    let spec = format!(
        "{}show deep = {nested}\nshow wide = max([standard.i * k for k in 1..300])\ngrid history for k in [1] {{\n a = k\n}}",
        crate::support::STANDARD
    );
    let folder = Folder::with(&[("a.tet", &spec)]);
    folder.run("export a.tet -o a.xlsx").ends(0);
    let mut book: Xlsx<_> = calamine::open_workbook(folder.path("a.xlsx")).unwrap();
    assert!(book.sheet_names().contains(&"history grid".into()));
    for (.., formula) in book.worksheet_formula("Outputs").unwrap().used_cells() {
        let mut open = Vec::new();
        for sign in formula.chars() {
            match sign {
                '(' => open.push(1),
                ',' => *open.last_mut().unwrap() += 1,
                ')' => assert!(open.len() <= 64 && open.pop().unwrap() <= 255, "{formula}"),
                _ => {}
            }
        }
    }
}
