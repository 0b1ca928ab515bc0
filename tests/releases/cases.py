"""Seeded random specs and policy files, in the language of the first release."""

import random
from dataclasses import dataclass

PREMIUMS = ["premium", "zillmer_premium", "gross_premium"]
AT_ANY_DURATION = [
    "benefits",
    "premium_annuity",
    "costs",
    "reserve",
    "zillmer_reserve",
    "cost_reserve",
    "gross_reserve",
]
WHILE_ACTIVE = ["retrospective_reserve", "unearned_premium"]
OF_A_YEAR = ["premium_due", "savings_premium", "risk_premium"]
STATUSES = ["active", "active", "active", "paid_up", "deceased"]

# Of each list, a basis or a product gets one line or none.
BASIS_LINES = [
    ["decrement lapse = 4%", "decrement lapse = if t < 3 then 8% else 2%", "decrement lapse force = 0.03"],
    ["fractional = constant_force", "fractional = balducci"],
    ["instalments = woolhouse"],
    ["split = constant_force"],
]
PRODUCT_LINES = [
    [
        "benefit sum on death",
        "benefit sum on death immediately",
        "benefit sum * (1 - t / (term + 1)) on death",
        "benefit sum / 2 + (t + 1) * gross_premium / 40 on death",
        "benefit sum / 2 + premium / 8 on death quarterly",
        "benefit max(sum / 2, reserve) on death",
    ],
    ["benefit sum at maturity", "benefit sum at maturity certain", "benefit sum / 3 at term / 2"],
    [
        "annuity sum / 20 from pay",
        "annuity sum / 20 from 2 for 6 guaranteed 4",
        "annuity sum / 20 * 1.02^t monthly in arrears",
        "annuity sum / 20 from 1.5 continuously",
    ],
    ["cost acquisition 3% * sum + 50", "cost acquisition 20% * gross_premium"],
    ["cost collection 3% * gross_premium"],
    [
        "cost administration 2‰ * sum + 24",
        "cost administration 1‰ * sum while premium_free",
        "cost administration 1‰ * sum certain",
        "cost administration 1‰ * reserve",
    ],
    ["zillmer 2% * sum"],
]
PREMIUM_LINES = [
    "premium for pay",
    "premium for pay",
    "premium for pay monthly",
    "premium for pay times 1.03^t",
    "premium for pay continuously",
    "premium single",
]
INTERESTS = ["2.5%", "2.5%", "0", "6%", "-0.5%", "if t < 5 then 1% else 3%"]


@dataclass
class Policy:
    age: float
    term: float
    pay: float
    sum: float
    duration: float
    status: str


@dataclass
class Case:
    """A spec with one product, and policies of it. The spec shows every measure of the first few."""

    lines: list[str]
    policies: list[Policy]

    def shown(self) -> dict[str, tuple[Policy, str]]:
        """By their names in the spec."""
        shown: dict[str, tuple[Policy, str]] = {}
        for number, policy in enumerate(self.policies[:6]):
            members = PREMIUMS + AT_ANY_DURATION + (WHILE_ACTIVE if policy.status == "active" else [])
            members += OF_A_YEAR if policy.duration % 1 == 0 and policy.duration < policy.term else []
            shown |= {f"{member}_{number}": (policy, member) for member in members}
        return shown

    def spec(self) -> str:
        lines = list(self.lines)
        for name, (policy, member) in self.shown().items():
            status = "" if policy.status == "active" else f".{policy.status}"
            duration = "" if member in PREMIUMS else f"({policy.duration})"
            call = f"tariff({policy.age}, {policy.term}, {policy.pay}, {policy.sum})"
            lines.append(f"show {name} = {call}{status}.{member}{duration}")
        return "\n".join(lines) + "\n"

    def book(self) -> str:
        rows = (f"{p.age},{p.term},{p.pay},{p.sum},{p.duration},{p.status}\n" for p in self.policies)
        return "age,term,pay,sum,duration,status\n" + "".join(rows)


@dataclass
class Result:
    case: Case
    policy: Policy
    member: str
    value: float


def random_policy(dice: random.Random) -> Policy:
    def years(low: int, high: float) -> float:
        whole = dice.randint(low, int(high))
        return min(high, whole + dice.choice([0, 0, 0, 0.25, 0.6]))

    term = years(8, 30)
    age, pay, duration = years(20, 60), years(1, term), years(0, term)
    return Policy(age, term, pay, dice.randint(1_000, 900_000), duration, dice.choice(STATUSES))


def random_case(seed: int) -> Case:
    dice = random.Random(seed)

    def some(choices: list[list[str]], share: float) -> list[str]:
        return [dice.choice(lines) for lines in choices if dice.random() < share]

    rates = [f"interest = {dice.choice(INTERESTS)}", f"decrement death = {dice.choice([0.3, 1, 2])} * sm(x)"]
    benefits = some(PRODUCT_LINES[:3], 0.6) or ["benefit sum on death"]
    costs = some(PRODUCT_LINES[3:], dice.choice([0, 0.7]))
    lines = ['table sm = "SM1948-53"', "basis b {", *rates, *some(BASIS_LINES, 0.3), "}"]
    lines += ["product tariff(age, term, pay, sum) on b {", "cover for term", dice.choice(PREMIUM_LINES)]
    return Case([*lines, *benefits, *costs, "}"], [random_policy(dice) for _ in range(60)])
