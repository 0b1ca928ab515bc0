//! The loops over the policies of a batch. They are inlined into code for the processor's vector instructions, and none
//! lets the order of its additions depend on those.

use pulp::Simd;

use super::handles::POISON;

/// The policies of a batch, at most. It is no power of two, so that the buffers spread over the processor's cache.
pub const LANES: usize = 208;
/// The lanes in use are a multiple of this; those past the last policy repeat it.
pub const GROUP: usize = 16;

pub type Group = [f64; GROUP];

#[derive(Clone)]
#[repr(align(64))]
pub struct Lanes(pub [Group; LANES / GROUP]);

#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Same(f64),
    Each(&'a [Group]),
}

impl Operand<'_> {
    #[inline(always)]
    pub fn at(self, lane: usize) -> f64 {
        match self {
            Self::Same(value) => value,
            Self::Each(values) => values.as_flattened()[lane],
        }
    }
}

/// Gives `function` each lane of `out` with the operands in that lane, and keeps its result there.
#[inline(always)]
pub fn each(out: &mut [Group], a: Operand, b: Operand, mut function: impl FnMut(f64, f64, f64) -> f64) {
    // A whole group is read before any of it is written, so that nothing keeps the compiler from using vectors.
    macro_rules! fill {
        ($out:ident, $a:expr, $b:expr) => {{
            let (mut own, a, b): (Group, Group, Group) = (*$out, $a, $b);
            for lane in 0..GROUP {
                own[lane] = function(own[lane], a[lane], b[lane]);
            }
            *$out = own;
        }};
    }
    match (a, b) {
        (Operand::Each(a), Operand::Each(b)) => {
            for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
                fill!(out, *a, *b);
            }
        }
        (Operand::Each(a), Operand::Same(b)) => {
            for (out, a) in out.iter_mut().zip(a) {
                fill!(out, *a, [b; GROUP]);
            }
        }
        (Operand::Same(a), Operand::Each(b)) => {
            for (out, b) in out.iter_mut().zip(b) {
                fill!(out, [a; GROUP], *b);
            }
        }
        (Operand::Same(a), Operand::Same(b)) => {
            for out in out {
                fill!(out, [a; GROUP], [b; GROUP]);
            }
        }
    }
}

#[inline(always)]
pub fn select(out: &mut [Group], conditions: &[Group], a: Operand, b: Operand) {
    out.copy_from_slice(conditions);
    each(out, a, b, |condition, a, b| {
        let otherwise = if condition == 0.0 { b } else { POISON };
        if condition == 1.0 { a } else { otherwise }
    });
}

#[inline(always)]
pub fn are_alike(values: &[Group]) -> bool {
    let values = values.as_flattened();
    let first = values[0].to_bits();
    first == values[values.len() - 1].to_bits()
        && first == values[1].to_bits()
        && values.iter().fold(0, |odd, value| odd | (value.to_bits() ^ first)) == 0
}

/// 1 for the lanes of a batch's last group that hold a policy, and 0 for the spare ones.
pub fn weights_of_last_group(policies: usize) -> Group {
    std::array::from_fn(|lane| f64::from(lane <= (policies + GROUP - 1) % GROUP))
}

#[inline(always)]
pub fn sum<S: Simd>(simd: S, values: &[Group], weights_of_last: &Group) -> f64 {
    let (Some((last, groups)), mut sums) = (values.split_last(), *weights_of_last) else { return 0.0 };
    let vectors = S::as_mut_simd_f64s(&mut sums).0;
    for (sum, value) in vectors.iter_mut().zip(S::as_simd_f64s(last).0) {
        *sum = simd.mul_f64s(*sum, *value);
    }
    for group in groups {
        for (sum, value) in vectors.iter_mut().zip(S::as_simd_f64s(group).0) {
            *sum = simd.add_f64s(*sum, *value);
        }
    }
    let mut four = [0.0; 4];
    let ([a, b, c, d], []) = sums.as_chunks::<4>() else { return POISON };
    for at in 0..4 {
        four[at] = (a[at] + b[at]) + (c[at] + d[at]);
    }
    (four[0] + four[2]) + (four[1] + four[3])
}

#[inline(never)]
pub fn weighted_sum(values: Operand, weights: &[f64]) -> f64 {
    weights.iter().enumerate().fold(0.0, |sum, (lane, weight)| sum + weight * values.at(lane))
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Sample(Vec<Group>);

    impl pulp::WithSimd for Sample {
        type Output = (f64, Vec<Group>);

        fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
            let mut out = self.0.clone();
            each(&mut out, Operand::Each(&self.0), Operand::Same(0.1), |sum, a, b| sum + a * b);
            (sum(simd, &out, &weights_of_last_group(101)), out)
        }
    }

    #[test]
    fn the_instruction_set_changes_no_bit() {
        let values: Vec<f64> = (1..=112).map(|at| f64::from(at).sqrt().powi(at % 7 - 3)).collect();
        let results =
            [pulp::Arch::Scalar, pulp::Arch::new()].map(|arch| arch.dispatch(Sample(values.as_chunks().0.into())));
        assert_eq!(results[0], results[1]);
        assert!((results[0].0 / values[..101].iter().sum::<f64>() - 1.1).abs() < 1e-14);
    }
}
