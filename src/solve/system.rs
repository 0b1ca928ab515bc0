//! As many equations as unknowns, each unknown in its range.
//!
//! The search works in the unit cube, with each equation divided by its usual size, so that a sum
//! of 100,000 and a rate of 3% weigh the same.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Executor, IterState, KV, Problem, Solver, State, TerminationReason};
use argmin::solver::neldermead::NelderMead;
use nalgebra::{DMatrix, DVector};

use super::{Interval, Sides};

const SAMPLES_PER_UNKNOWN: usize = 128;
/// Searches are started from this many of the best samples, and from as many spread over the cube.
const STARTS: usize = 12;
/// The cost of a point that cannot be evaluated.
const OUTSIDE: f64 = 1e30;

pub type System<'a, E> = &'a mut dyn FnMut(&[f64]) -> Result<Option<Vec<Sides>>, E>;

#[derive(Clone, Debug, Default)]
pub struct Solutions {
    /// Each with its iterations, ordered by the first unknown, then by the second.
    pub found: Vec<(Vec<f64>, u64)>,
    /// Where the equations came closest to holding; `None` if nothing could be evaluated.
    pub closest: Option<Vec<f64>>,
}

pub fn solutions<E>(ranges: &[Interval], system: System<E>) -> Result<Solutions, E> {
    let mut cube = UnitCube { ranges, system: RefCell::new(system), scales: Vec::new(), stopped: RefCell::new(None) };
    let solutions = cube.search();
    cube.stopped.take().map_or(Ok(solutions), Err)
}

struct UnitCube<'a, 'f, E> {
    ranges: &'a [Interval],
    system: RefCell<System<'f, E>>,
    scales: Vec<f64>,
    /// Once the closure has failed, no point can be evaluated, and every search ends soon.
    stopped: RefCell<Option<E>>,
}

impl<E> UnitCube<'_, '_, E> {
    fn search(&mut self) -> Solutions {
        let points = spread(self.ranges.len(), SAMPLES_PER_UNKNOWN * self.ranges.len());
        let samples: Vec<_> = points.filter_map(|point| Some((self.sides(&point)?, point))).collect();
        self.scales =
            (0..self.ranges.len()).map(|equation| usual(samples.iter().map(|(sides, _)| sides[equation]))).collect();
        let mut ranked: Vec<_> = samples.iter().map(|(sides, point)| (self.scaled(sides).norm(), point)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let best = ranked.iter().map(|(_, point)| *point).take(STARTS);
        let starts = best.clone().chain(samples.iter().map(|(_, point)| point).take(STARTS));
        let mut ends: Vec<End> = starts.filter_map(|start| self.newton(start.clone())).collect();
        if !ends.iter().any(|end| self.holds(&end.point)) {
            // Newton's method is blind where a function is flat or has steps.
            ends.extend(best.take(3).filter_map(|start| self.newton(self.simplex(start)?)).collect::<Vec<_>>());
        }
        ends.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let closest = ends.first().map(|end| self.unknowns(&end.point));
        let mut found: Vec<(Vec<f64>, u64)> = Vec::new();
        for end in ends.iter().filter(|end| self.holds(&end.point)) {
            let unknowns = self.unknowns(&end.point);
            if found.iter().all(|(known, _)| self.order(known, &unknowns).is_ne()) {
                let place = found.iter().position(|(known, _)| self.order(known, &unknowns).is_gt());
                found.insert(place.unwrap_or(found.len()), (unknowns, end.iterations));
            }
        }
        Solutions { found, closest }
    }

    /// By the first unknown in which two solutions really differ.
    fn order(&self, a: &[f64], b: &[f64]) -> std::cmp::Ordering {
        let differing = (0..a.len()).find(|&k| (a[k] - b[k]).abs() > 1e-5 * self.ranges[k].scale(a[k]));
        differing.map_or(std::cmp::Ordering::Equal, |k| a[k].total_cmp(&b[k]))
    }

    fn unknowns(&self, point: &[f64]) -> Vec<f64> {
        self.ranges.iter().zip(point).map(|(range, share)| range.at(share.max(0.0))).collect()
    }

    fn sides(&self, point: &[f64]) -> Option<Vec<Sides>> {
        if self.stopped.borrow().is_some() {
            return None;
        }
        let sides = (self.system.borrow_mut())(&self.unknowns(point));
        sides.map_err(|error| self.stopped.replace(Some(error))).ok().flatten()
    }

    fn scaled(&self, sides: &[Sides]) -> DVector<f64> {
        DVector::from_iterator(sides.len(), sides.iter().zip(&self.scales).map(|(sides, scale)| sides.gap() / scale))
    }

    fn residuals(&self, point: &[f64]) -> Option<DVector<f64>> {
        Some(self.scaled(&self.sides(point)?)).filter(|residuals| residuals.norm().is_finite())
    }

    /// Each equation holds to 1e-10 of its sides, or of what a step in the unknowns' own size moves it.
    fn holds(&self, point: &[f64]) -> bool {
        let Some(sides) = self.sides(point) else { return false };
        let mut sizes: Vec<f64> = sides.iter().map(|sides| sides.size()).collect();
        for unknown in 0..point.len() {
            let moved = [-1e-3, 1e-3].map(|share| self.sides(&self.moved(point, unknown, share)));
            for (equation, size) in sizes.iter_mut().enumerate() {
                let changes = moved.iter().flatten().map(|moved| (moved[equation].gap() - sides[equation].gap()).abs());
                *size = size.max(1e3 * changes.fold(0.0, f64::max));
            }
        }
        sides.iter().zip(sizes).all(|(sides, size)| sides.gap().abs() <= 1e-10 * size)
    }

    /// A point with one unknown changed by a share of its own size, within the cube.
    fn moved(&self, point: &[f64], unknown: usize, share: f64) -> Vec<f64> {
        let range = self.ranges[unknown];
        let step = (share * range.scale(range.at(point[unknown])) / range.width()).clamp(-1.0, 1.0);
        let mut moved = point.to_vec();
        if range.width() > 0.0 {
            moved[unknown] = (point[unknown] + step).clamp(0.0, 1.0);
        }
        moved
    }

    fn newton(&self, start: Vec<f64>) -> Option<End> {
        let executor = Executor::new(self, Newton(self)).configure(|state| state.param(start).max_iters(100));
        let state = executor.ctrlc(false).run().ok()?.state;
        Some(End { point: state.get_param()?.clone(), cost: state.get_cost(), iterations: state.get_iter() })
    }

    fn simplex(&self, start: &[f64]) -> Option<Vec<f64>> {
        let corner = |unknown: usize| {
            let mut corner = start.to_vec();
            corner[unknown] += if corner[unknown] < 0.5 { 0.2 } else { -0.2 };
            corner
        };
        let corners = (0..start.len()).map(corner).chain([start.to_vec()]).collect();
        let solver = NelderMead::new(corners).with_sd_tolerance(1e-15).ok()?;
        let state = Executor::new(self, solver).configure(|state| state.max_iters(400)).ctrlc(false).run().ok()?.state;
        Some(state.get_best_param()?.iter().map(|share| share.clamp(0.0, 1.0)).collect())
    }
}

struct End {
    point: Vec<f64>,
    cost: f64,
    iterations: u64,
}

impl<E> CostFunction for &UnitCube<'_, '_, E> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, Error> {
        let outside: f64 = point.iter().map(|share| (share - share.clamp(0.0, 1.0)).abs()).sum();
        Ok(self.residuals(point).map_or(OUTSIDE, |residuals| residuals.norm()) + outside)
    }
}

/// Gauss-Newton steps that stay in the cube and are halved until they gain. argmin's own has
/// neither bounds nor a way round points that cannot be evaluated.
struct Newton<'c, 'a, 'f, E>(&'c UnitCube<'a, 'f, E>);

type Progress = IterState<Vec<f64>, (), (), (), (), f64>;

impl<E> Newton<'_, '_, '_, E> {
    fn step(&self, point: &[f64]) -> Option<(Vec<f64>, f64)> {
        let cube = self.0;
        let residuals = cube.residuals(point).filter(|residuals| residuals.norm() > 0.0)?;
        let mut jacobian = DMatrix::zeros(point.len(), point.len());
        for unknown in 0..point.len() {
            let slope = [1e-7, -1e-7].into_iter().find_map(|share| {
                let moved = cube.moved(point, unknown, share);
                let step = Some(moved[unknown] - point[unknown]).filter(|step| *step != 0.0)?;
                Some((cube.residuals(&moved)? - &residuals) / step).filter(|slope| slope.norm().is_finite())
            });
            if let Some(slope) = slope {
                jacobian.set_column(unknown, &slope);
            }
        }
        let negligible = 1e-14 * jacobian.norm();
        let direction = jacobian.try_svd(true, true, f64::EPSILON, 200)?.solve(&residuals, negligible).ok()?;
        (0..24).find_map(|halvings| {
            let length = 0.5_f64.powi(halvings);
            let next: Vec<f64> =
                point.iter().zip(&direction).map(|(at, way)| (at - length * way).clamp(0.0, 1.0)).collect();
            let cost = cube.residuals(&next)?.norm();
            (cost < (1.0 - 1e-4 * length) * residuals.norm()).then_some((next, cost))
        })
    }
}

impl<O: CostFunction<Param = Vec<f64>, Output = f64>, E> Solver<O, Progress> for Newton<'_, '_, '_, E> {
    fn name(&self) -> &'static str {
        "bounded Gauss-Newton"
    }

    fn init(&mut self, problem: &mut Problem<O>, state: Progress) -> Result<(Progress, Option<KV>), Error> {
        let cost = state.get_param().map_or(Ok(OUTSIDE), |start| problem.cost(start))?;
        Ok((state.cost(cost), None))
    }

    fn next_iter(&mut self, _: &mut Problem<O>, state: Progress) -> Result<(Progress, Option<KV>), Error> {
        Ok(match state.get_param().and_then(|point| self.step(point)) {
            Some((point, cost)) => (state.param(point).cost(cost), None),
            None => (state.terminate_with(TerminationReason::SolverConverged), None),
        })
    }
}

/// The median size of an equation's residual, or 1 if that is 0.
fn usual(samples: impl Iterator<Item = Sides>) -> f64 {
    let mut sizes: Vec<f64> = samples.map(|sides| sides.gap().abs()).collect();
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len() / 2).copied().filter(|size| *size > 0.0).unwrap_or(1.0)
}

/// Points that fill the unit cube evenly: multiples of the powers of a generalised golden ratio.
/// Every fourth is pulled towards the low ends, where the answer lies if a range is far too wide.
fn spread(dimensions: usize, count: usize) -> impl Iterator<Item = Vec<f64>> {
    let ratio = (0..64).fold(2_f64, |ratio, _| (1.0 + ratio).powf(1.0 / (dimensions + 1) as f64));
    (0..count).map(move |index| {
        let share = |power| (0.5 + index as f64 / ratio.powi(power)).fract().powi(if index % 4 == 3 { 4 } else { 1 });
        (1..=dimensions as i32).map(share).collect()
    })
}
