"""The steps of `auto` that move among the weighted optima, which are all Pareto optimal."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from manna_core import Allocation, Exact, UndecidedError, check_axiom, current_registry, time_left
from manna_rules.auto.even_loads import evening
from manna_rules.auto.guarantees import PROOF_EFFORT
from manna_rules.auto.progress import Progress
from manna_rules.auto.raising import Round, balancing, easing, judged, lifting, raising
from manna_rules.spreading import best_under

_MOST_ROUNDS = 200  # for one kind of fairness, which is a few seconds at the size of a conference
_PATIENCE = 50  # rounds with no fewer envious, in which a raised weight grows twelvefold
_LARGE = 10**6  # utilities, past which there is no time for every method
_MOST_ENVIOUS = 1 / 3  # of the agents, past which raising them seldom ends the envy
_RAISING_WORK = 3 * 10**5  # rounds times pairs held: about ten seconds
_LONG = 50_000  # utilities, past which numbers too long for int64 are rounded to find the weights
_ROUNDED_BITS = 24  # which leaves room for the weights in an int64
_EXACT_ROUNDS = 10  # after those on rounded numbers, to mend what the rounding hid
_ROUNDS_FOR_THE_WORST_OFF = 8  # a weight then grows by half, and more would cost too much total
_ROUNDS_FOR_THE_TOTAL = 60  # easing and raising take turns, so about thirty tries
_POLISHING_WORK = 10**7  # rounds times utilities: a second or two
_PROOF_EFFORT_A_PAIR = 0.01  # a few flows, and the shortest paths among the bids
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
    """Seek each goal in turn. Raising keeps the most total, and even loads take the least time."""
    highest, matrix = progress.highest, progress.instance.stored.matrix
    if highest is None:
        return
    for goal in progress.goals:
        methods = [raising(highest, goal), balancing(highest, goal), evening(highest, goal)]
        if matrix.dtype == object and progress.size > long:
            methods[:2] = [_after_rounding(progress, goal, bits)]
        if progress.size > _LARGE:
            methods = _by_speed(methods, judged(highest, goal))
        if any(_reaches(progress, goal, rounds) for rounds in methods):
            return


def winning_back_the_total(progress: Progress) -> None:
    if not (progress.highest and progress.fairness and progress.best.weights):
        return
    if not _is_near(sum(progress.best.utilities), sum(progress.highest.utilities), _SMALL_LOSS):
        for each in _fair(
            progress, easing(progress.best, progress.fairness), _ROUNDS_FOR_THE_TOTAL
        ):
            is_no_worse = min(each.utilities) >= min(progress.best.utilities)
            if is_no_worse and sum(each.utilities) > sum(progress.best.utilities):
                progress.best = each


def lifting_the_worst_off(progress: Progress) -> None:
    if not (progress.highest and progress.fairness and progress.best.weights):
        return
    total, rounds = sum(progress.best.utilities), lifting(progress.best, progress.fairness)
    for each in _fair(progress, rounds, _ROUNDS_FOR_THE_WORST_OFF):
        is_cheap = _is_near(sum(each.utilities), total, _PRICE_OF_A_LIFT)
        if is_cheap and min(each.utilities) > min(progress.best.utilities):
            progress.best = each


def _by_speed(methods: list[Iterator[Round]], start: Round) -> list[Iterator[Round]]:
    """A round takes long, so raising goes first only where few envy, and then briefly.

    Even loads end nearly all envy where each bid on few items, and else seldom do.
    """
    instance, n_pairs = start.allocation.instance, len(start.allocation.pairs[0])
    if start.envious.sum() > n_pairs - instance.stored.required.sum():  # too little can change
        return []
    rounds = 0 if start.envious.mean() > _MOST_ENVIOUS else 1 + _RAISING_WORK // max(1, n_pairs)
    *weighing, even = methods
    are_few = 2 * (instance.stored.matrix != 0).sum() < instance.n_agents * instance.n_items
    rest = [even, *weighing[::-1]] if are_few else [*weighing[::-1], even]
    return [islice(methods[0], rounds), *rest]


def _after_rounding(progress: Progress, goal: str, bits: int) -> Iterator[Round]:
    """Find the weights on a rounded copy, and only then compute with the long numbers."""
    instance, matrix = progress.instance, progress.instance.stored.matrix
    shift = max(0, int(np.abs(matrix).max()).bit_length() - bits)
    rough = Progress(instance.replace((matrix >> shift).astype(np.int64), denominator=1))
    rough.goals = [goal]
    highest_total(rough)
    with suppress(UndecidedError):
        for step in (raising_the_envious, winning_back_the_total, lifting_the_worst_off):
            step(rough)
    if rough.best.weights is not None:
        start = Allocation.from_holds(instance, rough.best.stored_holds)
        exact = best_under(instance, rough.best.weights, start=start)
        yield from islice(raising(exact, goal), _EXACT_ROUNDS)


def _reaches(progress: Progress, goal: str, rounds: Iterator[Round]) -> bool:
    """Failing that, the progress keeps the least envious."""
    fewest, idle, closest = progress.instance.n_agents + 1, 0, progress.best
    try:
        for allocation, envious in _in_time(progress, rounds, _MOST_ROUNDS):
            if not envious.any():
                allocation = allocation if allocation.weights else _with_weights(allocation)
                progress.keep(allocation, None, goal, is_efficient=bool(allocation.weights))
                return True
            idle += 1
            if envious.sum() < fewest and allocation.weights:
                closest, fewest, idle = allocation, envious.sum(), 0
            if idle > min(_PATIENCE, progress.size):
                break
    finally:
        if progress.fairness is None:
            progress.best = min(progress.best, closest, key=_envy)
    return False


def _with_weights(allocation: Allocation) -> Allocation:
    """Those that show it to be fPO, if they are quickly found."""
    effort = PROOF_EFFORT + len(allocation.pairs[0]) * _PROOF_EFFORT_A_PAIR
    verdict = check_axiom(allocation, "fPO", effort=effort)
    if verdict.status != "holds" or "weights" not in (found := verdict.witness or {}):
        return allocation
    weights = list(found["weights"].values())
    return Allocation.from_holds(allocation.instance, allocation.stored_holds, weights=weights)


def _fair(progress: Progress, rounds: Iterator[Round], most: int) -> Iterator[Allocation]:
    is_long = progress.instance.stored.matrix.dtype == object and progress.size > _LONG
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
