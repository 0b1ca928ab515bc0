"""Running a spec, and what goes wrong."""

import decimal
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import numpy
import pytest
from conftest import COMMAND, command

import tetens

# It would take minutes.
SLOW = "grid g for n in 1..900 {\n a = total(sqrt(k + n) for k in 1..5_000_000)\n}"


def test_results_are_those_of_the_command(spec):
    results, printed = spec.run(rate=0.03), command("run", "tariff.tet", "--set", "rate=3%")
    assert results.values == printed["values"]
    assert results["prämien"].to_polars().to_dicts() == printed["grids"]["prämien"]
    assert results["prämien"].to_pandas()["is_dear"].tolist() == [True, False]
    # Jecklin prints 39.68 per mille for this endowment.
    assert round(spec.run()["premium"], -1) == 3970


def test_parameters_are_python_values_or_texts_of_the_language(spec):
    rates = [0.03, "3%", numpy.float64(0.03), decimal.Decimal("0.03")]
    assert len({spec.run(rate=rate)["premium"] for rate in rates}) == 1
    assert spec.run(tariff="1.10")["name"] == "1.101"
    assert spec.run(terms=numpy.array([5, 6]))["prämien"]["term"] == [5, 6]
    assert spec.set(rate=0.03).set(tariff="B").run().values == spec.run(rate=0.03, tariff="B").values
    with pytest.raises(ValueError, match="cannot be nan"):
        spec.run(rate=float("nan"))
    with pytest.raises(TypeError, match="must be a number"):
        spec.run(rate={})
    with pytest.raises(tetens.InputError, match="did you mean `rate`"):
        spec.set(rat=0.03)


def test_an_expression_gives_a_plain_value_or_a_table(spec):
    assert spec.evaluate("endowment(30, 20).premium") == spec.run()["premium"]
    assert spec.evaluate("[rate, 2]", rate=0.5) == [0.5, 2]
    assert [spec.evaluate(text) for text in ["none", "1 < 2", "tariff"]] == [None, True, "A"]
    assert spec.evaluate("prämien") == spec.run()["prämien"]
    projected = spec.evaluate("term_cover(40, 2, 1000)")
    assert projected["pv_claims"] == pytest.approx(
        sum(c / 1.025 ** (t + 1) for t, c in enumerate(projected["value"]["claims"]))
    )


def test_explain_and_export_are_those_of_the_command(spec):
    for arguments, working in [
        (["premium"], spec.explain("premium")),
        (["prämien", "--row=2"], spec.explain("prämien", row=2)),
        (["endowment(40, 5).reserve(2)", "--set=rate=0.01"], spec.explain("endowment(40, 5).reserve(2)", rate=0.01)),
    ]:
        assert working == subprocess.check_output([COMMAND, "explain", "tariff.tet", *arguments], encoding="utf-8")
    spec.export("ours.html", rate="3%")
    subprocess.run([COMMAND, "export", "tariff.tet", "-o", "theirs.html", "--set=rate=3%"], check=True)
    assert Path("ours.html").read_bytes() == Path("theirs.html").read_bytes()
    spec.export("tariff.xlsx")
    assert "xl/workbook.xml" in zipfile.ZipFile("tariff.xlsx").namelist()
    with pytest.raises(tetens.InputError, match="does not tell the format"):
        spec.export("tariff.pdf")


def test_a_mistake_has_its_place_and_its_carets(folder):
    (folder / "typo.tet").write_text('use "tariff.tet"\nshow ä = endowment(30, trem: 20).premium\n', encoding="utf-8")
    with pytest.raises(tetens.InputError) as caught:
        tetens.Spec("typo.tet")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.file, error.line, error.column) == ("typo.tet", 2, 24)
    assert error.message == "`endowment` has no parameter `trem`"
    assert "^^^^ did you mean `term`?" in str(error)
    with pytest.raises(tetens.InputError, match="there is no such file"):
        tetens.Spec("missing.tet")
    with pytest.raises(tetens.CheckFailed) as failed:
        tetens.Spec.from_text("show a = 1\nassert a == 2").run()
    assert failed.value.line == 2


def test_a_warning_is_a_python_warning_at_the_callers_line():
    with pytest.warns(tetens.TetensWarning, match="spec:1: .*root") as caught:
        assert tetens.Spec.from_text("solve k in -2..2 where k^2 == 1").run()["k"] == pytest.approx(-1)
    assert caught[0].filename == __file__


def test_a_spec_needs_its_files_only_once_and_pickles_with_them(folder):
    (folder / "book.csv").write_text("age,term,sum,duration\n30,20,1000,3\n")
    (folder / "all.tet").write_text(
        'use "common/../tariff.tet"\nuse "tariff.tet"\nportfolio book = "book.csv" of endowment'
    )
    spec = tetens.Spec("all.tet", rate=0.03)
    expected, packed = spec.evaluate("book.reserve + premium"), pickle.dumps(spec)
    os.chdir(folder.parent)
    assert spec.evaluate("book.reserve + premium") == expected
    shutil.rmtree(folder)
    assert spec.evaluate("premium", rate=0.01) > spec.evaluate("premium")
    assert pickle.loads(pickle.dumps(pickle.loads(packed))).evaluate("book.reserve + premium") == expected


def test_results_show_as_tables(spec):
    page = spec.run()._repr_html_()
    assert "<td>Net &lt;premium&gt;</td><td>3968.15</td>" in page and "<caption>prämien</caption>" in page
    long = spec.run(terms=range(1, 51))
    assert long._repr_html_().count("<tr>") == 3 + 32 and repr(long["prämien"]).endswith("50 rows in all")


def test_ctrl_c_stops_a_calculation_while_other_threads_run():
    # The timer's thread could not send the signal if the calculation held the GIL.
    spec = tetens.Spec.from_text(SLOW)
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        spec.run()
    assert spec.evaluate("1 + 1") == 2


def test_the_command_has_its_version_and_its_exit_statuses(folder):
    assert subprocess.check_output([COMMAND, "--version"], text=True) == f"tetens {tetens.__version__}\n"
    assert subprocess.run([sys.executable, "-m", "tetens", "run", "missing.tet"], check=False).returncode == 2
