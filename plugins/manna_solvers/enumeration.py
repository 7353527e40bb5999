"""Trying every allocation, a batch at a time."""

import math
from collections.abc import Iterator

from manna_core import Batch, Problem, solver
from manna_solvers.cp_sat.search import cp_sat
from manna_solvers.shared import EVERYTHING, is_opening

_MOST_OPENING_CELLS = 10_000  # past that, even finding the symmetry is not cheap
_NEAR_TURNS = 5  # with the end so near, to finish is quicker than to let the others try
_FAR_TURNS = 1000  # within which it is still worth a share, if nothing else can prove
_LEAST_SECONDS = 0.2  # since the estimate leaves out the reading of formulas


def _share(problem: Problem, seconds: float) -> float:
    if is_opening(seconds) and problem.instance.matrix.size > _MOST_OPENING_CELLS:
        return 0
    turns = _seconds_to_finish(problem) / seconds
    if turns <= _NEAR_TURNS:  # thrice the estimate, which is often low
        return max(1, 3 * turns, _LEAST_SECONDS / seconds)
    is_alone = seconds > 1 and not (cp_sat.share(problem, seconds) and problem.has_cp_sat)
    return 3 if turns <= _FAR_TURNS and is_alone else 0


def _seconds_to_finish(problem: Problem) -> float:
    each = 1e-7 + 1e-8 * int(problem.instance.matrix.size)
    is_unscored = problem.objective is not None and not problem.objective.has_score
    if is_unscored or any(not axiom.relaxation for axiom in problem.unfiltered):
        each += 2e-5  # a call of a plugin's function
    return each * math.exp(min(problem.feasible.log_size(problem.symmetry), 100))


@solver("enumeration", share=_share, complete=True, handles=EVERYTHING)
def enumeration(problem: Problem) -> Iterator[Batch]:
    """Try every allocation, up to swaps of identical agents and items."""
    return problem.feasible.members(problem.symmetry)
