//! Every behaviour of `solve`, `minimize` and `maximize`.

use crate::support::{assert_close, refused, results, value};

#[test]
fn jecklins_formula_5_has_two_roots_at_200_percent() {
    let found = results(
        "let P(n) = endowment(30, n, basis: standard).premium
         let risk(n) = P(n) - 1 / standard.annuity_certain(n) + standard.d
         let spread(n) = standard.annuity_due(30, n) / standard.annuity_due(30, 20)
         solve k in 0..30 where (P(20 + k) + 200% * risk(20 + k)) * spread(20 + k) == P(20)",
    );
    assert_close(found.value("k").unwrap(), 5.250_989_706, 1e-9);
    assert!(found.warnings()[0].contains("another root is 2"), "{:?}", found.warnings());
}

#[test]
fn jecklins_premium_term_13_has_no_cover() {
    let solve = "solve n in 20..70 where endowment(40, n, pay: 13, basis: standard).premium ==
                 endowment(40, 20, basis: standard).premium";
    assert!(!refused(solve, "no solution for n in 20..70"));
    assert!(!refused(solve, "closest approach"));
    assert_eq!(
        results(&format!("grid g for row in [1] {{\n cover = {solve}\n}}")).column("g", "cover").unwrap(),
        [None]
    );
}

#[test]
fn roots_are_found_without_a_bracket() {
    let cases = [
        ("solve z in 0..10 where (z - 3) * (z - 7) == 0", 3.0),
        ("solve z in 0..100 where (z - 3.24) * (z - 3.25) == 0", 3.24),
        ("solve z in 0..10 where (z - 3.3)^2 == 0", 3.3),
        ("solve z in 2..5 where z == 2", 2.0),
        ("solve z in 2..5 where z == 5", 5.0),
        ("solve z in -9..9 where ln(z) == 1", std::f64::consts::E),
        ("solve z in 0..5 where 1 / (z - 1.1) == 1", 2.1),
        ("solve whole n in 1..50 where 2^n > 1000", 10.0),
        ("solve a in 0..9 where (solve b in 0..99 where b == a^2) == 16", 4.0),
    ];
    for (search, expected) in cases {
        assert_close(value(search), expected, 1e-7);
    }
}

#[test]
fn a_pole_or_a_jump_is_no_root() {
    for target in ["1 / (z - 1.1) == 0", "floor(z) == 1.5", "(if z < 1.3 then -1e-9 else 1e-9) == 0"] {
        assert!(!refused(&format!("solve z in 0..5 where {target}"), "no solution"));
    }
}

#[test]
fn a_system_recovers_interest_and_extra_mortality() {
    let found = results(
        "let saving(i, e) = endowment(30, 20, basis: standard(i, e)).premium
         let risk(i, e) = term_insurance(30, 20, basis: standard(i, e)).premium
         solve i in 0..10%, e in 0..5 where saving(i, e) == saving(3.3%, 1.7) and risk(i, e) == risk(3.3%, 1.7)",
    );
    assert_close(found.value("i").unwrap(), 0.033, 1e-10);
    assert_close(found.value("e").unwrap(), 1.7, 1e-9);
    assert!(!refused("solve a in 0..1, b in 0..1 where a + b == 1 and a + b == 1.5", "no solution"));
}

#[test]
fn an_optimum_is_the_best_of_the_whole_range() {
    assert_close(value("minimize z in -3..3 of min((z + 2)^2 + 0.1, (z - 2)^2)"), 2.0, 1e-7);
    assert_close(value("maximize z in 0..5 of z * exp(-z)"), 1.0, 1e-7);
    assert_eq!(value("maximize z in 0..5 of z"), 5.0);
}
