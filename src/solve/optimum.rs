//! The lowest value of a function over a whole range.

use super::brent::{self, BrentEnd};
use super::{Function, Interval, scan};

const STEPS: usize = 256;
/// Valleys that are followed to their bottom, the lowest first.
const MOST_VALLEYS: usize = 32;

#[derive(Clone, Copy, Debug)]
pub struct Optimum {
    pub at: f64,
    pub value: f64,
    pub bracket: Interval,
    pub iterations: u64,
    /// The function falls without bound towards this point.
    pub is_pole: bool,
}

/// Of equal values the leftmost. `None` if nothing could be evaluated.
pub fn minimum<E>(range: Interval, function: Function<f64, E>) -> Result<Option<Optimum>, E> {
    let mut valleys = scan::valleys(&scan::sample(range, scan::pass(range, STEPS), function)?, |value| value);
    valleys.sort_by(|a, b| a.0.value.partial_cmp(&b.0.value).unwrap_or(std::cmp::Ordering::Equal));
    let mut best: Option<Optimum> = None;
    for (sample, bracket) in valleys.into_iter().take(MOST_VALLEYS) {
        let Some(value) = sample.value else { continue };
        let start = Optimum { at: sample.at, value, bracket, iterations: 0, is_pole: false };
        let bottom = follow(range, start, function)?;
        let better = |best: Optimum| match (bottom.value - best.value).abs() <= noise(best.value) {
            true => bottom.at < best.at,
            false => bottom.value < best.value,
        };
        if best.is_none_or(better) {
            best = Some(bottom);
        }
    }
    let Some(mut best) = best else { return Ok(None) };
    best.is_pole = is_pole(range, best.at, function)?;
    Ok(Some(best))
}

fn noise(value: f64) -> f64 {
    64.0 * f64::EPSILON * value.abs()
}

fn follow<E>(range: Interval, mut best: Optimum, function: Function<f64, E>) -> Result<Optimum, E> {
    let Interval { low, high } = best.bracket;
    // A point that cannot be evaluated is no better than the start, and the search goes round it.
    let worse = best.value + best.value.abs() + 1.0;
    let tolerance = 1e-12 * range.scale(best.at);
    let rest = brent::descend(low, high, tolerance, &mut |at| Ok(Some(function(at)?.unwrap_or(worse))))?;
    if let BrentEnd::At { point, iterations } = rest {
        best.iterations = iterations;
        if let Some(value) = function(point)?.filter(|value| *value < best.value - noise(best.value)) {
            (best.at, best.value) = (point, value);
        }
    }
    // Values alone place a smooth bottom to half the digits. A parabola through wider points does
    // better; at a kink it does worse and is not taken.
    let step = 1e-5 * range.scale(best.at).max(high - low);
    if low <= best.at - step
        && best.at + step <= high
        && let (Some(left), Some(right)) = (function(best.at - step)?, function(best.at + step)?)
    {
        let shift = step * (left - right) / (2.0 * (left + right - 2.0 * best.value));
        if shift.abs() < step
            && let Some(value) = function(best.at + shift)?.filter(|value| *value <= best.value + noise(best.value))
        {
            (best.at, best.value) = (best.at + shift, value);
        }
    }
    Ok(best)
}

/// Whether, from one side, each step a hundred times nearer gains as much as the one before.
fn is_pole<E>(range: Interval, at: f64, function: Function<f64, E>) -> Result<bool, E> {
    for side in [-1.0, 1.0] {
        let mut values = Vec::new();
        for distance in [1e-4, 1e-6, 1e-8] {
            let near = at + side * distance * range.scale(at);
            if (range.low..=range.high).contains(&near) {
                values.extend(function(near)?);
            }
        }
        if let [far, middle, near] = values[..]
            && far - middle > 1e-6 * middle.abs()
            && middle - near > 0.8 * (far - middle)
        {
            return Ok(true);
        }
    }
    Ok(false)
}
