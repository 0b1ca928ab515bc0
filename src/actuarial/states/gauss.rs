//! Gauss's rules of integration from 0 to 1, and the polynomial through their nodes.

use std::f64::consts::PI;
use std::sync::LazyLock;

pub const MOST_NODES: usize = 9;

/// One for each node, and after those one for the start.
pub type AtNodes<T = f64> = [T; MOST_NODES + 1];

#[derive(Debug, Default)]
pub struct Rule {
    pub count: usize,
    pub nodes: AtNodes,
    pub weights: AtNodes,
    /// For each node, the weights of the integral from 0 up to it.
    pub before: AtNodes<AtNodes>,
}

impl Rule {
    pub fn of(count: usize) -> &'static Self {
        static RULES: LazyLock<AtNodes<Rule>> = LazyLock::new(|| std::array::from_fn(Rule::new));
        &RULES[count]
    }

    fn new(count: usize) -> Self {
        let mut rule = Self { count, ..Self::default() };
        for node in 0..count {
            let mut root = -(PI * (node as f64 + 0.75) / (count as f64 + 0.5)).cos();
            for _ in 0..8 {
                let (value, slope) = legendre(count, root);
                root -= value / slope;
            }
            rule.nodes[node] = (1.0 + root) / 2.0;
            rule.weights[node] = 1.0 / ((1.0 - root * root) * legendre(count, root).1.powi(2));
        }
        for node in 0..count {
            rule.before[node] = rule.between(0.0, rule.nodes[node]);
        }
        rule
    }

    /// The weights that give the polynomial's value at a point.
    pub fn at(&self, point: f64) -> AtNodes {
        let mut weights = AtNodes::default();
        for (node, weight) in weights.iter_mut().enumerate().take(self.count) {
            let others = (0..self.count).filter(|other| *other != node).map(|other| self.nodes[other]);
            let (above, below) = others.fold((1.0, 1.0), |(above, below), other| {
                (above * (point - other), below * (self.nodes[node] - other))
            });
            *weight = above / below;
        }
        weights
    }

    /// The weights that give its integral between two points.
    pub fn between(&self, from: f64, to: f64) -> AtNodes {
        let mut weights = AtNodes::default();
        for node in 0..self.count {
            let values = self.at(from + (to - from) * self.nodes[node]);
            weights
                .iter_mut()
                .zip(values)
                .for_each(|(weight, value)| *weight += (to - from) * self.weights[node] * value);
        }
        weights
    }

    pub fn dot(&self, weights: &AtNodes, values: &AtNodes) -> f64 {
        weights[..self.count].iter().zip(values).map(|(weight, value)| weight * value).sum()
    }
}

/// The Legendre polynomial of a degree, and its slope.
fn legendre(degree: usize, at: f64) -> (f64, f64) {
    let (mut before, mut value) = (1.0, at);
    for k in (2..=degree).map(|k| k as f64) {
        (before, value) = (value, ((2.0 * k - 1.0) * at * value - (k - 1.0) * before) / k);
    }
    (value, degree as f64 * (at * value - before) / (at * at - 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_is_exact_up_to_twice_its_nodes() {
        for rule in (1..=MOST_NODES).map(Rule::of) {
            let [high, low] = [2 * rule.count - 1, rule.count - 1].map(|degree| degree as i32);
            let whole = rule.dot(&rule.weights, &rule.nodes.map(|node| node.powi(high)));
            let part = rule.dot(&rule.between(0.0, 0.3), &rule.nodes.map(|node| node.powi(low)));
            assert!((whole - 1.0 / f64::from(high + 1)).abs() < 1e-15);
            assert!((part - 0.3_f64.powi(low + 1) / f64::from(low + 1)).abs() < 1e-15);
        }
    }
}
