//! Timing beside a baseline.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

/// The median of some runs, in seconds.
pub fn median<T>(runs: usize, mut work: impl FnMut() -> T) -> f64 {
    let timed = |_| {
        let start = Instant::now();
        std::hint::black_box(work());
        start.elapsed().as_secs_f64()
    };
    let mut times: Vec<f64> = (0..runs).map(timed).collect();
    times.sort_by(f64::total_cmp);
    times[runs / 2]
}

/// Runs the binary in `folder`, where it must succeed.
pub fn tetens(folder: &Path, arguments: &[&str]) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tetens"));
    let output = command.current_dir(folder).args(arguments).stdout(Stdio::null()).output().expect("the binary starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

pub fn python() -> Command {
    Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()))
}

pub fn report(what: &str, seconds: f64, baseline: &str, baseline_seconds: f64) {
    println!("{what:<58}{:>10}   {baseline}: {}", duration(seconds), duration(baseline_seconds));
}

fn duration(seconds: f64) -> String {
    match seconds {
        1.0.. => format!("{seconds:.2} s"),
        1e-3.. => format!("{:.1} ms", seconds * 1e3),
        _ => format!("{:.1} µs", seconds * 1e6),
    }
}
