"""The candidates of PO and fPO."""

import numpy as np
import pytest
from hypothesis import given

from manna_axioms.pareto.candidates.envy_table import EnvyTable
from manna_axioms.pareto.candidates.tabu_search import penalty_changes
from manna_core import Allocation, Instance, check_axiom, current_registry, solve
from tests import reference
from tests.strategies import divisions, matrices

pytestmark = pytest.mark.filterwarnings("error")


weighted_candidates = current_registry().axiom("fPO").candidates
pareto_candidates = current_registry().axiom("PO").candidates


def near_identical(n_agents, n_items, low, high, noise, seed=0, unit=1):
    rng = np.random.default_rng(seed)
    common = rng.integers(low, high, n_items).astype(object) * unit
    return Instance((common + rng.integers(-noise, noise + 1, (n_agents, n_items))).tolist())


def first_ef1(candidates):
    return next((found for found in candidates if check_axiom(found, "EF1")), None)


@pytest.mark.slow
@given(matrices(max_agents=4, max_items=6))
def test_weighted_candidates_are_fpo_and_distinct(rows):
    candidates = list(weighted_candidates(Instance(rows)))
    assert 0 < len(candidates) == len(set(candidates))
    assert all(reference.fpo(rows, candidate.bundles) for candidate in candidates)


@pytest.mark.slow
@pytest.mark.parametrize(("low", "high"), [(10, 100), (-100, -10)], ids=["goods", "chores"])
@pytest.mark.parametrize("noise", [0, 1, 9])
@pytest.mark.parametrize("unit", [1, 1000, 2**70, 10**200])
def test_weights_reach_ef1_when_agents_nearly_agree(low, high, noise, unit):
    found = first_ef1(weighted_candidates(near_identical(12, 50, low, high, noise, unit=unit)))
    assert check_axiom(found, "fPO")


@pytest.mark.parametrize("scale", [1, 7, 10**30, 10**400])
def test_weights_reach_ef1_with_zeros_ties_and_unequal_scales(scale):
    rng = np.random.default_rng(1)
    rows = (rng.integers(-2, 4, (9, 40)) * (rng.random((9, 40)) < 0.4)).tolist()
    rows[0], rows[1], rows[2] = [0] * 40, [scale * u for u in rows[3]], [-scale] * 40
    assert check_axiom(first_ef1(weighted_candidates(Instance(rows))), "fPO")


def test_many_agents_with_huge_utilities():
    instance = near_identical(45, 90, 10, 100, 10**6, unit=2**62)
    assert check_axiom(first_ef1(weighted_candidates(instance)), "fPO")


def test_ties_that_only_floats_see_are_settled_exactly():
    rng = np.random.default_rng(2)
    sizes = np.outer(rng.integers(1, 9, 5), rng.integers(1, 9, 20)).astype(object)
    instance = Instance((sizes * 2**80 + rng.integers(-3, 4, (5, 20))).tolist())
    candidates = list(weighted_candidates(instance))
    assert len(candidates) > 1
    assert all(check_axiom(candidate, "fPO") for candidate in candidates)


def test_where_no_weights_give_ef1_a_mended_candidate_is_ef1_and_po():
    rows = [[4, -5, -1, -1], [3, -3, -1, -1], [3, -3, -1, -1]]
    assert first_ef1(weighted_candidates(Instance(rows))) is None
    assert reference.po(rows, first_ef1(pareto_candidates(Instance(rows))).bundles)


@pytest.mark.slow
def test_solve_finds_ef1_and_po_among_the_candidates():
    instance = near_identical(12, 18, -100, 100, 50, unit=1000)
    assert first_ef1(weighted_candidates(instance)) is None
    solution = solve(instance, require=["EF1", "PO"])
    assert (solution.status, solution.solver) == ("found", "candidates")


def test_candidates_repeat():
    instance = near_identical(6, 9, -100, 100, 50, unit=1000)
    assert list(pareto_candidates(instance)) == list(pareto_candidates(instance))


def table_of(rows, bundles):
    allocation = Allocation(Instance(rows), bundles)
    return EnvyTable(allocation.instance.matrix, allocation.owner_array)


@pytest.mark.slow
@given(divisions(max_agents=4, max_items=6))
def test_the_table_sees_an_excess_exactly_when_ef1_fails(division):
    assert table_of(*division).excess().any() != reference.ef1(*division)


@pytest.mark.slow
@given(divisions(max_agents=4, max_items=6))
def test_penalty_changes_equal_a_recount_after_each_move(division):
    table = table_of(*division)
    n_agents = len(table.matrix)
    penalties = np.arange(1.0, n_agents**2 + 1).reshape(n_agents, n_agents)
    takers, items = (np.arange(n_agents)[:, None] != table.owners).nonzero()
    expected = []
    for taker, item in zip(takers, items, strict=True):
        moved = table_of(*division)
        moved.move([(item, taker)])
        expected.append((penalties * (moved.excess() ** 0.5 - table.excess() ** 0.5)).sum())
    assert penalty_changes(table, penalties, takers, items) == pytest.approx(expected, abs=1e-9)
