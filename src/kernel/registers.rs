//! The values of a batch's registers, and when each has last changed.

use super::graph::Register;
use super::lanes::{self, GROUP, LANES, Lanes, Operand};

/// What a register holds: the bits of one value for all lanes, or the place of a buffer, which may be another's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Held {
    Same(u64),
    Each(usize),
}

impl Held {
    #[inline(always)]
    pub fn same(value: f64) -> Self {
        Self::Same(value.to_bits())
    }
}

pub struct Registers {
    pub held: Vec<Held>,
    changed_at: Vec<u64>,
    /// One for each register, and then those of the histories.
    buffers: Vec<Lanes>,
    /// It goes up with each row.
    now: u64,
    /// No step has run before for this batch, so all are to run.
    is_fresh: bool,
    groups: usize,
}

/// All buffers but the one that is being written.
pub struct Others<'a> {
    held: &'a [Held],
    before: &'a [Lanes],
    after: &'a [Lanes],
    width: usize,
}

impl<'a> Others<'a> {
    #[inline(always)]
    pub fn get(&self, register: Register) -> Operand<'a> {
        self.operand(self.held[register])
    }

    #[inline(always)]
    pub fn operand(&self, held: Held) -> Operand<'a> {
        match held {
            Held::Same(bits) => Operand::Same(f64::from_bits(bits)),
            Held::Each(at) => {
                let buffer = self.before.get(at).unwrap_or_else(|| &self.after[at - self.before.len() - 1]);
                Operand::Each(&buffer.0[..self.width])
            }
        }
    }
}

impl Registers {
    pub fn new(count: usize) -> Self {
        let buffers = vec![Lanes([0.0; LANES]); count];
        Self {
            held: vec![Held::Same(0); count],
            changed_at: vec![0; count],
            buffers,
            now: 0,
            is_fresh: true,
            groups: 0,
        }
    }

    pub fn start_batch(&mut self, policies: usize) {
        self.groups = policies.div_ceil(GROUP);
    }

    #[inline(always)]
    pub fn start_row(&mut self, is_first: bool) {
        (self.now, self.is_fresh) = (self.now + 1, is_first);
    }

    #[inline(always)]
    pub fn is_fresh(&self) -> bool {
        self.is_fresh
    }

    #[inline(always)]
    pub fn has_changed(&self, register: Register) -> bool {
        self.is_fresh | (self.changed_at[register] == self.now)
    }

    #[inline(always)]
    pub fn get(&self, register: Register) -> Operand<'_> {
        Others { held: &self.held, before: &self.buffers, after: &[], width: self.width() }.get(register)
    }

    #[inline(always)]
    fn width(&self) -> usize {
        self.groups.min(LANES / GROUP) * GROUP
    }

    #[inline(always)]
    pub fn split(&mut self, buffer: usize) -> (&mut [f64], Others<'_>) {
        let width = self.width();
        let (before, rest) = self.buffers.split_at_mut(buffer);
        let (own, after) = rest.split_at_mut(1);
        (&mut own[0].0[..width], Others { held: &self.held, before, after, width })
    }

    pub fn new_buffer(&mut self) -> usize {
        self.buffers.push(Lanes([0.0; LANES]));
        self.buffers.len() - 1
    }

    /// The value counts as changed if it is held in another way than before, or if `is_new` says so.
    #[inline(always)]
    pub fn set(&mut self, register: Register, held: Held, is_new: bool) {
        if is_new || self.held[register] != held {
            (self.held[register], self.changed_at[register]) = (held, self.now);
        }
    }

    #[inline(always)]
    pub fn alias(&mut self, register: Register, source: Register) {
        self.set(register, self.held[source], self.has_changed(source));
    }

    /// After a register's own buffer has been written. If its lanes are alike, it holds one value.
    #[inline(always)]
    pub fn settle(&mut self, register: Register, is_new: bool) {
        match &self.buffers[register].0[..self.width()] {
            lanes if lanes::are_alike(lanes) => self.set(register, Held::same(lanes[0]), false),
            _ => self.set(register, Held::Each(register), is_new),
        }
    }

    /// Sets a register to a function of two others.
    #[inline(always)]
    pub fn map(&mut self, output: Register, [a, b]: [Register; 2], function: impl Fn(f64, f64) -> f64) {
        if let Some(result) = self.of_same([a, b], &function) {
            return self.set(output, result, false);
        }
        let (out, others) = self.split(output);
        lanes::each(out, others.get(a), others.get(b), |out, a, b| *out = function(a, b));
        self.set(output, Held::Each(output), true);
    }

    /// The same for a function with few values, which is likely to give all lanes the same, or what it gave before.
    #[inline(always)]
    pub fn map_coarsely(&mut self, output: Register, [a, b]: [Register; 2], function: impl Fn(f64, f64) -> f64) {
        if let Some(result) = self.of_same([a, b], &function) {
            return self.set(output, result, false);
        }
        let ((out, others), mut differences) = (self.split(output), 0);
        lanes::each(out, others.get(a), others.get(b), |out, a, b| {
            let result = function(a, b);
            differences |= out.to_bits() ^ result.to_bits();
            *out = result;
        });
        self.settle(output, differences != 0);
    }

    #[inline(always)]
    fn of_same(&self, [a, b]: [Register; 2], function: impl Fn(f64, f64) -> f64) -> Option<Held> {
        let (Held::Same(a), Held::Same(b)) = (self.held[a], self.held[b]) else { return None };
        Some(Held::same(function(f64::from_bits(a), f64::from_bits(b))))
    }
}
