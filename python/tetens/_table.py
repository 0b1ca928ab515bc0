"""Columns of results, for any library of data frames and for a notebook."""

import html
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from . import _core

# A notebook or a terminal shows so many rows of a table.
SHOWN_ROWS = 30


class Table:
    """Columns under headings.

    `polars.DataFrame(table)`, `pyarrow.table(table)` and `pandas.DataFrame.from_arrow(table)` take it through Arrow's
    C stream interface. `table["reserve"]` is a column as a list.
    """

    def __init__(self, columns: Mapping[str, Sequence[Any]] | _core.Columns) -> None:
        if not isinstance(columns, _core.Columns):
            columns = _core.Columns([(heading, list(cells)) for heading, cells in columns.items()])
        self._columns = columns

    @property
    def columns(self) -> list[str]:
        """The headings."""
        return self._columns.headings

    def __len__(self) -> int:
        return len(self._columns)

    def __getitem__(self, heading: str) -> list[Any]:
        if heading not in self.columns:
            raise KeyError(f"there is no column {heading!r}, but only {self.columns}")
        return self._columns.cells(self.columns.index(heading), len(self))

    def __contains__(self, heading: object) -> bool:
        return heading in self.columns

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Each row by its headings."""
        columns = self.to_dict()
        return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))

    def to_dict(self) -> dict[str, list[Any]]:
        """Each column as a list."""
        return {heading: self[heading] for heading in self.columns}

    def to_polars(self) -> Any:
        import polars

        return polars.DataFrame(self)

    def to_arrow(self) -> Any:
        import pyarrow

        return pyarrow.table(self)

    def to_pandas(self) -> Any:
        return self.to_arrow().to_pandas()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._columns.stream()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self.to_dict() == other.to_dict()

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self.to_dict(),)

    def _shown(self) -> list[tuple[str, list[str]]]:
        """With one row more than is shown, if there is one."""
        columns = enumerate(self.columns)
        return [(heading, column_texts(self._columns.cells(at, SHOWN_ROWS + 1))) for at, heading in columns]

    def __repr__(self) -> str:
        return as_text(self._shown()) + (f"\n{len(self):,} rows in all" if len(self) > SHOWN_ROWS else "")

    def _repr_html_(self) -> str:
        return as_html(f"{len(self):,} rows" if len(self) > SHOWN_ROWS else "", self._shown())


def cell_text(cell: object) -> str:
    match cell:
        case None | bool():
            return str(cell).lower()
        case float():
            return f"{cell:.10g}" if abs(cell) < 1e10 else f"{cell:.0f}"
    return str(cell)


def column_texts(cells: Sequence[object]) -> list[str]:
    return [cell_text(cell) for cell in cells]


def _rows(columns: Sequence[tuple[str, list[str]]], is_whole: bool = False) -> list[Sequence[str]]:
    """The headings first. Dots stand for the rows that are not shown."""
    rows = list(zip(*([heading, *cells] for heading, cells in columns), strict=True))
    return [*rows] if is_whole or len(rows) <= SHOWN_ROWS + 1 else [*rows[: SHOWN_ROWS + 1], ["…"] * len(columns)]


def as_text(columns: Sequence[tuple[str, list[str]]]) -> str:
    rows = _rows(columns)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def as_html(caption: str, columns: Sequence[tuple[str, list[str]]], is_whole: bool = False) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    headings, *rows = _rows(columns, is_whole)
    title = f"<caption>{html.escape(caption)}</caption>" if caption else ""
    body = "".join(line("td", row) for row in rows)
    return f"<table>{title}<thead>{line('th', headings)}</thead><tbody>{body}</tbody></table>"
