from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from manna_core import (
    Allocation,
    Instance,
    Metric,
    Root,
    audit,
    check_axiom,
    current_registry,
    measure,
)
from tests import reference
from tests.strategies import divisions


@pytest.mark.parametrize("metric", current_registry().metrics, ids=lambda metric: metric.name)
@given(divisions(max_agents=4))
def test_values_equal_the_definition(metric, division):
    allocation = Allocation(Instance(division[0]), division[1])
    expected = reference.METRICS[metric.name](*division)
    if "mean" in metric.name and expected is not None:
        expected = Root(expected, len(division[0]))
    assert measure(allocation, metric) == expected
    if metric.formula:
        assert measure(allocation, Metric("its formula", formula=metric.formula)) == expected


@given(divisions(max_items=4), st.sampled_from(list(reference.METRICS)))
def test_max_and_approx(division, metric):
    rows, bundles = division
    allocation = Allocation(Instance(rows), bundles)
    assert bool(check_axiom(allocation, f"max:{metric}")) == reference.maximal(metric, *division)
    values = [reference.METRICS[metric](rows, each) for each in reference.rivals(bundles)]
    own, defined = reference.METRICS[metric](*division), [v for v in values if v is not None]
    share = Fraction(2, 3) ** (len(rows) if "mean" in metric else 1)
    expected = not defined or (own is not None and own >= share * max(defined))
    assert bool(check_axiom(allocation, f"approx:{metric}:2/3")) == expected


def test_negative_factors_are_flagged():
    report = audit([[2, -4, 1], [-4, 2, 1]], [[1, 2], [0]], metrics="nash,nash-mean")
    assert report.metrics == {"nash": 12, "nash-mean": None}
    assert report.notes["nash"].startswith("2 factors are negative")


def test_a_product_of_thousands_of_digits_is_written_whole():
    instance = Instance([[10**20] * 300] * 300)
    report = audit(instance, [[item] for item in range(300)], axioms=[], metrics="nash,nash-mean")
    values = {name: entry["value"] for name, entry in report.to_dict()["metrics"].items()}
    assert values == {"nash": "1" + "0" * 6000, "nash-mean": str(10**20)}
