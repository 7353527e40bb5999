"""Entitlements as whole numbers, so that weighted comparisons stay in integers."""

import math

import numpy as np

from manna_core import Array, Exact, Instance, Term, View, format_value

EVERYTHING = ("entitlements", "quotas")

_HEADROOM = 2**61


def whole_entitlements(instance: Instance) -> Array:
    """In lowest terms: int64 if a sum of utilities times two of them fits, else Python integers."""
    if "entitlements" not in instance.features:
        return np.ones(instance.n_agents, dtype=np.int64)
    scale = math.lcm(*(weight.denominator for weight in instance.entitlements))
    whole = [int(weight * scale) for weight in instance.entitlements]
    divisor, largest = math.gcd(*whole), int(np.abs(instance.stored.rows).max(initial=1))
    fits = largest * max(1, math.prod(instance.shape)) * (sum(whole) // divisor) ** 2 < _HEADROOM
    return np.array([weight // divisor for weight in whole], dtype=np.int64 if fits else object)


def times_entitlements(instance: Instance, amounts: Array, agents: Array) -> Array:
    """Each amount times the entitlement of the agent that lines up with it."""
    if "entitlements" not in instance.features:
        return amounts
    product: Array = amounts * whole_entitlements(instance)[agents]
    return product


def per_share(view: View, term: Term, agent: int) -> Term:
    """The term over the agent's entitlement."""
    weight = view.entitlement(agent)
    return term if weight == 1 else term / weight


def shown(instance: Instance, amount: Exact, agent: int) -> str:
    """An amount as a sentence compares it: `6`, or with entitlements `6 ÷ 2`."""
    text = format_value(amount)
    if "entitlements" not in instance.features:
        return text
    weight = format_value(instance.entitlements[agent])
    return f"{text} ÷ {f'({weight})' if '/' in weight else weight}"


def witnessed(instance: Instance, *agents: int) -> dict[str, list[Exact]]:
    """The entitlements for a witness, unless they are equal."""
    if "entitlements" not in instance.features:
        return {}
    return {"entitlements": [instance.entitlements[agent] for agent in agents]}
