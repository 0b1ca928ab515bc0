//! The engine for later stages, which ask it single questions about a spec.

use std::rc::Rc;

use super::basis::Basis;
use super::results::Section;
use super::trace::Watch;
use super::{Engine, Eval, Fault, Value};
use crate::compile::program::{Definition, ItemId, Program};
use crate::diagnostic::{Code, Diagnostic, Span};

pub struct Session<'p>(pub(super) Engine<'p>);

/// A basis whose rates go by age alone, and its cause of death.
pub struct YearlyBasis<'p> {
    basis: Rc<Basis<'p>>,
    death: usize,
    place: Span,
}

impl<'p> Session<'p> {
    pub fn new(program: &'p Program) -> Self {
        Self(Engine::new(program, Watch::Nothing))
    }

    pub fn number(&mut self, item: ItemId, place: Span) -> Result<f64, Vec<Diagnostic>> {
        self.ask(|engine| {
            engine
                .named(item)
                .and_then(|value| engine.as_number(&value, place))
                .and_then(|number| engine.finite(number, place))
        })
    }

    pub fn grid(&mut self, item: ItemId) -> Result<Section, Vec<Diagnostic>> {
        self.ask(|engine| match engine.named(item)? {
            Value::Grid(rows) => Ok(Section::Grid(rows.sheet.clone())),
            _ => Err(Fault::Reported),
        })
    }

    pub fn yearly_basis(&mut self, item: ItemId) -> Result<YearlyBasis<'p>, Vec<Diagnostic>> {
        let place = self.0.program.item(item).name.span;
        self.ask(|engine| {
            let basis = engine.named(item).and_then(|value| engine.as_basis(&value, place))?;
            if basis.by_duration {
                let mistake = Diagnostic::error(
                    Code::Misplaced,
                    place,
                    "the rates of this basis depend on `t`, and a member has no duration",
                );
                return Err(Fault::misuse(
                    mistake.hint("use a basis by age alone; the biological age stands for selection"),
                ));
            }
            let death = if basis.decrements.len() == 1 { 0 } else { basis.cause("death", place)? };
            Ok(YearlyBasis { basis, death, place })
        })
    }

    /// The interest and the rate of mortality of the year from `age`. Some must survive it.
    pub fn year_of_age(
        &mut self,
        YearlyBasis { basis, death, place }: &YearlyBasis<'p>,
        age: f64,
    ) -> Result<(f64, f64), Diagnostic> {
        let rates = self.ask(|engine| {
            let q = engine.exit_rate_at(basis, age, *death, *place)?;
            if q > 1.0 - 1e-12 {
                return Err(engine.out_of_range(*place, "extend the table", || {
                    "on the basis nobody survives this year of age".into()
                }));
            }
            Ok((engine.interest(basis, age.floor(), 0.0)?, q))
        });
        rates.map_err(|mut mistakes| mistakes.swap_remove(0))
    }

    /// On failure there is at least one message.
    pub(super) fn ask<T>(&mut self, question: impl FnOnce(&mut Engine<'p>) -> Eval<T>) -> Result<T, Vec<Diagnostic>> {
        self.0.refill_work();
        question(&mut self.0).map_err(|fault| {
            self.0.report(fault);
            let mut mistakes = std::mem::take(&mut self.0.diagnostics);
            mistakes.retain(|each| each.severity > crate::diagnostic::Severity::Warning);
            if mistakes.is_empty() {
                mistakes
                    .push(Diagnostic::unplaced(Code::Undefined, "a value that this needs is `none`, or has a mistake"));
            }
            mistakes
        })
    }
}

impl<'p> Engine<'p> {
    /// What the name of an item stands for.
    pub(super) fn named(&mut self, id: ItemId) -> Eval<Value<'p>> {
        let item = self.program.item(id);
        match item.definition {
            Definition::Value(_) | Definition::Grid(_) | Definition::Portfolio(_) => self.global(id, item.name.span),
            Definition::Broken => Err(Fault::Reported),
            _ => Ok(Value::Item(id, item)),
        }
    }
}
