//! The explanatory basis: what the spec expects of one year of age.

use std::rc::Rc;

use crate::compile::program::ItemId;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::{Basis, Evaluator, Fault};

/// A basis whose rates go by age alone, and its cause of death.
pub struct ExplanatoryBasis<'p> {
    basis: Rc<Basis<'p>>,
    death: usize,
    place: Span,
}

impl<'p> ExplanatoryBasis<'p> {
    pub fn of(evaluator: &mut Evaluator<'p>, item: ItemId) -> Result<Self, Vec<Diagnostic>> {
        let place = evaluator.program.item(item).name.span;
        evaluator.ask(|evaluator| {
            let basis = evaluator.named(item).and_then(|value| evaluator.as_basis(&value, place))?;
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
            Ok(Self { basis, death, place })
        })
    }

    /// The interest and the rate of mortality of the year from `age`. Some must survive it.
    pub fn year_of_age(&self, evaluator: &mut Evaluator<'p>, age: f64) -> Result<(f64, f64), Diagnostic> {
        let rates = evaluator.ask(|evaluator| {
            let q = evaluator.exit_rate_at(&self.basis, age, self.death, self.place)?;
            if q > 1.0 - 1e-12 {
                return Err(evaluator.out_of_range(self.place, "extend the table", || {
                    "on the basis nobody survives this year of age".into()
                }));
            }
            Ok((evaluator.interest(&self.basis, age.floor(), 0.0)?, q))
        });
        rates.map_err(|mut mistakes| mistakes.swap_remove(0))
    }
}
