"""A greedy rule for agents who agree on how much each item matters."""

import numpy as np

from manna_core import Allocation, Instance, rule
from manna_rules.sources import ALEKSANDROV_WALSH_2020


@rule("minimax", domain="restricted", guarantees=["EFX", "PO"], source=ALEKSANDROV_WALSH_2020)
def minimax(instance: Instance) -> Allocation:
    """Give each good to the poorest who likes it and each pure bad to the richest, largest first.

    An item's size is the absolute value of its highest utility. A dummy bad goes to someone who
    does not mind it.

    >>> minimax(Instance([[-2, -2, -2], [1, -2, -2], [1, -2, 1]])).bundles
    ((1,), (0,), (2,))
    """
    top = instance.top
    wealth = np.zeros(instance.n_agents, dtype=top.dtype)
    owners = np.empty(instance.n_items, dtype=np.intp)
    for item in np.argsort(-np.abs(top), kind="stable").tolist():
        if top[item] < 0:
            owner = wealth.argmax()
        else:
            keenest = np.flatnonzero(instance.matrix[:, item] == top[item])
            owner = keenest[wealth[keenest].argmin() if top[item] else 0]
        owners[item] = owner
        wealth[owner] += top[item]
    return Allocation.from_owners(instance, owners)
