//! The parameter, as a rule `sum`, on which all of a product's values depend linearly.
//!
//! Policies that differ only in it need their contract built just once.

use rustc_hash::FxHashMap;

use super::members::ContractMember;
use super::program::{
    Arithmetic, Definition, Expr, Item, ItemId, Member, Node, OwnMember, Product, Program, Purpose, RESERVE_SLOT,
};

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

/// The first of `slots` in which the product is linear.
pub fn scaling(
    program: &Program,
    item: &Item,
    product: &Product,
    slots: impl IntoIterator<Item = usize>,
) -> Option<Scaling> {
    slots.into_iter().find_map(|slot| {
        let mut analysis =
            DegreeAnalysis { program, item, arguments: Vec::new(), members: FxHashMap::default(), depth: 0 };
        for (own, default) in product.heading.parameters.defaults.iter().enumerate() {
            // A file may also give a parameter whose default follows the scale.
            let degree = default
                .as_ref()
                .map_or(Degree::Constant, |default| analysis.expr(default, FrameKind::Heading).plus(Degree::Constant));
            analysis.arguments.push(if own == slot { Degree::Proportional } else { degree });
        }
        let heading = &product.heading;
        let mut fixed: Vec<Degree> =
            heading.basis.iter().map(|basis| analysis.expr(basis, FrameKind::Heading)).collect();
        fixed.extend([heading.age_slot, heading.basis_slot].iter().filter_map(|slot| analysis.arguments.get(*slot)));
        fixed.push(analysis.expr(&product.cover, FrameKind::Line));
        let mut amounts = Vec::new();
        for payment in &product.payments {
            let clauses = [&payment.start, &payment.period, &payment.guarantee].into_iter().flatten();
            fixed.extend(clauses.map(|clause| analysis.expr(clause, FrameKind::Line)));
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
            Node::Local(RESERVE_SLOT) if frame == FrameKind::Line => Degree::Proportional,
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
        let Some(OwnMember::Let(id)) = self.item.member(&member.name.text) else {
            return if member.of_contract == Some(ContractMember::Basis) {
                Degree::Constant
            } else {
                Degree::Proportional
            };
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
