"""Rules for utilities in {-α, 0, α}."""

import heapq

import numpy as np

from manna_core import Allocation, Array, Instance, rule
from manna_rules.balancing import balanced_owners
from manna_rules.sources import ALEKSANDROV_WALSH, BARMAN_ET_AL


@rule("alg-binary", domain="binary", guarantees=["EFX", "PO"], source=BARMAN_ET_AL)
def alg_binary(instance: Instance) -> Allocation:
    """Spread the goods as evenly as possible among those who like them.

    This gives the highest Nash product over a largest set of agents who can all get something.

    >>> alg_binary(Instance([[1, 1, 1], [1, 0, 0], [1, 1, 0]])).bundles
    ((2,), (0,), (1,))
    """
    owners, _ = _all_but_the_pure_bads(instance)
    return Allocation.from_owners(instance, owners)


@rule(
    "nash-max-tertiary",
    domain="tertiary",
    guarantees=["EFX", "PO", "MEW"],
    source=f"{ALEKSANDROV_WALSH}, Algorithm 1",
)
def nash_max_tertiary(instance: Instance) -> Allocation:
    """Spread the mixed goods evenly, then give each pure bad to whoever is richest.

    >>> nash_max_tertiary(Instance([[1, 1, -1, -1], [0, 0, -1, -1]])).bundles
    ((0, 1, 2, 3), ())
    """
    owners, wealth = _all_but_the_pure_bads(instance)
    richest_first = sorted((-held, agent) for agent, held in enumerate(wealth.tolist()))
    for bad in instance.pure_bads.tolist():
        debt, richest = richest_first[0]
        owners[bad] = richest
        heapq.heapreplace(richest_first, (debt + 1, richest))
    return Allocation.from_owners(instance, owners)


@rule(
    "nash-max-min-tertiary",
    domain="tertiary",
    guarantees=["EFX3", "PO"],
    source=f"{ALEKSANDROV_WALSH}, Algorithm 2",
)
def nash_max_min_tertiary(instance: Instance) -> Allocation:
    """Spread the mixed goods evenly, then deal the pure bads in turn, richest first.

    >>> nash_max_min_tertiary(Instance([[1, 1, -1, -1], [0, 0, -1, -1]])).bundles
    ((0, 1, 2), (3,))
    """
    owners, wealth = _all_but_the_pure_bads(instance)
    richest_first = np.argsort(-wealth, kind="stable")
    owners[instance.pure_bads] = np.resize(richest_first, len(instance.pure_bads))
    return Allocation.from_owners(instance, owners)


def _all_but_the_pure_bads(instance: Instance) -> tuple[Array, Array]:
    """Owners for the mixed goods and dummy bads, and how many goods each agent then holds."""
    goods, dummies = instance.mixed_goods, instance.dummy_bads
    owners = np.zeros(instance.n_items, dtype=np.intp)
    owners[goods] = balanced_owners((instance.matrix > 0).take(goods, axis=1))
    owners[dummies] = instance.stored_rows.take(dummies, axis=1).argmax(axis=0)
    return owners, np.bincount(owners[goods], minlength=instance.n_agents)
