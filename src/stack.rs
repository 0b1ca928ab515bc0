//! Room on the stack for work whose depth the user decides.

use std::cell::Cell;

/// What the deepest expression that the parser admits needs, in a build without optimisation.
const NEEDED: usize = 16 << 20;
const SEGMENT: usize = 64 << 20;
const MOST_SEGMENTS: usize = 6;

thread_local! {
    static SEGMENTS: Cell<usize> = const { Cell::new(0) };
}

/// Runs `work` with room for one whole expression. Memory is taken only as it is used.
#[inline]
pub fn with_room<T>(work: impl FnOnce() -> T) -> T {
    if stacker::remaining_stack().is_some_and(|remaining| remaining >= NEEDED) {
        return work();
    }
    SEGMENTS.set(SEGMENTS.get() + 1);
    let result = stacker::grow(SEGMENT, work);
    SEGMENTS.set(SEGMENTS.get() - 1);
    result
}

/// Whether the stack has grown as far as it may.
#[inline]
pub fn is_full() -> bool {
    SEGMENTS.get() >= MOST_SEGMENTS
}
