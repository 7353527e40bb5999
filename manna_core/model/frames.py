"""Results as pandas data frames. Manna itself does not need pandas."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from importlib import import_module
from typing import Any

from manna_core.model.roots import Root


def frame(header: Sequence[str], rows: Iterable[Sequence[Any]], *, exact: bool) -> Any:
    """Unless `exact`, a number that is no int64 becomes a float, and one past floats infinity."""
    try:
        pandas = import_module("pandas")
    except ImportError as error:
        raise ImportError("to_frame() needs pandas: pip install pandas") from error
    if exact:
        return pandas.DataFrame(list(rows), columns=header, dtype=object)
    return pandas.DataFrame([list(map(_plain, row)) for row in rows], columns=header)


def _plain(cell: Any) -> Any:
    if not isinstance(cell, int | Fraction | Root) or (type(cell) is int and abs(cell) < 2**63):
        return math.nan if cell is None else cell
    try:
        return float(cell)
    except OverflowError:
        return -math.inf if cell < 0 else math.inf
