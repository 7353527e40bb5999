"""The rules that give lotteries."""

import random
from fractions import Fraction

import numpy as np
import pytest
import z3

from manna_core import (
    Axiom,
    DomainError,
    InfeasibleError,
    InputError,
    Instance,
    Lottery,
    Metric,
    PluginError,
    Quota,
    UndecidedError,
    allocate,
    check_axiom,
    generate,
    lottery,
    measure,
    rule,
)
from tests import reference
from tests.lotteries import naive
from tests.plugins.rules.test_auto import registry_with
from tests.quotas.cases import case, seeds, values
from tests.quotas.test_rules import bids

pytestmark = pytest.mark.filterwarnings("error")


def plain(seed, most_agents=4, most_items=7):
    rng = random.Random(seed)
    value, m = values(rng), rng.randint(0, most_items)
    rows = [[value() for _ in range(m)] for _ in range(rng.randint(1, most_agents))]
    return Instance(rows), reference.Setting(rows)


@pytest.mark.slow
def test_eating_meets_its_guarantees():
    for seed in seeds(80):
        instance, setting = plain(seed)
        outcomes = naive.listed(lottery(instance, "probabilistic-serial"))
        is_mixed = instance.matrix.min(initial=0) < 0 < instance.matrix.max(initial=0)
        assert naive.holds("SD-EF", setting, outcomes), seed
        assert naive.holds("EF1+1" if is_mixed else "EF1", setting, outcomes), seed


def test_the_example_of_bogomolnaia_and_moulin():
    instance = Instance([[4, 3, 2, 1]] * 2 + [[3, 4, 1, 2]] * 2)
    assert lottery(instance, "probabilistic-serial").chances[0] == (0.5, 0, 0.5, 0)
    ordered = lottery(instance, "random-order:round-robin")
    assert ordered.chances[0] == tuple(Fraction(x, 12) for x in (5, 1, 5, 1))
    assert not check_axiom(ordered, "ex-ante:PO")


@pytest.mark.slow
def test_a_draw_of_a_random_order_is_an_outcome_of_its_lottery():
    instance = generate(3, 5).replace(load="1..2")
    for name in ("random-priority", "random-order:round-robin"):
        outcomes = dict(lottery(instance, name).outcomes)
        assert {allocate(instance, name, seed=seed) for seed in range(40)} == {*outcomes}
    assert allocate(generate(30, 5), "random-order:round-robin")
    with pytest.raises(UndecidedError, match="every order"):
        lottery(generate(30, 5), "random-priority")


def test_allocate_draws_from_a_rules_lottery():
    instance = generate(3, 5)
    found = lottery(instance, "probabilistic-serial")
    assert all(
        allocate(instance, "probabilistic-serial", seed=k) == found.draw(k) for k in range(5)
    )


def test_a_sample_is_not_passed_off_as_a_lottery():
    sampler = rule("sampler")(lambda instance, *, rng: [[0], []][:: rng.choice([1, -1])])
    with pytest.raises(DomainError, match="no exact lottery"):
        lottery([[1], [1]], sampler)
    assert len(lottery([[1], [1]], "round-robin").outcomes) == 1


@pytest.mark.slow
def test_the_default_is_fair_before_and_after():
    for seed in seeds(30):
        instance, setting = plain(seed)
        found = lottery(instance)
        assert naive.holds("ex-ante:EF", setting, naive.listed(found)), seed
        assert naive.holds("EF1", setting, naive.listed(found)), seed
        assert ("ex-post:PO" in found.method) == bool(check_axiom(found, "PO")), seed


@pytest.mark.slow
def test_under_quotas_the_default_claims_only_what_holds():
    unfair = 0
    for seed in seeds(40):
        instance, setting = case(seed)
        found = lottery(instance)
        claims = found.method.partition("; verified ")[2].replace("ex-post:", "").split(", ")
        assert all(naive.holds(x, setting, naive.listed(found)) for x in claims if x), seed
        unfair += "ex-ante:EF" not in claims
    assert 0 < unfair < 30


def test_a_prize_is_shared_by_entitlements():
    found = lottery(Instance([[6], [4], [1]], entitlements=[2, 1, 1]))
    assert found.chances == ((0.5,), (0.25,), (0.25,))


@pytest.mark.slow
@pytest.mark.parametrize("cap", [Fraction(1, 2), Fraction(1, 3), Fraction(4, 5)])
def test_capped_bids_are_fair_and_near_the_bound(cap):
    instance = bids(0)
    bound = sum(lottery(instance, maximize="utilitarian", max_chance=cap).utilities)
    found = lottery(instance, max_chance=cap)
    assert max(map(max, found.chances)) <= cap
    assert sum(found.utilities) >= bound * 0.97
    setting = reference.Setting(instance.matrix.tolist())
    assert all(setting.ef(x.bundles, quantifier=any) for x, _ in found.outcomes)


@pytest.mark.slow
def test_a_cap_does_not_bind_required_pairs_and_works_where_quotas_are_no_flow():
    clashes = [Quota("each", pair, most=1) for pair in ([0, 1], [1, 2])]
    instance = generate(4, 4).replace(required=[(0, 3)], quotas=clashes)
    chances = np.array(lottery(instance, max_chance="1/3").chances)
    assert (chances[0, 3], chances[:, :3].max()) == (1, Fraction(1, 3))


def test_a_cap_out_of_reach_names_the_item_and_a_cap_that_would_do():
    rows = {name: {"easy": 1, "hard": 1} for name in ("Ann", "Ben", "Cleo", "Dan")}
    instance = Instance(rows, copies=2, forbidden=[("Ann", "hard")])
    with pytest.raises(InfeasibleError, match=r'"hard" needs 2 holders, and only 3 .* 2/3 or more'):
        lottery(instance, max_chance=0.5)
    assert max(map(max, lottery(instance, max_chance="2/3").chances)) == Fraction(2, 3)
    crowded = Instance(rows, load=["..1", "..1", "0", "0"], forbidden=[("Dan", "hard")])
    with pytest.raises(InfeasibleError, match=r'copies of "easy" and "hard".* load of'):
        lottery(crowded, max_chance="2/5")


@pytest.mark.parametrize("cap", [0, 1.5, -1, "often", 1 / 3])
def test_a_cap_is_a_chance(cap):
    with pytest.raises(InputError, match="above 0 and at most 1"):
        lottery([[1], [1]], max_chance=cap)


def test_a_rule_must_take_a_cap_and_keep_it():
    with pytest.raises(InputError, match="takes no highest chance"):
        lottery([[1], [1]], "probabilistic-serial", max_chance=0.5)
    careless = rule("careless")(lambda x, max_chance=None: Lottery(x, [([[0], []], 1)]))
    with pytest.raises(PluginError, match="above 1/2"):
        lottery([[1], [1]], careless, max_chance=0.5)


def test_the_known_impossibility_is_proved():
    with pytest.raises(InfeasibleError, match="No lottery is ex-ante:PROP"):
        lottery([[1, 2], [1, 3]], require="ex-ante:PROP,ex-post:EF1,ex-post:fPO")
    assert lottery([[1, 2], [1, 3]], require="ex-ante:PROP,ex-post:EF1,ex-post:PO")


def test_out_of_effort_is_no_proof():
    with pytest.raises(UndecidedError):
        lottery(generate(6, 30), require="ex-ante:EQ,EQX,PO", effort=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("keywords", [{"load": 1}, {"load": "..2"}, {"entitlements": [1, 2] * 15}])
def test_many_agents_eat_within_their_limits(keywords):
    rng = np.random.default_rng(0)
    rows = np.argsort(np.argsort(rng.random((30, 4)) + np.arange(4) / 3)) + 1
    copies = "..8" if "load" in keywords else 3
    found = lottery(Instance(rows, copies=copies, **keywords))
    setting = reference.Setting(rows.tolist(), keywords.get("entitlements"))
    assert naive.holds("ex-ante:EF", setting, naive.listed(found))
    assert found.method.startswith("simultaneous eating; verified ex-ante:EF")


def test_an_outcome_without_a_value_is_never_the_best():
    with pytest.raises(InfeasibleError):
        lottery([[1], [2]], require="ex-ante:EF", minimize="subsidy")
    partial = Metric("partial", function=lambda _, found: None if found.bundles[0] else -5)
    assert lottery([[1], [1]], maximize=partial).chances == ((0,), (1,))


def test_cases_within_cases_come_to_an_end():
    def formula(view):
        own = view.value(0, 0)
        return ((own >= 0) & view.any(k * own == 1 for k in (6, 3, 2))) | (5 * own == 1)

    found = lottery([[1], [1]], require=Axiom("odd", formula=formula, ex_ante=True))
    assert found.utilities[0] in [Fraction(1, k) for k in (2, 3, 5, 6)]


def test_a_random_order_keeps_only_the_guarantees_that_survive_mixing():
    claims = ["ex-ante:PO", "fPO", "SD-EF", "population-monotone", "strategyproof"]
    registry = registry_with(rule("mine", guarantees=claims)(lambda instance: None))
    kept = [claim.axiom for claim in registry.rule("random-order:mine").guarantees]
    assert kept == ["fPO", "SD-EF", "strategyproof", "anonymous"]


def test_a_cap_of_one_changes_nothing_and_a_lottery_may_be_the_start():
    fair = lottery([[6], [4], [1]])
    assert lottery(fair.instance, max_chance=1) == fair
    assert lottery(fair.instance, require="ex-ante:EF", start=fair) == fair


@pytest.mark.slow
def test_pareto_optimality_before_the_draw_is_decided_under_quotas():
    instance = Instance([[2, 8, 2], [3, 0, 7], [1, 3, 7]], copies="..1")
    setting = reference.Setting(instance.matrix.tolist(), copies=[(0, 1)] * 3)
    with pytest.raises(InfeasibleError):
        lottery(instance, require="ex-ante:EF,EF1,ex-ante:PO", effort=20)
    fair = [A for A in setting.feasible if setting.holds("EF1", A)]
    solver, variables = naive.programme(setting, fair, ["ex-ante:EF"])
    assert solver.check(*naive.efficient(setting, variables)) == z3.unsat


@pytest.mark.slow
def test_the_default_heeds_preferences_where_it_finds_no_pareto_optimal_outcomes():
    rng = np.random.default_rng(0)
    rows = rng.integers(1, 20, 7) + rng.integers(0, 8, (8, 7))
    found, eaten = lottery(Instance(rows, copies="..1")), lottery(rows, "probabilistic-serial")
    assert found.method == "a search; verified ex-ante:EF, ex-post:EF1"
    assert sum(found.utilities) >= sum(eaten.utilities) * Fraction(99, 100)


def test_what_is_asked_of_every_outcome_stays_so_before_the_draw():
    coin = lottery([[1], [1]])
    assert not check_axiom(coin, "ex-ante:ex-post:EF")
    assert measure(coin, "ex-ante:expected:egalitarian") == 0
    with pytest.raises(InfeasibleError, match="EF: every outcome would have to be"):
        lottery(coin.instance, require="EF")
