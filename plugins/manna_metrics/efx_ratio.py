"""How near an allocation comes to EFX."""

from fractions import Fraction

import numpy as np

from manna_core import Allocation, Exact, Instance, metric


@metric("efx-ratio", symmetric=True, handles=["quotas"])
def efx_ratio(instance: Instance, allocation: Allocation) -> Exact:
    """The largest α up to 1 for which α-EFX holds, or 0 if there is none.

    >>> instance = Instance([[4, 3, 2], [1, 1, 1]])
    >>> efx_ratio(instance, Allocation(instance, [[2], [0, 1]]))
    Fraction(1, 2)
    """
    batch, rows = allocation.batch, instance.stored_rows
    absent = int(np.abs(rows).max(initial=0)) + 1
    # The smallest repair leaves the most envy.
    goods = batch.reduce_bundles(np.minimum, np.where(rows > 0, rows, absent), absent)[0]
    chores = batch.reduce_held(np.minimum, lambda own: np.where(own < 0, -own, absent), absent)[0]
    values, own = batch.values[0], batch.utilities[0]
    least: Exact = 1
    for a, b in np.argwhere(values > own[:, None]).tolist():
        mine, theirs = int(own[a]), int(values[a, b])
        if goods[a, b] != absent:
            least = min(least, _factor(mine, theirs - int(goods[a, b])))
        if chores[a] != absent:
            least = min(least, _factor(mine + int(chores[a]), theirs))
    return least


def _factor(mine: int, theirs: int) -> Exact:
    if mine >= theirs:
        return 1
    if mine > 0:
        return Fraction(mine, theirs)
    return Fraction(theirs, mine) if theirs < 0 else 0
