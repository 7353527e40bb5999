"""Cheap searches for a Pareto improvement, which may miss one."""

import numpy as np

from manna_axioms.pareto.improvements import transferred
from manna_core import Allocation, check_time

_MOST_ITEMS_FOR_RINGS = 1500  # the graph may have an arc for every two, each a Python object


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
    """Agents in a ring each give up one item, or nothing, and take the next one's.

    These are the trading cycles of Shapley and Scarf.
    """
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
