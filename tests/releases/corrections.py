"""The releases, and those of their results that have been corrected since. `docs/upgrading.md` tells users of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cases import PREMIUMS, Result


@dataclass
class Edit:
    """A text in one of a release's own specs or golden files that holds a wrong result."""

    path: str
    old: str
    new: str


@dataclass
class Corrections:
    # A test for each kind of corrected result.
    results: list[Callable[[Result], bool]]
    edits: list[Edit]


def has(result: Result, words: str) -> bool:
    return any(words in line for line in result.case.lines)


def is_between_anniversaries(result: Result) -> bool:
    return result.policy.duration % 1 > 0 and result.member not in PREMIUMS


def has_single_premium_or_cost_of_issue(result: Result) -> bool:
    is_single = has(result, "premium single") or result.policy.pay <= 1
    is_of_costs = has(result, "cost acquisition") and result.member in ["costs", "gross_reserve"]
    return is_between_anniversaries(result) and result.policy.duration < 1 and (is_single or is_of_costs)


def has_instalments(result: Result) -> bool:
    is_of_benefits = result.member not in ["premium_annuity", "costs", "cost_reserve", "unearned_premium"]
    return is_between_anniversaries(result) and is_of_benefits and has(result, "annuity")


def has_sum_at_a_time(result: Result) -> bool:
    time, duration = result.policy.term / 2, result.policy.duration
    is_near = math.floor(time) <= duration < math.ceil(time) + 1 and result.member not in PREMIUMS
    is_off_anniversary = time % 1 > 0 and (is_near or has(result, "reserve"))
    return has(result, "at term / 2") and (is_near and duration % 1 > 0 or is_off_anniversary)


def uses_reserve_once_premiums_have_stopped(result: Result) -> bool:
    return result.policy.status != "active" and has(result, "reserve")


RELEASES = {
    "c607347": Corrections(
        [
            has_single_premium_or_cost_of_issue,
            has_instalments,
            has_sum_at_a_time,
            uses_reserve_once_premiums_have_stopped,
        ],
        # Half a year after a single premium, the whole loading is in the cost reserve.
        [
            Edit(
                "specs/papers/humbert.tet",
                "formula_1(c, floor(k))",
                "(formula_1(c, floor(k)) + if c.pay == 1 and k < 1 then gamma * c.years_to_come(0) else 0)",
            ),
            Edit("golden/papers/humbert.txt", "E(0<n)   0.50  16.619‰", "E(0<n)   0.50  33.716‰"),
        ],
    )
}


def correct_specs(corrections: Corrections, tree: Path) -> None:
    for edit in corrections.edits:
        text = (tree / edit.path).read_text(encoding="utf-8")
        (tree / edit.path).write_text(text.replace(edit.old, edit.new), encoding="utf-8")
