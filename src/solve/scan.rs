//! Sampling a range closely enough that no root can hide between two samples.

use super::{Function, Interval};

/// Equal steps of the first pass.
pub const STEPS: usize = 64;
/// Equal steps of a second pass, made if the first could evaluate next to nothing.
const FINE_STEPS: usize = 1024;
const MOST_SAMPLES: usize = 4000;
/// Neighbours this close, relative to their size, are not parted further.
const FINEST: f64 = 1e-7;

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub at: f64,
    pub value: Option<f64>,
}

/// Samples in rising order, with the edges of the parts that can be evaluated among them.
/// The `first` ones that have no value yet are evaluated.
pub fn sample<E>(range: Interval, first: Vec<Sample>, function: Function<f64, E>) -> Result<Vec<Sample>, E> {
    let mut samples = evaluated(first, function)?;
    if samples.iter().filter(|sample| sample.value.is_some()).count() < 2 {
        samples = evaluated(pass(range, FINE_STEPS), function)?;
    }
    let mut edges = Vec::new();
    for pair in samples.windows(2).filter(|pair| pair[0].value.is_some() != pair[1].value.is_some()) {
        edges.extend(edge(range, pair[0], pair[1], function)?);
    }
    merge(&mut samples, edges);
    Ok(samples)
}

fn evaluated<E>(mut samples: Vec<Sample>, function: Function<f64, E>) -> Result<Vec<Sample>, E> {
    for sample in samples.iter_mut().filter(|sample| sample.value.is_none()) {
        sample.value = function(sample.at)?;
    }
    Ok(samples)
}

/// Samples that have no value yet.
pub fn pass(range: Interval, steps: usize) -> Vec<Sample> {
    let mut points: Vec<f64> = (0..=steps).map(|step| range.at(step as f64 / steps as f64)).collect();
    // In a wide range, terms, ages and rates all lie within the first step from 0 or from an end.
    let (origin, step) = (0_f64.clamp(range.low, range.high), range.width() / steps as f64);
    if step > 2.0 {
        let factor = step.powf(1.0 / 32.0).max(2.0);
        let offsets =
            std::iter::successors(Some(0.25), |offset| Some(offset * factor)).take_while(|offset| *offset < 4.0 * step);
        let near = offsets.flat_map(|offset| [origin - offset, origin + offset]).chain([origin]);
        points.extend(near.filter(|point| (range.low..range.high).contains(point)));
        points.sort_by(f64::total_cmp);
    }
    points.dedup();
    points.into_iter().map(|at| Sample { at, value: None }).collect()
}

/// The last point that can be evaluated between two samples of which only one can.
pub fn edge<E>(range: Interval, a: Sample, b: Sample, function: Function<f64, E>) -> Result<Option<Sample>, E> {
    let (start, mut outside) = match (a.value, b.value) {
        (Some(_), None) => (a, b.at),
        (None, Some(_)) => (b, a.at),
        _ => return Ok(None),
    };
    let mut inside = start;
    // Terms and ages stop at whole numbers, so those are tried first, and then their very neighbours.
    let mut after_whole = true;
    while inside.at.next_up() < outside || outside < inside.at.next_down() {
        let middle = f64::midpoint(inside.at, outside);
        let between = |at: &f64| (at - inside.at) * (outside - at) > 0.0;
        let neighbour = [(inside.at, outside), (outside, inside.at)]
            .into_iter()
            .find(|(end, _)| after_whole && end.fract() == 0.0)
            .map(|(end, other)| end + (1e-9 * range.scale(end)).copysign(other - end));
        let whole = Some(middle.round()).filter(between);
        after_whole = whole.is_some();
        let at = whole.or(neighbour.filter(between)).unwrap_or(middle);
        match function(at)? {
            Some(value) => inside = Sample { at, value: Some(value) },
            None => outside = at,
        }
        if whole.is_none() && neighbour == Some(at) && (inside.at - outside).abs() < 2e-9 * range.scale(at) {
            break;
        }
    }
    Ok(Some(inside).filter(|inside| inside.at != start.at))
}

/// Two zeros side by side may be two roots, or lie on one stretch of zeros. Looks between each such
/// pair, away from round numbers, and tells whether that added a sample.
pub fn part_zeros<E>(samples: &mut Vec<Sample>, function: Function<f64, E>) -> Result<bool, E> {
    let mut added = Vec::new();
    for pair in samples.windows(2).filter(|pair| pair.iter().all(|sample| sample.value == Some(0.0))) {
        let at = pair[0].at + (pair[1].at - pair[0].at) * std::f64::consts::FRAC_1_SQRT_2;
        added.extend(Some(Sample { at, value: function(at)? }).filter(|sample| sample.value != Some(0.0)));
    }
    let parted = !added.is_empty();
    merge(samples, added);
    Ok(parted)
}

/// Halves each step in which the curvature around it could hide a crossing of zero.
pub fn refine<E>(range: Interval, samples: &mut Vec<Sample>, function: Function<f64, E>) -> Result<(), E> {
    while samples.len() < MOST_SAMPLES {
        let mut added = Vec::new();
        let mut before = 0.0;
        for (index, pair) in samples.windows(2).enumerate() {
            let after = samples.get(index + 2).and_then(|next| curvature(pair[0], pair[1], *next)).unwrap_or(0.0);
            let step = pair[1].at - pair[0].at;
            let bulge = f64::max(before, after) * step * step;
            before = after;
            let (Some(a), Some(b)) = (pair[0].value, pair[1].value) else { continue };
            let monotone = (b - a).abs() >= 3.0 * bulge;
            let clear = a * b > 0.0 && a.abs().min(b.abs()) > bulge;
            let flat = a == 0.0 && b == 0.0;
            if !monotone && !clear && !flat && step > FINEST * range.scale(pair[0].at) {
                let at = f64::midpoint(pair[0].at, pair[1].at);
                let middle = Sample { at, value: function(at)? };
                added.push(middle);
                for end in pair {
                    added.extend(edge(range, *end, middle, function)?);
                }
            }
        }
        if added.is_empty() {
            break;
        }
        merge(samples, added);
    }
    Ok(())
}

/// The size of the second divided difference.
fn curvature(a: Sample, b: Sample, c: Sample) -> Option<f64> {
    let (before, after) = ((b.value? - a.value?) / (b.at - a.at), (c.value? - b.value?) / (c.at - b.at));
    Some(((after - before) / (c.at - a.at)).abs())
}

pub fn merge(samples: &mut Vec<Sample>, more: Vec<Sample>) {
    if !more.is_empty() {
        samples.extend(more);
        samples.sort_by(|a, b| a.at.total_cmp(&b.at));
        samples.dedup_by(|a, b| a.at == b.at);
    }
}

/// Each sample whose `height` is below its left neighbour's and not above its right one's, with the
/// stretch between those neighbours. A neighbour without a value does not count.
pub fn valleys(samples: &[Sample], height: impl Fn(f64) -> f64) -> Vec<(Sample, Interval)> {
    let neighbour = |index: Option<usize>| {
        let sample = samples.get(index?)?;
        Some((sample.at, height(sample.value?)))
    };
    let valley = |(index, sample): (usize, &Sample)| {
        let own = height(sample.value?);
        let (left, right) = (neighbour(index.checked_sub(1)), neighbour(Some(index + 1)));
        let lowest = left.is_none_or(|(_, left)| own < left) && right.is_none_or(|(_, right)| own <= right);
        let end = |side: Option<(f64, f64)>| side.map_or(sample.at, |(at, _)| at);
        lowest.then_some((*sample, Interval { low: end(left), high: end(right) }))
    };
    samples.iter().enumerate().filter_map(valley).collect()
}
