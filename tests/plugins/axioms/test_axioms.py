from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from manna_core import Allocation, Batch, Instance, check_axiom, current_registry
from manna_core.solvers.readers.evaluator import evaluate
from tests import reference
from tests.strategies import divisions, matrices

REGISTRY = current_registry()
NAMES = [axiom.name for axiom in REGISTRY.axioms if axiom.name in reference.AXIOMS]
MIXED = ["EF1-PROPX-EQ1", "PROP1-PO-EFable", "EQX-EFX0-PROP"]


def allocation_of(rows, bundles):
    return Allocation(Instance(rows), bundles)


def having(part):
    return [name for name in NAMES + MIXED if getattr(REGISTRY.axiom(name), part)]


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES + MIXED)
@given(divisions())
def test_check_and_formula_equal_the_definition(name, division):
    allocation, axiom = allocation_of(*division), REGISTRY.axiom(name)
    expected = reference.holds(name, *division)
    verdict = check_axiom(allocation, name)
    assert bool(verdict) == expected
    if not expected:
        assert verdict.witness
        assert verdict.explanation.endswith(".")
    if axiom.formula:
        assert bool(evaluate(axiom.formula, allocation.instance, allocation.bundles)) == expected


@pytest.mark.slow
@given(divisions(), st.lists(st.sampled_from(NAMES), min_size=3, max_size=3))
def test_any_three_axioms_combine(division, parts):
    name = "-".join(parts)
    assert bool(check_axiom(allocation_of(*division), name)) == reference.holds(name, *division)


@pytest.mark.slow
@pytest.mark.parametrize("name", having("violations"))
@settings(max_examples=25)
@given(matrices(max_items=4))
def test_vectorised_violations_equal_the_definition(name, rows):
    instance = Instance(rows)
    owners = list(product(range(instance.n_agents), repeat=instance.n_items))
    sizes = REGISTRY.axiom(name).violations(Batch(instance, np.array(owners, dtype=np.intp)))
    bundles = reference.allocations(instance.n_agents, range(instance.n_items))
    assert (sizes == 0).tolist() == [reference.holds(name, rows, each) for each in bundles]


@pytest.mark.slow
@pytest.mark.parametrize("name", having("relaxation"))
@settings(max_examples=25)
@given(divisions(max_items=4))
def test_relaxations_and_cuts_keep_every_allocation_that_holds(name, division):
    allocation, axiom = allocation_of(*division), REGISTRY.axiom(name)
    instance, cut = allocation.instance, check_axiom(allocation, name).cut
    if cut:
        assert not evaluate(cut, instance, allocation.bundles)
    for bundles in reference.rivals(division[1]):
        other = Allocation(instance, bundles)
        if check_axiom(other, name):
            assert evaluate(axiom.relaxation, instance, other.bundles)
            assert not cut or evaluate(cut, instance, other.bundles)


@pytest.mark.slow
@given(divisions(), st.randoms(use_true_random=False))
def test_declared_symmetry_and_implications_are_true(division, random):
    rows, bundles = division
    agents = random.sample(range(len(rows)), len(rows))
    items = random.sample(range(len(rows[0])), len(rows[0]))
    allocation = allocation_of(rows, bundles)
    shuffled = allocation_of(
        [[rows[a][o] for o in items] for a in agents],
        [[items.index(o) for o in bundles[a]] for a in agents],
    )
    for axiom in map(REGISTRY.axiom, NAMES):
        holds = bool(check_axiom(allocation, axiom))
        assert axiom.symmetric
        assert bool(check_axiom(shuffled, axiom)) == holds
        assert not holds or all(check_axiom(allocation, weaker) for weaker in axiom.implies)


@pytest.mark.slow
@given(divisions(max_agents=4))
def test_one_stored_row_gives_the_same_verdicts_as_its_copies(division):
    rows, bundles = division
    shared = allocation_of([rows[0]] * len(rows), bundles)
    copied = allocation_of([list(rows[0]) for _ in rows], bundles)
    for name in NAMES:
        assert check_axiom(shared, name) == check_axiom(copied, name)


@pytest.mark.slow
@settings(max_examples=150)
@given(divisions(max_agents=4, max_items=6))
def test_the_witness_of_fpo_can_be_checked(division):
    rows, bundles = division
    witness = check_axiom(allocation_of(rows, bundles), "fPO").witness
    if "weights" in witness:
        weights = list(witness["weights"].values())
        assert min(weights) > 0
        for owner, bundle in enumerate(bundles):
            for item in bundle:
                weighted = [weight * row[item] for weight, row in zip(weights, rows, strict=True)]
                assert weighted[owner] == max(weighted)
    elif "trades" in witness:
        gains = [0] * len(rows)
        for trade in witness["trades"]:
            giver, taker, item = (int(trade[key]) - 1 for key in ("from", "to", "item"))
            assert item in bundles[giver]
            assert 0 < trade["share"] <= 1
            gains[giver] -= trade["share"] * rows[giver][item]
            gains[taker] += trade["share"] * rows[taker][item]
        assert min(gains) >= 0
        assert gains[int(witness["agent"]) - 1] == witness["gain"] > 0
    else:
        better = [[int(item) - 1 for item in bundle] for bundle in witness["allocation"].values()]
        before, after = reference.utilities(rows, bundles), reference.utilities(rows, better)
        assert reference.dominates(after, before)


HOUSE = Instance(
    {
        "Ann": {"piano": 2, "dishes": -4, "cat": 1, "lamp": Fraction(1, 2)},
        "Ben": {"piano": 3, "dishes": -1, "cat": 4, "lamp": 1},
    }
)


@pytest.mark.parametrize(
    ("name", "anns", "sentence"),
    [
        (
            "EF1",
            ["dishes", "cat"],
            "Ann envies Ben: Ann values their own bundle at -3 and Ben's at 2.5, "
            'and even without "dishes" would have 1, still less than 2.5.',
        ),
        (
            "EFX",
            ["dishes", "cat"],
            "Ann envies Ben: Ann values their own bundle at -3 and Ben's at 2.5, "
            'and without "lamp" Ben\'s would be worth 2, still more than -3.',
        ),
        (
            "PROPX",
            ["dishes", "cat"],
            'Ann has -3, less than a share of -0.5 ÷ 2 (-0.25), and with "lamp" would have '
            "only -2.5.",
        ),
        (
            "EQ1",
            ["dishes", "cat"],
            'Ann has -3 while Ben has 4, and even without "dishes" Ann would have only 1.',
        ),
    ],
)
def test_a_failure_is_one_sentence_to_check_with_a_pencil(name, anns, sentence):
    bens = [item for item in HOUSE.items if item not in anns]
    verdict = check_axiom(Allocation.from_names(HOUSE, {"Ann": anns, "Ben": bens}), name)
    assert verdict.explanation == sentence
