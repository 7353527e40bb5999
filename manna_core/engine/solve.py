"""Is there an allocation with these properties, and which is best?"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, Literal

from attrs import evolve, frozen

from manna_core.kinds.axiom import Axiom
from manna_core.kinds.metric import Metric
from manna_core.kinds.solver import Solver
from manna_core.model.allocation import Allocation, allocations_in, as_allocation
from manna_core.model.display import Displayed
from manna_core.model.documents import division_keys, jsonable, schema_of
from manna_core.model.errors import InfeasibleError, InputError, PluginError, UndecidedError
from manna_core.model.instance import Instance, as_instance
from manna_core.model.roots import Value
from manna_core.model.wording import listing
from manna_core.registry import Registry, current_registry
from manna_core.registry.current import installed_registry
from manna_core.registry.scope import Names, look_up, verb_scope
from manna_core.runtime.clock import sole_progress
from manna_core.runtime.effort import metered, off_the_meter
from manna_core.solvers.declarations.verification import for_listing
from manna_core.solvers.feasible_sets.choice import require_feasible
from manna_core.solvers.portfolio import settle
from manna_core.solvers.search import Search

_NAMESAKE_EFFORT = 10
"""About a second, for a search that only adds a remark."""


@frozen(kw_only=True)
class Solution(Displayed):
    """`found` or `optimal` with an allocation, `none`, or `unknown` with the best so far."""

    instance: Instance
    status: Literal["found", "optimal", "none", "unknown"]
    require: tuple[str, ...] = ()
    maximize: str | None = None
    minimize: str | None = None
    allocation: Allocation | None = None
    value: Value | None = None
    bound: Value | None = None
    """A value that no allocation beats, if one is known."""
    count: int | None = None
    solver: str | None = None
    """What settled the question."""
    explanation: str = ""
    """Why it is unknown, why nothing meets the quotas, or on whose word it rests."""

    def __bool__(self) -> bool:
        if self.status == "unknown":
            raise UndecidedError(
                f"Unknown is neither true nor false: test the status. {self.explanation}"
            )
        return self.status != "none"

    def to_dict(self) -> dict[str, Any]:
        return {
            "schema": schema_of(self.instance),
            "status": self.status,
            "require": list(self.require),
            "maximize": self.maximize,
            "minimize": self.minimize,
            **division_keys(self.allocation),
            "value": jsonable(self.value),
            "bound": jsonable(self.bound),
            "count": self.count,
            "solver": self.solver,
            "explanation": self.explanation,
        }


def solve(
    instance: Instance | Any,
    *,
    require: Names[Axiom] = (),
    maximize: str | Metric | None = None,
    minimize: str | Metric | None = None,
    count: bool = False,
    start: Allocation | Any = None,
    solver: str | Solver | None = None,
    seed: int = 0,
    effort: float | None = None,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> Solution:
    """Find an allocation that meets the axioms, the best such by a metric, or that there is none.

    - `count`: also count the allocations that meet the axioms, or the optimal ones among them.
    - `start`: an allocation to try first.
    - `solver`: use only this one. If it is not built in, its `none` or its bound is believed only
      when it is named here.
    - `effort`: give up after this much work. It counts steps, so the result repeats. 1 is roughly
      a tenth of a second.
    """
    if type(seed) is not int or seed < 0:
        raise InputError(f"The seed must be a whole number of 0 or more, not {seed!r}.")
    with verb_scope(registry, time_limit) as registry, metered(effort):
        problem = _problem(as_instance(instance), require, maximize, minimize, registry)
        problem.seed = seed
        solution = _settled(problem, start, solver, count)
        is_refuted = solution.status == "none" and not solution.explanation
        # With a metric that some allocations lack, the axioms may not be to blame.
        is_refuted &= problem.objective is None or problem.objective.is_always_defined
        if is_refuted and (remark := on_namesakes(problem.instance, problem.axioms)):
            explanation = f"No allocation is {listing(solution.require)}. {remark}"
            solution = evolve(solution, explanation=explanation)
        return _counted(problem, solution) if count and solution.status != "unknown" else solution


def solutions(
    instance: Instance | Any,
    *,
    require: Names[Axiom] = (),
    maximize: str | Metric | None = None,
    minimize: str | Metric | None = None,
    limit: int | None = None,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> list[Allocation]:
    """All allocations that meet the axioms, or all the optimal ones among them, up to `limit`.

    This tries every allocation, so it is for small instances. It raises `UndecidedError` rather
    than return a list that may be incomplete.
    """
    if limit is not None and (type(limit) is not int or limit < 0):
        raise InputError(f"The limit must be a whole number of 0 or more, not {limit!r}.")
    with verb_scope(registry, time_limit) as registry, metered(None):
        problem = _problem(as_instance(instance), require, maximize, minimize, registry)
        try:
            _settle(problem, None, listing=True)
        except InfeasibleError:
            return []
        if problem.best is None and problem.doubt is None:
            return []
        problem = for_listing(problem)
        every = (each for batch in problem.every_solution() for each in allocations_in(batch))
        found = list(islice(every, limit))
        if not problem.unfiltered and not all(map(problem.admits, found)):
            names = listing([axiom.name for axiom in problem.axioms], last="or")
            raise PluginError(f"The check of {names} disagrees with its formula or violations.")
        if problem.doubt is not None:
            raise UndecidedError(problem.doubt)
        return found


def on_namesakes(instance: Instance, axioms: Sequence[Axiom]) -> str:
    """A remark, if no allocation meets the axioms only because of what a name means here."""
    swaps = [f"{axiom.namesake} by {axiom.name}" for axiom in axioms if axiom.namesake]
    if not swaps:
        return ""
    theirs = [current_registry().axiom(axiom.namesake or axiom) for axiom in axioms]
    with off_the_meter(), suppress(UndecidedError):
        if solve(instance, require=theirs, effort=_NAMESAKE_EFFORT):
            return f"Many authors mean {listing(swaps)}, and in that sense there is one."
    return ""


def _problem(
    instance: Instance,
    require: Names[Axiom],
    maximize: str | Metric | None,
    minimize: str | Metric | None,
    registry: Registry,
) -> Search:
    if maximize is not None and minimize is not None:
        raise InputError("Maximize one metric or minimize one, not both.")
    goal = minimize if maximize is None else maximize
    metric = None if goal is None else registry.metric(goal)
    return Search(instance, look_up(require, registry.axiom), metric, -1 if minimize else 1)


def _settle(problem: Search, named: Solver | None, *, listing: bool) -> Solver:
    registry = _with_solvers()
    built_in = set(filter(registry.is_built_in, registry.solvers))
    return settle(problem, registry.solvers, built_in, named, listing=listing)


def _with_solvers() -> Registry:
    """A registry that was given only some plugins may lack them."""
    return current_registry() if current_registry().solvers else installed_registry()


def _settled(problem: Search, start: Any, only: str | Solver | None, counting: bool) -> Solution:
    objective, obstacle, remark, solver = problem.objective, None, "", "quotas"
    named = None if only is None else _with_solvers().solver(only)
    word = ""
    if named and not _with_solvers().is_built_in(named):
        word = f'rests on the word of the solver "{named.name}", which Manna has not checked.'
    try:
        if start is not None:
            require_feasible(problem.instance)  # which explains more than a refusal of the start
            problem.start = as_allocation(problem.instance, start)
        solver = _settle(problem, named, listing=counting).name
        if word and named and solver == named.name and (objective or problem.best is None):
            remark = f"That {word}"
    except InfeasibleError as error:
        remark = str(error)
    except UndecidedError as error:
        obstacle = str(error)
    if objective is not None or problem.best is None:
        obstacle = obstacle or problem.doubt
    goal = (
        {"maximize" if objective.direction > 0 else "minimize": objective.metric.name}
        if objective
        else {}
    )
    solution = Solution(
        instance=problem.instance,
        status="none" if problem.best is None else "optimal" if objective else "found",
        require=tuple(axiom.name for axiom in problem.axioms),
        maximize=goal.get("maximize"),
        minimize=goal.get("minimize"),
        allocation=problem.best,
        value=problem.value,
        bound=problem.value,
        solver=solver,
        explanation=remark,
    )
    if obstacle is None:
        return solution
    bound = _bound(problem)
    obstacle += f" The bound {word}" if word and bound is not None else ""
    return evolve(solution, status="unknown", bound=bound, solver=None, explanation=obstacle)


def _bound(problem: Search) -> Value | None:
    objective = problem.objective
    if objective is None or problem.upper_bound is None or problem.doubt is not None:
        return None
    # The best so far tests that the value depends on the utilities alone.
    if problem.score is not None and objective.value_for(problem.score) != problem.value:
        return None
    return objective.value_for(problem.upper_bound)


def _counted(problem: Search, solution: Solution) -> Solution:
    if solution.status == "none":
        return evolve(solution, count=0)
    total = 0
    try:
        problem = for_listing(problem)
        with sole_progress() as report:
            for batch in problem.every_solution():
                total += len(batch)
                report(f"counting: {total:,} so far")
        obstacle = problem.doubt
    except UndecidedError as error:
        obstacle = str(error)
    if obstacle is None:
        return evolve(solution, count=total)
    explanation = f"{obstacle} The count is at least {max(total, 1):,}."
    return evolve(solution, status="unknown", explanation=explanation)
