//! Work beside the thread that talks to the user.

use std::time::Duration;

/// Nobody waits for it, and it ends with the process at the latest.
pub fn in_background(work: impl FnOnce() + Send + 'static) {
    std::thread::spawn(|| crate::stack::with_room(work));
}

pub fn after(delay: Duration, work: impl FnOnce() + Send + 'static) {
    std::thread::spawn(move || {
        std::thread::sleep(delay);
        work();
    });
}
