"""The default lottery: no envy before the draw, and little after it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial

import numpy as np

from manna_core import (
    Allocation,
    Axiom,
    DomainError,
    Exact,
    InfeasibleError,
    InputError,
    Instance,
    Lottery,
    Rule,
    UndecidedError,
    allocate,
    lottery,
    rule,
    time_left,
)
from manna_lotteries.capped import within_cap
from manna_lotteries.probabilistic_serial import eating_within_limits
from manna_lotteries.verified import BEFORE, EVERYTHING, fairness_of, holds, saying, status

# Efforts are those of `solve`: about a tenth of a second each. A step gets only a part of the time
# left, so that the later ones, and the checks at the end, still have some.
_EFFORT_WITH_PO = 15  # where it takes longer, the outcomes' PO is mostly hard to decide at all
_EFFORT = 150  # for what is sought first, so generous
_MOST_SEARCHED = 20_000  # utilities, past which a search does not end within those efforts
_MANY = 12  # agents, past which eating is far quicker than a search with a row for each pair
_SLACK = Fraction(1, 100)  # of eating's sum, which leaves room for simple chances
_MOST_STARTS = 60  # of each kind, since each costs a check and a column


@rule(
    "fair-lottery",
    domain="additive",
    aims=[BEFORE, "ex-post:EF1", "ex-post:PO", "ex-ante:PO"],
    handles=EVERYTHING,
    fast=False,
    default_for="lottery",
    source="Aziz, Freeman, Shah and Vaish, Best of both worlds, 2024",
)
def fair_lottery(instance: Instance, *, max_chance: Exact | None = None) -> Lottery:
    """Find a lottery with no envy in expectation, whose few outcomes are EF1 and, if it can, PO.

    Under quotas the outcomes are as fair as `auto`'s. If those cannot end envy in expectation, it
    gives simultaneous eating where that does, and otherwise the least envy that they allow. With
    `max_chance` it seeks the highest expected sum within that cap instead.
    It promises nothing: the result's `method` says what was verified.

    >>> fair_lottery(Instance([[6], [4], [1]])).chances
    ((Fraction(1, 3),), (Fraction(1, 3),), (Fraction(1, 3),))
    """
    first = allocate(instance, time_limit=time_left() / 3)
    after = fairness_of(first)
    if max_chance is not None and max_chance < 1:
        return within_cap(first, after, max_chance)
    best, how = Lottery(instance, [(first, 1)]), "one allocation, for want of a better"
    with suppress(UndecidedError):
        for better in _ever_better(first, after):
            best, how = better
    return saying(best, how, [BEFORE, *after, "PO"])


def _ever_better(first: Allocation, after: list[str]) -> Iterator[tuple[Lottery, str]]:
    instance, eaten = first.instance, None
    if holds(first, "EF"):
        yield Lottery(instance, [(first, 1)]), "one allocation, which leaves no envy"
        return
    with suppress(InputError, UndecidedError):
        eaten = lottery(instance, EATING, time_limit=time_left() / 2)
    search = partial(_search, instance, [first, *starts_from(first, eaten)])
    envy_free = eaten if eaten and status(eaten, BEFORE) == "holds" else None
    if envy_free:
        yield envy_free, EATING.name
        if instance.n_agents > _MANY and all(status(envy_free, x) != "fails" for x in after):
            return
    if found := search([BEFORE, *after], _EFFORT):
        yield found, "a search"
        if status(found, "PO") == "holds":
            return
        better = search([BEFORE, *after, "PO"], _EFFORT_WITH_PO)
        if not better and envy_free and not holds(found, as_good := _nearly_as_good_as(envy_free)):
            better = search([BEFORE, *after, as_good], _EFFORT)
        if better:
            yield better, "a search"
    elif not envy_free and (found := search(after, _EFFORT, minimize="ex-ante:max-envy")):
        kind = "".join(f" that {axiom} allows" for axiom in after)
        yield found, f"a search for the least envy in expectation{kind}"


def _nearly_as_good_as(other: Lottery) -> Axiom:
    """Without PO, the simplest fair lottery passes bundles round, whatever anybody prefers."""
    least = sum(other.utilities) - _SLACK * sum(max(x, -x) for x in other.utilities)
    return Axiom(
        "nearly as high a sum",
        formula=lambda view: view.sum(view.value(a, a) for a in view.agents) >= least,
        ex_ante=True,
        handles=EVERYTHING,
    )


def _eating(instance: Instance) -> Lottery:
    try:
        return eating_within_limits(instance)
    except InputError as error:
        raise DomainError(str(error)) from None


EATING = Rule("simultaneous eating", function=_eating, handles=EVERYTHING)


def starts_from(first: Allocation, eaten: Lottery | None) -> Iterator[Allocation]:
    """Either kind makes a lottery without envy, whose outcomes are mostly fair."""
    for turn in range(1, min(first.instance.n_agents, _MOST_STARTS)):
        with suppress(InputError):  # the quotas do not let these bundles go round the circle
            yield Allocation.from_holds(first.instance, np.roll(first.holds, turn, axis=0))
    yield from (allocation for allocation, _ in (eaten.outcomes if eaten else ())[:_MOST_STARTS])


def _search(
    instance: Instance,
    starts: list[Allocation],
    require: Sequence[str | Axiom],
    effort: float,
    minimize: str | None = None,
) -> Lottery | None:
    with suppress(InfeasibleError, UndecidedError):
        if instance.matrix.size <= _MOST_SEARCHED:
            return lottery(
                instance,
                require=require,
                minimize=minimize,
                start=starts,
                effort=effort,
                time_limit=time_left() * 2 / 3,
            )
    return None
