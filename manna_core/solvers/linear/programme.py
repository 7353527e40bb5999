"""A linear programme in floats, by GLOP. Its optimum steers a search, and proves nothing."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from manna_core.model.matrices import Array
from manna_core.runtime.clock import check_time, time_left
from manna_core.solvers.or_tools import has_ortools

_LONGEST_SECONDS = 1e6  # GLOP takes whole milliseconds, and so no infinity


class Optimum(NamedTuple):
    values: Array
    """By variable."""
    prices: Array
    """By row: the dual values."""


class LinearProgramme:
    """Variables and rows are numbered as they are added, which may go on after each `maximize`.

    `grows` says that they will be, `"rows"` or `"variables"`, so that GLOP can start from its last
    basis with the dual or the primal simplex method.

    >>> programme = LinearProgramme()
    >>> x, y = programme.variable(0, 3, gain=2), programme.variable(0, 3, gain=1)
    >>> programme.row([(x, 1), (y, 1)], most=4), programme.maximize().values.round(9).tolist()
    (0, [3.0, 1.0])
    """

    def __init__(self, grows: str | None = None) -> None:
        self._solver: Any = None
        self._variables: list[Any] = []
        self._rows: list[Any] = []
        if has_ortools("linear_solver.pywraplp"):
            from ortools.linear_solver import pywraplp

            self._solver = pywraplp.Solver.CreateSolver("GLOP")
            self._objective = self._solver.Objective()
            self._objective.SetMaximization()
            # An imprecise optimum steers as well as any.
            self._solver.SetSolverSpecificParametersAsString(
                f"use_dual_simplex: {grows == 'rows'} use_preprocessing: {grows is None} "
                "change_status_to_imprecise: false"
            )

    def variable(
        self,
        least: float = 0,
        most: float = math.inf,
        *,
        gain: float = 0,
        terms: Iterable[tuple[int, float]] = (),
    ) -> int:
        """`terms` are its coefficients in the rows so far, as pairs of a row and a number."""
        self._variables.append(variable := self._solver and self._solver.NumVar(least, most, ""))
        if variable is not None:
            self._objective.SetCoefficient(variable, gain)
            for row, coefficient in terms:
                self._rows[row].SetCoefficient(variable, coefficient)
        return len(self._variables) - 1

    def row(
        self, terms: Iterable[tuple[int, float]], least: float = -math.inf, most: float = math.inf
    ) -> int:
        """Bound a sum, given as pairs of a variable and its coefficient."""
        self._rows.append(row := self._solver and self._solver.Constraint(least, most))
        if row is not None:
            for variable, coefficient in terms:
                row.SetCoefficient(self._variables[variable], coefficient)
        return len(self._rows) - 1

    def maximize(self) -> Optimum | None:
        """None if GLOP has no optimum to offer, or does not load."""
        if self._solver is None:
            return None
        from ortools.linear_solver.linear_solver_pb2 import MPSolutionResponse

        self._solver.SetTimeLimit(int(min(time_left(), _LONGEST_SECONDS) * 1000) + 1)
        status = self._solver.Solve()
        check_time()
        if status != self._solver.OPTIMAL:
            return None
        self._solver.FillSolutionResponseProto(response := MPSolutionResponse())
        return Optimum(np.array(response.variable_value), np.array(response.dual_value))
