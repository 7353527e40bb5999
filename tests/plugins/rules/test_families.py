from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from manna_core import (
    Allocation,
    DomainError,
    InputError,
    Instance,
    Metric,
    Registry,
    Root,
    allocate,
    current_registry,
    hookimpl,
    measure,
    solutions,
)


def test_a_picking_sequence_repeats():
    instance = Instance([[6, 5, 4, 3, 2, 1]] * 2)
    assert allocate(instance, "picking:1221").bundles == ((0, 3, 4), (1, 2, 5))
    assert allocate(instance, "picking:12") == allocate(instance, "round-robin")
    assert allocate(instance.replace(load=[4, 2]), "picking:1221").bundles == ((0, 3, 4, 5), (1, 2))
    assert allocate([[2, 1]] * 10, "picking:10.1").owners == (9, 0)
    assert current_registry().rule("Picking:1.2") is current_registry().rule("picking:12")


@pytest.mark.parametrize("name", ["picking:", "picking:120", "picking:ab", "picking:1..2"])
def test_a_bad_sequence_is_refused(name):
    with pytest.raises(InputError, match="order of their turns"):
        current_registry().rule(name)


def test_a_sequence_never_leaves_out_a_further_agent_in_silence():
    with pytest.raises(DomainError, match="exactly 2 agents, but there are 3"):
        allocate([[1]] * 3, "picking:1221")


class Plugin:
    @hookimpl
    def manna_metrics(self):
        return [
            Metric("first", function=lambda _, allocation: allocation.utilities[0]),
            Metric("nothing", function=lambda _, allocation: None),
        ]


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "quotas"), list(product(range(4), [{}, {"load": "1..2"}])))
def test_best_reaches_the_maximum_and_its_ratio_is_one(seed, quotas):
    instance = Instance(np.random.default_rng(seed).integers(-3, 7, (3, 4)), **quotas)
    every = solutions(instance)
    for metric in ("nash", "egalitarian", "utilitarian"):
        best = allocate(instance, f"best:{metric}")
        assert measure(best, metric) == max(measure(each, metric) for each in every)
        assert measure(best, f"ratio:{metric}") == 1


def test_a_plugins_metric_is_a_rule_where_the_metric_is_defined():
    registry, instance = Registry(plugins=[Plugin()]), Instance([[1, -1, 2], [5, 5, 5]])
    assert allocate(instance, "best:first", registry=registry).bundles == ((0, 2), (1,))
    assert allocate(instance, "best:nothing", registry=registry).instance == instance
    with pytest.raises(DomainError, match="without quotas"):
        allocate(instance.replace(load="1..2"), "best:first", registry=registry)


@pytest.mark.parametrize(
    ("rows", "metric", "share"),
    [
        ([[1, 4], [3, 2]], "utilitarian", Fraction(3, 7)),
        ([[1, 4], [3, 2]], "nash-mean", Root(Fraction(1, 6), 2)),
        ([[-4, -1], [-2, -5]], "utilitarian", Fraction(1, 3)),
        ([[-4, 1], [2, -5]], "utilitarian", -3),
        ([[-4, 0], [0, -5]], "utilitarian", 0),
        ([[0, 0], [0, 0]], "utilitarian", 1),
        ([[-4, 1], [2, 5]], "nash-mean", None),
    ],
)
def test_the_ratio_is_exact(rows, metric, share):
    assert measure(Allocation(Instance(rows), [[0], [1]]), f"ratio:{metric}") == share


def test_best_minimises_a_metric_for_which_lower_is_better():
    assert allocate([[3, 1], [1, 3]], "best:max-envy").bundles == ((0,), (1,))


def test_a_dictator_under_quotas_takes_her_best_bundle_that_leaves_the_rest_a_way():
    instance = Instance([[5, 4, -1, -2], [9, 9, 0, 9]], load=["..3", "..2"], forbidden=[(1, 2)])
    assert allocate(instance, "serial-dictatorship").bundles == ((0, 1, 2), (3,))
    firsts = {allocate(instance, "random-priority", seed=seed).owners[0] for seed in range(9)}
    assert firsts == {0, 1}
