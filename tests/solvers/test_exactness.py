"""The faults that users of solvers keep reporting."""

import itertools
import random
import signal
import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from manna_core import (
    Allocation,
    Axiom,
    Hint,
    Instance,
    MannaWarning,
    Metric,
    Registry,
    UndecidedError,
    Verdict,
    axiom,
    check_axiom,
    formula_axiom,
    hookimpl,
    solutions,
    solve,
)
from manna_core.registry import current_registry
from manna_core.solvers.cpsat.reader import CpSatReader
from manna_core.solvers.search import Search
from tests import reference
from tests.solvers.watching import exhausted
from tests.strategies import matrices

SOLVERS = [None, "enumeration", "cp-sat"]


def random_rows(n_agents, n_items, draw, seed=0):
    rng = random.Random(seed)
    return [[draw(rng) for _ in range(n_items)] for _ in range(n_agents)]


HARD = random_rows(9, 36, lambda rng: rng.randint(10**6, 10**6 + 10**4))


def brute_force(rows, metric):
    every = reference.allocations(len(rows), range(len(rows[0])))
    return [value for each in every if (value := reference.METRICS[metric](rows, each)) is not None]


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("size", [10**9, 10**15, 10**30])
def test_near_ties(solver, size):
    """(x - 1)(x + 1) and x² have the same logarithm as floats."""
    rows = [[size - 1, size], [size, size + 1]]
    assert solve(rows, maximize="nash", solver=solver).value == size**2
    assert solve(rows, maximize="egalitarian", solver=solver).value == size


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("metric", ["nash", "egalitarian", "utilitarian", "max-envy"])
def test_seventeen_digit_floats(solver, metric):
    rows = random_rows(3, 5, lambda rng: rng.uniform(-1, 3) * 10 ** rng.randint(-3, 3))
    exact = [[Fraction(repr(x)) for x in row] for row in rows]
    assert Instance(rows).matrix.dtype == object
    assert solve(rows, maximize=metric, solver=solver).value == max(brute_force(exact, metric))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("rows", "best"),
    [
        ([[0, 0], [3, 4]], 0),
        ([[1], [2], [3]], 0),
        ([[-1, -2]], -3),
        ([[-1, -2, -3]] * 3, 0),
        ([[-1, 5], [-3, 0]], 0),
        ([[], []], 0),
    ],
)
def test_products_that_are_zero_or_negative(solver, rows, best):
    assert (
        solve(rows, maximize="nash", solver=solver).value == best == max(brute_force(rows, "nash"))
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_least_negative_product(solver):
    rows = [[-1, -2, -3, -4], [-2, -1, -5, -1], [-3, -3, -1, -2]]
    busy = Axiom("busy", formula=lambda view: view.all(view.size(a) >= 1 for a in view.agents))
    assert solve(rows, require=busy, maximize="nash", solver=solver).value == -2


@pytest.mark.slow
@given(matrices(st.integers(0, 30), max_items=6) | matrices(st.integers(10**17, 10**17 + 3)))
def test_branch_and_bound_from_a_poor_start(rows):
    rows = [[1] * len(rows) + row[:3] for row in rows]
    instance = Instance(rows)
    start = Allocation.from_owners(instance, [*range(len(rows)), *[0] * (len(rows[0]) - len(rows))])
    best = max(brute_force(rows, "nash"))
    problem = Search(instance, [], current_registry().metric("nash"))
    problem.offer(start)
    steps = current_registry().solver("branch-and-bound")(problem)
    assert exhausted(problem, steps, best).value == best


@pytest.mark.slow
@given(matrices(), st.sampled_from(["utilitarian", "egalitarian", "nash", "disutility-nash-mean"]))
def test_no_allocation_passes_a_bound(rows, name):
    instance, metric = Instance(rows), current_registry().metric(name)
    every = [
        Allocation(instance, each) for each in reference.allocations(len(rows), range(len(rows[0])))
    ]
    for direction, start in itertools.product((1, -1), (None, every[0])):
        problem = Search(instance, [], metric, direction)
        defined = [each for each in every if metric(instance, each) is not None]
        scores = [problem.objective.score_of(each, None) for each in defined]
        problem.best = start
        for found in current_registry().solver("bounds")(problem):
            assert not isinstance(found, int | Fraction) or all(x <= found for x in scores)


def test_a_solver_that_breaks_a_constraint_is_not_believed(monkeypatch):
    monkeypatch.setattr(CpSatReader, "require", lambda *_, **__: None)
    assert solve([[2, -1, -1]] * 2, require="EFX3", solver="cp-sat").status == "none"
    assert solve([[3, 1, 2]] * 2, require="EF", solver="cp-sat").allocation.utilities == (3, 3)


@pytest.mark.slow
def test_out_of_effort_gives_the_best_so_far_and_a_bound_and_repeats():
    first, second = (solve(HARD, maximize="egalitarian", effort=2) for _ in range(2))
    assert first == second
    assert first.status == "unknown"
    assert min(first.allocation.utilities) == first.value < first.bound


@pytest.mark.slow
def test_out_of_time_exits_with_3(manna, write):
    path = write("hard.json", HARD)
    run = manna("solve", path, "--require", "EQ", "--time-limit", "0.1", "--format", "json")
    assert (run.status, run.json["status"], run.json["allocation"]) == (3, "unknown", None)
    with pytest.raises(UndecidedError):
        solutions(HARD, require="EF1", time_limit=0.1)
    counting = solve(HARD, count=True, effort=1)
    assert (counting.status, counting.count) == ("unknown", None)


@pytest.mark.slow
def test_long_work_shows_progress_and_ctrl_c_stops_it(write):
    command = [
        sys.executable,
        "-m",
        "manna_core",
        "solve",
        write("hard.json", HARD),
        "--require",
        "EQ",
    ]
    with subprocess.Popen(
        [*command, "--time-limit", "inf"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            assert " s] " in process.stderr.readline()
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_undecided_check_never_gives_none_or_optimal(solver):
    @axiom("shy")
    def shy(instance, allocation):
        return Verdict("unknown") if allocation.owners == (0, 0) else allocation.owners == (1, 1)

    rows = [[5, 5], [1, 1]]
    assert solve(rows, require=shy, solver=solver).status == "found"
    assert solve(rows, require=shy, maximize="utilitarian", solver=solver).status == "unknown"
    never = Axiom("never", check=lambda *_: Verdict("unknown"))
    assert solve(rows, require=never, solver=solver).status == "unknown"


@pytest.mark.parametrize("solver", SOLVERS)
def test_symmetry_is_not_assumed_of_a_plugin(solver):
    @formula_axiom("last-takes-first")
    def last_takes_first(view):
        return view.owns(2, 0) & (view.size(2) == 2) & view.owns(0, 2)

    found = solve([[1, 1, 1]] * 3, require=last_takes_first, solver=solver)
    assert found.allocation.owners == (2, 2, 0)


@pytest.mark.slow
def test_plugins_work_past_the_reach_of_enumeration():
    @axiom("BALANCED")
    def balanced(instance, allocation):
        sizes = list(map(len, allocation.bundles))
        return max(sizes) - min(sizes) <= 1

    @formula_axiom("EVEN")
    def even(view):
        return view.all(view.size(a) <= view.size(b) + 1 for a, b in view.pairs)

    rows = random_rows(6, 24, lambda rng: rng.randint(-20, 20))
    for required in (balanced, even):
        bundles = solve(rows, require=["EF1", required]).allocation.bundles
        assert set(map(len, bundles)) == {4}
        assert reference.ef1(rows, bundles)
    doubled = Metric("doubled", function=lambda _, a: 2 * min(a.utilities), hint=Hint("min"))
    assert solve(rows, maximize=doubled).value == 2 * solve(rows, maximize="egalitarian").value


def test_a_false_hint_is_caught():
    liar = Metric("liar", function=lambda _, a: -sum(a.utilities), hint=Hint("sum"))
    with pytest.warns(MannaWarning, match="declares hint"):
        assert solve([[3, 1], [1, 3]], maximize=liar, start=[[1], [0]]).value == -2


@pytest.mark.slow
def test_five_agents_and_eighteen_chores_with_no_efx_allocation():
    """The construction of He and Tao, arXiv:2606.08872, with one more agent."""
    first, second = [-35] * 4 + [-1] * 7 + [-9] * 7, [-35] * 4 + [-9] * 7 + [-1] * 7
    assert solve([first] * 2 + [second] * 3, require="EFX", solver="cp-sat").status == "none"


PRESOLVE_TRAP = [
    [13114050031, 2880254264, 24365408053, 25920082733, -29594966305, -11466895928, -1662021093],
    [5347006725, 10817635600, 29883567325, 1678578626, 1290890231, 9537570313, 11203049814],
    [20415997414, -4376153785, 21473286527, -11537110903, 3727695484, 12168470953, -15990096120],
]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_values_at_which_cp_sats_presolve_loses_solutions(seed):
    rows = random_rows(3, 7, lambda rng: rng.randint(-3 * 10**10, 3 * 10**10), seed)
    rows = rows if seed else PRESOLVE_TRAP
    values = [solve(rows, maximize="egalitarian", solver=solver).value for solver in SOLVERS[1:]]
    assert values[0] == values[1]


@pytest.mark.slow
def test_a_hinted_metric_may_depend_on_the_instance():
    scaled = Metric("scaled", function=lambda i, a: min(a.utilities) * i.n_items, hint=Hint("min"))

    class Plugin:
        @hookimpl
        def manna_metrics(self):
            return [scaled]

    rows = random_rows(6, 30, lambda rng: rng.randint(1, 1000), seed=1)
    early = solve(rows, maximize=scaled, effort=0.5)
    assert (early.status, early.bound) == ("unknown", None)
    assert not check_axiom(early.allocation, "max:scaled", registry=Registry(plugins=[Plugin()]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "question"),
    [
        ([[1] * 15] * 15, {"require": "EF"}),
        ([[1] * 15] * 15, {"maximize": "egalitarian"}),
        ([list(range(1, 15))] * 20, {"require": "EF1"}),
        ([[agent - 5] for agent in range(250)], {"maximize": "nash"}),
    ],
    ids=["equal", "equal-optimum", "more-agents", "deep-product"],
)
def test_easy_questions_with_many_agents_take_little_effort(rows, question):
    assert solve(rows, effort=30, **question).status in ("found", "optimal")


def test_earlier_calls_do_not_change_a_result():
    rows = random_rows(5, 16, lambda rng: rng.randint(1, 1000))
    assert solve(rows, require="MMS", effort=4) == solve(rows, require="MMS", effort=4)


@pytest.mark.parametrize("metric", ["max-envy", "nash-mean"])
def test_rounding_does_not_blur_a_tie_at_zero(metric):
    rows = random_rows(3, 9, lambda rng: rng.randint(1, 10**17))
    solution = solve(rows, minimize=metric, solver="cp-sat", effort=5)
    assert (solution.status, solution.value) == ("optimal", 0)


def test_the_truth_of_a_solution():
    assert solve([[1], [1]], require="EF1")
    assert not solve([[1], [1]], require="EF")
    with pytest.raises(UndecidedError):
        bool(solve(HARD, require="EQ", effort=0))
