"""A walk among the allocations that maximise a weighted sum of utilities.

In logarithms, an item belongs to the highest `bid + sign * level`, where an agent's level is the
logarithm of her weight and the sign is + for a good and - for a chore. Raising a level thus draws
goods and sheds chores. A *transfer* is either: a good that leaves the payer for the earner, or a
chore that goes the other way. Transfers along a cheapest path keep every item with a highest
weighted valuer, as in Barman, Krishnamurthy and Vaish's market algorithm for goods.
"""

from __future__ import annotations

import math

import numpy as np

from manna_axioms.pareto.candidates.envy_table import EnvyTable, Move, stakes
from manna_core import Array, Instance, check_time, shortest_paths

# Costs closer than this share of the largest bid are ties, which are broken at random.
_TIE = 1e-14
_WARM_ROUNDS = 40  # by which the steps have halved to less than one transfer would move
_FIRST_STEP, _LONGEST_STEP = 1 / 32, 1 / 8  # of the bids' spread, a whole of which moves all items
_STEP_GROWTH = 1.2  # while a level keeps its direction, as in Riedmiller and Braun's Rprop


class WeightedOptimum:
    """Weights, and an allocation that they support as far as floats can tell."""

    def __init__(self, instance: Instance, rng: np.random.Generator) -> None:
        n_agents = instance.n_agents
        self._rng = rng
        self._signs = np.sign(instance.top).astype(np.int8)
        self._log_tops = _logarithms(np.maximum(np.abs(instance.top), 1))
        self._bids = _bids(instance, self._log_tops)
        spread = float(-self._bids[np.isfinite(self._bids)].min(initial=0)) or 1.0
        self._tie = _TIE * spread
        everyone = sum(instance.entitlements)
        self._dues = np.array([float(x * n_agents / everyone) for x in instance.entitlements])
        """Each agent's due, as a multiple of the mean wealth."""
        self.levels, owners = self._warm_start(_logarithms(stakes(instance.matrix)), spread)
        self.table = EnvyTable(instance.matrix, owners, instance.entitlements)
        self._good_costs = np.empty((n_agents, n_agents))
        self._chore_costs = np.empty((n_agents, n_agents))
        """`[payer, earner]`: by how much the earner's level may exceed the payer's."""
        for agent in range(n_agents):
            self._reprice(agent)

    def regrets(self, levels: Array) -> Array:
        """`[a, o]`: about how much of the weighted sum is lost if a has o. Waste is infinite."""
        offers = self._bids + self._signs * levels[:, None]
        highest = offers.max(axis=0)
        log_prices = self._log_tops + self._signs * highest
        prices = np.exp(np.maximum(log_prices - log_prices.max(), -100))
        regrets: Array = prices * (highest - offers)
        return regrets

    def transfer(self, agent: int, partners: Array, *, earning: bool) -> None:
        """Shift the weights until a transfer can pass between the agent and the nearest partner.

        Those on the way each earn one and pay one. Nothing happens if no partner can be reached.
        """
        costs = np.minimum(self._good_costs, self._chore_costs)
        costs += self.levels[:, None] - self.levels
        np.maximum(costs, 0, out=costs)
        costs += self._rng.uniform(self._tie, 2 * self._tie, len(costs))[:, None]
        distances = np.where(np.arange(len(costs)) == agent, 0, np.inf)
        toward, _ = shortest_paths(distances, costs.T if earning else costs, until=partners)
        end = int(np.where(partners, distances, np.inf).argmin())
        if not partners[end] or distances[end] == np.inf:
            return
        levels = self.levels + np.minimum(distances, distances[end]) * (-1 if earning else 1)
        self.levels = levels - levels.mean()
        moves = []
        while end != agent:
            step = (end, int(toward[end]))
            moves.append(self._cheapest_transfer(*(step if earning else step[::-1])))
            end = step[1]
        for changed in self.table.move(moves):
            self._reprice(changed)

    def _cheapest_transfer(self, payer: int, earner: int) -> Move:
        owners, signs = self.table.owners, self._signs
        items = np.flatnonzero(
            np.where(signs > 0, owners == payer, (owners == earner) & (signs < 0))
        )
        givers = owners[items]
        takers = payer + earner - givers
        costs = self._bids[givers, items] - self._bids[takers, items]
        best = (costs + self._tie * self._rng.random(len(items))).argmin()
        return int(items[best]), int(takers[best])

    def _reprice(self, agent: int) -> None:
        items = self.table.bundle(agent)
        costs, signs = self._bids[agent, items] - self._bids[:, items], self._signs[items]
        self._good_costs[agent] = costs[:, signs > 0].min(axis=1, initial=np.inf)
        self._chore_costs[:, agent] = costs[:, signs < 0].min(axis=1, initial=np.inf)

    def _warm_start(self, log_sizes: Array, spread: float) -> tuple[Array, Array]:
        """The levels, of those tried, under which wealth is most even, and the owners then.

        A level moves against its agent's surplus, by a step that halves when it overshoots.
        """
        n_agents, n_items = self._bids.shape
        bids = self._bids.T + self._tie * self._rng.random((n_items, n_agents))
        signs, items = self._signs.astype(float), np.arange(n_items)

        def trial(levels: Array) -> tuple[Array, Array]:
            check_time()
            owners = (bids + signs[:, None] * levels).argmax(axis=1)
            log_prices = self._log_tops + signs * self._bids[owners, items] + levels[owners]
            prices = signs * np.exp(log_prices - log_prices.max(initial=-np.inf))
            wealth = np.bincount(owners, prices, n_agents)
            return owners, (wealth - wealth.mean() * self._dues) / (np.abs(prices).sum() or 1)

        # Equal weights keep the ties of agents who use one scale.
        best_levels = np.zeros(n_agents)
        best_owners, surplus = trial(best_levels)
        least = np.abs(surplus).sum()
        levels, steps = log_sizes.mean() - log_sizes, np.full(n_agents, spread * _FIRST_STEP)
        heading = np.zeros(n_agents)
        for _ in range(min(_WARM_ROUNDS, n_items // 2)):
            owners, surplus = trial(levels)
            if (unevenness := np.abs(surplus).sum()) < least:
                least, best_levels, best_owners = unevenness, levels, owners
            steps *= np.where(heading * surplus > 0, 1 / 2, _STEP_GROWTH)
            steps = np.minimum(steps, spread * _LONGEST_STEP)
            heading = -np.sign(surplus)
            levels = levels + heading * steps
        return best_levels, best_owners


def _bids(instance: Instance, log_tops: Array) -> Array:
    """The logarithm of each utility over its item's top, and minus infinity where it is wasted."""
    bids = np.full(instance.matrix.shape, -np.inf)
    signs, tops = np.sign(instance.top), np.maximum(np.abs(instance.top), 1)
    for bid, row in zip(bids, instance.matrix, strict=True):
        items = np.flatnonzero(np.sign(row) == signs)
        sizes, top = np.maximum(np.abs(row[items]), 1), tops[items]
        gaps = np.abs(sizes - top)
        # Subtracting first keeps apart huge utilities that differ in their last digits.
        close = gaps < top // 2
        logs = _logarithms(sizes) - log_tops[items]
        logs[close] = np.log1p(((sizes - top)[close] / top[close]).astype(float))
        bid[items] = -np.abs(logs)
    return bids


def _logarithms(positive: Array) -> Array:
    if positive.dtype == object:
        return np.array([math.log(number) for number in positive.tolist()])
    logarithms: Array = np.log(positive)
    return logarithms
