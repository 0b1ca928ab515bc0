//! A year's flow as a few payments at fixed moments, which a spreadsheet can discount at any interest.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::payment_dates::falls_in;
use super::{Flow, Year};

const NODES: usize = 16;

/// Gauss and Legendre's nodes and weights on 0..1, by Newton's method.
static GAUSS: LazyLock<[(f64, f64); NODES]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        let (mut x, mut slope, n) = ((PI * (index as f64 + 0.75) / (NODES as f64 + 0.5)).cos(), 0.0, NODES as f64);
        for _ in 0..8 {
            let (before, value) = (2..=NODES)
                .map(|k| k as f64)
                .fold((1.0, x), |(before, value), k| (value, ((2.0 * k - 1.0) * x * value - (k - 1.0) * before) / k));
            slope = n * (x * value - before) / (x * x - 1.0);
            x -= value / slope;
        }
        ((1.0 - x) / 2.0, 1.0 / ((1.0 - x * x) * slope * slope))
    })
});

/// A payment of `fixed + by_rate × q` for each who is in force at the year's start.
#[derive(Clone, Copy, Debug)]
pub struct TimedPayment {
    pub time: f64,
    pub fixed: f64,
    pub by_rate: f64,
}

impl Year {
    /// Of the year's exits, the share up to a time. Without exits, any that the user enters are spread evenly.
    pub fn share_gone(&self, cause: Option<usize>, time: f64) -> f64 {
        let rate = self.gone(cause, 1.0);
        if rate > 0.0 { self.gone(cause, time) / rate } else { time }
    }

    /// q is the rate of all exits for an annuity, and of the flow's cause for an insurance. What arises before the
    /// time `from` is left out.
    pub fn timed_payments(&self, flow: Flow, from: f64) -> Vec<TimedPayment> {
        let (cause, frequency) = match flow {
            Flow::InForce(frequency) => (None, frequency),
            Flow::Exit(cause, frequency) => (cause.map(|cause| cause as usize), frequency),
        };
        let rate = self.gone(cause, 1.0);
        let gone = |time: f64| self.share_gone(cause, time);
        let density = |time: f64| match self.staying(time) {
            _ if rate == 0.0 => 1.0,
            0.0 => 0.0,
            staying => staying * cause.map_or(self.force(time), |cause| self.force_of(cause, time)) / rate,
        };
        let stretches =
            [(from, self.birthday()), (self.birthday().max(from), 1.0)].into_iter().filter(|(from, to)| from < to);
        let points: Vec<(f64, f64)> = match frequency.per_year() {
            Some(times) => {
                let starts = (0..times).map(|payment| (f64::from(payment) / f64::from(times), frequency.period()));
                let is_ahead = |(time, period): &(f64, f64)| match flow {
                    Flow::InForce(_) => falls_in(*time, &(from..1.0)),
                    Flow::Exit(..) => time + period > from,
                };
                starts.filter(is_ahead).collect()
            }
            None => stretches
                .clone()
                .flat_map(|(from, to)| GAUSS.map(|(node, weight)| (from + node * (to - from), weight * (to - from))))
                .collect(),
        };
        let payment = |(time, weight): (f64, f64)| match (flow, frequency.per_year()) {
            (Flow::InForce(_), _) => TimedPayment { time, fixed: weight, by_rate: -weight * gone(time) },
            (Flow::Exit(..), Some(_)) => TimedPayment {
                time: time + weight,
                fixed: 0.0,
                by_rate: gone((time + weight).min(1.0)) - gone(time.max(from)),
            },
            (Flow::Exit(..), None) => TimedPayment { time, fixed: 0.0, by_rate: weight * density(time) },
        };
        let mut timed_payments: Vec<TimedPayment> = points.into_iter().map(payment).collect();
        // Where all leave at once, no density shows it.
        let missing = 1.0 - gone(from) - timed_payments.iter().map(|payment| payment.by_rate).sum::<f64>();
        if matches!(flow, Flow::Exit(..)) && missing.abs() > 1e-13 {
            let time = if self.staying(self.birthday() / 2.0) == 0.0 { 0.0 } else { self.birthday() };
            timed_payments.push(TimedPayment { time, fixed: 0.0, by_rate: missing });
        }
        timed_payments
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::actuarial::{Decrement, Fractional, Frequency, Split, YearPart};

    #[test]
    fn moments_give_the_values_of_the_year() {
        for (fractional, rate) in
            [(Fractional::Udd, 1.0), (Fractional::Balducci, 0.4), (Fractional::ConstantForce, 1.0)]
        {
            let year = Year::new(
                0.05,
                YearPart::new(60.0, 1.0, &[Decrement::Partial(rate)], Split::Udd, fractional).unwrap(),
                None,
            );
            let value = |flow| {
                year.timed_payments(flow, 0.0)
                    .iter()
                    .map(|payment| (payment.fixed + payment.by_rate * rate) * year.discount(payment.time))
                    .sum::<f64>()
            };
            for frequency in [Frequency::Monthly, Frequency::Continuous] {
                assert!((value(Flow::InForce(frequency)) - year.annuity(frequency)).abs() < 1e-13);
                assert!((value(Flow::Exit(Some(0), frequency)) - year.insurance(Some(0), frequency)).abs() < 1e-13);
            }
        }
    }
}
