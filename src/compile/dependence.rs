//! Which amounts use their own contract's premiums and reserve, and whether they do so linearly.

use rustc_hash::FxHashMap;

use super::Compiler;
use super::members::ContractMember;
use super::program::{
    Arithmetic, Definition, Dependence, Expr, Item, ItemId, Member, Node, OwnMember, PAID_SLOT, Payment, Product,
    Purpose, RESERVE_SLOT,
};
use crate::actuarial::Measure;
use crate::diagnostic::{Code, Diagnostic, Span};

impl Compiler<'_> {
    pub(super) fn find_dependences(&mut self) {
        for index in 0..self.items.len() {
            let Definition::Product(product) = &self.items[index].definition else { continue };
            let mut analysis = DependenceAnalysis {
                items: &self.items,
                product: &self.items[index],
                members: FxHashMap::default(),
                mistakes: Vec::new(),
            };
            let found = analysis.payments(product);
            let mut mistakes = analysis.mistakes;
            let definition = &mut self.items[index].definition;
            match definition {
                Definition::Product(product) if mistakes.is_empty() => record(product, found),
                _ => *definition = Definition::Broken,
            }
            self.mistakes.append(&mut mistakes);
        }
    }
}

fn record(product: &mut Product, found: Vec<Dependence>) {
    for (payment, dependence) in product.payments.iter_mut().zip(found) {
        payment.dependence = dependence;
        let side = if payment.is_benefit() { &mut product.benefits } else { &mut product.costs };
        *side = side.and(dependence);
    }
}

struct DependenceAnalysis<'a> {
    items: &'a [Item],
    product: &'a Item,
    /// `None` while a member is being looked into.
    members: FxHashMap<ItemId, Option<Dependence>>,
    mistakes: Vec<Diagnostic>,
}

impl DependenceAnalysis<'_> {
    fn payments(&mut self, product: &Product) -> Vec<Dependence> {
        self.fixed(&product.cover);
        if mentions_maturity(&product.cover) {
            self.mistakes.push(
                Diagnostic::error(Code::Cycle, product.cover.span, "`maturity` is the end of this very cover")
                    .hint("give the term in years"),
            );
        }
        if let Some(place) = product.gross_premium.as_ref().and_then(|line| own_gross_premium(self.product, line)) {
            let mistake = Diagnostic::error(Code::Cycle, place, "the gross premium cannot use itself");
            self.mistakes.push(mistake.hint("the gross premium by equivalence is `fair_premium`"));
        }
        product.payments.iter().map(|payment| self.payment(payment)).collect()
    }

    fn payment(&mut self, payment: &Payment) -> Dependence {
        payment.clauses().for_each(|clause| self.fixed(clause));
        let Some(amount) = &payment.amount else { return Dependence::default() };
        if payment.purpose == Purpose::Premium {
            self.fixed(amount);
            return Dependence::default();
        }
        let dependence = self.expr(amount, true);
        if dependence.reserve
            && payment.is_benefit()
            && (payment.purpose == Purpose::AtTime || payment.terms.in_arrears)
        {
            let mistake =
                Diagnostic::error(Code::Cycle, amount.span, "this payment is itself part of the reserve that it uses");
            self.mistakes.push(mistake.hint("use `reserve` in benefits on exit, in annuities in advance and in costs"));
        }
        dependence
    }

    fn fixed(&mut self, clause: &Expr) {
        if self.expr(clause, false).any() {
            let mistake = Diagnostic::error(
                Code::Cycle,
                clause.span,
                "only the amount of a benefit or a cost may use the contract's own premium",
            );
            self.mistakes.push(mistake.hint("make this a parameter, and find it with `solve`"));
        }
    }

    /// `in_line` tells whether the frame is that of a line, which has a slot for `reserve`.
    fn expr(&mut self, expr: &Expr, in_line: bool) -> Dependence {
        let parts: Vec<Dependence> = expr.parts().into_iter().map(|part| self.expr(part, in_line)).collect();
        let all = parts.iter().fold(Dependence::default(), |all, part| all.and(*part));
        let linear = match &expr.node {
            Node::Local(RESERVE_SLOT) if in_line => return Dependence { reserve: true, ..all },
            Node::Local(PAID_SLOT) if in_line => return Dependence { gross_premium: true, premiums_paid: true, ..all },
            Node::Member(member) if matches!(member.object.node, Node::This) => {
                return Dependence { nonlinear: all.any(), ..all }.and(self.member(member));
            }
            Node::Negate(_) | Node::Arithmetic(Arithmetic::Add | Arithmetic::Subtract, _) => true,
            Node::Arithmetic(Arithmetic::Multiply, _) => !(parts[0].any() && parts[1].any()),
            Node::Arithmetic(Arithmetic::Divide, _) | Node::Total(..) => parts[1..].iter().all(|part| !part.any()),
            Node::If(_) => !parts[0].any(),
            _ => !all.any(),
        };
        Dependence { nonlinear: all.nonlinear || !linear, ..all }
    }

    fn member(&mut self, member: &Member) -> Dependence {
        let none = Dependence::default();
        let own = self.product.member(&member.name.text);
        match (own, member.built_in(own.is_some())) {
            (Some(OwnMember::Let(id)), _) => self.own_member(id),
            (_, Some(ContractMember::Measure(Measure::Premium))) => Dependence { premium: true, ..none },
            (_, Some(ContractMember::Measure(Measure::GrossPremium))) => Dependence { gross_premium: true, ..none },
            (_, Some(ContractMember::Measure(Measure::GrossPremiumDue))) => {
                Dependence { gross_premium: true, premiums_paid: true, ..none }
            }
            // It is the gross premium only as long as no other is charged.
            (_, Some(ContractMember::Measure(Measure::FairPremium))) => {
                Dependence { gross_premium: true, nonlinear: true, ..none }
            }
            (_, Some(ContractMember::Basis) | None) => none,
            _ => {
                let message = format!(
                    "a line of the product cannot use `{}`, which is computed from the lines",
                    member.name.text
                );
                let hint = "an amount may use `premium`, `gross_premium` and `reserve` (without brackets)";
                self.mistakes.push(Diagnostic::error(Code::Cycle, member.name.span, message).hint(hint));
                none
            }
        }
    }

    fn own_member(&mut self, id: ItemId) -> Dependence {
        if let Some(known) = self.members.get(&id) {
            return known.unwrap_or(Dependence { nonlinear: true, ..Dependence::default() });
        }
        self.members.insert(id, None);
        let found = crate::stack::with_room(|| match &self.items[id.index()].definition {
            Definition::Value(body) => self.expr(&body.expr, false),
            Definition::Function(function) => {
                let defaults = function.parameters.defaults.iter().flatten().map(|default| self.expr(default, false));
                let defaults = defaults.fold(Dependence::default(), Dependence::and);
                Dependence { nonlinear: defaults.any(), ..defaults }.and(self.expr(&function.result, false))
            }
            _ => Dependence::default(),
        });
        self.members.insert(id, Some(found));
        found
    }
}

/// Where an expression asks its own contract for the gross premium.
pub fn own_gross_premium(product: &Item, expr: &Expr) -> Option<Span> {
    match &expr.node {
        Node::Member(member) if matches!(member.object.node, Node::This) && member.name.text == "gross_premium" => {
            product.member("gross_premium").is_none().then_some(expr.span)
        }
        _ => expr.parts().into_iter().find_map(|part| own_gross_premium(product, part)),
    }
}

fn mentions_maturity(expr: &Expr) -> bool {
    expr.contains(&|node| matches!(node, Node::Maturity))
}
