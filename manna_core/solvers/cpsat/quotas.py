"""Quotas as an integer programme, and its highest sum for gains of any size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import mul
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from manna_core.model.errors import UndecidedError
from manna_core.model.matrices import Array
from manna_core.runtime.clock import time_left
from manna_core.runtime.effort import spend
from manna_core.solvers.cpsat.run import LARGEST_NUMBER, run
from manna_core.solvers.feasible_sets.relaxation import Row

_SECONDS_A_TERM = 1e-6
# The quotas' relaxation is nearly whole, so all of it is stated at once and it leads the search.
_BY_RELAXATION = {
    "linearization_level": 2,
    "search_branching": cp_model.LP_SEARCH,
    "add_lp_constraints_lazily": False,
}
# Violation-based local search (Davies, Didier and Perron), which needs none of the slow set-up.
_BY_WALKING = {"use_ls_only": True, "cp_model_presolve": False, "symmetry_level": 0}
_SECONDS_A_WALKED_PAIR = 4e-5  # three times what tight rotas were seen to need


def add_rows(model: Any, rows: Sequence[Row], held: Sequence[Any]) -> None:
    """State the rows, given a variable or a number for each pair."""
    spend(_SECONDS_A_TERM * sum(len(row.pairs) + 10 for row in rows))
    for row in rows:
        pairs, sizes, least, most, threshold = row
        terms = [held[pair] for pair in pairs.tolist()]
        if all(isinstance(term, int) for term in terms) or least > most:
            if least > most or not row.admits(np.dot(terms, sizes)):
                model.add_bool_or([])
        else:
            total = cp_model.LinearExpr.weighted_sum(terms, sizes.tolist())
            model.add_linear_constraint(total, least, most)
            if threshold:
                is_open = model.new_bool_var("")
                model.add(total >= threshold * is_open)
                model.add(total <= most * is_open)


def some_by_walking(rows: Sequence[Row], least: Array, most: Array) -> Array | None:
    """Values within these bounds that meet the rows, if a short local search finds any."""
    model, held = _model(rows, least, most)
    solver, status = run(model, _BY_WALKING, patience=_SECONDS_A_WALKED_PAIR * len(held))
    return _values(solver, held, least, most) if status == cp_model.OPTIMAL else None


def best_by_cpsat(rows: Sequence[Row], gains: Array, least: Array, most: Array) -> Array | None:
    """The values within these bounds at the optimum, or None.

    Gains that are too long for the solver are settled from their leading digits down. An optimum
    is within a known distance of the best for the leading digits, and that distance becomes a
    variable of the next round, beside what is left of each gain. An `UndecidedError` carries the
    best values so far.
    """
    (model, held), is_open = _model(rows, least, most), least < most
    result: Array | None = None
    variables, rests = held, gains[is_open].tolist()
    spans, divisor = np.maximum(-least, most)[is_open].tolist(), math.gcd(*rests) or 1
    rests = [gain // divisor for gain in rests]
    while True:
        unit = 1 + sum(map(mul, map(abs, rests), spans)) // LARGEST_NUMBER
        leading = cp_model.LinearExpr.weighted_sum(variables, [gain // unit for gain in rests])
        if any(rests):
            model.maximize(leading)
        solver, status = run(model, _BY_RELAXATION if any(rests) else {})
        if status == cp_model.INFEASIBLE:
            return None
        if status != cp_model.UNKNOWN:
            result = _values(solver, held, least, most)
        if status != cp_model.OPTIMAL:
            reason = "The effort allowed was used up." if time_left() else "Time ran out."
            raise UndecidedError(reason, allocation=result)
        rests = [gain % unit for gain in rests]
        if not any(rests):
            break
        reach = (1 + (least < 0).any().item()) * sum(map(mul, rests, spans)) // unit
        lag = model.new_int_var(0, reach, "")
        model.add(leading + lag == solver.value(leading))
        variables, rests, spans = [*variables, lag], [*rests, -unit], [*spans, reach]
    return result


def _model(rows: Sequence[Row], least: Array, most: Array) -> tuple[Any, list[Any]]:
    """Also the variables: one wherever the bounds differ."""
    model = cp_model.CpModel()
    bounds = zip(least.astype(int).tolist(), most.astype(int).tolist(), strict=True)
    every = [low if low == high else model.new_int_var(low, high, "") for low, high in bounds]
    add_rows(model, rows, every)
    return model, [each for each in every if not isinstance(each, int)]


def _values(solver: Any, variables: list[Any], least: Array, most: Array) -> Array:
    values = least.astype(np.int64)
    values[least < most] = list(map(solver.value, variables))
    return values
