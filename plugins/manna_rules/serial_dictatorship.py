"""Each agent in turn takes all that she wants."""

from collections import Counter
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
    UndecidedError,
    check_time,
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
        raise UndecidedError(f"It cannot go through every order of over {_MOST_AGENTS} agents.")
    orders = list(permutations(range(instance.n_agents)))
    if "quotas" in instance.features:
        picks: _Picks = {}
        each = Fraction(1, len(orders))
        return Lottery(instance, [(_under_quotas(instance, x, picks), each) for x in orders])
    # An item goes to the first who likes it, or else to the last. So only its fans matter.
    fans, kinds = np.unique(instance.matrix > 0, axis=1, return_inverse=True)
    places = np.array(orders, dtype=np.int8)[:, :, None]
    owners = np.where(fans, places, 2 * instance.n_agents - places).argmin(axis=1)
    counts = Counter(map(tuple, owners.tolist()))
    return Lottery(
        instance,
        [
            (
                Allocation.from_owners(instance, np.array(x, dtype=int)[kinds.ravel()]),
                Fraction(k, len(orders)),
            )
            for x, k in counts.items()
        ],
    )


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


def _in_order(instance: Instance, order: Sequence[int]) -> Allocation:
    if "quotas" in instance.features:
        return _under_quotas(instance, order, {})
    owners = np.full(instance.n_items, order[-1])
    for agent in reversed(order):
        owners[instance.matrix[agent] > 0] = agent
    return Allocation.from_owners(instance, owners)


def _under_quotas(instance: Instance, order: Sequence[int], picks: _Picks) -> Allocation:
    forbidden, required = instance.forbidden.copy(), instance.required.copy()
    for agent in order:
        check_time()
        if (turn := (agent, forbidden.tobytes(), required.tobytes())) not in picks:
            gains = np.zeros(instance.shape, dtype=instance.matrix.dtype)
            # Of equally good bundles she takes the smallest.
            gains[agent] = instance.matrix[agent] * (instance.n_items + 1) - 1
            rest = instance.replace(forbidden=forbidden, required=required)
            picks[turn] = maximize_sum(rest, gains).holds[agent]
        required[agent] = picks[turn]
        forbidden[agent] = ~required[agent]
    return Allocation.from_holds(instance, required)
