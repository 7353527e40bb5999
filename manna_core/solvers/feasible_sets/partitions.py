"""The feasible set where every item has one owner, and any owner will do."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations_with_replacement, islice

import numpy as np

from manna_core.model.allocation import Allocation
from manna_core.model.batch import Batch
from manna_core.model.matrices import Array
from manna_core.runtime.clock import check_time
from manna_core.runtime.effort import spend
from manna_core.solvers.feasible_sets.interface import FeasibleSet
from manna_core.solvers.readers.arrays import as_floats
from manna_core.solvers.symmetry import Symmetry

_BATCH_CELLS = 2**18  # allocations times utilities: 2 MB, which stays in the cache
_MOST_DEALS = 2**12  # in one table, which is built from Python's tuples between two pauses
_NOISE_A_RUN = 0.01  # of the largest utility: at first it only breaks ties


class Partitions(FeasibleSet):
    may_be_empty = False

    @cached_property
    def symmetry(self) -> Symmetry:  # type: ignore[override]
        return Symmetry.of(self.instance)

    @property
    def seconds_for_best(self) -> float:  # type: ignore[override]
        return 5e-5 + 1e-8 * int(self.instance.matrix.size)

    def some(self) -> Allocation:
        return self.best(self.instance.matrix)

    def best(self, gains: Array, start: Allocation | None = None) -> Allocation:
        rows = _stored(gains)
        if start is not None and (gains[start.pairs] == rows.max(axis=0)).all():
            return start
        return Allocation.from_owners(self.instance, rows.argmax(axis=0))

    def greedy(self, gains: Array) -> Allocation:
        """Large items first (Graham), each to the poorest, or richest, of those near the top."""
        owners, wealth = np.empty(gains.shape[1], dtype=np.intp), np.zeros(len(gains), gains.dtype)
        top = _stored(gains).max(axis=0)
        spend(gains.shape[1] * 1e-5 + gains.size * 1e-8)
        for item in np.argsort(-np.abs(top), kind="stable").tolist():
            check_time()
            column = gains[:, item]
            if top[item] > 0:
                keen = np.flatnonzero(2 * column > top[item])
                owner = keen[(wealth[keen] - column[keen]).argmin()]
            else:
                willing = np.flatnonzero(column >= 2 * top[item])
                owner = willing[(wealth[willing] + column[willing]).argmax()]
            owners[item] = owner
            wealth[owner] += column[owner]
        return Allocation.from_owners(self.instance, owners)

    def most_for_each(self, gains: Array) -> list[int]:
        return [int(np.maximum(row, 0).sum()) for row in gains]

    def members(self, symmetry: Symmetry) -> Iterator[Batch]:
        """Earlier agents' claims on earlier items come first."""
        n_agents, n_items = self.instance.matrix.shape
        size = max(1, _BATCH_CELLS // (n_agents * max(n_items, n_agents)))
        earlier, later = np.array(symmetry.neighbours, dtype=np.intp).reshape(-1, 2).T

        def extend(owners: Array, tied: Array, group: list[int]) -> Iterator[tuple[Array, Array]]:
            for deals in _deals(n_agents, len(group)):
                lead = (deals[:, :, None] == earlier).sum(1) - (deals[:, :, None] == later).sum(1)
                step = max(1, size // len(deals))
                for start in range(0, len(owners), step):
                    still = tied[start : start + step, None]
                    kept, deal = (~(still & (lead < 0)).any(axis=2)).nonzero()
                    spend(2e-5 + 1e-7 * (len(kept) + lead.size))
                    if len(kept):
                        longer = owners[start + kept]
                        longer[:, group] = deals[deal]
                        yield longer, tied[start + kept] & (lead[deal] == 0)

        start = (np.zeros((1, n_items), dtype=np.intp), np.ones((1, len(earlier)), dtype=bool))
        stack: list[Iterator[tuple[Array, Array]]] = [iter([start])]
        while stack:
            step = next(stack[-1], None)
            if step is None:
                stack.pop()
            elif len(stack) > len(symmetry.items):
                yield Batch(self.instance, step[0])
            else:
                stack.append(extend(*step, symmetry.items[len(stack) - 1]))

    def log_size(self, symmetry: Symmetry) -> float:
        n_agents, n_items = self.instance.matrix.shape
        deals = [
            math.lgamma(size + n_agents) - math.lgamma(size + 1) - math.lgamma(n_agents)
            for size in map(len, symmetry.items)
        ]
        swaps = sum(
            math.lgamma(size + 1) - math.lgamma(max(0, size - n_items) + 1)
            for size in map(len, symmetry.agents)
        )
        # Each way to deal out one group is looked at, if only to be dropped as symmetric.
        return max([0.0, sum(deals) - swaps, *deals])

    def random_member(self, rng: np.random.Generator, run: int) -> Batch:
        """In turn, each item with a keen agent, and an even deal."""
        instance = self.instance
        if run % 2 == 0 and len(instance.stored_rows) > 1:
            noise = rng.random(instance.matrix.shape) * _NOISE_A_RUN * (run + 1)
            return Batch(instance, (as_floats(instance.matrix) + noise).argmax(axis=0)[None])
        return Batch(instance, rng.permutation(instance.n_items)[None] % instance.n_agents)

    def neighbours(self, present: Batch, size: int, rng: np.random.Generator) -> Batch:
        """Moves of one item, and swaps of two."""
        n_agents, n_items = self.instance.matrix.shape
        now, owners = present.owners[0], np.tile(present.owners, (size + 1, 1))
        if n_items:
            rows = np.arange(1, size + 1)
            items, others = rng.integers(n_items, size=(2, size))
            owners[rows, items] = np.where(rows % 2, rng.integers(n_agents, size=size), now[others])
            owners[rows[1::2], others[1::2]] = now[items[1::2]]
        return Batch(self.instance, owners)


def _stored(gains: Array) -> Array:
    return gains[:1] if gains.strides[0] == 0 else gains


def _deals(n_agents: int, n_copies: int) -> Iterator[Array]:
    """The ways to deal out equal items, as rising owners, in tables of bounded size."""
    ways = combinations_with_replacement(range(n_agents), n_copies)
    while table := list(islice(ways, max(1, min(_MOST_DEALS, _BATCH_CELLS // n_copies)))):
        yield np.array(table, dtype=np.intp)
