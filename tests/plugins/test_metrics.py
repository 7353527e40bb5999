from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from manna_core import (
    Allocation,
    InputError,
    Instance,
    Metric,
    Root,
    audit,
    check_axiom,
    current_registry,
    measure,
    solve,
)
from tests import reference
from tests.quotas.cases import case, seeds
from tests.strategies import divisions


@pytest.mark.slow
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


@pytest.mark.slow
@given(divisions(max_items=4), st.sampled_from(list(reference.METRICS)))
def test_max_min_and_approx(division, metric):
    rows, bundles = division
    allocation = Allocation(Instance(rows), bundles)
    assert bool(check_axiom(allocation, f"max:{metric}")) == reference.maximal(metric, *division)
    assert bool(check_axiom(allocation, f"min:{metric}")) == reference.holds(
        f"min:{metric}", *division
    )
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


def small_cases(count):
    """Instances with quotas and entitlements, and with the sizes of their utilities alone."""
    for instance, setting in map(case, seeds(count)):
        yield instance, setting
        rows = [list(map(abs, row)) for row in setting.u]
        yield Instance(rows), reference.Setting(rows)


@pytest.mark.slow
@pytest.mark.parametrize("p", [-3, -1, 0, 1, 2])
def test_a_power_mean_equals_the_definition_alone_and_in_solve(p):
    name = f"p-mean:{p}"
    for instance, setting in small_cases(7):
        values = []
        for bundles in setting.feasible:
            power = reference.p_mean_to_a_power(p, setting.u, bundles)
            expected = None if power is None else Root(power, abs(p) or instance.n_agents)
            assert measure(Allocation(instance, bundles), name) == expected
            values += [expected] * (expected is not None)
        assert solve(instance, maximize=name).value == max(values, default=None)
        assert solve(instance, minimize=name, solver="cp-sat").value == min(values, default=None)


@pytest.mark.parametrize("name", ["p-mean:", "p-mean:1/2", "p-mean:-inf", "p-mean:101"])
def test_a_power_that_is_not_a_small_whole_number_is_refused(name):
    with pytest.raises(InputError, match="a whole number p from -100 to 100"):
        current_registry().metric(name)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["enumeration", "cp-sat"])
@pytest.mark.parametrize("name", ["min:envious-pairs", "min:gini", "min:disutility-nash-mean"])
def test_solve_meets_a_minimum_beside_another_goal(name, solver):
    for instance, setting in small_cases(4):
        fitting = [A for A in setting.feasible if setting.holds(name, A)]
        solution = solve(instance, require=name, maximize="utilitarian", solver=solver)
        assert solution.allocation.bundles in fitting
        assert solution.value == max(sum(reference.utilities(setting.u, A)) for A in fitting)


@pytest.mark.slow
@given(divisions(max_items=4), st.sampled_from(["1/3", "3/4", "1"]))
def test_a_ratio_says_which_approximations_hold(division, alpha):
    allocation = Allocation(Instance(division[0]), division[1])
    for name in ("MMS", "EFX"):
        is_enough = measure(allocation, f"{name}-ratio") >= Fraction(alpha)
        assert bool(check_axiom(allocation, f"{alpha}-{name}")) == is_enough
