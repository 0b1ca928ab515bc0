//! Any bytes as a policy file. What is not refused must give a finite reserve.
#![no_main]
#![allow(clippy::disallowed_methods, clippy::disallowed_types, reason = "the target is a host")]

const SPEC: &str = include_str!("../../../specs/examples/starter/tariff.tet");

// The fuzzer's own hook would abort on a panic that Tetens catches in another crate's reader. One that gets out still aborts.
libfuzzer_sys::fuzz_target!(init: drop(std::panic::take_hook()), |bytes: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    let (policies, output) = (folder.path().join("policies"), folder.path().join("out.csv"));
    std::fs::write(&policies, bytes).unwrap();
    if let Ok(totals) = tetens::Spec::from_text(SPEC).value_policies(policies, Some(&output)) {
        assert!(totals.total("reserve").unwrap().is_finite());
    }
});
