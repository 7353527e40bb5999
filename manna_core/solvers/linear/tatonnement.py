"""Tâtonnement on the agents' weights in a sum of utilities (after Negishi)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from manna_core.model.matrices import Array

_WIDEST_SPREAD = 14  # in logarithms: past a million to one, a weight changes nothing more

_Response = TypeVar("_Response")


def tatonnement(
    weights: Sequence[int],
    respond: Callable[[list[int]], _Response],
    adjust: Callable[[_Response], Array],
    *,
    least_weight: int = 10**6,
) -> Iterator[_Response]:
    """The response to the weights, and to each change of them, until they stand still.

    `adjust` says what to add to the weights' logarithms. They are then rounded to whole numbers
    from `least_weight` up: a high one tells small steps apart, and a low one keeps products short.

    >>> rounds = tatonnement([1, 1], tuple, lambda _: np.array([0.1, 0]), least_weight=100)
    >>> next(rounds), next(rounds)
    ((1, 1), (111, 100))
    """
    whole, levels = list(weights), np.log(np.array(weights, dtype=float))
    while True:
        yield (response := respond(whole))
        moves = adjust(response)
        levels += moves
        levels -= levels.min()
        if moves.min() == moves.max() or levels.max() >= _WIDEST_SPREAD:
            return
        whole = np.rint(least_weight * np.exp(levels)).astype(np.int64).tolist()
