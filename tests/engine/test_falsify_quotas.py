import json
from collections import Counter
from random import Random

import numpy as np
import pytest

import manna_core
from manna_core import (
    Allocation,
    Axiom,
    DomainError,
    Guarantee,
    InputError,
    Instance,
    Rule,
    allocate,
    falsify,
    maximize_sum,
    render,
    solutions,
)
from manna_core.engine.falsify.quota_drawing import drawn_keywords
from tests.engine.replaying import replay

PLUGIN = """
from manna_core import Guarantee, allocate, hookimpl, rule

@rule("blind", handles=["entitlements"], guarantees=[Guarantee("EF1", handles=["entitlements"])])
def blind(instance):
    return allocate(instance.replace(entitlements=None), "double-round-robin").bundles

@hookimpl
def manna_rules():
    return [blind]
"""
SMALL = {"max_agents": 3, "max_items": 4, "tries": 100}


def ignoring(keyword):
    def function(instance):
        return maximize_sum(instance.replace(**{keyword: None}), instance.matrix).bundles

    return Rule("careless", function=function, handles=["quotas"])


@pytest.mark.slow
def test_quotas_of_every_kind_are_drawn_and_can_be_met():
    rng, seen = Random(0), Counter()
    for _ in range(120):
        n, m = rng.randint(1, 3), rng.randint(0, 3)
        keywords = drawn_keywords(n, m, ["entitlements", "quotas"], rng)
        instance = Instance(np.zeros((n, m), dtype=int), **keywords)
        seen.update(list(instance.keywords))
        assert solutions(instance, limit=1)
    assert len(seen) == 7
    assert min(seen.values()) >= 5


@pytest.mark.slow
@pytest.mark.parametrize("keyword", ["copies", "load", "forbidden", "required", "quotas"])
def test_a_rule_that_ignores_one_kind_is_caught_with_only_that_kind(keyword):
    rule = ignoring(keyword)
    result = falsify(rule, **SMALL)
    [finding] = result.results
    assert (finding.status, list(finding.instance.keywords)) == ("invalid", [keyword])
    assert finding.instance.matrix.size <= 4
    assert solutions(finding.instance, limit=1)
    document = json.loads(render(result, format="json"))
    assert document["schema"] == 2
    with pytest.raises(manna_core.PluginError, match="breaks 1 quota"):
        exec(document["results"][0]["replay"], {**vars(manna_core), "rule": rule})


@pytest.mark.slow
def test_a_counterexample_shows_its_entitlements_and_the_command_carries_them(
    manna, write, monkeypatch
):
    run = manna("falsify", "blind", "--plugin", write("mine.py", PLUGIN), "--tries", 100)
    assert "BROKEN GUARANTEE" in run.out
    assert "- entitlements, by agent: " in run.out
    assert replay(run.out.splitlines()[-1], manna, monkeypatch).status == 1


@pytest.mark.slow
def test_a_guarantee_is_tested_only_where_it_says():
    plain = Guarantee("EF1", domain="goods")
    rule = Rule(
        "mine", function=lambda i: allocate(i, "round-robin"), guarantees=[plain], handles="quotas"
    )
    result = falsify(rule, **SMALL)
    assert [(f.status, f.features) for f in result.results] == [("no-counterexample", ())]
    assert "It was also run with quotas. Invalid results: none" in result.notes[0]
    assert falsify(rule, axioms="EF1", domain="goods", **SMALL).status == "no-counterexample"
    [finding] = falsify(rule, axioms="EF1", domain="goods", draw="quotas", **SMALL).results
    assert (finding.status, finding.declared) == ("counterexample", False)
    assert "is not promised with quotas" in falsify(rule, load="..2", **SMALL).notes[0]


@pytest.mark.slow
def test_quotas_that_have_no_part_in_a_fault_are_shrunk_away():
    first = True

    def function(instance):
        nonlocal first
        first &= not instance.features
        return maximize_sum(instance, instance.matrix) if first or instance.n_items < 2 else None

    [finding] = falsify(Rule("late", function=function, handles="quotas"), **SMALL).results
    assert finding.instance == Instance([[0, 0]])


@pytest.mark.slow
@pytest.mark.parametrize("exhaustive", [False, True])
def test_given_quotas_are_on_every_instance(exhaustive):
    seen = []

    def function(instance):
        seen.append(instance)
        return Allocation.from_owners(instance, range(instance.n_items))

    rule = Rule("diagonal", function=function, handles=["quotas", "entitlements"])
    given = {"load": 1, "entitlements": "2,1", "max_items": 3, "values": [-1, 1]}
    result = falsify(rule, axioms="EF1", exhaustive=exhaustive, **given)
    assert result.status == "counterexample"
    assert (result.max_agents, result.to_dict()["load"]) == (2, "1")
    assert {(i.matrix.shape, i.entitlements, str(i.load[0])) for i in seen} == {
        ((1, 1), (1,), "1"),
        ((2, 2), (2, 1), "1"),
    }


@pytest.mark.slow
def test_instances_where_an_axiom_is_not_defined_count_neither_way():
    plain_only = Axiom("PLAIN", check=lambda *_: True)
    [finding] = falsify("round-robin", axioms=plain_only, **SMALL).results
    assert (finding.status, finding.features, finding.undecided) == ("no-counterexample", (), 0)
    assert 0 < finding.tried < SMALL["tries"]


@pytest.mark.slow
def test_quotas_that_nothing_meets_clear_nothing():
    [finding] = falsify("round-robin", axioms="EF", copies=9, **SMALL).results
    assert (finding.status, finding.cause) == ("unknown", "empty")


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"entitlements": [1, 2]}, DomainError, "does not handle entitlements"),
        ({"draw": "entitlements"}, DomainError, "does not handle entitlements"),
        ({"load": 1, "properties": "resource-monotone"}, DomainError, "not defined with quotas"),
        ({"load": "3..1"}, InputError, "runs backward"),
        ({"draw": "loads"}, InputError, "--draw takes"),
        ({"draw": "quotas", "exhaustive": True}, InputError, "draws nothing"),
        ({"min_agents": 4, "max_agents": 3}, InputError, "4 or more"),
        ({"min_agents": 3, "domain": "two-agents"}, InputError, "Lower it"),
    ],
)
def test_a_bad_request_is_refused(options, error, words):
    with pytest.raises(error, match=words):
        falsify("round-robin", **options)


def test_an_upper_load_is_met_where_there_are_no_items():
    assert allocate(Instance([[], []], load="..2")).bundles == ((), ())
