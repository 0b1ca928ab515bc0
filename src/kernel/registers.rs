//! The values of a batch's registers, and when each has last changed.

use super::graph::Register;
use super::lanes::{self, GROUP, Group, LANES, Lanes, Operand};

pub const MOST_REGISTERS: usize = 1 << 12;
/// It holds nothing, and changes in each row.
pub const CLOCK: Register = MOST_REGISTERS - 1;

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
    held: [Held; MOST_REGISTERS],
    changed_at: [u64; MOST_REGISTERS],
    count: usize,
    /// One for each register, and then those of the histories.
    buffers: Vec<Lanes>,
    /// It goes up with each row.
    now: u64,
    groups: usize,
}

/// All buffers but the one that is being written.
pub struct Others<'a> {
    before: &'a [Lanes],
    after: &'a [Lanes],
    groups: usize,
}

impl<'a> Others<'a> {
    #[inline(always)]
    pub fn get(&self, held: Held) -> Operand<'a> {
        match held {
            Held::Same(bits) => Operand::Same(f64::from_bits(bits)),
            Held::Each(at) => {
                let buffer = self.before.get(at).unwrap_or_else(|| &self.after[at - self.before.len() - 1]);
                Operand::Each(&buffer.0[..self.groups])
            }
        }
    }
}

impl Registers {
    pub fn new(count: usize) -> Self {
        let buffers = vec![Lanes(Default::default()); count];
        Self {
            held: [Held::Same(0); MOST_REGISTERS],
            changed_at: [0; MOST_REGISTERS],
            count,
            buffers,
            now: 0,
            groups: 0,
        }
    }

    pub fn start_batch(&mut self, policies: usize) {
        self.groups = policies.div_ceil(GROUP);
    }

    /// In the first, all count as changed.
    #[inline(always)]
    pub fn start_row(&mut self, is_first: bool) {
        self.now += 1;
        self.changed_at[CLOCK] = self.now;
        if is_first {
            self.changed_at[..self.count].fill(self.now);
        }
    }

    #[inline(always)]
    pub fn has_changed(&self, register: Register) -> bool {
        self.changed_at[register % MOST_REGISTERS] == self.now
    }

    #[inline(always)]
    pub fn held(&self, register: Register) -> Held {
        self.held[register % MOST_REGISTERS]
    }

    #[inline(always)]
    pub fn get(&self, register: Register) -> Operand<'_> {
        Others { before: &self.buffers, after: &[], groups: self.groups() }.get(self.held(register))
    }

    #[inline(always)]
    fn groups(&self) -> usize {
        self.groups.min(LANES / GROUP)
    }

    #[inline(always)]
    pub fn split(&mut self, buffer: usize) -> (&mut [Group], Others<'_>) {
        let groups = self.groups();
        let (before, rest) = self.buffers.split_at_mut(buffer);
        let (own, after) = rest.split_at_mut(1);
        (&mut own[0].0[..groups], Others { before, after, groups })
    }

    pub fn new_buffer(&mut self) -> usize {
        self.buffers.push(Lanes(Default::default()));
        self.buffers.len() - 1
    }

    /// The value counts as changed if it is held in another way than before, or if `is_new` says so.
    #[inline(always)]
    pub fn set(&mut self, register: Register, held: Held, is_new: bool) {
        let at = register % MOST_REGISTERS;
        if is_new || self.held[at] != held {
            (self.held[at], self.changed_at[at]) = (held, self.now);
        }
    }

    #[inline(always)]
    pub fn alias(&mut self, register: Register, source: Register) {
        self.set(register, self.held(source), self.has_changed(source));
    }

    /// After a register's own buffer has been written. If its lanes are alike, it holds one value.
    #[inline(always)]
    pub fn settle(&mut self, register: Register, is_new: bool) {
        match &self.buffers[register].0[..self.groups()] {
            lanes if lanes::are_alike(lanes) => self.set(register, Held::same(lanes[0][0]), false),
            _ => self.set(register, Held::Each(register), is_new),
        }
    }

    /// Sets a register to a function of two values.
    #[inline(always)]
    pub fn map(&mut self, output: Register, [a, b]: [Held; 2], function: impl Fn(f64, f64) -> f64) {
        if let (Held::Same(a), Held::Same(b)) = (a, b) {
            return self.set(output, Held::same(function(f64::from_bits(a), f64::from_bits(b))), false);
        }
        let (out, others) = self.split(output);
        lanes::each(out, others.get(a), others.get(b), |_, a, b| function(a, b));
        self.set(output, Held::Each(output), true);
    }

    /// The same for a function with few values, which is likely to give all lanes the same, or what it gave before.
    #[inline(always)]
    pub fn map_coarsely(&mut self, output: Register, [a, b]: [Held; 2], function: impl Fn(f64, f64) -> f64) {
        if let (Held::Same(a), Held::Same(b)) = (a, b) {
            return self.set(output, Held::same(function(f64::from_bits(a), f64::from_bits(b))), false);
        }
        let ((out, others), mut differences) = (self.split(output), 0);
        lanes::each(out, others.get(a), others.get(b), |before, a, b| {
            let result = function(a, b);
            differences |= before.to_bits() ^ result.to_bits();
            result
        });
        self.settle(output, differences != 0);
    }
}
