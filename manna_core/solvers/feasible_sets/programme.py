"""The highest sum under quotas that are no flow: the relaxation, reduced-cost fixing, CP-SAT."""

from __future__ import annotations

import math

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


def best_by_programming(region: Region, gains: Array, start: Array | None) -> Array | None:
    """An `UndecidedError` carries the best so far, if there is one."""
    agents, items = (_useful_pairs(region, gains) | (False if start is None else start)).nonzero()
    search = _Programme(rows_of(with_cliques(region), agents, items), gains[agents, items])
    search.best = first = None if start is None else start[agents, items]

    def holds() -> Array | None:
        if search.best is None or search.best is first:
            return start
        table = np.zeros(gains.shape, dtype=bool)
        table[agents, items] = search.best
        return table

    try:
        search.run(region.required[agents, items])
    except UndecidedError as error:
        search.offer(error.allocation)
        raise UndecidedError(str(error), allocation=holds()) from None
    return holds()


class _Programme:
    def __init__(self, rows: list[Row], gains: Array) -> None:
        self._rows, self._gains = rows, gains
        self.best: Array | None = None

    def run(self, required: Array) -> None:
        """Round the relaxation, then leave CP-SAT only what a better result could change."""
        if not len(required):
            self.offer(required)
        elif (relaxed := relax(self._rows, self._gains, required)) is None:
            self._by_cpsat(required, ~required)
        else:
            rounded = (relaxed.shares > 0.5) | required
            self.offer(rounded)
            if self._room(relaxed) >= 0 and not relaxed.is_whole.all():
                self._by_cpsat(rounded, ~relaxed.is_whole & ~required)
            if (room := self._room(relaxed)) >= 0:
                is_open = (np.abs(relaxed.surpluses) <= room) & ~required
                self._by_cpsat((relaxed.surpluses > 0) | required, is_open)

    def offer(self, held: Array | None) -> None:
        if held is not None and (self.best is None or self._total(held) > self._total(self.best)):
            fits = (row.least <= row.sizes @ held[row.pairs] <= row.most for row in self._rows)
            self.best = held if all(fits) else self.best

    def _room(self, relaxed: Relaxation) -> float:
        """How much of the bound a better result than the best so far could give up."""
        if self.best is None:
            return math.inf
        return relaxed.bound - (self._total(self.best) + 1) * relaxed.scale

    def _total(self, held: Array) -> int:
        return sum(self._gains[held].tolist())

    def _by_cpsat(self, values: Array, is_open: Array) -> None:
        from manna_core.solvers.cpsat.quotas import best_by_cpsat

        self.offer(best_by_cpsat(self._rows, self._gains, values, is_open))


def _useful_pairs(region: Region, gains: Array) -> Array:
    """Those that gain, or that a lower bound may need. Some optimum has no others."""
    useful = (gains > 0) | region.required
    agents, items = np.arange(len(gains))[:, None], np.arange(gains.shape[1])
    for limit in region.limits:
        if limit.least.any():
            useful |= np.append(limit.least > 0, False)[limit.blocks(agents, items)]
    allowed: Array = useful & ~region.forbidden
    return allowed
