//! The lines of a product.

use super::names::{ProductPart, Scope};
use super::program::{
    DURATION_SLOT, Definition, Dependence, Expr, Heading, ItemId, Name, Node, PAID_SLOT, Parameters, Payment, Product,
    Purpose, RESERVE_SLOT, TIME_SLOT,
};
use super::{Compiler, Kind};
use crate::actuarial::Axis;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::tree::{self, ProductLine};

/// What all lines of one product or account share.
pub struct LineScope {
    id: ItemId,
    /// Which product of its lineage has written the line.
    level: usize,
    pub basis: Kind,
    pub slots: usize,
}

/// The lines of a product and of those that it extends, as far as they are compiled.
#[derive(Default)]
struct ProductLines {
    cover: Option<Expr>,
    gross_premium: Option<Expr>,
    /// `None` for one with a mistake.
    payments: Vec<Option<Payment>>,
    has_premiums: bool,
}

impl Compiler<'_> {
    /// The heading is `None` if it has no `age`.
    pub(super) fn heading<L>(
        &mut self,
        mut scope: Scope,
        id: ItemId,
        written: &tree::Product<L>,
        what: &str,
    ) -> (Option<Heading>, LineScope) {
        let defaults = self.defaults(&mut scope, &written.parameters);
        let lineage = &self.declared[id.index()].lineage;
        let inherited_age = lineage.last().and_then(|root| root.slot_of("age"));
        scope.reserve(
            lineage.iter().flat_map(|level| &level.slots).fold(defaults.len(), |last, slot| last.max(*slot)) + 1,
        );
        let basis = written.basis.as_ref().map(|basis| self.basis_value(&mut scope, basis));
        let lines =
            LineScope { id, level: 0, basis: basis.as_ref().map_or(Kind::Unknown, |(_, kind)| *kind), slots: 0 };
        let slot_of = |parameter| self.items[id.index()].signature.as_ref()?.find(parameter);
        let Some((age_slot, basis_slot)) = slot_of("age").or(inherited_age).zip(slot_of("basis")) else {
            let message = format!("{what} `{}` has no parameter `age`", written.name.text);
            let mistake =
                Diagnostic::error(Code::Incomplete, written.name.span, message).hint("add `age`, the age at entry");
            self.mistakes.extend(written.parent.is_none().then_some(mistake));
            return (None, lines);
        };
        let (parameters, entry_slot) = (Parameters { defaults, slots: scope.slots }, inherited_age.unwrap_or(age_slot));
        (Some(Heading { parameters, age_slot, entry_slot, basis_slot, basis: basis.map(|(basis, _)| basis) }), lines)
    }

    /// False if the basis is known to lack one of them.
    pub(super) fn check_causes(&mut self, basis: Kind, causes: &[Name]) -> bool {
        causes.iter().filter(|cause| !self.check_cause(basis, &cause.text, cause.span)).count() == 0
    }

    pub(super) fn product(&mut self, scope: Scope, id: ItemId, written: &tree::Product<ProductLine>) -> Definition {
        let (mut heading, mut scope) = self.heading(scope, id, written, "product");
        let inherits = heading.as_mut().is_some_and(|heading| self.inherit_heading(id, heading, &mut scope.basis));
        let is_whole = written.block.broken.is_empty() && (inherits || written.parent.is_none());
        let mut lines = ProductLines::default();
        for (level, product) in self.declared[id.index()].lineage.clone().into_iter().enumerate() {
            scope.level = level;
            self.add_lines(&mut scope, &product.written.block.lines, &mut lines);
        }
        if lines.cover.is_none() && is_whole {
            let message = format!("product `{}` does not say how long it runs", written.name.text);
            let mistake = Diagnostic::error(Code::Incomplete, written.name.span, message);
            self.report(mistake.hint("add a line such as `cover for term` or `cover for life`"));
        }
        let payments = lines.payments.into_iter().collect::<Option<Vec<_>>>().filter(|_| is_whole);
        let (Some(heading), Some(cover), Some(payments)) = (heading, lines.cover, payments) else {
            return Definition::Broken;
        };
        self.doubt_collection(id, &payments);
        let (gross_premium, (benefits, costs)) = (lines.gross_premium, Default::default());
        Definition::Product(
            Product { heading, cover, gross_premium, payments, slots: scope.slots, benefits, costs }.into(),
        )
    }

    /// The cover and the premiums are left out if a product that extends this one has restated them.
    fn add_lines(&mut self, scope: &mut LineScope, written: &[(ProductLine, Span)], lines: &mut ProductLines) {
        let (mut covers, mut gross_premiums, mut payments, has_premiums) =
            (Vec::new(), Vec::new(), Vec::new(), lines.has_premiums);
        for (line, span) in written {
            match line {
                ProductLine::Cover(term) => {
                    covers.push((self.line_expr(scope, term, ProductPart::Clause, false), *span))
                }
                ProductLine::GrossPremium(amount) => {
                    gross_premiums.push((self.line_expr(scope, amount, ProductPart::Member, false), *span))
                }
                ProductLine::Payment(payment) if payment.purpose == Purpose::Premium && has_premiums => {}
                ProductLine::Payment(payment) => {
                    lines.has_premiums |= payment.purpose == Purpose::Premium;
                    payments.push(self.payment(scope, payment, *span));
                }
                ProductLine::Let(_) => {}
            }
        }
        lines.payments.splice(0..0, payments);
        for (what, mut stated, line) in
            [("cover", covers, &mut lines.cover), ("gross premium", gross_premiums, &mut lines.gross_premium)]
        {
            if let [(_, first), (_, second), ..] = stated[..] {
                let mistake =
                    Diagnostic::error(Code::Duplicate, second, format!("this product states its {what} twice"));
                self.report(mistake.hint("keep one of the two").related(first, "first stated here"));
            }
            *line = line.take().or(stated.pop().map(|(expr, _)| expr));
        }
    }

    /// `None` if it names a cause that the basis lacks.
    fn payment(&mut self, lines: &mut LineScope, written: &tree::Payment, span: Span) -> Option<Payment> {
        let within = if written.purpose == Purpose::Premium { ProductPart::Clause } else { ProductPart::Amount };
        let amount = written.amount.as_ref().map(|amount| self.line_expr(lines, amount, within, true));
        let [start, period, guarantee, per_year] =
            [&written.start, &written.period, &written.guarantee, &written.per_year]
                .map(|clause| clause.as_ref().map(|clause| self.line_expr(lines, clause, ProductPart::Clause, false)));
        let uses = [DURATION_SLOT, RESERVE_SLOT, TIME_SLOT, PAID_SLOT]
            .map(|slot| amount.iter().any(|amount| amount.mentions(slot)));
        amount.iter().for_each(|amount| drop(self.doubt_axes(amount, &[(DURATION_SLOT, Axis::Duration)])));
        (self.check_causes(lines.basis, &written.causes) & self.check_causes(lines.basis, &written.after)).then(|| {
            Payment {
                purpose: written.purpose,
                span,
                varies: uses.contains(&true),
                uses_time: uses[TIME_SLOT],
                uses_premiums_paid: uses[PAID_SLOT],
                amount,
                causes: written.causes.clone(),
                start,
                period,
                guarantee,
                per_year,
                after: written.after.clone(),
                terms: written.terms,
                dependence: Dependence::default(),
            }
        })
    }

    pub(super) fn line_expr(
        &mut self,
        lines: &mut LineScope,
        written: &tree::Expr,
        within: ProductPart,
        yearly: bool,
    ) -> Expr {
        let author = self.declared[lines.id.index()].lineage.get(lines.level).map_or(lines.id, |level| level.id);
        let mut scope = self.scope_of(lines.id).written_in(self.is_standard(author));
        (scope.product, scope.level) = (Some((lines.id, within)), lines.level);
        let [own, time, paid] = match within {
            ProductPart::Amount => ["reserve", "time", "premiums_paid"],
            ProductPart::Posting => ["balance", "", ""],
            ProductPart::Clause if yearly => ["", "time", ""],
            ProductPart::Clause | ProductPart::Member => [""; 3],
        };
        scope.push(if yearly { "t" } else { "" }, Kind::Number);
        for (name, gives_way) in [(own, false), (time, true), (paid, true)] {
            let is_hidden = self.own_member_named(lines.id, lines.level, name).is_some()
                || gives_way && self.global(&scope, name).is_some();
            scope.push(if is_hidden { "" } else { name }, Kind::Number);
        }
        let expr = self.number(&mut scope, written);
        lines.slots = lines.slots.max(scope.slots);
        if super::searches::is_broken(&expr) { Expr { node: Node::Broken, ..expr } } else { expr }
    }
}
