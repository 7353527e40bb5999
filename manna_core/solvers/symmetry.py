"""Agents and items that are interchangeable."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

from attrs import frozen

from manna_core.model.instance import Instance


@frozen
class Symmetry:
    """Groups of equal agents and of equal items.

    Every allocation has a twin in which each group of items has rising owners, and in which an
    agent's counts of the item groups come, in dictionary order, no later than those of the next
    equal agent. Solvers look at those twins only.
    """

    agents: list[list[int]]
    items: list[list[int]]

    @classmethod
    def of(cls, instance: Instance) -> Symmetry:
        rows = instance.stored_rows.tolist()
        agents = _groups(rows) if len(rows) > 1 else [list(range(instance.n_agents))]
        return cls(agents, _groups(zip(*rows, strict=True)))

    @classmethod
    def none(cls, instance: Instance) -> Symmetry:
        return cls([[a] for a in range(instance.n_agents)], [[o] for o in range(instance.n_items)])

    @property
    def neighbours(self) -> list[tuple[int, int]]:
        """Each agent with the next one equal to her."""
        return [pair for group in self.agents for pair in pairwise(group)]


def _groups(vectors: Iterable[Iterable[int]]) -> list[list[int]]:
    groups: dict[tuple[int, ...], list[int]] = {}
    for position, vector in enumerate(vectors):
        groups.setdefault(tuple(vector), []).append(position)
    return list(groups.values())
