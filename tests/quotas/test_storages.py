"""An instance that is stored as its bids gives what it gives as a matrix."""

import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

from manna_core import (
    Allocation,
    InputError,
    Instance,
    Quota,
    allocate,
    audit,
    check_axiom,
    current_registry,
    lottery,
    maximize_sum,
    rearranged,
    relax,
    render,
)
from manna_core.model.feasible import region_of
from manna_core.model.sparse import Cells, Sparse
from manna_core.solvers.feasible_sets.flow import best_flow
from manna_core.solvers.feasible_sets.network import network_of
from tests.quotas.cases import WITH_OPTIONAL, case, seeds

ENVY = ["EF", "EF1", "EFX", "EFX0", "EFX0g", "EF1+1", "EF2", "FEF", "FEF1", "EFX3"]
ENVY += ["1/2-EF", "2/3-EF1", "2/3-EFX"]
METRICS = ["max-envy", "envious-pairs", "utilitarian", "item-egalitarian"]


def as_bids(instance):
    """Its commonest utility becomes the rest."""
    matrix = instance.matrix
    rest = max(sorted(set(matrix.flat)), key=matrix.ravel().tolist().count)
    table = Sparse(
        Cells(matrix.shape, np.flatnonzero(matrix != rest)), matrix[matrix != rest], rest
    )
    sparse = instance.replace(table, denominator=instance.denominator)
    assert isinstance(sparse.stored.matrix, Sparse)
    return sparse


def conference(seed, n=9, m=12):
    """Few bids, each kind of rest, and limits that are a flow. It need not be feasible."""
    rng = np.random.default_rng(seed)
    is_bid, rest = rng.random((n, m)) < rng.choice([0.15, 0.4]), rng.choice([0, 0, -1, 1, 9])
    scale = [1, 1, 10**9, 10**20][seed % 4]
    scores = rng.integers(-2, 6, (n, m)).astype(object) * scale + rng.integers(0, 2, (n, m))
    forbidden = np.where(is_bid, rng.random((n, m)) < 0.1, rest == 9)
    copies = 1 + (rest != 9 and seed % 3 > 0)
    mean = copies * m // n
    keywords = {
        "load": [f"..{mean + 2}", f"{mean}..{mean + 1}", [f"..{mean + a % 3}" for a in range(n)]],
        "copies": [copies, f"..{copies}"],
        "entitlements": [None, None, (1 + np.arange(n) % 2).tolist()],
        "required": [None, None, np.argwhere(~forbidden)[:2].tolist()],
        "quotas": [
            None,
            [Quota("all", [0, 1, 2], most=2 * copies)],
            [Quota([0, 1], "all", least=2)],
        ],
    }
    chosen = {key: options[rng.integers(len(options))] for key, options in keywords.items()}
    return Instance(np.where(is_bid, scores, int(rest) * scale), forbidden=forbidden, **chosen)


def outcome(ask, *arguments, **options):
    try:
        return ask(*arguments, **options)
    except InputError as error:
        return str(error)


def changes_to(instance, old):
    repaired = allocate(instance, "max-utilitarian", keep=old)
    changes = audit(instance, repaired, axioms=[], metrics=[], keep=old).changes
    return len(changes.added) + len(changes.removed), sum(repaired.utilities)


def pairs_of_instances(count):
    for seed in seeds(count):
        dense = conference(seed) if seed % 2 and seed < WITH_OPTIONAL else case(seed)[0]
        yield seed, dense, as_bids(dense)


def test_both_are_the_same_instance():
    for seed, dense, sparse in pairs_of_instances(40):
        assert sparse == dense == pickle.loads(pickle.dumps(sparse))
        assert (hash(sparse), sparse.to_dict()) == (hash(dense), dense.to_dict())
        assert (sparse.features, sparse.top.tolist()) == (dense.features, dense.top.tolist())
        assert type(sparse.matrix) is type(sparse.forbidden) is type(sparse.required) is np.ndarray
        order = random.Random(seed).sample(range(dense.n_agents), dense.n_agents)
        assert rearranged(sparse, agents=order) == rearranged(dense, agents=order)
        assert sparse.restricted_to([1, 0]) == dense.restricted_to([1, 0])


@pytest.mark.slow
def test_both_give_the_same_verdicts_witnesses_and_reports():
    failures = 0
    for seed, dense, sparse in pairs_of_instances(120):
        gains = np.random.default_rng(seed).integers(-5, 5, dense.shape)
        if isinstance(found := outcome(maximize_sum, dense, gains), str):
            continue
        one, other = found, Allocation(sparse, found.bundles)
        for name in [*ENVY, "PROP1", "PROPX", "EQ1"]:
            verdict = outcome(lambda x, name=name: check_axiom(x, name).to_dict(), one)
            assert outcome(lambda x, name=name: check_axiom(x, name).to_dict(), other) == verdict
            failures += name in ENVY and verdict["status"] == "fails"
            axiom = current_registry().axiom(name)
            if name in ENVY and axiom.violations:
                sizes = (axiom.violations(x.batch).tolist() for x in (one, other))
                assert next(sizes) == pytest.approx(next(sizes))
                hers = (check_axiom(x, axiom.for_agent(0)).to_dict() for x in (one, other))
                assert next(hers) == next(hers)
        # Of several equally good rivals, the two may show different ones.
        assert check_axiom(other, "fPO").status == check_axiom(one, "fPO").status
        reports = [audit(x.instance, x, axioms=ENVY[:3], metrics=METRICS) for x in (one, other)]
        for kind in ("json", "text", "letters", "html") if seed % 8 < 2 else ("json",):
            assert render(reports[0], format=kind) == render(reports[1], format=kind)
    assert failures > 300


@pytest.mark.slow
@pytest.mark.parametrize(
    "verb",
    [
        lambda x: allocate(x, "max-utilitarian", shuffle=True).bundles,
        lambda x: changes_to(x, {x.agents[0]: x.items[:2]}),
        lambda x: relax(x.replace(load="..1"), "load").to_dict(),
        lambda x: lottery(x, maximize="utilitarian", max_chance="2/3").to_dict(),
    ],
)
def test_both_give_the_same_allocations_and_refusals(verb):
    for _, dense, sparse in pairs_of_instances(24):
        assert outcome(verb, sparse) == outcome(verb, dense)


@pytest.mark.slow
def test_every_other_rule_gets_the_dense_matrix():
    rules = [rule for rule in current_registry().rules if rule.name != "auto"]
    plain = Instance([[3, 0, 0, -1], [0, 0, 2, 0], [0, 1, 0, 0]])
    for dense in (plain, *(case(seed)[0] for seed in seeds(12))):
        for rule in rules:
            one, other = (outcome(allocate, x, rule) for x in (dense, as_bids(dense)))
            assert one == other, rule.name


@pytest.mark.slow
def test_auto_reaches_as_much_on_both():
    for _, dense, sparse in pairs_of_instances(24):
        if not isinstance(one := outcome(allocate, dense), str):
            other = Allocation(dense, allocate(sparse).bundles)
            for name in ("EF1", "PO"):
                assert check_axiom(other, name).status == check_axiom(one, name).status


@pytest.mark.slow
def test_a_flow_that_is_offered_few_pairs_finds_the_same_optimum_or_none():
    feasible = 0
    for seed in seeds(90):
        dense = conference(seed, 30, 40)
        sparse, network = as_bids(dense), network_of(dense.binding_limits)
        weights = np.random.default_rng(seed).integers(1, 4, (30, 1))
        whole = best_flow(network, region_of(dense), dense.matrix * weights, None)
        gains = sparse.stored.matrix * weights
        found = best_flow(network, region_of(sparse), gains, None, few=0)
        assert (found is None) == (whole is None)
        if found is not None:
            feasible += 1
            start = maximize_sum(sparse, -gains).stored_holds
            for holds in (found, best_flow(network, region_of(sparse), gains, start, few=0)):
                assert isinstance(holds, Sparse)
                assert gains[Allocation.from_holds(sparse, holds).pairs].sum() == gains[whole].sum()
    assert 40 < feasible < len(seeds(90))


@pytest.fixture
def bids(write):
    """Past the limit of a dense table, so whatever answers has made none."""
    side = 7_100
    rows = (
        f"r{a},p{(a + k * k) % side},{1 + (a * 7 + k * 13) % 89}\n"
        for a in range(side)
        for k in range(4)
    )
    return write("bids.csv", "reviewer,paper,score\n" + "".join(rows))


@pytest.mark.slow
@pytest.mark.parametrize("missing", ["0", "forbid"])
def test_a_conference_past_the_limit_is_assigned_audited_and_repaired(manna, bids, write, missing):
    conflicts = write("conflicts.csv", "reviewer,paper,conflict\nr0,p0,1\n")
    given = [bids, "--missing", missing, "--copies", 2, "--load", "..3", "--quotas", conflicts]
    result = manna("allocate", *given, "--format", "json")
    assert {result.json["axioms"][x]["status"] for x in ("EF1", "PO")} == {"holds"}
    assert "p0" not in result.json["allocation"]["r0"]
    saved = write("saved.json", result.out)
    asked = ["--axiom", "EF1,FEF1,PO", "--format", "json"]
    [again] = manna("audit", *given, "--allocation", saved, *asked).json["audits"]
    assert {again["axioms"][x]["status"] for x in ("EF1", "FEF1", "PO")} == {"holds"}
    repair = manna("allocate", *given, "--keep", saved, "--without-item", "p5", "--format", "json")
    assert (len(repair.json["changes"]["removed"]), repair.json["changes"]["added"]) == (2, [])


@pytest.mark.slow
def test_a_capped_lottery_past_the_limit_is_saved_and_drawn(manna, bids, write):
    given = [bids, "--missing", 0, "--load", "..2", "--max-chance", "1/2", "--format", "json"]
    result = manna("lottery", *given, "--time-limit", 600)
    assert result.json["axioms"]["ex-post:EF1"]["status"] == "holds"
    assert {Fraction(x["chance"]) for x in result.json["outcomes"]} == {Fraction(1, 2)}
    drawn = manna("draw", write("lottery.json", result.out), "--seed", "1", "--format", "json")
    assert drawn.json["allocation"] in [x["allocation"] for x in result.json["outcomes"]]


@pytest.mark.slow
def test_past_the_limit_the_rest_is_refused_and_a_conflict_explained(manna, bids):
    refused = manna("allocate", bids, "--missing", 0, "--load", "..2", "--rule", "round-robin")
    assert refused.status == 3
    assert "7,100 × 7,100, which is past the limit of 50,000,000 cells" in refused.err
    short = manna("allocate", bids, "--missing", 0, "--copies", 3, "--load", "..2")
    assert short.status == 2
    assert "Raise the load to 3 (write ..3)" in short.err
