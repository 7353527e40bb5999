"""Which allocations differ from an old one in the fewest pairs?

Nearness is a sum over pairs, so the feasible set finds a nearest one exactly. Those that keep the
same old pairs, and hold no more pairs in all, are as near. That much is said in quotas, so any rule
that handles quotas can choose among them, and it still sees every utility as it is.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from manna_core.kinds.axiom import Axiom
from manna_core.model.allocation import Allocation
from manna_core.model.errors import UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array, magnitude, weighted
from manna_core.model.quota import ALL, Quota
from manna_core.model.storage import pairs_of, table_like
from manna_core.runtime.clock import deadline, time_left
from manna_core.runtime.effort import metered
from manna_core.solvers.feasible_sets.choice import feasible_set
from manna_core.solvers.linear.tatonnement import tatonnement
from manna_core.solvers.readers.evaluator import judge

_MOST_ROUNDS = 30  # of choosing anew which old pairs go
_WORK = 5 * 10**7  # rounds times utilities: the largest instances get three
_EFFORT = 50  # for all those rounds, as in `solve`
_FIRST_WEIGHTS = (60, 100)  # the range from which each pair draws its own
_STEP = 0.1  # in the logarithm of a weight
_LEAST_WEIGHT = 10  # which just tells that step apart, and keeps the gains within an int64


def with_fewest_changes(
    instance: Instance,
    old: Array,
    divide: Callable[[Instance], Allocation],
    axioms: Sequence[Axiom],
) -> Allocation:
    """`divide` fills the open places. If there is a choice of pairs to drop, `axioms` guide it."""
    try:
        nearest = _nearest(instance, old, np.ones((1, 1), dtype=np.int64))
    except UndecidedError as error:
        raise UndecidedError(
            f"The fewest changes were not settled. {error}", allocation=error.allocation
        ) from None
    has_choice = bool(axioms) and (old & ~nearest.stored_holds & ~instance.stored.forbidden).any()
    if has_choice:
        nearest = _fairest(nearest, old, axioms)
    kept, n_pairs = old & nearest.stored_holds, len(nearest.pairs[0])
    if kept.sum() == n_pairs:
        return Allocation(instance, nearest.bundles, method="the fewest changes, which add no pair")
    try:
        filled = divide(_keeping(instance, kept, n_pairs))
    except UndecidedError as error:
        found = error.allocation if isinstance(error.allocation, Allocation) else nearest
        error.allocation = Allocation(instance, found.bundles)
        raise
    # What the rule says of its result is true only among these allocations.
    how = f"; among those that keep the same pairs, {filled.method}" if filled.method else ""
    result = Allocation(instance, filled.bundles, method=f"the fewest changes{how}")
    if has_choice and len(_complaints(nearest, axioms)) < len(_complaints(result, axioms)):
        return Allocation(instance, nearest.bundles, method="the fewest changes")
    return result


def _nearest(instance: Instance, old: Array, weights: Array) -> Allocation:
    """Of the allocations with the fewest changes, one with the highest weighted sum."""
    largest = magnitude(instance.stored.matrix) * magnitude(weights)
    change = 1 + 2 * largest * int(instance.limits[0].most.sum())  # outweighs any two sums
    kind = np.int64 if change + largest < 2**62 else object
    gains = instance.stored.matrix.astype(kind) * weights.astype(kind)
    return feasible_set(instance).best(gains + (2 * old.astype(kind) - 1) * change)


def _keeping(instance: Instance, kept: Array, n_pairs: int) -> Instance:
    quotas = list(instance.quotas)
    if instance.limits[0].most.sum() > n_pairs:
        quotas.append(Quota(ALL, ALL, most=n_pairs, name="the fewest changes"))
    return instance.replace(required=instance.stored.required | kept, quotas=quotas)


def _fairest(first: Allocation, old: Array, axioms: Sequence[Axiom]) -> Allocation:
    """Raise the weights of those who have the strongest complaint, and keep the best round."""
    instance, matrix = first.instance, first.instance.stored.matrix
    if not (n_rounds := min(_MOST_ROUNDS, _WORK // matrix.size)):
        return first
    # With one weight for all her pairs, an agent would win or lose all items of a value at once.
    agents, items = pairs_of(matrix != 0)
    draws = np.random.default_rng(0).integers(*_FIRST_WEIGHTS, len(agents))
    noise = table_like(matrix, agents, items, draws)

    def respond(weights: list[int]) -> tuple[Allocation, list[frozenset[str]]]:
        is_first = set(weights) == {1}
        other = first if is_first else _nearest(instance, old, weighted(noise, weights))
        return other, _complaints(other, axioms)

    def adjust(response: tuple[Allocation, list[frozenset[str]]]) -> Array:
        strongest = next(iter(response[1]), frozenset())
        return np.array([_STEP * (name in strongest) for name in instance.agents])

    rounds = tatonnement([1] * instance.n_agents, respond, adjust, least_weight=_LEAST_WEIGHT)
    best = next(rounds)
    with suppress(UndecidedError), metered(_EFFORT), deadline(time_left() / 3):
        for response in islice(rounds, n_rounds):
            best = max(best, response, key=lambda each: _standing(*each))
    return best[0]


def _complaints(allocation: Allocation, axioms: Sequence[Axiom]) -> list[frozenset[str]]:
    """For each axiom that is not seen to hold, the agents for whom it fails. The fewest lead."""
    verdicts = (judge(axiom, allocation) for axiom in axioms)
    return sorted((frozenset(v.agents) for v in verdicts if v.status != "holds"), key=len)


def _standing(
    allocation: Allocation, complaints: list[frozenset[str]]
) -> tuple[int, list[int], list[int]]:
    """Higher is fairer: more axioms met, then fewer who complain, then more for the worst off."""
    utilities = sorted(allocation.batch.utilities[0].tolist())
    return -len(complaints), [-len(agents) for agents in complaints], utilities
