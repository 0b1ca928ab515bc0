//! The lines of a product.

use super::names::{ProductPart, Scope};
use super::program::{
    DURATION_SLOT, Definition, Dependence, Expr, Heading, ItemId, Name, Node, Parameters, Payment, Product, Purpose,
    RESERVE_SLOT,
};
use super::{Compiler, Kind};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::tree::{self, ProductLine};

/// What all lines of one product or account share.
pub struct LineScope {
    id: ItemId,
    pub basis: Kind,
    pub slots: usize,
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
        scope.reserve(defaults.len() + 1);
        let basis = written.basis.as_ref().map(|basis| self.basis_value(&mut scope, basis));
        let lines = LineScope { id, basis: basis.as_ref().map_or(Kind::Unknown, |(_, kind)| *kind), slots: 0 };
        let slot_of = |parameter| self.items[id.index()].signature.as_ref()?.find(parameter);
        let Some((age_slot, basis_slot)) = slot_of("age").zip(slot_of("basis")) else {
            let message = format!("{what} `{}` has no parameter `age`", written.name.text);
            self.report(
                Diagnostic::error(Code::Incomplete, written.name.span, message).hint("add `age`, the age at entry"),
            );
            return (None, lines);
        };
        let parameters = Parameters { defaults, slots: scope.slots };
        (Some(Heading { parameters, age_slot, basis_slot, basis: basis.map(|(basis, _)| basis) }), lines)
    }

    /// False if the basis is known to lack one of them.
    pub(super) fn check_causes(&mut self, basis: Kind, causes: &[Name]) -> bool {
        causes.iter().filter(|cause| !self.check_cause(basis, &cause.text, cause.span)).count() == 0
    }

    pub(super) fn product(&mut self, scope: Scope, id: ItemId, written: &tree::Product<ProductLine>) -> Definition {
        let name = &written.name;
        let (heading, mut lines) = self.heading(scope, id, written, "product");
        let (mut covers, mut payments) = (Vec::new(), Vec::new());
        for (line, span) in &written.block.lines {
            match line {
                ProductLine::Cover(term) => {
                    covers.push((self.line_expr(&mut lines, term, ProductPart::Clause, false), *span))
                }
                ProductLine::Payment(payment) => payments.push(self.payment(&mut lines, payment, *span)),
                ProductLine::Let(_) => {}
            }
        }
        if let [(_, first), (_, second), ..] = covers[..] {
            let mistake = Diagnostic::error(Code::Duplicate, second, "this product states its cover twice");
            self.report(mistake.hint("keep one of the two").related(first, "first stated here"));
        }
        if covers.is_empty() && written.block.broken.is_empty() {
            let mistake = Diagnostic::error(
                Code::Incomplete,
                name.span,
                format!("product `{}` does not say how long it runs", name.text),
            );
            self.report(mistake.hint("add a line such as `cover for term` or `cover for life`"));
        }
        let payments = payments.into_iter().collect::<Option<Vec<_>>>().filter(|_| written.block.broken.is_empty());
        let (Some(heading), Some((cover, _)), Some(payments)) = (heading, covers.pop(), payments) else {
            return Definition::Broken;
        };
        Definition::Product(Box::new(Product {
            heading,
            cover,
            payments,
            slots: lines.slots,
            benefits: Dependence::default(),
            costs: Dependence::default(),
        }))
    }

    /// `None` if it names a cause that the basis lacks.
    fn payment(&mut self, lines: &mut LineScope, written: &tree::Payment, span: Span) -> Option<Payment> {
        let within = if written.purpose == Purpose::Premium { ProductPart::Clause } else { ProductPart::Amount };
        let amount = written.amount.as_ref().map(|amount| self.line_expr(lines, amount, within, true));
        let [start, period, guarantee] = [&written.start, &written.period, &written.guarantee]
            .map(|clause| clause.as_ref().map(|clause| self.line_expr(lines, clause, ProductPart::Clause, false)));
        self.check_causes(lines.basis, &written.causes).then(|| Payment {
            purpose: written.purpose,
            span,
            varies: amount
                .as_ref()
                .is_some_and(|amount| amount.mentions(DURATION_SLOT) || amount.mentions(RESERVE_SLOT)),
            amount,
            causes: written.causes.clone(),
            start,
            period,
            guarantee,
            terms: written.terms,
            dependence: Dependence::default(),
        })
    }

    pub(super) fn line_expr(
        &mut self,
        lines: &mut LineScope,
        written: &tree::Expr,
        within: ProductPart,
        yearly: bool,
    ) -> Expr {
        let mut scope = self.scope_of(lines.id);
        scope.product = Some((lines.id, within));
        let own = match within {
            ProductPart::Amount => "reserve",
            ProductPart::Posting => "balance",
            ProductPart::Clause | ProductPart::Member => "",
        };
        scope.push(if yearly { "t" } else { "" }, Kind::Number);
        scope.push(if self.items[lines.id.index()].member(own).is_none() { own } else { "" }, Kind::Number);
        let expr = self.number(&mut scope, written);
        lines.slots = lines.slots.max(scope.slots);
        if super::searches::is_broken(&expr) { Expr { node: Node::Broken, ..expr } } else { expr }
    }
}
