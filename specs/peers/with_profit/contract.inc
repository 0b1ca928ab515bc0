# The endowment of the cases in this folder.

use std.bonus
use "../agree.inc"
use "../gkm95.tet"

product tariff(age, term, pay = term, sum = 100_000) on gkm(2%) {
  cover for term
  premium for pay
  benefit sum on death
  benefit sum at maturity
  cost acquisition 4% * pay * gross_premium
  zillmer 2.5% * pay * gross_premium
  cost collection 5% * gross_premium
  cost administration 1‰ * sum while paying
  cost administration 1.5‰ * sum while premium_free
}

# What it becomes without premiums, seen from its own issue.
product reduced(age, term, sum) on gkm(2%) {
  cover for term
  premium single
  benefit sum on death
  benefit sum at maturity
  cost administration 2‰ * sum
  let net(t) = benefits(t)
  let admin(t) = costs(t)
  let value(t) = net(t) + admin(t)
}

let made_paid_up(policy, t, share = 1) =
  reduced(policy.age, policy.term, paid_up_sum(policy, t, surrender(policy, t, share), 2‰, policy.term))
