"""Every verdict and value under quotas and entitlements equals the naive definition."""

import random

import numpy as np
import pytest

from manna_axioms.pareto.supporting_weights import supporting_weights
from manna_axioms.pareto.under_quotas import improvement_by_exchanges
from manna_core import (
    Allocation,
    DomainError,
    Instance,
    Quota,
    audit,
    check_axiom,
    current_registry,
    maximize_sum,
    measure,
)
from manna_core.formulas.view import view_of
from manna_core.model.batch import batch_of
from manna_core.solvers.readers.evaluator import evaluate
from manna_core.solvers.smt.reader import truth_at
from tests import reference
from tests.quotas.cases import case, larger, seeds

NAMES = [
    *reference.UNDER_QUOTAS,
    *("EFX3", "MEW", "max:nash", "max:item-egalitarian", "min:envious-pairs", "min:nash"),
    *("EF1-PO-MMS", "FEF1-FEF-EF1+1", "EF1+1-PROP1-EFable"),
]


def some_allocations(seed, count):
    instance, setting = case(seed)
    rng = random.Random(seed)
    efficient = [A for A in setting.feasible[:40] if setting.po(A)]
    for bundles in [
        *rng.choices(setting.feasible, k=count - 1),
        rng.choice(efficient or setting.feasible),
    ]:
        yield Allocation(instance, bundles), setting


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_check_and_formulas_equal_the_definition(name):
    axiom, outcomes = current_registry().axiom(name), set()
    for seed in seeds(50):
        for allocation, setting in some_allocations(seed, 2):
            instance, bundles = allocation.instance, allocation.bundles
            if not setting.is_defined(name):
                with pytest.raises(DomainError, match="not defined"):
                    check_axiom(allocation, name)
                continue
            expected, verdict = setting.holds(name, bundles), check_axiom(allocation, name)
            outcomes.add(expected)
            assert bool(verdict) == expected, (seed, instance, bundles)
            assert expected or (verdict.witness and verdict.explanation.endswith("."))
            if axiom.formula:
                assert bool(evaluate(axiom.formula, instance, bundles)) == expected, seed
                unknown_utilities = axiom.formula(view_of(instance, bundles, utilities=False))
                assert truth_at(unknown_utilities, instance) == expected, seed
            if expected and axiom.relaxation:
                assert evaluate(axiom.relaxation, instance, bundles), seed
    assert outcomes == {True, False}


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n in NAMES if current_registry().axiom(n).violations])
def test_vectorised_violations_equal_the_definition(name):
    for seed in seeds(25):
        instance, setting = case(seed)
        if setting.is_defined(name):
            some = setting.feasible[:: 1 + len(setting.feasible) // 12]
            batch = batch_of(instance, np.array([Allocation(instance, A).holds for A in some]))
            sizes = current_registry().axiom(name).violations(batch)
            assert (sizes == 0).tolist() == [setting.holds(name, A) for A in some], seed


@pytest.mark.slow
@pytest.mark.parametrize("name", reference.METRICS)
def test_metrics_equal_the_definition(name):
    for seed in seeds(40):
        for allocation, setting in some_allocations(seed, 2):
            value = measure(allocation, name)
            value = value.radicand if value is not None and name.endswith("mean") else value
            assert value == setting.measure(name, allocation.bundles), seed


@pytest.mark.slow
def test_feasible_envy_on_larger_bundles_says_for_whom_it_fails_and_what_it_compared():
    for seed in seeds(60):
        instance, setting = larger(seed, 4, 7)
        gains = np.random.default_rng(seed).integers(-3, 9, (4, 7)) * [[3], [1], [1], [2]]
        allocation = maximize_sum(instance, gains)
        bundles = allocation.bundles
        options = {(a, b): setting.stand_ins(bundles, a, b) for a, b in reference.pairs(bundles)}
        for name, quantifier in (("FEF", None), ("FEF1", any)):
            verdict = check_axiom(allocation, name)
            envious = {
                str(a + 1)
                for (a, b), parts in options.items()
                if not all(setting.content(a, bundles[a], b, part, quantifier) for part in parts)
            }
            assert (set(verdict.agents), bool(verdict)) == (envious, not envious), seed
            assert verdict.witness["compared"] == sum(map(bool, options.values())), seed
            if envious:
                a, b = (int(verdict.witness[key]) - 1 for key in ("agent", "other"))
                part = {int(item) - 1 for item in verdict.witness["stand_in"]}
                assert part in options[a, b]
                assert not setting.content(a, bundles[a], b, part, quantifier)


@pytest.mark.slow
def test_the_methods_for_many_agents_are_sound_and_find_most():
    found = {"weights": 0, "improvements": 0}
    for seed in seeds(120):
        for allocation, setting in some_allocations(seed, 2):
            current = list(allocation.utilities)
            if weights := supporting_weights(allocation):
                sums = [
                    np.dot(weights, reference.utilities(setting.u, A)) for A in setting.feasible
                ]
                assert min(weights) > 0
                assert np.dot(weights, np.array(current, object)) == max(sums), seed
                found["weights"] += 1
            if better := improvement_by_exchanges(allocation):
                assert reference.dominates(list(better.utilities), current), seed
                found["improvements"] += 1
    assert min(found.values()) >= 40


def test_weights_that_ties_force_are_found_though_no_decimal_gives_them():
    """Each agent has some of the items on which both tie, so the weights must be 3 to 7."""
    instance = Instance([[7] * 4, [3] * 4], load="..3")
    assert supporting_weights(Allocation(instance, [[0, 1], [2, 3]])) == [3, 7]


def test_weights_are_found_again_without_the_hint_and_a_false_hint_is_not_believed():
    rng = np.random.default_rng(1)
    instance = Instance(
        rng.choice([-1, 0, 1, 2], (30, 40), p=[0.3, 0.55, 0.1, 0.05]), copies=3, load="3..5"
    )
    best = maximize_sum(instance, instance.matrix * rng.integers(1, 6, (30, 1)))
    assert sum(best.utilities) < sum(maximize_sum(instance, instance.matrix).utilities)
    assert len(check_axiom(best, "fPO").witness["weights"]) == 30
    worst = maximize_sum(instance, -instance.matrix)
    assert not check_axiom(Allocation(instance, worst.bundles, weights=[2] * 30), "PO")


def test_a_lottery_is_the_witness_where_no_allocation_is_better():
    budget = Quota("all", "all", most=2, sized=True)
    instance = Instance([[5, 2]] * 2, copies="0..2", sizes=[2, 1], quotas=[budget])
    middle = Allocation(instance, [[1], [1]])
    assert check_axiom(middle, "PO")
    verdict = check_axiom(middle, "fPO")
    assert sum(draw["chance"] for draw in verdict.witness["lottery"]) == 1
    assert min(verdict.witness["utilities"].values()) >= 2
    assert sum(verdict.witness["utilities"].values()) == 5


def test_explanations_show_entitlements_and_stand_ins():
    home = Instance(
        {"Ann": {"a": 4, "b": 3, "c": 3}, "Ben": {"a": 4, "b": 3, "c": 3}}, entitlements=[4, 1]
    )
    assert check_axiom(Allocation(home, [[0], [1, 2]]), "WEF1").explanation == (
        "Ann envies Ben: Ann values, over the entitlements, their own bundle at 4 ÷ 4 and Ben's at "
        '6 ÷ 1, and even without "b" Ben\'s would be worth 3 ÷ 1, still more than 4 ÷ 4.'
    )
    unequal = home.replace(entitlements=None, load=[1, 2])
    assert check_axiom(Allocation(unequal, [[1], [0, 2]]), "FEF").explanation == (
        "Ann envies Ben: Ann values their own bundle at 3 and the part of Ben's that they could "
        'hold ("a") at 4. 1 of 2 ordered pairs could be compared.'
    )


@pytest.mark.parametrize(
    ("keywords", "axioms", "more_metrics"),
    [
        ({}, "EF EF1 EFX EFX3 PROP PROP1 PROPX PO", ""),
        ({"entitlements": [2, 1]}, "EF EF1 EFX EFX3 PROP PROP1 PROPX PO", ""),
        ({"copies": 2}, "EF EF1 EFX EF1+1 PROP PROP1 PROPX PO", "item-egalitarian"),
        ({"copies": "0..1"}, "EF EF1 EFX EF1+1 PO", ""),
        ({"load": [1, "1..2"]}, "EF EF1 EFX EF1+1 FEF FEF1 PO", ""),
    ],
)
def test_the_default_audit_suits_the_instance(keywords, axioms, more_metrics):
    instance = Instance([[2, -1], [1, -2]], **keywords)
    report = audit(instance, maximize_sum(instance, instance.matrix))
    assert list(report.axioms) == axioms.split()
    usual = {"utilitarian", "egalitarian", "nash", "max-envy"}
    assert set(report.metrics) == usual | set(more_metrics.split())
