//! Identities of models with states and of two lives, over random ones.

use proptest::prelude::*;
use proptest::sample::select;
use tetens::{Results, Spec};

use crate::support::{STANDARD, assert_close, seeded};

const FREQUENCIES: [&str; 4] = ["yearly", "half_yearly", "monthly", "continuously"];
const FRACTIONAL: [&str; 3] = ["udd", "constant_force", "balducci"];
/// Each pair of the four states but those out of the last.
const PAIRS: [[usize; 2]; 9] = [[0, 1], [0, 2], [0, 3], [1, 0], [1, 2], [1, 3], [2, 0], [2, 1], [2, 3]];

fn run(lines: &str) -> Result<Results, TestCaseError> {
    Spec::from_text(&format!("{STANDARD}{lines}")).run().map_err(|error| TestCaseError::fail(error.to_string()))
}

/// The basis `model` with the states s0 to s3, whose rates are these times `growth`.
fn four_states(rates: &[f64], kind: &str, growth: &str) -> String {
    let line =
        |([from, to], rate): ([usize; 2], &f64)| format!("transition s{from} -> s{to} {kind} = {rate} * {growth}\n");
    format!(
        "basis model {{\ninterest = 4%\nstates s0, s1, s2, s3\n{}}}\n",
        PAIRS.into_iter().zip(rates).map(line).collect::<String>()
    )
}

/// Kolmogorov's forward equations from the first state, by Runge and Kutta's method in small steps.
fn forward(rates: &[f64], growth: impl Fn(f64) -> f64, years: f64) -> [f64; 4] {
    const STEPS: u32 = 20_000;
    let slopes = |time: f64, now: [f64; 4]| {
        let mut slopes = [0.0; 4];
        for ([from, to], rate) in PAIRS.into_iter().zip(rates) {
            let flow = now[from] * rate * growth(time);
            (slopes[from], slopes[to]) = (slopes[from] - flow, slopes[to] + flow);
        }
        slopes
    };
    let (step, moved) = (years / f64::from(STEPS), |now: [f64; 4], by: f64, slopes: [f64; 4]| {
        std::array::from_fn(|at| now[at] + by * slopes[at])
    });
    (0..STEPS).map(|index| f64::from(index) * step).fold([1.0, 0.0, 0.0, 0.0], |now, time| {
        let first = slopes(time, now);
        let second = slopes(time + step / 2.0, moved(now, step / 2.0, first));
        let third = slopes(time + step / 2.0, moved(now, step / 2.0, second));
        let fourth = slopes(time + step, moved(now, step, third));
        moved(now, step / 6.0, std::array::from_fn(|at| first[at] + 2.0 * (second[at] + third[at]) + fourth[at]))
    })
}

/// Every path of a yearly chain from a state: its present value, and its probability.
fn paths(rates: &[f64], amounts: &[f64], state: usize, years: u32) -> Vec<(f64, f64)> {
    if years == 0 || state == 3 {
        return vec![(0.0, 1.0)];
    }
    let exits = PAIRS.into_iter().zip(rates).filter(|([from, _], _)| *from == state).map(|([_, to], rate)| (to, *rate));
    let staying = 1.0 - exits.clone().map(|(_, rate)| rate).sum::<f64>();
    let ways = exits.chain([(state, staying)]).flat_map(|(to, chance)| {
        let claim = if to == state { 0.0 } else { amounts[3] * to as f64 };
        paths(rates, amounts, to, years - 1)
            .into_iter()
            .map(move |(later, share)| (amounts[state] + (claim + later) / 1.04, chance * share))
    });
    ways.collect()
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn probabilities_add_up_to_one(
        rates in prop::collection::vec(0.001..0.3, 9),
        (kind, growth) in select(&[("", "1"), ("", "0.8^u"), ("force", "1.1^t"), ("force", "(1 + exp(-u))")][..]),
        time in 0.0..4.0,
    ) {
        run(&(four_states(&rates, kind, growth) + &format!(
            "product plain(age) on model {{\ncover for 3\n}}
             let p = plain(40)
             assert total(p.probability({time}, state: each) for each in p.states) == 1 within 1e-12
             assert p.probability({time}) + p.probability({time}, state: s3) == 1 within 1e-12"
        )))?;
    }

    /// The intensities end at up to 150 a year, in states that lead to each other.
    #[test]
    fn continuous_probabilities_are_those_of_small_steps(rates in prop::collection::vec(0.001..0.5, 9), growth in 0.0..1.0_f64, years in 0.5..5.7) {
        let rates: Vec<f64> = rates.iter().zip(PAIRS).map(|(rate, [_, to])| if to == 3 { rate / 100.0 } else { *rate }).collect();
        let results = run(&(four_states(&rates, "force", &format!("exp({growth} * (x - 40.3))")) + &format!(
            "product plain(age) on model {{\ncover for {years}\n}}
             grid all for each in [s0, s1, s2, s3] {{\nchance = plain(40.3).probability({years}, state: each)\n}}"
        )))?;
        let expected = forward(&rates, |time| (growth * time).exp(), years);
        for (ours, theirs) in results.column("all", "chance").unwrap().into_iter().zip(expected) {
            assert_close(ours.unwrap() / theirs, 1.0, 1e-9);
        }
    }

    /// The first life is rated and select, and its table ends long before the other's.
    #[test]
    fn joint_and_last_survivor_make_the_two_single_lives(
        ages in [40.0..95.0, 20.0..100.0_f64],
        are_whole in any::<bool>(),
        rules in [select(&FRACTIONAL[..]), select(&FRACTIONAL[..])],
        frequency in select(&FREQUENCIES[..]),
        term in select(&["life", "12", "7.5"][..]),
    ) {
        let [first, second] = ages.map(|age: f64| if are_whole { age.floor() } else { age });
        let lines = |alive: &str, ending: &str| format!(
            "cover for {term}\nannuity 1 {frequency} {alive}\nannuity t {frequency} in arrears from 2 {alive}\nbenefit 10 + t on {ending} {frequency}"
        );
        run(&format!(
            "table sf = \"SF1998-2003\"
             basis his extends standard {{\ndecrement death = (if t < 2 then 0.7 else 1.5) * sm(x)\nfractional = {}\n}}
             basis hers extends standard {{\ndecrement death = sf(x)\nfractional = {}\n}}
             basis couple {{\ninterest = 2.5%\nlives his, hers\n}}
             product alone(age) {{\n{}\n}}
             product joint(age, second_age) on couple {{\n{}\n}}
             product last(age, second_age) on couple {{\n{}\n}}
             let singles(t) = alone({first}, basis: his).benefits(t) + alone({second}, basis: hers).benefits(t)
             grid years for t in [0, 1, 1.3] {{
               assert joint({first}, {second}).benefits(t) + last({first}, {second}).benefits(t) == singles(t) within 1e-10 relative
             }}
             assert last({first}, {second}).benefits(1, state: only_second) == alone({second}, basis: hers).benefits(1) within 1e-10 relative",
            rules[0], rules[1], lines("", "death"), lines("while both", "first_death"), lines("while either", "last_death"),
        ))?;
    }

    #[test]
    fn exits_written_as_states_give_the_values_of_decrements(
        (age, term, lapse) in (20..60, 4..12, 0.0..0.2),
        kind in select(&["udd", "constant_force", "balducci", "force"][..]),
        frequencies in [select(&FREQUENCIES[..]), select(&FREQUENCIES[..]), select(&FREQUENCIES[..])],
        interim in select(&["linear", "exact"][..]),
    ) {
        let (words, rule) = if kind == "force" { (["force"; 2], String::new()) } else { (["dependent", ""], format!("fractional = {kind}")) };
        let product = |name: &str, alive: &str| format!(
            "product {name}(age) on by_{name} {{
               cover for {term}
               premium for {term} - 1 {} times 1.02^t {alive}
               benefit 1000 + premiums_paid on death {}
               benefit 80% * reserve on lapse
               benefit 900 at maturity {alive}
               benefit 70 at 2 certain
               annuity 50 + time from 1 {2} in arrears {alive}
               annuity 30 from 2 {2} guaranteed 2 {alive}
               cost acquisition 30
               cost collection 3% * gross_premium_due(t)
               cost administration 2 while paying
               cost administration 3 {2} while premium_free
               cost claim 5 on death, lapse
               zillmer 20
             }}",
            frequencies[0], frequencies[1], frequencies[2],
        );
        let same = |members: &[&str]| members.iter().map(|member| format!("assert agree(a.{member}, b.{member})\n")).collect::<String>();
        run(&format!(
            "basis by_exits(rate = 3%) {{\ninterest = rate + t / 1000\ninterim = {interim}\n{rule}
               decrement death {0} = sm(x)\ndecrement lapse {0} = {lapse} / (1 + t)\n}}
             basis by_states(rate = 3%) {{\ninterest = rate + t / 1000\ninterim = {interim}\n{rule}\nstates alive, death, lapse
               transition alive -> death {1} = sm(x)\ntransition alive -> lapse {1} = {lapse} / (1 + t)\n}}
             {2}\n{3}
             let agree(ours, theirs) = abs(ours - theirs) < 1e-9 * max(1, abs(theirs))
             let a = exits({age})\nlet b = states({age})
             {4}
             grid times for t in [0, 1, 2.4, 3, {term} - 0.25, {term}] {{\n{5}}}
             grid years for t in [0, 1, 3] {{\n{6}}}
             assert agree(a.on(by_exits(1%)).gross_reserve(3), b.on(by_states(1%)).gross_reserve(3))",
            words[0], words[1], product("exits", ""), product("states", "while alive"),
            same(&["premium", "zillmer_premium", "gross_premium", "paid_up_at(2).gross_reserve(3)", "charging(500).gross_reserve(1)", "gross_loss(0).sd", "loss(2.4).skewness"]),
            same(&["reserve(t)", "zillmer_reserve(t)", "gross_reserve(t)", "cost_reserve(t)", "unearned_premium(t)", "probability(t)"]),
            same(&["savings_premium(t)", "premium_due(t)", "expected_benefits(t, from: 0)", "expected_costs(t, discounted: true)", "owed_after_exit(t)"]),
        ))?;
    }

    #[test]
    fn moments_and_quantiles_are_those_of_the_listed_outcomes(
        rates in prop::collection::vec(0.001..0.3, 9),
        amounts in prop::collection::vec(-100.0..500.0, 4),
        (years, probability) in (1..6_u32, 0.01..0.99),
    ) {
        let results = run(&(four_states(&rates, "", "1") + &format!(
            "product chain(age) on model {{\ncover for {years}
               annuity {} while s0\nannuity {} while s1\nannuity {} while s2\nbenefit {3} on s1\nbenefit 2 * {3} on s2\nbenefit 3 * {3} on s3\n}}
             let risk = chain(40).payout(0)
             show mean = risk.mean\nshow variance = risk.variance\nshow skewness = risk.skewness
             show quantile = risk.quantile({probability})\nshow above = risk.probability_above(quantile)\nshow tail = risk.tail_mean({probability})",
            amounts[0], amounts[1], amounts[2], amounts[3],
        )))?;
        let mut outcomes = paths(&rates, &amounts, 0, years);
        outcomes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mean_of = |function: &dyn Fn(f64) -> f64| outcomes.iter().map(|(value, chance)| chance * function(*value)).sum::<f64>();
        let (mean, above) = (mean_of(&|value| value), |level: f64| mean_of(&|value| f64::from(value > level + 1e-9)));
        let [variance, third] = [2, 3].map(|power| mean_of(&|value| (value - mean).powi(power)));
        let quantile = outcomes.iter().map(|(value, _)| *value).find(|value| above(*value) <= 1.0 - probability).unwrap();
        let tail = quantile + mean_of(&|value| (value - quantile).max(0.0)) / (1.0 - probability);
        let names = ["mean", "variance", "skewness", "quantile", "above", "tail"];
        for (name, expected) in names.into_iter().zip([mean, variance, third / variance.powf(1.5), quantile, above(quantile), tail]) {
            assert_close(results.value(name).unwrap(), expected, 1e-10);
        }
    }

    /// The mean of all outcomes comes from their list, and the moments from the recursion.
    #[test]
    fn a_listed_distribution_has_the_mean_of_the_recursion(ages in [60..90, 60..90], frequency in select(&FREQUENCIES[..]), rule in select(&FRACTIONAL[..])) {
        run(&format!(
            "basis own extends standard {{\nfractional = {rule}\n}}
             basis couple {{\ninterest = 3%\nlives own, standard\n}}
             product last(age, second_age) on couple {{\ncover for life\npremium for 10 {frequency} while either
               benefit 1000 on last_death {frequency}\nbenefit 300 on both -> only_second\nannuity 40 while only_first\n}}
             let loss = last({}, {}).loss(1)
             assert loss.tail_mean(1e-12) == loss.mean within 1e-7",
            ages[0], ages[1],
        ))?;
    }
}

proptest! {
    #![proptest_config(seeded(6))]

    /// A sickness that is of a quick or a slow kind has a recovery that falls with its length. With a state for each kind, none is needed.
    #[test]
    fn recovery_by_duration_is_a_mixture_of_two_constant_ones(
        (quick, slow, share) in (1.0..5.0, 0.05..0.5, 0.2..0.9),
        frequency in select(&FREQUENCIES[..]),
        (time, since) in (0.0..5.0, 0.0..2.0),
    ) {
        let lines = |sick: &str| format!(
            "cover for 6\npremium for 6 {frequency} while healthy\nannuity 1000 {frequency} while {sick}\nbenefit 200 on {sick} immediately\nbenefit 5000 on dead"
        );
        run(&format!(
            "let of_quick(u) = {share} * exp(-{quick} * u) / ({share} * exp(-{quick} * u) + (1 - {share}) * exp(-{slow} * u))
             basis by_stay {{\ninterest = 3%\nstates healthy, sick, dead\ntransition healthy -> sick force = 0.1 * 1.05^t
               transition sick -> healthy force = {slow} + ({quick} - {slow}) * of_quick(u)\ntransition healthy, sick -> dead force = sm(x)\n}}
             basis by_kind {{\ninterest = 3%\ninterim = exact\nstates healthy, quick, slow, dead
               transition healthy -> quick force = {share} * 0.1 * 1.05^t\ntransition healthy -> slow force = (1 - {share}) * 0.1 * 1.05^t
               transition quick -> healthy force = {quick}\ntransition slow -> healthy force = {slow}
               transition healthy, quick, slow -> dead force = sm(x)\n}}
             product one(age) on by_stay {{\n{}\n}}
             product two(age) on by_kind {{\n{}\n}}
             let a = one(50.4)\nlet b = two(50.4)
             assert a.premium == b.premium and a.loss(0).sd == b.loss(0).sd and a.loss(0).skewness == b.loss(0).skewness within 1e-6 relative
             let mixed = of_quick({since}) * b.benefits({time}, state: quick) + (1 - of_quick({since})) * b.benefits({time}, state: slow)
             assert a.benefits({time}, state: sick, since: {since}) == mixed within 1e-6 relative
             assert a.benefits({time}, state: in_force) == b.benefits({time}, state: in_force) within 1e-6 relative",
            lines("sick"), lines("quick, slow"),
        ))?;
    }
}
