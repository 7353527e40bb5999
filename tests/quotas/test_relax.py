"""Optional and soft quotas, willing holders and even loads, against the naive reference."""

import pickle
import random
from functools import cache
from itertools import product

import numpy as np
import pytest

from manna_core import (
    Allocation,
    InfeasibleError,
    InputError,
    Instance,
    Quota,
    allocate,
    audit,
    relax,
    solutions,
    solve,
)
from manna_core.engine.relax import penalties
from manna_core.engine.relax.even import with_even_loads
from manna_core.engine.relax.relax import with_willing
from manna_core.model.feasible import region_of
from manna_core.model.limits import lifted
from manna_core.solvers.feasible_sets.network import network_of
from tests import reference
from tests.quotas.cases import WITH_OPTIONAL, case, drawn, instance_of, made_optional, seeds
from tests.reference import OrNothing, Setting


def total(setting, split):
    return sum(reference.utilities(setting.u, split))


def bundles_of(instance):
    return sorted(found.bundles for found in solutions(instance))


def agrees(instance, setting, feasible):
    """In `allocate`, `solve` and the audit of PO."""
    worth = {split: reference.utilities(setting.u, split) for split in feasible}
    efficient = {
        split: not any(v != u and all(map(lambda x, y: x >= y, v, u)) for v in worth.values())
        for split, u in worth.items()
    }
    best = max(map(sum, worth.values()))
    assert sum(worth[allocate(instance, "max-utilitarian").bundles]) == best
    assert efficient[solve(instance, require="PO").allocation.bundles]
    found = solve(instance, maximize="egalitarian").allocation
    assert min(worth[found.bundles]) == max(map(min, worth.values()))
    for split in random.Random(0).sample(feasible, min(3, len(feasible))):
        verdict = audit(instance, Allocation(instance, split), axioms=["PO"], metrics=[]).axioms[
            "PO"
        ]
        assert verdict.status == ("holds" if efficient[split] else "fails")


@pytest.mark.slow
def test_optional_quotas_agree_with_the_reference():
    for seed in range(WITH_OPTIONAL, WITH_OPTIONAL + len(seeds(30))):
        instance, setting = case(seed)
        assert bundles_of(instance) == sorted(setting.feasible), seed
        agrees(instance, setting, setting.feasible)


@cache
def soft_case(seed):
    """An infeasible instance, its soft names, the hard part, and the naive count of misses."""
    rng = random.Random(seed)
    while True:
        n, m = rng.choice([(2, 2), (2, 3), (3, 2), (3, 3)])
        rows, options = drawn(rng, n, m)
        options = made_optional(rng, options, n, m) if seed >= WITH_OPTIONAL else options
        quotas = dict(enumerate(options.get("quotas", ()), 1))
        names = ["copies", "load", *(f"quota {k}" for k in quotas)]
        soft = rng.sample(names, rng.randint(1, 2))
        kept = options | {"quotas": [q for k, q in quotas.items() if f"quota {k}" not in soft]}
        kept |= {"copies": [(0, None)] * m} if "copies" in soft else {}
        kept |= {"load": None} if "load" in soft else {}
        whole, hard = Setting(rows, **options), Setting(rows, **kept)
        if not whole.feasible and hard.feasible:
            break
    blocks = [(whole.agents, [o], *whole.copies[o], False) for o in whole.items] + whole.blocks

    def missed(split):
        units = 0
        for agents, items, least, most, sized in blocks:
            held = sum(
                whole.sizes[o] if sized else 1 for a in agents for o in split[a] if o in items
            )
            if held or not isinstance(least, OrNothing):
                units += max(0, least - held, 0 if most is None else held - most)
        return units

    return instance_of(rows, **options), soft, hard, missed


@pytest.mark.slow
def test_soft_quotas_give_way_by_the_fewest_units_where_that_allows_most():
    for seed in seeds(45):
        instance, soft, hard, missed = soft_case(seed)
        fewest = min(map(missed, hard.feasible))
        best = max(total(hard, split) for split in hard.feasible if missed(split) == fewest)
        loosened = relax(instance, soft)
        feasible = bundles_of(loosened)
        assert set(feasible) <= set(hard.feasible), seed
        assert set(map(missed, feasible)) == {fewest}, seed
        assert max(total(hard, split) for split in feasible) == best, seed
        agrees(loosened, hard, feasible)


@pytest.mark.slow
@pytest.mark.parametrize("engine", [penalties.by_slacks, penalties.by_enumeration])
def test_each_engine_finds_the_nearest(engine):
    for seed in seeds(30):
        instance, names, hard, missed = soft_case(seed)
        soft = [x for x in instance.limits if x.given_name in names]
        limits = tuple(lifted(x) if x in soft else x for x in instance.limits)
        region, gains = region_of(instance)._replace(limits=limits), instance.matrix
        holds = engine(region, soft, gains, 1 + 20 * int(abs(gains).max()), 2)
        found = tuple(tuple(np.flatnonzero(row).tolist()) for row in holds)
        ranks = {split: (-missed(split), total(hard, split)) for split in hard.feasible}
        assert ranks[found] == max(ranks.values()), seed


@pytest.mark.slow
@pytest.mark.parametrize("wanted", [1, 2])
def test_willing_holders_fall_short_by_the_least(wanted):
    for seed in seeds(45):
        instance, setting = case(seed)
        needs = [min(wanted, len(setting.u), 9 if x is None else x) for _, x in setting.copies]
        short = {
            split: sum(
                max(
                    0, needs[o] - sum(o in split[a] and setting.u[a][o] > 0 for a in setting.agents)
                )
                for o in setting.items
            )
            for split in setting.feasible
        }
        nearest = [split for split in short if short[split] == min(short.values())]
        result = with_willing(instance, wanted)
        feasible = bundles_of(result)
        assert set(feasible) <= set(nearest), seed
        best = allocate(result, "max-utilitarian").bundles
        assert total(setting, best) == max(total(setting, split) for split in nearest), seed
        assert allocate(result.replace(entitlements=None), "round-robin").bundles in feasible, seed


def test_willing_holders_are_one_more_limit_of_a_flow():
    rows = np.random.default_rng(0).choice([-1, 0, 1], (12, 30), p=[0.3, 0.5, 0.2])
    result = with_willing(Instance(rows, copies=2, load=5), 1)
    assert len(result.quotas) > 20
    assert len(result.binding_limits) == 3
    assert network_of(result.binding_limits)
    with pytest.raises(InputError, match='the quota "willing" for item'):
        Allocation(result, allocate(Instance(-rows, copies=2, load=5), "max-utilitarian").bundles)


@pytest.mark.slow
def test_even_loads_have_the_least_sum_of_squares():
    rng = random.Random(0)
    for _ in range(40):
        n, m = rng.choice([(3, 6), (4, 5), (2, 8)])
        chances = [rng.choice([0.1, 0.5, 1]) for _ in range(n)]
        takers = [[a for a in range(n) if rng.random() < chances[a]] or [0] for _ in range(m)]
        forbidden = [(a, o) for o in range(m) for a in range(n) if a not in takers[o]]
        rows = [[rng.randint(-3, 3) for _ in range(m)] for _ in range(n)]
        least = min(sum(x.count(a) ** 2 for a in range(n)) for x in product(*takers))
        feasible = bundles_of(with_even_loads(Instance(rows, forbidden=forbidden)))
        assert {sum(len(bundle) ** 2 for bundle in split) for split in feasible} == {least}


@pytest.mark.slow
def test_even_loads_keep_to_the_other_limits():
    for seed in seeds(45):
        instance, setting = case(seed)
        feasible = bundles_of(with_even_loads(instance))
        assert feasible, seed
        assert set(feasible) <= set(setting.feasible), seed


@pytest.mark.parametrize(
    ("keywords", "loads"),
    [
        ({}, "2..3"),
        ({"copies": 2}, "4..5"),
        ({"load": {0: "..1"}}, ["1", "3", "3"]),
        ({"sizes": [9, 1, 1, 1, 1, 1, 1]}, "3..9"),
        ({"copies": "..2"}, "4"),  # the highest sum leaves out the item that nobody likes
    ],
)
def test_even_loads(keywords, loads):
    result = with_even_loads(Instance([[1, 1, 1, 1, 1, 1, -1]] * 3, **keywords))
    assert result.to_dict()["load"] == loads


@pytest.mark.slow
def test_among_many_items_of_unlike_sizes_no_narrower_band_fits():
    rng = np.random.default_rng(0)
    sizes = rng.choice([2, 3, 4, 8], 16).tolist()
    instance = Instance(rng.integers(-3, 3, (4, 16)), sizes=sizes)
    [(least, most)] = set(with_even_loads(instance).load)
    assert solve(instance.replace(load=f"{least}..{most}"))
    assert not solve(instance.replace(load=f"..{most - 1}"))
    assert not solve(instance.replace(load=f"{least + 1}..{most}"))
    result = with_even_loads(instance.replace(load={0: "..3", 1: "30.."}))
    assert (result.load[0].most, result.load[1].least) == (3, 30)
    assert result.load[2].most < most
    assert solve(result)


def test_only_the_block_that_must_gives_way_and_a_note_says_so():
    clash = Quota("each", [0, 1], most=1, name="Monday")
    instance = Instance([[3, 3], [1, 1]], agents=["Ann", "Ben"], copies=[2, 1], quotas=[clash])
    loosened = relax(instance, "monday")
    assert [(q.agents, q.most) for q in loosened.quotas] == [(("Ann",), 2), (("Ben",), 1)]
    assert loosened.notes == (
        'With --soft, 1 limit gave way. The quota "Monday" for Ann ran 1 over: 2 instead of at '
        "most 1.",
    )
    assert relax(loosened, "copies") is loosened
    with pytest.raises(InputError, match='Did you mean "Monday"'):
        relax(instance, "Mondy")
    with pytest.raises(InfeasibleError, match="--soft copies"):
        relax(instance, "load")


@pytest.mark.parametrize("text", ["0 or 3..4", "None or 3 to 4", " 0 OR 3-4"])
def test_an_optional_range_is_kept_apart_from_its_hull(text):
    instance = Instance([[1]] * 4, copies=text)
    assert instance.to_dict()["copies"] == "0 or 3..4"
    assert tuple(instance.copies[0]) == (0, 4)
    assert pickle.loads(pickle.dumps(instance)) == instance != instance.replace(copies="..4")
    with pytest.raises(InputError, match="must be 0 or 3 to 4, not 1"):
        Allocation(instance, [[0], [], [], []])
