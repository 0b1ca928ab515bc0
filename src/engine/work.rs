//! The work that one value may take, counted and not timed, so that a spec fares alike on every machine.

use super::{Engine, Eval, Fault};
use crate::diagnostic::{Code, Diagnostic, Span};

/// Steps that one value or one row of a grid may take. Each kind of work counts about one step for
/// each 70 ns that it takes, so that the refusal comes within two seconds.
pub const MOST_STEPS: u64 = 20_000_000;
/// The same for each output when only mistakes are looked for.
const REHEARSAL_STEPS: u64 = 200_000;
/// Operations of an expression that make one step.
const STEP: u64 = 4;

/// In operations.
#[derive(Clone, Copy)]
pub struct WorkLeft(u64);

impl WorkLeft {
    pub const ALL: Self = Self(MOST_STEPS * STEP);

    /// The next [`Engine::spend`] tells if that was too much.
    #[inline(always)]
    pub fn count_operation(&mut self) {
        self.0 = self.0.saturating_sub(1);
    }

    pub fn steps_taken(self) -> u64 {
        MOST_STEPS - self.0 / STEP
    }
}

impl Engine<'_> {
    pub(super) fn refill_work(&mut self) {
        self.work_left = if self.rehearsal { WorkLeft(REHEARSAL_STEPS * STEP) } else { WorkLeft::ALL };
    }

    /// With 0 steps it only checks.
    #[inline]
    pub(super) fn spend(&mut self, steps: u64, place: Span) -> Eval<()> {
        let left = self.work_left.0.checked_sub(steps.saturating_mul(STEP)).filter(|left| *left > 0);
        self.work_left.0 = left.ok_or_else(|| {
            let mistake =
                Diagnostic::error(Code::Limit, place, format!("one value may take at most {MOST_STEPS} steps of work"));
            Fault::limit(mistake.hint("shorten the range, or solve nested unknowns as one system"))
        })?;
        Ok(())
    }
}
