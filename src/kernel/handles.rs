//! Values other than finite numbers, as the bits of numbers that are not.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::graph::Type;
use crate::evaluate::Value;

/// Stands for an error, and for any value that the kernel leaves to the evaluator.
pub const POISON: f64 = f64::NAN;
/// The bits of the first handle.
const FIRST: u64 = 0x7ffc << 48;
pub const UNSET: u64 = FIRST;
pub const FALSE: u64 = FIRST + 1;
pub const TRUE: u64 = FIRST + 2;

#[inline(always)]
pub fn is_handle(word: f64) -> bool {
    word.to_bits() >> 48 == FIRST >> 48
}

/// Values with the same identity have the same handle, and so share the answers to questions.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    None,
    Infinite {
        is_positive: bool,
    },
    Text(Arc<String>),
    /// It stays taken, since the value is kept.
    Address(*const ()),
}

pub struct Handles<'p> {
    values: Vec<Value<'p>>,
    places: FxHashMap<Identity, u64>,
    /// How many it holds, where one that may keep a life's columns alive counts for many.
    pub weight: usize,
}

impl Default for Handles<'_> {
    fn default() -> Self {
        Self {
            values: vec![Value::Unset, Value::Truth(false), Value::Truth(true)],
            places: FxHashMap::default(),
            weight: 0,
        }
    }
}

impl<'p> Handles<'p> {
    /// As a register of the type `Any` holds it.
    pub fn word(&mut self, value: &Value<'p>) -> f64 {
        let identity = match value {
            Value::Number(number) if number.is_finite() => return *number,
            Value::Unset => return f64::from_bits(UNSET),
            Value::Truth(truth) => return f64::from_bits(if *truth { TRUE } else { FALSE }),
            Value::Number(number) => Identity::Infinite { is_positive: *number > 0.0 },
            Value::None => Identity::None,
            Value::Text(text) => Identity::Text(text.clone()),
            Value::Item(_, item) => Identity::Address(std::ptr::from_ref(*item).cast()),
            Value::List(shared) => address(shared),
            Value::Basis(shared) => address(shared),
            Value::Contract(shared) => address(shared),
            Value::Account(shared) => address(shared),
            Value::Grid(shared) => address(shared),
            Value::Run(shared) => address(shared),
            Value::Row(shared) => address(shared),
            Value::Object(shared) => address(shared),
        };
        let place = self.places.entry(identity).or_insert_with(|| {
            self.weight += if let Value::Text(_) | Value::Row(_) = value { 1 } else { 50 };
            self.values.push(value.clone());
            self.values.len() as u64 - 1
        });
        f64::from_bits(FIRST + *place)
    }

    /// Of a word that is no poison.
    pub fn value(&self, word: f64, of_type: Type) -> Value<'p> {
        match of_type {
            Type::Truth => Value::Truth(word == 1.0),
            _ if word.is_finite() => Value::Number(word),
            _ => self.values[(word.to_bits() - FIRST) as usize].clone(),
        }
    }
}

fn address<T>(shared: &Rc<T>) -> Identity {
    Identity::Address(Rc::as_ptr(shared).cast())
}
