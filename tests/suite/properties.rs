//! Identities of net values, over random bases and contracts.

use proptest::prelude::*;

use crate::support::{assert_close, results, seeded, swiss_rates, value};

/// Interest of 0 and below is among them.
fn rate() -> impl Strategy<Value = f64> {
    prop_oneof![Just(0.0), -0.03..0.0, 0.0..0.12]
}

/// From a light table to one that reaches 1 long before its end.
fn extra() -> impl Strategy<Value = f64> {
    prop_oneof![Just(0.0), -0.9..3.0, 3.0..60.0]
}

/// The annuity due, the term insurance and the pure endowment, year by year.
fn direct(age: usize, term: usize, rate: f64, extra: f64) -> [f64; 3] {
    let (mut annuity, mut deaths, mut survival) = (0.0, 0.0, 1.0);
    for (attained, q) in swiss_rates().into_iter().enumerate().skip(age).take(term) {
        let q = if attained > 100 { 1.0 } else { (q * (1.0 + extra)).min(1.0) };
        annuity += survival;
        deaths += survival * q / (1.0 + rate);
        survival *= (1.0 - q) / (1.0 + rate);
    }
    [annuity, deaths, survival]
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn commutation_values_equal_direct_sums(age in 0..100_usize, term in 1..70_usize, rate in rate(), extra in extra()) {
        let found = results(&format!(
            "let b = standard({rate}, {extra})
             show annuity = b.annuity_due({age}, {term})
             show deaths = term_insurance({age}, {term}, basis: b).benefits(0)
             show survival = pure_endowment({age}, {term}, basis: b).benefits(0)
             show identity = endowment({age}, {term}, basis: b).benefits(0) - (1 - b.d * annuity)"
        ));
        for (name, expected) in ["annuity", "deaths", "survival"].into_iter().zip(direct(age, term, rate, extra)) {
            assert_close(found.value(name).unwrap(), expected, 1e-11);
        }
        assert_close(found.value("identity").unwrap(), 0.0, 1e-11);
    }

    #[test]
fn the_risk_premium_is_v_q_times_the_sum_at_risk((age, term, elapsed) in (0..60_usize, 1..40_usize, 0.0..1.0), rate in rate(), extra in -0.9..0.5) {
    let t = (elapsed * term as f64) as usize;
    let values = |from: usize| direct(age + from, term - from, rate, extra);
    let ([annuity, deaths, survival], later) = (values(0), values(t + 1));
    let reserve = later[1] + later[2] - (deaths + survival) / annuity * later[0];
    let q = (1.0 + extra) * swiss_rates()[age + t];
    let found = value(&format!("endowment({age}, {term}, basis: standard({rate}, {extra})).risk_premium({t})"));
    assert_close(found, q / (1.0 + rate) * (1.0 - reserve), 1e-12);
}

#[test]
fn whole_life_at_no_interest_is_1(age in 0.0..101.0, extra in extra()) {
        assert_close(value(&format!("whole_life({age}, basis: standard(0, {extra})).benefits(0)")), 1.0, 1e-13);
    }

    #[test]
    fn the_prospective_reserve_is_the_retrospective_one(
        product in prop::sample::select(&["endowment", "term_insurance", "pure_endowment", "terme_fixe"]),
        (age, term, paid, elapsed) in (0..50, 1..30, 0.05..=1.0, 0.0..=1.0),
        (rate, extra) in (rate(), -0.9..3.0),
    ) {
        let found = results(&format!(
            "let c = {product}({age}, {term}, pay: {paid} * {term}, basis: standard({rate}, {extra}))
             show ahead = c.reserve({elapsed} * {term})
             show behind = c.retrospective_reserve({elapsed} * {term})"
        ));
        assert_close(found.value("behind").unwrap(), found.value("ahead").unwrap(), 1e-10);
    }

    #[test]
    fn exits_by_cause_add_up(
        age in 0..101_usize,
        (lapse, draw) in (prop_oneof![Just(1.0), 0.0..1.0], 0.0..1.0),
        split in prop::sample::select(&["udd", "constant_force"]),
    ) {
        let found = results(&format!(
            "basis b extends standard {{\n decrement lapse = {lapse}\n decrement draw = {draw}\n split = {split}\n}}
             show parts = b.q({age}, cause: death) + b.q({age}, cause: lapse) + b.q({age}, cause: draw)
             show all = b.q({age})"
        ));
        let expected = 1.0 - (1.0 - swiss_rates()[age]) * (1.0 - lapse) * (1.0 - draw);
        assert_close(found.value("parts").unwrap(), expected, 1e-14);
        assert_close(found.value("all").unwrap(), expected, 1e-14);
    }

    #[test]
    fn a_solve_recovers_what_made_its_target(age in 20..50, term in 10.0..35.0, rate in -0.02..0.08, extra in 0.0..4.0) {
        let premium = |term: &str, rate: &str, extra: &str| {
            format!("endowment({age}, {term}, basis: standard({rate}, {extra})).premium")
        };
        let [n, i, e] = [term, rate, extra].map(|number: f64| number.to_string());
        let target = premium(&n, &i, &e);
        let found = results(&format!(
            "solve n in 5..40 where {} == {target}\nsolve i in -5%..15% where {} == {target}\nsolve e in -0.5..5 where {} == {target}",
            premium("n", &i, &e), premium(&n, "i", &e), premium(&n, &i, "e"),
        ));
        for (name, expected) in [("n", term), ("i", rate), ("e", extra)] {
            assert_close(found.value(name).unwrap(), expected, 1e-8);
        }
    }
}
