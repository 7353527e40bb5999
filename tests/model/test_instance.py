import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from attrs.exceptions import FrozenInstanceError
from hypothesis import given
from hypothesis import strategies as st

from manna_core import InputError, Instance
from tests.strategies import matrices


def cells(instance):
    return [
        [instance.utility(a, o) for o in range(instance.n_items)] for a in range(instance.n_agents)
    ]


def test_every_shape_gives_the_same_instance():
    named = {"agents": ["Ann", "Ben"], "items": ["piano", "dishes"]}
    rows = [[7, -0.5], [3, -1]]
    twins = [
        Instance(
            {"Ann": {"piano": 7, "dishes": "-1/2"}, "Ben": {"dishes": -1, "piano": Decimal(3)}}
        ),
        Instance({"Ann": rows[0], "Ben": rows[1]}, items=named["items"]),
        Instance(np.array(rows), **named),
        Instance(np.array(rows, dtype=np.float32), **named),
        Instance([[700, -50], [300, -100]], denominator=100, **named),
        Instance((iter(row) for row in rows), **named),
        Instance(pd.DataFrame(rows, index=named["agents"], columns=named["items"])),
    ]
    assert set(twins) == {Instance(rows, **named)}
    assert Instance(pd.DataFrame(rows)).agents == ("1", "2")


@pytest.mark.slow
@given(matrices())
def test_nothing_is_lost(rows):
    instance = Instance(rows)
    assert cells(instance) == rows
    assert Instance(**instance.to_dict()) == pickle.loads(pickle.dumps(instance)) == instance
    assert eval(repr(instance)) == instance
    assert int(np.abs(instance.matrix).sum()) == sum(
        abs(x) for x in instance.matrix.ravel().tolist()
    )


DECIMALS = st.builds(
    lambda k, places: k / 10**places, st.integers(-(10**16), 10**16), st.integers(0, 17)
)


@pytest.mark.slow
@given(matrices(DECIMALS | st.floats(-1e3, 1e3) | st.integers(-(2**54), 2**54)))
def test_the_fast_reading_of_floats_equals_their_shortest_decimals(rows):
    assert cells(Instance(rows)) == [[Fraction(repr(x)) for x in row] for row in rows]


def test_large_integers_beside_floats_stay_exact():
    frame = pd.DataFrame({"a": [2**60 + 1], "b": [0.5]})
    assert cells(Instance(frame)) == cells(Instance([[2**60 + 1, 0.5]])) == [[2**60 + 1, 0.5]]
    assert cells(Instance([[2**63, -1]])) == [[2**63, -1]]
    assert cells(Instance(np.array([[-(2**63)]]))) == [[-(2**63)]]


def test_it_is_frozen_and_owns_its_numbers():
    array = np.array([[1, 2], [3, 4]])
    instance = Instance(array)
    array[0, 0] = 9
    assert instance.utility(0, 0) == 1
    with pytest.raises(ValueError, match="read-only"):
        instance.matrix[0, 0] = 9
    with pytest.raises(FrozenInstanceError):
        instance.denominator = 2


def test_one_row_for_all_is_stored_once():
    for rows in ([[1, 2, 3]] * 1000, np.broadcast_to([1, 2, 3], (1000, 3))):
        instance = pickle.loads(pickle.dumps(Instance(rows)))
        assert (instance.n_agents, instance.stored_rows.shape) == (1000, (1, 3))


def test_item_classes():
    instance = Instance([[1, -1, 0, -2], [-1, -1, -1, 3]])
    classes = (instance.mixed_goods, instance.pure_bads, instance.dummy_bads)
    assert [items.tolist() for items in classes] == [[0, 3], [1], [2]]


@pytest.mark.parametrize(
    ("utilities", "options", "complaint"),
    [
        ([], {}, "no agents"),
        ({}, {}, "no agents"),
        (np.zeros((0, 3)), {}, "no agents"),
        ([[1, 2], [3]], {}, "Row 2 has 1 value, but row 1 has 2"),
        ([1, 2], {}, "Row 1 is not a list"),
        (["12", "34"], {}, "Row 1 is not a list"),
        ("bids.csv", {}, "not str"),
        ([[1, float("nan")]], {}, "agent 1 for item 2.*not a finite number"),
        (np.array([[1.0], [np.inf]]), {}, "agent 2 for item 1.*not a finite number"),
        (np.ma.masked_equal([[1, 2]], 2), {}, "agent 1 for item 2"),
        (pd.DataFrame({"cat": [1, None]}, index=["Ann", "Ben"]), {}, '"Ben", column "cat".*fillna'),
        (pd.DataFrame({"agent": [1, 2], "cat": [3, 4]}), {}, "set_index"),
        (pd.DataFrame({"who": ["Ann", "Ben"], "cat": [3, 4]}), {}, "set_index"),
        (pd.DataFrame({"cat": [1, 2]}, index=["Ann", None]), {}, "agent 2 is empty"),
        (pd.DataFrame({"cat": pd.to_timedelta([1], "h")}), {}, "a duration"),
        ({"Ann": {"cat": 1}, "Ben": {}}, {}, 'Ben has no utility for "cat"'),
        ([[1], [2]], {"agents": ["Zoë", "Zoe\u0308"]}, "used for agents 1 and 2"),
        ([[1, 2]], {"items": ["a"]}, "2 items, but 1 name"),
        ([[1, 2]], {"items": "ab"}, "must be a list"),
        ([[1]], {"items": [" "]}, "item 1 is empty"),
        ([[1]], {"denominator": 0}, "denominator"),
    ],
)
def test_bad_input(utilities, options, complaint):
    with pytest.raises(InputError, match=complaint):
        Instance(utilities, **options)
