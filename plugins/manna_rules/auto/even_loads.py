"""Even loads, with the highest product of the utilities of the pairs.

Where loads are alike, little envy outlasts one item. The product is a sum of logarithms, and its
dual prices are the logarithms of weights. So on goods the result is fPO whatever the loads were.
"""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from manna_core import Allocation, Array, InfeasibleError, maximize_sum
from manna_rules.auto.raising import Round, judged

_UNITS = 2**40  # of a logarithm: about what a float gets right


def evening(start: Allocation, axiom: str) -> Iterator[Round]:
    """Whoever still envies gets one item more, at the expense of those who can best spare one."""
    instance, n_pairs = start.instance, len(start.pairs[0])
    if instance.keywords.keys() & {"entitlements", "sizes"} or any(
        load.least < load.threshold for load in instance.load
    ):
        return
    own = instance.limits[1] if "load" in instance.keywords else None
    least, most = (own.least, own.most) if own else np.tile([[0], [n_pairs]], instance.n_agents)
    least = np.maximum(least, instance.stored.required.sum(axis=1))
    level = (
        bisect_right(range(n_pairs + 1), n_pairs, key=lambda x: np.clip(x, least, most).sum()) - 1
    )
    low, high = np.clip(level, least, most), np.clip(level + 1, least, most)
    high, due = low if low.sum() == n_pairs else high, least
    gains = _logarithms(instance.stored.matrix)
    with suppress(InfeasibleError):
        while low.sum() <= n_pairs:
            loads = [f"{x}..{y}" for x, y in zip(low.tolist(), high.tolist(), strict=True)]
            best = maximize_sum(instance.replace(load=loads), gains)
            yield (last := judged(Allocation.from_holds(instance, best.stored_holds), axiom))
            held = np.bincount(best.pairs[0], minlength=instance.n_agents)
            before, due = due, np.where(last.envious, np.minimum(held + 1, most), due)
            if (due == before).all():
                return
            low, high = np.maximum(due, np.clip(level - 1, least, most)), np.maximum(due, high)


def _logarithms(matrix: Array) -> Array:
    """They keep their signs, so that a good still beats a 0, and a 0 a chore."""
    sizes = (abs(matrix) // (1 + int(abs(matrix).max()) // 2**1000)).astype(float)
    logarithms = np.sign(matrix).astype(float) * (1 + np.log(np.maximum(sizes, 1)))
    whole: Array = np.rint(logarithms * _UNITS).astype(np.int64)
    return whole
