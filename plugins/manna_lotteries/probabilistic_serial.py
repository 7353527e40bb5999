"""Lotteries whose chances are what the agents eat."""

import numpy as np

from manna_core import Allocation, Guarantee, Instance, Lottery, rule
from manna_lotteries.eating import eaten


@rule(
    "probabilistic-serial",
    domain="additive",
    guarantees=[
        "SD-EF",
        "ex-post:EF1+1",
        *(Guarantee("ex-post:EF1", domain=domain) for domain in ("goods", "bads")),
    ],
    fast=False,
    source="Bogomolnaia and Moulin; the outcomes as in Aziz, Freeman, Shah and Vaish",
)
def probabilistic_serial(instance: Instance) -> Lottery:
    """All eat their favourite item that is left, at one speed. What each has eaten is her chance.

    Blanks worth 0 fill up the items to a multiple of the agents, and ties go to the earlier item.
    In every outcome an agent has one item from each unit of time in which she ate.

    >>> probabilistic_serial(Instance([[3, 2, 1], [3, 1, 2]])).chances
    ((Fraction(1, 2), 1, 0), (Fraction(1, 2), 0, 1))
    """
    n_agents, n_items = instance.shape
    blanks = np.zeros((n_agents, -n_items % n_agents), dtype=instance.matrix.dtype)
    rankings = np.argsort(-np.hstack([instance.matrix, blanks]), axis=1, kind="stable")
    # With these for utilities, what is rounded is each agent's first so many items of her meal.
    by_rank = Instance(rankings.shape[1] - np.argsort(rankings, axis=1))
    ones, n_eaten = [1] * n_agents, rankings.shape[1]
    chances = eaten(rankings.tolist(), [1] * n_eaten, [n_eaten] * n_agents, ones)
    outcomes = Lottery.from_chances(by_rank, chances).outcomes
    return Lottery(
        instance,
        [(Allocation.from_owners(instance, x.owner_array[:n_items]), p) for x, p in outcomes],
    )


def eating_within_limits(instance: Instance) -> Lottery:
    """With copies for supplies, loads for appetites and entitlements for speeds.

    Raises `InputError` where that breaks a lower bound or another quota, which it does not heed.
    """
    if not instance.features:
        found: Lottery = probabilistic_serial(instance)
        return found
    copies, menus = instance.limits[0], []
    for row, forbidden, load in zip(
        instance.matrix, instance.forbidden, instance.load, strict=True
    ):
        ranking = np.argsort(-row, kind="stable")
        is_wanted = ((row > 0) | (copies.least > 0) | (load.least > 0)) & ~forbidden
        menus.append(ranking[is_wanted[ranking]].tolist())
    size = max(instance.sizes, default=0) or 1
    appetites = [instance.n_items if x.most is None else x.most // size for x in instance.load]
    chances = eaten(menus, copies.most.tolist(), appetites, instance.entitlements)
    return Lottery.from_chances(instance, chances)
