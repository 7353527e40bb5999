"""The highest expected sum within a cap on every chance, with fair outcomes.

The best chances come from one flow. Each outcome that is unfair is then found anew, among the pairs
that the others leave room for, with a Lagrange multiplier on each envy that is too strong.
"""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from manna_core import (
    Allocation,
    Array,
    Exact,
    InfeasibleError,
    Instance,
    Lottery,
    UndecidedError,
    check_axiom,
    format_value,
    lottery,
    maximize_sum,
    report_progress,
    time_left,
)
from manna_lotteries.verified import holds, saying

_TOTAL = "ex-ante:utilitarian"
_WEIGHT = 2**10  # of the sum, beside which a first multiplier only breaks ties
_FIRST_STEP = 4  # of a multiplier: more than the 1 by which a pair prefers to stay
_GROWTH = 1.6  # of an agent's step while her envy lasts; faster gives up more than is needed
_MOST_ROUNDS = 40  # in a dozen of which a multiplier outweighs the sum
_PASSES = 3  # since to mend one outcome makes room in those before it
_MOST_SEARCHED = 200  # utilities, up to which the exact search has a chance
_EFFORT = 10  # a second, for that search or for the bound where the quotas are no flow


def within_cap(first: Allocation, fairness: list[str], cap: Exact) -> Lottery:
    """`first` is fair, and need not heed the cap."""
    instance = first.instance
    try:
        best = lottery(
            instance,
            maximize=_TOTAL,
            max_chance=cap,
            start=[first],
            effort=_EFFORT * (1 + instance.matrix.size / 10**4),
        )
        bound: Exact | None = sum(best.utilities)
    except UndecidedError:
        best, bound = _one_after_another(instance, cap), None
    for goal in fairness:
        for _ in range(_PASSES):
            best = best if holds(best, goal) else _mended(best, goal, cap)
        is_short = sum(best.utilities) != bound or not holds(best, goal)
        if is_short and instance.matrix.size <= _MOST_SEARCHED:
            best = _by_search(best, goal, cap, first)
    aside = ", required pairs aside" if instance.required.any() else ""
    total = format_value(sum(best.utilities), brief=True)
    how = f"no chance above {cap}{aside}, and an expected total of {total}"
    if bound is not None:
        how += f" where the cap allows {format_value(bound, brief=True)}"
    return saying(best, how, fairness)


def _by_search(best: Lottery, goal: str, cap: Exact, first: Allocation) -> Lottery:
    starts = [first, *(allocation for allocation, _ in best.outcomes)]
    question = {"require": goal, "max_chance": cap, "start": starts, "effort": _EFFORT}
    for aim in [_TOTAL] if holds(best, goal) else [_TOTAL, None]:
        with suppress(InfeasibleError, UndecidedError):
            return lottery(best.instance, maximize=aim, time_limit=time_left() / 3, **question)  # type: ignore[arg-type]
    return best


def _one_after_another(instance: Instance, cap: Exact) -> Lottery:
    count, used, outcomes = math.ceil(1 / Fraction(cap)), np.zeros(instance.matrix.shape, int), []
    for _ in range(count):
        is_full = (used + 1 > int(cap * count)) & ~instance.required
        found = _best_without(instance, instance.matrix.astype(object), is_full, None)
        if (found.holds & is_full).any():
            raise UndecidedError("No lottery within the cap was found, and none was ruled out.")
        used += found.holds
        outcomes.append((found, Fraction(1, count)))
    return Lottery(instance, outcomes)


def _mended(best: Lottery, goal: str, cap: Exact) -> Lottery:
    instance, outcomes, counts = best.instance, list(best.outcomes), best.counts.copy()
    room, stop = cap * best.denominator, time_left() / 4
    with suppress(UndecidedError):
        for number, (allocation, chance) in enumerate(outcomes):
            if time_left() < stop:
                break
            report_progress(f"seeking {goal} in outcome {number + 1:,} of {len(outcomes):,}")
            tickets = int(chance * best.denominator)
            counts[allocation.pairs] -= tickets
            is_full = (counts > math.floor(room) - tickets) & ~instance.required
            *_, fairest = _ever_fairer(allocation, goal, is_full)
            counts[fairest.pairs] += tickets
            outcomes[number] = fairest, chance
    return Lottery(instance, outcomes)


def _ever_fairer(allocation: Allocation, goal: str, is_full: Array) -> Iterator[Allocation]:
    """This one first, and then each for which fewer agents complain."""
    instance, multipliers = allocation.instance, Counter[tuple[int, int]]()
    matrix, fewest, steps = (
        instance.matrix,
        instance.n_agents + 1,
        [_FIRST_STEP] * instance.n_agents,
    )
    for _ in range(_MOST_ROUNDS):
        envious = np.flatnonzero(np.isin(instance.agents, check_axiom(allocation, goal).agents))
        if len(envious) < fewest:
            fewest = len(envious)
            yield allocation
        if not fewest:
            return
        for pair in _strongest_envy(allocation, envious):
            multipliers[pair] += steps[pair[0]]
        # The step is hers, and not the pair's, since her envy may pass from one to the next.
        for agent in envious.tolist():
            steps[agent] = math.ceil(steps[agent] * _GROWTH)
        reach = (_WEIGHT + 2 * sum(multipliers.values())) * int(np.abs(matrix).max())
        rows = matrix.astype(object if reach * matrix.size >= 2**60 else np.int64)
        gains = rows * _WEIGHT + allocation.holds
        for (agent, other), multiplier in multipliers.items():
            gains[agent] += multiplier * rows[agent]
            gains[other] -= multiplier * rows[agent]
        allocation = _best_without(instance, gains, is_full, allocation)


def _strongest_envy(allocation: Allocation, envious: Array) -> Iterator[tuple[int, int]]:
    """Each of these agents, with whoever's bundle is best for her without its best good."""
    instance, holders, items = allocation.instance, *allocation.pairs
    for agent in envious.tolist():
        goods = np.zeros(instance.n_agents, dtype=instance.matrix.dtype)
        np.maximum.at(goods, holders, instance.matrix[agent, items])
        rest = (allocation.values[agent] - goods).tolist()
        seen = {b: Fraction(x) / instance.entitlements[b] for b, x in enumerate(rest) if b != agent}
        highest = max(seen.values())
        yield from ((agent, other) for other, amount in seen.items() if amount == highest)


def _best_without(
    instance: Instance, gains: Array, is_full: Array, start: Allocation | None
) -> Allocation:
    """The full pairs cost more than all else can gain. Forbidden, they would be worth 0."""
    penalty = 1 + 2 * int(np.abs(gains).max(initial=0)) * int(instance.limits[0].most.sum())
    return maximize_sum(instance, np.where(is_full, gains - penalty, gains), start=start)
