"""Python's values as the command takes them."""

import datetime
import decimal
import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypeAlias, TypedDict

Path: TypeAlias = str | os.PathLike[str]
Settings: TypeAlias = list[tuple[str, str]]


class BookOptions(TypedDict, total=False):
    """The options that `value` and `project` share. Each is that of the command, with `_` for `-`."""

    output: Path
    rejects: Path
    by: str
    check_ids: bool
    digits: int
    threads: int
    format: Literal["text", "json", "yaml", "csv", "markdown"]
    set: Mapping[str, object]
    params: Path
    product: str
    basis: str
    on: str
    let: Mapping[str, object]
    where: str | Sequence[str]
    valuation_date: str | datetime.date
    duration_rule: Literal["days", "months"]
    age_rule: Literal["last", "nearest", "next"]
    column: Mapping[str, str]
    ignore: str | Sequence[str]
    sheet: str | int
    encoding: str
    decimal: Literal["point", "comma"]
    date_order: Literal["dmy", "mdy"]


class ValueOptions(BookOptions, total=False):
    show: str | Sequence[str] | Mapping[str, str]
    method: Literal["exact", "lidstone", "leepin-z", "t", "leepin-t", "ruch", "humbert"]
    growth: float
    horizon: float
    weights: int


class ProjectOptions(BookOptions, total=False):
    projection: str
    rows: Path
    verbose: bool


def settings(parameters: Mapping[str, object]) -> Settings:
    """A text goes as it is, as after `--set`: it is an expression, unless the `param` is a text itself."""
    return [(name, value if isinstance(value, str) else _written(name, value)) for name, value in parameters.items()]


def _written(name: str, value: object) -> str:
    if hasattr(value, "tolist"):
        value = value.tolist()
    match value:
        case None:
            return "none"
        case bool():
            return str(value).lower()
        case str() if not set(value) & set('"“”„\n'):
            return f'"{value}"'
        case numbers.Integral():
            return str(value)
        case numbers.Real() | decimal.Decimal():
            number = float(value)
            if math.isnan(number) or number == -math.inf:
                raise ValueError(f"`{name}` cannot be {number}")
            return "life" if number == math.inf else repr(number)
        case Iterable() if not isinstance(value, str | bytes | Mapping):
            return f"[{', '.join(_written(name, item) for item in value)}]"
    raise TypeError(f"`{name}` must be a number, a bool, None, a text or a list of those, but has {value!r}")


def arguments(options: Mapping[str, object], known: Iterable[str]) -> list[str]:
    """The options as a command line. `set` is not among them."""
    line: list[str] = []
    for name, value in options.items():
        if name not in known:
            raise TypeError(f"there is no option `{name}`; to give a `param` a value, write set={{{name!r}: ...}}")
        option = "--" + name.replace("_", "-")
        match value:
            case None | False:
                pass
            case True:
                line.append(option)
            case Mapping() if name == "let":
                line += [f"{option}={key}={text}" for key, text in settings(value)]
            case Mapping():
                line += [f"{option}={key}={text}" for key, text in value.items()]
            case os.PathLike():
                line.append(f"{option}={os.fspath(value)}")
            case datetime.date():
                line.append(f"{option}={value:%Y-%m-%d}")
            case Iterable() if not isinstance(value, str):
                line += [f"{option}={item}" for item in value]
            case _:
                line.append(f"{option}={value}")
    return line
