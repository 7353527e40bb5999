"""Lower bounds on a deficit, from letting each agent pick her cheapest bundle by herself.

That is a knapsack over her utility, in buckets where utilities are large. Agents may then pick the
same item, or none, so each item carries a Lagrange multiplier, as in Fisher, Jaikumar and Van
Wassenhove's bound for generalised assignment. Any multipliers give a bound. Those that cut off most
make every item's expected demand 1 when agents pick bundles at random, the cheap ones more often.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from manna_core import Array, spend
from manna_solvers.branch_and_bound.deficits import MARGIN, Deficit

_MOST_CELLS = 2**21  # of all the tables: 16 MB
_BARRED = 1e4  # stands in for an endless cost, and leaves sums exact to far within the margin
_MOMENTUM = 0.8  # of the last step, since a demand follows its multiplier slowly
_STEP = 1.5  # of a multiplier, in units of the heat: a little past what would undo an excess
_SECONDS_A_CELL = 4e-9


class Knapsacks:
    """The items with one allowed taker are hers. The others come in `order`."""

    def __init__(self, deficit: Deficit, allowed: Array, buckets: int) -> None:
        self.deficit, self.allowed, self._buckets = deficit, allowed, buckets
        rows, n_agents = deficit.rows, len(allowed)
        contested = allowed.sum(axis=0) > 1
        self.order = _finishing_agents_early(allowed & contested, rows)
        self.start = (rows * (allowed & ~contested)).sum(axis=1)
        self._settled = deficit.losses[allowed & ~contested].sum()
        self._agents = np.arange(n_agents)
        # Layer k has each agent's k-th item. A blank, which is barred to her, fills the rest.
        mine = allowed[:, self.order]
        places = np.argsort(~mine, axis=1, kind="stable")[:, : mine.sum(axis=1).max()].T
        self._items, self._real = self.order[places], mine[self._agents, places]
        values = rows[self._agents, self._items] * self._real
        self._lowest = self.start + np.minimum(values, 0).sum(axis=0)
        spans = np.abs(values).sum(axis=0)
        most = min(buckets, max(2, _MOST_CELLS // max(1, values.size)))
        self._width = spans // most + 1
        self._steps = (values // self._width).astype(np.intp)
        self._rests = ((values % self._width) / self._width).astype(float)
        low = np.arange(int((spans // self._width).max()) + 1) * self._width[:, None]
        low += self._lowest[:, None]
        self._penalties = np.minimum(deficit.penalty(low, low + self._width[:, None] - 1), _BARRED)
        self._first = self.bucket(self._agents, self.start)

    @property
    def seconds(self) -> float:
        """Of one sweep over the layers."""
        return len(self._items) * (2e-5 + _SECONDS_A_CELL * self._penalties.size)

    def bucket(self, agents: Array, utilities: Array) -> Array:
        buckets: Array = (utilities - self._lowest[agents]) // self._width[agents]
        return buckets.astype(np.intp, copy=False)

    def tables(self, multipliers: Array) -> tuple[float, Array]:
        """The bound, and `[k, agent, bucket]`: her least cost to come from her k-th item on."""
        spend(self.seconds)
        costs, moved = self._costs(multipliers), self._mover(1)
        tables = np.empty((len(costs) + 1, *self._penalties.shape))
        tables[-1] = self._penalties
        for k in reversed(range(len(costs))):
            np.minimum(tables[k + 1], moved(tables[k + 1], k) + costs[k], out=tables[k])
        refunds = multipliers[self.order].sum()
        return self._settled + tables[0, self._agents, self._first].sum() - refunds, tables

    def narrowed(self, multipliers: Array) -> Knapsacks | None:
        """Without the pairs that would break the allowance. None if everything would."""
        bound, tables = self.tables(multipliers)
        spend(2 * self.seconds)
        room = self.deficit.allowance + MARGIN - bound + tables[0, self._agents, self._first]
        allowed, moved = self.allowed.copy(), self._mover(-1)
        so_far = np.full_like(self._penalties, _BARRED)
        so_far[self._agents, self._first] = 0
        for k, costs in enumerate(self._costs(multipliers)):
            taking = moved(so_far, k) + costs
            hopeless = self._real[k] & ((taking + tables[k + 1]).min(axis=1) > room)
            allowed[hopeless, self._items[k, hopeless]] = False
            np.minimum(so_far, taking, out=so_far)
        if bound > self.deficit.allowance + MARGIN or not allowed.any(axis=0).all():
            return None
        return Knapsacks(self.deficit, allowed, self._buckets)

    def better_multipliers(self, multipliers: Array) -> Iterator[Array]:
        """Raise those of what is in too much demand, round after round. This only steers."""
        heat, drift = max(self.deficit.allowance, MARGIN) / (2 * len(self._agents)), 0 * multipliers
        while True:
            drift *= _MOMENTUM
            drift[self.order] += np.clip(
                np.log(self._demand(multipliers, heat)[self.order] + 1e-9), -1, 1
            )
            multipliers = np.clip(multipliers + _STEP * heat * drift, -100, 100)
            yield multipliers

    def _demand(self, multipliers: Array, heat: float) -> Array:
        """By item, if each agent picks a bundle with odds of exp(-cost / heat)."""
        spend(3 * self.seconds)
        odds = np.exp(np.clip(-self._costs(multipliers) / heat, -40, 40)) * self._real[:, :, None]
        steps, shifted = self._steps + (self._rests > 0.5), self._shifter(0.0)
        later = [np.exp((self._penalties.min(axis=1, keepdims=True) - self._penalties) / heat)]
        taken = []
        for k in reversed(range(len(odds))):
            taken.append(shifted(later[-1], steps[k]) * odds[k])
            later.append(later[-1] + taken[-1])
            taken[-1] = taken[-1] / (scale := later[-1].max(axis=1, keepdims=True))
            later[-1] /= scale
        so_far, demand = np.zeros_like(self._penalties), np.zeros_like(multipliers)
        so_far[self._agents, self._first] = 1
        for k in range(len(odds)):
            some, every = (np.einsum("ab,ab->a", so_far, x.pop()) for x in (taken, later))
            demand += np.bincount(self._items[k], some / (every + 1e-300), len(multipliers))
            so_far += shifted(so_far, -steps[k]) * odds[k]
            so_far /= so_far.max(axis=1, keepdims=True)
        return demand

    def _costs(self, multipliers: Array) -> Array:
        costs = self.deficit.losses[self._agents, self._items] + multipliers[self._items]
        return np.where(self._real, costs, _BARRED)[:, :, None]

    def _mover(self, sign: int) -> Callable[[Array, int], Array]:
        """The least of a table over the one or two buckets that the k-th item leads to, or from."""
        shifted, is_exact = self._shifter(_BARRED), not self._rests.any()

        def moved(table: Array, k: int) -> Array:
            near = shifted(table, sign * self._steps[k])
            if is_exact:
                return near
            return np.minimum(near, shifted(table, sign * (self._steps[k] + (self._rests[k] > 0))))

        return moved

    def _shifter(self, fill: float) -> Callable[[Array, Array], Array]:
        """From a table and each agent's step to `table[agent, bucket + step]`."""
        n_buckets, pad = self._penalties.shape[1], int(np.abs(self._steps).max(initial=0)) + 1
        padded = np.full((len(self._agents), n_buckets + 2 * pad), fill)
        windows = sliding_window_view(padded, n_buckets, axis=1)

        def shifted(table: Array, steps: Array) -> Array:
            padded[:, pad:-pad] = table
            moved: Array = windows[self._agents, pad + steps]
            return moved

        return shifted


def _finishing_agents_early(allowed: Array, rows: Array) -> Array:
    """Again and again the items of the agent with the fewest left, her largest first."""
    agents, items = allowed.nonzero()
    waiting: dict[int, list[int]] = {}
    by_size = np.lexsort((-np.abs(rows[agents, items]), agents))
    for agent, item in zip(agents[by_size].tolist(), items[by_size].tolist(), strict=True):
        waiting.setdefault(agent, []).append(item)
    order, lists = list[int](), list(waiting.values())
    while lists:
        order += (hers := min(lists, key=len))
        gone = set(hers)
        lists = [left for each in lists if (left := [o for o in each if o not in gone])]
    return np.array(order, dtype=np.intp)
