"""Rules that count the pairs of each rank, and compare those counts in dictionary order."""

from itertools import accumulate
from operator import mul

import numpy as np

from manna_core import Allocation, Array, Instance, maximize_sum, rule

_EVERYTHING = ("entitlements", "quotas")
_FEW_CLASSES = 8  # so many need no merging: their gains are short enough as they are
_SHORT = 2**40  # gains below this leave room in an int64 for all their sums


@rule(
    "rank-maximal",
    domain="additive",
    handles=_EVERYTHING,
    fast=False,
    source="Irving, Kavitha, Mehlhorn, Michail and Paluch, Rank-maximal matchings, 2006",
)
def rank_maximal(instance: Instance) -> Allocation:
    """As many first choices as possible, then as many second choices, and so on.

    Items that an agent values alike share a rank, and her next best has the next. A forbidden pair
    has none, and a disliked one counts like any other. Entitlements play no part.

    >>> rank_maximal(Instance([[3, 2, 1], [3, 1, 2], [1, 3, 2]], load=1)).utilities
    (3, 2, 3)
    """
    return best_profile(instance, _ranks(instance), 1, empty=instance.n_items)


@rule(
    "generous",
    domain="additive",
    handles=_EVERYTHING,
    fast=False,
    source="Kwanashie, Irving, Manlove and Sng, Profile-based optimal matchings in the "
    "student/project allocation problem, 2014",
)
def generous(instance: Instance) -> Allocation:
    """With as many pairs as possible, the fewest last choices, then next to last, and so on.

    Ranks are as in `rank-maximal`, so a last choice is one with the highest number of anyone's.

    >>> generous(Instance([[3, 2, 1], [3, 2, 1], [2, 3, 1]], load=1)).utilities.count(1)
    1
    """
    return best_profile(instance, -_ranks(instance), -1, empty=-instance.n_items)


def best_profile(instance: Instance, classes: Array, sign: int, *, empty: int) -> Allocation:
    """The most pairs of the lowest class, then of the next: or the fewest, if the sign is -1.

    A place that stays `empty` counts as a pair of that class. A pair weighs more than all those of
    later classes together. To keep such gains short, the classes between those that the best so
    far uses are merged, which hides nothing that beats it.
    """
    allowed, most_pairs = ~instance.forbidden, instance.limits[0].most.sum()
    names, kinds = np.unique(np.append(classes[allowed], empty), return_inverse=True)

    def best_by(weights: Array, start: Allocation | None) -> Allocation:
        gains = np.zeros(classes.shape, dtype=weights.dtype)
        gains[allowed] = sign * (weights[:-1] - weights[-1])
        return maximize_sum(instance, gains, start=start)

    best = best_by(-kinds, None) if len(names) > _FEW_CLASSES else None
    while True:
        merged = kinds
        if best is not None:
            used = np.unique(kinds[np.append(best.holds[allowed], True)])
            merged = used.searchsorted(kinds) + used.searchsorted(kinds, "right")
        counts = np.minimum(np.bincount(merged), most_pairs)
        counts[merged[-1]] = most_pairs
        places = [*accumulate((counts[:0:-1] + 1).tolist(), mul, initial=1)][::-1]
        kind = np.int64 if places[0] < _SHORT else object
        better = best_by(np.array(places, dtype=kind)[merged], best)
        if best is None or better == best:
            return better
        best = better


def _ranks(instance: Instance) -> Array:
    ranks = np.zeros(instance.shape, dtype=np.int64)
    for own, row, allowed in zip(ranks, instance.matrix, ~instance.forbidden, strict=True):
        own[allowed] = np.unique(-row[allowed], return_inverse=True)[1]
    return ranks
