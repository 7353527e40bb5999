"""The fractional allocation with the highest sum in which all get their proportional share.

This is the dual simplex method, in fractions. Every basis of this programme is a sharing forest
whose roots have weight 1, and whose items are only with their highest weighted valuers. So a pivot
cuts off a subtree, scales its weights until it ties for another item, and links it there.
"""

import math
import random
from fractions import Fraction

import numpy as np

from manna_core import Array, Instance, check_time
from manna_rules.proportional_rounding.sharing_forest import NONE, SharingForest

# Logarithms shortlist the ties. They err by far less than this, and fractions then decide.
_DOUBT = 1e-7
_PATIENCE = 20  # pivots without progress, for each agent and item


def proportional_optimum(
    instance: Instance, patience: int = _PATIENCE
) -> list[dict[int, Fraction]]:
    """An optimal vertex, exactly: for each item, the positive portions by agent."""
    simplex = _Simplex(instance, patience)
    while simplex.find_faults():
        check_time()
        simplex.pivot()
    return [simplex.forest.portions(item) for item in range(instance.n_items)]


class _Simplex:
    def __init__(self, instance: Instance, patience: int) -> None:
        self._matrix, self._n_agents = instance.matrix, instance.n_agents
        self._signs = np.sign(instance.top).astype(np.int8)
        self._log_sizes = _log_sizes(instance)
        self._weights = [Fraction(1)] * self._n_agents
        self._log_weights = np.zeros(self._n_agents)
        self._faults: dict[int, tuple[int, float]] = {}
        """For each node at fault, an agent, and the logarithm of what the fault is to her."""
        self._random = random.Random(0)
        self._patience = patience * sum(self._matrix.shape)
        self._idle_pivots = 0
        self.forest = SharingForest(instance, _spread_utilitarian(instance))

    def find_faults(self) -> bool:
        """Whether a root is short of her share, or a portion is negative."""
        forest, n_agents = self.forest, self._n_agents
        for node in forest.changed:
            self._faults.pop(node, None)
            rest, parent = forest.rests[node], forest.parents[node]
            if node >= n_agents:
                if rest < 0:
                    self._faults[node] = (
                        parent,
                        _log(rest) + self._log_sizes[parent, node - n_agents],
                    )
            elif rest and (rest > 0) == (parent == NONE or self._signs[parent - n_agents] < 0):
                self._faults[node] = (node, _log(rest))
        forest.changed.clear()
        return bool(self._faults)

    def pivot(self) -> None:
        forest, n_agents = self.forest, self._n_agents
        # Bland's rule is slow but never cycles, so it takes over while nothing else helps.
        bland = self._idle_pivots > self._patience
        if bland:
            top = min(self._faults, key=self._variable)
        else:
            top = max(self._faults, key=self._steepness)
        rising = forest.rests[top] > 0 if top < n_agents else self._signs[top - n_agents] > 0
        if forest.parents[top] != NONE:
            forest.cut(top)
        agents = forest.agents_under(top)
        holders = np.array(forest.parents[n_agents:], dtype=np.intp)
        if top >= n_agents:
            holders[top - n_agents] = min(forest.children[top])
        inside = np.zeros(n_agents, dtype=bool)
        inside[agents] = True

        tie = self._next_tie(inside if rising else ~inside, holders, bland)
        lightest = None if rising else min(sorted(agents), key=self._weights.__getitem__)
        if lightest is not None and (tie is None or self._weights[lightest] <= tie[0]):
            factor = self._weights[lightest]
            forest.make_root(lightest)
        else:
            assert tie is not None  # or no allocation would be proportional, yet equal parts are
            factor, agent, item = tie
            ends = (agent, n_agents + item) if inside[agent] else (n_agents + item, agent)
            forest.make_root(ends[0])
            forest.link(*ends)
        self._idle_pivots = self._idle_pivots + 1 if factor == 1 else 0
        if factor != 1:
            for agent in agents:
                weight = self._weights[agent] * factor if rising else self._weights[agent] / factor
                self._weights[agent] = weight
                self._log_weights[agent] = _log(weight)

    def _steepness(self, node: int) -> tuple[float, int]:
        """The fault's weighted worth, discounted as its subtree is large and soon meets a tie."""
        agent, log_worth = self._faults[node]
        return log_worth + self._log_weights[agent] - math.log(
            self.forest.headcounts[node]
        ) / 2, -node

    def _variable(self, node: int) -> tuple[int, int]:
        """The place in Bland's order of the node's edge, or of a root's surplus."""
        ends = (node, self.forest.parents[node])
        return (NONE, node) if NONE in ends else (max(ends), min(ends))

    def _next_tie(
        self, rising: Array, holders: Array, bland: bool
    ) -> tuple[Fraction, int, int] | None:
        """The least factor on the rising agents' weights that ties an agent for an item."""
        blocks = []
        for sign, takers in ((1, rising), (-1, ~rising)):
            agents, items = (
                np.flatnonzero(takers),
                np.flatnonzero((self._signs == sign) & ~takers[holders]),
            )
            prices = self._log_sizes[holders[items], items] + self._log_weights[holders[items]]
            offers = self._log_sizes[agents][:, items] + self._log_weights[agents, None]
            blocks.append((sign * (prices - offers), agents, items))
        least = min(gaps.min(initial=np.inf) for gaps, _, _ in blocks)
        if least == np.inf:
            return None
        places = []
        for gaps, agents, items in blocks:
            rows, columns = (gaps <= least + _DOUBT).nonzero()
            places.append(items[columns] * self._n_agents + agents[rows])
        shortlist = np.sort(np.concatenate(places))
        if not bland:
            shortlist = np.roll(shortlist, self._random.randrange(len(shortlist)))
        best = None
        for place in shortlist:
            item, agent = divmod(int(place), self._n_agents)
            holder = int(holders[item])
            price = self._weights[holder] * self._matrix.item(holder, item)
            offer = self._weights[agent] * self._matrix.item(agent, item)
            factor = price / offer if price > 0 else offer / price
            if best is None or factor < best[0]:
                best = (factor, agent, item)
            if factor == 1:
                break
        return best


def _log(number: Fraction) -> float:
    """The logarithm of the absolute value, which may be past the range of floats."""
    return math.log(abs(number.numerator)) - math.log(number.denominator)


def _log_sizes(instance: Instance) -> Array:
    """The logarithm of each absolute utility. One who dislikes a good never ties for it."""
    sizes = np.maximum(np.abs(instance.matrix), 1)
    logs: Array = (
        np.vectorize(math.log, otypes=[float])(sizes) if sizes.dtype == object else np.log(sizes)
    )
    logs[(instance.matrix <= 0) & (instance.top > 0)] = -np.inf
    return logs


def _spread_utilitarian(instance: Instance) -> Array:
    """Each item with a highest valuer: of several, the one it leaves best placed for her share."""
    matrix, top = instance.matrix, instance.top
    keenest = matrix == top
    owners: Array = keenest.argmax(axis=0)
    tied = keenest.sum(axis=0) > 1
    surplus = -matrix.sum(axis=1)
    np.add.at(surplus, owners[~tied], instance.n_agents * top[~tied])
    for item in np.flatnonzero(tied)[np.argsort(-np.abs(top[tied]), kind="stable")].tolist():
        agents = np.flatnonzero(keenest[:, item])
        owners[item] = agents[
            surplus[agents].argmin() if top[item] > 0 else surplus[agents].argmax()
        ]
        surplus[owners[item]] += instance.n_agents * top[item]
    return owners
