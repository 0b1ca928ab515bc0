"""A spec, and what can be asked of it."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, Unpack

from . import _core, _options
from ._errors import TetensWarning
from ._frames import streamable
from ._options import Path, ProjectOptions, Settings, ValueOptions
from ._results import Explanation, Results, Totals, Valuation
from ._table import Table

COUNTS = ("policies", "left_out", "rejected")


class Frame(Protocol):
    """A data frame of pandas, polars, pyarrow or any other library that speaks Arrow's C stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class Spec:
    """A spec with the specs, tables and look-ups that it names, as they were when it was made.

    Wherever a call takes `**parameters`, they replace `param`s: `rate=0.03`, or `rate="3%"` as after `--set`.
    A spec never changes, and any number of threads can use it at once.
    """

    def __init__(self, path: Path, /, **parameters: object) -> None:
        self._name, self._settings = os.fspath(path), _options.settings(parameters)
        self._core = _core.Spec.from_file(path, self._settings)

    @classmethod
    def from_text(cls, text: str, /, **parameters: object) -> "Spec":
        """The paths in the text count from the current folder."""
        settings = _options.settings(parameters)
        return cls._of(_core.Spec.from_text(text, settings), "spec", settings)

    @classmethod
    def _of(cls, core: _core.Spec, name: str, settings: Settings) -> "Spec":
        spec = cls.__new__(cls)
        spec._core, spec._name, spec._settings = core, name, settings
        return spec

    @classmethod
    def _from_files(cls, files: list[tuple[str, bytes]], settings: Settings) -> "Spec":
        return cls._of(_core.Spec.from_files(files, settings), files[0][0], settings)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds every file that the spec names, so another machine needs none of them."""
        return self._from_files, (self._core.files(), self._settings)

    def __repr__(self) -> str:
        return f"Spec({self._name!r}{''.join(f', {name}={value!r}' for name, value in dict(self._settings).items())})"

    def _with(self, parameters: Mapping[str, object]) -> _core.Spec:
        return self._core.set(_options.settings(parameters))

    def set(self, /, **parameters: object) -> "Spec":
        """The same spec with other values for some `param`s."""
        settings = _options.settings(parameters)
        core = self._core.set(settings)
        core.check()
        return self._of(core, self._name, self._settings + settings)

    def run(self, /, **parameters: object) -> Results:
        """All outputs, as `tetens run` gives them."""
        return Results(_warned(self._with(parameters).run()))

    def evaluate(self, expression: str, /, **parameters: object) -> Any:
        """The value of one expression: a number, a bool, a text, a list or None.

        A grid gives a `Table`. A projection gives `Results`, with its rows as `value` beside its figures.
        """
        results = Results(_warned(self._with(parameters).evaluate(expression)))
        outputs = [*results.values.values(), *results.grids.values()]
        return outputs[0] if len(outputs) == 1 else results

    def explain(self, name: str, /, row: int | None = None, **parameters: object) -> Explanation:
        """How a value, a grid or an expression came about. Of a grid, `row` picks one, counted from 1."""
        if row is not None and row < 1:
            raise ValueError("the rows of a grid count from 1")
        return Explanation(_warned(self._with(parameters).explain(name, row)).text())

    def export(self, path: Path, /, **parameters: object) -> None:
        """Writes a workbook with live formulas (.xlsx), or a report (.html)."""
        _warned(self._with(parameters).export(path))

    def value(self, book: Frame | Path, /, **options: Unpack[ValueOptions]) -> Valuation:
        """Values a frame or a file of policies, as `tetens value` does."""
        return _valuation(_warned(self._stream(False, book, options, ValueOptions.__annotations__)))

    def project(self, book: Frame | Path, /, **options: Unpack[ProjectOptions]) -> Valuation:
        """Runs a projection for each row of a frame or a file, as `tetens project` does."""
        return _valuation(_warned(self._stream(True, book, options, ProjectOptions.__annotations__)))

    def _stream(self, projects: bool, book: object, options: Mapping[str, Any], known: Iterable[str]) -> _core.Outcome:
        if not (isinstance(book, str | os.PathLike) or hasattr(book, "__arrow_c_stream__")):
            raise TypeError(
                f"a book is a path, or a frame of pandas, polars or pyarrow, but not a {type(book).__name__}"
            )
        options = dict(options)
        parameters = options.pop("set", None) or {}
        if not isinstance(parameters, Mapping):
            raise TypeError(f"`set` must be a dict such as {{'rate': 0.03}}, but is {parameters!r}")
        core = self._with(parameters)
        columns, derived = options.get("column") or {}, options.get("let") or {}
        id_heading = str(columns.get("id", "id")) if isinstance(columns, Mapping) and "id" not in derived else None
        return core.stream(projects, streamable(book), _options.arguments(options, known), id_heading)


def _warned(outcome: _core.Outcome) -> _core.Outcome:
    for warning in outcome.warnings():
        warnings.warn(warning, TetensWarning, stacklevel=3)
    return outcome


def _valuation(outcome: _core.Outcome) -> Valuation:
    values = {name: int(value) if name in COUNTS and value % 1 == 0 else value for name, value in outcome.values()}
    totals = Totals(values, {name: Table(_core.Columns(columns)) for name, columns in outcome.grids()})
    return Valuation({"id": []} if outcome.policies is None else outcome.policies, totals, outcome.text())
