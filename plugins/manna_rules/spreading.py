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
    gains = instance.stored.matrix
    best = spread(
        maximize_sum(instance, gains, weights=weights, start=start, time_limit=time_limit)
    )
    return Allocation.from_holds(instance, best.stored_holds, weights=weights)


def spread(allocation: Allocation, *, holders: bool = False) -> Allocation:
    """Pairs worth 0 are dropped, or else passed to those who hold less.

    With `holders`, agents also move to items that they like as much and that have fewer holders.
    """
    instance, (agents, items) = allocation.instance, allocation.pairs
    copies, stored = instance.limits[0], instance.stored
    holders = holders and bool((copies.least < copies.most).any())
    loose = ~stored.required[agents, items] & (holders | (stored.matrix[agents, items] == 0))
    if not loose.any():
        return allocation
    pairs, moved = _Pairs(allocation), True
    waiting = sorted(zip(agents[loose].tolist(), items[loose].tolist(), strict=True))
    while moved:
        before, waiting = waiting, []
        for old in before:
            options = pairs.evener(*old, holders=holders)
            new = next((option for option in options if pairs.replace(old, option)), old)
            waiting += [new] if new else []
        moved = waiting != before
    return Allocation(instance, pairs.bundles, weights=allocation.weights)


class _Pairs:
    """A changing allocation that stays feasible."""

    def __init__(self, allocation: Allocation) -> None:
        instance = self._instance = allocation.instance
        self.bundles = list(map(set, allocation.bundles))
        self._bundle_sizes, self._crowds = (
            np.bincount(side, minlength=size)
            for side, size in zip(allocation.pairs, instance.shape, strict=True)
        )
        self._totals = [limit.totals(*allocation.pairs) for limit in instance.binding_limits]
        self._counted = np.array([limit.item_parts >= 0 for limit in instance.binding_limits])

    def evener(self, agent: int, item: int, *, holders: bool) -> Iterator[Pair | None]:
        """What could take the pair's place at the same utilities, the best first. None drops it."""
        matrix, forbidden = self._instance.stored.matrix, self._instance.stored.forbidden
        if (utility := matrix.item(agent, item)) == 0:
            yield None
            if (is_open := self._bundle_sizes < self._bundle_sizes[agent] - 1).any():
                is_open &= (matrix[:, item] == 0) & ~forbidden[:, item]
                yield from ((other, item) for other in _emptiest(self._bundle_sizes, is_open))
        if holders and (is_open := self._crowds < self._crowds[item] - 1).any():
            is_open &= (matrix[agent] == utility) & ~forbidden[agent]
            is_open &= self._crowds < self._instance.limits[0].most
            yield from ((agent, other) for other in _emptiest(self._crowds, is_open))

    def replace(self, old: Pair, new: Pair | None) -> bool:
        """Whether the limits allowed it."""
        if new and new[1] in self.bundles[new[0]]:
            return False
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
            self.bundles[agent] ^= {item}
            self._bundle_sizes[agent] += sign
            self._crowds[item] += sign
        return True


def _emptiest(counts: Array, is_open: Array) -> Iterator[int]:
    """The open places, the emptiest first. The first mostly does, so they are not sorted."""
    places = np.flatnonzero(is_open)
    while len(places):
        is_least = (left := counts[places]) == left.min()
        yield from map(int, places[is_least])
        places = places[~is_least]
