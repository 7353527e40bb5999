"""Weights under which each good is with its highest weighted valuers, as at a market's prices.

Such weights support an allocation whatever the loads are. In logarithms they are shortest paths,
which cost what the positive utilities cost. Floats find them, and the caller checks them.
"""

import math
from fractions import Fraction

import numpy as np

from manna_core import Allocation, Array, shortest_paths

_UNITS = 2**45  # of a logarithm: about what a float gets right
_MARGIN = 2**9  # of those units: more than the rounding adds up to along a path
_TIE = 16 * _MARGIN  # so that a cycle which is no tie can spare the margins of its arcs
_PRECISION = 10**12  # of a weight, which is finer than the margin
_LARGEST_WEIGHT = 2**1000  # past which checking them would take longer than other methods


def market_weights(allocation: Allocation) -> list[int] | None:
    """None proves nothing."""
    instance, stored = allocation.instance, allocation.instance.stored
    agents, items = ((stored.matrix > 0) & ~stored.required).nonzero()
    values, is_held = stored.matrix[agents, items], allocation.stored_holds[agents, items]
    if not len(values) or values.max() >= _LARGEST_WEIGHT:
        return None
    # A price is at most a holder's weighted utility, and at least anyone else's.
    items, logs = items + instance.n_agents, np.rint(np.log(values.astype(float)) * _UNITS)
    arcs = np.where(is_held, agents, items), np.where(is_held, items, agents)
    costs = np.where(is_held, logs, -logs).astype(np.int64) + 1  # so that no tie is a cycle
    levels = np.zeros(sum(instance.shape), dtype=np.int64)
    if shortest_paths(levels, costs, arcs)[1]:
        return None
    # Rounding must not turn any pair round, so each gets a margin, unless it lies on a tie.
    tied = _on_cycles(arcs, costs + levels[arcs[0]] - levels[arcs[1]] <= _TIE, len(levels))
    if shortest_paths(levels, costs - _MARGIN * ~tied, arcs)[1]:
        return None
    own = levels[: instance.n_agents]
    return _keeping_ties((own - own.min()) / _UNITS, agents[tied], items[tied], values[tied])


def _on_cycles(arcs: tuple[Array, Array], is_tight: Array, n_nodes: int) -> Array:
    """Which arcs lie on a cycle of tight ones."""
    import networkx as nx

    graph = nx.DiGraph(zip(*(ends[is_tight].tolist() for ends in arcs), strict=True))
    parts = np.zeros(n_nodes, dtype=np.intp)
    for number, nodes in enumerate(nx.strongly_connected_components(graph)):
        parts[list(nodes)] = number
    on_cycles: Array = is_tight & (parts[arcs[0]] == parts[arcs[1]])
    return on_cycles


def _keeping_ties(levels: Array, agents: Array, items: Array, values: Array) -> list[int] | None:
    """Whole weights near these logarithms. Agents who tie for an item keep their exact ratio."""
    import networkx as nx

    graph = nx.empty_graph(len(levels))
    graph.add_weighted_edges_from(
        zip(agents.tolist(), items.tolist(), values.tolist(), strict=True)
    )
    groups: list[dict[int, int]] = []
    for root in map(min, nx.connected_components(graph)):
        ratios = {root: Fraction(1)}
        for near, far in nx.bfs_edges(graph, root):
            value = graph[near][far]["weight"]
            ratios[far] = ratios[near] * value if near < far else ratios[near] / value
        own = {agent: ratio for agent, ratio in ratios.items() if agent < len(levels)}
        scale = math.lcm(*(ratio.denominator for ratio in own.values()))
        groups.append({agent: int(ratio * scale) for agent, ratio in own.items()})
    unit = _PRECISION * max(min(group.values()) for group in groups)
    if math.log(unit) + levels.max() > math.log(_LARGEST_WEIGHT):
        return None
    weights = [0] * len(levels)
    for group in groups:
        root = min(group)
        factor = round(Fraction(math.exp(levels[root])) * unit / group[root])
        for agent, whole in group.items():
            weights[agent] = factor * whole
    return weights
