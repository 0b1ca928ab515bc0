//! Results go to standard output, all else to standard error.

use std::io::{ErrorKind, IsTerminal, Write};

use indicatif::{ProgressBar, ProgressStyle};

pub fn print(text: &str) -> Result<(), String> {
    print_with(|out| out.write_all(text.as_bytes()))
}

/// Writes results. A reader that has stopped listening is no fault.
pub fn print_with(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<(), String> {
    let mut out: Box<dyn Write> = match super::output::is_standard_output_taken() {
        true => Box::new(std::io::stderr().lock()),
        false => Box::new(std::io::stdout().lock()),
    };
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(format!("cannot write the results: {error}")),
        _ => Ok(()),
    }
}

/// Writes to standard error. If that fails there is nowhere left to say so.
pub fn remark(text: &str) {
    let is_wanted = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_some_and(|kind| kind != "dumb");
    let text = if is_wanted && std::io::stderr().is_terminal() {
        text.split_inclusive('\n').map(coloured).collect()
    } else {
        text.to_owned()
    };
    let _ = std::io::stderr().write_all(text.as_bytes());
}

fn coloured(line: &str) -> String {
    let kinds = [("error:", 31), ("warning:", 33), ("note:", 36)];
    let marked = kinds
        .into_iter()
        .find_map(|(word, colour)| Some(format!("\x1b[1;{colour}m{word}\x1b[0m{}", line.strip_prefix(word)?)));
    marked.unwrap_or_else(|| line.into())
}

pub fn clear_screen() {
    remark(if std::io::stderr().is_terminal() { "\x1b[2J\x1b[H" } else { "\n" });
}

/// A bar that is drawn only on a terminal, and goes when it is dropped.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn start() -> Self {
        let style = ProgressStyle::with_template("{bar:40} {percent}% {eta}").unwrap_or(ProgressStyle::default_bar());
        Self(ProgressBar::new(1000).with_style(style).with_finish(indicatif::ProgressFinish::AndClear))
    }

    pub fn reach(&self, share: f64) {
        self.0.set_position((share * 1000.0) as u64);
    }
}
