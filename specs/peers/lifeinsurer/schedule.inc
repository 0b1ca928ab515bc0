# The schedule of the cases in this folder. It is no spec of its own: each case gives it
# `policy`, `durations`, `surrender_value(t)` and `paid_up_value(t, value)`.

grid schedule for t in durations {
  net = policy.reserve(t) digits 2
  zillmer = policy.zillmer_reserve(t) digits 2
  costs = policy.cost_reserve(t) digits 2
  gross = policy.gross_reserve(t) digits 2
  savings = policy.savings_premium(t) digits 2
  risk = policy.risk_premium(t) digits 2
  surrender = surrender_value(t) digits 2
  paid_up = paid_up_value(t, surrender) digits 2
}
