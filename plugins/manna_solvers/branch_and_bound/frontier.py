"""Handing out one item after another, to thousands of partial allocations at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from manna_core import Array, spend
from manna_solvers.branch_and_bound.deficits import MARGIN
from manna_solvers.branch_and_bound.knapsacks import Knapsacks

_FEW = 64  # partial allocations, among which repeats are not worth finding


class _Frontier(NamedTuple):
    """Partial allocations of the first `depth` items."""

    depth: int
    utilities: Array
    bounds: Array
    parents: Array
    owners: Array
    before: _Frontier | None


class Branching:
    """With groups of `identical` agents only utilities count, and may be swapped within each."""

    def __init__(
        self, knapsacks: Knapsacks, multipliers: Array, identical: list[list[int]] | None
    ) -> None:
        self._knapsacks, self._multipliers, self._identical = knapsacks, multipliers, identical
        self._root, self._tables = knapsacks.tables(multipliers)
        self._layers = knapsacks.allowed[:, knapsacks.order].cumsum(axis=1) - 1
        self._mixer = np.random.default_rng(0).integers(1, 2**62, len(self._layers))
        self.seconds = 0.0
        """The estimated work so far."""

    def owners(self, width: int) -> Iterator[Array | None]:
        """Tables of the allocations within the allowance, and None after every other step.

        `width` partial allocations advance together. Fewer reach an end sooner, and more are
        quicker to exhaust.
        """
        nothing = np.zeros(1, dtype=np.intp)
        start = self._knapsacks.start[None]
        stack = [_Frontier(0, start, np.array([self._root]), nothing, nothing, None)]
        while stack:
            frontier = stack.pop()
            if frontier.depth < len(self._knapsacks.order):
                stack += self._children(frontier, width)
                yield None
            else:
                yield self._owners(frontier)

    def _children(self, frontier: _Frontier, width: int) -> list[_Frontier]:
        """In parts, the most promising last."""
        knapsacks, tables, deficit = self._knapsacks, self._tables, self._knapsacks.deficit
        item = knapsacks.order[frontier.depth]
        takers = np.flatnonzero(knapsacks.allowed[:, item])
        spend(seconds := 1e-4 + 2e-8 * len(frontier.bounds) * (2 * len(takers) + len(self._layers)))
        self.seconds += seconds
        layers, utilities = self._layers[takers, frontier.depth], frontier.utilities[:, takers]
        without = knapsacks.bucket(takers, utilities)
        with_it = knapsacks.bucket(takers, utilities + deficit.rows[takers, item])
        passing = tables[layers + 1, takers, without]
        bounds = tables[layers + 1, takers, with_it] - passing
        bounds += deficit.losses[takers, item] + self._multipliers[item]
        if_all_pass = frontier.bounds + (passing - tables[layers, takers, without]).sum(axis=1)
        bounds += if_all_pass[:, None]
        parents, choices = np.nonzero(bounds <= deficit.allowance + MARGIN)
        owners, bounds = takers[choices], bounds[parents, choices]
        utilities = frontier.utilities[parents]
        utilities[np.arange(len(owners)), owners] += deficit.rows[owners, item]
        kept = self._distinct(utilities)
        if len(kept) > width:
            kept = kept[np.argsort(bounds[kept], kind="stable")]
        return [
            _Frontier(frontier.depth + 1, utilities[k], bounds[k], parents[k], owners[k], frontier)
            for k in (kept[start : start + width] for start in range(0, len(kept), width)[::-1])
        ]

    def _distinct(self, utilities: Array) -> Array:
        """Where only utilities count, the partial allocations that repeat no other's."""
        groups = [group for group in self._identical or () if len(group) > 1]
        if self._identical is None or len(utilities) < (2 if groups else _FEW):
            return np.arange(len(utilities))
        keys = utilities.copy() if groups else utilities
        for group in groups:
            keys[:, group] = np.sort(keys[:, group], axis=1)
        order = np.argsort(keys @ self._mixer, kind="stable")
        ordered = keys[order]
        distinct: Array = order[np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))]
        return distinct

    def _owners(self, frontier: _Frontier) -> Array:
        positions = np.arange(len(frontier.bounds))
        owners = np.tile(self._knapsacks.allowed.argmax(axis=0), (len(positions), 1))
        while frontier.before is not None:
            owners[:, self._knapsacks.order[frontier.depth - 1]] = frontier.owners[positions]
            positions, frontier = frontier.parents[positions], frontier.before
        return owners
