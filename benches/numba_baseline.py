"""lifelib's BasicTerm_ME as a tuned loop on all cores: each point's present value, and four flows by month.

Usage: numba_baseline.py TABLES POINTS.csv

Prints the total present value, and the median seconds of five runs. Reading and compiling are not timed.
"""

import statistics
import sys
import time
from pathlib import Path

import numba
import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Wholes = NDArray[np.int64]

SHARES = 16
PREMIUMS, CLAIMS, IN_FORCE, COMMISSIONS, ISSUED = range(5)


def project_points(
    points: Wholes, rates: Floats, dying: Floats, staying: Floats, discount: Floats, upkeep: Floats
) -> tuple[Floats, Floats]:
    """A point is its age, its term, its months since issue, its count and its sum."""
    values = np.zeros(len(points))
    months = np.zeros((SHARES, len(discount), 5))
    upkeep_value = upkeep * discount
    for share in numba.prange(SHARES):  # type: ignore[no-untyped-call, attr-defined, unused-ignore]
        own = months[share]
        for at in range(share * len(points) // SHARES, (share + 1) * len(points) // SHARES):
            age, term, elapsed, assured = points[at, 0], points[at, 1], points[at, 2], points[at, 4]
            premium = np.rint(100.0 * assured * rates[age, term]) / 100.0
            alive, value, first = float(points[at, 3]), 0.0, max(0, -elapsed)
            if elapsed <= 0:
                own[first, ISSUED] += alive
                value -= 300.0 * alive * discount[first]
            for year in range(max(0, elapsed) // 12, term):
                claim = assured * dying[age + year, min(year, 5)]
                stays = staying[age + year, min(year, 5)]
                spare = -claim if year == 0 else premium - claim
                end = 12 * year + 12 - elapsed
                for t in range(np.uint64(first), np.uint64(end)):
                    own[t, PREMIUMS] += alive * premium
                    own[t, CLAIMS] += alive * claim
                    own[t, IN_FORCE] += alive
                    if year == 0:
                        own[t, COMMISSIONS] += alive * premium
                    value += alive * (spare * discount[t] - upkeep_value[t])
                    alive *= stays
                first = end
            values[at] = value
    return values, months


def main(tables: Path, file: Path) -> None:
    columns = ["age_at_entry", "policy_term", "duration_mth", "policy_count", "sum_assured"]
    points = pl.read_csv(file).select(columns).to_numpy(order="c")
    mortality, tariff = (pl.read_csv(tables / name).to_numpy() for name in ["mortality.csv", "premium_rates.csv"])
    yearly, rates = np.zeros((200, 6)), np.zeros((200, 200))
    yearly[mortality[:, 0].astype(int)] = mortality[:, 1:]
    rates[tariff[:, 0].astype(int), tariff[:, 1].astype(int)] = tariff[:, 2]
    living = (1 - yearly) ** (1 / 12)
    staying = living * (1 - np.maximum(0.1 - 0.02 * np.arange(6), 0.02)) ** (1 / 12)
    t = np.arange((12 * points[:, 1] - points[:, 2]).max() + 1)
    spot = pl.read_csv(tables / "discount_rates.csv")["zero_spot"].to_numpy()
    arguments = (points, rates, 1 - living, staying, (1 + spot[t // 12]) ** (-t / 12), 5 * 1.01 ** (t / 12))
    compiled = numba.njit(parallel=True, error_model="numpy")(project_points)
    total, seconds = compiled(*arguments)[0].sum(), []
    for _ in range(5):
        start = time.perf_counter()
        compiled(*arguments)[1].sum(axis=0)
        seconds.append(time.perf_counter() - start)
    print(total, statistics.median(seconds))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
