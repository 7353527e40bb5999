"""The highest expected sum within a cap on every chance, with fair outcomes.

The best chances come from one flow. Each outcome that is unfair is then found anew, among the pairs
that the others leave room for, with a Lagrange multiplier on each envy that is too strong.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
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

_TOTAL = "utilitarian"
_WEIGHT = 2**10  # of the sum, beside which a first multiplier only breaks ties
_FIRST_STEP = 4  # of a multiplier: more than the 1 by which a pair prefers to stay
# Of an agent's step while her envy lasts, pass by pass. To mend one outcome makes room in those
# before it, and another pace leaves a circle that the last went round.
_GROWTHS = (1.6, 1.3, 2.0, 1.2, 1.45, 1.15)
_MOST_ROUNDS = 40  # in a dozen of which a multiplier outweighs the sum
_MOST_ENVIOUS = 200  # agents, past which the multipliers were not seen to settle
_MOST_SEARCHED = 200  # utilities, up to which the exact search has a chance
_EFFORT = 10  # a second, for that search or for the bound where the quotas are no flow


def within_cap(first: Allocation, fairness: list[str], cap: Exact) -> Lottery:
    """`first` is fair, and need not heed the cap."""
    instance, size = first.instance, first.instance.n_agents * first.instance.n_items
    try:
        best = _highest(instance, cap, [first])
        bound: Exact | None = sum(best.utilities)
    except UndecidedError:
        best, bound = _one_after_another(instance, cap), None
    for goal in fairness:
        if size <= _MOST_SEARCHED or len(check_axiom(best, goal).agents) <= _MOST_ENVIOUS:
            best = _mended(best, goal, cap)
        if not holds(best, goal):
            best = _with_loads_of(first, goal, cap) or best
        if size <= _MOST_SEARCHED and (sum(best.utilities) != bound or not holds(best, goal)):
            best = _by_search(best, goal, cap, first)
    aside = ", required pairs aside" if instance.stored.required.any() else ""
    total = format_value(sum(best.utilities), spoken=True)
    how = f"no chance above {cap}{aside}, and an expected total of {total}"
    if bound is not None:
        how += f" where the cap allows {format_value(bound, spoken=True)}"
    return saying(best, how, fairness)


def _highest(instance: Instance, cap: Exact, start: Sequence[Allocation] = ()) -> Lottery:
    effort = _EFFORT * (1 + instance.n_agents * instance.n_items / 10**4)
    return lottery(instance, maximize=_TOTAL, max_chance=cap, start=start, effort=effort)


def _with_loads_of(first: Allocation, goal: str, cap: Exact) -> Lottery | None:
    """Where loads are free, most envy comes of unlike ones. So all keep to those of a fair one."""
    instance = first.instance
    loads = [sum(instance.sizes[item] for item in bundle) for bundle in first.bundles]
    with suppress(InfeasibleError, UndecidedError):
        found = _mended(_highest(instance.replace(load=loads), cap), goal, cap)
        fair = Lottery(instance, [(each.bundles, chance) for each, chance in found.outcomes])
        return fair if holds(fair, goal) else None
    return None


def _by_search(best: Lottery, goal: str, cap: Exact, first: Allocation) -> Lottery:
    starts = [first, *(allocation for allocation, _ in best.outcomes)]
    question = {"require": goal, "max_chance": cap, "start": starts, "effort": _EFFORT}
    for aim in [_TOTAL] if holds(best, goal) else [_TOTAL, None]:
        with suppress(InfeasibleError, UndecidedError):
            return lottery(best.instance, maximize=aim, time_limit=time_left() / 3, **question)  # type: ignore[arg-type]
    return best


def _one_after_another(instance: Instance, cap: Exact) -> Lottery:
    count, used, outcomes = math.ceil(1 / Fraction(cap)), np.zeros(instance.shape, int), []
    for _ in range(count):
        is_full = (used + 1 > int(cap * count)) & ~instance.required
        found = _best_without(instance, instance.matrix.astype(object), is_full, None)
        if (found.holds & is_full).any():
            raise UndecidedError("No lottery within the cap was found, and none was ruled out.")
        used += found.holds
        outcomes.append((found, Fraction(1, count)))
    return Lottery(instance, outcomes)


def _mended(best: Lottery, goal: str, cap: Exact) -> Lottery:
    for growth in _GROWTHS:
        if holds(best, goal):
            break
        best = _one_pass(best, goal, cap, growth)
    return best


def _one_pass(best: Lottery, goal: str, cap: Exact, growth: float) -> Lottery:
    instance, outcomes, counts = best.instance, list(best.outcomes), best.stored_counts
    room, stop = cap * best.denominator, time_left() / 4
    with suppress(UndecidedError):
        for number, (allocation, chance) in enumerate(outcomes):
            if time_left() < stop:
                break
            report_progress(f"seeking {goal} in outcome {number + 1:,} of {len(outcomes):,}")
            tickets = int(chance * best.denominator)
            counts = counts - allocation.stored_holds.astype(object) * tickets
            is_full = (counts > math.floor(room) - tickets) & ~instance.stored.required
            *_, fairest = _ever_fairer(allocation, goal, is_full, growth)
            counts = counts + fairest.stored_holds.astype(object) * tickets
            outcomes[number] = fairest, chance
    return Lottery(instance, outcomes)


def _ever_fairer(
    allocation: Allocation, goal: str, is_full: Array, growth: float
) -> Iterator[Allocation]:
    """This one first, and then each for which fewer agents complain."""
    instance, multipliers = allocation.instance, Counter[tuple[int, int]]()
    matrix, fewest = instance.stored.matrix, instance.n_agents + 1
    steps = [_FIRST_STEP] * instance.n_agents
    for _ in range(_MOST_ROUNDS):
        names = set(check_axiom(allocation, goal).agents)
        envious = np.flatnonzero([name in names for name in instance.agents])
        if len(envious) < fewest:
            fewest = len(envious)
            yield allocation
        if not fewest:
            return
        for pair in _strongest_envy(allocation, envious):
            multipliers[pair] += steps[pair[0]]
        # The step is hers, and not the pair's, since her envy may pass from one to the next.
        for agent in envious.tolist():
            steps[agent] = math.ceil(steps[agent] * growth)
        reach = (_WEIGHT + 2 * sum(multipliers.values())) * int(np.abs(matrix).max())
        rows = matrix.astype(object if reach * matrix.size >= 2**60 else np.int64)
        gains, (agents, others) = (
            rows * _WEIGHT + allocation.stored_holds,
            np.array([*multipliers]).T,
        )
        pulls = rows[agents] * np.array([*multipliers.values()], dtype=rows.dtype)[:, None]
        np.add.at(gains, agents, pulls)
        np.add.at(gains, others, -pulls)
        allocation = _best_without(instance, gains, is_full, allocation)


def _strongest_envy(allocation: Allocation, envious: Array) -> Iterator[tuple[int, int]]:
    """Each of these agents, with whoever's bundle is best for her without its best good."""
    pairs, weights = allocation.batch.comparisons, allocation.instance.entitlements
    rests = (pairs.values - pairs.reduce(np.maximum, lambda entries: entries, 0))[0]
    is_asked = np.isin(pairs.agents, envious) & (pairs.agents != pairs.others)
    agents, others, rests = (
        each[is_asked] for each in np.broadcast_arrays(pairs.agents, pairs.others, rests)
    )
    if len(set(weights)) > 1:
        rests = rests * np.array([1 / Fraction(weight) for weight in weights])[others]
    np.maximum.at(highest := np.full(len(weights), rests.min(), rests.dtype), agents, rests)
    is_highest = rests == highest[agents]
    return zip(agents[is_highest].tolist(), others[is_highest].tolist(), strict=True)


def _best_without(
    instance: Instance, gains: Array, is_full: Array, start: Allocation | None
) -> Allocation:
    """The full pairs cost more than all else can gain. Forbidden, they would be worth 0."""
    penalty = 1 + 2 * int(np.abs(gains).max(initial=0)) * int(instance.limits[0].most.sum())
    return maximize_sum(instance, np.where(is_full, gains - penalty, gains), start=start)
