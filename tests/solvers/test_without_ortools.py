"""When OR-Tools does not load, the verbs warn and give the same answers by other means."""

import sys

import numpy as np
import pytest

from manna_core import InfeasibleError, Instance, MannaWarning, allocate, check_axiom, solve

ROWS = np.random.default_rng(1).integers(0, 50, (4, 9))


def infeasibility():
    forbidden = [(agent, item) for agent in (1, 2, 3) for item in (0, 1, 2, 3)]
    with pytest.raises(InfeasibleError) as caught:
        allocate(Instance(np.zeros((4, 9), dtype=int), load="..3", forbidden=forbidden))
    return str(caught.value)


def under_loads():
    instance = Instance(ROWS, copies=2, load="4..5")
    best = solve(instance, maximize="utilitarian")
    return best.value, check_axiom(best.allocation, "PO").status


QUESTIONS = [
    lambda: solve(ROWS[:3], require="EF1", maximize="utilitarian", solver="cp-sat").value,
    lambda: (
        solve(Instance(ROWS[:3], load="..6", sizes=[1, 2, 3] * 3), maximize="utilitarian").value
    ),
    under_loads,
    infeasibility,
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The solver .cp-sat. does not apply")
@pytest.mark.parametrize("ask", QUESTIONS)
def test_the_answers_stay(ask, monkeypatch):
    expected = ask()
    for name in [name for name in sys.modules if name.startswith("ortools")]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr("manna_core.solvers.or_tools._failures", {})
    with pytest.warns(MannaWarning, match="OR-Tools does not load"):
        assert ask() == expected


def test_ctrl_c_while_it_loads_is_no_failure_to_load(monkeypatch):
    def interrupted(_):
        raise ImportError("initialization failed") from KeyboardInterrupt()

    monkeypatch.setattr("manna_core.solvers.or_tools.import_module", interrupted)
    with pytest.raises(KeyboardInterrupt):
        solve(ROWS, solver="cp-sat")
