//! The specs in `specs/peers/lifeinsurer` against the values of the R package LifeInsureR.

use std::collections::{BTreeMap, BTreeSet};

use tetens::{Results, Spec};

use crate::support::ROOT;

type Row = BTreeMap<&'static str, &'static str>;

/// The cells that are filled, by their headings.
fn rows(text: &'static str) -> Vec<Row> {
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
