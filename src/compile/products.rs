//! The lines of a product.

use super::names::{ProductPart, Scope};
use super::program::{
    DURATION_SLOT, Definition, Dependence, Expr, Heading, ItemId, Name, Node, PAID_SLOT, Parameters, Payment, Product,
    Purpose, RESERVE_SLOT, STAY_SLOT, StateClauses, TIME_SLOT,
};
use super::states::{NamedGraph, needs_states};
use super::{Compiler, Kind};
use crate::actuarial::Axis;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::tree::{self, ProductLine};

/// What all lines of one product or account share.
pub struct LineScope {
    id: ItemId,
    /// Which product of its lineage has written the line.
    level: usize,
    /// The line that is being compiled has a clause for states.
    has_state_clause: bool,
    pub basis: Kind,
    pub slots: usize,
}

/// The lines of a product and of those that it extends, as far as they are compiled.
#[derive(Default)]
struct ProductLines {
    cover: Option<Expr>,
    gross_premium: Option<Expr>,
    start: Option<Name>,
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
        let lineage = self.declared[id.index()].lineage.clone();
        let inherited_age = lineage.last().and_then(|root| root.slot_of("age"));
        scope.reserve(
            lineage.iter().flat_map(|level| &level.slots).fold(defaults.len(), |last, slot| last.max(*slot)) + 1,
        );
        let basis = written.basis.as_ref().map(|basis| self.basis_value(&mut scope, basis));
        let lines = LineScope {
            id,
            level: 0,
            has_state_clause: false,
            basis: basis.as_ref().map_or(Kind::Unknown, |(_, kind)| *kind),
            slots: 0,
        };
        let slot_of = |parameter| self.items[id.index()].signature.as_ref()?.find(parameter);
        let Some((age_slot, basis_slot)) = slot_of("age").or(inherited_age).zip(slot_of("basis")) else {
            let message = format!("{what} `{}` has no parameter `age`", written.name.text);
            let mistake =
                Diagnostic::error(Code::Incomplete, written.name.span, message).hint("add `age`, the age at entry");
            self.mistakes.extend(written.parent.is_none().then_some(mistake));
            return (None, lines);
        };
        let (parameters, entry_slot) = (Parameters { defaults, slots: scope.slots }, inherited_age.unwrap_or(age_slot));
        let second_age_slot = lineage.iter().rev().find_map(|level| level.slot_of("second_age"));
        (
            Some(Heading {
                parameters,
                age_slot,
                entry_slot,
                basis_slot,
                second_age_slot,
                basis: basis.map(|(basis, _)| basis),
            }),
            lines,
        )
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
        let clauses = payments.iter().filter_map(|line| line.in_states.place.or(line.uses_stay.then_some(line.span)));
        let needs_states = clauses.chain(lines.start.as_ref().map(|start| start.span)).next();
        let product = Product {
            heading,
            cover,
            gross_premium,
            start: lines.start,
            needs_states,
            payments,
            slots: scope.slots,
            benefits,
            costs,
        };
        if self.check_states(scope.basis, &product) { Definition::Product(product.into()) } else { Definition::Broken }
    }

    /// False if the basis is known not to suit the product's lines.
    fn check_states(&mut self, basis: Kind, product: &Product) -> bool {
        let Some((name, basis)) = self.known_basis(basis) else { return true };
        let mistakes: Vec<Diagnostic> = match basis.graph.as_deref().map(|graph| NamedGraph(name, graph)) {
            None => product.needs_states.iter().map(|place| needs_states(name, *place)).collect(),
            Some(graph) => match graph.start(product.start.as_ref()) {
                Ok(start) => {
                    product.payments.iter().filter_map(|line| Some(*graph.scope(line, start).err()?)).collect()
                }
                Err(mistake) => vec![*mistake],
            },
        };
        let is_sound = mistakes.is_empty();
        self.mistakes.extend(mistakes);
        is_sound
    }

    /// The cover and the premiums are left out if a product that extends this one has restated them.
    fn add_lines(&mut self, scope: &mut LineScope, written: &[(ProductLine, Span)], lines: &mut ProductLines) {
        let (mut covers, mut gross_premiums, mut payments, has_premiums) =
            (Vec::new(), Vec::new(), Vec::new(), lines.has_premiums);
        let mut starts = Vec::new();
        for (line, span) in written {
            match line {
                ProductLine::Start(state) => starts.push((state.clone(), *span)),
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
        self.keep_one("cover", covers, &mut lines.cover);
        self.keep_one("gross premium", gross_premiums, &mut lines.gross_premium);
        self.keep_one("start", starts, &mut lines.start);
    }

    /// Sets a line that a product may state once, unless one that extends it has.
    fn keep_one<T>(&mut self, what: &str, mut stated: Vec<(T, Span)>, line: &mut Option<T>) {
        if let [(_, first), (_, second), ..] = stated[..] {
            let mistake = Diagnostic::error(Code::Duplicate, second, format!("this product states its {what} twice"));
            self.report(mistake.hint("keep one of the two").related(first, "first stated here"));
        }
        *line = line.take().or(stated.pop().map(|(value, _)| value));
    }

    /// `None` if it names a cause that the basis lacks.
    fn payment(&mut self, lines: &mut LineScope, written: &tree::Payment, span: Span) -> Option<Payment> {
        lines.has_state_clause = written.in_states.place.is_some();
        let within = if written.purpose == Purpose::Premium { ProductPart::Clause } else { ProductPart::Amount };
        let amount = written.amount.as_ref().map(|amount| self.line_expr(lines, amount, within, true));
        let StateClauses { place, ref states, ref arrows, ref waiting, ref longest, runs_on } = written.in_states;
        let [start, period, guarantee, per_year, waiting, longest] =
            [&written.start, &written.period, &written.guarantee, &written.per_year, waiting, longest]
                .map(|clause| clause.as_ref().map(|clause| self.line_expr(lines, clause, ProductPart::Clause, false)));
        let uses = [DURATION_SLOT, RESERVE_SLOT, TIME_SLOT, PAID_SLOT, STAY_SLOT]
            .map(|slot| amount.iter().any(|amount| amount.mentions(slot)));
        amount.iter().for_each(|amount| drop(self.doubt_axes(amount, &[(DURATION_SLOT, Axis::Duration)])));
        let has_states = self.known_basis(lines.basis).is_some_and(|(_, basis)| basis.graph.is_some());
        (has_states || self.check_causes(lines.basis, &written.causes) & self.check_causes(lines.basis, &written.after))
            .then(|| Payment {
                purpose: written.purpose,
                span,
                varies: uses.contains(&true),
                uses_time: uses[TIME_SLOT],
                uses_premiums_paid: uses[PAID_SLOT],
                uses_stay: uses[STAY_SLOT],
                in_states: StateClauses {
                    place,
                    states: states.clone(),
                    arrows: arrows.clone(),
                    waiting,
                    longest,
                    runs_on,
                },
                amount,
                causes: written.causes.clone(),
                start,
                period,
                guarantee,
                per_year,
                after: written.after.clone(),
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
        // Where the spec has no states, `u` is a name like any other. A product for other specs may still use it.
        let is_for_states = !self.states.is_empty() || lines.has_state_clause;
        let stay = if time.is_empty() || !is_for_states { "" } else { "u" };
        for (name, gives_way) in [(own, false), (time, true), (paid, true), (stay, true)] {
            let is_hidden = self.own_member_named(lines.id, lines.level, name).is_some()
                || gives_way && self.global(&scope, name).is_some();
            scope.push(if is_hidden { "" } else { name }, Kind::Number);
        }
        let expr = self.number(&mut scope, written);
        lines.slots = lines.slots.max(scope.slots);
        if super::searches::is_broken(&expr) { Expr { node: Node::Broken, ..expr } } else { expr }
    }
}
