"""The highest sum under quotas that are no flow: the relaxation, reduced-cost fixing, CP-SAT."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from operator import mul
from typing import Any

import numpy as np

from manna_core.model.errors import UndecidedError
from manna_core.model.feasible import Region
from manna_core.model.matrices import Array
from manna_core.solvers.feasible_sets.relaxation import (
    Relaxation,
    Row,
    relax,
    rows_of,
    with_cliques,
)
from manna_core.solvers.or_tools import has_ortools

_WHOLE_DIGITS = 6  # a fraction that is whole to so many decimals is taken for it
_MANY_PAIRS = 1_000  # past which tight quotas can keep a complete search from finding anything
_PROMISING_SHARES = (1 / 16, 1 / 4, 1)  # of the pairs: failed walks cost a third of the last


def best_by_programming(region: Region, gains: Array, start: Array | None) -> Array | None:
    """An `UndecidedError` carries the best so far, if there is one."""
    useful = _useful_pairs(region, gains) | (False if start is None else start)
    agents, items = useful.nonzero()
    rows, required = rows_of(with_cliques(region), agents, items), region.required[useful]
    search = IntegerProgramme(required, np.ones_like(required), rows)
    first = None if start is None else start[useful]

    def holds() -> Array | None:
        if search.best is None or search.best is first:
            return start
        table = np.zeros(gains.shape, dtype=bool)
        table[useful] = search.best
        return table

    if start is None and len(agents) > _MANY_PAIRS and any(row.least for row in rows):
        from manna_core.solvers.cpsat.quotas import some_by_walking

        walks = (some_by_walking(rows, required, x | required) for x in _promising(gains, useful))
        search.best = next((found for found in walks if found is not None), None)
    try:
        search.maximize(gains[useful], search.best if start is None else first)
    except UndecidedError as error:
        raise UndecidedError(str(error), allocation=holds()) from None
    return holds()


class IntegerProgramme:
    """Whole variables from `least` to `most`, under `rows`, solved exactly. All three may grow.

    All sums must stay below 2^30, except those of the gains that are maximised last.

    >>> programme = IntegerProgramme([0, 0], [3, 3])
    >>> programme.row([0, 1], [2, 2], 0, 7)
    >>> programme.maximize([1, 1]).sum().item(), programme.maximize([0, -1]).tolist()
    (3, [3, 0])
    """

    def __init__(self, least: Any = (), most: Any = (), rows: Iterable[Row] = ()) -> None:
        self._least, self._most = np.array(least, dtype=np.int64), np.array(most, dtype=np.int64)
        self._rows = list(rows)
        self.best: Array | None = None
        """The best so far, also after an `UndecidedError`."""

    def variables(self, least: Any, most: Any) -> Array:
        """Add one for each pair of bounds, and give their numbers."""
        first = len(self._least)
        self._least, self._most = np.append(self._least, least), np.append(self._most, most)
        return np.arange(first, len(self._least))

    def row(self, variables: Any, coefficients: Any, least: int, most: int) -> None:
        """Bound a sum of distinct variables."""
        self._rows.append(Row(np.asarray(variables), np.asarray(coefficients), least, most))

    def maximize(self, gains: Any, start: Array | None = None) -> Array | None:
        """The values at the optimum, or None. Later calls choose only among these optima.

        It rounds the relaxation, then leaves CP-SAT only what a better result could change.
        """
        self._gains, self.best = np.asarray(gains), None
        self._offer(start)
        if not self._gains.any():
            self._offer(self._least)
            if self.best is not None:
                return self.best
        if (relaxed := relax(self._rows, self._gains, self._least, self._most)) is None:
            self._by_cpsat(self._least, self._most)
        else:
            near = relaxed.shares.round(_WHOLE_DIGITS).clip(self._least, self._most)
            self._offer(near.round().astype(np.int64))
            if self._room(relaxed) >= 0 and (near % 1).any():
                self._by_cpsat(*self._around(near))
            if (room := self._room(relaxed)) >= 0:
                self._by_cpsat(*self._within(relaxed, room))
            self._least, self._most = self._within(relaxed, self._room(relaxed) + relaxed.scale)
        if self.best is not None:
            counted, total = np.flatnonzero(self._gains), self._total(self.best)
            self.row(counted, self._gains[counted], total, total)
        return self.best

    def _offer(self, values: Array | None) -> None:
        if values is None or (
            self.best is not None and self._total(values) <= self._total(self.best)
        ):
            return
        if all(row.admits(int(row.sizes @ values[row.pairs])) for row in self._rows):
            self.best = values

    def _room(self, relaxed: Relaxation) -> float:
        """How much of the bound a better result than the best so far could give up."""
        if self.best is None:
            return math.inf
        return relaxed.bound - (self._total(self.best) + 1) * relaxed.scale

    def _within(self, relaxed: Relaxation, room: float) -> tuple[Array, Array]:
        """The bounds in any result that gives up no more (Crowder, Johnson and Padberg)."""
        if room == math.inf:
            return self._least, self._most
        surpluses, spans = relaxed.surpluses, self._most - self._least
        reach = np.minimum(room // np.maximum(np.abs(surpluses), 1), spans).astype(np.int64)
        least = np.where(surpluses > 0, self._most - reach, self._least)
        return least, np.where(surpluses < 0, self._least + reach, self._most)

    def _around(self, near: Array) -> tuple[Array, Array]:
        """Bounds that fix each 0 or 1 on which the best so far agrees (Danna and others' RINS)."""
        is_open = (near % 1 > 0) | (self._most - self._least > 1)
        is_open |= self.best is not None and self.best != near
        whole = near.astype(np.int64)
        return np.where(is_open, self._least, whole), np.where(is_open, self._most, whole)

    def _total(self, values: Array) -> int:
        used = np.flatnonzero(values)
        return sum(map(mul, self._gains[used].tolist(), values[used].tolist()))

    def _by_cpsat(self, least: Array, most: Array) -> None:
        if not has_ortools("sat.python.cp_model"):
            raise UndecidedError("OR-Tools does not load.")
        from manna_core.solvers.cpsat.quotas import best_by_cpsat

        try:
            self._offer(best_by_cpsat(self._rows, self._gains, least, most))
        except UndecidedError as error:
            self._offer(error.allocation)
            raise UndecidedError(str(error)) from None


def _promising(gains: Array, useful: Array) -> Iterator[Array]:
    """Ever more of the useful pairs, up to all: the best of each agent and of each item."""
    scores, last = np.where(useful, gains, gains.min()), 0
    for share in _PROMISING_SHARES:
        bars = (np.quantile(scores, 1 - share, k, method="lower", keepdims=True) for k in (0, 1))
        if (chosen := (scores >= np.minimum(*bars))[useful]).sum() > last:
            last = chosen.sum()
            yield chosen


def _useful_pairs(region: Region, gains: Array) -> Array:
    """Those that gain, or that a lower bound may need. Some optimum has no others."""
    useful = (gains > 0) | region.required
    agents, items = np.arange(len(gains))[:, None], np.arange(gains.shape[1])
    for limit in region.limits:
        if (floors := limit.least + limit.threshold).any():
            useful |= np.append(floors > 0, False)[limit.blocks(agents, items)]
    allowed: Array = useful & ~region.forbidden
    return allowed
