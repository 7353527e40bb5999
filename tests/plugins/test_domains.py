import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from manna_core import DomainError, Instance, allocate, check_domain, current_registry, generate
from manna_core.solvers.readers.evaluator import evaluate
from tests import reference
from tests.quotas.cases import case, seeds
from tests.strategies import matrices


def cells(rows):
    return [x for row in rows for x in row]


def columns(rows):
    return list(zip(*rows, strict=True))


DEFINITIONS = {
    "additive": lambda rows: True,
    "goods": lambda rows: all(x >= 0 for x in cells(rows)),
    "pure-goods": lambda rows: all(x > 0 for x in cells(rows)),
    "bads": lambda rows: all(x <= 0 for x in cells(rows)),
    "pure-bads": lambda rows: all(x < 0 for x in cells(rows)),
    "mixed-goods": lambda rows: all(max(column) > 0 for column in columns(rows)),
    "no-pure-bads": lambda rows: all(max(column) >= 0 for column in columns(rows)),
    "identical": lambda rows: all(row == rows[0] for row in rows),
    "tertiary": lambda rows: len({abs(x) for x in cells(rows)} - {0}) <= 1,
    "binary": lambda rows: len(set(cells(rows)) - {0}) <= 1 and min(cells(rows), default=0) >= 0,
    "two-agents": lambda rows: len(rows) == 2,
    "restricted": lambda rows: all(
        len({x for x in column if x > 0 or max(column) < 0}) <= 1 for column in columns(rows)
    ),
    **reference.DOMAINS,
}
COMBINED = ["identical+pure-goods", "tertiary+pure-bads", "mixed-goods+identical+binary"]
COMBINED += ["bivalued+pure-bads", "same-order+lexicographic+bads", "equal-totals+pure-goods"]


def test_every_domain_is_defined_here():
    assert {domain.name for domain in current_registry().domains} == set(DEFINITIONS)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*DEFINITIONS, *COMBINED])
@given(matrices(max_items=3) | matrices(st.integers(-1, 1), max_items=3))
def test_check_formula_and_projection(name, rows):
    instance, domain = Instance(rows), current_registry().domain(name)
    expected = all(DEFINITIONS[part](rows) for part in name.split("+"))
    assert bool(check_domain(instance, name)) == expected
    assert bool(evaluate(domain.formula, instance, None)) == expected
    if domain.project:
        projected = Instance(
            domain.project(np.array(instance.matrix)), denominator=instance.denominator
        )
        assert check_domain(projected, name)
        assert not expected or projected == instance


def test_the_refusal_names_the_entries_and_the_way_out():
    home = Instance({"Ann": {"piano": 7, "dishes": -2}, "Ben": {"piano": 3, "dishes": -1}})
    with pytest.raises(DomainError) as caught:
        allocate(home, "nash-max-tertiary")
    reason, others = str(caught.value).split("\n")
    assert reason == (
        'nash-max-tertiary needs every utility to be -α, 0 or α, but Ann has 7 for "piano" '
        'and -2 for "dishes".'
    )
    assert "round-robin" in others
    assert "alg-binary" not in others


@pytest.mark.slow
@pytest.mark.parametrize("name", reference.DOMAINS)
def test_generated_members_vary_and_one_changed_entry_is_judged_rightly(name):
    domain, outcomes, members = current_registry().domain(name), set(), set()
    for seed in seeds(20):
        members.add(member := generate(3, 4, domain=name, seed=seed))
        rows = member.matrix.tolist()
        assert DEFINITIONS[name](rows)
        rows[seed % 3][seed % 4] += (-1, 1, 0, 30, -30)[seed % 5]
        outcomes.add(expected := DEFINITIONS[name](rows))
        assert bool(check_domain(Instance(rows), name)) == expected
        assert bool(evaluate(domain.formula, Instance(rows), None)) == expected
    assert outcomes == {True, False}
    assert len(members) == len(seeds(20))


@pytest.mark.slow
@pytest.mark.parametrize("name", reference.DOMAINS)
def test_quotas_change_nothing_but_that_a_forbidden_pair_counts_as_0(name):
    for instance, setting in map(case, seeds(40)):
        expected, formula = DEFINITIONS[name](setting.u), current_registry().domain(name).formula
        assert bool(check_domain(instance, name)) == expected
        assert bool(evaluate(formula, instance, None)) == expected


@pytest.mark.parametrize(
    ("name", "clause"),
    [
        ("bivalued", 'Ann has 1 for "cat" and -2 for "bins" and 3 for "piano"'),
        (
            "same-order",
            'Ann has 1 for "cat" and -2 for "bins" and Ben has 2 for "cat" and 3 for "bins"',
        ),
        (
            "lexicographic",
            'Ann has 3 for "piano", and those that matter no more come to 3 in size',
        ),
        ("equal-totals", "Ann has 2 in all and Ben has 14 in all"),
    ],
)
def test_a_failure_names_what_breaks_the_domain(name, clause):
    home = Instance([[1, -2, 3], [2, 3, 9]], agents=["Ann", "Ben"], items=["cat", "bins", "piano"])
    assert check_domain(home, name).explanation == clause
