"""A budget of work counted in steps, so that a bounded search repeats on any machine.

Solvers charge an estimate for each step. One unit is meant to be about a tenth of a second. The
constants named `_SECONDS_A_…` are such estimates. They share out work, and decide no answer.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from attrs import define, field

from manna_core.model.errors import InputError, UndecidedError
from manna_core.runtime.clock import check_time

UNITS_A_SECOND = 10

_MOST_REMEMBERED = 1000
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@define
class Meter:
    limit: float
    spent: float = 0.0
    memory: dict[Hashable, Any] = field(factory=dict)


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


@contextmanager
def off_the_meter() -> Iterator[Meter]:
    """Count the block's work toward no running budget, and forget what it remembers."""
    meters = _meters.get()
    meter = Meter(math.inf, memory=dict(meters[0].memory) if meters else {})
    token = _meters.set((meter,))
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


def remembered(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Cache a function of hashable arguments until the outermost `solve` or `check_axiom` ends.

    A search judges many allocations of one instance, so an axiom can share work among them. A
    cache that lived longer would let one call change what the next achieves with its effort.
    """

    @wraps(function)
    def recall(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        meters = _meters.get()
        memory, key = meters[0].memory if meters else {}, (function, arguments, *options.items())
        if key not in memory:
            if len(memory) >= _MOST_REMEMBERED:
                memory.clear()
            memory[key] = function(*arguments, **options)
        result: _Result = memory[key]
        return result

    return recall
