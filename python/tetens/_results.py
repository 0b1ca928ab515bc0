"""What a spec gives."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

from . import _core
from ._table import SHOWN_ROWS, Table, as_html, cell_text, column_texts


class Results:
    """The outputs of a spec: `values` by their names, at full precision, and `grids` as tables.

    `results["name"]` is either. Printed or in a notebook, they have their labels, digits and units.
    """

    def __init__(self, outcome: _core.Outcome) -> None:
        self.values: dict[str, Any] = dict(outcome.values())
        self.grids: dict[str, Table] = {name: Table(_core.Columns(columns)) for name, columns in outcome.grids()}
        self._text = outcome.text()
        self._shown = outcome.shown(SHOWN_ROWS + 1)

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(f"there is no output {name!r}, but only {self.keys()}")
        return self.values[name] if name in self.values else self.grids[name]

    def __contains__(self, name: object) -> bool:
        return name in self.values or name in self.grids

    def keys(self) -> list[str]:
        """The names of the values, and then those of the grids."""
        return [*self.values, *self.grids]

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_html_(self) -> str:
        return "".join(as_html(name, columns, is_whole=not name) for name, columns in self._shown)


class Explanation(str):
    """The working of a value. A notebook shows it as it is printed."""

    def __repr__(self) -> str:
        return str(self)


class Totals(Mapping[str, Any]):
    """The totals of a book by their names, with `policies` among them.

    Those of the parts of a book add up to those of the whole: `a + b`, `sum(parts)` or `Totals.merge(parts)`.
    """

    def __init__(self, values: Mapping[str, Any], grids: Mapping[str, Table]) -> None:
        self._values = dict(values)
        self.grids = dict(grids)

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    @property
    def by(self) -> Table:
        """The totals for each value of the column that the option `by` names."""
        return self._grid("by", "give the option `by`")

    @property
    def products(self) -> Table:
        """Those of each product of a valuation."""
        return self._grid("products", "only `value` has them")

    @property
    def rows(self) -> Table:
        """Each column of a projection, added up over the policies that have the row."""
        return self._grid("rows", "only `project` has them")

    def _grid(self, name: str, hint: str) -> Table:
        if name not in self.grids:
            raise AttributeError(f"these totals have no `{name}`: {hint}")
        return self.grids[name]

    @staticmethod
    def merge(parts: Iterable["Totals"]) -> "Totals":
        """The totals of all parts together. They must come from the same job with the same options."""
        parts = list(parts)
        if not parts:
            raise ValueError("there are no totals to merge")
        first = parts[0]
        if "groups" in first.grids:
            raise ValueError("the estimate of a grouped method is that of its own book, and cannot be added to another")
        if any(part._layout() != first._layout() for part in parts):
            raise ValueError("these totals have different names or tables, so they are not of the same job")
        values = {name: _total([part[name] for part in parts]) for name in first}
        return Totals(values, {name: _merged([part.grids[name] for part in parts]) for name in first.grids})

    def _layout(self) -> tuple[list[str], dict[str, list[str]]]:
        return list(self), {name: grid.columns for name, grid in self.grids.items()}

    def __add__(self, other: "Totals") -> "Totals":
        return Totals.merge([self, other]) if isinstance(other, Totals) else NotImplemented

    def __radd__(self, other: Literal[0]) -> "Totals":
        return self if other == 0 else NotImplemented

    def __repr__(self) -> str:
        width = max(map(len, self))
        return "\n".join(f"{name:{width}} = {cell_text(value)}" for name, value in self.items())

    def _repr_html_(self) -> str:
        values = as_html("totals", [("name", list(self)), ("value", column_texts(list(self.values())))], is_whole=True)
        return values + "".join(as_html(name, grid._shown()) for name, grid in self.grids.items() if len(grid) > 1)


def _total(figures: list[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    if all(isinstance(figure, int) for figure in known):
        return sum(known) if known else None
    return math.fsum(known)


def _merged(tables: list[Table]) -> Table:
    """Rows with the same key in the first column are added up."""
    key, *figures = tables[0].columns
    rows: dict[Any, list[tuple[Any, ...]]] = {}
    for table in tables:
        for own, *cells in zip(*table.to_dict().values(), strict=True):
            rows.setdefault(own, []).append(tuple(cells))
    keys = sorted(rows, key=_by_size)
    totals = {name: [_total([row[at] for row in rows[own]]) for own in keys] for at, name in enumerate(figures)}
    return Table({key: keys, **totals})


def _by_size(key: object) -> tuple[float, str]:
    """Numbers come first, as the command has them."""
    try:
        size = float(str(key).replace(",", "."))
    except ValueError:
        size = math.inf
    return math.inf if math.isnan(size) else size, str(key)


class Valuation(Table):
    """Each policy's id and figures, in the order of the book, and the book's `totals`.

    If the option `output` names a file for the figures, the table has no rows.
    """

    def __init__(self, figures: Mapping[str, list[Any]] | _core.Columns, totals: Totals, text: str) -> None:
        super().__init__(figures)
        self.totals = totals
        self._text = text

    def __reduce__(self) -> tuple[Any, ...]:
        return Valuation, (self.to_dict(), self.totals, self._text)

    def __str__(self) -> str:
        """What the command prints."""
        return self._text.rstrip()

    def __repr__(self) -> str:
        return f"{self}\n\n{super().__repr__()}"

    def _repr_html_(self) -> str:
        return self.totals._repr_html_() + super()._repr_html_()
