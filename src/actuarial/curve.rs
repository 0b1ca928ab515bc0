//! A function as polynomial pieces, so that its integral up to any point is a look-up.

use std::f64::consts::PI;
use std::sync::LazyLock;

/// Chebyshev nodes in a piece.
const NODES: usize = 14;
/// Pieces that refinement may add.
const MOST_SPLITS: usize = 1500;
/// The relative error of the integral at which refinement stops.
const AIM: f64 = 1e-13;
/// The relative error that the language promises.
const PROMISE: f64 = 1e-10;
/// The share of a piece's width between an end and the nearest node.
const UNSEEN: f64 = 0.004;
/// No smooth rate or amount needs a piece as narrow as this.
const NARROW: f64 = 1e-4;

/// `COSINES[k][j]` is the k-th Chebyshev polynomial at the j-th node.
static COSINES: LazyLock<[[f64; NODES]; NODES]> = LazyLock::new(|| {
    std::array::from_fn(|k| std::array::from_fn(|j| (PI * k as f64 * (j as f64 + 0.5) / NODES as f64).cos()))
});

#[derive(Clone, Debug)]
pub struct Curve {
    pieces: Vec<Piece>,
    accurate: bool,
}

#[derive(Clone, Debug)]
struct Piece {
    from: f64,
    to: f64,
    series: [f64; NODES],
    /// The integral over all pieces before this one.
    before: f64,
    /// Estimates of the integral of |f| and of the error in the integral of f.
    size: f64,
    error: f64,
}

impl Curve {
    /// Follows `function` between rising `cuts`, at which it may jump. It is never called at a cut.
    pub fn fit<E>(cuts: &[f64], mut function: impl FnMut(f64) -> Result<f64, E>) -> Result<Self, E> {
        let mut pieces =
            cuts.windows(2).map(|ends| Piece::fit(ends[0], ends[1], &mut function)).collect::<Result<Vec<_>, E>>()?;
        let within = |pieces: &[Piece], share: f64| {
            pieces.iter().map(|piece| piece.error - share * piece.size).sum::<f64>() <= 0.0
        };
        for _ in 0..MOST_SPLITS {
            let worst = pieces.iter_mut().filter(|piece| piece.can_split()).max_by(|a, b| a.error.total_cmp(&b.error));
            let Some(&mut Piece { from, to, .. }) = worst else { break };
            if within(&pieces, AIM) {
                break;
            }
            let middle = f64::midpoint(from, to);
            let at = pieces.partition_point(|piece| piece.from < from);
            pieces[at] = Piece::fit(from, middle, &mut function)?;
            pieces.insert(at + 1, Piece::fit(middle, to, &mut function)?);
        }
        let mut sum = 0.0;
        for piece in &mut pieces {
            piece.before = sum;
            sum += piece.whole();
        }
        Ok(Self { accurate: within(&pieces, PROMISE), pieces })
    }

    /// The same for a function that cannot fail.
    pub fn through(cuts: &[f64], function: impl Fn(f64) -> f64) -> Self {
        let Ok(curve) = Self::fit(cuts, |at| Ok::<_, std::convert::Infallible>(function(at)));
        curve
    }

    pub fn of(from: f64, to: f64, function: impl Fn(f64) -> f64) -> Self {
        Self::through(&[from, to], function)
    }

    /// Where its pieces start.
    pub fn cuts(&self) -> impl Iterator<Item = f64> {
        self.pieces.iter().map(|piece| piece.from)
    }

    /// False if the function has a pole or is too rough to integrate to 1e-10.
    pub fn is_accurate(&self) -> bool {
        self.accurate
    }

    pub fn value(&self, at: f64) -> f64 {
        self.piece(at).map_or(0.0, |piece| piece.value(at))
    }

    /// Its values at several points of one piece. They are worked out side by side, which is far quicker.
    #[inline]
    pub fn values<const N: usize>(&self, within: f64, points: [f64; N]) -> [f64; N] {
        let Some(piece) = self.piece(within) else { return [0.0; N] };
        let scaled = points.map(|at| piece.scaled(at));
        // Clenshaw's recurrence.
        let (mut next, mut after) = ([0.0; N], [0.0; N]);
        for term in piece.series[1..].iter().rev() {
            (next, after) = (std::array::from_fn(|at| 2.0 * scaled[at] * next[at] + (term - after[at])), next);
        }
        std::array::from_fn(|at| scaled[at] * next[at] + (piece.series[0] - after[at]))
    }

    /// How fast it changes around a point: the λ of an exp(λ·x) whose series falls off as slowly.
    pub fn variation(&self, at: f64) -> f64 {
        let Some(Piece { from, to, series, size, .. }) = self.piece(at).filter(|piece| piece.size > 0.0) else {
            return 0.0;
        };
        // The k-th term of exp(λ·x) is about 2·(λ·width/4)^k / k! of its mean.
        let power = |k: usize, factorial: f64| series[k].abs() * (to - from) / size * factorial / 2.0;
        power(1, 1.0).max(power(2, 2.0).max(power(4, 24.0).sqrt()).sqrt()) * 4.0 / (to - from)
    }

    /// The points at which it jumps or bends, as far as refinement has closed in on them.
    pub fn breaks(&self) -> Vec<f64> {
        let width = |piece: &Piece| piece.to - piece.from;
        let runs = self.pieces.chunk_by(|a, b| (width(a) < NARROW) == (width(b) < NARROW));
        let narrowest = runs.filter_map(|run| run.iter().min_by(|a, b| width(a).total_cmp(&width(b))));
        narrowest.filter(|piece| width(piece) < NARROW).map(|piece| f64::midpoint(piece.from, piece.to)).collect()
    }

    /// The integral from the first cut.
    pub fn integral_to(&self, at: f64) -> f64 {
        self.piece(at).map_or(0.0, |piece| piece.before + piece.integral_to(at))
    }

    pub fn integral(&self) -> f64 {
        self.pieces.last().map_or(0.0, |piece| piece.before + piece.whole())
    }

    fn piece(&self, at: f64) -> Option<&Piece> {
        self.pieces.get(self.pieces.partition_point(|piece| piece.to <= at)).or(self.pieces.last())
    }
}

impl Piece {
    fn fit<E>(from: f64, to: f64, function: &mut impl FnMut(f64) -> Result<f64, E>) -> Result<Self, E> {
        let (middle, width) = (f64::midpoint(from, to), to - from);
        let mut values = [0.0; NODES];
        for (value, node) in values.iter_mut().zip(COSINES[1]) {
            *value = function(middle + node * width / 2.0)?;
        }
        let mut series =
            COSINES.map(|row| row.iter().zip(values).map(|(a, b)| a * b).sum::<f64>() * 2.0 / NODES as f64);
        series[0] /= 2.0;
        let size = values.iter().map(|value| value.abs()).sum::<f64>() / NODES as f64 * width;
        let error = (series[NODES - 1].abs() + series[NODES - 2].abs()) * width;
        let mut piece = Self { from, to, series, before: 0.0, size, error };
        // A jump between an end and the nearest node shows only here.
        let nudge = (1e-12 * width).max(8.0 * f64::EPSILON * from.abs().max(to.abs()));
        if nudge < UNSEEN * width {
            for at in [from + nudge, to - nudge] {
                let miss = (function(at)? - piece.value(at)).abs();
                // Next to a pole the miss is boundless, and the series shows the trouble anyway.
                let bound = if piece.error > 1e-6 * size { size } else { f64::INFINITY };
                piece.error += (miss * UNSEEN * width).min(bound);
            }
        }
        Ok(piece)
    }

    fn can_split(&self) -> bool {
        self.to - self.from > (1e-12 * self.from.abs().max(self.to.abs())).max(1e-60)
    }

    /// A point of the piece on the scale from -1 to 1.
    fn scaled(&self, at: f64) -> f64 {
        (2.0 * (at - self.from) / (self.to - self.from) - 1.0).clamp(-1.0, 1.0)
    }

    /// The Chebyshev polynomials at a point, up to degree `NODES`.
    fn polynomials(&self, at: f64) -> [f64; NODES + 1] {
        let mut values = [1.0; NODES + 1];
        values[1] = self.scaled(at);
        for k in 2..=NODES {
            values[k] = 2.0 * values[1] * values[k - 1] - values[k - 2];
        }
        values
    }

    fn value(&self, at: f64) -> f64 {
        self.series.iter().zip(self.polynomials(at)).map(|(a, b)| a * b).sum()
    }

    fn integral_to(&self, at: f64) -> f64 {
        let values = self.polynomials(at);
        let rise = |k: usize| (values[k] - if k.is_multiple_of(2) { 1.0 } else { -1.0 }) / k as f64;
        let higher: f64 = (2..NODES).map(|k| self.series[k] * (rise(k + 1) - rise(k - 1)) / 2.0).sum();
        (self.series[0] * rise(1) + self.series[1] * rise(2) / 2.0 + higher) * (self.to - self.from) / 2.0
    }

    fn whole(&self) -> f64 {
        let even = (0..NODES).step_by(2).map(|k| self.series[k] / (1.0 - (k * k) as f64));
        even.sum::<f64>() * (self.to - self.from)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integrates_smooth_functions_up_to_any_point() {
        let curve = Curve::of(0.0, 3.0, f64::exp);
        assert!((curve.integral() - 3_f64.exp_m1()).abs() < 1e-12);
        assert!((curve.integral_to(1.234) - 1.234_f64.exp_m1()).abs() < 1e-12);
        assert!((curve.value(2.5) - 2.5_f64.exp()).abs() < 1e-11);
    }

    #[test]
    fn finds_a_jump_even_next_to_an_end() {
        for jump in [0.3, 0.9999, 0.00001] {
            let curve = Curve::of(0.0, 1.0, |at| if at < jump { 1.0 } else { 3.0 });
            assert!(curve.is_accurate());
            assert!((curve.integral() - (3.0 - 2.0 * jump)).abs() < 1e-11, "jump at {jump}");
        }
    }

    #[test]
    fn tells_an_integrable_pole_from_another() {
        let root = Curve::of(0.0, 1.0, |at| at.powf(-0.5));
        assert!(root.is_accurate() && (root.integral() - 2.0).abs() < 1e-10);
        assert!(!Curve::of(0.0, 1.0, f64::recip).is_accurate());
    }
}
