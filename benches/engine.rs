//! Specs, solves and reserve schedules. The baselines are direct sums over the years, in plain Rust; and for
//! continuous states scipy, for which `PYTHON` names the interpreter.

#![expect(clippy::disallowed_methods, clippy::disallowed_types, reason = "the benchmarks are a host")]

mod support;

use std::hint::black_box;
use std::path::Path;

use support::{median, python, report, tetens};
use tetens::Spec;

const BASIS: &str = r#"
use std.products
use std.tariffs
table sm = "SM1948-53"
basis standard(extra = 0) {
  interest = 2.5%
  decrement death = (1 + extra) * sm(x)
}
"#;

fn main() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let jecklin = median(21, || tetens(root, &["run", "specs/papers/jecklin.tet"]));
    report("Jecklin's spec, as a process", jecklin, "--version", median(21, || tetens(root, &["--version"])));

    let rows = include_str!("../tables/SM1948-53.csv").lines().skip(1);
    let rates: Vec<f64> = rows.map(|row| row.split_once(',').unwrap().1.parse().unwrap()).collect();
    solves(&rates);
    schedules(&rates);
    three_states(root);
}

/// Each contract has a basis of its own, so that its intensities are evaluated anew.
fn three_states(root: &Path) {
    const CONTRACTS: u32 = 2_000;
    let spec = Spec::from_text(&format!(
        "basis sickness(copy) {{
           interest = 5%
           states healthy, sick, dead
           transition healthy -> sick force = 4e-4 + 3.4674e-6 * exp(0.138155 * x)
           transition sick -> healthy force = 0.1 * (4e-4 + 3.4674e-6 * exp(0.138155 * x))
           transition healthy, sick -> dead force = 5e-4 + 7.5858e-5 * exp(0.087498 * x)
         }}
         product income(age, term, copy) on sickness(copy) {{
           cover for term
           premium for term continuously while healthy
           annuity 20_000 continuously while sick
           benefit 50_000 on dead immediately
         }}
         let all(c) = c.premium + total(c.reserve(t) + c.reserve(t, state: sick) for t in 0..30)
         show all_values = total(all(income(35, 30, copy)) for copy in 1..{CONTRACTS}) / {CONTRACTS}"
    ));
    let ours = spec.run().unwrap().value("all_values").unwrap();
    for method in ["RK45", "DOP853", "LSODA"] {
        let printed = python().arg(root.join("benches/scipy_baseline.py")).arg(method).output().unwrap().stdout;
        let figures: Vec<f64> = String::from_utf8_lossy(&printed).split_whitespace().flat_map(str::parse).collect();
        let [theirs, seconds] = figures[..] else { panic!("the baseline needs `pip install scipy`") };
        assert!((ours / theirs - 1.0).abs() < 1e-7, "{ours} is not {theirs}");
        let each = median(11, || spec.run()) / f64::from(CONTRACTS);
        report(
            "premium and 2 x 31 reserves on three continuous states",
            each,
            &format!("solve_ivp, {method}"),
            seconds,
        );
    }
}

fn solves(rates: &[f64]) {
    let spec = Spec::from_text(&format!(
        "{BASIS}grid terms for age in 20..44, extra in 0..399% step 1% {{
           let target = endowment(age, 20, basis: standard).premium
           term = solve n in 20..50 where endowment(age, n, pay: 20, basis: standard(extra)).premium == target
         }}"
    ));
    let first_root = |age: usize, extra: f64| {
        let rated: Vec<f64> = rates.iter().map(|rate| (rate * (1.0 + extra)).min(1.0)).collect();
        let target = endowment(rates, age, 20) / annuity(rates, age, 20) * annuity(&rated, age, 20);
        let whole = (21..=50).find(|&term| endowment(&rated, age, term) <= target)?;
        let (before, after) = (endowment(&rated, age, whole - 1), endowment(&rated, age, whole));
        Some(whole as f64 - (target - after) / (before - after))
    };
    let baseline =
        || -> Vec<_> { (0..10_000).map(|row| first_root(20 + row / 400, (row % 400) as f64 / 100.0)).collect() };
    let terms = spec.run().unwrap().column("terms", "term").unwrap();
    let agree =
        |(ours, theirs): (&Option<f64>, Option<f64>)| (ours.unwrap_or(0.0) - theirs.unwrap_or(0.0)).abs() < 1e-8;
    assert!(terms.len() == 10_000 && terms.iter().zip(baseline()).all(agree));
    report("10,000 solves for a term, in a grid", median(21, || spec.run()), "first root only", median(21, baseline));
}

fn schedules(rates: &[f64]) {
    const CONTRACTS: u32 = 20_000;
    let spec = Spec::from_text(&format!(
        "{BASIS}let policy(sum) = loaded_endowment(40, 25, 20, sum, alpha: 3.5%, beta: 3%, gamma: 2‰, basis: standard)
         let reserves(c, t) = c.reserve(t) + c.zillmer_reserve(t) + c.cost_reserve(t) + c.gross_reserve(t)
         let all(c) = c.premium + c.zillmer_premium + c.gross_premium + total(reserves(c, t) for t in 0..25)
         show all_values = total(all(policy(sum)) for sum in 1..{CONTRACTS})"
    ));
    let baseline = || (1..=CONTRACTS).map(|sum| f64::from(sum) * schedule(black_box(rates))).sum::<f64>();
    assert!((spec.run().unwrap().value("all_values").unwrap() / baseline() - 1.0).abs() < 1e-10);
    let each = |seconds: f64| seconds / f64::from(CONTRACTS);
    let what = "3 premiums and 4 x 26 reserves of a loaded endowment";
    report(what, each(median(5, || spec.run())), "direct sums", each(median(5, baseline)));
}

fn schedule(rates: &[f64]) -> f64 {
    let at = |t: usize| {
        let paying = annuity(rates, 40 + t, 20_usize.saturating_sub(t));
        (endowment(rates, 40 + t, 25 - t), paying, 0.002 * annuity(rates, 40 + t, 25 - t))
    };
    let (benefits, paying, costs) = at(0);
    let premiums = (2.0 * benefits + 0.035) / paying + (benefits + 0.035 + costs) / (0.97 * paying);
    let income = (3.0 * benefits + 2.0 * (0.035 + costs)) / paying;
    let reserves = (0..=25).map(at).map(|(benefits, paying, costs)| 3.0 * benefits + 2.0 * costs - income * paying);
    premiums + 0.035 + reserves.sum::<f64>()
}

fn annuity(rates: &[f64], age: usize, term: usize) -> f64 {
    rates[age..age + term].iter().rev().fold(0.0, |later, rate| 1.0 + (1.0 - rate) * later / 1.025)
}

fn endowment(rates: &[f64], age: usize, term: usize) -> f64 {
    1.0 - 0.025 / 1.025 * annuity(rates, age, term)
}
