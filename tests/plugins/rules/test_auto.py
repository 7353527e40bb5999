"""The default rule."""

import os
import subprocess
import sys
from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given

from manna_axioms.pareto.market import market_weights
from manna_core import (
    Axiom,
    Guarantee,
    Instance,
    MannaWarning,
    Registry,
    UndecidedError,
    allocate,
    check_axiom,
    generate,
    hookimpl,
    maximize_sum,
    rule,
)
from manna_rules.auto.auto import STEPS, auto
from manna_rules.auto.even_loads import evening
from manna_rules.auto.trades import trades_keeping
from tests import reference
from tests.strategies import matrices

pytestmark = pytest.mark.filterwarnings("error")

HOUSEHOLD = Path(__file__).parents[3] / "docs" / "examples" / "household.csv"
CLOSE = {"model": "correlated", "parameters": {"correlation": 0.9999, "deviation": 1000}}
DIAGONAL = Instance([[5, 1, -1], [2, 6, 1], [1, 2, 7]])


def registry_with(*rules, axioms=()):
    plugin = SimpleNamespace(
        manna_rules=hookimpl(lambda: list(rules)), manna_axioms=hookimpl(lambda: list(axioms))
    )
    return Registry(plugins=[plugin])


def diagonal(instance):
    return [[0], [1], [2]]


def assert_ef1_and_po(allocation):
    assert check_axiom(allocation, "EF1")
    assert check_axiom(allocation, "PO")


@pytest.mark.slow
@given(matrices(max_items=4))
def test_small_results_are_po_and_as_fair_as_po_allows(rows):
    bundles = allocate(rows).bundles
    assert reference.po(rows, bundles)
    assert reference.ef1(rows, bundles)
    for fair in (reference.ef, reference.efx):
        if not fair(rows, bundles):
            rivals = reference.rivals(bundles)
            assert not any(fair(rows, other) and reference.po(rows, other) for other in rivals)


@pytest.mark.parametrize(
    ("n_agents", "domain", "method"),
    [
        (5, "tertiary", "nash-max-min-tertiary"),
        (5, "identical", "max-min-identical"),
        (5, "restricted", "minimax"),
        (2, "additive", "adjusted-winner"),
        (2, "restricted", "minimax"),
        (5, "additive", "a search over weights"),
        (5, "pure-bads", "a search over weights"),
    ],
)
def test_the_strongest_rule_that_fits_is_used(n_agents, domain, method):
    allocation = allocate(generate(n_agents, 120, domain=domain))
    assert allocation.method in (method, f"{method}, with ties for the worst off")
    assert_ef1_and_po(allocation)


@pytest.mark.slow
@pytest.mark.parametrize("domain", ["additive", "goods", "pure-bads"])
@pytest.mark.parametrize("shape", [(4, 13), (20, 7), (20, 100)])
def test_near_identical_agents_get_ef1_and_po(shape, domain):
    assert_ef1_and_po(allocate(generate(*shape, domain=domain, **CLOSE)))


@pytest.mark.slow
def test_a_large_instance_where_the_weights_stall_is_mended():
    allocation = allocate(generate(60, 400, **CLOSE))
    assert allocation.method.startswith("a search over weights, then moves")
    assert check_axiom(allocation, "EF1")


def without(*names):
    assert {*names} <= {step.run.__name__ for step in STEPS}
    return [step for step in STEPS if step.run.__name__ not in names]


def test_ef1_and_po_are_reached_where_no_weights_do():
    instance = Instance([[4, -5, -1, -1], [3, -3, -1, -1], [3, -3, -1, -1]])
    allocation = auto(instance, without("enumeration"))
    assert allocation.method == "a search over weights, then moves"
    assert_ef1_and_po(allocation)


def test_solve_takes_over_when_the_weights_stall():
    allocation = auto(DIAGONAL, without("enumeration", "augmenting_paths"))
    assert allocation.method == "a search for EF1 with PO"
    assert_ef1_and_po(allocation)


def test_the_last_resort_is_an_ef1_rule_improved_by_trades():
    instance = generate(10, 40, domain="goods", model="correlated")
    allocation = auto(
        instance, without("augmenting_paths", "every_solver", "ties_for_the_worst_off")
    )
    start = allocate(instance, "double-round-robin")
    assert allocation.method == "double-round-robin, then trades"
    assert check_axiom(allocation, "EF1")
    assert reference.dominates(allocation.utilities, start.utilities)


@pytest.mark.slow
@given(matrices(max_agents=4, max_items=8))
def test_each_trade_helps_and_keeps_ef1(rows):
    before = allocate(rows, "top-trading-envy-cycle")
    for after in trades_keeping(before, "EF1", steps=50):
        assert reference.dominates(after.utilities, before.utilities)
        assert reference.ef1(rows, after.bundles)
        before = after


@pytest.mark.parametrize("shape", [(2, 5), (3, 5), (12, 60)])
def test_the_result_is_ef1_when_time_has_run_out(shape):
    allocation = allocate(generate(*shape, **CLOSE), time_limit=0)
    assert check_axiom(allocation, "EF1")
    assert "; time ran out with EF1 " in allocation.method


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "chosen"),
    [
        ({"guarantees": ["EF1", "PO"]}, True),
        ({"guarantees": ["EF", "fPO"]}, True),
        ({"guarantees": ["STRICT", Guarantee("PO", domain="mixed-goods")]}, True),
        ({"guarantees": ["EF1", Guarantee("PO", domain="bads")]}, False),
        ({"guarantees": ["EF1", "PO"], "domain": "goods"}, False),
        ({"guarantees": ["EF1", "PO"], "fast": False}, False),
        ({"guarantees": ["PROP1", "PO"]}, False),
        ({"guarantees": ["EF1", "PO", "no-such-axiom"]}, False),
        ({"guarantees": ["EF1", "PO"], "domain": "no-such-domain"}, False),
    ],
)
def test_a_plugin_is_chosen_by_what_it_declares(options, chosen):
    strict = Axiom("STRICT", check=lambda *_: True, implies=["EF", "STRICT"])
    registry = registry_with(rule("mine", **options)(diagonal), axioms=[strict])
    assert (allocate(DIAGONAL, registry=registry).method == "mine") == chosen


def test_the_fairer_promise_wins():
    weak = rule("weak", guarantees=["EF1", "fPO", "MEW", "EFable"])(diagonal)
    strong = rule("strong", guarantees=["EFX", "PO"])(diagonal)
    assert allocate(DIAGONAL, registry=registry_with(weak, strong)).method == "strong"


def give_up(instance):
    raise UndecidedError


@pytest.mark.parametrize(
    ("function", "complaint"),
    [
        (lambda _: 1 / 0, "raised ZeroDivisionError"),
        (lambda _: [[0], [0], []], "returned an invalid allocation"),
        (give_up, "did not finish"),
        (lambda _: [[0, 1, 2], [], []], "broke its guarantee.*envies"),
        (lambda _: [[1], [0], [2]], "broke its guarantee.*nobody loses"),
    ],
)
def test_a_plugin_that_fails_is_named_and_passed_over(function, complaint):
    registry = registry_with(rule("mine", guarantees=["EFX", "PO"])(function))
    with pytest.warns(MannaWarning, match=f'"mine" {complaint}'):
        allocation = allocate(DIAGONAL, registry=registry)
    assert allocation.method != "mine"
    assert_ef1_and_po(allocation)


def test_a_plugin_may_call_auto():
    mine = rule("mine", guarantees=["EF1", "PO"])(lambda instance: allocate(instance, "auto"))
    assert_ef1_and_po(allocate(DIAGONAL, "mine", registry=registry_with(mine)))


def test_without_any_axioms_it_still_gives_ef1():
    registry = Registry(plugins=["manna_rules", "manna_domains"], discover=False)
    with pytest.warns(MannaWarning, match="auto went on"):
        allocation = allocate(DIAGONAL, registry=registry)
    assert check_axiom(allocation, "EF1")


def test_the_household_ends_envy_free(manna):
    document = manna("allocate", HOUSEHOLD, "--format", "json").json
    assert document["rule"] == "auto"
    assert [document["axioms"][name]["status"] for name in ("EF", "PO")] == ["holds", "holds"]


@pytest.mark.slow
def test_fast_rules_repeat_and_load_no_heavy_library():
    script = (
        "import sys; from manna_core import allocate, audit_rules, generate\n"
        "print([found.allocation.owners for found in audit_rules(generate(3, 5)).audits])\n"
        "print(allocate(generate(8, 40, domain='goods')).owners)\n"
        "print(sorted({'networkx', 'ortools', 'z3'} & set(sys.modules)))"
    )
    first, second = (
        subprocess.run(
            [sys.executable, "-c", script],
            env=os.environ | {"PYTHONHASHSEED": seed},
            capture_output=True,
            text=True,
            check=True,
        ).stdout
        for seed in "12"
    )
    assert first == second
    assert first.endswith("\n[]\n")


@pytest.mark.parametrize("levels", [5, 10**4, 10**17])
def test_even_loads_end_the_envy_where_loads_are_free_and_weights_show_po(levels):
    rng = np.random.default_rng(0)
    scores = rng.integers(1, levels + 1, (30, 40)) * rng.integers(1, 4, (30, 1))
    instance = Instance(scores * (rng.random((30, 40)) < 0.6), copies=3, load="..12")
    start = allocate(instance, "max-utilitarian")
    assert not check_axiom(start, "EF1")
    *_, (last, envious) = islice(evening(start, "EF1"), 20)
    assert not envious.any()
    assert check_axiom(last, "EF1")
    weights = market_weights(last)
    assert maximize_sum(instance, instance.matrix, weights=weights, start=last) is last
