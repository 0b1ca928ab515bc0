//! Real policy files, and the slips that must not pass in silence.

use tetens::Spec;

use crate::support::{Folder, Run, STANDARD, assert_close, refused};

const SPEC: &str = r#"use std.products
use std.tariffs
basis b {
  interest = 2%
  decrement death = 0.004
}
"#;

fn total(run: Run, name: &str) -> f64 {
    run.json()["totals"][name].as_f64().unwrap()
}

/// Values a file of endowments.
fn valued(file: &str, options: &str) -> Run {
    let folder = Folder::with(&[("a.tet", SPEC), ("p.csv", file)]);
    folder.run(&format!("value a.tet p.csv --product endowment --format json {options}"))
}

/// The endowment's net reserve at a level rate of death, where the annuity is a geometric series.
fn reserve(term: f64, duration: f64) -> f64 {
    let annuity = |years: f64| 1.0 - (0.996_f64 / 1.02).powf(years);
    let at = |t: f64| 1.0 - annuity(term - t) / annuity(term);
    100_000.0 * (at(duration.floor()) + duration.fract() * (at(duration.ceil()) - at(duration.floor())))
}

#[test]
fn the_option_that_a_refusal_suggests_gives_the_right_reserve() {
    for (file, expected) in [
        ("age,term,sum,duration_mth\n40,20,100000,6\n35,25,100000,18\n", reserve(20.0, 0.5) + reserve(25.0, 1.5)),
        ("age,term,sum,Duration (months)\n40,20,100000,30\n", reserve(20.0, 2.5)),
        ("age,TermMonths,sum,duration\n40,240,100000,10\n", reserve(20.0, 10.0)),
        ("age,term,sum,duration_years\n40,20,100000,10\n", reserve(20.0, 10.0)),
        ("age,term,sum\n40,20,100000\n", 0.0),
        ("age,term,sum,duration,status\n40,20,100000,10,Active\n40,20,100000,10,Surrender\n", reserve(20.0, 10.0)),
    ] {
        let message = valued(file, "").ends(2).err;
        let option = message.split('`').find(|part| part.starts_with("--")).unwrap();
        assert_close(total(valued(file, option), "reserve"), expected, 1e-11);
    }
}

#[test]
fn a_heading_in_a_doubtful_unit_is_not_suggested_as_it_is() {
    for (file, heading) in [
        ("age,term,sum,duration_days\n40,20,1,6\n", "duration_days"),
        ("attained_age,term,sum,duration\n50,20,1,6\n", "attained_age"),
        ("age,term,sum_k,duration\n40,20,100,6\n", "sum_k"),
    ] {
        assert!(!valued(file, "").ends(2).err.contains(&format!("={heading}")), "{heading}");
    }
    valued("age,term,sum,duration_mth\n40,20,1,6\n", "--column duration=duration_mth").says("is read as years");
}

#[test]
fn counts_and_premiums_act_only_when_they_are_named() {
    let file = "id,age,term,sum,count,gross_premium,duration\n1,40,20,100000,50,5000,10\n";
    let ignored = valued(file, "").says("`--let count=count`").says("`--let gross_premium=gross_premium`");
    assert_eq!(ignored.json()["policies"], 1);
    let named = valued(file, "--let count=count --let gross_premium=gross_premium").json();
    assert_eq!((&named["policies"], &named["totals"]["sum"]), (&50.into(), &5_000_000.into()));
    let figure = |name: &str| named["totals"][name].as_f64().unwrap() / 50.0;
    assert_close(figure("reserve"), reserve(20.0, 10.0), 1e-11);
    assert_eq!(figure("gross_premium"), 5000.0);
    let annuity = (1.0 - (0.996_f64 / 1.02).powi(10)) / (1.0 - 0.996 / 1.02);
    assert_close(figure("gross_reserve"), figure("reserve") - (5000.0 - figure("premium")) * annuity, 1e-11);
    valued("age,term,sum,n,duration\n40,20,1,-1,1\n", "--let count=n").ends(2).says("cannot be negative");
}

#[test]
fn rows_that_are_left_out_are_counted_and_not_read() {
    let file = "age,term,sum,duration,branch\n40,20,100000,10,North\nnone,,,,south\n";
    let summary = valued(file, "--where 'branch == \"north\"'").json();
    assert_eq!((&summary["policies"], &summary["left_out"]), (&1.into(), &1.into()));
    valued(file, "--where 'brunch == 1'").ends(2).says("did you mean `branch`?");
    valued(file, "--let durration=0").ends(2).says("did you mean `duration`?");
}

#[test]
fn further_columns_are_written_and_totalled() {
    let file = "id,age,term,sum,alpha,charge,duration\nA,40,20,100000,3%,2%,10.5\nB,40,20,100000,3%,2%,0.25\n";
    let in_spec = "portfolio book = \"p.csv\" of loaded_endowment
        show surrender = total(policy.surrender_value(policy.duration) for policy in book)
        show direct = loaded_endowment(40, 20, sum: 100_000, alpha: 3%, charge: 2%, basis: b).surrender_value(10.5)
        ";
    let folder = Folder::with(&[("a.tet", SPEC), ("p.csv", file), ("b.tet", &format!("{SPEC}{in_spec}"))]);
    folder.write("c.tet", format!("{SPEC}basis lower extends b {{\n interest = 1%\n}}"));
    let values = folder.run("run b.tet --format json").out;
    let values = &serde_json::from_str::<serde_json::Value>(&values).unwrap()["values"];
    let options =
        "--product loaded_endowment --show surrender_value --show at_risk=policy.sum-policy.reserve(policy.duration)";
    let summary = folder.run(&format!("value a.tet p.csv {options} -o out.csv --format json")).json();
    let totals = |name: &str| summary["totals"][name].as_f64().unwrap();
    assert_close(totals("surrender_value"), values["direct"].as_f64().unwrap(), 1e-11);
    assert_close(totals("surrender_value"), values["surrender"].as_f64().unwrap(), 1e-11);
    assert_close(totals("at_risk"), 200_000.0 - reserve(20.0, 10.5) - reserve(20.0, 0.25), 1e-11);
    assert!(folder.read("out.csv").lines().next().unwrap().ends_with(",surrender_value,at_risk"));
    // The tariff fixes a surrender value, on whatever basis the book is valued.
    let on_lower = folder.run(&format!("value c.tet p.csv {options} --basis b --on lower --format json"));
    assert_close(total(on_lower, "surrender_value"), totals("surrender_value"), 1e-11);
}

#[test]
fn repeated_ids_and_unearned_premiums_are_noted() {
    let file = "id,age,term,sum,duration\n7,40,20,100000,10.25\n3,40,20,100000,10\n7,41,20,100000,10\n";
    let unearned = 0.75 * total(valued("age,term,sum,duration\n40,20,100000,10\n", ""), "premium");
    let run = valued(file, "").says("`7` in lines 2 and 4").says("does not hold the unearned net premium");
    assert_close(total(run, "unearned_premium"), unearned, 1e-12);
    assert_eq!(valued("id,age,term,sum,duration\n7,40,20,1,10\n3,40,20,1,10\n", "").err, "");
}

#[test]
fn a_text_chooses_in_any_letter_case_unless_that_is_ambiguous() {
    let spec = "basis Men {\n interest = 2%\n decrement death = 0.004\n}\nbasis MEN extends Men {\n}
        basis women extends Men {\n decrement death = 0.002\n}
        product p(age, sex) on if sex == \"f\" then women else Men {\n cover for 1\n premium single\n benefit 1.02 on death\n}";
    let premium = |sex: &str, basis: &str| {
        let file = format!("age,sex,basis,duration\n40,{sex},{basis},0\n");
        Folder::with(&[("a.tet", spec), ("p.csv", &file)]).run("value a.tet p.csv --format json")
    };
    assert_close(total(premium("F", ""), "premium"), 0.002, 1e-15);
    assert_close(total(premium("m", "WOMEN"), "premium"), 0.002, 1e-15);
    assert_close(total(premium("f", "MEN"), "premium"), 0.004, 1e-15);
    premium("m", "men").ends(2).says("this may mean `Men` or `MEN`");
}

fn warnings(lines: &str) -> String {
    let folder =
        Folder::with(&[("a.tet", &format!("{STANDARD}{lines}")), ("lapse.csv", "duration,q\n0,0.12\n1,0.08\n")]);
    folder.run("run a.tet").ends(0).err
}

#[test]
fn slips_in_a_basis_get_a_warning_and_what_is_meant_gets_none() {
    let of_line = |line: &str| {
        let basis = format!("table lapses = \"lapse.csv\" extended\nbasis b extends standard {{\n{line}\n}}\n");
        warnings(&(basis + "show p = whole_life(35, basis: b).premium"))
    };
    for (line, words) in [
        ("decrement lapse = 5", "this rate is 5"),
        ("decrement lapse = if t < 2 then 8 else 3%", "this rate is 8"),
        ("decrement lapse = lapses(x)", "goes by duration, but is read at the age"),
        ("decrement death = 1.5 * sm(t)", "goes by age, but is read at the duration"),
        ("decrement death force = 0.02", "cuts all lives off at its limit"),
        ("decrement death = 0.004\nlimit = 100", "cuts all lives off at its limit"),
    ] {
        assert!(of_line(line).contains(words), "{line}");
    }
    for line in [
        "decrement death = 4 * sm(x)",
        "decrement lapse = lapses(t)",
        "decrement death = 0.0005 + 0.00008 * 1.1^x",
        "decrement death force = 0.00022 + 2.7e-6 * 1.124^x",
        "decrement death = 0.004\nlimit = 100 closed",
    ] {
        assert_eq!(of_line(line), "", "{line}");
    }
}

#[test]
fn a_collection_cost_that_ignores_the_premiums_shape_gets_a_warning() {
    let product = |cost: &str| {
        format!(
            "product stepped(age) on standard {{
               cover for 20\n premium for 20 times if t < 5 then 1 else 2\n benefit 1000 on death\n cost collection {cost}
             }}\nshow share = stepped(60).premium / stepped(60).gross_premium"
        )
    };
    assert!(warnings(&product("10% * gross_premium")).contains("write `gross_premium_due(t)`"));
    let right = product("10% * gross_premium_due(t)");
    assert_eq!(warnings(&right), "");
    assert_close(Spec::from_text(&format!("{STANDARD}{right}")).run().unwrap().value("share").unwrap(), 0.9, 1e-12);
}

#[test]
fn changes_that_make_no_contract_are_refused() {
    let policy = "let c = endowment(40, 20, basis: standard)\n";
    for (lines, words) in [
        ("show a = c.charging(-1).gross_reserve(0)", "a gross premium cannot be -1"),
        ("show a = c.paid_up_at(21).reserve(0)", "premiums cannot stop at 21"),
        ("show a = c.on(3).reserve(0)", "basis"),
        ("show a = c.duration", "only a policy of a portfolio has a duration"),
        ("basis b {\n interest = 0\n decrement exit = 0.1\n}\nshow a = c.on(b).reserve(0)", "no decrement `death`"),
        (
            "product p(age) on standard {\n cover for 5\n premium for 5 frequency 3\n}\nshow a = p(40).premium",
            "3 payments",
        ),
        ("product p(age) extends q(age) {\n}\nproduct q(age) extends p(age) {\n}", "itself"),
    ] {
        refused(&format!("{policy}{lines}"), words);
    }
}

#[test]
fn new_built_in_names_give_way_to_the_users() {
    let spec = "let time = 2\nlet premiums_paid = 3
        product own(age, on, fair_premium) on standard {
          cover for 1\n premium single\n benefit time * premiums_paid * on * fair_premium at 0
          let charging(g) = 2 * g
        }
        assert own(40, 5, 7).premium == 210 and own(40, 5, 7).on == 5 and own(40, 5, 7).charging(4) == 8";
    assert_eq!(warnings(spec).trim(), "1 assertion passed");
}

#[test]
fn by_months_the_instalment_of_tomorrow_is_still_reserved() {
    let spec =
        format!("{SPEC}product pension(age, sum) on b {{\n cover for 20\n premium single\n annuity sum monthly\n}}");
    let file = "product,age,sum,start_date\npension,65,12000,2020-03-01\npension,65,12000,2026-02-01\n";
    let folder = Folder::with(&[("a.tet", &spec), ("p.csv", file)]);
    let valued =
        |options: &str| folder.run(&format!("value a.tet p.csv --valuation-date 2025-12-31 --format json {options}"));
    valued("").ends(2).says("--where \"duration != none\"");
    let by_days = total(valued("--where 'duration != none'").says("--duration-rule months"), "reserve");
    assert_close(total(valued("--where 'duration != none' --duration-rule months"), "reserve") - by_days, 1000.0, 0.02);
}

#[test]
fn a_broken_last_year_has_the_collection_cost_of_its_own_premium() {
    let costs = |amount: &str| {
        crate::support::value(&format!(
            "a(40).costs(0)\nproduct a(age) on standard {{\n cover for 2.5\n premium for 2.5\n benefit 1 at maturity\n gross_premium = 100\n cost collection {amount}\n}}"
        ))
    };
    assert_close(costs("gross_premium_due(t)"), costs("gross_premium"), 1e-12);
}

#[test]
fn a_policy_keeps_its_premium_on_another_basis_where_its_own_columns_start_again() {
    let spec = format!(
        "{STANDARD}basis odd {{\n interest = 2%\n decrement death = if x == 10 then 1 else sm(x)\n}}
         product own(age, term, sum) on odd {{
           cover for term\n premium for term\n benefit sum at maturity\n gross_premium = round(1.02 * fair_premium, 2)
         }}
         portfolio book = \"book.csv\" of own
         assert book.on(standard).reserve == own(50, 20, 1000).on(standard).reserve(10) within 1e-9",
        STANDARD = crate::support::STANDARD
    );
    Folder::with(&[("a.tet", &spec), ("book.csv", "age,term,sum,duration\n50,20,1000,10\n")]).run("run a.tet").ends(0);
}
