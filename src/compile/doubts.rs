//! Lines that are allowed, but are most likely slips.

use super::Compiler;
use super::dependence::own_gross_premium;
use super::program::{
    Arithmetic, Builtin, DURATION_SLOT, Definition, Expr, ItemId, Node, Payment, Purpose, Table, TableRead,
};
use crate::actuarial::Axis;
use crate::diagnostic::{Code, Diagnostic, Span};

/// A table whose file does not name its axis counts as one by age. It is surely so only if it reaches this age.
const SURELY_AN_AGE: u32 = 60;
/// A larger shift may well turn an age into a duration, or the reverse.
const LARGEST_SHIFT: f64 = 10.0;
/// Functions are followed so many calls deep.
const DEEPEST: usize = 3;

/// The warning, if the table does not go by what it is read at.
pub fn wrong_axis(table: &Table, at: Axis, place: Span) -> Option<Diagnostic> {
    let (message, hint) = match (table.rates.axis, at) {
        (Axis::Duration, Axis::Age) => ("by duration, but is read at the age", "read it at `t`"),
        (Axis::Age, Axis::Duration) if table.rates.last() >= SURELY_AN_AGE => {
            ("by age, but is read at the duration", "read it at `x`, or in a product at `age + t`")
        }
        _ => return None,
    };
    Some(Diagnostic::warning(Code::Doubtful, place, format!("the table {} goes {message}", table.source)).hint(hint))
}

impl Compiler<'_> {
    /// Warns of tables that are read on the wrong axis, and gives the reads of those that only a call will name.
    /// `variables` are the slots of the age and of the duration.
    pub(super) fn doubt_axes(&mut self, expr: &Expr, variables: &[(usize, Axis)]) -> Vec<TableRead> {
        let mut reads = Vec::new();
        self.find_reads(expr, variables, None, 0, &mut reads);
        reads
    }

    /// `call` is that through which a function's body has been reached.
    fn find_reads(
        &mut self,
        expr: &Expr,
        variables: &[(usize, Axis)],
        call: Option<Span>,
        depth: usize,
        reads: &mut Vec<TableRead>,
    ) {
        expr.parts().into_iter().for_each(|part| self.find_reads(part, variables, call, depth, reads));
        let Node::Call(callee, arguments) = &expr.node else { return };
        let (first, place) =
            (arguments.first().and_then(|first| axis(&first.value, variables)), call.unwrap_or(expr.span));
        let id = match (&callee.node, first) {
            (Node::Item(id), _) => *id,
            (&Node::Local(slot), Some(at)) if call.is_none() => return reads.push(TableRead { slot, at, place }),
            _ => return,
        };
        let passed: Vec<(usize, Axis)> = (0..)
            .zip(arguments)
            .filter_map(|(at, argument)| Some((argument.slot.unwrap_or(at), axis(&argument.value, variables)?)))
            .collect();
        if passed.is_empty() || depth == DEEPEST {
            return;
        }
        self.define(id);
        let definition = std::mem::replace(&mut self.items[id.index()].definition, Definition::Broken);
        match &definition {
            Definition::Table(table) => self.mistakes.extend(first.and_then(|at| wrong_axis(table, at, place))),
            Definition::Function(function) => self.find_reads(&function.result, &passed, Some(place), depth + 1, reads),
            _ => {}
        }
        self.items[id.index()].definition = definition;
    }

    /// Warns of collection costs that are a share of the first premium, where later ones differ.
    pub(super) fn doubt_collection(&mut self, product: ItemId, payments: &[Payment]) {
        let premiums = payments.iter().filter(|line| line.purpose == Purpose::Premium);
        let mut shapes = premiums.filter_map(|line| line.amount.as_ref());
        let Some(shape) = shapes.find(|shape| !matches!(shape.node, Node::Number(1.0))) else { return };
        let costs = payments.iter().filter(|line| line.purpose == Purpose::Collection);
        for amount in costs.filter_map(|line| line.amount.as_ref()) {
            let words = self.sources.quote(shape.span);
            let repeats_shape = (amount.mentions(DURATION_SLOT) || !shape.mentions(DURATION_SLOT))
                && self.sources.quote(amount.span).contains(words.trim_matches(['(', ')']));
            if let Some(place) = own_gross_premium(&self.items[product.index()], amount).filter(|_| !repeats_shape) {
                let message =
                    "this cost does not follow the premium's `times`: `gross_premium` is the premium where that is 1";
                let warning = Diagnostic::warning(Code::Doubtful, place, message);
                self.report(
                    warning
                        .hint("for each year's own premium, write `gross_premium_due(t)`")
                        .related(shape.span, "the premium is multiplied by this"),
                );
            }
        }
    }
}

/// What an index stands for, if it is one of the variables: as it is, bounded, rounded, or shifted a little.
fn axis(index: &Expr, variables: &[(usize, Axis)]) -> Option<Axis> {
    match &index.node {
        Node::Local(slot) => variables.iter().find(|(own, _)| own == slot).map(|(_, axis)| *axis),
        Node::Arithmetic(Arithmetic::Add | Arithmetic::Subtract, sides) => match &**sides {
            [variable, Expr { node: Node::Number(shift), .. }] | [Expr { node: Node::Number(shift), .. }, variable] => {
                axis(variable, variables).filter(|_| *shift <= LARGEST_SHIFT)
            }
            _ => None,
        },
        Node::Builtin(Builtin::Min | Builtin::Max | Builtin::Floor | Builtin::Ceil | Builtin::Round, parts) => {
            let mut others = parts.iter().filter(|part| !matches!(part.node, Node::Number(_)));
            others.next().filter(|_| others.next().is_none()).and_then(|only| axis(only, variables))
        }
        _ => None,
    }
}
