//! What a portfolio reports of each policy.

use super::PremiumKind::{Gross, Loading, Net, Zillmer};
use super::{Interim, PremiumKind, Quantity};

/// The figures of a policy, of which a portfolio has the totals. A premium is that of the current policy year.
pub const FIGURES: [&str; 9] = [
    "sum",
    "premium",
    "reserve",
    "zillmer_premium",
    "gross_premium",
    "zillmer_reserve",
    "cost_reserve",
    "gross_reserve",
    "unearned_premium",
];

/// How many of them are printed: for a book without costs, and for one with costs.
pub const NET_FIGURES: usize = 3;
pub const GROSS_FIGURES: usize = 8;
pub const UNEARNED_FIGURE: usize = 8;

/// In the order of [`FIGURES`].
pub type Figures = [f64; 9];

/// A contract's premiums and reserves, as a portfolio asks for them.
pub trait PolicyValuation<Q: Quantity> {
    fn has_costs(&self) -> bool;

    fn premium_term(&self) -> f64;

    /// The premium of the policy year from `t`.
    fn premium_due(&self, kind: PremiumKind, t: usize) -> Q;

    fn interim_reserve(&self, kind: PremiumKind, interim: Interim) -> Q;

    fn unearned_premium(&self, interim: Interim) -> Q;

    /// `interim` is where `duration` lies in its policy year, and `number` makes a number of each figure.
    #[inline(always)]
    fn figures(&self, sum: Q, duration: f64, interim: Interim, number: impl Fn(Q) -> f64) -> Figures {
        let is_paying = Q::from(f64::from(duration < self.premium_term()));
        let premium = |kind| number(self.premium_due(kind, interim.year) * is_paying.clone());
        let (sum, net, reserve) = (number(sum), premium(Net), number(self.interim_reserve(Net, interim)));
        let unearned = if interim.elapsed == 0.0 { 0.0 } else { number(self.unearned_premium(interim)) };
        if !self.has_costs() {
            return [sum, net, reserve, net, net, reserve, 0.0, reserve, unearned];
        }
        let [zillmer, cost, gross] = [
            self.interim_reserve(Zillmer, interim),
            self.interim_reserve(Loading, interim),
            self.interim_reserve(Gross, interim),
        ];
        [sum, net, reserve, premium(Zillmer), premium(Gross), number(zillmer), number(cost), number(gross), unearned]
    }
}
