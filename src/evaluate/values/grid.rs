//! A grid that has been computed, and the row that is being computed.

use std::fmt;
use std::sync::Arc;

use super::Value;
use crate::compile::program::{ItemId, Loop};
use crate::decimal::{Decimal, Unit};
use crate::results::Sheet;

pub struct GridValue {
    pub id: ItemId,
    pub sheet: Arc<Sheet>,
}

/// The keys of one row.
pub struct GridRow<'p> {
    pub grid: &'p str,
    pub loops: &'p [Loop],
    pub keys: Vec<Value<'p>>,
}

impl fmt::Display for GridRow<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let key = |(looping, key): (&Loop, &Value)| match key {
            Value::Number(number) if number.is_finite() && looping.unit != Unit::Plain => {
                format!(
                    "{} = {}{}",
                    looping.name,
                    Decimal::of(*number).in_unit(looping.unit).general(),
                    looping.unit.sign()
                )
            }
            _ => format!("{} = {key}", looping.name),
        };
        write!(
            out,
            "grid `{}` at {}",
            self.grid,
            self.loops.iter().zip(&self.keys).map(key).collect::<Vec<_>>().join(", ")
        )
    }
}
