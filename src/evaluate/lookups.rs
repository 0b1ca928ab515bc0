//! Calling a look-up.

use std::fmt;
use std::rc::Rc;

use smallvec::SmallVec;

use super::{Call, Eval, Evaluator, Event, Fault, Frame, Value};
use crate::compile::program::{ItemId, Lookup};
use crate::compile::{Kind, Signature};
use crate::decimal::brief;
use crate::diagnostic::{Span, nearest, one_of};
use crate::input::lookup::{Between, FoundRows, MissingKey, as_key, written};
use crate::results::Cell;

/// A message lists so many of a key's values.
const MOST_LISTED: usize = 12;

/// What a call has found.
pub struct FoundRow<'p> {
    pub id: ItemId,
    pub lookup: &'p Lookup,
    pub rows: FoundRows,
}

/// Each row with its line, its keys and its values.
impl fmt::Display for FoundRow<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let data = &self.lookup.data;
        let row = |&(row, weight): &(usize, f64)| {
            let names = data.keys.iter().map(|key| &key.name).chain(&data.members);
            let cells: Vec<String> =
                names.zip(data.row(row)).map(|(name, cell)| format!("{name} = {}", written(cell))).collect();
            let share = if self.rows.len() > 1 { format!("{} of ", brief(weight)) } else { String::new() };
            format!("{share}{}, line {}: {}", self.lookup.source, data.lines[row], cells.join(", "))
        };
        write!(out, "{}", self.rows.iter().map(row).collect::<Vec<_>>().join("; "))
    }
}

impl<'p> Evaluator<'p> {
    pub(super) fn look_up(
        &mut self,
        id: ItemId,
        lookup: &'p Lookup,
        signature: &Signature,
        call: Call<'p>,
        caller: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        let (found, keys) = self.find_row(id, lookup, signature, call, caller)?;
        if self.is_observed() {
            let subject = &|| format!("{}({})", call.callee, keys.iter().map(written).collect::<Vec<_>>().join(", "));
            self.notify(Event::LookedUp { subject, found: &found });
        }
        if lookup.data.members.len() > 1 {
            Ok(Value::Row(Rc::new(found)))
        } else {
            self.row_value(&found, 0, call.place)
        }
    }

    /// With the keys of the call.
    pub fn find_row(
        &mut self,
        id: ItemId,
        lookup: &'p Lookup,
        signature: &Signature,
        call: Call<'p>,
        caller: Frame<'_, 'p>,
    ) -> Eval<(FoundRow<'p>, SmallVec<[Cell; 4]>)> {
        let mut keys = SmallVec::<[Cell; 4]>::new();
        for (slot, (given, key)) in self.all_given(signature, call, caller)?.iter().zip(&lookup.data.keys).enumerate() {
            keys.push(match (given, given.cell()) {
                (Value::Number(_), Some(cell)) => as_key(cell),
                (Value::Text(_) | Value::Truth(_), Some(cell)) if key.rule.is_exact() => as_key(cell),
                _ => return Err(self.wrong_kind(given, Kind::Number, call.place_of(signature, slot))),
            });
        }
        let rows =
            lookup.data.find(&keys).map_err(|missing| self.missing_key(lookup, &keys, &missing, call, signature))?;
        self.spend(1 + rows.len() as u64, call.place)?;
        Ok((FoundRow { id, lookup, rows }, keys))
    }

    pub(super) fn row_value(&self, found: &FoundRow<'p>, member: usize, place: Span) -> Eval<Value<'p>> {
        let data = &found.lookup.data;
        let cells = || found.rows.iter().map(|&(row, weight)| (data.value(row, member), weight));
        let first = data.value(found.rows[0].0, member);
        if cells().all(|(cell, _)| cell == first) {
            return Ok(Value::from(first));
        }
        if cells().any(|(cell, _)| *cell == Cell::None) {
            return Ok(Value::None);
        }
        let mean = cells().try_fold(0.0, |sum, (cell, weight)| Some(sum + weight * cell.finite_number()?));
        mean.map(Value::Number).ok_or_else(|| {
            self.out_of_range(place, "make the key `banded`", || format!("only numbers can be interpolated: {found}"))
        })
    }

    #[cold]
    fn missing_key(
        &self,
        lookup: &Lookup,
        keys: &[Cell],
        missing: &MissingKey,
        call: Call,
        signature: &Signature,
    ) -> Fault {
        if self.circumstances.trial {
            return Fault::Skipped;
        }
        let (data, key) = (&lookup.data, &lookup.data.keys[missing.key]);
        let given = |key: usize| format!("{} = {}", data.keys[key].name, written(&keys[key]));
        let others: Vec<String> = data.keys_before(missing.key).map(given).collect();
        let with = if others.is_empty() { String::new() } else { format!(" with {}", others.join(", ")) };
        let values = data.values_of(missing.key, missing.among.clone());
        let texts =
            values.iter().filter_map(|value| if let Cell::Text(text) = value { Some(text.as_str()) } else { None });
        let range = || format!("it runs from {} to {}", written(values[0]), written(values[values.len() - 1]));
        let hint = match (&keys[missing.key], values[0], values[values.len() - 1]) {
            (Cell::Text(text), ..) if nearest(text, texts.clone()).is_some() => {
                format!("did you mean \"{}\"?", nearest(text, texts).unwrap_or_default())
            }
            (Cell::Number(value), Cell::Number(first), Cell::Number(last)) if value < first || value > last => {
                format!("{}; to take the nearest end, declare the key `extended`", range())
            }
            (Cell::Number(_), Cell::Number(_), Cell::Number(_)) if key.rule.between == Between::Nothing => {
                format!("{}; for values in between, declare the key `banded` or `interpolated`", range())
            }
            _ if values.len() > MOST_LISTED => range(),
            _ => format!("it has {}", one_of(&values.iter().map(|value| written(value)).collect::<Vec<_>>())),
        };
        self.out_of_range(call.place_of(signature, missing.key), &hint, || {
            format!("{} has no row for {}{with}", lookup.source, given(missing.key))
        })
    }
}
