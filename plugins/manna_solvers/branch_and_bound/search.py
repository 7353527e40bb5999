"""Branch and bound for a product, a minimum, or floors under every agent's utility.

Each pass lists all allocations down to some depth below the best fractional division, and the depth
grows until it covers the best one found. Floats only discard what misses by a margin far above
their error. The rest are offered to the problem, which compares them as integers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count

import numpy as np
from attrs import frozen

from manna_core import Allocation, Array, Batch, Exact, Problem, remembered, solver
from manna_solvers.branch_and_bound.deficits import MARGIN, Deficit, Goal, goal_of, suits
from manna_solvers.branch_and_bound.frontier import Branching
from manna_solvers.branch_and_bound.knapsacks import Knapsacks
from manna_solvers.shared import is_opening

_GROWTH = 1.3  # of the depth after a pass that was easy
_CAREFUL_GROWTH = 1.08  # after one that needed new multipliers; the work grows steeply from there
_WORTH_A_RESTART = 0.98  # of the depth, where a find makes the rest of a pass needless
_MOST_FRONTIER_CELLS = 2**17  # which stay in the cache
_TURNS = 6  # where it has a goal, it is mostly the solver that ends the search


@frozen
class Effort:
    """How soon a pass stops to improve its multipliers. Most passes need none, so it starts low."""

    first_depth: float = 1 / 500  # of the one that the first guess calls for
    attempts: int = 6  # at one pass, before one that goes on to the end
    first_rounds: int = 8  # of multipliers after the first attempt; then twice as many
    first_sweeps: int = 8  # of the knapsacks are as long as the first attempt; then thrice as many
    seconds_a_level: float = 4e-4  # on top of that, so that an attempt can reach the last item
    first_frontier_cells: int = 2**12  # a narrow frontier reaches an allocation sooner
    buckets: int = 4096  # finer ones cost more than the little that they add to the bound


def promising_goal(problem: Problem) -> Goal | None:
    is_plain = problem.instance.features <= set(branch_and_bound.handles)
    return _goal(problem, problem.objective, bool(problem.score)) if is_plain else None


@remembered
def _goal(problem: Problem, *state: object) -> Goal | None:
    return goal_of(problem) if suits(problem) else None


@solver(
    "branch-and-bound",
    applies=suits,
    share=lambda problem, seconds: (
        _TURNS * bool(not is_opening(seconds) and promising_goal(problem))
    ),
    complete=True,
    handles=["entitlements"],
    source="Fisher, Jaikumar and Van Wassenhove, A multiplier adjustment method, 1986",
)
def branch_and_bound(problem: Problem) -> Iterator[Allocation | Batch | Exact | None]:
    """List the allocations near the best fractional one, for a product, a minimum, or floors."""
    if problem.objective is not None and problem.best is None:
        yield problem.feasible.greedy(problem.objective.operand_rows)
    if goal := promising_goal(problem) or goal_of(problem, math.inf):
        yield from deepening(problem, goal, Effort())
    else:  # with no bound, there is only the branching
        yield from problem.feasible.members(problem.symmetry)


def deepening(problem: Problem, goal: Goal, effort: Effort) -> Iterator[Batch | Exact | None]:
    """It ends when nothing that could beat the best is left."""
    listing = _Listing(problem, effort)
    depth = goal.needed() * effort.first_depth
    while (needed := goal.needed()) >= 0:
        depth = min(depth, needed)
        for batch in listing.within(goal.deficit(depth)):
            yield batch
            if goal.needed() < depth * _WORTH_A_RESTART:
                break
        else:
            if goal.needed() <= depth:
                return
            yield goal.upper_bound(depth)
            growth = _CAREFUL_GROWTH if listing.attempt else _GROWTH
            depth = max(depth + goal.step, depth * growth)


class _Listing:
    """Keeps the multipliers from pass to pass."""

    def __init__(self, problem: Problem, effort: Effort) -> None:
        self._instance, self._effort, self.attempt = problem.instance, effort, 0
        self._multipliers = np.zeros(problem.instance.n_items)
        # Without axioms, only the utilities count.
        self._identical = None if problem.axioms else problem.feasible.symmetry.agents

    def within(self, deficit: Deficit) -> Iterator[Batch | None]:
        """A search that takes long starts again with better multipliers, so allocations repeat."""
        instance, effort, self.attempt = self._instance, self._effort, 0
        allowed = (deficit.losses <= deficit.allowance + MARGIN) & self._sensible(deficit.rows)
        if not allowed.any(axis=0).all():
            return
        knapsacks = Knapsacks(deficit, allowed, effort.buckets)
        for self.attempt in count():
            if (narrowed := knapsacks.narrowed(self._multipliers)) is None:
                return
            knapsacks, branching = narrowed, Branching(narrowed, self._multipliers, self._identical)
            cells = min(effort.first_frontier_cells * 2**self.attempt, _MOST_FRONTIER_CELLS)
            first = effort.first_sweeps * knapsacks.seconds
            first += effort.seconds_a_level * len(knapsacks.order)
            patience = first * 3.0**self.attempt if self.attempt < effort.attempts else math.inf
            for owners in branching.owners(1 + cells // instance.n_agents):
                yield None if owners is None else Batch(instance, owners)
                if branching.seconds > patience:
                    break
            else:
                return
            improving = knapsacks.better_multipliers(self._multipliers)
            for _ in range(effort.first_rounds * 2**self.attempt):
                self._multipliers = next(improving)
                yield None

    def _sensible(self, rows: Array) -> Array:
        """Where only utilities count, a good goes to one who likes it."""
        top = rows == rows.max(axis=0)
        sensible: Array = (rows > 0) | (rows.max(axis=0) < 0) | (top & (top.cumsum(axis=0) == 1))
        return sensible | (self._identical is None)
