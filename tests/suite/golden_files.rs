//! `tetens test`.

use crate::support::{Folder, ROOT, STANDARD, run_in};

fn spec(rate: &str) -> String {
    format!("{STANDARD}show premium = endowment(30, 20, basis: standard({rate})).premium as permille digits 4\n")
}

fn blessed() -> Folder {
    let folder = Folder::with(&[("specs/a/b.tet", &spec("2.5%"))]);
    folder.run("test --bless").ends(0);
    folder
}

#[test]
fn every_spec_of_the_project_matches_its_golden_file() {
    run_in(ROOT, "test").ends(0).says("specs/papers/jecklin.tet").says(" 0 failed");
}

#[test]
fn a_change_is_marked_and_measured_and_only_bless_writes_it() {
    let folder = blessed();
    assert_eq!(folder.read("golden/a/b.txt"), "premium = 39.6815‰\n");
    folder.run("test").ends(0).says("1 audit");
    folder.write("specs/a/b.tet", spec("3%"));
    let run = folder.run("test").ends(1).says("| premium = 39.6815‰").says("^^^^^^^^");
    run.says("largest absolute change").says("largest relative change");
    assert_eq!(folder.read("golden/a/b.txt"), "premium = 39.6815‰\n");
    folder.run("test --bless").ends(0);
    folder.run("test").ends(0);
}

#[test]
fn a_tolerance_compares_numbers_by_value() {
    let folder = blessed();
    folder.write("specs/a/b.tet", spec("2.501%"));
    folder.run("test").ends(1);
    folder.run("test --tolerance 1e-5").ends(1);
    folder.run("test --tolerance 1e-3").ends(0);
}

#[test]
fn line_ends_make_no_difference() {
    let folder = blessed();
    for name in ["specs/a/b.tet", "golden/a/b.txt"] {
        folder.write(name, folder.read(name).replace('\n', "\r\n"));
    }
    folder.run("test").ends(0);
}

#[test]
fn whatever_is_missing_is_a_failure() {
    Folder::with(&[]).run("test").ends(1).says("no spec found");
    let unblessed = Folder::with(&[("specs/a.tet", "show a = 1")]);
    unblessed.run("test").ends(1).says("has no golden file");
    assert!(!unblessed.path("golden").exists());
    let orphaned = blessed();
    orphaned.write("golden/gone.txt", "a = 1\n");
    orphaned.run("test").ends(1).says("specs/gone.tet is missing");
    orphaned.run("test --bless").ends(1);
    orphaned.run("test specs/a").ends(0);
}

#[test]
fn a_failed_assertion_is_never_blessed() {
    let folder = blessed();
    folder.write("specs/a/b.tet", spec("3%") + "assert premium > 1");
    folder.run("test --bless").ends(1).says("assertion failed").says("nothing is blessed");
    assert_eq!(folder.read("golden/a/b.txt"), "premium = 39.6815‰\n");
}

#[test]
fn a_spec_that_must_fail_has_its_messages_as_golden_file() {
    let folder = Folder::with(&[("specs/bad.tet", "expect error\nshow a = b")]);
    folder.run("test --bless").ends(0);
    assert!(folder.read("golden/bad.txt").contains("unknown name `b`"));
    folder.write("specs/bad.tet", "expect error\nshow a = 1");
    folder.run("test --bless").ends(1).says("must fail");
}
