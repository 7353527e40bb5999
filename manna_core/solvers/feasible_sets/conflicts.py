"""A small set of bounds that contradict each other, and the least change that would do.

The set comes from a minimum cut where there is a flow, and from Chinneck's deletion filter.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

import numpy as np
from attrs import evolve

from manna_core.model.errors import UndecidedError
from manna_core.model.feasible import Region, totals_over
from manna_core.model.limits import lifted
from manna_core.model.matrices import Array
from manna_core.solvers.feasible_sets.flow import blocks_in_conflict
from manna_core.solvers.feasible_sets.network import network_of
from manna_core.solvers.feasible_sets.optimum import some_pairs

_MOST_TRIALS = 120  # of whether a smaller set still conflicts; enough to halve to a readable one


class Bounds(NamedTuple):
    """The lower, or else the upper, bounds of some blocks of one limit. Thresholds are lower."""

    limit: int
    lower: bool
    blocks: Array


def hopeless_blocks(region: Region) -> Bounds | None:
    """Bounds that cannot be met even if there were no other limit."""
    for position, limit in enumerate(region.limits):
        short = (totals_over(limit, ~region.forbidden) < limit.least) | (limit.least > limit.most)
        for lower, broken in (
            (True, short),
            (False, totals_over(limit, region.required) > limit.most),
        ):
            if broken.any():
                return Bounds(position, lower, np.flatnonzero(broken))
    return None


def unequal_totals(region: Region) -> list[Bounds] | None:
    """The copies and the loads, if all of the one add up to more than all of the other."""
    copies, load = region.limits[0], region.limits[min(1, len(region.limits) - 1)]
    if load.name == "load":
        items, agents = np.arange(len(copies.least)), np.arange(len(load.least))
        if copies.least @ load.sizes > load.most.sum():
            return [Bounds(0, True, items), Bounds(1, False, agents)]
        if load.least.sum() > copies.most @ load.sizes:
            return [Bounds(1, True, agents), Bounds(0, False, items)]
    return None


def small_conflict(region: Region) -> list[Bounds]:
    """Bounds that cannot all be met. If the trials and the effort last, none can be spared."""
    kept = [
        (position, lower, int(block))
        for position, limit in enumerate(region.limits)
        for lower, binds in (
            (True, limit.least + limit.threshold),
            (False, limit.most < limit.full),
        )
        for block in np.flatnonzero(binds)
    ]
    if network := network_of(region.limits):
        starts = np.cumsum([0, *(len(limit.least) for limit in network.limits)])
        first = dict(zip(map(region.limits.index, network.limits), starts, strict=False))
        cut = blocks_in_conflict(network, region)
        kept = [(k, lower, b) for k, lower, b in kept if cut[not lower][first[k] + b]]
    chunk, position = max(1, len(kept) // 2), 0
    with suppress(UndecidedError):
        for _ in range(_MOST_TRIALS):
            if position >= len(kept):
                if chunk == 1:
                    break
                chunk, position = max(1, min(chunk, len(kept)) // 2), 0
            rest = kept[:position] + kept[position + chunk :]
            if some_pairs(with_only(region, _grouped(rest))) is None:
                kept = rest
            else:
                position += chunk
    return _grouped(kept)


def with_only(region: Region, conflict: Sequence[Bounds]) -> Region:
    """The region with every other bound lifted."""
    limits = list(map(lifted, region.limits))
    for position, lower, blocks in conflict:
        for side in ("least", "threshold") if lower else ("most",):
            getattr(limits[position], side)[blocks] = getattr(region.limits[position], side)[blocks]
    return region._replace(limits=tuple(limits))


def gives_way(region: Region, names: Sequence[str]) -> bool:
    """Whether something is feasible without the limits of these names."""
    limits = tuple(lifted(x) if x.given_name in names else x for x in region.limits)
    return some_pairs(region._replace(limits=limits)) is not None


def least_easing(region: Region, bounds: Bounds) -> int | None:
    """The fewest units by which to ease each of these bounds, or None if no amount is enough."""
    limit, blocks = region.limits[bounds.limit], bounds.blocks

    def is_enough(amount: int) -> bool:
        least, most, threshold = limit.least.copy(), limit.most.copy(), limit.threshold.copy()
        if bounds.lower:
            eased = np.maximum(0, asked - amount)
            least[blocks], threshold[blocks] = (
                np.minimum(side[blocks], eased) for side in (least, threshold)
            )
        else:
            most[blocks] = np.minimum(most[blocks] + amount, limit.full[blocks])
        limits = list(region.limits)
        limits[bounds.limit] = evolve(limit, least=least, most=most, threshold=threshold)
        return some_pairs(region._replace(limits=tuple(limits))) is not None

    # `least` is capped just past what the block can hold, so start from what was asked.
    asked = np.array([-(-limit.ranges[b].threshold // limit.unit) for b in blocks.tolist()], object)
    low, high = 0, max(asked) if bounds.lower else int((limit.full - limit.most)[blocks].max())
    if not is_enough(high):
        return None
    while high - low > 1:
        # Small changes are the usual answer, so they are tried first.
        middle = min((low + high) // 2, 2 * low + 1)
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _grouped(bounds: Sequence[tuple[int, bool, int]]) -> list[Bounds]:
    return [
        Bounds(limit, lower, np.array([block for *_, block in group]))
        for (limit, lower), group in groupby(bounds, key=lambda bound: bound[:2])
    ]
