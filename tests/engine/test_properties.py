import json

import pytest

import manna_core
from manna_core import (
    Allocation,
    Guarantee,
    Instance,
    MannaWarning,
    Registry,
    Rule,
    RuleProperty,
    Verdict,
    allocate,
    audit_rules,
    current_registry,
    falsify,
    hookimpl,
    render,
)
from manna_core.engine.judged import judged_run
from manna_core.engine.properties import audit_property
from tests.engine.replaying import replay

PLUGIN = """
from manna_core import hookimpl, rule_property

def shifted(instance):
    yield instance.replace(instance.matrix + 1, denominator=instance.denominator)

@rule_property("shift-invariant", related=shifted)
def shift_invariant(given, related):
    "Adding the same to every utility changes no bundle."
    return given.bundles == related.bundles

@hookimpl
def manna_properties():
    return [shift_invariant]
"""
GAMEABLE = [[3, 2, 1], [1, 3, 2]]


def round_robin(instance):
    return allocate(instance, "round-robin")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "name", "size"),
    [
        ("round-robin", "strategyproof", (2, 3)),
        ("round-robin", "anonymous", (2, 1)),
        ("max-utilitarian", "scale-invariant", (2, 1)),
        ("max-nash-welfare", "resource-monotone", (2, 2)),
    ],
)
def test_a_pair_is_found_shrunk_and_replayed(manna, monkeypatch, rule, name, size):
    run = manna("falsify", rule, "--property", name, "--domain", "goods", "--format", "json")
    [finding] = run.json["results"]
    assert (run.status, finding["property"], finding["axiom"]) == (1, name, None)
    assert Instance(finding["instance"]["utilities"]).matrix.shape == size
    again = replay(finding["replay"], manna, monkeypatch, "--format", "json")
    [audited] = again.json["audits"]
    breach = audited["properties"][name]["breaches"][0]
    assert (again.status, audited["allocation"]) == (1, finding["allocation"])
    assert finding["related"] == {key: breach[key] for key in finding["related"]}


def test_the_pair_stands_side_by_side(manna):
    out = manna("falsify", "round-robin", "--property", "anonymous").out
    assert "1             [1]  |  2             [0]\n" in out
    assert "takes the utility of agent 1 from 1 to 0" in out


@pytest.mark.parametrize(
    ("name", "given", "related"),
    [
        ("neutral", ([[1, 2]] * 2, [[0], [1]]), ([[2, 1]] * 2, [[0], [1]])),
        ("resource-monotone", ([[2, 1]] * 2, [[1], [0]]), ([[2]] * 2, [[0], []])),
        ("resource-monotone", ([[-2, -1]] * 2, [[1], [0]]), ([[-2]] * 2, [[0], []])),
        ("resource-monotone", ([[2, 0]] * 2, [[1], [0]]), ([[2]] * 2, [[0], []])),
        ("population-monotone", ([[1]] * 3, [[0], [], []]), ([[1]] * 2, [[], [0]])),
        ("population-monotone", ([[-1]] * 3, [[0], [], []]), ([[-1]] * 2, [[], [0]])),
    ],
)
def test_a_verdict_names_the_agent_who_is_moved_the_wrong_way(name, given, related):
    pair = (Allocation(Instance(rows), bundles) for rows, bundles in (given, related))
    verdict = current_registry().property(name)(*pair)
    assert (verdict.status, verdict.agents) == ("fails", ("1",))


@pytest.mark.slow
def test_a_strangers_property_gives_the_same_in_workers(manna, write):
    asked = ["--property", "shift-invariant", "--plugin", write("mine.py", PLUGIN)]
    here, apart = (manna("falsify", "serial-dictatorship", *asked, "--jobs", n) for n in (1, 2))
    assert (here.status, here.out) == (apart.status, apart.out)
    assert "Counterexample to shift-invariant on additive: 2 agents and 1 item" in here.out


@pytest.mark.slow
def test_a_declared_property_is_tested_and_flagged():
    claims = [Guarantee("strategyproof", domain="goods"), "scale-invariant"]
    rule = Rule("boaster", function=round_robin, guarantees=claims)
    result = falsify(rule, tries=150, max_agents=2, max_items=3, seed=1)
    lie, scale = result.results
    assert (lie.status, lie.declared, scale.status) == ("counterexample", True, "no-counterexample")
    code = json.loads(render(result, format="json"))["results"][0]["replay"]
    names = {"rule": rule, "the_property": current_registry().property("strategyproof")}
    with pytest.raises(AssertionError):
        exec(code, vars(manna_core) | names)
    with pytest.warns(MannaWarning, match="BROKEN GUARANTEE: boaster declares strategyproof"):
        found = audit_rules(GAMEABLE, rules=rule, properties="strategyproof", domain="goods")
    assert found.audits[0].broken_guarantees == ("strategyproof",)


def test_auto_still_trusts_a_rule_that_declares_a_property():
    class Plugin:
        @hookimpl
        def manna_rules(self):
            claims = ["neutral", "EF", "fPO"]
            return [Rule("wizard", function=lambda _: [[0], [1], [2]], guarantees=claims)]

    rows = [[5, 1, 2], [1, 6, 3], [2, 1, 7]]
    assert allocate(rows, registry=Registry(plugins=[Plugin()])).method == "wizard"


@pytest.mark.slow
def test_an_audit_shows_the_best_lie_of_each_agent():
    rows = [[4, 1, 2, -1], [3, 5, 6, -2]]
    [report] = audit_rules(rows, rules="max-utilitarian", properties="truthful").audits
    breaches = report.properties["strategyproof"].breaches
    assert [(b.verdict.agents, b.verdict.witness["lying"]) for b in breaches] == [
        (("1",), 7),
        (("2",), 14),
    ]


@pytest.mark.slow
def test_an_audit_that_finds_no_lie_says_just_that(manna, write):
    file = write("a.json", {"utilities": GAMEABLE, "load": "1..2"})
    asked = ["--require", "strategyproof", "--tries", 12]
    run = manna("audit", file, "--rule", "serial-dictatorship", *asked)
    assert run.status == 0
    assert "None found in 12 related instances" in run.out
    assert "no proof" in run.out
    assert manna("audit", file, "--rule", "round-robin", *asked).status == 1


def test_a_property_with_nothing_to_compare_is_not_cleared():
    options = {"properties": "population-monotone", "tries": 20}
    [finding] = falsify("adjusted-winner", **options).results
    assert (finding.status, finding.cause) == ("unknown", "empty")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--property", "honest"], 'No property is called "honest"'),
        (["--tries", 5], "Name a property"),
        (["--property", "neutral", "--tries", 0], "number of tries"),
        (["--property", "neutral", "--domain", "bads"], "not in the domain bads"),
        (["--property", "resource-monotone", "--load", "1..2"], "not defined with quotas"),
        (["--property", "neutral", "--allocation", "mine.json"], "Give --rule"),
    ],
)
def test_a_bad_request_is_refused(manna, write, monkeypatch, flags, words):
    monkeypatch.chdir(write("mine.json", {"1": ["1"], "2": ["2", "3"]}).parent)
    run = manna("audit", write("a.json", GAMEABLE), *flags)
    assert run.status == 2
    assert words in run.err


@pytest.mark.parametrize("related", [lambda i: 1 // 0, lambda i: [[[1]]], lambda i: None])
def test_a_faulty_property_is_not_blamed_on_the_rule(related):
    faulty = RuleProperty("faulty", check=lambda *_: True, related=related)
    [finding] = falsify("round-robin", properties=faulty).results
    assert (finding.status, finding.cause) == ("unknown", "error")
    [report] = audit_rules(GAMEABLE, rules="round-robin", properties=faulty).audits
    assert 'The property "faulty"' in report.errors[0]


@pytest.mark.slow
def test_a_rule_that_fails_on_a_related_instance_is_shown_that_one():
    rule = Rule("picky", function=lambda i: round_robin(i) if i.agents[0] == "1" else None)
    result = falsify(rule, properties="anonymous")
    assert (result.status, result.results[0].instance.agents[0]) == ("invalid", "2")
    assert "agents=['2', " in render(result, format="text")


@pytest.mark.slow
def test_the_least_sizes_hold_while_shrinking():
    [finding] = falsify("round-robin", axioms="EF", min_agents=3, min_items=4, tries=20).results
    assert finding.instance.matrix.shape == (3, 4)


def test_lies_are_made_one_at_a_time(monkeypatch):
    made = []
    monkeypatch.setattr(
        "manna_properties.strategyproofness.with_report", lambda _, a, row: made.append(a) or row
    )
    lies = current_registry().property("strategyproof").related(Instance([[1, 2]] * 50))
    next(lies), next(lies)
    assert made == [0, 1]


def test_a_lie_may_leave_the_range_of_machine_integers():
    names = "scale-invariant,strategyproof"
    [report] = audit_rules([[2**59], [2**59]], rules="max-utilitarian", properties=names).audits
    assert report.properties["scale-invariant"].tried == 12
    assert report.properties["strategyproof"].breaches[0].verdict.witness["gain"] == 2**59


def test_only_the_gravest_breaches_are_kept_where_memory_is_short():
    registry = current_registry()
    claim, rule = registry.property("strategyproof"), registry.rule("max-utilitarian")
    given = judged_run(rule, Instance([[9], [2], [5], [3]]), 0)
    found = audit_property(claim, rule, given, domain=None, seed=0, most_cells_kept=4)
    assert [breach.verdict.agents for breach in found.breaches] == [("3",)]


def test_a_search_that_was_not_settled_is_not_said_to_have_found_no_breach():
    vague = RuleProperty("vague", check=lambda *_: Verdict("unknown"), related=lambda x: [x])
    text = render(audit_rules(GAMEABLE, rules="round-robin", properties=vague), format="text")
    assert "Not settled: vague" in text
    assert "No breach" not in text


def test_a_pair_too_wide_to_stand_side_by_side_is_stacked():
    wide = Instance(GAMEABLE, items=[letter * 15 for letter in "abc"])
    text = render(audit_rules(wide, rules="round-robin", properties="strategyproof"), format="text")
    assert "\nThe related instance:\n" in text
