"""Each agent in turn takes all that she wants."""

from collections.abc import Sequence

import numpy as np

from manna_core import Allocation, Guarantee, Instance, check_time, lottery, maximize_sum, rule

_GUARANTEES = (
    Guarantee("fPO", domain="goods"),
    Guarantee("strategyproof", handles=["quotas"]),
    "neutral",
    "scale-invariant",
    "resource-monotone",
)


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


@rule(
    "random-priority",
    domain="additive",
    guarantees=_GUARANTEES,
    handles=["quotas"],
    lottery=lambda instance: lottery(instance, "random-order:serial-dictatorship"),
)
def random_priority(instance: Instance, *, rng: "np.random.Generator") -> Allocation:
    """A serial dictatorship in an order that is drawn by lot."""
    return _in_order(instance, rng.permutation(instance.n_agents).tolist())


def _in_order(instance: Instance, order: Sequence[int]) -> Allocation:
    if "quotas" in instance.features:
        return _under_quotas(instance, order)
    owners = np.full(instance.n_items, order[-1])
    for agent in reversed(order):
        owners[instance.matrix[agent] > 0] = agent
    return Allocation.from_owners(instance, owners)


def _under_quotas(instance: Instance, order: Sequence[int]) -> Allocation:
    forbidden, required = instance.forbidden.copy(), instance.required.copy()
    for agent in order:
        check_time()
        gains = np.zeros(instance.matrix.shape, dtype=instance.matrix.dtype)
        # Of equally good bundles she takes the smallest.
        gains[agent] = instance.matrix[agent] * (instance.n_items + 1) - 1
        rest = instance.replace(forbidden=forbidden, required=required)
        required[agent] = maximize_sum(rest, gains).holds[agent]
        forbidden[agent] = ~required[agent]
    return Allocation.from_holds(instance, required)
