"""Finding weights under which a given feasible allocation has the highest sum.

This is inverse optimisation (Ahuja and Orlin). A linear programme proposes them in floats, and they
count only once the exact engine finds nothing better. Where it does, the tie that rounding broke is
restored exactly.
"""

import math
from fractions import Fraction

import numpy as np

from manna_axioms.pareto.weighted_sums import better_under, gains_from, in_whole_numbers
from manna_core import Allocation, Array, LinearProgramme

_MARGIN = 1e-3  # by which each pair should keep its place, as a share of the largest utility
_NOISE = 1e-9  # GLOP's own error
_PRECISION = 10**7  # of a weight, the least of which is about 1: well above that error
_NEAR_TIE = 1000  # parts in `_PRECISION` of a weighted gain; rounding explains no more
_PAIRS_A_ROUND = 4  # added to the programme, for each agent and each item; few of the rest matter


def supporting_weights(allocation: Allocation) -> list[int] | None:
    """None proves nothing."""
    guess = _from_programme(allocation)
    if guess is None:
        return None
    free = [Fraction(round(weight * _PRECISION)) for weight in guess / guess.min()]
    ties: dict[int, dict[int, Fraction]] = {}
    """Each bound agent's weight, as a sum of multiples of the free agents' weights."""
    while True:
        weights = [
            sum(x * free[b] for b, x in ties.get(a, {a: 1}).items()) for a in range(len(free))
        ]
        if min(weights) <= 0:
            return None
        whole = in_whole_numbers(list(map(Fraction, weights)))
        better = better_under(allocation, whole)
        if better is None:
            return whole
        gains = gains_from(allocation, better)
        terms = [gain * weight for gain, weight in zip(gains, whole, strict=True)]
        if sum(terms) * _PRECISION > _NEAR_TIE * sum(map(abs, terms)):
            return None  # that was no tie
        _add_tie(ties, gains)


def _add_tie(ties: dict[int, dict[int, Fraction]], gains: list[int]) -> None:
    """One step of Gauss-Jordan elimination, so that these gains' weighted sum is 0."""
    equation = _substituted({a: Fraction(gain) for a, gain in enumerate(gains) if gain}, ties)
    agent = max(equation, key=lambda a: abs(equation[a]))
    tie = {agent: {a: -x / equation[agent] for a, x in equation.items() if a != agent}}
    ties.update({a: _substituted(terms, tie) for a, terms in ties.items()} | tie)


def _substituted(
    terms: dict[int, Fraction], ties: dict[int, dict[int, Fraction]]
) -> dict[int, Fraction]:
    result: dict[int, Fraction] = {}
    for agent, factor in terms.items():
        for other, multiple in ties.get(agent, {agent: Fraction(1)}).items():
            result[other] = result.get(other, 0) + factor * multiple
    return {agent: factor for agent, factor in result.items() if factor}


def _from_programme(allocation: Allocation) -> Array | None:
    """Weights, with prices for the tight blocks, at which no pair would come or go.

    Pairs join the programme as they prove to matter. Each keeps a margin where it can.
    """
    instance, holds = allocation.instance, allocation.holds
    utilities = (instance.matrix / max(1, np.abs(instance.matrix).max(initial=1))).astype(float)
    programme = LinearProgramme(grows="rows")
    weights = [programme.variable(1) for _ in range(instance.n_agents)]
    prices = []  # for each limit, its blocks' variables, or -1; and -1 for the pairs outside
    for limit in instance.binding_limits:
        totals, numbers = limit.totals(*allocation.pairs), np.full(len(limit.least) + 1, -1)
        low, high = totals == limit.least, totals == limit.most
        for k in np.flatnonzero((low & (limit.least > 0)) | (high & (limit.most < limit.full))):
            numbers[k] = programme.variable(-math.inf if low[k] else 0, math.inf if high[k] else 0)
        prices += [(limit, numbers)] if numbers.max() >= 0 else []
    waiting = ~(instance.forbidden | instance.required)
    everyone, everything = np.arange(instance.n_agents)[:, None], np.arange(instance.n_items)
    joining = holds & waiting
    while True:
        agents, items = joining.nonzero()
        priced = [(numbers[x.blocks(agents, items)].tolist(), x.sizes) for x, numbers in prices]
        for pair, (agent, item) in enumerate(zip(agents.tolist(), items.tolist(), strict=True)):
            sign = 1.0 if holds[agent, item] else -1.0
            lack = programme.variable(0, _MARGIN, gain=-1)
            terms = [(x[pair], -sign * sizes[item]) for x, sizes in priced if x[pair] >= 0]
            programme.row([(lack, 1), (agent, sign * utilities[agent, item]), *terms], _MARGIN)
        waiting &= ~joining
        if (optimum := programme.maximize()) is None:
            return None
        values = np.append(optimum.values, 0)
        found: Array = values[weights]
        surplus = utilities * found[:, None]
        for limit, numbers in prices:
            surplus -= values[numbers][limit.blocks(everyone, everything)] * limit.sizes
        joining = _worst(np.where(waiting, surplus, 0))
        if not joining.any():
            return found


def _worst(faults: Array) -> Array:
    """Each agent's and each item's largest few faults. Ties go by lot."""
    scores = faults * (1 + np.random.default_rng(0).random(faults.shape) * 1e-6)
    chosen = np.zeros(faults.shape, dtype=bool)
    for axis, length in enumerate(faults.shape):
        largest = np.argsort(-scores, axis=axis).take(range(min(_PAIRS_A_ROUND, length)), axis=axis)
        np.put_along_axis(chosen, largest, True, axis=axis)
    worst: Array = chosen & (faults > _NOISE)
    return worst
