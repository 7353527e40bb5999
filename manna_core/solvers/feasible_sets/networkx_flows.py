"""Flows and cuts by networkx, for when OR-Tools does not load. They are many times slower."""

from __future__ import annotations

import networkx as nx
import numpy as np

from manna_core.model.matrices import Array
from manna_core.runtime.effort import spend
from manna_core.solvers.feasible_sets.network import Arcs

_SECONDS_AN_ARC = 5e-5


def cheapest_flow(arcs: Arcs, costs: Array, supplies: Array) -> Array | None:
    """What each arc carries, or None if the supplies cannot be moved."""
    spend(_SECONDS_AN_ARC * len(costs))
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((node, {"demand": -x}) for node, x in enumerate(supplies.tolist()))
    table = np.stack([arcs.tails, arcs.heads, arcs.most - arcs.least, costs], axis=1).tolist()
    edges = [
        (tail, head, graph.add_edge(tail, head, capacity=room, weight=cost))
        for tail, head, room, cost in table
    ]
    try:
        _, flow = nx.network_simplex(graph)
    except nx.NetworkXUnfeasible:
        return None
    carried: Array = arcs.least + [flow[tail][head][key] for tail, head, key in edges]
    return carried


def stuck_nodes(arcs: Arcs, supplies: Array) -> Array:
    """For each node, whether it is on the supplies' side of a minimum cut."""
    spend(_SECONDS_AN_ARC * len(arcs.tails))
    source, sink = len(supplies), len(supplies) + 1
    table = np.stack([arcs.tails, arcs.heads, arcs.most - arcs.least], axis=1).tolist()
    for node, supply in enumerate(supplies.tolist()):
        table += [(source, node, max(supply, 0)), (node, sink, max(-supply, 0))]
    # Reversed, since networkx gives the smallest side of the sink, and OR-Tools of the source.
    graph = nx.DiGraph()
    for tail, head, room in table:
        graph.add_edge(head, tail)
        graph[head][tail]["capacity"] = graph[head][tail].get("capacity", 0) + room
    _, (_, side) = nx.minimum_cut(graph, sink, source)
    return np.isin(np.arange(len(supplies)), list(side))
