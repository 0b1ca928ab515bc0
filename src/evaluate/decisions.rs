//! Foreseeing the times at which an account's amounts jump, from the decisions that they make.

use crate::compile::program::Builtin;
use crate::diagnostic::Span;

/// How much later the amounts are read again, to see where each decision is heading.
pub const PROBE: f64 = 1.0 / (1 << 20) as f64;
const MOST_SWITCHES: usize = 256;

/// A number on which an amount jumps: where it passes 0, or any whole number.
#[derive(Clone, Copy)]
struct Switch {
    place: Span,
    value: f64,
    at_each_whole: bool,
}

/// What one reading of the amounts has decided.
pub struct Decisions {
    now: f64,
    /// The first later time with which `t` itself is compared, as in `if t < 10.5`.
    pub next: f64,
    switches: Vec<Switch>,
}

impl Decisions {
    pub fn at(now: f64, next: f64) -> Self {
        Self { now, next, switches: Vec::new() }
    }

    pub fn has_switches(&self) -> bool {
        !self.switches.is_empty()
    }

    fn add(&mut self, place: Span, value: f64, at_each_whole: bool) {
        self.switches.extend((self.switches.len() < MOST_SWITCHES).then_some(Switch { place, value, at_each_whole }));
    }

    pub fn compare(&mut self, a: f64, b: f64, place: Span) {
        if a != self.now && b != self.now {
            self.add(place, a - b, false);
        } else if a.max(b) > self.now {
            self.next = self.next.min(a.max(b));
        }
    }

    pub fn call(&mut self, builtin: Builtin, numbers: &[f64], place: Span) {
        match (builtin, numbers) {
            (Builtin::Floor | Builtin::Ceil, &[value]) => self.add(place, value, true),
            (Builtin::Round, &[value]) => self.add(place, value + 0.5, true),
            (Builtin::Round, &[value, digits]) => self.add(place, value * 10_f64.powf(digits) + 0.5, true),
            (Builtin::RoundTo, &[value, step]) => self.add(place, value / step + 0.5, true),
            (Builtin::Abs, &[value]) => self.add(place, value, false),
            (Builtin::Min | Builtin::Max, &[a, b]) => self.add(place, a - b, false),
            _ => {}
        }
    }

    /// When the first switch flips, if each goes on as from this reading to the `later` one.
    pub fn first_flip(&self, later: &Self) -> f64 {
        let pairs = self.switches.iter().zip(&later.switches).take_while(|(now, later)| now.place == later.place);
        let waits = pairs.map(|(now, later)| {
            let speed = (later.value - now.value) / PROBE;
            let target = match now.at_each_whole {
                true if speed > 0.0 => now.value.floor() + 1.0,
                true => now.value.ceil() - 1.0,
                false => 0.0,
            };
            // More flips than one a day are left to the control of the steps.
            if now.at_each_whole && speed.abs() > 400.0 { f64::INFINITY } else { (target - now.value) / speed }
        });
        let wait = waits.filter(|wait| *wait > 0.0).fold(f64::INFINITY, f64::min);
        let (flip, whole) = (self.now + wait, (self.now + wait).round());
        // Rounding blurs the speed. So a distant flip is estimated a little early, and estimated again from there.
        match wait {
            _ if whole > self.now && (flip - whole).abs() < 1e-7 * wait => whole,
            1e-4.. => self.now + wait * (1.0 - 1e-5),
            _ => flip,
        }
    }
}
