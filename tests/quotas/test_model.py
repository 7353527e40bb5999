"""Quotas and entitlements as values: what is accepted, kept and refused."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

from manna_core import Allocation, DomainError, InputError, Instance, Quota, solve
from tests import reference
from tests.quotas.cases import case, seeds

HOME = Instance(
    {"Ann": {"cook": 2, "wash": -1, "shop": 1}, "Ben": {"cook": 1, "wash": -2, "shop": 3}}
)


@pytest.mark.slow
def test_instances_and_allocations_survive_json_and_pickling():
    for seed in seeds(60):
        instance, setting = case(seed)
        assert Instance(**json.loads(json.dumps(instance.to_dict()))) == instance
        assert eval(repr(instance)) == instance == instance.replace()
        allocation = Allocation(instance, setting.feasible[-1])
        assert allocation.bundles == setting.feasible[-1]
        assert list(allocation.utilities) == reference.utilities(setting.u, allocation.bundles)
        assert pickle.loads(pickle.dumps(allocation)) == allocation
        assert Allocation.from_holds(instance, allocation.holds) == allocation
        assert Allocation.from_names(instance, allocation.to_dict()) == allocation


def test_every_spelling_of_a_value_for_each():
    spellings = [
        [2, 1],
        {"Ann": 2},
        {0: "2", "Ben": 1},
        "2,1",
        "Ann=2, Ben=1",
        pd.Series({"Ben": 1, "Ann": 2}),
    ]
    assert {HOME.replace(entitlements=each).entitlements for each in spellings} == {(2, 1)}
    assert HOME.replace(copies={"wash": "0..2"}).copies == ((1, 1), (0, 2), (1, 1))
    assert HOME.replace(load="1.5..").load == ((1.5, None),) * 2
    assert HOME.replace(load=1) != HOME != HOME.replace(forbidden=[("Ann", 1)])


def test_keywords_that_change_nothing_leave_an_instance_plain():
    same = HOME.replace(entitlements=3, copies=1, load="..", sizes=1, forbidden=[], quotas=[])
    assert (same, same.features, same.to_dict()) == (HOME, frozenset(), HOME.to_dict())
    assert solve(same).to_dict()["schema"] == 1
    assert solve(HOME.replace(load="1..")).to_dict()["schema"] == 2


def test_a_forbidden_pair_is_worth_0_and_has_no_say_in_the_top():
    instance = HOME.replace(forbidden=[("Ann", "wash"), ("Ann", "cook")])
    assert (instance.matrix[0].tolist(), instance.top.tolist()) == ([0, 0, 1], [1, -2, 3])


def test_a_part_keeps_entitlements_copies_and_forbidden_pairs():
    whole = HOME.replace(
        entitlements=[2, 1], copies=[1, 1, 2], load="..2", forbidden=[(1, 0)], required=[(0, 0)]
    )
    assert whole.restricted_to([2, 0]).to_dict() == {
        "agents": ["Ann", "Ben"],
        "items": ["shop", "cook"],
        "utilities": [["1", "2"], ["3", "0"]],
        "entitlements": ["2", "1"],
        "copies": ["2", "1"],
        "forbidden": [["Ben", "cook"]],
    }


def test_owners_exist_only_where_each_item_has_one_holder():
    instance = HOME.replace(copies="0..2")
    assert Allocation(instance, [[0, 2], [1]]).owners == (0, 1, 0)
    shared = Allocation(instance, [[0, 2], [2]])
    assert shared.holders == ((0,), (), (0, 1))
    for read in (lambda: shared.owners, lambda: shared.owner_array, lambda: shared.batch.owners):
        with pytest.raises(DomainError, match=r"Use (bundles|holds)"):
            read()


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"load": "10..9"}, "The load: the range 10..9 runs backward"),
        ({"load": "1:3"}, r"such as 9\.\.10"),
        ({"load": "1...3"}, "three dots"),
        ({"load": {"Anne": 1}}, 'no agent called "Anne". Did you mean "Ann"'),
        ({"load": {"Ann": 1, 0: 2}}, "Ann is given the load twice"),
        ({"copies": (1, 2)}, "2 values for 3 items.*A range is text"),
        ({"copies": 1.5}, "Give a whole number"),
        ({"copies": {"cook": -1}}, 'The copies of "cook": -1 will not do'),
        ({"entitlements": [1, 0]}, "The entitlement of Ben is 0. Give a number above 0"),
        ({"entitlements": "Ann=2,Ben"}, '"Ben" has no value'),
        ({"sizes": [1, -1, 1]}, 'The size of "wash" is -1'),
        ({"sizes": [1, 1 / 3, 1], "load": 1}, "too many digits"),
        (
            {"forbidden": [("Ann", "cook")], "required": [(0, 0)]},
            'Ann and "cook" is both forbidden and',
        ),
        ({"forbidden": ("Ann", "cook")}, "'Ann' is not an agent and an item"),
        ({"forbidden": [(2, 0)]}, "positions run from 0 to 1"),
        ({"required": np.ones((3, 2), bool)}, "shape"),
        ({"quotas": Quota("each", "all", most=1)}, "as a list"),
        (
            {"quotas": [Quota("all", ["cok"], name="meals")]},
            'The quota "meals": .*Did you mean "cook"',
        ),
        ({"quotas": [{"agents": "all", "items": "all", "max": 1}]}, 'no "max"'),
        ({"quotas": [{"agents": "Ann", "items": "all"}]}, "Put even one name in a list"),
        ({"quotas": [{"agents": "all", "items": "all", "least": 2, "most": 1}]}, "runs backward"),
    ],
)
def test_bad_keywords(keywords, complaint):
    with pytest.raises(InputError, match=complaint):
        HOME.replace(**keywords)


def test_an_allocation_that_breaks_quotas_names_each():
    instance = HOME.replace(
        copies={"shop": 2},
        load="..2",
        forbidden=[("Ann", "wash")],
        required=[("Ben", "cook")],
        quotas=[Quota("each", ["cook", "wash"], most=1, name="Monday evening")],
    )
    with pytest.raises(InputError) as caught:
        Allocation(instance, [[0, 1, 2], []])
    assert str(caught.value) == (
        'The allocation breaks 5 quotas: Ann holds "wash", which is forbidden; Ben lacks "cook", '
        'which is required; the copies of "shop" must be exactly 2, not 1; the load of Ann must be '
        'at most 2, not 3; the quota "Monday evening" for Ann must be at most 1, not 2. '
        "Change the allocation, or the quotas."
    )
    with pytest.raises(InputError, match="Nobody holds an item twice"):
        Allocation(instance, [[2, 2], [0, 1]])
