"""Who envies whom, kept up to date while a search moves items."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from manna_axioms.pareto.weighted_sums import in_whole_numbers
from manna_core import Array, Exact

Move = tuple[int, int]
"""An item and its new owner."""

# Past this many agents Python integers are too slow, and floats stand in for them.
_MOST_AGENTS_WITH_HUGE_INTEGERS = 40


class EnvyTable:
    """A changing allocation. Its figures steer a search, and decide nothing."""

    def __init__(self, matrix: Array, owners: Array, entitlements: Sequence[Exact] = (1,)) -> None:
        n_agents = len(matrix)
        whole = in_whole_numbers([1 / Fraction(entitlement) for entitlement in entitlements])
        if max(whole) > 1 and max(whole) * int(stakes(matrix).max()) * 4 >= 2**63:
            matrix = matrix.astype(object)
        self.discounts = np.resize(np.array(whole, dtype=matrix.dtype), n_agents)
        """What an agent's bundle is multiplied by in every figure: one over her entitlement."""
        self.stakes = stakes(matrix) * self.discounts
        if matrix.dtype == object and n_agents > _MOST_AGENTS_WITH_HUGE_INTEGERS:
            matrix = (matrix / stakes(matrix)[:, None]).astype(float)
            self.stakes = self.discounts = (self.discounts / max(whole)).astype(float)
        self.matrix, self.owners = matrix, owners.copy()
        self.values = np.zeros((n_agents, n_agents), dtype=matrix.dtype)
        """`[a, b]`: a's utility for b's bundle."""
        self.best_goods = np.zeros_like(self.values)
        """`[a, b]`: a's utility for her best good in b's bundle, or 0."""
        self.worst_chores = np.zeros(n_agents, dtype=matrix.dtype)
        """What each agent's worst own chore costs her, or 0."""
        for agent in range(n_agents):
            self._recount(agent)

    def bundle(self, agent: int) -> Array:
        return np.flatnonzero(self.owners == agent)

    def move(self, moves: Iterable[Move]) -> list[int]:
        """Make the moves, and say whose bundles changed."""
        changed = set()
        for item, taker in moves:
            changed |= {int(self.owners[item]), taker}
            self.owners[item] = taker
        for agent in changed:
            self._recount(agent)
        return sorted(changed)

    def envy(self) -> Array:
        """`[a, b]`: a's envy of b, as a share of her stake."""
        return shares(self.values - self.values.diagonal()[:, None], self.stakes[:, None])

    def excess(self) -> Array:
        """The part of `envy` that is left after the largest repair. EF1 makes it all 0."""
        gaps = self.values - self.values.diagonal()[:, None]
        gaps -= np.maximum(self.best_goods, self.worst_chores[:, None])
        return shares(gaps, self.stakes[:, None])

    def _recount(self, agent: int) -> None:
        seen = self.matrix[:, self.bundle(agent)] * self.discounts[agent]
        self.values[:, agent] = seen.sum(axis=1)
        self.best_goods[:, agent] = seen.max(axis=1, initial=0)
        self.worst_chores[agent] = -seen[agent].min(initial=0)


def stakes(matrix: Array) -> Array:
    """For each agent, the gap between her best and worst bundles, and at least 1."""
    gaps: Array = np.maximum(np.abs(matrix).sum(axis=1), 1)
    return gaps


def shares(amounts: Array, wholes: Array) -> Array:
    """The positive amounts over their wholes, as floats, and 0 for the others."""
    ratios: Array = (np.maximum(amounts, 0) / wholes).astype(float, copy=False)
    return ratios


def drawn(rng: np.random.Generator, chances: Array) -> int:
    """A position in the flattened array, drawn in proportion to its entry."""
    totals = chances.cumsum()
    return int(totals.searchsorted((1 - rng.random()) * totals[-1]))
