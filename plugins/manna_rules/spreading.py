"""Breaking ties evenly: the same utilities, with items and holders spread by single moves."""

from collections.abc import Iterator, Sequence

import numpy as np

from manna_core import Allocation, Array, Instance, maximize_sum

Pair = tuple[int, int]


def best_under(
    instance: Instance,
    weights: Sequence[int],
    *,
    start: Allocation | None = None,
    time_limit: float | None = None,
) -> Allocation:
    """The highest weighted sum of utilities, with nothing that is neither wanted nor needed."""
    best = maximize_sum(
        instance, instance.matrix, weights=weights, start=start, time_limit=time_limit
    )
    return Allocation.from_holds(instance, spread(best), weights=weights)


def spread(allocation: Allocation, *, holders: bool = False) -> Array:
    """Who holds what once pairs worth 0 are dropped, or else passed to those who hold less.

    With `holders`, agents also move to items that they like as much and that have fewer holders.
    """
    instance, (agents, items) = allocation.instance, allocation.pairs
    copies = instance.limits[0]
    holders = holders and bool((copies.least < copies.most).any())
    loose = ~instance.required[agents, items] & (holders | (instance.matrix[agents, items] == 0))
    if not loose.any():
        return allocation.holds
    pairs, moved = _Pairs(allocation), True
    waiting = sorted(zip(agents[loose].tolist(), items[loose].tolist(), strict=True))
    while moved:
        before, waiting = waiting, []
        for old in before:
            options = pairs.evener(*old, holders=holders)
            new = next((option for option in options if pairs.replace(old, option)), old)
            waiting += [new] if new else []
        moved = waiting != before
    return pairs.holds


class _Pairs:
    """A changing allocation that stays feasible."""

    def __init__(self, allocation: Allocation) -> None:
        instance = self._instance = allocation.instance
        self.holds = allocation.holds.copy()
        self._bundle_sizes, self._crowds = self.holds.sum(axis=1), self.holds.sum(axis=0)
        self._totals = [limit.totals(*allocation.pairs) for limit in instance.binding_limits]
        self._counted = np.array([limit.item_parts >= 0 for limit in instance.binding_limits])

    def evener(self, agent: int, item: int, *, holders: bool) -> Iterator[Pair | None]:
        """What could take the pair's place at the same utilities, the best first. None drops it."""
        matrix, forbidden = self._instance.matrix, self._instance.forbidden
        if matrix[agent, item] == 0:
            yield None
            is_open = (matrix[:, item] == 0) & ~forbidden[:, item] & ~self.holds[:, item]
            yield from ((other, item) for other in _emptier(self._bundle_sizes, agent, is_open))
        if holders:
            is_open = (
                (matrix[agent] == matrix[agent, item]) & ~forbidden[agent] & ~self.holds[agent]
            )
            is_open &= self._crowds < self._instance.limits[0].most
            yield from ((agent, other) for other in _emptier(self._crowds, item, is_open))

    def replace(self, old: Pair, new: Pair | None) -> bool:
        """Whether the limits allowed it."""
        limits, moves = self._instance.binding_limits, [(*old, -1), *([(*new, 1)] if new else [])]
        changes: dict[tuple[int, int], int] = {}
        for agent, item, sign in moves:
            for k in np.flatnonzero(self._counted[:, item]).tolist():
                if (block := limits[k].block(agent, item)) >= 0:
                    place = k, block
                    changes[place] = changes.get(place, 0) + sign * limits[k].sizes[item]
        for (k, block), change in changes.items():
            if not limits[k].admits(self._totals[k][block] + change, block):
                return False
        for (k, block), change in changes.items():
            self._totals[k][block] += change
        for agent, item, sign in moves:
            self.holds[agent, item] = sign > 0
            self._bundle_sizes[agent] += sign
            self._crowds[item] += sign
        return True


def _emptier(counts: Array, present: int, is_open: Array) -> list[int]:
    """The open places that would have less than this one has now, the emptiest first."""
    places = np.flatnonzero(is_open & (counts < counts[present] - 1))
    return list(places[np.argsort(counts[places], kind="stable")].tolist())
