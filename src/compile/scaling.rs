//! The parameter, as a rule `sum`, on which all of a product's values depend linearly.
//!
//! Policies that differ only in it need their contract built just once.

use rustc_hash::FxHashMap;

use super::members::ContractMember;
use super::program::{
    Arithmetic, Definition, Expr, Item, ItemId, Member, Node, OwnMember, PAID_SLOT, Product, Program, Purpose,
    RESERVE_SLOT,
};
use crate::actuarial::Measure;

/// Members may lead to one another this deep before the search gives up.
const DEEPEST: usize = 50;

#[derive(Clone, Copy, Debug)]
pub struct Scaling {
    pub slot: usize,
    /// Some amount may have a part that does not grow with it, such as a cost for each policy.
    pub has_fixed_part: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Degree {
    Constant,
    Proportional,
    /// A constant plus a multiple.
    Linear,
    Other,
}

impl Degree {
    fn plus(self, other: Self) -> Self {
        match (self, other) {
            (Self::Other, _) | (_, Self::Other) => Self::Other,
            _ if self == other => self,
            _ => Self::Linear,
        }
    }

    fn times(self, other: Self) -> Self {
        match (self, other) {
            (Self::Constant, degree) | (degree, Self::Constant) => degree,
            _ => Self::Other,
        }
    }
}

/// The first of `slots` in which the product is linear. If it `is_charged` a premium, its own line for that does not count.
pub fn scaling(
    program: &Program,
    item: &Item,
    product: &Product,
    slots: impl IntoIterator<Item = usize>,
    is_charged: bool,
) -> Option<Scaling> {
    slots.into_iter().find_map(|slot| {
        let mut analysis =
            DegreeAnalysis { program, item, arguments: Vec::new(), members: FxHashMap::default(), depth: 0 };
        for (own, default) in product.heading.parameters.defaults.iter().enumerate() {
            let degree =
                default.as_ref().map_or(Degree::Constant, |default| analysis.expr(default, FrameKind::Heading));
            // A file may also give a parameter whose default follows the scale.
            let is_parameter = item.signature.as_ref().is_some_and(|signature| own < signature.positional);
            let degree = if is_parameter { degree.plus(Degree::Constant) } else { degree };
            analysis.arguments.push(if own == slot { Degree::Proportional } else { degree });
        }
        let heading = &product.heading;
        let mut fixed: Vec<Degree> =
            heading.basis.iter().map(|basis| analysis.expr(basis, FrameKind::Heading)).collect();
        fixed.extend(
            [heading.entry_slot, heading.basis_slot]
                .iter()
                .chain(&heading.second_age_slot)
                .filter_map(|slot| analysis.arguments.get(*slot)),
        );
        fixed.push(analysis.expr(&product.cover, FrameKind::Line));
        let charged = product.gross_premium.iter().filter(|_| !is_charged);
        let mut amounts: Vec<Degree> = charged.map(|line| analysis.expr(line, FrameKind::Line)).collect();
        for payment in &product.payments {
            fixed.extend(payment.clauses().map(|clause| analysis.expr(clause, FrameKind::Line)));
            let degrees = if payment.purpose == Purpose::Premium { &mut fixed } else { &mut amounts };
            degrees.extend(payment.amount.iter().map(|amount| analysis.expr(amount, FrameKind::Line)));
        }
        let amounts = amounts.into_iter().reduce(Degree::plus)?;
        let is_linear = matches!(amounts, Degree::Proportional | Degree::Linear)
            && fixed.iter().all(|degree| *degree == Degree::Constant);
        is_linear.then_some(Scaling { slot, has_fixed_part: amounts == Degree::Linear })
    })
}

/// What the local slots of an expression hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FrameKind {
    Heading,
    Line,
    Member,
}

struct DegreeAnalysis<'a> {
    program: &'a Program,
    item: &'a Item,
    arguments: Vec<Degree>,
    members: FxHashMap<ItemId, Degree>,
    depth: usize,
}

impl DegreeAnalysis<'_> {
    fn expr(&mut self, expr: &Expr, frame: FrameKind) -> Degree {
        let parts: Vec<Degree> = expr.parts().into_iter().map(|part| self.expr(part, frame)).collect();
        let are_constant = |parts: &[Degree]| parts.iter().all(|part| *part == Degree::Constant);
        match &expr.node {
            Node::Argument(slot) => self.arguments.get(*slot).copied().unwrap_or(Degree::Constant),
            Node::Local(slot) if frame == FrameKind::Heading => {
                self.arguments.get(*slot).copied().unwrap_or(Degree::Constant)
            }
            // Premiums and reserves are of the degree of the amounts, which is checked for all together.
            Node::Local(RESERVE_SLOT | PAID_SLOT) if frame == FrameKind::Line => Degree::Proportional,
            Node::Member(member) if matches!(member.object.node, Node::This) && are_constant(&parts) => {
                self.member(member)
            }
            Node::Negate(_) => parts[0],
            Node::Arithmetic(Arithmetic::Add | Arithmetic::Subtract, _) => parts[0].plus(parts[1]),
            Node::Arithmetic(Arithmetic::Multiply, _) => parts[0].times(parts[1]),
            Node::Arithmetic(Arithmetic::Divide, _) | Node::Total(..) if are_constant(&parts[1..]) => parts[0],
            Node::If(_) if parts[0] == Degree::Constant => parts[1].plus(parts[2]),
            _ if are_constant(&parts) => Degree::Constant,
            _ => Degree::Other,
        }
    }

    fn member(&mut self, member: &Member) -> Degree {
        let own = self.item.member(&member.name.text);
        let id = match (own, member.built_in(own.is_some())) {
            (Some(OwnMember::Let(id)), _) => id,
            (Some(OwnMember::Parameter(slot)), None) => return self.arguments[slot],
            (_, Some(ContractMember::Basis | ContractMember::Measure(Measure::PremiumAnnuity))) => {
                return Degree::Constant;
            }
            (_, Some(ContractMember::Measure(_))) => return Degree::Proportional,
            _ => return Degree::Other,
        };
        if self.depth >= DEEPEST || self.members.contains_key(&id) {
            return self.members.get(&id).copied().unwrap_or(Degree::Other);
        }
        self.members.insert(id, Degree::Other);
        self.depth += 1;
        let degree = crate::stack::with_room(|| match &self.program.item(id).definition {
            Definition::Value(body) => self.expr(&body.expr, FrameKind::Member),
            Definition::Function(function)
                if function
                    .parameters
                    .defaults
                    .iter()
                    .flatten()
                    .all(|default| self.expr(default, FrameKind::Member) == Degree::Constant) =>
            {
                self.expr(&function.result, FrameKind::Member)
            }
            _ => Degree::Other,
        });
        self.depth -= 1;
        self.members.insert(id, degree);
        degree
    }
}
