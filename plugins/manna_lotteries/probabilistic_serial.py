"""Simultaneous eating."""

import heapq
from fractions import Fraction

import numpy as np

from manna_core import Allocation, Array, Guarantee, Instance, Lottery, check_time, rule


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
    n_agents, n_items = instance.matrix.shape
    blanks = np.zeros((n_agents, -n_items % n_agents), dtype=instance.matrix.dtype)
    rankings = np.argsort(-np.hstack([instance.matrix, blanks]), axis=1, kind="stable")
    # With these for utilities, what is rounded is each agent's first so many items of her meal.
    by_rank = Instance(rankings.shape[1] - np.argsort(rankings, axis=1))
    outcomes = Lottery.from_chances(by_rank, _eaten(rankings)).outcomes
    return Lottery(
        instance,
        [(Allocation.from_owners(instance, x.owner_array[:n_items]), p) for x, p in outcomes],
    )


def _eaten(rankings: Array) -> Array:
    """`[agent, item]`, from one moment at which an item is gone to the next."""
    n_agents, n_items = rankings.shape
    eaten, menus = np.zeros(rankings.shape, dtype=object), list(map(iter, rankings.tolist()))
    since: list[dict[int, Fraction]] = [{} for _ in range(n_items)]
    """For each item, who is eating it and since when."""
    ends: dict[int, Fraction] = {}
    queue: list[tuple[Fraction, int]] = []
    now, hungry, gone = Fraction(0), list(range(n_agents)), set[int]()
    while len(gone) < n_items:
        check_time()
        for agent in hungry:
            item = next(item for item in menus[agent] if item not in gone)
            left = (ends[item] - now) * len(since[item]) if item in ends else 1
            since[item][agent] = now
            ends[item] = now + Fraction(left, len(since[item]))
            heapq.heappush(queue, (ends[item], item))
        while queue[0][1] in gone:  # an item's earliest entry is its latest, and the others stay
            heapq.heappop(queue)
        now, hungry = queue[0][0], []
        while queue and queue[0][0] == now:
            if (item := heapq.heappop(queue)[1]) not in gone:
                gone.add(item)
                hungry += since[item]
                eaten[list(since[item]), item] = [now - start for start in since[item].values()]
    return eaten
