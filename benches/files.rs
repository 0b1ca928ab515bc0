//! Whole processes on large files. An argument picks the parts whose names hold it.
//!
//! The baselines need Python with polars and numba; `PYTHON` names the interpreter.

#![expect(clippy::disallowed_methods, clippy::disallowed_types, reason = "the benchmarks are a host")]

#[path = "support/books.rs"]
mod books;
mod support;

use std::path::Path;
use std::process::{Command, Stdio};

use books::{SPEC, write_rows};
use support::{median, python, report, tetens};

const MILLION: u64 = 1_000_000;
const POLICY: &str = "id,age,term,pay,duration,sum";

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    std::fs::write(folder.path().join("spec.tet"), SPEC).unwrap();
    let parts = [
        ("value", value as fn(&Path)),
        ("mixed", mixed),
        ("pensions", pensions),
        ("year_end", year_end),
        ("project", project),
        ("allocate", allocate),
        ("reconcile", reconcile),
        ("scaling", scaling),
    ];
    parts.into_iter().filter(|(name, _)| name.contains(&wanted)).for_each(|(_, part)| part(folder.path()));
}

fn timed(folder: &Path, runs: usize, arguments: &str) -> f64 {
    median(runs, || once(folder, arguments))
}

fn once(folder: &Path, arguments: &str) {
    tetens(folder, &arguments.split(' ').collect::<Vec<_>>());
}

/// The medians of two jobs that take turns. Each writes the named file, which is removed before the clock starts.
fn in_turn(folder: &Path, runs: usize, jobs: [(&str, &dyn Fn()); 2]) -> [f64; 2] {
    let turn = |(output, job): (&str, &dyn Fn())| {
        let _ = std::fs::remove_file(folder.join(output));
        median(1, job)
    };
    medians((0..runs).map(|_| jobs.map(turn)).collect())
}

fn medians(mut turns: Vec<[f64; 2]>) -> [f64; 2] {
    let middle = turns.len() / 2;
    [0, 1].map(|job| turns.select_nth_unstable_by(middle, |a, b| a[job].total_cmp(&b[job])).1[job])
}

/// The highest resident memory that Linux reports while the process runs.
fn report_memory(folder: &Path, arguments: &str) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tetens"));
    let mut child = command.current_dir(folder).args(arguments.split(' ')).stdout(Stdio::null()).spawn().unwrap();
    let mut peak = None;
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak = line.and_then(|line| line.trim_end_matches("kB").trim().parse::<u64>().ok()).or(peak);
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    println!("  peak memory: {}", peak.map_or("not known on this system".into(), |peak| format!("{} MB", peak / 1024)));
}

fn value(folder: &Path) {
    const OURS: &str = "value spec.tet book.csv -o ours.csv";
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let polars = || {
        let mut command = python();
        command.current_dir(folder).args([root.join("benches/polars_baseline.py"), root.join("tables/SM1948-53.csv")]);
        assert!(
            command.args(["0.025", "book.csv", "theirs.csv"]).status().unwrap().success(),
            "the baseline needs `pip install polars`"
        );
    };
    for (millions, runs) in [(1, 15), (10, 7)] {
        write_rows(&folder.join("book.csv"), POLICY, millions * MILLION, books::policy);
        let [ours, theirs] = in_turn(folder, runs, [("ours.csv", &|| once(folder, OURS)), ("theirs.csv", &polars)]);
        report(&format!("{millions} million endowments, CSV to CSV"), ours, "polars", theirs);
        report_memory(folder, OURS);
        let [ours, theirs] = ["ours.csv", "theirs.csv"].map(|name| {
            let text = std::fs::read_to_string(folder.join(name)).unwrap();
            text.lines()
                .skip(1)
                .flat_map(|line| line.split(',').skip(1))
                .map(|cell| cell.parse::<f64>().unwrap())
                .sum::<f64>()
        });
        assert!((ours / theirs - 1.0).abs() < 1e-10, "{ours} is not {theirs}");
    }
}

fn mixed(folder: &Path) {
    std::fs::write(folder.join("loaded.tet"), books::loaded_spec()).unwrap();
    let rated = |dice: &mut books::Dice| format!("{},0.{:09}", books::policy(dice), dice.roll(0..=999_999_999));
    let mixed = ("loaded.tet", "product,status", books::mixed_policy as fn(&mut books::Dice) -> String);
    for (what, millions, runs, (spec, columns, row)) in [
        ("policies of three cost-loaded products", 1, 9, mixed),
        ("policies of three cost-loaded products", 10, 3, mixed),
        ("endowments, each with its own extra mortality", 1, 9, ("spec.tet", "extra", rated)),
    ] {
        write_rows(&folder.join("book.csv"), POLICY, millions * MILLION, books::policy);
        write_rows(&folder.join("other.csv"), &format!("{POLICY},{columns}"), millions * MILLION, row);
        let arguments = format!("value {spec} other.csv -o ours.csv");
        let plain = || once(folder, "value spec.tet book.csv -o plain.csv");
        let [ours, plain] = in_turn(folder, runs, [("ours.csv", &|| once(folder, &arguments)), ("plain.csv", &plain)]);
        report(&format!("{millions} million {what}"), ours, "plain endowments", plain);
        report_memory(folder, &arguments);
    }
}

fn pensions(folder: &Path) {
    const OURS: &str = "value pensions.tet other.csv -o ours.csv";
    std::fs::write(folder.join("pensions.tet"), books::PENSIONS).unwrap();
    write_rows(&folder.join("book.csv"), POLICY, MILLION, books::policy);
    write_rows(&folder.join("other.csv"), "id,age,second_age,sum,duration,state", MILLION, books::pension);
    let plain = || once(folder, "value spec.tet book.csv -o plain.csv");
    let [ours, plain] = in_turn(folder, 9, [("ours.csv", &|| once(folder, OURS)), ("plain.csv", &plain)]);
    report("1 million monthly pensions on two lives", ours, "plain endowments", plain);
    report_memory(folder, OURS);
}

fn year_end(folder: &Path) {
    const IN_FORCE: &str = "--valuation-date 2025-12-31 --age-rule last --let gross_premium=paid --on second_order";
    std::fs::write(folder.join("loaded.tet"), books::loaded_spec()).unwrap();
    write_rows(&folder.join("book.csv"), &format!("{POLICY},product,status"), MILLION, books::mixed_policy);
    let columns = "id,birth_date,start_date,term,pay,sum,paid,product,status";
    write_rows(&folder.join("other.csv"), columns, MILLION, books::policy_in_force);
    let loaded = || once(folder, "value loaded.tet book.csv -o plain.csv");
    let arguments = format!("value loaded.tet other.csv {IN_FORCE} --show surrender_value -o ours.csv");
    let [ours, loaded] = in_turn(folder, 9, [("ours.csv", &|| once(folder, &arguments)), ("plain.csv", &loaded)]);
    report("1 million policies at a year's end, on second order", ours, "the cost-loaded book", loaded);
    report_memory(folder, &arguments);
}

fn project(folder: &Path) {
    let (root, columns) =
        (env!("CARGO_MANIFEST_DIR"), "id,age_at_entry,policy_term,policy_count,sum_assured,duration_mth");
    let (models, same_work) = (format!("{root}/specs/peers/lifelib"), format!("{root}/benches/support/term.tet"));
    let numba = || {
        let output = python()
            .current_dir(folder)
            .args([&format!("{root}/benches/numba_baseline.py"), &models, "points.csv"])
            .output()
            .unwrap();
        assert!(output.status.success(), "the baseline needs `pip install numba polars`");
        let printed = String::from_utf8(output.stdout).unwrap();
        <[f64; 2]>::try_from(printed.split_whitespace().map(|number| number.parse().unwrap()).collect::<Vec<_>>())
            .unwrap()
    };
    write_rows(&folder.join("points.csv"), columns, MILLION, books::term_point);
    let lifelib = format!("project {models}/basicterm_me.tet points.csv");
    let jobs = [
        ("the same work: a value, and 4 flows by month", format!("project {same_work} points.csv --rows rows.csv")),
        ("lifelib's 7 figures", lifelib.clone()),
        ("those of each point, and 11 columns, to files", format!("{lifelib} --rows rows.csv -o ours.csv")),
    ];
    let mut total = 0.0;
    for (what, arguments) in &jobs {
        let mut turns: Vec<[f64; 2]> = Vec::new();
        for _ in 0..5 {
            let seconds;
            [total, seconds] = numba();
            let _ = std::fs::remove_file(folder.join("ours.csv"));
            turns.push([timed(folder, 1, arguments), seconds]);
        }
        let [ours, theirs] = medians(turns);
        report(&format!("1 million points, {what}"), ours, "numba's loop alone", theirs);
        report_memory(folder, arguments);
    }
    once(folder, &format!("{} -o values.csv", jobs[0].1));
    let ids = (MILLION * (MILLION + 1) / 2) as f64;
    assert!(((parse(&folder.join("values.csv")) - ids) / total - 1.0).abs() < 1e-8, "numba has {total}");

    write_rows(&folder.join("points.csv"), columns, 10 * MILLION, books::term_point);
    report(
        &format!("10 million points, {}", jobs[0].0),
        timed(folder, 3, &jobs[0].1),
        "numba's loop alone",
        numba()[1],
    );
    report_memory(folder, &jobs[2].1);

    let columns = "id,spec_id,age_at_entry,policy_term,policy_count,sum_assured,duration_mth,premium_pp,av_pp_init";
    let [all, one] = [10_000, 1].map(|points| {
        write_rows(&folder.join("points.csv"), columns, points, books::savings_point);
        timed(folder, 9, &format!("project {models}/cashvalue_me.tet points.csv --rows rows.csv -o ours.csv"))
    });
    report("10,000 points of CashValue_ME", all, "one point", one);
}

fn allocate(folder: &Path) {
    write_rows(
        &folder.join("members.csv"),
        "id,age,balance,contribution,death_sum,personal_costs,status",
        MILLION,
        books::member,
    );
    let period =
        "year: 2026\ngroup_years: 5\ninterest: 1100000000\ncapital_costs: 46000000\nportfolio_costs: 40000000\n";
    std::fs::write(folder.join("period.yaml"), period).unwrap();
    let ours = timed(folder, 5, "allocate spec.tet members.csv --period period.yaml -o next.csv");
    report(
        "1 million members, with all statements printed",
        ours,
        "parsing the file's numbers",
        median(5, || parse(&folder.join("members.csv"))),
    );
}

fn reconcile(folder: &Path) {
    write_rows(&folder.join("book.csv"), POLICY, MILLION, books::policy);
    timed(folder, 1, "value spec.tet book.csv -o ours.csv");
    timed(folder, 1, "value spec.tet book.csv -o theirs.csv --digits 2");
    let rounded = std::fs::read_to_string(folder.join("theirs.csv")).unwrap();
    let (mut lines, mut dice) = (rounded.split_inclusive('\n').collect::<Vec<_>>(), books::Dice(1785));
    lines[1..].sort_by_cached_key(|_| dice.roll(0..=u64::MAX - 1));
    std::fs::write(folder.join("theirs.csv"), lines.concat()).unwrap();
    let ours = timed(folder, 5, "reconcile ours.csv theirs.csv --key id --tolerance 0.005");
    let both = || parse(&folder.join("ours.csv")) + parse(&folder.join("theirs.csv"));
    report("1 million rows a side, in different orders", ours, "parsing the files' numbers", median(5, both));
}

/// Ten times the input, beside the input.
fn scaling(folder: &Path) {
    let long = |count: u64| -> String {
        (0..count)
            .map(|n| format!("show p{n} = endowment({}, {}, sum: {n}).premium\n", 20 + n % 41, 10 + n % 31))
            .collect()
    };
    let grid =
        |count: u64| format!("grid g for n in 1..{count} {{\n premium = endowment(30, 20, sum: n).premium\n}}\n");
    for (what, lines, count) in
        [("outputs in a spec", long as fn(u64) -> String, 10_000), ("rows of a grid", grid, 100_000)]
    {
        let [small, large] = [count, 10 * count].map(|count| {
            std::fs::write(folder.join("sized.tet"), SPEC.to_owned() + &lines(count)).unwrap();
            timed(folder, 3, "run sized.tet")
        });
        report(&format!("{} {what}", 10 * count), large, "a tenth of them", small);
    }
}

fn parse(path: &Path) -> f64 {
    std::fs::read_to_string(path).unwrap().split([',', '\n']).filter_map(|cell| cell.parse::<f64>().ok()).sum()
}
