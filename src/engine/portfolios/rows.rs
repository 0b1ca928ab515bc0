//! One thread's engine for the rows of a policy file.

use super::book::Book;
use super::grouping::{Groupers, Grouping};
use super::priced::Figures;
use super::valuer::{Refusal, Valuer};
use crate::actuarial::grouped::Method;
use crate::compile::program::{ItemId, Program};
use crate::diagnostic::{Diagnostic, Severity};
use crate::engine::{Fault, Session};
use crate::input::tabular::{Problem, Reading, Row};
use crate::policies::{Blame, Policy, PolicyFile};

/// A way to estimate a total that can also be had exactly.
#[derive(Clone, Copy, Debug)]
pub enum Estimation {
    MeanAge(Method),
    Humbert,
}

pub struct RowValuer<'f, 'p> {
    session: Session<'p>,
    valuer: Valuer<'f, 'p>,
    groupers: Option<Groupers>,
}

impl<'f, 'p> RowValuer<'f, 'p> {
    /// `basis` replaces that of every policy.
    pub fn new(program: &'p Program, file: &'f PolicyFile<'p>, basis: Option<ItemId>) -> Result<Self, Vec<Diagnostic>> {
        let mut session = Session::new(program);
        let basis = basis.map(|id| {
            session.ask(|engine| engine.named(id).and_then(|value| engine.as_basis(&value, program.item(id).name.span)))
        });
        let valuer = Valuer::new(&session.0, file, basis.transpose()?.map(crate::engine::Value::Basis));
        Ok(Self { session, valuer, groupers: None })
    }

    #[inline(always)]
    pub fn value(&mut self, row: &Row, policy: &Policy) -> Reading<Figures> {
        self.valuer.value(&mut self.session.0, policy, 1.0).map_err(|refusal| self.problem(row, policy, refusal))
    }

    /// The policy's fixed auxiliary numbers, if the method covers it. The method is the same on each call.
    pub fn auxiliary(&mut self, row: &Row, policy: &Policy, method: Method) -> Reading<Option<[f64; 2]>> {
        let (engine, groupers) = (&mut self.session.0, self.groupers.get_or_insert_with(|| Groupers::new(method)));
        engine.refill_work();
        let covered = self
            .valuer
            .contract(engine, &policy.shape, policy.scale)
            .and_then(|contract| engine.covered(groupers, &contract, policy.duration));
        let covered = covered.map_err(|fault| self.problem(row, policy, Refusal(Blame::Contract, fault)).fatal())?;
        Ok(covered.and_then(|(_, grouper, endowment)| grouper.auxiliary(&endowment)))
    }

    #[cold]
    fn problem(&self, row: &Row, policy: &Policy, Refusal(blame, fault): Refusal) -> Box<Problem> {
        let reported = self.session.0.diagnostics.iter().find(|each| each.severity > Severity::Warning);
        match (fault, reported) {
            (Fault::Raised(raised), _) => self.valuer.file.blame(row, policy, &blame, &raised.diagnostic),
            (Fault::Reported, Some(mistake)) => self.valuer.file.blame(row, policy, &Blame::Spec, mistake),
            _ => Problem::of_row(
                row.line,
                "a value that this policy needs is `none`",
                "check the product's lines for this row",
            ),
        }
    }

    /// Of all policies but those in the lines `left_out`, which are in order.
    pub fn estimate(&mut self, estimation: Estimation, left_out: &[u64]) -> Result<Grouping, Vec<Diagnostic>> {
        let file = self.valuer.file;
        let (book, _) = Book::read(file, left_out).map_err(|problem| vec![problem.in_file(&file.records.name)])?;
        let grouping =
            self.session.ask(|engine| engine.estimate(&book, &self.valuer, estimation, file.forms[0].item.name.span));
        grouping.map_err(|mistakes| mistakes.into_iter().map(|mistake| Diagnostic { place: None, ..mistake }).collect())
    }

    pub fn into_warnings(self) -> Vec<Diagnostic> {
        self.session.0.diagnostics.into_iter().filter(|each| each.severity == Severity::Warning).collect()
    }
}
