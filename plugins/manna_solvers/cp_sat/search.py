"""The model admits too much, so each solution is checked, and cut off if it does not count."""

from collections.abc import Iterator
from typing import Any

from manna_core import Allocation, Exact, Problem, UndecidedError, solver, time_left
from manna_solvers.cp_sat.products import ProductGoal
from manna_solvers.shared import EVERYTHING

_LOADING_SECONDS = 0.2  # about what importing OR-Tools takes


def _share(problem: Problem, seconds: float) -> float:
    """It starts once the others have worked about as long as it takes to load and set up."""
    is_due = seconds >= _LOADING_SECONDS + 2 * problem.seconds_to_model
    is_scored = problem.objective is not None and problem.objective.has_score
    return 2 if is_due and (is_scored or problem.has_conditions) else 0


@solver(
    "cp-sat",
    applies=lambda problem: problem.has_cp_sat,
    share=_share,
    complete=True,
    handles=EVERYTHING,
    source="Perron and Didier, CP-SAT, in Google's OR-Tools",
)
def cp_sat(problem: Problem) -> Iterator[Allocation | Exact | None]:
    """State the formulas to OR-Tools' CP-SAT, and add what failed checks teach as lazy cuts."""
    is_product = problem.objective is not None and problem.objective.combine == "product"
    for sign in (1, 0, -1) if is_product else [1]:
        if problem.seconds_to_model > time_left():
            raise UndecidedError("The instance is too large for CP-SAT in the time left.")
        reader = problem.cp_sat_model()
        goal = ProductGoal(problem, reader, sign) if is_product else _Goal(problem, reader)
        yield from _exhaust(problem, reader, goal)
        if is_product:
            yield 0  # every better positive score is now ruled out


def _exhaust(
    problem: Problem, reader: Any, goal: "_Goal | ProductGoal"
) -> Iterator[Allocation | Exact | None]:
    known_cuts = stalls = 0
    while True:
        for cut in problem.cuts[known_cuts:]:
            reader.require(cut)
        known_cuts = len(problem.cuts)
        goal.prepare()
        settings = _settings(reader.model, stalls)
        allocation, bound, is_final = reader.run(settings, problem.seed, problem.turn)
        if allocation is None and is_final:
            return
        yield allocation
        if allocation is not None:
            reader.exclude(allocation)
            yield goal.learn(allocation, bound)
        stalls += not is_final


class _Goal:
    """No objective, or one that is linear or that CP-SAT cannot read."""

    def __init__(self, problem: Problem, reader: Any) -> None:
        self._problem, self._reader, objective = problem, reader, problem.objective
        self._score = reader.maximize(objective.term) if objective and objective.has_score else None
        self._beaten: Exact | None = None

    def prepare(self) -> None:
        problem, reader, view = self._problem, self._reader, self._problem.view
        if problem.objective and problem.score is not None and problem.score != self._beaten:
            reader.require(problem.objective.above(problem.score))
            self._beaten = problem.score
        elif problem.objective is None and problem.cuts and not reader.model.has_objective():
            # Cuts mostly come from efficiency, which a high total is likelier to have.
            reader.maximize(view.sum(view.value(agent, agent) for agent in view.agents))

    def learn(self, allocation: Allocation, bound: int) -> Exact | None:
        """The bound on the score."""
        return None if self._score is None else bound * self._score.unit + self._score.error


def _settings(model: Any, stalls: int) -> dict[str, Any]:
    """Every other call after one that ran out of work searches in another way."""
    if stalls % 2 == 0:
        return {}
    if not model.has_objective():
        return {"linearization_level": 0}
    return {"linearization_level": 2, "search_branching": "PORTFOLIO_WITH_QUICK_RESTART_SEARCH"}
