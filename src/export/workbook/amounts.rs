//! Which arguments of a projection can be input cells: those that only arithmetic uses, and that choose no row and no key.

use crate::compile::program::{Builtin, Definition, Expr, Loop, Node, Program, Projection};

/// One argument, and all that follows from it.
struct Influence<'p> {
    program: &'p Program,
    projection: &'p Projection,
    slot: usize,
    /// By line.
    reaches: Vec<bool>,
    /// Expressions that may still be looked at.
    steps: usize,
}

pub fn is_amount(program: &Program, projection: &Projection, slot: usize) -> bool {
    let mut influence =
        Influence { program, projection, slot, reaches: vec![false; projection.lines.len()], steps: 100_000 };
    loop {
        let mut of_line = |item| {
            program
                .item(item)
                .definition
                .expressions()
                .into_iter()
                .try_fold(false, |any, expr| Some(any | influence.on(expr, &[])?))
        };
        let Some(reaches) = projection.lines.iter().map(|line| of_line(line.item)).collect::<Option<Vec<_>>>() else {
            return false;
        };
        if reaches == influence.reaches {
            let defaults = projection.parameters.defaults.iter().flatten();
            return projection.rows.ends().all(|end| influence.on(end, &[]) == Some(false))
                && !defaults.into_iter().any(|default| default.mentions(slot));
        }
        influence.reaches = reaches;
    }
}

impl Influence<'_> {
    /// Whether it reaches an expression; `None` if it does so in a way that no formula follows. `locals` are the slots that it reaches.
    fn on(&mut self, expr: &Expr, locals: &[usize]) -> Option<bool> {
        self.steps = self.steps.checked_sub(1).filter(|_| !crate::stack::is_full())?;
        let parts = crate::stack::with_room(|| {
            expr.parts().into_iter().map(|part| self.on(part, locals)).collect::<Option<Vec<_>>>()
        })?;
        let any = parts.contains(&true);
        let (id, arguments) = match &expr.node {
            Node::Argument(slot) => return Some(*slot == self.slot),
            Node::Local(slot) => return Some(locals.contains(slot)),
            Node::Cell(line, _) => return (!any).then(|| self.reaches[self.projection.place_of(*line)]),
            Node::Total(_, loops) | Node::Listed(_, loops) => {
                return loops.iter().flat_map(Loop::ends).all(|end| self.on(end, locals) == Some(false)).then_some(any);
            }
            Node::Index(_) => return (!parts[1]).then_some(any),
            Node::List(_) | Node::Search(_) => return Some(any),
            Node::Builtin(Builtin::Length | Builtin::Error, _) => return (!any).then_some(false),
            Node::Negate(_)
            | Node::Not(_)
            | Node::Arithmetic(..)
            | Node::Compare(..)
            | Node::And(_)
            | Node::Or(_)
            | Node::If(_)
            | Node::Builtin(..) => return Some(any),
            Node::Call(callee, arguments) if any => {
                (if let Node::Item(id) = callee.node { id } else { return None }, &arguments[..])
            }
            Node::Member(member) if matches!(member.object.node, Node::This) => {
                let line = self.projection.lines.iter().find(|line| line.name.text == member.name.text)?;
                (line.item, member.arguments.as_deref().unwrap_or_default())
            }
            _ => return (!any).then_some(false),
        };
        let Definition::Function(function) = &self.program.item(id).definition else { return None };
        let reached = arguments.iter().zip(&parts[1..]).filter(|(_, is_reached)| **is_reached);
        let slots = reached.map(|(argument, _)| argument.slot).collect::<Option<Vec<_>>>()?;
        self.on(&function.result, &slots)
    }
}
