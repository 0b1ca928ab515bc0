//! The values that one register has had in the rows of a batch.

use super::graph::Register;
use super::handles::POISON;
use super::lanes::{self, Operand};
use super::registers::{Held, Registers};

#[derive(Default)]
pub struct History {
    /// By row; poison for one that is yet to come.
    rows: Vec<Held>,
    /// They are written in turn, so many of them.
    buffers: Vec<usize>,
    in_turn: usize,
    next: usize,
    latest: Option<Held>,
}

impl History {
    /// For a batch with so many rows, of which a row reads only those within the `reach`.
    pub fn start(&mut self, rows: usize, reach: Option<usize>) {
        self.rows.clear();
        self.rows.resize(rows, Held::same(POISON));
        (self.in_turn, self.next, self.latest) = (reach.map_or(rows, |reach| reach + 1), 0, None);
    }

    #[inline(always)]
    pub fn at(&self, row: Option<usize>) -> Held {
        row.and_then(|row| self.rows.get(row)).copied().unwrap_or(Held::same(POISON))
    }

    #[inline(always)]
    pub fn keep(&mut self, registers: &mut Registers, source: Register, row: usize) {
        let held = match (self.latest, registers.held(source)) {
            (Some(latest), _) if !registers.has_changed(source) => latest,
            (_, same @ Held::Same(_)) => same,
            (_, held @ Held::Each(_)) => {
                if self.next == self.buffers.len() {
                    self.buffers.push(registers.new_buffer());
                }
                let buffer = self.buffers[self.next];
                self.next = if self.next + 1 == self.in_turn { 0 } else { self.next + 1 };
                let (out, others) = registers.split(buffer);
                lanes::each(out, others.get(held), Operand::Same(0.0), |_, value, _| value);
                Held::Each(buffer)
            }
        };
        (self.rows[row], self.latest) = (held, Some(held));
    }
}
