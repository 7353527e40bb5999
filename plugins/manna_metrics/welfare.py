"""The sum and the minimum of the utilities."""

import numpy as np

from manna_core import Allocation, Exact, Hint, Instance, metric

_TOTAL = Hint("sum", utilities_only=True)
_WORST_AGENT, _WORST_ITEM = Hint("min", utilities_only=True), Hint("min", by_item=True)


@metric(
    "utilitarian",
    formula=_TOTAL.term,
    hint=_TOTAL,
    symmetric=True,
    default=True,
)
def utilitarian(instance: Instance, allocation: Allocation) -> Exact:
    """The sum of the utilities."""
    return sum(allocation.utilities)


@metric(
    "egalitarian",
    formula=_WORST_AGENT.term,
    hint=_WORST_AGENT,
    symmetric=True,
    default=True,
)
def egalitarian(instance: Instance, allocation: Allocation) -> Exact:
    """The lowest utility."""
    return min(allocation.utilities)


@metric(
    "item-egalitarian",
    formula=_WORST_ITEM.term,
    hint=_WORST_ITEM,
    symmetric=True,
    default_when=lambda instance: any(x.least > 1 for x in instance.keywords.get("copies", ())),
    handles=["quotas"],
)
def item_egalitarian(instance: Instance, allocation: Allocation) -> Exact:
    """The least that any item gets: the sum of its holders' utilities for it."""
    agents, items = allocation.pairs
    sums = np.zeros(instance.n_items, dtype=instance.stored.matrix.dtype)
    np.add.at(sums, items, instance.stored.matrix[agents, items])
    return instance.unscale(sums.min()) if len(sums) else 0
