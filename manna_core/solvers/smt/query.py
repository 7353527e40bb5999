"""Asking Z3 for real utilities under which some conditions hold."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, closing
from fractions import Fraction
from typing import Any, TypeAlias

from attrs import frozen

from manna_core.formulas.expressions import Condition
from manna_core.model.errors import UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact
from manna_core.runtime.clock import check_time
from manna_core.solvers.smt.reader import Place, Reader, variable_name

_Answer: TypeAlias = tuple[list[Fraction], bool] | None
"""The value at each place, and whether some were rounded."""

_POLL_SECONDS = 0.02  # a wait for Ctrl-C that nobody notices
_DIGITS = 12  # of an irrational value, which is only a proposal
# Z3's older simplex, deciding every comparison, was two to four times as fast on these queries.
_LINEAR_SETTINGS = {"arith.solver": 2, "relevancy": 0}


@frozen
class Example:
    """Utilities that answer a query. If they were irrational, they are `rounded`."""

    instance: Instance
    rounded: bool


class Query:
    """Conditions on the utilities of one size. More may be added after each answer."""

    def __init__(
        self, n_agents: int, n_items: int, steps: int, same: Mapping[Place, Place]
    ) -> None:
        self.reader = Reader()
        self._rows = [[same.get((a, o), (a, o)) for o in range(n_items)] for a in range(n_agents)]
        self.places = sorted({place for row in self._rows for place in row})
        """Those that have an unknown of their own."""
        self._same = same
        self._session = _Session(steps, self.places)
        self.close = self._session.close

    def require(self, condition: Condition) -> None:
        self.reader.require(self.reader.read(condition, self._same))

    def example(self, preferred: Mapping[Place, Exact] | None = None) -> Example | None:
        """Utilities that meet every condition, or None if no real numbers do.

        They have the `preferred` values, but for the last of each set that Z3 finds in conflict.
        Raises `UndecidedError` if time runs out or Z3 gives up.
        """
        check_time()
        if self.reader.is_refuted:
            return None
        commands, is_linear = self.reader.take_commands(), self.reader.is_linear
        found = self._session.solve(commands, is_linear, preferred or {})
        if found is None:
            return None
        values, rounded = found
        utilities = dict(zip(self.places, values, strict=True))
        return Example(Instance([[utilities[x] for x in row] for row in self._rows]), rounded)


def query(
    n_agents: int, n_items: int, *, steps: int = 0, same: Mapping[Place, Place] | None = None
) -> AbstractContextManager[Query]:
    """A new query. `steps`, unless 0, limits the work on each answer in a way that repeats.

    `same` says which utilities are equal to which, and so share an unknown.
    """
    return closing(Query(n_agents, n_items, steps, same or {}))


class _Session:
    """A Z3 context of its own, so that answers do not depend on what was asked before.

    Every Z3 object lives and dies in one side thread. The caller's thread only waits, so Ctrl-C
    and the time limit reach it at once, and never inside a destructor that would swallow them.
    """

    def __init__(self, steps: int, places: Sequence[Place]) -> None:
        self._steps, self._places = steps, places
        self._thread = ThreadPoolExecutor(1)
        self._commands: list[str] = []
        self._context: Any = None
        self._solver: Any = None
        self._variables: dict[Place, Any] = {}

    def solve(self, commands: str, is_linear: bool, preferred: Mapping[Place, Exact]) -> _Answer:
        self._commands.append(commands)
        future = self._thread.submit(self._solve, is_linear, preferred)
        try:
            while not wait([future], _POLL_SECONDS).done:
                check_time()
        finally:
            # An interruption is lost if it comes before the search has begun, so repeat it.
            while not future.done():
                if self._context is not None:
                    self._context.interrupt()
                wait([future], _POLL_SECONDS)
        return future.result()

    def close(self) -> None:
        if self._commands:
            self._thread.submit(self._release)
        self._thread.shutdown()

    def _solve(self, is_linear: bool, preferred: Mapping[Place, Exact]) -> _Answer:
        import z3

        if self._context is None:
            self._context = z3.Context()
            self._variables = {x: z3.Real(variable_name(x), self._context) for x in self._places}
        if self._solver is None or not is_linear:
            self._start_solver(is_linear)
        else:
            self._solver.from_string(self._commands[-1])
        assumptions = [self._variables[place] == str(value) for place, value in preferred.items()]
        ranks = {each.get_id(): (rank, each) for rank, each in enumerate(assumptions)}
        while (answer := self._solver.check(*(each for _, each in ranks.values()))) == z3.unsat:
            if not (core := [each.get_id() for each in self._solver.unsat_core()]):
                break
            del ranks[max(core, key=lambda key: ranks[key][0])]
        if answer == z3.unsat:
            return None
        if answer != z3.sat:
            raise UndecidedError(f"Z3 gave up ({self._solver.reason_unknown()}).")
        model = self._solver.model()
        values = [model.eval(x, model_completion=True) for x in self._variables.values()]
        near = [x if z3.is_rational_value(x) else x.approx(_DIGITS) for x in values]
        rounded = any(x is not y for x, y in zip(values, near, strict=True))
        return [Fraction(x.as_string()) for x in near], rounded

    def _start_solver(self, is_linear: bool) -> None:
        """Z3 decides non-linear arithmetic only when it is given the whole query at once."""
        import z3

        self._solver = (z3.SimpleSolver if is_linear else z3.Solver)(ctx=self._context)
        self._solver.set(ctrl_c=False, rlimit=self._steps, **_LINEAR_SETTINGS if is_linear else {})
        self._solver.from_string("".join(self._commands))

    def _release(self) -> None:
        self._variables, self._solver, self._context = {}, None, None
