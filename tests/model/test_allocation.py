import pickle

import pytest
from hypothesis import given

from manna_core import Allocation, InputError, Instance, UndecidedError, Verdict, audit
from tests import reference
from tests.strategies import divisions

HOME = Instance({"Ann": {"piano": 7, "dishes": -2}, "Ben": {"piano": 3, "dishes": -1}})


@pytest.mark.slow
@given(divisions())
def test_its_views_agree(division):
    rows, bundles = division
    instance = Instance(rows)
    allocation = Allocation(instance, bundles)
    assert list(map(list, allocation.bundles)) == bundles
    assert list(allocation.utilities) == reference.utilities(rows, bundles)
    assert [list(map(instance.unscale, row)) for row in allocation.values] == [
        [reference.worth(rows, agent, bundle) for bundle in bundles] for agent in range(len(rows))
    ]
    assert Allocation.from_owners(instance, allocation.owners) == allocation
    assert Allocation.from_names(instance, allocation.to_dict()) == allocation
    assert pickle.loads(pickle.dumps(allocation)) == allocation


@pytest.mark.parametrize(
    ("bundles", "complaint"),
    [
        ([[0, 1], [1]], 'gives "dishes" to Ann and again to Ben'),
        ([[0], []], 'Nobody receives "dishes"'),
        ([[0, 1]], "1 bundle for 2 agents"),
        ([[0], [-1]], "bundle of Ben holds -1"),
        ([[0], [1.0]], "bundle of Ben holds 1.0"),
        ([[False], [True]], "bundle of Ann holds False"),
        ([0, 1], "bundle of Ann must be a list"),
        (None, "not None"),
        ({"Ann": ["piano"], "Bem": ["dishes"]}, 'no agent called "Bem". Did you mean "Ben"'),
        ({"Ann": ["piano", "cat"]}, 'no item called "cat"'),
        ({"Ann": "piano"}, "must be a list of item names"),
        (Allocation(Instance([[1, 1], [1, 1]]), [[0], [1]]), "another instance"),
    ],
)
def test_bad_bundles(bundles, complaint):
    with pytest.raises(InputError, match=complaint):
        audit(HOME, bundles)


@pytest.mark.parametrize("owners", [[0], [0, 2], [0, -1], [0.0, 1.0], [[0], [0, 1]]])
def test_bad_owners(owners):
    with pytest.raises(InputError, match="position"):
        Allocation.from_owners(HOME, owners)


def test_an_unknown_verdict_has_no_truth_value():
    with pytest.raises(UndecidedError):
        bool(Verdict("unknown"))
