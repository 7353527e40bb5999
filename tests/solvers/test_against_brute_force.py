"""Each solver's `none`, `optimal` and counts, held equal to the naive reference."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from manna_core import Instance, Root, solutions, solve
from tests import reference
from tests.strategies import matrices

AXIOMS = [name for name in reference.AXIOMS if name != "fPO"]
AXIOMS += ["EFX-PO-MMS", "EF1-MEW-EQ1", "max:nash", "max:nash-mean", "max:subsidy"]
REQUIREMENTS = st.lists(st.sampled_from(AXIOMS), max_size=2)
SOLVERS = [None, "enumeration", "cp-sat"]


def meeting(rows, names):
    every = reference.allocations(len(rows), range(len(rows[0])))
    return [each for each in every if all(reference.holds(name, rows, each) for name in names)]


def as_lists(allocation):
    return [list(bundle) for bundle in allocation.bundles]


def with_copies(rows):
    """Repeat the first item, so that the symmetry of equal items is in play."""
    return [row[:1] + row for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
@given(matrices(max_items=3), REQUIREMENTS)
def test_existence(solver, rows, names):
    rows = with_copies(rows)
    solution, expected = solve(rows, require=names, solver=solver), meeting(rows, names)
    assert solution.status == ("found" if expected else "none")
    assert not expected or as_lists(solution.allocation) in expected


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("metric", reference.METRICS)
@settings(max_examples=20)
@given(
    matrices(max_items=4),
    st.sampled_from([[], [], ["EF1"], ["PROP"], ["EQ1"], ["PO"]]),
    st.sampled_from(["maximize", "minimize"]),
)
def test_optimality(solver, metric, rows, names, goal):
    values = [reference.METRICS[metric](rows, each) for each in meeting(rows, names)]
    values = [value for value in values if value is not None]
    solution = solve(rows, require=names, solver=solver, **{goal: metric})
    assert solution.status == ("optimal" if values else "none")
    if values:
        best = max(values) if goal == "maximize" else min(values)
        assert reference.METRICS[metric](rows, as_lists(solution.allocation)) == best
        assert solution.value == solution.bound
        assert solution.value == (Root(best, len(rows)) if "mean" in metric else best)


@pytest.mark.slow
@given(matrices(max_items=4), REQUIREMENTS, st.sampled_from([None, "nash", "subsidy"]))
def test_listing_and_counting(rows, names, metric):
    expected = meeting(rows, names)
    if metric:
        values = [reference.METRICS[metric](rows, each) for each in expected]
        best = max((value for value in values if value is not None), default="nothing")
        expected = [each for each, value in zip(expected, values, strict=True) if value == best]
    assert list(map(as_lists, solutions(rows, require=names, maximize=metric))) == expected
    assert solve(rows, require=names, maximize=metric, count=True).count == len(expected)


@pytest.mark.slow
@settings(max_examples=30)
@given(matrices(max_items=4), st.sampled_from(["EF1", "EFX", "EF", "EFX3", "EQ1", "PO"]))
def test_local_search_finds_what_exists_and_never_says_none(rows, name):
    exists = bool(meeting(rows, [name]))
    solution = solve(rows, require=name, solver="local-search", effort=20 if exists else 0.2)
    assert solution.status == ("found" if exists else "unknown")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("metric", ["nash", "egalitarian"])
def test_the_portfolio_equals_enumeration_past_tiny_sizes(seed, metric):
    rng = random.Random(seed)
    base, spread = [(0, 20), (0, 2), (10**17, 3), (-4, 12)][seed % 4]
    instance = Instance([[base + rng.randint(0, spread) for _ in range(9)] for _ in range(4)])
    if base == 10**17:
        instance = Instance(
            [[x * rng.randint(1, 3) for x in row[:8]] for row in instance.matrix.tolist()]
        )
    expected = solve(instance, maximize=metric, solver="enumeration")
    assert solve(instance, maximize=metric).value == expected.value
