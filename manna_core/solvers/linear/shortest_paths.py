"""Bellman and Ford's method, as array operations, which beat a graph library many times."""

from __future__ import annotations

from itertools import count

import numpy as np

from manna_core.model.matrices import Array
from manna_core.runtime.effort import spend

_ROUNDS_A_LOOK = 4  # for a cycle, which costs as much as a small round; most searches end sooner
_SECONDS_A_ROUND, _SECONDS_AN_ARC = 5e-5, 1e-8


def shortest_paths(
    distances: Array,
    costs: Array,
    arcs: tuple[Array, Array] | None = None,
    *,
    until: Array | None = None,
) -> tuple[Array, list[int]]:
    """Lower `distances` in place. Give each node's last step, and the nodes of a negative cycle.

    `costs[tail, head]` is a square table, and a step is then the node before. Or `arcs` lists the
    tails and the heads, `costs` has one entry each, and a step is an arc's number. No step is -1.
    The cycle is empty if there is none, and runs against the arcs. With `until`, a mask of nodes,
    and no negative cost, distances are right only up to the nearest of those.

    >>> distances = np.array([0, 9, 9])
    >>> steps, cycle = shortest_paths(distances, np.array([[0, 1, 5], [1, 0, 1], [5, 1, 0]]))
    >>> distances.tolist(), steps.tolist(), cycle
    ([0, 1, 2], [-1, 0, 1], [])
    """
    steps, lowered = np.full(len(distances), -1), np.ones(len(distances), dtype=bool)
    for done in count(1):
        if until is not None:
            lowered &= distances < distances[until].min()
        if not lowered.any():
            break
        if arcs is None:
            tails = np.flatnonzero(lowered)
            offers = distances[tails, None] + costs[tails]
            lowered = (best := offers.min(axis=0)) < distances
            steps[lowered] = tails[offers[:, lowered].argmin(axis=0)]
            distances[lowered] = best[lowered]
        else:
            spend(_SECONDS_A_ROUND + _SECONDS_AN_ARC * len(costs))
            used = np.flatnonzero(lowered[arcs[0]])
            offers = distances[arcs[0][used]] + costs[used]
            better = offers < distances[arcs[1][used]]
            used, offers = used[better], offers[better]
            np.minimum.at(distances, heads := arcs[1][used], offers)
            best = offers == distances[heads]
            steps[heads[best]], lowered[:], lowered[heads] = used[best], False, True
        if until is None and done % _ROUNDS_A_LOOK == 0 and lowered.any():
            before = steps if arcs is None else np.where(steps < 0, -1, arcs[0][steps])
            if cycle := _cycle_of(before):
                return steps, cycle
    return steps, []


def _cycle_of(parents: Array) -> list[int]:
    """The nodes of a cycle, if there is one, where each node has a parent or -1."""
    ancestors = np.append(parents, -1)
    for _ in range(len(parents).bit_length()):
        ancestors = ancestors[ancestors]
    cycle = [int(ancestors.max())]
    if cycle[0] < 0:
        return []
    while (node := int(parents[cycle[-1]])) != cycle[0]:
        cycle.append(node)
    return cycle
