"""The default rotation: no envy over all rounds, little in each, and then the highest sum."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from manna_core import (
    Allocation,
    Axiom,
    Exact,
    InfeasibleError,
    InputError,
    Instance,
    Lottery,
    Metric,
    Term,
    UndecidedError,
    View,
    allocate,
    lottery,
    measure,
    rule,
    time_left,
)
from manna_lotteries.fair_lottery import EATING, starts_from
from manna_lotteries.verified import BEFORE, EVERYTHING, fairness_of, holds

_EFFORT = 100  # about ten seconds for one search, though most end within two
_MOST_SEARCHED = 10**7  # pairs of agents times utilities, which is the size of the search's rows

Owed = Sequence[Sequence[Exact]]


@rule(
    "fair-rotation",
    domain="additive",
    aims=[BEFORE, "ex-post:EF1"],
    handles=EVERYTHING,
    fast=False,
    default_for="rotate",
    source="After Igarashi, Lackner, Nardi and Novaro, Repeated fair allocation, 2024",
)
def fair_rotation(
    instance: Instance,
    *,
    rng: np.random.Generator,
    rounds: int = 1,
    owed: Owed | None = None,
    max_chance: Exact | None = None,
) -> Lottery:
    """Seek the least envy over all rounds together, then EF1 in each, then the highest sum.

    Each round is one ticket of the lottery. `owed[a][b]` is a's envy of b from earlier rounds.

    >>> fair_rotation(Instance([[6], [4]]), rng=np.random.default_rng(0), rounds=2).chances
    ((Fraction(1, 2),), (Fraction(1, 2),))
    """
    envy = Metric(
        "envy", formula=partial(_envy, instance, owed, rounds), ex_ante=True, handles=EVERYTHING
    )
    first, seed = allocate(instance, time_limit=time_left() / 4), int(rng.integers(2**31))
    is_too_large, eaten = instance.n_agents**2 * instance.matrix.size > _MOST_SEARCHED, None
    with suppress(InputError, UndecidedError):
        eaten = None if is_too_large else lottery(instance, EATING, time_limit=time_left() / 4)
    starts = [first, *starts_from(first, eaten)]

    def search(start: Lottery, **question: Any) -> tuple[Lottery | None, bool]:
        """The best that was found, and whether nothing is better."""
        tried = [x for x, chance in start.outcomes for _ in range(int(chance * rounds))]
        question |= {"max_chance": max_chance, "tickets": rounds, "seed": seed, "effort": _EFFORT}
        try:
            return lottery(
                instance, start=tried + starts, time_limit=time_left() / 2, **question
            ), True
        except UndecidedError as error:
            return error.allocation, False
        except InfeasibleError:
            return None, True

    best = _first_rotation(starts, rounds, max_chance, envy)
    if is_too_large:
        return Lottery(instance, best.outcomes, method="too large to search for the least envy")
    kinds = [[x] for x in dict.fromkeys(["EF1", *fairness_of(first), "EF1+1"])]
    is_least = False
    # The least envy: among fair rounds first, which are wanted anyway, and then among all.
    for require in (kinds[0] if holds(first, "EF1") else kinds[1], []):
        if _level(best, envy) or not all(holds(best, axiom) for axiom in require):
            found, is_least = search(best, require=require, minimize=envy)
            best = min(filter(None, [found, best]), key=partial(_level, envy=envy))
    least = _level(best, envy)
    bound = Axiom(
        "as little envy",
        formula=lambda view: _envy(instance, owed, rounds, view) <= least,
        ex_ante=True,
        handles=EVERYTHING,
    )
    how = "no envy" if not least else "the least envy" + " that was found" * (not is_least)
    # With no more envy than that: the fairest kind of round, and then the highest sum.
    for require in (*kinds, []):
        found, is_highest = search(best, require=[bound, *require], maximize="utilitarian")
        if found or all(holds(best, axiom) for axiom in require):
            each = "".join(f", {axiom} in each round" for axiom in require)
            how += f"{each}, and the highest sum{' that was found' * (not is_highest)}"
            return Lottery(instance, (found or best).outcomes, method=how)
    raise AssertionError("the last step asks nothing of a round")


def _envy(instance: Instance, owed: Owed | None, rounds: int, view: View) -> Term:
    """The greatest, for each new round."""
    weights = instance.entitlements

    def of(a: int, b: int) -> Term:
        theirs = view.value(a, b) * Fraction(weights[a], weights[b])
        return theirs - view.value(a, a) + Fraction(owed[a][b] if owed else 0, rounds)

    return view.max([0, *(of(a, b) for a, b in view.pairs)])


def _level(found: Lottery, envy: Metric) -> Any:
    return measure(found, envy)


def _first_rotation(
    starts: list[Allocation], rounds: int, max_chance: Exact | None, envy: Metric
) -> Lottery:
    instance = starts[0].instance
    if max_chance is not None:
        return lottery(instance, max_chance=max_chance, tickets=rounds, start=starts)
    return min(_cycles(starts, rounds), key=partial(_level, envy=envy))


def _cycles(starts: list[Allocation], rounds: int) -> Iterator[Lottery]:
    """One allocation in every round, or its bundles passed round the circle."""
    instance = starts[0].instance
    for circle in (starts[:1], starts[: instance.n_agents]):
        turns = [len(range(k, rounds, len(circle))) for k in range(len(circle))]
        chances = (Fraction(count, rounds) for count in turns if count)
        yield Lottery(instance, zip(circle, chances, strict=False))
