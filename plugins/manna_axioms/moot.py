"""Where a true verdict would mislead: a tick that could not be missed, or a cross for nothing."""

import numpy as np

from manna_axioms.stand_ins import OwnLimits
from manna_core import Allocation, Array


def too_few_items(
    allocation: Allocation, most: int = 1, *, goods: bool = True, chores: bool = True
) -> str | None:
    """On `goods` alone, or `chores` alone, `most` repairs can empty any bundle of so few items."""
    if np.bincount(allocation.pairs[0]).max(initial=0) > most:
        return None
    rows = allocation.instance.stored.rows
    if not ((goods and rows.min(initial=0) >= 0) or (chores and rows.max(initial=0) <= 0)):
        return None
    count = "one item" if most == 1 else f"{most} items"
    return f"Any division in which nobody has more than {count} would pass."


def out_of_reach(allocation: Allocation, envious: Array) -> str | None:
    """`envious` says of each of its comparisons whether that envy breaks the axiom."""
    if (envious & OwnLimits(allocation.instance).admit(allocation)[0]).any():
        return None
    return "The envious could not hold the bundles in question, given their own limits."
