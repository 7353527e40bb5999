"""Turning a counterexample into one with small whole numbers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import product

import numpy as np

from manna_core.engine.prove.cases import Case
from manna_core.engine.prove.search import Search
from manna_core.engine.prove.statement import Bundles
from manna_core.formulas.view import view_of_size
from manna_core.model.errors import UndecidedError
from manna_core.model.instance import Instance
from manna_core.runtime.clock import deadline, progress_to, time_left
from manna_core.solvers.smt.query import Query

_BOUNDS = (1, 2, 3, 4, 5, 6, 8, 10, 15, 20, 30, 50, 100, 1000)
"""On the size of a utility, tried in turn. They are dense where a reader feels the difference."""
_STEPS = 1_000_000
"""Z3's work on one answer. In whole numbers, showing that a bound is too low may never end."""
_MOST_PASSES = 3
"""Over the unknowns. Large values could go on falling by 1 a pass."""


@progress_to(None)
def shrunk(search: Search, case: Case, instance: Instance, tried: list[Bundles]) -> Instance:
    """The simplest counterexample found in half the time left. The evaluator confirms each."""
    simplest = instance
    with suppress(UndecidedError), deadline(time_left() / 2):
        for simplest in _simpler(search, case, instance, tried):  # noqa: B007
            pass
    return simplest


def _simpler(
    search: Search, case: Case, instance: Instance, tried: list[Bundles]
) -> Iterator[Instance]:
    # A formula or a domain may depend on the scale, so scaling needs confirming too.
    scaled = instance.replace(instance.matrix // (np.gcd.reduce(instance.matrix, axis=None) or 1))
    if search.confirms(scaled, case):
        yield (instance := scaled)
    for bound in _BOUNDS:
        if instance.denominator == 1 and bound >= abs(instance.matrix).max():
            break
        with suppress(UndecidedError):
            narrow = partial(_whole_and_within, bound, case)
            if found := search.counterexample(case, tried, narrow=narrow, steps=_STEPS):
                yield (instance := found)
    if instance.denominator == 1:
        yield from _nearer_zero(search, case, instance)


def _whole_and_within(bound: int, case: Case, question: Query) -> None:
    view = view_of_size(*case.size)
    for place in question.places:
        question.reader.require_whole(place)
        question.require((view.utility(*place) >= -bound) & (view.utility(*place) <= bound))


def _nearer_zero(search: Search, case: Case, instance: Instance) -> Iterator[Instance]:
    """Move one unknown at a time, while the instance stays a counterexample."""
    agents, items = map(np.array, case.shape.firsts if case.shape else map(range, case.size))
    for _ in range(_MOST_PASSES):
        before = instance
        for place in product(np.unique(agents), np.unique(items)):
            value = int(instance.matrix[place])
            sign = 1 if value > 0 else -1
            for magnitude in dict.fromkeys((0, 1, abs(value) // 2, abs(value) - 1)):
                matrix = instance.matrix.copy()
                matrix[np.ix_(agents == place[0], items == place[1])] = sign * magnitude
                if 0 <= magnitude < abs(value) and search.confirms(instance.replace(matrix), case):
                    yield (instance := instance.replace(matrix))
                    break
        if instance is before:
            break
