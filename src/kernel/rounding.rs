//! How far the rounding in estimated premiums can move the results of a graph.

use super::graph::{Action, Graph, Register, Type};
use crate::compile::program::{Arithmetic, Builtin, Comparison};

/// For each of some results, a size of which its error is only a tiny share: what it would be if nothing in it cancelled.
/// `None` if an estimate passes through a jump, or through anything else for which there is no rule here.
pub fn sizes(graph: &mut Graph, results: &[Register]) -> Option<Vec<Register>> {
    let [add, multiply, divide] = [Arithmetic::Add, Arithmetic::Multiply, Arithmetic::Divide].map(Action::Arithmetic);
    let plain = |graph: &mut Graph, register| graph.numeric(Action::Builtin(Builtin::Abs), &[register]);
    // Only what follows from an estimate has one.
    let mut sizes: Vec<Option<Register>> = Vec::new();
    for (register, operation) in graph.operations.clone().into_iter().enumerate() {
        let (inputs, is_estimate) = (&operation.inputs, |input: &Register| sizes[*input].is_some());
        let mut size = |at: usize| sizes[inputs[at]].unwrap_or_else(|| plain(graph, inputs[at]));
        let own = match operation.action {
            Action::Leg(_) if !inputs.iter().any(is_estimate) => Some(plain(graph, register)),
            _ if !inputs.iter().any(is_estimate) => None,
            Action::Compare(Comparison::Equal) if inputs[0] == inputs[1] => None,
            Action::Arithmetic(Arithmetic::Add | Arithmetic::Subtract)
            | Action::Builtin(Builtin::Min | Builtin::Max) => {
                let parts = [size(0), size(1)];
                Some(graph.numeric(add, &parts))
            }
            Action::Arithmetic(Arithmetic::Multiply) => {
                let parts = [size(0), size(1)];
                Some(graph.numeric(multiply, &parts))
            }
            Action::Arithmetic(Arithmetic::Divide) => {
                let parts = [size(0), size(1)];
                let [above, below] = [parts, [inputs[1]; 2]].map(|factors| graph.numeric(multiply, &factors));
                Some(graph.numeric(divide, &[above, below]))
            }
            Action::Builtin(Builtin::Abs) => Some(size(0)),
            Action::Select if operation.result == Type::Number => {
                let branches = [size(1), size(2)];
                Some(graph.select(inputs[0], branches))
            }
            _ => return None,
        };
        sizes.push(own);
    }
    Some(results.iter().map(|result| sizes[*result].unwrap_or_else(|| plain(graph, *result))).collect())
}
