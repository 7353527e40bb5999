"""Each way to look for a Pareto improvement, alone against the definition."""

import random

import pytest
from hypothesis import given

from manna_axioms.pareto import branch_and_bound, integral, swaps
from manna_core import Allocation, Instance, audit, check_axiom
from tests import reference
from tests.strategies import divisions


def improves(better, rows, bundles):
    return reference.dominates(list(better.utilities), reference.utilities(rows, bundles))


@pytest.mark.slow
@pytest.mark.parametrize(
    "search", [branch_and_bound.improvement_by_enumeration, integral._improvement_by_solver]
)
@given(divisions())
def test_complete_searches(search, division):
    better = search(Allocation(Instance(division[0]), division[1]))
    assert (better is None) == reference.po(*division)
    assert better is None or improves(better, *division)


@pytest.mark.slow
@pytest.mark.parametrize("search", [swaps.improvement_by_swap, swaps.improvement_by_ring])
@given(divisions(max_agents=4))
def test_cheap_trades_are_improvements(search, division):
    better = search(Allocation(Instance(division[0]), division[1]))
    assert better is None or improves(better, *division)


def padded(core, core_bundles, n_agents):
    """A small case among many agents who each hold the only items that they like."""
    extra = range(len(core), n_agents)
    rows = [row + [0] * len(extra) for row in core]
    rows += [[0] * len(core[0]) + [int(a == b) for b in extra] for a in extra]
    bundles = core_bundles + [[len(core[0]) + k] for k in range(len(extra))]
    return Allocation(Instance(rows), bundles)


@pytest.mark.slow
def test_large_instances_need_a_ring_or_the_solver():
    ring = padded([[2, 3, 1], [1, 2, 3], [3, 1, 2]], [[0], [1], [2]], 190)
    assert check_axiom(ring, "PO").witness["allocation"]["1"] == ["2"]
    two_for_one = padded([[3, 2, 2], [5, 2, 2]], [[0], [1, 2]], 190)
    assert check_axiom(two_for_one, "PO").witness["allocation"]["1"] == ["2", "3"]
    not_fractionally = padded([[3, 1], [3, 2]], [[1], [0]], 190)
    assert check_axiom(not_fractionally, "PO")
    assert not check_axiom(not_fractionally, "fPO")
    assert audit(two_for_one.instance, two_for_one, time_limit=0).axioms["PO"].status == "unknown"


def test_a_certificate_needs_no_time_at_any_size():
    rng = random.Random(0)
    rows = [[rng.randint(-99, 99) for _ in range(400)] for _ in range(60)]
    owners = [max(range(60), key=lambda a: (a + 50) * rows[a][o]) for o in range(400)]
    allocation = Allocation.from_owners(Instance(rows), owners)
    assert audit(rows, allocation, axioms="PO", time_limit=0).axioms["PO"].status == "holds"
