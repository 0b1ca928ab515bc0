"""Frames of pandas and polars, with what their own Arrow streams would leave out or refuse."""

import sys
from typing import Any


def streamable(frame: object) -> object:
    """A library that has not been imported has made no frame."""
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    if pandas and isinstance(frame, pandas.DataFrame):
        return _of_pandas(frame, pandas)
    if polars and isinstance(frame, polars.DataFrame):
        return _of_polars(frame, polars)
    return frame


def _of_pandas(frame: Any, pandas: Any) -> object:
    import pyarrow

    def array(cells: Any) -> Any:
        if not isinstance(cells.dtype, pandas.PeriodDtype | pandas.IntervalDtype):
            try:
                return pyarrow.array(cells, from_pandas=True)
            except (pyarrow.ArrowException, OverflowError):
                pass  # Its cells are of several kinds, such as 20 and "life".
        texts = [None if is_empty else str(cell) for cell, is_empty in zip(cells, cells.isna(), strict=True)]
        return pyarrow.array(texts, pyarrow.string())

    levels = [(name, frame.index.get_level_values(at)) for at, name in enumerate(frame.index.names)]
    columns = [(name, cells) for name, cells in levels if name is not None and name not in frame.columns]
    columns += frame.items()
    return pyarrow.table([array(cells) for _, cells in columns], names=[str(name) for name, _ in columns])


def _of_polars(frame: Any, polars: Any) -> object:
    def texts(cells: Any) -> Any:
        return polars.Series(cells.name, [None if cell is None else str(cell) for cell in cells], polars.String)

    foreign = ("Null", "Object", "Int128", "UInt128")
    return frame.with_columns(texts(cells) for cells in frame if str(cells.dtype) in foreign)
