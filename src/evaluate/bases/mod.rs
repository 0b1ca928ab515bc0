//! From a basis's declaration and its arguments to its rates.

mod cache;
mod doubts;
mod lifespan;
mod members;
mod models;
mod plain_years;
mod transitions;

use std::cell::OnceCell;
use std::rc::Rc;

pub use cache::BasisCache;
pub use lifespan::LIMIT;
pub use models::Entrants;
pub use transitions::find_breaks;

use super::values::{Basis, BoundDecrement, BoundRate};
use super::{Circumstances, Eval, Evaluator, Fault, Frame, Value};
use crate::compile::Kind;
use crate::compile::program::{self, Definition, ItemId};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};
use cache::{keep, key};

const HIGHEST_LIMIT: f64 = 1000.0;

impl<'p> Evaluator<'p> {
    #[inline]
    pub fn as_basis(&mut self, value: &Value<'p>, place: Span) -> Eval<Rc<Basis<'p>>> {
        match value {
            Value::Basis(basis) => Ok(basis.clone()),
            Value::Item(id, item) if matches!(item.definition, Definition::Basis(_)) => {
                if let Some(Some(basis)) = self.bases.plain.get(id.index()) {
                    return Ok(basis.clone());
                }
                let made = self.call_item(*id, item, &[], place, Frame { base: 0, this: None }, None)?;
                let basis = self.as_basis(&made, place)?;
                self.bases.plain.resize(self.program.items.len(), None);
                self.bases.plain[id.index()] = Some(basis.clone());
                Ok(basis)
            }
            _ => Err(self.wrong_kind(value, Kind::Basis(None), place)),
        }
    }

    /// The basis whose arguments are in `frame`.
    pub fn basis(&mut self, id: ItemId, written: &'p program::Basis, frame: Frame<'_, 'p>) -> Eval<Rc<Basis<'p>>> {
        let arguments = &self.stack[frame.base..][..written.parameters.defaults.len()];
        let is_same = |basis: &&Rc<Basis>| {
            let same = |pair| matches!(pair, (&Value::Number(a), &Value::Number(b)) if a.to_bits() == b.to_bits());
            std::ptr::eq(basis.item, self.program.item(id)) && basis.arguments.iter().zip(arguments).all(same)
        };
        if let Some(basis) = self.bases.latest.as_ref().filter(is_same) {
            return Ok(basis.clone());
        }
        let is_kept = !self.bases.are_personal || self.circumstances.in_rates;
        let key = is_kept.then(|| arguments.iter().map(key).collect::<Option<_>>()).flatten().map(|keys| (id, keys));
        if let Some(basis) = key.as_ref().and_then(|key| self.bases.by_arguments.get(key)) {
            return Ok(self.bases.latest.insert(basis.clone()).clone());
        }
        let basis = Rc::new(self.new_basis(id, written, arguments.into(), frame)?);
        if let Some(key) = key {
            keep(&mut self.bases.by_arguments, key, basis.clone());
        }
        Ok(basis)
    }

    /// Runs `work` for contracts that share no basis. Their values differ from those of shared ones by rounding.
    pub fn with_personal_bases<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.bases.are_personal, true);
        let result = work(self);
        self.bases.are_personal = outer;
        result
    }

    /// The same basis with other values in some slots of its arguments.
    pub fn varied(&mut self, basis: &Basis<'p>, changes: Vec<(usize, Value<'p>)>) -> Eval<Rc<Basis<'p>>> {
        let Definition::Basis(written) = &basis.item.definition else { return Err(Fault::Reported) };
        self.in_frame(written.parameters.slots, None, |evaluator, frame| {
            for (slot, value) in basis.arguments.iter().cloned().enumerate().chain(changes) {
                evaluator.stack[frame.base + slot] = value;
            }
            evaluator.basis(basis.id, written, frame)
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
        let line = |rate| BoundRate { rate, arguments: arguments.clone() };
        let interest = written
            .interest
            .as_ref()
            .map(line)
            .or(parent.map(|parent| parent.interest.clone()))
            .ok_or(Fault::Reported)?;
        let mut decrements = parent.map(|parent| parent.decrements.clone()).unwrap_or_default();
        for own in &written.decrements {
            let decrement = BoundDecrement { cause: &own.cause, kind: own.kind, line: line(&own.rate) };
            match decrements.iter_mut().find(|inherited| inherited.cause == own.cause) {
                Some(inherited) => *inherited = decrement,
                None => decrements.push(decrement),
            }
        }
        let limit = written.limit.as_ref().map(|limit| self.limit(&line(limit))).transpose()?;
        let states = self.bound_states(id, written, parent, !decrements.is_empty(), &arguments, frame)?;
        self.doubt_table_arguments(written, &arguments);
        self.bases.serials += 1;
        Ok(Basis {
            serial: self.bases.serials,
            id,
            item: self.program.item(id),
            by_duration: interest.rate.uses_duration
                || decrements.iter().any(|decrement| decrement.line.rate.uses_duration),
            interest,
            decrements,
            states,
            limit: limit.or(parent.and_then(|parent| parent.limit)),
            split: written.split.or(parent.map(|parent| parent.split)).unwrap_or_default(),
            fractional: written.fractional.or(parent.map(|parent| parent.fractional)).unwrap_or_default(),
            instalments: written.instalments.or(parent.map(|parent| parent.instalments)).unwrap_or_default(),
            interim: written.interim.or(parent.map(|parent| parent.interim)).unwrap_or_default(),
            is_closed: written.is_closed || limit.is_none() && parent.is_some_and(|parent| parent.is_closed),
            shared: OnceCell::new(),
            arguments,
        })
    }

    fn limit(&mut self, line: &BoundRate<'p>) -> Eval<f64> {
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
    pub fn rate(&mut self, line: &BoundRate<'p>, x: f64, t: f64) -> Eval<f64> {
        let base = self.stack.len();
        self.stack.extend(line.arguments.iter().cloned().chain([Value::Number(x), Value::Number(t)]));
        self.stack.resize_with(base + line.rate.body.slots, || Value::Unset);
        let rate = self.number(&line.rate.body.expr, Frame { base, this: None });
        self.close_frame(base);
        rate
    }

    pub fn interest(&mut self, basis: &Basis<'p>, x: f64, t: f64) -> Eval<f64> {
        let circumstances = Circumstances { as_force: false, ..self.circumstances };
        let rate = self.under(circumstances, |evaluator| evaluator.rate(&basis.interest, x, t))?;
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
