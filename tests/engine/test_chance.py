import random
from collections import Counter

import numpy as np
import pytest

from manna_core import (
    Allocation,
    Domain,
    DomainError,
    InputError,
    Instance,
    MannaWarning,
    Quota,
    Registry,
    Rule,
    allocate,
    falsify,
    hookimpl,
    rearranged,
)

PLUGIN = """
from manna_core import Allocation, hookimpl, rule

@rule("raffle")
def raffle(instance, rng):
    return Allocation.from_owners(instance, rng.integers(instance.n_agents, size=instance.n_items))

@hookimpl
def manna_rules():
    return [raffle]
"""
ALIKE = Instance([[1] * 12] * 3)


@pytest.mark.slow
def test_a_rule_that_takes_rng_is_seeded_and_the_seed_is_on_record(manna, write):
    file, plugin = write("alike.json", ALIKE.to_dict()), write("raffle.py", PLUGIN)

    def run(verb, *flags):
        return manna(verb, file, "--rule", "raffle", "--plugin", plugin, "--axiom", "EF", *flags)

    first, again, other = (run("allocate", "--seed", s, "--format", "json").json for s in (4, 4, 5))
    assert first == again
    assert first["allocation"] != other["allocation"]
    assert (first["seed"], other["seed"]) == (4, 5)
    [audited] = run("audit", "--seed", 4, "--format", "json").json["audits"]
    assert (audited["allocation"], audited["seed"]) == (first["allocation"], 4)
    assert all("with seed 4." in run(verb, "--seed", 4).out for verb in ("allocate", "audit"))
    assert manna("allocate", file, "--seed", 4, "--format", "json").json["seed"] is None


@pytest.mark.slow
def test_shuffling_gives_each_agent_her_chance(manna, write):
    tie = Instance([[1], [1], [1]])
    winners = [allocate(tie, "round-robin", seed=s, shuffle=True).owners[0] for s in range(150)]
    assert min(Counter(winners)[agent] for agent in range(3)) >= 35
    run = manna("allocate", write("tie.json", tie.to_dict()), "--shuffle", "--seed", 7)
    assert "The agents were shuffled with seed 7." in run.out


def test_shuffling_keeps_each_agent_her_own_row_quotas_and_weight():
    def by_name(instance):
        wishes = {"Ann": [0, 1], "Ben": [2], "Cy": []}
        weights = [len(wishes[name]) + 1 for name in instance.agents]
        return Allocation(instance, map(wishes.get, instance.agents), weights=weights)

    rule = Rule("wishes", function=by_name, handles=["quotas", "entitlements"])
    quotas = {"load": [2, 1, 0], "required": [("Ben", 2)], "quotas": [Quota([2], "all", most=0)]}
    instance = Instance(np.arange(9).reshape(3, 3), agents=["Ann", "Ben", "Cy"], **quotas)
    for seed in range(8):
        result = allocate(instance, rule, seed=seed, shuffle=True)
        assert (result.bundles, result.weights) == (((0, 1), (2,), ()), (3, 2, 1))


def test_a_shuffle_never_takes_a_rule_outside_its_domain():
    class Plugin:
        @hookimpl
        def manna_domains(self):
            return [Domain("sorted", check=lambda i: bool((np.diff(i.matrix[:, 0]) > 0).all()))]

    rule = Rule("first", function=lambda i: {i.agents[0]: i.items}, domain="sorted")
    rows = [[k] for k in range(9)]
    with pytest.raises(DomainError, match="Leave out --shuffle"):
        allocate(rows, rule, shuffle=True, registry=Registry(plugins=[Plugin()]))


def dealer(draw):
    return Rule("dealer", function=lambda i: Allocation.from_owners(i, [draw(3) for _ in i.items]))


@pytest.mark.parametrize("draw", [random.randrange, np.random.randint], ids=["python", "numpy"])
def test_a_rule_that_draws_its_own_numbers_is_noticed(draw):
    with pytest.warns(MannaWarning, match="does not repeat"):
        allocate(ALIKE, dealer(draw))


@pytest.mark.filterwarnings("error")
def test_a_rule_that_seeds_itself_is_let_be():
    allocate(ALIKE, dealer(lambda count: random.seed(1) or random.randrange(count)))


def test_a_bad_seed_or_position_is_refused():
    with pytest.raises(InputError, match="seed"):
        allocate(ALIKE, seed=-1)
    for agents in ([0, 0], [3], [-1]):
        with pytest.raises(InputError, match="positions below 3"):
            rearranged(ALIKE, agents=agents)


def test_falsify_notices_a_generator_of_the_rules_own():
    with pytest.warns(MannaWarning, match="does not repeat"):
        falsify(dealer(random.Random(0).randrange), min_agents=3, max_agents=3, tries=30)
