"""Agents picking items one at a time, so that the quotas can still be met."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from manna_core.model.allocation import Allocation
from manna_core.model.feasible import Region, are_feasible, region_of
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.runtime.clock import check_time
from manna_core.solvers.feasible_sets.choice import feasible_set
from manna_core.solvers.feasible_sets.network import Network, network_of
from manna_core.solvers.feasible_sets.optimum import best_pairs, some_pairs


class Draft:
    """A picking sequence under way. Required pairs are held from the start.

    >>> draft = Draft(Instance([[3, 2], [3, 0]], load=1, forbidden=[(1, 1)]))
    >>> draft.pick(0), draft.pick(0), draft.pick(1), draft.allocation().bundles
    (1, None, 0, ((1,), (0,)))
    """

    def __init__(self, instance: Instance) -> None:
        self._instance, self._taken = instance, instance.required.copy()
        self._totals = [limit.totals(*self._taken.nonzero()) for limit in instance.merged_limits]
        self._rankings: dict[int, Iterator[int]] = {}
        region, holds = region_of(instance), feasible_set(instance).some().holds
        network = network_of(region.limits) if holds.size else None
        self._completion = _Flow(network, region, holds) if network else _Search(region, holds)

    def pick(self, agent: int) -> int | None:
        """She takes her best item that still leaves a feasible completion. None is a pass.

        She takes one that she does not like only where a lower bound is still unmet. Ties go to
        the earlier item, and one who passes once always will, unless an optional block opens.
        """
        instance = self._instance
        if agent not in self._rankings:
            order = np.argsort(-instance.matrix[agent], kind="stable")
            is_open = ~(instance.forbidden[agent] | self._taken[agent])
            self._rankings[agent] = iter(order[is_open[order]].tolist())
        check_time()
        fits, needed = self._standing(agent)
        wanted = (fits & (needed | (instance.matrix[agent] > 0))).tolist()
        for item in self._rankings[agent]:
            if wanted[item] and self._completion.fix(agent, item):
                self._taken[agent, item] = True
                for limit, totals in zip(instance.merged_limits, self._totals, strict=True):
                    if (block := limit.blocks(agent, item)) >= 0:
                        totals[block] += limit.sizes[item]
                        if totals[block] < limit.threshold[block]:  # it needs what was passed over
                            self._rankings.clear()
                return item
        return None

    def allocation(self) -> Allocation:
        """What was picked, and as few more pairs as the quotas need."""
        holds: Array | None = self._taken
        limits = self._instance.merged_limits
        if not all(limit.admits(t).all() for limit, t in zip(limits, self._totals, strict=True)):
            region = region_of(self._instance)._replace(required=self._taken)
            holds = best_pairs(region, np.full(self._taken.shape, -1))
        return Allocation.from_holds(self._instance, holds)

    def _standing(self, agent: int) -> tuple[Array, Array]:
        """By item: whether the upper bounds leave her room for it, and a lower bound needs it."""
        items = np.arange(self._instance.n_items)
        fits, needed = np.ones(len(items), dtype=bool), np.zeros(len(items), dtype=bool)
        for limit, totals in zip(self._instance.merged_limits, self._totals, strict=True):
            blocks = limit.blocks(agent, items)
            counts = (blocks >= 0) & (limit.sizes > 0)
            fits &= ~counts | (totals[blocks] + limit.sizes <= limit.most[blocks])
            needed |= counts & ~limit.admits(totals[blocks], blocks)
        return fits, needed


class _Search:
    """A feasible completion, sought anew when a pick falls outside it."""

    def __init__(self, region: Region, holds: Array) -> None:
        self._region, self._holds = region._replace(required=region.required.copy()), holds
        self._has_floors = any(x.least.any() or x.is_optional for x in region.limits)

    def fix(self, agent: int, item: int) -> bool:
        self._region.required[agent, item] = True
        if self._has_floors and not self._holds[agent, item]:
            holds = self._by_exchange(agent, item)
            if holds is None and (holds := some_pairs(self._region)) is None:
                self._region.required[agent, item] = False
                return False
            self._holds = holds
        return True

    def _by_exchange(self, agent: int, item: int) -> Array | None:
        """A completion in which one who had the item takes one of hers, which spares the solver."""
        holders, items = self._holds.nonzero()
        loose = ~self._region.required[holders, items]
        theirs, hers = (np.flatnonzero(loose & mask) for mask in (items == item, holders == agent))
        first, second = (x.ravel() for x in np.meshgrid(theirs, hers))
        rows = np.arange(len(first))
        swapped = np.tile(holders, (len(rows), 1))
        swapped[rows, first], swapped[rows, second] = agent, holders[first]
        for row in swapped[are_feasible(self._region, swapped, np.tile(items, (len(rows), 1)))]:
            holds = np.zeros_like(self._holds)
            holds[row, items] = True
            return holds
        return None


class _Flow:
    """A feasible completion, which a pick changes along a cycle of the residual network."""

    def __init__(self, network: Network, region: Region, holds: Array) -> None:
        self._cells, self._n_items = np.flatnonzero(~region.forbidden), holds.shape[1]
        agents, items = np.divmod(self._cells, self._n_items)
        self._arcs = network.arcs(agents, items, region.required)
        self._flow = network.flow(agents, items, holds[agents, items])
        self._leaving, self._entering = (_by_node(e, network.n_nodes) for e in self._arcs[:2])
        self._parts = np.zeros(network.n_nodes, dtype=np.intp)
        """No cycle joins nodes of different parts. Picks only ever split them further."""

    def fix(self, agent: int, item: int) -> bool:
        arc = int(self._cells.searchsorted(agent * self._n_items + item))
        if not self._flow[arc]:
            if not self._send(int(self._arcs.heads[arc]), int(self._arcs.tails[arc])):
                return False
            self._flow[arc] = 1
        self._arcs.least[arc] = 1
        return True

    def _send(self, start: int, goal: int) -> bool:
        """Push one unit along a shortest augmenting path (Edmonds and Karp), if there is one."""
        if self._parts[start] != self._parts[goal]:
            return False
        arrival, last_arc = np.full((2, len(self._parts)), -1)
        nodes, arcs = self._steps(goal, inward=True)
        last_arc[nodes] = arcs
        seen, waiting = np.arange(len(arrival)) == start, deque([start])
        nodes = np.array([start])
        while not (last_arc[nodes] >= 0).any():
            if not waiting:
                self._parts = np.unique(2 * self._parts + seen, return_inverse=True)[1]
                return False
            nodes, arcs = self._steps(waiting.popleft(), inward=False)
            nodes, first = np.unique(nodes, return_index=True)
            nodes, first = nodes[~seen[nodes]], first[~seen[nodes]]
            arrival[nodes], seen[nodes] = arcs[first], True
            waiting += nodes.tolist()
        node, arrival[goal] = goal, last_arc[nodes].max()
        while node != start:
            arc = arrival[node]
            forward = self._arcs.heads[arc] == node
            self._flow[arc] += 1 if forward else -1
            node = (self._arcs.tails if forward else self._arcs.heads)[arc]
        return True

    def _steps(self, node: int, *, inward: bool) -> tuple[Array, Array]:
        """The nodes one step of the residual network away, and the arcs that lead there."""
        arcs, out, into = self._arcs, self._leaving[node], self._entering[node]
        rising, falling = (into, out) if inward else (out, into)
        rising = rising[self._flow[rising] < arcs.most[rising]]
        falling = falling[self._flow[falling] > arcs.least[falling]]
        steps = np.concatenate([rising, falling])
        return arcs.tails[steps] + arcs.heads[steps] - node, steps


def _by_node(ends: Array, n_nodes: int) -> list[Array]:
    return np.split(np.argsort(ends, kind="stable"), np.bincount(ends, None, n_nodes).cumsum()[:-1])
