"""The rules under quotas and entitlements, against the naive definitions."""

import math
import random
from functools import partial

import numpy as np
import pytest

from manna_core import (
    Allocation,
    Axiom,
    DomainError,
    Guarantee,
    Instance,
    Metric,
    PluginError,
    allocate,
    audit,
    audit_rules,
    check_axiom,
    generate,
    measure,
    prove,
    rule,
    solve,
    to_exact,
)
from manna_rules.auto import searching, weighing
from manna_rules.auto.auto import Step, auto
from manna_rules.spreading import spread
from tests import reference
from tests.quotas.cases import case, larger, seeds, values

pytestmark = pytest.mark.filterwarnings("error")


def nash_key(utilities):
    positive = [x for x in utilities if x > 0]
    return len(positive), math.prod(positive)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("max-utilitarian", sum),
        ("max-egalitarian", min),
        ("leximin", sorted),
        ("max-nash-welfare", nash_key),
    ],
)
def test_the_optimal_rules_are_optimal(name, key):
    tried = 0
    for seed in seeds(70):
        instance, setting = case(seed)
        if name != "max-nash-welfare" or (
            "quotas" in instance.features and not len(instance.pure_bads)
        ):
            found = allocate(instance.replace(entitlements=None), name)
            best = max(key(reference.utilities(setting.u, A)) for A in setting.feasible)
            assert key(found.utilities) == best, seed
            assert name == "max-egalitarian" or setting.po(found.bundles), seed
            tried += 1
    assert tried > 20


def has_spare(setting, bundles):
    """Whether someone holds an item that she does not want, and could simply give up."""
    return any(
        setting.is_feasible(
            [reference.without(x, o) if b == a else x for b, x in enumerate(bundles)]
        )
        for a, own in enumerate(bundles)
        for o in own
        if setting.u[a][o] <= 0
    )


@pytest.mark.slow
def test_auto_is_efficient_and_as_fair_as_it_says_and_as_can_be():
    for seed in seeds(100):
        instance, setting = case(seed)
        if "quotas" not in instance.features:
            continue
        found = allocate(instance)
        assert setting.po(found.bundles), seed
        assert not has_spare(setting, found.bundles), seed
        reached = found.method.removeprefix("PO with ").partition(",")[0]
        rivals = [A for A in setting.feasible if setting.po(A) and not has_spare(setting, A)]
        if reached in reference.UNDER_QUOTAS:
            assert setting.holds(reached, found.bundles), seed
            fair = [
                min(reference.utilities(setting.u, A)) for A in rivals if setting.holds(reached, A)
            ]
            assert reached != "EF1+1" or min(found.utilities) == max(fair), seed
        else:
            assert not any(setting.holds("EF1+1", A) for A in rivals), seed


@pytest.mark.slow
@pytest.mark.parametrize("name", ["auto", "round-robin", "max-utilitarian"])
def test_larger_results_are_feasible_with_nothing_unwanted_to_spare(name):
    for seed in seeds(12):
        instance, setting = larger(seed, 6, 9)
        bundles = allocate(instance.replace(entitlements=None), name).bundles
        assert setting.is_feasible(bundles)
        assert name == "round-robin" or not has_spare(setting, bundles), seed


def bids(seed, n_agents=40, n_items=120):
    rng = np.random.default_rng(seed)
    keen = rng.random((n_agents, 1)) * rng.random(n_items) ** 8
    rows = np.where(rng.random(keen.shape) < keen, rng.integers(1, 3, keen.shape), 0)
    return Instance(rows, copies=3, load="8..10", forbidden=rng.random(keen.shape) < 0.01)


@pytest.mark.slow
def test_bids_end_ef1_and_po_near_the_best_total():
    instance = bids(0)
    highest, found = allocate(instance, "max-utilitarian"), allocate(instance)
    assert not check_axiom(highest, "EF1")
    assert reference.Setting(instance.matrix.tolist()).ef(found.bundles, quantifier=any)
    assert check_axiom(Allocation(instance, found.bundles), "fPO")
    total, best = sum(found.utilities), sum(highest.utilities)
    assert best - total <= best // 10
    assert found.method.startswith("PO with EF1, and ")
    assert str(best) in found.method
    assert solve(instance, require=["EF1", "PO"]).solver == "candidates"


def test_auto_falls_back_on_a_good_and_a_chore_and_on_feasible_envy():
    assert allocate(Instance([[1, -1]] * 2, load=1)).method.startswith("PO with EF1+1")
    found = allocate(Instance([[5, 4, 3, 2, 1]] * 2, load=[1, 4]))
    assert found.method == "PO with FEF1, and all of the best possible total, 15"
    assert found.utilities == (5, 10)


@pytest.mark.parametrize(
    "keywords", [{}, {"load": "..8"}, {"copies": 2}, {"entitlements": [1, 2, 1, 1]}]
)
def test_auto_spreads_what_nobody_minds(keywords):
    found = allocate(Instance(np.zeros((4, 8), int), **keywords))
    assert len(set(map(len, found.bundles))) == 1


def weighted(seed, sign):
    rng = random.Random(seed)
    value, n, m = values(rng), rng.randint(2, 4), rng.randint(0, 8)
    rows = [[sign * abs(value()) if sign else value() for _ in range(m)] for _ in range(n)]
    weights = [rng.choice([1, 2, 3, 7, "1/3"]) for _ in range(n)]
    return Instance(rows, entitlements=weights), reference.Setting(rows, weights)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "sign", "axiom"),
    [
        ("weighted-picking", 1, "EF1"),
        ("weighted-picking", -1, "EF1"),
        ("proportional-rounding", 0, "PROP1"),
        ("auto", 0, "EF1"),
    ],
)
def test_guarantees_with_entitlements(name, sign, axiom):
    for seed in seeds(40 if name == "auto" else 150):
        instance, setting = weighted(seed, sign)
        found = allocate(instance, name)
        assert setting.holds(axiom, found.bundles), seed
        assert name != "proportional-rounding" or check_axiom(found, "fPO"), seed


@pytest.mark.parametrize("domain", ["additive", "goods", "bads"])
def test_the_search_over_weights_heeds_entitlements(domain):
    instance = generate(12, 80, domain=domain).replace(entitlements=[1, 2, 3, 5] * 3)
    found = allocate(instance)
    assert found.method == "a search over weights"
    assert check_axiom(found, "EF1")
    assert check_axiom(found, "PO")


SHARED = Instance([[3, 1], [1, 3]], copies="1..2")


def test_code_that_does_not_say_it_handles_quotas_is_refused_or_read_by_its_formula():
    allocation = Allocation(SHARED, [[0, 1], [1]])
    with pytest.raises(DomainError, match=r"needs an instance without quotas(?s:.*)auto"):
        allocate(SHARED, "double-round-robin")
    skipped = {skip.rule: skip.cause for skip in audit_rules(SHARED).skipped}
    assert skipped["double-round-robin"] == "domain"
    with pytest.raises(DomainError, match=r"declare handles=\['quotas'\]"):
        audit(SHARED, allocation, axioms=[Axiom("OLD", check=lambda *_: True)])
    with pytest.raises(DomainError, match="does not say"):
        measure(allocation, Metric("old", function=lambda *_: 1))
    both = Axiom("BOTH", check=lambda *_: False, formula=lambda view: view.total(0) == 5)
    assert check_axiom(allocation, both)
    assert solve(SHARED, require=both, count=True).count == 2
    boaster = Axiom("BOAST", check=lambda _, found: found.owners[0] == 0, handles=["quotas"])
    with pytest.raises(PluginError, match=r"no owners. Use bundles"):
        check_axiom(allocation, boaster)


def test_a_guarantee_is_about_plain_instances_unless_it_says_more():
    claims = ["EF", Guarantee("EF1", handles=["quotas"])]
    mine = rule("mine", guarantees=claims, handles=["quotas"])(lambda instance: [[0], [1]])
    assert list(audit(SHARED, allocate(SHARED, mine), rule=mine).guarantees) == ["EF1"]


@pytest.mark.slow
def test_prove_under_a_load_and_with_entitlements():
    size = {"min_agents": 2, "min_items": 2, "max_agents": 2, "max_items": 2}
    proof = prove("exists", "EF1", load=1, **size)
    assert proof.instance.load[0] == (1, 1)
    assert all(min(row) < 0 < max(row) for row in proof.instance.matrix.tolist())
    assert (proof.to_dict()["schema"], proof.to_dict()["load"]) == (2, "1")
    assert prove("exists", "EF1+1", load=1, **size)
    assert prove("exists", "EF1+1", load=1, max_agents=2, max_items=2).empty == ((1, 2), (2, 1))
    assert prove("exists", "EF1", domain="goods", entitlements=[3, 1], max_agents=2, max_items=3)
    proof = prove("implies", "EF1", "EF", copies=2, min_agents=3, max_agents=3, max_items=2)
    assert set(map(len, proof.allocation.holders)) == {2}
    with pytest.raises(DomainError, match="PROP is not defined"):
        prove("exists", "PROP", copies="0..1", **size)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("entitlements", [None, [1, 10**400, 1]])
def test_the_floats_that_steer_auto_do_not_overflow(entitlements):
    instance, setting = case(419)  # one agent has nothing, and envies by 2^55
    assert setting.po(allocate(instance.replace(entitlements=entitlements)).bundles)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_weights_found_on_rounded_scores_are_checked_on_the_exact_ones(seed):
    def tuned(**effort):
        raising = partial(weighing.raising_the_envious, **effort)
        runs = [searching.any_allocation, weighing.highest_total, raising]
        return auto(instance, list(map(Step, runs)))

    rng = np.random.default_rng(seed)
    rows = [[to_exact(x) for x in row] for row in rng.random((3, 5)) ** 3 * [[1], [3], [9]]]
    instance, setting = Instance(rows, load="1..3"), reference.Setting(rows)
    assert instance.matrix.dtype == object
    rivals = [A for A in setting.feasible if all(1 <= len(bundle) <= 3 for bundle in A)]
    plain, rounded, crude = tuned(), tuned(long=0), tuned(long=0, bits=5)
    assert rounded.method.partition(",")[0] == plain.method.partition(",")[0]
    for found in (rounded, crude):
        assert found.method.startswith("PO with EF1,") == setting.holds("EF1", found.bundles)
        for gains in (np.subtract(reference.utilities(rows, A), found.utilities) for A in rivals):
            assert min(gains) < 0 or not any(gains)


def test_where_nobody_envies_auto_keeps_the_total():
    instance = Instance([[9, 8, 1], [1, 2, 7]], load="..2", copies="0..1")
    assert allocate(instance).utilities == (17, 7)


@pytest.mark.parametrize("utility", [0, 3])
def test_auto_spreads_indifferent_holders(utility):
    found = allocate(Instance(np.full((10, 5), utility), load=1, copies="..10"))
    assert list(map(len, found.holders)) == [2] * 5


def test_spreading_changes_no_utility_and_breaks_no_limit():
    for seed in seeds(100):
        instance, setting = case(seed)
        flat = instance.replace(np.sign(instance.matrix.astype(float)).astype(int))
        before = Allocation(flat, random.Random(seed).choice(setting.feasible))
        after = spread(before, holders=True)
        assert setting.is_feasible(after.bundles), seed
        assert after.utilities == before.utilities, seed
