//! A basis with its arguments, and the cache that builds each one's columns once.

use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::lifespan::Lifespan;
use super::value::{fingerprint, write_call};
use super::{Engine, Eval, Fault, Frame, Setting, Value};
use crate::actuarial::{Fractional, Instalments, Split};
use crate::compile::program::{self, Definition, Item, ItemId, Rate, RateKind};
use crate::compile::{Kind, members};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};

/// Bases, and lives by entry age, that are kept. A full cache is emptied.
const MOST_CACHED: usize = 512;
const HIGHEST_LIMIT: f64 = 1000.0;

pub struct Basis<'p> {
    /// Tells it from every other basis of the run.
    pub serial: u64,
    id: ItemId,
    pub item: &'p Item,
    arguments: Rc<[Value<'p>]>,
    pub interest: Line<'p>,
    pub decrements: Vec<Decrement<'p>>,
    pub limit: Option<f64>,
    pub split: Split,
    pub fractional: Fractional,
    pub instalments: Instalments,
    /// Some rate uses `t`, so each entry age has columns of its own.
    pub by_duration: bool,
    /// The life from the first age, for all whole entry ages.
    pub shared: OnceCell<Eval<Rc<Lifespan>>>,
}

/// A rate, with the arguments of the basis that states it.
#[derive(Clone)]
pub struct Line<'p> {
    pub rate: &'p Rate,
    arguments: Rc<[Value<'p>]>,
}

#[derive(Clone)]
pub struct Decrement<'p> {
    pub cause: &'p str,
    pub kind: RateKind,
    pub line: Line<'p>,
}

impl Basis<'_> {
    pub fn fingerprint(&self) -> String {
        fingerprint(self.item, &self.arguments)
    }

    /// What each of its rates settles, and where that rate is written.
    pub fn lines(&self) -> Vec<(String, Span)> {
        let decrements = self.decrements.iter().map(|decrement| (decrement.cause, &decrement.line));
        let lines = [("interest", &self.interest)].into_iter().chain(decrements);
        lines.map(|(name, line)| (name.into(), line.rate.body.expr.span)).collect()
    }

    pub fn cause(&self, name: &str, place: Span) -> Eval<usize> {
        let causes = || self.decrements.iter().map(|decrement| decrement.cause);
        let lacking = || Fault::misuse(members::no_such_cause(&self.item.name.text, causes(), name, place));
        causes().position(|cause| cause == name).ok_or_else(lacking)
    }
}

impl fmt::Display for Basis<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write_call(out, self.item, &self.arguments)
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    /// Its bytes reversed, since a round number differs only in the highest and the hash wants the lowest.
    Number(u64),
    Truth(bool),
    Text(Arc<String>),
    Item(ItemId),
    Basis(u64),
}

#[derive(Default)]
pub struct Cache<'p> {
    serials: u64,
    /// Bases without brackets, by item. They are kept for the whole run.
    plain: Vec<Option<Rc<Basis<'p>>>>,
    bases: FxHashMap<(ItemId, SmallVec<[Key; 2]>), Rc<Basis<'p>>>,
    /// The one of those that was asked for last.
    latest: Option<Rc<Basis<'p>>>,
    /// By the basis's serial and the bits of the entry age.
    lives: FxHashMap<(u64, u64), Rc<Lifespan>>,
}

impl Cache<'_> {
    pub fn life(&self, basis: &Basis, entry: f64) -> Option<Rc<Lifespan>> {
        self.lives.get(&(basis.serial, entry.to_bits())).cloned()
    }

    pub fn keep_life(&mut self, basis: &Basis, entry: f64, life: Rc<Lifespan>) {
        keep(&mut self.lives, (basis.serial, entry.to_bits()), life);
    }
}

fn keep<K: Eq + std::hash::Hash, V>(cache: &mut FxHashMap<K, V>, key: K, value: V) {
    if cache.len() >= MOST_CACHED {
        cache.clear();
    }
    cache.insert(key, value);
}

fn key(argument: &Value) -> Option<Key> {
    Some(match argument {
        Value::Number(number) => Key::Number(number.to_bits().swap_bytes()),
        Value::Truth(truth) => Key::Truth(*truth),
        Value::Text(text) => Key::Text(text.clone()),
        Value::Item(id, _) => Key::Item(*id),
        Value::Basis(basis) => Key::Basis(basis.serial),
        _ => return None,
    })
}

impl<'p> Engine<'p> {
    #[inline]
    pub(super) fn as_basis(&mut self, value: &Value<'p>, place: Span) -> Eval<Rc<Basis<'p>>> {
        match value {
            Value::Basis(basis) => Ok(basis.clone()),
            Value::Item(id, item) if matches!(item.definition, Definition::Basis(_)) => {
                if let Some(Some(basis)) = self.cache.plain.get(id.index()) {
                    return Ok(basis.clone());
                }
                let made = self.call_item(*id, item, &[], place, Frame { base: 0, this: None }, None)?;
                let basis = self.as_basis(&made, place)?;
                self.cache.plain.resize(self.program.items.len(), None);
                self.cache.plain[id.index()] = Some(basis.clone());
                Ok(basis)
            }
            _ => Err(self.wrong_kind(value, Kind::Basis(None), place)),
        }
    }

    /// The basis whose arguments are in `frame`.
    pub(super) fn basis(
        &mut self,
        id: ItemId,
        written: &'p program::Basis,
        frame: Frame<'_, 'p>,
    ) -> Eval<Rc<Basis<'p>>> {
        let arguments = &self.stack[frame.base..][..written.parameters.defaults.len()];
        let is_same = |basis: &&Rc<Basis>| {
            let same = |pair| matches!(pair, (&Value::Number(a), &Value::Number(b)) if a.to_bits() == b.to_bits());
            std::ptr::eq(basis.item, self.program.item(id)) && basis.arguments.iter().zip(arguments).all(same)
        };
        if let Some(basis) = self.cache.latest.as_ref().filter(is_same) {
            return Ok(basis.clone());
        }
        let key = arguments.iter().map(key).collect::<Option<_>>().map(|keys| (id, keys));
        if let Some(basis) = key.as_ref().and_then(|key| self.cache.bases.get(key)) {
            return Ok(self.cache.latest.insert(basis.clone()).clone());
        }
        let basis = Rc::new(self.new_basis(id, written, arguments.into(), frame)?);
        if let Some(key) = key {
            keep(&mut self.cache.bases, key, basis.clone());
        }
        Ok(basis)
    }

    /// The same basis with other values in some slots of its arguments.
    pub(super) fn varied(&mut self, basis: &Basis<'p>, changes: Vec<(usize, Value<'p>)>) -> Eval<Rc<Basis<'p>>> {
        let Definition::Basis(written) = &basis.item.definition else { return Err(Fault::Reported) };
        self.in_frame(written.parameters.slots, None, |engine, frame| {
            for (slot, value) in basis.arguments.iter().cloned().enumerate().chain(changes) {
                engine.stack[frame.base + slot] = value;
            }
            engine.basis(basis.id, written, frame)
        })
    }

    fn new_basis(
        &mut self,
        id: ItemId,
        written: &'p program::Basis,
        arguments: Rc<[Value<'p>]>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Basis<'p>> {
        let parent = written
            .parent
            .as_ref()
            .map(|parent| self.value(parent, frame).and_then(|value| self.as_basis(&value, parent.span)));
        let parent = parent.transpose()?;
        let parent = parent.as_deref();
        let line = |rate| Line { rate, arguments: arguments.clone() };
        let interest = written
            .interest
            .as_ref()
            .map(line)
            .or(parent.map(|parent| parent.interest.clone()))
            .ok_or(Fault::Reported)?;
        let mut decrements = parent.map(|parent| parent.decrements.clone()).unwrap_or_default();
        for own in &written.decrements {
            let decrement = Decrement { cause: &own.cause, kind: own.kind, line: line(&own.rate) };
            match decrements.iter_mut().find(|inherited| inherited.cause == own.cause) {
                Some(inherited) => *inherited = decrement,
                None => decrements.push(decrement),
            }
        }
        let limit = written.limit.as_ref().map(|limit| self.limit(&line(limit))).transpose()?;
        self.cache.serials += 1;
        Ok(Basis {
            serial: self.cache.serials,
            id,
            item: self.program.item(id),
            by_duration: interest.rate.uses_duration
                || decrements.iter().any(|decrement| decrement.line.rate.uses_duration),
            interest,
            decrements,
            limit: limit.or(parent.and_then(|parent| parent.limit)),
            split: written.split.or(parent.map(|parent| parent.split)).unwrap_or_default(),
            fractional: written.fractional.or(parent.map(|parent| parent.fractional)).unwrap_or_default(),
            instalments: written.instalments.or(parent.map(|parent| parent.instalments)).unwrap_or_default(),
            shared: OnceCell::new(),
            arguments,
        })
    }

    fn limit(&mut self, line: &Line<'p>) -> Eval<f64> {
        let age = self.rate(line, 0.0, 0.0)?;
        if age.fract() == 0.0 && (1.0..=HIGHEST_LIMIT).contains(&age) {
            return Ok(age);
        }
        Err(self.out_of_range(
            line.rate.body.expr.span,
            "give the age at which all who remain leave, such as 130",
            || format!("the limit is a whole age from 1 to {HIGHEST_LIMIT}, but this is {}", brief(age)),
        ))
    }

    /// The value of a line at the attained age `x` and the duration `t`.
    #[inline]
    pub(super) fn rate(&mut self, line: &Line<'p>, x: f64, t: f64) -> Eval<f64> {
        let base = self.stack.len();
        self.stack.extend(line.arguments.iter().cloned().chain([Value::Number(x), Value::Number(t)]));
        self.stack.resize_with(base + line.rate.body.slots, || Value::Unset);
        let rate = self.number(&line.rate.body.expr, Frame { base, this: None });
        self.close_frame(base);
        rate
    }

    pub(super) fn interest(&mut self, basis: &Basis<'p>, x: f64, t: f64) -> Eval<f64> {
        let setting = Setting { in_force: false, ..self.setting };
        let rate = self.with_setting(setting, |engine| engine.rate(&basis.interest, x, t))?;
        if rate > -1.0 && rate.is_finite() {
            if rate >= 1.0 {
                let (place, given) = (basis.interest.rate.body.expr.span, brief(rate));
                let warning = || {
                    Diagnostic::warning(
                        Code::Doubtful,
                        place,
                        format!("this interest is {}% a year", brief(100.0 * rate)),
                    )
                };
                self.warn(place, || warning().hint(format!("for {given} per cent, write {given}%")));
            }
            return Ok(rate);
        }
        Err(self.out_of_range(basis.interest.rate.body.expr.span, "write two and a half per cent as 2.5%", || {
            format!("interest must be above -100%, but this is {}", brief(rate))
        }))
    }
}
