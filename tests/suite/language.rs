//! Expressions and statements.

use crate::support::{Folder, assert_close, refused, results, value};

#[test]
fn arithmetic_reads_as_on_paper() {
    let cases = [
        ("1/2", 0.5),
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2^-1", 0.5),
        ("100_000 * 1e-3", 100.0),
        ("2.5% + 3‰ + 3 permille", 0.031),
        ("round(2.675, 2)", 2.68),
        ("round_to(-12.5, 5)", -15.0),
        ("if 1 < 2 and not 2 < 1 then 1 else 1 / 0", 1.0),
        ("total(k for k in 0..1 step 0.1)", 5.5),
        ("integral(s^2 for s in 0..3)", 9.0),
        ("min(life, 3) + max([1, 2])", 5.0),
    ];
    for (expression, expected) in cases {
        assert_close(value(expression), expected, 1e-14);
    }
}

#[test]
fn declarations_come_in_any_order_and_few_words_are_reserved() {
    let spec =
        "show result = f(prämie,\n  t: α) +\n  sum\nlet f(x, t = 0) = x - t\nlet prämie = 5\nlet α = 2\nlet sum = 10";
    assert_eq!(results(spec).value("result"), Some(13.0));
}

#[test]
fn a_used_file_lends_its_names_but_not_its_outputs() {
    let library = "show a = 2\nassert a == 3\nlet doubled_sum(c) = 2 * c.sum";
    let folder = Folder::with(&[("lib/a.tet", library), ("lib/b.tet", "use \"a.tet\"\nshow b = a + 1")]);
    assert_eq!(folder.run("run lib/b.tet").ends(0).out, "b = 3\n");
    folder.write("lib/a.tet", "use \"b.tet\"\nlet a = 2");
    folder.run("run lib/b.tet").ends(2).says("cycle");
}

#[test]
fn a_basis_ends_with_its_table() {
    let folder = Folder::with(&[("short.csv", "age,q\n60,0.1\n61,0.2\n")]);
    let annuity = |ending: &str, term: &str| {
        let basis = "basis b {\n interest = 0\n decrement death = q(x)\n}";
        folder.write("a.tet", format!("table q = \"short.csv\" {ending}\n{basis}\nshow a = b.annuity_due(60, {term})"));
        folder.run("run a.tet")
    };
    annuity("", "2").ends(0).says("a = 1.9\n");
    annuity("", "life").ends(2).says("closed");
    annuity("closed", "life").ends(0).says("a = 2.62\n");
    annuity("extended", "4").ends(0).says("a = 3.196\n");
}

#[test]
fn a_fractional_term_lies_between_the_whole_ones() {
    let benefits = |term: &str| value(&format!("endowment(30, {term}, pay: 10, basis: standard).benefits(0)"));
    assert_close(benefits("20.3"), 0.7 * benefits("20") + 0.3 * benefits("21"), 1e-14);
    assert_close(value("endowment(30, 20.3, basis: standard).reserve(20.3)"), 1.0, 1e-14);
}

#[test]
fn interest_may_differ_from_year_to_year() {
    let spec = "basis stepped extends standard {\n interest = if t < 1 then 5% else 1%\n}
                show result = pure_endowment(30, 2, basis: stepped).benefits(0) / (1 - sm(30)) / (1 - sm(31))";
    assert_close(results(spec).value("result").unwrap(), 1.0 / 1.05 / 1.01, 1e-14);
}

#[test]
fn what_has_no_value_is_bad_input() {
    let cases = [
        ("show a = ln(0)", "logarithm"),
        ("show a = life", "without end"),
        ("show a = standard(-100%).N(30)", "above -100%"),
        ("show a = standard.annuity_due(30, -1)", "negative"),
        ("show a = endowment(-1, 5, basis: standard).premium", "an age cannot be -1"),
        ("show a = endowment(30, 5, pay: 0, basis: standard).premium", "no premiums"),
        ("show a = whole_life(90, basis: standard).reserve(15)", "past the end of the table"),
        ("let f(n) = if n > 0 then f(n + 1) else 0\nshow a = f(1)", "calls may nest"),
    ];
    for (spec, words) in cases {
        assert!(refused(spec, words), "{spec}");
    }
}

#[test]
fn likely_slips_get_a_warning() {
    let slips = [
        ("param rate = 2%\ngrid g for rate in [1%, 3%] {\n d = standard.d\n}", "no line of this grid uses its `rate`"),
        ("show rates = [2,5%, 3,5%]", "read as two numbers"),
        ("show least = min(0,025)", "read as two numbers"),
        ("show annuity = standard(3).annuity_due(40)", "this interest is 300% a year"),
    ];
    for (lines, words) in slips {
        assert!(crate::support::results(lines).warnings().concat().contains(words), "{lines}");
    }
}
