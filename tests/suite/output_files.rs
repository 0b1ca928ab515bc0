//! A file is written whole or not at all.

use std::process::Stdio;

use crate::support::{Folder, Run, TARIFF};

fn book(rows: usize) -> Folder {
    let policies = "id,age,term,duration\n".to_owned() + &"=1+1,30,20,5\n".repeat(rows);
    Folder::with(&[("a.tet", TARIFF), ("book.csv", &policies), ("out.csv", "as before")])
}

#[track_caller]
fn is_untouched(folder: &Folder) {
    assert_eq!(folder.read("out.csv"), "as before");
    assert_eq!(folder.names(), ["a.tet", "book.csv", "out.csv"]);
}

#[test]
fn an_output_that_is_also_an_input_is_refused() {
    let folder = book(1);
    for options in ["-o ./book.csv", "--rejects book.csv", "-o out.csv --rejects out.csv"] {
        folder.run(&format!("value a.tet book.csv {options}")).ends(2).says("also an input");
    }
    is_untouched(&folder);
}

#[test]
fn text_that_looks_like_a_formula_stays_text_and_matches_its_source() {
    let folder = book(1);
    folder.write("source.csv", "id,premium\n=1+1,4099.31\n");
    for ending in ["csv", "tsv", "xlsx"].into_iter().chain(cfg!(feature = "parquet").then_some("parquet")) {
        folder.run(&format!("value a.tet book.csv -o out.{ending}")).ends(0);
        folder.run(&format!("reconcile out.{ending} source.csv --key id --tolerance 0.005")).ends(0);
    }
    assert!(folder.read("out.csv").contains("\n'=1+1,"));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = book(20_000);
    let mut child =
        folder.command("value a.tet book.csv -o -").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    assert!(!Run::from(child.wait_with_output().unwrap()).ends(0).err.contains("pipe"));
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_half_way_leaves_the_old_file() {
    let folder = book(20_000);
    let limited =
        format!("trap '' XFSZ; ulimit -f 100; '{}' value a.tet book.csv -o out.csv", env!("CARGO_BIN_EXE_tetens"));
    let output = std::process::Command::new("sh").args(["-c", &limited]).current_dir(folder.path("")).output().unwrap();
    Run::from(output).ends(2).says("cannot write out.csv");
    is_untouched(&folder);
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_the_old_file() {
    let folder = book(1);
    let mut child = folder.command("value a.tet - -o out.csv").stdin(Stdio::piped()).spawn().unwrap();
    let _open_input = child.stdin.take();
    while folder.names().len() == 3 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    is_untouched(&folder);
}
