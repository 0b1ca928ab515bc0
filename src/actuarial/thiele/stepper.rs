//! One step of the Runge-Kutta pair of Dormand and Prince (1980).
//!
//! The crates that offer it run a whole range and cannot pass on an error of the rates. An account
//! needs single steps, to stop at its jumps, its peak and its end.

use super::Flows;

const NODES: [f64; 6] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
/// The last row is also the weights of the fifth-order result.
const ROWS: [&[f64]; 6] = [
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
/// The fifth-order weights less the fourth-order ones.
const ERRORS: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];

pub struct Step {
    pub totals: Flows,
    pub error: f64,
    /// The rates at its end.
    pub last: Flows,
}

/// `rates` takes the time since the start of the step and the change in the balance; `first` is its value at 0.
pub fn step<E>(first: Flows, length: f64, mut rates: impl FnMut(f64, f64) -> Result<Flows, E>) -> Result<Step, E> {
    let mut stages = [first; 7];
    let change = |weights: &[f64], stages: &[Flows]| {
        length * weights.iter().zip(stages).map(|(weight, stage)| weight * stage.net()).sum::<f64>()
    };
    for (stage, (node, row)) in NODES.into_iter().zip(ROWS).enumerate() {
        stages[stage + 1] = rates(node * length, change(row, &stages))?;
    }
    let totals = ROWS[5].iter().zip(stages).fold(Flows::default(), |sum, (weight, stage)| sum + stage * *weight);
    Ok(Step { totals: totals * length, error: change(&ERRORS, &stages).abs(), last: stages[6] })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_of_a_step_falls_with_the_sixth_power_of_its_length() {
        let growth = |length: f64| {
            let rates = |time: f64, change: f64| Flows { interest: (1.0 + time) * (1.0 + change), ..Flows::default() };
            let Ok(step) =
                step(rates(0.0, 0.0), length, |time, change| Ok::<_, std::convert::Infallible>(rates(time, change)));
            step.totals.interest - (length + length * length / 2.0).exp_m1()
        };
        assert!(growth(0.04).abs() < 1e-11 && growth(0.02).abs() < growth(0.04).abs() / 60.0);
    }
}
