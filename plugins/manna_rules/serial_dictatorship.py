"""Each agent in turn takes all that she wants."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import permutations

import numpy as np

from manna_core import (
    Allocation,
    Array,
    Guarantee,
    Instance,
    Lottery,
    check_time,
    lottery,
    maximize_sum,
    rule,
)

_GUARANTEES = (
    Guarantee("fPO", domain="goods"),
    Guarantee("strategyproof", handles=["quotas"]),
    "neutral",
    "scale-invariant",
    "resource-monotone",
)
_MOST_AGENTS = 8  # as for any rule in a random order

_Picks = dict[tuple[int, bytes, bytes], Array]
"""What an agent takes, by what is settled before her turn. Many orders come to the same."""


@rule(
    "serial-dictatorship",
    domain="additive",
    guarantees=[*_GUARANTEES, "population-monotone"],
    handles=["quotas"],
)
def serial_dictatorship(instance: Instance) -> Allocation:
    """Each agent in turn takes all that she likes of what is left, and the last takes the rest.

    Nobody gains by lying, and it is as unfair as can be. Under quotas, each takes her best bundle
    that leaves the others a way to meet them.

    >>> serial_dictatorship(Instance([[1, 0, -1], [5, 0, -2], [9, 0, -3]])).bundles
    ((0,), (), (1, 2))
    """
    return _in_order(instance, range(instance.n_agents))


def _over_every_order(instance: Instance) -> Lottery:
    """As `random-order:` does, at much less cost than rearranging the instance each time."""
    if instance.n_agents > _MOST_AGENTS:
        return lottery(instance, f"random-order:{serial_dictatorship.name}")
    each, outcomes = Fraction(1, math.factorial(instance.n_agents)), []
    picks: _Picks = {}
    for order in permutations(range(instance.n_agents)):
        check_time()
        outcomes.append((_in_order(instance, order, picks), each))
    return Lottery(instance, outcomes)


@rule(
    "random-priority",
    domain="additive",
    guarantees=[*_GUARANTEES, "anonymous"],
    handles=["quotas"],
    lottery=_over_every_order,
)
def random_priority(instance: Instance, *, rng: "np.random.Generator") -> Allocation:
    """A serial dictatorship in an order that is drawn by lot."""
    return _in_order(instance, rng.permutation(instance.n_agents).tolist())


def _in_order(instance: Instance, order: Sequence[int], picks: _Picks | None = None) -> Allocation:
    if "quotas" in instance.features:
        return _under_quotas(instance, order, {} if picks is None else picks)
    owners = np.full(instance.n_items, order[-1])
    for agent in reversed(order):
        owners[instance.matrix[agent] > 0] = agent
    return Allocation.from_owners(instance, owners)


def _under_quotas(instance: Instance, order: Sequence[int], picks: _Picks) -> Allocation:
    forbidden, required = instance.forbidden.copy(), instance.required.copy()
    for agent in order:
        check_time()
        if (turn := (agent, forbidden.tobytes(), required.tobytes())) not in picks:
            gains = np.zeros(instance.matrix.shape, dtype=instance.matrix.dtype)
            # Of equally good bundles she takes the smallest.
            gains[agent] = instance.matrix[agent] * (instance.n_items + 1) - 1
            rest = instance.replace(forbidden=forbidden, required=required)
            picks[turn] = maximize_sum(rest, gains).holds[agent]
        required[agent] = picks[turn]
        forbidden[agent] = ~required[agent]
    return Allocation.from_holds(instance, required)
