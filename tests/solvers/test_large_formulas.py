"""A formula that is too large to read is set aside, and never makes `solve` worse."""

import tracemalloc

import numpy as np
import pytest

from manna_core import Axiom, Batch, Instance, Metric, UndecidedError, solve
from manna_core.formulas.view import view_of
from manna_core.runtime.clock import deadline, progress_to
from manna_core.solvers.readers.arrays import ArrayReader

ROWS = np.random.default_rng(0).integers(1, 100, (4, 12))


def has_two(_, allocation):
    return len(allocation.bundles[0]) <= 2


def quantified(view):
    return view.every_allocation(lambda other: view.size(0) <= 2 + 0 * other.size(0))


def by_subsets(view):
    return view.restricted(lambda o: view.owns(0, o), lambda part: len(part.items) <= 2)


def by_a_long_loop(view):
    return view.all(
        view.size(0) <= 2 + k for k in range(10**9 if view.size(0).known is None else 1)
    )


def deeply_nested(view):
    size = view.size(0)
    for _ in range(2000):
        size = view.max([size, 0])
    return size <= 2


@pytest.mark.parametrize("formula", [quantified, by_subsets, by_a_long_loop, deeply_nested])
def test_the_check_takes_over(formula):
    plain = solve(ROWS[:3, :10], require=Axiom("TWO", check=has_two), maximize="utilitarian")
    both = Axiom("TWO", check=has_two, formula=formula)
    solution = solve(ROWS[:3, :10], require=both, maximize="utilitarian")
    assert (solution.status, solution.value) == ("optimal", plain.value)


@pytest.mark.slow
def test_a_metrics_function_takes_over():
    def formula(view):
        return view.if_else(by_a_long_loop(view), 1, 0)

    metric = Metric("two", function=lambda i, a: int(has_two(i, a)), formula=formula)
    assert solve(ROWS[:2, :5], minimize=metric).value == 0


@pytest.mark.slow
def test_memory_does_not_grow_with_the_formula_times_the_batch():
    instance = Instance(ROWS)
    view = view_of(instance)
    condition = view.sum(abs(view.value(0, 0) - k) for k in range(200)) > 30_000
    owners = np.random.default_rng(0).integers(4, size=(10_000, 12))
    violations = ArrayReader(instance, kept_cells=2**17).violations(condition)
    tracemalloc.start()
    sizes = violations(Batch(instance, owners))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * len(owners) * 8 / 4
    own = (owners == 0) @ ROWS[0]
    assert ((sizes == 0) == (abs(own[:, None] - np.arange(200)).sum(axis=1) > 30_000)).all()


def test_a_nested_solve_keeps_off_the_progress_line():
    def asks_solve(*_):
        return bool(
            solve(
                [[7001, 7002, 7003]] * 2,
                maximize="utilitarian",
                solver="cp-sat",
                start=[[0, 1, 2], []],
            )
        )

    lines = []
    with progress_to(lines.append):
        solve([[1, 2]] * 2, require=Axiom("ASKS", check=asks_solve), count=True)
    assert lines
    assert not [line for line in lines if "cp-sat" in line]


def test_reading_and_running_a_flat_formula_heed_the_time_limit():
    instance = Instance(ROWS)
    condition = view_of(instance).value(0, 0) > 0
    violations = ArrayReader(instance, kept_cells=2**17).violations(condition)
    with deadline(0), pytest.raises(UndecidedError):
        ArrayReader(instance).violations(condition)
    with deadline(0), pytest.raises(UndecidedError):
        violations(Batch(instance, np.zeros((1, 12), dtype=np.intp)))
