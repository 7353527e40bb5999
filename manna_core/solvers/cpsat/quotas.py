"""Quotas as an integer programme, and its highest sum for gains of any size."""

from __future__ import annotations

import math
from collections.abc import Sequence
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


def add_rows(model: Any, rows: Sequence[Row], held: Sequence[Any]) -> None:
    """State the rows, given a variable or a number for each pair."""
    spend(_SECONDS_A_TERM * sum(len(row.pairs) + 10 for row in rows))
    for pairs, sizes, least, most in rows:
        terms = [held[pair] for pair in pairs.tolist()]
        if all(isinstance(term, int) for term in terms) or least > most:
            if least > most or not least <= np.dot(terms, sizes) <= most:
                model.add_bool_or([])
        else:
            total = cp_model.LinearExpr.weighted_sum(terms, sizes.tolist())
            model.add_linear_constraint(total, least, most)


def best_by_cpsat(rows: Sequence[Row], gains: Array, values: Array, is_open: Array) -> Array | None:
    """The pairs held at the optimum, or None. Those that are not open keep their `values`.

    Gains that are too long for the solver are settled from their leading digits down. An optimum
    is within a known distance of the best for the leading digits, and that distance becomes a
    variable of the next round, beside what is left of each gain. An `UndecidedError` carries the
    best pairs so far.
    """
    model = cp_model.CpModel()
    every = values.astype(int).tolist()
    held = [model.new_bool_var("") for _ in range(int(is_open.sum()))]
    for pair, variable in zip(np.flatnonzero(is_open).tolist(), held, strict=True):
        every[pair] = variable
    add_rows(model, rows, every)
    result: Array | None = None
    variables, rests = held, gains[is_open].tolist()
    spans, divisor = [1] * len(held), math.gcd(*rests) or 1
    rests = [gain // divisor for gain in rests]
    while True:
        unit = (
            1 + sum(abs(x) * span for x, span in zip(rests, spans, strict=True)) // LARGEST_NUMBER
        )
        leading = cp_model.LinearExpr.weighted_sum(variables, [gain // unit for gain in rests])
        if any(rests):
            model.maximize(leading)
        solver, status = run(model, _BY_RELAXATION if any(rests) else {})
        if status == cp_model.INFEASIBLE:
            return None
        if status != cp_model.UNKNOWN:
            result = values.copy()
            result[is_open] = [solver.boolean_value(variable) for variable in held]
        if status != cp_model.OPTIMAL:
            reason = "The effort allowed was used up." if time_left() else "Time ran out."
            raise UndecidedError(reason, allocation=result)
        rests = [gain % unit for gain in rests]
        if not any(rests):
            break
        reach = sum(x * span for x, span in zip(rests, spans, strict=True)) // unit
        lag = model.new_int_var(0, reach, "")
        model.add(leading + lag == solver.value(leading))
        variables, rests, spans = [*variables, lag], [*rests, -unit], [*spans, reach]
    return result
