"""Exact upper bounds on a sum, a minimum or a product of utilities, by Lagrangian relaxation.

A minimum is at most any weighted mean, and so is a geometric mean, once scaled. The highest
weighted sum is easy to find, and the weights move by subgradient steps (Held, Wolfe and Crowder).
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import count, islice

import numpy as np

from manna_core import Allocation, Array, Exact, Problem, solver, tatonnement
from manna_solvers.shared import EVERYTHING, is_opening

MOST_ROUNDS = 150  # of moving the weights, after which a step is lost in their rounding
_CHEAP_SECONDS = 0.05  # for all of those; otherwise there are only a few
_FEW_ROUNDS = 25  # which come within a few percent
_MOST_SECONDS = 10  # for those few; otherwise the weights stay equal
_FIRST_STEP, _LAST_STEP = 0.5, 0.002  # in a weight's logarithm: to go far, and then to settle


def _applies(problem: Problem) -> bool:
    objective = problem.objective
    if objective and (hint := objective.hint) and hint.by_item:
        return hint.floor is None and objective.direction > 0 and problem.instance.n_items > 0
    return objective is not None and objective.is_linear


@solver(
    "bounds",
    applies=_applies,
    share=lambda problem, seconds: math.inf if is_opening(seconds) else 1,
    handles=EVERYTHING,
    source="Held, Wolfe and Crowder, Validation of subgradient optimization, 1974",
)
def bounds(problem: Problem) -> Iterator[Allocation | Exact | None]:
    """Bound the score by the highest weighted sums of utilities, and try their allocations."""
    sums, feasible, is_new = _Sums(problem), problem.feasible, problem.upper_bound is None
    objective, is_quick = sums.objective, feasible.seconds_for_best < math.inf
    is_minimum = objective.combine == "min" and objective.direction > 0
    rows = objective.operand_rows
    gains = rows if objective.direction > 0 else np.broadcast_to(-objective.stored_rows, rows.shape)
    if is_new and objective.combine == "sum":
        yield (best := feasible.best(gains))
        yield problem.instance.unscale(sum(gains[best.pairs].tolist()))
    elif is_minimum and is_quick and sums.are_single:
        yield from _by_thresholds(problem, sums)
    elif is_new:
        yield _bound_by_each_alone(problem, sums)
        if is_quick and objective.direction < 0:
            yield feasible.best(gains)
        elif is_quick:
            yield feasible.greedy(gains)
            yield from _by_weighted_sums(problem, sums)
    if is_minimum and is_quick and problem.best:
        yield from _by_poorest_groups(sums, problem.best)


class _Sums:
    """The objective's operands, with a row for each: an agent, or else an item."""

    def __init__(self, problem: Problem) -> None:
        assert problem.objective is not None
        assert problem.objective.hint is not None
        self._instance, self._feasible = problem.instance, problem.feasible
        self.objective, self.hint = problem.objective, problem.objective.hint
        self.rows = self.turned(self.objective.operand_rows)

    @property
    def are_single(self) -> bool:
        """Whether each has at most one pair."""
        return max(self.most(np.ones((1, self.rows.shape[1]), dtype=np.int64))) <= 1

    @property
    def outnumber_the_pairs(self) -> bool:
        loads = self._feasible.most_for_each(np.ones(self._instance.matrix.shape, dtype=np.int64))
        return bool(len(self.rows) > min(sum(loads), self._instance.limits[0].most.sum()))

    def most(self, gains: Array) -> list[int]:
        """What each row's sum never exceeds."""
        if not self.hint.by_item:
            return self._feasible.most_for_each(gains)
        best_first = np.broadcast_to(np.sort(np.maximum(gains, 0))[:, ::-1], self.rows.shape)
        copies = self._instance.limits[0].most
        return [int(row[:most].sum()) for row, most in zip(best_first, copies, strict=True)]

    def best(self, gains: Array) -> Allocation:
        return self._feasible.best(self.turned(gains))

    def pairs(self, allocation: Allocation) -> tuple[Array, Array]:
        return allocation.pairs[::-1] if self.hint.by_item else allocation.pairs

    def of(self, allocation: Allocation) -> list[int]:
        pairs, sums = self.pairs(allocation), np.zeros(len(self.rows), dtype=self.rows.dtype)
        np.add.at(sums, pairs[0], self.rows[pairs])
        return list(sums.tolist())

    def rounded_down(self, amount: int) -> Exact:
        """To what a sum can be worth."""
        return self._instance.unscale(amount // self.objective.step * self.objective.step)

    def turned(self, table: Array) -> Array:
        return table.T if self.hint.by_item else table


def levelling(rounds: int) -> Callable[[Array], Array]:
    """From the agents' wealth, round after round, to steps that raise the weights of the poorer."""
    sizes = (_FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** (k / rounds) for k in count())

    def steps(wealth: Array) -> Array:
        lead = wealth - wealth.mean()
        moves: Array = -next(sizes) * lead / (np.abs(lead).max() or 1)
        return moves

    return steps


def _bound_by_each_alone(problem: Problem, sums: _Sums) -> Exact | None:
    objective, instance = sums.objective, problem.instance
    rows = objective.stored_rows
    if objective.combine == "min":
        pick = min if objective.direction > 0 else max
        rows = sums.rows if sums.hint.by_item else rows
        return instance.unscale(pick(sums.most(objective.direction * rows)))
    if not sums.hint.nonnegative and rows.min(initial=0) < 0:
        return None
    too_few = instance.limits[0].most.sum() < instance.n_agents
    is_zero = objective.direction < 0 or too_few or not all(problem.feasible.most_for_each(rows))
    return 0 if is_zero else None


def _by_thresholds(problem: Problem, sums: _Sums) -> Iterator[Allocation | Exact]:
    """A bottleneck assignment: bisect for the highest value that all can reach (Garfinkel)."""
    values = np.unique(np.append(sums.rows[sums.turned(~problem.instance.forbidden)], 0))
    low = int(values.searchsorted(min(sums.of(problem.best)))) if problem.best else -1
    highest = min(sums.most(sums.rows))
    if sums.outnumber_the_pairs:  # so one of them is left with 0
        highest = min(highest, 0)
    high = int(values.searchsorted(highest, "right")) - 1
    while True:
        yield problem.instance.unscale(values[high])
        if low >= high:
            return
        value = values[middle := (low + high + 1) // 2]
        yield (best := sums.best((sums.rows >= value).astype(np.int64) - int(value <= 0)))
        low = max(low, int(values.searchsorted(min(sums.of(best)))))
        high = high if low >= middle else middle - 1


def _by_weighted_sums(problem: Problem, sums: _Sums) -> Iterator[Allocation | Exact]:
    objective, instance = sums.objective, problem.instance
    rows, n_sums, seconds = sums.rows, len(sums.rows), problem.feasible.seconds_for_best
    rounds = MOST_ROUNDS if MOST_ROUNDS * seconds <= _CHEAP_SECONDS else _FEW_ROUNDS
    # Branch and bound, where it applies, finds better weights for a product.
    is_left_to_others = objective.combine == "product" and not problem.feasible.may_be_empty
    if len(objective.stored_rows) == 1 or rounds * seconds > _MOST_SECONDS or is_left_to_others:
        rounds = 1
    is_mean = sums.hint.nonnegative or objective.stored_rows.min(initial=0) >= 0
    steps, size = levelling(rounds), max(1, int(np.abs(objective.stored_rows).max(initial=0)))

    def respond(weights: list[int]) -> tuple[list[int], Allocation, list[int]]:
        column = np.array(weights, dtype=np.int64 if size * max(weights) < 2**62 else object)
        best = sums.best(rows * column[:, None] if max(weights) > 1 else rows)
        return weights, best, sums.of(best)

    def adjust(response: tuple[list[int], Allocation, list[int]]) -> Array:
        largest = max(1, *map(abs, response[2]))
        return steps(np.array([amount / largest for amount in response[2]]))

    fairest = -math.inf
    optima = tatonnement([1] * n_sums, respond, adjust, least_weight=2**12)
    for weights, best, wealth in islice(optima, rounds):
        total = sum(weight * amount for weight, amount in zip(weights, wealth, strict=True))
        if objective.combine == "min":
            yield sums.rounded_down(total // sum(weights))
        elif is_mean:
            yield Fraction(instance.unscale(max(0, total)), n_sums) ** n_sums / math.prod(weights)
        if min(wealth) > fairest or objective.combine == "product":
            fairest = min(wealth)
            yield best


def _by_poorest_groups(sums: _Sums, best: Allocation) -> Iterator[Exact]:
    """No group's poorest has more than its best mean. It grows by those who hold what it wants."""
    rows, wealth = sums.rows, np.array(sums.of(best), dtype=object)
    joining = wealth == wealth.min()
    group = np.zeros_like(joining)
    while len(sums.objective.stored_rows) > 1 and (joining & ~group).any():
        group |= joining
        gains = rows * group[:, None]
        total = sum(gains[sums.pairs(sums.best(gains))].tolist())
        yield sums.rounded_down(total // int(group.sum()))
        holders, items = sums.pairs(best)
        joining[holders[(gains > 0).any(axis=0)[items]]] = True
