//! A damaged file is read or refused. Nothing panics.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use tetens::Spec;

use crate::support::{Folder, TARIFF, seeded};

const SCRAPS: [&str; 24] = [
    "\"",
    "\n",
    "\r",
    ",",
    ";",
    ".",
    "..",
    "(",
    ")",
    "{",
    "}",
    "[",
    "-",
    "%",
    "‰",
    "\0",
    "1e308",
    "99999999999999999999",
    "0",
    " life ",
    " none ",
    "<",
    "&",
    ": ",
];

/// Each change replaces a few bytes by a scrap, or by any byte.
fn damaged(sound: &'static [u8]) -> impl Strategy<Value = Vec<u8>> {
    let scrap = prop_oneof![3 => select(&SCRAPS[..]).prop_map(Vec::from), 1 => any::<u8>().prop_map(|byte| vec![byte])];
    prop::collection::vec((any::<Index>(), 0..4_usize, scrap), 1..5).prop_map(move |changes| {
        changes.into_iter().fold(sound.to_vec(), |mut bytes, (place, length, scrap)| {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + length), scrap);
            bytes
        })
    })
}

#[track_caller]
fn is_read_or_refused(bytes: &[u8], command: &str) {
    let folder =
        Folder::with(&[("a.tet", TARIFF), ("period.yaml", "interest: 100\ncapital_costs: 5\nportfolio_costs: 7\n")]);
    folder.write("members.csv", MEMBERS);
    folder.write("file", bytes);
    let run = folder.run(command);
    assert!(matches!(run.status, Some(0..=2)) && !run.err.contains("panicked"), "{}", run.err);
    assert!(run.status == Some(0) || !run.err.is_empty());
}

const MEMBERS: &[u8] = include_bytes!("../../specs/examples/fund/members-2026.csv");
const XTBML: &[u8] = br#"<XTbML><Table><MetaData><AxisDef id="Age"/></MetaData><Values><Axis><Y t="1">0.1</Y><Y t="2">1</Y></Axis></Values></Table></XTbML>"#;

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn specs(bytes in prop_oneof![damaged(TARIFF.as_bytes()), damaged(include_bytes!("../../specs/std/options.tet"))]) {
        if let Err(error) = Spec::from_text(&String::from_utf8_lossy(&bytes)).run() {
            prop_assert!(error.to_string().contains("spec:"), "{error}");
        }
        is_read_or_refused(&bytes, "fmt file");
    }

    #[test]
    fn rate_tables(bytes in prop_oneof![damaged(XTBML), damaged(b"age,0,1,ultimate\n40,0.1,0.2,0.3\n41,0.2,0.3,0.4\n"), damaged(b"age;lx\n0;100\n1;50\n2+;0\n")]) {
        is_read_or_refused(&bytes, "table file");
    }

    #[test]
    fn policies(bytes in damaged(include_bytes!("../../specs/examples/starter/policies.csv"))) {
        is_read_or_refused(&bytes, "value a.tet file -o out.csv --rejects bad.csv");
        is_read_or_refused(&bytes, "reconcile file file --key id");
    }

    #[test]
    fn workbooks(bytes in prop_oneof![
        damaged(include_bytes!("files/policies.xlsx")), damaged(include_bytes!("files/policies.xls")),
        damaged(include_bytes!("files/policies.ods")), damaged(include_bytes!("files/policies.parquet")),
    ]) {
        is_read_or_refused(&bytes, "value a.tet file");
    }

    #[test]
    fn members_and_periods(members in damaged(MEMBERS), period in damaged(b"year: 2026\ngroup_years: 5\ninterest: 100\ncapital_costs: 5\nportfolio_costs: 7\n")) {
        is_read_or_refused(&members, "allocate a.tet file --period period.yaml");
        is_read_or_refused(&period, "allocate a.tet members.csv --period file");
        is_read_or_refused(&period, "run a.tet --params file");
    }
}
