//! The kernel against the evaluator: for random projections, for rates, and for the first pass of a solve.

use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{Folder, STANDARD, assert_close, refused, results, seeded};

const LINES: usize = 5;

/// An expression for the line of this number. It reads earlier lines in any row, and all others in the row before.
fn expression(line: usize) -> impl Strategy<Value = String> {
    let plain = [
        "t",
        "age",
        "amount",
        "term",
        "0",
        "1",
        "2.5",
        "-3",
        "0.1",
        "floor((t + start) / 3)",
        "sm(age + floor(t / 2))",
        "global",
    ];
    let mut leaves: Vec<String> = plain.map(String::from).into();
    leaves.push("(if kind == \"a\" then 2 else rate)".into());
    leaves.push(format!("(if t == 0 then amount else c{line}(t - 1))"));
    for earlier in 0..line {
        leaves.extend([
            format!("c{earlier}"),
            format!("c{earlier}(0)"),
            format!("c{earlier}(term - t)"),
            format!("sum{earlier}"),
            format!("back{earlier}"),
            format!("(if t < 2 then 1 else c{earlier}(t - 2))"),
            format!("(if t == term then 0 else c{earlier}(t + 1))"),
            format!("(if t == 0 then 0 else c{line}(t - 1) - c{earlier}(t - 1))"),
        ]);
    }
    select(leaves).prop_recursive(3, 10, 3, |inner| {
        let forms = [
            "(A + B)",
            "(A - B)",
            "(A * B)",
            "(A / (1 + abs(B)))",
            "(A / B)",
            "min(A, B)",
            "max(A, B, C)",
            "-(A)",
            "floor(A)",
            "ceil(A)",
            "round(A, 1)",
            "sqrt(abs(A))",
            "(abs(A)^0.3)",
            "exp(min(A, 1))",
            "ln(A)",
            "mean(A, B)",
            "[A, B][min(t, 1)]",
            "(if A > B then C else A)",
            "(if A <= B or C == 0 then 1 else B)",
            "(if A > 0 then ln(A) else B)",
            "(if not (A >= C) and B != 0 then A / B else C)",
            "(if A > 900 then error(\"large\") else B)",
            "total(k * A for k in 1..2)",
        ];
        (select(forms.to_vec()), [inner.clone(), inner.clone(), inner])
            .prop_map(|(form, [a, b, c])| form.replace('A', &a).replace('B', &b).replace('C', &c))
    })
}

/// With `extra` lines at its end.
fn projection(expressions: &[String], extra: &str) -> String {
    let line = |(at, expression)| {
        format!(
            "c{at} = {expression}\ntotal sum{at} = c{at} / (1 + t)\nback{at} = c{at} + (if t == term then 0 else 0.9 * back{at}(t + 1))\n"
        )
    };
    let lines: String = expressions.iter().enumerate().map(line).collect();
    format!(
        "{STANDARD}let global = 7\nlet mean(a, b) = (a + b) / 2
         projection p(age, term, start, amount, kind, rate = amount / 100) for t in 0..term {{\n{lines}show first = back{}(0)\n{extra}\n}}",
        LINES - 1
    )
}

fn points() -> impl Strategy<Value = String> {
    let point = (
        0..101_u32,
        1..4_u32,
        -2..3_i32,
        prop_oneof![Just(0.0), -5.0..50.0],
        select(vec!["a", "b"]),
        select(vec!["", "0.5"]),
    );
    let row = |(id, (age, term, start, amount, kind, rate)): (usize, (u32, u32, i32, f64, &str, &str))| {
        format!("{id},{age},{},{start},{amount},{kind},{rate}\n", 2 * term)
    };
    prop::collection::vec(point, 1..200).prop_map(move |rows| {
        "id,age,term,start,amount,kind,rate\n".to_owned() + &rows.into_iter().enumerate().map(row).collect::<String>()
    })
}

fn numbers(text: &str) -> Vec<f64> {
    text.lines().skip(1).flat_map(|line| line.split(',')).map(|cell| cell.parse().unwrap()).collect()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn random_projections_give_the_figures_and_the_refusals_of_the_evaluator(expressions in (0..LINES).map(expression).collect::<Vec<_>>(), points in points()) {
        // A sum over rows keeps a projection out of the kernel.
        let [quick, slow] = ["", "assert total(c0(k) for k in 0..0) == c0(0)"].map(|extra| {
            let folder = Folder::with(&[("p.tet", &projection(&expressions, extra)), ("points.csv", &points)]);
            let run = folder.run("project p.tet points.csv -o figures.csv --rows rows.csv --rejects bad.csv -v");
            assert!(run.status < Some(2), "{}", run.err);
            let bad: Vec<String> = folder.read("bad.csv").lines().map(|line| line.split(',').next().unwrap().into()).collect();
            let figures = folder.read("figures.csv");
            folder.run("project p.tet points.csv -o figures.csv --rejects bad.csv");
            assert_eq!(folder.read("figures.csv"), figures, "without the sums of the rows");
            (run.err, numbers(&figures), numbers(&folder.read("rows.csv")), bad)
        });
        prop_assert!(quick.0.contains("the kernel, of") && slow.0.contains("the evaluator has projected all"), "{}", quick.0);
        prop_assert_eq!((&quick.1, &quick.3, quick.2.len()), (&slow.1, &slow.3, slow.2.len()));
        let size = slow.1.iter().chain(&slow.2).fold(1.0, |size: f64, number| size.max(number.abs()));
        prop_assert!(quick.2.iter().zip(&slow.2).all(|(quick, slow)| (quick - slow).abs() <= 1e-12 * size));
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    /// A formula gets its kernel after a few uses. So the first rows of each grid are the evaluator's, and later ones repeat them.
    #[test]
    fn rates_do_not_depend_on_who_has_worked_them_out(extra in -0.9..40.0, age in 0..95_u32, rate in -0.02..0.08, basis in 0..4_usize) {
        let lines = [
            "decrement death = (1 + extra) * sm(x)",
            "decrement death = sm(x) * (if t < 3 then 0.5 + t / 10 else 1)\n decrement lapse dependent = if x < 60 then 0.1 / (2 + extra) else 0",
            "decrement death = min(1, (1 + extra) * 1e-5 * 1.1^x)\n limit = 110 closed",
            "decrement death = if x < 50 then 0.001 else sm(x) * (1 + extra)\n decrement lapse = 0.05 * exp(-x / 30)",
        ];
        let spec = format!(
            "basis b(extra, turn) {{\n interest = {rate} + x / 10_000\n {}\n}}
             grid g for turn in 1..9 {{\n value = whole_life({age}, basis: b({extra}, turn)).premium\n}}",
            lines[basis]
        );
        let values = results(&spec).column("g", "value").unwrap();
        prop_assert!(values[0].is_some() && values.iter().all(|value| *value == values[0]), "{values:?}");
    }

    #[test]
    fn a_solve_finds_the_same_root_with_estimates(age in 0..90_u32, extra in 0.0..4.0, share in 0.5..1.5, target in 0..5_usize) {
        let calls = [
            "endowment(AGE, n, pay: 10, basis: b)",
            "term_insurance(AGE, 30, pay: n / 2, basis: b)",
            "decreasing_term(AGE, n, basis: b)",
            "rich(AGE, n, basis: b)",
            "through(n)",
        ];
        let call = calls[target].replace("AGE", &age.to_string());
        let found = results(&format!(
            "let b = standard(2%, {extra})
             product rich(age, term) {{
               cover for 35
               premium for 12 monthly
               benefit 2 on death from 1.5 for term / 2 immediately
               benefit term at term - 8
               annuity 0.1 from term quarterly
               cost acquisition 3% * gross_premium
             }}
             let through(n) = pure_endowment({age}, 12, sum: (n - 20)^2, basis: b)
             let premium(n) = {call}.premium
             grid g for turn in 1..7 {{\n root = solve n in 5..60 where {call}.premium == {share} * premium(22)\n}}"
        ));
        let roots = found.column("g", "root").unwrap();
        prop_assert!(roots.iter().all(|root| *root == roots[0]), "{roots:?}");
    }
}

#[test]
fn the_rounding_of_an_estimate_loses_no_root() {
    let equations = [
        "premium(n) - target == 0",
        "premium(n) / target - 1 == 0",
        "1 / (premium(n) - target + 1e-12) == 1e12",
        "premium(20) - premium(n) == 0",
        "(if premium(n) >= target then 1 else 0) == 1",
    ];
    for equation in equations {
        let found = results(&format!(
            "grid g for age in 20..60 {{
               let target = endowment(age, 20, basis: standard).premium
               root = solve n in 20..30 where {}
             }}",
            equation
                .replace("premium(n)", "endowment(age, n, basis: standard).premium")
                .replace("premium(20)", "endowment(age, 20, basis: standard).premium")
        ));
        assert_eq!(found.column("g", "root").unwrap(), [Some(20.0); 41], "{equation}");
    }
}

#[test]
fn a_rate_fails_and_warns_as_the_evaluator_has_it() {
    let spec = |factor: &str| {
        format!(
            "let root(k) = solve z in 0..1 where z == k\nlet or_1(r) = if r == none then 1 else r
                 basis b(k) {{\ninterest = 2%\ndecrement death = {factor} * sm(x)\n}}
                 grid g for k in [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 2] {{\na = b(k).annuity_due(40, 10)\n}}"
        )
    };
    assert!(!refused(&spec("or_1(root(k))"), "no solution"));
    let folder = Folder::with(&[(
        "a.tet",
        &(STANDARD.to_owned() + &spec("(solve z in 0..300 where (z - 1) * (z + 110 - x - 1.5) == 0)")),
    )]);
    assert_eq!(folder.run("run a.tet").ends(0).err, "");
}

#[test]
fn policies_with_bases_of_their_own_have_the_values_of_their_contracts() {
    let products = [
        "premium for min(term, 15) monthly\n benefit sum + premiums_paid / 10 on death\n annuity sum / 10 from 2 guaranteed 2\n cost collection 3% * gross_premium",
        "premium for min(term, 15)\n benefit sum on death\n benefit sum at min(term, 40)",
        "premium for 4.5 times 1.02^t\n benefit sum * (1 + t) on death, lapse from 1\n annuity sum / 9 from 3 in arrears\n benefit sum at 2.5",
        "premium single\n benefit sum + 100 on lapse",
        "annuity sum * age",
    ];
    let row = |at: u32| {
        let term = if at.is_multiple_of(7) { "life".into() } else { (5.0 + f64::from(at % 50) / 2.0).to_string() };
        format!(
            "{at},{},{term},{},{},{}\n",
            20.0 + f64::from(at % 130) / 2.0,
            f64::from(at) / 37.0,
            1000 + at,
            f64::from(at % 9) / 2.0
        )
    };
    let book = "id,age,term,extra,sum,duration\n".to_owned() + &(0..192).map(row).collect::<String>();
    for (lines, on) in products.iter().map(|lines| (lines, "")).chain([(&products[0], "standard(3%, extra / 2)")]) {
        let lapse =
            if lines.contains("lapse") { "decrement lapse = 0.1 / (1 + t)" } else { "interest = 1% + x / 5000" };
        let (member, option) = if on.is_empty() {
            Default::default()
        } else {
            (format!(".on({})", on.replace("extra", "policy.extra")), format!("--on '{on}'"))
        };
        let spec = format!(
            "{STANDARD}basis own(extra) extends standard(2%, extra) {{\n{lapse}\n}}
             product rated(age, term, extra, sum) on own(extra) {{\n cover for term\n {lines}\n}}
             portfolio book = \"book.csv\" of rated
             show reserves = total(policy{member}.reserve(policy.duration) * policy.sum for policy in book)"
        );
        let folder = Folder::with(&[("a.tet", &spec), ("book.csv", &book)]);
        folder.run(&format!("value a.tet book.csv --product rated -o o.csv {option}")).ends(0);
        let weighted = |line: &str| {
            let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
            cells[2] * (1000.0 + cells[0])
        };
        let expected = folder.run("run a.tet --format json").json()["values"]["reserves"].as_f64().unwrap();
        assert_close(folder.read("o.csv").lines().skip(1).map(weighted).sum(), expected, 1e-12);
    }
}
