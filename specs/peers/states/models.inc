# What the cases in this folder share.

table gkm95 = "../gkm95.csv"
table gkf95 = "../gkf95.csv"

basis men {
  interest = 3%
  decrement death = gkm95(x)
}

basis women {
  interest = 3%
  decrement death = gkf95(x)
}

basis couple {
  interest = 3%
  lives men, women
}

# The Standard Ultimate Survival Model, as a force and as yearly rates with deaths spread evenly.
let sult_force(x) = 0.00022 + 2.7e-6 * 1.124^x

basis sult {
  interest = 5%
  decrement death force = sult_force(x)
}

basis sult_udd(rate = 5%) {
  interest = rate
  decrement death = sult.q(x)
}

basis sult_couple {
  interest = 5%
  lives sult, sult
}

# The model of Dickson, Hardy and Waters.
let falling_sick(x) = 4e-4 + 3.4674e-6 * exp(0.138155 * x)
let dying(x) = 5e-4 + 7.5858e-5 * exp(0.087498 * x)

basis dhw(rate) {
  interest = rate
  states healthy, sick, dead
  transition healthy -> sick force = falling_sick(x)
  transition sick -> healthy force = 0.1 * falling_sick(x)
  transition healthy, sick -> dead force = dying(x)
}

# The Standard Sickness-Death model.
basis ssd {
  interest = 5%
  states healthy, sick, dead
  transition healthy -> sick force = 4e-4 + 3.47e-6 * exp(0.138 * x)
  transition sick -> healthy force = 3.47e-6 * exp(0.138 * (110 - x))
  transition healthy -> dead force = 5e-4 + 7.58e-5 * exp(0.087 * x)
  transition sick -> dead force = 1.4 * (5e-4 + 7.58e-5 * exp(0.087 * x))
}

# Continuous amounts in each state, and sums at the moment of entering it.
product amounts(age, term, if_healthy = 0, if_sick = 0, on_sick = 0, on_dead = 0) {
  cover for term
  premium for term continuously while healthy
  annuity if_healthy continuously while healthy
  annuity if_sick continuously while sick
  benefit on_sick on sick immediately
  benefit on_dead on dead immediately
}

# A yearly chain with a temporary and a permanent disability.
basis chain {
  interest = 6%
  states healthy, temporary, permanent, dead
  transition healthy -> temporary = 0.1
  transition healthy -> permanent = 0.05
  transition healthy -> dead = 0.05
  transition temporary -> healthy = 0.2
  transition temporary -> permanent = 0.1
  transition temporary -> dead = 0.2
  transition permanent -> dead = 0.3
}

product lump_sums(age, term) on chain {
  cover for term
  benefit 500_000 on permanent
  benefit 1_000_000 on dead
}

# Of a random amount, the mean of its square.
let second_moment(risk) = risk.variance + risk.mean^2
