"""`random-order:R`: any rule, with the agents in a uniformly random order."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from itertools import permutations

import numpy as np

from manna_core import (
    Allocation,
    Family,
    Guarantee,
    Instance,
    Lottery,
    Registry,
    Rule,
    UndecidedError,
    UnknownNameError,
    allocate,
    check_time,
    lottery,
    rearranged,
)

FAMILY = Family(
    "random-order:R",
    of="rule",
    example="random-order:round-robin",
    description="The rule R, with the agents in an order that is drawn by lot.\n\nEach outcome has "
    "what R guarantees. The exact lottery runs R on every order, so it is for up to 8 agents.",
)

# What is a linear inequality on expectations in each order holds of their mean.
_LINEAR = {"SD-EF", "ex-ante:EF", "ex-ante:PROP", "ex-ante:EQ"}
_LINEAR |= {"strategyproof", "neutral", "scale-invariant", "resource-monotone"}
_MOST_AGENTS = 8  # whose 40,320 orders take about as long as the default time limit


def resolve(name: str, registry: Registry) -> Rule | None:
    family, colon, rest = name.partition(":")
    if not colon or family.lower() != "random-order":
        return None
    inner = registry.rule(rest)
    kept = (claim for claim in inner.guarantees if _survives_mixing(claim.axiom, registry))
    return Rule(
        f"random-order:{inner.name}",
        description=f"With the agents in an order that is drawn by lot: {inner.summary}",
        function=partial(_drawn, inner),
        lottery=partial(_over_every_order, inner),
        domain=inner.domain,
        guarantees=[*kept, Guarantee("anonymous", handles=inner.handles)],
        handles=inner.handles,
        fast=inner.fast,
    )


def _survives_mixing(name: str, registry: Registry) -> bool:
    try:
        return name in _LINEAR or not registry.axiom(name).ex_ante
    except UnknownNameError:
        return False


def _drawn(inner: Rule, instance: Instance, *, rng: np.random.Generator) -> Allocation:
    order = rng.permutation(instance.n_agents).tolist()
    result = allocate(rearranged(instance, agents=order), inner, seed=int(rng.integers(2**32)))
    return _in_given_order(instance, result, order)


def _over_every_order(inner: Rule, instance: Instance) -> Lottery:
    if instance.n_agents > _MOST_AGENTS:
        raise UndecidedError(
            f"Its exact lottery goes through every order of the agents, which for more than "
            f"{_MOST_AGENTS} is out of reach. `allocate` draws one."
        )
    each, outcomes = Fraction(1, math.factorial(instance.n_agents)), []
    for order in permutations(range(instance.n_agents)):
        check_time()
        for result, chance in lottery(rearranged(instance, agents=order), inner).outcomes:
            outcomes.append((_in_given_order(instance, result, order), chance * each))
    return Lottery(instance, outcomes)


def _in_given_order(instance: Instance, result: Allocation, order: Sequence[int]) -> Allocation:
    return Allocation.from_holds(instance, result.holds[np.argsort(order)])
