//! Making lists and reading them, and joining texts.

use std::sync::Arc;

use super::{Eval, Evaluator, Fault, Frame, Value};
use crate::actuarial::snap;
use crate::compile::Kind;
use crate::compile::program::{Expr, Loop};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};

const MOST_ITEMS: u64 = 1_000_000;

impl<'p> Evaluator<'p> {
    /// Adds the body's value for each turn of the loops.
    pub(super) fn list_items(
        &mut self,
        body: &'p Expr,
        loops: &'p [Loop],
        place: Span,
        frame: Frame<'_, 'p>,
        items: &mut Vec<Value<'p>>,
    ) -> Eval<()> {
        let Some((looping, inner)) = loops.split_first() else {
            return self.value(body, frame).map(|item| items.push(item));
        };
        let sequence = self.sequence(looping, frame)?;
        if inner.is_empty() && sequence.count() > MOST_ITEMS - items.len() as u64 {
            let mistake = Diagnostic::error(Code::Limit, place, format!("a list may have at most {MOST_ITEMS} items"));
            return Err(Fault::limit(mistake.hint("take larger steps")));
        }
        self.spend(sequence.count().saturating_mul(2), place)?;
        for index in 0..sequence.count() {
            self.stack[frame.base + looping.slot] = sequence.get(index);
            let listed = self
                .spend(0, place)
                .and_then(|()| crate::stack::with_room(|| self.list_items(body, inner, place, frame, items)));
            listed.map_err(|fault| super::loops::at_point(fault, &looping.name, || sequence.get(index).to_string()))?;
        }
        Ok(())
    }

    pub(super) fn item_at(&mut self, [list, index]: &'p [Expr; 2], frame: Frame<'_, 'p>) -> Eval<Value<'p>> {
        let (items, place) = (self.list(list, frame)?, snap(self.number(index, frame)?));
        items.get(place as usize).filter(|_| place >= 0.0 && place.fract() == 0.0).cloned().ok_or_else(|| {
            let hint = items
                .len()
                .checked_sub(1)
                .map_or("it is empty".into(), |last| format!("give a whole number from 0 to {last}"));
            self.out_of_range(index.span, &hint, || format!("this list has no item {}", brief(place)))
        })
    }

    pub(super) fn join(&mut self, sides: &'p [Expr; 2], frame: Frame<'_, 'p>) -> Eval<Value<'p>> {
        let mut joined = String::new();
        for side in sides {
            match self.value(side, frame)? {
                Value::Text(text) => self.spend(text.len() as u64 / 4, side.span).map(|()| joined += &text)?,
                other => return Err(self.wrong_kind(&other, Kind::Text, side.span)),
            }
        }
        Ok(Value::Text(Arc::new(joined)))
    }

    /// A sum has failed. If that is since both its sides are texts, they are joined instead.
    #[cold]
    pub(super) fn join_instead(&mut self, fault: Fault, sides: &'p [Expr; 2], frame: Frame<'_, 'p>) -> Eval<Value<'p>> {
        let is_text = |raised: &Diagnostic| raised.code == Code::WrongKind { involves_text: true };
        match &fault {
            Fault::Raised(raised)
                if is_text(&raised.diagnostic)
                    && raised.diagnostic.place.is_some_and(|place| sides[0].span.contains(place)) =>
            {
                self.join(sides, frame).map_err(|other| if matches!(other, Fault::Missing) { other } else { fault })
            }
            _ => Err(fault),
        }
    }
}
