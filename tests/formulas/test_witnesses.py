"""Every comparison in a witness is false, of the very numbers that it names."""

import re
from fractions import Fraction
from functools import partial
from types import SimpleNamespace

import pytest

from manna_core import Allocation, Axiom, Instance, check_axiom
from tests.formulas.random_formulas import Writer, compiled, every_allocation, random_instance

pytestmark = pytest.mark.filterwarnings("ignore:.*never reads the entitlements")


def functions(instance, bundles, items, agents):
    """What a witness's names mean, worked out from the instance alone."""

    def value(a, b):
        return sum(instance.utility(a, o) for o in bundles[b])

    def top(o):
        allowed = (a for a in agents if not instance.forbidden[a, o])
        return max((instance.utility(a, o) for a in allowed), default=0)

    assert all(o in items for bundle in bundles.values() for o in bundle)
    return {
        "value": value,
        "top": top,
        "utility": instance.utility,
        "owns": lambda a, o: o in bundles[a],
        "size": lambda a: len(bundles[a]),
        "total": lambda a: sum(value(a, b) for b in agents),
    }


def worst_part(instance, parts, a):
    return min(sum(instance.utility(a, int(item) - 1) for item in part) for part in parts)


def calculate(text, names):
    text = re.sub(r"(?<![\w.])[\d.]*\d", lambda number: f"F('{number[0]}')", text)
    text = re.sub(r"(?:agent|item) F\('(\d+)'\)", lambda label: str(int(label[1]) - 1), text)
    extremes = {"max": lambda *parts: max(parts), "min": lambda *parts: min(parts)}
    return eval(text, {"F": Fraction, "false": False, **extremes, **names})


def count_checked(allocation, witness):
    instance, checked = allocation.instance, 0
    bundles = dict(enumerate(allocation.bundles))
    names = functions(instance, bundles, range(instance.n_items), list(bundles))
    for letter, named in witness.get("allocations", {}).items():
        bundles = {int(a) - 1: [int(item) - 1 for item in own] for a, own in named.items()}
        items = [int(item) - 1 for item in witness.get("parts", {}).get(letter, instance.items)]
        assert list(named) == list(witness.get("groups", {}).get(letter, instance.agents))
        names[letter] = SimpleNamespace(**functions(instance, bundles, items, list(bundles)))
    for letter, parts in witness.get("splits", {}).items():
        names[letter] = SimpleNamespace(maximin=partial(worst_part, instance, parts))
    texts = (witness.get(key, "false").split(" or ") for key in ("clause", "reading"))
    for clause, reading in zip(*texts, strict=True):
        assert reading == "…" or not calculate(reading, {}), reading
        sides = (re.split(" [<>=!]=? ", text) for text in (clause, reading))
        for in_names, in_numbers in zip(*sides, strict=True):
            # A split does not say whose entitlements its parts count over.
            weighted = "maximin" in in_names and "entitlements" in instance.features
            if "…" not in in_names and not weighted:
                assert calculate(in_names, names) == calculate(in_numbers, {}), clause
                checked += bool(re.search(r"\b[XYZ]\d*\.", in_names))
    return checked


@pytest.mark.slow
def test_witnesses_of_random_formulas_are_true_to_their_numbers():
    about_other_scenes = 0
    for seed in range(700):
        source = Writer(seed).formula(2 + seed % 2)
        formula, allocations = compiled(source), every_allocation(random_instance(seed))
        allocation = allocations[seed % len(allocations)]
        verdict = check_axiom(allocation, Axiom("random", formula=formula))
        if verdict:
            verdict = check_axiom(allocation, Axiom("not", formula=lambda v, p=formula: ~p(v)))
        print(seed, source, verdict.explanation)
        assert "not (" not in verdict.explanation
        about_other_scenes += count_checked(allocation, verdict.witness or {})
    assert about_other_scenes > 50


HOME = Instance([[4, 3, -1], [1, 1, -2]], agents=["Ann", "Ben"], items=["piano", "cat", "dishes"])


def has_her_share(view):
    return view.every_allocation(
        lambda split: split.any(split.value(0, b) <= view.value(0, 0) for b in view.agents)
    )


def could_be_richer(view):
    return ~view.every_allocation(lambda other: other.value(1, 1) <= 2)


@pytest.mark.parametrize(
    ("formula", "explanation"),
    [
        (
            has_her_share,
            "It needs X.value(Ann, Ann) <= value(Ann, Ann) or X.value(Ann, Ben) <= "
            "value(Ann, Ann), but here that reads 6 <= -1 or 0 <= -1. "
            "X is an allocation that gives Ann {piano, cat, dishes} and Ben {}.",
        ),
        (
            could_be_richer,
            "It asks for an allocation, and no such allocation exists. It needs "
            "X.value(Ben, Ben) > 2, but here that reads 2 > 2. X is an allocation that gives "
            "Ann {dishes} and Ben {piano, cat}. It is only an example. All 8 fall short.",
        ),
        (
            lambda v: v.restricted(lambda o: v.top(o) > 0, lambda p: p.size(0) >= v.size(0)),
            "It needs X.size(Ann) >= size(Ann), but here that reads 0 >= 1. "
            "X is this allocation with only {piano, cat}.",
        ),
        (
            lambda v: v.value(0, 0) >= 0.75 * v.maximin(0),
            "It needs value(Ann, Ann) >= 0.75 * X.maximin(Ann), but here that reads "
            "-1 >= 0.75 * 3. X is a best split, into {piano, dishes} and {cat}.",
        ),
        (
            lambda v: v.among([1], lambda group: group.total(0) > v.total(0)),
            "It needs X.total(Ben) > total(Ann), but here that reads 2 > 6. "
            "X is this allocation among Ben with only {piano, cat}.",
        ),
        (
            lambda v: ~(v.owns(0, 2) & (v.size(1) == 2)),
            'It needs not owns(Ann, "dishes") or size(Ben) != 2, '
            "but here that reads false or 2 != 2.",
        ),
    ],
)
def test_quantifiers_parts_and_negations_are_explained(formula, explanation):
    verdict = check_axiom(Allocation(HOME, [[2], [0, 1]]), Axiom("mine", formula=formula))
    assert verdict.explanation == explanation
