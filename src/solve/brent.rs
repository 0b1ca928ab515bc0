//! argmin's two Brent methods, on closures that may fail.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Executor, IterState, Solver, State};
use argmin::solver::brent::{BrentOpt, BrentRoot};

use super::Function;

const MOST_ITERATIONS: u64 = 300;

/// Where a method came to rest.
#[derive(Clone, Copy, Debug)]
pub enum BrentEnd {
    At {
        point: f64,
        iterations: u64,
    },
    /// It met a point at which the function cannot be evaluated.
    Hole(f64),
}

/// argmin calls through a shared reference and has one error type; this keeps the caller's.
struct Adapter<'a, E> {
    function: RefCell<Function<'a, f64, E>>,
    stopped: RefCell<Option<Result<f64, E>>>,
}

impl<E> CostFunction for &Adapter<'_, E> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, point: &f64) -> Result<f64, Error> {
        let stopped = match (self.function.borrow_mut())(*point) {
            Ok(Some(value)) => return Ok(value),
            Ok(None) => Ok(*point),
            Err(error) => Err(error),
        };
        self.stopped.replace(Some(stopped));
        Err(Error::new(std::fmt::Error))
    }
}

type Point = IterState<f64, (), (), (), (), f64>;

fn run<'a, E, S>(solver: S, start: f64, function: Function<'a, f64, E>) -> Result<BrentEnd, E>
where
    S: for<'b> Solver<&'b Adapter<'a, E>, Point>,
{
    let adapter = Adapter { function: RefCell::new(function), stopped: RefCell::new(None) };
    let outcome =
        Executor::new(&adapter, solver).configure(|state| state.max_iters(MOST_ITERATIONS)).ctrlc(false).run();
    let rest = outcome.ok().and_then(|outcome| {
        let point = *outcome.state.get_param()?;
        Some(BrentEnd::At { point, iterations: outcome.state.get_iter() })
    });
    match adapter.stopped.take() {
        Some(stopped) => stopped.map(BrentEnd::Hole),
        None => Ok(rest.unwrap_or(BrentEnd::Hole(start))),
    }
}

/// Narrows a change of sign between two points, each with its value, down to `tolerance` or the last bit.
pub fn narrow<E>(ends: [(f64, f64); 2], tolerance: f64, function: Function<f64, E>) -> Result<BrentEnd, E> {
    let mut known = |point| match ends.iter().find(|(end, _)| *end == point) {
        Some((_, value)) => Ok(Some(*value)),
        None => function(point),
    };
    run(BrentRoot::new(ends[0].0, ends[1].0, tolerance), ends[0].0, &mut known)
}

/// The root of a continuous function between two points at which its values differ in sign.
pub fn root_between<E>(ends: [(f64, f64); 2], mut function: impl FnMut(f64) -> Result<f64, E>) -> Result<f64, E> {
    let (BrentEnd::At { point, .. } | BrentEnd::Hole(point)) =
        narrow(ends, 0.0, &mut |point| function(point).map(Some))?;
    Ok(point)
}

/// A lowest point between `low` and `high`, to within `tolerance`.
pub fn descend<E>(low: f64, high: f64, tolerance: f64, function: Function<f64, E>) -> Result<BrentEnd, E> {
    run(BrentOpt::new(low, high).set_tolerance(4.0 * f64::EPSILON, tolerance), low, function)
}
