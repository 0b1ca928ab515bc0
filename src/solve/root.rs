//! Every root of one equation in a range.

use super::brent::{self, BrentEnd};
use super::scan::{self, Sample};
use super::{Function, Interval, Sides};
use crate::decimal::Decimal;

/// Sides that agree to this share of their size are equal.
const AGREEMENT: f64 = 1e-11;
/// A gap of this share of the sides is far beyond their rounding.
const SURE_GAP: f64 = 1e-7;
/// Roots this close, relative to their size, are one.
const SAME: f64 = 1e-6;
/// Dips towards zero that are searched for a root which the samples did not cross.
const MOST_DIPS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Root {
    pub at: f64,
    /// The samples between which it was found.
    pub bracket: Interval,
    pub iterations: u64,
    /// If the equation holds along a stretch, the last sample of it.
    pub holds_until: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Roots {
    /// In rising order.
    pub found: Vec<Root>,
    /// Where the sides came closest without a root; `None` if nothing could be evaluated.
    pub closest: Option<f64>,
    /// Where the sides change places without meeting: poles and jumps.
    pub leaps: Vec<f64>,
}

/// The points at which a search for roots starts. Their sides may be known but for rounding.
pub struct FirstPass(Vec<Sample>);

impl FirstPass {
    pub fn over(range: Interval) -> Self {
        Self(scan::pass(range, scan::STEPS))
    }

    pub fn points(&self) -> Vec<f64> {
        self.0.iter().map(|sample| sample.at).collect()
    }

    /// An estimate is taken only far from any root, so that no answer depends on it. Each comes with the size that its
    /// rounding is a share of.
    pub fn estimate(&mut self, sides: impl Iterator<Item = (Sides, f64)>) {
        let gaps: Vec<f64> =
            sides
                .map(|(sides, size)| {
                    if sides.residual().abs() > SURE_GAP * (sides.size() + size) { sides.residual() } else { f64::NAN }
                })
                .collect();
        for (at, (sample, gap)) in self.0.iter_mut().zip(&gaps).enumerate() {
            let agrees = |neighbour: Option<&f64>| neighbour.is_none_or(|other| other * gap > 0.0);
            sample.value = Some(*gap)
                .filter(|gap| gap.is_finite() && agrees(gaps.get(at.wrapping_sub(1))) && agrees(gaps.get(at + 1)));
        }
    }
}

pub fn roots<E>(range: Interval, FirstPass(first): FirstPass, equation: Function<Sides, E>) -> Result<Roots, E> {
    let mut latest = [(f64::NAN, None); 2];
    let equation = &mut |at: f64| {
        if let Some((_, sides)) = latest.iter().find(|(own, _)| own.to_bits() == at.to_bits()) {
            return Ok(*sides);
        }
        latest = [(at, equation(at)?), latest[0]];
        Ok(latest[0].1)
    };
    let mut search = Search { range, equation, roots: Roots::default() };
    let mut samples = scan::sample(range, first, &mut |at| search.gap(at))?;
    let coarse = samples.clone();
    scan::refine(range, &mut samples, &mut |at| search.gap(at))?;
    if scan::part_zeros(&mut samples, &mut |at| search.gap(at))? {
        scan::refine(range, &mut samples, &mut |at| search.gap(at))?;
    }
    search.dips(&mut samples, &coarse)?;
    search.crossings(&samples, &coarse)?;
    for at in search.roots.leaps.clone() {
        samples.push(Sample { at, value: search.gap(at)? });
    }
    let Search { mut roots, .. } = search;
    roots.found.sort_by(|a, b| a.at.total_cmp(&b.at));
    roots.found.dedup_by(|later, first| later.at - first.at <= SAME * range.scale(first.at));
    let distances = samples.iter().filter_map(|sample| Some((sample.value?.abs(), sample.at)));
    let closest = roots.found.is_empty().then(|| distances.min_by(|a, b| a.0.total_cmp(&b.0)));
    roots.closest = closest.flatten().map(|(_, at)| at);
    Ok(roots)
}

struct Search<'a, E> {
    range: Interval,
    equation: Function<'a, Sides, E>,
    roots: Roots,
}

impl<E> Search<'_, E> {
    fn gap(&mut self, at: f64) -> Result<Option<f64>, E> {
        Ok((self.equation)(at)?.map(Sides::gap))
    }

    /// Follows each dip to its bottom, which may touch zero or lie beyond it.
    fn dips(&mut self, samples: &mut Vec<Sample>, coarse: &[Sample]) -> Result<(), E> {
        let crosses = |around: Interval| {
            let near = samples.iter().filter(|each| (around.low..=around.high).contains(&each.at));
            let (low, high) = near
                .filter_map(|each| each.value)
                .fold((1_f64, -1_f64), |(low, high), value| (low.min(value), high.max(value)));
            low <= 0.0 && high >= 0.0
        };
        let mut dips = scan::valleys(samples, f64::abs);
        dips.retain(|(dip, around)| around.low < dip.at && dip.at < around.high && !crosses(*around));
        let depth = |dip: &Sample| dip.value.map_or(0.0, f64::abs);
        dips.sort_by(|a, b| depth(&a.0).total_cmp(&depth(&b.0)));
        let mut bottoms = Vec::new();
        for (dip, around) in dips.into_iter().take(MOST_DIPS) {
            let sign = dip.value.map_or(1.0, f64::signum);
            let tolerance = 1e-12 * self.range.scale(dip.at);
            let mut height = |at| Ok(self.gap(at)?.map(|gap| sign * gap));
            let BrentEnd::At { point, iterations } = brent::descend(around.low, around.high, tolerance, &mut height)?
            else {
                continue;
            };
            let Some(sides) = (self.equation)(point)? else { continue };
            bottoms.push(Sample { at: point, value: Some(sides.gap()) });
            let gap = sign * sides.gap();
            let is_noise = gap <= 1e-13 * sides.size().max(10.0 * usual(coarse, point));
            if gap > 0.0 && (is_noise || gap <= 1e-5 * self.gap_beside(point)?) {
                self.accept(Root { at: point, bracket: around, iterations, holds_until: None })?;
            }
        }
        scan::merge(samples, bottoms);
        Ok(())
    }

    fn crossings(&mut self, samples: &[Sample], coarse: &[Sample]) -> Result<(), E> {
        for (index, sample) in samples.iter().enumerate() {
            let before = index.checked_sub(1).map(|before| samples[before]).filter(|before| before.value.is_some());
            match (before, sample.value) {
                (Some(Sample { value: Some(0.0), .. }), _) => {}
                (_, Some(0.0)) => {
                    let last = samples[index..].iter().take_while(|each| each.value == Some(0.0)).last();
                    let bracket = Interval { low: before.map_or(sample.at, |before| before.at), high: sample.at };
                    self.zero(Root { at: sample.at, bracket, iterations: 0, holds_until: last.map(|last| last.at) })?;
                }
                (Some(before @ Sample { value: Some(a), .. }), Some(b)) if (a < 0.0) != (b < 0.0) => {
                    self.crossing(before, *sample, usual(coarse, sample.at))?
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Looks between two samples if their signs differ. `usual` is the size of the gap near them.
    fn crossing(&mut self, from: Sample, to: Sample, usual: f64) -> Result<(), E> {
        let (Some(a), Some(b)) = (from.value, to.value) else { return Ok(()) };
        if a != 0.0 && b != 0.0 && (a < 0.0) == (b < 0.0) {
            return Ok(());
        }
        let (range, bracket) = (self.range, Interval { low: from.at, high: to.at });
        let tolerance = 1e-16 * range.scale(0.0);
        match brent::narrow([(from.at, a), (to.at, b)], tolerance, &mut |at| self.gap(at))? {
            BrentEnd::At { point, iterations } => {
                let root = Root { at: point, bracket, iterations, holds_until: None };
                match (self.equation)(point)? {
                    Some(sides) if sides.gap() == 0.0 => self.zero(root)?,
                    Some(sides) if self.meets(point, sides, usual)? => self.accept(root)?,
                    _ => self.roots.leaps.push(point),
                }
            }
            BrentEnd::Hole(at) => {
                let hole = Sample { at, value: None };
                if let Some(edge) = scan::edge(range, from, hole, &mut |at| self.gap(at))? {
                    self.crossing(from, edge, usual)?;
                }
                if let Some(edge) = scan::edge(range, hole, to, &mut |at| self.gap(at))? {
                    self.crossing(edge, to, usual)?;
                }
            }
        }
        Ok(())
    }

    /// Tells a root from a pole or a jump: only at a root is the gap far smaller than just beside it.
    fn meets(&mut self, at: f64, sides: Sides, usual: f64) -> Result<bool, E> {
        let gap = sides.gap().abs();
        Ok(gap <= AGREEMENT * sides.size().max(0.1 * usual) || gap <= 1e-3 * self.gap_beside(at)?)
    }

    /// The smaller of the gaps a short step to either side; 0 if neither can be evaluated.
    fn gap_beside(&mut self, at: f64) -> Result<f64, E> {
        let step = SAME * self.range.scale(at);
        let beside = [at - step, at + step].map(|at| at.clamp(self.range.low, self.range.high));
        let beside = [self.gap(beside[0])?, self.gap(beside[1])?];
        Ok(beside.into_iter().flatten().map(f64::abs).reduce(f64::min).unwrap_or(0.0))
    }

    /// Takes a point at which the sides are equal, or the start of the stretch on which they are.
    fn zero(&mut self, mut root: Root) -> Result<(), E> {
        let step = SAME * self.range.scale(root.at);
        let mut outside = root.bracket.low;
        let end = root.holds_until.unwrap_or(root.at);
        if outside < root.at && self.gap((root.at - step).max(outside))? == Some(0.0) {
            while root.at - outside > 1e-15 * self.range.scale(root.at) {
                let middle = f64::midpoint(outside, root.at);
                *if self.gap(middle)? == Some(0.0) { &mut root.at } else { &mut outside } = middle;
                root.iterations += 1;
            }
        }
        root.holds_until = Some(end).filter(|end| end - root.at > 100.0 * step);
        self.accept(root)
    }

    /// Keeps a root, as the round number beside it if that does no worse: 20, not 19.999999999999996.
    fn accept(&mut self, mut root: Root) -> Result<(), E> {
        let scale = self.range.scale(root.at);
        let places = 10_f64.powi(5 - scale.log10().floor() as i32);
        let round = (root.at * places).round() / places;
        if round != root.at && (round - root.at).abs() <= 1e-7 * scale {
            let round = Decimal::of(round).value();
            if (self.range.low..=self.range.high).contains(&round)
                && let (Some(new), Some(old)) = (self.gap(round)?, self.gap(root.at)?)
                && new.abs() <= old.abs()
            {
                root.at = round;
            }
        }
        self.roots.found.push(root);
        Ok(())
    }
}

/// The size that the gap has around a point, going by the first pass: the middle one of the four
/// nearest, so that neither a root nor a pole among them decides it.
fn usual(coarse: &[Sample], at: f64) -> f64 {
    let index = coarse.partition_point(|sample| sample.at < at);
    let near = &coarse[index.saturating_sub(2)..(index + 2).min(coarse.len())];
    let mut sizes: smallvec::SmallVec<[f64; 4]> = near.iter().filter_map(|sample| sample.value.map(f64::abs)).collect();
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len().saturating_sub(1) / 2).copied().unwrap_or(0.0)
}
