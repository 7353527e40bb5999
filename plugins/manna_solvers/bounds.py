"""Exact upper bounds on a sum, a minimum or a product of utilities, by Lagrangian relaxation.

A minimum is at most any weighted mean, and so is a geometric mean, once scaled. The highest
weighted sum is easy to find, and the weights move by subgradient steps (Held, Wolfe and Crowder).
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import count, islice

import numpy as np

from manna_core import (
    Allocation,
    Array,
    Exact,
    Problem,
    maximize_sum,
    solver,
    tatonnement,
)
from manna_solvers.shared import EVERYTHING, is_opening

MOST_ROUNDS = 150  # of moving the weights, after which a step is lost in their rounding
_CHEAP_SECONDS = 0.05  # for all of those; otherwise there are only a few
_FEW_ROUNDS = 25  # which come within a few percent
_MOST_SECONDS = 10  # for those few; otherwise the weights stay equal
_FIRST_STEP, _LAST_STEP = 0.5, 0.002  # in the logarithm of a weight


@solver(
    "bounds",
    applies=lambda problem: problem.objective is not None and problem.objective.is_linear,
    share=lambda problem, seconds: math.inf if is_opening(seconds) else 1,
    handles=EVERYTHING,
    source="Held, Wolfe and Crowder, Validation of subgradient optimization, 1974",
)
def bounds(problem: Problem) -> Iterator[Allocation | Exact | None]:
    """Bound the score by the highest weighted sums of utilities, and try their allocations."""
    objective, feasible, instance = problem.objective, problem.feasible, problem.instance
    assert objective is not None
    rows, is_new = objective.operand_rows, problem.upper_bound is None
    is_quick = feasible.seconds_for_best < math.inf
    if is_new and objective.combine == "sum":
        gains = np.broadcast_to(objective.direction * objective.stored_rows, rows.shape)
        yield (best := feasible.best(gains))
        yield instance.unscale(sum(gains[best.pairs].tolist()))
    elif is_new:
        yield _bound_by_each_alone(problem)
        if is_quick and objective.direction < 0:
            yield feasible.best(np.broadcast_to(-objective.stored_rows, rows.shape))
        elif is_quick:
            yield feasible.greedy(rows)
            yield from _by_weighted_sums(problem)
    if objective.combine == "min" and objective.direction > 0 and is_quick and problem.best:
        yield from _by_poorest_groups(problem, problem.best)


def levelling(rounds: int) -> Callable[[Array], Array]:
    """From the agents' wealth, round after round, to steps that favour the poorer."""
    sizes = (_FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** (k / rounds) for k in count())

    def steps(wealth: Array) -> Array:
        lead = wealth - wealth.mean()
        moves: Array = -next(sizes) * lead / (np.abs(lead).max() or 1)
        return moves

    return steps


def _bound_by_each_alone(problem: Problem) -> Exact | None:
    objective, instance = problem.objective, problem.instance
    assert objective is not None
    assert objective.hint is not None
    rows = objective.stored_rows
    if objective.combine == "min":
        pick = min if objective.direction > 0 else max
        return instance.unscale(pick(problem.feasible.most_for_each(objective.direction * rows)))
    if not objective.hint.nonnegative and rows.min(initial=0) < 0:
        return None
    too_few = instance.limits[0].most.sum() < instance.n_agents
    is_zero = objective.direction < 0 or too_few or not all(problem.feasible.most_for_each(rows))
    return 0 if is_zero else None


def _by_weighted_sums(problem: Problem) -> Iterator[Allocation | Exact]:
    objective, instance, n_agents = problem.objective, problem.instance, problem.instance.n_agents
    assert objective is not None
    assert objective.hint is not None
    rows, seconds = objective.operand_rows, problem.feasible.seconds_for_best
    rounds = MOST_ROUNDS if MOST_ROUNDS * seconds <= _CHEAP_SECONDS else _FEW_ROUNDS
    # Branch and bound, where it applies, finds better weights for a product.
    is_left_to_others = objective.combine == "product" and not problem.feasible.may_be_empty
    if len(objective.stored_rows) == 1 or rounds * seconds > _MOST_SECONDS or is_left_to_others:
        rounds = 1
    is_mean = objective.hint.nonnegative or objective.stored_rows.min(initial=0) >= 0
    sign, steps = -1 if objective.hint.negated else 1, levelling(rounds)

    def respond(weights: list[int]) -> tuple[list[int], Allocation, list[int]]:
        best = maximize_sum(instance, rows, weights=weights)
        return weights, best, (sign * best.batch.utilities[0]).tolist()

    def adjust(response: tuple[list[int], Allocation, list[int]]) -> Array:
        largest = max(1, *map(abs, response[2]))
        return steps(np.array([amount / largest for amount in response[2]]))

    fairest = -math.inf
    optima = tatonnement([1] * n_agents, respond, adjust, least_weight=2**12)
    for weights, best, wealth in islice(optima, rounds):
        total = sum(weight * amount for weight, amount in zip(weights, wealth, strict=True))
        if objective.combine == "min":
            yield _rounded_down(problem, total // sum(weights))
        elif is_mean:
            yield Fraction(instance.unscale(max(0, total)), n_agents) ** n_agents / math.prod(
                weights
            )
        if min(wealth) > fairest or objective.combine == "product":
            fairest = min(wealth)
            yield best


def _by_poorest_groups(problem: Problem, best: Allocation) -> Iterator[Exact]:
    """No group's poorest has more than its best mean. It grows by those who hold what it wants."""
    objective = problem.objective
    assert objective is not None
    rows, wealth = objective.operand_rows, np.array(objective.operands_of(best), dtype=object)
    joining = wealth == wealth.min()
    group = np.zeros_like(joining)
    while len(objective.stored_rows) > 1 and (joining & ~group).any():
        group |= joining
        gains = rows * group[:, None]
        total = sum(gains[problem.feasible.best(gains).pairs].tolist())
        yield _rounded_down(problem, total // int(group.sum()))
        holders, items = best.pairs
        joining[holders[(gains > 0).any(axis=0)[items]]] = True


def _rounded_down(problem: Problem, amount: int) -> Exact:
    """To what a bundle can be worth."""
    assert problem.objective is not None
    return problem.instance.unscale(amount // problem.objective.step * problem.objective.step)
