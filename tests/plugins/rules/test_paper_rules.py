"""Theorems 1 to 3, and the optimal rules, held to the naive reference."""

import math
from fractions import Fraction
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from manna_core import Instance, UndecidedError, allocate
from manna_core.runtime.effort import metered
from tests import reference
from tests.strategies import matrices

ALPHAS = st.sampled_from([1, 3, Fraction(1, 3), 2**70])


def levels(*signs):
    values = ALPHAS.map(lambda alpha: st.sampled_from([sign * alpha for sign in signs]))
    return values.flatmap(lambda kind: matrices(kind, max_items=6))


def divide(rows, rule):
    return [list(bundle) for bundle in allocate(rows, rule).bundles]


def every(rows):
    return list(reference.allocations(len(rows), range(len(rows[0]))))


def pleased_then_product(rows, bundles):
    positive = [utility for utility in reference.utilities(rows, bundles) if utility > 0]
    return len(positive), math.prod(positive)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "axioms"),
    [("nash-max-tertiary", ["EFX", "PO", "MEW"]), ("nash-max-min-tertiary", ["EFX3", "PO"])],
)
@given(levels(-1, 0, 1))
def test_theorems_1_and_2(rule, axioms, rows):
    assert all(reference.holds(axiom, rows, divide(rows, rule)) for axiom in axioms)


@pytest.mark.slow
@given(matrices(max_agents=4, max_items=9))
def test_theorem_3_and_the_plain_algorithm(rows):
    row, agents = rows[0], range(len(rows))
    plain = [[] for _ in agents]
    for item in sorted(range(len(row)), key=lambda item: -abs(row[item])):
        choose = max if row[item] < 0 else min
        plain[choose(agents, key=lambda a: sum(row[o] for o in plain[a]))].append(item)
    rows = [row] * len(rows)
    assert divide(rows, "max-min-identical") == list(map(sorted, plain))
    assert reference.efx(rows, plain)


def test_max_min_identical_stays_right_when_its_heaps_are_rebuilt():
    row = [(37 * k) % 101 + 100 for k in range(60)] + [-((11 * k) % 50) for k in range(60)]
    assert reference.efx([row] * 3, divide([row] * 3, "max-min-identical"))


@pytest.mark.slow
@given(levels(0, 1))
def test_alg_binary_has_the_highest_product_over_a_largest_set(rows):
    best = max(pleased_then_product(rows, bundles) for bundles in every(rows))
    assert pleased_then_product(rows, divide(rows, "alg-binary")) == best


@pytest.mark.slow
@given(matrices(st.sampled_from([0, 0, 1]), max_agents=9, max_items=24))
def test_alg_binary_leaves_no_path_to_someone_two_poorer(rows):
    bundles = divide(rows, "alg-binary")
    wealth = reference.utilities(rows, bundles)
    for start in range(len(rows)):
        reached = [start]
        for giver in reached:
            takers = {a for a, row in enumerate(rows) if any(row[o] for o in bundles[giver])}
            reached += sorted(takers - set(reached))
        assert min(wealth[agent] for agent in reached) >= wealth[start] - 1


def test_the_richer_takes_the_bad():
    assert allocate([[1, 1, 1, -1]] * 2, "nash-max-min-tertiary").utilities == (1, 1)


@pytest.mark.slow
@given(matrices())
def test_leximin_and_the_other_welfare_rules(rows):
    outcomes = [reference.utilities(rows, bundles) for bundles in every(rows)]
    for rule, key in [("leximin", sorted), ("max-egalitarian", min), ("max-utilitarian", sum)]:
        assert key(allocate(rows, rule).utilities) == max(map(key, outcomes))


@pytest.mark.slow
@given(matrices())
def test_max_nash_welfare(rows):
    kept = [item for item in range(len(rows[0])) if any(row[item] >= 0 for row in rows)]
    rows = [[row[item] for item in kept] for row in rows]

    def willing(bundles):
        return all(rows[a][o] >= 0 for a, bundle in enumerate(bundles) for o in bundle)

    result = divide(rows, "max-nash-welfare")
    assert willing(result)
    best = max(pleased_then_product(rows, each) for each in every(rows) if willing(each))
    assert pleased_then_product(rows, result) == best


def products_over(rows, members, sign):
    """The product of each division among the members, and whether each got an item."""
    theirs = [rows[agent] for agent in members]
    for bundles in every(theirs):
        yield math.prod(sign * x for x in reference.utilities(theirs, bundles)), all(bundles)


@pytest.mark.slow
@settings(max_examples=40)
@given(matrices(st.integers(-9, -1)))
def test_the_disutility_rules(rows):
    members = range(min(len(rows), len(rows[0])))
    products = (
        [value for value, busy in products_over(rows, members, -1) if busy] if members else [1]
    )
    for rule, best in [("max-disutility-nash", max), ("min-disutility-nash", min)]:
        utilities = allocate(rows, rule).utilities
        assert math.prod(-utilities[agent] for agent in members) == best(products)


@pytest.mark.slow
@given(matrices(st.integers(-4, 3)))
def test_max_nash_product(rows):
    kept = [item for item in range(len(rows[0])) if any(row[item] > 0 for row in rows)] or None
    rows = [[row[item] for item in kept] if kept else [1] for row in rows]
    pleased = {
        tuple(a for a, bundle in enumerate(each) if any(rows[a][o] > 0 for o in bundle))
        for each in every(rows)
    }
    size = max(map(len, pleased))
    members = next(each for each in combinations(range(len(rows)), size) if each in pleased)
    utilities = allocate(rows, "max-nash-product").utilities
    best = max(value for value, _ in products_over(rows, members, 1))
    assert math.prod(utilities[agent] for agent in members) == best


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["max-egalitarian", "leximin", "max-nash-welfare"])
def test_a_rule_out_of_time_does_not_pass_off_a_guess(rule):
    instance = Instance(
        [[10**6 + (a + 3) ** 5 * (o + 2) ** 3 % 9973 for o in range(31)] for a in range(9)]
    )
    with pytest.raises(UndecidedError, match=f'"{rule}" did not finish'):
        allocate(instance, rule, time_limit=0)
    # A budget of steps stops it midway, at the same point on any machine.
    with pytest.raises(UndecidedError, match="best value so far") as caught, metered(0.5):
        allocate(instance, rule)
    assert caught.value.allocation.instance == instance
