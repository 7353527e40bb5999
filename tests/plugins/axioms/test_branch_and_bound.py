"""The search for a Pareto improvement, with equal weights and with chosen ones."""

import pytest
from hypothesis import given, settings

from manna_axioms.pareto import branch_and_bound
from manna_axioms.pareto.candidates.search import candidates
from manna_core import Allocation, Instance, check_axiom, generate
from tests import reference
from tests.strategies import divisions


@pytest.mark.slow
@pytest.mark.parametrize("few", [branch_and_bound._FEW_ALLOCATIONS, 0], ids=["equal", "chosen"])
@settings(max_examples=120)
@given(division=divisions())
def test_an_improvement_is_found_exactly_when_there_is_one(few, division):
    rows, bundles = division
    better = branch_and_bound.improvement_by_enumeration(Allocation(Instance(rows), bundles), few)
    if better is None:
        assert reference.po(rows, bundles)
    else:
        assert reference.dominates(list(better.utilities), reference.utilities(rows, bundles))


@pytest.mark.slow
def test_weights_settle_a_mended_candidate_far_past_brute_force():
    parameters = {"correlation": 0.9999, "deviation": 1000}
    instance = generate(20, 26, model="correlated", parameters=parameters, index=2)
    mended = next(found for found in candidates(instance, nearly=True) if check_axiom(found, "EF1"))
    assert check_axiom(mended, "fPO").status == "fails"
    assert branch_and_bound.improvement_by_enumeration(mended) is None
