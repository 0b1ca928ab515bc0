//! Totals of policies' figures.

use crate::actuarial::Figures;

/// Each total keeps what its additions round away, so that their order does not show in it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub policies: u64,
    sums: Figures,
    lost: Figures,
}

impl Totals {
    #[inline(always)]
    pub fn add(&mut self, policies: u64, figures: &Figures) {
        self.policies += policies;
        for ((sum, lost), figure) in self.sums.iter_mut().zip(&mut self.lost).zip(figures) {
            let next = *sum + figure;
            let taken = next - *sum;
            *lost += (*sum - (next - taken)) + (figure - taken);
            *sum = next;
        }
    }

    #[inline(always)]
    pub fn with_policy(mut self, figures: &Figures) -> Self {
        self.add(1, figures);
        self
    }

    pub fn merge(&mut self, other: &Self) {
        self.add(other.policies, &other.sums);
        self.lost.iter_mut().zip(other.lost).for_each(|(lost, more)| *lost += more);
    }

    pub fn figures(&self) -> Figures {
        std::array::from_fn(|at| self.sums[at] + self.lost[at])
    }
}
