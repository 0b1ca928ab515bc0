//! What the command, and never the library, sets up for its whole process.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::output::remove_unfinished;

/// Without `ends_on_signals`, the signals are left as they are.
pub fn prepare_process(ends_on_signals: bool) {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        // Such a panic is caught, and reported as a damaged file.
        if !crate::input::tabular::is_guarded() {
            usual(panic);
        }
    }));
    // This fails if the process was started with one of the signals ignored.
    if ends_on_signals && ctrlc::try_set_handler(stop).is_err() {
        #[cfg(unix)]
        stop_on_signals_not_ignored();
    }
}

/// From now on Ctrl-C sets this flag, and ends nothing.
pub fn stop_on_ctrl_c(stop: &Arc<AtomicBool>) {
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGINT, stop.clone());
    #[cfg(not(unix))]
    let _ = ctrlc::try_set_handler({
        let stop = stop.clone();
        move || stop.store(true, std::sync::atomic::Ordering::Relaxed)
    });
}

fn stop() {
    let _no_new_files = remove_unfinished();
    std::process::exit(130);
}

/// A script's background job ignores SIGINT, and `nohup` SIGHUP; those stay ignored. Only Linux tells which they
/// are, so elsewhere SIGTERM alone is handled. Without a handler a hidden temporary file stays, and still no
/// half-written output.
#[cfg(unix)]
fn stop_on_signals_not_ignored() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let is_handled = |signal: &i32| ignored.map_or(*signal == SIGTERM, |bits| bits >> (signal - 1) & 1 == 0);
    if let Ok(mut signals) =
        signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGTERM].into_iter().filter(is_handled))
    {
        std::thread::spawn(move || signals.forever().for_each(|_| stop()));
    }
}
