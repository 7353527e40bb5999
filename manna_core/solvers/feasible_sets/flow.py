"""The circulation with the highest sum of gains, exactly, by column generation.

OR-Tools' cost scaling (Goldberg and Tarjan) solves for the most promising pairs, with costs rounded
to fit its integers. Cycle cancelling (Klein) follows, in integers of any size. It leaves
potentials, and these either prove the optimum or name the pairs that were missing.
"""

from __future__ import annotations

from itertools import chain, repeat

import numpy as np

from manna_core.model.errors import UndecidedError
from manna_core.model.feasible import Region
from manna_core.model.matrices import Array, magnitude
from manna_core.model.numbers import Exact
from manna_core.model.sparse import distinct
from manna_core.model.storage import filled_like, pairs_of, table_like
from manna_core.runtime.effort import spend
from manna_core.solvers.feasible_sets.network import Arcs, Network
from manna_core.solvers.feasible_sets.pricing import bits_to_drop, pricing_of
from manna_core.solvers.linear.shortest_paths import shortest_paths
from manna_core.solvers.or_tools import has_ortools

_FEW_PAIRS = 5_000  # the solver takes so many in less time than choosing among them would
# Pairs offered for each that an agent or an item can expect to hold, until something is feasible.
_WIDTHS = (2, 6, 18)
_LONGEST_CYCLE = 256  # arcs, as a rule. Each hides less than one unit of a rounded cost
_SECONDS_AN_ARC = 1e-6


def best_flow(
    network: Network, region: Region, gains: Array, start: Array | None, few: int = _FEW_PAIRS
) -> Array | None:
    """Who holds what at the optimum: `start` itself if it is one, None if nothing is feasible."""
    search = _Search(network, region, gains, 1, few)
    if start is not None:
        search.start_from(start)
    elif not search.find_feasible():
        return None
    if not search.improve(is_rounded_optimum=start is None) and start is not None:
        return start
    return table_like(region.forbidden, *search.held()[:2])


def best_amounts(network: Network, region: Region, gains: Array, cap: Exact) -> Array | None:
    """The best chances within the cap, times its denominator. None if it cannot be met."""
    search = _Search(network, region, gains, cap)
    if not search.find_feasible():
        return None
    search.improve(is_rounded_optimum=True)
    return table_like(region.forbidden, *search.held())


def blocks_in_conflict(network: Network, region: Region, cap: Exact = 1) -> tuple[Array, Array]:
    """The blocks whose least, and whose most, make up a minimum cut. None do if something fits."""
    search = _Search(network, region, filled_like(region.forbidden, 0), cap)
    stuck = np.zeros(network.n_nodes, dtype=bool) if search.find_feasible() else search.stuck
    inward, outward = stuck[network.blocks.heads], stuck[network.blocks.tails]
    return inward & ~outward, outward & ~inward


class _Search:
    """A pair is its flat position in the matrix. The pairs offered to the solver only grow."""

    stuck: Array
    """By node, if nothing is feasible: whether it is on the supplies' side of a minimum cut."""

    def __init__(
        self, network: Network, region: Region, gains: Array, cap: Exact, few: int = _FEW_PAIRS
    ) -> None:
        self._network, self._region, self._cap, self._few = network, region, cap, few
        self._pricing, self._shape = pricing_of(network, region, gains), gains.shape
        self._offered = np.zeros(0, dtype=np.intp)
        self._flow = np.zeros(len(network.blocks.tails), dtype=np.int64)

    def held(self) -> tuple[Array, Array, Array]:
        """Agents, items and amounts."""
        used = np.flatnonzero(self._flow[: len(self._offered)])
        return self._pairs[0][used], self._pairs[1][used], self._flow[used]

    def start_from(self, holds: Array) -> None:
        self._offer(self._flat(holds))
        self._flow = self._network.flow(*self._pairs, np.ones(len(self._offered), dtype=bool))

    def find_feasible(self) -> bool:
        """The best under rounded gains, among enough of the most promising pairs."""
        level, missing = self._pricing.level(), self._flat(self._region.required)
        for width in chain(_WIDTHS, repeat(0)):
            self._offer(np.append(missing, self._promising(level, width)) if width else missing)
            if self._solve():
                return True
            # Only a pair that leads out of the cut can help, whatever it gains.
            self.stuck = _stuck_nodes(self._arcs, _supplies(self._arcs, len(level)))
            nothing = filled_like(self._region.forbidden, 0)
            blind = pricing_of(self._network._replace(gains=level[:0]), self._region, nothing)
            missing = blind.underpriced(
                -self.stuck.astype(np.int64), self._offered, len(self._flow)
            )
            if not len(missing):
                break
        return False

    def improve(self, *, is_rounded_optimum: bool) -> bool:
        """Go on to the exact optimum, and say whether that changed anything."""
        potentials, is_changed, is_refined = self._pricing.level(), False, False
        while True:
            costs = -self._gains.astype(potentials.dtype)
            if cycle := _improving_cycle(self._arcs, self._flow, costs, potentials):
                if not is_rounded_optimum:
                    self._solve()
                elif not is_refined:  # only the rounding hid this cycle
                    self._refine()
                else:
                    self._flow[cycle[0]] += cycle[1]
                is_refined = is_rounded_optimum
                potentials[:], is_rounded_optimum, is_changed = 0, True, True
                continue
            most = len(self.held()[0]) + len(potentials)
            if not len(missing := self._pricing.underpriced(potentials, self._offered, most)):
                return is_changed
            # Where many are missing, the best of each agent and item do more than all of a few.
            if len(missing) > most:
                missing = np.concatenate([missing[:1], self._promising(potentials, _WIDTHS[0])])
            self._offer(missing)
            is_rounded_optimum = False

    def _flat(self, mask: Array) -> Array:
        agents, items = pairs_of(mask)
        flat: Array = agents * self._shape[1] + items
        return flat

    def _offer(self, pairs: Array) -> None:
        spend(2e-4 + self._pricing.seconds)
        before, cap = self._offered, self._cap
        self._offered = distinct(np.concatenate([before, pairs]))
        self._pairs, count = np.divmod(self._offered, self._shape[1]), len(self._offered)
        self._gains = np.append(self._pricing.gains[self._pairs], self._network.gains)
        arcs = self._network.arcs(*self._pairs, self._region.required)
        least, most = arcs.least * cap.denominator, arcs.most * cap.denominator
        most[:count] = np.maximum(least[:count], cap.numerator)
        self._arcs, flow = arcs._replace(least=least, most=most), np.zeros(count, dtype=np.int64)
        flow[self._offered.searchsorted(before)] = self._flow[: len(before)]
        self._flow = np.append(flow, self._flow[len(before) :])

    def _solve(self) -> bool:
        costs = -self._pricing.rounded(self._gains)
        flow = _cheapest_circulation(self._arcs, costs, self._network.n_nodes)
        self._flow = self._flow if flow is None else flow
        return flow is not None

    def _refine(self) -> None:
        """Solve for the bits that rounding dropped, on the arcs that its optimum nearly ties."""
        pricing, arcs, flow = self._pricing, self._arcs, self._flow
        prices, kind = np.zeros(self._network.n_nodes, dtype=np.int64), pricing.level().dtype
        _improving_cycle(arcs, flow, -pricing.rounded(self._gains), prices)
        reduced = (prices[arcs.tails] - prices[arcs.heads]).astype(kind) << pricing.shift
        reduced[: len(self._gains)] -= self._gains
        is_near = abs(reduced) < _LONGEST_CYCLE << pricing.shift
        least, most = (np.where(is_near, bound, flow) for bound in (arcs.least, arcs.most))
        reduced *= is_near
        costs = (reduced >> bits_to_drop(magnitude(reduced), len(prices))).astype(np.int64)
        refined = _cheapest_circulation(arcs._replace(least=least, most=most), costs, len(prices))
        self._flow = flow if refined is None else refined

    def _promising(self, potentials: Array, width: int) -> Array:
        shape, limits = self._shape, self._region.limits
        held = min(int(limit.most.sum()) for limit in limits if limit.name in ("copies", "load"))
        counts = [width * (1 + held // self._cap // side) + 2 for side in shape]
        if shape[0] * shape[1] <= self._few or counts[0] >= shape[1] or counts[1] >= shape[0]:
            return self._flat(~self._region.forbidden)
        return self._pricing.promising(potentials, *counts)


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
