//! The distribution of a present value: single outcomes, and those that are spread over the moments of a cell.

use super::gauss::{AtNodes, Rule};

/// Points of a cell at which a spread is looked at, to find where it passes a level.
const SAMPLES: usize = 16;
/// Probabilities, and values as a share of the largest, that are this near differ only by rounding.
const ROUNDING: f64 = 1e-13;

#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub value: f64,
    pub probability: f64,
}

/// The exits of one cell. Their value and their density are the polynomials through the nodes.
#[derive(Clone, Debug)]
struct Spread {
    rule: &'static Rule,
    values: AtNodes,
    densities: AtNodes,
    lowest: f64,
    highest: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Distribution {
    /// In rising order, once it is finished.
    pub(super) outcomes: Vec<Outcome>,
    spreads: Vec<Spread>,
    /// For each outcome, the probability of that and all higher ones.
    tails: Vec<f64>,
}

/// Sorts outcomes, and makes one of those with the same value.
pub(super) fn merge(outcomes: &mut Vec<Outcome>) {
    outcomes.retain(|outcome| outcome.probability != 0.0);
    outcomes.sort_by(|a, b| a.value.total_cmp(&b.value));
    outcomes.dedup_by(|later, earlier| {
        let is_same = later.value - earlier.value <= ROUNDING * later.value.abs();
        earlier.probability += if is_same { later.probability } else { 0.0 };
        is_same
    });
}

impl Spread {
    fn value(&self, point: f64) -> f64 {
        self.rule.dot(&self.rule.at(point), &self.values)
    }

    /// The integral of the density times a function of the value, over the moments at which the value is above a level.
    fn above(&self, level: f64, function: impl Fn(f64) -> f64) -> f64 {
        let rule = self.rule;
        if level >= self.highest {
            return 0.0;
        }
        if level < self.lowest {
            return (0..rule.count)
                .map(|node| rule.weights[node] * self.densities[node] * function(self.values[node]))
                .sum();
        }
        let mut cuts = vec![0.0];
        for sample in 0..SAMPLES {
            let [mut low, mut high] = [sample, sample + 1].map(|sample| sample as f64 / SAMPLES as f64);
            let starts_above = self.value(low) > level;
            if starts_above != (self.value(high) > level) {
                for _ in 0..48 {
                    let middle = f64::midpoint(low, high);
                    *if starts_above == (self.value(middle) > level) { &mut low } else { &mut high } = middle;
                }
                cuts.push(low);
            }
        }
        cuts.push(1.0);
        let integral = |ends: &[f64]| {
            let at = |node: usize| rule.at(ends[0] + (ends[1] - ends[0]) * rule.nodes[node]);
            let term = |node: usize| {
                rule.weights[node] * rule.dot(&at(node), &self.densities) * function(rule.dot(&at(node), &self.values))
            };
            (ends[1] - ends[0]) * (0..rule.count).map(term).sum::<f64>()
        };
        cuts.windows(2).filter(|ends| self.value(f64::midpoint(ends[0], ends[1])) > level).map(integral).sum()
    }
}

impl Distribution {
    pub const MOST_OUTCOMES: usize = 2_000_000;

    /// In outcomes, of which a spread counts for ten.
    pub(super) fn size(&self) -> usize {
        self.outcomes.len() + 10 * self.spreads.len()
    }

    /// Adds the exits of a cell, with their payments and their density at each node and at the start, to some values so far.
    pub(super) fn add(&mut self, so_far: &[Outcome], rule: &'static Rule, values: AtNodes, densities: AtNodes) {
        let mut single = |value: f64, chance: f64| {
            let moved =
                so_far.iter().map(|each| Outcome { value: each.value + value, probability: each.probability * chance });
            self.outcomes.extend(moved.filter(|_| chance != 0.0));
        };
        single(values[rule.count], densities[rule.count]);
        let chance = rule.dot(&rule.weights, &densities);
        if chance == 0.0 || values[..rule.count].iter().all(|value| (value - values[0]).abs() <= ROUNDING * value.abs())
        {
            return single(values[0], chance);
        }
        let shape = Spread { rule, values, densities, lowest: 0.0, highest: 0.0 };
        let samples = (0..=SAMPLES).map(|sample| shape.value(sample as f64 / SAMPLES as f64));
        let (lowest, highest) =
            samples.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        self.spreads.extend(so_far.iter().map(|each| Spread {
            rule,
            values: values.map(|value| value + each.value),
            densities: densities.map(|density| density * each.probability),
            lowest: lowest + each.value,
            highest: highest + each.value,
        }));
    }

    /// With all values times a positive factor.
    pub(super) fn finished(mut self, factor: f64) -> Self {
        merge(&mut self.outcomes);
        self.outcomes.iter_mut().for_each(|outcome| outcome.value *= factor);
        for spread in &mut self.spreads {
            spread.values = spread.values.map(|value| value * factor);
            (spread.lowest, spread.highest) = (spread.lowest * factor, spread.highest * factor);
        }
        self.tails = vec![0.0; self.outcomes.len() + 1];
        for (index, outcome) in self.outcomes.iter().enumerate().rev() {
            self.tails[index] = self.tails[index + 1] + outcome.probability;
        }
        self
    }

    /// The lowest and the highest value.
    pub fn range(&self) -> [f64; 2] {
        let single = self.outcomes.first().into_iter().chain(self.outcomes.last()).map(|outcome| outcome.value);
        let ends = single.chain(self.spreads.iter().flat_map(|spread| [spread.lowest, spread.highest]));
        ends.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
    }

    fn tail(&self, level: f64) -> f64 {
        let single = self.tails[self.outcomes.partition_point(|outcome| outcome.value <= level)];
        self.spreads.iter().fold(single, |tail, spread| tail + spread.above(level, |_| 1.0))
    }

    /// A single outcome that differs from a level only by rounding is taken to be that level.
    fn nearest(&self, level: f64) -> f64 {
        let rounding = ROUNDING * self.range().map(f64::abs).into_iter().fold(0.0, f64::max);
        let below = self.outcomes[..self.outcomes.partition_point(|outcome| outcome.value <= level + rounding)].last();
        below.map(|outcome| outcome.value).filter(|value| *value >= level - rounding).unwrap_or(level)
    }

    pub fn probability_above(&self, level: f64) -> f64 {
        let (tail, all) = (self.tail(self.nearest(level)), self.tail(f64::NEG_INFINITY));
        tail / all
    }

    /// The least value that is not passed with a probability above 0 and up to 1.
    pub fn quantile(&self, probability: f64) -> f64 {
        let ([mut low, mut high], most) = (self.range(), 1.0 - probability + 10.0 * ROUNDING);
        if probability == 1.0 {
            return high;
        }
        if self.spreads.is_empty() {
            return self.outcomes[self.tails[1..].partition_point(|tail| *tail > most)].value;
        }
        for _ in 0..56 {
            let middle = f64::midpoint(low, high);
            *if self.tail(middle) > most { &mut low } else { &mut high } = middle;
        }
        self.nearest(high)
    }

    /// The mean of the worst outcomes, which together have a probability of 1 less this one.
    pub fn tail_mean(&self, probability: f64) -> f64 {
        let level = self.quantile(probability);
        let single = self.outcomes.iter().map(|outcome| outcome.probability * (outcome.value - level).max(0.0));
        let excess: f64 =
            single.chain(self.spreads.iter().map(|spread| spread.above(level, |value| value - level))).sum();
        if probability == 1.0 { level } else { level + excess / (1.0 - probability) }
    }
}
