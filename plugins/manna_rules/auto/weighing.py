"""The steps of `auto` that move among the weighted optima, which are all Pareto optimal."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from manna_core import Allocation, Exact, UndecidedError, current_registry, time_left
from manna_rules.auto.progress import Progress
from manna_rules.auto.raising import Round, balancing, easing, lifting, raising
from manna_rules.spreading import best_under

_MOST_ROUNDS = 200  # for one kind of fairness, which is a few seconds at the size of a conference
_PATIENCE = 50  # rounds with no fewer envious, in which a raised weight grows twelvefold
_LARGE = 10**6  # utilities, past which there is no time for both raising and balancing
_MOST_ENVIOUS = 1 / 3  # of the agents, past which raising them seldom ends the envy
_LONG = 50_000  # utilities, past which numbers too long for int64 are rounded to find the weights
_ROUNDED_BITS = 24  # which leaves room for the weights in an int64
_EXACT_ROUNDS = 10  # after those on rounded numbers, to mend what the rounding hid
_ROUNDS_FOR_THE_WORST_OFF = 8  # a weight then grows by half, and more would cost too much total
_ROUNDS_FOR_THE_TOTAL = 60  # easing and raising take turns, so about thirty tries
_POLISHING_WORK = 10**7  # rounds times utilities: a second or two
_SMALL_LOSS = 100  # one part in so many of the best total is not worth further rounds
_PRICE_OF_A_LIFT = 500  # lifting the worst off may cost one part in so many of the total


def highest_total(progress: Progress) -> None:
    if progress.fairness is None:
        ones = [1] * progress.instance.n_agents
        try:
            progress.highest = best_under(progress.instance, ones, time_limit=time_left() / 2)
        except UndecidedError as error:
            progress.keep(
                error.allocation or progress.best, "the best total found", None, is_efficient=False
            )
            raise
        progress.keep(progress.highest, None, None, is_efficient=True)


def raising_the_envious(progress: Progress, bits: int = _ROUNDED_BITS, long: int = _LONG) -> None:
    """Seek each goal in turn. Raising keeps more of the total, and balancing fails less often."""
    highest, instance = progress.highest, progress.instance
    if highest is None:
        return
    for goal in progress.goals:
        methods = [raising(highest, goal), balancing(highest, goal)]
        if instance.matrix.dtype == object and progress.size > long:
            methods = [_after_rounding(progress, goal, bits)]
        elif progress.size > _LARGE and next(raising(highest, goal)).envious.mean() > _MOST_ENVIOUS:
            methods.reverse()
        if any(_reaches(progress, goal, rounds) for rounds in methods):
            return


def winning_back_the_total(progress: Progress) -> None:
    if not (progress.highest and progress.fairness):
        return
    if not _is_near(sum(progress.best.utilities), sum(progress.highest.utilities), _SMALL_LOSS):
        for each in _fair(
            progress, easing(progress.best, progress.fairness), _ROUNDS_FOR_THE_TOTAL
        ):
            is_no_worse = min(each.utilities) >= min(progress.best.utilities)
            if is_no_worse and sum(each.utilities) > sum(progress.best.utilities):
                progress.best = each


def lifting_the_worst_off(progress: Progress) -> None:
    if not (progress.highest and progress.fairness):
        return
    total, rounds = sum(progress.best.utilities), lifting(progress.best, progress.fairness)
    for each in _fair(progress, rounds, _ROUNDS_FOR_THE_WORST_OFF):
        is_cheap = _is_near(sum(each.utilities), total, _PRICE_OF_A_LIFT)
        if is_cheap and min(each.utilities) > min(progress.best.utilities):
            progress.best = each


def _after_rounding(progress: Progress, goal: str, bits: int) -> Iterator[Round]:
    """Find the weights on a rounded copy, and only then compute with the long numbers."""
    instance = progress.instance
    shift = max(0, int(np.abs(instance.matrix).max()).bit_length() - bits)
    rough = Progress(instance.replace((instance.matrix >> shift).astype(np.int64), denominator=1))
    rough.goals = [goal]
    highest_total(rough)
    with suppress(UndecidedError):
        for step in (raising_the_envious, winning_back_the_total, lifting_the_worst_off):
            step(rough)
    assert rough.best.weights is not None
    start = Allocation.from_holds(instance, rough.best.holds)
    return islice(
        raising(best_under(instance, rough.best.weights, start=start), goal), _EXACT_ROUNDS
    )


def _reaches(progress: Progress, goal: str, rounds: Iterator[Round]) -> bool:
    """Failing that, the progress keeps the least envious."""
    fewest, idle, closest = progress.instance.n_agents + 1, 0, progress.best
    try:
        for allocation, envious in _in_time(progress, rounds, _MOST_ROUNDS):
            if not envious.any():
                progress.keep(allocation, None, goal, is_efficient=True)
                return True
            idle += 1
            if envious.sum() < fewest:
                closest, fewest, idle = allocation, envious.sum(), 0
            if idle > min(_PATIENCE, progress.size):
                break
    finally:
        if progress.fairness is None:
            progress.best = min(progress.best, closest, key=_envy)
    return False


def _fair(progress: Progress, rounds: Iterator[Round], most: int) -> Iterator[Allocation]:
    is_long = progress.instance.matrix.dtype == object and progress.size > _LONG
    most = 0 if is_long else min(most, _POLISHING_WORK // max(1, progress.size))
    return (each.allocation for each in _in_time(progress, rounds, most) if not each.envious.any())


def _in_time(progress: Progress, rounds: Iterator[Round], most: int) -> Iterator[Round]:
    for each in islice(rounds, most):
        yield each
        if not progress.seconds:
            raise UndecidedError


def _is_near(total: Exact, other: Exact, parts: int) -> bool:
    return (other - total) * parts <= max(other, -other)


def _envy(allocation: Allocation) -> float:
    violations = current_registry().axiom("EF").violations
    assert violations is not None
    total: float = violations(allocation.batch)[0]
    return total
