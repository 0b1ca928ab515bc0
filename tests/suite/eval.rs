//! `tetens eval`, without a terminal.

use std::io::Write;
use std::process::Stdio;

use crate::support::{Folder, Run, finish};

fn folder() -> Folder {
    Folder::with(&[(
        "a.tet",
        "param rate = 50%\nlet growth(n) = (1 + rate)^n\nassert false\ngrid g for n in 1..2 {\nv = n\n}",
    )])
}

fn piped(arguments: &str, lines: &str) -> Run {
    let folder = folder();
    let mut child = folder.command(arguments).stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(lines.as_bytes()).unwrap();
    finish(child)
}

#[test]
fn one_value_is_printed_and_no_output_of_the_spec_runs() {
    let folder = folder();
    for (arguments, printed) in [
        ("a.tet growth(2)", "2.25\n"),
        ("a.tet --set rate=1 growth(2)", "4\n"),
        ("a.tet '-growth(1)' --set rate=1", "-2\n"),
        ("--set rate=1 a.tet rate", "1\n"),
        ("'-1 / 4'", "-0.25\n"),
        ("'round(standard_ultimate.annuity_due(65), 4)'", "13.5498\n"),
        ("a.tet g", "g\nn  v\n-  -\n1  1\n2  2\n"),
    ] {
        assert_eq!(folder.run(&format!("eval {arguments}")).ends(0).out, printed);
    }
    assert_eq!(folder.run("eval '1 / 3' --format json").json()["values"]["value"], 1.0 / 3.0);
    folder.run("eval a.tet grwoth(2)").ends(2).says("did you mean `growth`?");
    folder.run("eval missing.tet 1").ends(2).says("there is no such file");
    folder.run("eval standard_ultimate").ends(2).says("a basis cannot be shown");
    folder.run("eval 'solve k in 0..1 where k == 2'").ends(1);
}

#[test]
fn lines_may_declare_and_declare_again_and_a_mistake_ends_nothing() {
    let lines =
        "let a = 1\n\n# a comment\nlet a = growth(\n2)\na\nlet b = c\nb\nbasis s {\ninterest = a\n}\nshow c = a +\n1\n";
    let run = piped("eval a.tet", lines).ends(2).says("unknown name `c`").says("unknown name `b`");
    assert_eq!(run.out, "2.25\n3.25\n");
    assert_eq!(piped("eval", "b = 3\nb == 3\nsolve r in 0..9 where r * b == 6\nr + b\n").ends(0).out, "true\n2\n5\n");
    assert_eq!(piped("eval", "1 + 1\r\nlength([1])").ends(0).out, "2\n1\n");
}
