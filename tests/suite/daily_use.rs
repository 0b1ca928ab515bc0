//! `init`, `fmt`, `run --watch`, help, completions and the editor's grammar.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::support::{DEADLINE, Folder, ROOT, run_in};

const COMMANDS: [&str; 12] = [
    "run",
    "check",
    "test",
    "explain",
    "table",
    "value",
    "allocate",
    "reconcile",
    "export",
    "init",
    "fmt",
    "completions",
];

#[test]
fn the_starter_folder_works_and_overwrites_nothing() {
    let folder = Folder::with(&[]);
    for command in ["init", "run specs/tariff.tet", "value specs/tariff.tet policies.csv", "test", "fmt --check"] {
        folder.run(command).ends(0);
    }
    folder.write("specs/tariff.tet", "mine");
    folder.run("init").ends(2).says("already there");
    assert_eq!(folder.read("specs/tariff.tet"), "mine");
}

#[test]
fn formatting_keeps_comments_and_meaning() {
    let messy =
        "  let f( x )=-x+ (1+\n2)^ 2   # why\n\n\n\n\ngrid g for k in 1 .. 2{\n     # each\nv=f( x :k )  digits 1\n  }";
    let folder = Folder::with(&[("a.tet", messy), ("broken.tet", "let = 1")]);
    let before = folder.run("run a.tet").ends(0).out;
    folder.run("fmt --check a.tet").ends(1);
    assert_eq!(folder.read("a.tet"), messy);
    folder.run("fmt a.tet").ends(0);
    let tidy =
        "let f(x) = -x + (1 +\n  2)^2   # why\n\n\ngrid g for k in 1..2 {\n  # each\n  v = f(x: k) digits 1\n}\n";
    assert_eq!(folder.read("a.tet"), tidy);
    assert_eq!(folder.run("run a.tet").out, before);
    folder.run("fmt broken.tet").ends(2).says("broken.tet:1");
}

#[test]
fn every_spec_here_is_formatted_and_comes_back_from_having_no_indents() {
    run_in(ROOT, "fmt --check specs tests/workbooks").ends(0);
    for paper in ["jecklin", "lukacs", "humbert", "leepin", "hansen"] {
        let text = std::fs::read_to_string(format!("{ROOT}/specs/papers/{paper}.tet")).unwrap().replace("\r\n", "\n");
        let folder =
            Folder::with(&[("a.tet", &text.lines().map(|line| format!("{}\n", line.trim())).collect::<String>())]);
        folder.run("fmt a.tet").ends(0);
        assert_eq!(folder.read("a.tet"), text);
    }
}

#[test]
fn watching_runs_again_when_a_used_file_changes() {
    let folder = Folder::with(&[("a.tet", "use \"b.tet\"\nshow a = b"), ("b.tet", "let b = 1")]);
    let mut child = folder.command("run a.tet --watch").stderr(Stdio::null()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    let (sender, printed) = std::sync::mpsc::channel();
    std::thread::spawn(move || lines.try_for_each(|line| sender.send(line)));
    let next = || printed.recv_timeout(DEADLINE).unwrap_or_default();
    let first = next();
    std::thread::sleep(std::time::Duration::from_millis(50));
    folder.write("b.tet", "let b = 22");
    let second = next();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!([first, second], ["a = 1", "a = 22"]);
}

#[test]
fn each_command_has_an_example_and_is_completed() {
    let script = run_in(ROOT, "completions bash").ends(0).out;
    for command in COMMANDS {
        run_in(ROOT, &format!("{command} --help")).ends(0).says(&format!("Example: tetens {command} "));
        assert!(script.contains(&format!("tetens,{command})")));
    }
}

#[test]
fn the_editors_grammar_knows_every_keyword() {
    let editor = include_str!("../../grammar/tetens.tmLanguage.json");
    assert_eq!(serde_json::from_str::<serde_json::Value>(editor).unwrap()["scopeName"], "source.tetens");
    let words: Vec<&str> = editor.split(['(', '|', ')', ':']).collect();
    for rule in include_str!("../../grammar/tetens.pest").lines().filter_map(|line| line.strip_prefix("kw_")) {
        assert!(words.contains(&rule.split(' ').next().unwrap()), "{rule}");
    }
}
