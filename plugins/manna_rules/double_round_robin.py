"""Taking turns twice: one way for the bads, and the other way for the goods."""

from collections import deque

import numpy as np

from manna_core import Allocation, Array, Instance, rule
from manna_rules.picking import Pool
from manna_rules.sources import ALEKSANDROV_WALSH_2020, AZIZ_ET_AL


@rule("double-round-robin", domain="additive", guarantees=["EF1"], source=AZIZ_ET_AL)
def double_round_robin(instance: Instance) -> Allocation:
    """The agents take turns at the items that nobody likes, then in reverse order at the rest.

    Blanks worth 0 fill up the first part, so that all have equally many turns. In the second, an
    agent who likes nothing that is left passes.

    >>> double_round_robin(Instance([[2, -3, -3, -3]] * 2)).bundles
    ((2,), (0, 1, 3))
    """
    owners = np.zeros(instance.n_items, dtype=np.intp)
    _pick_bads(instance, np.flatnonzero(instance.top <= 0), owners)
    _pick_mixed_goods(instance, owners)
    return Allocation.from_owners(instance, owners)


@rule(
    "modified-double-round-robin",
    domain="additive",
    guarantees=["EF1-EF1-EF1"],
    source=ALEKSANDROV_WALSH_2020,
)
def modified_double_round_robin(instance: Instance) -> Allocation:
    """Give each dummy bad to someone who does not mind it, then run the double round robin.

    The result is also EF1 for the mixed goods alone, and for the pure bads alone.

    >>> modified_double_round_robin(Instance([[0, 0, -1, -1], [-2, -2, -1, -1]])).bundles
    ((0, 1, 2), (3,))
    """
    owners = np.zeros(instance.n_items, dtype=np.intp)
    owners[instance.dummy_bads] = instance.stored_rows[:, instance.dummy_bads].argmax(axis=0)
    _pick_bads(instance, instance.pure_bads, owners)
    _pick_mixed_goods(instance, owners)
    return Allocation.from_owners(instance, owners)


def _pick_bads(instance: Instance, bads: Array, owners: Array) -> None:
    pool, blanks, turn = Pool(instance, bads), -len(bads) % instance.n_agents, 0
    while pool:
        agent, turn = turn % instance.n_agents, turn + 1
        item = pool.favourite(agent)
        if blanks and instance.matrix[agent, item] < 0:
            blanks -= 1
        else:
            pool.remove(item)
            owners[item] = agent


def _pick_mixed_goods(instance: Instance, owners: Array) -> None:
    pool, waiting = Pool(instance, instance.mixed_goods), deque(reversed(range(instance.n_agents)))
    while pool:
        agent = waiting.popleft()
        item = pool.favourite(agent)
        # One who passes once would pass ever after, so she leaves the line.
        if instance.matrix[agent, item] > 0:
            pool.remove(item)
            owners[item] = agent
            waiting.append(agent)
