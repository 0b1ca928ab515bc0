"""Thiele's equations for disability income over 30 years, by scipy's solve_ivp at a tolerance of 1e-9.

Usage: scipy_baseline.py METHOD

Prints the premium plus all reserves of both states, and the median seconds of 101 runs.
"""

import math
import statistics
import sys
import timeit

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp  # type: ignore[import-untyped]

AGE, TERM, FORCE_OF_INTEREST = 35, 30, math.log(1.05)
INCOME, DEATH_SUM = 20_000.0, 50_000.0
TOLERANCE = 1e-9


def slopes(time: float, values: NDArray[np.float64]) -> list[float]:
    """The values are those of the benefits and of a premium of 1, each for the healthy and for the sick."""
    falling_sick = 4e-4 + 3.4674e-6 * math.exp(0.138155 * (AGE + time))
    dying = 5e-4 + 7.5858e-5 * math.exp(0.087498 * (AGE + time))
    recovering, loss = 0.1 * falling_sick, FORCE_OF_INTEREST + dying
    healthy, sick, paying, resting = values.tolist()
    return [
        loss * healthy - dying * DEATH_SUM - falling_sick * (sick - healthy),
        loss * sick - dying * DEATH_SUM - INCOME - recovering * (healthy - sick),
        loss * paying - 1 - falling_sick * (resting - paying),
        loss * resting - recovering * (paying - resting),
    ]


def all_values(method: str) -> float:
    years = np.arange(TERM, -1, -1)
    values = solve_ivp(slopes, (TERM, 0), np.zeros(4), method, years, rtol=TOLERANCE, atol=TOLERANCE).y
    premium = values[0, -1] / values[2, -1]
    return float(premium + (values[:2] - premium * values[2:]).sum())


def main(method: str) -> None:
    print(all_values(method), statistics.median(timeit.repeat(lambda: all_values(method), number=1, repeat=101)))


if __name__ == "__main__":
    main(*sys.argv[1:])
