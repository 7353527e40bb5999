"""The value, its draw, and what is refused."""

import hashlib
import pickle
from collections import Counter
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from manna_core import (
    Allocation,
    DomainError,
    InputError,
    Instance,
    Lottery,
    Metric,
    Quota,
    Registry,
    agent_axiom,
    check_axiom,
    formula_axiom,
    hookimpl,
    measure,
)
from tests.plugins.rules.test_auto import registry_with

PRIZE = Instance({"Ann": {"prize": 6}, "Ben": {"prize": 4}, "Cleo": {"prize": 1}})
ANN, BEN, CLEO = ({name: ["prize"]} for name in PRIZE.agents)
UNEVEN = Lottery(PRIZE, [(ANN, "1/2"), (BEN, "1/3"), (CLEO, "1/6")])


def test_equal_outcomes_are_merged_in_their_order():
    found = Lottery(PRIZE, [(BEN, 0.25), (ANN, "1/2"), ([[], [0], []], Fraction(1, 4))])
    assert [(x.owners, chance) for x, chance in found.outcomes] == [((1,), 0.5), ((0,), 0.5)]
    assert (found.chances, found.utilities) == (((0.5,), (0.5,), (0,)), (3, 2, 0))
    assert pickle.loads(pickle.dumps(found)).outcomes == found.outcomes


def test_the_draw_never_changes():
    drawn = [UNEVEN.draw(seed).owners[0] for seed in (0, 1, 2, "0", "Zürich 7 19 23", "b", "c")]
    by_hand = [
        int(hashlib.sha256(text.encode()).hexdigest(), 16) * 6 >> 256
        for text in ("0", "1", "2", "0", "Zürich 7 19 23", "b", "c")
    ]
    assert drawn == [[0, 0, 0, 1, 1, 2][ticket] for ticket in by_hand]
    assert drawn[:3] == [0, 0, 1]


def test_draws_follow_the_chances():
    counts = Counter(UNEVEN.draw(seed).owners[0] for seed in range(3000))
    assert [round(counts[agent] / 500) for agent in range(3)] == [3, 2, 1]


@pytest.mark.parametrize("seed", [None, "", True, np.array([1, 2]), float("nan"), "\ud800"])
def test_a_seed_is_a_number_or_text(seed):
    with pytest.raises(InputError, match="a number or some text"):
        UNEVEN.draw(seed)


@pytest.mark.parametrize(
    ("outcomes", "message"),
    [
        ([(ANN, 0.33), (BEN, 0.33), (CLEO, 0.33)], "add up to 0.99, not 1"),
        ([], "add up to 0"),
        ([(ANN, 1), (BEN, 0)], "Outcome 2 has the chance 0"),
        ([(ANN, 2), (BEN, -1)], "Outcome 2 has the chance -1"),
        ([(ANN, "half")], "Outcome 1: .*not a number"),
        ([(ANN, 0.5), (ANN | BEN, 0.5)], "Outcome 2: .*again to Ben"),
        ([ANN], "must be a pair"),
        ({"a": 1}, "a list of pairs"),
        ([(Allocation(Instance([[1]]), [[0]]), 1)], "another instance"),
    ],
)
def test_what_is_no_lottery_is_refused(outcomes, message):
    with pytest.raises(InputError, match=message):
        Lottery(PRIZE, outcomes)


CLASHES = [Quota("each", pair, most=1) for pair in ([0, 1], [1, 2], [0, 2])]


@pytest.mark.parametrize(
    ("instance", "chances", "message"),
    [
        (PRIZE, [[0.5], [0.4], [0]], 'copies of "prize" must be .*1, but they add up to 0.9'),
        (PRIZE, [[2], [-1], [0]], "Ann .* is not between 0 and 1"),
        (PRIZE, [[1, 0, 0]], "a row for each agent"),
        (PRIZE, [[1], ["x"], [0]], "The chance of Ben"),
        (PRIZE.replace(forbidden=[("Ben", "prize")]), [[0.5], [0.5], [0]], "forbidden"),
        (Instance([[1, 1]] * 2, load=1), [[0.5, 1], [0.5, 0]], "load of agent 1 .* 1.5"),
        (Instance([[1] * 3], copies="0..1", quotas=CLASHES), [[0.5] * 3], "on average"),
    ],
)
def test_chances_that_no_lottery_has_are_explained(instance, chances, message):
    with pytest.raises(InputError, match=message):
        Lottery.from_chances(instance, chances)


def test_chances_by_name_may_come_in_any_order():
    chances = {"Cleo": {"prize": "1/6"}, "Ann": {"prize": "1/2"}, "Ben": {"prize": "1/3"}}
    assert Lottery.from_chances(PRIZE, chances) == UNEVEN


def test_witnesses_name_the_pair_or_the_outcome():
    before, after = (check_axiom(UNEVEN, f"ex-{when}:EF") for when in ("ante", "post"))
    values = {"own_value": Fraction(4, 3), "other_value": 2}
    assert before.witness == {"agent": "Ben", "other": "Ann", **values}
    assert before.agents == ("Ben", "Cleo")
    assert (after.witness["outcome"], after.witness["allocation"]["Ann"]) == (1, ["prize"])
    assert (after.witness["witness"]["agent"], after.agents) == ("Ben", ("Ann", "Ben", "Cleo"))


def test_a_strangers_formula_is_read_before_the_draw():
    fifth = agent_axiom("FIFTH")(lambda view, a: 5 * view.value(a, a) >= view.total(a))
    holder = formula_axiom("FIRST")(lambda view: view.owns(0, 0))
    registry = registry_with(axioms=[fifth, holder])
    verdict = check_axiom(UNEVEN, "ex-ante:FIFTH", registry=registry)
    assert (verdict.agents, verdict.witness["reading"]) == (("Cleo",), "5 * 1/6 >= 1")
    with pytest.raises(DomainError, match="who holds single items"):
        check_axiom(UNEVEN, "ex-ante:FIRST", registry=registry)


@pytest.mark.parametrize("name", ["EF1", "EFX", "PROP1", "APS"])
def test_what_has_no_expectation_is_refused_even_where_nobody_envies(name):
    even = Lottery(PRIZE, [(each, "1/3") for each in (ANN, BEN, CLEO)])
    with pytest.raises(DomainError, match="not defined here"):
        check_axiom(even, f"ex-ante:{name}")


def test_a_metric_of_more_than_bundles_values_has_no_value_before_the_draw():
    instance = Instance([[4, 1, 1], [4, 1, 1]])
    found = Lottery(instance, [([[0, 1], [2]], 0.5), ([[2], [0, 1]], 0.5)])
    assert measure(found, "ex-ante:gini") == 0 < measure(found, "expected:gini")
    with pytest.raises(DomainError, match="more than whole bundles"):
        measure(found, "ex-ante:mms-ratio")
    with pytest.raises(DomainError, match="more than whole bundles"):
        measure(
            Lottery.from_chances(Instance([[1, 2], [2, 1]]), [[0.5] * 2] * 2), "ex-ante:mms-ratio"
        )
    richest = Metric("richest", function=lambda _, allocation: max(allocation.utilities))
    plugin = SimpleNamespace(manna_metrics=hookimpl(lambda: [richest]))
    assert measure(found, "ex-ante:richest", registry=Registry(plugins=[plugin])) == 3
