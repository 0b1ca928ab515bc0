"""Books as frames."""

import datetime
import decimal
import os
import pickle
import re
import signal
import subprocess
import threading

import numpy
import pandas
import polars
import polars.testing
import pyarrow
import pytest
from conftest import COMMAND, command

import tetens
from tetens._options import ProjectOptions, ValueOptions

pytestmark = pytest.mark.filterwarnings("ignore:the reserve does not hold the unearned:tetens.TetensWarning")


def book(rows=10_000):
    """It has several blocks of rows."""
    dice = numpy.random.default_rng(1)
    return polars.DataFrame(
        {
            "id": numpy.arange(rows) + 2**60,
            "age": dice.integers(20, 50, rows),
            "term": dice.integers(10, 20, rows),
            "sum": dice.uniform(1e3, 1e5, rows),
            "duration": dice.integers(0, 8000, rows) / 1000,
            "sex": dice.choice(["m", "f"], rows),
        }
    )


def assert_alike(ours, theirs):
    assert ours == pytest.approx(dict(theirs), rel=1e-13) and ours.grids.keys() == theirs.grids.keys()
    for name, grid in theirs.grids.items():
        polars.testing.assert_frame_equal(ours.grids[name].to_polars(), grid.to_polars(), rel_tol=1e-13, abs_tol=0)


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame,
        lambda frame: frame.to_pandas().set_axis(numpy.arange(len(frame))[::-1] ** 2).astype({"sex": "category"}),
        lambda frame: pyarrow.Table.from_batches(frame.to_arrow().to_batches(max_chunksize=777)).to_reader(),
        lambda frame: frame.cast({"age": polars.UInt8, "term": polars.Float32, "sex": polars.Categorical}),
        lambda frame: frame.cast({"age": polars.String, "term": polars.Decimal(10, 2), "id": polars.UInt64}),
        lambda frame: "book.csv",
    ],
)
def test_any_frame_gives_the_figures_of_the_command(spec, convert):
    book().write_csv("book.csv")
    printed = command("value", "tariff.tet", "book.csv", "-o", "out.csv", "--by", "sex")
    valued = spec.value(convert(book()), by="sex")
    assert polars.DataFrame(valued).cast({"id": polars.Int64}).equals(polars.read_csv("out.csv"))
    assert valued.totals == pytest.approx({"policies": 10_000, **printed["totals"]}, rel=1e-14)
    assert valued.totals.by["reserve"] == pytest.approx([row["reserve"] for row in printed["by"]], rel=1e-14)


def test_figures_go_out_to_each_library_with_ids_of_the_kind_that_came_in(spec):
    valued = spec.value(book(5))
    assert book(5).join(polars.DataFrame(valued), on="id").height == 5
    assert pandas.DataFrame.from_arrow(valued)["reserve"].tolist() == pyarrow.table(valued)["reserve"].to_pylist()
    assert pickle.loads(pickle.dumps(valued)) == valued and "<table>" in valued._repr_html_()
    assert spec.value(book(2).with_columns(id=polars.Series(["007", "Ä 8"])))["id"] == ["007", "Ä 8"]
    assert spec.value(book(5000).drop("id"))["id"] == list(range(1, 5001))
    assert spec.value(book(2).rename({"id": "Police"}), column={"id": "Police"})["id"] == [2**60, 2**60 + 1]


def test_a_figure_that_is_none_is_a_null(spec):
    with pytest.warns(tetens.TetensWarning, match="there is no `old`"):
        valued = spec.value(book(50), show={"old": "if policy.age > 35 then 1 else none"})
    assert valued["old"] == [1 if age > 35 else None for age in book(50)["age"]]


def test_the_options_are_those_of_the_command(spec):
    for name, options in [("value", ValueOptions), ("project", ProjectOptions)]:
        listed = re.findall(
            r"^ +(?:-\w, )?--([\w-]+)", subprocess.check_output([COMMAND, name, "--help"], text=True), re.MULTILINE
        )
        assert {option.replace("-", "_") for option in listed} == {*options.__annotations__, "help"}

    frame = polars.DataFrame(
        {
            "birth_date": [datetime.date(1980, 4, 3)] * 3,
            "start_date": [datetime.datetime(2015, 2, 1, 23)] * 3,
            "Dauer": [25, 20, 20],
            "n": [decimal.Decimal(count) for count in ["2.5", "1", "1"]],
            "status": [None, "lapsed", "paid_up"],
        }
    )
    frame.write_parquet("book.parquet")
    valued = spec.value(
        frame,
        valuation_date=datetime.date(2025, 12, 31),
        age_rule="nearest",
        column={"term": "Dauer"},
        let={"count": "n"},
        where='status != "lapsed"',
        on="standard(sex, 3%)",
        show=["unearned_premium"],
        set={"rate": 0.02},
        check_ids=True,
    )
    options = [
        "--valuation-date=2025-12-31",
        "--age-rule=nearest",
        "--column=term=Dauer",
        "--let=count=n",
        "--set=rate=2%",
    ]
    printed = command(
        "value", "tariff.tet", "book.parquet", *options, '--where=status != "lapsed"', "--on=standard(sex, 3%)"
    )
    assert valued.totals == {"policies": 3.5, "left_out": 1, **printed["totals"]}
    with pytest.raises(TypeError, match="there is no option `rate`"):
        spec.value(frame, rate=0.03)
    with pytest.raises(tetens.InputError, match="invalid value 'soon'"):
        spec.value(frame, age_rule="soon")


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        ("age", None, "column `age` is empty"),
        ("age", 200, "200"),
        ("sum", float("nan"), "NaN is not an empty cell"),
        ("sum", float("inf"), "not a number"),
        ("duration", -1.125, "-1.125"),
        ("sex", "x", "x"),
    ],
)
def test_a_bad_cell_is_refused_at_its_row(spec, column, cell, words):
    frame = book()
    frame[4999, column] = cell
    with pytest.raises(tetens.InputError, match=re.escape(words)) as caught:
        spec.value(frame)
    assert (caught.value.file, caught.value.line) == ("the frame", 5000)
    with pytest.warns(tetens.TetensWarning, match="1 row rejected"):
        valued = spec.value(frame, rejects="bad.csv")
    assert (len(valued), valued.totals["rejected"], polars.read_csv("bad.csv")["line"].item()) == (9999, 1, 5000)


def test_no_row_is_dropped_and_no_number_is_misread(spec):
    with pytest.raises(tetens.InputError, match="line 3"):
        spec.value(polars.concat([book(2), book(1).clear(1), book(2)]))
    # The decimal comma of a column of texts says nothing of the numbers beside it.
    mixed = book(3).with_columns(sum=polars.lit("1.000,5"), duration=1.125)
    assert spec.value(mixed) == spec.value(mixed.with_columns(sum=1000.5))
    with pytest.raises(tetens.InputError, match="whose day depends"):
        start = datetime.datetime(2015, 2, 1, 23, tzinfo=datetime.UTC)
        spec.value(book(2).drop("duration").with_columns(start_date=start), valuation_date="2020-01-01")
    with pytest.raises(TypeError, match="but not a LazyFrame"):
        spec.value(book(2).lazy())
    with pytest.warns(tetens.TetensWarning, match="there is no policy"):
        assert spec.value(book(0)).totals["reserve"] == 0


def test_the_totals_of_parts_add_up_to_those_of_the_whole(spec):
    points = book().drop("duration")
    points.write_csv("points.csv")
    whole, printed = spec.project(points, by="sex"), command("project", "tariff.tet", "points.csv")
    assert whole.totals.rows["claims"] == pytest.approx([row["claims"] for row in printed["rows"]], rel=1e-13)
    merged = sum(
        pickle.loads(pickle.dumps(spec.project(part, by="sex").totals)) for part in points.partition_by("term")
    )
    assert_alike(merged, whole.totals)
    with pytest.raises(ValueError, match="not of the same job"):
        merged + spec.value(book(5)).totals
    estimated = spec.value(book(5), method="t").totals
    with pytest.raises(ValueError, match="grouped method"):
        estimated + estimated


def test_ctrl_c_stops_a_book_and_leaves_no_file(folder):
    spec = tetens.Spec.from_text(
        "projection p(n) for t in 0..1 {\n total a = total(sqrt(k + n) for k in 1..3_000_000)\n}"
    )
    before = sorted(os.listdir())
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        spec.project(polars.DataFrame({"n": range(100_000)}), output="out.csv", rejects="bad.csv")
    assert sorted(os.listdir()) == before


def test_a_named_index_is_a_column_and_odd_columns_are_read_as_they_are_shown(spec):
    plain = {"age": [30, 40], "term": [20, 10], "duration": [1, 2]}
    expected = spec.value(polars.DataFrame(plain))["reserve"]
    indexed = spec.value(pandas.DataFrame(plain, index=pandas.RangeIndex(7, 9, name="id")))
    assert (indexed["id"], indexed["reserve"]) == ([7, 8], expected)
    assert pandas.DataFrame(indexed).to_dict("list") == indexed.to_dict()

    odd = pandas.DataFrame({**plain, "term": [20, "10"], 5: [object(), None]})
    odd["id"] = pandas.period_range("2020", periods=2, freq="Y")
    valued = spec.value(odd, ignore="5")
    assert (valued["id"], valued["reserve"]) == (["2020", "2021"], expected)
    with pytest.raises(ValueError, match="`id` is a pandas.period"):
        spec.value(pyarrow.table(odd.drop(columns=[5, "term"])))

    odd = polars.DataFrame({**plain, "sex": [None, None]}).cast({"age": polars.Int128})
    assert spec.value(odd)["reserve"] == expected
    with pytest.raises(TypeError, match="must be a dict"):
        spec.value(odd, set="rate=3%")
