"""Trying what is given before anything is searched for."""

import math
from collections.abc import Iterator

from manna_core import Allocation, Problem, solver
from manna_solvers.shared import EVERYTHING, is_opening


def _once(problem: Problem, seconds: float) -> float:
    return math.inf if is_opening(seconds) else 0


@solver("start", share=_once, always=True, handles=EVERYTHING)
def start(problem: Problem) -> Iterator[Allocation | None]:
    """Try the allocation that the caller gave as `start`."""
    yield problem.start


@solver(
    "quotas",
    applies=lambda problem: problem.feasible.may_be_empty,
    share=_once,
    always=True,
    handles=EVERYTHING,
)
def quotas(problem: Problem) -> Iterator[Allocation]:
    """Find any allocation that meets the quotas, or say why there is none."""
    allocation = problem.feasible.some()
    # It is seldom fair, and a check of an axiom may take long.
    if problem.objective is not None or not problem.axioms:
        yield allocation


@solver("candidates", share=_once, handles=EVERYTHING)
def candidates(problem: Problem) -> Iterator[Allocation]:
    """Try the allocations that the axioms propose."""
    return problem.candidates()
