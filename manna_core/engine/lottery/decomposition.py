"""From chances to a lottery that has them.

Under the quotas of a flow the chances are a fractional circulation, which is a mix of whole ones
(Birkhoff and von Neumann; Budish, Che, Kojima and Milgrom). Each of those rounds every arc up or
down. Arcs for each agent's best goods and worst chores so keep her near what she expects.
"""

from __future__ import annotations

import heapq
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from manna_core.model.allocation import Allocation
from manna_core.model.errors import InputError
from manna_core.model.feasible import block_title, region_of
from manna_core.model.instance import Instance
from manna_core.model.limits import Limit
from manna_core.model.lottery import Lottery
from manna_core.model.matrices import Array, integer_matrix
from manna_core.model.numbers import format_exact, ratio
from manna_core.model.storage import table_like
from manna_core.model.tables import as_table
from manna_core.runtime.clock import check_time, deadline
from manna_core.solvers.feasible_sets.choice import feasible_set
from manna_core.solvers.feasible_sets.network import Network, network_of
from manna_core.solvers.linear.simplex import Simplex

_Arc = tuple[int, int, int]
"""A tail, a head, and an amount."""


def from_chances(instance: Instance, chances: Any) -> Lottery:
    counts, whole = _as_counts(instance, chances)
    if breach := next(_breaches(instance, counts, whole), None):
        raise InputError(f"No lottery has these chances: {breach}.")
    with deadline(None):
        return decomposed(instance, counts, whole)


def decomposed(instance: Instance, counts: Array, whole: int) -> Lottery:
    """The chances, which meet every limit, are `counts` out of `whole`."""
    sure, (agents, items) = counts == whole, (counts % whole).nonzero()
    like = instance.stored.matrix
    network = network_of(region_of(instance).limits) if len(agents) else None
    if network is not None:
        arcs = _arcs(instance, network, agents, items, counts[agents, items])
        mix = _Peeling(arcs, whole).mix()
    else:
        mix = _by_column_generation(instance, np.asarray(counts), whole)
    outcomes = []
    for chosen, chance in mix:
        holds = sure | table_like(like, agents, items, chosen[: len(agents)])
        outcomes.append((Allocation.from_holds(instance, holds), ratio(chance, whole)))
    return Lottery(instance, outcomes)


def _as_counts(instance: Instance, chances: Any) -> tuple[Array, int]:
    if not isinstance(instance, Instance):
        raise InputError("A lottery needs an Instance as its first argument.")
    try:
        rows, agents, items = as_table(chances)
    except InputError:
        rows, agents, items = [[]] * (instance.n_agents + 1), None, None
    if (len(rows), len(rows[0])) != instance.shape:
        raise InputError("Give the chances as a row for each agent, with a column for each item.")
    counts, whole = integer_matrix(rows, lambda a, o: f"The chance of {_pair(instance, a, o)}")
    for axis, (given, own) in enumerate([(agents, instance.agents), (items, instance.items)]):
        if given is not None:
            if sorted(names := list(map(str, given))) != sorted(own):
                raise InputError("The chances name other agents or items than the instance has.")
            counts = counts.take(list(map(names.index, own)), axis=axis)
    return counts.astype(object), whole


def _breaches(instance: Instance, counts: Array, whole: int) -> Iterator[str]:
    faults = {
        "is not between 0 and 1": (counts < 0) | (counts > whole),
        "must be 0, since the pair is forbidden": instance.forbidden & (counts != 0),
        "must be 1, since the pair is required": instance.required & (counts != whole),
    }
    for fault, pairs in faults.items():
        for agent, item in np.argwhere(pairs).tolist():
            yield f"that of {_pair(instance, agent, item)} {fault}"
    agents, items = counts.nonzero()
    for limit in instance.limits:
        totals = _totals(limit, agents, items, counts[agents, items])
        least, most = (bound.astype(object) * whole for bound in (limit.least, limit.most))
        for block in np.flatnonzero((totals < least) | (totals > most)).tolist():
            found = format_exact(ratio(totals[block] * limit.unit, whole))
            title = block_title(instance, limit, block)
            steps = f" in steps of {format_exact(limit.unit)}" * (limit.unit != 1)
            wanted = f"{limit.ranges[block].words}{steps}"
            yield f"{title} must be {wanted}, but they add up to {found} there"


def _pair(instance: Instance, agent: int, item: int) -> str:
    return f"{instance.agent_label(agent)} for {instance.item_label(item)}"


def _totals(limit: Limit, agents: Array, items: Array, amounts: Array) -> Array:
    totals = np.zeros(len(limit.least) + 1, dtype=object)
    np.add.at(totals, limit.blocks(agents, items), amounts * limit.sizes[items].astype(object))
    return totals[:-1]


def _arcs(
    instance: Instance, network: Network, agents: Array, items: Array, amounts: Array
) -> list[_Arc]:
    """Those of the pairs first. An agent's goods, and her chores, hang on a chain of new nodes."""
    flat = network.arcs(agents, items, instance.stored.required)
    totals = [amounts, *(_totals(limit, agents, items, amounts) for limit in network.limits)]
    arcs = list(zip(flat.tails.tolist(), flat.heads.tolist(), np.concatenate(totals), strict=True))
    utilities, groups = instance.stored.matrix[agents, items].tolist(), defaultdict(list)
    for pair, agent in enumerate(agents.tolist()):
        groups[arcs[pair][0], agent].append(pair)
    node = network.n_nodes
    for (block, _), pairs in groups.items():
        arcs.append((block, hers := node, sum(amounts[pairs])))
        pairs.sort(key=lambda pair: (abs(utilities[pair]), -pair))
        for sign in (1, 0, -1):
            chain = [x for x in pairs if (utilities[x] > 0) - (utilities[x] < 0) == sign]
            tail, left = hers, sum(amounts[chain])
            for pair in chain:
                node += 1
                arcs.append((tail, node, left))
                tail, left, arcs[pair] = node, left - amounts[pair], (node, *arcs[pair][1:])
        node += 1
    return arcs


class _Peeling:
    """One whole circulation after another, each for as much chance as it can take.

    An arc that is rounded up uses up its fraction, and one that is rounded down its complement.
    Once that is gone the arc turns for good, and a path through the others restores the balance.
    """

    def __init__(self, arcs: list[_Arc], whole: int) -> None:
        self._arcs, self._whole, self._used = arcs, whole, 0
        self._is_up = bytearray(len(arcs))
        self._free: dict[int, dict[int, tuple[int, bool]]] = defaultdict(dict)
        """By node and arc: the other end, and whether the arc leads here."""
        self._ends: dict[int, int] = {}
        """By free arc: the chance used by the time that it must turn."""
        surplus: dict[int, int] = defaultdict(int)
        for arc, (tail, head, amount) in enumerate(arcs):
            if fraction := amount % whole:
                self._free[tail][arc], self._free[head][arc] = (head, False), (tail, True)
                self._is_up[arc], self._ends[arc] = (
                    2 * fraction > whole,
                    max(fraction, whole - fraction),
                )
                surplus[head] += self._is_up[arc] * whole - fraction
                surplus[tail] -= self._is_up[arc] * whole - fraction
        self._surplus = defaultdict(int, {node: x // whole for node, x in surplus.items() if x})
        self._queue = sorted((end, arc) for arc, end in self._ends.items())

    def mix(self) -> Iterator[tuple[Array, int]]:
        queue = self._queue
        while self._used < self._whole:
            goals = deque(node for node, surplus in self._surplus.items() if surplus < 0)
            for node in [node for node, surplus in self._surplus.items() if surplus > 0]:
                while self._surplus[node] > 0:
                    while self._surplus[goals[0]] >= 0:
                        goals.popleft()
                    self._push(node, goals[0])
            self._surplus.clear()
            while queue and self._ends.get(queue[0][1]) != queue[0][0]:
                heapq.heappop(queue)
            end = queue[0][0] if queue else self._whole
            yield np.array(self._is_up, dtype=bool), end - self._used
            self._used = end
            while queue and queue[0][0] == end:
                if self._ends.get(arc := heapq.heappop(queue)[1]) == end:
                    self._turn(arc)
                    tail, head, _ = self._arcs[arc]
                    del self._ends[arc], self._free[tail][arc], self._free[head][arc]

    def _turn(self, arc: int) -> None:
        (tail, head, _), change = self._arcs[arc], 1 - 2 * self._is_up[arc]
        self._is_up[arc] += change
        self._surplus[head] += change
        self._surplus[tail] -= change

    def _push(self, start: int, goal: int) -> None:
        """One unit to the goal, or another that lacks one, searching from both ends."""
        check_time()
        came: list[dict[int, tuple[int, int]]] = [{start: (start, -1)}, {goal: (goal, -1)}]
        waiting, is_up = [deque([start]), deque([goal])], self._is_up
        while True:
            is_back = bool(waiting[1]) and len(came[1]) < len(came[0])
            node, seen = waiting[is_back].popleft(), came[is_back]
            if node in came[not is_back] or (not is_back and self._surplus.get(node, 0) < 0):
                break
            for arc, (other, leads_here) in self._free[node].items():
                if (is_up[arc] == leads_here) != is_back and other not in seen:
                    seen[other] = node, arc
                    waiting[is_back].append(other)
        for seen in (side for side in came if node in side):
            step, arc = seen[node]
            while arc >= 0:
                self._turn(arc)
                self._ends[arc] = self._whole + self._used - self._ends[arc]
                heapq.heappush(self._queue, (self._ends[arc], arc))
                step, arc = seen[step]


def _by_column_generation(
    instance: Instance, counts: Array, whole: int
) -> Iterator[tuple[Array, Any]]:
    """Pack allocations into each open pair's chance and its complement, until they fill both."""
    is_open, found = counts % whole != 0, []
    fixed = instance.replace(forbidden=counts == 0, required=counts == whole)
    feasible = feasible_set(fixed)
    simplex = Simplex([*counts[is_open], *(whole - counts[is_open]), whole])
    while simplex.value < whole:
        *prices, rest = simplex.prices
        held, lacking = np.array(prices, dtype=object).reshape(2, -1)
        gains = np.zeros(counts.shape, dtype=object)
        gains[is_open] = lacking - held
        try:
            chosen = feasible.best(gains).holds[is_open]
        except InputError:
            chosen = None
        if chosen is None or held[chosen].sum() + lacking[~chosen].sum() + rest >= simplex.scale:
            raise InputError(
                "No lottery has these chances. They meet each limit on average, but under limits "
                "that cross or have sizes, no mix of feasible allocations need do so."
            )
        found.append(chosen)
        simplex.add([*map(int, chosen), *map(int, ~chosen), 1], gain=1)
    return ((found[number], amount) for number, amount in simplex.amounts.items())
