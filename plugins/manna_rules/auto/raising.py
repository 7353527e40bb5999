"""Ways to move the weights against envy, from each weighted optimum to the next."""

from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from manna_core import Allocation, Array, UndecidedError, check_axiom, report_progress, tatonnement
from manna_rules.spreading import best_under

# Steps are in the logarithm of a weight.
_STEP = 0.05  # when only raising, and the most when balancing; more overshoots, and costs more
_GROWTH = 1.1  # of the growth of an agent's step, with each further move the same way
_SHRINKAGE = 0.5  # of her step when she turns round, as in a bisection
_STRONG_ENVY = 0.3  # of her own utility, from where she takes her whole step
_EASING = 0.2  # of the way back to equal weights: more undoes all the raising at once
_EVENING = 2  # at most, so that an agent who is nearly indifferent does not outweigh all
_TINY = 1e-100  # stands in for 0 where floats divide or take a logarithm


class Round(NamedTuple):
    allocation: Allocation
    envious: Array
    """By agent: whether the axiom fails for her."""


def judged(allocation: Allocation, axiom: str) -> Round:
    instance, verdict = allocation.instance, check_axiom(allocation, axiom)
    if verdict.status == "unknown":
        raise UndecidedError(verdict.explanation)
    names = set(verdict.agents)
    report_progress(f"seeking {axiom}, which fails for {len(names):,} of {instance.n_agents:,}")
    return Round(allocation, np.array([name in names for name in instance.agents]))


def raising(start: Allocation, axiom: str) -> Iterator[Round]:
    """Raise the envious. That disturbs least where they are few."""
    return _rounds(start, axiom, lambda _, envious: envious * _STEP)


def lifting(start: Allocation, axiom: str) -> Iterator[Round]:
    """Raise the envious, or where there are none, the worst off."""

    def change(allocation: Allocation, envious: Array) -> Array:
        utilities = allocation.batch.utilities[0]
        raised: Array = envious if envious.any() else utilities == utilities.min()
        return raised * _STEP

    return _rounds(start, axiom, change)


def easing(start: Allocation, axiom: str) -> Iterator[Round]:
    """Raise the envious, or where there are none, take back some of what raising overshot."""

    def change(allocation: Allocation, envious: Array) -> Array:
        levels = np.log(np.array(allocation.weights, dtype=float))
        moves: Array = envious * _STEP if envious.any() else -_EASING * levels
        return moves

    return _rounds(start, axiom, change)


def balancing(start: Allocation, axiom: str) -> Iterator[Round]:
    """Raise those who envy more than they are envied, and lower the opposite.

    Where most agents envy, their scales differ, so the first move evens those out. Then scores are
    close and any fixed step overshoots. So each agent has her own, which grows while she keeps her
    direction and shrinks when she turns, as in Riedmiller and Braun's Rprop.
    """
    steps = np.full(start.instance.n_agents, _STEP)
    streaks = np.zeros(len(steps))

    def change(allocation: Allocation, envious: Array) -> Array:
        if allocation is start and np.ptp(evening := _evening_out(start)):
            return evening
        pressures = _pressures(allocation, envious)
        directions = np.sign(pressures)
        kept, turned = directions * streaks > 0, directions * streaks < 0
        steps[kept] *= np.minimum(_GROWTH ** (np.abs(streaks[kept]) - 1), 2)
        steps[turned] *= _SHRINKAGE
        np.minimum(steps, _STEP, out=steps)
        streaks[:] = np.where(turned, 0, streaks) + directions
        moves: Array = steps * directions * np.sqrt(np.abs(pressures))
        return moves

    return _rounds(start, axiom, change)


def _rounds(
    start: Allocation, axiom: str, change: Callable[[Allocation, Array], Array]
) -> Iterator[Round]:
    """`start`, which is a weighted optimum, and others after it until the weights stand still."""
    instance, last = start.instance, None

    def respond(weights: list[int]) -> Round:
        nonlocal last
        last = start if last is None else best_under(instance, weights, start=last)
        return judged(last, axiom)

    return tatonnement(start.weights or (), respond, lambda each: change(*each))


def _evening_out(allocation: Allocation) -> Array:
    """The moves after which each agent's weighted utilities spread alike."""
    matrix, n_items = allocation.instance.stored.matrix, allocation.instance.n_items
    floats = (matrix / (max(1, abs(matrix).max()) if matrix.dtype == object else 1)).astype(float)
    floats -= floats.sum(axis=1)[:, None] / n_items
    spreads = np.sqrt((floats * floats).sum(axis=1) / n_items)
    spreads = np.maximum(spreads * np.array(allocation.weights, dtype=float), _TINY)
    moves: Array = np.clip(np.median(np.log(spreads)) - np.log(spreads), -_EVENING, _EVENING)
    return moves


def _pressures(allocation: Allocation, envious: Array) -> Array:
    """From -1 to 1: an agent's strongest envy beyond one good, less the strongest toward her."""
    instance, pairs = allocation.instance, allocation.batch.comparisons
    largest, values = max(instance.entitlements), pairs.values[0]
    shares = np.array([max(float(w / largest), _TINY) for w in instance.entitlements])
    scale = max(1, np.abs(values).max()) if values.dtype == object else 1
    own = (allocation.batch.utilities[0] / scale).astype(float) / shares
    bars = np.where(envious, own, np.inf)[pairs.agents]
    bars = bars * shares[pairs.others] if "entitlements" in instance.features else bars
    places = ((values / scale if scale > 1 else values) > bars).nonzero()
    agents, others = (
        np.broadcast_to(x, values.shape)[places] for x in (pairs.agents, pairs.others)
    )
    goods = np.zeros(len(agents), dtype=values.dtype)
    for items in np.array(list(zip_longest(*allocation.bundles, fillvalue=-1))):
        seen = instance.stored.matrix[agents, np.maximum(items, 0)[others]]
        np.maximum(goods, seen, out=goods, where=items[others] >= 0)
    theirs = ((values[places] - goods) / scale).astype(float) / shares[others]
    gaps = np.maximum(theirs - own[agents], _TINY)
    envy = gaps / np.maximum(_STRONG_ENVY * np.abs(own[agents]), gaps) * (theirs > own[agents])
    felt, drawn = np.zeros((2, len(own)))
    np.maximum.at(felt, agents, envy)
    np.maximum.at(drawn, others, envy)
    # The axiom may see envy that this does not.
    return np.where(envious & (felt == drawn), 1, felt - drawn)
