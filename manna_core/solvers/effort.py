"""A budget of work counted in steps, so that a bounded search repeats on any machine.

Solvers charge an estimate for each step. One unit is meant to be about a tenth of a second.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from attrs import define

from manna_core.model.clock import check_time
from manna_core.model.errors import InputError, UndecidedError

UNITS_A_SECOND = 10


@define
class Meter:
    limit: float
    spent: float = 0.0


_meters: ContextVar[tuple[Meter, ...]] = ContextVar("meters", default=())


@contextmanager
def metered(limit: float | None) -> Iterator[Meter]:
    """Count the block's work, also toward any budget that is already running."""
    if limit is not None and (isinstance(limit, str) or not limit >= 0):
        raise InputError(f"The effort must be 0 or more, not {limit!r}.")
    meter = Meter(math.inf if limit is None else limit)
    token = _meters.set((*_meters.get(), meter))
    try:
        yield meter
    finally:
        _meters.reset(token)


def effort_left() -> float:
    return min((meter.limit - meter.spent for meter in _meters.get()), default=math.inf)


def charge(seconds: float) -> None:
    """Book work that is thought to take this long."""
    for meter in _meters.get():
        meter.spent += seconds * UNITS_A_SECOND


def spend(seconds: float) -> None:
    """Book work that is about to be done, or raise `UndecidedError` if it cannot be afforded."""
    check_time()
    if seconds * UNITS_A_SECOND > effort_left():
        raise UndecidedError("The effort allowed was used up.")
    charge(seconds)
