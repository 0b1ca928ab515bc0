//! The loops over the policies of a batch. They are inlined into code for the processor's vector instructions, and none
//! lets the order of its additions depend on those.

use super::handles::POISON;

/// The policies of a batch, at most.
pub const LANES: usize = 128;
/// The lanes in use are a multiple of this; those past the last policy repeat it.
pub const GROUP: usize = 16;

#[derive(Clone)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Same(f64),
    Each(&'a [f64]),
}

impl Operand<'_> {
    #[inline(always)]
    pub fn at(self, lane: usize) -> f64 {
        match self {
            Self::Same(value) => value,
            Self::Each(values) => values[lane],
        }
    }
}

/// Gives `visit` each lane of `out` with the operands in that lane.
#[inline(always)]
pub fn each(out: &mut [f64], a: Operand, b: Operand, mut visit: impl FnMut(&mut f64, f64, f64)) {
    match (a, b) {
        (Operand::Each(a), Operand::Each(b)) => {
            for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
                visit(out, *a, *b);
            }
        }
        (Operand::Each(a), Operand::Same(b)) => {
            for (out, a) in out.iter_mut().zip(a) {
                visit(out, *a, b);
            }
        }
        (Operand::Same(a), Operand::Each(b)) => {
            for (out, b) in out.iter_mut().zip(b) {
                visit(out, a, *b);
            }
        }
        (Operand::Same(a), Operand::Same(b)) => {
            for out in out {
                visit(out, a, b);
            }
        }
    }
}

#[inline(always)]
pub fn select(out: &mut [f64], conditions: &[f64], a: Operand, b: Operand) {
    out.copy_from_slice(conditions);
    each(out, a, b, |out, a, b| {
        let otherwise = if *out == 0.0 { b } else { POISON };
        *out = if *out == 1.0 { a } else { otherwise };
    });
}

#[inline(always)]
pub fn are_alike(values: &[f64]) -> bool {
    let first = values[0].to_bits();
    first == values[values.len() - 1].to_bits()
        && values.iter().fold(0, |odd, value| odd | (value.to_bits() ^ first)) == 0
}

#[inline(always)]
pub fn sum(values: &[f64]) -> f64 {
    let ((groups, rest), mut sums) = (values.as_chunks::<GROUP>(), [0.0; GROUP]);
    for group in groups {
        for (sum, value) in sums.iter_mut().zip(group) {
            *sum += value;
        }
    }
    let fours = [0, 1, 2, 3].map(|at| (sums[at] + sums[at + 4]) + (sums[at + 8] + sums[at + 12]));
    rest.iter().fold((fours[0] + fours[2]) + (fours[1] + fours[3]), |sum, value| sum + value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_instruction_set_changes_no_bit() {
        let values: Vec<f64> = (1..=101).map(|at| f64::from(at).sqrt().powi(at % 7 - 3)).collect();
        let results = [pulp::Arch::Scalar, pulp::Arch::new()].map(|arch| {
            arch.dispatch(|| {
                let mut out = values.clone();
                each(&mut out, Operand::Each(&values), Operand::Same(0.1), |out, a, b| *out += a * b);
                (sum(&out).to_bits(), out)
            })
        });
        assert_eq!(results[0], results[1]);
        assert!((sum(&values) / values.iter().sum::<f64>() - 1.0).abs() < 1e-14);
    }
}
