//! Models with states, two lives and risk: closed forms, and what is refused.

use crate::support::{assert_close, refused, results, value};

/// With constant intensities, so that most values have a closed form.
pub const SICKNESS: &str = "
basis sickness(recovery = 0.5, falling = 0.05) {
  interest = exp(0.04) - 1
  states healthy, sick, dead
  transition healthy -> sick force = falling
  transition sick -> healthy force = recovery
  transition healthy, sick -> dead force = 0.01
}
basis couple {
  interest = 2.5%
  lives standard, standard(extra: -30%)
}
";

fn with_lines(lines: &str) -> String {
    format!("{SICKNESS}product p(age, second_age = 38) on sickness {{\ncover for 10\n{lines}\n}}\n")
}

fn chain(lines: &str) -> String {
    format!(
        "basis own {{\ninterest = 2%\n{lines}\n}}\nproduct p(age) on own {{\ncover for 5\nannuity 1 while a\n}}\nshow v = p(40).benefits(0)"
    )
}

#[test]
fn a_wrong_basis_is_refused_with_the_reason() {
    for (lines, words) in [
        ("states a, b, c\ntransition a -> b = 0.1", "nothing reaches the state `c`"),
        ("states a, b, c\ntransition a -> b = 0.1\ntransition c -> b = 0.1", "nothing reaches the state `c`"),
        (
            "states a, b, c\ntransition a -> b = 0.6\ntransition a -> c = 0.1 * t + 0.2",
            "add up to 1.1, more than 1, at x = 43, t = 3",
        ),
        (
            "states a, b, c\ntransition a -> b = 0.5\ntransition a -> c = 0.3 * u",
            "add up to 1.1, more than 1, at x = 44, t = 4, u = 2",
        ),
        ("states a, b\ntransition a -> b force = 0.1 - 0.03 * t", "the intensity of `a -> b` is negative"),
        ("states a, b\ntransition a -> b force = 0.1 - 0.03 * u", "the intensity of `a -> b` is negative"),
        ("states a, b\ntransition a -> b = -0.1", "the probability of `a -> b` is negative: -0.1 at x = 40"),
        ("states a, b\ntransition a -> b force = 1 / (42.3 - x)^2", "cannot be integrated"),
        ("states a, b\ntransition a -> b force = 1e9", "too large to follow"),
        ("states a, b\ntransition a -> b force = 0.1\ntransition b -> a = 0.1", "all forces, or all yearly"),
        ("states a, b\ntransition a -> b = 0.1\ntransition a -> b = 0.2", "states `transition a -> b` twice"),
        ("states a, b\ntransition a, b -> b = 0.1", "cannot lead from `b` to `b`"),
        ("states a, a", "named twice"),
        ("states a, dead\ntransition a -> daed = 0.1", "did you mean `dead`?"),
        ("transition a -> b = 0.1", "a transition needs states"),
        ("states a, b\ntransition a -> b = 0.1\ndecrement death = 0.1", "decrements or states, but not both"),
        ("states a, b\ntransition a -> b = 0.1\ninstalments = woolhouse", "instalments are always exact"),
        ("states a, b\ntransition a -> b = y / 1000", "this product has no `second_age`"),
        ("lives standard, standard\nstates a, b", "`lives` has states and transitions of its own"),
        ("lives standard, standard\nfractional = udd", "each of two lives has its own"),
    ] {
        refused(&chain(lines), words);
    }
}

#[test]
fn a_wrong_line_or_question_is_refused_with_the_reason() {
    for (lines, asked, words) in [
        ("premium for 10", "1", "a premium must say who pays it"),
        ("annuity 1 monthly", "1", "a benefit must say who gets it"),
        ("benefit 1 at maturity", "1", "a benefit must say who gets it"),
        ("annuity 1 while sikc", "1", "did you mean `sick`?"),
        ("benefit 1 on dead -> sick", "1", "no transition from `dead` to `sick`"),
        ("benefit 1 on death", "1", "has no state `death`"),
        ("annuity 1 while sick guaranteed 2", "1", "can be guaranteed"),
        ("start in_force", "1", "stands for several states"),
        ("annuity 1 while sick after 2 up to 1", "p(40).benefits(0)", "before it starts"),
        ("annuity 1 while sick after 1", "p(40).reserve(3, state: sick)", "depends on the time spent there"),
        ("annuity u while sick", "p(40).payout(3, state: sick).sd", "depends on the time spent there"),
        ("annuity 1 while sick after 1", "p(40).reserve(3, state: sick, since: -1)", "a stay cannot have lasted -1"),
        ("annuity 1 while sick", "p(40).reserve(3, state: ill)", "has no state `ill`"),
        ("annuity 1 while sick", "p(40).reserve(11, state: sick)", "past the end of the cover"),
        ("annuity 1 while sick", "p(40).retrospective_reserve(3)", "no single past"),
        ("annuity 1 while sick", "p(40).deceased.reserve(3)", "has no `deceased`"),
        ("annuity 1 while sick", "p(40, basis: standard).benefits(0)", "this needs states"),
        ("annuity 1 while sick", "p(40).on(couple).benefits(0)", "has other states"),
        (
            "annuity 1 continuously while sick",
            "p(40).payout(0).quantile(0.5)",
            "depends on the moment of `healthy -> sick`",
        ),
        ("annuity 1 while sick after 1", "p(40).payout(0).tail_mean(0.5)", "depends on the time spent in `sick`"),
        ("benefit 1 on dead", "p(40).payout(0).quantile(95)", "a probability above 0 and up to 1"),
        ("benefit 1 on dead", "p(40).payout(0)", "a random amount cannot be shown"),
        ("", "sickness.annuity_due(40)", "this needs one life"),
        ("", "endowment(40, 10, basis: sickness).premium", "a premium must say who pays it"),
        ("", "endowment(40, 10, basis: standard).reserve(1, state: sick)", "this needs states"),
        ("", "normal_quantile(1)", "between 0 and 1"),
    ] {
        refused(&format!("{}show v = {asked}", with_lines(lines)), words);
    }
    let widow = "use std.couples\nshow v = reversionary_annuity(90, 60, basis: couple).reserve(25";
    refused(&format!("{SICKNESS}{widow})"), "nobody is in the state `both` then");
    assert!(results(&format!("{SICKNESS}{widow}, state: only_second)")).value("v").unwrap() > 1.0);
}

#[test]
fn waiting_periods_and_claims_that_run_on_meet_their_closed_forms() {
    // A new stay without return is worth the integral of exp(-0.55 u), and the healthy leave at 0.1 with interest.
    let stay = |from: f64, to: f64| ((-0.55 * from).exp() - (-0.55 * to).exp()) / 0.55;
    let one_way = "basis one_way {\ninterest = exp(0.04) - 1\nstates healthy, sick, dead
        transition healthy -> sick force = 0.05\ntransition healthy -> dead force = 0.01\ntransition sick -> dead force = 0.51\n}\n";
    let worth = |line: &str, asked: &str| {
        results(&format!("{one_way}{}show v = p(0, basis: one_way).{asked}", with_lines(line))).value("v").unwrap()
    };
    let (claims, line) =
        (0.05 * (1.0 - (-1.0_f64).exp()) / 0.1, "annuity 1 continuously while sick after 0.3 up to 2.1 beyond cover");
    assert_close(worth(line, "benefits(0)"), claims * stay(0.3, 2.1), 1e-8);
    assert_close(worth(line, "benefits(10.7, state: sick, since: 1.2)"), stay(0.0, 0.9), 1e-8);
    assert_close(worth(line, "benefits(10.7, state: sick, since: 0.5)"), 0.0, 0.0);
    assert_close(worth("annuity 1 continuously while sick beyond cover", "benefits(0)"), claims / 0.55, 1e-8);
    // The jumps of an amount are found without being named.
    let stepped =
        "annuity (if u < 0.3 then 0 else if u < 1.37 then 2 else 1) continuously while sick up to 2.1 beyond cover";
    assert_close(worth(stepped, "benefits(0)"), claims * (stay(0.3, 2.1) + stay(0.3, 1.37)), 1e-7);
    assert_close(
        worth("benefit 1 on sick -> dead after 1 immediately", "benefits(0, state: sick, since: 0)"),
        0.51 * stay(1.0, 10.0),
        1e-8,
    );
}

#[test]
fn a_rate_that_jumps_or_has_a_pole_in_the_stay_is_followed() {
    for (force, hazard) in [
        ("if u < 0.21 then 3 else 0.2", 0.63 + 0.2 * 2.79),
        ("0.4 * u^(-0.3)", 0.4 / 0.7 * 3_f64.powf(0.7)),
        ("0.1 * (1 + floor(u))", 0.6),
    ] {
        let spec = format!(
            "basis own {{\ninterest = 0\nstates a, b\ntransition a -> b force = {force}\n}}
             product p(age) on own {{\ncover for 3\n}}\nshow v = p(40).probability(3)"
        );
        assert_close(results(&spec).value("v").unwrap(), (-hazard).exp(), 1e-7);
    }
}

#[test]
fn the_standard_products_meet_their_identities() {
    results(&format!(
        "use std.couples\nuse std.disability\nuse std.annuities\n{SICKNESS}
         let her = standard(extra: -30%)
         let joint = joint_life_annuity(65, 62, instalments: 12, basis: couple).premium
         let widow = reversionary_annuity(65, 62, instalments: 12, basis: couple).premium
         assert joint + widow == monthly_annuity(62, basis: her).premium within 1e-10
         assert pension_with_reversion(65, 62, basis: couple).premium == monthly_annuity(65, basis: standard).premium + 0.6 * widow within 1e-10
         assert last_survivor_annuity(65, 62, survivor: 0, instalments: 12, basis: couple).premium == joint within 1e-10
         let saving = joint_life_endowment(40, 35, 20, basis: couple)
         assert saving.premium == 1 / saving.premium_annuity(0) - couple.d within 1e-12
         let two = joint_life_insurance(40, 35, basis: couple).benefits(0) + last_survivor_insurance(40, 35, basis: couple).benefits(0)
         assert two == whole_life(40, basis: standard).benefits(0) + whole_life(35, basis: her).benefits(0) within 1e-12

         # The healthy and the sick die alike, so together they pay an annuity on that mortality.
         let waiver = waiver_of_premium(40, 10, basis: sickness)
         assert waiver.benefits(0) + waiver.premium_annuity(0) == total(exp(-0.05 * k) for k in 0..9) within 1e-10
         let deferred = deferred_disability_income(40, 5, waiting: 0.5, basis: sickness)
         assert deferred.benefits(0) + deferred.premium_annuity(0) == total(exp(-0.05 * k / 12) for k in 0..59) / 12 within 1e-7
         let at_once = deferred_disability_income(40, 5, waiting: 0, basis: sickness).premium
         assert at_once == disability_income(40, 5, basis: sickness).premium within 1e-10
         assert critical_illness(40, 10, accelerated: 1, basis: sickness(0)).benefits(0) == 0.6 * (1 - exp(-1)) within 1e-10"
    ));
}

#[test]
fn a_profit_test_on_the_pricing_basis_leaves_only_the_loading() {
    for lines in
        ["annuity 1000 monthly in arrears while sick", "annuity 1000 while sick after 0.5 up to 2 beyond cover"]
    {
        let product = with_lines(&format!(
            "premium for 10 while healthy\nbenefit 5000 on dead\nannuity 100 while dead\ncost acquisition 50\n{lines}"
        ));
        results(&format!(
            "use std.profit\n{product}let policy = p(40).charging(p(40).gross_premium + 10)
             let test = profit_test(policy, sickness, exp(0.04) - 1)
             assert test.npv == 10 * policy.premium_annuity(0) within 1e-4
             let margin = (policy.gross_premium - policy.premium) * policy.probability(4, state: healthy) / policy.probability(4)
             assert test.profit(5) == margin * exp(0.04) within 1e-4
             let worse = sickness(falling: 0.08)
             assert profit_test(policy, worse, exp(0.04) - 1).npv == -policy.on(worse).gross_reserve(0) within 1e-4"
        ));
    }
}

#[test]
fn a_certain_amount_has_no_spread_and_one_exit_has_two_outcomes() {
    results(
        "let sure = terme_fixe(40, 20, pay: 1, sum: 1000, basis: standard)
         assert sure.loss(0).mean == 0 and sure.loss(0).sd == 0 and sure.loss(0).skewness == none
         assert sure.payout(5).quantile(0.3) == 1000 / 1.025^15 within 1e-9
         let pure = pure_endowment(40, 20, basis: standard).payout(0)
         let p = standard.l(60) / standard.l(40)
         assert pure.variance == p * (1 - p) / 1.025^40 and pure.probability_above(0) == p within 1e-13
         assert pure.quantile(1 - p) == 0 and pure.quantile(1 - p + 1e-9) == pure.quantile(1)
         let falling = decreasing_term(40.5, 20.25, basis: standard)
         assert falling.loss(3).mean == falling.reserve(3) and falling.payout(0).tail_mean(1e-12) == falling.benefits(0) within 1e-11",
    );
}

#[test]
fn the_normal_distribution_meets_its_tables() {
    // Abramowitz and Stegun, tables 26.1 and 26.5.
    assert_close(value("normal(1)"), 0.841_344_746_068_543, 1e-15);
    assert_close(value("normal_quantile(0.975)"), 1.959_963_984_540_054, 1e-14);
    assert_close(
        value("max([abs(normal(normal_quantile(p)) / p - 1) for p in [1e-300, 1e-12, 0.01, 0.4999, 0.5, 0.7]])"),
        0.0,
        1e-12,
    );
    assert_eq!(results("let f(normal) = normal(40)\nshow v = f(sm) - sm(40)").value("v"), Some(0.0));
}

#[test]
fn a_guarantee_runs_only_if_its_annuity_has_begun() {
    for interim in ["linear", "exact"] {
        let spec = format!(
            "basis two {{\ninterest = 3%\nlives standard, standard\ninterim = {interim}\n}}
             product p(age, second_age) on two {{
               cover for life\npremium single\nannuity 1000 from 10 while first guaranteed 5
             }}
             let widow(t, since) = p(55, 50).reserve(t, state: only_second, since: since)\n"
        );
        results(&format!(
            "{spec}assert widow(12, 1) == 1000 * (1 + 1 / 1.03 + 1 / 1.03^2) within 1e-9
             assert widow(12, 5) == 0 and widow(10.5, 3.5) == 0 and widow(14.25, 4.25) == 0 within 1e-9
             assert p(55, 50).loss(12, state: only_second, since: 5).mean == 0
             assert p(55, 50).expected_benefits(12, state: only_second, since: 5) == 0
             assert p(55, 50).reserve(16, state: only_second) == 0"
        ));
        refused(&format!("{spec}show v = p(55, 50).reserve(12, state: only_second)"), "depends on the time spent");
    }
}

#[test]
fn a_yearly_chain_moves_once_in_a_year_whether_or_not_a_rate_uses_the_stay() {
    results(
        "basis chain {\ninterest = 5%\ninterim = exact\nstates healthy, sick, dead
           transition healthy -> sick = 0.05\ntransition sick -> healthy = 0.3\ntransition healthy, sick -> dead = 0.02\n}
         basis same extends chain {\ntransition sick -> healthy = 0.3 + 0 * u\n}
         product p(age) {\ncover for 10\npremium for 10 while healthy\nannuity 1000 while sick\nbenefit 5000 on dead\n}
         let a = p(40, basis: chain)\nlet b = p(40, basis: same)
         assert a.reserve(3.5, state: sick, since: 0.2) == a.reserve(4, state: sick) / 1.05^0.5 within 1e-9
         assert a.reserve(3.5, state: sick) == b.reserve(3.5, state: sick, since: 2) within 1e-9
         assert a.probability(4, state: sick, from: 3.5, given: sick, since: 0.2) == 1
         assert a.expected_reserve(3.5) == b.expected_reserve(3.5) within 1e-9",
    );
}

#[test]
fn the_mean_reserve_with_a_waiting_period_is_found_at_any_duration() {
    // No benefit follows a death, so the mean reserve is what the premiums and benefits so far have left.
    results(&format!(
        "use std.disability\n{}
         let c = deferred_disability_income(40, 4, 12000, basis: sickness)
         let saved(t) = total(c.expected_premiums(k, from: 0, discounted: true) - c.expected_benefits(k, from: 0, discounted: true) for k in 0..t - 1)
         let mean(t) = c.expected_reserve(t) * c.probability(t) * c.discount(t)
         assert mean(2) == saved(2) within 1e-6 relative
         assert mean(2.02) == mean(2.07) within 1e-6 relative
         assert p(40).premium == 0",
        with_lines("premium for 10 while healthy\nannuity 1 while sick after 10")
    ));
}
