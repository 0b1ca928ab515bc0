//! Identities of tariffs with costs, over random contracts. The specs assert them themselves.

use proptest::prelude::*;
use tetens::Spec;

use crate::support::{STANDARD, seeded};

/// A spec in which `tariff(sum)` gives a contract that uses most kinds of line.
fn tariff() -> impl Strategy<Value = String> {
    let terms = (20..55, 2..30, 0.0..=1.0);
    let basis = (-0.01..0.06, 0.0..0.1);
    let benefits = (0.0..2.0, 0.0..1.0, 0.0..0.1, 0.0..1.0, 0.0..1.0);
    let costs = (0.0..0.05, 0.0..0.1, 0.0..0.005, 0.0..0.04);
    (terms, basis, benefits, costs).prop_map(|(terms, basis, benefits, costs)| {
        format!(
            "{STANDARD}let age = {}\nlet n = {}\nlet pay = max(1, floor({} * n))
             basis b extends standard({}) {{\n decrement lapse = {}\n}}
             let death = {}\nlet survival = {}\nlet pension = {}\nlet refund = {}\nlet payout = {}
             let alpha = {}\nlet beta = {}\nlet gamma = {}\nlet growth = {}
             product contract(age, sum) on b {{
               cover for n
               premium for pay times (1 + growth)^t
               benefit death * sum + refund * gross_premium on death
               benefit payout * reserve on lapse
               benefit survival * sum at maturity
               annuity pension * sum from pay
               cost acquisition alpha * sum
               cost collection beta * gross_premium
               cost administration gamma * sum
               zillmer alpha * sum / 2
             }}
             let c = contract(age, 1)\n",
            terms.0,
            terms.1,
            terms.2,
            basis.0,
            basis.1,
            benefits.0,
            benefits.1,
            benefits.2,
            benefits.3,
            benefits.4,
            costs.0,
            costs.1,
            costs.2,
            costs.3,
        )
    })
}

fn holds(spec: &str) -> Result<(), TestCaseError> {
    Spec::from_text(spec).run().map(drop).map_err(|error| TestCaseError::fail(error.to_string()))
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn thieles_recursion_holds_each_year(tariff in tariff()) {
        holds(&(tariff + "grid years for t in 0..n - 1 {
            let shape = if t < pay then (1 + growth)^t else 0
            let paid = if t < pay then 0 else pension
            let costs = gamma + (if t == 0 then alpha else 0) + (if t < pay then beta * c.gross_premium else 0)
            let stays = 1 - b.q(age + t)
            let claims = b.q(age + t, cause: death) * (death + refund * c.gross_premium) +
              b.q(age + t, cause: lapse) * payout * c.reserve(t + 1)
            assert (c.reserve(t) + shape * c.premium - paid) / b.v == claims + stays * c.reserve(t + 1) within 1e-11
            assert (c.gross_reserve(t) + shape * c.gross_premium - paid - costs) / b.v ==
              claims + stays * c.gross_reserve(t + 1) within 1e-11
            assert c.savings_premium(t) == b.v * c.reserve(t + 1) - c.reserve(t) + paid within 1e-12
            assert c.risk_premium(t) == b.v * (claims - (1 - stays) * c.reserve(t + 1)) within 1e-11
        }"))?;
    }

    #[test]
    fn reserves_at_issue_are_what_is_zillmered(tariff in tariff()) {
        holds(&(tariff + "assert c.gross_reserve(0) == 0 and c.reserve(0) == 0 and c.cost_reserve(0) == 0 within 1e-13
                          assert c.zillmer_reserve(0) == -alpha / 2 within 1e-13"))?;
    }

    #[test]
    fn values_are_linear_in_the_sum(tariff in tariff(), sum in 1.0..1e7) {
        holds(&format!("{tariff}let large = contract(age, {sum})
            let k = n / 3
            assert large.premium / {sum} == c.premium and large.gross_premium / {sum} == c.gross_premium within 1e-11
            assert large.zillmer_reserve(k) / {sum} == c.zillmer_reserve(k) within 1e-11
            assert large.gross_reserve(k) / {sum} == c.gross_reserve(k) within 1e-11"))?;
    }

    #[test]
    fn frequent_payment_tends_to_the_continuous_value(
        (age, term, rate) in (20.0..70.0, 1..20, 0.005..0.08),
        fractional in prop::sample::select(&["udd", "constant_force", "balducci"]),
    ) {
        let product = |(name, often, claims): (&str, &str, &str)| format!(
            "product paid_{name}(age) on b {{\n cover for {term}\n premium for {term} {often}\n benefit 1 on death {claims}\n}}\n"
        );
        let ways = [("1", "", ""), ("2", "half_yearly", "half_yearly"), ("4", "quarterly", "quarterly"),
                    ("12", "monthly", "monthly"), ("all", "continuously", "immediately")];
        holds(&format!("{STANDARD}basis b extends standard({rate}) {{\n fractional = {fractional}\n}}\n{}
            let annuity(paid) = paid({age}).premium_annuity(0) - paid_all({age}).premium_annuity(0)
            let claims(paid) = paid_all({age}).benefits(0) - paid({age}).benefits(0)
            grid gaps for gap in [annuity, claims] {{
              assert gap(paid_1) > gap(paid_2) and gap(paid_2) > gap(paid_4) and gap(paid_4) > gap(paid_12)
              assert 12 * gap(paid_12) == 4 * gap(paid_4) within 2% relative
            }}", ways.map(product).concat()))?;
    }
}
