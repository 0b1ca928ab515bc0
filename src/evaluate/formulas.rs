//! What the evaluator has the kernel work out for many values at once. It works out itself whatever is left.

use super::{Evaluator, Frame, Value};
use crate::compile::program::{Rate, Search};

/// Both give a number that is not finite for each point that is left to the evaluator. They are `false` if all are.
pub trait Formulas<'p> {
    /// Adds a line's rates in so many policy years from a whole age of `entry`, exactly as the evaluator gives them.
    fn rates(
        &self,
        evaluator: &mut Evaluator<'p>,
        rate: &'p Rate,
        arguments: &[Value<'p>],
        entry: f64,
        years: usize,
        rates: &mut Vec<f64>,
    ) -> bool;

    /// Adds each side of the equation that is not fixed, for some values of the only unknown; and then the sizes that their
    /// rounding is a share of.
    fn sides(
        &self,
        evaluator: &mut Evaluator<'p>,
        search: &'p Search,
        frame: Frame<'_, 'p>,
        points: &[f64],
        sides: &mut Vec<f64>,
    ) -> bool;
}
