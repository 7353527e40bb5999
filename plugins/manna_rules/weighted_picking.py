"""Taking turns in proportion to entitlements."""

import heapq
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

from manna_core import Allocation, Guarantee, Instance, rule
from manna_rules.picking import picked_in_turn


@rule(
    "weighted-picking",
    domain="additive",
    guarantees=[Guarantee("EF1", domain=d, handles=["entitlements"]) for d in ("goods", "bads")],
    handles=["entitlements"],
    source=(
        "Chakraborty, Igarashi, Suksompong and Zick, for goods; Wu, Zhang and Zhou, for chores"
    ),
)
def weighted_picking(instance: Instance) -> Allocation:
    """The next to pick is whoever has picked least for her entitlement. On bads, run that backward.

    This is EF1 with entitlements on goods and on bads, but not on a mix of the two.

    >>> weighted_picking(Instance([[4, 3, 2, 1]] * 2, entitlements=[3, 1])).bundles
    ((0, 2, 3), (1,))
    """
    turns = list(islice(_turns(instance), instance.n_items))
    return picked_in_turn(instance, turns if len(instance.mixed_goods) else turns[::-1])


def _turns(instance: Instance) -> Iterator[int]:
    steps = [1 / Fraction(entitlement) for entitlement in instance.entitlements]
    waiting = [(Fraction(0), agent) for agent in range(instance.n_agents)]
    while True:
        picked, agent = waiting[0]
        yield agent
        heapq.heapreplace(waiting, (picked + steps[agent], agent))
