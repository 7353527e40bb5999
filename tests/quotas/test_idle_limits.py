"""A limit that no allocation could break changes nothing, and no other is taken for one."""

import random

import pytest

from manna_core import (
    Allocation,
    DomainError,
    Instance,
    Quota,
    allocate,
    audit,
    check_axiom,
    current_registry,
)
from tests.quotas.cases import case, drawn, instance_of, seeds, values
from tests.reference import Setting


def with_an_idle_limit(instance, rng):
    n, m = instance.matrix.shape
    agents, items = (rng.sample(range(k), rng.randint(1, k)) for k in (n, m))
    most = [n if each.most is None else min(each.most, n) for each in instance.copies]
    quotas = [
        Quota("each", items, most=len(items)),
        Quota("all", items, most=sum(most[item] for item in items)),
        Quota(agents, "each", most=max(most)),
        Quota("all", "all", least=sum(each.least for each in instance.copies), most=sum(most)),
    ]
    if "load" not in instance.keywords and rng.random() < 0.4:
        whole = sum(instance.sizes)
        return instance.replace(load=[f"..{whole + rng.randint(0, 2)}" for _ in range(n)])
    return instance.replace(quotas=[*instance.quotas, rng.choice(quotas)])


def outcome(ask, *arguments):
    try:
        return ask(*arguments)
    except DomainError:
        return "refused"


def some_instance(seed):
    rng = random.Random(seed)
    if seed % 2:
        return case(seed)[0], rng
    value, m = values(rng), rng.randint(1, 4)
    return Instance([[value() for _ in range(m)] for _ in range(rng.randint(2, 3))]), rng


@pytest.mark.slow
def test_no_rule_and_no_verdict_changes():
    registry = current_registry()
    for seed in seeds(24):
        instance, rng = some_instance(seed)
        limited = with_an_idle_limit(instance, rng)
        assert limited != instance
        assert limited.features == instance.features, seed
        for rule in registry.rules:
            results = (
                outcome(lambda x, r=rule: allocate(x, r).bundles, x) for x in (instance, limited)
            )
            assert next(results) == next(results), (seed, rule)
        bundles = allocate(instance.replace(entitlements=None), "serial-dictatorship").bundles
        before, after = Allocation(instance, bundles), Allocation(limited, bundles)
        for axiom in registry.axioms:
            verdicts = (outcome(check_axiom, each, axiom) for each in (before, after))
            assert next(verdicts) == next(verdicts), (seed, axiom)
        assert list(audit(instance, before).axioms) == list(audit(limited, after).axioms), seed


@pytest.mark.slow
def test_what_is_dropped_admits_nothing_new():
    dropped = 0
    for seed in seeds(200):
        rng = random.Random(seed)
        rows, options = drawn(rng, rng.randint(1, 3), rng.randint(1, 3))
        instance = instance_of(rows, **options)
        kept = {limit.name for limit in instance.binding_limits}
        quotas = [q for k, q in enumerate(options.get("quotas", ()), 1) if f"quota {k}" in kept]
        fewer = options | {"quotas": quotas, "load": options["load"] if "load" in kept else None}
        if len(kept) < len(instance.limits):
            dropped += 1
            assert Setting(rows, **fewer).feasible == Setting(rows, **options).feasible, seed
    assert dropped > 30


def test_the_instance_still_shows_and_saves_it():
    instance = Instance([[1, 2], [2, 1]], load="..2")
    assert not instance.features
    assert (instance.to_dict()["load"], instance.limits[1].name) == ("..2", "load")
    assert instance.replace(copies=2, load="..1").features == {"quotas"}
