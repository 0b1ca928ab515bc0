//! The columns of a life that scalable contracts read, end to end in one piece of memory.

use std::sync::{Arc, Weak};

use rustc_hash::FxHashMap;

use crate::actuarial::columns::Series;
use crate::actuarial::{Flow, Frequency, Life};

/// Lives whose arenas are kept at hand. A contract keeps its own arena alive.
const MOST_LIVES: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ArenaColumn {
    /// D or C.
    Yearly(Flow),
    /// N or M.
    Summed(Flow),
    /// v^x.
    Discount,
    /// The annuity certain to the life's end, discounted to age 0.
    Certain(Frequency),
    /// Of l, those who will leave by a cause.
    Leavers(u32),
}

/// Each column runs to one index past the life's end. D is the first, and v^x the second.
pub struct ColumnArena {
    /// It keeps another life from getting this one's address.
    _life: Weak<Life>,
    columns: Vec<ArenaColumn>,
    values: Arc<[f64]>,
}

#[derive(Default)]
pub struct ColumnArenas {
    /// By the addresses of their lives.
    arenas: FxHashMap<usize, ColumnArena>,
    pub(super) new_bytes: usize,
}

impl ColumnArenas {
    /// What has been copied into arenas since this was last asked.
    pub fn take_new_bytes(&mut self) -> usize {
        std::mem::take(&mut self.new_bytes)
    }

    pub(super) fn of(&mut self, life: &Arc<Life>) -> &mut ColumnArena {
        if self.arenas.len() >= MOST_LIVES {
            self.arenas.clear();
        }
        self.arenas.entry(Arc::as_ptr(life).addr()).or_insert_with(|| ColumnArena {
            _life: Arc::downgrade(life),
            columns: vec![ArenaColumn::Yearly(Flow::D), ArenaColumn::Discount],
            values: Arc::default(),
        })
    }
}

impl ColumnArena {
    /// Where a column starts among the [`Self::values`].
    pub fn start(&mut self, life: &Life, column: ArenaColumn) -> usize {
        let place = self.columns.iter().take_while(|own| **own != column).count();
        self.columns.extend((place == self.columns.len()).then_some(column));
        place * (life.end() + 2)
    }

    /// Those of all columns that have been asked for, and whether they have had to be copied anew.
    pub fn values(&mut self, life: &Life) -> (Arc<[f64]>, bool) {
        let length = life.end() + 2;
        let are_new = self.values.len() < self.columns.len() * length;
        if are_new {
            let mut values = Vec::with_capacity(self.columns.len() * length);
            for column in &self.columns {
                match *column {
                    ArenaColumn::Yearly(flow) => values.extend(life.series(flow).0),
                    ArenaColumn::Summed(flow) => values.extend(life.series(flow).1),
                    ArenaColumn::Discount => values.extend((0..length).map(|index| life.discount(index))),
                    ArenaColumn::Certain(frequency) => {
                        let years = (0..length).map(|index| life.certain_year(frequency, index));
                        values.extend(Series::new(years, length).sums);
                    }
                    ArenaColumn::Leavers(cause) => {
                        let years = life.years.iter().enumerate();
                        let years =
                            years.map(|(index, year)| life.survivors(index) * year.gone(Some(cause as usize), 1.0));
                        values.extend(Series::new(years, length).sums);
                    }
                }
            }
            self.values = values.into();
        }
        (self.values.clone(), are_new)
    }
}
