"""Sharing effort among the solvers, in ever longer turns (Gomes and Selman's algorithm portfolios).

Turns are measured in estimated work, so that a result repeats on any machine.
"""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextvars import Context
from fractions import Fraction
from itertools import chain, count
from typing import Any

import numpy as np

from manna_core.kinds.criterion import unhandled
from manna_core.kinds.solver import Solver
from manna_core.model.allocation import Allocation
from manna_core.model.batch import Batch
from manna_core.model.errors import MannaError, MannaWarning, PluginError, UndecidedError
from manna_core.model.numbers import to_exact
from manna_core.model.roots import format_value
from manna_core.runtime.clock import sole_progress
from manna_core.runtime.effort import UNITS_A_SECOND, metered, spend
from manna_core.runtime.guard import call_plugin
from manna_core.solvers.declarations.claims import FalseClaimError
from manna_core.solvers.declarations.verification import (
    try_metric_on_samples,
    try_samples,
    verify,
)
from manna_core.solvers.problem import proposed
from manna_core.solvers.search import Search

_OPENING_SECONDS = 0.004  # a first round for what is nearly free, since most questions are small
_FIRST_SECONDS = 0.1  # of a turn in the next: less would go mostly into setting up
_GROWTH = 3  # from round to round, so that all earlier turns together cost half of the last
_TURNS_ALONE = 2  # for a solver that was asked for by name, which has none to share with
_OVERRUN = 10  # times its turn by the clock, for a stranger's solver that counts no work
_STEPS_A_REPORT = 16  # a line of progress costs about as much as a short step
_SECONDS_A_STEP = 1e-5  # so that even a solver that counts no work uses up its turn
_END = object()


def settle(
    search: Search,
    solvers: Sequence[Solver],
    built_in: Collection[Solver],
    only: Solver | None = None,
    *,
    listing: bool = False,
) -> Solver:
    """Work until the best so far, or there being none, is the answer. Say which solver knew.

    A bound or an end is believed of the `built_in` solvers and of the `only` one. With `listing`,
    also test what a list of all answers would rest on. Raises `UndecidedError` when time or effort
    runs out first.
    """
    # A solve that a plugin starts must not write its own best on this one's line.
    with sole_progress() as report, metered(None) as search.meter:
        while True:
            try:
                solver = _Turns(search, built_in, only, report).run(solvers)
                is_found = search.objective is None and search.best is not None
                if not (is_found or verify(search)):
                    continue
                if listing:
                    search.rules_out = True
                    search.readings.filters([], [])
                # If symmetry was in doubt, what has been found since may show why.
                if listing or (is_found and not search.trusts_symmetry):
                    try_samples(search)
                return solver
            except FalseClaimError as error:
                search.go_without(error)
            except UndecidedError as error:
                last = error.allocation
                if (
                    isinstance(last, Allocation)
                    and last.instance is search.instance
                    and not search.axioms
                ):
                    # Measuring it is quick, but the time or the effort of this context has run out.
                    Context().run(search.offer, last)
                _test_bound(search)
                raise


def _test_bound(search: Search) -> None:
    try:
        if search.upper_bound is not None:
            try_metric_on_samples(search)
    except FalseClaimError as error:
        search.go_without(error)


class _Turns:
    """The searches that have started. Each goes on from where it paused."""

    def __init__(
        self,
        search: Search,
        built_in: Collection[Solver],
        only: Solver | None,
        report: Callable[[str], None],
    ) -> None:
        self._search, self._built_in, self._only, self._report = search, built_in, only, report
        self._running: dict[Solver, Iterator[Any]] = {}

    def run(self, solvers: Sequence[Solver]) -> Solver:
        if self._only and not self._applies(self._only):
            _warn(f"{self._only.label} does not apply here, so the others take its place.")
            self._only = None
        team, only = list(solvers), self._only
        if only is not None:
            team = [*(solver for solver in team if solver.always and solver is not only), only]
        for seconds in chain([_OPENING_SECONDS], (_FIRST_SECONDS * _GROWTH**k for k in count())):
            for solver in list(team):
                try:
                    if (share := self._share(solver, seconds)) and self._settles(solver, share):
                        return solver
                except PluginError as error:
                    if self._believes(solver):
                        raise
                    _warn(f"{error} The search goes on without it.")
                    team.remove(solver)
            if only and only not in self._running:
                raise UndecidedError(f"{only.label} has no more to offer.")
            if seconds > _OPENING_SECONDS:  # a false declaration may be what keeps it from ending
                spend(0)
                try_samples(self._search)
        raise AssertionError

    def _believes(self, solver: Solver) -> bool:
        return solver in self._built_in or solver is self._only

    def _applies(self, solver: Solver) -> bool:
        is_handled = not unhandled(self._search.instance, solver.handles)
        return is_handled and (solver.applies is None or self._call(solver, solver.applies))

    def _share(self, solver: Solver, seconds: float) -> float:
        """In seconds of work."""
        if solver is self._only:
            return _TURNS_ALONE * max(seconds, _FIRST_SECONDS)
        if unhandled(self._search.instance, solver.handles):
            return 0
        turns: float = self._call(solver, lambda problem: float(solver.share(problem, seconds)))
        return turns * seconds if turns > 0 and self._applies(solver) else 0

    def _settles(self, solver: Solver, seconds: float) -> bool:
        """Let a solver work for a while, and say whether it settled the problem."""
        search, is_believed = self._search, self._believes(solver)
        search.turn = seconds
        search.rules_out |= solver.complete and is_believed
        if solver not in self._running:
            self._running[solver] = self._call(solver, lambda x: iter(solver.search(x)))
        steps = self._running[solver]
        end = math.inf if is_believed else time.monotonic() + _OVERRUN * search.turn
        with metered(None) as meter:
            for step in count():
                if step % _STEPS_A_REPORT == 0:
                    best = "" if search.value is None else format_value(search.value, brief=True)
                    self._report(
                        f"solving by {solver.name}{best and f'; the best so far is {best}'}"
                    )
                if (found := self._call(solver, lambda _: next(steps, _END))) is _END:
                    del self._running[solver]
                    return search.is_settled or (solver.complete and is_believed)
                self._take(solver, found)
                if search.is_settled:
                    return True
                spend(_SECONDS_A_STEP)
                if meter.spent >= search.turn * UNITS_A_SECOND or time.monotonic() > end:
                    break
        return False

    def _take(self, solver: Solver, found: Any) -> None:
        search = self._search
        if isinstance(found, Batch) and solver in self._built_in:
            search.offer_all(found)
        elif isinstance(found, Batch):
            for holds in self._call(solver, lambda _: found.holds):
                search.offer(proposed(search.instance, [*map(np.flatnonzero, holds)], solver.label))
        elif isinstance(found, int | np.integer | Fraction):
            if self._believes(solver):
                search.bound_the_rest(to_exact(found))
        elif found is not None:
            search.offer(proposed(search.instance, found, solver.label))

    def _call(self, solver: Solver, function: Callable[[Search], Any]) -> Any:
        # What a stranger's solver raises may not pass for an answer, such as infeasibility.
        answers = (FalseClaimError, *[MannaError] * (solver in self._built_in))
        return call_plugin(solver.label, function, self._search, allow=answers)


def _warn(problem: str) -> None:
    warnings.warn(problem, MannaWarning, stacklevel=3)
