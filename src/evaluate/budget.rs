//! The work that one value may take, counted and not timed, so that a spec fares alike on every machine.

use super::Fault;
use crate::diagnostic::{Code, Diagnostic, Span};

/// Steps that one value or one row of a grid may take. Each kind of work counts about one step for
/// each 70 ns that it takes, so that the refusal comes within two seconds.
pub const MOST_STEPS: u64 = 20_000_000;
/// The same for each output when only mistakes are looked for.
const DRY_RUN_STEPS: u64 = 200_000;
const OPERATIONS_PER_STEP: u64 = 4;

#[derive(Clone, Copy)]
pub struct Budget {
    operations_left: u64,
}

impl Budget {
    pub fn full(is_dry_run: bool) -> Self {
        Self { operations_left: OPERATIONS_PER_STEP * if is_dry_run { DRY_RUN_STEPS } else { MOST_STEPS } }
    }

    /// The next [`Self::spend`] tells if that was too much.
    #[inline(always)]
    pub fn count_operation(&mut self) {
        self.operations_left = self.operations_left.saturating_sub(1);
    }

    /// With 0 steps it only checks.
    #[inline]
    pub fn spend(&mut self, steps: u64, place: Span) -> Result<(), Fault> {
        let left = self.operations_left.checked_sub(steps.saturating_mul(OPERATIONS_PER_STEP)).filter(|left| *left > 0);
        self.operations_left = left.ok_or_else(|| exhausted(place))?;
        Ok(())
    }

    pub fn steps_taken(self) -> u64 {
        MOST_STEPS - self.operations_left / OPERATIONS_PER_STEP
    }
}

#[cold]
fn exhausted(place: Span) -> Fault {
    let mistake =
        Diagnostic::error(Code::Limit, place, format!("one value may take at most {MOST_STEPS} steps of work"));
    Fault::limit(mistake.hint("shorten the range, or solve nested unknowns as one system"))
}
