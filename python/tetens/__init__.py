"""Life insurance calculations from short specs.

>>> spec = Spec.from_text("param rate = 2%\\nshow factor = (1 + rate)^2")
>>> spec.run(rate=0.5).values
{'factor': 2.25}
"""

from ._core import __version__
from ._errors import CheckFailed, InputError, TetensError, TetensWarning
from ._results import Explanation, Results, Totals, Valuation
from ._spec import Spec
from ._table import Table

__all__ = [
    "CheckFailed",
    "Explanation",
    "InputError",
    "Results",
    "Spec",
    "Table",
    "TetensError",
    "TetensWarning",
    "Totals",
    "Valuation",
    "__version__",
]
