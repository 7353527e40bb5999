"""Taking turns twice: one way for the bads, and the other way for the goods."""

from functools import partial

import numpy as np

from manna_core import Allocation, Array, Instance, rule
from manna_rules.picking import Pool, take_turns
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
    pool, blanks = Pool(instance, bads), ["blank"] * (-len(bads) % instance.n_agents)

    def pick(agent: int) -> object | None:
        item = pool.pick(agent, least=0 if blanks else None)
        return blanks.pop() if item is None and blanks else item

    take_turns(pick, range(instance.n_agents))
    owners[bads] = pool.owners[bads]


def _pick_mixed_goods(instance: Instance, owners: Array) -> None:
    pool = Pool(instance, goods := instance.mixed_goods)
    take_turns(partial(pool.pick, least=1), reversed(range(instance.n_agents)))
    owners[goods] = pool.owners[goods]
