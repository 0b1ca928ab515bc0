//! Totals of policies' figures.

use crate::actuarial::Figures;

/// It keeps what its additions round away, so that their order does not show in it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    sum: f64,
    lost: f64,
}

#[inline(always)]
fn add_exactly(sum: &mut f64, lost: &mut f64, figure: f64) {
    let next = *sum + figure;
    let taken = next - *sum;
    *lost += (*sum - (next - taken)) + (figure - taken);
    *sum = next;
}

impl Sum {
    pub fn add(&mut self, figure: f64) {
        add_exactly(&mut self.sum, &mut self.lost, figure);
    }

    pub fn merge(&mut self, other: Self) {
        self.add(other.sum);
        self.lost += other.lost;
    }

    pub fn value(self) -> f64 {
        self.sum + self.lost
    }
}

/// A [`Sum`] of each figure, laid out so that all are added at once.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub policies: f64,
    sums: Figures,
    lost: Figures,
}

impl Totals {
    #[inline(always)]
    pub fn add(&mut self, policies: f64, figures: &Figures) {
        self.policies += policies;
        for ((sum, lost), figure) in self.sums.iter_mut().zip(&mut self.lost).zip(figures) {
            add_exactly(sum, lost, *figure);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.add(other.policies, &other.sums);
        self.lost.iter_mut().zip(other.lost).for_each(|(lost, more)| *lost += more);
    }

    pub fn figures(&self) -> Figures {
        std::array::from_fn(|at| self.sums[at] + self.lost[at])
    }
}

/// The totals of some rows, those of the further columns among them.
#[derive(Clone, Debug, Default)]
pub struct RowTotals {
    pub rows: u64,
    pub totals: Totals,
    shown: Vec<Sum>,
}

impl RowTotals {
    #[inline(always)]
    pub fn add(&mut self, policies: f64, figures: &Figures, shown: &[Option<f64>]) {
        self.rows += 1;
        self.totals.add(policies, figures);
        if !shown.is_empty() {
            self.shown.resize(shown.len(), Sum::default());
            self.shown.iter_mut().zip(shown).for_each(|(sum, figure)| sum.add(figure.unwrap_or(0.0)));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.rows += other.rows;
        self.totals.merge(&other.totals);
        self.shown.resize(self.shown.len().max(other.shown.len()), Sum::default());
        self.shown.iter_mut().zip(&other.shown).for_each(|(sum, more)| sum.merge(*more));
    }

    pub fn shown(&self, column: usize) -> f64 {
        self.shown.get(column).map_or(0.0, |sum| sum.value())
    }
}
