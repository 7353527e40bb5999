"""Instances with few types of agent and of item: one unknown for each pair of types.

Each shape is a job. For `exists`, Z3 proposes utilities, `solve` finds an allocation, and Z3 is
told that it must fail. For `implies`, each table of counts is one query. A formula that quantifies
over allocations or splits still spells them all out, so types do not make it cheaper.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np

from manna_core.model.instance import Instance
from manna_core.runtime.clock import check_time


class Types(NamedTuple):
    """The most distinct rows, and the most distinct columns. None is any number."""

    agents: int | None = None
    items: int | None = None

    def restrict(self, n_agents: int, n_items: int) -> bool:
        """Whether they rule out any instance of this size."""
        return n_agents > (self.agents or n_agents) or n_items > (self.items or n_items)

    def admit(self, instance: Instance) -> bool:
        rows = instance.matrix.tolist()
        return not self.restrict(len(set(map(tuple, rows))), len(set(zip(*rows, strict=True))))

    def shapes(self, n_agents: int, n_items: int) -> Iterator[Shape]:
        """Each has as many types as it may. Two types may be equal, so that covers fewer too."""
        agents = partitions(n_agents, min(self.agents or n_agents, n_agents))
        items = partitions(n_items, min(self.items or n_items, n_items))
        return (Shape(*counts) for counts in product(agents, items))


class Shape(NamedTuple):
    """How many agents, and how many items, are of each type. Those of one type stand together."""

    agents: tuple[int, ...]
    items: tuple[int, ...]

    @property
    def firsts(self) -> tuple[list[int], list[int]]:
        """For each agent, and for each item, the first of its type."""
        agents, items = (
            np.repeat([0, *accumulate(counts[:-1])], counts).tolist() for counts in self
        )
        return agents, items

    def representatives(self) -> dict[tuple[int, int], tuple[int, int]]:
        """For each agent and item, the first pair of their types."""
        pairs = product(*map(enumerate, self.firsts))
        return {(agent, item): (a, o) for (agent, a), (item, o) in pairs}

    def generic(self) -> Instance:
        """An instance in which no two types are alike."""
        agents, items = self.firsts
        return Instance(np.add.outer(agents, items))


def partitions(total: int, parts: int, largest: int | None = None) -> Iterator[tuple[int, ...]]:
    """The ways to write a number as a falling sum of so many positive ones, the evenest first."""
    check_time()
    if parts == total:
        yield (1,) * parts
    elif parts:
        for first in range(-(-total // parts), min(largest or total, total - parts + 1) + 1):
            yield from ((first, *rest) for rest in partitions(total - first, parts - 1, first))
