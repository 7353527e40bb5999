import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from manna_core import DomainError, Instance, allocate, check_domain, current_registry
from manna_core.solvers.evaluator import evaluate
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
}
COMBINED = ["identical+pure-goods", "tertiary+pure-bads", "mixed-goods+identical+binary"]


def test_every_domain_is_defined_here():
    assert {domain.name for domain in current_registry().domains} == set(DEFINITIONS)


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
