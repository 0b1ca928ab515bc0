"""Holds today's Tetens against each release.

Usage: check.py TETENS, in a clone that has the project's history.

For each release: its specs must still give its golden files; the program for its Rust API must pass with that release
too; and its binary must agree with today's on seeded random contracts and books.
"""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from cases import Case, Result, random_case
from corrections import RELEASES, correct_specs

CASES = 150
TOLERANCE = 1e-12
# In seconds. It only keeps the check from hanging.
DEADLINE = 1800


def run(command: list[str | Path], folder: Path) -> bytes:
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=DEADLINE, check=False)
    if done.returncode != 0:
        sys.exit(f"{command} fails in {folder}:\n{done.stdout.decode()}{done.stderr.decode()}")
    return done.stdout


def build(commit: str, tree: Path) -> Path:
    """Tests the program for the release's API with that release, and gives the release's binary."""
    name = f"api_{commit}"
    shutil.copy(f"tests/releases/{name}.rs", tree / "tests")
    # In a folder that it shared with another tree, cargo could take that tree's build for this one's.
    target = Path(os.environ.get("CARGO_TARGET_DIR", "target")).resolve() / commit
    run(["cargo", "test", "--locked", "--test", name, "--target-dir", target], tree)
    return target / "debug" / "tetens"


def results(tetens: Path, case: Case, folder: Path) -> Iterator[Result]:
    (folder / "a.tet").write_text(case.spec(), encoding="utf-8")
    (folder / "book.csv").write_text(case.book(), encoding="utf-8")
    values = json.loads(run([tetens, "run", "a.tet", "--format", "json"], folder))["values"]
    for name, (policy, member) in case.shown().items():
        yield Result(case, policy, member, values[name])
    rows = csv.DictReader(io.StringIO(run([tetens, "value", "a.tet", "book.csv", "-o", "-"], folder).decode()))
    for policy, row in zip(case.policies, rows, strict=True):
        yield from (Result(case, policy, member, float(cell)) for member, cell in row.items() if member != "id")


def compare(commit: str, released: Path, today: Path, folder: Path) -> None:
    """A reserve is a difference of values that are as large as the sum, so it is measured against that."""
    compared, corrected, largest = 0, 0, 0.0
    for seed in range(CASES):
        case = random_case(seed)
        for old, new in zip(list(results(released, case, folder)), results(today, case, folder), strict=True):
            if any(is_corrected(old) for is_corrected in RELEASES[commit].results):
                corrected += 1
                continue
            is_difference = old.member.endswith("reserve") or old.member in ["savings_premium", "risk_premium"]
            size = max(abs(old.value), old.policy.sum if is_difference else 0)
            if old.member != new.member or not abs(new.value - old.value) <= TOLERANCE * size:
                lines = "\n".join(case.lines)
                sys.exit(f"{lines}\n{old.policy}: {old.member} was {old.value} in {commit}, and is {new.value}")
            compared, largest = compared + 1, max(largest, abs(new.value - old.value) / (size or 1))
    print(f"{commit}: {compared} results agree, to {largest:.1e}; {corrected} have been corrected")


def main() -> None:
    today = Path(shutil.which(sys.argv[1]) or sys.argv[1]).resolve()
    for commit in RELEASES:
        with tempfile.TemporaryDirectory() as name:
            tree = Path(name) / commit
            with tarfile.open(fileobj=io.BytesIO(run(["git", "archive", commit], Path()))) as archive:
                archive.extractall(tree, filter="data")
            correct_specs(RELEASES[commit], tree)
            print(f"{commit}: {run([today, 'test'], tree).decode().splitlines()[-1]}")
            compare(commit, build(commit, tree), today, Path(name))


if __name__ == "__main__":
    main()
