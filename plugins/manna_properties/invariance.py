"""Changes that should change nothing: the order of agents or items, and one agent's unit."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, permutations
from operator import eq
from random import Random

from manna_core import Instance, Verdict, format_value, rearranged, rule_property
from manna_properties.effects import Result, by_name, effect
from manna_properties.reports import reporter, true_worth, with_report

_ANY = ("entitlements", "quotas")
_FACTORS = (2, 3, 10, 1000, 10**9)
_FEW_ORDERS = 24  # so many are quicker to list than to draw


def _orders(count: int) -> Iterator[tuple[int, ...]]:
    """Every order but the given one. If there are many, each is as likely to come early."""
    own, rng = tuple(range(count)), Random(count)
    total, seen = math.factorial(min(count, _FEW_ORDERS)), {own}
    drawn = iter(lambda: tuple(rng.sample(own, count)), None)
    for order in chain([own[::-1]], permutations(own) if total <= _FEW_ORDERS else drawn):
        if len(seen) == total:
            return
        if order not in seen:
            seen.add(order)
            yield order


def _other_agent_orders(instance: Instance) -> Iterator[Instance]:
    return (rearranged(instance, agents=order) for order in _orders(instance.n_agents))


def _other_item_orders(instance: Instance) -> Iterator[Instance]:
    return (rearranged(instance, items=order) for order in _orders(instance.n_items))


def _other_units(instance: Instance) -> Iterator[Instance]:
    """Larger numbers for one agent. Where smaller ones are whole too, those come first."""
    rows = [(agent, row) for agent, row in enumerate(instance.matrix.tolist()) if any(row)]
    for agent, row in rows:
        if (divisor := math.gcd(*row)) > 1:
            yield with_report(instance, agent, [utility // divisor for utility in row])
    for factor in _FACTORS:
        for agent, row in rows:
            yield with_report(instance, agent, [utility * factor for utility in row])


@rule_property("anonymous", related=_other_agent_orders, handles=_ANY)
def anonymous(given: Result, reordered: Result) -> Verdict | bool:
    """Reordering the agents changes nobody's utility."""
    return effect("Reordering the agents", given.instance, by_name(given), by_name(reordered), eq)


@rule_property("neutral", related=_other_item_orders, handles=_ANY)
def neutral(given: Result, reordered: Result) -> Verdict | bool:
    """Reordering the items changes nobody's utility."""
    return effect("Reordering the items", given.instance, by_name(given), by_name(reordered), eq)


@rule_property("scale-invariant", related=_other_units, handles=_ANY)
def scale_invariant(given: Result, scaled: Result) -> Verdict | bool:
    """Multiplying one agent's utilities by a positive number changes no bundle's true worth."""
    truth = given.instance
    worths = {name: true_worth(truth, scaled, agent) for agent, name in enumerate(truth.agents)}
    agent = reporter(truth, scaled.instance)
    item = int(truth.matrix[agent].nonzero()[0][0])
    factor = format_value(
        Fraction(scaled.instance.utility(agent, item), truth.utility(agent, item))
    )
    change = (
        f"Multiplying the row of {truth.agent_label(agent)} by {factor}, in the original units,"
    )
    return effect(change, truth, by_name(given), worths, eq)
