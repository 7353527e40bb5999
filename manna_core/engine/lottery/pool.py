"""Many outcomes at once, as arrays, and what linear rows make of them. All this only steers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from manna_core.engine.lottery.demands import Row
from manna_core.model.allocation import Allocation
from manna_core.model.batch import Batch
from manna_core.model.errors import UndecidedError
from manna_core.model.matrices import Array
from manna_core.runtime.effort import spend
from manna_core.solvers.linear.programme import LinearProgramme
from manna_core.solvers.problem import Problem
from manna_core.solvers.symmetry import Symmetry

SLACK = 1e-9
"""Of a row, whose largest gain is 1: what floats may be off by."""

_MOST_LISTED = 70_000  # allocations, such as 4 agents' of 8 items; a tenth of a second
_MOST_GAINS = 2 * 10**7  # of all rows, as floats
_MOST_NEIGHBOURS = 400  # at a look; with more, a look takes longer and finds little better
_PENALTY = 1e3  # for a row that is not met, against a level in the same units
_LEAST_GAIN = _PENALTY * SLACK  # of a new column: prices reach the penalty, and scale its error
_MOST_PRICINGS = 60  # the bound has mostly stopped rising by half of this
_MOST_STALLS = 3  # pricings in a row that find nothing; after one, climbs start anywhere
_CLIMBS = 4  # a pricing
_MOST_STEPS = 6  # of a climb; the next prices point elsewhere anyway
_NEW_COLUMNS = 30  # a pricing, of the outcomes at hand


def times(table: Array, weights: Array) -> Array:
    """`table @ weights`, without BLAS, whose threads only wait for each other at this size."""
    product: Array = np.einsum("ij,j->i", table, weights)
    return product


class Pool:
    """Outcomes that meet the problem's axioms, each a flat row of `holds`, known by its number.

    Its `entries` are the rows' left sides, of which those that are `levelled` bound the level.
    """

    def __init__(
        self, problem: Problem, rows: Sequence[Row], admits: Callable[[Allocation], bool]
    ) -> None:
        size = problem.instance.matrix.size
        if len(rows) * size > _MOST_GAINS:
            raise UndecidedError("The instance is too large for a search with whole tickets.")
        self._problem, self._admits = problem, admits
        self.rng = np.random.default_rng(problem.seed)
        self.levelled = np.array([row.level > 0 for row in rows], dtype=bool)
        largest = [max(map(abs, row.gains), default=0) or 1 for row in rows]
        common = max(
            (-(-x // row.level) for x, row in zip(largest, rows, strict=True) if row.level),
            default=1,
        )
        self._gains, self._constants = np.zeros((size, len(rows))), np.zeros(len(rows))
        for number, row in enumerate(rows):
            unit = common * row.level or largest[number]
            self._gains[row.pairs, number] = row.gains / unit
            self._constants[number] = row.constant / unit
        self.holds, self.entries = np.zeros((0, size), dtype=bool), np.zeros((0, len(rows)))
        self._numbers: dict[bytes, int | None] = {}
        self.is_complete = False

    def allocation(self, holds: Array) -> Allocation:
        instance = self._problem.instance
        return Allocation.from_holds(instance, holds.reshape(instance.shape))

    def entries_of(self, holds: Array) -> Array:
        """By how each differs from the first, which among neighbours is little."""
        which, pairs = (holds != holds[:1]).nonzero()
        spend(1e-4 + 5e-9 * (len(pairs) + len(holds)) * len(self._constants) + 2e-9 * holds.size)
        first = self._gains[holds[:1].any(axis=0)].sum(axis=0) + self._constants
        entries, starts = (
            np.tile(first, (len(holds), 1)),
            np.flatnonzero(np.diff(which, prepend=-1)),
        )
        changes = self._gains[pairs] * np.where(holds[which, pairs], 1, -1)[:, None]
        entries[which[starts]] += np.add.reduceat(changes, starts)
        return entries

    def add(self, holds: Array) -> list[int]:
        """The numbers of those that pass the checks which no array can make."""
        keys, new = [each.tobytes() for each in holds], list[Array]()
        spend(1e-6 * len(keys) + 1e-9 * (self.holds.size + self.entries.nbytes))
        for key, each in zip(keys, holds, strict=True):
            if key not in self._numbers:
                is_fair = not self._problem.unfiltered or self._admits(self.allocation(each))
                self._numbers[key] = len(self.holds) + len(new) if is_fair else None
                new += [each] * is_fair
        if new:
            entries = self.entries_of(np.array(new))
            self.holds, self.entries = (
                np.vstack([self.holds, new]),
                np.vstack([self.entries, entries]),
            )
        return [number for key in keys if (number := self._numbers[key]) is not None]

    def list_all(self) -> None:
        """If they are few."""
        feasible, distinct = self._problem.feasible, Symmetry.none(self._problem.instance)
        if feasible.log_size(distinct) <= math.log(_MOST_LISTED):
            for batch in filter(len, feasible.members(distinct)):
                self.add(self._fair_in(batch))
            self.is_complete = True

    def near(self, holds: Array) -> Array:
        """Fair neighbours, which are not yet in the pool."""
        size = min(_MOST_NEIGHBOURS, 4 * holds.size)
        spend(4e-4)
        return self._fair_in(
            self._problem.feasible.neighbours(self.allocation(holds).batch, size, self.rng)
        )

    def _fair_in(self, batch: Batch) -> Array:
        fair = batch[self._problem.violations(batch) == 0]
        return fair.holds.reshape(len(fair), self.holds.shape[1])

    def relax(self, best_for: Callable[[Array], Allocation | None]) -> tuple[Array, float, Array]:
        """Column generation in floats: chances by outcome, their level, and the rows' prices.

        New outcomes come from climbing. When that stalls, `best_for` some gains may jump further.
        """
        programme, n_rows = LinearProgramme("variables"), len(self.levelled)
        for _ in range(n_rows):
            programme.row([], least=0)
        programme.row([], 1, 1)
        lowest = [(row, -1.0) for row in np.flatnonzero(self.levelled).tolist()]
        programme.variable(-math.inf, math.inf if lowest else 0, gain=1, terms=lowest)
        for row in np.flatnonzero(~self.levelled).tolist():
            programme.variable(gain=-_PENALTY, terms=[(row, 1)])
        columns: list[int] = []
        waiting = list(range(min(len(self.holds), _NEW_COLUMNS)))
        shares, level, prices = np.ones(1), math.inf, np.zeros(n_rows)
        stalls = 0
        for _ in range(_MOST_PRICINGS):
            for column in waiting:
                programme.variable(terms=enumerate([*self.entries[column].tolist(), 1]))
            columns += waiting
            spend(n_rows * (3e-6 * len(waiting) + 1e-6 * len(columns)))
            if (optimum := programme.maximize()) is None:
                break
            shares, level = optimum.values[-len(columns) :], optimum.values[0]
            prices, bar = -optimum.prices[:-1], optimum.prices[-1] + _LEAST_GAIN
            if np.abs(times(self._gains, prices)).max(initial=0) < SLACK:
                break
            used = np.array(columns)[(shares > SLACK) | (stalls > 0)]
            for start in () if self.is_complete else self.rng.choice(used, _CLIMBS):
                self._climb(self.holds[start], prices)
            has_stalled = not self.is_complete and times(self.entries, prices).max() <= bar
            if has_stalled and (found := best_for(times(self._gains, prices))):
                self.add(found.holds.reshape(1, -1))
            worth = times(self.entries, prices)
            worth[columns] = -math.inf
            waiting = [x for x in np.argsort(-worth)[:_NEW_COLUMNS].tolist() if worth[x] > bar]
            stalls = 0 if waiting else stalls + 1
            if stalls > _MOST_STALLS * (not self.is_complete):
                break
        chances = np.zeros(len(self.holds))
        chances[columns[: len(shares)]] = shares
        return chances, level, prices

    def _climb(self, holds: Array, prices: Array) -> None:
        gains, path = times(self._gains, prices), [holds]
        for _ in range(_MOST_STEPS):
            near = self.near(path[-1])
            worth = times(near, gains)
            if not len(near) or worth.max() <= gains[path[-1]].sum() + SLACK:
                break
            path.append(near[worth.argmax()])
        self.add(np.array(path))
