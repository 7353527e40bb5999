"""A moving knife for the pure bads, and then a round robin that makes up for it."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from manna_core import Allocation, Array, Instance, rule
from manna_rules.double_round_robin import modified_double_round_robin
from manna_rules.picking import picked_in_turn

_FLOAT_MARGIN = 1e-9
"""Far above the error of a quotient between 0 and 1."""


@rule(
    "knife-and-round-robin",
    domain="additive",
    guarantees=["PROP1-EF1-PROPX"],
    source="Manna's manual, The X-Y-Z map, which has the proof",
)
def knife_and_round_robin(instance: Instance) -> Allocation:
    """Cut the pure bads with a moving knife; whoever fares worst there picks goods first.

    The knife moves over ranks, worst first, as if all agents ranked the bads alike. Each then picks
    a bad for each of her ranks, best ranks first, and so gets one that is no worse.

    >>> knife_and_round_robin(Instance([[2, -4, -1, -1]] * 2)).bundles
    ((0, 1), (2, 3))
    """
    owners = np.zeros(instance.n_items, dtype=np.intp)
    bads, others = instance.pure_bads, np.flatnonzero(instance.top >= 0)
    chores = instance.restricted_to(bads)
    turns = list(_moving_knife(-np.sort(chores.matrix, axis=1)))
    dealt = picked_in_turn(chores, reversed(turns))
    owners[bads] = dealt.owners
    # That rule lets the last agent pick goods first.
    order = np.array(sorted(range(instance.n_agents), key=lambda agent: _shortfall(dealt, agent)))
    rest = modified_double_round_robin(Instance(instance.matrix[order][:, others]))
    owners[others] = order[list(rest.owners)]
    return Allocation.from_owners(instance, owners)


def _moving_knife(costs: Array) -> Iterator[int]:
    """The holder of each rank, given each agent's costs in falling order.

    The knife stops once the piece costs each waiting agent her share of what is left. It goes to
    the one who is over that share by the least part of its last item.
    """
    waiting, left, rank = np.arange(len(costs)), costs.sum(axis=1), 0
    while rank < costs.shape[1]:
        start, excess = rank, -left[waiting]
        while (excess < 0).any():
            last = len(waiting) * costs[waiting, rank]
            excess, rank = excess + last, rank + 1
        taker = _least_quotient(np.minimum(excess, last), last)
        yield from [int(waiting[taker])] * (rank - start)
        waiting, left = np.delete(waiting, taker), left - costs[:, start:rank].sum(axis=1)


def _least_quotient(above: Array, below: Array) -> int:
    """The first position of it. Floats discard the quotients that are far from the least."""
    rough = (above / below).astype(float)
    near = np.flatnonzero(rough <= rough.min() + _FLOAT_MARGIN)[::-1]
    pairs = zip(above[near].tolist(), below[near].tolist(), strict=True)
    firsts = dict(zip(pairs, near.tolist(), strict=True))
    return int(min((Fraction(*pair), position) for pair, position in firsts.items())[1])


def _shortfall(dealt: Allocation, agent: int) -> Fraction:
    """How far she is below her share of the bads, in units of her worst one, times n."""
    row, own = dealt.instance.matrix[agent], list(dealt.bundles[agent])
    deficit = int(row.sum() - dealt.instance.n_agents * row[own].sum())
    return Fraction(deficit, -int(row[own].min())) if deficit > 0 else Fraction(0)
