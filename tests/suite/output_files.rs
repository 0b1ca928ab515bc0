//! A file is written whole or not at all.

use crate::support::{Folder, TARIFF, finish};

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
    let mut child = folder.command("value a.tet book.csv -o -").spawn().unwrap();
    drop(child.stdout.take());
    assert!(!finish(child).ends(0).err.contains("pipe"));
}

#[cfg(unix)]
mod unix {
    use std::process::{Child, Command, Stdio};

    use super::{Folder, book, finish, is_untouched};
    use crate::support::wait_until;

    /// Starts Tetens from a shell, after some of the shell's own commands.
    fn after(setup: &str, folder: &Folder, arguments: &str) -> Child {
        // A child inherits an ignored signal, as the tests have SIGINT in the background, but not a handled one.
        for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM] {
            signal_hook::flag::register_conditional_default(signal, std::sync::Arc::new(true.into())).unwrap();
        }
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("{setup}; exec '{}' {arguments}", env!("CARGO_BIN_EXE_tetens"))]);
        shell
            .current_dir(folder.path(""))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    /// Sends a signal to a run that has begun its output and waits for its input.
    fn signalled(setup: &str, folder: &Folder, signal: &str) -> Child {
        let mut child = after(setup, folder, "value a.tet - -o out.csv");
        wait_until(&mut child, |child| folder.names().len() > 3 || child.try_wait().unwrap().is_some());
        finish(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).spawn().unwrap()).ends(0);
        child
    }

    #[test]
    fn a_write_that_fails_half_way_leaves_the_old_file() {
        let folder = book(20_000);
        let limited = after("trap '' XFSZ; ulimit -f 100", &folder, "value a.tet book.csv -o out.csv");
        finish(limited).ends(2).says("cannot write out.csv");
        is_untouched(&folder);
    }

    #[test]
    fn an_interrupt_leaves_the_old_file() {
        for (setup, signal) in [(":", "INT"), (":", "TERM"), ("trap '' INT", "TERM"), ("trap '' HUP", "TERM")] {
            let folder = book(1);
            finish(signalled(setup, &folder, signal)).ends(130);
            is_untouched(&folder);
        }
    }

    #[test]
    fn a_signal_that_was_ignored_at_the_start_stops_nothing() {
        for signal in ["INT", "HUP"] {
            let folder = book(1);
            let mut child = signalled(&format!("trap '' {signal}"), &folder, signal);
            std::io::Write::write_all(&mut child.stdin.take().unwrap(), folder.read("book.csv").as_bytes()).unwrap();
            finish(child).ends(0);
            assert!(folder.read("out.csv").starts_with("id,premium"));
        }
    }
}

#[test]
#[cfg(unix)]
fn a_link_is_followed_and_standard_output_is_appended_to() {
    let folder = book(1);
    std::os::unix::fs::symlink("target.csv", folder.path("link.csv")).unwrap();
    folder.run("value a.tet book.csv -o link.csv").ends(0);
    assert!(folder.path("link.csv").is_symlink() && folder.read("target.csv").starts_with("id,"));
    let log = std::fs::File::options().append(true).open(folder.path("out.csv")).unwrap();
    finish(folder.command("value a.tet book.csv -o /dev/stdout").stdout(log).spawn().unwrap()).ends(0);
    assert_eq!(folder.read("out.csv"), "as before".to_owned() + &folder.read("target.csv"));
}
