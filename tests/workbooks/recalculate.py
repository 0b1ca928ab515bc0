"""Has LibreOffice recalculate exported workbooks, and compares them with the engine.

Usage: recalculate.py TETENS, in the project's folder.

Every spec that runs is recalculated from scratch. Those with `param rate` as their interest are
recalculated with other rates in the interest cell too, and compared with `--set rate=...`.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import openpyxl
from openpyxl.cell.cell import Cell, MergedCell
from openpyxl.workbook.workbook import Workbook

TOLERANCE = 1e-9
OTHER_RATES = [0.0375, 0.0, -0.005]
TOURS = ["tests/workbooks/tour.tet", "tests/workbooks/states.tet"]
REPRICED = [*TOURS, "specs/examples/1_first_premium.tet", "specs/examples/starter/tariff.tet"]
# The colour of a cell that does not follow the inputs.
VALUE = "FFF2CC"
FIRST_ROW = 3

# A cell's sheet, what tells its row from the others, and its column.
Key = tuple[str, object, int]


@dataclass
class Case:
    spec: Path
    rate: float | None
    # The workbook as exported; the engine's at the case's rate; the first without its stored results.
    exported: Path
    expected: Path
    emptied: Path


def prepare(tetens: str, spec: Path, rate: float | None, folder: Path, number: int) -> Case:
    case = Case(spec, rate, *(folder / f"{name}{number}.xlsx" for name in ["exported", "expected", "emptied"]))
    for path, options in [(case.exported, []), (case.expected, settings(rate))]:
        subprocess.run([tetens, "export", spec, "-o", path, *options], check=True, capture_output=True)
    book = openpyxl.load_workbook(case.exported)
    if rate is not None:
        sheet, address = next(book.defined_names["interest"].destinations)
        book[sheet][address] = rate
    # openpyxl writes formulas without their results.
    book.save(case.emptied)
    return case


def settings(rate: float | None) -> list[str]:
    return [] if rate is None else ["--set", f"rate={rate}"]


def cells(book: Workbook, stored: Workbook) -> Iterator[tuple[Key, Cell | MergedCell]]:
    """Contracts are known by their calls, since a solved term changes how many rows they have."""
    calls = {row[0]: row[1] for row in stored["Premiums"].values} if "Premiums" in stored else {}
    for sheet in book:
        for row, known in zip(sheet.iter_rows(min_row=FIRST_ROW), stored[sheet.title].iter_rows(min_row=FIRST_ROW)):
            names = {"Premiums": calls.get(known[0].value), "Reserves": (calls.get(known[0].value), known[1].value)}
            for column, cell in enumerate(row):
                yield (sheet.title, names.get(sheet.title, cell.row), column), cell


def printed(tetens: str, case: Case, book: Workbook) -> Iterator[tuple[Key, object]]:
    """What `tetens run` gives, at its place in the workbook."""
    command = [tetens, "run", str(case.spec), "--format", "json", *settings(case.rate)]
    results = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    # A label may stand for a name, so outputs and columns are found by their order.
    rows = list(range(FIRST_ROW, book["Outputs"].max_row + 1)) if results["values"] else []
    if len(rows) == len(results["values"]):
        yield from ((("Outputs", row, 1), value) for row, value in zip(rows, results["values"].values()))
    else:
        named = {book["Outputs"].cell(row, 1).value: row for row in rows}
        yield from ((("Outputs", named[name], 1), value) for name, value in results["values"].items())
    for name, grid in results["grids"].items():
        titles = [f"{name[:21]} rows", f"{name[:26]} grid", name[:26]]
        sheet = next(book[title] for title in titles if title in book)
        columns = [at for at, cell in enumerate(sheet[FIRST_ROW - 1]) if not str(cell.value).startswith("residual of")]
        for row, values in enumerate(grid, FIRST_ROW):
            yield from (((sheet.title, row, column), value) for column, value in zip(columns, values.values()))


def compare(tetens: str, case: Case, recalculated: Path) -> tuple[int, float, list[str]]:
    """The count of formulas compared, their largest difference, and the faults."""
    formulas = openpyxl.load_workbook(case.exported)
    stored, engine, fresh = (
        openpyxl.load_workbook(path, data_only=True) for path in [case.exported, case.expected, recalculated]
    )
    expected: dict[Key, object] = {key: cell.value for key, cell in cells(engine, engine)}
    expected.update(printed(tetens, case, stored))
    count, largest, faults = 0, 0.0, []
    for key, cell in cells(formulas, stored):
        is_formula = cell.data_type == "f"
        # The residual of a solved value is meant to show that the value is out of date.
        heading = str(formulas[key[0]].cell(FIRST_ROW - 1, key[2] + 1).value)
        stays = str(cell.fill.fgColor.rgb).endswith(VALUE) or heading.startswith("residual")
        wanted, got = expected.get(key), fresh[key[0]][cell.coordinate].value
        if not isinstance(wanted, int | float) or heading == "contract" or (case.rate is not None and stays):
            continue
        difference = abs(got - wanted) / max(1.0, abs(wanted)) if isinstance(got, int | float) else float("inf")
        count, largest = count + is_formula, max(largest, difference)
        if difference > TOLERANCE:
            faults.append(f"{key[0]}!{cell.coordinate} is {got}, not {wanted}: {str(cell.value)[:200]}")
    if case.spec == Path(TOURS[1]) and any(str(row[1].fill.fgColor.rgb).endswith(VALUE) for row in formulas["Outputs"]):
        faults.append("an output does not follow the inputs")
    if case.rate is not None and count < 100:
        faults.append(f"only {count} formulas follow the interest")
    return count, largest, faults


def main(tetens: str) -> int:
    folders = ["examples", "papers", "checks", "peers"]
    specs = [spec for folder in folders for spec in sorted(Path("specs", folder).rglob("*.tet"))]
    wanted: list[tuple[Path, float | None]] = [(spec, None) for spec in [*specs, *map(Path, TOURS)]]
    wanted += [(Path(spec), rate) for spec in REPRICED for rate in OTHER_RATES]
    return check(tetens, wanted)


def check(tetens: str, wanted: list[tuple[Path, float | None]]) -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cases = [prepare(tetens, spec, rate, folder, number) for number, (spec, rate) in enumerate(wanted)]
        office = [shutil.which("soffice") or "libreoffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}"]
        convert = ["--headless", "--convert-to", "xlsx", "--outdir", str(folder / "fresh")]
        subprocess.run([*office, *convert, *(case.emptied for case in cases)], check=True, capture_output=True)
        failed = 0
        for case in cases:
            count, largest, faults = compare(tetens, case, folder / "fresh" / case.emptied.name)
            title = " ".join([str(case.spec), *settings(case.rate)])
            print(f"{'FAIL' if faults else 'ok':8}{title} ({count} formulas, within {largest:.0e})")
            print("".join(f"        {fault}\n" for fault in faults[:5]), end="")
            failed += bool(faults)
    print(f"{len(cases) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
