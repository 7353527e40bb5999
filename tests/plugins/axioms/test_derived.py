"""Names, witnesses and proofs of the families of axioms."""

from fractions import Fraction

import numpy as np
import pytest

from manna_core import (
    Allocation,
    DomainError,
    InputError,
    Instance,
    allocate,
    check_axiom,
    current_registry,
    measure,
    prove,
    solve,
)
from tests import reference

PLUGIN = """
from manna_core import agent_axiom, axiom, hookimpl

@agent_axiom("AS-MANY", symmetric=True)
def as_many(view, a):
    return view.all(view.size(a) >= view.size(b) - 1 for b in view.agents)

@axiom("EVEN")
def even(instance, allocation):
    return instance.n_items % 2 == 0

@hookimpl
def manna_axioms():
    return [as_many, even]
"""
TRIO = Instance([[1] * 5] * 3, agents=["Ann", "Ben", "Cy"], items=list("abcde"))
UNEVEN = Allocation(TRIO, [[0], [1], [2, 3, 4]])


@pytest.mark.slow
def test_makers_take_axioms_from_a_plugin_file(manna, write):
    files = [write("trio.json", TRIO.to_dict()), "--plugin", write("mine.py", PLUGIN)]
    given = ["--allocation", write("given.json", UNEVEN.to_dict()), "--format", "json"]
    names = "pairwise:AS-MANY,epistemic:AS-MANY,pairwise:EVEN,groupwise:EVEN"
    verdicts = manna("audit", *files, *given, "--axiom", names).json["audits"][0]["axioms"]
    assert [x["status"] for x in verdicts.values()] == ["fails", "holds", "holds", "fails"]
    assert verdicts["pairwise:AS-MANY"]["agents"] == ["Ann", "Ben"]
    assert verdicts["groupwise:EVEN"]["witness"]["group"] == ["Ann", "Ben", "Cy"]
    certificate = verdicts["epistemic:AS-MANY"]["witness"]["agents"]["Ann"]["allocation"]
    assert (certificate["Ann"], len(certificate["Ben"])) == (["a"], 2)
    assert manna("solve", *files, "--require", "epistemic:AS-MANY,pairwise:EVEN").status == 0
    assert "EVEN is about a whole" in manna("solve", *files, "--require", "epistemic:EVEN").err


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("pmms", "PMMS"),
        ("Pairwise:mms", "pairwise:MMS"),
        ("min-share:3/4-mms", "min-share:3/4-MMS"),
        ("pairwise:(ef1-efx-efx)", "pairwise:(EF1-EFX-EFX)"),
        ("(pairwise:ef1)-efx-efx", "(pairwise:EF1)-EFX-EFX"),
        ("3/4-MMS-ef2-MMS:3", "3/4-MMS-EF2-MMS:3"),
        ("EF1-min-share:EFX-PO", "EF1-min-share:EFX-PO"),
        ("0.5-gmms", "0.5-GMMS"),
    ],
)
def test_a_name_leads_back_to_its_axiom(typed, name):
    axiom = current_registry().axiom(typed)
    assert axiom.name == name
    assert current_registry().axiom(name) is axiom


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("pairwise:EF1-EFX-EFX", "several ways"),
        ("pairwise:EFY", 'No axiom is called "EFY"'),
        ("min-share:PO", "PO is about a whole allocation"),
        ("MMS:0", "whole number d of 1 or more"),
        ("5/4-MMS", "above 0 and at most 1"),
        ("1/0-MMS", "above 0 and at most 1"),
        ("1/2-PO", "PO subtracts her own value.* F one of"),
    ],
)
def test_a_bad_name_says_how_to_write_it(name, words):
    with pytest.raises(InputError, match=words):
        current_registry().axiom(name)


@pytest.mark.parametrize("name", ["PMMS", "GPROP", "APS", "MMS:2", "epistemic:APS"])
def test_what_has_no_meaning_under_quotas_is_refused(name):
    allocation = Allocation(TRIO.replace(load="..3"), UNEVEN.bundles)
    with pytest.raises(DomainError, match="not defined with quotas"):
        check_axiom(allocation, name)
    with pytest.raises(DomainError, match="not defined with quotas"):
        measure(allocation, f"satisfied:{name}")


@pytest.mark.parametrize(
    ("name", "bundles", "sentence"),
    [
        (
            "PMMS",
            [[0], [1], [2, 3, 4]],
            "MMS among Ann and Cy, with only their items: Ann has 1, but could split the items "
            "into {a, c} and {d, e}, worth 2 and 2, and be sure of 2.",
        ),
        (
            "EEFX",
            [[0], [1], [2, 3, 4]],
            "EFX holds for Ann, with the same bundle, on giving Ann {a}, Ben {b, c} and Cy {d, "
            "e}. EFX holds for Ben, with the same bundle, on giving Ann {a, c}, Ben {b} and Cy "
            "{d, e}.",
        ),
        (
            "EEFX",
            [[], [1], [0, 2, 3, 4]],
            "However the items that Ann does not hold are dealt, EFX fails for Ann. As they are: "
            "Ann envies Cy: Ann values their own bundle at 0 and Cy's at 4, and without "
            '"a" Cy\'s would be worth 3, still more than 0.',
        ),
        (
            "MXS",
            [[], [1], [0, 2, 3, 4]],
            "Ann has 0, and more wherever EFX holds for them. The least is 1, on giving Ann "
            "{a}, Ben {b, c} and Cy {d, e}.",
        ),
        (
            "EF2",
            [[], [1], [0, 2, 3, 4]],
            "Ann envies Cy: Ann values their own bundle at 0 and Cy's at 4, and even without "
            '"a" and "c" they would be worth 0 and 2.',
        ),
        (
            "2/3-EFX",
            [[0], [1], [2, 3, 4]],
            'Ann envies Cy: Ann values their own bundle at 1 and Cy\'s at 3, and without "c" '
            "they would be worth 1 and 2. That is less than 2/3 times as much.",
        ),
        (
            "3/4-PROP",
            [[0], [1], [2, 3, 4]],
            "Ann has 1, less than a share of 5 ÷ 3, about 1.67, and 3/4 times that is 1.25.",
        ),
        (
            "1/2-MMS",
            [[], [1], [0, 2, 3, 4]],
            "Ann has 0, but could split the items into {a, b}, {c, d} and {e}, worth 2, 2 and "
            "1, and be sure of 1, and 1/2 times that is 0.5.",
        ),
        (
            "PROPavg",
            [[], [1], [0, 2, 3, 4]],
            "Ann has 0, less than a share of 5 ÷ 3, about 1.67, and with the mean of the least "
            'goods in the other bundles ("b" and "a") would have only 1.',
        ),
        (
            "APS",
            [[], [1], [0, 2, 3, 4]],
            "Ann has 0, but drawing {c} with chance 1/3, {a, d} with chance 1/3 and {b, e} with"
            " chance 1/3 gives them each item with chance 1/3, and never less than 1.",
        ),
    ],
)
def test_a_verdict_can_be_checked_with_a_pencil(name, bundles, sentence):
    assert check_axiom(Allocation(TRIO, bundles), name).explanation == sentence


@pytest.mark.slow
def test_the_lottery_or_the_prices_settle_the_any_price_share():
    seen = set()
    for seed in range(60):
        rng = np.random.default_rng(seed)
        row = rng.integers(*[(0, 30), (-30, 1), (-20, 30)][seed % 3], 8).tolist()
        instance = Instance([row] * 3, entitlements=[rng.integers(1, 4), 2, 2])
        chance = instance.entitlements[0] * Fraction(1, sum(instance.entitlements))
        below = [
            S for S in reference.subsets(range(8)) if sum(row[o] for o in S) < chance * sum(row)
        ]
        own = max(below, key=lambda S: sum(row[o] for o in S) - 4 * rng.random())  # noqa: N803
        allocation = Allocation.from_owners(instance, [int(o not in own) for o in range(8)])
        verdict = check_axiom(allocation, current_registry().axiom("APS").for_agent(0))
        seen.add(verdict.status)
        if verdict:
            prices = list(verdict.witness["prices"].values())
            assert verdict.witness["budget"] == chance * sum(prices)
            for bundle in reference.subsets(range(8)):
                is_better = sum(row[o] for o in bundle) > allocation.utilities[0]
                assert not is_better or sum(prices[o] for o in bundle) > chance * sum(prices)
        else:
            draws = [
                ([int(o) - 1 for o in x["bundle"]], x["chance"]) for x in verdict.witness["lottery"]
            ]
            assert min(sum(row[o] for o in bundle) for bundle, _ in draws) > allocation.utilities[0]
            assert min(p for _, p in draws) > 0 < sum(p for _, p in draws) == 1
            assert all(sum(p for bundle, p in draws if o in bundle) == chance for o in range(8))
    assert seen == {"holds", "fails"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["PMMS", "GMMS", "EEFX", "MXS", "3/4-MMS"])
def test_five_agents_and_twenty_items_take_little_effort(name):
    rows = np.random.default_rng(0).integers(1, 1001, (5, 20))
    allocation = allocate(rows, "round-robin")
    assert check_axiom(allocation, name, effort=10).status != "unknown"
    for instance in (rows, [rows[0]] * 5):
        assert solve(instance, require=name, effort=20).status == "found"


@pytest.mark.slow
def test_prove_reads_the_makers():
    size = {"min_agents": 3, "max_agents": 3, "min_items": 3, "max_items": 3}
    assert prove("implies", "PMMS", "EFX", **size)
    assert prove("implies", "MMS", "EEFX", domain="goods", **size)
    assert prove("implies", "EEF1", "PROP1", **size)
    assert prove("implies", "EF1", "MXS", domain="goods", max_agents=2, max_items=4).stopped_at == (
        2,
        3,
    )
