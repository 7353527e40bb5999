"""Which parts of one agent's bundle another may hold, under the quotas that concern her alone."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from manna_core import Allocation, Array, Instance, check_time

_NO_BOUND = 2**40


class OwnLimits:
    """Every agent's own blocks, as columns: what each item adds to one, and each agent's bounds."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        n_agents, n_items = instance.shape
        sizes = [np.zeros((n_items, 0), dtype=np.int64)]
        least, most, threshold = ([np.zeros((n_agents, 0), dtype=np.int64)] for _ in range(3))
        for limit in instance.binding_limits[1:]:
            if limit.is_personal:
                inside = limit.item_parts[:, None] == np.arange(limit.shape[1])
                sizes.append(inside * limit.sizes[:, None])
                # Most bounds are capped at their block's total, and those cannot bind.
                binding = np.where(limit.most < limit.full, limit.most, _NO_BOUND)
                parts, concerned = limit.agent_parts, limit.agent_parts[:, None] >= 0
                least.append(np.where(concerned, limit.least.reshape(limit.shape)[parts], 0))
                most.append(np.where(concerned, binding.reshape(limit.shape)[parts], _NO_BOUND))
                threshold.append(
                    np.where(concerned, limit.threshold.reshape(limit.shape)[parts], 0)
                )
        self._sizes, self._least, self._most = map(np.hstack, (sizes, least, most))
        self._threshold = np.hstack(threshold)
        self._has_floor = self._least.any(axis=0)

    @property
    def differ(self) -> bool:
        barred = self._instance.stored.forbidden.sum(axis=0)
        tables = (self._least, self._most, self._threshold)
        return bool((barred % len(self._least)).any() or any((x != x[0]).any() for x in tables))

    def admit(self, allocation: Allocation) -> tuple[Array, Array]:
        """By comparison: whether all not forbidden to her is her one stand-in, or else too much."""
        pairs, (holders, items) = allocation.batch.comparisons, allocation.pairs
        possible = pairs.forbidden(self._instance.stored.matrix[holders, items] < 0) == 0
        within = np.ones_like(possible)
        for column, sizes in enumerate(self._sizes.T):
            least, most, threshold = (
                x[:, column] for x in (self._least, self._most, self._threshold)
            )
            whole = np.bincount(holders, sizes[items], len(least)).astype(np.int64)
            if least.any() or threshold.any() or whole.max() > most.min():
                check_time()
                totals = whole[pairs.others] - pairs.forbidden(sizes[items])
                possible &= totals >= least[pairs.agents]
                within &= totals <= most[pairs.agents]
                within &= (totals == 0) | (totals >= threshold[pairs.agents])
        return possible & within, possible & ~within

    def stand_ins(
        self, holder: int, bundle: Sequence[int], who: Array
    ) -> Iterator[tuple[Array, Array]]:
        """Some of these agents, and for each a stand-in as a row of booleans, until all are told.

        Each agent's most envied stand-in is among them. She must be able to hold what is kept.
        """
        stored, items = self._instance.stored, np.array(bundle, dtype=np.intp)
        cells = np.broadcast_arrays(who[:, None], items)
        allowed, kept = ~stored.forbidden[*cells], stored.matrix[holder, items] < 0
        columns = np.flatnonzero(self._sizes[items].any(axis=0) | self._has_floor)
        sizes = self._sizes[np.ix_(items, columns)]
        bounds = (self._least, self._most, self._threshold)
        least, most, threshold = (side[np.ix_(who, columns)] for side in bounds)
        upper_limits, floors = (
            sizes[:, (allowed @ sizes > most).any(axis=0)],
            sizes[:, least.any(axis=0)],
        )
        if not threshold.any() and _is_matroid(upper_limits, floors):
            chosen = _greedy(stored.matrix[*cells], allowed, kept, sizes, most)
            totals = chosen @ sizes
            fit = ((least <= totals) & (totals <= most)).all(axis=1)
            yield who[fit], chosen[fit]
            return
        _, firsts, kinds = np.unique(
            np.hstack([allowed, least, most, threshold]),
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        for kind, first in enumerate(firsts):
            alike = who[kinds.ravel() == kind]
            hers = least[first], most[first], threshold[first]
            for chosen in _open_or_closed(allowed[first], kept, sizes, *hers):
                yield alike, chosen[None]


def limits_differ(instance: Instance) -> bool:
    """Whether one agent may be unable to hold what another can."""
    return "quotas" in instance.features and OwnLimits(instance).differ


def _is_matroid(upper_limits: Array, floors: Array) -> bool:
    """Whether the stand-ins are the bases of a matroid, so that the greedy one is envied most."""
    blocks = [frozenset(np.flatnonzero(column).tolist()) for column in upper_limits.T]
    return (
        all(len(set(column.tolist()) - {0}) <= 1 for column in upper_limits.T)
        and all(x <= y or y <= x or not x & y for x, y in combinations(blocks, 2))
        and bool((floors == floors[:1]).all())
    )


def _greedy(seen: Array, allowed: Array, kept: Array, sizes: Array, most: Array) -> Array:
    """Each agent adds to what is kept her best items that still fit."""
    chosen, agents = np.tile(kept, (len(seen), 1)), np.arange(len(seen))
    totals = chosen @ sizes
    for items in np.argsort(-seen, axis=1, kind="stable").T:
        adds = allowed[agents, items] & ~kept[items] & (totals + sizes[items] <= most).all(axis=1)
        chosen[agents, items] |= adds
        totals += sizes[items] * adds[:, None]
    return chosen


def _open_or_closed(
    allowed: Array, kept: Array, sizes: Array, least: Array, most: Array, threshold: Array
) -> Iterator[Array]:
    """Every stand-in, from those for each choice of the optional blocks that hold something."""
    if not threshold.any():
        yield from _maximal(allowed, kept, sizes, least, most)
        return
    choices = [
        [(0, 0), (opening, high)][: 1 + (opening <= reach)] if opening else [(low, high)]
        for low, high, opening, reach in zip(least, most, threshold, allowed @ sizes, strict=True)
    ]
    found = np.array(
        [x for way in product(*choices) for x in _maximal(allowed, kept, sizes, *np.array(way).T)]
    )
    for chosen in found:
        check_time()
        if found[:, chosen].all(axis=1).sum() == 1:
            yield chosen


def _maximal(
    allowed: Array, kept: Array, sizes: Array, least: Array, most: Array
) -> Iterator[Array]:
    """Every stand-in, where no block is optional. There may be exponentially many."""
    free = np.flatnonzero(allowed & ~kept)
    to_come = np.vstack([sizes[free[::-1]].cumsum(axis=0)[::-1], least * 0])
    waiting = [(0, kept, kept @ sizes)]
    while waiting:
        check_time()
        depth, chosen, totals = waiting.pop()
        passed = free[:depth][~chosen[free[:depth]]]
        hope = totals + to_come[depth]
        # An item that was passed over must end up with no room.
        if (
            (totals > most).any()
            or (hope < least).any()
            or (hope + sizes[passed] <= most).all(axis=1).any()
        ):
            continue
        if depth == len(free):
            yield chosen
        else:
            more = chosen | (np.arange(len(chosen)) == free[depth])
            waiting += [(depth + 1, chosen, totals), (depth + 1, more, totals + sizes[free[depth]])]
