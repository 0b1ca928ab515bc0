//! The specs in `specs/peers` against the values of LifeInsureR and of lifelib.

use std::collections::{BTreeMap, BTreeSet};

use tetens::{Results, Spec};

use crate::support::{Folder, ROOT};

type Row<'a> = BTreeMap<&'a str, &'a str>;

/// The cells that are filled, by their headings.
fn rows(text: &str) -> Vec<Row<'_>> {
    let mut lines = text.lines().map(|line| line.split(','));
    let headings = lines.next().unwrap();
    lines.map(|cells| headings.clone().zip(cells).filter(|(_, cell)| !cell.is_empty()).collect()).collect()
}

/// Relative to the peer's value, unless that is 0 but for its rounding. Gives how many it has compared.
fn compare(case: &str, row: &Row, ours: impl Fn(&str) -> Option<f64>) -> usize {
    let figures = || row.iter().filter(|(name, _)| !["case", "t"].contains(name));
    for (name, theirs) in figures() {
        let (ours, theirs) = (ours(name).unwrap(), theirs.parse::<f64>().unwrap());
        let allowed = if theirs.abs() < 1e-9 { 1e-9 } else { 1e-9 * theirs.abs() };
        assert!((ours - theirs).abs() <= allowed, "{case}: {name} is {ours}, not as in {row:?}");
    }
    figures().count()
}

#[test]
fn every_case_meets_its_expected_values() {
    let folder = format!("{ROOT}/specs/peers/lifeinsurer");
    let premiums = rows(include_str!("../../specs/peers/lifeinsurer/premiums.csv"));
    let schedules = rows(include_str!("../../specs/peers/lifeinsurer/schedules.csv"));
    let names = std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let cases: BTreeSet<String> = names.filter_map(|name| Some(name.strip_suffix(".tet")?.to_owned())).collect();
    let mut compared = 0;
    for case in &cases {
        let results: Results = Spec::from_file(format!("{folder}/{case}.tet")).unwrap().run().unwrap();
        compared +=
            compare(case, premiums.iter().find(|row| row["case"] == case).expect(case), |name| results.value(name));
        let durations = results.column("schedule", "t").unwrap();
        let expected: Vec<&Row> = schedules.iter().filter(|row| row["case"] == case).collect();
        assert_eq!(expected.iter().map(|row| row["t"].parse().ok()).collect::<Vec<_>>(), durations, "{case}");
        for (at, row) in expected.into_iter().enumerate() {
            compared += compare(case, row, |name| results.column("schedule", name)?[at]);
        }
    }
    assert_eq!(compared, 551);
}

#[test]
fn lifelib_is_met_in_totals_months_and_single_policies() {
    let (models, folder, mut compared) = (format!("{ROOT}/specs/peers/lifelib"), Folder::with(&[]), 0);
    for model in ["basicterm_m", "basicterm_me", "cashvalue_me"] {
        let files = format!("{models}/{model}.tet {models}/{model}.csv --column id=point_id");
        let run = folder.run(&format!("project {files} -o policies.csv --rows months.csv --format json -v"));
        let totals = run.ends(0).says("has projected all").says("the kernel").json()["totals"].clone();
        let expected = |part| std::fs::read_to_string(format!("{models}/expected/{model}_{part}.csv")).unwrap();
        let mut check = |what: &str, ours: f64, theirs: &str| {
            let theirs: f64 = theirs.parse().unwrap();
            assert!((ours - theirs).abs() <= 1e-9 * theirs.abs().max(1.0), "{model}: {what} is {ours}, not {theirs}");
            compared += 1;
        };
        for row in rows(&expected("totals")) {
            check(row["item"], totals[row["item"]].as_f64().unwrap(), row["value"]);
        }
        for (part, own_key, key) in [("months", "t", "t"), ("policies", "id", "point_id")] {
            let (ours, theirs) = (folder.read(&format!("{part}.csv")), expected(part));
            let ours = rows(&ours);
            for row in rows(&theirs) {
                let own = ours.iter().find(|own| own[own_key] == row[key]).unwrap();
                for (name, theirs) in row.iter().filter(|(name, _)| **name != key) {
                    check(&format!("{name} at {}", row[key]), own[name].parse().unwrap(), theirs);
                }
            }
        }
    }
    assert_eq!(compared, 2557);
}
