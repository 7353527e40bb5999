"""The circulation with the highest sum of gains, exactly.

OR-Tools' cost scaling (Goldberg and Tarjan) solves for the most promising pairs, with costs rounded
to fit its integers. Cycle cancelling (Klein) follows, in integers of any size. It leaves
potentials, and these either prove the optimum or name the pairs that were missing.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from manna_core.model.errors import UndecidedError
from manna_core.model.feasible import Region
from manna_core.model.matrices import Array, magnitude
from manna_core.runtime.effort import spend
from manna_core.solvers.feasible_sets.network import Arcs, Network
from manna_core.solvers.linear.shortest_paths import shortest_paths
from manna_core.solvers.or_tools import has_ortools

_FEW_PAIRS = 5_000  # the solver takes so many in less time than choosing among them would
_FIRST_WIDTH = 2  # pairs offered at first, for each that an agent or an item can expect to hold
_BLOCK_CELLS = 2**17  # of the matrix are worked on at a time, which then stay in the cache
_SECONDS_AN_ARC = 1e-6
_SECONDS_A_CELL = 1e-8


def best_flow(
    network: Network, region: Region, gains: Array, start: Array | None, few: int = _FEW_PAIRS
) -> Array | None:
    """Who holds what at the optimum: `start` itself if it is one, None if nothing is feasible."""
    search = _Search(network, region, gains, few)
    held = search.feasible() if start is None else search.offer(np.flatnonzero(start))
    if held is None:
        return None
    best = search.optimal(held, is_rounded_optimum=start is None)
    if start is not None and best is held:
        return start
    holds = np.zeros(gains.shape, dtype=bool)
    holds.flat[best] = True
    return holds


class _Search:
    """A pair is its flat position in the matrix, and a set of pairs is a sorted array."""

    def __init__(self, network: Network, region: Region, gains: Array, few: int) -> None:
        self._network, self._region, self._gains, self._few = network, region, gains, few
        self._size = magnitude(gains)
        self._shift, self._kind = _precision(self._size, network.n_nodes)
        self._rng = np.random.default_rng(0)
        self._offered = np.zeros(0, dtype=np.intp)

    def offer(self, pairs: Array) -> Array:
        spend(2e-4 + _SECONDS_A_CELL * self._gains.size)
        merged = np.sort(np.concatenate([self._offered, pairs]))
        self._offered = merged[np.diff(merged, prepend=-1) > 0]
        self._pairs = np.divmod(self._offered, self._gains.shape[1])
        self._arcs = self._network.arcs(*self._pairs, self._region.required)
        return pairs

    def feasible(self) -> Array | None:
        """The best under rounded gains, among enough of the most promising pairs."""
        width, potentials = _FIRST_WIDTH, np.zeros(self._network.n_nodes, dtype=self._kind)
        self.offer(np.flatnonzero(self._region.required))
        while (promising := self._promising(potentials, width)) is not None:
            self.offer(promising)
            if (held := self._solved()) is not None:
                return held
            width *= 3
        self.offer(np.flatnonzero(~self._region.forbidden))
        return self._solved()

    def optimal(self, held: Array, *, is_rounded_optimum: bool) -> Array:
        potentials = np.zeros(self._network.n_nodes, dtype=self._kind)
        while True:
            flow = self._network.flow(*self._pairs, np.isin(self._offered, held))
            costs = -self._gains[self._pairs].astype(self._kind)
            cycle = _improving_cycle(self._arcs, flow, costs, potentials)
            if cycle is None:
                missing = self._underpriced(potentials, most := len(held) + len(potentials))
                if not len(missing):
                    return held
                # Where many are missing, the best of each agent and item do more than all of a few.
                promising = (
                    self._promising(potentials, _FIRST_WIDTH) if len(missing) > most else None
                )
                if promising is not None:
                    missing = np.concatenate([missing[:1], promising])
                self.offer(missing)
                is_rounded_optimum = False
                continue
            potentials[:] = 0
            if is_rounded_optimum:  # so only the rounding hid this cycle
                held = np.setxor1d(held, self._offered[cycle[0][cycle[0] < len(self._offered)]])
            else:
                solved, is_rounded_optimum = self._solved(), True
                assert solved is not None
                held = solved

    def _solved(self) -> Array | None:
        costs = -self._rounded(self._gains[self._pairs])
        flow = _cheapest_circulation(self._arcs, costs, self._network.n_nodes)
        return None if flow is None else self._offered[flow[: len(costs)] > 0]

    def _rounded(self, amounts: Array) -> Array:
        return (amounts >> self._shift if self._shift else amounts).astype(np.int64, copy=False)

    def _surpluses(self, potentials: Array) -> Iterator[tuple[slice, Array]]:
        """Some rows at a time: by how much each rounded gain exceeds what the potentials allow."""
        shape, prices = self._gains.shape, self._rounded(potentials)
        tails, heads = (np.broadcast_to(prices[nodes], shape) for nodes in self._network[:2])
        step = max(1, _BLOCK_CELLS // shape[1])
        for rows in (slice(first, first + step) for first in range(0, shape[0], step)):
            surplus = self._rounded(self._gains[rows]) - tails[rows]
            surplus += heads[rows]
            yield rows, surplus

    def _promising(self, potentials: Array, width: int) -> Array | None:
        """Each agent's and each item's few pairs of highest surplus. None stands for all."""
        shape = self._gains.shape
        limits = (limit for limit in self._region.limits if limit.name in ("copies", "load"))
        expected = min(int(limit.most.sum()) for limit in limits)
        counts = [width * (1 + expected // side) + 2 for side in shape]
        if self._gains.size <= self._few or counts[0] >= shape[1] or counts[1] >= shape[0]:
            return None
        spend(3 * _SECONDS_A_CELL * self._gains.size)
        scores, promising = np.empty(shape, dtype=np.float32), np.empty(shape, dtype=bool)
        # A little noise spreads the ties. Each row takes another stretch of it.
        noise = self._rng.random(4 * sum(shape), dtype=np.float32)
        stretches = sliding_window_view(
            noise * max(1.0, (self._size >> self._shift) * 1e-5), shape[1]
        )
        for rows, surplus in self._surpluses(potentials):
            block = scores[rows]
            block[:] = surplus
            block += stretches[self._rng.integers(len(stretches), size=len(block))]
            block[self._region.forbidden[rows]] = -np.inf
            promising[rows] = block >= np.partition(block, -counts[0])[:, -counts[0], None]
        step = max(16, _BLOCK_CELLS // 4 // shape[0])
        for columns in (slice(first, first + step) for first in range(0, shape[1], step)):
            block = scores[:, columns]
            promising[:, columns] |= (
                block >= np.partition(block.T.copy(), -counts[1])[:, -counts[1]]
            )
        return np.flatnonzero(promising & ~self._region.forbidden)

    def _underpriced(self, potentials: Array, most: int) -> Array:
        """Pairs not yet offered that gain more than the potentials allow: all, or over `most`."""
        gains, n_items = self._gains, self._gains.shape[1]
        tails, heads = (np.broadcast_to(nodes, gains.shape) for nodes in self._network[:2])
        found: list[Array] = []
        for rows, surplus in self._surpluses(potentials):
            # Each of the three roundings errs by less than 1.
            doubtful = (surplus > (-2 if self._shift else 0)) & ~self._region.forbidden[rows]
            first = rows.start * n_items
            low, high = self._offered.searchsorted([first, first + doubtful.size])
            doubtful.flat[self._offered[low:high] - first] = False
            place = np.divmod(pairs := np.flatnonzero(doubtful) + first, n_items)
            found.append(pairs[gains[place] > potentials[tails[place]] - potentials[heads[place]]])
            if sum(map(len, found)) > most:
                break
        return np.concatenate(found)


def best_amounts(arcs: Arcs, gains: Array, n_nodes: int) -> Array:
    """What the first arcs, which have these gains, carry at the optimum of a feasible network."""
    shift, kind = _precision(magnitude(gains), n_nodes)
    flow = _cheapest_circulation(arcs, -(gains >> shift).astype(np.int64), n_nodes)
    assert flow is not None
    costs = -gains.astype(kind)
    while found := _improving_cycle(arcs, flow, costs, np.zeros(n_nodes, dtype=kind)):
        flow[found[0]] += found[1]
    return flow[: len(gains)]


def _precision(size: int, n_nodes: int) -> tuple[int, type[np.int64 | object]]:
    """The bits that gains of this size lose for OR-Tools, and the type of exact potentials."""
    # OR-Tools multiplies costs by the number of nodes, and adds them up along paths.
    shift = (size * (n_nodes + 2) ** 2 >> 59).bit_length()
    return shift, np.int64 if size * (n_nodes + 8) < 2**59 else object


def blocks_in_conflict(network: Network, arcs: Arcs) -> tuple[Array, Array]:
    """The blocks whose least, and whose most, make up a minimum cut, if the arcs are infeasible."""
    stuck = _stuck_nodes(arcs, _supplies(arcs, network.n_nodes))
    inward, outward = stuck[network.blocks.heads], stuck[network.blocks.tails]
    return inward & ~outward, outward & ~inward


def _stuck_nodes(arcs: Arcs, supplies: Array) -> Array:
    if not has_ortools("graph.python.max_flow"):
        from manna_core.solvers.feasible_sets.networkx_flows import stuck_nodes

        return stuck_nodes(arcs, supplies)
    from ortools.graph.python.max_flow import SimpleMaxFlow

    nodes = np.arange(len(supplies))
    source, sink = len(nodes), len(nodes) + 1
    solver = SimpleMaxFlow()
    solver.add_arcs_with_capacity(arcs.tails, arcs.heads, arcs.most - arcs.least)
    solver.add_arcs_with_capacity(np.full_like(nodes, source), nodes, np.maximum(supplies, 0))
    solver.add_arcs_with_capacity(nodes, np.full_like(nodes, sink), np.maximum(-supplies, 0))
    solver.solve(source, sink)
    return np.isin(nodes, solver.get_source_side_min_cut())


def _supplies(arcs: Arcs, n_nodes: int) -> Array:
    """What each node is left with once every arc carries its least."""
    supplies = np.zeros(n_nodes, dtype=np.int64)
    np.add.at(supplies, arcs.heads, arcs.least)
    np.subtract.at(supplies, arcs.tails, arcs.least)
    return supplies


def _cheapest_circulation(arcs: Arcs, costs: Array, n_nodes: int) -> Array | None:
    """`costs` are those of the first arcs. The rest are free."""
    if (arcs.least > arcs.most).any():
        return None
    costs = np.pad(costs, (0, len(arcs.tails) - len(costs)))
    if not has_ortools("graph.python.min_cost_flow"):
        from manna_core.solvers.feasible_sets.networkx_flows import cheapest_flow

        return cheapest_flow(arcs, costs, _supplies(arcs, n_nodes))
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    spend(_SECONDS_AN_ARC * len(arcs.tails))
    solver = SimpleMinCostFlow()
    added = solver.add_arcs_with_capacity_and_unit_cost(
        arcs.tails, arcs.heads, arcs.most - arcs.least, costs
    )
    solver.set_nodes_supplies(np.arange(n_nodes), _supplies(arcs, n_nodes))
    status = solver.solve()
    if status == solver.INFEASIBLE:
        return None
    if status != solver.OPTIMAL:
        raise UndecidedError(f"OR-Tools could not solve the flow ({status.name}).")
    flow: Array = solver.flows(added) + arcs.least
    return flow


def _improving_cycle(
    arcs: Arcs, flow: Array, costs: Array, potentials: Array
) -> tuple[Array, Array] | None:
    """A negative residual cycle, as arcs and their changes. None once the potentials settle."""
    costs = np.concatenate([costs, np.zeros(len(flow) - len(costs), dtype=costs.dtype)])
    forward, backward = np.flatnonzero(flow < arcs.most), np.flatnonzero(flow > arcs.least)
    tails = np.concatenate([arcs.tails[forward], arcs.heads[backward]])
    heads = np.concatenate([arcs.heads[forward], arcs.tails[backward]])
    costs = np.concatenate([costs[forward], -costs[backward]])
    steps, cycle = shortest_paths(potentials, costs, (tails, heads))
    used = steps[cycle]
    changes = np.where(used < len(forward), 1, -1)
    return (np.concatenate([forward, backward])[used], changes) if cycle else None
