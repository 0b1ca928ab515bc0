"""A million policies from a polars frame, beside the command on the same CSV file.

The argument is the command, if that is not `tetens`. The one of a wheel also has to start Python.
"""

import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy
import polars

import tetens

ROWS = 1_000_000
RUNS = 15
SPEC = """
table sm = "SM1948-53"
basis standard {
  interest = 2.5%
  decrement death = sm(x)
}
product endowment(age, term, pay, sum) on standard {
  cover for term
  premium for pay
  benefit sum on death
  benefit sum at maturity
}
"""


def books() -> dict[str, polars.DataFrame]:
    dice = numpy.random.default_rng(1785)
    term = dice.integers(10, 41, ROWS)
    whole = polars.DataFrame(
        {
            "id": numpy.arange(1, ROWS + 1),
            "age": dice.integers(20, 61, ROWS),
            "term": term,
            "pay": numpy.where(dice.random(ROWS) < 0.3, dice.integers(5, term + 1), term),
            "duration": dice.integers(0, term),
            "sum": dice.integers(5_000, 500_001, ROWS),
        }
    )
    fractions = {"duration": polars.col("duration") + dice.random(ROWS), "sum": polars.col("sum") * 1.0}
    mixed = whole.with_columns(id="P-" + polars.col("id").cast(polars.String), **fractions)
    return {"whole numbers": whole, "ids as texts, and fractional durations": mixed}


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare(command: str, folder: Path, what: str, book: polars.DataFrame) -> None:
    spec, file, output = tetens.Spec(folder / "spec.tet"), folder / "book.csv", folder / "out.csv"
    book.write_csv(file)
    arguments = [command, "value", str(folder / "spec.tet"), str(file), "-o", str(output)]
    ours, theirs = [], []
    for _ in range(RUNS):
        output.unlink(missing_ok=True)
        ours.append(seconds(lambda: polars.DataFrame(spec.value(book))))
        theirs.append(seconds(lambda: subprocess.run(arguments, check=True, capture_output=True)))
    assert polars.DataFrame(spec.value(book)).equals(polars.read_csv(output))
    print(f"{what:42}frame to frame: {statistics.median(ours):.3f} s   CSV to CSV: {statistics.median(theirs):.3f} s")


def main(command: str = "tetens") -> None:
    warnings.simplefilter("ignore", tetens.TetensWarning)
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "spec.tet").write_text(SPEC)
        for what, book in books().items():
            compare(command, Path(name), what, book)


if __name__ == "__main__":
    main(*sys.argv[1:])
