//! The contracts that the mean-age methods cover.

use crate::actuarial::{Condition, Contract, Flow, Frequency, Leg, Status, Window};

/// The sum, if the contract is an endowment with yearly level premiums for its whole term, for which A = 1 − d·ä holds.
pub fn endowment_sum(contract: &Contract) -> Option<f64> {
    let (life, term) = (&contract.insured.life, contract.term);
    let is_plain = life.causes == 1
        && life.has_level_interest()
        && contract.status == Status::Active
        && contract.sets_own_premium();
    if !is_plain || term.fract() != 0.0 || term >= contract.insured.years() as f64 {
        return None;
    }
    let cover = Window { from: 0.0, to: term };
    let only = |legs: &[Leg], kinds: &[(Flow, Window)]| {
        let mut amounts = [0.0; 2];
        for leg in legs.iter().filter(|leg| !leg.is_nothing()) {
            amounts[kinds.iter().position(|(flow, window)| {
                leg.condition == Condition::Contingent(*flow) && leg.window == *window
            })?] += leg.level_amount()?;
        }
        Some(amounts)
    };
    let [key, _] = only(&contract.premiums, &[(Flow::D, cover)])?;
    let [on_death, at_maturity] =
        only(&contract.benefits, &[(Flow::Exit(Some(0), Frequency::Yearly), cover), (Flow::D, Window::at(term))])?;
    (key == 1.0 && on_death == at_maturity).then_some(on_death)
}
