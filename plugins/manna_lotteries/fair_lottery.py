"""The default lottery: no envy before the draw, and little after it."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from manna_core import (
    Allocation,
    Exact,
    InfeasibleError,
    InputError,
    Instance,
    Lottery,
    UndecidedError,
    allocate,
    lottery,
    rule,
    time_left,
)
from manna_lotteries.capped import within_cap
from manna_lotteries.probabilistic_serial import probabilistic_serial
from manna_lotteries.verified import BEFORE, fairness_of, holds, saying

# Efforts are those of `solve`: about a tenth of a second each.
_EFFORT_WITH_PO = 15  # where it takes longer, the outcomes' PO is mostly hard to decide at all
_EFFORT = 150  # for what is sought first, so generous
_MOST_SEARCHED = 20_000  # utilities, past which a search does not end within those efforts
_MOST_STARTS = 60  # of each kind, since each costs a check and a column


@rule(
    "fair-lottery",
    domain="additive",
    aims=[BEFORE, "ex-post:EF1", "ex-post:PO", "ex-ante:PO"],
    handles=["entitlements", "quotas"],
    fast=False,
    default_for="lottery",
    source="Aziz, Freeman, Shah and Vaish, Best of both worlds, 2024",
)
def fair_lottery(instance: Instance, *, max_chance: Exact | None = None) -> Lottery:
    """Find a lottery with no envy in expectation, whose few outcomes are EF1 and, if it can, PO.

    Where quotas rule EF1 out, the outcomes are as fair as `auto`'s. Where they rule out no envy, it
    seeks the least. With `max_chance` it seeks the highest expected sum within that cap instead.
    It promises nothing: the result's `method` says what was verified.

    >>> fair_lottery(Instance([[6], [4], [1]])).chances
    ((Fraction(1, 3),), (Fraction(1, 3),), (Fraction(1, 3),))
    """
    first = allocate(instance, time_limit=time_left() / 2)
    after = fairness_of(first)
    if max_chance is not None:
        return within_cap(first, after, max_chance)
    best = Lottery(instance, [(first, 1)])
    if holds(best, "EF"):
        return saying(best, "one allocation, since it leaves no envy", [BEFORE, *after, "PO"])
    starts = [first]
    with suppress(UndecidedError):
        starts += _starts(first) if instance.matrix.size <= _MOST_SEARCHED else []
    for require, effort in [([*after, "PO"], _EFFORT_WITH_PO), (after, _EFFORT)]:
        with suppress(InfeasibleError, UndecidedError):
            if instance.matrix.size <= _MOST_SEARCHED:
                found = lottery(
                    instance,
                    require=[BEFORE, *require],
                    start=starts,
                    effort=effort,
                    time_limit=time_left() / 2,
                )
                return saying(found, "a search", [BEFORE, *after, "PO"])
    return _second_best(best, after, starts)


def _starts(first: Allocation) -> Iterator[Allocation]:
    """Either kind makes a lottery without envy, whose outcomes are mostly fair."""
    instance = first.instance
    for turn in range(1, min(instance.n_agents, _MOST_STARTS)):
        with suppress(InputError):  # the quotas do not let these bundles go round the circle
            yield Allocation.from_holds(instance, np.roll(first.holds, turn, axis=0))
    if not instance.features:
        yield from (x for x, _ in probabilistic_serial(instance).outcomes[:_MOST_STARTS])


def _second_best(alone: Lottery, after: list[str], starts: list[Allocation]) -> Lottery:
    instance, aims = alone.instance, [BEFORE, *after, "EF1+1", "PO"]
    with suppress(UndecidedError):
        if not instance.features:
            eaten = lottery(instance, probabilistic_serial, time_limit=time_left() / 2)
            return saying(eaten, probabilistic_serial.name, aims)
        if instance.matrix.size <= _MOST_SEARCHED:
            least = lottery(
                instance,
                require=after,
                minimize="ex-ante:max-envy",
                start=starts,
                effort=_EFFORT,
                time_limit=time_left() / 2,
            )
            return saying(least, "a search for the least envy in expectation", aims)
    return saying(alone, "one allocation, since no better lottery was found", aims)
