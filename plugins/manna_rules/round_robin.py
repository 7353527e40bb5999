"""Taking turns."""

from manna_core import Allocation, Guarantee, Instance, rule
from manna_rules.picking import picked_in_turn


@rule(
    "round-robin",
    domain="additive",
    guarantees=[Guarantee("EF1", domain="goods"), Guarantee("EF1", domain="bads")],
    handles=["quotas"],
)
def round_robin(instance: Instance) -> Allocation:
    """The agents take turns, each picking her favourite of the items that are left.

    This is EF1 on goods and on bads, but not on a mix of the two. Under quotas each takes her
    best item that still leaves a feasible completion, if it is either wanted or needed.

    >>> round_robin(Instance([[2, -3, -3, -3]] * 2)).bundles
    ((0, 2), (1, 3))
    """
    return picked_in_turn(instance, range(instance.n_agents))
