//! The premium of a contract whose benefits or costs depend on that very premium.

use super::Quantity;
use super::valuation::equivalence;
use crate::solve::root_between;

/// A premium of which less than this share is left for the contract pays for nothing.
const LEAST_MARGIN: f64 = 1e-9;
/// How often the trial premium is doubled in search of one that is enough.
const MOST_DOUBLINGS: usize = 30;

/// The premium whose present value equals the `outgo` at that premium, if there is one. A premium of 1 is worth `annuity`.
pub fn balancing_premium<E>(
    annuity: f64,
    nonlinear: bool,
    mut outgo: impl FnMut(f64) -> Result<f64, E>,
) -> Result<Option<f64>, E> {
    let mut surplus = |premium: f64| Ok(premium * annuity - outgo(premium)?);
    let mut below = (0.0, surplus(0.0)?);
    let mut premium = if below.1 == 0.0 { 1.0 } else { equivalence(-below.1, annuity) };
    if !nonlinear {
        let kept = (surplus(premium)? - below.1) / premium;
        return Ok((kept / annuity > LEAST_MARGIN).then(|| equivalence(-below.1, kept)));
    }
    if below.1 == 0.0 {
        return Ok(Some(0.0));
    }
    for _ in 0..MOST_DOUBLINGS {
        let above = (premium, surplus(premium)?);
        if above.1 * below.1 <= 0.0 {
            let root = root_between([below, above], &mut surplus)?;
            return Ok((surplus(root)?.abs() <= 1e-10 * (root * annuity).abs()).then_some(root));
        }
        (below, premium) = (above, 2.0 * premium);
    }
    Ok(None)
}

/// Something that has a fixed part, a part for each unit of net premium, and one for each unit of gross premium.
#[derive(Clone)]
pub struct LinearInPremiums<T>(pub [T; 3]);

impl<T> LinearInPremiums<T> {
    pub fn map<U>(&self, part: impl FnMut(&T) -> U) -> LinearInPremiums<U> {
        LinearInPremiums(self.0.each_ref().map(part))
    }
}

impl<Q: Quantity> LinearInPremiums<Q> {
    pub fn at(self, [net, gross]: [Q; 2]) -> Q {
        let [fixed, per_net, per_gross] = self.0;
        fixed + net * per_net + gross * per_gross
    }
}

/// The net and the gross premium in closed form, from P·ä = B₀ + P·B₁ + G·B₂ and G·ä = P·ä + K₀ + P·K₁ + G·K₂.
///
/// One of the two is given in terms of the other, for which `net` or `gross` then stands.
pub fn linear_premiums<Q: Quantity>(
    LinearInPremiums([b0, b1, b2]): LinearInPremiums<Q>,
    LinearInPremiums([k0, k1, k2]): LinearInPremiums<Q>,
    annuity: Q,
    [net, gross]: [Q; 2],
) -> [Q; 2] {
    let (net_kept, gross_kept, per_net) = (annuity.clone() - b1, annuity.clone() - k2, annuity + k1);
    if b2.is_zero() {
        return [equivalence(b0, net_kept), equivalence(net * per_net + k0, gross_kept)];
    }
    let outgo = k0 * net_kept.clone() + b0.clone() * per_net.clone();
    let kept = net_kept.clone() * gross_kept - b2.clone() * per_net;
    [equivalence(b0 + gross * b2, net_kept), equivalence(outgo, kept)]
}
