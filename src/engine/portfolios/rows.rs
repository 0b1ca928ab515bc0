//! One thread's engine for the rows of a policy file.

use super::book::Book;
use super::change::Change;
use super::grouping::{Groupers, Grouping};
use super::pool::Pool;
use super::valuer::{Alike, Refused, Valuer};
use crate::actuarial::grouped::Method;
use crate::actuarial::lowered::Figures;
use crate::actuarial::schedule;
use crate::compile::program::{ItemId, Program};
use crate::diagnostic::{Diagnostic, Severity};
use crate::engine::{Fault, Session, Value};
use crate::input::tabular::{Problem, Row};
use crate::policies::{BATCH, Blame, Policy, PolicyFile, Shape, Shapes};

/// A way to estimate a total that can also be had exactly.
#[derive(Clone, Copy, Debug)]
pub enum Estimation {
    MeanAge(Method),
    Humbert,
}

pub struct RowValuer<'f, 'p> {
    session: Session<'p>,
    valuer: Valuer<'f, 'p>,
    has_costs: bool,
    groupers: Option<Groupers>,
}

impl<'f, 'p> RowValuer<'f, 'p> {
    /// `basis` replaces that of every policy. All valuers of one `pool` must have the same file and basis.
    pub fn new(
        program: &'p Program,
        file: &'f PolicyFile<'p>,
        basis: Option<ItemId>,
        pool: Pool,
    ) -> Result<Self, Vec<Diagnostic>> {
        let mut session = Session::new(program);
        let basis = basis.map(|id| {
            session.ask(|engine| engine.named(id).and_then(|value| engine.as_basis(&value, program.item(id).name.span)))
        });
        let valuer = Valuer::new(
            &session.0,
            file,
            Change { basis: basis.transpose()?.map(Value::Basis), ..Change::default() },
            pool,
        );
        Ok(Self { session, valuer, has_costs: file.has_costs(), groupers: None })
    }

    /// Values up to [`BATCH`] policies, and gives the places of those that it refuses.
    #[inline(never)]
    pub fn value_all(
        &mut self,
        shapes: &Shapes,
        policies: &[Policy],
        figures: &mut [Figures; BATCH],
    ) -> Vec<(usize, Refused)> {
        // Where all shapes have one of the usual widths, the compiler can unroll each loop over their words.
        match shapes.common_width(policies) {
            Some(4) => self.value_each(|policy| shapes.of_width::<4>(policy), policies, figures),
            Some(5) => self.value_each(|policy| shapes.of_width::<5>(policy), policies, figures),
            Some(6) => self.value_each(|policy| shapes.of_width::<6>(policy), policies, figures),
            _ => self.value_each(|policy| shapes.of(policy), policies, figures),
        }
    }

    #[inline(never)]
    fn value_each<'s>(
        &mut self,
        shape_of: impl Fn(&Policy) -> Shape<'s>,
        policies: &[Policy],
        figures: &mut [Figures; BATCH],
    ) -> Vec<(usize, Refused)> {
        let (cache, mut fingerprints, mut starts) = (&self.valuer.cache, [0; BATCH], [None; BATCH]);
        for (fingerprint, policy) in fingerprints.iter_mut().zip(policies) {
            *fingerprint = shape_of(policy).fingerprint();
        }
        let fingerprints = &fingerprints[..policies.len()];
        std::hint::black_box(fingerprints.iter().fold(0, |all, fingerprint| all ^ cache.touch_table(*fingerprint)));
        for (start, fingerprint) in starts.iter_mut().zip(fingerprints) {
            *start = cache.locate(*fingerprint);
        }
        // A list of terms is read whole; a schedule only at its head and at the policy's reserve.
        if self.has_costs {
            cache.touch(&starts, policies.iter().map(|_| [0, 8, 16, 24, 32, 36]));
        } else {
            let reserve =
                |policy: &Policy| shape_of(policy).0.len() + 1 + schedule::HEAD + usize::from(policy.duration as u8);
            cache.touch(&starts, policies.iter().map(|policy| [0, 8, reserve(policy)]));
        }
        let (moves, mut refusals) = (cache.moves, Vec::new());
        for (at, ((policy, start), figures)) in policies.iter().zip(starts).zip(figures).enumerate() {
            let (alike, start) = (
                Alike { shape: shape_of(policy), policy, count: 1.0 },
                start.filter(|_| self.valuer.cache.moves == moves),
            );
            if let Err(refused) = self.valuer.value(&mut self.session.0, alike, start, figures) {
                refusals.push((at, refused));
            }
        }
        refusals
    }

    /// The fixed auxiliary numbers of a policy that has been valued, if the method covers it. The
    /// method is the same on each call; if it fails, [`Self::estimate`] says why.
    pub fn auxiliary(&mut self, shape: Shape, policy: &Policy, method: Method) -> Option<[f64; 2]> {
        let (engine, groupers) = (&mut self.session.0, self.groupers.get_or_insert_with(|| Groupers::new(method)));
        engine.refill_work();
        let contract = self.valuer.contract(engine, shape, policy.scale).ok()?;
        let (_, grouper, endowment) = engine.covered(groupers, &contract, policy.duration).ok()??;
        grouper.auxiliary(&endowment)
    }

    pub fn problem(&self, row: &Row, shape: Shape, Refused(blame, fault): Refused) -> Box<Problem> {
        let reported = self.session.0.diagnostics.iter().find(|each| each.severity > Severity::Warning);
        match (fault, reported) {
            (Fault::Raised(raised), _) => self.valuer.file.blame(row, shape, &blame, &raised.diagnostic),
            (Fault::Reported, Some(mistake)) => self.valuer.file.blame(row, shape, &Blame::Spec, mistake),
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
