"""Quotas as a flow network, where they are one.

That is so when the blocks are unsized and fall into two laminar families (Budish, Che, Kojima and
Milgrom). Flow leaves the root, runs down the nested blocks of one family, crosses by a pair, and
returns up the blocks of the other. The feasible allocations are then the whole circulations.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from manna_core.model.limits import Limit
from manna_core.model.matrices import Array

ROOT = 0


class Arcs(NamedTuple):
    tails: Array
    heads: Array
    least: Array
    most: Array


class Network(NamedTuple):
    """Each block is a node, and has one arc that joins it to the block around it."""

    tails: Array
    heads: Array
    """The ends of each pair's arc, by agent and item. An axis that does not matter has length 1."""
    blocks: Arcs
    limits: tuple[Limit, ...]
    """Whose blocks these are, in order."""
    gains: Array = np.zeros(0, dtype=np.int64)
    """What a unit on each of the blocks' arcs earns, if any does. There may then be more arcs."""

    @property
    def n_nodes(self) -> int:
        return 1 + sum(len(limit.least) for limit in self.limits)

    def ends(self, agents: Array, items: Array) -> tuple[Array, Array]:
        tails, heads = (nodes[agents % len(nodes), items % nodes.shape[1]] for nodes in self[:2])
        return tails, heads

    def arcs(self, agents: Array, items: Array, required: Array) -> Arcs:
        """The arcs of these pairs, and after them those of the blocks."""
        pairs = (
            *self.ends(agents, items),
            required[agents, items],
            np.ones(len(agents), dtype=np.int64),
        )
        return Arcs(*map(np.concatenate, zip(pairs, self.blocks, strict=True)))

    def flow(self, agents: Array, items: Array, held: Array) -> Array:
        """The flow on those `arcs`, if the pairs that are `held` are the whole allocation."""
        totals = (limit.totals(agents[held], items[held]) for limit in self.limits)
        return np.concatenate([held.astype(np.int64), *totals])


@lru_cache(maxsize=2)
def network_of(limits: tuple[Limit, ...]) -> Network | None:
    """None if the limits are no flow. The first must be the copies."""
    if any(limit.is_optional for limit in limits):
        return None
    binding = [limits[0], *(limit for limit in limits[1:] if _can_bind(limit))]
    if any((limit.sizes[limit.item_parts >= 0] != 1).any() for limit in binding):
        return None
    sides = _two_families(binding)
    if sides is None:
        return None
    order = sorted(range(len(binding)), key=lambda k: -_block_cells(binding[k]))
    ends = [np.full((1, 1), ROOT, dtype=np.int32) for _ in range(2)]
    arcs, first_node = [], 1
    for k in order:
        limit, side = binding[k], sides[k]
        ends[side], parents = _descend(ends[side], limit, first_node)
        nodes = first_node + np.arange(len(parents))
        arcs.append((*((nodes, parents) if side else (parents, nodes)), limit.least, limit.most))
        first_node += len(parents)
    blocks = Arcs(*map(np.concatenate, zip(*arcs, strict=True)))
    return Network(ends[0], ends[1], blocks, tuple(binding[k] for k in order))


def _can_bind(limit: Limit) -> bool:
    return bool(limit.least.any() or (limit.most < limit.full).any())


def _two_families(limits: Sequence[Limit]) -> list[int] | None:
    """0 or 1 for each limit, different for any two that cross. The copies get 1."""
    shapes = [(_side(x.agent_parts, x.counted is None), _side(x.item_parts, True)) for x in limits]
    families: dict[int, int] = {}
    for start in range(len(limits)):
        waiting = [] if start in families else [start]
        families.setdefault(start, int(start == 0))
        for k in waiting:
            for other, shape in enumerate(shapes):
                is_apart = other == k or families.get(other) == 1 - families[k]
                if not is_apart and _cross(shapes[k], shape):
                    if other in families:
                        return None
                    families[other] = 1 - families[k]
                    waiting.append(other)
    return [families[k] for k in range(len(limits))]


class _Side(NamedTuple):
    members: int
    """As the bits of a number."""
    one_by_one: bool
    is_whole: bool
    """Whether all the members are in each block."""


def _side(parts: Array, is_whole: bool) -> _Side:
    inside = parts >= 0
    members = int.from_bytes(np.packbits(inside).tobytes())
    return _Side(members, int(parts.max(initial=0)) + 1 == int(inside.sum()), is_whole)


def _cross(first: Sequence[_Side], second: Sequence[_Side]) -> bool:
    """Whether a block of each overlap, with neither inside the other."""

    def inside(x: _Side, y: _Side) -> bool:
        return x.one_by_one or (y.is_whole and not y.one_by_one and not x.members & ~y.members)

    return (
        all(x.members & y.members for x, y in zip(first, second, strict=True))
        and not all(map(inside, first, second))
        and not all(map(inside, second, first))
    )


def _block_cells(limit: Limit) -> float:
    cells = int((limit.agent_parts == 0).sum()) * int((limit.item_parts == 0).sum())
    return cells if limit.counted is None else cells - 0.5


def _descend(nodes: Array, limit: Limit, first_node: int) -> tuple[Array, Array]:
    """Move each pair of the limit down to its block. Also give the node above each block."""
    sides = (limit.agent_parts, limit.item_parts)
    shape = [len(p) if p.any() else now for p, now in zip(sides, nodes.shape, strict=True)]
    shape = shape if limit.counted is None else list(limit.counted.shape)
    if tuple(shape) != nodes.shape:
        nodes = np.broadcast_to(nodes, shape).copy()
    cells = np.ix_(*(np.flatnonzero(p[:size] >= 0) for p, size in zip(sides, shape, strict=True)))
    cells = cells if limit.counted is None else limit.counted.nonzero()
    blocks, parents = limit.blocks(*cells), np.full(len(limit.least), ROOT)
    parents[blocks], nodes[cells] = nodes[cells], first_node + blocks
    return nodes, parents
