//! What a portfolio reports of each policy.

use super::{Interim, PremiumKind, Quantity, Valuation};

/// The figures of a policy, of which a portfolio has the totals. A premium is that of the current policy year.
pub const FIGURES: [&str; 8] = [
    "sum",
    "premium",
    "reserve",
    "zillmer_premium",
    "gross_premium",
    "zillmer_reserve",
    "cost_reserve",
    "gross_reserve",
];

/// In the order of [`FIGURES`].
pub type Figures<Q = f64> = [Q; 8];

/// A valuation that also knows when its premiums fall due.
pub trait PolicyValuation<Q: Quantity + Copy>: Valuation<Q> {
    fn has_costs(&self) -> bool;

    fn premium_term(&self) -> f64;

    /// How many level premiums fall due in a policy year.
    fn premium_share(&self, year: usize) -> f64;

    /// `interim` is where `duration` lies in its policy year.
    #[inline(always)]
    fn figures(&self, sum: Q, duration: f64, interim: Interim) -> Figures<Q> {
        let share = Q::from(self.premium_share(interim.year) * f64::from(duration < self.premium_term()));
        let (net, reserve) = (self.premium(PremiumKind::Net) * share, self.reserve_at(PremiumKind::Net, interim));
        if !self.has_costs() {
            return [sum, net, reserve, net, net, reserve, Q::from(0.0), reserve];
        }
        [
            sum,
            net,
            reserve,
            self.premium(PremiumKind::Zillmer) * share,
            self.premium(PremiumKind::Gross) * share,
            self.reserve_at(PremiumKind::Zillmer, interim),
            self.reserve_at(PremiumKind::Loading, interim),
            self.reserve_at(PremiumKind::Gross, interim),
        ]
    }

    #[inline(always)]
    fn reserve_at(&self, kind: PremiumKind, interim: Interim) -> Q {
        interim.value(
            #[inline(always)]
            |t| self.reserve(kind, t),
        )
    }
}
