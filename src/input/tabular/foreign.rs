//! Calls into other crates' readers, which may panic on a damaged file.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Problem, Reading};

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// `read` must hold nothing but the other crate's call, so that a panic of our own is never taken for a damaged file.
pub fn guarded<T, E: Display>(read: impl FnOnce() -> Result<T, E>) -> Reading<T> {
    IS_GUARDED.set(true);
    let result = catch_unwind(AssertUnwindSafe(read));
    IS_GUARDED.set(false);
    result.map_err(|_| damaged("its structure is broken"))?.map_err(damaged)
}

/// Whether a panic on this thread would now become a message about the file.
pub fn is_guarded() -> bool {
    IS_GUARDED.get()
}

pub fn damaged(reason: impl Display) -> Box<Problem> {
    Problem::of_file(format!("it cannot be read: {reason}"), "is it damaged, or protected by a password? Save it again")
}
