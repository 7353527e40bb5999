"""Choosing among the solvers, and giving them turns."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import count

from manna_core.model.allocation import as_allocation
from manna_core.model.clock import report_progress
from manna_core.model.errors import InputError, PluginError
from manna_core.model.guard import call_plugin
from manna_core.model.roots import format_value
from manna_core.solvers.bounds import ceiling, first_guess, weighted_ceiling
from manna_core.solvers.effort import UNITS_A_SECOND, metered
from manna_core.solvers.enumeration import enumerate_all, seconds_to_enumerate
from manna_core.solvers.local_search import search_locally
from manna_core.solvers.problem import Problem
from manna_core.solvers.product_search import search_products, suits_product_search

SOLVERS = ("enumeration", "local-search", "cp-sat")

_TINY_SECONDS = 0.02
_MOST_TINY_CELLS = 10_000
_FIRST_TURN_SECONDS = 0.1
_GROWTH = 3
_END = object()


def settle(problem: Problem, seed: int, only: str | None) -> str:
    """Work until the best so far, or there being none, is the answer. Say which solver knew.

    Raises `UndecidedError` when time or effort runs out first.
    """
    if only is None:
        small = problem.instance.matrix.size <= _MOST_TINY_CELLS
        tiny = small and seconds_to_enumerate(problem) <= _TINY_SECONDS
        if not tiny and problem.objective is not None and problem.objective.hint is not None:
            _tighten(problem)
            if not problem.is_settled:
                problem.lower_ceiling(weighted_ceiling(problem.objective, problem.instance))
                problem.offer(first_guess(problem.objective))
                _tighten(problem)
        if problem.is_settled:
            return "bounds"
        if tiny:
            only = "enumeration"
        elif _try_candidates(problem):
            return "candidates"
    return _take_turns(problem, seed, only)


def _take_turns(problem: Problem, seed: int, only: str | None) -> str:
    seconds = _FIRST_TURN_SECONDS

    def cpsat() -> Iterator[None]:
        from manna_core.solvers.cpsat import prove_with_cpsat

        return prove_with_cpsat(problem, seed, lambda: 2 * seconds)

    makers: dict[str, Callable[[], Iterator[None]]] = {
        "enumeration": lambda: enumerate_all(problem),
        "branch-and-bound": lambda: search_products(problem),
        "local-search": lambda: search_locally(problem, seed),
        "cp-sat": cpsat,
    }
    running: dict[str, Iterator[None]] = {}
    while True:
        for name, share in ({only: 1.0} if only else _shares(problem, seconds)).items():
            if name not in running:
                running[name] = makers[name]()
            if _turn(problem, name, running[name], share * seconds):
                return name
            if only is None and problem.objective is not None and problem.objective.hint:
                _tighten(problem)
                if problem.is_settled:
                    return "bounds"
        seconds *= _GROWTH


def _shares(problem: Problem, seconds: float) -> dict[str, float]:
    """Who works in a round of this length, and for how many such lengths."""
    if seconds_to_enumerate(problem) <= 5 * seconds:
        return {"enumeration": math.inf}
    shares = {"branch-and-bound": 6.0} if suits_product_search(problem) else {}
    objective = problem.objective
    readable = any(axiom.formula or axiom.relaxation for axiom in problem.axioms) or problem.cuts
    # CP-SAT starts once the others have worked about as long as it takes to load and set up.
    set_up = 0.2 + 2 * problem.seconds_to_model
    if (readable or (objective and objective.has_score)) and seconds >= set_up:
        shares["cp-sat"] = 2
    shares["local-search"] = 1 if seconds < 2 else 0.4
    if seconds_to_enumerate(problem) <= 1000 * seconds and "cp-sat" not in shares and seconds > 1:
        shares["enumeration"] = 1
    return shares


def _turn(problem: Problem, name: str, solver: Iterator[None], seconds: float) -> bool:
    """Let a solver work for a while. Say whether it finished."""
    with metered(None) as meter:
        for step in count():
            if step % 16 == 0:
                best = "" if problem.value is None else format_value(problem.value, brief=True)
                report_progress(f"solving by {name}{best and f'; the best so far is {best}'}")
            if next(solver, _END) is _END:
                return True
            if meter.spent >= seconds * UNITS_A_SECOND:
                break
    return False


def _tighten(problem: Problem) -> None:
    assert problem.objective is not None
    problem.lower_ceiling(ceiling(problem.objective, problem.instance, problem.best))


def _try_candidates(problem: Problem) -> bool:
    for axiom in problem.axioms:
        if (propose := axiom.candidates) is None:
            continue
        report_progress(f"trying the candidates of {axiom.name}")
        proposals = call_plugin(axiom.label, lambda: iter(propose(problem.instance)))
        while (proposal := call_plugin(axiom.label, next, proposals, None)) is not None:
            try:
                allocation = as_allocation(problem.instance, proposal)
            except InputError as error:
                raise PluginError(
                    f"{axiom.label} proposed an invalid allocation. {error}"
                ) from None
            if problem.offer(allocation.owner_array) and problem.is_settled:
                return True
    return False
