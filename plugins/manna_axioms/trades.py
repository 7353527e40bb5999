"""Searches for a Pareto improvement that need no solver."""

import numpy as np

from manna_axioms.improvements import transferred
from manna_core import Allocation, Array, check_time

_MOST_FRONTIER_CELLS = 2**21
_MOST_ITEMS_FOR_RINGS = 1500


class TooLargeError(Exception):
    """Enumeration would take too much memory."""


def improvement_by_enumeration(allocation: Allocation) -> Allocation | None:
    """Give out the items one by one, in every way that might still leave nobody worse off."""
    instance = allocation.instance
    matrix, n_agents = instance.matrix, instance.n_agents
    if n_agents * max(n_agents, instance.n_items) > _MOST_FRONTIER_CELLS // 64:
        raise TooLargeError
    order = np.argsort(-np.abs(matrix).max(axis=0), kind="stable")
    # What each agent, and all together, could gain if the items not yet given went their way.
    hopes = np.maximum(matrix, 0)
    slack = (hopes.sum(axis=1) - allocation.batch.utilities[0])[None]
    surplus = np.array([instance.top.sum() - allocation.batch.utilities.sum()], dtype=matrix.dtype)
    kept: list[tuple[Array, Array]] = []
    for item in order.tolist():
        if slack.size * n_agents > _MOST_FRONTIER_CELLS:
            raise TooLargeError
        slacks = slack[:, None] + (np.diag(matrix[:, item]) - hopes[:, item])
        surpluses = surplus[:, None] + (matrix[:, item] - instance.top[item])
        alive = ((slacks >= 0).all(axis=2) & (surpluses > 0)).nonzero()
        if not len(alive[0]):
            return None
        slack, surplus = slacks[alive], surpluses[alive]
        kept.append((alive[0], alive[1]))
    if not kept:
        return None
    moves, state = {}, 0
    for item, (parents, owners) in zip(order[::-1].tolist(), reversed(kept), strict=True):
        moves[item], state = owners[state], parents[state]
    return transferred(allocation, moves)


def improvement_by_swap(allocation: Allocation) -> Allocation | None:
    """Two agents exchange one item each."""
    matrix, owners = allocation.instance.matrix, allocation.owner_array
    own = allocation.batch.own_entries[0]
    for item, owner in enumerate(allocation.owners):
        mine, theirs = matrix[owner] - own[item], matrix[owners, item] - own
        gaining = (mine >= 0) & (theirs >= 0) & (mine + theirs > 0)
        if gaining.any():
            other = int(gaining.argmax())
            return transferred(allocation, {item: allocation.owners[other], other: owner})
        if item > _MOST_ITEMS_FOR_RINGS:
            check_time()
    return None


def improvement_by_ring(allocation: Allocation) -> Allocation | None:
    """Agents in a ring each give up one item, or nothing, and take the next one's."""
    instance = allocation.instance
    if instance.n_items + instance.n_agents > _MOST_ITEMS_FOR_RINGS:
        return None
    import networkx as nx

    # Each agent also holds a blank, so that a ring can include gifts.
    holders = np.concatenate([allocation.owner_array, np.arange(instance.n_agents)])
    seen = np.hstack([instance.matrix, np.zeros((instance.n_agents,) * 2, dtype=int)])[holders]
    gains = seen - seen.diagonal()[:, None]
    graph = nx.DiGraph(np.argwhere((gains >= 0) & (holders[:, None] != holders)).tolist())
    for component in nx.strongly_connected_components(graph):
        for first in sorted(component):
            for second in graph[first]:
                if second in component and gains[first, second] > 0:
                    ring = nx.shortest_path(graph, second, first)
                    steps = zip([first, *ring], ring, strict=False)
                    moves = {new: holders[old] for old, new in steps if new < instance.n_items}
                    return transferred(allocation, moves)
    return None
