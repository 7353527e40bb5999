"""A report gives no credit and no blame for nothing, and tells what an axiom would not."""

import random
from itertools import permutations

import pytest

from manna_core import (
    Allocation,
    Axiom,
    Instance,
    Rule,
    Verdict,
    audit,
    audit_rules,
    check_axiom,
    current_registry,
    render,
)
from manna_core.reports.organiser.cautions import cautions
from tests.quotas.cases import case, seeds
from tests.reports.samples import Parsed

ROOMS = "name,north,south\nIda,7,2\nJo,8,1\n"
ENVY = ["EF", "EF1", "EFX", "EF1+1", "EF2"]


@pytest.mark.slow
def test_a_tick_that_could_not_be_missed_is_no_credit(manna, write):
    rooms = write("rooms.csv", ROOMS)
    verified, _, rest = manna("allocate", rooms).out.partition("Verified:")[2].partition("Not met")
    assert "EF" not in verified
    assert "EF1, EFX and EFX3 hold, but that says nothing here." in rest
    verdict = manna("allocate", rooms, "--format", "json").json["axioms"]["EFX"]
    assert (verdict["status"], "more than one item" in verdict["moot"]) == ("holds", True)
    page = Parsed(manna("allocate", rooms, "--format", "html").out)
    assert page.texts(".trivial").count("– holds trivially") == 4
    assert manna("audit", rooms, "--rule", "auto", "--require", "EF1").status == 0


def test_one_item_each_is_a_test_on_a_mix():
    instance = Instance([[2, -1], [-1, 2]])
    assert not audit(instance, [[0], [1]]).axioms["EF1"].moot


@pytest.mark.slow
def test_whatever_holds_trivially_holds_for_every_division_of_that_shape():
    names = [axiom.name for axiom in current_registry().axioms if axiom.moot]
    axioms = [*map(current_registry().axiom, [*names, "EF2", "1/2-EFX", "EQ1-PROPX-EFX0"])]
    seen = set()
    for seed in seeds(60):
        rng = random.Random(seed)
        n = rng.randint(2, 3)
        m, values = rng.randint(1, n + 1), rng.choice([[0, 1, 9], [0, -1, -9], [-9, 0, 1, 9]])
        rows = [rng.choices(values, k=m) for _ in range(n)]
        instance = Instance(rows, entitlements=rng.choice([None, [9, *[1] * (n - 1)]]))
        bundles = [list(range(agent, m, n)) for agent in range(n)]
        defined = [axiom for axiom in axioms if not axiom.refusal(instance)]
        for name, verdict in audit(instance, bundles, axioms=defined, metrics=[]).axioms.items():
            for other in permutations(bundles) if verdict.moot else ():
                seen.add(name)
                assert check_axiom(Allocation(instance, other), name), (name, instance, other)
    assert {"EF1", "EFX", "EFX3", "EFX0g", "PROP1", "PROPX", "EQX", "EF2", "FEF1"} <= seen


@pytest.mark.slow
def test_one_who_may_hold_nothing_earns_no_cross(manna, write):
    bids = write("bids.csv", "name,a,b,c,d\nIda,4,3,1,1\nJo,1,1,3,4\nKim,2,2,2,2\n")
    hours = write("hours.csv", "name,load\nIda,2\nJo,2\nKim,0\n")
    text = manna("allocate", bids, "--agent-table", hours).out
    assert "(FEF)" in text
    assert "EF, EF1 and EFX fail, but that says nothing here." in text
    assert "Not met" not in text
    assert "Envy is left" not in text
    run = manna("audit", bids, "--agent-table", hours, "--rule", "auto", "--require", "EF1")
    assert (run.status, "EF1 fails (moot). Kim envies" in run.out) == (1, True)


@pytest.mark.slow
def test_envy_is_excused_only_where_the_bundle_is_out_of_reach():
    excused = 0
    for seed in seeds(100):
        instance, setting = case(seed)
        report = audit(instance, setting.feasible[0], axioms=ENVY, metrics=[])
        for verdict in report.axioms.values():
            if verdict.status == "fails" and verdict.moot:
                excused += 1
                a, b = (instance.agents.index(verdict.witness[k]) for k in ("agent", "other"))
                assert not setting.may_hold(a, report.allocation.bundles[b])
    assert excused


def test_the_envy_that_is_left_is_told_once(manna, write):
    rooms = write("rooms.csv", ROOMS)
    line = "Envy is left: Ida envies Jo by 5. `manna lottery`, `manna rotate` or `manna settle` may"
    assert manna("allocate", rooms, "--rule", "max-utilitarian").out.count(line) == 1
    third = write("three.csv", ROOMS + "Kim,9,9\n"), "--load", "..1", "--rule", "max-utilitarian"
    hours = write("hours.csv", "name,load\nKim,0\n")
    assert manna("allocate", *third, "--agent-table", hours).out.count(line) == 1
    assert "Envy" not in manna("allocate", write("easy.csv", "name,a,b\nI,2,1\nJ,1,2\n")).out


def test_payments_come_from_outside_and_a_share_is_no_riddle():
    allocation = Allocation(Instance([[100], [70], [70]]), [[0], [], []])
    assert "from outside the group, are 70 to" in check_axiom(allocation, "EFable").explanation
    assert check_axiom(allocation, "PROP").explanation.endswith("70 ÷ 3, about 23.33.")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "flags", "shown"),
    [
        ("Ida,4,1,0\nJo,4,1,0", [], "Ida and Jo both value Ida's bundle at 4 and Jo's at 1"),
        ("Ida,5,3,0\nJo,5,0,3", ["--load", "1", "--copies", "..1"], "would have 5, not 3"),
    ],
)
def test_a_tie_is_told_and_a_lot_breaks_it(manna, write, rows, flags, shown):
    command = ["allocate", write("tie.csv", f"name,a,b,c\n{rows}\n"), *flags]
    assert f"{shown}. --shuffle" in manna(*command).out
    assert "--shuffle" in manna(*command, "--format", "csv").err
    assert "decided" not in manna(*command, "--shuffle").out
    lots = (manna(*command, "--shuffle", "--seed", seed, "--format", "json") for seed in range(6))
    assert {run.json["utilities"]["Ida"] > run.json["utilities"]["Jo"] for run in lots} == {0, 1}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "flags"),
    [
        ("name,a\nIda,4\nJo,3\n", ["--rule", "max-utilitarian"]),
        ("name,a,b\nIda,4,4\nJo,4,4\n", []),
        ("name,a\nIda,4\nJo,4\n", ["--load", "..1", "--entitlements", "2,1", "--rule", "auto"]),
    ],
)
def test_no_equal_claims_are_told_where_there_are_none(manna, write, table, flags):
    assert "both value" not in manna("allocate", write("t.csv", table), *flags).out


def test_rules_that_made_one_allocation_share_its_verdicts():
    answers = iter([Verdict("unknown"), True, Verdict("unknown")])
    flaky = Axiom("flaky", check=lambda instance, allocation: next(answers), aliases=["fl"])
    rules = [Rule(name, function=lambda instance: [[0], []]) for name in "abc"]
    result = audit_rules([[1], [1]], rules=rules, axioms=[flaky], metrics=[])
    assert [each.axioms["fl"].status for each in result.audits] == ["holds"] * 3
    assert "unknown" not in render(result, format="text")


@pytest.mark.slow
def test_a_guarantee_may_use_the_time_that_was_given(manna, write):
    plugin = write(
        "patient.py",
        "from manna_core import *\n"
        "a = Axiom('long', check=lambda i, x: time_left() > 20 or Verdict('unknown'))\n"
        "r = Rule('mine', function=lambda i: [[0], [1]], guarantees=['long'])\n"
        "@hookimpl\ndef manna_axioms(): return [a]\n@hookimpl\ndef manna_rules(): return [r]\n",
    )
    common = [write("rooms.csv", ROOMS), "--plugin", plugin, "--rule", "mine", "--format", "json"]
    for flags, status in (([], "unknown"), (["--time-limit", "100"], "holds")):
        assert manna("allocate", *common, *flags).json["guarantees"]["long"]["status"] == status
        [report] = manna("audit", *common, *flags).json["audits"]
        assert report["guarantees"]["long"]["status"] == status


def test_items_with_no_willing_holder():
    instance = Instance([[1, 0, -1, 0], [0, 2, 0, 0]], items=list("abcd"), copies="..1")
    assert list(cautions(Allocation(instance, [[0, 1, 2], []]))) == [
        '2 items got no willing holder, one who values it above 0. Someone else likes "b". '
        'Nobody likes "c". --willing 1 finds one for as many as it can.'
    ]
    chores = Instance([[1, -1], [1, -2]])
    assert not list(cautions(Allocation(chores, [[1], [0]])))
    assert not list(cautions(Allocation(Instance([[-1], [-2]], copies=2), [[0], [0]])))


@pytest.mark.parametrize(
    ("keywords", "is_told"),
    [
        ({}, True),
        ({"load": "..9"}, True),
        ({"load": ["..9", "..2"]}, False),
        ({"load": ["8..", "..9"]}, False),
        ({"sizes": [1] * 8 + [4, 4]}, False),
        ({"entitlements": [4, 1]}, False),
    ],
)
def test_loads_far_apart_are_told_if_they_are_free(keywords, is_told):
    allocation = Allocation(Instance([[1] * 10] * 2, **keywords), [range(8), [8, 9]])
    line = "Loads are far apart: agent 2 has 2 and agent 1 has 8. --load even spreads them."
    assert list(cautions(allocation)) == [line] * is_told
    assert (line in render(allocation, format="text")) == is_told


@pytest.mark.parametrize("format", ["text", "html", "latex"])
def test_the_allocation_comes_first_at_any_size(format):
    names = [f"person{k}" for k in range(60)]
    instance = Instance([[1] * 60] * 60, agents=names, load=1, notes=["A guess was made."])
    text = render(Allocation.from_owners(instance, range(60)), format=format)
    assert text.index("person30") < text.index("A guess was made.")
