//! The lines of an account.

use super::Compiler;
use super::names::{ProductPart, Scope};
use super::products::LineScope;
use super::program::{Account, Definition, ItemId, Posting};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::tree::{self, AccountLine};

impl Compiler<'_> {
    pub(super) fn account(&mut self, scope: Scope, id: ItemId, written: &tree::Product<AccountLine>) -> Definition {
        let (heading, mut lines) = self.heading(scope, id, written, "account");
        let (mut timings, mut postings) = (Vec::new(), Vec::new());
        for (line, span) in &written.block.lines {
            match line {
                AccountLine::Timing(timing) => timings.push((*timing, *span)),
                AccountLine::Posting(posting) => postings.push(self.posting(&mut lines, posting, *span)),
                AccountLine::Let(_) => {}
            }
        }
        if let [(_, first), (_, second), ..] = timings[..] {
            let mistake = Diagnostic::error(Code::Duplicate, second, "this account states its timing twice");
            self.report(mistake.hint("keep one of the two").related(first, "first stated here"));
        }
        let postings = postings.into_iter().collect::<Option<Vec<_>>>().filter(|_| written.block.broken.is_empty());
        let (Some(heading), Some(postings)) = (heading, postings) else { return Definition::Broken };
        let timing = timings.first().map(|(timing, _)| *timing).unwrap_or_default();
        Definition::Account(Account { heading, timing, postings, slots: lines.slots }.into())
    }

    /// `None` if it names a cause that the basis lacks.
    fn posting(&mut self, lines: &mut LineScope, written: &tree::Posting, span: Span) -> Option<Posting> {
        let amount = self.line_expr(lines, &written.amount, ProductPart::Posting, true);
        let [start, period] = [&written.start, &written.period]
            .map(|clause| clause.as_ref().map(|clause| self.line_expr(lines, clause, ProductPart::Clause, false)));
        self.check_causes(lines.basis, &written.causes).then(|| Posting {
            movement: written.movement,
            span,
            amount,
            causes: written.causes.clone(),
            start,
            period,
        })
    }
}
