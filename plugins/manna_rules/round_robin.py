"""Taking turns."""

from manna_core import Allocation, Guarantee, Instance, rule
from manna_rules.picking import Pool


@rule(
    "round-robin",
    domain="additive",
    guarantees=[Guarantee("EF1", domain="goods"), Guarantee("EF1", domain="bads")],
)
def round_robin(instance: Instance) -> Allocation:
    """The agents take turns, each picking her favourite of the items that are left.

    This is EF1 on goods and on bads, but not on a mix of the two.

    >>> round_robin(Instance([[2, -3, -3, -3]] * 2)).bundles
    ((0, 2), (1, 3))
    """
    pool = Pool(instance)
    owners = [0] * instance.n_items
    for turn in range(instance.n_items):
        agent = turn % instance.n_agents
        item = pool.favourite(agent)
        pool.remove(item)
        owners[item] = agent
    return Allocation.from_owners(instance, owners)
