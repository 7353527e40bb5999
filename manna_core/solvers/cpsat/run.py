"""One call of CP-SAT, which repeats, heeds the time limit, and can be interrupted."""

from __future__ import annotations

import math
import threading
from collections.abc import Mapping
from typing import Any

from ortools.sat.python import cp_model

from manna_core.model.errors import UndecidedError
from manna_core.runtime.clock import check_time, time_left
from manna_core.runtime.effort import UNITS_A_SECOND, charge, effort_left, spend

LARGEST_NUMBER = 2**30
"""CP-SAT accepts far more, but its presolve has been seen to lose solutions from about 2^35."""

_SECONDS_A_CALL = 5e-3
_POLL_SECONDS = 0.05  # a wait for Ctrl-C that nobody notices


def run(
    model: Any, settings: Mapping[str, Any], seed: int = 0, patience: float = math.inf
) -> tuple[Any, Any]:
    """The solver and its status. `patience` is in the solver's deterministic seconds."""
    spend(_SECONDS_A_CALL)
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    # One worker and a budget of steps make the result repeat.
    parameters.num_workers = 1
    parameters.random_seed = seed % 2**31
    parameters.max_deterministic_time = min(patience, effort_left() / UNITS_A_SECOND)
    parameters.max_time_in_seconds = min(time_left(), 1e9)
    parameters.absolute_gap_limit = 0
    # This step of the presolve loses solutions when coefficients are large (OR-Tools 9.15).
    parameters.presolve_inclusion_work_limit = 0
    parameters.catch_sigint_signal = False
    for name, value in settings.items():  # a choice may be given by its name
        setattr(parameters, name, getattr(cp_model, value) if isinstance(value, str) else value)
    statuses: list[Any] = []
    # The solver works in a thread of its own, so that Ctrl-C reaches this one at once.
    worker = threading.Thread(target=lambda: statuses.append(solver.solve(model)), daemon=True)
    worker.start()
    try:
        while worker.is_alive():
            worker.join(_POLL_SECONDS)
    finally:
        while not statuses and worker.is_alive():
            solver.stop_search()
            worker.join(_POLL_SECONDS)
    charge(solver.deterministic_time)
    if statuses[0] == cp_model.MODEL_INVALID:
        raise UndecidedError(f"CP-SAT refused the model: {model.validate()}")
    if statuses[0] == cp_model.UNKNOWN:
        check_time()
    return solver, statuses[0]
