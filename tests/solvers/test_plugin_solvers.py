"""A stranger's solver takes part like ours, and is believed only when it is asked for by name."""

from types import SimpleNamespace

import numpy as np
import pytest

from manna_core import (
    Batch,
    InfeasibleError,
    InputError,
    Instance,
    MannaWarning,
    PluginError,
    Registry,
    current_registry,
    hookimpl,
    solve,
    solver,
)
from tests.benchmarks.inputs import uniform

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [[3, 1, 2], [1, 3, 2]]


def first_in_line(search, **options):
    """A registry in which this solver has the first turn."""
    mine = solver("mine", **options)(search)
    hook = hookimpl(trylast=True)(lambda: [mine])
    return Registry(plugins=[SimpleNamespace(manna_solvers=hook)])


def test_what_it_finds_is_checked():
    def search(problem):
        yield [[0, 1, 2], []]
        yield Batch(problem.instance, np.array([[1, 1, 1], [0, 1, 1]]))

    solution = solve(ROWS, require="EF", registry=first_in_line(search))
    assert (solution.solver, solution.allocation.bundles) == ("mine", ((0,), (1, 2)))


def test_its_none_is_believed_only_by_name():
    registry = first_in_line(lambda problem: iter(()), complete=True)
    assert solve(uniform(4, 12), require="EF1", registry=registry).status == "found"
    solution = solve(uniform(4, 12), require="EF1", solver="mine", registry=registry)
    assert (solution.status, solution.to_dict()["solver"]) == ("none", "mine")
    assert 'the word of the solver "mine"' in solution.explanation


def test_its_bound_is_believed_only_by_name():
    registry = first_in_line(lambda problem: iter([[[0, 1, 2], []], 6]))
    assert solve(ROWS, maximize="utilitarian", registry=registry).value == 8
    solution = solve(ROWS, maximize="utilitarian", solver="mine", registry=registry)
    assert (solution.status, solution.value) == ("optimal", 6)
    assert "has not checked" in solution.explanation


def test_one_that_gives_up_proves_nothing():
    registry = first_in_line(lambda problem: iter([[[0, 1, 2], []]]))
    solution = solve(ROWS, maximize="utilitarian", solver="mine", registry=registry)
    assert (solution.status, solution.value, solution.bound) == ("unknown", 6, None)


def impossible(problem):
    raise InfeasibleError("Nothing fits.")


@pytest.mark.parametrize(
    "search",
    [
        lambda problem: 1 / 0,
        lambda problem: 7,
        impossible,
        lambda problem: iter([[[0], [0]]]),
        lambda problem: iter([1.5]),
        lambda problem: iter([Batch(problem.instance, np.array([[0, 1, 9]]))]),
    ],
)
def test_one_that_fails_is_named_and_passed_over(search):
    registry = first_in_line(search)
    with pytest.warns(MannaWarning, match='"mine".*goes on without it'):
        assert solve(ROWS, require="EF", registry=registry).status == "found"
    with pytest.raises(PluginError, match='"mine"'):
        solve(ROWS, require="EF", solver="mine", registry=registry)


@pytest.mark.slow
def test_one_that_never_finds_anything_leaves_the_others_their_turns():
    def idle(problem):
        while True:
            yield None

    assert solve(uniform(5, 20), require="EF1", registry=first_in_line(idle)).status == "found"


def test_it_gets_no_instance_that_it_does_not_handle():
    registry, instance = first_in_line(lambda problem: 1 / 0), Instance(ROWS, load="..2")
    assert solve(instance, require="EF", registry=registry).status == "found"
    with pytest.warns(MannaWarning, match="does not apply"):
        assert solve(instance, require="EF", solver="mine", registry=registry).solver != "mine"


QUESTIONS = {
    "start": (ROWS, {"require": "EF", "start": [[0], [1, 2]]}),
    "quotas": (Instance(ROWS, load=1), {}),
    "enumeration": (ROWS, {"require": "EQ"}),
    "bounds": (uniform(5, 20), {"maximize": "utilitarian"}),
    "candidates": (uniform(5, 20), {"require": "EF1,PO"}),
    "branch-and-bound": (uniform(5, 20, 1, 100), {"maximize": "nash"}),
    "cp-sat": (uniform(3, 18), {"require": "EF1", "maximize": "utilitarian"}),
    "local-search": (uniform(5, 20), {"require": "EFX"}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", [each.name for each in current_registry().solvers])
def test_every_name_that_a_result_reports_can_be_asked_for(name):
    rows, question = QUESTIONS[name]
    free, named = solve(rows, **question), solve(rows, solver=name, **question)
    assert (named.solver, named.status, named.value) == (name, free.status, free.value)


def test_an_unknown_name_is_refused():
    with pytest.raises(InputError, match="manna list solvers"):
        solve(ROWS, solver="simplex")


def test_a_registry_without_solvers_still_solves():
    registry = Registry(plugins=["manna_axioms"], discover=False)
    assert solve(ROWS, require="EF", solver="enumeration", registry=registry).status == "found"
