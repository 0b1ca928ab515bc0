//! Scratch folders, runs of the binary, and specs held in memory.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use proptest::test_runner::{Config, RngSeed};
use tetens::{Results, Spec};

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// No test waits longer for anything. It only keeps a test from hanging, and measures nothing.
pub const DEADLINE: Duration = Duration::from_secs(240);

/// What most test specs start with.
pub const STANDARD: &str = r#"use std.products
table sm = "SM1948-53"
basis standard(rate = 2.5%, extra = 0) {
  interest = rate
  decrement death = (1 + extra) * sm(x)
}
"#;

/// A spec with one product, which has costs.
pub const TARIFF: &str = include_str!("../../specs/examples/starter/tariff.tet");

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The arguments are parted as a shell parts them.
    pub fn run(&self, arguments: &str) -> Run {
        run_in(self.0.path(), arguments)
    }

    pub fn command(&self, arguments: &str) -> Command {
        command_in(self.0.path(), arguments)
    }

    /// The names at its top, in order.
    pub fn names(&self) -> Vec<String> {
        let entries = walkdir::WalkDir::new(&self.0).min_depth(1).max_depth(1).sort_by_file_name();
        entries.into_iter().map(|entry| entry.unwrap().file_name().to_string_lossy().into()).collect()
    }
}

fn command_in(folder: impl AsRef<Path>, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tetens"));
    command.current_dir(folder).args(shlex::split(arguments).unwrap());
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn run_in(folder: impl AsRef<Path>, arguments: &str) -> Run {
    finish(command_in(folder, arguments).spawn().unwrap())
}

/// Kills the child and fails if the deadline comes first.
#[track_caller]
pub fn wait_until(child: &mut Child, mut is_done: impl FnMut(&mut Child) -> bool) {
    let start = Instant::now();
    while !is_done(child) {
        if start.elapsed() > DEADLINE {
            child.kill().unwrap();
            panic!("still waiting after {DEADLINE:?}");
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Waits for the child's end, and reads those of its outputs that are pipes.
#[track_caller]
pub fn finish(mut child: Child) -> Run {
    fn text_of(pipe: Option<impl Read + Send + 'static>) -> std::thread::JoinHandle<String> {
        std::thread::spawn(|| {
            let mut bytes = Vec::new();
            if let Some(mut pipe) = pipe {
                pipe.read_to_end(&mut bytes).unwrap();
            }
            String::from_utf8_lossy(&bytes).into()
        })
    }
    let (out, err) = (text_of(child.stdout.take()), text_of(child.stderr.take()));
    wait_until(&mut child, |child| child.try_wait().unwrap().is_some());
    Run { status: child.wait().unwrap().code(), out: out.join().unwrap(), err: err.join().unwrap() }
}

pub struct Run {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Run {
    #[track_caller]
    pub fn ends(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "\n{}\n{}", self.out, self.err);
        self
    }

    /// On either stream.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.out.contains(words) || self.err.contains(words), "no `{words}` in\n{}\n{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.ends(0).out).unwrap()
    }
}

/// Runs `lines` after [`STANDARD`].
#[track_caller]
pub fn results(lines: &str) -> Results {
    Spec::from_text(&format!("{STANDARD}{lines}")).run().unwrap()
}

#[track_caller]
pub fn value(expression: &str) -> f64 {
    results(&format!("show result = {expression}")).value("result").unwrap()
}

/// Fails unless `lines` after [`STANDARD`] give a message with `words`. Tells whether that is bad input.
#[track_caller]
pub fn refused(lines: &str, words: &str) -> bool {
    let error = Spec::from_text(&format!("{STANDARD}{lines}")).run().expect_err(lines);
    assert!(error.to_string().contains(words), "no `{words}` in\n{error}");
    error.is_bad_input()
}

/// Relative to the expected value, or absolute where that is below 1.
#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance * expected.abs().max(1.0), "{actual} is not {expected}");
}

/// The rates of SM1948-53, and the 1 that closes it.
pub fn swiss_rates() -> Vec<f64> {
    let rows = include_str!("../../tables/SM1948-53.csv").lines().skip(1);
    rows.map(|row| row.split_once(',').unwrap().1.parse().unwrap()).chain([1.0]).collect()
}

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1785), failure_persistence: None, ..Config::default() }
}
