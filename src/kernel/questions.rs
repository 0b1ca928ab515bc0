//! An expression that the evaluator works out for the kernel.

use super::Obstacle;
use crate::compile::program::{Expr, Node};

/// Tells whether the kernel has the value of a slot of the frame. Any other is set by a sum or a search.
pub type IsKnown<'a> = &'a dyn Fn(usize) -> bool;

/// The expression, with a slot from `first_slot` on in the place of each part that the kernel can give it; and those parts.
pub fn with_holes<'p>(expr: &'p Expr, first_slot: usize, is_known: IsKnown) -> Result<(Expr, Vec<&'p Expr>), Obstacle> {
    let (mut question, mut parts) = (expr.clone(), Vec::new());
    cut(expr, &mut question, first_slot, is_known, &mut parts)?;
    Ok((question, parts))
}

fn cut<'p>(
    expr: &'p Expr,
    copy: &mut Expr,
    first_slot: usize,
    is_known: IsKnown,
    parts: &mut Vec<&'p Expr>,
) -> Result<(), Obstacle> {
    let reason = match &expr.node {
        Node::Cell(..) => Some("a sum, a list or a search reads rows of the projection"),
        Node::This => Some("one of its functions calls itself, or is called within a sum, a list or a search"),
        Node::ForEachPolicy(_) => Some("it values a portfolio"),
        _ => None,
    };
    if let Some(reason) = reason {
        return Err(Obstacle { place: expr.span, reason });
    }
    for (part, copy) in expr.parts().into_iter().zip(copy.parts_mut()) {
        match part.node {
            Node::Number(_) | Node::Truth(_) | Node::None | Node::Text(_) | Node::Item(_) | Node::Global(_) => {}
            Node::This | Node::ForEachPolicy(_) => cut(part, copy, first_slot, is_known, parts)?,
            _ if has_only_known(part, is_known) => {
                copy.node = Node::Local(first_slot + parts.len());
                parts.push(part);
            }
            _ => crate::stack::with_room(|| cut(part, copy, first_slot, is_known, parts))?,
        }
    }
    Ok(())
}

fn has_only_known(expr: &Expr, is_known: IsKnown) -> bool {
    match expr.node {
        Node::Local(slot) => is_known(slot),
        _ => crate::stack::with_room(|| expr.parts().into_iter().all(|part| has_only_known(part, is_known))),
    }
}
