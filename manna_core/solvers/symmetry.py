"""Agents and items that are interchangeable."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from attrs import frozen

from manna_core.model.instance import Instance
from manna_core.model.matrices import Array


@frozen
class Symmetry:
    """Groups of equal agents and of equal items.

    By swaps, every allocation becomes one in which each group of items has rising owners, and an
    agent's counts of the item groups come, in dictionary order, no later than those of the next
    equal agent. Solvers look only at those (the lex-leaders of Crawford, Ginsberg, Luks and Roy).
    """

    agents: list[list[int]]
    items: list[list[int]]

    @classmethod
    def of(cls, instance: Instance) -> Symmetry:
        rows = instance.stored_rows
        agents = _equal_rows(rows) if len(rows) > 1 else [list(range(instance.n_agents))]
        if "entitlements" in instance.features:
            agents = _equal_rows(
                np.column_stack([instance.matrix, np.array(instance.entitlements, object)])
            )
        return cls(agents, _equal_rows(rows.T))

    @classmethod
    def none(cls, instance: Instance) -> Symmetry:
        return cls([[a] for a in range(instance.n_agents)], [[o] for o in range(instance.n_items)])

    @property
    def has_swaps(self) -> bool:
        return any(len(group) > 1 for group in (*self.agents, *self.items))

    def shuffled(self, rng: np.random.Generator) -> tuple[list[int], list[int]]:
        """A place for each agent and for each item, at random within the group. Some do move."""
        while True:
            agents, items = _shuffled(self.agents, rng), _shuffled(self.items, rng)
            if not self.has_swaps or (agents, items) != (sorted(agents), sorted(items)):
                return agents, items

    def generators(self) -> Iterator[tuple[list[int], list[int]]]:
        """A swap and a rotation for each group. Together they make every such shuffle."""
        agents, items = (list(range(sum(map(len, side)))) for side in (self.agents, self.items))
        yield from ((order, items) for order in _generators(self.agents, agents))
        yield from ((agents, order) for order in _generators(self.items, items))

    @property
    def neighbours(self) -> list[tuple[int, int]]:
        """Each agent with the next one equal to her."""
        return [pair for group in self.agents for pair in pairwise(group)]


def _shuffled(groups: list[list[int]], rng: np.random.Generator) -> list[int]:
    order = list(range(sum(map(len, groups))))
    for group in (group for group in groups if len(group) > 1):
        for old, new in zip(group, rng.permutation(group).tolist(), strict=True):
            order[old] = new
    return order


def _generators(groups: list[list[int]], order: list[int]) -> Iterator[list[int]]:
    for group in groups:
        for cycle in (group[:2], group)[: len(group) - 1]:
            following = dict(pairwise([*cycle, cycle[0]]))
            yield [following.get(place, place) for place in order]


def _equal_rows(rows: Array) -> list[list[int]]:
    groups: dict[object, list[int]] = {}
    for position, row in enumerate(rows):
        groups.setdefault(tuple(row) if row.dtype == object else row.tobytes(), []).append(position)
    return list(groups.values())
