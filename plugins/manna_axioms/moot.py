"""Where a true verdict would mislead: a tick that could not be missed, or a cross for nothing."""

import numpy as np

from manna_axioms.stand_ins import OwnLimits
from manna_core import Allocation, Array


def too_few_items(
    allocation: Allocation, most: int = 1, *, goods: bool = True, chores: bool = True
) -> str | None:
    """On `goods` alone, or `chores` alone, `most` repairs can empty any bundle of so few items."""
    rows = allocation.instance.stored_rows
    has_one_sign = (goods and rows.min(initial=0) >= 0) or (chores and rows.max(initial=0) <= 0)
    if not has_one_sign or np.bincount(allocation.pairs[0]).max(initial=0) > most:
        return None
    count = "one item" if most == 1 else f"{most} items"
    return f"Any division in which nobody has more than {count} would pass."


def out_of_reach(allocation: Allocation, envious: Array) -> str | None:
    """`envious[a, b]` is whether a's envy of b breaks the axiom."""
    limits = OwnLimits(allocation.instance)
    for b in np.flatnonzero(envious.any(axis=0)).tolist():
        fits, _ = limits.admit(b, allocation.bundles[b])
        if (fits & envious[:, b]).any():
            return None
    return "The envious could not hold the bundles in question, given their own limits."
