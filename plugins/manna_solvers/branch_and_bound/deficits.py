"""Goals as a *deficit* that must stay within an allowance.

Take any positive weights, let x be an agent's weighted utility, and let an item's price be its
highest weighted value. An allocation's deficit, its Lagrangian gap, is

    the sum over items of (price - weighted value to the owner) + a penalty for each agent.

No term is negative. With the penalty x - 1 - log x, the deficit is a constant less the logarithm of
the product. With the penalty x - (her weighted floor), and no end below the floor, it is the same
for all allocations that meet the floors. Under the weights of the best fractional division, few
allocations have a small deficit.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from manna_core import Array, Exact, Problem, spend, tatonnement
from manna_solvers.bounds import MOST_ROUNDS, levelling
from manna_solvers.shared import log_of

MARGIN = 1e-8
"""By which a deficit in floats must miss, where weighted values are about 1."""

_MOST_CELLS = 50_000  # past which one sweep of the knapsacks takes longer than a turn
_LARGEST_UTILITY = 2**200  # so that floats of weighted products neither overflow nor vanish
_ROUNDS_OF_BIDDING = 400  # the error falls as one over this, and only steers
_MOST_SLACK = 0.2  # of all the prices; floors that leave more admit too many allocations to list


class Deficit(NamedTuple):
    rows: Array
    losses: Array
    penalty: Callable[[Array, Array], Array]
    """Each agent's least penalty between utilities `low[agent, k]` and `high[agent, k]`."""
    allowance: float


class Goal(Protocol):
    """A *depth* says how far below the best fractional division to look."""

    step: float
    """The least change of depth that matters."""

    def needed(self) -> float:
        """The depth within which lies whatever could beat the best so far."""

    def deficit(self, depth: float) -> Deficit: ...

    def upper_bound(self, depth: float) -> Exact | None:
        """The highest score that lies deeper, if that is known."""


def suits(problem: Problem) -> bool:
    """Whether there is a goal, or may be one once an allocation is known."""
    matrix = problem.instance.matrix
    if not 0 < matrix.size <= _MOST_CELLS or np.abs(matrix).max() >= _LARGEST_UTILITY:
        return False
    return bool(_combination(problem)) or len(problem.least_utilities()) == len(matrix)


def goal_of(problem: Problem, most_slack: float = _MOST_SLACK) -> Goal | None:
    """For a problem that `suits`. None if there is too much to list, or not yet a score."""
    if _combination(problem) == "min":
        return _Minimum(problem)
    if _combination(problem) == "product" and problem.score:
        return _Product(problem)
    matrix, stated = problem.instance.matrix, problem.least_utilities()
    if len(stated) < len(matrix):
        return None
    reach = int(np.abs(matrix).sum(axis=1).max()) + 1
    floors = [max(-reach, min(stated[agent], reach)) for agent in range(len(matrix))]
    goal = _Floors(matrix, floors)
    return goal if goal.slack(floors) <= most_slack * np.abs(goal.prices).sum() else None


def _combination(problem: Problem) -> str | None:
    objective = problem.objective
    if objective is None or not objective.is_linear or objective.direction < 0:
        return None
    is_product = objective.combine == "product" and objective.stored_rows.min() >= 0
    return objective.combine if is_product or objective.combine == "min" else None


class _Product:
    step = MARGIN

    def __init__(self, problem: Problem) -> None:
        assert problem.objective is not None
        self._problem, self._rows = problem, problem.objective.operand_rows
        self._weights = _market_weights(self._rows.astype(float))[:, None]
        weighted = self._rows.astype(float) * self._weights
        self._losses = weighted.max(axis=0) - weighted
        self._peak = float(weighted.max(axis=0).sum() - (1 + np.log(self._weights)).sum())
        self._peak -= len(weighted) * log_of(problem.instance.denominator)

    def needed(self) -> float:
        assert self._problem.score is not None
        return max(MARGIN, self._peak - log_of(self._problem.score))

    def deficit(self, depth: float) -> Deficit:
        return Deficit(self._rows, self._losses, self._penalty, depth)

    def upper_bound(self, depth: float) -> Exact:
        exponent, rest = divmod((self._peak - depth + MARGIN) / math.log(2), 1)
        return Fraction(2**rest) * Fraction(2) ** int(exponent)

    def _penalty(self, low: Array, high: Array) -> Array:
        ends = [np.maximum(end.astype(float) * self._weights, 1e-300) for end in (low, high)]
        nearest = np.clip(1, *ends)
        penalties: Array = nearest - 1 - np.log(nearest)
        return penalties


class _Floors:
    """Each agent reaches a floor of her own. There is one depth."""

    step = 1.0

    def __init__(self, rows: Array, floors: list[int]) -> None:
        self._rows, self._floors = rows, floors
        self._weights = _levelling_weights(rows, floors)
        weighted = rows * self._weights[:, None]
        self.prices, self._unit = weighted.max(axis=0), max(1, np.abs(weighted).max())
        self._losses = ((self.prices - weighted) / self._unit).astype(float)

    def slack(self, floors: list[int]) -> int:
        return int(self.prices.sum() - self._weights @ np.array(floors, dtype=object))

    def needed(self) -> float:
        return 0

    def deficit(self, depth: float) -> Deficit:
        return self._reaching(self._floors)

    def upper_bound(self, depth: float) -> Exact | None:
        return None

    def _reaching(self, floors: list[int]) -> Deficit:
        column = np.array(floors, dtype=self._rows.dtype)[:, None]
        weights = (self._weights / self._unit).astype(float)[:, None]

        def penalty(low: Array, high: Array) -> Array:
            return np.where(
                high < column, np.inf, np.maximum(low - column, 0).astype(float) * weights
            )

        return Deficit(self._rows, self._losses, penalty, self.slack(floors) / self._unit)


class _Minimum(_Floors):
    """All reach one floor, which falls with the depth in steps that utilities can take."""

    def __init__(self, problem: Problem) -> None:
        assert problem.objective is not None
        self._problem, rows = problem, problem.objective.operand_rows
        super().__init__(rows, [0] * len(rows))
        self._grain = problem.objective.step
        self._top = self.prices.sum() // self._weights.sum() // self._grain
        self._bottom = int(np.minimum(rows, 0).sum(axis=1).min()) // self._grain

    def needed(self) -> float:
        score = self._problem.score
        if score is None:
            return int(self._top - self._bottom)
        return int(self._top - score * self._problem.instance.denominator // self._grain - 1)

    def deficit(self, depth: float) -> Deficit:
        return self._reaching([(self._top - int(depth)) * self._grain] * len(self._rows))

    def upper_bound(self, depth: float) -> Exact:
        return self._problem.instance.unscale((self._top - int(depth) - 1) * self._grain)


def _market_weights(rows: Array) -> Array:
    """One over each agent's utility in the best fractional division.

    This is Wu and Zhang's proportional response.
    """
    spend(_ROUNDS_OF_BIDDING * (2e-5 + 5e-9 * rows.size))
    gains = rows
    for _ in range(_ROUNDS_OF_BIDDING):
        bids = gains / gains.sum(axis=1, keepdims=True)
        gains = rows * (bids / (bids.sum(axis=0) + 1e-300))
    weights: Array = 1 / gains.sum(axis=1)
    return weights


def _levelling_weights(rows: Array, floors: list[int]) -> Array:
    """Whole weights that leave the highest weighted valuers about as far above their floors."""
    spend(MOST_ROUNDS * (3e-5 + 1e-8 * rows.size))
    largest, items = max(1, np.abs(rows).max()), np.arange(rows.shape[1])
    steps = levelling(MOST_ROUNDS)
    values, bars = (rows / largest).astype(float), np.array([floor / largest for floor in floors])

    def adjust(weights: Array) -> Array:
        owners = (values * weights[:, None]).argmax(axis=0)
        return steps(np.bincount(owners, values[owners, items], len(rows)) - bars)

    *_, last = islice(tatonnement([1] * len(rows), np.array, adjust), MOST_ROUNDS)
    return np.array(last.tolist(), dtype=object)
