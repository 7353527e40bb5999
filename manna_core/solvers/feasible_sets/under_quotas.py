"""The feasible set under quotas."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from manna_core.model.allocation import Allocation
from manna_core.model.batch import Batch, batch_of
from manna_core.model.errors import UndecidedError
from manna_core.model.feasible import are_feasible, feasible_tables, log_of_choices, region_of
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.runtime.effort import remembered, spend
from manna_core.solvers.feasible_sets.conflicts import unequal_totals
from manna_core.solvers.feasible_sets.infeasibility import infeasible
from manna_core.solvers.feasible_sets.interface import FeasibleSet
from manna_core.solvers.feasible_sets.network import network_of
from manna_core.solvers.feasible_sets.optimum import best_pairs, some_pairs
from manna_core.solvers.readers.arrays import as_floats
from manna_core.solvers.symmetry import Symmetry

_TRIES_A_NEIGHBOUR = 3  # many changes break a quota
_STEPS_OF_GAIN = 1000  # into which utilities are rounded for a random start, far below its noise
_NOISE_A_RUN = 0.05  # of the largest utility: at first it only reorders near ties


class UnderQuotas(FeasibleSet):
    may_be_empty = True

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self._region = region_of(instance)

    @cached_property
    def symmetry(self) -> Symmetry:  # type: ignore[override]
        return Symmetry.none(self.instance)

    @property
    def seconds_for_best(self) -> float:  # type: ignore[override]
        is_flow = network_of(self._region.limits) is not None
        return 2e-3 + 1e-7 * math.prod(self.instance.shape) if is_flow else math.inf

    def some(self) -> Allocation:
        return Allocation.from_holds(self.instance, _some_pairs(self.instance))

    def best(self, gains: Array, start: Allocation | None = None) -> Allocation:
        """An `UndecidedError` carries the best so far."""
        if not gains.any():
            return start or self.some()
        first = None if start is None else start.stored_holds
        try:
            holds = best_pairs(self._region, gains, first)
        except UndecidedError as error:
            if error.allocation is not None:
                error.allocation = Allocation.from_holds(self.instance, error.allocation)
            raise
        if holds is None:
            raise infeasible(self.instance)
        return start if start and holds is first else Allocation.from_holds(self.instance, holds)

    def most_for_each(self, gains: Array) -> list[int]:
        """Her best items, up to her load."""
        loads = (x.most for x in self._region.limits if x.name == "load" and (x.sizes == 1).all())
        counts = next(loads, [None] * self.instance.n_agents)
        best_first = np.sort(np.maximum(gains, 0), axis=1)[:, ::-1]
        rows = np.broadcast_to(best_first, self.instance.matrix.shape)
        return [int(row[:count].sum()) for row, count in zip(rows, counts, strict=True)]

    def members(self, symmetry: Symmetry) -> Iterator[Batch]:
        for table in feasible_tables(self._region):
            spend(1e-4 + 1e-8 * table.size)
            if len(table):
                yield batch_of(self.instance, table)

    def log_size(self, symmetry: Symmetry) -> float:
        return log_of_choices(self._region)

    def random_member(self, rng: np.random.Generator, run: int) -> Batch:
        """The best under blurred utilities, where that is quick."""
        if self.seconds_for_best == math.inf:
            return self.some().batch
        noise = rng.standard_normal(self.instance.matrix.shape) * _NOISE_A_RUN * (run + 1)
        gains = (as_floats(self.instance.matrix) + noise) * _STEPS_OF_GAIN
        return self.best(gains.astype(np.int64)).batch

    def neighbours(self, present: Batch, size: int, rng: np.random.Generator) -> Batch:
        """Moves, swaps and short chains."""
        n_limits, tries = len(self._region.limits), _TRIES_A_NEIGHBOUR * size
        nobody, n_items = self.instance.matrix.shape
        held = present.pairs[0][0] < nobody
        # One more place, which is unused, lets a change add a pair.
        holders, items = (
            np.tile(np.append(side[0, held], filler), (tries + 1, 1))
            for side, filler in zip(present.pairs, (nobody, 0), strict=True)
        )
        spend(1e-4 * n_limits + 2e-8 * holders.size * (2 + n_limits))
        if n_items:
            rows, kinds = np.arange(1, tries + 1), rng.integers(7, size=tries)
            first, second, third = rng.integers(max(1, held.sum()), size=(3, tries))
            agent, item = rng.integers(nobody, size=tries), rng.integers(n_items, size=tries)
            before, unused = holders[0], np.full(tries, -1)

            def change(side: Array, kind: tuple[int, ...], places: Array, values: Array) -> None:
                chosen = np.isin(kinds, kind)
                side[rows[chosen], places[chosen]] = values[chosen]

            change(holders, (0,), first, agent)  # an item moves
            change(items, (1,), first, item)  # an agent takes another instead
            change(holders, (2,), first, np.full(tries, nobody))  # a pair goes
            change(holders, (3,), unused, agent)  # a pair comes
            change(items, (3,), unused, item)
            change(holders, (4, 5, 6), first, before[second])
            change(holders, (4,), second, before[first])  # a swap
            change(holders, (5,), second, agent)  # a chain
            change(holders, (6,), second, before[third])  # a ring of three
            change(holders, (6,), third, before[first])
        feasible = np.flatnonzero(are_feasible(self._region, holders, items))
        return Batch(self.instance, holders, items)[feasible[: size + 1]]


@remembered
def _some_pairs(instance: Instance) -> Array:
    region = region_of(instance)
    holds = None if unequal_totals(region) else some_pairs(region)
    if holds is None:
        raise infeasible(instance)
    return holds
